import numpy as np
import pytest
from scipy import integrate, stats

import fastcopula as fc
from fastcopula.margins.parametric import as_margin
from tests.oracle import student
from tests.support import LEVELS, approx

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
    assert margin.tails[1] == approx((0.1, shape, scale), rel=2e-3)
    q = np.geomspace(1e-12, 0.04, 30)
    np.testing.assert_allclose(margin.cdf(margin.ppf(q)), q, rtol=1e-7)
    np.testing.assert_allclose(margin.sf(margin.ppf(1 - q)), q, rtol=1e-3)
    assert (np.diff(margin.ppf(np.linspace(0, 1, 100_001))) >= 0).all()
    assert fc.EmpiricalMargin(x, interpolate=interpolate, tails=margin.tails) == margin
    joint = fc.Joint(fc.Independence(), [margin, stats.uniform()])
    mass, _ = integrate.quad(lambda z: joint.pdf([z, 0.5]), margin.ppf(0.001), margin.ppf(0.04))
    assert mass == approx(0.039)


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


def test_a_tail_needs_enough_different_values(rng):
    data, weights = rng.standard_t(4, (2500, 2)), 0.97 ** np.arange(2500)
    with pytest.raises(ValueError, match="values that differ"):
        fc.fit_joint(
            fc.Gaussian, data, margins=lambda x: fc.EmpiricalMargin(x, tails=0.05), weights=weights
        )
    with pytest.warns(fc.CopulaWarning, match="ends at the most extreme value"):
        fc.EmpiricalMargin(np.sqrt(np.linspace(0, 1, 200)), tails=(0, 0.3))
