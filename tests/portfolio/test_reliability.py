"""Risk figures that cannot be trusted say so."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

import fastcopula as fc
from tests.support import approx

SHORT = fc.Joint(fc.StudentT(0.6, 4, dim=5), [stats.t(4)] * 5).sample(250, rng=1)


def total(x):
    return x.sum(axis=1)


@pytest.mark.parametrize("loss", [np.ones(5), -np.ones(5), total])
def test_a_level_beyond_the_data(loss):
    joint = fc.fit_joint(fc.StudentT, SHORT)
    assert not fc.risk(joint, loss, levels=0.99, n=10**4, rng=1).warnings
    with pytest.warns(fc.CopulaWarning, match="0.9997 lies beyond the data.*semiparametric"):
        result = fc.risk(joint, loss, levels=[0.99, 0.9997], n=10**5, rng=1)
    assert "Warning: the level" in repr(result)


def test_only_the_side_that_loses_matters():
    margins = [fc.EmpiricalMargin(SHORT[:, 0], tails=(None, 0.1)), fc.EmpiricalMargin(SHORT[:, 1])]
    joint = fc.Joint(fc.Gaussian(0.5), margins)
    assert fc.risk(joint, [1, 0], levels=0.9997, n=10**5, rng=1).var > SHORT[:, 0].max()
    with pytest.warns(fc.CopulaWarning, match="variable 0:"):
        fc.risk(joint, [-1, 0], levels=0.9997, n=10**5, rng=1)


def test_flags_have_nothing_beyond_their_data():
    joint = fc.Joint(fc.Gaussian(0.5), [fc.EmpiricalMargin(SHORT[:, 0] > 1)] * 2)
    assert fc.risk(joint, [1, 1], levels=0.9997, n=10**5, rng=1).var == 2


def test_a_stress_pushes_other_variables_beyond_their_data():
    joint = fc.Joint(fc.Gaussian(0.8), [stats.norm(), fc.EmpiricalMargin(SHORT[:, 1])])
    assert not fc.risk(joint, [0, 1], n=10**4, rng=1, given={0: 0}).warnings
    with pytest.warns(fc.CopulaWarning, match="0.99 lies beyond the data"):
        fc.risk(joint, [0, 1], n=10**4, rng=1, given={0: 3})


@pytest.mark.parametrize("loss", [[1, 1], total])
@pytest.mark.parametrize(
    ("margin", "message"),
    [
        (stats.pareto(0.9), "the mean is infinite"),
        (stats.t(0.8), "the mean is infinite"),
        (stats.pareto(1.5), "stated error is too small"),
        (fc.EmpiricalMargin(SHORT[:, 0], tails=[(0.1, 0.0, 1), (0.1, 0.7, 1)]), "too small"),
    ],
)
def test_a_tail_too_heavy(loss, margin, message):
    with pytest.warns(fc.CopulaWarning, match=message):
        fc.risk(fc.Joint(fc.Gaussian(0.5), [margin] * 2), loss, n=200_000, rng=1)


def test_a_heavy_tail_that_is_capped_or_gains_is_no_concern():
    joint = fc.Joint(fc.Gaussian(0.5), [stats.pareto(0.9), stats.t(3)])
    for loss, given in (
        ([-1, 1], None),
        ([1, 1], {0: (1, 5)}),
        (lambda x: total(x).clip(max=500), None),
    ):
        assert not fc.risk(joint, loss, n=200_000, rng=1, given=given).warnings


def test_the_table_says_which_error_it_gives():
    joint = fc.Joint(fc.Gaussian(0.5), [stats.norm()] * 2)
    assert "simulation only" in repr(fc.risk(joint, [1, 1], n=1000, rng=1))


def test_held_out_rows():
    joint = fc.fit_joint(fc.StudentT, SHORT[:200])
    with pytest.warns(fc.CopulaWarning, match="To score held-out rows"):
        assert joint.loglik(SHORT[200:]) == -np.inf
    assert joint.copula.loglik(fc.pseudo_obs(SHORT[200:])) > 0
    assert np.isfinite(joint.loglik(SHORT[:200]))


@pytest.mark.resources
def test_many_levels_of_many_variables_take_less_memory_than_the_sample():
    dim, n, levels = 500, 20_000, np.arange(50, 100) / 100
    joint = fc.Joint(fc.Clayton(1, dim=dim), [stats.norm()] * dim)
    tracemalloc.start()
    try:
        result = fc.risk(joint, np.ones(dim), levels=levels, n=n, rng=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * n * dim / 3
    x = joint.sample(n, rng=1)
    x = x[np.argsort(x.sum(axis=1))]
    for k in 0, 30, 49:
        worst = x[round(levels[k] * n) :]
        assert result.contributions[k] == approx(worst.mean(axis=0), abs=1e-12)
        assert result.es[k] == approx(worst.sum(axis=1).mean(), rel=1e-12)


def test_a_stress_may_leave_a_light_tail():
    joint = fc.Joint(fc.Gaussian(0.9), [stats.t(1.5)] * 2)
    assert not fc.risk(joint, [0, 1], n=10**5, rng=1, given={0: 0}).warnings
    with pytest.warns(fc.CopulaWarning, match="stated error is too small"):
        fc.risk(joint, [0, 1], n=10**5, rng=1, given={0: (1, np.inf)})
