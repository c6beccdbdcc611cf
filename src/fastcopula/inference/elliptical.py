"""Estimators for the Gaussian and t copulas."""

import math
from collections.abc import Callable

import numpy as np

from fastcopula.copulas.elliptical.base import correlation_for
from fastcopula.copulas.elliptical.correlation import Dense
from fastcopula.copulas.elliptical.student import Gaussian, NormalMixture, StudentT
from fastcopula.inference.estimate import MAX_TAU, Estimate
from fastcopula.inference.likelihood import loglik_by_df
from fastcopula.inference.observations import Observations
from fastcopula.inference.optimise import Maximum, maximise
from fastcopula.inference.repair import FLOOR, nearest_correlation

# The search is in 1 / df, where the likelihood is nearly quadratic and the Gaussian is at zero.
_DF_GRID = [math.inf, 10.0, 5.0, 2.5]
_LOWEST_DF = 0.5

# Twice the gain in log-likelihood that rejects the Gaussian at 1%, a boundary case of the t.
_SIGNIFICANT_GAIN = 5.41
_PRACTICALLY_GAUSSIAN_DF = 200

_MAX_RHO = correlation_for(MAX_TAU)


def estimate(family: type[NormalMixture], data: Observations, method: str, repair: str) -> Estimate:
    has_df = "df" in family._parameter_names
    note = None
    if method == "itau":
        correlation, note = _invert_taus(data, repair)

        def logliks(dfs: list[float]) -> list[float]:
            return list(loglik_by_df(data.points, correlation, dfs))

    elif data.dim == 2:
        rhos: dict[float, float] = {}

        def logliks(dfs: list[float]) -> list[float]:
            peaks = [_maximise_rho(data, df) for df in dfs]
            rhos.update({df: peak.x for df, peak in zip(dfs, peaks, strict=True)})
            return [peak.value for peak in peaks]

    else:
        raise ValueError(
            f"method='mpl' fits a {family.__name__} copula to 2 columns only, not {data.dim}; "
            "use method='itau'"
        )

    if has_df:
        (df, loglik, converged), gaussian_loglik = _maximise_df(logliks)
    else:
        df, loglik, converged = math.inf, logliks([math.inf])[0], True
    if method == "mpl":
        correlation = Dense(rhos[df], 2)

    copula = StudentT(correlation, df) if has_df else Gaussian(correlation)
    result = Estimate(copula, float(loglik), math.comb(data.dim, 2) + has_df, converged)
    if note:
        result.repaired = True
        result.warnings.append(note)
    if method == "mpl" and abs(rhos[df]) == _MAX_RHO:
        result.flag_bound("corr", rhos[df], "the columns are almost perfectly dependent")
    if has_df:
        _flag_df(result, df, gaussian_loglik)
    return result


def _invert_taus(data: Observations, repair: str) -> tuple[Dense, str | None]:
    """The matrix sin(pi tau / 2), repaired if need be, and a note if it was."""
    matrix = np.sin(np.pi / 2 * data.tau)
    smallest = float(np.linalg.eigvalsh(matrix)[0])
    if smallest > 1e-10:
        return Dense(matrix, None), None
    repaired = nearest_correlation(matrix, method=repair)
    note = (
        f"the correlation matrix from Kendall's tau is not positive definite (smallest eigenvalue "
        f"{smallest:.2g}); the {repair} repair raised its eigenvalues to {FLOOR:g}, which moved "
        f"a correlation by at most {np.abs(repaired - matrix).max():.2g}"
    )
    return Dense(repaired, None), note


def _maximise_rho(data: Observations, df: float) -> Maximum:
    """The best correlation of a pair for a given df. The search is in Fisher's z."""
    limit = math.atanh(_MAX_RHO)

    def rho_at(z: float) -> float:
        return math.copysign(_MAX_RHO, z) if abs(z) >= limit else math.tanh(z)

    def loglik(z: float) -> float:
        return StudentT(rho_at(z), df)._loglik(data.points)

    start = math.atanh(correlation_for(min(max(data.mean_tau, -MAX_TAU), MAX_TAU)))
    starts = {max(start - 0.05, -limit), start, min(start + 0.05, limit)}
    best = maximise(loglik, {z: loglik(z) for z in starts}, (-limit, limit), 1e-7)
    return best._replace(x=rho_at(best.x))


def _maximise_df(logliks: Callable[[list[float]], list[float]]) -> tuple[Maximum, float]:
    """The best df, from a short grid and refinement, and the log-likelihood at infinite df."""
    known = {1 / df: value for df, value in zip(_DF_GRID, logliks(_DF_GRID), strict=True)}
    best = maximise(lambda eta: logliks([1 / eta])[0], known, (0.0, 1 / _LOWEST_DF), 1e-5)
    return best._replace(x=1 / best.x if best.x else math.inf), known[0.0]


def _flag_df(result: Estimate, df: float, gaussian_loglik: float) -> None:
    gain = result.loglik - gaussian_loglik
    if df == math.inf:
        result.flag_bound("df", df, "the data look Gaussian")
    elif df == _LOWEST_DF:
        result.flag_bound("df", df, "look for ties or near-copies among the columns")
    elif 2 * gain < _SIGNIFICANT_GAIN or df > _PRACTICALLY_GAUSSIAN_DF:
        result.warnings.append(
            f"the data look Gaussian: df {df:.4g} gains only {gain:.2f} in log-likelihood "
            "over the Gaussian copula"
        )
