"""Real books: thousands of variables, ties, gaps and any margin.

Each row sets our call beside a good script, or beside our own time on the plain case. The two take
turns, so that a slow spell of the machine meets both.
"""

import functools
import re
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from scipy import special, stats
from scipy.stats.sampling import NumericalInversePolynomial

import fastcopula as fc
from benchmarks.data import book, book_ranks, corr
from fastcopula._numerics import student_t
from fastcopula.margins.quantiles import scipy_families

Call = Callable[[], Any]

REMARKS = "other books"
TEN = fc.Gaussian(0.5, dim=10)
FAMILIES = {
    "gamma": lambda a: stats.gamma(1 + 3 * a),
    "beta": lambda a: stats.beta(2 + a, 5),
    "skew-normal": lambda a: stats.skewnorm(1 + 4 * a),
    "NIG": lambda a: stats.norminvgauss(1.5 + a, 0.5),
    "Poisson": lambda a: stats.poisson(1 + 30 * a),
    "negative binomial": lambda a: stats.nbinom(3 + a, 0.3),
    "Weibull": lambda a: stats.weibull_min(1 + a),
    "t": lambda a: stats.t(4 + a),
    "generalised Pareto": lambda a: stats.genpareto(0.3 * a),
    "lognormal": lambda a: stats.lognorm(0.2 + a / 2),
}


@dataclass(frozen=True)
class Row:
    """A workload. The target is a speed-up over a script, or a most for our time over our own."""

    name: str
    ours: Call
    rival_name: str
    rival: Call
    speed_up: float | None = None
    at_most: float | None = None
    agree: Callable[[Any, Any], None] | None = None
    rounds: int = 5
    scale: float = 1  # of the rival's time, where it does only a part of the work


def kendall(change: str, most: float | None) -> Row:
    weights = 0.995 ** np.arange(1000) if "weights" in change else None
    return Row(
        f"Kendall matrix, 1,000 x 500, {change}",
        lambda: fc.kendall_tau_matrix(book(1000, 500, change), weights=weights, nan_policy="omit"),
        "ours without",
        lambda: fc.kendall_tau_matrix(book(1000, 500)),
        at_most=most,
        rounds=9,
    )


@functools.cache
def margins(family: str, count: int) -> list[Any]:
    """Return so many margins with different shapes, of one family or of all in turn."""
    kinds = list(FAMILIES.values()) if family == "mixed" else [FAMILIES[family]]
    return [kinds[j % len(kinds)](j / count) for j in range(count)]


def sample_of(laws: list[Any]) -> np.ndarray:
    return fc.Joint(TEN, laws).sample(10**6, rng=1)


def continuous(family: str) -> Row:
    def script() -> np.ndarray:
        u, laws = TEN.sample(10**6, rng=1), margins(family, 10)
        return np.column_stack(
            [NumericalInversePolynomial(m).ppf(u[:, j]) for j, m in enumerate(laws)]
        )

    return Row(
        f"Sample 1e6 x 10, {family} margins",
        lambda: sample_of(margins(family, 10)),
        "`NumericalInversePolynomial`",
        script,
        5,
        agree=functools.partial(np.testing.assert_allclose, atol=1e-2),
        rounds=3,
    )


def discrete(family: str) -> Row:
    normal = [stats.norm(j) for j in range(10)]
    return Row(
        f"Sample 1e6 x 10, {family} margins",
        lambda: sample_of(margins(family, 10)),
        "ours with normal margins",
        lambda: sample_of(normal),
        at_most=2,
        rounds=9,
    )


def risk_of(family: str) -> fc.Risk:
    joint = fc.Joint(fc.StudentT(corr(200), 5), margins(family, 200))
    return fc.risk(joint, np.ones(200), n=10**6, rng=1)


@functools.cache
def loans(kind: str) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """100,000 obligors of seven ratings in ten sectors: buckets, loadings, chances and losses."""
    rng, d = np.random.default_rng(1), 100_000
    buckets = np.sort(rng.integers(70, size=d))
    chances = np.array([0.0003, 0.0007, 0.002, 0.006, 0.015, 0.03, 0.06])[buckets % 7]
    factors = np.column_stack([np.full(d, 0.35), 0.3 * np.eye(10)[buckets // 7]])
    if kind != "buckets":
        chances, factors = (
            chances * rng.lognormal(0, 0.3, d),
            factors * rng.uniform(0.7, 1.3, (d, 11)),
        )
    if kind == "dense":
        factors[:, 1:] = rng.uniform(-0.15, 0.15, (d, 10))
    return buckets, factors, chances, 0.45 * rng.lognormal(size=d)


def book_risk(kind: str, n: int, method: str, seed: int = 1) -> fc.Risk:
    _, factors, chances, sizes = loans(kind)
    portfolio = fc.CreditPortfolio(fc.Gaussian(fc.FactorCorrelation(factors)), chances, sizes)
    return fc.risk(portfolio, levels=0.9997, n=n, rng=seed, method=method)


def only_defaults(rng: np.random.Generator, n: int) -> np.ndarray:
    """A Poisson count for each bucket, and a random place for each hit, which counts once."""
    buckets, factors, chances, sizes = loans("buckets")
    firsts, counts = np.searchsorted(buckets, np.arange(70)), np.bincount(buckets)
    noise = np.sqrt(1 - np.square(factors[firsts]).sum(axis=1))
    means = rng.standard_normal((n, 11)) @ factors[firsts].T
    hazards = -special.log_ndtr((means - special.ndtri(chances[firsts])) / noise)
    hits = rng.poisson(hazards * counts).ravel()
    starts = (np.arange(n)[:, None] * len(sizes) + firsts).ravel()
    places = rng.random(hits.sum()) * np.repeat(np.tile(counts, n), hits)
    cells = np.sort((np.repeat(starts, hits) + places).astype(np.int32))
    rows, obligors = np.divmod(cells[np.append(True, cells[1:] != cells[:-1])], len(sizes))
    return np.bincount(rows, sizes[obligors], n)


def every_obligor(kind: str) -> Callable[[np.random.Generator, int], np.ndarray]:
    _, factors, chances, sizes = loans(kind)
    noise = np.sqrt(1 - np.square(factors).sum(axis=1))
    slopes, limits = factors.T / noise, special.ndtri(chances) / noise

    def losses(rng: np.random.Generator, n: int) -> np.ndarray:
        x = rng.standard_normal((n, len(sizes)))
        x += rng.standard_normal((n, 11)) @ slopes
        return np.einsum("ij,j->i", x < limits, sizes)

    return losses


def credit(kind: str, name: str, n: int, target: float | None) -> Row:
    """The script runs on two threads. Where it is dense, a tenth of its scenarios are timed."""
    share, rounds = (1, 9) if kind == "buckets" else (10, 3)

    def script() -> np.ndarray:
        draw, rows = (only_defaults, 40) if kind == "buckets" else (every_obligor(kind), 4)
        with ThreadPoolExecutor(2) as pool:
            streams = np.random.default_rng(1).spawn(n // share // rows)
            return np.concatenate(list(pool.map(lambda rng: draw(rng, rows), streams)))

    def agree(ours: fc.Risk, theirs: np.ndarray) -> None:
        assert abs(ours.mean - theirs.mean()) < 6 * theirs.std() / np.sqrt(len(theirs))

    rival = "NumPy that draws only the defaults" if kind == "buckets" else "dense NumPy"
    ours = functools.partial(book_risk, kind, n, "random")
    name = f"Credit, {name}"
    return Row(name, ours, rival, script, target, agree=agree, rounds=rounds, scale=share)


ROWS = [
    kendall("rounded to 0.01", 1.5),
    kendall("rounded to 0.1", 1.5),
    kendall("20% zeros", 1.5),
    kendall("5% gaps", 1.5),
    kendall("rounded to 0.01 with gaps", None),
    kendall("decay weights", 6),
    Row(
        "Fit t, 1,000 x 2,000",
        lambda: fc.fit(fc.StudentT, book(1000, 2000)),
        "our Kendall matrix",
        lambda: fc.kendall_tau_matrix(book(1000, 2000)),
        at_most=2,
        rounds=3,
    ),
    *map(continuous, ["gamma", "beta", "skew-normal", "NIG"]),
    *map(discrete, ["Poisson", "negative binomial"]),
    Row(
        "`risk`, 1e6 x 200, margins of ten families",
        lambda: risk_of("mixed"),
        "ours with lognormal margins",
        lambda: risk_of("lognormal"),
        at_most=2,
        rounds=3,
    ),
    credit("buckets", "100,000 obligors in 70 buckets, 11 factors, 1e5 plain scenarios", 10**5, 5),
    credit("own", "each with its own probability and two loadings, 4e4 scenarios", 40_000, 20),
    credit("dense", "each with its own loadings on all 11 factors, 4e4 scenarios", 40_000, None),
]


def timed(call: Call) -> tuple[float, Any]:
    """Time a first call, which pays for the tables that it builds."""
    for cache in student_t.density_kernel, student_t.sampler_kernel, scipy_families.of_family:
        cache.cache_clear()
    time.sleep(0.3)  # BLAS threads spin for a while after their last job
    began = time.perf_counter()
    result = call()
    return time.perf_counter() - began, result


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row.name)
def test_row(results, row):
    best = [np.inf, np.inf]
    for _ in range(row.rounds):
        seconds, outputs = zip(timed(row.ours), timed(row.rival), strict=True)
        best = np.minimum(best, seconds)
    if row.agree:
        row.agree(*outputs)
    results.books.append((row, best[0], best[1] * row.scale))


def test_importance_sampling_of_a_book(remarks):
    seconds, runs = zip(
        *(
            timed(functools.partial(book_risk, "buckets", 10_000, "importance", k))
            for k in range(20)
        ),
        strict=True,
    )
    plain = book_risk("buckets", 10**6, "random")
    ratio = (plain.es_stderr**2 * 100 / np.var([run.es for run in runs], ddof=1)).item()
    noise = np.median(runs[0].contributions_stderr / runs[0].contributions)
    remarks["Credit, 70 buckets, importance sampling of 1e4 scenarios"] = min(seconds)
    remarks["The variance of its 99.97% ES, beside plain sampling"] = f"{ratio:,.0f} times smaller"
    remarks["The median error of its obligors' contributions"] = f"{noise:.1%}"


@pytest.mark.parametrize("kind", ["six factors", "a chain at 0.9"])
def test_tiny_probability(remarks, kind):
    places = np.arange(100)
    matrix = corr(100) if kind == "six factors" else 0.9 ** np.abs(places[:, None] - places)
    point = np.full(100, 1e-21)
    seconds, value = timed(lambda: fc.Gaussian(matrix).cdf(point, rtol=1e-3, return_error=True))
    assert value[1] <= 1e-3 * value[0]
    remarks[f"Gaussian cdf of {value[0]:.0e} to 0.1%, 100 variables, {kind}"] = seconds


def test_many_margins(remarks):
    p = np.random.default_rng(1).uniform(0.001, 0.05, 100_000)
    copula = fc.Gaussian(fc.FactorCorrelation(np.full(len(p), 0.4)))
    build = functools.partial(fc.Joint, copula, stats.bernoulli(p))
    remarks["Build a `Joint` of 100,000 Bernoulli margins"] = min(timed(build)[0] for _ in range(3))


def test_wide_selection(remarks):
    select = functools.partial(fc.select, book(250, 500))
    remarks["`select` among all default families, 250 x 500"] = min(
        timed(select)[0] for _ in range(2)
    )


def ragged(x: np.ndarray) -> np.ndarray:
    """Most histories start late, and a fifth end early."""
    (n, d), rng = x.shape, np.random.default_rng(3)
    starts = np.where(rng.random(d) < 0.6, rng.integers(0, n * 9 // 10, d), 0)
    ends = np.where(rng.random(d) < 0.2, starts + rng.integers(n // 10, n, d), n)
    return np.where((np.arange(n)[:, None] >= starts) & (np.arange(n)[:, None] < ends), x, np.nan)


RECORDED = {
    "2,500 x 500, complete": lambda: book(2500, 500),
    "2,500 x 500, ragged histories": lambda: ragged(book(2500, 500)),
    "2,500 x 500, a five-point scale": lambda: np.ceil(5 * book_ranks(2500, 500)),
    "2,500 x 100, the lowest 30% of each column equal": lambda: book_ranks(2500, 100).clip(0.3),
    "1e6 x 10, Poisson(3) counts": lambda: stats.poisson(3).ppf(book_ranks(10**6, 10)),
}


@pytest.mark.parametrize("name", RECORDED)
def test_recorded_data(remarks, name):
    fit = functools.partial(fc.fit, fc.StudentT, RECORDED[name](), nan_policy="omit")
    remarks[f"Fit t, {name}"] = min(timed(fit)[0] for _ in range(2))


@pytest.mark.parametrize("scenarios", ["1e6", "1e7"])
def test_wide_example(remarks, scenarios):
    script = Path(__file__).parents[1] / "examples" / "wide_portfolio.py"
    text = subprocess.run(
        [sys.executable, script, scenarios], capture_output=True, text=True
    ).stdout
    fit, risk, peak = re.search(r"Fit (\S+) s, .* (\S+) s, peak memory (\d+)", text).groups()
    name = f"`examples/wide_portfolio.py {scenarios}`: fit; `risk`; peak memory"
    remarks[name] = f"{fit} s; {float(risk):.0f} s; {peak} MB"
