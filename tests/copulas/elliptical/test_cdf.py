"""Probabilities, conditional distributions and rho of the Gaussian and t copulas."""

import mpmath as mp
import numpy as np
import pytest
from scipy import linalg, special, stats

import fastcopula as fc
from fastcopula.copulas.core import concordance
from tests.catalogue import MATRIX
from tests.oracle import student as oracle
from tests.support import approx, assert_relatively_close, hard_points

DFS = [0.5, 4.5, 60, np.inf]


@pytest.mark.parametrize("df", DFS)
@pytest.mark.parametrize("rho", [-0.999998, -0.6, 0.3, 0.999998])
@pytest.mark.sweep
def test_pair_against_mpmath(rho, df):
    points = [[0.3, 0.7001], [0.499, 0.5], [1e-5, 0.4], [1e-11, 3e-11], [1e-150, 1e-140]]
    for point, actual in zip(points, fc.StudentT(rho, df).cdf(points), strict=True):
        expected = oracle.pair_cdf(rho, df, *point)
        assert abs(actual - expected) < 1e-13, point
        assert_relatively_close(actual, expected, point, 1e-9)


@pytest.mark.parametrize("df", [1e-3, *DFS, 1e12])
def test_pair_identities(df, rng):
    u = np.vstack([rng.random((2000, 2)), hard_points(2, 56)])
    for rho in -0.9999, -0.2, 0.0, 0.95:
        copula = fc.StudentT(rho, df)
        assert copula.cdf([0.5, 0.5]) == approx(0.25 + np.arcsin(rho) / 2 / np.pi, abs=1e-15)
        other_side = fc.StudentT(-rho, df).cdf(np.c_[u[:, 0], 1 - u[:, 1]])
        np.testing.assert_allclose(copula.cdf(u) + other_side, u[:, 0], rtol=0, atol=1e-13)
    np.testing.assert_allclose(fc.Gaussian(0).cdf(u), u.prod(axis=1), rtol=1e-10, atol=1e-320)


def test_upper_corner_of_a_pair_keeps_its_digits():
    copula, q = fc.StudentT(0.4, 7), 2.0**-40
    assert copula.probability([1 - q] * 2, [1, 1]) == approx(copula.cdf([q, q]), rel=1e-10)


def one_factor(loadings, df, u):
    """The cdf as an integral over the factor and the mixing variable."""
    x = stats.t(df).ppf(u) if df < np.inf else special.ndtri(u)
    z = np.linspace(-12, 12, 481)[:, None, None]
    log_w = np.linspace(-70, 6, 761)[:, None] if df < np.inf else np.zeros((1, 1))
    mix = np.exp(df / 2 * (log_w - np.exp(log_w))) if df < np.inf else np.ones((1, 1))
    below = special.ndtr((x * np.exp(log_w / 2) - loadings * z) / np.sqrt(1 - loadings**2))
    weights = np.exp(-(z[..., 0] ** 2) / 2) * mix.T
    return (weights * below.prod(axis=2)).sum() / weights.sum()


@pytest.mark.parametrize("df", [0.7, 4.5, np.inf])
@pytest.mark.parametrize("d", [3, 8])
def test_integration_against_a_one_factor_integral(d, df, rng):
    loadings, u = rng.uniform(-0.5, 0.9, d), rng.uniform(0.4, 0.99, d)
    structure, expected = fc.FactorCorrelation(loadings), one_factor(loadings, df, u)
    dense = fc.StudentT(structure.corr, df)
    value, error = dense.cdf(u, return_error=True)
    assert abs(value - expected) < 1e-5
    assert 0 < error <= 1e-5
    if d == 3:
        assert dense.cdf(u, tol=2e-7) == approx(expected, abs=2e-7)
    structured = fc.StudentT(structure, df)
    assert structured.cdf(u, tol=1e-9) == approx(expected, abs=1e-9)
    assert structured.probability(u / 3, u, tol=1e-7) == approx(
        dense.probability(u / 3, u), abs=1e-5
    )


@pytest.mark.parametrize("df", [3, np.inf])
def test_a_far_corner_has_relative_accuracy(df):
    loadings, u = np.array([0.8, 0.7, 0.9]), np.full(3, 1e-9)
    copula = fc.StudentT(fc.FactorCorrelation(loadings).corr, df)
    assert copula.cdf(u) == approx(one_factor(loadings, df, u), rel=0.02, abs=0)
    assert copula.probability(1 - u, [1] * 3) == approx(copula.cdf(u), rel=1e-4, abs=0)


@pytest.mark.parametrize("df", [4.5, np.inf])
def test_one_factor_in_many_dimensions(df):
    # With a correlation of 1/2, the orthant has probability 1 / (d + 1).
    assert fc.StudentT(0.5, df, dim=200).cdf([0.5] * 200) == approx(1 / 201, rel=1e-7)
    wide = fc.StudentT(fc.FactorCorrelation(np.full(50_000, 0.5**0.5)), df)
    assert wide.cdf([0.5] * 50_000) == approx(1 / 50_001, rel=1e-7)


def test_edges_and_repeats():
    copula = fc.StudentT(0.5, 4.5, dim=3)
    assert copula.cdf([0.5, 0.5, 0.5]) == approx(0.25, abs=1e-5)
    assert copula.cdf([0.3, 1, 1]) == 0.3
    assert copula.cdf([0.3, 1, 0.6]) == fc.StudentT(0.5, 4.5).cdf([0.3, 0.6])
    gaussian, point = fc.Gaussian(MATRIX), [0.2, 0.5, 0.9]
    assert gaussian.cdf(point) == gaussian.cdf(point) == gaussian.cdf([[0.4] * 3, point])[1]


def test_a_tolerance_out_of_reach_is_reported(monkeypatch):
    monkeypatch.setattr("fastcopula._numerics.sobol._MOST", 1 << 13)
    with pytest.warns(fc.CopulaWarning, match="integration stopped at an error of"):
        fc.Gaussian(linalg.toeplitz([1, 0.5, 0.1, -0.2])).cdf([0.2, 0.5, 0.9, 0.6], tol=1e-14)


@pytest.mark.parametrize("df", DFS)
def test_rosenblatt_against_mpmath(df):
    points = hard_points(3, 14, seed=5)
    points[::3, 1] *= -1
    copula = fc.StudentT(MATRIX, df)
    w = copula._rosenblatt(points)
    with mp.workdps(60):
        inverse = mp.inverse(mp.matrix(MATRIX[:2, :2].tolist()))
        slopes = inverse * mp.matrix(MATRIX[:2, 2].tolist())
        variance = 1 - (mp.matrix(MATRIX[:2, 2].tolist()).T * slopes)[0]
        for point, actual in zip(points, w[:, 2], strict=True):
            x = mp.matrix([oracle.quantile(u, df) for u in point])
            stretch = 1 if df == np.inf else (df + (x[:2].T * inverse * x[:2])[0]) / (df + 2)
            z = (x[2] - (slopes.T * x[:2])[0]) / mp.sqrt(variance * stretch)
            assert_relatively_close(
                abs(actual), oracle.tail(-z * np.sign(actual), df + 2), point, 1e-9
            )


@pytest.mark.parametrize("df", DFS)
def test_inverse_rosenblatt_in_the_far_tails(df):
    w = np.array([[1e-200, 0.3, -0.4], [0.4, 1e-30, 1e-9], [1e-9, -1e-9, 0.2]])
    copula = fc.StudentT(MATRIX, df)
    np.testing.assert_allclose(copula._rosenblatt(copula._inverse_rosenblatt(w)), w, rtol=1e-8)


@pytest.mark.parametrize(
    ("rho", "df"), [(0.5, 0.5), (-0.8, 4.5), (0.999998, 2), (0.3, 1e4), (0.7, np.inf)]
)
def test_rho_against_the_integral_of_the_cdf(rho, df):
    copula = fc.StudentT(rho, df)
    assert copula.spearman_rho() == approx(concordance.spearman_rho(copula), abs=1e-10)


def test_reflection_changes_signs():
    assert fc.StudentT(0.5, 3).reflect([1]) == fc.StudentT(-0.5, 3)
    assert fc.Gaussian(MATRIX).survival() == fc.Gaussian(MATRIX)
    assert fc.Gaussian(MATRIX).marginal([2, 0]) == fc.Gaussian(-0.3)
