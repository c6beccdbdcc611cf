import math

import numpy as np
import pytest

from fastcopula.portfolio.weighted_sums import sums_by_band, sums_of, total


def assert_sums(sums, columns, weights):
    z, w = columns - sums.centre, weights[:, None]
    expected = [[math.fsum(x) for x in terms.T] for terms in (w * z, w * w * z, (w * z) ** 2)]
    np.testing.assert_allclose(sums.moments, expected, rtol=1e-13, atol=1e-11)
    np.testing.assert_allclose([sums.weight, sums.square], [w.sum(), (w * w).sum()], rtol=1e-14)


@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize("n", [0, 1, 128, 3001])
@pytest.mark.parametrize("band", [(2, 5), (3, 3), (2.5, 9), (-np.inf, 4), (-np.inf, np.inf)])
def test_a_band_splits_rows_as_masks_do(band, n, is_weighted):
    rng, (low, high) = np.random.default_rng(n), band
    columns = np.column_stack([rng.integers(8, size=n), 1e9 + rng.normal(size=(n, 130))])
    weights, losses = rng.random(n) if is_weighted else np.ones(n), columns[:, 0]
    found, inside = sums_by_band(columns, weights if is_weighted else None, low, high)
    masks = (losses == low) & (low < high), losses == high, losses > high
    for sums, mask in zip(found, masks, strict=True):
        assert_sums(sums, columns[mask], weights[mask])
    np.testing.assert_array_equal(inside, np.flatnonzero((low < losses) & (losses < high)))


def test_parts_add_up_to_the_whole_and_keep_a_small_spread():
    rng = np.random.default_rng(1)
    values, weights = (1e9 + rng.normal(size=2000))[::2], rng.random(2000)[::2]
    parts = [sums_of(values[k], weights[k]) for k in np.split(np.arange(1000), [1, 129, 700])]
    for sums in total(parts), sums_of(values, weights):
        assert_sums(sums, values[:, None], weights)
