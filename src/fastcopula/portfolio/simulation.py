"""The simulation behind `risk`: blocks of scenarios, reduced to figures as they come."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np

from fastcopula._runtime.arrays import as_floats, check_all
from fastcopula._runtime.by_name import Names, by_name
from fastcopula._runtime.checks import Floats, as_integer
from fastcopula._runtime.progress import progress
from fastcopula._runtime.streams import Seed, stream_key
from fastcopula._runtime.threads import row_chunks, run
from fastcopula._runtime.warning import warn
from fastcopula.portfolio.joint import Joint, Scenarios, scenarios_of
from fastcopula.portfolio.losses import Loss, as_loss
from fastcopula.portfolio.reliability import LARGEST_KEPT, doubts
from fastcopula.portfolio.streaming_quantile import (
    Above,
    Band,
    StreamingQuantile,
    Within,
    room_around,
    split,
)

MAX_SCENARIOS = 10**11

_JUDGED_SCENARIOS = 1 << 21  # the first so many show how heavy the tail of the loss is
_FEW_VALUES = 1 << 21  # memory that is not worth a second pass to save


class Block(NamedTuple):
    """What one block of scenarios adds to a simulation."""

    splits: list[tuple[Above, Within]]  # one for each band
    largest: Floats  # its greatest losses, where the tail is judged by those
    names: Names  # of the parts that a loss function returned


class _Figures(NamedTuple):
    """The results at one level."""

    var: float
    es: float
    var_stderr: float
    es_stderr: float
    parts: Floats


Execute: TypeAlias = Callable[["Simulation", list[Band], list[slice]], list[Block]]


def on_threads(simulation: "Simulation", bands: list[Band], blocks: list[slice]) -> list[Block]:
    is_shared = not simulation.scenarios.joint.copula._simplified._calls_python
    return run(partial(simulation.block, bands), blocks, work=math.inf if is_shared else 0)


@dataclass(frozen=True)
class Simulation:
    """The blocks and the order of sums are fixed, so the result is the same wherever they run."""

    scenarios: Scenarios
    loss: Loss
    levels: Floats
    n: int
    key: int

    @classmethod
    def checked(
        cls, joint: Joint, loss: Any, levels: Any, n: int, rng: Seed, method: str, given: Any
    ) -> "Simulation":
        if not isinstance(joint, Joint):
            raise TypeError(f"joint must be an fc.Joint, not {type(joint).__name__}")
        scenarios = scenarios_of(joint, method, {} if given is None else given)
        n, _ = scenarios.source.check_rows(as_integer(n, "n", low=1, high=MAX_SCENARIOS), 0)
        loss, levels = as_loss(loss, joint), _as_levels(levels)
        scenarios.prepare(n)
        return cls(scenarios, loss, levels, n, stream_key(rng))

    def block(self, bands: list[Band], rows: slice) -> Block:
        x = np.empty((rows.stop - rows.start, self.scenarios.joint.dim))
        self.scenarios.fill(self.key, rows.start, x)
        losses, parts, names = self.loss(x)
        if not np.isfinite(losses).all():
            row = int(np.isfinite(losses).argmin())
            raise ValueError(f"the loss in scenario {rows.start + row:,} is {losses[row]}")
        is_plain = self.loss.exposures is not None and self.scenarios.source.condition is None
        is_judged = not is_plain and rows.start < _JUDGED_SCENARIOS
        largest = _largest(losses, LARGEST_KEPT) if is_judged else np.empty(0)
        return Block([split(band, losses, parts) for band in bands], largest, names)

    def run(self, execute: Execute) -> dict[str, Any]:
        """Return the fields of a `Risk`, and issue its warnings."""
        passes = _Passes(self, execute)
        figures = passes.figures()
        var, es, var_stderr, es_stderr, parts = map(np.array, zip(*figures, strict=True))
        largest = np.sort(_largest(passes.largest, self.n // 20))
        messages = list(doubts(self.scenarios, self.loss, self.levels, largest))
        if np.isnan(var_stderr).any():
            level = self.levels.max()
            messages.append(
                f"none of the {self.n:,} scenarios lies beyond the VaR at level {level}, so it and "
                f"the ES are just the largest loss; raise n far above {1 / (1 - level):,.0f}"
            )
        for message in messages:
            warn(message)
        names = passes.names
        if self.loss.exposures is not None:
            parts, names = parts * self.loss.exposures, self.scenarios.joint.names
        return {
            "levels": self.levels,
            "n": self.n,
            "var": var,
            "es": es,
            "var_stderr": var_stderr,
            "es_stderr": es_stderr,
            "contributions": by_name(parts, names) if parts.size else None,
            "names": names,
            "warnings": tuple(messages),
        }


class _Passes:
    """Runs through a simulation's scenarios: once, unless that would take too much memory.

    In one pass, each level keeps the parts of all scenarios near its VaR. With many levels and many
    variables, a first pass finds each VaR from the losses alone, and a second adds up the parts.
    """

    def __init__(self, simulation: Simulation, execute: Execute) -> None:
        self._execute = partial(execute, simulation)
        self._n, self._dim = simulation.n, simulation.scenarios.joint.dim
        self._levels: list[float] = simulation.levels.tolist()
        self._step = row_chunks(1 << 17, self._dim, values=1 << 17)[0].stop
        self.largest, self.names = np.empty(0), cast("Names", None)

    def figures(self) -> list[_Figures]:
        kept = sum(max(2 * self._step, 8 * room_around(level, self._n)) for level in self._levels)
        if len(self._levels) == 1 or 3 * kept < max(self._n, _FEW_VALUES / self._dim):
            return self._locate([[level] for level in self._levels], Band())
        figures = self._locate([self._levels], Band(has_parts=False))
        bands = [Band(each.var, each.var) for each in figures]
        # A block gives two rows of parts for each level, and a round's are held at once.
        quantiles = self._pass(bands, most=max(self._n // (32 * len(bands)), 2))
        return [
            each._replace(parts=_parts_of_es(quantile, 0, _tail_mass(level, self._n)))
            for each, quantile, level in zip(figures, quantiles, self._levels, strict=True)
        ]

    def _locate(self, groups: list[list[float]], band: Band) -> list[_Figures]:
        """Keep one band for each group of levels. If a VaR leaves it, run again and keep all."""
        for narrowed_to in groups, None:
            quantiles = self._pass([band] * len(groups), narrowed_to=narrowed_to)
            figures = [
                _figures(quantile, level, self._n)
                for quantile, group in zip(quantiles, groups, strict=True)
                for level in group
            ]
            if all(figures):
                break
        return cast("list[_Figures]", figures)

    def _pass(
        self, bands: list[Band], *, narrowed_to: list[list[float]] | None = None, most: int = 4096
    ) -> list[StreamingQuantile]:
        quantiles, self.largest = [StreamingQuantile(band) for band in bands], np.empty(0)
        with progress(self._n, "scenarios") as advance:
            for blocks in self._rounds(min(most, 4096)):
                results = self._execute([quantile.band for quantile in quantiles], blocks)
                for k, quantile in enumerate(quantiles):
                    quantile.add([block.splits[k] for block in results])
                    if narrowed_to:
                        quantile.narrow(min(narrowed_to[k]), max(narrowed_to[k]), blocks[-1].stop)
                found = np.concatenate([self.largest, *(block.largest for block in results)])
                self.largest, self.names = _largest(found, LARGEST_KEPT), results[0].names
                del results
                advance(blocks[-1].stop - blocks[0].start)
        return quantiles

    def _rounds(self, most: int) -> Iterator[list[slice]]:
        """The blocks between two narrowings. Each round has about three times all before it."""
        step, done = self._step, 0
        while done < self._n:
            stop = min(done + step * int(np.clip(3 * done // step, 2, most)), self._n)
            yield [slice(first, min(first + step, stop)) for first in range(done, stop, step)]
            done = stop


def _largest(losses: Floats, count: int) -> Floats:
    """Return the greatest so many losses, in any order."""
    cut = max(len(losses) - count, 0)
    return np.partition(losses, cut - 1)[cut:].copy() if cut else losses


def _tail_mass(level: float, n: int) -> float:
    # Levels are read as the decimals they were written as: in doubles, 0.07 * 100 exceeds 7.
    return float(n - Fraction(repr(level)) * n)


def _parts_of_es(quantile: StreamingQuantile, place: int, mass: float) -> Floats:
    """Return each part's mean over the worst `mass` scenarios, the last of which are at `place`."""
    _, counts, parts = quantile.within
    if place >= len(counts):
        raise ValueError(
            "the loss function gave other losses for the same scenarios; with this many levels it "
            "is called twice, so it must not draw random numbers. Use fewer levels"
        )
    above = quantile.beyond(place)
    shares: Floats = (above.parts + (mass - above.number) * parts[place] / counts[place]) / mass
    return shares


def _figures(quantile: StreamingQuantile, level: float, n: int) -> _Figures | None:
    """Return the results at one level, or None if VaR has left the kept band."""
    losses, mass = quantile.within.losses, _tail_mass(level, n)
    rank, spread = math.ceil(Fraction(repr(level)) * n), math.sqrt(n * level * (1 - level))
    reach = math.ceil(2 * spread)
    ranks = max(rank - reach, 1), rank, min(rank + reach, n)
    first, place, last = (quantile.place(k, n) for k in ranks)
    if first < 0 or last >= len(losses):
        return None
    above = quantile.beyond(place)
    # The rank of the true quantile is binomial, and ES is a mean of excesses over VaR.
    var_stderr = es_stderr = math.nan
    if rank < n:
        var_stderr = spread * (losses[last] - losses[first]) / (ranks[2] - ranks[0])
        es_stderr = math.sqrt(max(above.squares - above.excess**2 / n, 0)) / mass
    es = losses[place] + above.excess / mass
    return _Figures(losses[place], es, var_stderr, es_stderr, _parts_of_es(quantile, place, mass))


def _as_levels(levels: Any) -> Floats:
    array = np.array(as_floats(levels, "levels"), ndmin=1)
    if array.ndim != 1 or not len(array):
        raise ValueError(f"levels must be one or more numbers, but has shape {array.shape}")
    rule = "it must lie strictly between 0 and 1, as in 0.99"
    check_all((array > 0) & (array < 1), array, "levels", rule)
    return array
