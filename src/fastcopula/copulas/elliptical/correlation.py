"""Correlation matrices: checking and factorising them."""

from abc import abstractmethod
from typing import Any

import numpy as np

from fastcopula._numerics.dense_cholesky import DenseCholesky, symmetrised
from fastcopula._runtime import kernels
from fastcopula._runtime.arrays import as_finite, check_all
from fastcopula._runtime.by_name import Names
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats, as_real
from fastcopula._runtime.frames import in_memory
from fastcopula._runtime.labels import Labelled, names_of_square, places_of, square_in_order
from fastcopula._runtime.memory import allocate
from fastcopula._runtime.values import frozen
from fastcopula.copulas.core.evaluation import as_dim

MAX_DENSE_DIM = 20_000
_ROUNDING = 1e-6  # forgives a matrix that has been through single precision


class Correlation(Labelled):
    """A positive definite correlation matrix, in a form that kernels can apply."""

    _root: "kernels.elliptical.MatrixSquareRoot"
    _log_determinant: float

    @cached_property
    def corr(self) -> Floats:
        """The dense matrix, read-only, built on first use."""
        check_size(self.dim)
        return frozen(self._submatrix(list(range(self.dim))))

    @cached_property
    def _cholesky(self) -> DenseCholesky:
        """The Cholesky factor of the dense matrix."""
        return DenseCholesky(self.corr)

    @property
    def _ordered_root(self) -> "kernels.elliptical.MatrixSquareRoot":
        """A root that is lower triangular, in the variables' own order."""
        return self._root

    @property
    def _argument(self) -> Any:
        """The shortest `corr` argument that gives this."""
        return self

    @property
    def _loadings(self) -> Floats | None:
        """The (dim, k) loadings, if a few factors are known to explain every correlation."""
        return None

    def _as_structure(self, names: Names) -> "Correlation | None":
        """Return this with the names, or None if it is a plain matrix."""
        return None if type(self) is Dense else self.with_names(names)

    @abstractmethod
    def _submatrix(self, variables: list[int]) -> Floats:
        """Return the dense correlation matrix of these variables."""

    def _select(self, variables: list[int]) -> "Correlation":
        check_size(len(variables))
        return Dense(self._submatrix(variables), None)

    @abstractmethod
    def _flip(self, signs: Floats) -> "Correlation":
        """Return the correlation of the variables times these signs."""

    @abstractmethod
    def _is_linked(self) -> Any:
        """Whether each variable is correlated with some other."""


def as_correlation(corr: Any, dim: int | None) -> Correlation:
    if not isinstance(corr, Correlation):
        return Dense(corr, dim)
    if dim is not None and as_dim(dim) != corr.dim:
        raise ValueError(f"dim is {dim}, but corr has {corr.dim} variables")
    return corr


def correlation_for_data(correlation: Correlation, names: Names, argument: str) -> Correlation:
    """Return the correlation without names, and in the order of the data's columns."""
    places = places_of(names, correlation.names, argument, against="the data")
    return correlation.with_names(None) if places is None else correlation._select(places)


class Dense(Correlation):
    """A number for all pairs, or a full matrix, with its Cholesky factor."""

    def __init__(self, corr: Any, dim: int | None) -> None:
        if isinstance(corr, float) and abs(corr) < 1 - 1e-9 and dim is None:
            # Searches build many pairs, and most never need their factor.
            self._set(corr=frozen(np.array([[1.0, corr], [corr, 1.0]])), dim=2)
            return
        corr = square_in_order(in_memory(corr), "corr")
        matrix = as_finite(corr, "corr")
        if matrix.ndim == 0:
            matrix = _exchangeable(as_real(corr, "corr"), 2 if dim is None else as_dim(dim))
        else:
            matrix = _as_matrix(matrix, dim)
        self._set(_cholesky=DenseCholesky(matrix))
        self._set(corr=frozen(matrix), dim=len(matrix), names=names_of_square(corr))

    @property
    def _root(self) -> "kernels.elliptical.MatrixSquareRoot":  # type: ignore[override]
        return self._cholesky.root

    @property
    def _log_determinant(self) -> float:  # type: ignore[override]
        return self._cholesky.log_determinant

    def _arguments(self) -> dict[str, Any]:
        return {"corr": self._argument, "dim": self.dim}

    @cached_property
    def _argument(self) -> Any:
        rho = float(self.corr[0, 1])
        return rho if np.count_nonzero(self.corr != rho) == self.dim else self.corr

    @property
    def _loadings(self) -> Floats | None:
        rho = self._argument
        is_common = isinstance(rho, float) and rho >= 0
        return np.full((self.dim, 1), np.sqrt(rho)) if is_common else None

    def _submatrix(self, variables: list[int]) -> Floats:
        return self.corr[np.ix_(variables, variables)]

    def _flip(self, signs: Floats) -> Correlation:
        return Dense(self.corr * np.outer(signs, signs) + 0.0, None)

    def _is_linked(self) -> Any:
        return np.count_nonzero(self.corr, axis=0) > 1


def as_symmetric(matrix: Floats, name: str) -> Floats:
    """An exactly symmetric copy of a square matrix."""
    if matrix.ndim != 2 or not matrix.shape[0] == matrix.shape[1] > 1:
        raise ValueError(f"{name} must be a square matrix, 2 x 2 or more, not {matrix.shape}")
    check_size(len(matrix))
    symmetric, gap = symmetrised(matrix)
    if gap > _ROUNDING:
        rule = "it differs from its mirror image, but the matrix must be symmetric"
        check_all(np.abs(matrix - matrix.T) <= _ROUNDING, matrix, name, rule)
    return symmetric


def check_size(dim: int) -> None:
    if dim > MAX_DENSE_DIM:
        raise ValueError(
            f"a dense correlation matrix is limited to {MAX_DENSE_DIM:,} variables, not {dim:,}"
        )


def _exchangeable(rho: float, dim: int) -> Floats:
    check_size(dim)
    if not -1 / (dim - 1) < rho < 1:
        raise ValueError(
            f"with dim={dim}, corr must lie strictly between {-1 / (dim - 1):g} and 1, not {rho}"
        )
    matrix = allocate((dim, dim), "a correlation matrix", "use fewer variables")
    matrix.fill(rho)
    np.fill_diagonal(matrix, 1.0)
    return matrix


def _as_matrix(given: Floats, dim: int | None) -> Floats:
    matrix = as_symmetric(given, "corr")
    if dim is not None and as_dim(dim) != len(matrix):
        raise ValueError(f"dim is {dim}, but corr is {len(matrix)} x {len(matrix)}")
    if not (is_one := np.abs(matrix.diagonal() - 1) <= _ROUNDING).all():
        is_right = is_one | ~np.eye(len(matrix), dtype=bool)
        check_all(is_right, matrix, "corr", "the diagonal must be 1 (is it a covariance?)")
    np.fill_diagonal(matrix, 1.0)
    if matrix.min() < -1 or matrix.max() > 1:
        check_all(np.abs(matrix) <= 1, matrix, "corr", "a correlation must lie in [-1, 1]")
    return matrix
