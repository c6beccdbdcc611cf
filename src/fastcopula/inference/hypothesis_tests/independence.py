"""The distance of data from independence, and its test."""

from typing import Any

import numpy as np

from fastcopula._runtime.checks import Floats
from fastcopula._runtime.streams import Seed, stream_key, uniforms
from fastcopula._runtime.threads import row_chunks
from fastcopula.empirical.dominance import at_own_rows, probe_rows
from fastcopula.empirical.ranking import Ranking, rank_array
from fastcopula.inference.core.reading import observe
from fastcopula.inference.core.uncertainty import as_replicates, replicate
from fastcopula.inference.hypothesis_tests.result import HypothesisTest, conclude
from fastcopula.inference.hypothesis_tests.size_checks import MOST_JOINTLY


def distance_from_independence(ranking: Ranking, u: Floats | None = None) -> float:
    """The sum over rows of (C_n - the margins' product)^2. These are `u`, or empirical."""
    (n, d), rows = ranking.shape, probe_rows(ranking)
    if d > MOST_JOINTLY:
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


def independence_test(data: Any, *, replicates: int = 1000, rng: Seed = None) -> HypothesisTest:
    """Test whether all columns are independent, by a Cramer-von Mises statistic.

    It is a permutation test, and exact with ties. With more than five columns, the statistic is a
    sum over all pairs.

    Parameters
    ----------
    data : (n, d) array, nested list or frame
        One observation in each row, on any scale.
    replicates : int
        The number of replicates of the statistic under the hypothesis.
    rng : seed or numpy.random.Generator, optional
        Anything that ``numpy.random.default_rng`` takes. A Generator is advanced.

    Returns
    -------
    HypothesisTest
        The statistic and its p-value.

    Warns
    -----
    CopulaWarning
        If the rows, their distinct values or the replicates are too few to reject at 5%.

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
