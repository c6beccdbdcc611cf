"""Labels pick variables, and errors speak of variables by their names."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fastcopula as fc

NORMAL, EXPONENTIAL = stats.norm(), stats.expon()
PATH = fc.Vine.d(range(4), [[fc.Clayton(3)] * 3])
NAMED = fc.Joint(PATH, [NORMAL] * 4, names="abcd")


def test_a_series_of_exposures_goes_by_its_labels():
    joint = fc.Joint(fc.Gaussian(0.5), [NORMAL, stats.norm(0, 100)])
    by_label, in_order = (
        fc.risk(joint, exposures, n=1000, rng=1) for exposures in (pd.Series({1: 1, 0: 0}), [0, 1])
    )
    assert by_label.var == in_order.var


def test_a_series_of_margins_goes_by_its_labels(rng):
    copula, margins = fc.Gaussian(0.5), pd.Series({"a": NORMAL, "b": EXPONENTIAL})
    assert fc.Joint(copula, margins).names == ("a", "b")
    assert fc.Joint(copula, margins, names=["b", "a"]).margins == (EXPONENTIAL, NORMAL)
    assert fc.Joint(copula, margins.reset_index(drop=True)).names is None
    data = pd.DataFrame(rng.random((50, 2)), columns=["b", "a"])
    assert fc.fit_joint(fc.Gaussian, data, margins=margins).margins == (EXPONENTIAL, NORMAL)


def test_fit_joint_reads_integer_names_as_its_model_does():
    tenors = pd.DataFrame(PATH.sample(500, rng=1), columns=[1, 2, 3, 5])
    joint = fc.fit_joint(fc.Vine, tenors, given=[1, 5], families=[fc.Clayton])
    assert joint.sample_conditional(1, {1: 0.5, 5: 0.6}, rng=1)[0, [0, 3]].tolist() == [0.5, 0.6]
    tenors[5] *= -1
    assert fc.fit_joint(fc.Clayton, tenors, reflect=[5]).copula.variables == (3,)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: NAMED.cdf([1, 2]), "x must have shape"),
        (lambda: NAMED.sf([1, np.nan, 2, 3]), r"x\[1\] is NaN"),
        (lambda: NAMED.marginal(["a"]), "one alone is in its margins"),
        (lambda: NAMED.sample_conditional(1, {"a": (40, np.inf)}), "interval of variable 'a'"),
        (lambda: NAMED.sample_conditional(1, {"a": (None, -7), "d": (7, None)}), r"\['a', 'd'\]: "),
        (lambda: NAMED.probability([0, 1, 0, 0], [1, 0, 1, 1]), "empty in variable 'b'"),
    ],
)
def test_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_failing_margin_function_names_its_column(rng):
    data = pd.DataFrame({"free": rng.standard_t(3, 2000), "floored": rng.normal(size=2000).clip(0)})
    with pytest.raises(ValueError, match=r"(?s)the lower tail.*margin of column 'floored'"):
        fc.fit_joint(fc.Gaussian, data, margins=lambda x: fc.EmpiricalMargin(x, tails=0.1))


def test_an_approximate_sample_names_its_conditions():
    with pytest.warns(fc.CopulaWarning, match=r"\['a', 'd'\] do not form a vine.*given="):
        NAMED.sample_conditional(1, {"a": 0, "d": 0})
