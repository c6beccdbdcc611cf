"""Orthonormal bases and eigenvectors without BLAS, whose rounding depends on its threads."""

import numpy as np

from fastcopula._runtime.checks import Floats
from fastcopula._runtime.streams import uniforms


def orthonormal(rows: Floats) -> Floats:
    """Apply Gram and Schmidt's method, and leave out each row that depends on those before it."""
    basis = rows[:0]
    for row in rows:
        rest = row
        for _ in range(2):
            rest = rest - np.einsum("i,ij->j", np.einsum("ij,j->i", basis, rest), basis)
        if (square := np.square(rest).sum()) > 1e-24 * np.square(row).sum():
            basis = np.vstack([basis, rest / np.sqrt(square)])
    return basis


def leading_components(matrix: Floats, count: int) -> tuple[Floats, Floats]:
    """Return rough leading eigenvectors of a positive definite matrix as rows, and eigenvalues."""
    vectors = uniforms(0, 0, count, len(matrix)) - 0.5
    for _ in range(12):
        vectors = orthonormal(np.einsum("ij,kj->ki", matrix, vectors))
    return vectors, np.einsum("ki,ki->k", vectors, np.einsum("ij,kj->ki", matrix, vectors))
