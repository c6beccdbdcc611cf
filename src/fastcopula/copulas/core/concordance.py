"""Tau, rho and the Kendall distribution of any copula, by integration."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.quadrature import Rows, integrate_between
from fastcopula._numerics.roots import solve_for_probability
from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.contract import AnyCopula


def _tolerance(*pairs: AnyCopula) -> float:
    return 1e-7 if any(pair._calls_python for pair in pairs) else 2e-11


def _over_square(function: Callable[[Floats, Floats], Floats], tolerance: float) -> float:
    """Integrate over the square, cut along the diagonals, where strong dependence bends C."""

    def across(_: Rows, u: Floats) -> Floats:
        near = np.minimum(signed.probability(u), signed.complement(u))
        edges = [np.full(len(u), ZERO), near, -near, np.full(len(u), ONE)]
        pieces = (
            integrate_between(lambda rows, v: function(u[rows], v), *ends, atol=tolerance).value
            for ends in pairwise(edges)
        )
        return sum(pieces, np.zeros(len(u)))

    halves = np.array([ZERO, 0.5]), np.array([0.5, ONE])
    return float(integrate_between(across, *halves, atol=2 * tolerance).value.sum())


def _given_first(pair: AnyCopula, u: Floats, v: Floats) -> Floats:
    return signed.probability(pair._conditional(u[:, None])(np.arange(len(u)), v))


def spearman_rho(pair: AnyCopula) -> float:
    """Return a pair's Spearman's rho, as 12 times the integral of C - uv."""

    def excess(u: Floats, v: Floats) -> Floats:
        return pair._cdf(np.column_stack([u, v])) - signed.probability(u) * signed.probability(v)

    return 12 * _over_square(excess, _tolerance(pair))


def spearman_rho_from_h(pair: AnyCopula) -> float:
    """Return the same from the h-function, for a pair whose cdf is itself an integral."""

    def excess(u: Floats, v: Floats) -> Floats:
        return (0.5 - signed.probability(u)) * (_given_first(pair, u, v) - signed.probability(v))

    return 12 * _over_square(excess, 1e-8)


def between(first: AnyCopula, second: AnyCopula) -> float:
    """P(concordance) - P(discordance) for one draw from each pair; for one copula, its tau."""

    def product(u: Floats, v: Floats) -> Floats:
        return _given_first(first, u, v) * _given_first(second._swapped, v, u)

    return 1 - 4 * _over_square(product, _tolerance(first, second))


def share_of_levels(levels: Floats, w: Floats) -> Floats:
    """Estimate the Kendall distribution at `w` from sorted values of C(U)."""
    return np.searchsorted(levels, signed.probability(w), "right") / len(levels)


def kendall_distribution(pair: AnyCopula, w: Floats) -> Floats:
    """Return a pair's K(w): w, plus the integral over u > w of the h-function on C = w."""
    log_w = signed.log_probability(w)

    def below_curve(levels: Rows, u: Floats) -> Floats:
        def height(rows: Rows, v: Floats) -> Floats:
            values = np.maximum(pair._cdf(np.column_stack([u[rows], v])), ZERO)
            return np.log(values) - log_w[levels[rows]]

        return _given_first(pair, u, solve_for_probability(height, w[levels]))

    rest = integrate_between(below_curve, w, np.full(len(w), ONE), atol=_tolerance(pair))
    return signed.probability(w) + rest.value
