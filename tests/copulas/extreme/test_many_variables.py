"""Husler-Reiss and t-EV copulas of more than two variables."""

import numpy as np
import pytest
from scipy import special, stats

import fastcopula as fc
from tests.catalogue import MATRIX
from tests.support import approx, assert_frequency, assert_uniform


def husler_reiss(dim):
    """A Brown-Resnick process at points on a line."""
    distances = np.abs(np.subtract.outer(range(dim), range(dim))) + np.eye(dim)
    return fc.HuslerReiss(2 / np.sqrt(distances) * (1 - np.eye(dim)))


def t_ev(dim):
    return fc.TEV(0.7 ** np.abs(np.subtract.outer(range(dim), range(dim))), 3)


@pytest.mark.parametrize("build", [husler_reiss, t_ev])
@pytest.mark.parametrize("dim", [3, 4, 7])
def test_samples_have_the_cdf(build, dim):
    copula = build(dim)
    u = copula.sample(200_000, rng=1)
    assert_uniform(u[:, -1])
    for point in np.linspace(0.3, 0.9, dim), np.full(dim, 0.99):
        assert_frequency((u <= point).all(axis=1), copula.cdf(point))


def test_a_brownian_motions_cdf_by_its_increments():
    """l(x) is the mean of the largest x_j exp(B_j - j / 2), which a grid gives for two steps."""
    z = np.linspace(-9, 9, 2001)
    first, second, x = z[:, None] - 0.5, z - 0.5, np.array([0.3, 0.5, 0.2])
    largest = np.maximum(np.maximum(x[0], x[1] * np.exp(first)), x[2] * np.exp(first + second))
    weights = special.softmax(-(z**2) / 2)
    assert -np.log(husler_reiss(3).cdf(np.exp(-x))) == approx(weights @ largest @ weights, rel=1e-5)


@pytest.mark.parametrize("build", [husler_reiss, t_ev])
def test_margins_are_the_pair_families(build):
    copula = build(4)
    pair = copula.marginal([0, 1])
    assert pair.cdf([0.3, 0.6]) == approx(build(2).cdf([0.3, 0.6]), rel=1e-13)
    assert copula.cdf([0.3, 0.6, 1, 1]) == approx(pair.cdf([0.3, 0.6]), rel=1e-10)
    point = np.array([0.3, 0.6, 0.5, 0.8])
    assert copula.cdf(point**7) == approx(copula.cdf(point) ** 7, rel=1e-9)


@pytest.mark.parametrize("build", [husler_reiss, t_ev])
def test_hundreds_of_variables(build):
    copula = build(200)
    u = copula.sample(3000, rng=1)
    for i, j in (0, 1), (150, 153), (198, 199):
        assert fc.kendall_tau(u[:, i], u[:, j]) == approx(copula.kendall_tau(i, j), abs=0.04)


def test_the_ts_attractor_is_the_limit_of_its_maxima():
    t, point = fc.StudentT(MATRIX, 2), np.array([0.3, 0.6, 0.5])
    assert t.attractor() == fc.TEV(MATRIX, 2)
    assert t.attractor().cdf(point) == approx(t.cdf(point**1e-5) ** 1e5, rel=1e-4)


def test_impossible_pairs_are_refused():
    with pytest.raises(ValueError, match="no Husler-Reiss copula has these pairs"):
        fc.HuslerReiss([[0, 9, 9], [9, 0, 0.2], [9, 0.2, 0]])


def test_limits_are_named():
    with pytest.raises(ValueError, match="limited to 8 variables"):
        husler_reiss(9).logpdf(np.full(9, 0.5))


@pytest.mark.parametrize("truth", [husler_reiss(5), t_ev(5)], ids=["HR", "TEV"])
def test_the_pairwise_fit(truth):
    result = fc.fit(type(truth), truth.sample(2000, rng=2))
    name, upper = "theta" if isinstance(truth, fc.HuslerReiss) else "rho", np.triu_indices(5, 1)
    errors = getattr(result.copula, name)[upper] - getattr(truth, name)[upper]
    assert np.abs(errors / np.asarray(result.stderr[name])[upper]).max() < 3.5
    assert result.copula.kendall_tau(0, 3) == approx(truth.kendall_tau(0, 3), abs=0.04)


@pytest.mark.parametrize("build", [husler_reiss, t_ev])
def test_one_condition_in_any_dimension(build):
    copula = build(12)
    held = copula.sample_conditional(50_000, {5: 0.95}, rng=1)
    assert_frequency(held[:, 7] < 0.8, copula.marginal([5, 7]).rosenblatt([0.95, 0.8])[1])
    tail = copula.sample_conditional(50_000, {5: (0.95, 1)}, rng=1)
    chance = copula.marginal([5, 7]).probability([0.95, 0], [1, 0.8]) / 0.05
    assert_frequency(tail[:, 7] < 0.8, chance)


def test_intervals_beside_one_condition():
    copula = husler_reiss(12)
    three = copula.marginal([5, 7, 9])
    for first in 0.9, (0.9, 1):
        u = copula.sample_conditional(5000, {5: first, 7: (0, 0.8)}, rng=1)
        expected = three.sample_conditional(5000, {0: first, 1: (0, 0.8)}, rng=2)
        assert stats.ks_2samp(u[:, 9], expected[:, 2]).pvalue > 1e-4
