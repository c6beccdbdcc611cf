"""The bounds, mixtures, empirical copulas and Sklar's theorem."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fastcopula as fc
from fastcopula.copulas.core import concordance
from tests.catalogue import DATA
from tests.support import assert_uniform


def test_the_bounds(rng):
    u = rng.random((50, 2))
    np.testing.assert_array_equal(fc.Comonotone().cdf(u), u.min(axis=1))
    np.testing.assert_allclose(
        fc.Countermonotone().cdf(u), np.maximum(u.sum(axis=1) - 1, 0), atol=2e-16
    )
    assert fc.Comonotone().reflect([1]) == fc.Countermonotone()
    assert fc.Comonotone(dim=3).reflect([1]).tail_dependence(0, 2) == (1, 1)
    assert fc.Countermonotone().kendall_distribution(0) == 1
    with pytest.raises(ValueError, match="2 variables only"):
        fc.Countermonotone(dim=3)


def test_frechet_against_the_general_mixture(rng):
    frechet, u = fc.Frechet(0.5, 0.2), rng.random((50, 2))
    expected = 0.5 * u.min(axis=1) + 0.3 * u.prod(axis=1) + 0.2 * np.maximum(u.sum(axis=1) - 1, 0)
    np.testing.assert_allclose(frechet.cdf(u), expected, rtol=1e-14)
    general = fc.Mixture(frechet.copulas, frechet.weights)
    assert general.kendall_tau() == pytest.approx(frechet.kendall_tau(), abs=1e-10)
    assert frechet.spearman_rho() == pytest.approx(0.3)
    assert frechet.tail_dependence() == (0.5, 0.5)
    assert general.reflect([0]).tail_dependence() == (0.2, 0.2)
    assert fc.Frechet(0, 0).pdf([0.2, 0.3]) == 1


@pytest.mark.parametrize("rhos", [(0.3, -0.8), (0.999998, 0.5)])
def test_tau_of_a_gaussian_mixture(rhos):
    # The difference of two normal draws is normal, with the mean of their correlations.
    weights, means = np.array([0.3, 0.7]), np.add.outer(rhos, rhos) / 2
    expected = 2 / np.pi * weights @ np.arcsin(means) @ weights
    assert fc.Mixture(map(fc.Gaussian, rhos), weights).kendall_tau() == pytest.approx(
        expected, abs=1e-10
    )


@pytest.mark.parametrize("copula", [fc.Gumbel(1000), fc.Clayton(-0.7), fc.BB7(2, 3)], ids=repr)
def test_general_integrals_against_the_archimedean_ones(copula):
    assert concordance.between(copula, copula) == pytest.approx(copula.kendall_tau(), abs=1e-9)
    w = np.array([1e-6, 0.2, 0.95])
    np.testing.assert_allclose(
        concordance.kendall_distribution(copula, w), copula.kendall_distribution(w), atol=1e-9
    )


def test_estimated_kendall_distribution():
    flat = fc.Gumbel(2, dim=4)
    nested = fc.NestedArchimedean(fc.Gumbel, (2, [0, 1, (2 + 1e-9, [2, 3])]))
    w = np.linspace(0, 1, 21)
    np.testing.assert_allclose(
        nested.kendall_distribution(w), flat.kendall_distribution(w), atol=2e-3
    )


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: fc.Frechet(0.7, 0.5), ValueError, "at most 1"),
        (lambda: fc.Frechet(-0.1, 0.5), ValueError, "alpha must be between"),
        (
            lambda: fc.Mixture([fc.Joe(2), fc.Joe(2, dim=3)], [0.5, 0.5]),
            ValueError,
            "has 3 variables",
        ),
        (lambda: fc.Mixture([fc.Joe(2), fc.Joe], [0.5, 0.5]), TypeError, r"copulas\[1\]"),
        (lambda: fc.Mixture([fc.Joe(2)], [0.5, 0.5]), ValueError, "as many weights"),
        (lambda: fc.Mixture([fc.Joe(2)] * 2, [1.5, -0.5]), ValueError, "negative"),
        (lambda: fc.Mixture([fc.Joe(2)] * 2, [0.5, 0.6]), ValueError, "add up to 1"),
        (lambda: fc.Mixture([], []), ValueError, "add up to 1"),
        (lambda: fc.Empirical(DATA, smoothing="box"), ValueError, "smoothing"),
        (lambda: fc.Empirical(pd.DataFrame({"a": [1, 2], "b": 3})), ValueError, "'b'.*constant"),
        (lambda: fc.Empirical(DATA).pdf([0.5] * 3), ValueError, "smoothing='beta'"),
        (lambda: fc.Empirical(DATA).rosenblatt([0.5] * 3), ValueError, "smoothing='beta'"),
    ],
)
def test_bad_constructions(build, error, message):
    with pytest.raises(error, match=message):
        build()


def test_empirical_copula_against_brute_force(rng):
    x = rng.normal(size=(300, 3)).cumsum(axis=1).round(1)
    copula, points = fc.Empirical(x), stats.rankdata(x, "max", axis=0) / 301
    u = np.vstack([rng.random((30, 3)), points[:30], [1, 0.4, 1], [0, 1, 1]])
    np.testing.assert_array_equal(copula.cdf(u), (points <= u[:, None]).all(axis=2).mean(axis=1))
    inside = ((points > 0.2) & (points <= 0.9)).all(axis=1)
    assert copula.probability([0.2] * 3, [0.9] * 3) == inside.mean()
    assert copula.kendall_tau(0, 2) == pytest.approx(stats.kendalltau(x[:, 0], x[:, 2]).statistic)
    assert copula.spearman_rho(1, 2) == pytest.approx(stats.spearmanr(x[:, 1], x[:, 2]).statistic)
    assert copula.kendall_distribution(0.3) == (copula.cdf(points) <= 0.3).mean()
    assert set(map(tuple, copula.sample(10_000, rng=1))) == set(map(tuple, points))
    assert copula.reflect([0]) == fc.Empirical(x * [-1, 1, 1])


@pytest.mark.slow
def test_beta_copula_against_scipy(rng):
    x = rng.normal(size=(200, 2)).cumsum(axis=1)
    copula, ranks = fc.Empirical(x, smoothing="beta"), stats.rankdata(x, axis=0)
    kernels, u = stats.beta(ranks, 201 - ranks), np.vstack([rng.random((9, 2)), [1e-3, 0.01]])
    np.testing.assert_allclose(
        copula.cdf(u), kernels.cdf(u[:, None]).prod(axis=2).mean(axis=1), 1e-11
    )
    np.testing.assert_allclose(
        copula.pdf(u), kernels.pdf(u[:, None]).prod(axis=2).mean(axis=1), 1e-11
    )
    # One order statistic is below another if enough of its sample is.
    below = [stats.betabinom(200, r, 201 - r).sf(r[:, None] - 1) for r in ranks.T]
    assert copula.kendall_tau() == pytest.approx(4 * (below[0] * below[1]).mean() - 1, abs=1e-10)


def test_beta_copula_has_uniform_margins_despite_ties():
    assert fc.check_copula(fc.Empirical(DATA, smoothing="beta").cdf, 3, grid=8)
    assert fc.Empirical(DATA, smoothing="beta").cdf([0.3, 1 - 1e-9, 1 - 1e-9]) == pytest.approx(0.3)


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
    assert copula.kendall_tau() == pytest.approx(known.kendall_tau(), abs=1e-6)
    assert copula.spearman_rho() == pytest.approx(known.spearman_rho(), abs=1e-6)
    assert copula.tail_dependence() == pytest.approx(known.tail_dependence(), abs=1e-4)
    assert_uniform(known.conditional_cdf(copula.sample(5000, rng=1)))


def test_nelsens_example_in_closed_form():
    copula = fc.FromDistribution(nelsen, [stats.uniform(-1, 2), stats.expon()])
    assert copula.cdf([0.3, 0.6]) == pytest.approx(0.18 / (0.9 - 0.18), rel=1e-14)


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
    assert as_given(np.minimum).kendall_tau() == pytest.approx(1, abs=1e-5)
    with pytest.raises(ValueError, match=r"no distribution function.*has volume -"):
        as_given(lambda u, v: u * v * (1 + 3 * (1 - u) * (1 - v)))
    noisy = as_given(lambda u, v: u * v + 1e-6 * rng.normal(size=len(u)))
    assert noisy.cdf([0.5, 0.4]) == pytest.approx(0.2, abs=1e-5)
    for call in (
        noisy.kendall_tau,
        noisy.spearman_rho,
        noisy.tail_dependence,
        lambda: noisy.sample(1),
    ):
        with pytest.raises(ValueError, match="cdf is noisy"):
            call()
