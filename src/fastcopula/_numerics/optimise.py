"""Maximising a likelihood with few evaluations and exact bounds.

Near its peak a likelihood is almost a quadratic. Trusting that halves the evaluations that SciPy's
general methods make, each of which is a pass over the data.
"""

import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from fastcopula._runtime.checks import Floats

_STEP = 1e-4


class ScalarMaximum(NamedTuple):
    x: float
    value: float
    converged: bool


class OptimiseResult(NamedTuple):
    x: Floats
    value: float
    converged: bool


def maximise_scalar(
    function: Callable[[float], float],
    known: Mapping[float, float],
    bounds: tuple[float, float],
    tolerance: float,
    min_value: float = -math.inf,
) -> ScalarMaximum:
    """The peak of a function near the best of two or more `known` points.

    The search walks outward until it has a bracket, which parabolas then narrow. The function may
    be -inf to the left of some point. A maximum at a bound is returned exactly. The search gives up
    once the peak is plainly below `min_value`.
    """
    values, probe = dict(known), None
    for step in range(300):
        xs = sorted(values)
        k = max(range(len(xs)), key=lambda k: (values[xs[k]], k))
        if min_value > values[xs[k]] and _ceiling(xs, k, values) < min_value:
            break
        if 0 < k < len(xs) - 1:
            probe = _inner_probe(xs, k, values, tolerance, cautious=step > 8 and step % 2 == 1)
        else:
            probe = _outer_probe(xs, k, bounds, tolerance)
        if probe is None or probe in values:
            break
        values[probe] = function(probe)
    best = max(values, key=lambda x: (values[x], x in bounds))
    return ScalarMaximum(best, values[best], step < 299 and math.isfinite(values[best]))


def _ceiling(xs: list[float], k: int, values: Mapping[float, float]) -> float:
    """A generous guess at the peak: three times what the nearest parabola has left to gain."""
    if len(xs) < 3:
        return math.inf
    k = min(max(k, 1), len(xs) - 2)
    a, b, c = xs[k - 1 : k + 2]
    left, right = (values[b] - values[a]) / (b - a), (values[c] - values[b]) / (c - b)
    bend, best = (right - left) / (c - a), max(values[a], values[b], values[c])
    if not -math.inf < bend < 0:
        return math.inf
    top = values[b] - (left + bend * (b - a)) ** 2 / (4 * bend)
    return best + 3 * (top - best) + 0.1 * (best - min(values[a], values[c]))


def _outer_probe(
    xs: list[float], k: int, bounds: tuple[float, float], tolerance: float
) -> float | None:
    best = xs[k]
    inward = xs[1] - best if k == 0 else xs[-2] - best
    if best not in bounds:
        return min(max(best - 2 * inward, bounds[0]), bounds[1])
    # The peak is at the bound, unless the function rises on leaving it.
    return best + math.copysign(tolerance, inward) if abs(inward) > 2 * tolerance else None


def _inner_probe(
    xs: list[float], k: int, values: Mapping[float, float], tolerance: float, *, cautious: bool
) -> float | None:
    """The top of the parabola through the best point and the two nearest, or a golden section."""
    left, best, right = xs[k - 1 : k + 2]
    if right - left < 3 * tolerance:
        return None
    wide = max(left - best, right - best, key=abs)
    near = sorted(xs, key=lambda x: abs(x - best))[1:3]
    a, b = (x - best for x in near)
    slope_a, slope_b = ((values[x] - values[best]) / (x - best) for x in near)
    bend = (slope_a - slope_b) / (a - b)
    step = (a - slope_a / bend) / 2 if -math.inf < bend < 0 else math.nan
    if cautious or not left < best + step < right:
        return best + 0.382 * wide
    if abs(step) > tolerance:
        return best + step
    # A parabola misses the peak by about the product of its points' distances from it.
    return None if abs(a * b) < 4 * tolerance else best + math.copysign(tolerance**0.5 / 2, wide)


def derivatives(
    function: Callable[[Floats], float],
    x: Floats,
    steps: Floats,
    value: float,
    *,
    is_rough: bool = False,
) -> tuple[Floats, Floats]:
    """The gradient and the Hessian at x, where the function has `value`, to second order.

    A rough Hessian has its mixed derivatives to first order, from half as many values.
    """
    moves = np.diag(steps)
    ahead, behind = (np.array([function(x + sign * move) for move in moves]) for sign in (1, -1))
    with np.errstate(invalid="ignore"):
        bends = ahead + behind - 2 * value
        hessian = np.diag(bends)
        for i, j in itertools.combinations(range(len(x)), 2):
            mixed = function(x + moves[i] + moves[j]) - ahead[i] - ahead[j] + value
            if not is_rough:
                other = function(x - moves[i] - moves[j]) - behind[i] - behind[j] + value
                mixed = (mixed + other) / 2
            hessian[i, j] = hessian[j, i] = mixed
        return (ahead - behind) / (2 * steps), hessian / np.outer(steps, steps)


def maximise_newton(
    function: Callable[[Floats], float],
    start: Floats,
    bounds: Floats,
    tolerance: float = 1e-12,
    min_value: float = -math.inf,
    rough_steps: int = 0,
) -> OptimiseResult:
    """Newton's method within a box, until less than `tolerance` is left to gain.

    The coordinates should be scaled so that a step of 1 is large. The search gives up once the
    peak is plainly below `min_value`. Its first `rough_steps` take a rough Hessian.
    """
    (low, high), x, value = bounds.T, start, function(start)
    for count in range(100):
        is_rough = count < rough_steps
        centre = x.clip(low + _STEP, high - _STEP)
        there = value if (centre == x).all() else function(centre)
        gradient, hessian = derivatives(
            function, centre, np.full(len(x), _STEP), there, is_rough=is_rough
        )
        if not np.isfinite(hessian).all():
            break
        gradient += hessian @ (x - centre)
        step = _newton_step(gradient, hessian, x <= low, x >= high)
        gain = float(gradient @ step) / 2
        if gain <= tolerance:
            return OptimiseResult(x, value, True)
        if value + 3 * gain < min_value and np.abs(step).max() < 0.3:
            break
        wall = np.where(step > 0, high, low)
        reach = np.divide(wall - x, step, out=np.full(len(x), np.inf), where=step != 0)
        size = min(1.0, reach.min(), 1 / np.abs(step).max())
        for _ in range(30):
            trial = np.where(reach <= size, wall, x + size * step)
            if (found := function(trial)) > value - (1e-14 if size == reach.min() else 0):
                break
            size /= 3
        else:  # the peak is found to the rounding of the derivatives
            return OptimiseResult(x, value, gain < 1e-6)
        x, value, error = trial, found, abs(found - value - gain)
        if size == 1 and error < gain / 2 and value + gain < min_value:
            return OptimiseResult(x, value, False)
        # The quadratic foretold the gain so well that a next step could add nothing.
        if size == 1 and error**2 < tolerance * gain / 100:
            return OptimiseResult(x, value, True)
    return OptimiseResult(x, value, False)


def _newton_step(gradient: Floats, hessian: Floats, at_low: Any, at_high: Any) -> Floats:
    """Return a step that goes uphill even where the function is convex, and not past a bound."""

    def free_step(hessian: Floats, gradient: Floats) -> Floats:
        bends, axes = np.linalg.eigh(hessian)
        step: Floats = axes @ (gradient @ axes / np.maximum(np.abs(bends), 1e-7))
        return step

    if not (at_low | at_high).any():
        return free_step(hessian, gradient)
    step, is_free = gradient, np.ones(len(gradient), bool)
    for attempt in itertools.count():
        blocked = at_low & (step < 0) | at_high & (step > 0)
        if attempt and not blocked.any():
            break
        is_free &= ~blocked
        step = np.zeros(len(gradient))
        step[is_free] = free_step(hessian[is_free][:, is_free], gradient[is_free])
    return step


def minimise_bounded(
    loss: Callable[[Floats], Any],
    start: Floats,
    bounds: Any,
    *,
    has_gradient: bool,
    least_slope: float | None = None,
) -> OptimiseResult:
    """Minimise by SciPy's quasi-Newton method, for many coordinates or a function with kinks.

    With `has_gradient`, the loss comes with its gradient. The peak's value is minus the loss. The
    search stops once no slope is above `least_slope`, which by default is near their rounding.
    """
    from scipy.optimize import minimize

    jac: Any = has_gradient or "3-point"
    ftol, gtol, steps = (1e-14, 1e-7, 2000) if has_gradient else (1e-13, 1e-8, 300)
    options: Any = {"ftol": ftol, "gtol": least_slope or gtol, "maxiter": steps}
    options |= {"maxcor": 30} if least_slope else {}
    result = minimize(loss, start, method="L-BFGS-B", jac=jac, bounds=bounds, options=options)
    # The line search gives up at a minimum that it has found to rounding; the slope tells.
    low, high = (-np.inf, np.inf) if bounds is None else np.transpose(bounds)
    pull = np.clip(result.x - result.jac, low, high) - result.x
    return OptimiseResult(
        result.x,
        -result.fun,
        bool(result.success or np.abs(pull).max() < max(1e-4, 20 * (least_slope or 0))),
    )
