"""Choosing the family and the rotation of one edge of a vine."""

import heapq
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from fastcopula.copulas.constructions.reflection import unreflected
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.elliptical.gaussian_t import Gaussian
from fastcopula.inference.core.ascent import Ascent
from fastcopula.inference.core.estimator import Estimate, Estimator, Rotation
from fastcopula.inference.core.intervals import IntervalObservations
from fastcopula.inference.core.observations import Observations
from fastcopula.inference.core.registry import pair_estimator


class _Candidate(NamedTuple):
    """A family in one rotation. They sort by the best score that they may reach."""

    least_loss: float
    number: int
    estimator: Estimator
    rotation: Rotation
    ascent: Ascent | None


def choose_pair(estimators: Iterable[Estimator], data: Observations, penalty: float) -> Estimate:
    """Return the fit with the best log-likelihood less `penalty` for each parameter.

    Points are fitted by each candidate in turn, and among equals the earliest wins. Intervals cost
    more, so there the next step always goes to the candidate that may yet score highest.
    """
    rotated = cache(data.reflected)
    waiting, best, best_score = _candidates(estimators, rotated, penalty), None, -math.inf
    while waiting and (best is None or -waiting[0].least_loss > best_score):
        _, number, estimator, rotation, ascent = heapq.heappop(waiting)
        cost = penalty * estimator.n_params
        if ascent and not ascent.is_finished:
            ascent.step()
            moved = _Candidate(cost - ascent.ceiling, number, estimator, rotation, ascent)
            heapq.heappush(waiting, moved)
            continue
        if ascent and ascent.converged:
            found: Estimate | None = estimator.estimate_at(ascent, rotated(rotation))
        else:
            found = estimator.estimate_if_above(rotated(rotation), best_score + cost)
        if found is not None and (best is None or found.loglik > best_score + cost):
            best = replace(found, copula=found.copula.reflect(rotation))
            best_score = found.loglik - penalty * found.n_params
    assert best is not None
    return best


def _candidates(
    estimators: Iterable[Estimator], rotated: Callable[[Rotation], Observations], penalty: float
) -> list[_Candidate]:
    """Return the sorted candidates, with one for each search that an estimator begins."""
    data, found = rotated(()), list[_Candidate]()
    tau = start = float(data.tau[0, 1])
    if isinstance(data, IntervalObservations):  # whose own tau is biased
        gaussian = pair_estimator(Gaussian, "mpl").ascents(data, tau)
        start = 2 / math.pi * math.asin(math.tanh(gaussian[0].x[0]))
    for estimator in estimators:
        for rotation in estimator.rotations(tau, data.effective_n):
            ascents: Sequence[Ascent | None] = ()
            if isinstance(own := rotated(rotation), IntervalObservations):
                is_begun, signed_start = estimator.family is Gaussian, start * (-1) ** len(rotation)
                ascents = gaussian if is_begun else estimator.ascents(own, signed_start)
            for ascent in ascents or [None]:
                loss = penalty * estimator.n_params - (ascent.ceiling if ascent else math.inf)
                found.append(_Candidate(loss, len(found), estimator, rotation, ascent))
    return sorted(found)


def refit_pair(template: Copula, data: Observations, method: str) -> Estimate:
    """Fit a pair that has the template's family and rotation."""
    plain, flipped = unreflected(template)
    found = pair_estimator(type(plain), method).estimate_if_above(
        data.reflected(flipped), -math.inf
    )
    assert found is not None
    return replace(found, copula=found.copula.reflect(flipped))
