"""Tau, rho and the Kendall distribution of any copula, by integration."""

from collections.abc import Callable
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from fastcopula._numerics import signed, sobol
from fastcopula._numerics.quadrature import Rows, integrate_between
from fastcopula._numerics.roots import solve_for_probability
from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._runtime.checks import Floats

if TYPE_CHECKING:
    from fastcopula.copulas.model import Model


def _tolerance(*pairs: "Model") -> float:
    return 1e-7 if any(pair._calls_python for pair in pairs) else 2e-11


def _over_square(function: Callable[[Floats, Floats], Floats], tolerance: float) -> float:
    """The square is cut along both diagonals, where strong dependence bends a copula sharply."""

    def across(_: Rows, u: Floats) -> Floats:
        near = np.minimum(signed.lower(u), signed.upper(u))
        edges = [np.full(len(u), ZERO), near, -near, np.full(len(u), ONE)]
        pieces = (
            integrate_between(lambda rows, v: function(u[rows], v), *ends, atol=tolerance).value
            for ends in pairwise(edges)
        )
        return sum(pieces, np.zeros(len(u)))

    halves = np.array([ZERO, 0.5]), np.array([0.5, ONE])
    return float(integrate_between(across, *halves, atol=2 * tolerance).value.sum())


def _given_first(pair: "Model", u: Floats, v: Floats) -> Floats:
    return signed.lower(pair._conditional(u[:, None])(np.arange(len(u)), v))


def spearman_rho(pair: "Model") -> float:
    """12 times the integral of C - uv."""

    def excess(u: Floats, v: Floats) -> Floats:
        return pair._cdf(np.column_stack([u, v])) - signed.lower(u) * signed.lower(v)

    return 12 * _over_square(excess, _tolerance(pair))


def between(first: "Model", second: "Model") -> float:
    """P(concordance) - P(discordance) for one draw from each pair; for one copula, its tau."""

    def product(u: Floats, v: Floats) -> Floats:
        return _given_first(first, u, v) * _given_first(second._swapped, v, u)

    return 1 - 4 * _over_square(product, _tolerance(first, second))


def kendall_distribution(pair: "Model", w: Floats) -> Floats:
    """w, plus the integral over u > w of the conditional mass below the level curve C = w."""
    log_w = signed.log_lower(w)

    def below_curve(levels: Rows, u: Floats) -> Floats:
        def height(rows: Rows, v: Floats) -> Floats:
            values = np.maximum(pair._cdf(np.column_stack([u[rows], v])), ZERO)
            return np.log(values) - log_w[levels[rows]]

        return _given_first(pair, u, solve_for_probability(height, w[levels]))

    rest = integrate_between(below_curve, w, np.full(len(w), ONE), atol=_tolerance(pair))
    return signed.lower(w) + rest.value


def sorted_levels(copula: "Model") -> Floats:
    """C(U) at fixed quasi-random points U of the copula."""
    count = 1 << 12 if copula._integrates or copula._row_cost > 100 else 1 << 16
    w = sobol.engine(copula.dim).random(count) + 2.0**-33

    def level(rows: Floats) -> Floats:
        u = copula._inverse_rosenblatt(rows)
        return copula._box(np.full_like(u, ZERO), u, 1e-3)[:, 0]

    return np.sort(copula._map(level, w, cost=copula._box_cost))
