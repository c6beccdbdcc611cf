"""From a user's checked points, which may lie on the faces of the cube, to a copula's hooks."""

import math
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from fastcopula._numerics import signed
from fastcopula._runtime.arrays import Points, as_points, check_all
from fastcopula._runtime.by_name import Names
from fastcopula._runtime.checks import Floats, as_integer, as_real
from fastcopula._runtime.labels import check_row_order
from fastcopula._runtime.variables import as_variable
from fastcopula._runtime.warning import warn
from fastcopula.copulas.core.batches import map_rows, run_in_chunks
from fastcopula.copulas.core.contract import TOLERANCE, AnyCopula
from fastcopula.copulas.core.rectangles import widths

MAX_DIM = 10**8
_LEAST_NORMAL = 1e-307


def as_dim(dim: int) -> int:
    return as_integer(dim, "dim", low=2, high=MAX_DIM)


def dim_argument(dim: int) -> dict[str, int]:
    """Return a constructor's keyword for the dimension, which a pair leaves out."""
    return {} if dim == 2 else {"dim": dim}


class Tolerance(NamedTuple):
    """The errors that a probability must keep within. One that is not asked for is infinite."""

    absolute: float
    relative: float = math.inf


def as_tolerance(tol: float, rtol: float | None) -> Tolerance:
    """Check a user's tolerances. A relative one takes the place of the default absolute one."""
    absolute = TOLERANCE if tol is TOLERANCE else as_real(tol, "tol", low=1e-15, high=1)
    if rtol is None:
        return Tolerance(absolute)
    relative = as_real(rtol, "rtol", low=1e-15, high=1)
    return Tolerance(math.inf if tol is TOLERANCE else absolute, relative)


def check_corners(lower: Points, upper: Points, names: Names) -> tuple[Floats, Floats]:
    """Return the lower and upper corners row by row, or refuse them if they are out of order."""
    if not (lower.single or upper.single or len(lower.values) == len(upper.values)):
        raise ValueError(f"lower has {len(lower.values)} rows, but upper has {len(upper.values)}")
    check_row_order(lower.index, upper.index, "lower and upper")
    low, high = np.broadcast_arrays(lower.values, upper.values)
    if (is_empty := low > high).any():
        j = int(np.argmax(is_empty) % low.shape[1])
        label = names[j] if names else j
        rule = f"it must not exceed upper, or the box is empty in variable {label!r}"
        check_all(~is_empty, low, "lower", rule)
    return low, high


def probabilities(
    copula: AnyCopula, lower: Floats, upper: Points, tolerance: Tolerance, return_error: bool
) -> Any:
    """Return what `Copula.probability` does, and warn if a tolerance is missed."""
    simplified: AnyCopula = copula._simplified
    tol, rtol = tolerance

    def on_rows(low: Floats, high: Floats) -> Floats:
        low, high = np.ascontiguousarray(low), signed.off_the_edges(high)
        if rtol == math.inf:
            return simplified._probability(low, high, tol)
        result = simplified._relative_probability(low, high, rtol)
        if len(rows := np.flatnonzero(result[:, 1] > tol)):
            found = simplified._probability(low[rows], high[rows], tol)
            result[rows] = np.where(found[:, 1:] < result[rows, 1:], found, result[rows])
        return result

    cost = simplified._probability_cost
    value, error = map_rows(simplified, on_rows, lower, upper.values, width=2, cost=cost).T
    if simplified._integrates and (error > tol).any():
        warn(f"integration stopped at an error of {error.max():.2g}, above tol={tol:g}")
    if simplified._cdf_error:
        error = error + simplified._cdf_error * (1 + (lower != signed.ZERO).sum(axis=1))
    if rtol < math.inf:
        is_open = widths(lower, signed.off_the_edges(upper.values)).all(axis=1)
        _check_relative(simplified, value[is_open], error[is_open], rtol)
    value = upper.shaped(np.ascontiguousarray(value))
    return (value, upper.shaped(error)) if return_error else value


def _check_relative(copula: AnyCopula, value: Floats, error: Floats, rtol: float) -> None:
    """Warn if boxes without an empty side have missed a relative tolerance."""
    may_be_zero = not (copula._has_density and copula._has_full_support)
    is_lost = (value < _LEAST_NORMAL) & ~(may_be_zero & (value == 0) & (error == 0))
    if is_lost.any():
        warn(
            f"a probability is too small to be computed to rtol={rtol:g}, or to be told from 0; "
            "return_error=True gives its absolute error"
        )
    elif (is_missed := error > rtol * value).any():
        worst = (error[is_missed] / value[is_missed]).max()
        warn(
            f"a probability has a relative error of {worst:.2g}, above rtol={rtol:g}; "
            "return_error=True gives each one's error"
        )


def rosenblatt_transform(copula: AnyCopula, points: Points, *, inverse: bool) -> Floats:
    """Return the transform or its inverse as plain probabilities. An exact 0 or 1 stays so."""
    simplified: AnyCopula = copula._simplified
    simplified._check_conditionals()
    function = simplified._inverse_rosenblatt if inverse else simplified._rosenblatt

    def on_rows(x: Floats) -> Floats:
        result = signed.probability(function(signed.off_the_edges(x) if points.on_edge else x))
        if points.on_edge:
            is_fixed = (x == 0) | (x == 1)
            is_fixed[:, 1:] &= simplified._has_density or not inverse
            result[is_fixed] = x[is_fixed]
        return result

    return map_rows(
        simplified, on_rows, points.values, width=simplified.dim, cost=simplified._transform_cost
    )


def h_function(pair: AnyCopula, u: Any, given: Hashable, *, inverse: bool) -> Any:
    """Return the cdf of one variable of a pair given the other, or its inverse."""
    if pair.dim != 2:
        raise ValueError(
            f"this method is for pairs, but dim is {pair.dim}; use marginal or rosenblatt"
        )
    points = as_points(u, 2, "u", pair.names)
    if as_variable(given, "given", 2, pair.names):
        points = Points(points.values[:, ::-1].copy(), points.single, points.on_edge)
        pair = pair._simplified._swapped
    return points.shaped(rosenblatt_transform(pair, points, inverse=inverse)[:, 1].copy())


def logpdf_hook(copula: AnyCopula, points: Points) -> Callable[[Floats], Floats]:
    """Return the hook that gives the log-density at these points, or refuse if there is none."""
    simplified: AnyCopula = copula._simplified
    if not simplified._has_density:
        raise ValueError(f"{copula} has no density: {simplified._why_singular}")
    return simplified._logpdf_on_edges if points.on_edge else simplified._logpdf


def total_loglik(copula: AnyCopula, points: Points) -> float:
    """Return the sum of the log-densities, which is the same on any number of threads."""
    u, logpdf = points.values, logpdf_hook(copula, points)
    return math.fsum(run_in_chunks(copula._simplified, lambda rows: logpdf(u[rows]).sum(), len(u)))
