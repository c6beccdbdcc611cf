"""An elliptical copula whose radius is a user's distribution, computed in NumPy."""

import math

import numpy as np
from scipy import special

from fastcopula._numerics import signed, sobol
from fastcopula._numerics.positive_distribution import PositiveDistribution
from fastcopula._numerics.quadrature import Rows, integrate
from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._runtime import kernels
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.streams import uniforms
from fastcopula.copulas.core import rectangles
from fastcopula.copulas.core.contract import Conditional
from fastcopula.copulas.core.formulas import RosenblattByConditionals
from fastcopula.copulas.core.rectangles import thinnest_layer, widths
from fastcopula.copulas.core.sampling import strictly_inside
from fastcopula.copulas.elliptical.correlation import Correlation
from fastcopula.copulas.elliptical.projection import Projection, log_profile, margin, project
from fastcopula.copulas.elliptical.radius import Radius


class UserRadius(Radius, RosenblattByConditionals):
    """A radius with any distribution. Its margin is tabulated on first use."""

    calls_python = True

    def __init__(self, correlation: Correlation, radial: PositiveDistribution) -> None:
        self.correlation, self._dim, self._radial = correlation, correlation.dim, radial
        self.given = None if isinstance(radial, Projection) else radial.distribution

    def projected(self, dim: int) -> PositiveDistribution:
        """Return the distribution of the radius of `dim` of the variables."""
        return project(self._radial, self._dim, dim)

    def why_singular(self, dim: int) -> str | None:
        return None if self._radial.has_density else "its radius has none"

    @property
    def tail_index(self) -> float:
        return self._margin.tail_index

    @cached_property
    def _margin(self) -> Projection:
        """The distribution of |X_j|."""
        return margin(self._radial, self._dim, 1)

    def _quantiles(self, u: Floats) -> Floats:
        below, above = signed.probability(u.ravel()), signed.complement(u.ravel())
        inside = signed.from_tails(np.abs(below - above), 2 * np.minimum(below, above))
        x: Floats = np.sign(below - above) * self._margin.quantile(inside)
        return x.reshape(u.shape)

    def _apply_root(self, x: Floats, *, inverse: bool) -> Floats:
        out = np.empty_like(x)
        kernels.elliptical.apply_root(self.correlation._ordered_root, inverse, x, out)
        return out

    def sample(self, key: int, start: int, out: Floats) -> None:
        w = uniforms(key, start, len(out), self._dim + 1)
        z = special.ndtri(w[:, 1:])
        radius = self._radial.quantile(signed.from_tails(w[:, 0], 1 - w[:, 0]))
        x = self._apply_root(z, inverse=False) * (radius / np.linalg.norm(z, axis=1))[:, None]
        tail = self._margin.sf(np.abs(x).ravel()).reshape(x.shape) / 2
        out[:] = strictly_inside(np.where(x < 0, tail, 1 - tail))

    def logpdf(self, u: Floats) -> Floats:
        x = self._quantiles(u)
        r = np.linalg.norm(self._apply_root(x, inverse=True), axis=1)
        margins = log_profile(self._margin, 1, np.abs(x).ravel()).reshape(x.shape).sum(axis=1)
        joint = log_profile(self._radial, self._dim, r) - self.correlation._log_determinant / 2
        return np.where(joint > -np.inf, joint - np.maximum(margins, -1e300), -np.inf)

    @cached_property
    def _leading_margins(self) -> list["UserRadius"]:
        """The radii of the first 2, 3, ... variables, short of all."""
        return [
            UserRadius(self.correlation._select(list(range(k))), self.projected(k))
            for k in range(2, self._dim)
        ]

    def conditional(self, given: Floats) -> Conditional:
        if (known := int(given.shape[1])) + 1 < self._dim:
            return self._leading_margins[known - 1].conditional(given)
        if not self._radial.has_density:
            raise ValueError(
                "this elliptical copula has no conditional distributions: its radius has no density"
            )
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
        shift = log_profile(margin(self._radial, self._dim, self._dim - 1), self._dim - 1, known)

        def integrand(rows: Rows, p: Floats, q: Floats) -> Floats:
            rest = q + p * scale[rows] / room[rows]
            r = np.hypot(known[rows], z[rows] + scale[rows] * p / rest)
            values = np.exp(log_profile(self._radial, self._dim, r) - shift[rows]) * scale[rows]
            return np.asarray(np.nan_to_num(values / rest**2, posinf=0).clip(0))

        return np.log(np.maximum(integrate(integrand, len(z), rtol=1e-8).value, 1e-300))

    def cdf(self, u: Floats) -> Floats:
        """Integrate a pair's cdf over the correlation, by Plackett's identity."""
        x, y = self._quantiles(u).T
        angle = math.acos(-self.rho)

        def integrand(rows: Rows, p: Floats, q: Floats) -> Floats:
            a, b = x[rows] + y[rows], x[rows] - y[rows]
            return self._radial.sf(
                np.hypot(a / np.sin(angle * p / 2), b / np.cos(angle * p / 2)) / 2
            )

        gain = angle / (2 * np.pi) * integrate(integrand, len(u), rtol=1e-8).value
        return rectangles.clip_to_bounds(rectangles.widths(-u[:, 0], u[:, 1]) + gain, u)

    def spearman_rho(self) -> float:
        """Integrate 12 E[(U - 1/2)(V - 1/2)], over the radius and half a turn of the angle."""
        turn = math.acos(self.rho)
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

    def integrate(
        self, variables: list[int], lower: Floats, upper: Floats, tol: float
    ) -> tuple[float, float]:
        """Average over directions the probability that the radius keeps the point in the box."""
        factor = np.linalg.cholesky(self._integrable(variables))
        radial = self.projected(len(variables))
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

        layer = thinnest_layer(lower, upper, factor.diagonal().min()) * widths(lower, upper).min()
        return sobol.weighted_mean(add_sums, len(variables), tol, layer=layer)
