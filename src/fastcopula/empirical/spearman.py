"""Spearman's rho from data."""

from typing import Any

import numpy as np

from fastcopula._runtime.arrays import as_weights
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.frames import together, with_labels_of
from fastcopula._runtime.memory import allocate
from fastcopula._runtime.tables import Table, read_pair, read_table
from fastcopula.empirical.ranking import rank
from fastcopula.empirical.scores import scores


def spearman_rho(x: Any, y: Any, *, weights: Any = None) -> float:
    """Compute Spearman's rank correlation: the correlation of average ranks.

    Parameters
    ----------
    x, y : (n,) arrays, lists or series
        The two variables, matched by position.
    weights : (n,) array, optional
        Relative weights of the rows, for both the ranks and the correlation.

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
    return float(_from_table(read_pair(x, y), weights)[0, 1])


def spearman_rho_matrix(x: Any, *, weights: Any = None) -> Any:
    """Compute Spearman's rho of every pair of columns.

    Parameters
    ----------
    x : (n, d) array, nested list or frame
        One observation in each row.
    weights : (n,) array, optional
        Relative weights of the rows, for both the ranks and the correlation.

    Returns
    -------
    (d, d) ndarray or frame
        The matrix, with ones on the diagonal. A frame gives a frame.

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
    return with_labels_of(x, _from_table(read_table(data, "x"), weights), by_column=True)


def _from_table(table: Table, weights: Any) -> Floats:
    weights = as_weights(weights, table)
    ranking = rank(table)
    ranking.check_varies(weights)
    return rho_matrix(scores(ranking, weights=weights), weights)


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
