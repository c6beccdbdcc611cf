"""Conditions that a vine's order does not allow, against the Gaussian copula that the vine is."""

import re

import numpy as np
import pytest
from scipy import special, stats

import fastcopula as fc
from tests.support import approx

GAUSSIAN = fc.Gaussian(fc.AR1Correlation(0.75, 6))
CHAIN = fc.Vine([fc.Edge(j, j + 1, fc.Gaussian(0.75)) for j in range(5)])


@pytest.mark.parametrize(
    "given",
    [{0: 0.2, 5: 0.9}, {0: 1e-6, 2: 1e-5, 5: 0.5}, {0: 0.3, 2: 0.6, 4: (0.99, 1)}],
    ids=str,
)
def test_the_samples_and_their_stated_quality(given):
    with pytest.warns(fc.CopulaWarning, match="total variation") as caught:
        u = CHAIN.sample_conditional(20_000, given, rng=1)
    assert float(re.findall(r"([\d.]+)%", str(caught[0].message))[0]) < 0.5
    exact = GAUSSIAN.sample_conditional(20_000, given, rng=2)
    z, expected = special.ndtri(u), special.ndtri(exact)
    assert np.cov(z.T) == approx(np.cov(expected.T), abs=0.04)
    for j in {*range(6)} - {j for j, value in given.items() if np.ndim(value) == 0}:
        assert stats.ks_2samp(u[:, j], exact[:, j]).pvalue > 1e-4


def test_rows_do_not_depend_on_the_chunk():
    with pytest.warns(fc.CopulaWarning, match="total variation"):
        whole, part = (
            CHAIN.sample_conditional(n, {0: 0.2, 5: 0.9}, rng=1, start=start)
            for n, start in [(900, 0), (100, 800)]
        )
    assert np.array_equal(whole[800:], part)


def test_an_order_that_exists_is_exact_and_silent():
    z = special.ndtri(CHAIN.sample_conditional(50_000, {2: 0.1, 3: 0.8}, rng=1))
    assert z[:, 4].mean() == approx(0.75 * special.ndtri(0.8), abs=0.012)
