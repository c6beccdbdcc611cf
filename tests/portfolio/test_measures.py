from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fastcopula as fc
from fastcopula.portfolio import streaming_quantile
from tests.catalogue import MATRIX
from tests.support import approx

NORMAL = fc.Joint(fc.Gaussian(MATRIX), [stats.norm()] * 3, names="abc")
EXPOSURES = np.array([1.0, 2.0, -0.5])


@pytest.mark.parametrize("df", [np.inf, 5])
def test_elliptical_portfolios_against_their_closed_forms(df):
    law, levels = stats.t(df) if df < np.inf else stats.norm(), np.array([0.95, 0.99, 0.999])
    joint = fc.Joint(fc.StudentT(MATRIX, df), [law] * 3)
    result = fc.risk(joint, EXPOSURES, levels=levels, n=4_000_000, rng=1)
    sd, z = np.sqrt(EXPOSURES @ MATRIX @ EXPOSURES), law.ppf(levels)
    es = sd * law.pdf(z) / (1 - levels) * (1 + z**2 / df) / (1 - 1 / df)
    assert (np.abs(result.var - sd * z) < 4 * result.var_stderr).all()
    assert (np.abs(result.es - es) < 4 * result.es_stderr).all()
    np.testing.assert_allclose(result.es, es, rtol=0.015)
    shares = EXPOSURES * (MATRIX @ EXPOSURES) / sd**2  # Euler's allocation
    np.testing.assert_allclose(result.contributions / es[:, None], [shares] * 3, atol=0.015)
    np.testing.assert_allclose(result.contributions.sum(axis=1), result.es, rtol=1e-12)


@pytest.mark.slow
def test_stated_errors_match_the_spread_and_sobol_beats_them():
    joint = fc.Joint(fc.StudentT(MATRIX, 6), [stats.t(6)] * 3)
    options = {"levels": [0.9, 0.99], "n": 2**15}
    runs = [fc.risk(joint, EXPOSURES, rng=seed, **options) for seed in range(200)]
    for name in "var", "es":
        spread = np.std([getattr(run, name) for run in runs], axis=0)
        stated = np.mean([getattr(run, f"{name}_stderr") for run in runs], axis=0)
        np.testing.assert_allclose(stated, spread, rtol=0.15)
    even = [fc.risk(joint, EXPOSURES, rng=seed, method="sobol", **options).es for seed in range(40)]
    assert (np.std(even, axis=0) < spread / 2).all()
    np.testing.assert_allclose(np.mean(even, 0), np.mean([run.es for run in runs], 0), rtol=0.005)


@pytest.mark.parametrize("room", [8, 0])
@pytest.mark.parametrize("digits", [0, 15])
def test_contributions_are_those_of_the_sample(digits, room, monkeypatch):
    """With many ties or none, and with a band so narrow that it loses the quantile."""
    monkeypatch.setattr(streaming_quantile, "_ROOM", room)
    n, level = 1_000_003, 0.975
    parts = NORMAL.sample(n, rng=1).round(digits)
    result = fc.risk(NORMAL, lambda x: x.round(digits), levels=level, n=n, rng=1)
    losses = parts.sum(axis=1)
    var = np.quantile(losses, level, method="inverted_cdf")
    assert result.var == approx([var], rel=1e-15)
    above, at = losses > var, losses == var
    worst = parts[above].sum(axis=0) + (n * (1 - level) - above.sum()) * parts[at].mean(axis=0)
    np.testing.assert_allclose(result.contributions[0], worst / (n * (1 - level)), rtol=1e-10)
    assert fc.risk(NORMAL, lambda x: x[:, 0], n=100).contributions is None


def test_a_stress_scenario():
    result = fc.risk(NORMAL, [0, 1, 0], n=10**6, rng=1, given={"a": 3})
    assert result.var == approx([0.6 * 3 + 0.8 * stats.norm.ppf(0.99)], abs=0.01)


@pytest.mark.parametrize(
    ("n", "level", "rank"),
    [(1, 0.5, 1), (100, 0.07, 7), (100, 0.999, 100), (1001, 0.99, 991), (900_000, 0.9, 810_000)],
)
@pytest.mark.parametrize("threads", [1, 3])
def test_figures_are_those_of_the_sample(n, level, rank, threads):
    joint = fc.Joint(fc.Clayton(1), [fc.EmpiricalMargin(np.arange(999) ** 2)] * 2)
    losses = np.sort(joint.sample(n, rng=5) @ [1, 3])
    fc.set_threads(threads)
    with pytest.warns(fc.CopulaWarning, match="none of") if rank == n else nullcontext():
        result = fc.risk(joint, [1, 3], levels=level, n=n, rng=5)
    assert result.var.tolist() == [losses[rank - 1]]
    worst = losses[rank:].sum() + (rank - level * n) * losses[rank - 1]
    assert result.es == approx([worst / (n * (1 - level))], rel=1e-12)


def test_a_function_and_named_exposures_agree_with_a_vector():
    expected = fc.risk(NORMAL, EXPOSURES, n=10**5, rng=1).es
    named = {"c": -0.5, "a": 1, "b": 2}
    for loss in (lambda x: x @ EXPOSURES), named, pd.Series(named):
        assert fc.risk(NORMAL, loss, n=10**5, rng=1).es == approx(expected, rel=1e-14)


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


def test_too_few_scenarios_for_a_level_are_reported():
    with pytest.warns(fc.CopulaWarning, match=r"level 0\.9999.*above 10,000"):
        result = fc.risk(NORMAL, lambda x: x[:, 0], levels=[0.9999, 0.5], n=100, rng=1)
    assert result.var[0] == result.es[0] == NORMAL.sample(100, rng=1)[:, 0].max()
