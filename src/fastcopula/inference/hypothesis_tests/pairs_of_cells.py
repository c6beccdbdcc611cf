"""Pairs of points that stand for data with intervals or gaps in a test of fit.

The statistic is summed over pairs of columns, or over a vine's edges, each on the rows that it has.
Plain ties keep their ranks. Other intervals are replaced by draws from the fitted pair within
them. Replicates of the model are treated in the same way, so the test keeps its size.
"""

import math
from collections.abc import Iterator

import numpy as np

from fastcopula._numerics import signed
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.streams import uniforms
from fastcopula.copulas.constructions.pair_copula import PairCopula, within_range
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.intervals.cells import Cells
from fastcopula.copulas.intervals.pair import cdf_given
from fastcopula.copulas.vine.copula import Vine
from fastcopula.copulas.vine.intervals import edge_cells
from fastcopula.empirical.ranking import rank_array
from fastcopula.empirical.scores import scores
from fastcopula.inference.core.intervals import IntervalObservations
from fastcopula.inference.core.observations import Observations

_MOST_PAIRS = 50
_SWEEPS = 4  # of Gibbs's sampler, for rows of two intervals
_FEWEST_ROWS = 5


def pairs_of_points(
    copula: Copula, data: IntervalObservations, key: int, *, draws_ties: bool
) -> Iterator[tuple[Copula, Observations]]:
    """Yield pairs of the copula with their data. The copula is of the unreflected variables."""
    cells = data.cells.reflected(data.flipped)
    if isinstance(copula, Vine) and copula.dim > 2:
        for k, (edge, own) in enumerate(edge_cells(copula.edges, cells)):
            yield from _drawn(edge.copula, own, kernels.basic.subkey(key, k))
        return
    pairs = data.pairwise.pairs
    for k, pair in enumerate(pairs[:: math.ceil(len(pairs) / _MOST_PAIRS)].tolist()):
        margin = copula._select(pair)
        if draws_ties or data.recording.flags.keys() & pair:
            yield from _drawn(margin, cells.select(pair), kernels.basic.subkey(key, k))
        elif data.shared[*pair] >= _FEWEST_ROWS:
            yield margin, data.select(pair).complete_rows()[1]


def _drawn(copula: Copula, cells: Cells, key: int) -> Iterator[tuple[Copula, Observations]]:
    cells = cells.take(~cells.is_missing.any(axis=1))
    if cells.n >= _FEWEST_ROWS:
        ranking = rank_array(signed.logit(_within(PairCopula(copula), cells, key)))
        yield copula, Observations(scores(ranking), None, ranking, True, np.ones(2))


def _within(pair: PairCopula, cells: Cells, key: int) -> Floats:
    """Return a point of each row's cells, drawn from the pair."""
    u, draws = cells.middle(), iter(uniforms(key, 0, cells.n, 2 * _SWEEPS).T)
    for sweep in range(_SWEEPS):
        for j, ordered in (1, pair), (0, pair.swapped()):
            is_due = ~cells.is_point[:, j] & (~cells.is_point[:, 1 - j] | (sweep == 0))
            given, shares = u[is_due, 1 - j], next(draws)[is_due]
            if len(given):
                ends = cells.lower[is_due, j], cells.upper[is_due, j]
                low, high = (cdf_given(ordered, (given, given), end) for end in ends)
                u[is_due, j] = within_range(ordered.hinv(given, signed.between(low, high, shares)))
    return u
