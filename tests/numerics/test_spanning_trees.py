import numpy as np
import pytest

from fastcopula._numerics import spanning_trees


@pytest.mark.parametrize("decimals", [1, 15])
@pytest.mark.parametrize("dim", [3, 10, 30])
def test_a_small_tree_is_as_heavy_as_scipys(dim, decimals, rng, monkeypatch):
    def weight():
        pairs = spanning_trees.span("regular", strengths, np.zeros(dim, bool))
        assert len(pairs) == dim - 1
        return sorted(strengths[pair] for pair in pairs)

    strengths = np.triu(rng.random((dim, dim)).round(decimals), 1)
    strengths += strengths.T
    ours = weight()
    monkeypatch.setattr(spanning_trees, "_FEW_NODES", 0)
    assert ours == weight()
