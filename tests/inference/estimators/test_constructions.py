"""Fits of mixtures, Khoudraji's construction and products to samples of a known truth."""

import numpy as np
import pytest
from scipy import stats

import fastcopula as fc
from tests.support import approx

TAILS = fc.Mixture([fc.Clayton(4), fc.Gumbel(2)], [0.3, 0.7])


@pytest.mark.parametrize(
    "truth",
    [
        TAILS,
        fc.Mixture([fc.Gaussian(-0.5), fc.Gaussian(0.8)], [0.4, 0.6]),
        fc.Mixture([fc.Clayton(3, dim=4).survival(), fc.Frank(2, dim=4)], [0.5, 0.5]),
        fc.Mixture([fc.Gumbel(3), fc.Independence(), fc.Frank(-9)], [0.5, 0.2, 0.3]),
    ],
    ids=str,
)
def test_a_mixture_reaches_the_likelihood_of_the_truth(truth):
    u = truth.sample(4000, rng=1)
    result = fc.fit(fc.Mixture, u, families=truth.copulas)
    assert 0 < result.loglik - truth.logpdf(fc.pseudo_obs(u)).sum() < 10
    assert np.sort(result.copula.weights) == approx(np.sort(truth.weights), abs=0.07)
    assert 0 < result.stderr["weight_0"] < 0.05


@pytest.mark.slow
def test_a_mixtures_errors_are_the_spread_of_its_estimates():
    fits = [
        fc.fit(fc.Mixture, TAILS.sample(2000, rng=seed), families=[fc.Clayton, fc.Gumbel])
        for seed in range(60)
    ]
    weights = [each.copula.weights[0] for each in fits]
    assert np.mean(weights) == approx(0.3, abs=0.02)
    assert np.mean([each.stderr["weight_0"] for each in fits]) == approx(np.std(weights), rel=0.3)


def test_a_needless_component_is_reported():
    with pytest.warns(fc.CopulaWarning, match="leave it out|bound"):
        fc.fit(fc.Mixture, fc.Frank(-6).sample(1000, rng=1), families=[fc.Frank, fc.Gumbel])


def test_a_mixture_of_counts():
    counts = stats.poisson(8).ppf(TAILS.sample(4000, rng=1))
    result = fc.fit(fc.Mixture, counts, families=[fc.Clayton, fc.Gumbel])
    assert result.copula.weights[0] == approx(0.3, abs=3 * result.stderr["weight_0"])
    assert result.copula.kendall_tau() == approx(TAILS.kendall_tau(), abs=0.03)


def test_khoudraji_finds_the_family_and_the_asymmetry():
    result = fc.fit(fc.Khoudraji, fc.Khoudraji(fc.Clayton(6), [0.5, 0.9]).sample(4000, rng=1))
    assert type(result.copula.copula) is fc.Clayton
    for j, exponent in enumerate([0.5, 0.9]):
        error = result.stderr[f"exponent_{j}"]
        assert result.copula.exponents[j] == approx(exponent, abs=3.5 * error)
        assert error < 0.03


def test_a_product_is_its_groups_fits():
    u = fc.Product([fc.Clayton(2, dim=3), 1, fc.Gumbel(2)]).sample(1000, rng=1)
    families = [fc.Clayton, fc.Independence, fc.Gumbel]
    result = fc.fit(fc.Product, u, families=families, groups=list("aaabcc"))
    first, last = fc.fit(fc.Clayton, u[:, :3]), fc.fit(fc.Gumbel, u[:, 4:])
    assert result.copula == fc.Product([first.copula, 1, last.copula])
    assert result.loglik == approx(first.loglik + last.loglik, rel=1e-12)
    assert result.stderr == {"theta_0": first.stderr["theta"], "theta_2": last.stderr["theta"]}


@pytest.mark.parametrize("family", [fc.Mixture, fc.Product])
def test_the_parts_must_be_named(family):
    with pytest.raises((TypeError, ValueError), match="families must be a list"):
        fc.fit(family, TAILS.sample(100, rng=1))
