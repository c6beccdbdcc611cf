"""What all elliptical copulas share."""

import math
from typing import Any

from fastcopula._runtime.checks import Floats, as_real
from fastcopula.copulas.base import Copula
from fastcopula.copulas.elliptical.correlation import Dense


class Elliptical(Copula):
    """The copula of R L S, where S is uniform on the sphere, R is a radius and L L' = corr."""

    _correlation: Dense

    def _set_correlation(self, corr: Any, dim: int | None) -> None:
        correlation = corr if isinstance(corr, Dense) else Dense(corr, dim)
        self._set(_correlation=correlation, dim=correlation.dim)

    @property
    def corr(self) -> Floats:
        """The correlation matrix, read-only."""
        return self._correlation.matrix

    def _arguments(self) -> dict[str, Any]:
        arguments = super()._arguments() | {"corr": self._correlation.argument}
        if not isinstance(arguments["corr"], float):
            del arguments["dim"]
        return arguments

    def _kendall_tau(self, i: int, j: int) -> float:
        return 2 / math.pi * math.asin(self.corr[i, j])


def correlation_for(tau: float) -> float:
    """The correlation at which every elliptical copula has this Kendall's tau."""
    return math.sin(math.pi / 2 * as_real(tau, "tau", low=-1, high=1))
