"""Gaussian and t cdfs of two, three and twenty variables."""

import functools

import numpy as np
import openturns
from rcopula.special.mvtnorm import mvn_cdf, mvt_cdf
from scipy import special, stats

import fastcopula as fc
from benchmarks.data import corr, points
from benchmarks.workloads.base import Workload, by_blocks, on_two_threads, within
from benchmarks.workloads.pairs import by_pyvinecopulib

TRIPLE = np.array([[1, 0.5, 0.3], [0.5, 1, 0.6], [0.3, 0.6, 1]])


def by_owen(u: np.ndarray, rho: float = 0.5) -> np.ndarray:
    """Owen's formula, which has no relative accuracy in the tails."""
    x, y = special.ndtri(u.T)
    wedges = (special.owens_t(a, (b / a - rho) / np.sqrt(1 - rho**2)) for a, b in [(x, y), (y, x)])
    return u.mean(axis=1) - sum(wedges) - (x * y < 0) / 2


def twenty(df: float, low: float) -> Workload:
    """The libraries take a point on each thread. SciPy's t has no tolerance to set."""
    u = points(8, 20, low)
    x = special.ndtri(u) if df == np.inf else special.stdtrit(df, u)
    calls = {"rcopula": functools.partial(mvt_cdf, corr=corr(20), df=df)}
    if df == np.inf:
        calls["rcopula"] = functools.partial(mvn_cdf, corr=corr(20))
        calls["SciPy"] = functools.partial(
            stats.multivariate_normal.cdf, cov=corr(20), abseps=1e-5, releps=0
        )
    else:
        calls["SciPy"] = functools.partial(
            stats.multivariate_t.cdf, shape=corr(20), df=df, maxpts=150_000, random_state=1
        )
    return Workload(
        f"{'Gaussian' if df == np.inf else 't'} cdf of 20 variables to 1e-5, 8 points above {low}",
        lambda: fc.StudentT(corr(20), df).cdf(u),
        {name: lambda f=f: np.ravel(on_two_threads(f, x)) for name, f in calls.items()},
        target=2,
        agree=within(2e-5),
    )


WORKLOADS = [
    Workload(
        "Gaussian cdf of a pair, 1e5 points",
        lambda: fc.Gaussian(0.5).cdf(points(10**5, 2)),
        by_pyvinecopulib("cdf", "gaussian", 0.5),
        lambda: by_blocks(by_owen, points(10**5, 2)),
        2,
    ),
    Workload(
        "t cdf of a pair, df 4, 1e5 points",
        lambda: fc.StudentT(0.5, 4).cdf(points(10**5, 2)),
        by_pyvinecopulib("cdf", "student", 0.5, 4),
        target=2,
    ),
    Workload(
        "Gaussian cdf of three variables, 1,000 points",
        lambda: fc.Gaussian(TRIPLE).cdf(points(1000, 3)),
        {
            "OpenTURNS": lambda: np.ravel(
                openturns.NormalCopula(openturns.CorrelationMatrix(TRIPLE)).computeCDF(
                    points(1000, 3)
                )
            )
        },
        target=2,
        agree=within(1e-12),
    ),
    *(twenty(df, low) for df in (np.inf, 4.5) for low in (0.5, 0.9)),
]
