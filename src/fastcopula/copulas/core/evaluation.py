"""From a user's checked points, which may lie on the faces of the cube, to a copula's hooks."""

import math
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._runtime.arrays import Points, as_points, check_all
from fastcopula._runtime.checks import Floats, as_integer, as_real
from fastcopula._runtime.labels import check_row_order
from fastcopula._runtime.variables import as_variable
from fastcopula._runtime.warning import warn
from fastcopula.copulas.core.batches import map_rows, run_in_chunks
from fastcopula.copulas.core.contract import TOLERANCE, AnyCopula

MAX_DIM = 10**8


def as_dim(dim: int) -> int:
    return as_integer(dim, "dim", low=2, high=MAX_DIM)


def dim_argument(dim: int) -> dict[str, int]:
    """Return a constructor's keyword for the dimension, which a pair leaves out."""
    return {} if dim == 2 else {"dim": dim}


def as_tolerance(tol: float) -> float:
    return TOLERANCE if tol is TOLERANCE else as_real(tol, "tol", low=1e-15, high=1)


def check_corners(lower: Points, upper: Points) -> tuple[Floats, Floats]:
    """Return the lower and upper corners row by row, or refuse them if they are out of order."""
    if not (lower.single or upper.single or len(lower.values) == len(upper.values)):
        raise ValueError(f"lower has {len(lower.values)} rows, but upper has {len(upper.values)}")
    check_row_order(lower.index, upper.index, "lower and upper")
    low, high = np.broadcast_arrays(lower.values, upper.values)
    check_all(low <= high, low, "lower", "it must not exceed upper")
    return low, high


def probabilities(
    copula: AnyCopula, lower: Floats, upper: Points, tol: float, return_error: bool
) -> Any:
    """Return what `Copula.probability` does, and warn if the tolerance is missed."""
    simplified: AnyCopula = copula._simplified

    def on_rows(low: Floats, high: Floats) -> Floats:
        return simplified._probability(np.ascontiguousarray(low), signed.off_the_edges(high), tol)

    cost = simplified._probability_cost
    value, error = map_rows(simplified, on_rows, lower, upper.values, width=2, cost=cost).T
    if simplified._integrates and (error > tol).any():
        warn(f"integration stopped at an error of {error.max():.2g}, above tol={tol:g}")
    if simplified._cdf_error:
        error = error + simplified._cdf_error * (1 + (lower != signed.ZERO).sum(axis=1))
    value = upper.shaped(np.ascontiguousarray(value))
    return (value, upper.shaped(error)) if return_error else value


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
