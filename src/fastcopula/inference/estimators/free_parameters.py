"""A fitted copula's free parameters as one vector, for a search that also moves other things."""

from collections.abc import Callable, Collection
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np

from fastcopula._runtime.checks import Floats
from fastcopula.copulas.archimedean import trees
from fastcopula.copulas.archimedean.nested import NestedArchimedean
from fastcopula.copulas.constructions.reflection import Reflected
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.elliptical.factor import FactorCorrelation
from fastcopula.copulas.elliptical.gaussian_t import NormalMixture
from fastcopula.copulas.elliptical.precision import SparsePrecision
from fastcopula.copulas.vine.copula import Vine
from fastcopula.copulas.vine.edge import Edge, link_of


class FreeParameters(NamedTuple):
    """The vector, and the function that builds a copula from one or raises ValueError."""

    values: Floats
    build: Callable[[Floats], Any]


@singledispatch
def free_parameters(copula: Copula, held: Collection[str]) -> FreeParameters:
    """Return the copula's parameters, but for those that are `held` by name."""
    values = {name: entry.value for name, entry in copula._parameter_values().items()}
    names, family = [name for name in values if name not in held], type(copula)

    def build(x: Floats) -> Copula:
        moved = dict(zip(names, x.tolist(), strict=True))
        return family(**copula._arguments() | moved)

    return FreeParameters(np.array([values[name] for name in names]), build)


@free_parameters.register
def _of_reflection(copula: Reflected, held: Collection[str]) -> FreeParameters:
    values, build = free_parameters(copula.copula, held)
    return FreeParameters(values, lambda x: build(x).reflect(copula.variables))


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

    return FreeParameters(np.array([nodes[k][0] for k in free]), build)


@free_parameters.register
def _of_elliptical(copula: NormalMixture, held: Collection[str]) -> FreeParameters:
    arguments, family = copula._arguments(), type(copula)
    form, has_df = arguments["corr"], "df" in arguments and "df" not in held
    values, matrix = _of_form(form) if "corr" not in held else (np.empty(0), lambda _: form)

    def build(x: Floats) -> Copula:
        df = {"df": 1 / x[-1]} if has_df else {}
        return family(**arguments | {"corr": matrix(x[: len(values)])} | df)

    return FreeParameters(np.append(values, [1 / arguments["df"]] if has_df else []), build)


def _of_form(form: Any) -> FreeParameters:
    """Return the entries that make up a `corr` argument."""
    if isinstance(form, float):
        return FreeParameters(np.array([form]), lambda x: float(x[0]))
    if isinstance(form, FactorCorrelation):
        shape = form.loadings.shape
        return FreeParameters(form.loadings.ravel(), lambda x: FactorCorrelation(x.reshape(shape)))
    is_sparse = isinstance(form, SparsePrecision)
    matrix = -form.partial_correlations.toarray() if is_sparse else form
    places = np.nonzero(np.triu(matrix != 0 if is_sparse else np.ones(matrix.shape), 1))

    def build(x: Floats) -> Any:
        moved = np.eye(len(matrix))
        moved[places] = moved[places[::-1]] = x
        return SparsePrecision(moved) if is_sparse else moved

    return FreeParameters(matrix[places], build)


@free_parameters.register
def _of_vine(copula: Vine, held: Collection[str]) -> FreeParameters:
    parts = []
    for edge in copula.edges:
        names = edge.copula._parameter_values()
        parts.append(
            free_parameters(edge.copula, [k for k in names if f"{link_of(edge)} {k}" in held])
        )
    ends = np.cumsum([len(part.values) for part in parts])[:-1]

    def build(x: Floats) -> Copula:
        pairs = (part.build(own) for part, own in zip(parts, np.split(x, ends), strict=True))
        edges = (Edge(e.i, e.j, c, given=e.given) for e, c in zip(copula.edges, pairs, strict=True))
        return Vine(edges, order=copula.order, discrete=copula.discrete)

    return FreeParameters(np.concatenate([part.values for part in parts]), build)
