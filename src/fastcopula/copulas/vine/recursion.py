"""The recursion of h-functions that takes a block of rows through a vine, variable by variable."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.signed import ZERO
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.constructions.pair_copula import PairCopula, within_range
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.rectangles import widths
from fastcopula.copulas.vine.structure import Link

_MOST_TABLES = 2000  # t edges with tables, at about 100 kB each
_WORKING_SET = 1 << 19  # values

Slot = tuple[int, int]  # a variable, and those that its cdf is conditional on


class Transform(Protocol):
    def __call__(self, values: Floats, logs: Floats | None = None, /) -> Floats:
        """Return a variable's conditional cdf, and add its conditional log-density to `logs`."""


class _Step(NamedTuple):
    """An edge, turned so that its second variable is the later one."""

    pair: PairCopula
    other: Slot
    other_next: Slot
    own_next: Slot


class HFunctionRecursion:
    """A vine's edges, sorted for one order of its variables."""

    def __init__(self, edges: Sequence[tuple[Link, Copula]], order: Sequence[int]) -> None:
        """Sort the edges, which come tree by tree, by their later variable in `order`."""
        places = {j: place for place, j in enumerate(order)}
        tabulate = len({getattr(copula, "df", None) for _, copula in edges}) <= _MOST_TABLES
        self._steps: dict[int, list[_Step]] = {j: [] for j in order}
        for link, copula in edges:
            i, j, given = link
            if places[i] > places[j]:
                i, j, copula = j, i, copula._simplified._swapped
            pair = PairCopula(copula, tabulate=tabulate)
            step = _Step(pair, (i, given), (i, given | 1 << j), (j, given | 1 << i))
            self._steps[j].append(step)
        self._last_use = {step.other: j for j in order for step in self._steps[j]}
        held = most = 0
        for j, steps in self._steps.items():
            made = [(j, 0), *(slot for step in steps for slot in (step.other_next, step.own_next))]
            held += sum(slot in self._last_use for slot in made)
            most = max(most, held)
            held -= sum(self._last_use[step.other] == j for step in steps)
        # Between short calls, threads would spend their time waiting for the GIL.
        is_quick = all(step.pair.is_quick for steps in self._steps.values() for step in steps)
        blocks = _WORKING_SET / (most + 2 * len(order)) / 128
        self.rows = 128 * int(np.clip(blocks, 2, 128 if is_quick else 32))

    def _keep(self, known: dict[Slot, Floats], slot: Slot, values: Floats) -> None:
        if slot in self._last_use:
            known[slot] = values

    def _others(self, known: dict[Slot, Floats], j: int) -> list[Floats]:
        """The conditional values that variable j's edges take, which are let go once used up."""
        slots = (step.other for step in self._steps[j])
        return [known.pop(slot) if self._last_use[slot] == j else known[slot] for slot in slots]

    def logpdf(self, u: Floats) -> Floats:
        logs = np.zeros(len(u))
        self._forward(u, logs, None)
        return logs

    def rosenblatt(self, u: Floats) -> Floats:
        w = np.empty_like(u)
        self._forward(u, None, w)
        return within_range(w)

    def _forward(self, u: Floats, logs: Floats | None, w: Floats | None) -> None:
        known: dict[Slot, Floats] = {}
        for j, steps in self._steps.items():
            own = u[:, j].copy()
            self._keep(known, (j, 0), own)
            for step, other in zip(steps, self._others(known, j), strict=True):
                goes_on = w is not None or step is not steps[-1] or step.own_next in self._last_use
                wanted = step.other_next in self._last_use, goes_on
                other, own = step.pair.hfuncs(other, own, logs, wanted)
                self._keep(known, step.other_next, other)
                self._keep(known, step.own_next, own)
            if w is not None:
                w[:, j] = own

    def draw(self, choose: Callable[[int, Transform], Floats]) -> Iterator[tuple[int, Floats]]:
        """Yield each variable in turn, with its values.

        choose(j, cdf) gives variable j's conditional probabilities. It may call cdf, the
        variable's conditional distribution given those before it.
        """
        known: dict[Slot, Floats] = {}
        for j, steps in self._steps.items():
            chain = list(zip(steps, self._others(known, j), strict=True))
            own = choose(j, partial(_conditional_cdf, chain))
            for step, other in reversed(chain):
                self._keep(known, step.own_next, own)
                if step.other_next in self._last_use:
                    own, known[step.other_next] = step.pair.hinv_and_hfunc(other, own)
                else:
                    own = step.pair.hinv(other, own)
            self._keep(known, (j, 0), own)
            yield j, own

    def inverse_rosenblatt(self, w: Floats, held: int = 0) -> Floats:
        """Invert the transform. The first `held` columns are values, and must start the order."""

        def choose(j: int, cdf: Transform) -> Floats:
            return cdf(w[:, j].copy()) if j < held else w[:, j].copy()

        u = np.empty_like(w)
        for j, values in self.draw(choose):
            u[:, j] = values
        return within_range(u)

    def weighted_draws(self, lower: Floats, upper: Floats, w: Floats) -> tuple[Floats, Floats]:
        """Draw each variable within its cell, given those before it. See `_weighted_draws`."""
        u, logs, n = np.empty((len(w), len(lower))), np.zeros(len(w)), len(w)
        columns = np.cumsum(lower != upper) - 1

        @np.errstate(divide="ignore")
        def choose(j: int, cdf: Transform) -> Floats:
            if lower[j] == upper[j]:
                return cdf(np.full(n, upper[j]), logs)
            low, high = (
                np.full(n, end) if abs(end) == ZERO else within_range(cdf(np.full(n, end)))
                for end in (lower[j], upper[j])
            )
            logs[:] += np.log(widths(low, high))
            return signed.at_share(low, high, w[:, columns[j]])

        for j, values in self.draw(choose):
            u[:, j] = upper[j] if lower[j] == upper[j] else values
        return within_range(u), logs


def _conditional_cdf(
    chain: list[tuple[_Step, Floats]], own: Floats, logs: Floats | None = None
) -> Floats:
    for step, other in chain:
        own = step.pair.hfuncs(other, own, logs, (False, True))[1]
    return own
