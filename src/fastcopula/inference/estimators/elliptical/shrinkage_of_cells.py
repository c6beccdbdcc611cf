"""The shrinkage of shrinkage.py, for columns with intervals or gaps.

Normal scores understate correlations there. So the folds use matrices of products of scores, each
over the rows that its pair shares and over the variance that the two columns' cells keep.
"""

import numpy as np

from fastcopula._numerics.dense_cholesky import is_positive_definite
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import checkpoint
from fastcopula.copulas.elliptical.nearest_correlation import FLOOR
from fastcopula.inference.core.intervals import IntervalObservations
from fastcopula.inference.estimators.elliptical.shrinkage import (
    Shrunk,
    folds_of,
    with_held_out_variances,
)
from fastcopula.inference.estimators.polychoric import normal_scores


def shrunk_pairs(data: IntervalObservations, pairwise: Floats) -> Shrunk:
    """Return the shrunk form of a matrix of pairwise estimates."""
    from scipy.optimize import isotonic_regression

    x, shares = normal_scores(data.cells, data.weights)
    is_known, kept = data.is_estimable, np.outer(shares, shares)
    scales = is_known / (data.shared.clip(1) * kept)
    products = x.T @ x * scales
    scales *= (products * pairwise).sum() / max(np.square(products).sum(), 1e-300)
    folds, whole = folds_of(data), x.T @ x
    share, rest = 1 / len(folds), np.where(is_known, 0.0, pairwise)
    held_out, fitted = np.zeros(data.dim), np.zeros(data.dim)
    for is_held in folds:
        checkpoint()
        part = x[is_held].T @ x[is_held]
        sizes, axes = np.linalg.eigh((whole - part) * scales / (1 - share) + rest)
        fitted += share * sizes[::-1]
        held_out += np.einsum("ij,ij->j", axes, (part * scales + share * rest) @ axes)[::-1]
    least = 1 / data.pair_n  # unlike sums of squares, these estimates may fall below zero
    variances = isotonic_regression(held_out, increasing=False).x.clip(max(least, FLOOR))
    sizes, axes = np.linalg.eigh(pairwise)
    rows = np.where(is_known, data.shared * kept * (data.effective_n / data.n), 1.0)
    correlation = with_held_out_variances(
        pairwise, (sizes[::-1], np.ascontiguousarray(axes[:, ::-1])), variances, rows
    )
    optimism = float(((held_out - fitted) / variances).sum()) / 2 * (1 - share)
    count = round(max(data.pair_n * optimism, 0)) + data.dim
    return Shrunk(
        correlation,
        min(count, data.dim * (data.dim - 1) // 2),
        is_positive_definite(pairwise - 1e-10 * np.eye(data.dim)),
        float(np.abs(correlation.corr - pairwise).max()),
    )
