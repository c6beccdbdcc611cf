"""Kendall's tau from data."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats, check_choice
from fastcopula._runtime.frames import together, with_labels_of
from fastcopula._runtime.memory import allocate
from fastcopula._runtime.tables import Table, read_pair, read_table
from fastcopula._runtime.threads import checkpoint, run
from fastcopula.empirical.gaps import checked_pair, rank_for_pairs, report_undefined
from fastcopula.empirical.ranking import Ranking

_VALUES_A_TASK = 1 << 20
_VALUES_A_SORT = 1 << 17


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
    return checked_pair(_tau(sums_by_merging(ranking)[None], variant)[0], ranking, "tau")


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


def sums_by_merging(ranking: Ranking) -> NDArray[np.int64]:
    """The kernels' four pair sums for two columns, by a merge sort whose parts share threads."""
    size = ranking.shape[0]
    sums = np.full(4, size * (size - 1) // 2, np.int64)
    values, spare = np.empty((2, size), np.int32)
    is_plain = not ranking.tied.any() and (ranking.sizes == size).all()
    if not is_plain:
        size = kernels.kendall.arrange(columns_of(ranking), 0, 1, values, spare, sums)
    if size < 2:
        return sums

    levels = [[slice(0, size)]]
    while size > _VALUES_A_SORT * len(levels[-1]):
        edges = [edge for s in levels[-1] for edge in (s.start, (s.start + s.stop) // 2)]
        levels.append([slice(*ends) for ends in pairwise([*edges, size])])

    def sort(part: slice) -> int:
        if is_plain:
            kernels.kendall.gather(ranking.ranks[1], ranking.orders[0, part], values[part])
        return kernels.kendall.merge_sort(values[part], spare[part])

    def merge(part: slice) -> int:
        return kernels.kendall.merge_halves(values[part], spare[part])

    discordant = sum(run(sort, levels.pop(), work=size))
    for parts in reversed(levels):
        discordant += sum(run(merge, parts, work=size))
        values, spare = spare, values
    sums[3] -= 2 * discordant
    return sums


def _tau(sums: NDArray[Any], variant: str) -> Floats:
    """Return the tau of each row of pair sums, or NaN where there is none."""
    pairs, untied_x, untied_y, score = sums.T.astype(float)
    untied = np.sqrt(untied_x * untied_y)
    tau: Floats = score / np.where(untied > 0, untied if variant == "b" else pairs, np.nan)
    return tau.clip(-1.0, 1.0)
