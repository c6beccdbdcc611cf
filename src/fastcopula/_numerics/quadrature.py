"""Adaptive quadrature of many integrals at once, each refined on its own.

SciPy's vectorised rules share one mesh among all integrals, or assume that they are smooth. Ours
may have a step or a thin layer, in a different place for each row.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from fastcopula._numerics import signed
from fastcopula._runtime.checks import Floats

Rows: TypeAlias = NDArray[np.intp]

# Clenshaw and Curtis's rule. It includes a panel's ends, so that no step can hide beside them.
_NODES = chebyshev.chebpts2(17)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, 16))
_WEIGHTS = (2 / (1 - np.arange(0, 17, 2) ** 2)) @ _TO_COEFFICIENTS[::2]

# The first panels, in the logit of the variable, which opens up the layers at both ends.
_EDGES = np.array([-37.0, -24, -15, -9, -5, -2, 0, 2, 5, 9, 15, 24, 37])
_COARSE_EDGES = np.array([-21.0, -11, -4, 0, 4, 11, 21])  # enough for an error of 1e-8
UNREACHED = float(np.exp(_EDGES[0]))  # the share of the interval that is left out at each end
_MAX_DEPTH = 45
_MAX_PANELS = 128  # for one integral at one depth; more means that we are chasing noise
_ROWS_AT_ONCE = 512
_GRID = 17  # points in each step of the search for a peak
_SPARE = 8.0  # how far, in logs, the values that are left out lie below the tolerance


class Integral(NamedTuple):
    value: Floats
    error: Floats


def integrate(
    function: Callable[[Rows, Floats, Floats], Floats],
    count: int,
    *,
    rtol: float = 1e-11,
    atol: float = 0.0,
) -> Integral:
    """For each of `count` rows, the integral of function(rows, p, 1 - p) over p in (0, 1)."""

    def in_logits(rows: Rows, z: Floats) -> Floats:
        odds = np.exp(z)
        q = 1 / (1 + odds)
        p = odds * q
        return np.asarray(function(rows, p, q) * (p * q))

    return _over_panels(in_logits, count, _COARSE_EDGES if atol >= 1e-8 else _EDGES, rtol, atol)


@np.errstate(divide="ignore", invalid="ignore")
def integrate_peak(
    log_function: Callable[[Rows, Floats], Floats], low: Floats, high: Floats, *, rtol: float
) -> Integral:
    """Return the log of each row's integral from `low` to `high`, and its relative error.

    The function must have a single peak, however narrow. Its log shows the way there from afar.
    """
    low, high, top = low.copy(), high.copy(), np.empty(len(low))
    rows, shares = np.arange(len(low)), np.linspace(0, 1, _GRID)
    for _ in range(_MAX_DEPTH):
        x = low[rows, None] + (high - low)[rows, None] * shares
        logs = log_function(np.repeat(rows, _GRID), x.ravel()).reshape(x.shape)
        top[rows] = logs.max(axis=1)
        matters = logs >= top[rows, None] + np.log(rtol) - _SPARE
        first = np.maximum(matters.argmax(axis=1) - 1, 0)
        last = np.minimum(_GRID - matters[:, ::-1].argmax(axis=1), _GRID - 1)
        low[rows], high[rows] = (x[np.arange(len(x)), end] for end in (first, last))
        if not len(rows := rows[last - first < _GRID // 2]):
            break
    top, width = np.where(top > -np.inf, top, 0), high - low

    def scaled(rows: Rows, share: Floats) -> Floats:
        logs = log_function(rows, low[rows] + width[rows] * share) - top[rows]
        values: Floats = np.exp(np.minimum(logs, 600))
        return values

    panels = 3 if len(low) > 1 else 8  # a lone row spends its time in Python, once for each depth
    value, error = _over_panels(scaled, len(low), np.arange(panels + 1) / panels, rtol, 0.0)
    left_out = rtol * np.exp(-_SPARE) * _GRID + 1e-15 * (1 + np.abs(top))
    return Integral(top + np.log(value * width), np.nan_to_num(error / value) + left_out)


def _over_panels(
    function: Callable[[Rows, Floats], Floats], count: int, edges: Floats, rtol: float, atol: float
) -> Integral:
    result = Integral(np.zeros(count), np.zeros(count))
    for first in range(0, count, _ROWS_AT_ONCE):
        part = slice(first, first + _ROWS_AT_ONCE)
        _refine(function, edges, first, result.value[part], result.error[part], rtol, atol)
    return result


def _refine(
    function: Callable[[Rows, Floats], Floats],
    edges: Floats,
    first: int,
    total: Floats,
    total_error: Floats,
    rtol: float,
    atol: float,
) -> None:
    count = len(total)
    rows = np.repeat(np.arange(count), len(edges) - 1)
    half = np.tile(np.diff(edges) / 2, count)
    centre = np.tile(edges[:-1], count) + half
    for depth in range(_MAX_DEPTH + 1):
        x = (centre[:, None] + half[:, None] * _NODES).ravel()
        values = function(np.repeat(first + rows, len(_NODES)), x).reshape(len(rows), -1)
        # Not BLAS, whose rounding would depend on the other rows.
        areas = half * np.einsum("ij,j->i", values, _WEIGHTS)
        errors = half * np.abs(np.einsum("ij,kj->ik", values, _TO_COEFFICIENTS[-2:])).sum(axis=1)

        size = np.abs(total) + np.bincount(rows, np.abs(areas), count)
        split = (errors > np.maximum(rtol * size, max(atol, 1e-320))[rows]) & (depth < _MAX_DEPTH)
        split &= (np.bincount(rows, split, count) <= _MAX_PANELS)[rows]
        total += np.bincount(rows[~split], areas[~split], count)
        total_error += np.bincount(rows[~split], errors[~split], count)
        if not split.any():
            return
        rows, half = np.repeat(rows[split], 2), np.repeat(half[split] / 2, 2)
        centre = np.repeat(centre[split], 2) + half * np.tile([-1, 1], split.sum())


def integrate_between(
    function: Callable[[Rows, Floats], Floats], low: Floats, high: Floats, *, atol: float = 0.0
) -> Integral:
    """The integrals of function(rows, u) between signed probabilities.

    `atol` bounds the error in the function's mean.
    """
    width = np.maximum(signed.distance(low, high), 0.0)
    below, above = signed.probability(low), signed.complement(high)

    def integrand(rows: Rows, p: Floats, q: Floats) -> Floats:
        u = signed.from_tails(below[rows] + width[rows] * p, above[rows] + width[rows] * q)
        return function(rows, u)

    mean = integrate(integrand, len(width), atol=atol)
    return Integral(mean.value * width, mean.error * width)


@cache
def unit_rule(count: int) -> tuple[Floats, Floats]:
    """Return the nodes and weights of Gauss and Legendre's rule on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (1 + nodes) / 2, weights / 2
