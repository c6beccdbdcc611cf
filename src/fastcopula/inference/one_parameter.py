"""Estimators for families with one parameter."""

import math

from fastcopula.copulas.parameters import OneParameter
from fastcopula.inference.estimate import MAX_TAU, Estimate
from fastcopula.inference.observations import Observations
from fastcopula.inference.optimise import maximise

# Row costs past which a density is too slow to maximise by default, or to evaluate even once.
_COSTLY, _TOO_COSTLY = 1000, 20_000


def default_method(family: type[OneParameter], dim: int) -> str:
    return "mpl" if family(family._theta_range(dim)[1], dim=dim)._row_cost < _COSTLY else "itau"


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
        copula = family(theta, dim=data.dim)
        result = Estimate(copula, loglik(theta) if copula._row_cost < _TOO_COSTLY else math.nan, 1)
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
        result.flag_bound(family._parameter_names[0], theta, reason)
    if result.loglik == -math.inf:
        result.warnings.append(f"some rows lie outside the support of {result.copula}")
    return result


def _invert(family: type[OneParameter], tau: float, low: float, high: float) -> float:
    least, most = sorted([low, high], key=family._tau)
    if tau <= family._tau(least):
        return least
    return most if tau >= family._tau(most) else family._theta_for(tau)
