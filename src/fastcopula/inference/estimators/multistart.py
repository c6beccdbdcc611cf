"""Maximising a likelihood of several parameters, from the best points of a grid."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from fastcopula._numerics.optimise import OptimiseResult, maximise_newton
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.copula import Copula
from fastcopula.inference.core.observations import Sample
from fastcopula.inference.estimators.transforms import SearchScale, bounds_of

Objective = Callable[[Floats], float]

# With a lower log-likelihood or fewer rows, chance gives a family several peaks.
CLEAR_LOGLIK, _FEWEST_FOR_ONE_PEAK = 25, 500
_PILOT_ROWS = 4000  # the starts are compared on no more than these
_STARTS_TRIED = 3
_ROUGH_STEPS = 6  # a search that needs more is on a ridge, where the Hessian's digits matter


def maximise_loglik(
    build_at: Callable[[Floats], Copula], scales: Sequence[SearchScale], data: Sample
) -> OptimiseResult:
    """Return the peak of the mean log-likelihood. It is found on some of the rows, then refined."""

    def mean_loglik(sample: Sample, x: Floats) -> float:
        return sample.loglik(build_at(x)) / sample.n

    def pilot(x: Floats) -> float:
        if (key := x.tobytes()) not in known:  # each start is visited again
            known[key] = mean_loglik(thinned, x)
        return known[key]

    known: dict[bytes, float] = {}
    thinned, bounds = data.thinned(_PILOT_ROWS), bounds_of(scales)
    tolerance, is_whole = max(1e-7 / data.n, 1e-12), data.n <= _PILOT_ROWS
    clear = CLEAR_LOGLIK / thinned.n if thinned.n >= _FEWEST_FOR_ONE_PEAK else math.inf
    starts = best_starts(scales, pilot)
    best = _highest_peak(pilot, starts, bounds, tolerance if is_whole else 1e-8, clear)
    if is_whole and best.converged:
        return best
    if data.n > 40 * _PILOT_ROWS:  # the long way along a ridge is cheaper on fewer rows
        more = data.thinned(15 * _PILOT_ROWS)
        best = maximise_newton(partial(mean_loglik, more), best.x, bounds, 1e-8)
    return maximise_newton(partial(mean_loglik, data), best.x, bounds, tolerance)


def best_starts(scales: Sequence[SearchScale], objective: Objective) -> list[Floats]:
    """Return the few best points of the grid of starts, in ascending order of the objective."""
    grids = [
        [scale.place(value) for value in scale.parameter.starts] or np.linspace(*scale.bounds, 9)
        for scale in scales
    ]
    return sorted(map(np.array, itertools.product(*grids)), key=objective)[-_STARTS_TRIED:]


def _highest_peak(
    function: Objective, starts: Sequence[Floats], bounds: Floats, tolerance: float, clear: float
) -> OptimiseResult:
    """Run Newton's method from each start, the last first.

    Once a peak is above `clear`, a start is passed over if the function is concave from there to
    that peak, as far as the middle of the line tells.
    """
    rough_steps = _ROUGH_STEPS if function(starts[-1]) > clear else 0
    best = maximise_newton(function, starts[-1], bounds, tolerance, rough_steps=rough_steps)
    for start in starts[-2::-1]:
        is_clear = best.converged and best.value > clear
        if is_clear and function((start + best.x) / 2) > (function(start) + best.value) / 2:
            continue
        found = maximise_newton(function, start, bounds, tolerance)
        best = found if found.value > best.value else best
    return best
