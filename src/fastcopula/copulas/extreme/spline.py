"""A Pickands function that is a quadratic spline, and the nearest one to any curve."""

from typing import Any

import numpy as np

from fastcopula._numerics.squares import non_negative_solution
from fastcopula._runtime import kernels
from fastcopula._runtime.arrays import as_finite, check_all
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.values import frozen
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.parameters import Parameter, component
from fastcopula.copulas.extreme.base import ExtremeValue
from fastcopula.copulas.extreme.pickands import CompiledPickands


class PickandsSpline(ExtremeValue):
    """The extreme-value pair whose A'' is constant between knots. `estimate_pickands` gives one.

    Parameters
    ----------
    knots : (k + 1,) array
        Rising from 0 to 1.
    curvatures : (k,) array
        A'' between them, at least 0. The integrals of t A'' and (1 - t) A'' must be at most 1.

    Examples
    --------
    >>> fc.PickandsSpline([0, 1], [2]).pickands(0.5)  # A(t) = 1 - t (1 - t)
    0.75
    """

    knots: Floats
    curvatures: Floats

    def __init__(self, knots: Any, curvatures: Any) -> None:
        knots, curvatures = (
            as_finite(knots, "knots").copy(),
            as_finite(curvatures, "curvatures").copy(),
        )
        if knots.ndim != 1 or len(knots) < 2 or curvatures.shape != (len(knots) - 1,):
            raise ValueError(
                f"knots must be a list with one entry more than curvatures, "
                f"but their shapes are {knots.shape} and {curvatures.shape}"
            )
        if knots[0] != 0 or knots[-1] != 1 or (np.diff(knots) <= 0).any():
            raise ValueError("knots must rise from 0 to 1")
        check_all(curvatures >= 0, curvatures, "curvatures", "it must not be negative")
        if (steepest := (_moments(knots) @ curvatures).max()) > 1 + 1e-9:
            raise ValueError(f"these curvatures give A the slope {steepest:.6g} at an end, above 1")
        self._set(dim=2, knots=frozen(knots), curvatures=frozen(curvatures))
        tables = np.array([_table(knots, curvatures), _table(1 - knots[::-1], curvatures[::-1])])
        self._set(_pickands=CompiledPickands(kernels.extreme.Spline(tables)))

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        return component("knots"), component("curvatures")

    def _arguments(self) -> dict[str, Any]:
        return {"knots": self.knots, "curvatures": self.curvatures}

    def _marginal(self, variables: list[int]) -> Copula:
        return PickandsSpline(1 - self.knots[::-1], self.curvatures[::-1])


def _moments(knots: Floats) -> Floats:
    """The integrals of t and of 1 - t over each piece."""
    middles = (knots[1:] + knots[:-1]) / 2
    return np.array([middles, 1 - middles]) * np.diff(knots)


def _table(knots: Floats, curvatures: Floats) -> Floats:
    masses = _moments(knots)[0] * curvatures
    before, after = np.r_[0, masses.cumsum()], np.r_[masses[::-1].cumsum()[::-1], 0]
    return np.array([knots, np.r_[curvatures, 0], before, after + max(1 - before[-1], 0)])


def refined(knots: Floats) -> Floats:
    """The knots and the points halfway between them, where `nearest_spline` wants its values."""
    return np.union1d(knots, (knots[1:] + knots[:-1]) / 2)


def nearest_spline(knots: Floats, values: Floats) -> PickandsSpline:
    """The valid A on these knots that is closest in least squares to values at `refined(knots)`.

    1 - A is a sum of one hump for each piece, with weights that are not negative. Two slack
    weights turn the limits on the end slopes into equations, which get a heavy weight.
    """
    t, moments, widths = refined(knots)[:, None], _moments(knots), np.diff(knots)
    passed = np.clip(t - knots[:-1], 0, widths)
    humps = (t * moments[1] - passed * (t - knots[:-1] - passed / 2)) / widths
    system = np.block([[humps, np.zeros((len(t), 2))], [1e3 * moments / widths, 1e3 * np.eye(2)]])
    masses = non_negative_solution(system, np.r_[1 - values, 1e3, 1e3])[:-2]
    curvatures = masses / widths / max((moments @ (masses / widths)).max(), 1)
    is_needed = np.r_[True, np.diff(curvatures) != 0]
    return PickandsSpline(np.r_[knots[:-1][is_needed], 1], curvatures[is_needed])
