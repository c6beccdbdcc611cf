"""The attractor of an Archimax copula: a power transform of a stable tail dependence function."""

from typing import Any

import numpy as np

from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.max_stable import dependence_of, slopes_of
from fastcopula.copulas.extreme.archimax_formulas import log_excess
from fastcopula.copulas.extreme.base import ExtremeValue
from fastcopula.copulas.extreme.pickands import NumPyPickands


class PoweredExtreme(ExtremeValue):
    """The pair with the function l(x^power, y^power)^(1 / power), for another pair's l."""

    _inner: Copula
    _power: float

    def __init__(self, extreme: Copula, power: float) -> None:
        self._set(dim=2, _inner=extreme, _power=power, _pickands=_PoweredPickands(extreme, power))

    def _arguments(self) -> dict[str, Any]:
        return {"extreme": self._inner, "power": self._power}

    def _marginal(self, variables: list[int]) -> Copula:
        return PoweredExtreme(self._inner._swapped, self._power)


class _PoweredPickands(NumPyPickands):
    def __init__(self, inner: Copula, power: float) -> None:
        self._inner, self._power, self.calls_python = inner, power, inner._calls_python

    def why_singular(self, dim: int) -> str | None:
        return self._inner._why_singular

    @np.errstate(divide="ignore")
    def evaluate(self, z: Floats, out: Floats) -> None:
        w, beta = self._power * z, 1 - 1 / self._power
        s = slopes_of(dependence_of(self._inner), w)
        swapped = s._replace(p_x=s.p_y, q_x=s.q_y, p_y=s.p_x, q_y=s.q_x)
        for row, side, ratio in (0, s, w), (2, swapped, -w):
            # The slope is the inner one times (own / l)^beta.
            log_own = -np.logaddexp(0, log_excess(np.zeros(len(z)), ratio, side))
            log_p = np.where(side.q_x < -1, np.log1p(-np.exp(np.minimum(side.q_x, -1))), side.p_x)
            out[row] = log_p + beta * log_own
            out[row + 1] = np.maximum(np.log(-np.expm1(out[row])), -1e300)
        log_l = np.logaddexp(s.p_x, w + s.p_y)
        bend = np.logaddexp(s.m, np.log(beta) + s.p_x + s.p_y + w - log_l)
        out[4] = np.log(self._power) + bend - beta * log_l
