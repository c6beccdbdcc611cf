"""Between conditional cdfs and the Rosenblatt transform, for whichever of the two a family has."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.quadrature import Rows
from fastcopula._numerics.roots import solve_for_probability
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.contract import Conditional

# From the values of the first k variables, for any k, to the cdf of the next one given them.
NextConditional: TypeAlias = Callable[[Floats], Conditional]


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

    log_partial(u, k) is the log of the cdf's derivative in the first k variables.
    """

    def cdf(rows: Rows, last: Floats) -> Floats:
        points = np.column_stack([given[rows], last])
        return signed.from_log(log_partial(points, given.shape[1]) - log_density[rows])

    return cdf
