"""A Gaussian or t copula in terms of normals. For the t, the first one gives its scale."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from fastcopula._numerics import signed
from fastcopula._numerics.dense_cholesky import DenseCholesky
from fastcopula._numerics.student_t import GAUSSIAN_DF, sampler_kernel
from fastcopula._numerics.subspaces import leading_components
from fastcopula._numerics.tabulated import evaluate, log_gamma_quantile
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.latent import CommonFactors, FromNormals
from fastcopula.copulas.elliptical.correlation import Correlation, Dense
from fastcopula.copulas.elliptical.factor_boxes import SMALLEST_DF
from fastcopula.copulas.elliptical.genz import log_limits

_MOST_DIRECTIONS = 50
_COMPONENTS = 6  # of a dense matrix


def from_normals(correlation: Correlation, df: float) -> FromNormals:
    """Return the t cdf of L z / S, where S = sqrt(chi-squared / df)."""
    df, dim = math.inf if df > GAUSSIAN_DF else df, correlation.dim
    first = int(df < math.inf)

    def transform(normals: Floats) -> Floats:
        x = times(correlation._root, normals[:, first:], inverse=False)
        sampler_kernel(df).signed_cdf(x, -_log_scales(df, normals))
        return x

    return FromNormals(first + dim, transform, partial(directions, correlation, first))


def directions(correlation: Correlation, first: int) -> Floats:
    """Return the shifts that move many variables: of the `first` normals, and of the factors."""
    if correlation._loadings is not None:
        moves = correlation._loadings.T[:_MOST_DIRECTIONS]
    elif isinstance(correlation, Dense):
        moves = leading_components(correlation.corr, min(_COMPONENTS, correlation.dim))[0]
    else:
        moves = np.ones((1, correlation.dim))
    whitened = np.pad(times(correlation._root, moves, inverse=True), [(0, 0), (first, 0)])
    return np.vstack([np.eye(first, first + correlation.dim), whitened])


def common_factors(correlation: Correlation, df: float) -> CommonFactors | None:
    """Given S and the factors F, P(U_j <= u) = Phi((quantile(u) S - loadings_j . F) / noise_j)."""
    if (loadings := correlation._loadings) is None or df < SMALLEST_DF:
        return None
    df = math.inf if df > GAUSSIAN_DF else df
    first = int(df < math.inf)

    def coefficients(u: Floats) -> Floats:
        rows = np.column_stack([_quantiles(df, u), loadings])
        rows[:, 1:] *= -1
        rows /= np.sqrt(1 - np.einsum("ij,ij->i", loadings, loadings))[:, None]
        return rows

    def factors(normals: Floats) -> Floats:
        return np.column_stack([np.exp(_log_scales(df, normals)), normals[:, first:]])

    given = partial(_factors_given, correlation, df)
    width = first + loadings.shape[1]
    return CommonFactors(width, factors, coefficients, special.ndtr, special.ndtr, given)


def _factors_given(
    correlation: Correlation, df: float, variables: list[int]
) -> Callable[[Floats, Floats], Floats]:
    """Condition by the Cholesky factor of the held variables and the factors, in that order."""
    assert correlation._loadings is not None
    loadings, held = correlation._loadings[variables], len(variables)
    blocks = [[correlation._submatrix(variables), loadings], [loadings.T, np.eye(len(loadings.T))]]
    root, first = DenseCholesky(np.block(blocks)).root, int(df < math.inf)

    def factors(normals: Floats, u: Floats) -> Floats:
        x = np.hstack([_quantiles(df, u), normals[:, first:]])
        z = times(root, x, inverse=True)[:, :held]
        growth = (1 + np.square(z).sum(axis=1) / df) / (1 + held / df)
        scales = np.exp(_log_scales(df + held, normals)) / np.sqrt(growth)
        x = times(root, np.hstack([z * scales[:, None], normals[:, first:]]), inverse=False)
        return np.column_stack([scales, x[:, held:]])

    return factors


def _log_scales(df: float, normals: Floats) -> Floats:
    if df == math.inf:
        return np.zeros(len(normals))
    return evaluate(log_gamma_quantile(df / 2), normals[:, 0]) / 2


def _quantiles(df: float, u: Floats) -> Floats:
    logs = log_limits(df, u)
    sizes = np.where(logs < np.inf, np.exp(logs.clip(max=330)), np.inf)
    return np.where(signed.probability(u) < 0.5, -sizes, sizes)


def times(root: "kernels.elliptical.MatrixSquareRoot", rows: Floats, *, inverse: bool) -> Floats:
    """Return each row times a square root of a matrix, or times its inverse."""
    out = np.empty(rows.shape)
    kernels.elliptical.apply_root(root, inverse, np.ascontiguousarray(rows), out)
    return out
