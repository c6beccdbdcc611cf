"""The t copula's log-likelihood as a function of its df."""

import math
from typing import Any

import numpy as np

from fastcopula._numerics.student_t import density_kernel
from fastcopula._runtime import kernels
from fastcopula._runtime.arrays import as_floats, as_points, check_all
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.frames import in_memory
from fastcopula._runtime.threads import row_chunks, run
from fastcopula.copulas.core.evaluation import total_loglik
from fastcopula.copulas.core.parameters import MIN_DF
from fastcopula.copulas.elliptical.correlation import Correlation, as_correlation
from fastcopula.copulas.elliptical.gaussian_t import StudentT
from fastcopula.copulas.elliptical.student_radius import log_densities
from fastcopula.inference.core.observations import Sample


def t_loglik_grid(u: Any, corr: Any, dfs: Any) -> Floats:
    """Compute the t copula's log-likelihood for each of several degrees of freedom.

    Parameters
    ----------
    u : (n, d) array or frame
        Points of the unit cube, such as pseudo-observations. Labels are matched to those of `corr`.
    corr : float, (d, d) array, FactorCorrelation or SparsePrecision
        One correlation for all pairs, a positive definite correlation matrix, or a structured one.
    dfs : sequence of float
        Positive degrees of freedom; infinity gives the Gaussian copula's log-likelihood.

    Returns
    -------
    ndarray
        The log-likelihood for each df.

    See Also
    --------
    Fit.profile : The same curve for a fit, with an interval.

    Examples
    --------
    >>> u = fc.StudentT(0.5, df=4, dim=3).sample(10_000, rng=1)
    >>> int(fc.t_loglik_grid(u, 0.5, [2, 4, 8, np.inf]).argmax())
    1
    """
    u, corr = in_memory(u), in_memory(corr)
    grid, shape = as_dfs(dfs), np.shape(u)
    is_number = not isinstance(corr, Correlation) and np.ndim(corr) == 0
    correlation = as_correlation(corr, shape[-1] if shape and is_number else None)
    points = as_points(u, correlation.dim, "u", correlation.names)
    if points.on_edge:
        return np.array([total_loglik(StudentT(correlation, df), points) for df in grid])
    return np.array(loglik_by_df(Sample(points.values, None), correlation, grid.tolist()))


def as_dfs(dfs: Any) -> Floats:
    grid = np.array(as_floats(dfs, "dfs"), ndmin=1)
    if grid.ndim != 1:
        raise ValueError(f"dfs must be a sequence of numbers, but has shape {grid.shape}")
    check_all(grid >= MIN_DF, grid, "dfs", f"it must be positive (at least {MIN_DF:g})")
    return grid


def loglik_by_df(data: Sample, correlation: Correlation, dfs: list[float]) -> list[float]:
    return [x for batch in in_batches(dfs) for x in _one_pass(data, correlation, batch)]


def in_batches(dfs: list[float]) -> list[list[float]]:
    """Split dfs into as many at a time as the density kernel takes."""
    step = kernels.elliptical.DFS_AT_ONCE
    return [dfs[first : first + step] for first in range(0, len(dfs), step)]


def _one_pass(data: Sample, correlation: Correlation, dfs: list[float]) -> list[float]:
    densities = run(lambda df: density_kernel(df, correlation.dim), dfs, work=math.inf)

    def sums_of(rows: slice) -> Any:
        terms = log_densities(densities, correlation, data.values[rows])
        return data.weigh(terms, rows).sum(axis=1)

    sums = run(sums_of, row_chunks(data.n, data.dim), work=data.values.size * len(dfs))
    return [math.fsum(chunk[k] for chunk in sums) for k in range(len(dfs))]
