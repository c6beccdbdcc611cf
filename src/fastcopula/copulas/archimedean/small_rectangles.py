"""Small rectangles of an Archimedean copula, without the cancellation of their corners.

With s the sum of phi(upper) and t_j = phi(lower_j) - phi(upper_j), such a probability is the
repeated difference of psi at s, with steps t_j. Differences with long steps are taken as they
stand, and those with short steps from derivatives.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from fastcopula._numerics import signed
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.rectangles import relative_rounding, widths
from fastcopula.copulas.generators.base import LogGenerator

MAX_DIFFERENCES = 12
MAX_SERIES_SIDES = 200
_SERIES_TERMS = 36
_ROUNDING = 1e-13
_NODES, _WEIGHTS = 0.5 + np.sqrt(0.15) * np.array([-1, 0, 1]), np.array([5, 8, 5]) / 18


@np.errstate(all="ignore")
def small_rectangle(generator: LogGenerator, lower: Floats, upper: Floats) -> Floats:
    """Probabilities and errors, for boxes that are bounded from below in the same variables."""
    log_s, log_steps = start_and_steps(generator, lower, upper, lower[0] != signed.ZERO)
    size = max((1 << 17) >> log_steps.shape[1], 1)
    parts = (slice(first, first + size) for first in range(0, len(log_s), size))
    result = np.concatenate(
        [_difference(generator, log_s[rows], log_steps[rows]) for rows in parts]
    )
    # A thin step is a difference too, until it comes from the slope instead.
    result[:, 1] += np.abs(result[:, 0]) * np.minimum(relative_rounding(lower, upper), 1e-9)
    return result


def start_and_steps(
    generator: LogGenerator, lower: Floats, upper: Floats, sides: NDArray[np.bool_]
) -> tuple[Floats, Floats]:
    """Return log s for each box, and the logs of the steps across these sides, ascending."""
    log_ends = generator.log_inverse(upper.ravel())[0].reshape(upper.shape)
    log_steps = log_steps_of(generator, lower[:, sides].ravel(), upper[:, sides].ravel())
    return np.logaddexp.reduce(log_ends, axis=1), np.sort(log_steps.reshape(len(lower), -1), axis=1)


def log_steps_of(generator: LogGenerator, lower: Floats, upper: Floats) -> Floats:
    """Return log(phi(lower) - phi(upper)) for vectors of ends."""
    start, end = generator.log_inverse(lower)[0], generator.log_inverse(upper)[0]
    logs = start + np.log(-np.expm1(np.minimum(end - start, 0)))
    width = widths(lower, upper)
    is_thin = width < 1e-5 * np.minimum(signed.probability(lower), signed.complement(upper))
    is_thin &= start - end < 1e-4
    middle = signed.from_tails(
        signed.probability(lower) + width / 2, signed.complement(upper) + width / 2
    )
    return np.where(is_thin, np.log(width) + sum(generator.log_inverse(middle)), logs)


def _difference(generator: LogGenerator, log_s: Floats, log_steps: Floats) -> Floats:
    if log_steps.shape[1] == 1:
        return _first_difference(generator, log_s, log_steps[:, 0])[:, None] * [1, _ROUNDING]
    result = np.exp(log_series(generator, log_s, log_steps))[:, None] * [1, _ROUNDING]
    rows = np.flatnonzero(np.isnan(result[:, 0]))
    if len(rows):
        starts = np.concatenate([log_s[rows], np.logaddexp(log_s[rows], log_steps[rows, -1])])
        near, far = np.split(
            _difference(generator, starts, np.tile(log_steps[rows, :-1], (2, 1))), 2
        )
        result[rows] = near + far * [-1, 1]
    return result


def _first_difference(generator: LogGenerator, log_s: Floats, log_t: Floats) -> Floats:
    start, end = (
        signed.log_probability(generator.psi(x)) for x in (log_s, np.logaddexp(log_s, log_t))
    )
    values: Floats = np.exp(start) * -np.expm1(end - start)
    rows = np.flatnonzero((log_t < log_s - 3) & (start - end < 0.02))
    values[rows] = 0
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        log_x = np.logaddexp(log_s[rows], log_t[rows] + np.log(node))
        log_slope = generator.log_derivatives(log_x, 1, 1)[0] - log_x
        values[rows] += weight * np.exp(log_slope + log_t[rows])
    return values


def log_series(generator: LogGenerator, log_s: Floats, log_steps: Floats) -> Floats:
    """Return the log of Taylor's series about the far corner, or NaN if that converges slowly.

    Its terms are all positive. It is the mean over the frailty V of exp(-far V) times the product
    of exp(t_j V) - 1.
    """
    count = log_steps.shape[1]
    log_far = np.logaddexp(log_s, np.logaddexp.reduce(log_steps, axis=1))
    log_ratios, degrees = log_steps - log_far[:, None], np.arange(_SERIES_TERMS)[:, None]
    product = (degrees == 0) * np.ones(len(log_s))
    for log_ratio in log_ratios.T:
        factor = np.exp(degrees * log_ratio - special.gammaln(degrees + 2))
        for k in reversed(range(1, _SERIES_TERMS)):
            product[k] += np.cumsum(product[:k] * factor[k:0:-1], axis=0)[-1]
    logs = generator.log_derivatives(log_far, count, count + _SERIES_TERMS - 1)
    logs += np.log(product) + log_ratios.sum(axis=1)
    log_total = np.logaddexp.reduce(logs, axis=0)
    return np.where(logs[-1] < log_total - 34, log_total, np.nan)
