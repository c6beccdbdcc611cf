"""The quantile table of a discrete distribution."""

from typing import Any

import numpy as np

from fastcopula._numerics.distributions import Distribution
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.margins.quantiles.base import OfArray, Quantiles

_MOST_VALUES = 1 << 17  # on each side of the median
_RAREST = 1e-18  # tail in the table, which no plain draw goes beyond
_DEEP = 1e-9  # SciPy inverts a discrete tail through 1 - tail, which fails further out


class DiscreteTable(Quantiles):
    """The cdf and the survival function at consecutive values. A search of them is exact.

    Beyond the table, SciPy gives the quantile, or in a far tail a search of its cdf does.
    """

    def __init__(self, given: Distribution, values: Floats, cdf: Floats, sf: Floats) -> None:
        """The first of the values stands for all up to it, and is left to Python."""
        self._given, self.share_in_python = given, float(cdf[0] + sf[-1])
        cdf = np.maximum.accumulate(np.r_[cdf, np.inf])
        sf = np.minimum.accumulate(np.r_[sf, 0.0])
        cells = min(max(1 << (4 * len(cdf)).bit_length(), 512), 1 << 16)
        guide = np.searchsorted(cdf, np.arange(cells + 2) / cells).astype(np.int32)
        self.kernel = kernels.margins.Discrete(np.r_[np.nan, values[1:], np.nan], cdf, sf, guide)

    def in_python(self, u: Floats) -> Floats:
        return by_search(self._given, u)


def is_deep(u: Floats) -> Any:
    """Return which signed probabilities lie too far out for SciPy's discrete quantiles."""
    return np.abs(u) < _DEEP


def by_search(given: Distribution, u: Floats) -> Floats:
    """Return SciPy's quantiles, carried on by bisection where a tail is too deep for them."""
    if given.isf is None:
        return given.quantile(u)
    is_high, is_low = is_deep(u) & (u < 0), is_deep(u) & (u > 0)
    x = given.quantile(np.where(is_high | is_low, np.copysign(_DEEP, u), u))
    if is_high.any():
        x[is_high] += _steps_while(
            lambda k: given.sf(x[is_high] + k - 1) > -u[is_high], is_high.sum()
        )
    if is_low.any() and given.has("cdf"):
        x[is_low] -= _steps_while(lambda k: given.cdf(x[is_low] - k) >= u[is_low], is_low.sum())
    return x


def _steps_while(holds: OfArray, count: int) -> Floats:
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


def table_by_cdf(given: Distribution, *, has_sf: bool) -> DiscreteTable:
    """Return the table of a distribution on the integers, from its median outward.

    Without a survival function of its own, its masses are added up from the far end.
    """
    median = float(given.ppf(0.5))
    lower, cdf_below = _outward(given.cdf, median, -1)
    upper, outer = _outward(given.sf if has_sf else lambda k: given.call(k, "pmf"), median + 1, 1)
    values = np.r_[lower[::-1], upper]
    cdf = np.r_[cdf_below[::-1], given.cdf(upper)]
    sf = outer if has_sf else _above(outer, float(given.sf(upper[-1:])[0]))
    return DiscreteTable(given, values, cdf, np.r_[1 - cdf[: len(lower)], sf])


def table_by_masses(given: Distribution, first: float) -> DiscreteTable:
    """Return the table of a distribution on the integers from `first`, by adding up its masses."""
    total = 0.0

    def remainder(k: Floats) -> Floats:
        """Return the masses, but never let them look negligible before most is found."""
        nonlocal total
        parts.append(given.call(k, "pmf"))
        total += parts[-1].sum()
        return parts[-1] if total > 1 - 1e-9 else np.ones(len(k))

    parts: list[Floats] = []
    values = _outward(remainder, first, 1)[0]
    masses = np.r_[0.0, np.concatenate(parts)[: len(values)]]
    cdf = _running_sum(masses)
    return DiscreteTable(given, np.r_[first - 1, values], cdf, _above(masses, 1 - cdf[-1]))


def _above(masses: Floats, rest: float) -> Floats:
    """Return the mass above each value. Above the last it is `rest`, unless they died out."""
    rest = 0.0 if masses[-1] < _RAREST * 1e-16 else max(rest, 0.0)
    return _running_sum(np.r_[rest, masses[:0:-1]])[::-1]


def _running_sum(masses: Floats) -> Floats:
    return masses.cumsum(dtype=np.longdouble).astype(float)


def _outward(function: OfArray, start: float, step: int) -> tuple[Floats, Floats]:
    """Return consecutive values from `start` and a function of them, until that has died out."""
    found, count = [], 0
    while count < _MOST_VALUES:
        size = min(max(3 * count, 64), _MOST_VALUES - count)
        found.append(function(start + step * np.arange(count, count + size, dtype=float)))
        count += size
        if not found[-1][-1] > _RAREST * 1e-16:
            break
    results = np.concatenate(found)
    count = min(len(results) - int((results[::-1] > _RAREST * 1e-16).argmax()) + 1, len(results))
    return start + step * np.arange(count, dtype=float), results[:count]
