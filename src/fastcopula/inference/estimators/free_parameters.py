"""A fitted copula's free parameters as one vector, for a search that moves them all at once."""

from collections.abc import Callable, Collection, Iterable
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np

from fastcopula._runtime.checks import Floats
from fastcopula.copulas.archimedean import trees
from fastcopula.copulas.archimedean.nested import NestedArchimedean
from fastcopula.copulas.constructions.khoudraji import Khoudraji
from fastcopula.copulas.constructions.mixture import Mixture
from fastcopula.copulas.constructions.product import Product
from fastcopula.copulas.constructions.reflection import Reflected
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.parameters import Meaning, ParameterValue
from fastcopula.copulas.core.parametric import OneParameter
from fastcopula.copulas.elliptical.factor import FactorCorrelation
from fastcopula.copulas.elliptical.gaussian_t import NormalMixture
from fastcopula.copulas.elliptical.precision import SparsePrecision
from fastcopula.copulas.elliptical.scale_mixture import SMALLEST_DF, ScaleMixture
from fastcopula.copulas.elliptical.serial import AR1Correlation, ToeplitzCorrelation
from fastcopula.copulas.nonparametric.kernel_pair import KernelPair
from fastcopula.copulas.vine.copula import Vine
from fastcopula.copulas.vine.edge import Edge, link_of
from fastcopula.inference.core.estimator import MAX_RHO
from fastcopula.inference.estimators.transforms import SearchScale, theta_scale


class Coordinate(NamedTuple):
    """An entry of the vector: the parameter that it belongs to, and the range to search."""

    name: str
    value: float
    low: float = -np.inf
    high: float = np.inf


class FreeParameters(NamedTuple):
    """The entries, and the function that builds a copula from a vector or raises ValueError."""

    coordinates: list[Coordinate]
    build: Callable[[Floats], Any]

    @property
    def values(self) -> Floats:
        return np.array([coordinate.value for coordinate in self.coordinates])

    @property
    def bounds(self) -> Floats:
        """The ranges, widened to hold the values."""
        ends = [(min(low, x), max(high, x)) for _, x, low, high in self.coordinates]
        return np.array(ends).reshape(-1, 2)


def _joined(parts: Iterable[FreeParameters], combine: Callable[..., Any]) -> FreeParameters:
    """Put the parts' vectors end to end. `combine` gets what each part builds."""
    parts = list(parts)
    ends = np.cumsum([len(part.coordinates) for part in parts])[:-1]

    def build(x: Floats) -> Any:
        pieces = zip(parts, np.split(x, ends), strict=True)
        return combine(*(part.build(own) for part, own in pieces))

    return FreeParameters([each for part in parts for each in part.coordinates], build)


def _renamed(copula: Copula, held: Collection[str], rename: Callable[[str], str]) -> FreeParameters:
    """Return the parameters of a part of a copula, which knows them by other names."""
    own = free_parameters(copula, [k for k in copula._parameter_values() if rename(k) in held])
    return own._replace(coordinates=[c._replace(name=rename(c.name)) for c in own.coordinates])


def _constant(value: Any) -> FreeParameters:
    return FreeParameters([], lambda _: value)


@singledispatch
def free_parameters(copula: Copula, held: Collection[str]) -> FreeParameters:
    """Return the copula's parameters, but for those that are `held` by name."""
    family, coordinates = type(copula), []
    for name, (value, parameter) in copula._parameter_values().items():
        if name in held:
            continue
        if np.ndim(value):
            raise ValueError(
                f"the matrix of a {family.__name__} is fitted pair by pair, not at once"
            )
        is_theta = issubclass(family, OneParameter)
        scale = theta_scale(family, copula.dim, "support") if is_theta else SearchScale(parameter)
        coordinates.append(Coordinate(name, value, *scale.ends))

    def build(x: Floats) -> Copula:
        moved = {each.name: value for each, value in zip(coordinates, x.tolist(), strict=True)}
        return family(**copula._arguments() | moved)

    return FreeParameters(coordinates, build if coordinates else lambda _: copula)


@free_parameters.register
def _of_kernel_pair(copula: KernelPair, held: Collection[str]) -> FreeParameters:
    return _constant(copula)


@free_parameters.register
def _of_reflection(copula: Reflected, held: Collection[str]) -> FreeParameters:
    coordinates, build = free_parameters(copula.copula, held)
    return FreeParameters(coordinates, lambda x: build(x).reflect(copula.variables))


@free_parameters.register
def _of_nested(copula: NestedArchimedean, held: Collection[str]) -> FreeParameters:
    nodes = list(trees.nodes(copula.tree))
    free = [k for k in range(len(nodes)) if f"theta_{k}" not in held]

    def build(x: Floats) -> Copula:
        moved, numbers = dict(zip(free, x.tolist(), strict=True)), iter(range(len(nodes)))

        def rebuilt(node: trees.Tree, before: float, now: float) -> trees.Tree:
            """A held node that is no more dependent than its parent stays so."""
            theta = moved.get(next(numbers), now if node[0] == before else node[0])
            children = [c if isinstance(c, int) else rebuilt(c, node[0], theta) for c in node[1]]
            return theta, tuple(children)

        return NestedArchimedean(copula.family, rebuilt(copula.tree, np.nan, np.nan))

    return FreeParameters([Coordinate(f"theta_{k}", nodes[k][0]) for k in free], build)


@free_parameters.register
def _of_elliptical(copula: NormalMixture | ScaleMixture, held: Collection[str]) -> FreeParameters:
    arguments, family, parts = copula._arguments(), type(copula), {}
    if "corr" not in held:
        parts["corr"] = _of_form(arguments["corr"])
    for name, entry in copula._parameter_values().items():
        if name != "corr" and name not in held:
            parts[name] = _of_shape(name, entry)

    def combine(*values: Any) -> Copula:
        return family(**arguments | dict(zip(parts, values, strict=True)))

    return _joined(parts.values(), combine) if parts else _constant(copula)


def _of_shape(name: str, entry: ParameterValue) -> FreeParameters:
    """Return a number, or a vector whose equal entries stay equal. A df moves by its reciprocal."""
    is_df = entry.parameter.meaning is Meaning.DEGREES_OF_FREEDOM
    distinct, places = np.unique(entry.value, return_inverse=True)
    ends = (0, 1 / SMALLEST_DF) if is_df else (entry.parameter.low, entry.parameter.high)

    @np.errstate(divide="ignore")
    def build(x: Floats) -> Any:
        return (1 / x if is_df else x)[places].reshape(np.shape(entry.value))[()]

    values = (1 / distinct if is_df else distinct).tolist()
    return FreeParameters([Coordinate(name, value, *ends) for value in values], build)


def _of_form(form: Any) -> FreeParameters:
    """Return the entries that make up a `corr` argument."""

    def entries(values: Any, build: Callable[[Floats], Any]) -> FreeParameters:
        numbers = np.ravel(values).tolist()
        return FreeParameters([Coordinate("corr", x, -MAX_RHO, MAX_RHO) for x in numbers], build)

    if isinstance(form, float):
        return entries(form, lambda x: float(x[0]))
    if isinstance(form, AR1Correlation):
        return entries(form.rho, lambda x: AR1Correlation(x[0], form.dim))
    if isinstance(form, ToeplitzCorrelation):
        return entries(form.lags, ToeplitzCorrelation)
    if isinstance(form, FactorCorrelation):
        return entries(form.loadings, lambda x: FactorCorrelation(x.reshape(form.loadings.shape)))
    is_sparse = isinstance(form, SparsePrecision)
    matrix = -form.partial_correlations.toarray() if is_sparse else form
    places = np.nonzero(np.triu(matrix != 0 if is_sparse else np.ones(matrix.shape), 1))

    def build(x: Floats) -> Any:
        moved = np.eye(len(matrix))
        moved[places] = moved[places[::-1]] = x
        return SparsePrecision(moved) if is_sparse else moved

    return entries(matrix[places], build)


def _numbered(copulas: Iterable[Copula | int], held: Collection[str]) -> list[FreeParameters]:
    return [
        _constant(c) if isinstance(c, int) else _renamed(c, held, f"{{}}_{k}".format)
        for k, c in enumerate(copulas)
    ]


@free_parameters.register
def _of_product(copula: Product, held: Collection[str]) -> FreeParameters:
    return _joined(_numbered(copula.copulas, held), lambda *parts: Product(parts))


@free_parameters.register
def _of_mixture(copula: Mixture, held: Collection[str]) -> FreeParameters:
    """Each free weight but the last moves by its share of what the ones before it leave."""
    free = [k for k in range(len(copula.weights)) if f"weight_{k}" not in held]
    left = copula.weights[free][::-1].cumsum()[::-1]
    shares = (copula.weights[free] / np.maximum(left, 1e-300)).tolist()

    def weights(x: Floats) -> Floats:
        moved = copula.weights.copy()
        moved[free] = left[:1] * np.append(x, 1) * np.append(1, 1 - x).cumprod()
        return moved

    coordinates = [Coordinate(f"weight_{k}", x, 0, 1) for k, x in zip(free, shares, strict=True)]
    own = FreeParameters(coordinates[:-1], weights) if free else _constant(copula.weights)
    return _joined([own, *_numbered(copula.copulas, held)], lambda w, *parts: Mixture(parts, w))


@free_parameters.register
def _of_khoudraji(copula: Khoudraji, held: Collection[str]) -> FreeParameters:
    free = [j for j in range(copula.dim) if f"exponent_{j}" not in held]

    def exponents(x: Floats) -> Floats:
        moved = copula.exponents.copy()
        moved[free] = x
        return moved

    own = [Coordinate(f"exponent_{j}", float(copula.exponents[j]), 0, 1) for j in free]
    return _joined(
        [free_parameters(copula.copula, held), FreeParameters(own, exponents)], Khoudraji
    )


def of_edges(vine: Vine, held: Collection[str]) -> list[FreeParameters]:
    """Return the parameters of each of a vine's pairs."""
    return [_renamed(edge.copula, held, f"{link_of(edge)} {{}}".format) for edge in vine.edges]


@free_parameters.register
def _of_vine(copula: Vine, held: Collection[str]) -> FreeParameters:
    def combine(*pairs: Copula) -> Copula:
        edges = (Edge(e.i, e.j, c, given=e.given) for e, c in zip(copula.edges, pairs, strict=True))
        return Vine(edges, order=copula.order, discrete=copula.discrete)

    return _joined(of_edges(copula, held), combine)
