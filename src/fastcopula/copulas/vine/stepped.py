"""The copula that a vine of discrete variables has once their margins are known.

Each variable is drawn given the cells of those before it, not given their uniforms. So samples,
probabilities and stress scenarios all follow the likelihood of intervals.py.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.constructions.pair_copula import PairCopula, within_range
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.intervals.cells import Cells, without_thin
from fastcopula.copulas.intervals.pair import (
    Ends,
    cdf_given,
    cells_given,
    pair_terms,
    quantile_given,
)
from fastcopula.copulas.vine.copula import Vine
from fastcopula.copulas.vine.edge import Edge
from fastcopula.copulas.vine.intervals import side_by_side
from fastcopula.copulas.vine.recursion import HFunctionRecursion, Slot, Transform
from fastcopula.copulas.vine.structure import Link

_Chain = list[tuple[PairCopula, Ends]]  # a variable's edges, with the cells of their other ones


class SteppedVine(Vine):
    """A vine with the steps of its discrete variables' cdfs.

    `steps` has for each such variable a (2, k) array: the ends of its intervals, in rising order.
    """

    _steps: dict[int, Floats]

    def __init__(
        self, edges: Iterable[Edge], order: Iterable[int], steps: Iterable[tuple[int, Floats]]
    ) -> None:
        self._set(_steps=dict(steps))
        super().__init__(edges, order=order, discrete=self._steps)

    def _arguments(self) -> dict[str, Any]:
        return {"edges": list(self.edges), "order": self.order, "steps": list(self._steps.items())}

    def _renumbered(self, edges: Iterable[Edge], order: list[int], kept: list[int]) -> Vine:
        steps = ((k, self._steps[j]) for k, j in enumerate(kept) if j in self._steps)
        return SteppedVine(edges, order, steps)

    def _new_recursion(self, order: Sequence[int]) -> HFunctionRecursion:
        return _CellRecursion([(e._link, e.copula) for e in self.edges], order, self._steps)


def steps_of(cells: Cells, j: int) -> Floats:
    """Return the distinct intervals of a variable's own values, as two rows in rising order."""
    is_step = cells.is_interval[:, j]
    if cells.is_censored is not None:
        is_step &= ~cells.is_censored[:, j]
    lower, upper = cells.lower[is_step, j], cells.upper[is_step, j]
    firsts = np.unique(signed.logit(lower), return_index=True)[1]
    return np.array([lower[firsts], upper[firsts]])


def with_steps(copula: Copula, find_steps: Callable[[int], Floats]) -> Copula:
    """Return the copula to sample from, given a function from a variable to its steps."""
    if not (isinstance(copula, Vine) and copula.discrete and copula._simplified is copula):
        return copula
    steps = ((j, find_steps(j)) for j in copula.discrete)
    return SteppedVine(copula.edges, copula.order, steps).with_names(copula.names)


class _CellRecursion(HFunctionRecursion):
    """The recursion in which the variables before each one count by their cells alone."""

    def __init__(
        self,
        edges: Sequence[tuple[Link, Copula]],
        order: Sequence[int],
        steps: Mapping[int, Floats],
    ) -> None:
        super().__init__(edges, order)
        self._ends = {j: (ends, signed.logit(ends)) for j, ends in steps.items() if ends.size}

    def _chain(self, known: dict[Slot, Any], j: int) -> _Chain:
        others: list[Any] = self._others(known, j)
        return [(step.pair, other) for step, other in zip(self._steps[j], others, strict=True)]

    def _cells(self, j: int, u: Floats) -> Ends:
        if j not in self._ends:
            return u, u
        (lower, upper), (starts, stops) = self._ends[j]
        places = signed.logit(u)
        k = np.searchsorted(stops, places).clip(max=len(stops) - 1)
        is_inside = (starts[k] <= places) & (places <= stops[k])
        return without_thin(np.where(is_inside, lower[k], u), np.where(is_inside, upper[k], u))

    def _pass_on(self, known: dict[Slot, Any], j: int, chain: _Chain, u: Floats) -> None:
        """Keep the conditional cells that later variables need, now that this one is known."""
        own: Any = self._cells(j, u)
        self._keep(known, (j, 0), own)
        for step, (pair, other) in zip(self._steps[j], chain, strict=True):
            if step.other_next in self._last_use:
                known[step.other_next] = cells_given(pair.swapped(), own, other)
            if step is not self._steps[j][-1] or step.own_next in self._last_use:
                own = cells_given(pair, other, own)
                self._keep(known, step.own_next, own)

    def _forward(self, u: Floats, logs: Floats | None, w: Floats | None) -> None:
        known: dict[Slot, Any] = {}
        for j in self._steps:
            chain, own = self._chain(known, j), within_range(u[:, j].copy())
            self._pass_on(known, j, chain, own)
            own = _conditional_cdf(chain, own, logs)
            if w is not None:
                w[:, j] = own

    def draw(self, choose: Callable[[int, Transform], Floats]) -> Iterator[tuple[int, Floats]]:
        known: dict[Slot, Any] = {}
        for j in self._steps:
            chain = self._chain(known, j)
            own = within_range(choose(j, partial(_conditional_cdf, chain)))
            for pair, other in reversed(chain):
                own = quantile_given(pair, other, own)
            self._pass_on(known, j, chain, own)
            yield j, own


def _conditional_cdf(chain: _Chain, own: Floats, logs: Floats | None = None) -> Floats:
    for pair, other in chain:
        if logs is not None:
            logs += pair_terms(pair, side_by_side(other, (own, own)))
        own = cdf_given(pair, other, own)
    return own
