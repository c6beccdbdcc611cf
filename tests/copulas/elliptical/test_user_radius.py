"""Elliptical copulas from a user's radius."""

import pickle

import numpy as np
import pytest
from scipy import stats

import fastcopula as fc
from tests.catalogue import MATRIX
from tests.support import approx, assert_uniform


class StudentRadius:
    """The square root of d times F(d, df)."""

    def __init__(self, d, df):
        self.square = stats.f(d, df, scale=d)

    def cdf(self, r):
        return self.square.cdf(r**2)

    def sf(self, r):
        return self.square.sf(r**2)

    def pdf(self, r):
        return 2 * r * self.square.pdf(r**2)

    def ppf(self, q):
        return np.sqrt(self.square.ppf(q))


@pytest.mark.parametrize(("radial", "df"), [(stats.chi(3), np.inf), (StudentRadius(3, 4.5), 4.5)])
def test_reproduces_the_gaussian_and_the_t(radial, df, rng):
    copula, known = fc.Elliptical(MATRIX, radial), fc.StudentT(MATRIX, df)
    u = np.vstack([rng.random((20, 3)), [0.5] * 3, [1e-12, 1e-9, 0.3], [1e-40, 1e-45, 0.999]])
    np.testing.assert_allclose(copula.logpdf(u), known.logpdf(u), atol=1e-6)
    np.testing.assert_allclose(copula.rosenblatt(u), known.rosenblatt(u), atol=1e-7)
    pair, known_pair = copula.marginal([2, 0]), known.marginal([2, 0])
    np.testing.assert_allclose(pair.cdf(u[:, :2]), known_pair.cdf(u[:, :2]), rtol=1e-7)
    assert copula.cdf(u[0], tol=1e-4) == approx(known.cdf(u[0]), abs=1e-4)
    assert copula.kendall_tau() == known.kendall_tau()
    assert copula.spearman_rho(0, 2) == approx(known.spearman_rho(0, 2), abs=1e-8)
    assert copula.tail_dependence() == approx(known.tail_dependence(), abs=1e-7)
    for column in known.rosenblatt(copula.sample(50_000, rng=1)).T:
        assert_uniform(column)


def test_the_scale_of_the_radius_does_not_matter():
    u = [[0.2, 0.7], [0.01, 0.02]]
    np.testing.assert_allclose(
        fc.Elliptical(0.4, stats.chi(2, scale=1e-7)).pdf(u), fc.Gaussian(0.4).pdf(u), 1e-7
    )


def test_a_constant_radius():
    # On the sphere in three dimensions each coordinate is uniform, as Archimedes found.
    copula = fc.Elliptical(0, stats.randint(1, 2), dim=3)
    u = copula.sample(1000, rng=1)
    np.testing.assert_allclose(((2 * u - 1) ** 2).sum(axis=1), 1, atol=1e-8)
    assert copula.marginal([0, 1]).pdf([0.5, 0.8]) == approx(2 / np.pi / 0.8, rel=1e-6)
    with pytest.raises(ValueError, match="no density: its radius has none"):
        copula.pdf(u)


@pytest.mark.skipif(not hasattr(stats, "Uniform"), reason="needs SciPy's new distributions")
def test_a_new_style_distribution():
    new, old = (fc.Elliptical(0.3, radial) for radial in (stats.Uniform(a=0, b=2), stats.uniform()))
    assert new.cdf([0.3, 0.6]) == approx(old.cdf([0.3, 0.6]), abs=1e-8)
    new, old = (fc.Elliptical(0.3, r) for r in (stats.exp(stats.Normal()), stats.lognorm(1)))
    assert new.pdf([0.3, 0.6]) == approx(old.pdf([0.3, 0.6]), abs=1e-7)


def test_bad_radii():
    with pytest.raises(ValueError, match=r"radial must be positive.*probability 0\.5"):
        fc.Elliptical(0.5, stats.norm())
    with pytest.raises(TypeError, match="radial has no ppf"):
        fc.Elliptical(0.5, 3)


def test_the_radius_is_given_back_where_there_was_one():
    radius = stats.chi(3)
    copula = fc.Elliptical(0.5, radius, dim=3)
    assert copula.radial is radius
    assert copula.marginal([0, 1]).radial is fc.Gaussian(0.5).radial is None


def test_a_marginal_can_be_pickled():
    pair = fc.Elliptical(MATRIX, stats.chi(3)).marginal([2, 0])
    twin, point = pickle.loads(pickle.dumps(pair)), [0.2, 0.7]
    assert twin.pdf(point) == approx(fc.Gaussian(MATRIX).marginal([2, 0]).pdf(point))
    np.testing.assert_array_equal(twin.sample(5, rng=1), pair.sample(5, rng=1))
