"""The likelihood's peak over all free parameters of any copula at once, and the errors there."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from fastcopula._numerics.many_parameters import (
    Slopes,
    delta_method,
    maximise_within,
    slopes_within,
    square_root,
)
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.copula import Copula
from fastcopula.inference.core import influence
from fastcopula.inference.core.estimator import Diagnostics, Estimate, Estimator
from fastcopula.inference.core.influence import InfluenceFunctions, LocalParametrisation, NoFormula
from fastcopula.inference.core.observations import Observations, Sample
from fastcopula.inference.estimators.free_parameters import FreeParameters, free_parameters

_LARGEST_SANDWICH = 60  # parameters, past which a bootstrap is the quicker


def numerical_slopes(free: FreeParameters, data: Sample) -> Callable[[Floats], Slopes]:
    def terms(x: Floats) -> Floats:
        try:
            copula = free.build(x)
        except ValueError:  # outside its range
            return np.full(data.n, -np.inf)
        return data.terms(copula)

    return lambda x: slopes_within(terms, x, free.bounds, data.weights)


def refined(
    free: FreeParameters, slopes: Callable[[Floats], Slopes], n: int, diagnostics: Diagnostics
) -> Estimate:
    """Climb from the free parameters' values. Those that end at a bound are listed, unexplained."""
    bounds = free.bounds
    x, mean, diagnostics.converged = maximise_within(slopes, free.values, bounds, n)
    is_at_bound = (x <= bounds[:, 0]) | (x >= bounds[:, 1])
    names = (each.name for each, is_at in zip(free.coordinates, is_at_bound, strict=True) if is_at)
    diagnostics.at_bound = list(dict.fromkeys(names))
    return Estimate(free.build(x), n * mean, len(x), diagnostics)


def errors_from(
    build: Callable[[Floats], Copula], x: Floats, influences: Floats, data: Observations
) -> dict[str, Any]:
    """Return the errors of a copula's parameters, given each row's influence on each coordinate."""

    def reported(x: Floats) -> dict[Any, Floats]:
        return {k: np.asarray(v, float) for k, (v, _) in build(x)._parameter_values().items()}

    weighed = data.weigh(influences) / data.n
    return delta_method(reported, x, square_root(weighed @ weighed.T)) if len(x) else {}


class AtOnceEstimator(Estimator):
    """A subclass finds copulas to start from, and this climbs from each."""

    def _best(self, starts: Collection[Copula], data: Sample) -> Estimate:
        """Return the peak with the best AIC."""
        peaks = []
        for start in starts:
            free = free_parameters(start, self.fixed)
            slopes = numerical_slopes(free, data)
            peaks.append(refined(free, slopes, data.n, Diagnostics(self.name)))
        return max(peaks, key=lambda peak: peak.loglik - peak.n_params)

    def _held(self, estimate: Estimate) -> set[str]:
        return {*self.fixed, *estimate.diagnostics.at_bound}

    def influence_functions(self, estimate: Estimate, data: Observations) -> InfluenceFunctions:
        free = free_parameters(estimate.copula, self._held(estimate))
        if len(free.coordinates) > _LARGEST_SANDWICH:
            raise NoFormula
        steps = [influence.step_for(x, min(x - a, b - x)) for _, x, a, b in free.coordinates]
        around = LocalParametrisation(free.values, np.array(steps), free.build, lambda _: {})
        if not steps:
            return InfluenceFunctions(around, [])
        try:
            return influence.sandwich(around, data, influence.observed_information(around, data))
        except ValueError:  # a step left the range
            raise NoFormula from None

    def standard_errors(self, estimate: Estimate, data: Observations) -> dict[str, Any]:
        functions = self.influence_functions(estimate, data)
        around, influences = functions.parametrisation, np.array(list(functions.influences))
        errors = errors_from(around.build, around.values, influences.reshape(-1, data.n), data)
        return {name: error for name, error in errors.items() if name not in self.fixed}
