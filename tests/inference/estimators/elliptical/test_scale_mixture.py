"""Fits of the skew t and the grouped t to samples of a known truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fastcopula as fc
from tests.catalogue import MATRIX
from tests.support import approx

SKEWED, GROUPED = fc.SkewT(MATRIX, 5, [-0.5, 0.0, 0.3]), fc.GroupedT(MATRIX, [2.5, 2.5, 12])
LOADINGS = fc.FactorCorrelation(np.linspace(0.4, 0.8, 8)[:, None])


def assert_within_errors(result, truth, names):
    for name in names:
        error = np.abs(np.asarray(getattr(result.copula, name)) - getattr(truth, name))
        assert (error <= 3.5 * np.asarray(result.stderr[name]) + 1e-12).all(), name


@pytest.mark.parametrize(
    ("truth", "names"), [(SKEWED, ["corr", "df", "skew"]), (GROUPED, ["corr", "dfs"])]
)
def test_the_maximum_is_near_the_truth(truth, names):
    u = truth.sample(4000, rng=1)
    result = fc.fit(type(truth), u)
    assert result.loglik == approx(result.copula.logpdf(fc.pseudo_obs(u)).sum(), abs=1e-6)
    assert 0 < result.loglik - truth.logpdf(fc.pseudo_obs(u)).sum() < 12
    assert_within_errors(result, truth, names)
    assert result.aic < fc.fit(fc.StudentT, u).aic - 10
    assert names[-1] in str(result)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("truth", "name"), [(fc.SkewT(0.5, 6, -0.4), "skew"), (fc.GroupedT(0.6, 3), "dfs")]
)
def test_standard_errors_are_the_spread_of_the_estimates(truth, name):
    fits = [fc.fit(type(truth), truth.sample(2000, rng=seed), groups=[0, 0]) for seed in range(60)]
    spread = stats.iqr([getattr(each.copula, name)[0] for each in fits], scale="normal")
    assert np.median([each.stderr[name][0] for each in fits]) == approx(spread, rel=0.35)


def test_groups_by_name_with_factors():
    names = list("abcdefgh")
    truth = fc.GroupedT(LOADINGS, [3] * 4 + [15] * 4)
    data = pd.DataFrame(truth.sample(2000, rng=1), columns=names)
    groups = {name: "equity" if name < "e" else "rates" for name in reversed(names)}
    result = fc.fit(fc.GroupedT, data, groups=groups, structure="factor")
    assert result.n_params == 10
    assert len(set(np.asarray(result.copula.dfs))) == 2
    assert_within_errors(result, truth, ["dfs"])
    assert np.asarray(result.copula.corr) == approx(truth.corr, abs=0.06)


def test_a_common_skew_with_a_fixed_df():
    truth = fc.SkewT(LOADINGS, 6, -0.5)
    options = {"groups": [0] * 8, "structure": "factor", "fixed": {"df": 6}}
    result = fc.fit(fc.SkewT, truth.sample(2000, rng=1), **options)
    assert (result.copula.df, result.n_params) == (6, 9)
    assert_within_errors(result, truth, ["skew"])


@pytest.mark.parametrize(("truth", "name"), [(SKEWED, "skew"), (GROUPED, "dfs")])
def test_gaps_and_ties(truth, name):
    u = truth.sample(2000, rng=3)
    complete = fc.fit(type(truth), u)
    u[::5, 0], u[:, 1] = np.nan, u[:, 1].round(2)
    found = fc.fit(type(truth), u, nan_policy="omit").copula
    assert found.corr == approx(complete.copula.corr, abs=0.03)
    change = getattr(found, name) - getattr(complete.copula, name)
    assert (np.abs(change) < 2 * complete.stderr[name]).all()


def test_weights_count_like_repeated_rows():
    u, counts = SKEWED.sample(1000, rng=1), np.arange(1000) % 3 + 1
    weighted = fc.fit(fc.SkewT, u, ranks=False, weights=counts).copula
    repeated = fc.fit(fc.SkewT, u.repeat(counts, axis=0), ranks=False, ties="average").copula
    assert weighted.skew == approx(repeated.skew, abs=2e-3)


@pytest.mark.parametrize("truth", [SKEWED, GROUPED], ids=["skew", "grouped"])
def test_in_a_joint_model(truth):
    model = fc.Joint(truth, [stats.norm(), stats.t(5), stats.lognorm(0.4)])
    data = model.sample(3000, rng=1)
    fitted = fc.fit_joint(type(truth), data, margins=[stats.norm, stats.t, "empirical"])
    assert type(fitted.copula) is type(truth)
    plain = np.quantile(model.sample(10**6, rng=2).sum(axis=1), 0.99)
    assert fc.risk(fitted, np.ones(3), rng=1).var[0] == approx(plain, rel=0.08)
    for method in "importance", "sobol":
        assert fc.risk(model, np.ones(3), method=method, rng=1).var[0] == approx(plain, rel=0.02)


@pytest.mark.parametrize("family", [fc.SkewT, fc.GroupedT])
@pytest.mark.parametrize(("shape", "message"), [((10, 3), "20 rows"), ((40, 30), "a structure")])
def test_too_few_rows(family, shape, message, rng):
    with pytest.raises(ValueError, match=message):
        fc.fit(family, rng.normal(size=shape))
