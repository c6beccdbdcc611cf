"""Tests of the properties of a copula, which need no family."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastcopula._runtime.checks import Floats, warn
from fastcopula._runtime.streams import Seed, stream_key, uniforms
from fastcopula._runtime.threads import row_chunks
from fastcopula.copulas.base import Copula
from fastcopula.empirical.dominance import at_own_rows, probe_rows
from fastcopula.empirical.ranking import Ranking, rank_array
from fastcopula.empirical.scores import break_ties
from fastcopula.inference.multipliers import Process, multiplier_statistics
from fastcopula.inference.observations import observe
from fastcopula.inference.result import Fit
from fastcopula.inference.uncertainty import as_replicates, replicate

_MOST_JOINTLY = 5  # with more variables, too few rows lie below any row


@dataclass(frozen=True, kw_only=True, repr=False)
class HypothesisTest:
    """The outcome of a test. A small p-value speaks against the hypothesis.

    Attributes
    ----------
    hypothesis, method : str
    statistic : float
    pvalue : float
        (1 + the replicates that reach the statistic) / (1 + replicates).
    replicates : int
    fit : Fit or None
        The model that `gof` tested.
    warnings : tuple of str
    """

    hypothesis: str
    method: str
    statistic: float
    pvalue: float
    replicates: int
    fit: Fit[Copula] | None = None
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        lines = [
            f"Test of {self.hypothesis}, by {self.replicates:,} {self.method} replicates",
            f"statistic {self.statistic:.5g}, p-value {self.pvalue:.3g}",
        ]
        return "\n".join([*lines, *(f"Warning: {message}" for message in self.warnings)])


def conclude(statistic: float, replicates: Any, **facts: Any) -> HypothesisTest:
    reached = np.count_nonzero(np.asarray(replicates) >= statistic * (1 - 1e-12))
    pvalue = float(1 + reached) / (1 + len(replicates))
    result = HypothesisTest(statistic=statistic, pvalue=pvalue, replicates=len(replicates), **facts)
    for message in result.warnings:
        warn(message)
    return result


def distance_from_independence(ranking: Ranking, u: Floats | None = None) -> float:
    """The sum over rows of (C_n - the margins' product)^2. These are `u`, or empirical."""
    (n, d), rows = ranking.shape, probe_rows(ranking)
    if d > _MOST_JOINTLY:
        return _distance_by_pairs(ranking.upper_ranks().T / n if u is None else u, u is None)
    margins = ranking.upper_ranks()[:, rows].T / n if u is None else u[rows]
    return n * float(np.square(at_own_rows(ranking).shares() - margins.prod(axis=1)).mean())


def _distance_by_pairs(u: Floats, own_margins: bool) -> float:
    """The sum over pairs of that distance, on a grid. Whole counts make BLAS's order irrelevant."""
    (n, d), levels = u.shape, np.linspace(0.1, 0.9, 5)
    counts = np.zeros((len(levels) * d,) * 2)
    for rows in row_chunks(n, d, values=1 << 18):
        below = (u[rows, :, None] <= levels).reshape(-1, len(counts)).astype(np.float32)
        counts += below.T @ below
    margins = counts.diagonal() / n if own_margins else np.tile(levels, d)
    squares = np.square(counts / n - np.outer(margins, margins)).reshape(d, len(levels), d, -1)
    return float(n * np.triu(squares.mean(axis=(1, 3)), 1).sum())


def sparseness(ranking: Ranking) -> tuple[str, ...]:
    """A warning if most rows have hardly any other row below them."""
    n, d = ranking.shape
    if d <= _MOST_JOINTLY or np.median(at_own_rows(ranking).shares()) * n > 2.5:
        return ()
    return (f"{n:,} rows are too few for an empirical copula of {d} variables to have much power",)


def independence_test(data: Any, *, replicates: int = 1000, rng: Seed = None) -> HypothesisTest:
    """Whether all columns are independent: a Cramer-von Mises test by permutation, exact with ties.

    With more than five columns, the statistic is a sum over all pairs.

    Examples
    --------
    >>> x = np.linspace(-1, 1, 200)  # its square has a tau of zero with it
    >>> fc.independence_test(np.column_stack([x, x**2]), rng=1).pvalue < 0.01
    True
    """
    replicates, ranking = as_replicates(replicates), observe(data, ranks=True).ranking

    def shuffled(key: int) -> float:
        fresh = rank_array(uniforms(key, 0, *ranking.shape))
        return distance_from_independence(fresh.with_ties_of(ranking))

    draws = replicate(shuffled, replicates, stream_key(rng), ranking.ranks.size)
    statistic = distance_from_independence(ranking)
    return conclude(statistic, draws, hypothesis="independence", method="permutation")


def exchangeability_test(data: Any, *, replicates: int = 1000, rng: Seed = None) -> HypothesisTest:
    """Whether the copula is the same in every order of its variables.

    The empirical copula is compared with itself after a swap and after a rotation of the variables,
    which between them give all orders (Genest, Neslehova and Quessy, 2012).

    Examples
    --------
    >>> fc.exchangeability_test(fc.Tawn(5, 0.4, 1).sample(500, rng=1), rng=1).pvalue < 0.01
    True
    """

    def contrasts(ranking: Ranking, limits: NDArray[np.int32]) -> list[_Contrast]:
        d = len(limits)
        orders = {(1, 0, *range(2, d)), (*range(1, d), 0)}
        return [_Contrast(Process(ranking, limits[list(order)])) for order in sorted(orders)]

    return _compare(data, contrasts, "exchangeability", replicates, rng)


def radial_symmetry_test(data: Any, *, replicates: int = 1000, rng: Seed = None) -> HypothesisTest:
    """Whether the copula equals its survival copula, as all elliptical ones do.

    It compares the two empirical copulas (Genest and Neslehova, 2014).

    Examples
    --------
    >>> fc.radial_symmetry_test(fc.Clayton(2.0).sample(500, rng=1), rng=1).pvalue < 0.01
    True
    """

    def contrasts(ranking: Ranking, limits: NDArray[np.int32]) -> list[_Contrast]:
        return [_Contrast(Process(rank_array(-ranking.ranks.T.astype(float)), limits))]

    return _compare(data, contrasts, "radial symmetry", replicates, rng)


def extreme_value_test(data: Any, *, replicates: int = 1000, rng: Seed = None) -> HypothesisTest:
    """Whether the copula is an extreme-value one: C(u^(1/r))^r = C(u), here for r = 3, 4 and 5.

    The test is that of Kojadinovic, Segers and Yan (2011).

    Examples
    --------
    >>> fc.extreme_value_test(fc.Frank(5.0).sample(500, rng=1), rng=1).pvalue < 0.01
    True
    """

    def contrasts(ranking: Ranking, limits: NDArray[np.int32]) -> list[_Contrast]:
        n = ranking.shape[0]
        roots = {r: np.rint(n * (limits / n) ** (1 / r)).astype(np.int32) for r in (3, 4, 5)}
        return [_Contrast(Process(ranking, root), r) for r, root in roots.items()]

    return _compare(data, contrasts, "extreme-value dependence", replicates, rng)


@dataclass(frozen=True)
class _Contrast:
    """A power of an empirical copula, which the hypothesis makes equal to the plain one."""

    process: Process
    power: int = 1

    @property
    def values(self) -> Floats:
        return self.process.values**self.power

    def draw(self, z: Floats) -> Floats:
        slopes = self.power * self.process.values ** (self.power - 1)
        return slopes[:, None] * self.process.draw(z)


def _compare(
    data: Any,
    contrasts_of: Callable[[Ranking, NDArray[np.int32]], list[_Contrast]],
    hypothesis: str,
    replicates: int,
    rng: Seed,
) -> HypothesisTest:
    replicates, key = as_replicates(replicates), stream_key(rng)
    ranking, warnings = untied(observe(data, ranks=True).ranking, key)
    n, limits = ranking.shape[0], ranking.upper_ranks()[:, probe_rows(ranking)]
    plain, contrasts = Process(ranking, limits), contrasts_of(ranking, limits)

    def process(z: Floats) -> Floats:
        base = plain.draw(z)
        return np.concatenate([contrast.draw(z) - base for contrast in contrasts])

    statistic = n * float(
        np.mean([(contrast.values - plain.values) ** 2 for contrast in contrasts])
    )
    draws = multiplier_statistics(process, n, replicates, key)
    warnings += sparseness(ranking)
    return conclude(statistic, draws, hypothesis=hypothesis, method="multiplier", warnings=warnings)


def untied(ranking: Ranking, key: int) -> tuple[Ranking, tuple[str, ...]]:
    """Multipliers assume continuous margins. A tie of under sqrt(n) / 4 rows hardly matters."""
    if not ranking.tied.any():
        return ranking, ()
    label, size = ranking.largest_tie()
    warning = (
        f"{label} has {size:,} equal values; ties were broken at "
        "random, which blurs the copula and can lower the p-value"
    )
    is_material = size > math.sqrt(ranking.shape[0]) / 4
    return break_ties(ranking, np.random.default_rng(key)), (warning,) * is_material
