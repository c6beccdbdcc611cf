"""Observations of which some cells are intervals or missing."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.quadrature import Rows
from fastcopula._runtime import kernels
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.streams import uniforms
from fastcopula._runtime.tables import Column, Table
from fastcopula.copulas.constructions.reflection import Reflected
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.intervals.cells import Cells, Mask
from fastcopula.copulas.intervals.exact import ExactLikelihood
from fastcopula.copulas.intervals.pair import Ends
from fastcopula.copulas.intervals.pairwise import PairwiseLikelihood, StackedPairs, chosen_pairs
from fastcopula.copulas.vine.copula import Vine
from fastcopula.copulas.vine.intervals import vine_terms
from fastcopula.copulas.vine.stepped import steps_of, with_steps
from fastcopula.empirical.censoring import Flags, redrawn_limits
from fastcopula.empirical.gaps import shared_rows
from fastcopula.empirical.kendall import tau_matrix
from fastcopula.empirical.ranking import Ranking, rank
from fastcopula.empirical.spearman import pairwise_rho_matrix
from fastcopula.inference.core.observations import Observations, Sample
from fastcopula.inference.core.recording import Recording, cells_of

FEWEST_SHARED = 20  # rows, for a pair's own estimate


@dataclass(frozen=True, eq=False, kw_only=True)
class IntervalSample(Sample):
    """Weighted rows of cells, whose middles are the `values`.

    With `by_pairs`, the log-likelihood is the sum of those of pairs of variables. `pairs` may say
    which, and how many each stands for. A vine's is always the sum over its edges.
    """

    cells: Cells
    by_pairs: bool = False
    pairs: tuple[Rows, Floats] | None = None

    @property
    def is_pairwise(self) -> bool:
        return self.by_pairs

    @cached_property
    def has_interval_columns(self) -> Mask:
        """Which columns have a cell that is an interval, and not just missing."""
        return np.array([column.any() for column in self.cells.is_interval.T])

    @property
    def has_intervals(self) -> bool:
        return bool(self.has_interval_columns.any())

    @cached_property
    def pairwise(self) -> PairwiseLikelihood:
        pairs, scales = self.pairs or (chosen_pairs(self.cells), None)
        return PairwiseLikelihood(self.cells, self.weights, pairs, scales)

    @cached_property
    def exact(self) -> ExactLikelihood:
        return ExactLikelihood(self.cells, self.weights)

    @cached_property
    def stack(self) -> StackedPairs:
        """The distinct rows of data of two columns."""
        return StackedPairs(self.cells, self.weights, np.array([[0, 1]]))

    @property
    def _likelihood(self) -> PairwiseLikelihood | ExactLikelihood:
        return self.pairwise if self.by_pairs or self.dim == 2 else self.exact

    def loglik(self, copula: Copula) -> float:
        if isinstance(copula, Vine):
            return float(self.weigh(self.terms(copula)).sum())
        if self.dim == 2 and not isinstance(copula._simplified, Reflected):
            return self.stack.total(copula._simplified)
        return self._likelihood.total(copula)

    def terms(self, copula: Copula) -> Floats:
        if isinstance(copula, Vine):
            return vine_terms(copula.edges, self.cells)
        return self._likelihood.terms(copula)

    def with_cells(self, cells: Cells) -> "IntervalSample":
        """Return the sample with other ends of its cells, to be scored in the same way."""
        return IntervalSample(
            self.values, self.weights, cells=cells, by_pairs=self.by_pairs, pairs=self.pairs
        )

    def thinned(self, most: int) -> Sample:
        if self.n <= most:
            return self
        plain, rows = super().thinned(most), slice(None, None, math.ceil(self.n / most))
        pairs = (self.pairwise.pairs, self.pairwise.scales) if self.by_pairs else None
        cells = self.cells.take(rows)
        return IntervalSample(
            plain.values, plain.weights, cells=cells, by_pairs=self.by_pairs, pairs=pairs
        )

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: x for name, x in vars(self).items() if name not in ("pairwise", "exact", "stack")
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class IntervalObservations(IntervalSample, Observations):
    """Cells with the ranks and the recording that they came from, both before any reflection.

    `tau` and `rho` are those of the recorded values, pair by pair. Where there are intervals, they
    serve only as rough guides.
    """

    recording: Recording

    def scored(self, by_pairs: bool, pairs: tuple[Rows, Floats] | None = None) -> Self:
        """Return the same data with the pairwise likelihood, or with the exact one."""
        if by_pairs == self.by_pairs and pairs is None:
            return self
        other = replace(self, by_pairs=by_pairs, pairs=pairs)
        vars(other).update({k: x for k, x in vars(self).items() if k in ("_taus", "shared")})
        return other

    def reflected(self, variables: Sequence[int]) -> Self:
        if not variables:
            return self
        mirror = super().reflected(variables)
        vars(mirror)["cells"] = self.cells.reflected(variables)
        vars(mirror).update({k: x for k, x in vars(self).items() if k in ("_taus", "shared")})
        return mirror

    def select(self, variables: list[int]) -> Self:
        part = super().select(variables)
        vars(part).update(
            cells=self.cells.select(variables),
            recording=self.recording.select(variables),
            by_pairs=self.by_pairs and len(variables) > 2,
            pairs=None,
        )
        return part

    @cached_property
    def shared(self) -> Floats:
        """For each pair of columns, the number of rows that have both."""
        if not self.ranking.has_gaps:
            return np.full((self.dim, self.dim), float(self.n))
        return shared_rows(self.ranking)

    @cached_property
    def _taus(self) -> Floats:
        return tau_matrix(self.ranking, weights=self.weights)

    @cached_property
    def is_estimable(self) -> Mask:
        """Which pairs vary on enough shared rows for their own estimate.

        Less is asked of a column that has few rows with any other.
        """
        best = (self.shared - np.diag(self.shared.diagonal())).max(axis=1)
        enough = np.clip(np.minimum.outer(best, best) / 2, 3, FEWEST_SHARED)
        is_known: Mask = (self.shared >= np.minimum(enough, self.n)) & ~np.isnan(self._taus)
        return is_known & ~np.eye(self.dim, dtype=bool)

    def has_estimate(self, pair: tuple[int, int]) -> bool:
        return bool(self.is_estimable[pair])

    @cached_property
    def pair_n(self) -> float:
        """The harmonic mean over the pairs, since the noise in a matrix is that of 1 / rows."""
        shared = self.shared[self.is_estimable]
        return self.effective_n / self.n / float(np.mean(1 / shared)) if len(shared) else 1.0

    def _completed(self, matrix: Floats) -> Floats:
        """Reflect a matrix of pairwise estimates, and give the pairs without one the mean."""
        matrix = matrix * np.outer(self.signs, self.signs)
        known = matrix[self.is_estimable]
        matrix[~self.is_estimable] = known.mean() if len(known) else 0.0
        np.fill_diagonal(matrix, 1.0)
        return matrix

    @cached_property
    def tau(self) -> Floats:
        return self._completed(self._taus)

    @cached_property
    def rho(self) -> Floats:
        return self._completed(pairwise_rho_matrix(self.ranking, self.weights))

    @cached_property
    def scaled_ranks(self) -> Floats:
        return np.abs(self.values)

    @property
    def _unreflected(self) -> Cells:
        return self.cells.reflected(self.flipped)

    def complete_rows(self) -> tuple[Rows, Observations]:
        """Return the rows without a gap, and those as points that are ranked among themselves."""
        rows = np.flatnonzero((self.ranking.ranks >= 0).all(axis=0))
        weights = None if self.weights is None else self.weights[rows]
        return rows, self.points_of(rows, weights)

    def resampled(self, rows: Rows, weights: Floats) -> Observations:
        cells = self._unreflected.take(rows)
        given = {} if self.is_estimated else dict(enumerate(_recorded_points(cells)))
        ranking, recording = self.ranking.take(rows), self.recording.take(rows)
        return self._like(ranking, recording, weights / weights.mean(), given)

    def redrawn(self, copula: Copula, key: int) -> Observations:
        """Return a sample of the copula with these weights, ties, gaps and kind of censoring."""
        cells, flags = self._unreflected, {}
        u = self.drawn(with_steps(copula, lambda j: steps_of(self.cells, j)), key)
        for j, own in self.recording.flags.items():
            w = uniforms(kernels.basic.subkey(key, self.dim + j), 0, self.n, 2)
            u[:, j], flags[j] = _censored_anew(u[:, j], cells, j, own, w)
        columns = zip(self.ranking.labels, u.T, self.ranking.ranks < 0, strict=True)
        drawn = rank(Table([Column(*column) for column in columns]), nan_policy="omit")
        recording = Recording(self.recording.is_grouped, flags)
        if not self.is_estimated:
            return self._like(
                drawn, recording, self.weights, {j: (x, x) for j, x in enumerate(u.T)}
            )
        ranking = drawn.with_ties_of(self.ranking)
        if flags and ranking is not drawn:  # those columns have their ties already
            ranking.ranks[list(flags)] = drawn.ranks[list(flags)]
            ranking = replace(ranking, tied=ranking.tied | drawn.tied)
        return self._like(ranking, recording, self.weights, {})

    def _like(
        self, ranking: Ranking, recording: Recording, weights: Any, given: Mapping[int, Ends]
    ) -> Observations:
        cells = cells_of(ranking, recording, weights, given)
        return replace(
            self,
            values=signed.probability(cells.middle()) * self.signs,
            weights=weights,
            ranking=ranking,
            cells=cells.reflected(self.flipped),
            recording=recording,
        )


def _recorded_points(cells: Cells) -> list[Ends]:
    """Return each column's points, with a censored value at its limit."""
    points = np.where(cells.upper == signed.ONE, cells.lower, cells.upper)
    return [(column, column) for column in points.T]


def _censored_anew(
    u: Floats, cells: Cells, j: int, flags: Flags, w: Floats
) -> tuple[Floats, Flags]:
    """Return what would be recorded of new values of column j, with limits like the data's."""
    lower, upper = (signed.probability(ends[:, j]) for ends in (cells.lower, cells.upper))
    if (steps := signed.probability(steps_of(cells, j))).size:
        k = np.searchsorted(steps[1], u).clip(max=steps.shape[1] - 1)
        u = np.where((steps[0, k] < u) & (u <= steps[1, k]), steps.mean(axis=0)[k], u)
    exact = np.where((flags == 0) & ~cells.is_missing[:, j], (lower + upper) / 2, np.nan)
    caps = redrawn_limits(
        np.where(flags > 0, lower, np.nan_to_num(exact, nan=-1)), flags > 0, w[:, 0]
    )
    floors = -redrawn_limits(
        np.where(flags < 0, -upper, np.nan_to_num(-exact, nan=-2)), flags < 0, w[:, 1]
    )
    found = np.where(u >= caps, 1, np.where(u <= floors, -1, 0)).astype(np.int8)
    return np.where(found > 0, caps, np.where(found < 0, floors, u)), found
