"""Estimating a Pickands function without a family."""

import warnings

import numpy as np
import pytest

import fastcopula as fc
from fastcopula.inference.estimators.pickands import raw_estimate
from tests.support import approx

T = np.linspace(0, 1, 21)


def test_raw_estimators_against_their_definitions():
    x, y = -np.log(fc.pseudo_obs(fc.Galambos(1).sample(200, rng=1))).T
    with np.errstate(divide="ignore"):
        minima = np.minimum(x / (1 - T[:, None]), y / T[:, None])
    inverse, logs = minima.mean(axis=1), -np.euler_gamma - np.log(minima).mean(axis=1)
    pickands = 1 / (inverse - (1 - T) * (inverse[0] - 1) - T * (inverse[-1] - 1))
    np.testing.assert_allclose(raw_estimate(x, y, T, "pickands"), pickands)
    np.testing.assert_allclose(
        raw_estimate(x, y, T, "cfg"), np.exp(logs - (1 - T) * logs[0] - T * logs[-1])
    )


@pytest.mark.parametrize("method", ["cfg", "pickands"])
@pytest.mark.parametrize(
    "truth",
    [
        fc.Tawn(3, 0.4, 0.9),
        fc.Gumbel(300),
        fc.Independence(),
        fc.MarshallOlkin(0.5, 0.9),
        fc.Comonotone(),
    ],
    ids=repr,
)
def test_estimated_pickands_function(truth, method):
    copula = fc.estimate_pickands(truth.sample(100_000, rng=1), method=method)
    np.testing.assert_allclose(copula.pickands(T), truth.pickands(T), atol=0.006)
    assert copula.kendall_tau() == approx(truth.kendall_tau(), abs=0.012)
    u = copula.sample(50_000, rng=2)
    assert fc.kendall_tau(*u.T) == approx(copula.kendall_tau(), abs=0.012)
    assert np.isfinite(copula.loglik(u))


@pytest.mark.parametrize("n", [2, 3, 10, 50])
def test_small_and_tied_samples_give_a_valid_function(n, rng):
    data = rng.normal(size=(n, 2)).cumsum(axis=1).round(1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fc.CopulaWarning)
        copula = fc.estimate_pickands(data)
    assert fc.check_copula(copula.cdf, 2, grid=30)


def test_negative_dependence_is_reported():
    with pytest.warns(fc.CopulaWarning, match="negative dependence"):
        copula = fc.estimate_pickands(fc.Frank(-5).sample(2000, rng=1))
    assert copula.kendall_tau() == approx(0, abs=0.01)
