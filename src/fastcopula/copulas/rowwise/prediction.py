"""The mean and the quantiles of one variable, given each row's other cells.

Where the copula can condition on a row's values exactly, both come from the inverse Rosenblatt
transform. Otherwise they come from the density.
"""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from fastcopula._numerics.quadrature import Rows
from fastcopula._numerics.student_t import normal_scores, signed_normal_cdf
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.contract import AnyCopula
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.rowwise.by_density import ByDensity
from fastcopula.copulas.rowwise.patterns import Pattern, in_order, over_patterns, patterns_of
from fastcopula.copulas.rowwise.rules import (
    NODES,
    REACH,
    VALUES_AT_ONCE,
    Predicted,
    Rule,
    Wanted,
    in_pieces,
    refined,
)
from fastcopula.copulas.rowwise.stand_in import student_like


def predict(copula: Copula, lower: Floats, upper: Floats, target: int, wanted: Wanted) -> Predicted:
    """Return the target's quantiles at the `wanted` levels, or else its mean in those units."""
    n, stand_in = len(lower), cache(partial(student_like, copula))
    result = Predicted.empty(n, wanted)

    margin = cache(lambda variables: copula._select(list(variables))._simplified)
    # With a hidden variable, each quantile is a search over integrals, and the density is quicker.
    is_quick = not (callable(wanted) and copula._latent_count)

    def fill(pattern: Pattern) -> None:
        cells = lower[pattern.rows], upper[pattern.rows]
        if not (pattern.points or pattern.boxed):
            found = _by_inversion(lambda _, w: w, len(pattern.rows), wanted)
        elif (
            is_quick
            and not pattern.boxed
            and (ordered := in_order(copula, pattern.points, [target]))
        ):
            inverse = partial(_inverse, ordered[0], cells[1][:, ordered[1]])
            found = _by_inversion(inverse, len(pattern.rows), wanted)
        else:
            found = ByDensity(copula, margin, stand_in, pattern, target).predict(*cells, wanted)
        result.values[pattern.rows], result.errors[pattern.rows] = found

    size = max(4 * VALUES_AT_ONCE // copula.dim // NODES, 1)
    over_patterns(copula, fill, patterns_of(lower, upper), size)
    return result


def _inverse(ordered: AnyCopula, x: Floats, rows: Rows, w: Floats) -> Floats:
    """Return the last variable's quantiles given the others, at a row of levels for each row."""

    def of_rows(part: Rows) -> Floats:
        points = x[rows[part]].repeat(w.shape[1], 0)
        points[:, -1] = w[part].ravel()
        return ordered._inverse_rosenblatt_given(points, ordered.dim - 1)[:, -1].reshape(
            len(part), -1
        )

    return in_pieces(of_rows, len(rows), w.shape[1] * ordered.dim)


def _by_inversion(inverse: Callable[[Rows, Floats], Floats], n: int, wanted: Wanted) -> Predicted:
    if not callable(wanted):
        return Predicted(inverse(np.arange(n), np.tile(wanted, (n, 1))), np.zeros(n))

    def rule(rows: Rows, places: Floats) -> Rule:
        levels = REACH * (2 * places[None] - 1)
        u = inverse(rows, signed_normal_cdf(levels).repeat(len(rows), 0))
        return Rule(normal_scores(u), (-(levels**2) / 2).repeat(len(rows), 0))

    return refined(rule, rule(np.arange(n), np.linspace(0, 1, NODES)), wanted)
