"""The conditional values that a vine's selection carries from tree to tree."""

from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.tables import Column, Table
from fastcopula.copulas.constructions.pair_copula import PairCopula, within_range
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.intervals.cells import halfway
from fastcopula.copulas.intervals.pair import Ends, pair_terms
from fastcopula.copulas.vine.intervals import columns_of, conditioned, side_by_side, unknown_cells
from fastcopula.copulas.vine.structure import Link
from fastcopula.empirical.gaps import shared_rows
from fastcopula.empirical.kendall import tau_matrix
from fastcopula.empirical.ranking import Ranking, rank, rank_array
from fastcopula.inference.core.intervals import FEWEST_SHARED, IntervalObservations
from fastcopula.inference.core.observations import Observations
from fastcopula.inference.core.recording import Recording

Values = TypeVar("Values")


class Columns(ABC, Generic[Values]):
    """How one kind of data passes through the edges. Each variable's values have one form."""

    cost = 4  # of fitting an edge, for each row

    def __init__(self, data: Observations) -> None:
        self._data, self.n = data, data.n

    @abstractmethod
    def start(self) -> list[Values]:
        """Return the variables' own values."""

    @abstractmethod
    def ranked(self, columns: list[Values]) -> Ranking: ...

    @abstractmethod
    def taus(self, ranking: Ranking) -> Floats:
        """Return the matrix of taus. A pair that has none counts as independent."""

    @abstractmethod
    def pair(self, link: Link, u: Values, v: Values, ranking: Ranking) -> Observations | None:
        """Return the data of an edge, or None if it has too few rows."""

    @abstractmethod
    def through(
        self, link: Link, copula: Copula, u: Values, v: Values, goes_on: bool
    ) -> tuple[float, tuple[Values, Values]]:
        """Return an edge's log-likelihood, and each variable given the other if that is needed."""

    def discrete(self) -> list[int]:
        """Return the variables whose own values are intervals."""
        return []


def columns_for(data: Observations) -> Columns[Any]:
    return _Cells(data) if isinstance(data, IntervalObservations) else _Points(data)


class _Points(Columns[Floats]):
    def start(self) -> list[Floats]:
        return list(self._data.values.T.copy())

    def ranked(self, columns: list[Floats]) -> Ranking:
        return rank_array(_keys(np.array(columns)).T)

    def taus(self, ranking: Ranking) -> Floats:
        return np.nan_to_num(tau_matrix(ranking, weights=self._data.weights), copy=False)

    def pair(self, link: Link, u: Floats, v: Floats, ranking: Ranking) -> Observations:
        values = within_range(np.column_stack([u, v]))
        return Observations(values, self._data.weights, ranking, False, np.ones(2))

    def through(
        self, link: Link, copula: Copula, u: Floats, v: Floats, goes_on: bool
    ) -> tuple[float, tuple[Floats, Floats]]:
        logs = np.zeros(len(u))
        found = PairCopula(copula).hfuncs(u, v, logs, (goes_on, goes_on))
        return len(u) * self._data.mean(logs), found


class _Cells(Columns[Ends]):
    """Cells, which are ranked by their middles. An edge is fitted to the rows that it has."""

    cost = 40
    _data: IntervalObservations

    def __init__(self, data: IntervalObservations) -> None:
        super().__init__(data)
        self._is_unknown = unknown_cells(data.cells)
        self._fewest = min(FEWEST_SHARED, data.pair_n / 2)

    def start(self) -> list[Ends]:
        return columns_of(self._data.cells)

    def ranked(self, columns: list[Ends]) -> Ranking:
        lower, upper = np.array(columns).swapaxes(0, 1)
        keys = _keys(halfway(lower, upper))
        keys[(lower == ZERO) & (upper == ONE)] = np.nan
        return rank(Table([Column("", column) for column in keys]), nan_policy="omit")

    def taus(self, ranking: Ranking) -> Floats:
        matrix = np.nan_to_num(tau_matrix(ranking, weights=self._data.weights), copy=False)
        return matrix * (shared_rows(ranking) >= self._fewest) if ranking.has_gaps else matrix

    def pair(self, link: Link, u: Ends, v: Ends, ranking: Ranking) -> Observations | None:
        cells = side_by_side(u, v) if link.given else self._data.cells.select([link.i, link.j])
        weights = self._data.weights
        if ranking.has_gaps:
            if len(rows := np.flatnonzero((ranking.ranks >= 0).all(axis=0))) < self._fewest:
                return None
            cells, weights = cells.take(rows), None if weights is None else weights[rows]
        if cells.is_point.all():
            return Observations(cells.upper, weights, ranking, False, np.ones(2))
        facts: Any = signed.probability(cells.middle()), weights, ranking, False, np.ones(2)
        return IntervalObservations(*facts, cells=cells, recording=Recording(np.ones(2, bool)))

    def through(
        self, link: Link, copula: Copula, u: Ends, v: Ends, goes_on: bool
    ) -> tuple[float, tuple[Ends, Ends]]:
        logs = pair_terms(PairCopula(copula), side_by_side(u, v))
        if goes_on:
            swapped, is_unknown = copula._simplified._swapped, self._is_unknown
            u, v = (
                conditioned(swapped, v, u, is_unknown[link.j]),
                conditioned(copula, u, v, is_unknown[link.i]),
            )
        return self._data.n * self._data.mean(logs), (u, v)

    def discrete(self) -> list[int]:
        return np.flatnonzero(self._data.recording.is_grouped).tolist()


def _keys(x: Floats) -> Floats:
    """Return numbers that rise with the probability, and keep the digits of both tails."""
    size = np.abs(x)
    tail = np.maximum(np.minimum(size, 1 - size), 5e-324)
    key = np.where(size > 1, 1e170 * size, 1 / np.sqrt(tail))
    is_lower = (x > 0) == ((size <= 0.5) | (size > 1))
    return np.where(is_lower, -key, key)
