"""Data made ready for fitting. They are ranked once, however many families are tried."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fastcopula._numerics.quadrature import Rows
from fastcopula._runtime.arrays import Points
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import row_chunks, run
from fastcopula.copulas.core.batches import map_rows, run_in_chunks
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.evaluation import logpdf_hook
from fastcopula.copulas.core.parametric import Expansion
from fastcopula.empirical.kendall import tau_matrix
from fastcopula.empirical.ranking import Ranking, rank_array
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
    def has_intervals(self) -> bool:
        """Whether any cell is an interval that is not just missing."""
        return False

    @property
    def is_pairwise(self) -> bool:
        """Whether the log-likelihood is a sum over pairs of variables."""
        return False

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

    def expansion(self, kernel: Expansion, theta: float) -> tuple[float, float, float]:
        """Return a pair's log-likelihood of points, and its first two derivatives in theta."""
        if self.values.size <= 2 * _ONE_CHUNK:
            return kernel(theta, self.values, self.weights)

        def part(rows: slice) -> tuple[float, float, float]:
            weights = None if self.weights is None else self.weights[rows]
            return kernel(theta, self.values[rows], weights)

        parts = run(part, row_chunks(self.n, 2, values=2 * _ONE_CHUNK), work=self.values.size)
        value, slope, bend = map(sum, zip(*parts, strict=True))
        return value, slope, bend

    def terms(self, copula: Copula) -> Floats:
        """Return each row's log-likelihood, without its weight."""
        return map_rows(copula._simplified, copula._simplified._logpdf, self.values)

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

    @property
    def pair_n(self) -> float:
        """The effective number of rows that a typical pair of columns has."""
        return self.effective_n

    def has_estimate(self, pair: tuple[int, int]) -> bool:
        """Return whether two columns share enough rows for an estimate of their own."""
        return True

    @cached_property
    def largest_tie(self) -> tuple[str, int]:
        return self.ranking.largest_tie()

    def reflected(self, variables: Sequence[int]) -> Self:
        if not variables:
            return self
        flips = np.ones(self.dim)
        flips[list(variables)] = -1
        values = -self.values
        if self.dim > 2:
            values *= -flips
        elif len(variables) == 1:  # NumPy is slow along rows as short as these
            values[:, 1 - variables[0]] = self.values[:, 1 - variables[0]]
        mirror = replace(self, values=values, signs=self.signs * flips)
        if self.has_tau:
            vars(mirror)["tau"] = self.tau * flips * flips[:, None]
        return mirror

    def select(self, variables: list[int]) -> Self:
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

    def points_of(self, rows: Rows, weights: Floats | None) -> "Observations":
        """Return some rows as points, with these weights. Estimated margins are ranked anew."""
        weights = None if weights is None else weights / weights.mean()
        ranking, values = self.ranking.take(rows), self.values[rows]
        if self.is_estimated:
            values = scores(ranking, weights=weights) * self.signs
        facts = self.is_ranked, self.signs, self.names, self.has_fitted_margins
        return Observations(values, weights, ranking, *facts)

    def resampled(self, rows: Rows, weights: Floats) -> "Observations":
        """Return the data that these rows would be on their own, with these weights."""
        return self.points_of(rows, weights)

    def drawn(self, copula: Copula, key: int) -> Floats:
        """Return as many rows of the copula, with the data's reflection undone."""
        u = np.empty_like(self.values)
        sampler = copula._simplified
        run_in_chunks(sampler, lambda rows: sampler._sample(key, rows.start, u[rows]), self.n)
        if self.flipped:
            u = np.where(self.signs < 0, 1 - u, u).clip(max=1 - 2**-53)
        return u

    def redrawn(self, copula: Copula, key: int) -> "Observations":
        """A sample of the copula with the size, ties and weights of this one."""
        ranking = rank_array(u := self.drawn(copula, key))
        if self.is_estimated:
            ranking = ranking.with_ties_of(self.ranking)
            u = scores(ranking, weights=self.weights)
        return replace(self, values=u * self.signs, ranking=ranking)


def mean_over_pairs(matrix: Floats) -> float:
    if len(matrix) == 2:
        return float(matrix[0, 1])
    return float(np.triu(matrix, 1).sum()) / math.comb(len(matrix), 2)
