"""Derivatives of a user's function by Taylor series."""

import mpmath as mp
import numpy as np
import pytest

from fastcopula._numerics.callables import Function


@pytest.mark.parametrize(
    "name",
    [
        "exp",
        "expm1",
        "log",
        "log1p",
        "log10",
        "sqrt",
        "sin",
        "cos",
        "tan",
        "sinh",
        "cosh",
        "tanh",
        "arcsin",
        "arccos",
        "arctan",
        "arcsinh",
    ],
)
def test_series_of_the_elementary_functions(name):
    function = Function(lambda x: getattr(np, name)(x * x / (1 + x)) * 2**x, name)
    theirs = getattr(mp, name.replace("arc", "a"))
    with mp.workdps(40):
        expected = mp.taylor(lambda x: theirs(x * x / (1 + x)) * 2**x, 0.7, 5)
    assert function.is_exact
    actual = function.expand(np.array([0.7]), np.ones(1), 5)[:, 0]
    np.testing.assert_allclose(actual, list(map(float, expected)), rtol=1e-10)
