"""Filling in the correlations of pairs that share too few rows."""

import math

import numpy as np

from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import checkpoint
from fastcopula.copulas.intervals.cells import Mask

_ITERATIONS = 200
_MOST_FACTORS = 20


def completed(matrix: Floats, is_known: Mask, n: float) -> Floats:
    """Return the matrix with the other entries from a factor model of the known ones.

    `is_known` is false on the diagonal, and `n` counts the rows of a typical pair. The model has a
    factor for each eigenvalue that noise cannot explain. Groups of columns that share no rows with
    each other get no correlation.
    """
    from scipy.linalg import eigh
    from scipy.sparse.csgraph import connected_components

    dim, groups = len(matrix), connected_components(is_known)[1]
    sizes = np.sqrt((np.abs(matrix) * is_known).sum(axis=1) / is_known.sum(axis=1).clip(1))
    filled, basis = np.where(is_known, matrix, 0.0), np.empty((dim, 0))
    most = int(np.clip((dim - 1) // 3, 1, _MOST_FACTORS))
    for count in range(1, most + 1):  # one at a time, since gaps look like factors until filled
        np.fill_diagonal(filled, 1.0)
        [size], axis = eigh(filled, subset_by_index=[dim - count] * 2)
        if count > 1 and size < (1 + math.sqrt(dim / n)) ** 2:
            break
        if count == 1:
            loadings = np.copysign(sizes, axis[:, 0])
            filled = np.where(is_known, matrix, np.outer(loadings, loadings))
        filled, basis = _settled(filled, is_known, np.linalg.qr(np.hstack([basis, axis]))[0])
    filled = np.where(is_known, matrix, filled.clip(-0.99, 0.99)) * (groups[:, None] == groups)
    np.fill_diagonal(filled, 1.0)
    symmetric: Floats = (filled + filled.T) / 2
    return symmetric


def _settled(filled: Floats, is_known: Mask, basis: Floats) -> tuple[Floats, Floats]:
    """Take turns between the principal axes and the unknown entries that they imply."""
    for _ in range(_ITERATIONS):
        checkpoint()
        basis = np.linalg.qr(filled @ basis)[0]
        model = (basis @ (basis.T @ filled @ basis) @ basis.T).clip(-1, 1)
        filled, before = np.where(is_known, filled, model), filled
        if np.abs(filled - before).max() < 1e-4:
            break
    return filled, basis
