"""Choosing the family and the reflection of one edge of a vine."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from fastcopula.copulas.base import Copula
from fastcopula.copulas.elliptical.student import NormalMixture
from fastcopula.copulas.reflection import unreflected
from fastcopula.inference.declared import Declared, is_declared
from fastcopula.inference.elliptical import EllipticalEstimator
from fastcopula.inference.estimate import Estimate, Estimator
from fastcopula.inference.observations import Observations
from fastcopula.inference.student_edge import StudentEdge


def pair_estimator(family: Any, method: str) -> Estimator:
    """A family with several parameters is fitted by likelihood, whatever the method."""
    if issubclass(family, NormalMixture):
        if method == "mpl":
            return StudentEdge(family, 2, method, {})
        return EllipticalEstimator(family, 2, method, {}, structure="exchangeable")
    if not is_declared(family):
        raise TypeError(f"there is no estimator for {family.__name__} on the edge of a vine")
    estimator = Declared(family, 2, "mpl", {})  # this refuses a family without a density
    if estimator.has_theta:
        estimator = Declared(family, 2, method, {})
    estimator.keep_full_support()
    return estimator


def choose_pair(estimators: Iterable[Estimator], data: Observations, penalty: float) -> Estimate:
    """The best log-likelihood less `penalty` for each parameter; among equals, the earliest."""
    tau, best, score = float(data.tau[0, 1]), None, -math.inf
    mirrors: dict[tuple[int, ...], Observations] = {}
    for estimator in estimators:
        for flipped in estimator.reflections(tau, data.effective_n):
            if flipped not in mirrors:
                mirrors[flipped] = data.reflected(flipped)
            bar = score + penalty * estimator.size
            found = estimator.contend(mirrors[flipped], bar)
            if found is not None and (best is None or found.loglik > bar):
                best = replace(found, copula=found.copula.reflect(flipped))
                score = found.loglik - penalty * found.n_params
    assert best is not None
    return best


def refit_pair(template: Copula, data: Observations, method: str) -> Estimate:
    """With the template's family and reflection."""
    plain, flipped = unreflected(template)
    found = pair_estimator(type(plain), method).contend(data.reflected(flipped), -math.inf)
    assert found is not None
    return replace(found, copula=found.copula.reflect(flipped))
