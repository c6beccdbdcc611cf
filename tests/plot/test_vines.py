import numpy as np
import pytest

import fastcopula as fc
from fastcopula import plot
from tests.support import approx


def test_the_trees_of_a_vine():
    copula = fc.Vine.c(
        [1, 0, 2, 3], [[fc.Clayton(2).reflect([0]), fc.Gumbel(4), fc.Independence()]]
    )
    [ax] = plot.vine(copula, names=list("abcd"))
    places = {text.get_text(): text.get_position() for text in ax.texts}
    assert set(places) == {*"abcd", "Clayton*\n-0.50", "Gumbel\n0.75"}
    assert places["Gumbel\n0.75"] == approx(np.mean([places["b"], places["c"]], axis=0))
    second = plot.vine(fc.fit(fc.Vine, copula.sample(500, rng=1)), trees=2)[1]
    assert {"0,1", "1,2"} <= {text.get_text() for text in second.texts}
    with pytest.raises(TypeError, match="must be a Vine"):
        plot.vine(fc.Joe(2))
