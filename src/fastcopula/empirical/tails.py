"""Tail dependence from data."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastcopula._runtime.checks import as_real
from fastcopula._runtime.tables import read_pair
from fastcopula.empirical.ranking import Ranking, rank
from fastcopula.empirical.scores import scores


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
    # Average ranks are halves, which rounding recovers exactly; so both tails see one threshold.
    top = ranking.shape[0] + 1
    ranks = np.rint(2 * top * scores(ranking)) / 2

    def share(in_tail: NDArray[np.bool_]) -> float:
        for label, size in zip(ranking.labels, in_tail.sum(axis=0), strict=True):
            if not size:
                raise ValueError(
                    f"a tail of {label} holds no row at level {level}; raise the level"
                )
        counts = in_tail.sum(axis=1)
        return float((counts * (counts - 1)).sum() / ((ranking.shape[1] - 1) * counts.sum()))

    return TailDependence(share(ranks / top <= level), share((top - ranks) / top <= level))
