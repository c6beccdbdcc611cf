"""The empirical copula and its beta smoothing."""

import numpy as np
import pytest
from scipy import stats

import fastcopula as fc
from tests.catalogue import DATA
from tests.support import approx


def test_empirical_copula_against_brute_force(rng):
    x = rng.normal(size=(300, 3)).cumsum(axis=1).round(1)
    copula, points = fc.Empirical(x), stats.rankdata(x, "max", axis=0) / 301
    u = np.vstack([rng.random((30, 3)), points[:30], [1, 0.4, 1], [0, 1, 1]])
    np.testing.assert_array_equal(copula.cdf(u), (points <= u[:, None]).all(axis=2).mean(axis=1))
    inside = ((points > 0.2) & (points <= 0.9)).all(axis=1)
    assert copula.probability([0.2] * 3, [0.9] * 3) == inside.mean()
    assert copula.kendall_tau(0, 2) == approx(stats.kendalltau(x[:, 0], x[:, 2]).statistic)
    assert copula.spearman_rho(1, 2) == approx(stats.spearmanr(x[:, 1], x[:, 2]).statistic)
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
    assert copula.kendall_tau() == approx(4 * (below[0] * below[1]).mean() - 1, abs=1e-10)


def test_beta_copula_has_uniform_margins_despite_ties():
    assert fc.check_copula(fc.Empirical(DATA, smoothing="beta").cdf, 3, grid=8)
    assert fc.Empirical(DATA, smoothing="beta").cdf([0.3, 1 - 1e-9, 1 - 1e-9]) == approx(0.3)


def test_the_checkerboard_spreads_each_row_over_its_cell(rng):
    data, points = rng.normal(size=(12, 3)), rng.random((40, 3))
    ranks = data.argsort(axis=0).argsort(axis=0)
    copula = fc.Empirical(data, smoothing="checkerboard")
    expected = (12 * points[:, None] - ranks).clip(0, 1).prod(axis=2).mean(axis=1)
    assert copula.cdf(points) == approx(expected, abs=1e-14)
    assert copula.pdf((ranks[0] + 0.3) / 12) == approx(144, rel=1e-12)
    cells = (copula.sample(500, rng=1) * 12).astype(int)
    assert {*map(tuple, cells)} == {*map(tuple, ranks)}
