"""Quantiles from a density alone, for distributions whose own quantiles are slow or rough.

The density is interpolated on panels, whose masses are added up from each end inward. So both tails
keep their relative accuracy.
"""

import math
from collections.abc import Iterator

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.chebyshev import Chebyshev, integral, is_noise, split, truncation_error
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.margins.quantiles.base import OfArray
from fastcopula.margins.quantiles.series import TOLERANCE, Shape

_RULE = Chebyshev(24)
_UNDERFLOW = 1e-320  # the error of a series whose values have left the normal doubles
_PROBES = 24  # octaves in one call of the density
_PANELS = 100  # at most, for each power of ten that the tails reach
_STEEPEST = 1e3  # ratio of densities within a panel, which scales up its rounding
_LOUDEST_NOISE = 1e-8  # relative, in a density that is still of use


class NotIntegrable(Exception):
    """The density could not be resolved, or its mass is not 1."""


class IntegratedDensity:
    """A distribution's quantiles for tails down to `least`, with NaN where they are in doubt.

    Attributes
    ----------
    noise : float
        The density's own relative error, where that exceeds rounding.
    """

    @np.errstate(all="ignore")
    def __init__(self, pdf: OfArray, shape: Shape, least: float) -> None:
        self._pdf, self._shape, self._negligible = pdf, shape, max(least * TOLERANCE, _UNDERFLOW)
        (lower, below), (upper, above) = self._breaks(shape.low), self._breaks(shape.high)
        edges = np.r_[lower[::-1], shape.median, upper]
        self.noise = 0.0
        self._left, self._right, self._terms, doubts = self._panels(edges[:-1], edges[1:])
        self._integrals = integral(self._terms)
        self._masses = self._integrals.sum(axis=1)
        total = math.fsum(self._masses)
        if not abs(total - 1) < max(1e-10, 10 * self.noise):
            raise NotIntegrable
        self._total = total
        # By side: the mass outside each panel, and how much of it is in doubt.
        self._outside = np.array([_before(self._masses), _before(self._masses[::-1])[::-1]])
        self._doubts = np.array([below + doubts.cumsum(), above + doubts[::-1].cumsum()[::-1]])

    def _density(self, x: Floats) -> Floats:
        return self._pdf(x.ravel()).reshape(x.shape)

    def _breaks(self, end: float) -> tuple[Floats, float]:
        """Return points that double their way toward an end, and about the mass beyond the last."""
        points, masses = list[float](), list[float]()
        for point, mass in self._probes(end):
            # A formula that has overflowed gives 0, though a heavy tail goes on.
            if not math.isfinite(mass) or (not mass and abs(point) > 1e100):
                break
            points.append(point)
            masses.append(mass)
            if len(masses) > 1 and mass <= self._negligible and mass < masses[-2]:
                return np.array(points), mass
            if len(masses) > 24 and not mass:
                break
        if len(masses) < 2 or not 0 < masses[-1] < masses[-2]:
            raise NotIntegrable
        return np.array(points), masses[-1] / min(math.log2(masses[-2] / masses[-1]), 1)

    def _probes(self, end: float) -> Iterator[tuple[float, float]]:
        """Yield such points, with the density times the distance from the median or the end."""
        median, spread = self._shape.median, self._shape.spread
        for first in range(0, 1080, _PROBES):
            octaves = np.arange(first, first + _PROBES)
            steps = np.ldexp(spread, octaves - 1)
            if math.isinf(end):
                distances, points = steps, median + np.copysign(steps, end)
            else:
                gap = abs(end - median)
                near_median = steps[steps < gap / 3] if not first else steps[:0]
                distances = np.r_[gap - near_median, np.ldexp(gap, -1 - octaves)]
                distances = distances[distances > max(1e-15 * abs(end), _UNDERFLOW)]
                points = end - np.copysign(distances, end - median)
            if not len(points):
                return
            yield from zip(
                points.tolist(), (self._density(points) * distances).tolist(), strict=True
            )

    def _panels(self, left: Floats, right: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Return ascending panels, the series of their densities in t, and their doubts."""
        done, before, count = [], np.empty(0), 0
        while len(left):
            count += len(left)
            if count > -_PANELS * math.log10(self._negligible):
                raise NotIntegrable
            x, half = _RULE.points(left, right), (right - left) / 2
            f = np.nan_to_num(self._density(x), nan=0.0, posinf=0.0)
            terms, lowest, highest = _RULE.terms(f), f.min(axis=1), f.max(axis=1)
            error, sizes = truncation_error(terms), self._shape.size_at(x).min(axis=1)
            is_even = highest <= _STEEPEST * lowest
            # An error in mass moves a quantile by that over the density.
            is_good = is_even & (error * half <= TOLERANCE * lowest * sizes)
            is_good |= (highest * half <= self._negligible) | (error < _UNDERFLOW)
            is_noisy = is_noise(~is_good, relative := error / highest, before)
            is_noisy &= is_even & (relative < _LOUDEST_NOISE)
            self.noise = max(self.noise, relative[is_noisy].max(initial=0))
            is_stuck = ~is_good & ~is_noisy & (half < 1e-14 * sizes)
            ends = is_good | is_noisy | is_stuck
            doubts = np.where(is_stuck, highest, _UNDERFLOW) * 2 * half
            done.append((left[ends], right[ends], (terms * half[:, None])[ends], doubts[ends]))
            (left, right), before = split(left[~ends], right[~ends]), relative[~ends]
        parts = [np.concatenate(each) for each in zip(*done, strict=True)]
        lefts, rights, series, errors = (part[np.argsort(parts[0])] for part in parts)
        return lefts, rights, series, errors

    @np.errstate(all="ignore")
    def quantile(self, u: Floats) -> Floats:
        """Return the quantiles of signed probabilities, by Newton's method within each panel."""
        is_upper = signed.probability(u) > 0.5
        tail = self._total * np.where(is_upper, signed.complement(u), signed.probability(u))
        from_left = np.searchsorted(self._outside[0], tail, "left") - 1
        from_right = np.searchsorted(-self._outside[1], -tail, "right")
        k = np.where(is_upper, from_right, from_left).clip(0, len(self._masses) - 1)
        side = is_upper.astype(np.intp)
        within = tail - self._outside[side, k]
        wanted = np.where(is_upper, self._masses[k] - within, within)
        t, slopes = _start(self._terms[k], (wanted / self._masses[k]).clip(0, 1)), np.empty(len(u))
        rows = k.astype(np.int64)
        kernels.margins.invert_panels(self._integrals, self._terms, rows, wanted, t, slopes)
        half = (self._right[k] - self._left[k]) / 2
        x = np.where(t < 0, self._left[k] + half * (1 + t), self._right[k] - half * (1 - t))
        shift = self._doubts[side, k] * half / slopes
        return np.where(np.abs(shift) <= TOLERANCE * self._shape.size_at(x), x, np.nan)


def _before(masses: Floats) -> Floats:
    return np.append(0.0, masses[:-1].cumsum())


def _start(densities: Floats, share: Floats) -> Floats:
    """Return the t below which this share of a panel lies, were its density an exponential."""
    rate = np.log(densities.sum(axis=1) / (densities[:, ::2].sum(1) - densities[:, 1::2].sum(1)))
    rate = np.where(np.abs(rate) > 1e-6, rate, 1e-6)
    t: Floats = np.nan_to_num(2 * np.log1p(share * np.expm1(rate)) / rate - 1).clip(-1, 1)
    return t
