"""Fitting a pair by its distance from the empirical copula, which needs no density."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.squares import non_negative_solution
from fastcopula._runtime.checks import Floats, as_real
from fastcopula.copulas.mixture import Frechet
from fastcopula.copulas.parameters import check_pair
from fastcopula.inference.estimate import Estimate, Estimator, Notes, loglik_if_any
from fastcopula.inference.observations import Observations, Sample

_GRID = 100  # steps along each axis


def empirical_grid(data: Sample) -> tuple[Floats, Floats]:
    """The points of a grid, and the empirical cdf there."""
    cells = np.ceil(signed.lower(data.values) * _GRID).astype(np.intp) - 1
    counts = np.bincount(cells[:, 0] * _GRID + cells[:, 1], data.weights, _GRID**2)
    empirical = counts.reshape(_GRID, _GRID).cumsum(axis=0).cumsum(axis=1) / data.n
    # At the levels that the margins really reach, so that ties and short samples add no bias.
    levels = np.meshgrid(empirical[:, -1], empirical[-1], indexing="ij")
    grid = np.column_stack([level.ravel() for level in levels])
    inner = ((grid > 0) & (grid < 1 - 1e-12)).all(axis=1)
    return grid[inner], empirical.ravel()[inner]


def minimise(
    loss: Callable[[Floats], float], starts: list[Floats], bounds: Floats
) -> tuple[Floats, bool]:
    """By a quasi-Newton method, since a cdf with a kink has no use for second derivatives."""
    from scipy.optimize import minimize

    options: Any = {"ftol": 1e-13, "gtol": 1e-8, "maxiter": 300}
    results = (
        minimize(loss, x, method="L-BFGS-B", jac="3-point", bounds=bounds.tolist(), options=options)
        for x in starts
    )
    best = min(results, key=lambda result: result.fun)
    # The line search gives up at a minimum that it has found to rounding; the slope tells.
    pull = np.clip(best.x - best.jac, *bounds.T) - best.x
    return best.x, bool(best.success or np.abs(pull).max() < 1e-4)


class FrechetWeights(Estimator):
    """The cdf is linear in the weights, so the distance is least at a projection."""

    def __init__(self, family: Any, dim: int, method: str, fixed: dict[str, Any]) -> None:
        super().__init__(family, dim, method, fixed)
        check_pair(self.name, dim)
        self.check_fixed(family._parameter_names)
        self.fixed = {name: as_real(x, name, low=0, high=1) for name, x in fixed.items()}
        self.choose_method(["distance"], "it has no density, and two parameters")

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
        alpha, notes = weights["alpha"], Notes(self.name)
        copula = Frechet(alpha, weights["beta"] if self.fixed else min(weights["beta"], 1 - alpha))
        for name in sorted(set(gaps) - {"rest"}):
            if 0 in (weights[name], weights["rest"]):
                notes.flag_bound(name, weights[name], "one of the three parts has no weight")
        return Estimate(copula, loglik_if_any(copula, data), len(gaps) - 1, notes)
