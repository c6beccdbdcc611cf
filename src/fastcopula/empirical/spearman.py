"""Spearman's rho from data."""

from typing import Any

import numpy as np

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.frames import together, with_labels_of
from fastcopula._runtime.memory import allocate
from fastcopula._runtime.tables import read_pair, read_table
from fastcopula._runtime.threads import run
from fastcopula.empirical.gaps import checked_pair, rank_for_pairs, report_undefined
from fastcopula.empirical.ranking import Ranking
from fastcopula.empirical.scores import scores


def spearman_rho(x: Any, y: Any, *, weights: Any = None, nan_policy: str = "raise") -> float:
    """Compute Spearman's rank correlation: the correlation of average ranks.

    Parameters
    ----------
    x, y : (n,) arrays, lists or series
        The two variables, matched by position.
    weights : (n,) array, optional
        Relative weights of the rows, for both the ranks and the correlation.
    nan_policy : {"raise", "omit"}
        "omit" skips the rows where either value is missing, before ranking.

    Returns
    -------
    float
        Rho, in [-1, 1].

    See Also
    --------
    spearman_rho_matrix : The same for every pair of columns.

    Examples
    --------
    >>> round(fc.spearman_rho([1, 2, 3, 4], [1, 3, 2, 4]), 12)
    0.8
    """
    x, y, weights = together(x, y, weights)
    ranking, weights = rank_for_pairs(read_pair(x, y), weights, nan_policy)
    ranking.check_varies(weights)
    return checked_pair(pairwise_rho_matrix(ranking, weights)[0, 1], ranking, "rho")


def spearman_rho_matrix(x: Any, *, weights: Any = None, nan_policy: str = "raise") -> Any:
    """Compute Spearman's rho of every pair of columns.

    Parameters
    ----------
    x : (n, d) array, nested list or frame
        One observation in each row.
    weights : (n,) array, optional
        Relative weights of the rows, for both the ranks and the correlation.
    nan_policy : {"raise", "omit"}
        With "omit", each pair of columns is ranked on the rows where neither is missing.

    Returns
    -------
    (d, d) ndarray or frame
        The matrix, with ones on the diagonal. A frame gives a frame.

    Warns
    -----
    CopulaWarning
        With "omit", for a column that is constant or empty and for a pair without a rho, whose
        entries are NaN. Otherwise those are errors.

    See Also
    --------
    spearman_rho : The same for two variables.

    Examples
    --------
    >>> fc.spearman_rho_matrix([[1, 1], [2, 3], [3, 2], [4, 4]])
    array([[1. , 0.8],
           [0.8, 1. ]])
    """
    data, weights = together(x, weights)
    ranking, weights = rank_for_pairs(read_table(data, "x"), weights, nan_policy)
    rho = pairwise_rho_matrix(ranking, weights)
    if nan_policy == "omit":
        report_undefined(rho, ranking.labels, ranking.without_variation(weights))
    return with_labels_of(x, rho, by_column=True)


def pairwise_rho_matrix(ranking: Ranking, weights: Floats | None) -> Floats:
    """Return the matrix of rhos, each from the rows that its pair shares; NaN where it has none."""
    n, d = ranking.shape
    is_whole = ranking.sizes == n
    is_whole[list(ranking.without_variation(weights))] = False
    if is_whole.all():
        return rho_matrix(scores(ranking, weights=weights), weights)
    rho, whole = allocate((d, d), "a matrix of rhos", "use fewer columns"), np.flatnonzero(is_whole)
    if len(whole):
        u = scores(ranking.select(whole.tolist()), weights=weights)
        rho[np.ix_(whole, whole)] = rho_matrix(u, weights)
    shares = np.ones(n) if weights is None else weights

    def fill(i: int) -> None:
        others = np.flatnonzero(is_whole | (np.arange(d) > i))
        found, work = np.empty(len(others)), np.empty((2, n))
        kernels.ranks.shared_rho(ranking.orders, ranking.ranks, shares, i, others, work, found)
        rho[i, others] = rho[others, i] = found.clip(-1.0, 1.0)

    run(fill, np.flatnonzero(~is_whole).tolist(), work=n * d)
    np.fill_diagonal(rho, 1.0)
    return rho


def rho_matrix(u: Floats, weights: Floats | None = None) -> Floats:
    """The correlation matrix of average-rank pseudo-observations."""
    centred = u - 0.5  # their mean, with or without ties and weights
    if weights is not None:
        centred *= np.sqrt(weights)[:, None]
    covariance = allocate((u.shape[1],) * 2, "a matrix of rhos", "use fewer columns")
    np.matmul(centred.T, centred, out=covariance)
    variance = covariance.diagonal()
    rho: Floats = covariance / np.sqrt(np.outer(variance, variance))
    return rho.clip(-1.0, 1.0)
