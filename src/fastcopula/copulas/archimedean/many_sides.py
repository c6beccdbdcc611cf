"""The log-probability of a box with many sides, from one derivative of the generator.

With m steps t_j as in small_rectangles.py, the probability is the integral of g(s + sum of x_j)
over 0 < x_j < t_j, where g is the size of psi's m-th derivative. For an exponential g, that is a
product. A completely monotone g is a mixture of exponentials, so a sum of them is fitted to g where
the integral has its weight, and the misfit there is the error.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from fastcopula._numerics.quadrature import Rows, integrate_peak
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.generators.base import LogGenerator

_LEAST_SHARE = 28.0  # in logs below the peak, of the rates that are kept
_SPACING = 0.45  # of the exponentials, in standard deviations of the sum under each
_MOST_EXPONENTIALS = 500


class _Tilts(NamedTuple):
    """For each rate r, the sum of the x_j when they have the density e^(-r x) on their steps."""

    rates: Floats
    log_totals: Floats  # of the integral of e^(-r sum), over the product of the steps
    means: Floats
    deviations: Floats
    largest_shares: Floats  # that one term has of the variance


@np.errstate(all="ignore")
def log_box(generator: LogGenerator, log_s: float, log_steps: Floats) -> tuple[float, float]:
    """Return the log-probability of one box and its relative error."""
    order, log_unit = len(log_steps), float(np.logaddexp.reduce(log_steps))
    if order == 1:
        return _log_one_side(generator, log_s, log_unit)
    steps, counts = np.unique(np.exp(log_steps - log_unit), return_counts=True)
    scale = math.sqrt(12 * order / (counts @ steps**2))

    def weigh(places: Floats) -> tuple[_Tilts, Floats, Floats]:
        """Return the tilts, log g at their means, and the log of the saddlepoint integrand."""
        tilts = _tilts(scale * np.sinh(places), steps, counts)
        log_x = np.logaddexp(log_s, log_unit + np.log(tilts.means))
        log_g = generator.log_derivatives(log_x, order, order)[0] - order * log_x
        return tilts, log_g, log_g + tilts.rates * tilts.means + tilts.log_totals

    # Under each rate, the sum has a spread of at most 1 / sqrt(order) on the scale of these places.
    places = np.arange(-20, 300, 0.25)
    logs = weigh(places)[2]
    kept = np.flatnonzero(logs >= np.nanmax(logs) - _LEAST_SHARE)
    if not len(kept) or kept[-1] == len(places) - 1:
        return -math.inf, math.inf
    spread = 1 / math.sqrt(order)
    first, last = places[[max(kept[0] - 1, 0), kept[-1] + 1]] + 3 * spread * np.array([-1, 1])
    places, step = np.linspace(
        first, last, int(2 * (last - first) / spread / _SPACING), retstep=True
    )
    tilts, log_g, logs = weigh(places)
    widths = scale * np.cosh(places) * step * tilts.deviations / math.sqrt(2 * math.pi)
    top, stride = float(logs.max()), max(math.ceil(len(places) / _MOST_EXPONENTIALS), 2)
    weights = np.exp(logs - top) * widths
    # Each column is the saddlepoint density of the sum under one rate, so it adds up to about 1.
    exponents = np.outer(tilts.means, tilts.rates[::stride]) + tilts.log_totals[::stride]
    design = np.exp((logs - log_g)[:, None] - exponents) * widths[:, None]
    if not np.isfinite(design).all():
        return -math.inf, math.inf
    if stride == 2:
        shares = np.linalg.lstsq(design, weights, rcond=1e-11)[0]
        misfit = np.abs(design @ shares - weights).sum()
        total, error = shares.sum(), 10 * misfit + np.abs(shares[[0, 1, -2, -1]]).sum()
    else:  # too many for a fit: correct the saddlepoint approximation by those sums
        sums = np.interp(places, places[::stride], design.sum(axis=0)).clip(0.5)
        total, error = (
            (weights / sums).sum(),
            weights @ (np.abs(sums - 1) * tilts.largest_shares),
        )
    if not total > 0:
        return -math.inf, math.inf
    return top + math.log(total) + log_steps.sum(), error / total + 1e-9 + 1e-14 * abs(top)


def _log_one_side(generator: LogGenerator, log_s: float, log_step: float) -> tuple[float, float]:
    """Integrate the size of psi's slope along the step, over the log of the distance from s."""

    def log_integrand(_: Rows, y: Floats) -> Floats:
        log_x = np.logaddexp(log_s, y)
        logs: Floats = generator.log_derivatives(log_x, 1, 1)[0] - log_x + y
        return logs

    ends = np.array([min(log_s, log_step) - 60]), np.array([log_step])
    log, error = integrate_peak(log_integrand, *ends, rtol=1e-9)
    return float(log[0]), float(error[0])


def _tilts(rates: Floats, steps: Floats, counts: Any) -> _Tilts:
    parts = np.array_split(rates, 1 + len(rates) * len(steps) // (1 << 20))
    columns = zip(*(_moments(part, steps, counts) for part in parts), strict=True)
    return _Tilts(rates, *map(np.concatenate, columns))


def _moments(rates: Floats, steps: Floats, counts: Any) -> tuple[Floats, ...]:
    a = np.outer(rates, steps)
    is_small = np.abs(a) < 1e-2
    log_totals = np.maximum(-a, 0) + np.log(special.exprel(-np.abs(a)))
    means = np.where(is_small, 1 / 2 - a / 12 + a**3 / 720, 1 / a - 1 / np.expm1(a)) * steps
    variances = (
        np.where(is_small, 1 / 12 - a**2 / 240, a**-2 - (2 * np.sinh(a / 2)) ** -2) * steps**2
    )
    total = variances @ counts
    return log_totals @ counts, means @ counts, np.sqrt(total), variances.max(axis=1) / total
