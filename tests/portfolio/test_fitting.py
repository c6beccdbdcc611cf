"""Fitting margins, and then the copula."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fastcopula as fc
from tests.support import approx


def test_parametric_margins_are_fitted_before_the_copula():
    laws = [stats.t(4, 1e-4, 0.01), stats.lognorm(0.5, scale=1e6), stats.gamma(3), stats.poisson(9)]
    truth = fc.Joint(fc.Gumbel(2, dim=4), laws)
    frame = pd.DataFrame(truth.sample(30_000, rng=1), columns=list("abcd"))
    joint = fc.fit_joint(fc.Gumbel, frame, margins=["t", "lognormal", stats.gamma, laws[3]])
    for fitted, law, (_, x) in zip(joint.margins[:3], laws, frame.items(), strict=False):
        assert fitted.logpdf(x).sum() > law.logpdf(x).sum()
        assert fitted.ppf([0.05, 0.95]) == approx(law.ppf([0.05, 0.95]), rel=0.03)
    assert joint.copula.theta == approx(2, rel=0.02)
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
    assert found == approx([16228.148, 1.23766, 15133.604, 2.223039], rel=1e-4)
    assert joint.copula.theta == approx(3.114, abs=5e-4)
    assert joint.copula.spearman_rho() == approx(0.4622722, abs=1e-5)


@pytest.mark.parametrize("margins", ["normal", "empirical"])
def test_weights_reach_the_margins(margins):
    x = stats.norm.ppf(fc.Gaussian(0.5).sample(3000, rng=1))
    x[:1000] *= 100
    weights = np.repeat([0, 1, 3], 1000)
    found = fc.fit_joint(fc.Gaussian, x, margins=margins, weights=weights, method="mpl")
    expected = fc.fit_joint(fc.Gaussian, x.repeat(weights, axis=0), margins=margins, method="mpl")
    assert found.copula.corr == approx(expected.copula.corr, abs=0.005)
    assert found.margins[0].ppf(0.9) == approx(expected.margins[0].ppf(0.9), rel=0.01)


def test_errors_allow_for_fitted_margins():
    truth = fc.Joint(fc.Gumbel(3), [stats.norm()] * 2)
    fits = [
        fc.fit_joint(fc.Gumbel, truth.sample(500, rng=k), margins="normal").fit for k in range(150)
    ]
    ends = np.array([fit.confidence_intervals()["theta"] for fit in fits])
    assert 0.9 <= ((ends[:, 0] < 3) & (ends[:, 1] > 3)).mean() < 1
