"""Choosing the family and the rotation of one edge of a vine."""

import heapq
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from fastcopula.copulas.basic import Independence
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

    is_last: bool
    least_loss: float
    number: int
    estimator: Estimator
    rotation: Rotation
    ascent: Ascent | None


class Penalty(NamedTuple):
    """The log-likelihood that each parameter must earn, and that any dependence must."""

    each: float
    dependence: float = 0.0

    def of(self, family: type[Copula], n_params: int) -> float:
        return self.each * n_params + self.dependence * (family is not Independence)

    def score(self, estimate: Estimate) -> float:
        return estimate.loglik - self.of(type(estimate.copula), estimate.n_params)


def choose_pair(estimators: Iterable[Estimator], data: Observations, penalty: Penalty) -> Estimate:
    """Return the fit with the best log-likelihood less its penalty.

    Among searches that can pause, the next step goes to the one that may yet score highest. A
    costly search that cannot pause comes last, when it can give up soonest.
    """
    rotated = cache(data.reflected)
    waiting, best, best_score = _candidates(estimators, rotated, penalty), None, -math.inf
    while waiting:
        is_last, least_loss, number, estimator, rotation, ascent = heapq.heappop(waiting)
        if best is not None and -least_loss <= best_score:
            continue
        cost = penalty.of(estimator.family, estimator.n_params)
        if ascent and not ascent.is_finished:
            ascent.step()
            rank = is_last, cost - ascent.ceiling, number
            heapq.heappush(waiting, _Candidate(*rank, estimator, rotation, ascent))
            continue
        if ascent and ascent.converged:
            found: Estimate | None = estimator.estimate_at(ascent, rotated(rotation))
        else:
            found = estimator.estimate_if_above(rotated(rotation), best_score + cost)
        if found is not None and (best is None or penalty.score(found) > best_score):
            best, best_rotation, best_score = found, rotation, penalty.score(found)
    assert best is not None
    return replace(best, copula=best.copula.reflect(best_rotation)) if best_rotation else best


def _candidates(
    estimators: Iterable[Estimator], rotated: Callable[[Rotation], Observations], penalty: Penalty
) -> list[_Candidate]:
    """Return the sorted candidates, with one for each search that an estimator begins."""
    data, found = rotated(()), list[_Candidate]()
    tau = start = float(data.tau[0, 1])
    gaussian: list[Ascent] = []
    if isinstance(data, IntervalObservations):  # whose own tau is biased
        gaussian = pair_estimator(Gaussian, "mpl").ascents(data, tau)
        start = 2 / math.pi * math.asin(math.tanh(gaussian[0].x[0]))
    for estimator in estimators:
        for rotation in estimator.rotations(tau, data.effective_n):
            ascents: Sequence[Ascent | None] = gaussian
            if estimator.family is not Gaussian:
                ascents = estimator.ascents(rotated(rotation), start * (-1) ** len(rotation))
            for ascent in ascents or [None]:
                loss = penalty.of(estimator.family, estimator.n_params)
                loss -= ascent.ceiling if ascent else math.inf
                if estimator.family is Independence and not gaussian:  # points score 0 under it
                    loss = 0.0
                is_last = ascent is None and estimator.n_params > 1
                found.append(_Candidate(is_last, loss, len(found), estimator, rotation, ascent))
    return sorted(found)


def refit_pair(template: Copula, data: Observations, method: str) -> Estimate:
    """Fit a pair that has the template's family and rotation."""
    plain, flipped = unreflected(template)
    found = pair_estimator(type(plain), method).estimate_if_above(
        data.reflected(flipped), -math.inf
    )
    assert found is not None
    return replace(found, copula=found.copula.reflect(flipped))
