"""The attractor of a mixture: a weighted mean of Pickands functions."""

import math
from typing import Any

import numpy as np

from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.max_stable import dependence_of, slopes_of
from fastcopula.copulas.extreme.base import ExtremeValue
from fastcopula.copulas.extreme.pickands import NumPyPickands


class Blend(ExtremeValue):
    """The pair whose Pickands function is the weighted mean of other max-stable pairs'."""

    _parts: list[tuple[float, Copula]]

    def __init__(self, parts: list[tuple[float, Copula]]) -> None:
        self._set(dim=2, _parts=parts, _pickands=_MeanPickands(parts))

    def _arguments(self) -> dict[str, Any]:
        return {"parts": self._parts}

    def _marginal(self, variables: list[int]) -> Copula:
        return Blend([(weight, part._swapped) for weight, part in self._parts])


class _MeanPickands(NumPyPickands):
    def __init__(self, parts: list[tuple[float, Copula]]) -> None:
        self._parts, self.calls_python = parts, any(part._calls_python for _, part in parts)

    def why_singular(self, dim: int) -> str | None:
        singular = (part for _, part in self._parts if not part._has_density)
        return next((f"its part {part} has none" for part in singular), None)

    def evaluate(self, z: Floats, out: Floats) -> None:
        out[:] = -np.inf
        for weight, part in self._parts:
            np.logaddexp(out, math.log(weight) + np.array(slopes_of(dependence_of(part), z)), out)
