"""Every rule for `of_maxima` and `attractor`: a general one, and the closed forms of families.

Each rule gets a simplified copula. An attractor's `flipped` lists the variables that are reflected
first, so that the rule covers the maxima of every rotation of the family.
"""

import math
from collections.abc import Callable

import numpy as np

from fastcopula.copulas.archimax import Archimax
from fastcopula.copulas.archimedean import trees
from fastcopula.copulas.archimedean.base import Archimedean
from fastcopula.copulas.archimedean.clayton import Clayton
from fastcopula.copulas.archimedean.gumbel import Gumbel
from fastcopula.copulas.archimedean.nested import NestedArchimedean
from fastcopula.copulas.basic import Comonotone, Countermonotone, Independence
from fastcopula.copulas.constructions.mixture import Frechet, Mixture, components_of
from fastcopula.copulas.constructions.product import IndependentGroups, groups_of
from fastcopula.copulas.constructions.reflection import Reflected
from fastcopula.copulas.core import rectangles
from fastcopula.copulas.core.copula import Copula, attractor_of, maxima_of
from fastcopula.copulas.core.formulas import formulas_of
from fastcopula.copulas.core.max_stable import MaxStable
from fastcopula.copulas.core.parameters import MAX_THETA
from fastcopula.copulas.core.parametric import OneParameter
from fastcopula.copulas.elliptical.base import Elliptical, radius_of
from fastcopula.copulas.elliptical.correlation import Correlation
from fastcopula.copulas.elliptical.skew_t import SkewT
from fastcopula.copulas.extreme.archimax_formulas import ArchimaxFormulas
from fastcopula.copulas.extreme.asymmetric import MarshallOlkin
from fastcopula.copulas.extreme.base import ExtremeValue
from fastcopula.copulas.extreme.blend import Blend
from fastcopula.copulas.extreme.galambos import Galambos
from fastcopula.copulas.extreme.normal_shocks import MAX_SHOCK_DIM
from fastcopula.copulas.extreme.powered import PoweredExtreme
from fastcopula.copulas.extreme.spectral import TEV
from fastcopula.copulas.extreme.spline import nearest_spline, refined
from fastcopula.copulas.generators.base import LogGenerator
from fastcopula.copulas.maxima.finite import Maxima
from fastcopula.copulas.nonparametric.empirical import Empirical, Smoothed

# The copula of the maxima of n draws.


@maxima_of.register
def _maxima_of_any(copula: Copula, n: int) -> Copula:
    return Maxima(copula, n)


@maxima_of.register
def _maxima_of_max_stable(copula: MaxStable, n: int) -> Copula:
    return copula


@maxima_of.register
def _maxima_of_maxima(copula: Maxima, n: int) -> Copula:
    return copula.copula.of_maxima(copula.n * n)


@maxima_of.register
def _maxima_of_clayton(copula: Clayton, n: int) -> Copula:
    return Clayton(copula.theta / n, dim=copula.dim)


@maxima_of.register
def _maxima_of_lower_bound(copula: Countermonotone, n: int) -> Copula:
    return Clayton(-1 / n)


# The limit as n grows.


@attractor_of.register
def _numerical_attractor(copula: Copula, flipped: list[int]) -> Copula:
    """Find 1 - A(t) as the limit of the mass in a corner with sides q (1 - t) and q t, over q."""
    if copula.dim > 2:
        raise ValueError(
            f"the attractor of {copula} is not among this library's families, but those of its "
            "pairs are; take a marginal first"
        )
    knots = (1 + np.sinh(np.linspace(-2, 2, 129)) / np.sinh(2)) / 2
    knots[[0, -1]] = 0, 1
    is_high = [j not in flipped for j in range(2)]
    middle = rectangles.corner_limit(copula, *is_high)
    if middle < 1e-9 or middle > 1 - 1e-9:
        return Comonotone() if middle > 0.5 else Independence()
    gaps = [
        rectangles.corner_limit(copula, *is_high, shares=(1 - t, t)) for t in refined(knots)[1:-1]
    ]
    return nearest_spline(knots, 1 - np.r_[0, gaps, 0])


def _by_side(
    dim: int,
    flipped: list[int],
    *,
    upper: Callable[[list[int]], Copula],
    lower: Callable[[list[int]], Copula],
) -> Copula:
    """Return the attractor of a copula whose lower and upper tails are independent of each other.

    The two functions give the limit for a group of variables that are not flipped, or that are.
    """
    kept = sorted(set(range(dim)) - set(flipped))
    sides = [(kept, upper), (flipped, lower)]
    groups = [(group, limit(group)) for group, limit in sides if len(group) > 1]
    return IndependentGroups(groups, dim)._simplified


def _independent(group: list[int]) -> Copula:
    return Independence(dim=len(group))


@attractor_of.register
def _without_tail_dependence(
    copula: Independence | Empirical | Smoothed, flipped: list[int]
) -> Copula:
    return Independence(dim=copula.dim)


@attractor_of.register
def _attractor_of_upper_bound(copula: Comonotone, flipped: list[int]) -> Copula:
    return _by_side(copula.dim, flipped, upper=copula._marginal, lower=copula._marginal)


@attractor_of.register
def _attractor_of_lower_bound(copula: Countermonotone, flipped: list[int]) -> Copula:
    return Comonotone() if len(flipped) == 1 else Independence()


@attractor_of.register
def _attractor_of_reflection(copula: Reflected, flipped: list[int]) -> Copula:
    return attractor_of(copula.copula, sorted(set(copula.variables) ^ set(flipped)))


@attractor_of.register
def _attractor_of_mixture(copula: Mixture, flipped: list[int]) -> Copula:
    limits = [(w, attractor_of(part, flipped)._simplified) for w, part in components_of(copula)]
    if all(limit == limits[0][1] for _, limit in limits):
        return limits[0][1]
    return Blend(limits) if copula.dim == 2 else _numerical_attractor(copula, flipped)


@attractor_of.register
def _attractor_of_frechet(copula: Frechet, flipped: list[int]) -> Copula:
    share = copula.beta if len(flipped) == 1 else copula.alpha
    return MarshallOlkin(share, share)._simplified


@attractor_of.register
def _attractor_of_product(copula: IndependentGroups, flipped: list[int]) -> Copula:
    limits = [
        (group, attractor_of(part, [k for k, j in enumerate(group) if j in flipped]))
        for group, part in groups_of(copula)
    ]
    return IndependentGroups(limits, copula.dim)._simplified


@attractor_of.register
def _attractor_of_extreme_value(copula: ExtremeValue, flipped: list[int]) -> Copula:
    return _by_side(copula.dim, flipped, upper=copula._select, lower=_independent)


@attractor_of.register
def _attractor_of_archimedean(copula: Archimedean, flipped: list[int]) -> Copula:
    if copula.dim == 2 and len(flipped) == 1 and copula._opposite_tail() > 0:
        return _numerical_attractor(copula, flipped)
    lower, upper = formulas_of(copula, LogGenerator).tail_indices()

    def limit(family: type[OneParameter], theta: float, dim: int) -> Copula:
        return family(theta, dim=dim) if theta <= MAX_THETA else Comonotone(dim=dim)

    return _by_side(
        copula.dim,
        flipped,
        upper=lambda group: limit(Gumbel, upper, len(group)),
        lower=lambda group: limit(Galambos, lower, len(group)),
    )


@attractor_of.register
def _attractor_of_nested(copula: NestedArchimedean, flipped: list[int]) -> Copula:
    root = copula.family(copula.tree[0], dim=3)
    lower, upper = formulas_of(root, LogGenerator).tail_indices()

    def upper_limit(group: list[int]) -> Copula:
        if upper == 1:
            return _independent(group)
        # Gumbel's and Joe's theta is their tail index.
        return NestedArchimedean(Gumbel, trees.restricted(copula.tree, group))._simplified

    def lower_limit(group: list[int]) -> Copula:
        part = copula._select(group)._simplified
        if isinstance(part, NestedArchimedean):
            return _numerical_attractor(part, []) if lower else _independent(group)
        return attractor_of(part, list(range(len(group))))

    return _by_side(copula.dim, flipped, upper=upper_limit, lower=lower_limit)


@attractor_of.register
def _attractor_of_elliptical(copula: Elliptical, flipped: list[int]) -> Copula:
    radius = radius_of(copula)
    if radius.tail_index == math.inf:
        return Independence(dim=copula.dim)
    return _of_student(radius.correlation, radius.tail_index, flipped)


def _of_student(correlation: Correlation, df: float, flipped: list[int]) -> Copula:
    if correlation.dim > MAX_SHOCK_DIM:
        raise ValueError(
            f"a t-EV copula is limited to {MAX_SHOCK_DIM:,} variables; take a marginal"
        )
    signs = np.where(np.isin(np.arange(correlation.dim), flipped), -1, 1)
    return TEV(correlation.corr * np.outer(signs, signs), df)


@attractor_of.register
def _attractor_of_skew_t(copula: SkewT, flipped: list[int]) -> Copula:
    """In the tail of its skew, a variable follows W alone. In the other it is independent."""
    skews = copula.skew * np.where(np.isin(np.arange(copula.dim), flipped), -1, 1)
    heavy, level = np.flatnonzero(skews > 0).tolist(), np.flatnonzero(skews == 0).tolist()
    if heavy and level:
        return _numerical_attractor(copula, flipped)
    groups: list[tuple[list[int], Copula]] = []
    if len(heavy) > 1:
        groups = [(heavy, Comonotone(dim=len(heavy)))]
    elif len(level) > 1:
        own = [k for k, j in enumerate(level) if j in flipped]
        groups = [(level, attractor_of(copula._select(level)._simplified, own))]
    return IndependentGroups(groups, copula.dim)._simplified


@attractor_of.register
def _attractor_of_archimax(copula: Archimax, flipped: list[int]) -> Copula:
    generator = formulas_of(copula, ArchimaxFormulas).generator
    (lower, upper), extreme = generator.tail_indices(), copula.extreme._simplified
    if not flipped:
        if upper == math.inf:
            return Comonotone()
        return extreme if upper == 1 else PoweredExtreme(extreme, upper)
    is_dependent = lower > 0 if len(flipped) == 2 else not generator.is_strict
    return _numerical_attractor(copula, flipped) if is_dependent else Independence()


@attractor_of.register
def _attractor_of_maxima(copula: Maxima, flipped: list[int]) -> Copula:
    return _numerical_attractor(copula, flipped) if flipped else attractor_of(copula.copula, [])
