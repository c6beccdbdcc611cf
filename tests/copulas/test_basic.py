"""The bounds of Frechet and Hoeffding."""

import numpy as np
import pytest

import fastcopula as fc


def test_the_bounds(rng):
    u = rng.random((50, 2))
    np.testing.assert_array_equal(fc.Comonotone().cdf(u), u.min(axis=1))
    np.testing.assert_allclose(
        fc.Countermonotone().cdf(u), np.maximum(u.sum(axis=1) - 1, 0), atol=2e-16
    )
    assert fc.Comonotone().reflect([1]) == fc.Countermonotone()
    assert fc.Comonotone(dim=3).reflect([1]).tail_dependence(0, 2) == (1, 1)
    assert fc.Countermonotone().kendall_distribution(0) == 1
    with pytest.raises(ValueError, match="2 variables only"):
        fc.Countermonotone(dim=3)
