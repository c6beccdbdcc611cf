"""Fitting nested Archimedean copulas."""

import pytest

import fastcopula as fc
from tests.support import approx

TREE = [[0, 3, [4, 6]], 1, [2, 5]]


def nested(family):
    a, b, c, d = (family.from_tau(tau).theta for tau in (0.15, 0.35, 0.6, 0.5))
    return fc.NestedArchimedean(family, (a, [(b, [0, 3, (c, [4, 6])]), 1, (d, [2, 5])]))


@pytest.mark.parametrize("family", [fc.Clayton, fc.Gumbel, fc.Frank, fc.Joe])
def test_nested_tree_family_and_thetas_are_found(family):
    truth = nested(family)
    data = truth.sample(3000, rng=1)
    found = fc.fit(fc.NestedArchimedean, data, method="itau")
    assert found == fc.fit(
        fc.NestedArchimedean, data, method="itau", families=[family], structure=TREE
    )
    fit = fc.fit(fc.NestedArchimedean, data, families=[family], structure=truth.tree)
    assert fit.loglik > max(found.loglik, truth.loglik(fc.pseudo_obs(data)))
    for result in found, fit:
        for name, setting in truth._parameter_values().items():
            assert abs(result.params[name] - setting.value) < 3.5 * result.stderr[name]
    assert "\n    theta_2" in str(fit)


def test_flat_data_give_a_flat_tree_or_a_flagged_node():
    for seed in range(5):
        data = fc.Gumbel(2, dim=6).sample(500, rng=seed)
        assert list(fc.fit(fc.NestedArchimedean, data, method="itau").params) == ["theta_0"]
    data = nested(fc.Gumbel).sample(1000, rng=1)[:, [4, 6, 1]]
    with pytest.warns(fc.CopulaWarning, match="no more dependent than its parent"):
        fit = fc.fit(fc.NestedArchimedean, data, structure=[0, [1, 2]], families=[fc.Gumbel])
    assert fit.at_bound == ("theta_1",)


def test_nested_thetas_stay_below_a_fixed_one():
    data = nested(fc.Clayton).sample(1000, rng=1)
    options = {"families": [fc.Clayton], "structure": TREE, "fixed": {"theta_2": 0.6}}
    with pytest.warns(fc.CopulaWarning, match="theta_1 stopped"):
        fit = fc.fit(fc.NestedArchimedean, data, **options)
    assert fit.params["theta_1"] == approx(0.6) == fit.params["theta_2"]
