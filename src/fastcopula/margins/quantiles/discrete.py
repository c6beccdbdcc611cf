"""The quantile table of a discrete distribution."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.distributions import Distribution
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.margins.quantiles.base import OfArray, Quantiles

_MOST_VALUES = 1 << 17  # on each side of the median
_RAREST = 1e-18  # tail in the table, which no plain draw goes beyond
_DEEP = 1e-9  # SciPy inverts a discrete tail through 1 - tail, which fails further out


class DiscreteTable(Quantiles):
    """The cdf and the survival function at consecutive values. A search of them is exact.

    Beyond the table, a search of SciPy's own two gives the quantile. That starts from the table's
    end, or from SciPy's quantile if the family `has_ppf`.
    """

    def __init__(
        self, given: Distribution, values: Floats, cdf: Floats, sf: Floats, *, has_ppf: bool = False
    ) -> None:
        """The first of the values stands for all up to it, and is left to Python."""
        self._given, self.share_in_python = given, float(cdf[0] + sf[-1])
        self._has_ppf, self._ends, self._lowest_cdf = has_ppf, values[[0, -1]], cdf[0]
        cdf = np.where(sf > 0, cdf, 1.0)  # a sum of masses may fall short of 1
        cdf = np.maximum.accumulate(np.r_[cdf, np.inf])
        sf = np.minimum.accumulate(np.r_[sf, 0.0])
        cells = min(max(1 << (4 * len(cdf)).bit_length(), 512), 1 << 16)
        guide = np.searchsorted(cdf, np.arange(cells + 2) / cells).astype(np.int32)
        self.kernel = kernels.margins.Discrete(np.r_[np.nan, values[1:], np.nan], cdf, sf, guide)

    def in_python(self, u: Floats) -> Floats:
        if self._has_ppf:
            return by_search(self._given, u)
        is_high = signed.probability(u) > self._lowest_cdf
        start = np.where(is_high, self._ends[1], self._ends[0])
        return _search(self._given, u, start, is_high, ~is_high)

    def typical_in_python(self, u: Floats) -> Floats:
        place = u * self.share_in_python
        return np.where(place < self._lowest_cdf, place, self._lowest_cdf - place)


def is_deep(u: Floats) -> Any:
    """Return which signed probabilities lie too far out for SciPy's discrete quantiles."""
    return np.abs(u) < _DEEP


def by_search(given: Distribution, u: Floats, *, in_both_tails: bool = True) -> Floats:
    """Return SciPy's quantiles, carried on by bisection where a tail is too deep for them."""
    if given.isf is None:
        return given.quantile(u)
    is_high, is_low = is_deep(u) & (u < 0), is_deep(u) & (u > 0) & in_both_tails
    start = given.quantile(np.where(is_high | is_low, np.copysign(_DEEP, u), u))
    return _search(given, u, start, is_high, is_low)


def _search(given: Distribution, u: Floats, x: Floats, is_high: Any, is_low: Any) -> Floats:
    """Move some of the x up to their quantiles, and some down, by whole numbers."""
    if count := np.count_nonzero(is_high):
        start, tails = x[is_high], signed.complement(u[is_high])
        x[is_high] += _steps_while(lambda k: given.sf(start + k - 1) > tails, count)
    if count := np.count_nonzero(is_low):
        start, tails = x[is_low], signed.probability(u[is_low])
        x[is_low] -= _steps_while(lambda k: given.cdf(start - k) >= tails, count)
    return x


def _steps_while(holds: Callable[[Floats], Any], count: Any) -> Floats:
    """Return for each search the greatest whole k at which a condition holds. It does at 0."""
    low, step = np.zeros(count), np.ones(count)
    while (is_short := np.logical_and(holds(step), step < 2**53)).any():
        step[is_short] *= 2
    while (step > 1).any():
        half = np.where(step > 1, step / 2, 0)
        low += half * holds(low + half)
        step -= half
    return low


def table_of_listed(given: Distribution, values: Floats, masses: Floats) -> DiscreteTable:
    """Return the table of a distribution that lists its values, in ascending order."""
    cdf = np.r_[0.0, masses.cumsum()[:-1], 1.0]
    return DiscreteTable(given, np.r_[np.nan, values], cdf, np.r_[masses[::-1].cumsum()[::-1], 0.0])


def table_by_cdf(given: Distribution, *, has_sf: bool, has_ppf: bool) -> DiscreteTable:
    """Return the table of a distribution on the integers, from its median outward.

    Without a survival function of its own, its masses are added up from the far end.
    """
    median = float(given.ppf(0.5))
    lower, cdf_below = _outward(given.cdf, median, -1, _RAREST)
    if has_sf:
        upper, sf = _outward(given.sf, median + 1, 1, _RAREST)
    else:
        upper, masses = _outward(lambda k: given.call(k, "pmf"), median + 1, 1, 0.0)
        sf = _above(given, upper, masses)
    cdf, sf = np.r_[cdf_below[::-1], given.cdf(upper)], np.r_[1 - cdf_below[::-1], sf]
    return DiscreteTable(given, np.r_[lower[::-1], upper], cdf, sf, has_ppf=has_ppf)


def table_by_masses(given: Distribution, first: float) -> DiscreteTable:
    """Return the table of a distribution on the integers from `first`, by adding up its masses."""
    masses = np.zeros(1)
    while len(masses) <= _MOST_VALUES and (masses[-1] > 0 or masses.sum() < 1 - 1e-9):
        more = np.arange(len(masses) - 1, max(2 * len(masses) - 2, 64), dtype=float)
        masses = np.r_[masses, given.call(first + more, "pmf")]
    values = first - 1 + np.arange(len(masses), dtype=float)
    return DiscreteTable(given, values, _running_sum(masses), _above(given, values, masses))


def _above(given: Distribution, values: Floats, masses: Floats) -> Floats:
    """Return the mass above each value. Past the last it is SciPy's, unless below its rounding."""
    rest = max(given.sf(values[-1:])[0], 0.0)
    rest = 0.0 if masses[-1] < _RAREST**2 and rest < 1e-9 else rest
    return _running_sum(np.r_[rest, masses[:0:-1]])[::-1]


def _running_sum(masses: Floats) -> Floats:
    return masses.cumsum(dtype=np.longdouble).astype(float)


def _outward(function: OfArray, start: float, step: int, least: float) -> tuple[Floats, Floats]:
    """Return consecutive values from `start` and a function of them, until it falls to `least`."""
    found = np.empty(0)
    while len(found) < _MOST_VALUES and not (len(found) and found[-1] <= least):
        more = np.arange(len(found), max(2 * len(found), 64), dtype=float)
        found = np.r_[found, function(start + step * more)]
    return start + step * np.arange(len(found), dtype=float), found
