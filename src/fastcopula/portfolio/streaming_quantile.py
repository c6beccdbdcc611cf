"""The losses around and above one quantile, in memory that grows only as the root of their number.

Losses well above the quantile are summed and those well below it are dropped. Only a band around it
is kept. The band narrows as scenarios come in, always with room for the quantile to move.
"""

import math
from typing import NamedTuple

import numpy as np

from fastcopula._runtime.checks import Floats

_ROOM = 8  # standard errors; a miss, which costs a second run, has a chance below 1e-12


class Band(NamedTuple):
    """The losses that are kept one by one, and whether their parts are wanted too."""

    low: float = -math.inf
    high: float = math.inf
    has_parts: bool = True


class Above(NamedTuple):
    """Sums over the losses above a threshold."""

    number: float
    excess: float
    squares: float
    parts: Floats


class Within(NamedTuple):
    """Distinct losses in ascending order, with the number and the summed parts of each."""

    losses: Floats
    counts: Floats
    parts: Floats


def split(band: Band, losses: Floats, parts: Floats) -> tuple[Above, Within]:
    """What a block of scenarios adds to a streaming quantile."""
    rows, parts = np.flatnonzero(losses >= band.low), parts if band.has_parts else parts[:, :0]
    is_above = losses[rows] > band.high
    above, inside = rows[is_above], rows[~is_above]
    excess = losses[above] - band.high
    sums = Above(len(above), excess.sum(), np.square(excess).sum(), parts[above].sum(axis=0))
    return sums, _merged(Within(losses[inside], np.ones(len(inside)), parts[inside]))


def _merged(rows: Within) -> Within:
    if len(rows.losses) < 2:
        return rows
    order = np.argsort(rows.losses, kind="stable")
    losses, counts, parts = (column[order] for column in rows)
    starts = np.flatnonzero(np.append(True, losses[1:] != losses[:-1]))
    if len(starts) == len(losses):
        return Within(losses, counts, parts)
    return Within(losses[starts], np.add.reduceat(counts, starts), np.add.reduceat(parts, starts))


class StreamingQuantile:
    """The losses within a band around one quantile, and sums over those above it."""

    above: Above  # these two are there once a block has been added
    within: Within

    def __init__(self, band: Band) -> None:
        self.band = band

    def add(self, blocks: list[tuple[Above, Within]]) -> None:
        if hasattr(self, "above"):
            blocks = [(self.above, self.within), *blocks]
        sums, rows = zip(*blocks, strict=True)
        self.above = Above(*(np.sum(column, axis=0) for column in zip(*sums, strict=True)))
        self.within = _merged(Within(*map(np.concatenate, zip(*rows, strict=True))))

    def place(self, rank: float, n: int) -> int:
        """Where order statistic `rank` of n is in `within`: -1 below it, its length above it."""
        below = n - self.above.number - self.within.counts.sum()
        return (
            -1 if rank <= below else int(np.searchsorted(self.within.counts.cumsum(), rank - below))
        )

    def beyond(self, place: int) -> Above:
        """The losses above the one at this place."""
        (number, excess, squares, parts), threshold = self.above, self.within.losses[place]
        drop = self.band.high - threshold if number else 0.0
        losses, counts, more = (column[place + 1 :] for column in self.within)
        gaps = losses - threshold
        return Above(
            number + counts.sum(),
            excess + number * drop + (counts * gaps).sum(),
            squares + drop * (2 * excess + number * drop) + (counts * gaps**2).sum(),
            parts + more.sum(axis=0),
        )

    def narrow(self, lowest: float, highest: float, n: int) -> None:
        """Keep only what the quantiles between these two levels may still need, after n losses."""
        first = self.place(lowest * n - room_around(lowest, n), n)
        last = self.place(highest * n + room_around(highest, n), n)
        (low, high, _), size = self.band, len(self.within.losses)
        if 0 <= first < size:
            low = self.within.losses[first]
        if 0 <= last < size:
            self.above, high = self.beyond(last), self.within.losses[last]
        kept = (self.within.losses >= low) & (self.within.losses <= high)
        self.band = self.band._replace(low=low, high=high)
        self.within = Within(*(column[kept] for column in self.within))


def room_around(level: float, n: int) -> float:
    """Return how many of n losses a band keeps on each side of a quantile."""
    return _ROOM * math.sqrt(n * level * (1 - level)) + 30
