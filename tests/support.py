"""Helpers for comparing results with references."""

import os
import subprocess
import sys

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

# From deep in the lower tail to the last double below 1.
LEVELS = [1e-300, 1e-100, 1e-16, 1e-5, 0.02, 0.3, 0.5, 0.7, 0.98, 1 - 1e-5, 1 - 1e-11, 1 - 1e-16]


def hard_points(dim, count, seed=0):
    """Points on the diagonal, just beside it, and with tails mixed at random."""
    rng = np.random.default_rng(seed)
    diagonal = np.repeat(np.array(LEVELS)[:, None], dim, axis=1)
    beside = diagonal - np.minimum(diagonal, 1 - diagonal) * rng.random(diagonal.shape) * 1e-3
    points = np.vstack([diagonal, beside, rng.choice(LEVELS, (24, dim)), rng.random((8, dim))])
    return points[np.sort(rng.permutation(len(points))[:count])]


def approx(expected, *, rel=None, abs=None):
    """`pytest.approx` with no tolerance but those given, or else a relative 1e-6.

    pytest's own adds an absolute 1e-12, with which a test of a tail probability passes for zero.
    """
    if abs is None:
        rel, abs = 1e-6 if rel is None else rel, 0
    return pytest.approx(expected, rel=rel, abs=abs)  # noqa: TID251


def _strength(copula):
    tau = copula.kendall_tau()
    return tau < 0, "weak" if abs(tau) < 0.1 else "moderate" if abs(tau) < 0.95 else "strong"


def each_family_at_each_strength(copula):
    """The traits of a sweep's case, by which every family of pairs is tried over its range."""
    if copula.dim > 2:
        return family_and_strength(copula)
    return {(type(copula), _strength(copula))}


def family_and_strength(copula):
    """Fewer traits: every family is tried, and so is every strength of dependence."""
    dim = min(copula.dim, 3)
    return {(dim, type(copula)), (dim, _strength(copula))}


def t_quantile(u, df):
    """SciPy's, with a Newton step, since its older releases stop at about eight digits."""
    x = stats.t.ppf(np.minimum(u, 1 - u), df)
    x -= (stats.t.cdf(x, df) - np.minimum(u, 1 - u)) / stats.t.pdf(x, df)
    return np.where(u < 0.5, x, -x)


def exact(signed):
    """A signed probability as an mpmath number."""
    return mp.mpf(signed) + (signed < 0)


def assert_log_close(actual, expected, context, tolerance=1e-9):
    expected = float(expected)
    error = 0 if actual == expected else abs(actual - expected)
    assert error <= tolerance * max(1, abs(expected)) < np.inf or not error, (
        context,
        actual,
        expected,
    )


def assert_relatively_close(actual, expected, context, tolerance=1e-10):
    assert abs(actual - expected) <= tolerance * abs(expected) + 1e-322, (context, actual, expected)


def assert_frequency(hits, probability):
    """The count of `hits` is within the central 99.999% of its binomial law."""
    low, high = stats.binom.interval(1 - 1e-5, len(hits), min(max(probability, 0), 1))
    assert low <= hits.sum() <= high, (hits.sum(), probability * len(hits))


def assert_uniform(values):
    """By a chi-squared test whose bins narrow toward both ends."""
    ends = 10.0 ** np.arange(np.ceil(np.log10(30 / len(values))), -2)
    edges = np.concatenate([[0], ends, np.linspace(0.01, 0.99, 99), 1 - ends[::-1], [1]])
    counts = np.diff(np.searchsorted(np.sort(values), edges))
    assert stats.chisquare(counts, len(values) * np.diff(edges)).pvalue > 1e-5


def over(runs, name, summary=np.mean):
    """The mean, or another summary, of one field of several results."""
    return summary([getattr(run, name) for run in runs], axis=0)


def run_python(code, **environment):
    """Run code in a new interpreter, and return what it printed."""
    done = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
