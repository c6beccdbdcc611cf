"""Mixtures, and constructions that are refused."""

import numpy as np
import pandas as pd
import pytest

import fastcopula as fc
from tests.catalogue import DATA
from tests.support import approx


def test_frechet_against_the_general_mixture(rng):
    frechet, u = fc.Frechet(0.5, 0.2), rng.random((50, 2))
    expected = 0.5 * u.min(axis=1) + 0.3 * u.prod(axis=1) + 0.2 * np.maximum(u.sum(axis=1) - 1, 0)
    np.testing.assert_allclose(frechet.cdf(u), expected, rtol=1e-14)
    general = fc.Mixture(frechet.copulas, frechet.weights)
    assert general.kendall_tau() == approx(frechet.kendall_tau(), abs=1e-10)
    assert frechet.spearman_rho() == approx(0.3)
    assert frechet.tail_dependence() == (0.5, 0.5)
    assert general.reflect([0]).tail_dependence() == (0.2, 0.2)
    assert fc.Frechet(0, 0).pdf([0.2, 0.3]) == 1


@pytest.mark.parametrize("rhos", [(0.3, -0.8), (0.999998, 0.5)])
def test_tau_of_a_gaussian_mixture(rhos):
    # The difference of two normal draws is normal, with the mean of their correlations.
    weights, means = np.array([0.3, 0.7]), np.add.outer(rhos, rhos) / 2
    expected = 2 / np.pi * weights @ np.arcsin(means) @ weights
    assert fc.Mixture(map(fc.Gaussian, rhos), weights).kendall_tau() == approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: fc.Frechet(0.7, 0.5), ValueError, "at most 1"),
        (lambda: fc.Frechet(-0.1, 0.5), ValueError, "alpha must be between"),
        (
            lambda: fc.Mixture([fc.Joe(2), fc.Joe(2, dim=3)], [0.5, 0.5]),
            ValueError,
            "has 3 variables",
        ),
        (lambda: fc.Mixture([fc.Joe(2), fc.Joe], [0.5, 0.5]), TypeError, r"copulas\[1\]"),
        (lambda: fc.Mixture([fc.Joe(2)], [0.5, 0.5]), ValueError, "as many weights"),
        (lambda: fc.Mixture([fc.Joe(2)] * 2, [1.5, -0.5]), ValueError, "negative"),
        (lambda: fc.Mixture([fc.Joe(2)] * 2, [0.5, 0.6]), ValueError, "add up to 1"),
        (lambda: fc.Mixture([], []), ValueError, "add up to 1"),
        (lambda: fc.Empirical(DATA, smoothing="box"), ValueError, "smoothing"),
        (lambda: fc.Empirical(pd.DataFrame({"a": [1, 2], "b": 3})), ValueError, "'b'.*constant"),
        (lambda: fc.Empirical(DATA).pdf([0.5] * 3), ValueError, "smoothing='beta'"),
        (lambda: fc.Empirical(DATA).rosenblatt([0.5] * 3), ValueError, "smoothing='beta'"),
    ],
)
def test_bad_constructions(build, error, message):
    with pytest.raises(error, match=message):
        build()
