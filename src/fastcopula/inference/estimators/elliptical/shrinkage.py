"""A correlation matrix that is safe to optimise against, from few rows for its columns.

Pairwise estimates spread the eigenvalues far beyond the true ones, and an optimiser puts all its
weight where they are smallest. Three steps correct that, and keep what the data do show:

1. Each eigenvalue is replaced by the variance that held-out rows have along the eigenvector of the
   same rank (cross-validated nonlinear shrinkage).
2. A correlation that this moved by more than noise can explain is moved back within that distance.
3. The variance of the sum of all variables is restored.
"""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import special

from fastcopula._numerics.dense_cholesky import is_positive_definite
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import checkpoint
from fastcopula.copulas.elliptical.correlation import Dense
from fastcopula.inference.core.observations import Observations
from fastcopula.inference.estimators.elliptical.nearest_correlation import (
    FLOOR,
    raise_eigenvalues,
    standardised,
)

_FOLDS = 5
_PROJECTIONS = 3
_NOISE = 1.2  # sqrt(n) times the error of Fisher's z from a tau: 1.05 if Gaussian, 1.2 at df 4
_LEAST_SHARE = 0.05  # of the average variance that shrinkage adds, which every variable gets


class Shrunk(NamedTuple):
    """A shrunk matrix, and how it compares with the pairwise estimates."""

    correlation: Dense
    n_params: int  # how much the log-likelihood of these rows exceeds that of new ones
    smallest_before: float  # eigenvalue
    largest_move: float


_KNOWN: WeakKeyDictionary[Observations, Shrunk] = WeakKeyDictionary()


def shrunk(data: Observations) -> Shrunk:
    """Return the shrunk matrix of the data, which their Gaussian and t fits share."""
    if data not in _KNOWN:
        _KNOWN[data] = _shrink(data)
    return _KNOWN[data]


def _shrink(data: Observations) -> Shrunk:
    pairwise, n, dim = np.sin(np.pi / 2 * data.tau), data.effective_n, data.dim
    variances, optimism = _cross_validate(data)
    values, vectors = np.linalg.eigh(pairwise)
    checkpoint()
    matrix, floors = _with_variances(values, vectors, variances[::-1])
    matrix = _within_noise(matrix, pairwise, n, floors)
    correlation = Dense(_with_total_of(matrix, pairwise, n), None)
    return Shrunk(
        correlation,
        round(min(max(n * optimism, dim), math.comb(dim, 2))),
        float(values[0]),
        float(np.abs(correlation.corr - pairwise).max()),
    )


def _cross_validate(data: Observations) -> tuple[Floats, float]:
    """Return the held-out variances of the normal scores along their principal axes, descending.

    Also return what a row gains in Gaussian log-likelihood from being among the fitted ones.
    """
    from scipy.optimize import isotonic_regression

    x = special.ndtri(data.scaled_ranks) * data.signs
    x *= 1 if data.weights is None else np.sqrt(data.weights)[:, None]
    x /= np.sqrt(np.einsum("ij,ij->j", x, x))
    folds, held_out, fitted = _folds(data), np.zeros(data.dim), np.zeros(data.dim)
    gram = x @ x.T if data.n <= data.dim else x.T @ x
    for is_held in folds:
        checkpoint()
        sizes, along = _along_axes(x, gram, is_held)
        rank, rest = len(sizes), np.square(x[is_held]).sum() - along.sum()
        fitted[:rank] += sizes / (len(folds) - 1)
        held_out[:rank] += along
        held_out[rank:] += rest / max(data.dim - rank, 1)
    variances = isotonic_regression(held_out, increasing=False).x.clip(FLOOR)
    # The gain falls as 1 / n, and the folds were fitted to fewer rows.
    return variances, float(((held_out - fitted) / variances).sum()) / 2 * (1 - 1 / len(folds))


def _folds(data: Observations) -> list[Floats]:
    """Return masks of the rows to hold out. They follow a hash, so the rows' order is immaterial."""
    sums = np.abs(np.rint((2 * data.scaled_ranks - 1) * (data.n + 1))).sum(axis=1)
    order = np.argsort(sums.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15), kind="stable")
    return [np.isin(np.arange(data.n), rows) for rows in np.array_split(order, min(_FOLDS, data.n))]


def _along_axes(x: Floats, gram: Floats, is_held: Floats) -> tuple[Floats, Floats]:
    """Return the sums of squares of the kept and the held rows along the kept ones' axes.

    `gram` holds the products of the rows, or of the columns if those are fewer.
    """
    by_rows = len(x) <= x.shape[1]
    kept = gram[np.ix_(~is_held, ~is_held)] if by_rows else gram - x[is_held].T @ x[is_held]
    sizes, vectors = np.linalg.eigh(kept)
    places = np.flatnonzero(sizes > 1e-10 * sizes[-1])[::-1]
    sizes, vectors = sizes[places], vectors[:, places]
    if by_rows:
        return sizes, np.square(gram[np.ix_(is_held, ~is_held)] @ vectors).sum(axis=0) / sizes
    return sizes, np.square(x[is_held] @ vectors).sum(axis=0)


def _with_variances(values: Floats, vectors: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """Return the matrix with these eigenvalues, and about the least variance left to each variable.

    The unit diagonal comes from scaling only what is added to the eigenvalues. Scaling the whole
    would weaken the correlations of the variables that have the least noise of their own.
    """
    kept = values.clip(0, variances)
    common, added = (vectors[:, v > 0] * np.sqrt(v[v > 0]) for v in (kept, variances - kept))
    missing, present = 1 - np.square(common).sum(axis=1), np.square(added).sum(axis=1)
    shares = np.clip(missing / present.clip(1e-300), _LEAST_SHARE, 1 / _LEAST_SHARE)
    added *= np.sqrt(shares)[:, None]
    return standardised(common @ common.T + added @ added.T), variances[0] * shares.clip(max=1)


def _within_noise(matrix: Floats, pairwise: Floats, n: float, floors: Floats) -> Floats:
    """Keep each correlation as near its pairwise estimate, in Fisher's z, as all true ones are.

    Where that would leave a combination of the variables too little variance, projections onto the
    two conditions take turns, and the second has the last word.
    """
    reach = min(math.tanh(2 * _NOISE * math.sqrt(math.log(len(matrix)) / n)), 1 - FLOOR)
    low, high = ((pairwise + step) / (1 + pairwise * step) for step in (-reach, reach))
    for _ in range(_PROJECTIONS):
        matrix = matrix.clip(low, high)
        np.fill_diagonal(matrix, 0.0)
        least = np.minimum(floors, 1 - np.abs(matrix).max(axis=1)).clip(2 * FLOOR) / 2
        np.fill_diagonal(matrix, 1.0)
        if is_positive_definite(matrix - np.diag(least)):
            break
        scales = np.sqrt(np.outer(least, least))
        matrix = standardised(raise_eigenvalues(matrix / scales, 1.0) * scales)
    return matrix


def _with_total_of(matrix: Floats, pairwise: Floats, n: float) -> Floats:
    """Give the sum of all variables the variance that the pairwise estimates give it.

    The variables' covariances with that sum keep only as much spread as is not noise, since a
    minimum-variance portfolio would exploit the rest. The update is that of BFGS, which keeps the
    matrix positive definite.
    """
    measured, modelled = pairwise.sum(axis=1), matrix.sum(axis=1)
    total, spread = max(measured.sum(), modelled.sum() / 4), modelled - modelled.mean()
    noise = _NOISE**2 * total / n * np.square(1 - (measured**2 / total).clip(max=1)).mean()
    shared = np.mean(spread * measured)
    slope = np.clip((measured.var() - noise) / shared, 0, 1.2) if shared > 0 else 0.0
    wanted = total / len(matrix) + slope * spread
    for _ in range(2):  # the unit diagonal undoes a little of the first
        old, new = (sums / np.sqrt(sums.sum()) for sums in (matrix.sum(axis=1), wanted))
        matrix = standardised(matrix + np.column_stack([new, old]) @ np.array([new, -old]))
    return matrix
