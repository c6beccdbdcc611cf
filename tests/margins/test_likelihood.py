"""Fitted margins are checked against their columns."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.stats._distr_params import distcont

import fastcopula as fc
from fastcopula.margins.agreement import disagreement
from fastcopula.margins.likelihood import fit_by_likelihood, loglik_without_spikes
from fastcopula.margins.parametric import as_margin
from tests.support import approx

# Their densities or cdfs are integrals or series, which makes SciPy's own fit take many seconds.
SLOW = """dpareto_lognorm gausshyper genexpon genhyperbolic geninvgauss irwinhall kappa4 ksone
kstwo levy_stable ncf nct ncx2 norminvgauss recipinvgauss studentized_range truncpareto
tukeylambda vonmises_line"""
USUAL = "beta expon fisk gamma genextreme genpareto invgauss johnsonsu lognorm pareto t weibull_min"
FAMILIES = [
    pytest.param(name, shapes, id=name, marks=[] if name in USUAL.split() else [pytest.mark.slow])
    for name, shapes in dict(distcont).items()
    if name not in SLOW.split()
]


def sample(margin, n=2000):
    x = fc.Joint(fc.Gumbel(2.5), [margin] * 2).sample(n, rng=1)
    return pd.DataFrame(x, columns=["a", "b"])


@pytest.mark.parametrize(("name", "shapes"), FAMILIES)
def test_no_fit_is_worse_than_scipys_own(name, shapes):
    family = getattr(stats, name)
    with warnings.catch_warnings(action="ignore"):
        x = family(*shapes, loc=0.05, scale=0.01).rvs(150, random_state=1)
        own = family(*family.fit(x))
        ours = fit_by_likelihood(family, x, "x")
        shortfall = np.subtract(*(loglik_without_spikes(d, np.sort(x)) for d in (own, ours)))
        # A start at zero has one parameter less, which may gain that much by chance.
        allowed = 8 if ours.kwds["loc"] == 0 else 1e-3
        assert not shortfall > allowed or disagreement(as_margin(own, "SciPy's"), x)


@pytest.mark.slow
@pytest.mark.parametrize("family", [stats.gamma, stats.weibull_min, stats.lognorm, stats.invgauss])
def test_one_zero(family):
    data = sample(stats.lognorm(0.7), 5000)
    data.iloc[0] = 0
    margin = fc.fit_joint(fc.Gumbel, data, margins=family).margins["a"]
    assert margin.mean() == approx(1.29, abs=0.02)
    assert np.isfinite(margin.logpdf(data.a)).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("truth", "family", "has_zero"),
    [
        (stats.lognorm(1), stats.gamma, False),
        (stats.weibull_min(0.8), stats.weibull_min, True),
        (stats.gamma(0.7), stats.gamma, True),
        (stats.beta(0.7, 2), stats.beta, False),
    ],
)
@pytest.mark.parametrize("seed", [1, 3])
def test_a_density_that_is_infinite_at_its_start(truth, family, has_zero, seed):
    """The search may put the start on an observation, whose tiny probability then misleads."""
    x = fc.Joint(fc.Clayton(2), [truth] * 2).sample(300, rng=seed)
    x[x[:, 0].argmin(), 0] *= not has_zero
    with warnings.catch_warnings(action="ignore", category=fc.CopulaWarning):
        fit = fc.fit_joint(fc.Clayton, x, margins=family).fit
    assert fit.copula.theta == approx(fc.fit(fc.Clayton, x).copula.theta, rel=0.35)
    assert fit.stderr["theta"] < 1


def test_a_positive_family_leaves_zero_only_for_a_far_better_start():
    shifted = fc.fit_joint(fc.Gumbel, sample(stats.expon(100, 2)), margins=stats.expon, ranks=True)
    assert shifted.margins[0].support()[0] == approx(100, abs=0.01)
    plain = fc.fit_joint(fc.Gumbel, sample(stats.gamma(3)), margins=stats.gamma)
    assert plain.margins[0].support()[0] == 0


@pytest.mark.slow
@pytest.mark.parametrize("family", ["t", stats.johnsonsu, stats.cauchy, "normal"])
@pytest.mark.parametrize("share", [0.1, 0.35])
def test_many_zeros_name_their_column(family, share):
    data = sample(stats.t(4, scale=0.01), 1000)
    data.loc[: share * 1000 - 1, "b"] = 0
    with pytest.raises((ValueError, fc.CopulaWarning), match="column 'b' of data"):
        fc.fit_joint(fc.Gumbel, data, margins={"b": family})


@pytest.mark.slow
def test_a_collapse_is_refused():
    data = sample(stats.t(4, scale=0.01))
    data.loc[:699, "b"] = 0
    with pytest.raises(ValueError, match=r"column 'b' of data collapses.* 700 of the 2,000 rows"):
        fc.fit_joint(fc.Gumbel, data, margins="t")


@pytest.mark.parametrize(
    ("truth", "kind", "message"),
    [
        (stats.lognorm(1.5), "normal", "of the values lie below"),
        (stats.norm(), stats.cauchy, "of it lies below"),
        (stats.norm(), lambda x: stats.norm(1 + x.mean()), "of the values lie below"),
    ],
)
def test_a_margin_that_is_unlike_its_column_warns(truth, kind, message):
    with pytest.warns(fc.CopulaWarning, match=f"margin of column 'a'.*{message}"):
        joint = fc.fit_joint(fc.Gumbel, sample(truth), margins={"a": kind}, ranks=True)
    assert len(joint.fit.warnings) == 1


def test_semiparametric_margins_reach_beyond_the_data(tmp_path):
    truth = stats.t(4)
    data = sample(truth, 20_000)
    joint = fc.fit_joint(fc.Gumbel, data, margins="semiparametric")
    levels = [1e-5, 0.01, 0.3, 0.99, 1 - 1e-5]
    assert joint.margins["a"].ppf(levels) == approx(truth.ppf(levels), rel=0.25)
    assert np.isfinite(joint.loglik(3 * data[:100]))
    fc.save(joint, tmp_path / "model.json")
    assert fc.load(tmp_path / "model.json") == joint


def test_a_side_without_a_tail_stays_empirical():
    data = sample(stats.norm())
    data["a"], data["b"] = data.a.clip(-1), (3 * data.b).round()
    with pytest.warns(fc.CopulaWarning, match="column 'b' of data has too few different values"):
        joint = fc.fit_joint(fc.Gumbel, data, margins="semiparametric")
    assert [tail is None for tail in joint.margins["a"].tails] == [True, False]
    assert joint.margins["b"] == fc.EmpiricalMargin(data.b)


@pytest.mark.parametrize(
    "make",
    [
        lambda p: stats.bernoulli(p),
        lambda p: stats.binom(1, p),
        lambda p: stats.rv_discrete(values=([0, 1], [1 - p, p])),
        lambda p: stats.rv_discrete(values=([0, 1 + p, 2], [0.992, 0.002, 0.006])),
        lambda p: stats.rv_histogram(([992, 1, 1, 6], [0, 1, 2 + p, 3, 4]), density=False),
    ],
)
def test_margins_that_differ_in_a_rare_event_are_not_equal(make):
    first, again, other = (fc.Joint(fc.Frank(2), [make(p)] * 2) for p in (0.002, 0.002, 0.012))
    first.sample(10, rng=1)
    assert first == again
    assert hash(first) == hash(again)
    assert first != other
