import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import fastcopula as fc
from fastcopula.margins.parametric import as_margin
from tests.oracle import student
from tests.support import LEVELS

X = stats.t(4).rvs(20_000, random_state=1)


@pytest.mark.parametrize(
    ("law", "exact"),
    [
        (stats.norm(1, scale=2), lambda u: 1 + 2 * student.quantile(u, np.inf)),
        (stats.t(df=3, loc=-1), lambda u: student.quantile(u, 3) - 1),
        (stats.lognorm(0.5, 1, 3), lambda u: 1 + 3 * np.e ** (student.quantile(u, np.inf) / 2)),
    ],
)
def test_compiled_quantiles_against_mpmath(law, exact):
    u = np.array([*LEVELS, -1e-200, -0.2])
    x, margin = u.copy(), as_margin(law, "margin")
    assert margin._student
    margin._transform(x)
    np.testing.assert_allclose(x, [float(exact(level)) for level in u], rtol=1e-11)


def test_interpolation_is_that_of_numpy(rng):
    values, q = X[:50].round(1), np.r_[0, rng.random(200), 1]
    margin = fc.EmpiricalMargin(values, interpolate=True)
    np.testing.assert_allclose(margin.ppf(q), np.quantile(values, q), atol=1e-14)
    x = margin.ppf(q)
    assert (margin.cdf(x - 1e-9) - 1e-12 <= q).all()
    assert (q <= margin.cdf(x) + 1e-12).all()


@pytest.mark.parametrize("interpolate", [False, True])
@pytest.mark.parametrize("x", [X, np.random.default_rng(1).beta(2, 3, 20_000)], ids=["t", "beta"])
def test_pareto_tails(x, interpolate):
    margin = fc.EmpiricalMargin(x, interpolate=interpolate, tails=(0.05, 0.1))
    top = np.sort(x)[-2001:]
    shape, _, scale = stats.genpareto.fit(top[1:] - top[0], floc=0)
    assert margin.tails[1] == pytest.approx((0.1, shape, scale), rel=2e-3)
    q = np.geomspace(1e-12, 0.04, 30)
    np.testing.assert_allclose(margin.cdf(margin.ppf(q)), q, rtol=1e-7)
    np.testing.assert_allclose(margin.sf(margin.ppf(1 - q)), q, rtol=1e-3)
    assert (np.diff(margin.ppf(np.linspace(0, 1, 100_001))) >= 0).all()
    assert fc.EmpiricalMargin(x, interpolate=interpolate, tails=margin.tails) == margin
    joint = fc.Joint(fc.Independence(), [margin, stats.uniform()])
    mass, _ = integrate.quad(lambda z: joint.pdf([z, 0.5]), margin.ppf(0.001), margin.ppf(0.04))
    assert mass == pytest.approx(0.039)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tails": 0.7}, "between 0 and 0.5"),
        ({"tails": 0.01}, "needs 10"),
        ({"tails": [1]}, "lower"),
    ],
)
def test_bad_tails(options, message):
    with pytest.raises(ValueError, match=message):
        fc.EmpiricalMargin(X[:100], **options)


def test_parametric_margins_are_fitted_before_the_copula():
    laws = [stats.t(4, 1e-4, 0.01), stats.lognorm(0.5, scale=1e6), stats.gamma(3), stats.poisson(9)]
    truth = fc.Joint(fc.Gumbel(2, dim=4), laws)
    frame = pd.DataFrame(truth.sample(30_000, rng=1), columns=list("abcd"))
    joint = fc.fit_joint(fc.Gumbel, frame, margins=["t", "lognormal", stats.gamma, laws[3]])
    for fitted, law, (_, x) in zip(joint.margins[:3], laws, frame.items(), strict=False):
        assert fitted.logpdf(x).sum() > law.logpdf(x).sum()
        assert fitted.ppf([0.05, 0.95]) == pytest.approx(law.ppf([0.05, 0.95]), rel=0.03)
    assert joint.copula.theta == pytest.approx(2, rel=0.02)
    assert joint.names == joint.fit.names == tuple("abcd")
    tailed = fc.fit_joint(
        fc.Gumbel, frame, margins={"a": lambda x: fc.EmpiricalMargin(x, tails=0.05)}
    )
    assert tailed.fit == fc.fit(fc.Gumbel, frame)
    assert [margin.tails[0] is None for margin in tailed.margins] == [False, True, True, True]
    assert fc.fit_joint(fc.Gumbel, frame, margins="normal", ranks=True).fit == tailed.fit


def test_a_value_at_the_end_of_its_margin_is_reported():
    data = fc.Frank(3).sample(500, rng=1).round(6)  # the same in every build
    with pytest.warns(fc.CopulaWarning, match="at probability 0 or 1"):
        joint = fc.fit_joint(fc.Frank, data, margins=stats.uniform)
    assert joint.fit.warnings[0].startswith("the margin of column")
    with pytest.raises(ValueError, match="column 0 of data holds -"):
        fc.fit_joint(fc.Frank, data - 1, margins="lognormal")


def test_published_pareto_margins(published_data):
    claims = published_data("loss_alae.csv")[["loss", "alae"]]
    joint = fc.fit_joint(fc.Frank, claims, margins=stats.lomax)
    found = [x for margin in joint.margins for x in (margin.kwds["scale"], *margin.args)]
    assert found == pytest.approx([16228.148, 1.23766, 15133.604, 2.223039], rel=1e-4)
    assert joint.copula.theta == pytest.approx(3.114, abs=5e-4)
    assert joint.copula.spearman_rho() == pytest.approx(0.4622722, abs=1e-5)


@pytest.mark.parametrize("margins", ["normal", "empirical"])
def test_weights_reach_the_margins(margins):
    x = stats.norm.ppf(fc.Gaussian(0.5).sample(3000, rng=1))
    x[:1000] *= 100
    weights = np.repeat([0, 1, 3], 1000)
    found = fc.fit_joint(fc.Gaussian, x, margins=margins, weights=weights, method="mpl")
    expected = fc.fit_joint(fc.Gaussian, x.repeat(weights, axis=0), margins=margins, method="mpl")
    assert found.copula.corr == pytest.approx(expected.copula.corr, abs=0.005)
    assert found.margins[0].ppf(0.9) == pytest.approx(expected.margins[0].ppf(0.9), rel=0.01)


def test_errors_allow_for_fitted_margins():
    truth = fc.Joint(fc.Gumbel(3), [stats.norm()] * 2)
    fits = [
        fc.fit_joint(fc.Gumbel, truth.sample(500, rng=k), margins="normal").fit for k in range(150)
    ]
    ends = np.array([fit.confidence_intervals()["theta"] for fit in fits])
    assert 0.9 <= ((ends[:, 0] < 3) & (ends[:, 1] > 3)).mean() < 1


def test_a_tail_needs_enough_different_values(rng):
    data, weights = rng.standard_t(4, (2500, 2)), 0.97 ** np.arange(2500)
    with pytest.raises(ValueError, match="values that differ"):
        fc.fit_joint(
            fc.Gaussian, data, margins=lambda x: fc.EmpiricalMargin(x, tails=0.05), weights=weights
        )
    with pytest.warns(fc.CopulaWarning, match="ends at the most extreme value"):
        fc.EmpiricalMargin(np.sqrt(np.linspace(0, 1, 200)), tails=(0, 0.3))
