"""Conditioning row by row, against the normal's formulas and against conditional samples."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import fastcopula as fc
from tests.support import approx, assert_frequency, assert_uniform

CORR = 0.7 ** np.abs(np.subtract.outer(range(5), range(5)))
NORMAL = fc.Joint(fc.Gaussian(CORR), [stats.norm()] * 5)
AS_VINE = fc.Joint(
    fc.Vine([fc.Edge(j, j + 1, fc.Gaussian(0.7)) for j in range(4)]), [stats.norm()] * 5
)


def with_gaps(x, share=0.3):
    return np.where(np.random.default_rng(1).random(x.shape) < share, np.nan, x)


def regression(row, target):
    known = [j for j in np.flatnonzero(~np.isnan(row)) if j != target]
    slopes = np.linalg.solve(CORR[np.ix_(known, known)], CORR[known, target])
    return slopes @ row[known], np.sqrt(1 - slopes @ CORR[known, target])


@pytest.mark.parametrize("target", [0, 2])
@pytest.mark.parametrize(
    ("joint", "share", "tolerance"), [(NORMAL, 0.3, 1e-8), (AS_VINE, 0, 1e-4), (AS_VINE, 0.3, 0.05)]
)
def test_normal_regression(joint, share, tolerance, target):
    x = with_gaps(NORMAL.sample(150, rng=1), share)
    means, deviations = np.transpose([regression(row, target) for row in x])
    assert joint.predict(x, target) == approx(means, abs=tolerance)
    quantiles = means[:, None] + np.outer(deviations, stats.norm.ppf([0.05, 0.5, 0.9]))
    assert joint.predict(x, target, [0.05, 0.5, 0.9]) == approx(quantiles, abs=tolerance)


def test_a_lognormal_mean():
    joint = fc.Joint(fc.Gaussian(0.6), [stats.norm(), stats.lognorm(1.0)])
    x = np.array([[-5.0], [0.0], [3.0]])
    assert joint.predict(x, 1) == approx(np.exp(0.6 * x[:, 0] + 0.32), rel=1e-7)


COPULAS = [
    fc.StudentT(CORR[:3, :3], 3),
    fc.Clayton(2, dim=3),
    fc.Gumbel(2, dim=3).reflect([1]),
    fc.SkewT(CORR[:3, :3], 5, [-0.5, 0, 0.3]),
    fc.GroupedT(CORR[:3, :3], [3, 3, 20]),
    fc.NestedArchimedean(fc.Frank, (2, [0, (6, [1, 2])])),
    fc.Mixture([fc.Clayton(3, dim=3), fc.Gaussian(-0.3, dim=3)], [0.5, 0.5]),
    fc.Product([fc.Joe(2), 1]),
    fc.HuslerReiss(1.5, dim=3),
    fc.Vine(
        [
            fc.Edge(0, 1, fc.Gumbel(2)),
            fc.Edge(1, 2, fc.Plackett(5)),
            fc.Edge(0, 2, fc.FGM(0.8), given=[1]),
        ]
    ),
]
MARGINS = {
    "continuous": [stats.norm(), stats.gamma(3), stats.t(6)],
    "discrete target": [stats.norm(), stats.poisson(4), stats.t(6)],
    "discrete condition": [stats.poisson(2), stats.gamma(3), stats.t(6)],
}


@pytest.mark.filterwarnings("ignore:.*total variation")
@pytest.mark.parametrize("margins", MARGINS)
@pytest.mark.parametrize("copula", COPULAS, ids=lambda copula: type(copula).__name__)
def test_every_family_agrees_with_its_conditional_samples(copula, margins):
    joint, row = fc.Joint(copula, MARGINS[margins]), np.array([1.0, np.nan, -0.8])
    draws = joint.sample_conditional(4000, {0: 1.0, 2: -0.8}, rng=1)[:, 1]
    error = draws.std() / np.sqrt(len(draws))
    assert joint.predict(row, 1) == approx(draws.mean(), abs=4 * error)
    quantile = joint.predict(row, 1, quantiles=0.8)
    assert (draws < quantile).mean() - 0.025 < 0.8 < (draws <= quantile).mean() + 0.025
    filled = joint.impute(np.tile(row, (1000, 1)), rng=2)
    assert (filled[:, [0, 2]] == row[[0, 2]]).all()
    assert stats.ks_2samp(filled[:, 1], draws).pvalue > 1e-4


@pytest.mark.parametrize("joint", [NORMAL, AS_VINE], ids=["gaussian", "vine"])
def test_imputed_rows_have_the_models_distribution(joint):
    x = with_gaps(NORMAL.sample(10_000, rng=1), 0.4)
    filled = joint.impute(x, rng=2)
    assert np.array_equal(filled[~np.isnan(x)], x[~np.isnan(x)])
    assert np.cov(filled.T) == approx(CORR, abs=0.045)
    assert_uniform(stats.chi2(5).cdf((filled @ np.linalg.inv(CORR) * filled).sum(axis=1)))
    assert np.array_equal(joint.impute(x[:77], rng=2), filled[:77])


def test_a_singular_copula():
    joint = fc.Joint(fc.Comonotone(), [stats.norm(), stats.norm(1, 2)])
    assert joint.predict([[0.5], [-1.0]], 1) == approx([2, -1], abs=1e-9)
    shocks = fc.Joint(fc.MarshallOlkin(0.5, 0.5), [stats.uniform()] * 2)
    filled = shocks.impute(np.tile([0.64, np.nan], (5000, 1)), rng=1)
    assert_frequency(np.abs(filled[:, 1] - 0.64) < 1e-9, 0.5 * 0.8)


@pytest.mark.parametrize("library", [pd, pl])
def test_frames_are_read_by_name_and_come_back(library):
    joint = fc.Joint(fc.Gaussian(CORR[:3, :3]), [stats.norm()] * 3, names=list("abc"))
    frame = library.DataFrame({"c": [1.0, None], "a": [None, 2.0], "b": [None, 0.5]})
    assert np.asarray(joint.predict(frame, "b")) == approx([0.7, 1.4], abs=1e-9)
    filled = joint.impute(frame, rng=1)
    assert type(filled) is type(frame)
    assert list(filled.columns) == ["c", "a", "b"]
    assert (filled["c"][0], filled["a"][1]) == (1, 2)
    assert np.isfinite(filled.to_numpy()).all()


def test_the_input_is_left_alone():
    x = NORMAL.sample(5, rng=1)
    x[0, 0] = np.nan
    before = x.copy()
    NORMAL.predict(x, 2), NORMAL.impute(x)
    assert np.array_equal(x, before, equal_nan=True)


def test_bad_input():
    joint = fc.Joint(fc.Gaussian(0.5), [stats.expon(), stats.cauchy()])
    with pytest.raises(ValueError, match="quantiles"):
        joint.predict([[1.0]], 1, quantiles=[0.5, 1])
    with pytest.raises(ValueError, match="-1"):
        joint.impute([[-1.0, np.nan]])
    with pytest.raises(ValueError, match="shape"):
        joint.impute(np.ones((2, 3)))
