import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fastcopula as fc
from tests.catalogue import MATRIX

NORMAL = fc.Joint(fc.Gaussian(MATRIX), [stats.norm()] * 3, names="abc")
EXPOSURES = np.array([1.0, 2.0, -0.5])


def test_normal_portfolio_against_its_closed_form():
    levels = np.array([0.95, 0.99])
    result = fc.risk(NORMAL, EXPOSURES, levels=levels, n=2_000_000, rng=1)
    sd, z = np.sqrt(EXPOSURES @ MATRIX @ EXPOSURES), stats.norm.ppf(levels)
    np.testing.assert_allclose(result.var, sd * z, rtol=4e-3)
    np.testing.assert_allclose(result.es, sd * stats.norm.pdf(z) / (1 - levels), rtol=4e-3)


@pytest.mark.parametrize(
    ("n", "level", "rank"),
    [(1, 0.5, 1), (100, 0.07, 7), (100, 0.999, 100), (1001, 0.99, 991), (900_000, 0.9, 810_000)],
)
@pytest.mark.parametrize("threads", [1, 3])
def test_figures_are_those_of_the_sample(n, level, rank, threads):
    joint = fc.Joint(fc.Clayton(1), [fc.EmpiricalMargin(np.arange(999) ** 2)] * 2)
    losses = np.sort(joint.sample(n, rng=5) @ [1, 3])
    fc.set_threads(threads)
    result = fc.risk(joint, [1, 3], levels=level, n=n, rng=5)
    assert result.var.tolist() == [losses[rank - 1]]
    worst = losses[rank:].sum() + (rank - level * n) * losses[rank - 1]
    assert result.es == pytest.approx([worst / (n * (1 - level))], rel=1e-12)


def test_a_function_and_named_exposures_agree_with_a_vector():
    expected = fc.risk(NORMAL, EXPOSURES, n=10**5, rng=1).es
    named = {"c": -0.5, "a": 1, "b": 2}
    for loss in (lambda x: x @ EXPOSURES), named, pd.Series(named):
        assert fc.risk(NORMAL, loss, n=10**5, rng=1).es == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("loss", "options", "message"),
    [
        ([1, 2], {}, "3 exposures"),
        ([1, 2, np.nan], {}, r"loss\[2\] is NaN"),
        ({"a": 1, "b": 1, "z": 1}, {}, r"names: \['c', 'z'\]"),
        (lambda x: x[0], {}, "one loss a row"),
        (lambda x: np.where(np.arange(len(x)) == 7, np.nan, 0), {}, "scenario 7 is nan"),
        (EXPOSURES, {"levels": [99]}, r"levels\[0\] is 99.*0.99"),
        (EXPOSURES, {"levels": []}, "one or more"),
        (EXPOSURES, {"n": 0}, "n must be at least 1"),
    ],
)
def test_bad_input(loss, options, message):
    with pytest.raises(ValueError, match=message):
        fc.risk(NORMAL, loss, **{"n": 100} | options)
