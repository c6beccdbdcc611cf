"""Sparse selection, refits with the families kept, and the joint maximum of the likelihood."""

import numpy as np
import pytest

import fastcopula as fc
from tests.support import approx

CHAIN = fc.Gaussian(fc.AR1Correlation(0.6, 25)).sample(400, rng=1)
FEW = [fc.Independence, fc.Gaussian, fc.Clayton]


def dependent(result):
    return [e for e in result.copula.edges if not isinstance(e.copula, fc.Independence)]


@pytest.mark.parametrize(
    "options", [{"criterion": "mbicv"}, {"threshold": "auto"}, {"threshold": 0.2}], ids=str
)
def test_a_markov_chain_needs_one_tree(options):
    result, by_aic = (fc.fit(fc.Vine, CHAIN, families=FEW, **each) for each in (options, {}))
    first = {tuple(sorted((e.i, e.j))) for e in dependent(result) if not e.given}
    assert first == {(j, j + 1) for j in range(24)}
    assert len(dependent(result)) < 34 < len(dependent(by_aic))
    assert result.mbicv < by_aic.mbicv


def test_the_mbicv_by_its_definition():
    result = fc.fit(fc.Vine, CHAIN[:, :6], families=FEW)
    trees = np.arange(1, 6)
    counts = np.bincount([len(e.given) for e in dependent(result)], minlength=5)
    prior = counts @ np.log(0.9**trees) + (6 - trees - counts) @ np.log1p(-(0.9**trees))
    assert result.mbicv == approx(result.bic - 2 * prior, rel=1e-12)


def test_a_refit_keeps_families_and_rotations():
    truth = fc.fit(fc.Vine, -fc.Clayton(2, dim=4).sample(1000, rng=1) * [1, -1, 1, 1]).copula
    refit = fc.fit(fc.Vine, truth.sample(5000, rng=2), structure=truth, families="keep").copula
    for old, new in zip(truth.edges, refit.edges, strict=True):
        assert str(old.copula).split("(")[0] == str(new.copula).split("(")[0]
        assert (old.i, old.j, old.given) == (new.i, new.j, new.given)
        assert new.copula.kendall_tau() == approx(old.copula.kendall_tau(), abs=0.03)
        assert new.copula != old.copula


def test_keep_needs_a_vine():
    with pytest.raises((TypeError, ValueError), match="structure"):
        fc.fit(fc.Vine, CHAIN[:, :3], families="keep")


def test_a_gaussian_vines_joint_maximum_is_that_of_the_matrix():
    u = fc.StudentT(0.5, 3, dim=4).sample(60, rng=1)
    sequential, joint = (
        fc.fit(fc.Vine, u, families=[fc.Gaussian], joint=flag) for flag in (False, True)
    )
    assert joint.loglik == approx(fc.fit(fc.Gaussian, u, method="mpl").loglik, abs=1e-5)
    assert joint.loglik > sequential.loglik + 1e-4


def test_the_joint_maximum_of_mixed_families():
    u = fc.pseudo_obs(fc.Gumbel(2, dim=5).sample(500, rng=1))
    sequential = fc.fit(fc.Vine, u)
    joint = fc.fit(fc.Vine, u, structure=sequential.copula, families="keep", joint=True)
    assert joint.loglik == approx(joint.copula.logpdf(u).sum(), abs=1e-8)
    assert 0 < joint.loglik - sequential.loglik < 10
    assert joint.n_params == sequential.n_params
