"""What all elliptical copulas share, in terms of the radius alone."""

import math
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import special

from fastcopula._numerics import signed, sobol
from fastcopula._numerics.laws import Law, as_law
from fastcopula._numerics.quadrature import Rows, integrate
from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats, as_real
from fastcopula._runtime.streams import uniforms
from fastcopula.copulas import boxes
from fastcopula.copulas.base import Copula
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.drawing import strictly_inside
from fastcopula.copulas.elliptical.correlation import Correlation, Dense, as_correlation
from fastcopula.copulas.elliptical.radius import Projection, log_profile, margin, project
from fastcopula.copulas.extreme.spectral import TEV
from fastcopula.copulas.model import Conditional
from fastcopula.copulas.sequential import Sequential

MAX_INTEGRATED_DIM = 1000


class Elliptical(Sequential):
    """The copula of R L S, where S is uniform on the sphere, R is a radius and L L' = corr.

    This is the base of `Gaussian` and `StudentT`, and builds a copula from a radius of your own.

    Parameters
    ----------
    corr : float, (d, d) array, FactorCorrelation or SparsePrecision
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

    _correlation: Correlation
    _radial: Law
    _parameter_names: ClassVar[tuple[str, ...]] = ("corr", "radial")

    def __init__(self, corr: Any, radial: Any, *, dim: int | None = None) -> None:
        self._set(_radial=as_law(radial, "radial"))
        self._set_correlation(corr, dim)

    def _set_correlation(self, corr: Any, dim: int | None) -> None:
        correlation = as_correlation(corr, dim)
        self._set(_correlation=correlation, dim=correlation.dim)

    @property
    def corr(self) -> Floats:
        """The correlation matrix, read-only. A structured one is built on first use."""
        return self._correlation.corr

    @property
    def radial(self) -> Any:
        """The law of the radius as it was given; None for a named family or a marginal."""
        return getattr(vars(self).get("_radial"), "distribution", None)

    @property
    def structure(self) -> Correlation | None:
        """The FactorCorrelation or SparsePrecision that `corr` was given as, if any."""
        return None if isinstance(self._correlation, Dense) else self._correlation

    def _shape_arguments(self, dim: int) -> dict[str, Any]:
        """The arguments beside `corr`, for a margin of this dimension."""
        return {"radial": project(self._radial, self.dim, dim)}

    def _arguments(self) -> dict[str, Any]:
        corr = self._correlation._argument
        size = {"dim": self.dim} if isinstance(corr, float) and self.dim > 2 else {}
        return {"corr": corr} | self._shape_arguments(self.dim) | size

    def _marginal(self, variables: list[int]) -> "Elliptical":
        shape = self._shape_arguments(len(variables))
        return type(self)(self._correlation._select(variables), **shape)

    def _reflect(self, variables: list[int]) -> Copula:
        if len(variables) == self.dim:
            return self
        signs = np.ones(self.dim)
        signs[variables] = -1
        return type(self)(self._correlation._flip(signs), **self._shape_arguments(self.dim))

    @property
    def _rho(self) -> float:
        return float(self.corr[0, 1])

    def _kendall_tau(self) -> float:
        return 2 / math.pi * math.asin(self._rho)

    @property
    def _tail_index(self) -> float:
        return self._margin.tail_index

    def _corner(self, rho: float) -> float:
        df = self._tail_index + 1
        if df == math.inf:
            return 0.0
        return float(2 * special.stdtr(df, -math.sqrt(df * (1 - rho) / (1 + rho))))

    def _tail_dependence(self) -> tuple[float, float]:
        return self._corner(self._rho), self._corner(self._rho)

    def _opposite_tail(self) -> float:
        return self._corner(-self._rho)

    def _attractor(self, flipped: list[int]) -> Copula:
        if self._tail_index == math.inf:
            return Independence(dim=self.dim)
        if self.dim > 2:
            return super()._attractor(flipped)
        return TEV(-self._rho if len(flipped) == 1 else self._rho, self._tail_index)

    @property
    def _integrates(self) -> bool:
        return self.dim > 2

    def _cdf(self, u: Floats) -> Floats:
        return self._pair_cdf(u) if self.dim == 2 else super()._cdf(u)

    def _box(self, lower: Floats, upper: Floats, tol: float) -> Floats:
        if self.dim == 2:
            return boxes.by_corners(self, lower, upper)
        result, is_restricted = np.zeros((len(lower), 2)), boxes.is_restricted(lower, upper)
        for row in np.flatnonzero(boxes.widths(lower, upper).all(axis=1)):
            variables = np.flatnonzero(is_restricted[row]).tolist()
            low, high = lower[row, variables], upper[row, variables]
            if len(variables) == 2:
                result[row] = self._marginal(variables)._box(low[None], high[None], tol)
            elif len(variables) > 2:
                result[row] = self._integrate(variables, low, high, tol)
        return boxes.within_margins(result, lower, upper)

    def _integrable(self, variables: list[int]) -> Floats:
        """The correlation matrix of the variables that an integral runs over."""
        if len(variables) > MAX_INTEGRATED_DIM:
            raise ValueError(
                f"an elliptical cdf is limited to {MAX_INTEGRATED_DIM:,} variables below 1, unless "
                "it is Gaussian or t with a single factor"
            )
        return self._correlation._submatrix(variables)

    # The rest runs in NumPy for a user's radius. The Gaussian and the t replace it with kernels.

    @property
    def _calls_python(self) -> bool:
        return True

    @property
    def _why_singular(self) -> str | None:
        return None if self._radial.has_density else "its radius has none"

    @cached_property
    def _margin(self) -> Projection:
        """The law of |X_j|."""
        return margin(self._radial, self.dim, 1)

    def _quantiles(self, u: Floats) -> Floats:
        below, above = signed.lower(u.ravel()), signed.upper(u.ravel())
        inside = signed.from_tails(np.abs(below - above), 2 * np.minimum(below, above))
        x: Floats = np.sign(below - above) * self._margin.quantile(inside)
        return x.reshape(u.shape)

    def _apply_root(self, x: Floats, *, inverse: bool) -> Floats:
        out = np.empty_like(x)
        kernels.elliptical.apply_root(self._correlation._ordered_root, inverse, x, out)
        return out

    def _sample(self, key: int, start: int, out: Floats) -> None:
        w = uniforms(key, start, len(out), self.dim + 1)
        z = special.ndtri(w[:, 1:])
        radius = self._radial.quantile(signed.from_tails(w[:, 0], 1 - w[:, 0]))
        x = self._apply_root(z, inverse=False) * (radius / np.linalg.norm(z, axis=1))[:, None]
        tail = self._margin.sf(np.abs(x).ravel()).reshape(x.shape) / 2
        out[:] = strictly_inside(np.where(x < 0, tail, 1 - tail))

    def _logpdf(self, u: Floats) -> Floats:
        x = self._quantiles(u)
        r = np.linalg.norm(self._apply_root(x, inverse=True), axis=1)
        margins = log_profile(self._margin, 1, np.abs(x).ravel()).reshape(x.shape).sum(axis=1)
        joint = log_profile(self._radial, self.dim, r) - self._correlation._log_determinant / 2
        return np.where(joint > -np.inf, joint - np.maximum(margins, -1e300), -np.inf)

    def _conditional(self, given: Floats) -> Conditional:
        if not self._has_density:
            raise ValueError(f"{self} has no conditional distributions: its radius has no density")
        x = self._quantiles(np.column_stack([given, np.full(len(given), 0.5)]))
        known = np.linalg.norm(self._apply_root(x, inverse=True)[:, :-1], axis=1)
        log_whole = np.log(2) + self._log_beyond(known, np.zeros(len(known)))

        def cdf(rows: Rows, last: Floats) -> Floats:
            point = np.column_stack([x[rows, :-1], self._quantiles(last)])
            z = self._apply_root(point, inverse=True)[:, -1]
            tail = np.exp(np.minimum(self._log_beyond(known[rows], np.abs(z)) - log_whole[rows], 0))
            return signed.from_tail(tail, z <= 0)

        return cdf

    @np.errstate(all="ignore")
    def _log_beyond(self, known: Floats, z: Floats) -> Floats:
        """The log of the spherical density's integral from z on, along a line `known` from 0."""
        room = np.sqrt(np.maximum(self._radial.end**2 - known**2, 0)) - z
        scale = np.minimum(np.hypot(known, z) + self._margin.quantile(np.array([0.5])), room)
        shift = log_profile(margin(self._radial, self.dim, self.dim - 1), self.dim - 1, known)

        def integrand(rows: Rows, p: Floats, q: Floats) -> Floats:
            rest = q + p * scale[rows] / room[rows]
            r = np.hypot(known[rows], z[rows] + scale[rows] * p / rest)
            values = np.exp(log_profile(self._radial, self.dim, r) - shift[rows]) * scale[rows]
            return np.asarray(np.nan_to_num(values / rest**2, posinf=0).clip(0))

        return np.log(np.maximum(integrate(integrand, len(z), rtol=1e-8).value, 1e-300))

    def _pair_cdf(self, u: Floats) -> Floats:
        """By Plackett's identity, as in the kernel of the t copula."""
        x, y = self._quantiles(u).T
        angle = math.acos(-self._rho)

        def integrand(rows: Rows, p: Floats, q: Floats) -> Floats:
            a, b = x[rows] + y[rows], x[rows] - y[rows]
            return self._radial.sf(
                np.hypot(a / np.sin(angle * p / 2), b / np.cos(angle * p / 2)) / 2
            )

        gain = angle / (2 * np.pi) * integrate(integrand, len(u), rtol=1e-8).value
        return boxes.clip_to_bounds(boxes.widths(-u[:, 0], u[:, 1]) + gain, u)

    def _spearman_rho(self) -> float:
        """12 E[(U - 1/2)(V - 1/2)], over the radius and half a turn of the angle."""
        turn = math.acos(self._rho)
        starts = np.array([0, turn])  # both variables change sign only at the ends of these arcs
        spans = np.array([turn, np.pi - turn])

        def over_angle(_: Rows, p: Floats, q: Floats) -> Floats:
            radii = self._radial.quantile(signed.from_tails(p, q))

            def product(rows: Rows, p: Floats, q: Floats) -> Floats:
                r, arc = radii[rows // 2], rows % 2
                angle = starts[arc] + spans[arc] * p
                u, v = (self._margin.cdf(r * np.abs(np.sin(angle - a))) for a in (0, turn))
                values: Floats = u * v * spans[arc] * (2 * arc - 1)
                return values

            sums: Floats = (
                integrate(product, 2 * len(p), atol=1e-9).value.reshape(-1, 2).sum(axis=1)
            )
            return sums

        return 3 / np.pi * float(integrate(over_angle, 1, atol=1e-8).value[0])

    def _integrate(
        self, variables: list[int], lower: Floats, upper: Floats, tol: float
    ) -> tuple[float, float]:
        """Average over directions the probability that the radius keeps the point in the box."""
        factor = np.linalg.cholesky(self._integrable(variables))
        radial = project(self._radial, self.dim, len(variables))
        low = np.where(lower == ZERO, -np.inf, self._quantiles(lower))[:, None]
        high = np.where(upper == ONE, np.inf, self._quantiles(upper))[:, None]

        def chances(points: Floats) -> Floats:
            z = special.ndtri(points)
            direction = factor @ z / np.linalg.norm(z, axis=0)
            ends = low / direction, high / direction
            start, stop = np.minimum(*ends).max(axis=0).clip(0), np.maximum(*ends).min(axis=0)
            hit, values = start < stop, np.zeros(len(start))
            values[hit] = radial.sf(start[hit]) - radial.sf(stop[hit])
            return values

        def add_sums(points: sobol.Bits, shifts: sobol.Bits, sums: Floats) -> None:
            for k in range(len(shifts)):  # one at a time, to stay in the cache
                sobol.sum_shifted(chances, points, shifts[k : k + 1], sums[k : k + 1])

        return sobol.weighted_mean(add_sums, len(variables), tol)


def correlation_for(tau: float) -> float:
    """The correlation at which every elliptical copula has this Kendall's tau."""
    return math.sin(math.pi / 2 * as_real(tau, "tau", low=-1, high=1))
