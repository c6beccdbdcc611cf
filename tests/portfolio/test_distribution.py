"""A joint distribution's probabilities, densities and conditional samples."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import fastcopula as fc
from tests.catalogue import MATRIX, vine
from tests.support import approx, assert_frequency, assert_uniform

NEW_STYLE = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs a newer SciPy")


def test_meta_t_with_its_own_margins_is_the_multivariate_t(rng):
    joint = fc.Joint(fc.StudentT(MATRIX, 4), [stats.t(4, 1, 2)] * 3)
    law, x = stats.multivariate_t([1] * 3, 4 * MATRIX, 4), rng.standard_cauchy((50, 3)) ** 7
    np.testing.assert_allclose(joint.logpdf(x), law.logpdf(x), rtol=1e-9)
    assert joint.loglik(x) == approx(law.logpdf(x).sum())
    assert joint.cdf([1, 1, 1]) == approx(
        1 / 8 + np.arcsin([0.6, -0.3, 0.1]).sum() / 4 / np.pi, abs=1e-5
    )


@pytest.mark.parametrize("new_style", [False, pytest.param(True, marks=NEW_STYLE)])
def test_both_tails_keep_their_digits(new_style):
    joint = fc.Joint(fc.Gaussian(0.6), [stats.Normal() if new_style else stats.norm()] * 2)
    x = np.array([[9, 12], [-9, 30], [60, 45], [-300, 2]])
    expected = stats.multivariate_normal(cov=MATRIX[:2, :2]).logpdf(x)
    np.testing.assert_allclose(joint.logpdf(x), expected, rtol=1e-10)
    assert joint.sf([9, 12]) == approx(joint.cdf([-9, -12]), rel=1e-9, abs=0)
    assert 0 < joint.sf([9, 12]) < stats.norm.sf(12)


def test_a_tail_beyond_reach_is_reported():
    with pytest.warns(fc.CopulaWarning, match="below 1e-305"):
        fc.Joint(fc.Gaussian(MATRIX), [stats.norm()] * 3).logpdf([50, 0, 0])


def test_published_hard_cases():
    frank = fc.Joint(fc.Frank(-2.5), [stats.norm(-2, 1), stats.norm(-0.3, 0.1)])
    assert frank.pdf([2, -2]) == approx(2.552788272e-66, rel=1e-9, abs=0)
    square = fc.Joint(fc.Gaussian(0.5), [stats.uniform()] * 2)
    assert (square.pdf([1.5, 1.5]), square.cdf([1.5, 1.5]), square.pdf([0, 0.5])) == (0, 1, 0)
    assert (frank.pdf([np.inf, 0]), frank.cdf([-np.inf, 0]), frank.sf([-np.inf] * 2)) == (0, 0, 1)


@pytest.mark.parametrize("new_style", [False, pytest.param(True, marks=NEW_STYLE)])
def test_discrete_margins_give_masses(new_style):
    counts = stats.Binomial(n=3, p=0.4) if new_style else stats.binom(3, 0.4)
    joint = fc.Joint(
        fc.Joe(2, dim=3), [counts, stats.bernoulli(0.3), fc.EmpiricalMargin([1, 1, 5])]
    )
    x, support = joint.sample(100_000, rng=1), list(itertools.product(range(4), [0, 1], [1, 5]))
    masses = joint.pdf(support)
    assert masses.sum() == approx(1, abs=1e-12)
    np.testing.assert_array_equal(joint.pmf(support), masses)
    for point, mass in zip(support, masses, strict=True):
        assert_frequency((x == point).all(axis=1), mass)
    assert joint.pdf([0.5, 1, 1]) == joint.pdf([1, 1, 2]) == 0
    assert joint.cdf([1.5, 1, 5]) == approx(stats.binom.cdf(1, 3, 0.4))


@pytest.mark.parametrize(
    "copula", [fc.StudentT(MATRIX, 4), fc.Gumbel(2, dim=3), vine(fc.Joe(2), fc.Frank(3), fc.Joe(2))]
)
@pytest.mark.parametrize("last", [stats.poisson(2), stats.expon()])
def test_mixed_margins_integrate_to_the_probability(copula, last):
    joint = fc.Joint(copula, [stats.bernoulli(0.4), stats.norm(), last])
    nodes, weights = np.polynomial.legendre.leggauss(8)
    ends = ([2], [1]) if last.dist.name == "poisson" else (1.5 + nodes / 2, weights / 2)
    mass = sum(
        w * weights @ joint.pdf([[1, x, z] for x in nodes]) for z, w in zip(*ends, strict=True)
    )
    assert mass == approx(joint.probability([0, -1, 1], [1, 1, 2], tol=1e-6), abs=3e-6)
    assert joint.pmf([1, 0, 2]) == 0


def test_names():
    joint = fc.Joint(fc.Gaussian(MATRIX), [stats.norm(j) for j in range(3)], names="abc")
    frame = pd.DataFrame(joint.sample(5, rng=1), columns=joint.names)
    np.testing.assert_array_equal(joint.pdf(frame[["c", "a", "b"]]), joint.pdf(frame.to_numpy()))
    assert joint.pdf(frame.iloc[0][::-1]) == joint.pdf(frame)[0]
    part = joint.marginal(["c", 0])
    assert part == fc.Joint(fc.Gaussian(-0.3), [stats.norm(2), stats.norm(0)], names="ca")
    with pytest.raises(ValueError, match="no column 'b'"):
        joint.pdf(frame.rename(columns={"b": "z"}))
    with pytest.raises(ValueError, match=r"x\[1\] is NaN"):
        joint.pdf([0, np.nan, 0])


def test_conditional_samples_in_their_own_units():
    joint = fc.Joint(fc.Gaussian(MATRIX), [stats.norm(), stats.gamma(2), stats.poisson(3)])
    x = joint.sample_conditional(20_000, {0: (12, np.inf)}, rng=1)
    assert_uniform(stats.truncnorm(12, np.inf).cdf(x[:, 0]))
    assert_uniform(stats.norm.cdf(stats.norm.isf(stats.gamma.sf(x[:, 1], 2)), 0.6 * x[:, 0], 0.8))
    x = joint.sample_conditional(50_000, {2: 5, 1: 0.7}, rng=1)
    assert (x[:, 1:] == [0.7, 5]).all()
    below, _ = integrate.quad(lambda z: joint.pdf([z, 0.7, 5]), -9, -1)
    assert_frequency(x[:, 0] <= -1, below / joint.marginal([1, 2]).pdf([0.7, 5]))
    for given, message in (
        ({1: -1}, "does not reach"),
        ({2: 0.5}, "does not reach"),
        ({1: (-2, -1)}, "no probability"),
    ):
        with pytest.raises(ValueError, match=message):
            joint.sample_conditional(1, given)


def test_empirical_margins_can_be_held_between_their_values():
    joint = fc.fit_joint(fc.Gaussian, stats.norm.ppf(fc.Gaussian(MATRIX).sample(20_000, rng=1)))
    x = joint.sample_conditional(20_000, {0: -2.0, 2: 1.0}, rng=1)
    expected = np.linalg.solve(MATRIX[::2, ::2], MATRIX[1, ::2]) @ [-2, 1]
    assert x.mean(axis=0) == approx([-2, expected, 1], abs=0.05)
    with pytest.raises(ValueError, match="tails= reaches further"):
        joint.sample_conditional(1, {0: -9.0})


def test_an_atom_of_an_empirical_margin_is_an_interval():
    claims = fc.EmpiricalMargin(np.r_[np.zeros(900), np.arange(1, 101)])
    joint = fc.Joint(fc.Gaussian(0.9), {"claims": claims, "other": stats.norm()})
    other = joint.sample_conditional(50_000, {"claims": 0}, rng=1)[:, 1]
    assert_frequency(other <= 1, joint.cdf([0, 1]) / 0.9)
    assert repr(joint).endswith("stats.norm(loc=0.0, scale=1.0)], names=('claims', 'other'))")


def test_counts_far_in_their_tail():
    joint = fc.Joint(fc.Gaussian(0.9), [stats.poisson(3), stats.norm()])
    counts = joint.sample_conditional(20_000, {1: 12}, rng=1)[:, 0]
    threshold = stats.norm.isf(stats.poisson.sf(37, 3))
    assert_frequency(counts <= 37, stats.norm.cdf(threshold, 0.9 * 12, np.sqrt(0.19)))
    counts = joint.sample_conditional(20_000, {0: (22, np.inf)}, rng=1)[:, 0]
    assert set(counts) <= set(range(23, 35))
    assert_frequency(counts == 23, stats.poisson.pmf(23, 3) / stats.poisson.sf(22, 3))


def test_a_discrete_variable_in_the_middle_of_a_vine():
    margins = [stats.norm(), stats.poisson(2), stats.norm()]
    path = fc.Vine.d(range(3), [[fc.Gaussian(0.6), fc.Gaussian(-0.5)]])
    whole = fc.Gaussian([[1, 0.6, -0.3], [0.6, 1, -0.5], [-0.3, -0.5, 1]])
    x = [[0.3, 2, -1], [-2, 0, 1.5], [2, 7, -2]]
    np.testing.assert_allclose(
        fc.Joint(path, margins).pdf(x), fc.Joint(whole, margins).pdf(x), 1e-5
    )


def test_integer_names_are_not_positions():
    margins = [stats.norm(mean) for mean in (100, 200, 300)]
    joint = fc.Joint(fc.Independence(dim=3), margins, names=[2, 0, 1])
    assert joint.sample_conditional(1, {2: 101.0})[0, 0] == 101
    assert joint.marginal([1, 2]).margins == (margins[2], margins[0])
    point = pd.DataFrame([[100.0, 200, 300]], columns=[2, 0, 1])
    assert joint.cdf(point) == joint.cdf(point[[0, 1, 2]]) == approx(1 / 8)
    tenors = pd.DataFrame(fc.Gumbel(2, dim=3).sample(100, rng=1), columns=[1, 2, 10])
    fitted = fc.fit_joint(fc.Gumbel, tenors, margins={1: "normal"})
    assert [isinstance(m, fc.EmpiricalMargin) for m in fitted.margins] == [False, True, True]
    assert fitted.cdf(tenors[[10, 1, 2]][:1]) == fitted.cdf(tenors[:1].to_numpy())
    with pytest.raises(ValueError, match="no variable is named 0"):
        fitted.marginal([0, 1])


def test_names_must_differ():
    with pytest.raises(ValueError, match="more than one variable is named 'a'"):
        fc.Joint(fc.Independence(dim=3), [stats.norm()] * 3, names="aba")
