"""Solving one equation for each row."""

from collections.abc import Callable

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.quadrature import Rows
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats


def solve(function: Callable[[Rows, Floats], Floats], start: Floats, reach: float) -> Floats:
    """The least x in [-reach, reach] at which the rising function(rows, x) reaches zero.

    The function should be about as curved as the log of a probability.
    """
    x = np.array(start, dtype=float)
    searches, rows = kernels.roots.Searches(x, -reach, reach), np.arange(len(x))
    for _ in range(kernels.roots.STEP_LIMIT):
        if not len(rows):
            break
        rows = rows[: searches.advance(rows, np.ascontiguousarray(function(rows, x[rows])))]
    return x


def solve_for_probability(function: Callable[[Rows, Floats], Floats], start: Floats) -> Floats:
    """Return the least signed probability at which the rising function(rows, u) reaches zero."""
    z = solve(lambda rows, z: function(rows, signed.from_logit(z)), signed.logit(start), 745.0)
    return signed.from_logit(z)
