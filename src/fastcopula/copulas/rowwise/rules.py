"""A conditional mean or quantiles from each row's own trapezoid rule, refined until it settles."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import special

from fastcopula._numerics import signed
from fastcopula._numerics.quadrature import Rows
from fastcopula._numerics.student_t import normal_scores, signed_normal_cdf
from fastcopula._runtime.checks import Floats

# The levels of quantiles, or for a mean, the function from rising rows of normal scores to the
# variable's own values.
Wanted: TypeAlias = Floats | Callable[[Floats], Floats]

AIM = 1e-3  # for the error of a rule, over the variable's conditional standard deviation
NODES = 33  # at first
REACH = 8.0  # of a normal score
VALUES_AT_ONCE = 1 << 17
_MOST_NODES = 4097


class Predicted(NamedTuple):
    """Each row's mean, or its quantiles as signed probabilities, and the error that is left.

    The error is relative to the conditional standard deviation. It is NaN for a row that the copula
    rules out.
    """

    values: Floats
    errors: Floats

    @classmethod
    def empty(cls, n: int, wanted: Wanted) -> "Predicted":
        return cls(np.empty((n, 1 if callable(wanted) else len(wanted))), np.zeros(n))


class Rule(NamedTuple):
    """Rows of rising normal scores, and the logs of their weights up to a constant."""

    scores: Floats
    logs: Floats


def in_pieces(function: Callable[[Rows], Floats], n: int, width: int) -> Floats:
    """Apply a function to n rows that each need `width` values, a few at a time."""
    pieces = min(-(-n * width // VALUES_AT_ONCE), n)
    return np.concatenate([function(part) for part in np.array_split(np.arange(n), pieces)])


def refined(
    evaluate: Callable[[Rows, Floats], Rule], rule: Rule, wanted: Wanted, aim: float = AIM
) -> Predicted:
    """Halve the step of each row's trapezoid rule, until every other node gives the same."""
    rows, n = np.arange(len(rule.logs)), len(rule.logs)
    result = Predicted.empty(n, wanted)
    while True:
        fine, spreads = figures(rule, wanted)
        coarse, _ = figures(Rule(*(part[:, ::2] for part in rule)), wanted)
        errors = np.abs(fine - coarse).max(axis=1) / (3 if callable(wanted) else 8) / spreads
        result.values[rows] = fine if callable(wanted) else signed_normal_cdf(fine)
        result.errors[rows] = np.where(rule.logs.max(axis=1) > -1e299, errors, np.nan)
        count, is_open = rule.logs.shape[1], result.errors[rows] > aim
        if count >= _MOST_NODES or not is_open.any():
            return result
        rows, places = rows[is_open], np.arange(1, count)
        between = evaluate(rows, (places - 0.5) / (count - 1))
        rule = Rule(*(_interleaved(a[is_open], b) for a, b in zip(rule, between, strict=True)))


def _interleaved(nodes: Floats, between: Floats) -> Floats:
    both = np.empty((len(nodes), 2 * nodes.shape[1] - 1))
    both[:, ::2], both[:, 1::2] = nodes, between
    return both


def figures(rule: Rule, wanted: Wanted) -> tuple[Floats, Floats]:
    """Return each row's mean or the scores of its quantiles, and the scale of their errors."""
    weights = special.softmax(rule.logs, axis=1)
    x = wanted(rule.scores) if callable(wanted) else rule.scores
    means = (weights * x).sum(axis=1, keepdims=True)
    spreads = np.sqrt((weights * np.square(x - means)).sum(axis=1)) + 1e-9 * np.abs(means[:, 0])
    return means if callable(wanted) else _quantiles(rule.scores, weights, wanted), spreads + 1e-300


def _quantiles(scores: Floats, weights: Floats, levels: Floats) -> Floats:
    """Invert a density on even nodes, in its cdf's normal score, which is nearly a line."""
    first, second = weights[:, :-1] + 1e-300, weights[:, 1:] + 1e-300
    # A cell's mass is that of an exponential, with a correction for the bend of the log.
    rises = np.log(second / first)
    bends = np.gradient(rises, axis=1).clip(-3, 3)
    masses = first * special.exprel(rises.clip(-600, 600)) * np.exp(-bends / (12 + rises**2 / 5))
    below, above = masses.cumsum(axis=1)[:, :-1], masses[:, ::-1].cumsum(axis=1)[:, -2::-1]
    probits = normal_scores(signed.from_tails(below / (below + above), above / (below + above)))
    found, rows = np.empty((len(scores), len(levels))), np.arange(len(scores))[:, None]
    for column, level in zip(found.T, normal_scores(levels), strict=True):
        k = (probits < level).sum(axis=1).clip(1, probits.shape[1] - 1)[:, None] + [-1, 0]
        (low, high), (left, right) = probits[rows, k].T, scores[rows, k + 1].T
        column[:] = left + (right - left) * ((level - low) / np.maximum(high - low, 1e-9)).clip(
            -1, 2
        )
    return found
