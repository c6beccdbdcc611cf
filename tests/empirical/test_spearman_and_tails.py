import numpy as np
import pytest
from scipy import stats

import fastcopula as fc
from tests.support import approx


def test_spearman_against_scipy(rng):
    x = rng.normal(size=(5000, 4)).cumsum(axis=1).round(1)
    expected = stats.spearmanr(x).statistic
    np.testing.assert_allclose(fc.spearman_rho_matrix(x), expected, atol=1e-14)
    assert fc.spearman_rho(x[:, 0], x[:, 3]) == approx(expected[0, 3], abs=1e-14)


def test_whole_weights_act_as_repeats(rng):
    (x, y), counts = rng.normal(size=(2, 200)).round(1), rng.integers(0, 4, 200)
    expected = stats.spearmanr(np.repeat(x, counts), np.repeat(y, counts)).statistic
    assert fc.spearman_rho(x, y, weights=counts) == approx(expected, abs=1e-14)


def test_published_spearman(published_data):
    claims = published_data("loss_alae.csv")
    assert fc.spearman_rho(claims["loss"], claims["alae"]) == approx(0.451872, abs=1e-6)


def test_tail_dependence_estimates_the_copulas_diagonal():
    copula = fc.Clayton(2)
    x, y = stats.norm.ppf(copula.sample(10**6, rng=1)).T
    expected = copula.cdf([0.02, 0.02]) / 0.02, (copula.cdf([0.98, 0.98]) - 0.96) / 0.02
    assert fc.tail_dependence(x, y, level=0.02) == approx(expected, abs=0.01)
    assert fc.tail_dependence(-x, -y) == fc.tail_dependence(x, y)[::-1]
    assert fc.tail_dependence(x, x) == (1, 1)
    assert fc.tail_dependence(x, -x) == (0, 0)


def test_bad_input():
    with pytest.raises(ValueError, match="holds no row"):
        fc.tail_dependence(range(9), range(9))
    with pytest.raises(ValueError, match=r"level must be between 0 and 0\.5"):
        fc.tail_dependence(range(99), range(99), level=0.95)
    with pytest.raises(ValueError, match="column 1 of x is constant"):
        fc.spearman_rho_matrix([[1, 2], [3, 2]])
