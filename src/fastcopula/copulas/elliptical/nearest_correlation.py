"""Turning a symmetric matrix into a correlation matrix."""

from typing import Any, NamedTuple

import numpy as np

from fastcopula._runtime.arrays import as_finite
from fastcopula._runtime.checks import Floats, as_real, check_choice
from fastcopula._runtime.frames import in_memory, with_labels_of
from fastcopula._runtime.labels import square_in_order
from fastcopula._runtime.warning import warn
from fastcopula.copulas.elliptical.correlation import as_symmetric

REPAIRS = ["eigen", "higham"]

# A lower floor drags a t fit's df toward 3 whatever the truth, and a higher one inflates it.
# tests/inference/test_fitting.py holds both effects.
FLOOR = 1e-4

_MAX_ITERATIONS = 1000


class Repair(NamedTuple):
    """How to treat pairwise correlations that are not positive definite."""

    method: str
    floor: float


def as_repair(method: str | None, floor: float | None) -> Repair:
    """Check a user's `repair` and `floor`, for which None is the default."""
    method = "eigen" if method is None else method
    check_choice(method, "repair", REPAIRS)
    return Repair(method, as_real(FLOOR if floor is None else floor, "floor", low=0, high=1))


def nearest_correlation(matrix: Any, *, method: str = "eigen", floor: float = FLOOR) -> Any:
    """Find a positive definite correlation matrix close to a symmetric matrix.

    Parameters
    ----------
    matrix : (d, d) array or frame
        A symmetric matrix, which may be indefinite.
    method : {"eigen", "higham"}
        "eigen" raises the eigenvalues to `floor`, and rescales to a unit diagonal before and after,
        so it also takes a covariance. "higham" finds the nearest matrix in the Frobenius norm with
        no eigenvalue below `floor`, by alternating projections (Higham, 2002).
    floor : float
        A correlation matrix with no eigenvalue below this comes back unchanged.

    Returns
    -------
    (d, d) ndarray or frame
        The repaired matrix. A frame gives a frame.

    Examples
    --------
    >>> matrix = [[1, 1, 0], [1, 1, 1], [0, 1, 1]]
    >>> fc.nearest_correlation(matrix, method="higham", floor=0).round(4)
    array([[1.    , 0.7607, 0.1573],
           [0.7607, 1.    , 0.7607],
           [0.1573, 0.7607, 1.    ]])
    """
    check_choice(method, "method", REPAIRS)
    floor = as_real(floor, "floor", low=0, high=1)
    array = as_symmetric(
        as_finite(square_in_order(in_memory(matrix), "matrix"), "matrix"), "matrix"
    )
    if method == "eigen" and array.diagonal().min() > 1e-100 * np.abs(array).max():
        array = standardised(array)  # or else the floor would swamp small variances
    elif np.abs(array.diagonal() - 1).max() > 0.1:
        warn(
            "the diagonal of matrix is far from 1, but its other entries are read as correlations; "
            "divide a covariance matrix by its standard deviations first"
        )
    # Below this, rounding could leave the result singular.
    floor = max(floor, 1e-14 * len(array) * max(1.0, np.abs(array).max()))
    repaired = _higham(array, floor) if method == "higham" else raise_eigenvalues(array, floor)
    repaired = standardised(repaired)
    np.fill_diagonal(repaired, 1.0)
    return with_labels_of(matrix, repaired, by_column=True)


def standardised(covariance: Floats) -> Floats:
    scale = np.sqrt(covariance.diagonal())
    corr: Floats = covariance / np.outer(scale, scale)
    return corr


def raise_eigenvalues(matrix: Floats, floor: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    low = values < floor
    lift = vectors[:, low] * np.sqrt(floor - values[low])
    raised: Floats = matrix + lift @ lift.T
    return (raised + raised.T) / 2


def _higham(matrix: Floats, floor: float) -> Floats:
    # With Dykstra's correction, the two projections only ever move the diagonal of the input.
    shifted = matrix.copy()
    for _ in range(_MAX_ITERATIONS):
        definite = raise_eigenvalues(shifted, floor)
        error = 1 - definite.diagonal()
        if np.abs(error).max() < 1e-10:
            return definite
        shifted += np.diag(error)
    warn(
        f"Higham's method stopped after {_MAX_ITERATIONS} iterations; "
        "the result is a correlation matrix, but may not be the nearest"
    )
    return definite
