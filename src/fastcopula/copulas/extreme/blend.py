"""The attractor of a mixture."""

import math
from typing import Any

import numpy as np

from fastcopula._runtime.checks import Floats
from fastcopula.copulas.base import Copula
from fastcopula.copulas.extreme.base import ExtremeValue
from fastcopula.copulas.stable import Dependence, MaxStable, slopes_of


class Blend(ExtremeValue):
    """The pair whose Pickands function is the weighted mean of other max-stable pairs'."""

    _parts: list[tuple[float, Copula]]

    def __init__(self, parts: list[tuple[float, Copula]]) -> None:
        self._set(dim=2, _parts=parts)

    def _arguments(self) -> dict[str, Any]:
        return {"parts": self._parts}

    @property
    def _dependence(self) -> Dependence:
        return _Mean(self._parts)

    @property
    def _calls_python(self) -> bool:
        return any(part._calls_python for _, part in self._parts)

    @property
    def _why_singular(self) -> str | None:
        singular = (part for _, part in self._parts if not part._has_density)
        return next((f"its part {part} has none" for part in singular), None)

    def _marginal(self, variables: list[int]) -> Copula:
        return Blend([(weight, part._swapped) for weight, part in self._parts])


class _Mean:
    def __init__(self, parts: list[tuple[float, Copula]]) -> None:
        self._parts = parts

    def evaluate(self, z: Floats, out: Floats) -> None:
        out[:] = -np.inf
        for weight, part in self._parts:
            assert isinstance(part, MaxStable)
            np.logaddexp(out, math.log(weight) + np.array(slopes_of(part._dependence, z)), out)
