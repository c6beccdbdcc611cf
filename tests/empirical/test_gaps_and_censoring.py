"""Ranks with missing values, against pandas, and Kaplan-Meier estimates, against SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fastcopula as fc
from fastcopula.empirical.censoring import cdf_influence, counts_by_flag, masses, redrawn_limits
from tests.support import approx


@pytest.fixture
def frame(rng):
    x = fc.Gumbel(2, dim=5).sample(200, rng=1).round(2)
    x[:, :3][rng.random((200, 3)) < 0.3] = np.nan
    return pd.DataFrame(x, columns=list("abcde"))


def test_spearman_ranks_each_pair_on_its_shared_rows(frame):
    expected = frame.corr("spearman")
    pd.testing.assert_frame_equal(fc.spearman_rho_matrix(frame, nan_policy="omit"), expected)
    assert fc.spearman_rho(frame.a, frame.b, nan_policy="omit") == approx(expected.a.b, rel=1e-12)
    with pytest.raises(ValueError, match=r"column 'a' of x has \d+ missing .* nan_policy='omit'"):
        fc.spearman_rho_matrix(frame)


def test_weights_with_gaps_count_as_repeats(frame, rng):
    repeats = rng.integers(0, 4, len(frame))
    expected = frame.loc[frame.index.repeat(repeats)].corr("spearman")
    found = fc.spearman_rho_matrix(frame, weights=repeats, nan_policy="omit")
    pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize("ties", ["average", "min", "max"])
def test_pseudo_obs_keep_their_gaps(frame, ties):
    expected = frame.rank(method=ties) / (frame.count() + 1)
    pd.testing.assert_frame_equal(fc.pseudo_obs(frame, ties=ties, nan_policy="omit"), expected)


def test_pseudo_obs_with_gaps_and_weights_or_random_ties(frame, rng):
    weights, is_there = rng.random(len(frame)), frame.a.notna().to_numpy()
    found = fc.pseudo_obs(frame.a, weights=weights, nan_policy="omit")[is_there]
    np.testing.assert_allclose(found, fc.pseudo_obs(frame.a[is_there], weights=weights[is_there]))
    u = fc.pseudo_obs(frame.a, ties="random", rng=1, nan_policy="omit")
    assert (u.isna() == ~is_there).all()
    assert u.nunique() == is_there.sum()
    assert np.isnan(fc.pseudo_obs([np.nan, np.nan], nan_policy="omit")).all()


@pytest.mark.parametrize("weights", [None, np.linspace(1, 2, 200)])
@pytest.mark.parametrize("matrix", [fc.kendall_tau_matrix, fc.spearman_rho_matrix])
def test_a_constant_or_empty_column_is_named_and_stops_nothing(frame, matrix, weights):
    clean = matrix(frame, nan_policy="omit", weights=weights)
    frame.insert(1, "flat", 3.0)
    frame.insert(4, "void", np.nan)
    with pytest.warns(fc.CopulaWarning, match="'flat' of x is constant.*'void' of x has 0 usable"):
        found = matrix(frame, nan_policy="omit", weights=weights)
    pd.testing.assert_frame_equal(found.loc[clean.index, clean.columns], clean)
    assert found[["flat", "void"]].isna().sum().tolist() == [6, 6]
    with pytest.raises(ValueError, match="'flat' of x is constant"):
        matrix(frame[["d", "flat"]])


@pytest.mark.parametrize("matrix", [fc.kendall_tau_matrix, fc.spearman_rho_matrix])
def test_a_pair_without_shared_rows_is_named(frame, matrix):
    frame.loc[:99, "d"] = frame.loc[100:, "e"] = np.nan
    with pytest.warns(fc.CopulaWarning, match="1 pair.*'d' of x and column 'e'"):
        assert matrix(frame, nan_policy="omit").isna().to_numpy().sum() == 2


def censored_column(rng, n, sides):
    x, high, low = rng.normal(size=n), rng.normal(1, 1, n), rng.normal(-2, 0.5, n)
    flags = np.where((x > high) & (1 in sides), 1, np.where((x < low) & (-1 in sides), -1, 0))
    x = np.where(flags > 0, high, np.where(flags < 0, low, x))
    return x, (stats.rankdata(x) - 1).astype(np.int32), flags.astype(np.int8)


@pytest.mark.parametrize("side", [1, -1])
def test_kaplan_meier(rng, side):
    x, ranks, flags = censored_column(rng, 300, [side])
    found = masses(counts_by_flag(ranks, flags, None))[::side].cumsum() / 300
    curve = stats.ecdf(stats.CensoredData.right_censored(side * x, flags != 0)).cdf
    np.testing.assert_allclose(found[:-1], curve.evaluate(np.sort(side * x))[:-1], atol=1e-12)
    assert found[-1] == approx(1)


def test_turnbull(rng):
    x, ranks, flags = censored_column(rng, 20_000, [1, -1])
    shares = masses(counts_by_flag(ranks, flags, None))
    assert np.abs(shares.cumsum() / len(x) - stats.norm.cdf(np.sort(x))).max() < 0.015
    # A floor and a cap that are the same for all rows leave the empirical distribution.
    ranks, flags = np.array([0, 0, 2, 3, 4, 4], np.int32), np.array([-1, -1, 0, 0, 1, 1], np.int8)
    np.testing.assert_allclose(masses(counts_by_flag(ranks, flags, None)), [2, 0, 1, 1, 2, 0])


@pytest.mark.parametrize("sides", [[], [1], [-1]])
def test_the_influence_of_a_row_is_a_derivative(rng, sides):
    _, ranks, flags = censored_column(rng, 40, sides)
    slopes = rng.normal(size=40)
    slopes[[0, -2, -1]] = 0  # the ends also hold what lies beyond them

    def total(weights):
        return slopes @ masses(counts_by_flag(ranks, flags, weights)).cumsum() / 40

    expected = [(total(1 + 1e-6 * row) - total(1 - 1e-6 * row)) / 2e-6 for row in np.eye(40)]
    found = np.array(cdf_influence(counts_by_flag(ranks, flags, None), slopes))[flags, ranks]
    np.testing.assert_allclose(found, expected, atol=1e-7)


def test_redrawn_limits_follow_the_true_ones(rng):
    x, limits = rng.random(20_000), rng.uniform(0.2, 1.2, 20_000)
    drawn = redrawn_limits(np.minimum(x, limits), x > limits, rng.random(20_000))
    assert (drawn >= np.minimum(x, limits)).all()
    assert [np.mean(drawn < c) for c in (0.4, 0.8)] == approx([0.2, 0.6], abs=0.02)
