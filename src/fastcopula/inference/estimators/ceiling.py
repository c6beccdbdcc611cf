"""A quick bound on how high a pair's likelihood of cells can rise, to drop a losing family."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.intervals.pairwise import StackedPairs

_STEP = 1e-4
_MARGIN = 4  # times the gain that the quadratic foretells


def ceiling(
    build: Callable[[Sequence[float]], Copula],
    start: Floats,
    bounds: Sequence[tuple[float, float]],
    rows: StackedPairs,
) -> float:
    """Return a generous guess at the peak, from one more pass than there are parameters.

    The sum of the rows' squared slopes stands for the curvature. It is close to that wherever the
    family is good enough to win.
    """
    x = start.tolist()
    steps = [_STEP if a + _STEP < high else -_STEP for a, (_, high) in zip(x, bounds, strict=True)]
    here, beside = rows.logs(build(x)._simplified), np.empty((len(x), len(rows.weights)))
    for k, step in enumerate(steps):
        beside[k] = rows.logs(build([*x[:k], x[k] + step, *x[k + 1 :]])._simplified)
    sums = np.empty((len(x) + 1, len(x) + 1))
    kernels.intervals.slope_sums(here, beside, rows.weights, sums)
    if not np.isfinite(sums).all():
        return math.inf
    # In units of the steps, the first row holds the slopes and the others the curvatures.
    room = [
        sorted((end - a) / h for end in ends) for a, h, ends in zip(x, steps, bounds, strict=True)
    ]
    gain = _best_gain(sums[0, 1:].tolist(), sums[1:, 1:].tolist(), room)
    return float(sums[0, 0]) + _MARGIN * gain + 0.1


def _best_gain(slopes: list[float], bends: list[list[float]], room: list[list[float]]) -> float:
    """Return the greatest value of g's - s'Bs / 2 within a box, by one coordinate after another."""
    moves, gain = [0.0] * len(slopes), 0.0
    for _ in range(100):
        before = gain
        for k, (row, (low, high)) in enumerate(zip(bends, room, strict=True)):
            slope = slopes[k] - sum(b * move for b, move in zip(row, moves, strict=True))
            step = min(max(moves[k] + slope / (row[k] or math.inf), low), high) - moves[k]
            moves[k] += step
            gain += step * (slope - row[k] * step / 2)
        if gain - before <= 1e-3 * gain:
            break
    return gain
