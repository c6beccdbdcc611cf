"""The workloads: our call, the peers' calls, and how their results are compared."""

import functools
import itertools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import copulae
import hyper_corr
import numpy as np
import openturns
import pandas as pd
import pyvinecopulib as pv
import rcopula
import rscopulas
from scipy import optimize, stats
from statsmodels.distributions.copula import api as sm

import fastcopula as fc

Call = Callable[[], Any]

MILLION = 10**6
CORR = 0.5 + 0.5 * np.eye(10)
DFS = np.linspace(2.5, 33.5, 32)
T_MARGINS = [stats.t(3 + j / 2, scale=0.01) for j in range(10)]
PEER_DFS = 4  # a peer's cost is the same for every df, so it runs a few and is scaled up


def close(ours: Any, theirs: Any) -> None:
    np.testing.assert_allclose(ours, theirs, rtol=1e-7, atol=1e-9)


def same_law(ours: Any, theirs: Any) -> None:
    """Samples agree in their means, their tau and their joint tails."""

    def summary(u: Any) -> list[float]:
        x, y = np.asarray(u)[:, :: u.shape[1] - 1].T
        return [x.mean(), y.mean(), fc.kendall_tau(x, y), *fc.tail_dependence(x, y, level=0.1)]

    np.testing.assert_allclose(summary(ours), summary(theirs), atol=10 / np.sqrt(len(ours)))


@dataclass(frozen=True)
class Workload:
    name: str
    target: float
    ours: Call
    peers: dict[str, Call]
    agree: Callable[[Any, Any], None] = close
    peer_scale: float = 1


@functools.cache
def returns(n: int, d: int) -> np.ndarray:
    """Raw data: a t copula with df 4.5 and correlation 0.5, under normal margins."""
    return stats.norm.ppf(fc.StudentT(0.5, 4.5, dim=d).sample(n, rng=1))


@functools.cache
def uniforms(ranked: bool) -> np.ndarray:
    x = returns(10**5, 10)
    return fc.pseudo_obs(x) if ranked else stats.norm.cdf(x)


@functools.cache
def two_columns() -> np.ndarray:
    return returns(MILLION, 2).T.copy()


def pair_by_pair(x: np.ndarray) -> np.ndarray:
    columns, tau = x.T.copy(), np.eye(x.shape[1])

    def fill(pair: tuple[int, int]) -> None:
        tau[pair] = tau[pair[::-1]] = hyper_corr.kendalltau(*columns[list(pair)], pvals=False)[0]

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(fill, itertools.combinations(range(len(tau)), 2)))
    return tau


def kendall_matrix(n: int, d: int) -> Workload:
    peers = {
        "rcopula": lambda: rcopula.cor_kendall(returns(n, d)),
        "hyper-corr": lambda: pair_by_pair(returns(n, d)),
    }
    if d < 100:
        peers["pandas"] = lambda: pd.DataFrame(returns(n, d)).corr("kendall")
    name = f"Kendall matrix, {n:,} x {d}"
    return Workload(name, 20, lambda: fc.kendall_tau_matrix(returns(n, d)), peers)


def sampling(name: str, target: float, build: Call, peers: dict[str, Call]) -> Workload:
    return Workload(
        f"Sample {name}, 1e6 x 10", target, lambda: build().sample(MILLION, rng=1), peers, same_law
    )


def archimedean(family: type, theta: float) -> Workload:
    name = f"{family.__name__}Copula"
    peers = {
        "statsmodels": lambda: getattr(sm, name)(theta, k_dim=10).rvs(MILLION),
        "copulae": lambda: getattr(copulae, name)(theta, 10).random(MILLION),
        "rcopula": lambda: getattr(rcopula, name)(theta, dim=10).rvs(MILLION),
        "rscopulas": lambda: getattr(rscopulas, name).from_params(10, theta).sample(MILLION),
    }
    if family is fc.Frank:
        del peers["copulae"]  # its margins have mean 0.11
    return sampling(f"{family.__name__}({theta})", 7, lambda: family(theta, dim=10), peers)


def t_grid(ranked: bool, target: float) -> Workload:
    def over_dfs(logpdf: Callable[[float, np.ndarray], Any]) -> Call:
        return lambda: [np.sum(logpdf(df, uniforms(ranked))) for df in DFS[:PEER_DFS]]

    # OpenTURNS is no faster than these, and gives -inf for some rows in the tails.
    peers = {
        "statsmodels": lambda df, u: sm.StudentTCopula(CORR, df, k_dim=10).logpdf(u),
        "rscopulas": lambda df, u: rscopulas.StudentTCopula.from_params(CORR, df).log_pdf(u),
    }
    return Workload(
        f"t log-likelihood, 32 dfs, 1e5 x 10 {'ranks' if ranked else 'uniforms'}",
        target,
        lambda: fc.t_loglik_grid(uniforms(ranked), CORR, DFS),
        {name: over_dfs(logpdf) for name, logpdf in peers.items()},
        lambda ours, theirs: close(ours[: len(theirs)], theirs),
        len(DFS) / PEER_DFS,
    )


def fit_t_with_peers() -> float:
    frame = pd.DataFrame(returns(10**5, 10))
    corr = np.sin(np.pi / 2 * frame.corr("kendall").to_numpy())
    u = frame.rank().to_numpy() / (len(frame) + 1)
    return optimize.minimize_scalar(
        lambda df: -sm.StudentTCopula(corr, df, k_dim=10).logpdf(u).sum(),
        bounds=(2, 50),
        method="bounded",
        options={"xatol": 1e-3},
    ).x


def nested_gumbel_by_rcopula() -> Any:
    def node(theta: float, **parts: Any) -> Any:
        return rcopula.NestedArchimedean(rcopula.GumbelCopula(theta), **parts)

    sectors = [node(2, components=[0, 1, 2]), node(3, components=[3, 4, 5])]
    return node(1.5, children=sectors).rvs(MILLION)


@functools.cache
def gumbel_pairs() -> np.ndarray:
    return fc.Gumbel(2).sample(1500, rng=1)


def same_verdict(ours: Any, theirs: Any) -> None:
    np.testing.assert_allclose(ours.statistic, theirs.statistic, rtol=1e-3)
    np.testing.assert_allclose(ours.pvalue, theirs.pvalue, atol=0.15)


def vine_controls() -> Any:
    names = ["indep", "gaussian", "student", "clayton", "gumbel", "frank", "joe", "bb1"]
    return pv.FitControlsVinecop([getattr(pv.BicopFamily, n) for n in names], num_threads=2)


def their_vine() -> Any:
    return pv.Vinecop.from_data(pv.to_pseudo_obs(returns(2000, 10)), controls=vine_controls())


def discrete_vine(name: str, copula: fc.Copula) -> Workload:
    u = copula.sample(2000, rng=1)
    x = np.where(np.arange(10) % 2, stats.norm.ppf(u), stats.poisson(3).ppf(u))

    def theirs() -> Any:
        """Its intervals are those of our fit, so that the criteria can be compared."""
        low, high = (stats.rankdata(x, end, axis=0) for end in ("min", "max"))
        upper = np.where(high == len(x), 1, (high + 0.5) / (len(x) + 1))
        lower = np.where(low == 1, 0, (low - 0.5) / (len(x) + 1))
        upper[:, 1::2] = high[:, 1::2] / (len(x) + 1)
        ends = np.c_[upper, lower[:, ::2]]
        return pv.Vinecop.from_data(ends, var_types=["d", "c"] * 5, controls=vine_controls())

    return Workload(
        f"Select a vine on {name} data, 2,000 x 10, five Poisson(3) columns",
        30,
        lambda: fc.fit(fc.Vine, x),
        {"pyvinecopulib": theirs},
        no_worse,
    )


@functools.cache
def vine_json() -> str:
    """Both sides run the model that pyvinecopulib selects."""
    return their_vine().to_json()


def no_worse(ours: Any, theirs: Any) -> None:
    aic = theirs.aic if isinstance(theirs, fc.Fit) else theirs.aic()
    assert ours.aic < aic + 1e-3 * abs(aic)


WORKLOADS = [
    Workload(
        "Kendall's tau, two columns, n = 1e6",
        4,
        lambda: fc.kendall_tau(*two_columns()),
        {
            "SciPy": lambda: stats.kendalltau(*two_columns()).statistic,
            "hyper-corr": lambda: hyper_corr.kendalltau(*two_columns(), pvals=False)[0],
        },
    ),
    kendall_matrix(2500, 200),
    kendall_matrix(10**5, 20),
    Workload(
        "Pseudo-observations, 1e6 x 10",
        8,
        lambda: fc.pseudo_obs(returns(MILLION, 10)),
        {"SciPy": lambda: stats.rankdata(returns(MILLION, 10), axis=0) / (MILLION + 1)},
    ),
    archimedean(fc.Clayton, 2),
    archimedean(fc.Gumbel, 2),
    archimedean(fc.Frank, 5),
    sampling(
        "Joe(2)",
        15,
        lambda: fc.Joe(2, dim=10),
        {"rcopula": lambda: rcopula.JoeCopula(2, dim=10).rvs(MILLION)},
    ),
    sampling(
        "Gaussian",
        5,
        lambda: fc.Gaussian(CORR),
        {
            "rcopula": lambda: rcopula.GaussianCopula(0.5, dim=10).rvs(MILLION),
            "rscopulas": lambda: rscopulas.GaussianCopula.from_params(CORR).sample(MILLION),
        },
    ),
    sampling(
        "t, df 4.5",
        25,
        lambda: fc.StudentT(CORR, 4.5),
        {"rscopulas": lambda: rscopulas.StudentTCopula.from_params(CORR, 4.5).sample(MILLION)},
    ),
    t_grid(True, 150),
    t_grid(False, 50),
    Workload(
        "Fit t from raw data, 1e5 x 10",
        75,
        lambda: fc.fit(fc.StudentT, returns(10**5, 10)).copula.df,
        {"pandas, statsmodels": fit_t_with_peers},
        lambda ours, theirs: np.testing.assert_allclose(ours, theirs, rtol=1e-3),
    ),
    Workload(
        "Gumbel log-density, 1e5 x 10",
        6,
        lambda: fc.Gumbel(2, dim=10).logpdf(uniforms(False)),
        {
            "rscopulas": lambda: rscopulas.GumbelCopula.from_params(10, 2).log_pdf(uniforms(False)),
            "rcopula": lambda: rcopula.GumbelCopula(2, dim=10).logpdf(uniforms(False)),
        },
    ),
    Workload(
        "Sample nested Gumbel, 1e6 x 6",
        5,
        lambda: fc.NestedArchimedean(fc.Gumbel, (1.5, [(2, [0, 1, 2]), (3, [3, 4, 5])])).sample(
            MILLION, rng=1
        ),
        {"rcopula": nested_gumbel_by_rcopula},
        same_law,
    ),
    Workload(
        "Sample Galambos(1.5), 1e5 x 2",
        15,
        lambda: fc.Galambos(1.5).sample(10**5, rng=1),
        {
            "OpenTURNS": lambda: np.array(openturns.GalambosCopula(1.5).getSample(10**5)),
            "rcopula": lambda: rcopula.GalambosCopula(1.5).rvs(10**5),
        },
        same_law,
    ),
    Workload(
        "Goodness of fit, Gumbel, n = 1,500, 200 replicates",
        100,
        lambda: fc.gof(fc.Gumbel, gumbel_pairs(), replicates=200, rng=1),
        {
            "rcopula": lambda: rcopula.gof_test(
                rcopula.GumbelCopula(), gumbel_pairs(), n_rep=200, random_state=1
            )
        },
        same_verdict,
    ),
    Workload(
        "Select a vine on t data, 2,000 x 10, eight families",
        10,
        lambda: fc.fit(fc.Vine, returns(2000, 10)),
        {"pyvinecopulib": their_vine},
        no_worse,
    ),
    Workload(
        "Sample that vine, 1e5 rows",
        20,
        lambda: fc.Vine.from_pyvinecopulib(vine_json()).sample(10**5, rng=1),
        {"pyvinecopulib": lambda: pv.Vinecop.from_json(vine_json()).sample(10**5, num_threads=2)},
        same_law,
    ),
    Workload(
        "Log-likelihood of that vine, 1e5 rows",
        20,
        lambda: fc.Vine.from_pyvinecopulib(vine_json()).loglik(uniforms(False)),
        {
            "pyvinecopulib": lambda: pv.Vinecop.from_json(vine_json()).loglik(
                uniforms(False), num_threads=2
            )
        },
    ),
    discrete_vine("t", fc.StudentT(0.5, 4.5, dim=10)),
    discrete_vine("Gumbel", fc.Gumbel(1.6, dim=10)),
    Workload(
        "Sample t with t margins, 1e6 x 10",
        20,
        lambda: fc.Joint(fc.StudentT(CORR, 4.5), T_MARGINS).sample(MILLION, rng=1),
        {
            "statsmodels": lambda: sm.CopulaDistribution(
                sm.StudentTCopula(CORR, 4.5, k_dim=10), T_MARGINS
            ).rvs(MILLION)
        },
        same_law,
    ),
]
