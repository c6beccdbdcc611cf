"""`fit_joint` with counts, zeros, categories, censored values and gaps, in one or two stages."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import fastcopula as fc
from tests import recorded
from tests.support import approx, assert_frequency


def parameters(margin):
    return [*margin.args, margin.kwds.get("scale", 1)]


def test_frees_and_valdez(published_data):
    """Their Table 2 (1998), of the Gumbel copula with Pareto margins and 34 censored losses."""
    claims = published_data("loss_alae.csv")
    options = {"margins": stats.lomax, "stages": 1}
    joint = fc.fit_joint(
        fc.Gumbel, claims[["loss", "alae"]], censored={"loss": claims.censored}, **options
    )
    assert parameters(joint.margins["loss"]) == approx([1.122, 14_036], rel=3e-3)
    assert parameters(joint.margins["alae"]) == approx([2.118, 14_219], rel=3e-3)
    assert joint.copula.theta == approx(1.453, rel=3e-3)
    assert joint.fit.stderr["theta"] == approx(0.034, abs=5e-4)
    assert (joint.fit.loglik, joint.fit.n_params) == (approx(-31748.81, abs=0.01), 5)
    ignored = fc.fit_joint(fc.Gumbel, claims[["loss", "alae"]], **options)
    assert parameters(ignored.margins["loss"]) == approx([1.211, 15_582], rel=3e-3)


def test_one_stage_is_the_normal_distributions_own_estimate():
    x = stats.norm(3, 2).ppf(fc.Gaussian(0.6, dim=3).sample(500, rng=1))
    joint = fc.fit_joint(fc.Gaussian, x, margins="normal", stages=1)
    np.testing.assert_allclose(joint.copula.corr, np.corrcoef(x.T), atol=1e-4)
    assert joint.fit.loglik == approx(joint.loglik(x), rel=1e-10)
    rho, scale = joint.copula.corr[0, 1], x[:, 0].std()
    assert joint.fit.stderr["corr"][0, 1] == approx((1 - rho**2) / np.sqrt(500), rel=0.01)
    expected = {"loc": scale / np.sqrt(500), "scale": scale / np.sqrt(1000)}
    assert joint.fit.margin_stderr[0] == approx(expected, rel=0.01)
    assert "standard errors of margin 0: loc 0.0" in str(joint.fit)


def test_one_stage_with_a_count_by_brute_force():
    truth = fc.Joint(fc.Clayton(2).survival(), [stats.poisson(2), stats.expon(scale=3)])
    x = truth.sample(300, rng=1)

    def loss(p):
        margins = [stats.poisson(p[0]), stats.expon(scale=p[1])]
        return -fc.Joint(fc.Clayton(p[2]).survival(), margins).loglik(x)

    best = optimize.minimize(loss, [2, 3, 2], method="Nelder-Mead", options={"fatol": 1e-6})
    joint = fc.fit_joint(
        fc.Clayton, x, margins=[stats.poisson, stats.expon], stages=1, reflect=[0, 1]
    )
    found = [joint.margins[0].mean(), joint.margins[1].mean(), joint.copula.theta]
    assert found == approx(best.x, rel=1e-3)
    assert joint.fit.loglik == approx(-best.fun, abs=1e-4)


@pytest.mark.parametrize(
    ("family", "options"),
    [
        (fc.StudentT, {}),
        (fc.Gaussian, {"factors": 1}),
        (fc.Gaussian, {"graph": [(0, 1), (1, 2), (0, 2)]}),
        (fc.Gaussian, {"structure": "exchangeable"}),
        (fc.NestedArchimedean, {"families": [fc.Frank], "structure": [0, [1, 2]]}),
        (fc.Vine, {"families": [fc.Gaussian, fc.Frank]}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*stopped at its bound")
@pytest.mark.slow
def test_one_stage_for_every_kind_of_copula(family, options):
    data, told = recorded.everything(fc.StudentT(0.5, 4, dim=3).sample(500, rng=1))
    data[:, 0] = stats.expon(scale=2).ppf(data[:, 0])
    margins = [stats.expon, stats.poisson, stats.poisson]
    joint = fc.fit_joint(family, data, margins=margins, stages=1, **options, **told)
    assert joint.fit.converged
    assert joint.copula.kendall_tau(0, 1) == approx(1 / 3, abs=0.08)
    error = joint.fit.margin_stderr[1]["mu"]
    assert error == approx(np.sqrt(3 / 400), rel=0.2)
    assert abs(joint.margins[1].mean() - 3) < 3 * error
    assert 0 < np.max(next(iter(joint.fit.stderr.values()))) < 0.5


@pytest.mark.slow
def test_one_stage_errors_cover():
    truth, hits = fc.Joint(fc.Gumbel(2), [stats.lognorm(0.8), stats.poisson(3)]), []
    for seed in range(80):
        x = truth.sample(300, rng=seed)
        flags = x[:, 0] > 2
        x[flags, 0] = 2
        joint = fc.fit_joint(
            fc.Gumbel, x, margins=["lognormal", stats.poisson], censored={0: flags}, stages=1
        )
        misses = np.array([joint.copula.theta - 2, joint.margins[0].args[0] - 0.8])
        hits.append(
            np.abs(misses)
            < 1.96 * np.array([joint.fit.stderr["theta"], joint.fit.margin_stderr[0]["s"]])
        )
    assert (np.mean(hits, axis=0) > 0.87).all()


def test_what_one_stage_refuses():
    x = pd.DataFrame(fc.Frank(3).sample(50, rng=1), columns=["a", "b"])
    for options, message in [
        ({"margins": {"a": "normal"}}, "margin of column 'b'"),
        ({"margins": "normal", "ranks": True}, "cannot take ranks=True"),
        ({"margins": "normal", "method": "itau"}, "cannot take method='itau'"),
        ({"margins": ["normal", stats.uniform(0, 0.9)]}, "column 'b' .* gives the value 0.9"),
    ]:
        with pytest.raises(ValueError, match=message):
            fc.fit_joint(fc.Frank, x, stages=1, **options)
    with pytest.raises(ValueError, match="stages must be"):
        fc.fit_joint(fc.Frank, x, stages=3)


@pytest.mark.parametrize(
    "truth",
    [
        stats.poisson(2000),
        stats.nbinom(2.5, 0.3),
        stats.binom(12, 0.4),
        stats.geom(0.2),
        stats.geom(0.2, loc=-1),
        stats.bernoulli(0.1),
        stats.betabinom(10, 2, 3),
        stats.zipf(2.5),
        stats.skellam(3, 5),
        stats.randint(2, 9),
    ],
    ids=lambda truth: truth.dist.name,
)
def test_discrete_families(truth):
    x = fc.Joint(fc.Frank(4), [truth, stats.norm()]).sample(1500, rng=1)
    joint = fc.fit_joint(fc.Frank, x, margins={0: truth.dist})
    gain = joint.margins[0].logpmf(x[:, 0]).sum() - truth.logpmf(x[:, 0]).sum()
    assert -1e-6 <= gain < 7
    assert joint.copula.theta == approx(4, abs=3 * joint.fit.stderr["theta"])


def test_what_a_discrete_family_cannot_take():
    x = pd.DataFrame({"claims": [0, 1, 2, 5, -1] * 4, "size": np.arange(20) / 3})
    with pytest.raises(ValueError, match=r"'size' of data holds 0\.333333, but a poisson"):
        fc.fit_joint(fc.Frank, x, margins={"size": stats.poisson})
    with pytest.raises(ValueError, match="no poisson margin gives column 'claims' of data its"):
        fc.fit_joint(fc.Frank, x, margins={"claims": stats.poisson})


@pytest.mark.parametrize(
    ("inner", "kind"),
    [
        (stats.gamma(0.8, scale=5), stats.gamma),
        (stats.lognorm(1), "lognormal"),
        (stats.t(4), fc.ZeroInflated.of(stats.t)),
        (stats.poisson(3), fc.ZeroInflated.of(stats.poisson)),
    ],
)
def test_a_mass_at_zero(inner, kind):
    truth = fc.Joint(fc.Gumbel(2, dim=3), [fc.ZeroInflated(inner, 0.4)] * 3)
    joint = fc.fit_joint(fc.Gumbel, truth.sample(2000, rng=1), margins=kind)
    assert joint.margins[0].zero == approx(0.4, abs=0.03)
    assert joint.margins[0].ppf(0.95) == approx(truth.margins[0].ppf(0.95), rel=0.12)
    assert joint.copula.theta == approx(2, abs=0.12)


@pytest.mark.parametrize(
    "inner", [stats.expon(), stats.norm(0.3), stats.poisson(2), stats.skellam(1, 2)]
)
def test_zero_inflated_margins(inner):
    margin, x = fc.ZeroInflated(inner, 0.25), np.array([-2.0, 0, 1, 3])
    np.testing.assert_allclose(margin.cdf(x), 0.75 * inner.cdf(x) + 0.25 * (x >= 0))
    np.testing.assert_allclose(margin.sf(x), 1 - margin.cdf(x))
    q = np.linspace(0.001, 0.999, 200)
    assert (margin.cdf(margin.ppf(q)) > q - 1e-12).all()
    assert (margin.cdf(margin.ppf(q) - 1e-6) < q).all()
    assert margin.ppf([0, 1]).tolist() == list(inner.support())
    joint = fc.Joint(fc.Independence(), [margin, stats.uniform()])
    mass = 0.25 + 0.75 * (inner.pmf(0) if hasattr(inner, "pmf") else 0)
    assert joint.pdf([0, 0.5]) == approx(mass)
    assert_frequency(joint.sample(20_000, rng=1)[:, 0] == 0, mass)
    assert joint.sf([9, 0]) == approx(0.75 * inner.sf(9))
    assert pickle.loads(pickle.dumps(margin)) == margin != fc.ZeroInflated(inner, 0.3)
    assert eval(repr(margin), {"ZeroInflated": fc.ZeroInflated, "stats": stats}) == margin


def test_bad_zero_inflation():
    for arguments in (stats.expon(), 1), (stats.expon(), -0.1), (stats.gamma, 0.2), ("t", 0.2):
        with pytest.raises((TypeError, ValueError), match=r"zero|ZeroInflated"):
            fc.ZeroInflated(*arguments)
    with pytest.raises(TypeError, match="one of SciPy's"):
        fc.ZeroInflated.of(stats.expon())


def ratings():
    u = fc.Gaussian(0.6, dim=3).sample(3000, rng=1)
    grades = pd.Categorical.from_codes(
        recorded.scale(u[:, 0])[0], ["C", "B", "BB", "A", "AA"], True
    )
    return pd.DataFrame({"grade": grades, "paid": u[:, 1] > 0.2, "gain": stats.t(4).ppf(u[:, 2])})


def test_booleans_and_ordered_categories():
    frame = ratings()
    joint = fc.fit_joint(fc.Gaussian, frame, margins="t")
    assert np.abs(joint.copula.corr[np.triu_indices(3, 1)] - 0.6).max() < 0.05
    x = joint.sample(1000, rng=1)
    assert [set(column) for column in x.T[:2]] == [set(range(5)), {0, 1}]
    assert joint.loglik(frame[:5]) == joint.loglik(frame.assign(grade=frame.grade.cat.codes)[:5])
    with pytest.raises(TypeError, match=r"'grade' .* make it an ordered categorical"):
        fc.fit_joint(fc.Gaussian, frame.assign(grade=frame.grade.cat.as_unordered()))


def test_ordered_categories_of_other_libraries():
    polars, arrow = pytest.importorskip("polars"), pytest.importorskip("pyarrow")
    frame = ratings()
    frame.loc[:9, "grade"] = np.nan
    expected = fc.fit(fc.Frank, frame, nan_policy="omit")
    table = arrow.Table.from_pandas(frame)
    enum = polars.col("grade").cast(str).cast(polars.Enum(list(frame.grade.cat.categories)))
    for other in table, polars.from_arrow(table).with_columns(enum):
        assert fc.fit(fc.Frank, other, nan_policy="omit") == expected
    falling = pd.Categorical([3, 2, 1, 1], [3, 2, 1], ordered=True)
    assert fc.kendall_tau(falling, [1, 2, 3, 3]) == approx(1)


def claims(limit, n=3000):
    x = fc.Joint(fc.Gumbel(2), [stats.lomax(3, scale=2), stats.norm()]).sample(n, rng=1)
    flags = x[:, 0] > limit
    x[:, 0] = np.minimum(x[:, 0], limit)
    return x, {0: flags}


@pytest.mark.parametrize(
    "limit", [1.5, np.random.default_rng(1).uniform(0.5, 8, 3000)], ids=["cap", "random"]
)
def test_censored_parametric_margins(limit):
    x, flags = claims(limit)
    joint = fc.fit_joint(fc.Gumbel, x, margins={0: stats.lomax}, censored=flags)
    peer = stats.lomax.fit(stats.CensoredData.right_censored(x[:, 0], flags[0]), floc=0)
    assert parameters(joint.margins[0]) == approx(peer[::2], rel=1e-3)
    assert joint.copula.theta == approx(2, abs=0.12)


def test_censored_empirical_margins():
    x, flags = claims(np.random.default_rng(1).exponential(3, 3000))
    with pytest.warns(fc.CopulaWarning, match="column 0 of data lies beyond its censored value"):
        margin = fc.fit_joint(fc.Gumbel, x, censored=flags).margins[0]
    curve = stats.ecdf(stats.CensoredData.right_censored(x[:, 0], flags[0])).cdf
    np.testing.assert_allclose(margin.cdf([0.3, 1, 4]), curve.evaluate([0.3, 1, 4]), atol=2e-4)
    x, flags = claims(2.0)
    margin = fc.fit_joint(fc.Gumbel, x, margins="semiparametric", censored=flags).margins[0]
    assert margin.sf(3.0) == approx(stats.lomax(3, scale=2).sf(3), rel=0.25)


def test_each_margin_has_its_own_values():
    data, options = recorded.gaps(fc.Clayton(2).sample(1000, rng=1))
    x = stats.norm(1, 2).ppf(data)
    joint = fc.fit_joint(fc.Clayton, x, margins=["normal", "empirical"], **options)
    assert joint.margins[0].mean() == approx(np.nanmean(x[:, 0]))
    assert len(joint.margins[1].values) == np.isfinite(x[:, 1]).sum()
    assert joint.copula.theta == approx(2, abs=3 * joint.fit.stderr["theta"])
