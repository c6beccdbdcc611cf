"""A prediction from the copula's density, on a grid of the target's normal scores.

Intervals, and any unknown variables that the density needs, are summed over by fixed draws.
"""

from collections.abc import Callable

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.quadrature import Rows
from fastcopula._numerics.student_t import normal_scores, signed_normal_cdf
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.rowwise.imputation import even_points
from fastcopula.copulas.rowwise.patterns import Drawing, Pattern, can_order
from fastcopula.copulas.rowwise.rules import (
    AIM,
    NODES,
    REACH,
    Predicted,
    Rule,
    Wanted,
    figures,
    in_pieces,
    refined,
)

_AIM_OF_DRAWS = 0.03  # for their standard error, over the conditional standard deviation
_BATCHES = 4  # of the draws, whose scatter gives that error
_MOST_DRAWS = 1024
_DRAWS_AT_ONCE = 1 << 14
_DEPTH = 24.0  # the fall in the log-density beyond which a grid need not reach
_MOST_ZOOMS = 12


class ByDensity:
    """The rows of one pattern. `margin` gives the copula of a tuple of variables."""

    def __init__(
        self,
        copula: Copula,
        margin: Callable[[tuple[int, ...]], Copula],
        stand_in: Callable[[], Copula],
        pattern: Pattern,
        target: int,
    ) -> None:
        needed = [*pattern.points, *pattern.boxed, target]
        order = copula._possible_order(list(dict.fromkeys([*needed, *range(copula.dim)])))
        self._variables = sorted(order[: max(map(order.index, needed)) + 1])
        self._copula, self._target = margin(tuple(self._variables)), self._variables.index(target)
        if not self._copula._has_density:
            self._variables, self._copula, self._target = list(range(copula.dim)), copula, target
        if not self._copula._has_density:
            raise ValueError(f"this prediction needs a density: {copula._why_singular}")
        hidden = [j for j in self._variables if j not in needed]
        self._drawn, self._drawing = pattern.boxed + hidden, None
        if self._drawn and len(pattern.points + self._drawn) > 1:
            source = (
                copula if can_order(copula, pattern.points, pattern.boxed, hidden) else stand_in()
            )
            self._drawing = Drawing(source, stand_in, pattern, hidden)

    def predict(self, lower: Floats, upper: Floats, wanted: Wanted) -> Predicted:
        """Take more draws for the rows on which their batches disagree."""
        if not self._drawn:
            points = upper[:, None, self._variables]
            return self._from_draws(points, np.zeros((len(upper), 1)), wanted)[0]
        rows, result = np.arange(len(upper)), Predicted.empty(len(upper), wanted)
        count = 16 if len(self._drawn) < 3 else 32
        while len(rows) and count <= _MOST_DRAWS:
            scatter, pieces = np.empty(len(rows)), -(-len(rows) * count // _DRAWS_AT_ONCE)
            for part in np.array_split(np.arange(len(rows)), pieces):
                points, logs = self._draws(lower[rows[part]], upper[rows[part]], count)
                found, scatter[part] = self._from_draws(points, logs, wanted)
                result.values[rows[part]] = found.values
                result.errors[rows[part]] = np.maximum(found.errors, scatter[part])
            rows, count = rows[scatter > _AIM_OF_DRAWS], 4 * count
        return result

    def _draws(self, lower: Floats, upper: Floats, count: int) -> tuple[Floats, Floats]:
        """Return `count` points a row, and minus the log of their density, up to a constant."""
        drawing, n = self._drawing, len(lower)
        w = np.tile(even_points(count, drawing.width if drawing else 1), (n, 1))
        lower, u, logs = lower.repeat(count, 0), upper.repeat(count, 0), np.zeros(len(w))
        if drawing is None:
            u[:, self._drawn] = signed.at_share(lower[:, self._drawn], u[:, self._drawn], w)
        else:
            u, logs = drawing(lower, u, w)
            own = drawing.copula._logpdf(u.take(drawing.order, 1))
            logs = np.where(own > -np.inf, logs - np.maximum(own, -1e300), -np.inf)
        return u.take(self._variables, 1).reshape(n, count, -1), logs.reshape(n, count)

    def _logs(self, points: Floats, log_weights: Floats, scores: Floats) -> Floats:
        """Return the log-density of the scores, up to a constant, from each batch of the draws."""
        (n, count, dim), nodes = points.shape, scores.shape[1]

        def of_rows(rows: Rows) -> Floats:
            u = points[rows].repeat(nodes, 1).reshape(len(rows), count, nodes, dim)
            u[..., self._target] = signed_normal_cdf(scores[rows])[:, None]
            logs = self._copula._logpdf(u.reshape(-1, dim)).reshape(len(rows), count, nodes)
            logs += log_weights[rows, :, None] - scores[rows, None] ** 2 / 2
            batches = np.maximum(logs, -1e300).reshape(len(rows), min(count, _BATCHES), -1, nodes)
            return _log_sums(batches, 2)

        return in_pieces(of_rows, n, count * nodes * dim)

    def _from_draws(
        self, points: Floats, log_weights: Floats, wanted: Wanted
    ) -> tuple[Predicted, Floats]:
        """Return the prediction, and the standard error that the batches of the draws show."""
        n, places = len(points), np.linspace(0, 1, NODES)
        others = np.delete(normal_scores(points[:, 0]), self._target, 1)
        high = (np.abs(others).max(axis=1) + 4).clip(REACH, 37)
        low, rows = -high, np.arange(n)
        batches = np.empty((n, min(points.shape[1], _BATCHES), NODES))

        def scores_at(rows: Rows, places: Floats) -> Floats:
            scores: Floats = low[rows, None] + np.outer(high[rows] - low[rows], places)
            return scores

        for zooms_left in reversed(range(_MOST_ZOOMS)):  # toward where each row's density is
            scores = scores_at(rows, places)
            batches[rows] = self._logs(points[rows], log_weights[rows], scores)
            logs = batches[rows].max(axis=1)
            matters = logs >= logs.max(axis=1, keepdims=True) - _DEPTH
            first = np.maximum(matters.argmax(axis=1) - 1, 0)
            last = np.minimum(NODES - matters[:, ::-1].argmax(axis=1), NODES - 1)
            if not (len(narrow := np.flatnonzero(last - first < NODES // 2)) and zooms_left):
                break
            rows = rows[narrow]
            low[rows], high[rows] = scores[narrow, first[narrow]], scores[narrow, last[narrow]]

        def rule(rows: Rows, places: Floats) -> Rule:
            scores = scores_at(rows, places)
            return Rule(scores, _log_sums(self._logs(points[rows], log_weights[rows], scores), 1))

        whole = Rule(scores_at(np.arange(n), places), _log_sums(batches, 1))
        if points.shape[1] == 1:
            return refined(rule, whole, wanted, AIM), np.zeros(n)
        found = [figures(Rule(whole.scores, logs), wanted)[0] for logs in batches.swapaxes(0, 1)]
        errors = np.std(found, axis=0, ddof=1).max(axis=1) / np.sqrt(_BATCHES)
        return refined(rule, whole, wanted, _AIM_OF_DRAWS / 2), errors / figures(whole, wanted)[1]


def _log_sums(logs: Floats, axis: int) -> Floats:
    tops = logs.max(axis, keepdims=True)
    if logs.shape[axis] > 1:
        tops += np.log(np.exp(logs - tops).sum(axis, keepdims=True))
    return tops.squeeze(axis)  # type: ignore[no-any-return]
