"""Tail dependence from data."""

from bisect import bisect_right
from typing import Any, NamedTuple

import numpy as np

from fastcopula._runtime.checks import as_real
from fastcopula._runtime.tables import read_pair
from fastcopula.empirical.ranking import Ranking, rank


class TailDependence(NamedTuple):
    """The chance that one variable is extreme given that the other is, in each tail.

    Parameters
    ----------
    lower, upper : float
        The coefficients of the lower and the upper tail, in [0, 1].
    """

    lower: float
    upper: float


def tail_dependence(x: Any, y: Any, *, level: float = 0.05) -> TailDependence:
    """Estimate the tail dependence coefficients of two variables, at a finite level.

    A row is in the lower tail if its pseudo-observation is at most `level`, and in the upper
    tail if it is at least 1 - level. Where ties make the two variables' tails differ in size,
    the divisor is the mean of the sizes.

    Parameters
    ----------
    x, y : (n,) arrays, lists or series
        The two variables, matched by position.
    level : float
        The share of the rows in each tail, at most 0.5.

    Returns
    -------
    TailDependence
        For each tail, the share of one variable's rows in which the other is as extreme.

    See Also
    --------
    Copula.tail_dependence : A model's limits.

    Examples
    --------
    >>> x = np.arange(99)
    >>> fc.tail_dependence(x, np.where(x < 50, x, 200 - x), level=0.1)
    TailDependence(lower=1.0, upper=0.0)
    """
    level = as_real(level, "level", low=0, high=0.5)
    ranking = rank(read_pair(x, y))
    ranking.check_varies()
    return mean_tail_dependence(ranking, level)


def mean_tail_dependence(ranking: Ranking, level: float) -> TailDependence:
    """Return the empirical tail coefficients at this level, averaged over all pairs."""
    n, d = ranking.shape
    ends = np.zeros((2, n), np.int32)  # how many variables have each row in each tail
    for j, label in enumerate(ranking.labels):
        # Average ranks are halves, which are exact; so both tails see one threshold.
        ascending = ranking.orders[j]
        ranks = np.arange(1.0, n + 1)
        if ranking.tied[j]:
            below = ranking.ranks[j, ascending]
            ranks = below + (ranking.counts(j)[below] + 1) / 2
        lower = bisect_right(ranks, level, key=lambda rank: rank / (n + 1))
        upper = bisect_right(ranks[::-1], level, key=lambda rank: (n + 1 - rank) / (n + 1))
        if not (lower and upper):
            raise ValueError(f"a tail of {label} holds no row at level {level}; raise the level")
        ends[0, ascending[:lower]] += 1
        ends[1, ascending[n - upper :]] += 1
    counts = (end[end > 0].astype(np.int64) for end in ends)
    return TailDependence(*(float((k * (k - 1)).sum() / ((d - 1) * k.sum())) for k in counts))
