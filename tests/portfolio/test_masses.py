"""The probability of a row of discrete values neither cancels nor underflows."""

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

import fastcopula as fc
from tests.oracle import archimedean, factor
from tests.support import approx


def exchangeable_log_mass(copula, groups):
    """By the corners, of which there are few kinds. A group is (lower, upper, count)."""
    psi, phi = archimedean.generator(copula)
    terms = [(mp.mpf(1), mp.mpf(0))]
    for lower, upper, count in groups:
        near = phi(mp.mpf(upper)) if upper < 1 else 0
        step = phi(mp.mpf(lower)) - near if lower else 0
        terms = [
            (weight * (-1) ** k * mp.binomial(count, k), s + count * near + k * step)
            for weight, s in terms
            for k in range(count + 1 if lower else 1)
        ]
    return float(mp.log(mp.fsum(weight * (psi(s) if s else 1) for weight, s in terms)))


def archimedean_copulas(dim, tau=0.5):
    families = fc.Clayton, fc.Gumbel, fc.Frank, fc.Joe
    others = [fc.AMH(0.9, dim=dim), fc.BB1(tau, 1 + tau, dim=dim)]
    return [family.from_tau(tau, dim=dim) for family in families] + others


def test_thirteen_counts():
    joint = fc.Joint(fc.Clayton(2, dim=13), [stats.poisson(100)] * 13)
    assert joint.logpdf([95] * 13) == approx(-32.947, abs=5e-4)


@pytest.mark.sweep
@pytest.mark.parametrize("copula", archimedean_copulas(40), ids=repr)
@pytest.mark.parametrize("mean", [2, 100])
def test_many_counts(copula, mean):
    margin, values = stats.poisson(mean), [mean - 1, mean + 2]
    groups = [(margin.cdf(x - 1), margin.cdf(x), 20) for x in values]
    with mp.workdps(200):
        expected = exchangeable_log_mass(copula, groups)
    assert fc.Joint(copula, [margin] * 40).logpdf(np.repeat(values, 20)) == approx(
        expected, abs=1e-6
    )


@pytest.mark.sweep
@pytest.mark.parametrize("copula", archimedean_copulas(1000, 0.2), ids=repr)
@pytest.mark.parametrize("defaults", [0, 30, 300])
@pytest.mark.parametrize("is_reflected", [False, True])
def test_archimedean_defaults(copula, defaults, is_reflected):
    groups = [(0, 0.98, 1000 - defaults), (0.98, 1, defaults)]
    row, margin = np.arange(1000) < defaults, stats.bernoulli(0.02)
    with mp.workdps(100 + 3 * defaults):
        expected = exchangeable_log_mass(copula, groups)
    if is_reflected:
        copula, row, margin = copula.survival(), ~row, stats.bernoulli(0.98)
    assert fc.Joint(copula, [margin] * 1000).logpdf(row) == approx(expected, abs=1e-5)


@pytest.mark.parametrize("copula", archimedean_copulas(30, 0.7), ids=repr)
def test_every_obligor_defaults(copula):
    with mp.workdps(200):
        expected = exchangeable_log_mass(copula, [(0.98, 1, 30)])
    joint = fc.Joint(copula, [stats.bernoulli(0.02)] * 30)
    assert joint.logpdf([1] * 30) == approx(expected, abs=1e-4)


def test_products_that_underflow():
    margins, row = [stats.bernoulli(0.5)] * 2000, np.zeros(2000)
    independent = fc.Independence(dim=2000)
    weak = fc.Gumbel(1.01, dim=2000)
    tiny, small = 2000 * np.log(0.5), 2000 ** (1 / 1.01) * np.log(0.5)
    assert fc.Joint(independent, margins).logpdf(row) == approx(tiny, rel=1e-14)
    assert fc.Joint(weak, margins).logpdf(row) == approx(small, abs=1e-6)
    mixture = fc.Mixture([independent, weak], [0.5, 0.5])
    assert fc.Joint(mixture, margins).logpdf(row) == approx(small + np.log(0.5), abs=1e-6)


def test_a_pair_far_from_its_ridge():
    loadings, margin = np.sqrt([0.99] * 2), stats.poisson(100)
    x = np.array([70, 130])
    expected = factor.log_box(loadings, np.inf, margin.cdf(x - 1), margin.cdf(x), step=0.005)
    assert expected < -750
    assert fc.Joint(fc.Gaussian(0.99), [margin] * 2).logpdf(x) == approx(expected, abs=1e-4)


def test_a_discrete_variable_far_from_a_continuous_one():
    joint = fc.Joint(fc.Gaussian(0.99), [stats.norm(), stats.bernoulli(0.5)])
    expected = stats.norm.logpdf(-6) + special.log_ndtr(-6 * 0.99 / np.sqrt(1 - 0.99**2))
    assert joint.logpdf([-6, 1]) == approx(expected, abs=1e-3)


@pytest.mark.parametrize("family", [fc.Clayton, fc.Gumbel])
def test_a_nested_copula_with_empirical_margins(family):
    copula = fc.NestedArchimedean(family, (1.5, [0, (3, [1, 2]), (2, [3, 4, 5])]))
    x = copula.sample(300, rng=1)
    logs = fc.Joint(copula, [fc.EmpiricalMargin(column) for column in x.T]).logpdf(x)
    assert np.isfinite(logs).all()
    ranks = stats.rankdata(x, axis=0)
    for row in [0, 1, 2, *np.argsort(x[:, 1])[[0, 1, 3, -4, -2, -1]]]:
        with mp.workdps(60):
            expected = archimedean.probability(copula, (ranks[row] - 1) / 300, ranks[row] / 300)
        assert logs[row] == approx(float(mp.log(expected)), abs=1e-4)


@pytest.mark.parametrize(
    ("df", "loadings", "dim"),
    [
        (np.inf, [0.3**0.5], 10_000),
        (np.inf, [0.1**0.5, 0.2**0.5], 10_000),
        pytest.param(5.0, [0.3**0.5], 10_000, marks=pytest.mark.slow),
        pytest.param(5.0, [0.1**0.5] * 3, 10_000, marks=pytest.mark.slow),
    ],
)
def test_a_book_of_obligors(df, loadings, dim):
    """Every obligor has the same loadings, so several factors act as one."""
    copula = fc.StudentT(fc.FactorCorrelation(np.tile(loadings, (dim, 1))), df)
    sides, counts = np.array([[0, 0.98], [0.98, 1]]), [dim - dim // 10, dim // 10]
    expected = factor.log_box([0.3**0.5] * 2, df, *sides, counts, step=0.125)
    found = fc.Joint(copula, [stats.bernoulli(0.02)] * dim).logpdf(np.arange(dim) < dim // 10)
    assert found == approx(expected, abs=1e-3)
    assert df < np.inf or found == approx(-3256.08, abs=0.005)


def test_a_dense_matrix_and_a_vine_whose_masses_underflow():
    dim, margin = 60, stats.randint(0, 10**6)
    row = np.linspace(2e5, 8e5, dim).round()
    corr = 0.5 ** np.abs(np.subtract.outer(range(dim), range(dim)))
    expected = fc.Gaussian(corr).logpdf((row + 0.5) / 1e6) - dim * np.log(1e6)
    for copula in fc.Gaussian(corr), fc.Vine.d(range(dim), [[fc.Gaussian(0.5)] * (dim - 1)]):
        assert fc.Joint(copula, [margin] * dim).logpdf(row) == approx(expected, abs=1e-4)


def test_tilting_finds_a_mass_that_plain_separation_misses(rng):
    factors = fc.FactorCorrelation(rng.uniform(0.2, 0.55, (300, 3)))
    dense, by_factors = (
        fc.Joint(fc.Gaussian(corr), [stats.bernoulli(0.02)] * 300).logpdf(np.arange(300) < 60)
        for corr in (factors.corr, factors)
    )
    assert dense == approx(by_factors, abs=0.02)


def test_a_mass_that_does_not_converge_warns(rng):
    dim = 320
    corr = fc.FactorCorrelation(rng.uniform(0.2, 0.55, (dim, 3))).corr
    joint = fc.Joint(fc.Gaussian(corr), [stats.bernoulli(0.02)] * dim)
    with pytest.warns(fc.CopulaWarning, match="may be off by"):
        assert np.isfinite(joint.logpdf(np.arange(dim) < 60))


def test_a_row_outside_the_support_has_no_mass():
    for copula in fc.Clayton(-0.5), fc.Countermonotone(), fc.Clayton(-0.3, dim=3):
        joint = fc.Joint(copula, [stats.poisson(20)] * copula.dim)
        assert joint.logpdf([8] * copula.dim) == -np.inf


def test_a_continuous_value_needs_a_density_or_conditional_distributions():
    joint = fc.Joint(fc.Empirical([[1, 2], [2, 1], [3, 3]]), [stats.norm(), stats.poisson(2)])
    with pytest.raises(ValueError, match="no conditional distributions"):
        joint.logpdf([0.0, 1])


def test_a_users_function_does_not_cancel_either():
    margins, row = [stats.poisson(1000)] * 5, [990, 1000, 1010, 995, 1005]
    own = fc.Archimedean(lambda s: (1 + s) ** -0.5, dim=5)
    expected = fc.Joint(fc.Clayton(2, dim=5), margins).logpdf(row)
    assert fc.Joint(own, margins).logpdf(row) == approx(expected, abs=1e-4)


def test_a_margin_that_underflows_warns():
    joint = fc.Joint(fc.Gaussian(0.5), [stats.poisson(3), stats.norm()])
    assert joint.logpdf([-1, 0]) == joint.logpdf([2.5, 0]) == -np.inf
    with pytest.warns(fc.CopulaWarning, match="300 of variable 0 has less probability"):
        joint.logpdf([300, 0])
    with pytest.warns(fc.CopulaWarning, match="below 1e-305"):
        joint.logpdf([3, -40])
