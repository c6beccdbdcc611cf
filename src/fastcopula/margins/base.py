"""The contract between a margin and the rest of the library: every hook, in one place."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula.margins.quantiles.base import Placed
from fastcopula.margins.quantiles.columns import ColumnQuantiles


class Margin(ABC):
    """The distribution of one variable, on vectors of values and of signed probabilities.

    The names start with an underscore because some margins are public, and these are not.
    """

    @property
    @abstractmethod
    def _placed(self) -> Placed:
        """The quantile function."""

    def _transform(self, u: Floats) -> None:
        """Replace a contiguous vector of signed probabilities by their quantiles."""
        self._as_column.transform(u)

    @cached_property
    def _as_column(self) -> ColumnQuantiles:
        """The quantile function, ready to be applied."""
        function, *placing = self._placed
        return ColumnQuantiles([function], np.zeros(1, np.intp), np.array(placing)[:, None])

    @abstractmethod
    def _tails(self, x: Floats) -> tuple[Floats, Floats]:
        """Return P(X <= x) and P(X > x), as plain probabilities."""

    @abstractmethod
    def _mass(self, x: Floats) -> Floats:
        """Return P(X = x)."""

    @np.errstate(divide="ignore")
    def _log_mass(self, x: Floats) -> Floats:
        """Return log P(X = x), if possible also where `_mass` underflows."""
        return np.log(self._mass(x))

    @abstractmethod
    def _logpdf(self, x: Floats) -> Floats:
        """Return the log-density, at values that have no mass."""

    def _cdf(self, x: Floats) -> Floats:
        """Return P(X <= x), as a signed probability."""
        return signed.from_tails(*self._tails(x))

    def _cdf_before(self, x: Floats) -> Floats:
        """Return P(X < x), as a signed probability."""
        (below, above), mass = self._tails(x), self._mass(x)
        return signed.from_tails(below - mass, above + mass)

    def _mass_underflows(self, x: Floats) -> Any:
        """Return which of these values, whose `_mass` is zero, have one too small for a double."""
        return np.zeros(x.shape, bool)

    def _neg_log_tail(self, x: Floats, is_lower: Any) -> Floats:
        """Return minus the log of a tail that underflows. It is infinite outside the support."""
        return np.full(x.shape, np.inf)

    def _next_above(self, x: float) -> float:
        """Return the least value above x that the variable may take."""
        return math.nextafter(x, math.inf)

    def _beyond_data(self, is_upper: bool) -> float:
        """Return the probability that stops at the last observed value, for want of more data."""
        return 0.0

    @abstractmethod
    def _tail_shape(self, is_upper: bool) -> float:
        """Return the Pareto shape of a far tail: moments of order 1 / shape and above are infinite.

        It is NaN if unknown.
        """

    def _cells(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the ends of the interval of probabilities that each value stands for.

        They are equal for a value without mass, and NaN for one that the variable cannot take.
        """
        upper, has_mass = self._cdf(x), self._mass(x) > 0
        lower = np.where(has_mass, self._cdf_before(x), upper) if has_mass.any() else upper.copy()
        lower[~has_mass & ((self._logpdf(x) == -np.inf) | (np.abs(upper) == signed.ZERO))] = np.nan
        return lower, upper

    def _held_at(self, x: float, label: str) -> float | tuple[float, float]:
        """Return the probability, or the interval of them, that X = x amounts to."""
        point = np.array([x])
        if self._mass(point)[0] > 0:
            return float(self._cdf_before(point)[0]), float(self._cdf(point)[0])
        if self._logpdf(point)[0] == -np.inf or not min(self._tails(point))[0] > 0:
            raise ValueError(f"{label} is {x}, which its margin does not reach")
        return float(self._cdf(point)[0])
