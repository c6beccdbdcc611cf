"""The empirical copula at many points, and the Kendall distribution that follows from it."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastcopula._runtime import kernels
from fastcopula._runtime.arrays import as_probabilities, scalar_or_array
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.tables import read_table
from fastcopula._runtime.threads import run
from fastcopula.empirical.ranking import Ranking, rank

_MOST_POINTS = 5000


class Orthants:
    """The rows that lie below each of some points.

    limits[j, i] is how many values of variable j lie below point i. Two variables take
    O(n log n), and more take O(n d) for each point.
    """

    def __init__(self, ranking: Ranking, limits: NDArray[np.int32], *, own: bool = False) -> None:
        """Prepare the points. `own` says that they are the rows, so that their order is known."""
        self._ranking, self._limits = ranking, np.ascontiguousarray(limits, np.int32)
        if len(limits) == 2:
            self._visits = ranking.orders[0] if own else np.argsort(limits[0]).astype(np.int32)

    def sums(self, weights: Floats) -> Floats:
        """For each point, the sum of those rows of the (n, m) weights."""
        ranking, limits = self._ranking, self._limits
        out = np.empty((limits.shape[1], weights.shape[1]))
        if len(limits) == 2:
            order, ranks = ranking.orders[0], ranking.ranks[1]
            kernels.dominance.sweep(order, ranks, weights, self._visits, limits, out)
            return out

        def scan(part: slice) -> None:
            kernels.dominance.scan(ranking.ranks, weights, limits[:, part], out[part])

        step = int(np.clip((1 << 26) // ranking.ranks.size, 1, 512))
        parts = [slice(first, first + step) for first in range(0, len(out), step)]
        run(scan, parts, work=ranking.ranks.size * len(out) / 16)
        return out

    def shares(self, weights: Floats | None = None) -> Floats:
        """For each point, the share of the rows below it."""
        n = self._ranking.shape[0]
        if weights is None and len(self._limits) == 2:
            return self._counts() / n
        return self.sums(np.ones((n, 1)) if weights is None else weights[:, None])[:, 0] / n

    def _counts(self) -> NDArray[np.int32]:
        """For each point of a pair, the number of rows below it."""
        ranking, visits = self._ranking, self._visits
        places = ranking.ranks[1]
        if ranking.tied[1]:  # a limit never falls within a tie, so any order of its rows will do
            places = np.empty_like(places)
            places[ranking.orders[1]] = np.arange(len(places), dtype=np.int32)
        found, counts = np.empty((2, len(visits)), np.int32)
        firsts, seconds = (_taken(limits, visits) for limits in self._limits)
        kernels.dominance.count_below(_taken(places, ranking.orders[0]), firsts, seconds, found)
        counts[visits] = found
        return counts


def _taken(values: NDArray[np.int32], rows: NDArray[np.int32]) -> NDArray[np.int32]:
    """Return values[rows]. NumPy would first widen the rows."""
    out = np.empty(len(rows), np.int32)
    if len(rows):
        kernels.kendall.gather(values, rows, out)
    return out


def probe_rows(ranking: Ranking) -> Any:
    """The rows at which to evaluate: all of a pair's, and otherwise a few thousand at most."""
    n, d = ranking.shape
    if d == 2 or n <= _MOST_POINTS:
        return slice(None)
    return ranking.orders[0, (2 * np.arange(_MOST_POINTS) + 1) * n // (2 * _MOST_POINTS)]


def at_own_rows(ranking: Ranking, *, strictly: bool = False) -> Orthants:
    """The orthants of `probe_rows`."""
    limits = ranking.ranks if strictly else ranking.upper_ranks()
    return Orthants(ranking, limits[:, probe_rows(ranking)], own=True)


def middle_shares(pair: Ranking, weights: Floats | None = None) -> Floats:
    """The share of rows below each row of a pair. In each variable, an equal value counts half."""
    if not pair.tied.any():
        own = 1 if weights is None else weights
        return at_own_rows(pair, strictly=True).shares(weights) + own / (4 * pair.shape[0])
    ends = itertools.product(*zip(pair.ranks, pair.upper_ranks(), strict=True))
    corners = [Orthants(pair, np.array(limits), own=True).shares(weights) for limits in ends]
    mean: Floats = np.mean(corners, axis=0)
    return mean


def kendall_levels(ranking: Ranking) -> Floats:
    """The share of the other rows that lie strictly below each row, in ascending order."""
    n = ranking.shape[0]
    return np.sort(np.rint(n * at_own_rows(ranking, strictly=True).shares()) / (n - 1))


def kendall_distribution(x: Any, w: Any) -> Any:
    """Compute the empirical Kendall distribution of Genest and Rivest.

    A row's level is the share of the other rows that lie strictly below it in every column. With
    three or more columns, the levels of 5,000 evenly spread rows stand for all.

    Parameters
    ----------
    x : (n, d) array, nested list or frame
        One observation in each row.
    w : float or array_like
        Levels in [0, 1], of any shape.

    Returns
    -------
    ndarray or float
        For each level, the share of the rows whose own level is no higher.

    See Also
    --------
    Copula.kendall_distribution : That of a model.
    genest_rivest : Compare the two.

    Examples
    --------
    >>> fc.kendall_distribution([[1, 1], [2, 3], [3, 2], [4, 4]], [0.0, 0.5])
    array([0.25, 0.75])
    """
    w, ranking = as_probabilities(w, "w"), rank(read_table(x, "x"))
    ranking.check_varies()
    levels = kendall_levels(ranking)
    return scalar_or_array(np.searchsorted(levels, w, "right") / len(levels))
