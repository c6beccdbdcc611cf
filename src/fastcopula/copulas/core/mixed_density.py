"""A copula's density in some variables, times its probability in the others."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fastcopula._numerics import signed, sobol
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.conditioning import arrange, head_of, limits
from fastcopula.copulas.core.contract import AnyCopula
from fastcopula.copulas.core.rectangles import widths


def log_density_with_boxes(
    copula: AnyCopula, lower: Floats, upper: Floats, boxed: list[int]
) -> Floats:
    """The density in the other variables, times the chance that the boxed lie in their boxes."""
    try:
        ordered, order = arrange(copula, sorted(set(range(copula.dim)) - set(boxed)), boxed)
    except ValueError:
        return np.array(
            [_log_integral(copula, *box, boxed) for box in zip(lower, upper, strict=True)]
        )
    lower, upper, known = lower.take(order, 1), upper.take(order, 1), copula.dim - len(boxed)
    before = upper[:, :known].copy()
    logs = head_of(ordered, known)._logpdf(before) if known > 1 else np.zeros(len(upper))
    if len(boxed) == 1:
        chance = widths(*(limits(ordered, before, ends[:, -1]) for ends in (lower, upper)))
    else:
        chance = np.array([_chance(ordered, *box, known) for box in zip(lower, upper, strict=True)])
    with np.errstate(divide="ignore"):
        total: Floats = logs + np.log(chance)
    return total


def _log_integral(copula: AnyCopula, lower: Floats, upper: Floats, boxed: list[int]) -> float:
    """Return the log of the density's integral over one box, without conditioning."""

    def logs_at(points: Floats) -> Floats:
        u = np.tile(upper, (points.shape[1], 1))
        # A smooth step crowds the points toward the ends, where a density may peak.
        u[:, boxed] = signed.between(lower[boxed], upper[boxed], (points**2 * (3 - 2 * points)).T)
        logs: Floats = copula._logpdf(u) + np.log(6 * points * (1 - points)).sum(axis=0)
        return logs

    top = logs_at(np.tile(np.linspace(0.01, 0.99, 50), (len(boxed), 1))).max()
    if top == -np.inf:
        return -np.inf
    mean = _mean(lambda points: np.exp(logs_at(points) - top), len(boxed), 1e-6)
    return float(top + np.log(mean) + np.log(widths(lower, upper)[boxed]).sum())


def _mean(function: Callable[[Floats], Floats], dim: int, tolerance: float) -> float:
    """Return the mean over the unit cube of a function of (dim, n) points."""
    add_sums = partial(sobol.sum_shifted, function)
    return sobol.weighted_mean(add_sums, dim, tolerance, most=1 << 14)[0]


def _chance(ordered: AnyCopula, lower: Floats, upper: Floats, known: int) -> float:
    """Draw each boxed variable within its interval, and weigh the row by the chance of that."""

    def weights_at(points: Floats) -> Floats:
        n = points.shape[1]
        x, weights = np.tile(upper[:known], (n, 1)), np.ones(n)
        for k in range(known, ordered.dim):
            low, high = (limits(ordered, x, np.full(n, ends[k])) for ends in (lower, upper))
            weights *= widths(low, high)
            if k + 1 < ordered.dim:
                w = np.column_stack([x, signed.between(low, high, points[k - known])])
                x = np.column_stack(
                    [x, head_of(ordered, k + 1)._inverse_rosenblatt_given(w, k)[:, -1]]
                )
        return weights

    dim = ordered.dim - known - 1
    return _mean(weights_at, dim, 1e-5 * weights_at(np.full((dim, 1), 0.5))[0])
