"""The losses around and above one quantile, in memory that grows only as the root of their number.

Losses well above the quantile are summed and those well below it are dropped. Only a band around it
is kept. The band narrows as scenarios come in, always with room for the quantile to move. Ties with
either of its ends are summed too, since there may be any number of those.
"""

import math
from typing import NamedTuple

import numpy as np

from fastcopula._numerics.quadrature import Rows
from fastcopula._runtime.checks import Floats
from fastcopula.portfolio.weighted_sums import Sums, sums_by_band, total

_ROOM = 8  # standard errors; a miss, which costs a second run, has a chance below 1e-12


class Band(NamedTuple):
    """The losses that are kept one by one, and whether further columns are wanted beside them."""

    low: float = -math.inf
    high: float = math.inf
    has_parts: bool = True


class Weighted(NamedTuple):
    """Rows whose first column is the loss, and their weights, which are all 1 if None."""

    columns: Floats
    weights: Floats | None

    def where(self, chosen: Rows) -> "Weighted":
        """Return the rows at some places."""
        weights = None if self.weights is None else self.weights[chosen]
        return Weighted(self.columns.take(chosen, axis=0), weights)


class Split(NamedTuple):
    """Scenarios by their place in a band. If its ends are equal, `at_low` is empty."""

    at_low: Sums
    inside: Weighted
    at_high: Sums
    above: Sums


def split(band: Band, scenarios: Weighted) -> Split:
    """Sort scenarios into the places of a band."""
    (at_low, at_high, above), inside = sums_by_band(*scenarios, band.low, band.high)
    return Split(at_low, scenarios.where(inside), at_high, above)


class StreamingQuantile:
    """The losses within a band around one quantile, and sums over those above it."""

    _kept: Split  # these three are there once a block has been added
    _losses: Floats  # those that are kept, in falling order
    _passed: Floats  # the weight of each and of all before it

    def __init__(self, band: Band) -> None:
        self.band = band

    def add(self, splits: list[Split]) -> None:
        """Take in some blocks of scenarios."""
        at_low, inside, at_high, above = zip(
            *([self._kept] if hasattr(self, "_kept") else []), *splits, strict=True
        )
        columns, weights = zip(*inside, strict=True)
        joined = Weighted(
            np.concatenate(columns), None if weights[0] is None else np.concatenate(weights)
        )
        self._keep(Split(total(at_low), joined, total(at_high), total(above)))

    def _keep(self, kept: Split) -> None:
        (columns, weights), order = (
            kept.inside,
            np.argsort(-kept.inside.columns[:, 0], kind="stable"),
        )
        masses = np.ones(len(order)) if weights is None else weights[order]
        masses = np.r_[kept.at_high.weight, masses, kept.at_low.weight]
        losses = np.r_[self.band.high, columns[order, 0], self.band.low]
        self._kept, self._losses = kept, losses[masses > 0]
        self._passed = kept.above.weight + masses[masses > 0].cumsum()

    def value_at(self, mass: float) -> float | None:
        """Return the least loss with at most this weight above it, or None if it is not kept."""
        mass *= 1 + 1e-13  # so that the rounding of weights does not decide at a whole number
        place = int(self._passed.searchsorted(mass, "right"))
        if self.band.low == -math.inf:
            place = min(place, len(self._losses) - 1)
        is_kept = self._kept.above.weight <= mass and 0 <= place < len(self._losses)
        return float(self._losses[place]) if is_kept else None

    def around(self, loss: float) -> tuple[Sums, Sums]:
        """Return the sums over the scenarios with just this loss of the band, and those above."""
        _, _, at, above = self._within(Band(loss, loss))
        return at, above

    def _within(self, band: Band) -> Split:
        """Return the split for a band that lies within this one."""
        at_low, inside, at_high, above = split(band, self._kept.inside)
        for loss, sums in (self.band.low, self._kept.at_low), (self.band.high, self._kept.at_high):
            if loss > band.high:
                above += sums
            elif loss == band.high:
                at_high += sums
            elif loss == band.low:
                at_low += sums
        return Split(at_low, inside, at_high, above + self._kept.above)

    def spread_at(self, mass: float) -> tuple[float, float] | None:
        """Return the sum of squared weights, and their typical size, in a tail of this weight."""
        if (loss := self.value_at(mass)) is None:
            return None
        if (weights := self._kept.inside.weights) is None:
            return mass, 1.0
        losses, (at_low, _, at_high, above) = self._kept.inside.columns[:, 0], self._kept
        is_top, ties = loss == self.band.high, weights[losses == loss]
        higher, tied = weights[losses > loss], at_high if is_top else at_low
        weight = above.weight + higher.sum() + (0 if is_top else at_high.weight)
        square = above.square + np.square(higher).sum() + (0 if is_top else at_high.square)
        size = np.square(ties).sum() / ties.sum() if len(ties) else tied.square / tied.weight
        square += max(mass - weight, 0) * size
        return float(square), float(square / mass)

    def narrow(self, lowest: float, highest: float, n: int) -> None:
        """Keep only what the quantiles between these two levels may still need, after n losses."""
        low, high = (self._end(level, side, n) for level, side in ((lowest, 1), (highest, -1)))
        band = self.band._replace(
            low=self.band.low if low is None else low, high=self.band.high if high is None else high
        )
        kept, self.band = self._within(band), band
        self._keep(kept)

    def _end(self, level: float, side: int, n: int) -> float | None:
        mass = n * (1 - level)
        if (found := self.spread_at(mass)) is None:
            return None
        mass += side * (_ROOM * math.sqrt(max(found[0] - mass * mass / n, 0)) + 30 * found[1])
        return self.value_at(mass) if 0 <= mass < self._passed[-1] else None


def room_around(level: float, n: int) -> float:
    """Return how many of n equally weighted losses a band keeps on each side of a quantile."""
    return _ROOM * math.sqrt(n * level * (1 - level)) + 30
