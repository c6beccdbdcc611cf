"""What all elliptical copulas share, in terms of the radius alone."""

import math
from typing import Any

import numpy as np
from scipy import special

from fastcopula._numerics.positive_distribution import (
    as_positive_distribution,
)
from fastcopula._runtime.by_name import by_name
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core import rectangles
from fastcopula.copulas.core.copula import Copula, reflection_of
from fastcopula.copulas.core.formulas import Composed, Formulas, formulas_of
from fastcopula.copulas.core.parameters import Meaning, Parameter, component
from fastcopula.copulas.core.rectangles import by_rare_sides, relative_rounding, with_rounding
from fastcopula.copulas.elliptical.correlation import Correlation, as_correlation
from fastcopula.copulas.elliptical.radius import Radius
from fastcopula.copulas.elliptical.user_radius import UserRadius

CORRELATION = Parameter("corr", Meaning.CORRELATION, -1, 1)


class Elliptical(Composed):
    """The copula of R L S, where S is uniform on the sphere, R is a radius and L L' = corr.

    This is the base of `Gaussian` and `StudentT`, and builds a copula from a radius of your own.

    Parameters
    ----------
    corr : float, (d, d) array or frame, FactorCorrelation or SparsePrecision
        One correlation for all pairs, a positive definite correlation matrix, or a structured one.
        Its labels become the copula's `names`.
    radial : distribution
        The law of R itself, not of its square: a SciPy distribution, or any object with `cdf` and
        `ppf`. An `sf` keeps the tails accurate, and a `pdf` gives the copula a density.
    dim : int, optional
        The number of variables where `corr` is a number; 2 by default.

    Notes
    -----
    The margin is tabulated on first use, in a second or a few. For a smooth radius, values are then
    good to about 1e-7.

    Examples
    --------
    >>> from scipy import stats
    >>> copula = fc.Elliptical(0.5, stats.chi(2))  # the Gaussian
    >>> round(copula.pdf([0.5, 0.5]), 6)
    1.154701
    """

    _radius: Radius

    def __init__(self, corr: Any, radial: Any, *, dim: int | None = None) -> None:
        distribution = as_positive_distribution(radial, "radial")
        correlation = as_correlation(corr, dim)
        radius = UserRadius(correlation.with_names(None), distribution)
        self._set(_radius=radius, dim=correlation.dim, names=correlation.names)

    @property
    def corr(self) -> Floats:
        """The correlation matrix, read-only. A structured one is built on first use.

        It carries the copula's names, so another copula or a fit that is given it matches them.
        """
        return by_name(self._radius.correlation.corr, self.names)

    @property
    def radial(self) -> Any:
        """The law of the radius as it was given; None for a named family or a marginal."""
        return self._radius.given

    @property
    def structure(self) -> Correlation | None:
        """The structured form that `corr` was given as, such as a FactorCorrelation, if any."""
        return self._radius.correlation._as_structure(self.names)

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        return CORRELATION, component("radial")

    @property
    def _formulas(self) -> Formulas:
        return self._radius

    def _shape_arguments(self, dim: int) -> dict[str, Any]:
        """Return the arguments beside `corr`, for a margin of this dimension."""
        return {"radial": formulas_of(self, UserRadius).projected(dim)}

    def _arguments(self) -> dict[str, Any]:
        corr = self._radius.correlation._argument
        size = {"dim": self.dim} if isinstance(corr, float) and self.dim > 2 else {}
        return {"corr": corr} | self._shape_arguments(self.dim) | size

    def _marginal(self, variables: list[int]) -> "Elliptical":
        shape = self._shape_arguments(len(variables))
        return type(self)(self._radius.correlation._select(variables), **shape)

    def _kendall_tau(self) -> float:
        return 2 / math.pi * math.asin(self._radius.rho)

    def _spearman_rho(self) -> float:
        rho = self._radius.spearman_rho()
        return super()._spearman_rho() if rho is None else rho

    def _corner(self, rho: float) -> float:
        """Return the tail dependence coefficient of a pair with this correlation."""
        df = self._radius.tail_index + 1
        if df == math.inf:
            return 0.0
        return float(2 * special.stdtr(df, -math.sqrt(df * (1 - rho) / (1 + rho))))

    def _tail_dependence(self) -> tuple[float, float]:
        return self._corner(self._radius.rho), self._corner(self._radius.rho)

    def _opposite_tail(self) -> float:
        return self._corner(-self._radius.rho)

    @property
    def _integrates(self) -> bool:
        return self.dim > 2

    def _cdf(self, u: Floats) -> Floats:
        return self._radius.cdf(u) if self.dim == 2 else rectangles.cdf_as_probability(self, u)

    def _probability(self, lower: Floats, upper: Floats, tol: float) -> Floats:
        if self.dim == 2:
            return super()._probability(lower, upper, tol)
        result, is_restricted = np.zeros((len(lower), 2)), rectangles.is_restricted(lower, upper)
        is_open = rectangles.widths(lower, upper).all(axis=1) & (is_restricted.sum(axis=1) > 1)
        for rows in rectangles.rows_alike(is_restricted, np.flatnonzero(is_open)):
            variables = np.flatnonzero(is_restricted[rows[0]]).tolist()
            low, high = (ends[rows].take(variables, axis=1) for ends in (lower, upper))
            if len(variables) == 2:
                result[rows] = self._marginal(variables)._probability(low, high, tol)
                continue
            result[rows, 1] = np.inf
            if len(variables) == 3:
                found = self._radius.integrate_triples(variables, low, high)
                result[rows] = result[rows] if found is None else found
            # Where terms cancel, quasi-random points keep more of a small probability's digits.
            for k in np.flatnonzero(result[rows, 1] > np.minimum(tol, 1e-4 * result[rows, 0])):
                row = rows[k]
                is_exact = self._radius.is_by_quadrature(len(variables), tol)
                split = None if is_exact else by_rare_sides(self, lower[row], upper[row], tol)
                other = split or self._radius.integrate(variables, low[k], high[k], tol)
                result[row] = other if other[1] <= result[row, 1] else result[row]
        return with_rounding(rectangles.within_margins(result, lower, upper), lower, upper)

    def _log_probability(self, lower: Floats, upper: Floats) -> Floats:
        found = list(map(self._radius.log_integrate, lower, upper)) if self.dim > 2 else [None]
        if None in found:
            return super()._log_probability(lower, upper)
        result = np.array(found, float).reshape(-1, 2)
        result[:, 1] += relative_rounding(lower, upper)
        return result


@reflection_of.register
def _reflect_elliptical(copula: Elliptical, variables: list[int]) -> Copula:
    if len(variables) == copula.dim:
        return copula
    signs = np.ones(copula.dim)
    signs[variables] = -1
    flipped = copula._radius.correlation._flip(signs)
    return type(copula)(flipped, **copula._shape_arguments(copula.dim))


def radius_of(copula: Elliptical) -> Radius:
    """Return the radius that an elliptical copula holds, which has its correlation too."""
    return copula._radius
