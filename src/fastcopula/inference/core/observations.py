"""Data made ready for fitting. They are ranked once, however many families are tried."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastcopula._runtime.arrays import Points, as_weights
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats, check_flag
from fastcopula._runtime.frames import together
from fastcopula._runtime.tables import Column, Table, read_table
from fastcopula.copulas.core.batches import run_in_chunks
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.evaluation import logpdf_hook
from fastcopula.empirical.kendall import tau_matrix
from fastcopula.empirical.ranking import Ranking, check_rows, rank, rank_array
from fastcopula.empirical.scores import scores
from fastcopula.empirical.spearman import rho_matrix

_ONE_CHUNK = 1 << 14  # values, below which a search feels the cost of splitting them


@dataclass(frozen=True, eq=False)
class Sample:
    """Signed probabilities, with weights of mean 1 or none."""

    values: Floats
    weights: Floats | None

    @property
    def n(self) -> int:
        return len(self.values)

    @property
    def dim(self) -> int:
        return int(self.values.shape[1])

    @property
    def effective_n(self) -> float:
        """Kish's effective sample size: as many rows of equal weight would be as precise."""
        return float(self.n if self.weights is None else self.n / np.square(self.weights).mean())

    @property
    def points(self) -> Points:
        return Points(self.values, single=False, on_edge=False)

    def weigh(self, terms: Floats, rows: slice = slice(None)) -> Floats:
        return terms if self.weights is None else terms * self.weights[rows]

    def mean(self, terms: Floats) -> float:
        return float(self.weigh(terms).sum()) / self.n

    def loglik(self, copula: Copula) -> float:
        simplified = copula._simplified
        if self.values.size <= _ONE_CHUNK and simplified._row_cost == 1:
            return float(self.weigh(simplified._logpdf(self.values)).sum())
        log_density = logpdf_hook(copula, self.points)

        def part(rows: slice) -> float:
            return float(self.weigh(log_density(self.values[rows]), rows).sum())

        return math.fsum(run_in_chunks(simplified, part, self.n))

    def thinned(self, most: int) -> "Sample":
        step = math.ceil(self.n / most)
        weights = None if self.weights is None else self.weights[::step]
        return Sample(
            self.values[::step].copy(), None if weights is None else weights / weights.mean()
        )


@dataclass(frozen=True, eq=False)
class Observations(Sample):
    """Pseudo-observations, with the statistics that fits share.

    `values` and the statistics are of the reflected variables; `ranking` is of the original ones.
    """

    ranking: Ranking
    is_ranked: bool  # or else the data were uniform as given
    signs: Floats
    names: tuple[Hashable, ...] | None = None
    has_fitted_margins: bool = False  # whose error is then taken to be that of ranks

    @property
    def is_estimated(self) -> bool:
        return self.is_ranked or self.has_fitted_margins

    @property
    def flipped(self) -> list[int]:
        """The reflected variables."""
        return [j for j, sign in enumerate(self.signs) if sign < 0]

    @cached_property
    def largest_tie(self) -> tuple[str, int]:
        return self.ranking.largest_tie()

    def reflected(self, variables: Sequence[int]) -> "Observations":
        if not variables:
            return self
        flips = np.ones(self.dim)
        flips[list(variables)] = -1
        mirror = replace(self, values=self.values * flips, signs=self.signs * flips)
        if self.has_tau:
            vars(mirror)["tau"] = self.tau * np.outer(flips, flips)
        return mirror

    def select(self, variables: list[int]) -> "Observations":
        """Return some of the variables, without their names."""
        values, ranking = self.values.take(variables, axis=1), self.ranking.select(variables)
        part = replace(
            self, values=values, ranking=ranking, signs=self.signs[variables], names=None
        )
        if self.has_tau:
            vars(part)["tau"] = self.tau[np.ix_(variables, variables)]
        return part

    @property
    def has_tau(self) -> bool:
        """Whether `tau` has been computed."""
        return "tau" in vars(self)

    @cached_property
    def tau(self) -> Floats:
        """The matrix of tau-b."""
        return tau_matrix(self.ranking, weights=self.weights) * np.outer(self.signs, self.signs)

    @cached_property
    def scaled_ranks(self) -> Floats:
        """The pseudo-observations of the variables before any reflection."""
        if self.is_ranked:
            return np.abs(self.values)
        return scores(self.ranking, weights=self.weights)

    @cached_property
    def rho(self) -> Floats:
        return rho_matrix(self.scaled_ranks, self.weights) * np.outer(self.signs, self.signs)

    def concordance(self, method: str) -> Floats:
        return self.rho if method == "irho" else self.tau

    def redrawn(self, copula: Copula, key: int) -> "Observations":
        """A sample of the copula with the size, ties and weights of this one."""
        u = np.empty_like(self.values)
        sampler = copula._simplified
        run_in_chunks(sampler, lambda rows: sampler._sample(key, rows.start, u[rows]), self.n)
        if self.flipped:
            u = np.where(self.signs < 0, 1 - u, u).clip(max=1 - 2**-53)
        ranking = rank_array(u)
        if self.is_estimated:
            ranking = ranking.with_ties_of(self.ranking)
            u = scores(ranking, weights=self.weights)
        return replace(self, values=u * self.signs, ranking=ranking)


def observe(data: Any, *, ranks: bool, weights: Any = None) -> Observations:
    """Check and rank a user's data. Rows of weight zero are left out."""
    check_flag(ranks, "ranks")
    data, weights = together(data, weights)
    table = data if isinstance(data, Table) else read_table(data, "data")
    if table.shape[1] < 2:
        raise ValueError("data has 1 column, but a copula needs at least 2")
    check_rows(table.shape[0])
    table, weights = without_empty_rows(table, weights)
    u = None if ranks else _as_uniform(table)
    ranking = rank(table)
    ranking.check_varies()
    values = scores(ranking, weights=weights) if u is None else u
    return Observations(values, weights, ranking, bool(ranks), np.ones(table.shape[1]), table.names)


def without_empty_rows(table: Table, weights: Any) -> tuple[Table, Floats | None]:
    """The rows of positive weight, and their weights with mean 1."""
    weights = as_weights(weights, table)
    if weights is None or weights.all():
        return table, weights
    kept, note = weights > 0, " (less the rows of weight zero)"
    columns = [
        Column(c.label + note, c.values[kept], None if c.mask is None else c.mask[kept])
        for c in table.columns
    ]
    return Table(columns, table.names), weights[kept] / weights[kept].mean()


def mean_over_pairs(matrix: Floats) -> float:
    if len(matrix) == 2:
        return float(matrix[0, 1])
    return float(np.triu(matrix, 1).sum()) / math.comb(len(matrix), 2)


def _as_uniform(table: Table) -> Floats:
    u = table.to_array()
    outside = (u <= 0) | (u >= 1)
    if outside.any():
        row, j = np.argwhere(outside)[0]
        raise ValueError(
            f"row {row} of {table.columns[j].label} is {u[row, j]}, but with ranks=False all "
            "values must lie strictly inside (0, 1); pass ranks=True for raw data"
        )
    return u
