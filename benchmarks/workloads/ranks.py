"""Kendall's tau and pseudo-observations."""

import functools
import itertools
from collections.abc import Callable

import bottleneck
import hyper_corr
import numpy as np
import pandas as pd
import polars
import polars_ds
import rcopula
from scipy import stats

import fastcopula as fc
from benchmarks.data import MILLION, returns
from benchmarks.workloads.base import Workload, on_two_threads


@functools.cache
def two_columns() -> np.ndarray:
    return returns(MILLION, 2).T.copy()


def by_polars() -> float:
    frame = polars.DataFrame(dict(zip("xy", two_columns(), strict=True)))
    return frame.select(polars_ds.kendall_tau("x", "y")).item()


def pair_by_pair(tau_of: Callable[[np.ndarray, np.ndarray], float], x: np.ndarray) -> np.ndarray:
    columns, tau = x.T.copy(), np.eye(x.shape[1])

    def fill(pair: tuple[int, int]) -> None:
        tau[pair] = tau[pair[::-1]] = tau_of(*columns[list(pair)])

    on_two_threads(fill, itertools.combinations(range(len(tau)), 2))
    return tau


def by_scipy(x: np.ndarray) -> np.ndarray:
    return pair_by_pair(lambda a, b: stats.kendalltau(a, b).statistic, x)


def by_signs(x: np.ndarray) -> np.ndarray:
    """For few rows: BLAS multiplies the signs of all differences, which single precision holds."""
    ranks, total = stats.rankdata(x, axis=0).astype(np.float32), 0.0
    for i in range(1, len(x)):
        signs = np.clip(ranks[:i] - ranks[i], -1, 1)
        total += (signs.T @ signs).astype(float)
    return total / np.sqrt(np.outer(total.diagonal(), total.diagonal()))


def kendall_matrix(n: int, d: int, target: float | None) -> Workload:
    def by_hyper_corr(a: np.ndarray, b: np.ndarray) -> float:
        return hyper_corr.kendalltau(a, b, pvals=False)[0]

    libraries = {
        "rcopula": lambda: rcopula.cor_kendall(returns(n, d)),
        "hyper-corr": lambda: pair_by_pair(by_hyper_corr, returns(n, d)),
    }
    if d < 100:
        libraries["pandas"] = lambda: pd.DataFrame(returns(n, d)).corr("kendall")
    return Workload(
        f"Kendall matrix, {n:,} x {d}",
        lambda: fc.kendall_tau_matrix(returns(n, d)),
        libraries,
        lambda: (by_signs if n < 10_000 else by_scipy)(returns(n, d)),
        target,
    )


def column_by_column(rank: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    x = returns(MILLION, 10)
    return np.array(on_two_threads(lambda column: rank(column) / (len(x) + 1), x.T)).T


def by_argsort(column: np.ndarray) -> np.ndarray:
    """Right only without ties."""
    ranks = np.empty(len(column))
    ranks[column.copy().argsort()] = np.arange(1, len(column) + 1)
    return ranks


WORKLOADS = [
    Workload(
        "Kendall's tau, two columns, n = 1e6",
        lambda: fc.kendall_tau(*two_columns()),
        {
            "SciPy": lambda: stats.kendalltau(*two_columns()).statistic,
            "hyper-corr": lambda: hyper_corr.kendalltau(*two_columns(), pvals=False)[0],
            "polars-ds": by_polars,
        },
        target=12,
    ),
    kendall_matrix(2500, 200, 20),
    kendall_matrix(10**5, 20, 20),
    kendall_matrix(500, 500, None),
    Workload(
        "Pseudo-observations, 1e6 x 10",
        lambda: fc.pseudo_obs(returns(MILLION, 10)),
        {
            "bottleneck": lambda: column_by_column(bottleneck.rankdata),
            "SciPy": lambda: column_by_column(stats.rankdata),
        },
        lambda: column_by_column(by_argsort),
        5,
    ),
]
