"""Kendall's tau from data."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats, check_choice
from fastcopula._runtime.frames import together, with_labels_of
from fastcopula._runtime.memory import allocate
from fastcopula._runtime.tables import Table, read_pair, read_table
from fastcopula._runtime.threads import checkpoint, row_chunks, run
from fastcopula.empirical.gaps import checked_pair, rank_for_pairs, report_undefined
from fastcopula.empirical.ranking import Ranking

_VALUES_A_TASK = 1 << 20
_MOST_MERGED = 1 << 10  # rows
_PART_BITS = 16


def kendall_tau(
    x: Any, y: Any, *, variant: str = "b", weights: Any = None, nan_policy: str = "raise"
) -> float:
    """Compute Kendall's rank correlation of two variables, exactly and in O(n log n).

    Parameters
    ----------
    x, y : (n,) arrays, lists or series
        The two variables, matched by position.
    variant : {"b", "a"}
        "a" is the mean over all pairs of rows of sign(dx) sign(dy). "b" divides instead by the
        geometric mean of the numbers of pairs untied in x and untied in y.
    weights : (n,) array, optional
        A pair of rows counts the product of their weights.
    nan_policy : {"raise", "omit"}
        "omit" skips the rows where either value is missing.

    Returns
    -------
    float
        Tau, from exact counts of concordant and discordant pairs.

    See Also
    --------
    kendall_tau_matrix : The same for every pair of columns.

    Examples
    --------
    >>> fc.kendall_tau([1, 1, 2, 2, 3], [1, 2, 2, 3, 3])
    0.75
    """
    x, y, weights = together(x, y, weights)
    ranking, weights = prepare_ranking(read_pair(x, y), variant, weights, nan_policy)
    ranking.check_varies(weights)
    if weights is not None:
        return checked_pair(
            tau_matrix(ranking, variant=variant, weights=weights)[0, 1], ranking, "tau"
        )
    count = count_by_merging if ranking.shape[0] <= _MOST_MERGED else count_by_splitting
    return checked_pair(_tau(pair_sums(ranking, count)[None], variant)[0], ranking, "tau")


def kendall_tau_matrix(
    x: Any, *, variant: str = "b", weights: Any = None, nan_policy: str = "raise"
) -> Any:
    """Compute Kendall's tau of every pair of columns.

    Parameters
    ----------
    x : (n, d) array, nested list or frame
        One observation in each row.
    variant : {"b", "a"}
        Tau-b or tau-a, as in `fastcopula.kendall_tau`.
    weights : (n,) array, optional
        A pair of rows counts the product of their weights.
    nan_policy : {"raise", "omit"}
        With "omit", each pair of columns skips the rows where either is missing.

    Returns
    -------
    (d, d) ndarray or frame
        The matrix, with ones on the diagonal. A frame gives a frame.

    Warns
    -----
    CopulaWarning
        With "omit", for a column that is constant or empty and for a pair without a tau, whose
        entries are NaN. Otherwise those are errors.

    See Also
    --------
    kendall_tau : The same for two variables.

    Examples
    --------
    >>> fc.kendall_tau_matrix([[1, 1], [1, 2], [2, 2], [2, 3], [3, 3]])
    array([[1.  , 0.75],
           [0.75, 1.  ]])
    """
    data, weights = together(x, weights)
    ranking, weights = prepare_ranking(read_table(data, "x"), variant, weights, nan_policy)
    tau = tau_matrix(ranking, variant=variant, weights=weights)
    if nan_policy == "omit":
        report_undefined(tau, ranking.labels, ranking.without_variation(weights))
    return with_labels_of(x, tau, by_column=True)


def prepare_ranking(
    table: Table, variant: str, weights: Any, nan_policy: str
) -> tuple[Ranking, Floats | None]:
    check_choice(variant, "variant", ["b", "a"])
    return rank_for_pairs(table, weights, nan_policy)


def columns_of(ranking: Ranking) -> "kernels.kendall.Columns":
    tied = ranking.tied.view(np.uint8)
    return kernels.kendall.Columns(ranking.orders, ranking.ranks, ranking.sizes, tied, checkpoint)


def tau_matrix(
    ranking: Ranking, *, variant: str = "b", weights: Floats | None = None, cut: int = 0
) -> Floats:
    """Return the matrix of taus; with a `cut`, only for pairs that have one column before it.

    A pair has NaN if one of the two is constant on the rows that they share.
    """
    n, d = ranking.shape
    columns = columns_of(ranking)
    has_table = weights is None and n < 1 << 15 and ranking.tied.any()
    table = kernels.kendall.TieTable(columns) if has_table else None
    tau = allocate((d, d), "a matrix of taus", "use fewer columns")
    np.fill_diagonal(tau, 1.0)
    step = max(_VALUES_A_TASK // n, 1)

    def fill(task: tuple[int, int]) -> None:
        i, first = task
        last = min(first + step, d)
        sums: NDArray[Any] = np.empty((last - first, 4), np.int64 if weights is None else float)
        if weights is None:
            kernels.kendall.count(columns, table, i, first, sums)
        else:
            kernels.kendall.weigh(columns, i, first, weights, sums)
        tau[i, first:last] = tau[first:last, i] = _tau(sums, variant)

    tasks = [(i, first) for i in range(cut or d) for first in range(cut or i + 1, d, step)]
    run(fill, tasks, work=n * d)
    return tau


def pair_sums(
    ranking: Ranking, count: Callable[[NDArray[np.int32], int], int]
) -> NDArray[np.int64]:
    """Return the kernels' four sums for two columns.

    count(values, n) gives the inversions among distinct values below n, and may use them up.
    """
    n = size = ranking.shape[0]
    sums, values = np.full(4, n * (n - 1) // 2, np.int64), np.empty(n, np.int32)

    def gather(rows: slice) -> None:
        kernels.kendall.gather(ranking.ranks[1], ranking.orders[0, rows], values[rows])

    if ranking.tied.any() or ranking.has_gaps:
        size = kernels.kendall.arrange(
            columns_of(ranking), 0, 1, values, np.empty_like(values), sums
        )
    else:
        run(gather, row_chunks(n, 1, values=1 << _PART_BITS), work=n)
    if size > 1:
        sums[3] -= 2 * count(values[:size], n)
    return sums


def count_by_merging(values: NDArray[np.int32], n: int) -> int:
    """Count inversions by a merge sort: for short columns, and as the reference for other ways."""
    return kernels.kendall.merge_sort(values, np.empty_like(values))


def count_by_splitting(values: NDArray[np.int32], n: int) -> int:
    """Count inversions by splitting on the leading bits, until the parts fit the cache."""

    def split(part: NDArray[np.int32]) -> tuple[list[NDArray[np.int32]], int]:
        spare = np.empty(min(len(part), 1 << bits) + kernels.kendall.SPLIT_SLACK, np.int32)
        low, between = kernels.kendall.split_in_two(part, bits, spare)
        return [side for side in (part[:low], part[low:]) if len(side) > 1], between

    parts, bits, total = [values], (n - 1).bit_length(), 0
    while bits > _PART_BITS:
        bits -= 1
        found = run(split, parts, work=n)
        parts = [side for sides, _ in found for side in sides]
        total += sum(between for _, between in found)
    return total + sum(run(lambda part: kernels.kendall.count_in_part(part, bits), parts, work=n))


def _tau(sums: NDArray[Any], variant: str) -> Floats:
    """Return the tau of each row of pair sums, or NaN where there is none."""
    pairs, untied_x, untied_y, score = sums.T.astype(float)
    untied = np.sqrt(untied_x * untied_y)
    tau: Floats = score / np.where(untied > 0, untied if variant == "b" else pairs, np.nan)
    return tau.clip(-1.0, 1.0)
