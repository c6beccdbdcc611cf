"""Choosing the family and the rotation of one edge of a vine."""

import math
from collections.abc import Iterable
from dataclasses import replace

from fastcopula.copulas.constructions.reflection import unreflected
from fastcopula.copulas.core.copula import Copula
from fastcopula.inference.core.estimator import Estimate, Estimator, Rotation
from fastcopula.inference.core.observations import Observations
from fastcopula.inference.core.registry import pair_estimator


def choose_pair(estimators: Iterable[Estimator], data: Observations, penalty: float) -> Estimate:
    """Return the fit with the best log-likelihood less `penalty` for each parameter.

    Among equals, the earliest wins.
    """
    tau, best, best_score = float(data.tau[0, 1]), None, -math.inf
    rotated_data: dict[Rotation, Observations] = {}
    for estimator in estimators:
        for rotation in estimator.rotations(tau, data.effective_n):
            if rotation not in rotated_data:
                rotated_data[rotation] = data.reflected(rotation)
            min_loglik = best_score + penalty * estimator.n_params
            candidate = estimator.estimate_if_above(rotated_data[rotation], min_loglik)
            if candidate is not None and (best is None or candidate.loglik > min_loglik):
                best = replace(candidate, copula=candidate.copula.reflect(rotation))
                best_score = candidate.loglik - penalty * candidate.n_params
    assert best is not None
    return best


def refit_pair(template: Copula, data: Observations, method: str) -> Estimate:
    """Fit a pair that has the template's family and rotation."""
    plain, flipped = unreflected(template)
    found = pair_estimator(type(plain), method).estimate_if_above(
        data.reflected(flipped), -math.inf
    )
    assert found is not None
    return replace(found, copula=found.copula.reflect(flipped))
