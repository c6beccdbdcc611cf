from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fastcopula as fc
from fastcopula.portfolio import simulation, streaming_quantile
from fastcopula.portfolio.estimation import Estimation, Outcomes
from fastcopula.portfolio.measure import Measure
from tests.catalogue import MATRIX
from tests.support import approx, over

NORMAL = fc.Joint(fc.Gaussian(MATRIX), [stats.norm()] * 3, names="abc")
EXPOSURES = np.array([1.0, 2.0, -0.5])
FIGURES = "var", "es", "mean", "exceedance", "contributions"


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
    options = {"levels": [0.9, 0.99], "thresholds": [4], "n": 2**15}
    runs = [fc.risk(joint, EXPOSURES, rng=seed, **options) for seed in range(200)]
    for name in FIGURES:
        np.testing.assert_allclose(
            over(runs, f"{name}_stderr"), over(runs, name, np.std), rtol=0.15
        )
    even = [fc.risk(joint, EXPOSURES, rng=seed, method="sobol", **options) for seed in range(40)]
    assert (over(even, "es", np.std) < over(runs, "es", np.std) / 2).all()
    np.testing.assert_allclose(over(even, "es"), over(runs, "es"), rtol=0.005)
    for name in FIGURES:
        np.testing.assert_allclose(
            over(even, f"{name}_stderr"), over(even, name, np.std), rtol=0.35
        )


@pytest.mark.slow
def test_sobol_errors_of_a_long_run_come_from_shorter_scramblings(monkeypatch):
    monkeypatch.setattr(simulation, "_SMALL_SCRAMBLING", 0)
    runs = [
        fc.risk(NORMAL, EXPOSURES, levels=0.9, n=2**16, rng=k, method="sobol") for k in range(40)
    ]
    for name in "var", "es":
        assert 0.8 < over(runs, f"{name}_stderr") / over(runs, name, np.std) < 2


def test_sobol_figures_are_those_of_the_sobol_sample():
    losses = NORMAL.sample(4096, rng=3, method="sobol") @ EXPOSURES
    result = fc.risk(NORMAL, EXPOSURES, n=4096, rng=3, method="sobol")
    assert result.var == approx([np.quantile(losses, 0.99, method="inverted_cdf")], rel=1e-14)
    assert result.mean_stderr < losses.std() / np.sqrt(4096) / 10


@pytest.mark.parametrize("method", ["random", "importance"])
def test_the_reverse_stress_test_against_its_closed_form(method):
    joint = fc.Joint(fc.Gaussian(0.5, dim=3), [stats.norm()] * 3, names="abc")
    for loss in [-1, -2, 0], lambda x: np.subtract(-x[:, 0], 2 * x[:, 1], out=x[:, 2]):
        n = 2 * 10**6 if method == "random" else 10**5
        result = fc.risk(joint, loss, levels=0.999, n=n, rng=1, method=method)
        assert result.tail_means["c"] == approx([-1.908961], abs=0.05 if n > 10**5 else 0.015)


def test_the_mean_and_exceedances_are_those_of_the_sample():
    thresholds, n = [3, -1, 0.5, 3], 300_001
    losses = NORMAL.sample(n, rng=1) @ EXPOSURES + 1e9
    result = fc.risk(
        NORMAL, lambda x: x @ EXPOSURES + 1e9, thresholds=np.add(thresholds, 1e9), n=n, rng=1
    )
    shares = (losses[:, None] > result.thresholds).mean(axis=0)
    np.testing.assert_allclose(result.exceedance, shares, rtol=1e-14)
    np.testing.assert_allclose(result.exceedance_stderr, np.sqrt(shares * (1 - shares) / n))
    assert result.mean == approx(losses.mean(), rel=1e-14)
    assert result.mean_stderr == approx(losses.std() / np.sqrt(n), rel=1e-6)


def test_a_threshold_beyond_the_scenarios_is_reported():
    with pytest.warns(fc.CopulaWarning, match="exceeds the threshold 50.*method='importance'"):
        result = fc.risk(NORMAL, EXPOSURES, thresholds=[1, 50], n=1000, rng=1)
    assert result.exceedance[1] == 0
    assert np.isnan(result.exceedance_stderr[1])


def test_two_passes_give_the_figures_of_one():
    levels, options = np.linspace(0.9, 0.999, 40), {"n": 10**6, "rng": 1}
    many, one = (fc.risk(NORMAL, EXPOSURES, levels=x, **options) for x in (levels, levels[7]))
    for name in "var", "es", "es_stderr", "contributions", "contributions_stderr", "tail_means":
        np.testing.assert_allclose(getattr(many, name)[7], getattr(one, name)[0], rtol=1e-10)


def test_frames():
    result = fc.risk(NORMAL, EXPOSURES, levels=[0.9, 0.99], thresholds=2, n=10**4, rng=1)
    assert list(result.to_frame()) == ["var", "var_stderr", "es", "es_stderr"]
    assert result.to_frame().loc[0.99, "es"] == result.es[1]
    assert result.to_frame(by="part").loc["b", 0.9] == result.contributions[0, "b"]
    assert result.to_frame(by="variable").loc["c", 0.99] == result.tail_means[1, "c"]
    assert result.to_frame(by="threshold").loc[2, "exceedance"] == result.exceedance[0]
    assert "exceedance" in repr(result)
    own = fc.Risk(levels=np.array([0.9]), n=1, var=np.ones(1), es=np.ones(1))
    assert list(own.to_frame()) == ["var", "es"]
    with pytest.raises(ValueError, match="no contributions"):
        own.to_frame(by="part")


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
        (EXPOSURES, {"thresholds": [1, np.nan]}, r"thresholds\[1\] is NaN"),
        (EXPOSURES, {"method": "tilted"}, "'random', 'sobol', 'importance'"),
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


def test_a_round_of_a_wide_model_holds_few_blocks():
    """Each block's sums have a row as wide as the model, and a round's are held at once."""
    rounds = []

    def execute(function, blocks):
        rounds.append(len(blocks))
        return [function(source, rows) for rows in blocks]

    source = SimpleNamespace(n=2000, step=1, width=10**4, retained=0, is_weighted=False)
    source.draw = lambda rows: Outcomes(np.sin(np.arange(rows.start, rows.stop)))
    [found] = Estimation(Measure.checked([0.5], None), source, execute).run().quantiles
    assert found.var == np.sort(np.sin(np.arange(2000)))[999]
    assert max(rounds) == 64
