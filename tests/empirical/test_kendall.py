import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import fastcopula as fc
from fastcopula._runtime import kernels
from fastcopula._runtime.tables import read_pair
from fastcopula.empirical.kendall import columns_of, count_by_merging, count_by_splitting, pair_sums
from fastcopula.empirical.ranking import rank
from tests.support import approx


def brute_sums(x, y, weights=None):
    keep = ~(np.isnan(x) | np.isnan(y))
    x, y = x[keep], y[keep]
    w = np.ones(len(x), int) if weights is None else weights[keep]
    pair = np.triu(np.outer(w, w), 1)
    sx, sy = np.sign(x - x[:, None]).astype(int), np.sign(y - y[:, None]).astype(int)
    return [pair.sum(), (pair * sx**2).sum(), (pair * sy**2).sum(), (pair * sx * sy).sum()]


def brute_tau(x, y, variant="b", weights=None):
    pairs, untied_x, untied_y, score = brute_sums(x, y, weights)
    return score / (pairs if variant == "a" else np.sqrt(untied_x * untied_y))


def kernel_sums(x, y):
    """From the merge sort, and from splitting by bits, which a table of ties must not change."""
    ranking, counted = rank(read_pair(x, y), nan_policy="omit"), np.empty((2, 4), np.int64)
    columns = columns_of(ranking)
    kernels.kendall.count(columns, None, 0, 1, counted[:1])
    if len(x) < 2**15:
        kernels.kendall.count(columns, kernels.kendall.TieTable(columns), 0, 1, counted[1:])
        assert counted[0].tolist() == counted[1].tolist()
    assert pair_sums(ranking, count_by_splitting).tolist() == counted[0].tolist()
    return pair_sums(ranking, count_by_merging).tolist(), counted[0].tolist()


values = st.one_of(st.integers(0, 4).map(float), st.floats(-9, 9), st.just(np.nan))


@given(st.lists(st.tuples(values, values), min_size=1, max_size=150))
def test_both_counts_equal_brute_force(rows):
    x, y = np.array(rows).T
    assert kernel_sums(x, y) == (brute_sums(x, y),) * 2


@pytest.mark.parametrize("n", [2, 3, 67, *(2**k + e for k in (4, 5, 6, 7, 10) for e in (-1, 0, 1))])
@pytest.mark.parametrize("decimals", [0, 2, 15])
def test_counts_at_the_sizes_where_structures_change(n, decimals, rng):
    x, y = rng.normal(size=(2, n)).round(decimals)
    assert kernel_sums(x, y) == (brute_sums(x, y),) * 2


@pytest.mark.parametrize("n", [8192, 8193, 131_072, 131_073, 2**21 + 1])
@pytest.mark.parametrize("decimals", [2, 15])
@pytest.mark.sweep
def test_large_samples_against_scipy(n, decimals, rng):
    x, y = rng.normal(size=(2, n)).cumsum(axis=0).round(decimals)
    merged, counted = kernel_sums(x, y)
    assert merged == counted
    assert fc.kendall_tau(x, y) == approx(stats.kendalltau(x, y).statistic, rel=1e-14)


def spoiled(x, kind, rng):
    changes = {
        "plain": lambda: x,
        "fine": lambda: x.round(2),
        "coarse": lambda: x.round(1),
        "ticks": lambda: (20 * x).round(),
        "scale": lambda: x.round(),
        "zeros": lambda: np.where(rng.random(len(x)) < 0.2, 0, x),
        "capped": lambda: np.minimum(x, -0.5),
        "floored": lambda: np.maximum(x, 0.3),
    }
    return changes[kind]()


KINDS_OF_TIES = ["plain", "fine", "coarse", "ticks", "scale", "zeros", "capped", "floored"]


@pytest.mark.parametrize("kind", KINDS_OF_TIES)
@pytest.mark.parametrize("missing", [(0, 0), (0.1, 0), (0, 0.1), (0.4, 0.3)])
@pytest.mark.sweep
def test_every_kind_of_tie_and_gap_against_brute_force(kind, missing, rng):
    for other in KINDS_OF_TIES:
        n = int(rng.integers(400, 700))
        x, y = rng.normal(size=(2, n)).cumsum(axis=0)
        x, y, weights = spoiled(x, kind, rng), spoiled(y, other, rng), 0.99 ** np.arange(n)
        x[rng.random(n) < missing[0]] = y[rng.random(n) < missing[1]] = np.nan
        assert kernel_sums(x, y) == (brute_sums(x, y),) * 2
        weighted = fc.kendall_tau(x, y, weights=weights, nan_policy="omit")
        assert weighted == approx(brute_tau(x, y, weights=weights), rel=1e-12, abs=1e-14)


@pytest.mark.parametrize("n", [2**15 - 1, 2**15])
@pytest.mark.parametrize("decimals", [0, 3])
def test_ties_where_ranks_outgrow_16_bits(n, decimals, rng):
    x = rng.normal(size=(n, 3)).cumsum(axis=1).round(decimals)
    x[:50, 0] = x[30:90, 2] = np.nan
    x = np.column_stack([x, x.clip(max=-1)])
    expected = pd.DataFrame(x).corr("kendall")
    np.testing.assert_allclose(fc.kendall_tau_matrix(x, nan_policy="omit"), expected, rtol=1e-13)


@pytest.mark.parametrize("n", [7, 8, 9, 64, 65, 512, 513, 4097, 40_000])
def test_whole_weights_count_as_repeated_rows(n, rng):
    x, y = rng.normal(size=(2, n)).cumsum(axis=0).round(2)
    weights = rng.integers(1, 4, n)
    expected = stats.kendalltau(x.repeat(weights), y.repeat(weights)).statistic
    assert fc.kendall_tau(x, y, weights=weights) == approx(expected, rel=1e-12)


def test_exact_past_2_to_the_32_pairs():
    # Rotating 0..n-1 by k makes exactly k (n - k) pairs discordant.
    n, k = 4_500_000, 1_234_567
    pairs = n * (n - 1) // 2
    expected = [pairs, pairs, pairs, pairs - 2 * k * (n - k)]
    assert kernel_sums(np.arange(n), np.roll(np.arange(n), k)) == (expected, expected)


@pytest.mark.parametrize("variant", ["a", "b"])
@pytest.mark.parametrize("weighted", [False, True])
def test_options_against_brute_force(variant, weighted, rng):
    x = rng.normal(size=(300, 4)).cumsum(axis=1)
    x[:, :2] = x[:, :2].round()
    x[:, 1:3][rng.random((300, 2)) < 0.2] = np.nan
    weights = rng.exponential(size=300) * (rng.random(300) < 0.9) if weighted else None
    options = {"variant": variant, "weights": weights, "nan_policy": "omit"}
    matrix = fc.kendall_tau_matrix(x, **options)
    for i, j in itertools.permutations(range(4), 2):
        expected = brute_tau(x[:, i], x[:, j], variant, weights)
        assert matrix[i, j] == approx(expected, abs=1e-13)
        assert fc.kendall_tau(x[:, i], x[:, j], **options) == approx(expected, abs=1e-13)
    assert matrix.diagonal().tolist() == [1] * 4


def test_a_dominant_weight_does_not_cancel_the_others(rng):
    x, y = rng.normal(size=(2, 50)).round(1)
    weights = np.r_[1e18, np.ones(49)]
    assert fc.kendall_tau(x, y, weights=weights) == approx(brute_tau(x, y, "b", weights), abs=1e-14)


def test_ties_in_any_row_order():
    for rows in itertools.permutations([(1, 1), (1, 2), (2, 2), (2, 3), (3, 3)]):
        assert fc.kendall_tau(*zip(*rows, strict=True)) == 0.75
        assert fc.kendall_tau_matrix(rows)[0, 1] == 0.75


def test_matrix_against_pandas(rng):
    frame = pd.DataFrame(rng.normal(size=(40_000, 9)).round(3), columns=list("abcdefghi"))
    pd.testing.assert_frame_equal(fc.kendall_tau_matrix(frame), frame.corr("kendall"), atol=1e-15)


def test_published_value(published_data):
    dax = published_data("daxreturns.csv")
    assert fc.kendall_tau_matrix(dax).iloc[0, 1] == approx(0.4035405, abs=1e-7)


@pytest.mark.parametrize(
    ("x", "y", "options", "message"),
    [
        ([1, 2, 3], [1, 2], {}, "same length"),
        ([1], [1], {}, "x has 1 usable"),
        ([], [], {}, "x has 0 usable"),
        ([1, 2], [5, 5], {}, "y is constant"),
        ([1, np.nan, 3], [1, 2, 3], {}, "x has 1 missing.*row 1.*nan_policy='omit'"),
        ([1, 2, None, None], [None, None, 1, 2], {"nan_policy": "omit"}, "x and y have no tau"),
        ([1, 1, 2], [1, 2, None], {"nan_policy": "omit"}, "x and y have no tau"),
        ([[1, 2], [3, 4]], [1, 2], {}, "one-dimensional"),
        ([1, 2], [1, 2], {"variant": "c"}, "variant must be one of 'b', 'a'"),
        ([1, 2], [1, 2], {"nan_policy": "skip"}, "nan_policy must be"),
        ([1, 2], [1, 2], {"weights": [1, -1]}, r"weights\[1\] is -1"),
        ([1, 2], [1, 2], {"weights": [1, np.nan]}, r"weights\[1\] is NaN"),
        ([1, 2], [1, 2], {"weights": [0, 0]}, "all zero"),
        ([1, 2], [1, 2], {"weights": [1]}, "each of 2 rows"),
        ([1, 1, 2], [1, 2, 3], {"weights": [1, 1, 0]}, "x is constant"),
    ],
)
def test_bad_input(x, y, options, message):
    with pytest.raises(ValueError, match=message):
        fc.kendall_tau(x, y, **options)


@pytest.mark.parametrize("kept", [slice(None, 700), slice(-700, None), slice(None, None, 7)])
def test_counts_where_gaps_leave_few_of_the_ranks(kept, rng):
    full, order = np.arange(5000.0), rng.permutation(5000)
    sparse = np.full(5000, np.nan)
    sparse[kept] = rng.normal(size=len(sparse[kept]))
    for x, y in itertools.permutations([full[order], sparse[order]]):
        assert kernel_sums(x, y) == (brute_sums(x, y),) * 2
