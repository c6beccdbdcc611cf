"""Correlation matrices: checking and factorising them."""

from typing import Any

import numpy as np

from fastcopula._runtime import kernels
from fastcopula._runtime.arrays import as_finite, check_all
from fastcopula._runtime.checks import Floats, allocate, as_real
from fastcopula._runtime.values import frozen
from fastcopula.copulas.base import as_dim

MAX_DENSE_DIM = 20_000
_ROUNDING = 1e-6  # forgives a matrix that has been through single precision


class Dense:
    """A positive definite correlation matrix with its Cholesky factor.

    `argument` is its shortest form: a number if all pairs are alike, else the matrix.
    """

    def __init__(self, corr: Any, dim: int | None) -> None:
        matrix = as_finite(corr, "corr")
        if matrix.ndim == 0:
            matrix = _exchangeable(as_real(corr, "corr"), 2 if dim is None else as_dim(dim))
        else:
            matrix = _as_correlation(matrix, dim)
        self.matrix = frozen(matrix)
        self.dim = len(matrix)
        rho = float(matrix[0, 1])
        is_exchangeable = np.count_nonzero(matrix != rho) == self.dim
        self.argument: float | Floats = rho if is_exchangeable else self.matrix
        self.factor = _cholesky(matrix)
        self.log_determinant = 2 * float(np.log(self.factor.diagonal()).sum())


def as_symmetric(matrix: Floats, name: str) -> Floats:
    """An exactly symmetric copy of a square matrix."""
    if matrix.ndim != 2 or not matrix.shape[0] == matrix.shape[1] > 1:
        raise ValueError(f"{name} must be a square matrix, 2 x 2 or more, not {matrix.shape}")
    _check_size(len(matrix))
    check_all(
        np.abs(matrix - matrix.T) <= _ROUNDING,
        matrix,
        name,
        "it differs from its mirror image, but the matrix must be symmetric",
    )
    return (matrix + matrix.T) / 2


def _check_size(dim: int) -> None:
    if dim > MAX_DENSE_DIM:
        raise ValueError(
            f"a dense correlation matrix is limited to {MAX_DENSE_DIM:,} variables, not {dim:,}"
        )


def _exchangeable(rho: float, dim: int) -> Floats:
    _check_size(dim)
    if not -1 / (dim - 1) < rho < 1:
        raise ValueError(
            f"with dim={dim}, corr must lie strictly between {-1 / (dim - 1):g} and 1, not {rho}"
        )
    matrix = allocate((dim, dim), "a correlation matrix", "use fewer variables")
    matrix.fill(rho)
    np.fill_diagonal(matrix, 1.0)
    return matrix


def _as_correlation(given: Floats, dim: int | None) -> Floats:
    matrix = as_symmetric(given, "corr")
    if dim is not None and as_dim(dim) != len(matrix):
        raise ValueError(f"dim is {dim}, but corr is {len(matrix)} x {len(matrix)}")
    off_diagonal = ~np.eye(len(matrix), dtype=bool)
    is_one = np.abs(matrix.diagonal() - 1) <= _ROUNDING
    check_all(off_diagonal | is_one, matrix, "corr", "the diagonal must be 1 (is it a covariance?)")
    np.fill_diagonal(matrix, 1.0)
    check_all(np.abs(matrix) <= 1, matrix, "corr", "a correlation must lie in [-1, 1]")
    return matrix


def _cholesky(matrix: Floats) -> Floats:
    # LAPACK's rounding changes with its thread count, and samples must not.
    factor = matrix.copy()
    for start in range(0, len(factor), 64):  # in steps, to let Ctrl-C through
        failed = kernels.elliptical.cholesky_rows(factor, start, min(start + 64, len(factor)))
        if failed >= 0:
            raise ValueError(
                f"corr is not positive definite: variable {failed} is determined by, or "
                "inconsistent with, those before it; fc.nearest_correlation repairs such a matrix"
            )
    return frozen(factor)
