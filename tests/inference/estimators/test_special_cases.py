"""A family's fit is never worse than that of a smaller family within it."""

import pytest

import fastcopula as fc
from fastcopula.copulas.families import SPECIAL_CASES
from tests.support import approx

pytestmark = pytest.mark.filterwarnings("ignore::fastcopula.CopulaWarning")


@pytest.mark.parametrize("family", SPECIAL_CASES)
def test_the_table_is_true(family):
    for smaller, name, held in SPECIAL_CASES[family]:
        value = 0.5 if name == "rho" else 2.5
        assert family(**held, **{name: value}).pdf([0.3, 0.6]) == approx(
            smaller(value).pdf([0.3, 0.6]), rel=1e-12
        )


def test_a_local_peak():
    data = fc.Frank.from_tau(0.95).sample(200, rng=2)
    assert fc.fit(fc.BB7, data).loglik >= fc.fit(fc.Clayton, data).loglik > 360.875
    assert fc.fit(fc.Vine, data, families=[fc.BB7]).loglik > 360.875


@pytest.mark.parametrize("family", SPECIAL_CASES)
@pytest.mark.parametrize("truth", [fc.Frank, fc.Clayton])
@pytest.mark.parametrize("tau", [0.1, 0.8, 0.99, 0.999])
def test_no_special_case_fits_better(family, truth, tau):
    data = truth.from_tau(tau).sample(60, rng=2)
    fit = fc.fit(family, data)
    assert fit.loglik == approx(fit.copula.loglik(fc.pseudo_obs(data)), abs=1e-8)
    for smaller, _, _ in SPECIAL_CASES[family]:
        rival = fc.fit(smaller, data)
        is_within = smaller is not fc.Clayton or rival.copula.theta >= 0
        assert fit.loglik > rival.loglik - 1e-4 or not is_within


def test_fixed_parameters_stay_fixed():
    data = fc.Frank.from_tau(0.95).sample(200, rng=2)
    assert fc.fit(fc.BB7, data, fixed={"theta": 3}).copula.theta == 3
    assert fc.fit(fc.BB7, data, fixed={"theta": 1}).loglik > 360.875


@pytest.mark.parametrize("tau", [0.2, 0.95])
def test_more_variables(tau):
    data = fc.Frank.from_tau(tau, dim=4).sample(150, rng=1)
    flat = max(fc.fit(family, data).loglik for family in (fc.Clayton, fc.Gumbel))
    options = {"structure": [0, [1, [2, 3]]], "families": [fc.Clayton, fc.Gumbel]}
    assert fc.fit(fc.BB1, data).loglik > flat - 1e-4
    assert fc.fit(fc.NestedArchimedean, data, **options).loglik > flat - 1e-4


def test_trees_beyond_a_given_structure_are_selected():
    data = fc.Gaussian(0.5, dim=5).sample(500, rng=1)
    first = fc.VineStructure.d([2, 0, 1, 4, 3], truncation=1)
    options = {"structure": first, "families": [fc.Gaussian]}
    short, whole = (fc.fit(fc.Vine, data, truncation=k, **options) for k in (None, 4))
    assert whole.copula.edges[:4] == short.copula.edges
    assert whole.copula.structure.truncation == 4
    assert whole.loglik == approx(fc.fit(fc.Gaussian, data, method="mpl").loglik, abs=0.05)
