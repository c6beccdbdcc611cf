"""Gaussian and t fits to histories that start and end at different times."""

import numpy as np
import pandas as pd
import pytest

import fastcopula as fc
from tests.support import approx


def ragged(n, d, seed=1):
    rng = np.random.default_rng(seed)
    loadings = np.column_stack([rng.uniform(0.3, 0.7, d), rng.uniform(-0.4, 0.4, (d, 2))])
    truth = fc.StudentT(fc.FactorCorrelation(loadings), 5)
    starts = np.where(rng.random(d) < 0.6, rng.integers(0, 0.85 * n, d), 0)
    ends = np.where(rng.random(d) < 0.2, starts + rng.integers(n // 8, n, d), n)
    rows = np.arange(n)[:, None]
    return truth, np.where((rows >= starts) & (rows < ends), truth.sample(n, rng=seed), np.nan)


@pytest.mark.parametrize(("n", "d"), [(1000, 60), pytest.param(2500, 500, marks=pytest.mark.slow)])
def test_ragged_histories(n, d):
    truth, data = ragged(n, d)
    with pytest.warns(fc.CopulaWarning) as issued:
        fit = fc.fit(fc.StudentT, data, nan_policy="omit")
    assert "share too few rows" in str(issued[0].message)
    assert (fit.method, fit.likelihood) == ("shrinkage", "pairwise")
    assert fit.copula.df == approx(5, rel=0.2)
    errors, is_there = fit.copula.corr - truth.corr, 1.0 * ~np.isnan(data)
    assert np.sqrt(np.mean(errors**2)) < 0.06
    assert np.sqrt(np.mean(errors[is_there.T @ is_there == 0] ** 2)) < 0.09
    safest = np.linalg.solve(fit.copula.corr, np.ones(d))
    assert safest @ fit.copula.corr @ safest / (safest @ truth.corr @ safest) == approx(1, abs=0.3)


@pytest.mark.parametrize("d", [3, 6])
def test_a_pair_that_never_overlaps_is_named_and_filled_in(d):
    data = pd.DataFrame(fc.Gaussian(0.6, dim=d).sample(3000, rng=1)).add_prefix("s")
    data.loc[:1499, "s0"] = data.loc[1502:, "s1"] = np.nan
    with pytest.warns(fc.CopulaWarning, match="1 pair.* 's0' of data and column 's1' .* with 2;"):
        fit = fc.fit(fc.Gaussian, data, nan_policy="omit")
    assert fit.copula.corr[0, 1] == approx(0.6, abs=0.05)
    assert np.isnan(fit.stderr["corr"]).sum() == 2
    assert "standard errors of corr from 0.01" in str(fit)


def test_groups_without_a_link_are_uncorrelated():
    data = fc.Gaussian(0.6, dim=4).sample(1000, rng=1)
    data[:500, :2] = data[500:, 2:] = np.nan
    with pytest.warns(fc.CopulaWarning, match="4 pair"):
        corr = fc.fit(fc.Gaussian, data, nan_policy="omit").copula.corr
    assert not corr[:2, 2:].any()
    assert [corr[0, 1], corr[2, 3]] == approx([0.6, 0.6], abs=0.08)


def test_rare_flags_that_never_meet_do_not_give_minus_one():
    flags = fc.Gaussian(0.2, dim=12).sample(500, rng=1) < 0.02
    assert ((1.0 * flags.T) @ flags == 0).any()
    fit = fc.fit(fc.Gaussian, flags, structure="exchangeable")
    assert abs(fit.copula.corr[0, 1] - 0.2) < 2.5 * fit.stderr["corr"][0, 1]
    with pytest.warns(fc.CopulaWarning, match="not positive definite"):
        assert fc.fit(fc.Gaussian, flags).copula.corr.min() > -0.5
