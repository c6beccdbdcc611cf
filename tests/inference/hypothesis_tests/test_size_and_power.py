"""Goodness of fit and the tests of properties: their statistics, size and power."""

import io
import sys

import numpy as np
import pytest
from scipy import stats

import fastcopula as fc
from fastcopula._runtime import progress
from tests.support import approx, run_python

pytestmark = pytest.mark.filterwarnings("ignore::fastcopula.CopulaWarning")


def empirical(u):
    return (u[None] <= u[:, None]).all(axis=2).mean(axis=1)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("digits", [1, 12])
def test_statistics_by_brute_force(dim, digits):
    data = fc.Gumbel(2, dim=dim).survival().sample(300, rng=1).round(digits)
    options = {"replicates": 1, "reflect": range(dim), "ties": "average"}
    test, u = fc.gof(fc.Gumbel, data, **options), fc.pseudo_obs(data, ties="max")
    assert test.fit == fc.fit(fc.Gumbel, data, reflect=range(dim), ties="average")
    assert test.statistic == approx(np.square(empirical(u) - test.fit.copula.cdf(u)).sum())
    w = test.fit.copula.rosenblatt(fc.pseudo_obs(data))
    test = fc.gof(fc.Gumbel, data, statistic="rosenblatt", **options)
    assert test.statistic == approx(np.square(empirical(w) - w.prod(axis=1)).sum())
    product = (stats.rankdata(data, "max", axis=0) / 300).prod(axis=1)
    test = fc.independence_test(data, replicates=1)
    assert test.statistic == approx(np.square(empirical(u) - product).sum())


def gof(family, **options):
    return lambda data, **more: fc.gof(family, data, **options, **more)


def with_ties(test):
    return lambda data, **more: test((data * [6, 15]).astype(int), **more)


def pvalues(test, truth, n, runs):
    samples = (truth.sample(n, rng=seed) for seed in range(runs))
    return np.array([test(u, replicates=39, rng=1000 + k).pvalue for k, u in enumerate(samples)])


# A test, a model that meets its hypothesis, one that does not, and the number of rows.
CASES = {
    "bootstrap": (gof(fc.Gumbel), fc.Gumbel(2), fc.Frank(5.7), 300),
    "ties": (with_ties(gof(fc.Gumbel, estimator="itau")), fc.Gumbel(2), fc.Clayton(2), 300),
    "multiplier": (gof(fc.Clayton, method="multiplier"), fc.Clayton(2), fc.Gaussian(0.7), 300),
    "multiplier, d = 3": (
        gof(fc.Frank, method="multiplier", estimator="itau"),
        fc.Frank(5, dim=3),
        fc.Gumbel(2, dim=3),
        300,
    ),
    "rosenblatt": (gof(fc.Gaussian), fc.Gaussian(0.7, dim=3), fc.Clayton(2, dim=3), 300),
    "independence": (fc.independence_test, fc.Independence(dim=3), fc.Frank(1.2, dim=3), 200),
    "independence, ties": (with_ties(fc.independence_test), fc.Independence(), fc.Frank(2), 200),
    "exchangeability": (fc.exchangeability_test, fc.Clayton(1), fc.Tawn(4, 0.5, 1), 500),
    "radial symmetry": (fc.radial_symmetry_test, fc.StudentT(0.5, 4), fc.Clayton(1), 500),
    "extreme value": (fc.extreme_value_test, fc.Galambos(0.8), fc.Frank(4), 500),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_size_and_power(case):
    test, null, alternative, n = CASES[case]
    under_null = pvalues(test, null, n, 60)
    assert (under_null <= 0.05).sum() <= 8  # exceeded with probability 0.003
    assert 0.38 < under_null.mean() < 0.68
    assert (pvalues(test, alternative, n, 15) <= 0.05).mean() > 0.7


@pytest.mark.parametrize(
    ("test", "null", "alternative", "n"),
    [
        (gof(fc.Frank), fc.Frank(2, dim=30), fc.Clayton(0.6, dim=30), 100),
        (
            fc.independence_test,
            fc.Independence(dim=30),
            fc.Gaussian(fc.FactorCorrelation([0.99, 0.99] + [0] * 28)),
            200,
        ),
    ],
)
@pytest.mark.slow
def test_power_where_no_row_lies_below_another(test, null, alternative, n):
    assert (pvalues(test, null, n, 7) <= 0.05).sum() <= 2  # exceeded with probability 0.004
    assert (pvalues(test, alternative, n, 7) <= 0.05).mean() > 0.7


@pytest.mark.parametrize(
    "test", [gof(fc.Frank), gof(fc.Frank, method="multiplier"), fc.radial_symmetry_test]
)
def test_results_do_not_depend_on_threads(test):
    data, results = fc.Frank(3).sample(20_000, rng=1), []
    for threads in 1, 3:
        fc.set_threads(threads)
        results.append(test(data, replicates=30, rng=5))
    assert results[0] == results[1]


def test_ties_are_reported_where_they_are_broken():
    test = fc.exchangeability_test(fc.Frank(3).sample(500, rng=1).round(1), replicates=9)
    assert "ties were broken at random" in test.warnings[0] in repr(test)


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        (fc.Gumbel, {"statistic": "rosenblatt"}, "needs method='bootstrap'"),
        (fc.Gaussian, {}, "only by integration"),
        (fc.Gumbel, {"replicates": 0}, "at least 1"),
    ],
)
def test_bad_input(family, options, message, rng):
    with pytest.raises(ValueError, match=message):
        fc.gof(family, rng.random((50, 3)), method="multiplier", **options)


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_bar_shows_on_a_terminal_only(is_terminal, monkeypatch, rng):
    screen = io.StringIO()
    screen.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    fc.independence_test(rng.random((50, 2)), replicates=20)
    assert ("/20" in screen.getvalue()) == is_terminal


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_long_run():
    code = """
import os, signal, threading, fastcopula as fc
data = fc.Gumbel(2).sample(50_000, rng=1)
threading.Timer(1, os.kill, [os.getpid(), signal.SIGINT]).start()
try:
    fc.gof(fc.Gumbel, data, replicates=10**6)
except KeyboardInterrupt:
    print(fc.gof(fc.Gumbel, data, replicates=4).replicates)
"""
    assert run_python(code) == "4\n"
