"""Estimators for families that declare several parameters."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fastcopula._runtime.arrays import Points
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.base import Copula
from fastcopula.copulas.parameters import Parameter, SeveralParameters
from fastcopula.inference.estimate import Estimate
from fastcopula.inference.observations import Observations

_PILOT_ROWS = 4000  # the starts are compared on no more than these
_STARTS_TRIED = 3
_GRID = 100  # steps along each axis, for the distance
_WORST = 1e6  # stands for an infinite loss, which the optimiser cannot take

Loss = Callable[[Copula], float]


def default_method(family: type[SeveralParameters]) -> str:
    typical = _Coordinates(family, 2).build_from([p.starts[0] for p in family._parameters])
    return "mpl" if typical._has_density else "distance"


def estimate(family: type[SeveralParameters], data: Observations, method: str) -> Estimate:
    name, u = family.__name__, data.points.values
    if method == "itau":
        raise ValueError(
            f"one tau cannot fix {name}'s {len(family._parameters)} parameters; use 'auto'"
        )
    if method == "mpl" and default_method(family) != "mpl":
        raise ValueError(f"{name} has no density, so no likelihood; use method='distance'")
    space = _Coordinates(family, data.dim)
    starts = [
        space.of(values) for values in itertools.product(*(p.starts for p in family._parameters))
    ]
    if method == "mpl":
        pilot, loss = (
            _mean_surprise(u[:: math.ceil(data.n / _PILOT_ROWS)].copy()),
            _mean_surprise(u),
        )
    else:
        pilot = loss = grid_distance(u)
    starts.sort(key=lambda x: pilot(space.build(x)))
    best = min((_minimise(pilot, space, x) for x in starts[:_STARTS_TRIED]), key=lambda r: r.fun)
    best = _minimise(loss, space, best.x)

    copula = space.build(best.x)
    loglik = copula._loglik(data.points) if copula._has_density else math.nan
    # The line search gives up at a peak that it has found to rounding; the slope tells.
    pull = np.clip(best.x - best.jac, *space.bounds.T) - best.x
    converged = best.fun < _WORST and (best.success or np.abs(pull).max() < 1e-4)
    result = Estimate(copula, loglik, len(best.x), bool(converged))
    for parameter, x, ends in zip(family._parameters, best.x, space.bounds, strict=True):
        if x in ends:
            value = getattr(copula, parameter.name)
            result.flag_bound(
                parameter.name, value, "a simpler or another family may suit these data"
            )
    if not result.at_bound and copula.kendall_tau() < 1e-4:
        result.warnings.append(
            f"{name} finds no dependence that it can match, so its parameters mean nothing"
        )
    return result


class _Coordinates:
    """Each parameter on a scale where equal steps matter about equally."""

    def __init__(self, family: type[SeveralParameters], dim: int) -> None:
        self._family: Any = family
        self._dim, self._parameters = dim, family._parameters
        self._ends = np.array([p.search or (p.low, p.high) for p in self._parameters], float)
        self.bounds = np.array([self.of(ends) for ends in self._ends.T]).T

    @staticmethod
    def _is_open_above(parameter: Parameter) -> bool:
        """Whether dependence grows without end as the parameter nears a finite top."""
        return parameter.search is not None and parameter.high - parameter.search[1] < 1

    def of(self, values: Any) -> Floats:
        return np.array(
            [
                -math.log(p.high - value) if self._is_open_above(p) else math.asinh(value)
                for p, value in zip(self._parameters, values, strict=True)
            ]
        )

    def build(self, x: Floats) -> Copula:
        values = [
            p.high - math.exp(-y) if self._is_open_above(p) else math.sinh(y)
            for p, y in zip(self._parameters, x, strict=True)
        ]
        at_ends = [x <= self.bounds[:, 0], x >= self.bounds[:, 1]]
        return self.build_from(
            np.select(at_ends, list(self._ends.T), np.clip(values, *self._ends.T))
        )

    def build_from(self, values: Any) -> Copula:
        copula: Copula = self._family(*values, dim=self._dim)
        return copula


def _minimise(loss: Loss, space: _Coordinates, start: Floats) -> Any:
    from scipy.optimize import minimize

    def objective(x: Floats) -> float:
        return min(loss(space.build(x)), _WORST)

    options: Any = {"ftol": 1e-13, "gtol": 1e-8, "maxiter": 300}
    return minimize(
        objective,
        start,
        method="L-BFGS-B",
        jac="3-point",
        bounds=space.bounds.tolist(),
        options=options,
    )


def _mean_surprise(u: Floats) -> Loss:
    points = Points(u, single=False, on_edge=False)
    return lambda copula: -copula._loglik(points) / len(u)


def grid_distance(u: Floats) -> Loss:
    """The squared distance of a pair's cdf from the empirical one, summed over a grid."""
    if u.shape[1] != 2:
        raise ValueError(f"method='distance' fits 2 columns only, not {u.shape[1]}")
    cells = np.ceil(u * _GRID).astype(np.intp) - 1
    counts = np.bincount(cells[:, 0] * _GRID + cells[:, 1], minlength=_GRID**2)
    empirical = counts.reshape(_GRID, _GRID).cumsum(axis=0).cumsum(axis=1) / len(u)
    # At the levels that the margins really reach, so that ties and short samples add no bias.
    levels = np.meshgrid(empirical[:, -1], empirical[-1], indexing="ij")
    grid = np.column_stack([level.ravel() for level in levels])
    inner = ((grid > 0) & (grid < 1)).all(axis=1)
    grid, target = grid[inner], empirical.ravel()[inner]
    return lambda copula: float(np.square(copula._core._cdf(grid) - target).sum())
