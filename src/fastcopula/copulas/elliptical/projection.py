"""The radius of some of a spherical vector's coordinates."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from fastcopula._numerics import signed
from fastcopula._numerics.curves import Curve, tabulate
from fastcopula._numerics.positive_distribution import PositiveDistribution
from fastcopula._numerics.quadrature import UNREACHED, Rows, integrate
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats

_LARGEST_LOG = 330.0  # so that squares stay finite


class Projection(PositiveDistribution):
    """R sqrt(B) with B ~ Beta(k / 2, (d - k) / 2): the length of k of the d coordinates.

    Its cdf is integrated once, and kept as a spline of its logit. The spline's argument is log x,
    or the logit of x / end where the radius is bounded.
    """

    def __init__(self, whole: PositiveDistribution, d: int, k: int) -> None:
        self.whole, self.d, self.k = whole, d, k
        self.end, self.has_density, self.has_sf = whole.end, True, True
        self.median = whole.median  # a scale only

    def _identity(self) -> object:
        return self.whole, self.d, self.k

    def __reduce__(self) -> tuple[Any, ...]:
        return margin, (self.whole, self.d, self.k)

    def __repr__(self) -> str:
        return f"<{self.k} of the {self.d} coordinates of {self.whole!r}>"

    @np.errstate(all="ignore")
    def _argument(self, x: Floats) -> Floats:
        y: Floats = np.log(x) - np.log1p(-np.minimum(x / self.end, 1))
        return np.where(np.isnan(y), np.inf, y).clip(-1e4, 1e4)

    def _length(self, y: Floats) -> Floats:
        x: Floats = 1 / (np.exp(-y.clip(-700, _LARGEST_LOG)) + 1 / self.end)
        return x

    @np.errstate(all="ignore")
    def _logit(self, y: Floats) -> Floats:
        x, a, b = self._length(y), self.k / 2, (self.d - self.k) / 2
        start = np.arcsin(x / self.end)  # of the angle whose sine is sqrt(B)
        span = np.pi / 2 - start

        def part(tail: Any) -> Floats:
            def integrand(rows: Rows, p: Floats, q: Floats) -> Floats:
                sine, cosine = np.sin(start[rows] + span[rows] * p), np.sin(span[rows] * q)
                logs = special.xlogy(2 * a - 1, sine) + special.xlogy(2 * b - 1, cosine)
                values: Floats = tail(x[rows] / sine) * np.exp(logs - special.betaln(a, b))
                return values

            return 2 * span * integrate(integrand, len(x), rtol=1e-9).value

        # Beside a tiny x, even the sliver that the quadrature leaves out counts.
        edge = np.sin(start + span * UNREACHED)
        certain, reached = special.betainc(a, b, np.square([x / self.end, edge]))
        below = certain + (reached - certain) * self.whole.cdf(x / edge) + part(self.whole.cdf)
        logit: Floats = np.log(below) - np.log(part(self.whole.sf))
        return logit

    @cached_property
    def curve(self) -> Curve:
        centre = self._argument(np.array([min(self.whole.median, self.end / 2)]))[0]
        reach = 14 if self.end < np.inf else _LARGEST_LOG - abs(centre)
        y = centre + np.sinh(np.linspace(np.arcsinh(-24), np.arcsinh(reach), 150))
        # Without a survival function of its own, the radius has a noisy upper tail.
        highest, tolerance = (650, 3e-11) if self.whole.has_sf else (20, 1e-8)
        z = self._logit(y)
        y = y[(z > -650) & (z < highest)]
        if len(y) < 6:
            raise ValueError(f"{self.whole.label} gives no usable cdf; check its cdf and sf")
        return tabulate(self._logit, y, tolerance)

    def cdf(self, x: Floats) -> Floats:
        return special.expit(self.curve(self._argument(x)))

    def sf(self, x: Floats) -> Floats:
        return special.expit(-self.curve(self._argument(x)))

    @np.errstate(all="ignore")
    def logpdf(self, x: Floats) -> Floats:
        y = self._argument(x)
        z = np.abs(self.curve(y))
        log_slope = np.log(np.maximum(self.curve.slope(y), 1e-300)) + y - 2 * np.log(x)
        return np.where(x < self.end, log_slope - z - 2 * np.log1p(np.exp(-z)), -np.inf)

    def quantile(self, u: Floats) -> Floats:
        return self._length(self.curve.inverse(signed.logit(u)))

    @cached_property
    def tail_index(self) -> float:
        """The power at which the tail falls: infinite unless it settles."""
        y = self.curve.inverse(self.curve(np.array([self.curve.high])) * np.array([0.7, 0.95]))
        near, far = self.curve.slope(y)
        return float(far) if self.end == np.inf and far < 1.02 * near else np.inf


_projection = lru_cache(maxsize=128)(Projection)


def project(radial: PositiveDistribution, d: int, k: int) -> PositiveDistribution:
    """The radius of k coordinates, where `radial` is that of d."""
    return radial if k == d else margin(radial, d, k)


def margin(radial: PositiveDistribution, d: int, k: int) -> Projection:
    """Return the radius of k < d coordinates, where `radial` is that of d."""
    if isinstance(radial, Projection):
        return _projection(radial.whole, radial.d, k)
    return _projection(radial, d, k)


def log_profile(radial: PositiveDistribution, d: int, r: Floats) -> Floats:
    """The log-density of the spherical vector at distance r from the origin."""
    r = np.maximum(r, 1e-16 * radial.median)  # no probability but 1/2 itself comes closer
    log_area = np.log(2) + d / 2 * np.log(np.pi) - special.gammaln(d / 2) + (d - 1) * np.log(r)
    profile: Floats = radial.logpdf(r) - log_area
    return profile
