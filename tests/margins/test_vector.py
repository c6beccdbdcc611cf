"""One distribution with vector parameters, in place of a list of margins."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fastcopula as fc
from fastcopula.margins import vector
from tests.support import approx

COPULA = fc.StudentT(0.4, 5, dim=3)
A, B = np.array([2.0, 3.5, 2.0]), np.array([0.1, 0.2, 0.7])
FAMILIES = {
    "normal": lambda a, b: stats.norm(a, b),
    "lognormal": lambda a, b: stats.lognorm(b, scale=a),
    "t": lambda a, b: stats.t(a + 1, b, 2),
    "uniform": lambda a, b: stats.uniform(a, b),
    "gamma": lambda a, b: stats.gamma(a, scale=b),
    "exponential": lambda a, b: stats.expon(scale=b),
    "Bernoulli": lambda a, b: stats.bernoulli(b),
    "negative binomial": lambda a, b: stats.nbinom(a, b, loc=1),
}
if hasattr(stats, "make_distribution"):
    FAMILIES |= {
        "new normal": lambda a, b: stats.Normal(mu=a, sigma=b),
        "new uniform": lambda a, b: stats.Uniform(a=b, b=a),
        "new, shifted": lambda a, b: stats.Normal(mu=a, sigma=2) * b + 1,
        "new, truncated": lambda a, b: stats.truncate(stats.Normal(), lb=b),
    }


def both(family):
    return fc.Joint(COPULA, family(A, B)), fc.Joint(COPULA, list(map(family, A, B)))


@pytest.mark.parametrize("family", FAMILIES.values(), ids=list(FAMILIES))
def test_it_acts_as_the_list_of_its_margins(family):
    joint, listed = both(family)
    x = joint.sample(300, rng=1)
    np.testing.assert_array_equal(x, listed.sample(300, rng=1))
    for method in "cdf", "logpdf", "pmf":
        np.testing.assert_allclose(getattr(joint, method)(x[:3]), getattr(listed, method)(x[:3]))
    given = {1: (np.quantile(x[:, 1], 0.3), np.inf)}
    mine, theirs = (fc.risk(j, [1, 2, -1], n=2000, rng=1, given=given) for j in (joint, listed))
    np.testing.assert_array_equal(mine.es, theirs.es)
    pair, expected = (j.marginal([2, 0]).sample(5, rng=1) for j in (joint, listed))
    np.testing.assert_array_equal(pair, expected)
    assert [law.cdf(x[0, 1]) for law in joint.margins] == [m.cdf(x[0, 1]) for m in listed.margins]


@pytest.mark.parametrize("family", FAMILIES.values(), ids=list(FAMILIES))
def test_it_is_a_value(family):
    a = A.copy()
    joint = fc.Joint(COPULA, family(a, B))
    a += 1
    assert joint == both(family)[0] == pickle.loads(pickle.dumps(joint))
    assert hash(joint) == hash(both(family)[0])
    assert joint == fc.Joint(COPULA, joint.margins)
    assert joint != fc.Joint(COPULA, family(A, B * [1, 1, 0.5]))


def test_it_is_shown_and_saved_as_one(tmp_path):
    joint = fc.Joint(COPULA, stats.gamma(A, scale=2), names=list("abc"))
    assert "margins=stats.gamma(a=[2.0, 3.5, 2.0], loc=0.0, scale=2.0)" in repr(joint)
    assert eval(repr(joint), vars(fc) | {"stats": stats}) == joint
    fc.save(joint, tmp_path / "joint.json")
    loaded = fc.load(tmp_path / "joint.json")
    assert loaded == joint
    assert loaded.margins["b"].mean() == 7
    np.testing.assert_array_equal(loaded.sample(9, rng=1), joint.sample(9, rng=1))


def test_labelled_parameters_are_matched():
    means, scales = pd.Series([1, 2, 3], list("abc")), pd.Series([0.3, 0.1, 0.2], list("cab"))
    for names, copula in (None, COPULA), (list("bca"), COPULA), (None, COPULA.with_names("cba")):
        joint = fc.Joint(copula, stats.norm(means, scales), names=names)
        assert joint.names == tuple(names or "abc")
        assert (joint.margins["c"].mean(), joint.margins["c"].std()) == approx((3, 0.3))
    corr = pd.DataFrame(np.eye(3) + 0.9 * np.eye(3)[::-1] * [1, 0, 1], list("acb"), list("acb"))
    joint = fc.Joint(fc.Gaussian(corr), stats.norm(means))
    assert joint.copula.corr[0, 1] == 0.9


@pytest.mark.parametrize(
    ("margins", "error", "message"),
    [
        (stats.bernoulli([0.1, 1.2, 0.3]), ValueError, "variable 1 has p=1.2"),
        (stats.norm([0, np.inf, 0]), ValueError, "variable 1 has loc=inf"),
        (stats.gamma(pd.Series([1, 2, np.nan], list("abc"))), ValueError, "variable 'c' has a=nan"),
        (stats.norm([0, 1]), ValueError, "3 variables, but 2 margins"),
        (stats.norm([0, 1, 2], [1, 2]), ValueError, r"differ in length: \[2, 3\]"),
        (stats.norm(np.zeros((3, 1))), ValueError, "a number or a vector"),
        (stats.norm(), TypeError, r"\[margin\] \* 3"),
    ],
)
def test_bad_parameters(margins, error, message):
    with pytest.raises(error, match=message):
        fc.Joint(COPULA, margins)


@pytest.mark.parametrize("family", [stats.gamma, stats.poisson])
def test_too_many_shapes_go_to_scipy_together(family, monkeypatch):
    listed = fc.Joint(COPULA, list(map(family, A)))
    monkeypatch.setattr(vector, "MOST_TABLES", 1)
    joint, far = fc.Joint(COPULA, family(A)), {0: (40, np.inf)}
    np.testing.assert_allclose(joint.sample(99, rng=1), listed.sample(99, rng=1), rtol=1e-12)
    mine, theirs = (j.sample_conditional(99, far, rng=1) for j in (joint, listed))
    np.testing.assert_allclose(mine, theirs, rtol=1e-12)
    with pytest.raises(fc.CopulaWarning, match="too many to tabulate"):
        fc.risk(joint, [1, 1, 1], n=10**10)


def test_heavy_tails_are_found_among_them():
    joint = fc.Joint(COPULA, stats.lomax([5, 0.9, 5]), names=list("abc"))
    with pytest.warns(fc.CopulaWarning, match="variable 'b' has a tail index of about 0.9"):
        fc.risk(joint, [1, 1, 1], n=1000, rng=1)
    assert not fc.risk(joint, [1, -1, 1], n=1000, rng=1).warnings


def test_a_large_book_makes_no_margin_one_by_one(monkeypatch, rng):
    dim, made = 100_000, []
    p, at = rng.uniform(0.001, 0.05, dim), vector.VectorDistribution.at
    monkeypatch.setattr(vector.VectorDistribution, "at", lambda *a: made.append(a) or at(*a))
    joint = fc.Joint(fc.Gaussian(fc.FactorCorrelation(np.full(dim, 0.3))), stats.bernoulli(p))
    result = fc.risk(joint, np.ones(dim), levels=0.9, n=100, rng=1)
    losses = (joint.copula.sample(100, rng=1) > 1 - p).sum(axis=1)
    assert result.var == np.sort(losses)[89]
    assert len(made) == 1
