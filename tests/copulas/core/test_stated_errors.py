"""A seeded sweep of hard boxes: the stated error of a probability covers its real one."""

import warnings

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import fastcopula as fc
from tests.oracle import archimedean, extreme, factor
from tests.support import approx

KINDS = ["ordinary", "near one", "far tail", "narrow", "tiny", "mixed"]


def hard_box(kind, dim, rng):
    def tails(least, most):
        return 10 ** (rng.uniform(least, most) + rng.uniform(-0.3, 0.3, dim))

    lower, upper = np.zeros(dim), rng.uniform(0.2, 0.99, dim)
    if kind == "near one":
        upper = 1 - tails(-7, -1.5)
    elif kind == "far tail":
        tail = tails(-9, -2)
        lower, upper = (lower, tail) if rng.random() < 0.5 else (1 - tail, np.ones(dim))
    elif kind in ("narrow", "tiny"):
        width = tails(-3, -1.5) if kind == "narrow" else tails(-12, -5)
        lower = rng.uniform(0.02, 0.9) + width * rng.random(dim) / 2
        upper = lower + width
    elif kind == "mixed":
        upper = np.where(rng.random(dim) < 0.5, 1 - tails(-6, -2), upper)
        lower = np.where(rng.random(dim) < 0.3, tails(-6, -1.1), 0)
    return lower, upper


def elliptical_case(form, kind, seed):
    """A copula with one factor, of which it may not know, and the box's true probability."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    dim = {"pair": 2, "vine": 3}.get(form) or rng.choice([3, 4, 8])
    df = np.inf if form == "vine" else rng.choice([np.inf, np.inf, 3.0, 8.0])
    loadings = np.sqrt(1 - 10 ** (rng.uniform(-6, -0.3) + rng.uniform(-0.25, 0.25, dim)))
    if rng.random() < 0.5:
        loadings = np.where(rng.random(dim) < 0.3, rng.uniform(-0.9, 0.9, dim), loadings)
    structure = fc.FactorCorrelation(loadings)
    copula = fc.StudentT(structure if form == "factor" else structure.corr, df)
    if form == "vine":
        (_, a, b), c = structure.corr[0], structure.corr[1, 2]
        given_first = (c - a * b) / np.sqrt((1 - a * a) * (1 - b * b))
        copula = fc.Vine.c(range(3), [[fc.Gaussian(a), fc.Gaussian(b)], [fc.Gaussian(given_first)]])
    lower, upper = hard_box(kind, dim, rng)
    if kind == "tiny":  # the density is all but constant there, and has tests of its own
        truth = copula.pdf((lower + upper) / 2) * (upper - lower).prod()
        change = (upper - lower).max() / (1 - loadings**2).min() ** 0.5 / lower.min()
        return copula, lower, upper, truth, 1e-9 + (100 * change) ** 2
    return copula, lower, upper, np.exp(factor.log_box(loadings, df, lower, upper)), 1e-8


def closed_form_case(form, kind, seed):
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    family = [fc.Clayton, fc.Gumbel, fc.Frank, fc.Joe][seed % 4]
    outer, inner = (family.from_tau(tau).theta for tau in np.sort(rng.uniform(0.05, 0.9, 2)))
    copula = {
        "archimedean": family(inner, dim=2 + seed % 3),
        "nested": fc.NestedArchimedean(family, (outer, [1, (inner, [0, 2, 3])])),
        "galambos": fc.Galambos(inner, dim=2 + seed % 2),
    }[form]
    lower, upper = hard_box(kind, copula.dim, rng)
    with mp.workdps(250), pytest.MonkeyPatch.context() as patch:
        if form == "galambos":
            patch.setattr(archimedean, "cdf", extreme.cdf)
        return copula, lower, upper, float(archimedean.probability(copula, lower, upper)), 1e-13


CASES = dict.fromkeys(["dense", "factor", "pair", "vine"], elliptical_case)
CASES |= dict.fromkeys(["archimedean", "nested", "galambos"], closed_form_case)


def stated_and_real(form, kind, seed):
    """The true probability, the stated error, and the real one less the reference's own."""
    copula, lower, upper, truth, doubt = CASES[form](form, kind, seed)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "integration stopped")  # its error is still stated
        value, error = copula.probability(lower, upper, return_error=True)
    rounding = doubt * min(truth, 1 - truth) + 1e-15 * truth + 1e-290
    return truth, error, abs(value - truth) - rounding


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("form", CASES)
def test_the_stated_error_covers_the_real_one(form, kind, seed):
    truth, stated, real = stated_and_real(form, kind, seed)
    assert real <= stated
    if CASES[form] is closed_form_case:
        assert stated <= 0.02 * truth


def test_a_narrow_peak():
    value, error = fc.Gaussian(0.99999, dim=3).probability([0.9] * 3, [0.91] * 3, return_error=True)
    assert value == approx(0.009096, abs=5e-7)
    assert 0 < error < 1e-8


def test_the_complement_of_a_value_near_one():
    corr = np.full((20, 20), 0.99) + 0.01 * np.eye(20)
    corr[0, 1] = corr[1, 0] = 0.99 - 1e-12
    value, error = fc.Gaussian(corr).cdf([1 - 1e-5] * 20, return_error=True)
    assert abs(1 - value - 2.131e-5) < error < 1e-6
    assert 1 - fc.Gaussian(0.99, dim=20).cdf([1 - 1e-5] * 20) == approx(2.131e-5, abs=5e-9)


def test_a_users_function_has_its_own_error():
    value, error = fc.Elliptical(0.5, stats.chi(2)).cdf([0.3, 0.6], return_error=True)
    assert abs(value - fc.Gaussian(0.5).cdf([0.3, 0.6])) < error < 1e-6

    def noisy(x):
        return fc.Clayton(2).cdf(x) + 1e-6 * np.sin(1e12 * x[..., 0])

    copula = fc.FromDistribution(noisy, [stats.uniform()] * 2)
    value, error = copula.cdf([0.3, 0.6], return_error=True)
    assert 1e-7 < abs(value - fc.Clayton(2).cdf([0.3, 0.6])) < error
