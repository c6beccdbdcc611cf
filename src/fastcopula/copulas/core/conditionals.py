"""Between conditional cdfs and the Rosenblatt transform, for whichever of the two a family has."""

from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.quadrature import Rows, integrate_between
from fastcopula._numerics.roots import solve_for_probability
from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.contract import AnyCopula, Conditional

# From the values of the first k variables, for any k, to the cdf of the next one given them.
NextConditional: TypeAlias = Callable[[Floats], Conditional]

_SMALL_TAIL = 1e-5


def rosenblatt_by_conditionals(next_conditional: NextConditional, u: Floats) -> Floats:
    """Return each variable's cdf given those before it."""
    w, rows = u.copy(), np.arange(len(u))
    for k in range(1, u.shape[1]):
        w[:, k] = next_conditional(u[:, :k].copy())(rows, u[:, k].copy())
    return w


def invert_conditionals(next_conditional: NextConditional, x: Floats, known: int) -> Floats:
    """Solve for each variable in turn, after the first `known`, whose values `x` holds."""
    u = x.copy()
    for k in range(known, x.shape[1]):
        u[:, k] = _quantiles(next_conditional(u[:, :k].copy()), x[:, k])
    return u


def _quantiles(cdf: Conditional, w: Floats) -> Floats:
    target = signed.logit(w)
    return solve_for_probability(lambda rows, u: signed.logit(cdf(rows, u)) - target[rows], w)


def conditional_by_rosenblatt(rosenblatt: Callable[[Floats], Floats], given: Floats) -> Conditional:
    """Return the cdf of the last variable, as the last column of a Rosenblatt transform."""
    return lambda rows, last: rosenblatt(np.column_stack([given[rows], last]))[:, -1]


def conditional_by_derivatives(
    log_partial: Callable[[Floats, int], Floats], given: Floats, log_density: Floats
) -> Conditional:
    """Return the cdf of the last variable, as a derivative of the cdf over the others' density.

    log_partial(u, k) is the log of the cdf's derivative in the first k variables. Near 1 the logs
    cancel, so a small upper tail is the integral of the density instead.
    """

    def log_conditional_density(rows: Rows, last: Floats) -> Floats:
        points = np.column_stack([given[rows], last])
        return log_partial(points, points.shape[1]) - log_density[rows]

    def cdf(rows: Rows, last: Floats) -> Floats:
        points = np.column_stack([given[rows], last])
        logs = log_partial(points, given.shape[1]) - log_density[rows]
        values, high = signed.from_log(logs), np.flatnonzero((logs > -_SMALL_TAIL) & (last != ONE))
        if len(high):
            tails = _upper_tail(log_conditional_density, rows[high], signed.complement(last[high]))
            values[high] = signed.from_tail(np.minimum(tails, 2 * _SMALL_TAIL), False)
        return values

    return cdf


@np.errstate(invalid="ignore")
def _upper_tail(log_density: Callable[[Rows, Floats], Floats], rows: Rows, room: Floats) -> Floats:
    """Integrate a density over the last `room` of the unit interval.

    Near 1 it is almost a power of the distance from there, for which Gauss and Laguerre's rule in
    the log of that distance is exact. Where two such rules disagree, an adaptive one takes over.
    """

    def log_mass(steps: Floats) -> Floats:
        """Return the log of the density times the distance, at distances of room e^-step."""
        distances = np.maximum(room[:, None] * np.exp(-steps), ZERO)
        logs = log_density(np.repeat(rows, distances.shape[1]), -distances.ravel())
        masses: Floats = logs.reshape(distances.shape) + np.log(distances)
        return masses

    near, far = log_mass(np.array([0.0, 1.0])).T
    power = np.clip(np.nan_to_num(near - far), 1, 1e12)[:, None]
    rough, tails = (
        (np.exp(log_mass(nodes / power) + nodes) * weights / power).sum(axis=1)
        for nodes, weights in map(_laguerre_rule, (5, 10))
    )
    hard = np.flatnonzero(~(np.abs(rough - tails) <= 1e-6 * tails + 1e-300))
    tails[hard] = integrate_between(
        lambda k, u: np.exp(log_density(rows[hard[k]], u).clip(max=700)),
        -room[hard],
        np.full(len(hard), ONE),
    ).value
    return np.asarray(tails)


_laguerre_rule = cache(np.polynomial.laguerre.laggauss)


class ByMargins:
    """Successive conditional distributions, from the margins of the first 2, 3, ... variables."""

    def __init__(self, copula: AnyCopula, n: int) -> None:
        self._copula, self._given = copula, np.empty((n, 0))
        self._head: AnyCopula | None = None

    def _first(self, count: int) -> AnyCopula:
        if self._head is None or self._head.dim != count:
            self._head = self._copula._select(list(range(count)))._simplified
        return self._head

    def advance(self, u: Floats) -> Floats:
        self._given = np.column_stack([self._given, u])
        count = self._given.shape[1]
        return self._first(count)._log_evidence(self._given) if count > 1 else np.zeros(len(u))

    def conditional(self) -> Conditional:
        return self._first(self._given.shape[1] + 1)._conditional(self._given)
