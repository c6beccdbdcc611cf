"""Boxes of three Gaussian or t variables, and likely boxes of many."""

import numpy as np
import pytest
from scipy import integrate, special

import fastcopula as fc
from fastcopula.copulas.elliptical import genz
from tests.oracle import factor
from tests.support import approx


def matrix(r01, r02, r12):
    return np.array([[1, r01, r02], [r01, 1, r12], [r02, r12, 1]])


MATRICES = [
    (0.5, 0.3, 0.6),
    (-0.4, -0.45, -0.5),
    (0.7, -0.7, 0.019),
    (0.0, 0.0, -0.8),
    (0.0, 0.0, 0.0),
    (0.999999, 0.999998, 0.999999),
    (0.3, -0.3, -0.99999),
]


@pytest.mark.parametrize("df", [0.5, 4.5, np.inf])
@pytest.mark.parametrize("entries", MATRICES)
def test_the_orthant_has_its_closed_form(entries, df):
    value, error = fc.StudentT(matrix(*entries), df).cdf([0.5] * 3, return_error=True)
    assert abs(value - (1 / 8 + np.arcsin(entries).sum() / (4 * np.pi))) <= min(
        error + 1e-16, 1e-12
    )


@pytest.mark.parametrize("df", [2.5, np.inf])
@pytest.mark.parametrize("entries", MATRICES[:4])
def test_against_an_integral_of_the_conditional_pair(entries, df, rng):
    r01, r02, r12 = entries
    spreads = np.sqrt(1 - np.array([r01, r02]) ** 2)
    pair = fc.StudentT((r12 - r01 * r02) / spreads.prod(), df + 1)
    for u in rng.uniform(0.02, 0.98, (3, 3)):
        limits = factor.quantiles(u[1:], df)

        def given(p, limits=limits):
            [x] = factor.quantiles(np.array([p]), df)
            z = (limits - x * np.array([r01, r02])) / spreads
            return pair.cdf(special.stdtr(df + 1, z * np.sqrt((1 + 1 / df) / (1 + x * x / df))))

        expected = integrate.quad(given, 0, u[0], epsabs=1e-13, epsrel=1e-13, limit=200)[0]
        assert fc.StudentT(matrix(*entries), df).cdf(u) == approx(expected, abs=1e-12)


@pytest.mark.parametrize("df", [4.5, np.inf])
@pytest.mark.parametrize(
    ("lower", "upper"),
    [
        ([0, 0, 0], [1e-9, 1e-12, 1e-7]),
        ([0, 0, 0], [1e-30, 0.5, 0.9]),
        ([0.999, 0.9999, 0.99], [1, 1, 1]),
        ([0.1, 0, 0.7], [0.3, 0.4, 0.95]),
        ([0.2, 0.2, 0.2], [0.21, 0.9, 1]),
    ],
)
def test_boxes_keep_their_digits_and_state_their_errors(lower, upper, df):
    loadings, lower, upper = (
        np.array([0.9, 0.5, 0.7]),
        np.array(lower, float),
        np.array(upper, float),
    )
    copula = fc.StudentT(fc.FactorCorrelation(loadings).corr, df)
    expected = np.exp(factor.log_box(loadings, df, lower, upper))
    value, error = copula.probability(lower, upper, return_error=True)
    assert abs(value - expected) <= error + 1e-11 * expected
    assert error <= 1e-6 * expected


def test_rows_of_every_kind_in_one_call(rng):
    copula = fc.StudentT(0.6 ** np.abs(np.subtract.outer(range(4), range(4))), 5)
    lower = np.where(rng.random((40, 4)) < 0.5, 0, rng.uniform(0, 0.5, (40, 4)))
    upper = np.where(rng.random((40, 4)) < 0.5, 1, rng.uniform(0.5, 1, (40, 4)))
    singly = [copula.probability(*box) for box in zip(lower, upper, strict=True)]
    assert copula.probability(lower, upper).tolist() == singly


@pytest.mark.parametrize("df", [4.5, np.inf])
def test_a_likely_box_is_taken_over_a_common_factor(df, rng, monkeypatch):
    loadings, u = rng.uniform(0.5, 0.8, 20) * rng.choice([-1, 1, 1], 20), rng.uniform(0.9, 1, 20)
    calls, original = [], genz._over_common_factor
    monkeypatch.setattr(genz, "_over_common_factor", lambda *box: calls.append(1) or original(*box))
    copula = fc.StudentT(fc.FactorCorrelation(loadings).corr, df)
    value, error = copula.cdf(u, return_error=True)
    assert calls
    assert abs(value - np.exp(factor.log_box(loadings, df, np.zeros(20), u))) <= error <= 1e-5
