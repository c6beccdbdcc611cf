"""The pair with a density on a grid, and its kernel estimate."""

import numpy as np
import pytest
from scipy import interpolate, special, stats

import fastcopula as fc
from tests.support import approx, assert_frequency, assert_uniform


def random_pair(size):
    with pytest.warns(fc.CopulaWarning, match="not uniform"):
        return fc.KernelPair(np.random.default_rng(size).gamma(1, size=(size, size)))


@pytest.mark.parametrize("size", [2, 5, 30, 32, 33, 34, 65, 100])
def test_the_density_and_its_integrals(size):
    pair, knots = random_pair(size), special.ndtr(np.linspace(-3.25, 3.25, size))
    knots[[0, -1]] = 0, 1
    density = interpolate.RegularGridInterpolator((knots, knots), pair.grid)
    u = special.ndtr(np.random.default_rng(1).normal(0, 1.8, (150, 2)))
    u[:3] = [[0.5, 0.5], [1e-250, 0.3], [0.7, 1e-250]]
    assert pair.pdf(u) == approx(density(u), rel=1e-10)
    for a, b in u[:20]:
        x, y = np.r_[knots[knots < a], a], np.r_[knots[knots < b], b]
        values = density(np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1))
        lines = (values[:, 1:] + values[:, :-1]) @ np.diff(y) / 2
        assert pair.rosenblatt([a, b])[1] == approx(lines[-1], rel=1e-10)
        assert pair.cdf([a, b]) == approx((lines[1:] + lines[:-1]) @ np.diff(x) / 2, rel=1e-10)
    assert pair.rosenblatt(pair.inverse_rosenblatt(u)) == approx(u, rel=1e-10)


def test_a_vine_of_grids_inverts_its_own_transform():
    data = fc.Clayton(2, dim=5).sample(500, rng=1)
    vine = fc.fit(fc.Vine, data, families=[fc.KernelPair]).copula
    w = special.ndtr(np.random.default_rng(1).normal(0, 1, (300, 5)))
    assert vine.rosenblatt(vine.inverse_rosenblatt(w)) == approx(w, abs=1e-7)
    assert_uniform(vine.sample(50_000, rng=1)[:, 3])


def cross(n, seed):
    return fc.Mixture([fc.Gaussian(0.85), fc.Gaussian(-0.85)], [0.5, 0.5]).sample(n, rng=seed)


def test_the_estimate_finds_what_no_family_has():
    result, fresh = fc.fit(fc.KernelPair, cross(5000, 1)), cross(20_000, 2)
    truth = fc.Mixture([fc.Gaussian(0.85), fc.Gaussian(-0.85)], [0.5, 0.5])
    assert result.copula.logpdf(fresh).mean() == approx(truth.logpdf(fresh).mean(), abs=0.03)
    assert result.aic < fc.fit(fc.Gaussian, cross(5000, 1)).aic - 1000
    assert fc.fit(fc.KernelPair, cross(5000, 1), bandwidth=2).n_params < result.n_params / 2


def test_the_estimate_of_published_returns(published_data):
    """pyvinecopulib 1.0 has 272.6, 52.5 effective parameters, and densities 1.305 and 3.017."""
    result = fc.fit(
        fc.KernelPair, np.asarray(published_data("daxreturns.csv"))[:, [0, 3]], ranks=False
    )
    assert result.loglik == approx(272.6, abs=2)
    assert result.n_params == approx(52.5, abs=5)
    assert result.copula.pdf([[0.5, 0.5], [0.05, 0.1]]) == approx([1.305, 3.017], rel=0.02)


def test_the_estimate_of_counts_and_gaps():
    truth = fc.Gumbel(2)
    data = stats.poisson(4).ppf(truth.sample(4000, rng=1))
    data[::7, 0] = np.nan
    pair = fc.fit(fc.KernelPair, data, nan_policy="omit").copula
    assert pair.kendall_tau() == approx(0.5, abs=0.05)
    assert_frequency((pair.sample(50_000, rng=1) < 0.2).all(axis=1), pair.cdf([0.2, 0.2]))


def test_dependence_too_strong_for_the_grid():
    with pytest.warns(fc.CopulaWarning, match="too coarse"):
        fc.fit(fc.KernelPair, fc.Gaussian(0.999).sample(1000, rng=1))


@pytest.mark.parametrize(
    ("grid", "message"),
    [(np.ones((3, 4)), "square"), (-np.ones((3, 3)), "negative"), ([[1, 1], [0, 0]], "zeros")],
)
def test_bad_grids(grid, message):
    with pytest.raises(ValueError, match=message):
        fc.KernelPair(grid)
