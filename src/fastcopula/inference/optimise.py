"""Maximising a likelihood in one parameter, with few evaluations and exact bounds."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple


class Maximum(NamedTuple):
    x: float
    value: float
    converged: bool


def maximise(
    function: Callable[[float], float],
    known: Mapping[float, float],
    bounds: tuple[float, float],
    tolerance: float,
) -> Maximum:
    """The peak of a function near the best of two or more `known` points.

    The search walks outward until it has a bracket, which Brent's method then narrows. The
    function may be -inf to the left of some point. A maximum at a bound is returned exactly.
    """
    from scipy.optimize import minimize_scalar

    values = dict(known)

    def value_at(x: float) -> float:
        if x not in values:
            values[x] = function(x)
        return values[x]

    while True:
        xs = sorted(values)
        k = max(range(len(xs)), key=lambda k: (values[xs[k]], k))
        probe = _next_probe(xs, k, values, bounds, tolerance)
        if probe is None:
            break
        value_at(probe)

    converged = True
    if 0 < k < len(xs) - 1 and all(-math.inf < values[xs[k + s]] < values[xs[k]] for s in (-1, 1)):
        # Brent's tolerance is relative, so move the bracket away from zero.
        shift = 10 - xs[k]
        exact = {x + shift: x for x in xs}
        converged = minimize_scalar(
            lambda y: -value_at(exact.get(y, y - shift)),
            bracket=(xs[k - 1] + shift, xs[k] + shift, xs[k + 1] + shift),
            method="brent",
            options={"xtol": tolerance / 10},
        ).success
    best = max(values, key=lambda x: (values[x], x in bounds))
    return Maximum(best, values[best], bool(converged) and math.isfinite(values[best]))


def _next_probe(
    xs: list[float],
    k: int,
    values: Mapping[float, float],
    bounds: tuple[float, float],
    tolerance: float,
) -> float | None:
    """Where to look next for a finite bracket around the best point so far, xs[k]."""
    best = xs[k]
    if k in (0, len(xs) - 1):
        inward = xs[1] - best if k == 0 else xs[-2] - best
        if best not in bounds:
            return min(max(best - 2 * inward, bounds[0]), bounds[1])
        # The peak is at the bound, unless the function rises on leaving it.
        return best + math.copysign(tolerance, inward) if abs(inward) > 2 * tolerance else None
    if values[xs[k - 1]] == -math.inf and best - xs[k - 1] > tolerance:
        return (xs[k - 1] + best) / 2
    return None
