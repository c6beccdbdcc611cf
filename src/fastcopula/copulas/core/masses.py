"""Log-probabilities of boxes with relative accuracy, as discrete variables need them.

A sum over corners may cancel, and a product over many variables may underflow. The ways that take
over add only positive terms, in logs: the integral of the density over the box, and a draw of each
variable within its side that is weighted by the chance of that.

Each function returns two columns: the log, and the relative error of the probability.
"""

from functools import partial

import numpy as np

from fastcopula._numerics import signed, sobol
from fastcopula._numerics.quadrature import Rows
from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.contract import TOLERANCE, AnyCopula
from fastcopula.copulas.core.ordering import arrange, head_of, limits
from fastcopula.copulas.core.rectangles import relative_rounding, widths

SMALLEST = 1e-290  # a probability below this may have lost digits to underflow

_GOOD = 1e-4  # a relative error at which no other way is tried
_AIM = 1e-5
_MOST_SIDES = 12  # with a lower end, for a sum over corners
_MOST_INTEGRATED, _MOST_DRAWN = 1000, 200  # variables, for each of the two ways
_WORK = 3e5  # values of a simple kernel that one way may spend on one box


@np.errstate(divide="ignore", invalid="ignore")
def in_logs(result: Floats) -> Floats:
    """Turn probabilities and absolute errors into logs and relative errors."""
    value, error = result.T
    return np.column_stack([np.log(value), np.where(value > SMALLEST, error / value, np.inf)])


def from_logs(result: Floats) -> Floats:
    """Undo `in_logs`. A probability that could not be computed has an error of 1."""
    value, is_known = np.exp(result[:, 0]), result[:, 1] < np.inf
    return np.column_stack([value, np.where(is_known, value * np.minimum(result[:, 1], 1e300), 1)])


def unknown(count: int) -> Floats:
    return np.tile([-np.inf, np.inf], (count, 1))


def from_probability(copula: AnyCopula, lower: Floats, upper: Floats) -> Floats:
    """Take the log of `_probability`, where that is affordable."""
    result, sides = unknown(len(lower)), (lower != ZERO).sum(axis=1)
    is_quick = copula._integrates or not copula._has_density or (sides <= _MOST_SIDES)
    rows = np.flatnonzero(np.broadcast_to(is_quick, len(lower)))
    found = copula._probability(lower[rows], upper[rows], TOLERANCE)
    for k in np.flatnonzero(found[:, 1] > 1e-3 * found[:, 0]) if copula._integrates else ():
        tol = max(1e-3 * found[k, 0], found[k, 1] / 8)
        found[k] = copula._probability(lower[rows[k], None], upper[rows[k], None], tol)[0]
    found[:, 1] += copula._cdf_error
    result[rows] = in_logs(found)
    if not copula._has_density:  # its mass may well be zero
        result[rows[~found.any(axis=1)], 1] = 0
    return result


def log_mass(copula: AnyCopula, lower: Floats, upper: Floats) -> Floats:
    """Return the log-probability of each box, by whichever way keeps its digits."""
    result = copula._log_probability(lower, upper)
    return _improved(copula, lower, upper, result, 1e-3 if copula._integrates else _GOOD)


def recovered(copula: AnyCopula, lower: Floats, upper: Floats, result: Floats) -> Floats:
    """Return probabilities and absolute errors, worked out again where they have cancelled."""
    rows = np.flatnonzero(result[:, 1] > np.maximum(_GOOD * result[:, 0], SMALLEST))
    if len(rows) and not copula._calls_python:
        logs, errors = _improved(copula, lower[rows], upper[rows], unknown(len(rows)), _GOOD).T
        rows, values, errors = (x[errors < 0.1] for x in (rows, np.exp(logs), errors))
        errors = np.maximum(errors, 0.9 * _GOOD)  # few points show their own spread poorly
        is_better = (values > 0) & (values * errors < result[rows, 1])
        result[rows[is_better]] = np.column_stack([values, values * errors])[is_better]
    return result


def to_relative_error(copula: AnyCopula, lower: Floats, upper: Floats, rtol: float) -> Floats:
    """Return probabilities and absolute errors, by whichever way comes nearest to `rtol`."""
    if copula._integrates:
        result = np.array(
            [_tightened(copula, *box, rtol) for box in zip(lower, upper, strict=True)]
        )
    else:
        result = copula._probability(lower, upper, TOLERANCE)
    value, error = result.T
    is_loose = (error > rtol * value) | ((value < SMALLEST) & copula._has_density)
    rows = np.flatnonzero(is_loose & widths(lower, upper).all(axis=1))
    if len(rows) and not copula._calls_python:
        low, high = lower[rows], upper[rows]
        found = unknown(len(rows)) if copula._integrates else copula._log_probability(low, high)
        found = _improved(copula, low, high, found, rtol)
        found[:, 1] *= 2  # few points show their own spread poorly
        known = in_logs(result[rows])[:, 1]
        is_better = (found[:, 1] < np.minimum(known, 0.5)) & (found[:, 0] > -np.inf)
        result[rows[is_better]] = from_logs(found[is_better])
    return result


def _tightened(copula: AnyCopula, lower: Floats, upper: Floats, rtol: float) -> Floats:
    """Integrate one box with ever smaller absolute tolerances, for as long as they are met."""
    tol = max(0.01 * float(widths(lower, upper).min()), SMALLEST)
    for _ in range(12):
        value, error = result = copula._probability(lower[None], upper[None], tol)[0]
        if error <= max(rtol * value, copula._cdf_error) or error > tol:
            break
        tol = max(0.9 * rtol * (value - error), error / 30 if error > value / 2 else 0, SMALLEST)
    return np.asarray(result)


def _improved(
    copula: AnyCopula, lower: Floats, upper: Floats, result: Floats, good: float
) -> Floats:
    everything = list(range(copula.dim))
    for way in _by_density, _by_conditionals:
        if len(rows := np.flatnonzero(result[:, 1] > good)):
            keep_better(result, rows, way(copula, lower[rows], upper[rows], everything))
    return result


def keep_better(result: Floats, rows: Rows, found: Floats) -> None:
    """Replace these rows of the result where the new ones have the smaller error."""
    errors = result[rows, 1]
    # An error above 1 has no size to compare, and points may all miss a small support.
    is_better = found[:, 1] < np.where(errors < np.inf, np.minimum(errors, 1), np.inf)
    is_better &= (found[:, 0] > -np.inf) | ~(errors < 1)
    result[rows[is_better]] = found[is_better]


def log_density_with_boxes(
    copula: AnyCopula, lower: Floats, upper: Floats, boxed: list[int], work: float = _WORK
) -> Floats:
    """Return the density in the other variables, times the chance that these lie in their sides."""
    result = _by_conditionals(copula, lower, upper, boxed, work=10 * work)
    rows = np.flatnonzero(result[:, 1] > _GOOD)
    keep_better(result, rows, _by_density(copula, lower[rows], upper[rows], boxed, work=3 * work))
    return result


def _by_density(
    copula: AnyCopula, lower: Floats, upper: Floats, boxed: list[int], work: float = _WORK
) -> Floats:
    """Integrate the density over the sides of the boxed variables, at the others' upper ends."""
    if not (copula._has_density and len(lower)) or len(boxed) > _MOST_INTEGRATED:
        return unknown(len(lower))
    low, high = lower[:, boxed], upper[:, boxed]
    # A smooth step crowds the points toward the ends, where a density may peak. Its weights
    # multiply, so with many variables it is kept for the sides that reach a face of the cube.
    is_crowded = (low == ZERO) | (high == ONE) | (len(boxed) <= 3)

    def logs_at(rows: Rows, points: Floats) -> Floats:
        u, crowded = upper[rows], is_crowded[rows]
        shares = np.where(crowded, points**2 * (3 - 2 * points), points)
        u[:, boxed] = signed.between(low[rows], high[rows], shares)
        slopes = np.log(np.where(crowded, 6 * points * (1 - points), 1).prod(axis=1))
        logs: Floats = copula._logpdf(u) + slopes
        return logs

    most = work / copula.dim / copula._row_cost
    try:
        logs, errors = sobol.log_means(logs_at, len(lower), len(boxed), _AIM, most)
    except ValueError:  # the family's density is limited to fewer variables
        return unknown(len(lower))
    with np.errstate(divide="ignore"):
        return np.column_stack([logs + np.log(widths(low, high)).sum(axis=1), errors])


@np.errstate(divide="ignore")
def _by_conditionals(
    copula: AnyCopula, lower: Floats, upper: Floats, boxed: list[int], work: float = _WORK
) -> Floats:
    """Draw each boxed variable within its side, and weigh the row by the chance of that."""
    known = copula.dim - len(boxed)
    if len(boxed) > _MOST_DRAWN:
        return unknown(len(lower))
    if not known and len(lower) > 1:  # each box has its own best order
        boxes = zip(lower[:, None], upper[:, None], strict=True)
        return np.concatenate([_by_conditionals(copula, *box, boxed, work) for box in boxes])
    narrow_first = sorted(boxed, key=widths(lower[0], upper[0]).__getitem__)
    try:
        free = sorted(set(range(copula.dim)) - set(boxed))
        ordered, order = arrange(copula, free, boxed if known else narrow_first)
        lower, upper = lower.take(order, 1), upper.take(order, 1)
        log_chance = partial(_log_chance, ordered, lower, upper, known)
        if len(boxed) == 1:
            errors = np.zeros(len(lower))
            logs = log_chance(np.arange(len(lower)), np.empty((len(lower), 0)))
        else:
            most = work / copula.dim / len(boxed) * 3 / copula._row_cost
            logs, errors = sobol.log_means(log_chance, len(lower), len(boxed) - 1, _AIM, most)
    except ValueError:  # the copula has no conditional distributions in this order
        if known and not copula._has_density:
            raise
        return unknown(len(lower))
    errors = errors + relative_rounding(lower[:, max(known, 1) :], upper[:, max(known, 1) :])
    if copula._has_density:  # or else a chance of zero is no underflow
        errors = np.where(logs > -np.inf, errors, np.inf)
    if known > 1:
        logs = logs + head_of(ordered, known)._logpdf(upper[:, :known].copy())
    return np.column_stack([logs, errors])


def _log_chance(
    ordered: AnyCopula, lower: Floats, upper: Floats, known: int, rows: Rows, points: Floats
) -> Floats:
    x, logs = upper[rows, :known], np.zeros(len(rows))
    for k in range(known, ordered.dim):
        low, high = (limits(ordered, x, ends[rows, k]) for ends in (lower, upper))
        chances = widths(low, high)
        logs += np.log(chances * (chances > SMALLEST))
        if k + 1 < ordered.dim:
            x = np.column_stack([x, signed.between(low, high, points[:, k - known])])
            if k:
                x[:, k] = head_of(ordered, k + 1)._inverse_rosenblatt_given(x, k)[:, k]
    return logs
