"""Fitting the weights of the Frechet family."""

from typing import Any

import numpy as np

from fastcopula._numerics.squares import non_negative_solution
from fastcopula._runtime.checks import as_real
from fastcopula.copulas.constructions.mixture import Frechet
from fastcopula.copulas.core.contract import parameter_names
from fastcopula.copulas.core.parametric import check_pair
from fastcopula.inference.core.estimator import Diagnostics, Estimate, Estimator, loglik_if_any
from fastcopula.inference.core.observations import Observations
from fastcopula.inference.core.registry import estimates
from fastcopula.inference.estimators.minimum_distance import empirical_grid


@estimates(Frechet)
class FrechetEstimator(Estimator):
    """The cdf is linear in the weights, so the distance is least at a projection."""

    def __init__(self, family: Any, dim: int, method: str, fixed: dict[str, Any]) -> None:
        super().__init__(family, dim, method, fixed)
        check_pair(self.name, dim)
        self.check_fixed(parameter_names(family))
        self.fixed = {name: as_real(x, name, low=0, high=1) for name, x in fixed.items()}
        self.choose_method(["distance"], "it has no density, and two parameters")

    @property
    def has_likelihood(self) -> bool:
        return False

    def estimate(self, data: Observations) -> Estimate:
        grid, target = empirical_grid(data)
        corners = {"alpha": Frechet(1, 0), "beta": Frechet(0, 1), "rest": Frechet(0, 0)}
        gaps = {name: corner.cdf(grid) - target for name, corner in corners.items()}
        room = max(1 - sum(self.fixed.values()), 0)
        held = sum(weight * gaps.pop(name) for name, weight in self.fixed.items())
        # With a row of ones, the solution is a multiple of the nearest convex combination.
        matrix = np.array([np.append(room * gap + held, 1) for gap in gaps.values()]).T
        shares = non_negative_solution(matrix, np.append(np.zeros(len(grid)), 1))
        weights = self.fixed | dict(zip(gaps, room * shares / shares.sum(), strict=True))
        alpha, diagnostics = weights["alpha"], Diagnostics(self.name)
        copula = Frechet(alpha, weights["beta"] if self.fixed else min(weights["beta"], 1 - alpha))
        for name in sorted(set(gaps) - {"rest"}):
            if 0 in (weights[name], weights["rest"]):
                diagnostics.flag_bound(name, weights[name], "one of the three parts has no weight")
        return Estimate(copula, loglik_if_any(copula, data), len(gaps) - 1, diagnostics)
