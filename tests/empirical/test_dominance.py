"""Counts of the rows below points, against sums of weights and brute force."""

import numpy as np
import pytest

from fastcopula.empirical.dominance import Orthants, at_own_rows
from fastcopula.empirical.ranking import rank_array


@pytest.mark.parametrize("decimals", [1, 15])
@pytest.mark.parametrize("n", [2, 63, 64, 65, 1023, 1024, 1025, 16_384, 300_000])
def test_counts_of_a_pair_at_the_sizes_where_the_tree_grows(n, decimals, rng):
    x = rng.normal(size=(n, 2)).round(decimals)
    ranking, points = rank_array(x), np.r_[rng.normal(size=(20, 2)), [[-9, 9], [9, 9]]]
    limits = np.array([np.searchsorted(np.sort(x[:, j]), points[:, j]) for j in range(2)])
    expected = [(x < point).all(axis=1).mean() for point in points]
    assert Orthants(ranking, limits).shares().tolist() == expected
    for strictly in True, False:
        own = at_own_rows(ranking, strictly=strictly)
        np.testing.assert_array_equal(own.shares(), own.shares(np.ones(n)))
