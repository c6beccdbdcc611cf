"""The copula of a user's joint distribution, and the check that a function is a copula."""

import math

import numpy as np
import pytest
from scipy import stats

import fastcopula as fc
from tests.support import approx, assert_uniform


def nelsen(x, y):
    return (x + 1) * (np.exp(y) - 1) / (x + 2 * np.exp(y) - 1)


def gumbel_exponential(points):
    x, y = points.T
    return 1 - np.exp(-x) - np.exp(-y) + np.exp(-(x + y + 0.7 * x * y))


@pytest.mark.parametrize(
    ("cdf", "margins", "known"),
    [
        (nelsen, [lambda u: 2 * u - 1, lambda v: -math.log(1 - v)], fc.Clayton(1)),
        (gumbel_exponential, [stats.expon()] * 2, fc.GumbelBarnett(0.7).survival()),
    ],
)
def test_sklars_theorem(cdf, margins, known, rng):
    copula, u = fc.FromDistribution(cdf, margins), rng.uniform(0.01, 0.99, (200, 2))
    np.testing.assert_allclose(copula.cdf(u), known.cdf(u), atol=1e-14)
    np.testing.assert_allclose(copula.pdf(u), known.pdf(u), rtol=1e-5)
    np.testing.assert_allclose(copula.rosenblatt(u), known.rosenblatt(u), atol=1e-6)
    assert copula.kendall_tau() == approx(known.kendall_tau(), abs=1e-6)
    assert copula.spearman_rho() == approx(known.spearman_rho(), abs=1e-6)
    assert copula.tail_dependence() == approx(known.tail_dependence(), abs=1e-4)
    assert_uniform(known.conditional_cdf(copula.sample(5000, rng=1)))


def test_nelsens_example_in_closed_form():
    copula = fc.FromDistribution(nelsen, [stats.uniform(-1, 2), stats.expon()])
    assert copula.cdf([0.3, 0.6]) == approx(0.18 / (0.9 - 0.18), rel=1e-14)


def test_three_variables_from_a_distribution(rng):
    copula = fc.FromDistribution(lambda x: 1 / (1 + np.exp(-x).sum(axis=1)), [stats.logistic()] * 3)
    known, u = fc.Clayton(1, dim=3), rng.uniform(0.05, 0.95, (20, 3))
    np.testing.assert_allclose(copula.pdf(u), known.pdf(u), rtol=1e-4)
    np.testing.assert_allclose(copula.inverse_rosenblatt(u), known.inverse_rosenblatt(u), atol=1e-5)
    np.testing.assert_allclose(copula.marginal([2, 0]).cdf(u[:, :2]), fc.Clayton(1).cdf(u[:, :2]))


def test_margins_that_do_not_belong():
    with pytest.raises(ValueError, match=r"margins\[1\] does not invert"):
        fc.FromDistribution(gumbel_exponential, [stats.expon(), stats.expon(scale=2)])
    with pytest.raises(TypeError, match=r"margins\[0\] has no ppf"):
        fc.FromDistribution(gumbel_exponential, [1, 2])


@pytest.mark.parametrize(
    ("function", "dim"),
    [
        (lambda u, v: u * v / (u + v - u * v), 2),
        (lambda u, v: max(u + v - 1, 0), 2),
        (np.minimum, 2),
        (lambda u: np.prod(u), 3),
        (lambda u: u[0] * u[1], 2),
        (lambda u, v: math.exp(-math.hypot(math.log(u), math.log(v))), 2),
        (fc.Joe(3, dim=4).cdf, 4),
    ],
)
def test_copulas_pass_the_check(function, dim):
    assert fc.check_copula(function, dim, grid=10)


def test_the_check_names_the_fault():
    largest = fc.check_copula(lambda u: u.max(axis=1), 2)
    assert (bool(largest), largest.failure, largest.point, largest.value) == (
        False,
        "grounded",
        (0, 1),
        1,
    )
    squared = fc.check_copula(lambda u, v: u * v * v, 2)
    assert (squared.failure, squared.point) == ("margins", (1, 0.5))
    assert fc.check_copula(lambda u, v: np.where(u == 0.5, np.nan, u * v), 2).failure == "finite"

    def lower_bound(u):
        return np.maximum(u.sum(axis=1) - 2, 0)

    assert fc.check_copula(lower_bound, 3).failure == "volume"
    coarse = fc.check_copula(lower_bound, 3, grid=2)
    assert (coarse.box, coarse.value) == (((0.5,) * 3, (1,) * 3), -0.5)
    assert "has volume -0.5" in str(coarse)


def test_the_check_takes_other_ways_of_writing():
    assert fc.check_copula(lambda *u: math.prod(u), 3, grid=4)
    assert fc.check_copula(np.vectorize(lambda u, v: min(u, v)), 2, grid=4)
    assert fc.check_copula(lambda u, v: (float(u) ** -50 + float(v) ** -50 - 1) ** -0.02, 2, grid=8)


def as_given(function):
    return fc.FromDistribution(function, [lambda u: u] * 2)


@pytest.mark.parametrize("theta", [5, 50])
def test_differences_follow_strong_dependence(theta):
    known = fc.Clayton(theta)
    copula, u = as_given(known.cdf), known.sample(300, rng=1).clip(0.01, 0.99)
    np.testing.assert_allclose(copula.pdf(u), known.pdf(u), rtol=1e-5, atol=1e-4)
    np.testing.assert_allclose(copula.conditional_cdf(u), known.conditional_cdf(u), atol=1e-6)


def test_cdfs_that_cannot_be_differentiated(rng):
    with pytest.raises(ValueError, match="no density: its cdf has a kink"):
        as_given(np.minimum).pdf([0.5, 0.5])
    assert as_given(np.minimum).kendall_tau() == approx(1, abs=1e-5)
    with pytest.raises(ValueError, match=r"no distribution function.*has volume -"):
        as_given(lambda u, v: u * v * (1 + 3 * (1 - u) * (1 - v)))
    noisy = as_given(lambda u, v: u * v + 1e-6 * rng.normal(size=len(u)))
    assert noisy.cdf([0.5, 0.4]) == approx(0.2, abs=1e-5)
    for call in (
        noisy.kendall_tau,
        noisy.spearman_rho,
        noisy.tail_dependence,
        lambda: noisy.sample(1),
    ):
        with pytest.raises(ValueError, match="cdf is noisy"):
            call()
