"""From blocks of scenarios to risk figures, on threads or on a cluster alike."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from fastcopula._runtime.by_name import Names
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.progress import progress
from fastcopula._runtime.threads import run
from fastcopula.portfolio.measure import Measure, Quantile, Totals
from fastcopula.portfolio.streaming_quantile import (
    Band,
    Split,
    StreamingQuantile,
    Weighted,
    room_around,
    split,
)

_FEW_VALUES = 1 << 21  # memory that is not worth a second pass to save


class Outcomes(NamedTuple):
    """One block of scenarios. `columns` are matrices whose means in the tail are wanted."""

    losses: Floats
    columns: tuple[NDArray[Any], ...] = ()
    names: Names = None  # of the parts that a loss function returned
    weights: Floats | None = None


class Source(Protocol):
    """A stream of scenarios.

    Attributes
    ----------
    n, step : int
        The number of scenarios in all, and in a block.
    width : int
        About the number of columns that a scenario has.
    retained : int
        The number of first scenarios whose losses and weights are wanted afterwards.
    is_weighted, is_shared : bool
        Whether the scenarios have weights, and whether several threads may draw them.
    """

    n: int
    step: int
    width: int
    retained: int
    is_weighted: bool
    is_shared: bool

    def draw(self, rows: slice) -> Outcomes: ...


# Computes function(source, item) for each item.
Execute: TypeAlias = Callable[[Callable[[Any, Any], Any], Sequence[Any]], list[Any]]


def on_threads(source: Source) -> Execute:
    """Return the way to work on a source in this process."""
    work = math.inf if source.is_shared else 0
    return lambda function, items: run(partial(function, source), items, work=work)


class _Block(NamedTuple):
    """What one block of scenarios adds to the figures."""

    splits: list[Split]  # one for each band
    totals: Totals
    retained: Outcomes | None
    names: Names


def _summarise(measure: Measure, bands: list[Band], source: Source, rows: slice) -> _Block:
    losses, columns, names, weights = source.draw(rows)
    lowest = min(bands)  # all bands of a pass want the same columns
    chosen = np.flatnonzero(losses >= lowest.low)
    table = np.column_stack([losses[chosen], *(x[chosen] for x in columns if lowest.has_parts)])
    large = Weighted(table, None if weights is None else weights[chosen])
    splits = [split(band, large) for band in bands]
    retained = Outcomes(losses.copy(), weights=weights) if rows.start < source.retained else None
    return _Block(splits, measure.totals(losses, weights), retained, names)


@dataclass(frozen=True)
class Estimates:
    """The figures of one run, with the first scenarios that its source retains."""

    totals: Totals
    quantiles: list[Quantile]
    retained: Outcomes
    names: Names

    def columns(self) -> tuple[Floats, Floats]:
        """Return a row for each level of the columns' means in the tail, and of their errors."""
        means, errors = zip(*((q.means[1:], q.errors[1:]) for q in self.quantiles), strict=True)
        return np.array(means), np.array(errors)


class Estimation:
    """Runs through a source's scenarios: once, unless that would take too much memory.

    In one pass, each level keeps the columns of all scenarios near its VaR. With many levels and
    many columns, a first pass finds each VaR from the losses alone, and a second adds up the rest.
    The blocks and the order of sums are fixed, so the result is the same wherever they run.
    """

    def __init__(self, measure: Measure, source: Source, execute: Execute) -> None:
        self._measure, self._source, self._execute = measure, source, execute
        self._levels: list[float] = measure.levels.tolist()

    def run(self) -> Estimates:
        """Return the figures at every level and threshold."""
        n, found = self._source.n, None
        rooms = (room_around(0.5 if self._source.is_weighted else p, n) for p in self._levels)
        kept = sum(max(2 * self._source.step, 8 * room) for room in rooms)
        if len(self._levels) == 1 or 3 * kept < max(n, _FEW_VALUES / self._source.width):
            found = self._locate([[level] for level in self._levels], Band())
        quantiles = found or self._in_two_passes()
        return Estimates(self._totals, quantiles, self._retained, self._names)

    def _in_two_passes(self) -> list[Quantile]:
        """If a VaR leaves even the band of all levels, every loss is kept."""
        bare, n = Band(has_parts=False), self._source.n
        found = self._locate([self._levels], bare) or self._locate([self._levels], bare, False)
        assert found is not None
        bands = [Band(loss, loss) for each in found for loss in (each.var, each.neighbour)]
        sums = self._pass(bands, most=max(n // (256 * len(bands)), 2))
        return [
            each.allocated(at_var.around(each.var), at_neighbour.around(each.neighbour))
            for each, at_var, at_neighbour in zip(found, sums[::2], sums[1::2], strict=True)
        ]

    def _locate(
        self, groups: list[list[float]], band: Band, narrows: bool = True
    ) -> list[Quantile] | None:
        """Keep one band for each group of levels. Return None if a VaR leaves its band."""
        streams = self._pass([band] * len(groups), narrowed_to=groups if narrows else None)
        found = [
            self._measure.quantile(stream, level, self._totals)
            for stream, group in zip(streams, groups, strict=True)
            for level in group
        ]
        return cast("list[Quantile]", found) if all(found) else None

    def _pass(
        self, bands: list[Band], *, narrowed_to: list[list[float]] | None = None, most: int = 4096
    ) -> list[StreamingQuantile]:
        streams = [StreamingQuantile(band) for band in bands]
        totals, retained = list[Totals](), list[Outcomes]()
        # Every block of a round gives each band a few rows of sums, which are held at once.
        most = min(most, 4096, max(_FEW_VALUES // (4 * len(bands) * self._source.width), 64))
        with progress(self._source.n, "scenarios") as advance:
            for blocks in self._rounds(most):
                task = partial(_summarise, self._measure, [stream.band for stream in streams])
                results: list[_Block] = self._execute(task, blocks)
                for k, stream in enumerate(streams):
                    stream.add([block.splits[k] for block in results])
                    if narrowed_to and blocks[-1].stop < self._source.n:
                        stream.narrow(min(narrowed_to[k]), max(narrowed_to[k]), blocks[-1].stop)
                totals = [Totals.of(totals + [block.totals for block in results])]
                retained += [block.retained for block in results if block.retained]
                self._names: Names = results[0].names
                del results
                advance(blocks[-1].stop - blocks[0].start)
        self._totals, self._retained = totals[0], _joined(retained)
        return streams

    def _rounds(self, most: int) -> Iterator[list[slice]]:
        """The blocks between two narrowings. Each round has about three times all before it."""
        n, step, done = self._source.n, self._source.step, 0
        while done < n:
            stop = min(done + step * int(np.clip(3 * done // step, 2, most)), n)
            yield [slice(first, min(first + step, stop)) for first in range(done, stop, step)]
            done = stop


def _joined(blocks: list[Outcomes]) -> Outcomes:
    weights = [block.weights for block in blocks if block.weights is not None]
    losses = np.concatenate([np.empty(0), *(block.losses for block in blocks)])
    return Outcomes(losses, weights=np.concatenate(weights) if weights else None)
