"""Vines of discrete and mixed variables."""

import itertools
import pickle

import numpy as np
import pytest
from scipy import stats

import fastcopula as fc
from tests import recorded
from tests.support import approx

TREES = [
    [fc.Gumbel(2.5), fc.Clayton(2).reflect([0]), fc.StudentT(0.6, 4)],
    [fc.Joe(2).survival(), fc.Tawn(2.5, 0.5, 0.9).reflect([1])],
    [fc.Gaussian(0.5)],
]
PLAIN = fc.Vine.d([2, 0, 3, 1], TREES)
MARGINS = [stats.bernoulli(0.3), stats.binom(2, 0.4), stats.bernoulli(0.6), stats.binom(2, 0.7)]
JOINT = fc.Joint(fc.Vine(PLAIN.edges, discrete=range(4)), MARGINS)
VALUES = np.array(list(itertools.product(range(2), range(3), range(2), range(3))), float)
MIXED = fc.Joint(
    fc.Vine(PLAIN.edges, discrete=[0, 3]),
    [stats.poisson(2), stats.norm(), stats.expon(), fc.ZeroInflated(stats.gamma(2), 0.4)],
)


def test_samples_masses_and_probabilities_agree():
    masses = JOINT.pmf(VALUES)
    assert masses.sum() == approx(1, abs=1e-9)
    for j, margin in enumerate(MARGINS):
        assert masses[VALUES[:, j] == 0].sum() == approx(margin.pmf(0), abs=1e-9)
    x = JOINT.sample(40_000, rng=1)
    counts = (x[:, None] == VALUES).all(axis=2).sum(axis=0)
    assert stats.chisquare(counts, masses / masses.sum() * len(x)).pvalue > 1e-3
    # The vine of continuous variables, cut at the same places, is plainly another model.
    plain = fc.Joint(PLAIN, MARGINS).sample(len(x), rng=1)
    counts = (plain[:, None] == VALUES).all(axis=2).sum(axis=0)
    assert stats.chisquare(counts, masses / masses.sum() * len(x)).pvalue < 1e-9
    below = (VALUES <= [0, 1, 0, 1]).all(axis=1)
    assert JOINT.cdf([0, 1, 0, 1], tol=1e-3) == approx(masses[below].sum(), abs=1e-3)


def test_a_stress_follows_the_masses():
    first, masses = JOINT.copula.order[0], JOINT.pmf(VALUES)
    is_held = VALUES[:, first] == 1
    expected = masses[is_held] @ VALUES[is_held] / masses[is_held].sum()
    found = JOINT.sample_conditional(10_000, {first: 1}, rng=1).mean(axis=0)
    np.testing.assert_allclose(found, expected, atol=0.025)


def test_rows_keep_their_place_and_pickle():
    x = MIXED.sample(300, rng=1)
    assert (MIXED.sample(7, rng=1, start=200) == x[200:207]).all()
    assert (pickle.loads(pickle.dumps(MIXED)).sample(300, rng=1) == x).all()
    assert pickle.loads(pickle.dumps(MIXED._working)) == MIXED._working


def test_a_mixed_vine_is_found_again():
    x = MIXED.sample(4000, rng=1)
    families = [fc.Gumbel, fc.Clayton, fc.StudentT, fc.Joe, fc.Tawn, fc.Gaussian]
    margins = [stats.poisson, "normal", stats.expon, stats.gamma]
    joint = fc.fit_joint(fc.Vine, x, margins=margins, structure=PLAIN.structure, families=families)
    assert joint.copula.discrete == (0, 3)
    for found, true in zip(joint.copula.edges, MIXED.copula.edges, strict=True):
        assert found.copula.kendall_tau() == approx(true.copula.kendall_tau(), abs=0.04)
    independent = fc.Joint(fc.Independence(dim=4), joint.margins)
    assert joint.fit.loglik == approx(joint.loglik(x) - independent.loglik(x), rel=1e-7)


@pytest.mark.parametrize("record", [recorded.gaps, recorded.censored])
def test_unknown_values_do_not_bias_later_trees(record):
    truth = fc.Vine.c([0, 1, 2], [[fc.Gaussian(0.8)] * 2, [fc.Gaussian(-0.4)]])
    data, options = record(truth.sample(6000, rng=1))
    fit = fc.fit(fc.Vine, data, structure=truth.structure, families=[fc.Gaussian], **options)
    assert list(fit.params.values()) == approx([0.8, 0.8, -0.4], abs=0.035)
    assert (fit.likelihood, fit.copula.discrete) == ("pairwise", ())


def test_an_edge_without_rows_is_independent():
    data = fc.Gaussian(0.6, dim=3).sample(600, rng=1)
    data[:300, 0] = data[300:, 2] = np.nan
    with pytest.warns(fc.CopulaWarning, match="1 edge.* column 0 of data and column 2 .* tree 2"):
        vine = fc.fit(fc.Vine, data, nan_policy="omit").copula
    assert vine.edges[2].copula == fc.Independence()


def test_discrete_variables_travel_with_the_vine():
    vine = MIXED.copula
    assert vine != PLAIN
    assert vine.reflect([1]).discrete == (0, 3)
    assert vine.marginal([3, 0, 2]).discrete == (0, 1)
    assert eval(repr(vine), vars(fc)) == vine
    assert (vine.sample(5, rng=1) == fc.Vine(PLAIN.edges).sample(5, rng=1)).all()
    with pytest.warns(fc.CopulaWarning, match="only close to the true one"):
        MIXED.marginal([2, 1])
    with pytest.raises(ValueError, match="must not be below the lower end"):
        vine.logpdf([0.5, 0.5, 0.5, 0.5, 0.6, 0.4])
    with pytest.raises(ValueError, match="variable's number"):
        fc.Vine(PLAIN.edges, discrete=[4])


def intervals_of(x):
    return np.c_[stats.poisson(3).cdf(x[:, :2]), x[:, 2:], stats.poisson(3).cdf(x[:, :2] - 1)]


def test_to_and_from_pyvinecopulib():
    pv = pytest.importorskip("pyvinecopulib")
    x = PLAIN.sample(500, rng=1)
    x[:, :2] = stats.poisson(3).ppf(x[:, :2])
    u, margins = intervals_of(x), [stats.poisson(3)] * 2 + [stats.uniform()] * 2
    # Its t cdf is interpolated between whole dfs, so the fits here have no t edge.
    ours = fc.fit_joint(fc.Vine, x, margins=margins, families=[fc.Gaussian, fc.Clayton, fc.Gumbel])
    exported = pv.Vinecop.from_json(ours.copula.to_pyvinecopulib())
    assert exported.var_types == ["d", "d", "c", "c"]
    assert exported.loglik(u) == approx(ours.fit.loglik, rel=1e-6)
    families = [pv.BicopFamily.gaussian, pv.BicopFamily.clayton, pv.BicopFamily.gumbel]
    theirs = pv.Vinecop.from_data(
        u, var_types=exported.var_types, controls=pv.FitControlsVinecop(families)
    )
    imported = fc.Vine.from_pyvinecopulib(theirs.to_json())
    assert imported.loglik(u) == approx(theirs.loglik(u), rel=1e-6)
    masses = stats.poisson(3).logpmf(x[:, :2]).sum()
    assert fc.Joint(imported, margins).loglik(x) - masses == approx(theirs.loglik(u), rel=1e-6)
    whole_df = fc.Vine(PLAIN.edges, discrete=[0, 1])
    expected = np.log(pv.Vinecop.from_json(whole_df.to_pyvinecopulib()).pdf(u))
    assert np.quantile(np.abs(whole_df.logpdf(u) - expected), 0.95) < 1e-6
