"""Densities, likelihoods over grids of df, the t fit and goodness of fit."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import rcopula
import rscopulas
from scipy import linalg, optimize, special, stats
from statsmodels.distributions.copula import api as sm

import fastcopula as fc
from benchmarks.data import CORR, book_ranks, corr, returns, uniforms
from benchmarks.workloads.base import Call, Workload, by_blocks, close, on_two_threads
from benchmarks.workloads.ranks import by_scipy

DFS = np.linspace(2.5, 33.5, 32)
WIDE_DFS = np.arange(3.0, 11.0)


def joint_loglik(x: np.ndarray, lower: np.ndarray, df: float) -> float:
    n, d = x.shape
    z = linalg.solve_triangular(lower, x.T, lower=True, overwrite_b=True, check_finite=False)
    constant = special.gammaln((df + d) / 2) - special.gammaln(df / 2)
    constant -= d / 2 * np.log(df * np.pi) + np.log(lower.diagonal()).sum()
    return n * constant - (df + d) / 2 * np.log1p(np.einsum("ij,ij->j", z, z) / df).sum()


def loglik_of_ranks(u: np.ndarray, matrix: np.ndarray) -> Callable[[float], float]:
    """Every column has the same values, so each df needs one quantile for each rank."""
    (n, d), lower = u.shape, linalg.cholesky(matrix, lower=True, check_finite=False)
    places = np.rint(u * (n + 1)).astype(np.intp) - 1

    def loglik(df: float) -> float:
        halves = np.array_split(np.arange(1, n // 2 + 1) / (n + 1), 2)
        low = np.concatenate(on_two_threads(functools.partial(special.stdtrit, df), halves))
        x = np.r_[low, [0] * (n % 2), -low[::-1]]
        return joint_loglik(x[places], lower, df) - d * stats.t.logpdf(x, df).sum()

    return loglik


def loglik_of_uniforms(u: np.ndarray, matrix: np.ndarray) -> Callable[[float], float]:
    def loglik(df: float) -> float:
        x = by_blocks(functools.partial(special.stdtrit, df), u)
        return -stats.t.logpdf(x, df).sum() + joint_loglik(x, np.linalg.cholesky(matrix), df)

    return loglik


def t_grid(label: str, data: Call, matrix: Call, dfs: np.ndarray, **targets: float) -> Workload:
    """A rival's cost is the same for every df, so the slow ones run an eighth of them."""
    some, is_ranked = dfs[: len(dfs) // 8], "ranks" in label

    def by_statsmodels(df: float) -> Any:
        return sm.StudentTCopula(matrix(), df, k_dim=len(matrix())).logpdf(data()).sum()

    def by_rscopulas(df: float) -> Any:
        return np.sum(rscopulas.StudentTCopula.from_params(matrix(), df).log_pdf(data()))

    def script() -> list[float]:
        loglik = (loglik_of_ranks if is_ranked else loglik_of_uniforms)(data(), matrix())
        return list(map(loglik, dfs if is_ranked else some))

    # OpenTURNS is no faster than these, and gives -inf for some rows in the tails.
    libraries = {"rscopulas": lambda: list(map(by_rscopulas, some))}
    if dfs is DFS:  # with hundreds of variables it gives NaN
        libraries["statsmodels"] = lambda: list(map(by_statsmodels, some))
    return Workload(
        f"t log-likelihood, {len(dfs)} dfs, {label}",
        lambda: fc.t_loglik_grid(data(), matrix(), dfs),
        libraries,
        script,
        agree=lambda ours, theirs: close(ours[: len(theirs)], theirs),
        library_scale=8,
        script_scale=1 if is_ranked else 8,
        **targets,
    )


def wide_grid(n: int, d: int, **targets: float) -> Workload:
    data, matrix = functools.partial(book_ranks, n, d), functools.partial(corr, d)
    return t_grid(f"{n:,} x {d:,} ranks", data, matrix, WIDE_DFS, **targets)


def best_df(loglik: Callable[[float], float]) -> float:
    options = {"bounds": (2, 50), "method": "bounded", "options": {"xatol": 1e-3}}
    return optimize.minimize_scalar(lambda df: -loglik(df), **options).x


def fit_t_by_libraries() -> float:
    frame = pd.DataFrame(returns(10**5, 10))
    matrix = np.sin(np.pi / 2 * frame.corr("kendall").to_numpy())
    u = frame.rank().to_numpy() / (len(frame) + 1)
    return best_df(lambda df: sm.StudentTCopula(matrix, df, k_dim=10).logpdf(u).sum())


def fit_t_by_script() -> float:
    x = returns(10**5, 10)
    u = np.array(on_two_threads(stats.rankdata, x.T)).T / (len(x) + 1)
    return best_df(loglik_of_ranks(u, np.sin(np.pi / 2 * by_scipy(x))))


def gumbel_logpdf(u: np.ndarray, theta: float = 2) -> np.ndarray:
    """|psi^(d)(s)| is psi(s) / s^d times a polynomial in s^(1 / theta)."""
    d, coefficients = u.shape[1], np.ones(1)
    for k in range(d):
        kept = (k - np.arange(k + 1) / theta) * coefficients
        coefficients = np.r_[kept, 0] + np.r_[0, coefficients / theta]
    x = -np.log(u)
    s, margins = (x**theta).sum(axis=1), ((theta - 1) * np.log(x) + x).sum(axis=1)
    root = s ** (1 / theta)
    return np.log(np.polyval(coefficients[::-1], root)) - root + d * np.log(theta / s) + margins


@functools.cache
def gumbel_pairs() -> np.ndarray:
    return fc.Gumbel(2).sample(1500, rng=1)


def same_verdict(ours: Any, theirs: Any) -> None:
    np.testing.assert_allclose(ours.statistic, theirs.statistic, rtol=1e-3)
    np.testing.assert_allclose(ours.pvalue, theirs.pvalue, atol=0.15)


WORKLOADS = [
    t_grid("1e5 x 10 ranks", lambda: uniforms(True), lambda: CORR, DFS, target=150),
    t_grid("1e5 x 10 uniforms", lambda: uniforms(False), lambda: CORR, DFS, target=50),
    wide_grid(10_000, 500),
    wide_grid(2500, 2000, script_target=1.5),
    Workload(
        "Fit t from raw data, 1e5 x 10",
        lambda: fc.fit(fc.StudentT, returns(10**5, 10)).copula.df,
        {"pandas and statsmodels": fit_t_by_libraries},
        fit_t_by_script,
        75,
        agree=lambda ours, theirs: np.testing.assert_allclose(ours, theirs, rtol=1e-3),
    ),
    Workload(
        "Gumbel log-density, 1e5 x 10",
        lambda: fc.Gumbel(2, dim=10).logpdf(uniforms(False)),
        {
            "rscopulas": lambda: rscopulas.GumbelCopula.from_params(10, 2).log_pdf(uniforms(False)),
            "rcopula": lambda: rcopula.GumbelCopula(2, dim=10).logpdf(uniforms(False)),
        },
        lambda: by_blocks(gumbel_logpdf, uniforms(False)),
        6,
    ),
    Workload(
        "Goodness of fit, Gumbel, n = 1,500, 200 replicates",
        lambda: fc.gof(fc.Gumbel, gumbel_pairs(), replicates=200, rng=1),
        {
            "rcopula": lambda: rcopula.gof_test(
                rcopula.GumbelCopula(), gumbel_pairs(), n_rep=200, random_state=1
            )
        },
        target=100,
        agree=same_verdict,
    ),
]
