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
from numpy.typing import NDArray
from scipy import special

from fastcopula._numerics.dense_cholesky import is_positive_definite
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import checkpoint
from fastcopula.copulas.elliptical.correlation import Dense
from fastcopula.copulas.elliptical.nearest_correlation import (
    FLOOR,
    raise_eigenvalues,
    standardised,
)
from fastcopula.inference.core.observations import Observations

Mask = NDArray[np.bool_]

_FOLDS = 5
_PROJECTIONS = 3
_NOISE = 1.2  # sqrt(n) times the error of Fisher's z from a tau: 1.05 if Gaussian, 1.2 at df 4
_LEAST_SHARE = 0.05  # of the average variance that shrinkage adds, which every variable gets


class Shrunk(NamedTuple):
    """A shrunk matrix, and how it compares with the pairwise estimates."""

    correlation: Dense
    n_params: int  # how much the log-likelihood of these rows exceeds that of new ones
    was_definite: bool
    largest_move: float


_KNOWN: WeakKeyDictionary[Observations, Shrunk] = WeakKeyDictionary()


def shrunk(data: Observations) -> Shrunk:
    """Return the shrunk matrix of the data, which their Gaussian and t fits share."""
    if data not in _KNOWN:
        _KNOWN[data] = _shrink(data)
    return _KNOWN[data]


def _shrink(data: Observations) -> Shrunk:
    pairwise, n, dim = np.sin(np.pi / 2 * data.tau), data.effective_n, data.dim
    x = _normal_scores(data)
    gram = x @ x.T if len(x) <= dim else x.T @ x  # of the rows, or of the columns if fewer
    variances, optimism = _cross_validate(x, gram, folds_of(data))
    correlation = with_held_out_variances(
        pairwise, _principal_axes(pairwise, x, gram), variances, n
    )
    return Shrunk(
        correlation,
        min(round(max(n * optimism, 0)) + dim, math.comb(dim, 2)),  # the last step fits dim sums
        is_positive_definite(pairwise - 1e-10 * np.eye(dim)),
        float(np.abs(correlation.corr - pairwise).max()),
    )


def with_held_out_variances(
    pairwise: Floats, axes: tuple[Floats, Floats], variances: Floats, n: float | Floats
) -> Dense:
    """Take the three steps. `axes` has the eigenvalues and vectors, and `n` each pair's rows."""
    matrix, floors = _with_variances(*axes, variances)
    checkpoint()
    matrix = _within_noise(matrix, pairwise, n, floors)
    return Dense(_with_total_of(matrix, pairwise, float(np.median(n))), None)


def _normal_scores(data: Observations) -> Floats:
    """Return weighted normal scores, with columns of length 1."""
    x: Floats = special.ndtri(data.scaled_ranks) * data.signs
    x *= 1 if data.weights is None else np.sqrt(data.weights)[:, None]
    x /= np.sqrt(np.einsum("ij,ij->j", x, x))
    return x


def _cross_validate(x: Floats, gram: Floats, folds: list[Mask]) -> tuple[Floats, float]:
    """Return the held-out variances of the scores along their principal axes, descending.

    Also return what a row gains in Gaussian log-likelihood from being among the fitted ones.
    """
    from scipy.optimize import isotonic_regression

    dim = x.shape[1]
    held_out, fitted = np.zeros(dim), np.zeros(dim)
    for is_held in folds:
        checkpoint()
        sizes, along = _along_axes(x, gram, is_held)
        rank, rest = len(sizes), np.square(x[is_held]).sum() - along.sum()
        fitted[:rank] += sizes / (len(folds) - 1)
        held_out[:rank] += along
        held_out[rank:] += rest / max(dim - rank, 1)
    variances = isotonic_regression(held_out, increasing=False).x.clip(FLOOR)
    # The gain falls as 1 / n, and the folds were fitted to fewer rows.
    return variances, float(((held_out - fitted) / variances).sum()) / 2 * (1 - 1 / len(folds))


def folds_of(data: Observations) -> list[Mask]:
    """Return masks of the rows to hold out. A hash picks them, whatever the rows' order."""
    sums = np.abs(np.rint((2 * data.scaled_ranks - 1) * (data.n + 1))).sum(axis=1)
    order = np.argsort(sums.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15), kind="stable")
    return [np.isin(np.arange(data.n), rows) for rows in np.array_split(order, min(_FOLDS, data.n))]


def _along_axes(x: Floats, gram: Floats, is_held: Mask) -> tuple[Floats, Floats]:
    """Return the sums of squares of the kept and the held rows along the kept ones' axes.

    `gram` holds the products of the rows, or of the columns if those are fewer.
    """
    by_rows = len(x) <= x.shape[1]
    kept = gram[np.ix_(~is_held, ~is_held)] if by_rows else gram - x[is_held].T @ x[is_held]
    sizes, vectors = _positive_eigenpairs(kept)
    if by_rows:
        return sizes, np.square(gram[np.ix_(is_held, ~is_held)] @ vectors).sum(axis=0) / sizes
    return sizes, np.square(x[is_held] @ vectors).sum(axis=0)


def _positive_eigenpairs(gram: Floats) -> tuple[Floats, Floats]:
    """Return the eigenvalues that are not zero, descending, and their vectors."""
    values, vectors = np.linalg.eigh(gram)
    places = np.flatnonzero(values > 1e-9 * values[-1])[::-1]
    return values[places], vectors.take(places, axis=1)


def _principal_axes(pairwise: Floats, x: Floats, gram: Floats) -> tuple[Floats, Floats]:
    """Return eigenvalues and eigenvectors, descending: with few rows, those within their span."""
    if len(pairwise) < 1.25 * len(x):
        values, vectors = np.linalg.eigh(pairwise)
    else:
        sizes, mixtures = _positive_eigenpairs(gram)
        basis = x.T @ (mixtures / np.sqrt(sizes))
        values, vectors = np.linalg.eigh(basis.T @ pairwise @ basis)
        vectors = basis @ vectors
    return values[::-1], np.ascontiguousarray(vectors[:, ::-1])


def _with_variances(values: Floats, vectors: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """Return the matrix with these eigenvalues, and about the least variance left to each variable.

    The unit diagonal comes from scaling only what is added to the eigenvalues. Scaling the whole
    would weaken the correlations of the variables that have the least noise of their own.
    """
    least, variances = variances[-1], variances[: len(values)]
    kept = values.clip(0, variances)
    roots = vectors * np.sqrt(kept)
    common, added = roots @ roots.T, (vectors * (variances - kept - least)) @ vectors.T
    np.fill_diagonal(added, added.diagonal() + least)
    shares = (1 - common.diagonal()) / added.diagonal().clip(FLOOR)
    scales = np.sqrt(shares.clip(_LEAST_SHARE, 1 / _LEAST_SHARE))
    added *= scales
    added *= scales[:, None]
    return standardised(np.add(common, added, out=added)), least * scales.clip(max=1) ** 2


def _within_noise(matrix: Floats, pairwise: Floats, n: float | Floats, floors: Floats) -> Floats:
    """Keep each correlation as near its pairwise estimate, in Fisher's z, as all true ones are.

    Where that would leave a combination of the variables too little variance, projections onto the
    two conditions take turns, and the second has the last word.
    """
    reach = np.tanh(2 * _NOISE * np.sqrt(math.log(len(matrix)) / n)).clip(max=1 - FLOOR)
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
        matrix += np.column_stack([new, old]) @ np.array([new, -old])
        matrix = standardised(matrix)
    return matrix
