"""Estimators for the one-parameter Archimedean families."""

import math

from fastcopula.copulas.archimedean.family import OneParameter
from fastcopula.inference.estimate import MAX_TAU, Estimate
from fastcopula.inference.observations import Observations
from fastcopula.inference.optimise import maximise


def estimate(family: type[OneParameter], data: Observations, method: str) -> Estimate:
    def loglik(theta: float) -> float:
        return family(theta, dim=data.dim)._loglik(data.points)

    low, high = family._likelihood_range(data.dim)
    if family._tau(high) > MAX_TAU:
        high = family._theta_for(MAX_TAU)
    if family._tau(low) < -MAX_TAU:
        low = family._theta_for(-MAX_TAU)

    if method == "itau":
        # Inversion may go wherever there is a density, if not a bounded one.
        lowest = family._theta_range(data.dim)[0]
        if lowest < low and family._tau(low) > -MAX_TAU + 1e-9:
            low = lowest + (1 - MAX_TAU) * (low - lowest)
        theta = _invert(family, data.mean_tau, low, high)
        result = Estimate(family(theta, dim=data.dim), loglik(theta), 1)
    else:
        # asinh is linear near independence and logarithmic under strong dependence.
        bounds = math.asinh(low), math.asinh(high)

        def theta_at(x: float) -> float:
            return low if x <= bounds[0] else high if x >= bounds[1] else math.sinh(x)

        start = math.asinh(_invert(family, data.mean_tau, low, high))
        starts = {max(start - 0.05, bounds[0]), min(start + 0.05, bounds[1])}
        known = {x: loglik(theta_at(x)) for x in starts}
        best = maximise(lambda x: loglik(theta_at(x)), known, bounds, 1e-7)
        theta = theta_at(best.x)
        result = Estimate(family(theta, dim=data.dim), best.value, 1, best.converged)

    if theta in (low, high):
        reason = f"the family cannot match these data, whose mean tau is {data.mean_tau:.4g}"
        result.flag_bound("theta", theta, reason)
    if result.loglik == -math.inf:
        result.warnings.append(f"some rows lie outside the support of {result.copula}")
    return result


def _invert(family: type[OneParameter], tau: float, low: float, high: float) -> float:
    least, most = sorted([low, high], key=family._tau)
    if tau <= family._tau(least):
        return least
    return most if tau >= family._tau(most) else family._theta_for(tau)
