"""Maximising a likelihood of many parameters from each row's term, and the errors at its peak.

The sum of the outer products of the rows' slopes is close to the curvature (Berndt, Hall, Hall and
Hausman, 1974), and takes no more passes than the gradient. Quasi-Newton updates do the rest.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fastcopula._numerics.optimise import OptimiseResult, derivatives, minimise_bounded
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import checkpoint

# From the coordinates to each row's log-likelihood, which is -inf outside their range.
Terms: TypeAlias = Callable[[Floats], Floats]

_STEP = 1e-5
_TOLERANCE = 1e-6  # of the log-likelihood that is left to gain
_LARGEST_HESSIAN = 40  # parameters, past which the outer products stand in for it


def _slopes(terms: Terms, x: Floats) -> Floats:
    """Return each row's slope in each coordinate. One that is against a bound gets zeros."""
    slopes = []
    for step in np.diag(_STEP * np.maximum(np.abs(x), 1)):
        checkpoint()
        with np.errstate(invalid="ignore"):
            slope = (terms(x + step) - terms(x - step)) / (2 * step.sum())
        slopes.append(slope if np.isfinite(slope).all() else np.zeros(len(slope)))
    return np.array(slopes).reshape(len(x), -1)


def _inverse(matrix: Floats) -> Floats:
    """Invert a curvature within the directions that the likelihood depends on."""
    scales = 1 / np.sqrt(np.where(matrix.diagonal() > 0, matrix.diagonal(), np.inf))
    sizes, axes = np.linalg.eigh(matrix * np.outer(scales, scales))
    axes = axes[:, sizes > 1e-8] * scales[:, None]
    inverse: Floats = axes / sizes[sizes > 1e-8] @ axes.T
    return inverse


def maximise_by_scores(terms: Terms, start: Floats, weights: Floats) -> OptimiseResult:
    """Return the peak of the weighted sum of the terms, from a start that is near it."""
    x, value = start, float(terms(start) @ weights)
    if not len(x):
        return OptimiseResult(x, value, True)
    slopes = _slopes(terms, x)
    gradient, inverse = slopes @ weights, _inverse(slopes * weights @ slopes.T)
    for _ in range(200):
        step = inverse @ gradient
        if (gain := float(gradient @ step) / 2) < _TOLERANCE:
            return OptimiseResult(x, value, True)
        for _ in range(30):
            if (found := float(terms(x + step) @ weights)) > value:
                break
            step /= 3
        else:  # the peak is found to the rounding of the slopes
            return OptimiseResult(x, value, gain < 1e-3)
        x, value, before, was_free = x + step, found, gradient, slopes.any(axis=1)
        slopes = _slopes(terms, x)
        gradient = slopes @ weights
        if (slopes.any(axis=1) != was_free).any():
            inverse = _inverse(slopes * weights @ slopes.T)
        elif (bend := (before - gradient) @ step) > 0:
            turn = np.eye(len(x)) - np.outer(step, before - gradient) / bend
            inverse = turn @ inverse @ turn.T + np.outer(step, step) / bend
    return OptimiseResult(x, value, False)


class Slopes(NamedTuple):
    """The mean log-likelihood of the rows, its gradient, and the mean squares of their slopes."""

    value: float
    gradient: Floats
    squares: Floats


def steps_within(x: Floats, bounds: Floats) -> Floats:
    """Return a small step for each coordinate, which stays within its range."""
    (low, high), rooms = bounds.T, np.abs(bounds - x[:, None]).min(axis=1)
    sizes = _STEP * np.minimum(np.maximum(np.abs(x), 1), np.maximum(10 * rooms, 0.01))
    steps: Floats = np.where(x - low > high - x, -sizes, sizes)
    return steps


@np.errstate(invalid="ignore")
def slopes_within(terms: Terms, x: Floats, bounds: Floats, weights: Floats | None) -> Slopes:
    """Return the slopes by finite differences, which are central where there is room."""
    here, slopes = terms(x), []
    for move in np.diag(steps_within(x, bounds)):
        checkpoint()
        is_central = ((bounds[:, 0] <= x - move) & (x - move <= bounds[:, 1])).all()
        slope = (terms(x + move) - (terms(x - move) if is_central else here)) / move.sum()
        slopes.append(slope / (1 + is_central) if np.isfinite(slope).all() else np.zeros(len(here)))
    matrix = np.array(slopes).reshape(len(x), len(here))
    mean, *others = (np.average(each, -1, weights) for each in (here, matrix, np.square(matrix)))
    return Slopes(float(mean), *others)


def maximise_within(
    slopes: Callable[[Floats], Slopes], start: Floats, bounds: Floats, n: int
) -> OptimiseResult:
    """Return the peak of the mean log-likelihood of n rows within a box.

    A quasi-Newton search runs in units of each coordinate's own information. It starts again from
    its end while that gains, since the information can change much on the way.
    """
    x, first, converged = start, slopes(start), True
    for _ in range(4 if len(x) and math.isfinite(first.value) else 0):
        units = np.minimum(1 / np.sqrt(first.squares + 1e-300), 10 * np.maximum(np.abs(x), 1))

        def loss(
            z: Floats, units: Floats = units, floor: float = first.value - 1
        ) -> tuple[float, Floats]:
            value, gradient, _ = slopes((z * units).clip(*bounds.T))
            return (-value, -gradient * units) if value > -math.inf else (-floor, 0 * z)

        ends = bounds / units[:, None]
        z, value, converged = minimise_bounded(
            loss, x / units, ends, has_gradient=True, least_slope=1e-3 / math.sqrt(n)
        )
        inside = (z * units).clip(*bounds.T)
        x = np.where(z <= ends[:, 0], bounds[:, 0], np.where(z >= ends[:, 1], bounds[:, 1], inside))
        gain, first = value - first.value, slopes(x)
        if n * gain < 1e-3:
            break
    return OptimiseResult(x, float(first.value), converged)


def covariance_at_peak(terms: Terms, x: Floats, weights: Floats, *, is_composite: bool) -> Floats:
    """Return a square root of the estimate's covariance, with a column for each direction.

    It is the inverse curvature, or the sandwich for a composite likelihood or unequal weights.
    """
    if not len(x):
        return np.empty((0, 0))
    slopes = _slopes(terms, x)
    curvature = slopes * weights @ slopes.T
    if is_composite or len(x) <= _LARGEST_HESSIAN:
        # Along these directions the outer products have the identity for their matrix.
        basis = square_root(_inverse(curvature))

        def total(z: Floats) -> float:
            checkpoint()
            return float(terms(x + basis @ z) @ weights)

        origin = np.zeros(basis.shape[1])
        hessian = -derivatives(total, origin, origin + 0.05, total(origin))[1]
        is_sound = np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian).min(initial=1) > 1e-3
        inverse = basis @ np.linalg.inv(hessian) @ basis.T if is_sound else basis @ basis.T
    else:
        inverse = _inverse(curvature)
    if is_composite or (weights != 1).any():
        inverse = inverse @ (slopes * weights**2 @ slopes.T) @ inverse
    return square_root(inverse)


def square_root(covariance: Floats) -> Floats:
    """Return a factor of a covariance, with a column for each direction that has any variance."""
    scales = np.sqrt(covariance.diagonal().clip(1e-300))
    sizes, axes = np.linalg.eigh(covariance / np.outer(scales, scales))
    is_kept = sizes > 1e-12 * sizes[-1]
    root: Floats = scales[:, None] * axes[:, is_kept] * np.sqrt(sizes[is_kept])
    return root


@np.errstate(invalid="ignore")
def delta_method(
    reported: Callable[[Floats], dict[Any, Floats]], x: Floats, root: Floats
) -> dict[Any, Floats]:
    """Return the errors of the reported values, given a square root of the covariance of x.

    A number that does not move, since it lies against a bound, has NaN.
    """
    centre = reported(x)
    variances = {key: np.zeros(value.shape) for key, value in centre.items()}
    for direction in root.T:
        size = 1e-7 / np.abs(direction / np.maximum(np.abs(x), 1)).max()
        try:
            moved = reported(x + size * direction)
        except ValueError:  # beside a bound
            moved = reported(x - size * direction)
        for key, value in centre.items():
            variances[key] += np.square((moved[key] - value) / size)
    return {key: np.sqrt(v if v.any() or v.ndim else np.nan) for key, v in variances.items()}
