import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fastcopula as fc
from tests.support import t_quantile


@pytest.mark.parametrize("n", [1, 7, 49, 1000])
def test_empirical_quantile_is_the_quasi_inverse(n, rng):
    margin = fc.EmpiricalMargin(rng.normal(size=n).round(1))
    steps = np.arange(1, n + 1) / n
    q = np.concatenate(
        [[0], rng.random(500), steps, np.nextafter(steps, 0), np.nextafter(steps, 1)]
    )
    np.testing.assert_array_equal(margin.ppf(q), margin.values[np.searchsorted(steps, q)])
    np.testing.assert_array_equal(margin.ppf(margin.cdf(margin.values)), margin.values)


def test_samples_are_the_quantiles_of_the_copulas_samples(rng):
    margins = [stats.t(4), stats.poisson(3), fc.EmpiricalMargin(rng.normal(size=50))]
    copula = fc.Gumbel(2, dim=3)
    u = copula.sample(40_000, rng=1, start=9)
    expected = np.c_[t_quantile(u[:, 0], 4), margins[1].ppf(u[:, 1]), margins[2].ppf(u[:, 2])]
    np.testing.assert_allclose(
        fc.Joint(copula, margins).sample(40_000, rng=1, start=9), expected, rtol=0, atol=1e-11
    )


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_new_style_distributions():
    new = fc.Joint(fc.Frank(3), [stats.Normal(mu=1, sigma=2)] * 2)
    new = pickle.loads(pickle.dumps(new))
    old = fc.Joint(fc.Frank(3), [stats.norm(1, 2)] * 2)
    np.testing.assert_allclose(new.sample(99, rng=1), old.sample(99, rng=1))


def test_joint_models_are_values():
    joint = fc.Joint(fc.Frank(3), [stats.norm(1, 2), fc.EmpiricalMargin([1, 2])])
    assert pickle.loads(pickle.dumps(joint)) == joint
    assert joint == fc.Joint(fc.Frank(3), [stats.norm(loc=1, scale=2), fc.EmpiricalMargin([2, 1])])
    assert joint != fc.Joint(fc.Frank(3), [stats.norm(1, 3), fc.EmpiricalMargin([1, 2])])


def test_fit_joint_keeps_the_fit_the_names_and_the_margins():
    data = pd.DataFrame(stats.expon.ppf(fc.Clayton(2).sample(500, rng=1)), columns=["a", "b"])
    joint = pickle.loads(pickle.dumps(fc.fit_joint(fc.Clayton, data, method="itau")))
    assert joint.fit == fc.fit(fc.Clayton, data, method="itau")
    assert joint.names == ("a", "b")
    assert set(joint.sample(20_000, rng=1)[:, 1]) == set(data["b"])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: fc.Joint(fc.Frank, []), TypeError, "copula must be"),
        (lambda: fc.Joint(fc.Frank(1), [stats.norm()]), ValueError, "2 variables, but 1 margins"),
        (lambda: fc.Joint(fc.Frank(1), [stats.norm(), 3]), TypeError, r"margins\[1\] has no ppf"),
        (lambda: fc.Joint(fc.Frank(1), [stats.t, stats.t]), TypeError, "parameters set"),
        (
            lambda: fc.Joint(fc.Frank(1), [stats.norm(0, -1)] * 2),
            ValueError,
            "check its parameters",
        ),
        (lambda: fc.EmpiricalMargin([]), ValueError, "empty"),
        (lambda: fc.EmpiricalMargin([1, np.inf]), ValueError, "infinity"),
        (lambda: fc.EmpiricalMargin([1, np.nan]), ValueError, "missing"),
        (lambda: fc.EmpiricalMargin([1]).ppf(1.5), ValueError, "q is 1.5"),
        (lambda: fc.EmpiricalMargin([1]).cdf([np.nan]), ValueError, r"x\[0\] is NaN"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()
