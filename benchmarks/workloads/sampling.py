"""Sampling. The scripts draw blocks that fit the cache from NumPy's SFC64, on two threads."""

from collections.abc import Callable
from typing import Any

import copulae
import numpy as np
import openturns
import rcopula
import rscopulas
from scipy import special, stats
from statsmodels.distributions.copula import api as sm

import fastcopula as fc
from benchmarks.data import CORR, MILLION, corr
from benchmarks.workloads.base import Call, Workload, on_two_threads, same_law

Rng = np.random.Generator
T_MARGINS = [stats.t(3 + j / 2, scale=0.01) for j in range(10)]
ROWS = 5000  # in a block


def in_blocks(fill: Callable[[Rng, np.ndarray], Any], d: int = 10) -> Call:
    def script() -> np.ndarray:
        out = np.empty((MILLION // ROWS, ROWS, d))
        on_two_threads(lambda k: fill(Rng(np.random.SFC64(k)), out[k]), range(len(out)))
        return out.reshape(MILLION, d)

    return script


def clayton(rng: Rng, u: np.ndarray, theta: float = 2) -> None:
    rng.standard_exponential(out=u)
    u /= rng.standard_gamma(1 / theta, (len(u), 1))
    u += 1
    np.power(u, -1 / theta, out=u)


def stable(rng: Rng, theta: float) -> np.ndarray:
    angle, e = rng.uniform(0, np.pi, (ROWS, 1)), rng.standard_exponential((ROWS, 1))
    ratio = np.sin((1 - 1 / theta) * angle) / e
    return np.sin(angle / theta) / np.sin(angle) ** theta * ratio ** (theta - 1)


def gumbel(rng: Rng, u: np.ndarray, theta: float = 2) -> None:
    rng.standard_exponential(out=u)
    u /= stable(rng, theta)
    np.exp(-np.power(u, 1 / theta, out=u), out=u)


def nested_gumbel(rng: Rng, u: np.ndarray) -> None:
    root = stable(rng, 1.5)
    for theta, sector in (2, u[:, :3]), (3, u[:, 3:]):
        frailty = root ** (theta / 1.5) * stable(rng, theta / 1.5)
        sector[:] = np.exp(-((rng.standard_exponential(sector.shape) / frailty) ** (1 / theta)))


def frank(rng: Rng, u: np.ndarray, theta: float = 5) -> None:
    rng.standard_exponential(out=u)
    u /= -rng.logseries(-np.expm1(-theta), (len(u), 1))
    np.log1p(np.exp(u, out=u) * np.expm1(-theta), out=u)
    u /= -theta


def joe(rng: Rng, u: np.ndarray, theta: float = 2) -> None:
    hazard = -np.log1p(-rng.beta(1 / theta, 1 - 1 / theta, (len(u), 1)).clip(max=1 - 1e-16))
    rng.standard_exponential(out=u)
    u /= -np.ceil(rng.standard_exponential(hazard.shape) / hazard)
    np.subtract(1, (-np.expm1(u, out=u)) ** (1 / theta), out=u)


def normals(rng: Rng) -> np.ndarray:
    return rng.standard_normal((ROWS, 10)) @ np.linalg.cholesky(CORR).T


def student(rng: Rng, u: np.ndarray, df: float = 4.5) -> None:
    special.stdtr(df, normals(rng) / np.sqrt(rng.chisquare(df, (len(u), 1)) / df), out=u)


def student_with_margins(rng: Rng, x: np.ndarray) -> None:
    student(rng, x)
    x[:] = 0.01 * special.stdtrit(3 + np.arange(10) / 2, x)


def sampling(
    name: str, target: float, build: Call, libraries: dict[str, Call], fill: Any, d: int = 10
) -> Workload:
    return Workload(
        f"Sample {name}, 1e6 x {d}",
        lambda: build().sample(MILLION, rng=1),
        libraries,
        in_blocks(fill, d),
        target,
        agree=same_law,
    )


def archimedean(family: type, theta: float, fill: Any) -> Workload:
    name = f"{family.__name__}Copula"
    libraries = {
        "statsmodels": lambda: getattr(sm, name)(theta, k_dim=10).rvs(MILLION),
        "copulae": lambda: getattr(copulae, name)(theta, 10).random(MILLION),
        "rcopula": lambda: getattr(rcopula, name)(theta, dim=10).rvs(MILLION),
        "rscopulas": lambda: getattr(rscopulas, name).from_params(10, theta).sample(MILLION),
    }
    if family is fc.Frank:
        del libraries["copulae"]  # its margins have mean 0.11
    label = f"{family.__name__}({theta})"
    return sampling(label, 10, lambda: family(theta, dim=10), libraries, fill)


def nested_gumbel_by_rcopula() -> Any:
    def node(theta: float, **parts: Any) -> Any:
        return rcopula.NestedArchimedean(rcopula.GumbelCopula(theta), **parts)

    sectors = [node(2, components=[0, 1, 2]), node(3, components=[3, 4, 5])]
    return node(1.5, children=sectors).rvs(MILLION)


def wide_gaussian(n: int, d: int, target: float | None) -> Workload:
    def script() -> np.ndarray:
        def draw(k: int) -> None:
            Rng(np.random.SFC64(k)).standard_normal(out=z[k])

        z = np.empty((2, n // 2, d))
        on_two_threads(draw, range(2))
        x = z.reshape(n, d) @ np.linalg.cholesky(corr(d)).T
        on_two_threads(lambda half: special.ndtr(half, out=half), np.split(x, 2))
        return x

    def same_correlations(ours: np.ndarray, theirs: np.ndarray) -> None:
        first, second = (np.corrcoef(u[:, :10].T) for u in (ours, theirs))
        np.testing.assert_allclose(first, second, atol=7 / np.sqrt(n))

    def by_statsmodels() -> np.ndarray:
        return sm.GaussianCopula(corr(d), k_dim=d).rvs(n)

    return Workload(
        f"Sample a dense Gaussian, {n:,} x {d:,}",
        lambda: fc.Gaussian(corr(d)).sample(n, rng=1),
        {"statsmodels": by_statsmodels} if d <= 2000 else {},
        script,
        script_target=target,
        agree=same_correlations,
    )


WORKLOADS = [
    archimedean(fc.Clayton, 2, clayton),
    archimedean(fc.Gumbel, 2, gumbel),
    archimedean(fc.Frank, 5, frank),
    sampling(
        "Joe(2)",
        15,
        lambda: fc.Joe(2, dim=10),
        {"rcopula": lambda: rcopula.JoeCopula(2, dim=10).rvs(MILLION)},
        joe,
    ),
    sampling(
        "nested Gumbel",
        5,
        lambda: fc.NestedArchimedean(fc.Gumbel, (1.5, [(2, [0, 1, 2]), (3, [3, 4, 5])])),
        {"rcopula": nested_gumbel_by_rcopula},
        nested_gumbel,
        6,
    ),
    sampling(
        "Gaussian",
        5,
        lambda: fc.Gaussian(CORR),
        {
            "rcopula": lambda: rcopula.GaussianCopula(0.5, dim=10).rvs(MILLION),
            "rscopulas": lambda: rscopulas.GaussianCopula.from_params(CORR).sample(MILLION),
        },
        lambda rng, u: special.ndtr(normals(rng), out=u),
    ),
    sampling(
        "t, df 4.5",
        25,
        lambda: fc.StudentT(CORR, 4.5),
        {"rscopulas": lambda: rscopulas.StudentTCopula.from_params(CORR, 4.5).sample(MILLION)},
        student,
    ),
    sampling(
        "t with t margins",
        20,
        lambda: fc.Joint(fc.StudentT(CORR, 4.5), T_MARGINS),
        {
            "statsmodels": lambda: sm.CopulaDistribution(
                sm.StudentTCopula(CORR, 4.5, k_dim=10), T_MARGINS
            ).rvs(MILLION)
        },
        student_with_margins,
    ),
    Workload(
        "Sample Galambos(1.5), 1e5 x 2",
        lambda: fc.Galambos(1.5).sample(10**5, rng=1),
        {
            "OpenTURNS": lambda: np.array(openturns.GalambosCopula(1.5).getSample(10**5)),
            "rcopula": lambda: rcopula.GalambosCopula(1.5).rvs(10**5),
        },
        target=15,
        agree=same_law,
    ),
    wide_gaussian(40_000, 500, None),
    wide_gaussian(10_000, 2000, 2),
    wide_gaussian(2000, 10_000, None),
]
