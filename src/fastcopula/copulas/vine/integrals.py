"""What a vine has no formula for, from fixed quasi-random points."""

from functools import partial
from typing import Any

import numpy as np

from fastcopula._numerics import signed, sobol
from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import run
from fastcopula.copulas.constructions.pair_copula import within_range
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.rectangles import thinnest_layer, widths
from fastcopula.copulas.vine.recursion import HFunctionRecursion

_BUDGET = 3e7  # points times edges, for each shift of the points
_SAMPLE = 1 << 18


def box_probability(
    vine: Copula,
    recursion: HFunctionRecursion,
    lower: Floats,
    upper: Floats,
    tol: float,
    spread: float,
) -> tuple[float, float]:
    """Draw each variable within its limits, and weigh the row by the chance of that.

    The integrand is smooth, and as small as the box's probability, however far in a tail that is.
    `spread` is as in `thinnest_layer`.
    """

    width = float(widths(lower, upper).min())

    def weights_at(points: Floats) -> Floats:
        n, weights, columns = points.shape[1], np.ones(points.shape[1]), iter(points)

        def choose(j: int, cdf: Any) -> Floats:
            low, high = (
                np.full(n, end) if end in (ZERO, ONE) else within_range(cdf(np.full(n, end)))
                for end in (lower[j], upper[j])
            )
            weights[:] *= widths(low, high)
            return signed.between(low, high, next(columns))

        for _ in recursion.draw(choose):
            pass
        return weights / width

    def add_sums(points: sobol.Bits, shifts: sobol.Bits, sums: Floats) -> None:
        def add(rows: slice) -> None:
            sobol.sum_shifted(weights_at, points, shifts[rows], sums[rows])

        step = max(3072 // points.shape[1], 1)
        groups = [slice(first, first + step) for first in range(0, len(shifts), step)]
        run(add, groups, work=0 if vine._calls_python else np.inf)

    most, layer = _BUDGET / vine._row_cost / vine.dim, thinnest_layer(lower, upper, spread)
    value, error = sobol.weighted_mean(add_sums, vine.dim, tol / width, most, layer=layer)
    return value * width, error * width


def even_sample(
    vine: Copula, recursion: HFunctionRecursion, variables: list[int], log_tail: float = 0.0
) -> Floats:
    """Return signed values of some variables from Sobol points. They may be far (see far.pxd).

    With a `log_tail`, the first variable is within e^-|log_tail| of 0, or of 1 if that is negative.
    """
    source, parts = sobol.engine(vine.dim), list[Floats]()
    while len(parts) * 4096 < _SAMPLE / (32 if vine._calls_python else 1):
        w = source.random(4096) + 2.0**-33
        if log_tail:
            size = abs(log_tail) - np.log(w[:, variables[0]])
            w[:, variables[0]] = np.copysign(np.where(size > 700, size, np.exp(-size)), log_tail)
        drawn = dict(recursion.draw(partial(_column, w)))
        parts.append(np.column_stack([drawn[j] for j in variables]))
    return np.concatenate(parts)


def _column(w: Floats, j: int, _: Any) -> Floats:
    return w[:, j].copy()
