"""Measures of dependence by the integrals that serve any copula."""

import numpy as np
import pytest

import fastcopula as fc
from fastcopula.copulas.core import concordance
from tests.support import approx


@pytest.mark.parametrize("copula", [fc.Gumbel(1000), fc.Clayton(-0.7), fc.BB7(2, 3)], ids=repr)
def test_general_integrals_against_the_archimedean_ones(copula):
    assert concordance.between(copula, copula) == approx(copula.kendall_tau(), abs=1e-9)
    w = np.array([1e-6, 0.2, 0.95])
    np.testing.assert_allclose(
        concordance.kendall_distribution(copula, w), copula.kendall_distribution(w), atol=1e-9
    )


def test_estimated_kendall_distribution():
    flat = fc.Gumbel(2, dim=4)
    nested = fc.NestedArchimedean(fc.Gumbel, (2, [0, 1, (2 + 1e-9, [2, 3])]))
    w = np.linspace(0, 1, 21)
    np.testing.assert_allclose(
        nested.kendall_distribution(w), flat.kendall_distribution(w), atol=2e-3
    )
