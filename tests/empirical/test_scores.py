import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis.extra import numpy as arrays
from scipy import stats

import fastcopula as fc
from fastcopula._runtime import kernels
from fastcopula.empirical import ranking


@given(
    arrays.arrays(
        arrays.integer_dtypes() | arrays.unsigned_integer_dtypes() | arrays.floating_dtypes(),
        arrays.array_shapes(min_dims=1, max_dims=1, max_side=80),
        elements={"allow_nan": False},
    )
)
def test_any_dtype_against_brute_force(x):
    ranks = (x[:, None] > x).sum(axis=1) + ((x[:, None] == x).sum(axis=1) + 1) / 2
    np.testing.assert_array_equal(fc.pseudo_obs(x), ranks / (len(x) + 1))


@pytest.mark.parametrize("ties", ["average", "min", "max"])
def test_against_scipy(ties, rng):
    n = 100_001
    columns = [
        rng.normal(size=n),
        rng.integers(0, 50, n),
        np.diff(rng.normal(size=n + 1).cumsum().round(1)),  # ties, blurred by rounding
        np.r_[-1e300, 1 + rng.random(n - 1) * 1e-11],  # one run that shares its leading bits
        np.zeros(n),
    ]
    x = np.column_stack(columns)
    expected = stats.rankdata(x, ties, axis=0) / (n + 1)
    np.testing.assert_array_equal(fc.pseudo_obs(x, ties=ties), expected)


def test_awkward_values():
    assert fc.pseudo_obs([-0.0, 0.0, 1]).tolist() == [0.375, 0.375, 0.75]
    assert fc.pseudo_obs([2**53 + 1, 2**53, 2**63 - 1]).tolist() == [0.5, 0.25, 0.75]
    assert fc.pseudo_obs([np.inf, 0, -np.inf]).tolist() == [0.75, 0.5, 0.25]
    assert fc.pseudo_obs([True, False, True]).tolist() == [0.625, 0.25, 0.625]
    wide = 1 + np.finfo(np.longdouble).eps * np.array([1, 0, 2], np.longdouble)
    assert fc.pseudo_obs(wide).tolist() == [0.5, 0.25, 0.75]
    assert fc.pseudo_obs(np.empty((0, 3))).shape == (0, 3)


def test_random_ties_are_seeded_fair_and_independent_across_columns():
    x = np.repeat(np.arange(10_000) % 2, 2).reshape(-1, 2)
    u = fc.pseudo_obs(x, ties="random", rng=1)
    np.testing.assert_array_equal(u, fc.pseudo_obs(x, ties="random", rng=1))
    np.testing.assert_array_equal(np.sort(u[:, 0]), np.arange(1, 10_001) / 10_001)
    np.testing.assert_array_equal(u > 0.5, x == 1)
    within = np.column_stack([u[::2], np.arange(5000)])
    assert np.abs(fc.kendall_tau_matrix(within) - np.eye(3)).max() < 0.04


@pytest.mark.parametrize("ties", ["average", "min", "max"])
def test_whole_weights_act_as_repeats(ties):
    x, counts = np.array([5, 1, 9, 5, 3, 7]), np.array([2, 1, 0, 1, 2, 0])
    weighted = fc.pseudo_obs(x, ties=ties, weights=10 * counts)
    np.testing.assert_allclose(
        np.repeat(weighted, counts), fc.pseudo_obs(np.repeat(x, counts), ties=ties)
    )


def test_weighted_scores_are_symmetric_and_inside(rng):
    x, weights = rng.normal(size=99).round(1), rng.integers(0, 2, 99) * rng.random(99)
    u = fc.pseudo_obs(x, weights=weights)
    np.testing.assert_allclose(fc.pseudo_obs(-x, weights=weights), 1 - u)
    assert 0 < u.min() < u.max() < 1


def test_too_many_rows_are_refused_at_once():
    with pytest.raises(ValueError, match="limited to 2,147,483,647 rows"):
        fc.pseudo_obs(np.broadcast_to(1.0, (2**31, 2)))


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_columns_of_every_kind_are_ranked_side_by_side(threads, rng):
    x = rng.normal(size=(8000, 19))
    x[:3, 4], x[:, 9] = [np.inf, -np.inf, -0.0], x[:, 9].round()
    frame = pd.DataFrame(x).astype({2: np.float32, 9: int, 11: "Float64"})
    fc.set_threads(threads)
    for data in x, x[::-1, ::-2], frame:
        expected = stats.rankdata(np.asarray(data, float), axis=0) / 8001
        np.testing.assert_array_equal(fc.pseudo_obs(data), expected)
    x[7, 17], x[5, 6] = np.nan, -np.nan
    with pytest.raises(ValueError, match=r"column 6 of x has 1 missing.*row 5"):
        fc.pseudo_obs(x)


def test_no_group_of_columns_outgrows_the_kernel_when_the_thread_count_changes(monkeypatch):
    counts = iter([64, 1])
    monkeypatch.setattr(ranking, "get_threads", lambda: next(counts))
    assert max(map(len, ranking._groups(1000, 200))) <= kernels.ranks.COLUMNS_AT_ONCE
