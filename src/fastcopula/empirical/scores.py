"""Pseudo-observations: ranks scaled into the unit interval."""

from typing import Any

import numpy as np

from fastcopula._runtime import kernels
from fastcopula._runtime.arrays import as_weights
from fastcopula._runtime.checks import Floats, check_choice
from fastcopula._runtime.frames import (
    is_frame,
    is_series,
    row_labels,
    together,
    with_labels_of,
)
from fastcopula._runtime.memory import allocate
from fastcopula._runtime.streams import Seed, as_generator
from fastcopula._runtime.tables import Column, Table, as_array, read_column, read_table
from fastcopula._runtime.threads import row_chunks, run
from fastcopula.empirical.ranking import Ranking, check_nan_policy, check_rows, rank


def pseudo_obs(
    x: Any,
    *,
    ties: str = "average",
    weights: Any = None,
    rng: Seed = None,
    nan_policy: str = "raise",
) -> Any:
    """Compute pseudo-observations: each column's ranks, divided by n + 1.

    Parameters
    ----------
    x : (n, d) or (n,) array, nested list, frame or series
        One observation in each row.
    ties : {"average", "max", "min", "random"}
        The rank that equal values share. "max" is the empirical cdf, times n / (n + 1).
    weights : (n,) array, optional
        Scaled to mean 1. If the smaller values weigh B and the equal ones W, then "min" is
        B + 1, "max" is B + W, and "average" is their mean.
    rng : seed or numpy.random.Generator, optional
        Breaks the ties for ``ties="random"``.
    nan_policy : {"raise", "omit"}
        With "omit", a missing value stays NaN, and n counts the values that its column has.

    Returns
    -------
    ndarray, frame or series
        The scaled ranks, in the shape and kind of `x`.

    Examples
    --------
    >>> fc.pseudo_obs([3.0, 1.0, 3.0, 7.0])
    array([0.5, 0.2, 0.5, 0.8])
    """
    check_choice(ties, "ties", ["average", "max", "min", "random"])
    check_nan_policy(nan_policy)
    data, weights = together(x, weights)
    data = data if is_frame(data) or is_series(data) else as_array(data, "x")
    is_vector = len(data.shape) == 1
    table = (
        Table([read_column(data, "x")], None, row_labels(data))
        if is_vector
        else read_table(data, "x")
    )
    weights = as_weights(weights, table)
    check_rows(table.shape[0])
    u = _allocate(table.shape)
    ranking = rank(table, nan_policy=nan_policy, work=u)
    if ties == "random":
        ranking, ties = break_ties(ranking, as_generator(rng)), "average"
    u = scores(ranking, ties=ties, weights=weights, out=u)
    return with_labels_of(x, u[:, 0] if is_vector else u)


def _allocate(shape: tuple[int, int]) -> Floats:
    return allocate(shape, "a table of pseudo-observations", "use fewer rows")


def scores(
    ranking: Ranking,
    *,
    ties: str = "average",
    weights: Floats | None = None,
    out: Floats | None = None,
) -> Floats:
    """The (n, d) pseudo-observations of a ranking, with NaN for its gaps."""
    n, d = ranking.shape
    needs_table = np.flatnonzero(ranking.tied | (ranking.sizes < n) | (weights is not None))
    tables = np.full((len(needs_table), n + 1), np.nan)  # each starts at the rank of a gap, -1
    table_starts = np.full(d, -1, np.intp)
    table_starts[needs_table] = (n + 1) * np.arange(len(needs_table)) + 1

    def tabulate(k: int) -> None:
        equal, size = ranking.counts(needs_table[k], weights), ranking.sizes[needs_table[k]]
        if size < n and equal.any():  # the weights of the values that are there have mean 1
            equal = equal * (size / equal.sum())
        share = {"min": 0.0, "average": 0.5, "max": 1.0}[ties]
        tables[k, 1:] = (np.cumsum(equal) - (1 - share) * (equal - 1)) / (size + 1)

    def fill(rows: slice) -> None:
        kernels.ranks.scores(ranking.ranks, tables.ravel(), table_starts, rows.start, u[rows])

    u = _allocate((n, d)) if out is None else out
    run(tabulate, range(len(tables)), work=n)
    run(fill, row_chunks(n, d, values=1 << 19), work=n * d / 8)
    return u


def break_ties(ranking: Ranking, generator: np.random.Generator) -> Ranking:
    n, _ = ranking.shape
    columns = [
        Column(label, ranks * np.int64(n) + generator.permutation(n), ranks < 0)
        for ranks, label in zip(ranking.ranks, ranking.labels, strict=True)
    ]
    return rank(Table(columns), nan_policy="omit")
