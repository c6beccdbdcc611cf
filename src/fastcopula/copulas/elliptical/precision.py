"""Correlation given by a sparse inverse: a graphical model."""

from typing import Any

import numpy as np

from fastcopula._numerics.sparse_cholesky import Elimination, minimum_degree_order
from fastcopula._runtime import kernels
from fastcopula._runtime.arrays import as_finite
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.frames import in_memory
from fastcopula._runtime.labels import names_of_square, square_in_order
from fastcopula.copulas.elliptical.correlation import Correlation

MAX_SPARSE_DIM = 200_000


class SparsePrecision(Correlation):
    """The correlation of a covariance matrix whose inverse is sparse. Pass it as a copula's `corr`.

    A zero in the matrix is a zero partial correlation. That means conditional independence in a
    Gaussian copula, but not in a t copula. A row costs as much as its Cholesky factor has entries.

    Parameters
    ----------
    matrix : (d, d) SciPy sparse matrix, array or frame
        Symmetric and positive definite, on any scale. A frame names the variables.

    Examples
    --------
    >>> chain = fc.SparsePrecision([[2, -1, 0], [-1, 2, -1], [0, -1, 2]])
    >>> chain.partial_correlations.toarray()
    array([[1. , 0.5, 0. ],
           [0.5, 1. , 0.5],
           [0. , 0.5, 1. ]])
    >>> round(float(fc.Gaussian(chain).corr[0, 2]), 6)
    0.333333
    """

    _matrix: Any
    _elimination: Elimination
    _deviations: Floats

    def __init__(self, matrix: Any) -> None:
        given = square_in_order(in_memory(matrix), "matrix")
        matrix = _as_sparse(given)
        elimination = Elimination(matrix, minimum_degree_order(matrix))
        variances = elimination.inverse_diagonal()
        self._set(dim=matrix.shape[0], _matrix=matrix, _elimination=elimination)
        self._set(_deviations=np.sqrt(variances), names=names_of_square(given))
        log_determinant = -np.log(elimination.pivots * variances[elimination.order]).sum()
        self._set(_root=self._make_root(elimination), _log_determinant=float(log_determinant))

    @property
    def precision(self) -> Any:
        """The matrix, rescaled so that its inverse has a unit diagonal. A sparse array."""
        return self._scaled(self._deviations)

    @property
    def partial_correlations(self) -> Any:
        """-P_ij / sqrt(P_ii P_jj), with ones on the diagonal. A sparse array."""
        partial = -self._scaled(1 / np.sqrt(self._matrix.diagonal()))
        partial.setdiag(1.0)
        return partial

    def _scaled(self, factors: Floats) -> Any:
        matrix = self._matrix.copy()
        matrix.data *= np.repeat(factors, np.diff(matrix.indptr)) * factors[matrix.indices]
        return matrix

    def _make_root(self, e: Elimination) -> "kernels.elliptical.MatrixSquareRoot":
        deviations = self._deviations[e.order]
        weights = -e.values * deviations[e.rows] / deviations[e.columns]
        spreads = 1 / (np.sqrt(e.pivots) * deviations)
        return kernels.elliptical.SparseRoot(e.order, e.starts, e.order[e.rows], weights, spreads)

    @cached_property
    def _ordered_root(self) -> "kernels.elliptical.MatrixSquareRoot":
        return self._make_root(Elimination(self._matrix, list(reversed(range(self.dim)))))

    def _arguments(self) -> dict[str, Any]:
        return {"matrix": self._matrix.toarray() if self.dim <= 20 else self._matrix}

    def _identity(self) -> tuple[object, ...]:
        parts = self._matrix.indptr, self._matrix.indices, self._matrix.data
        return tuple(part.astype(float).tobytes() for part in parts)

    def _submatrix(self, variables: list[int]) -> Floats:
        deviations = self._deviations[variables]
        block = self._elimination.inverse_block(variables) / np.outer(deviations, deviations)
        np.fill_diagonal(block, 1.0)
        return (block + block.T) / 2

    def _select(self, variables: list[int]) -> Correlation:
        if len(variables) < self.dim:  # the inverse of a part is not sparse
            return super()._select(variables)
        return SparsePrecision(self._matrix[variables][:, variables])

    def _flip(self, signs: Floats) -> Correlation:
        return SparsePrecision(self._scaled(signs))

    def _is_linked(self) -> Any:
        return np.diff(self._matrix.indptr) > 1


def given_matrix(precision: SparsePrecision) -> Any:
    """Return the CSR matrix as it was given, before any rescaling. It must not be changed."""
    return precision._matrix


def edge_count(precision: SparsePrecision) -> int:
    """Return the number of pairs that have a partial correlation."""
    return int(precision._matrix.nnz - precision.dim) // 2


def _as_sparse(given: Any) -> Any:
    """An exactly symmetric CSR copy, with sorted indices and no stored zeros."""
    from scipy import sparse

    source: Any = given if sparse.issparse(given) else as_finite(given, "matrix")
    if source.dtype.kind not in "biuf":
        raise TypeError(f"matrix must be real, but its dtype is {source.dtype}")
    if source.ndim != 2 or not source.shape[0] == source.shape[1] > 1:
        raise ValueError(f"matrix must be square, 2 x 2 or more, not {source.shape}")
    if source.shape[0] > MAX_SPARSE_DIM:
        raise ValueError(f"a sparse precision matrix is limited to {MAX_SPARSE_DIM:,} variables")
    matrix: Any = sparse.csr_array(source, dtype=float, copy=True)
    _check_entries(matrix, matrix, lambda e: np.isfinite(e.data), "it must be finite")
    diagonal = matrix.diagonal()
    if diagonal[j := diagonal.argmin()] <= 0:
        raise ValueError(f"matrix[{j}, {j}] is {diagonal[j]}; the diagonal must be positive")
    scale = 1e-3 * np.sqrt(diagonal)
    _check_entries(
        matrix,
        matrix - matrix.T,
        lambda e: np.abs(e.data) <= scale[e.row] * scale[e.col],
        "it differs from its mirror image, but the matrix must be symmetric",
    )
    matrix = sparse.csr_array((matrix + matrix.T) / 2)
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return matrix


def _check_entries(matrix: Any, tested: Any, is_fine: Any, rule: str) -> None:
    entries = tested.tocoo()
    if not (ok := is_fine(entries)).all():
        i, j = entries.row[ok.argmin()], entries.col[ok.argmin()]
        raise ValueError(f"matrix[{i}, {j}] is {matrix[i, j]}; {rule}")
