"""The Clayton family."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.archimedean.family import Family
from fastcopula.copulas.base import MAX_DIM, Copula
from fastcopula.copulas.parameters import MAX_THETA


class Clayton(Family):
    """Dependence in the lower tail: psi(s) = (1 + s)^(-1/theta).

    Parameters
    ----------
    theta : float
        At least -1 / (dim - 1). Zero is independence. Below zero the generator is
        max(1 - s, 0)^(-1/theta), and the support is part of the cube.
    dim : int

    Notes
    -----
    tau = theta / (theta + 2), and the lower tail coefficient is 2^(-1/theta).
    The frailty is Gamma(1/theta).

    Examples
    --------
    >>> fc.Clayton(2.0).kendall_tau()
    0.5
    """

    _independent_at = 0.0
    _link = kernels.archimedean.ClaytonLink
    _max_order = MAX_DIM

    @staticmethod
    def _theta_range(dim: int) -> tuple[float, float]:
        return -1 / (dim - 1), MAX_THETA

    @classmethod
    def _likelihood_range(cls, dim: int) -> tuple[float, float]:
        # Below this the density is infinite at the edge of its support.
        return -1 / dim, MAX_THETA

    @classmethod
    def _tau(cls, theta: float) -> float:
        return theta / (theta + 2)

    @classmethod
    def _theta_for(cls, tau: float) -> float:
        return 2 * tau / (1 - tau)

    def _tail_indices(self) -> tuple[float, float]:
        return max(self.theta, 0.0), 1.0

    def _maxima(self, n: int) -> Copula:
        return Clayton(self.theta / n, dim=self.dim)

    def _vanishes_at(self) -> tuple[bool, bool]:
        return True, False

    def _make_kernel(self) -> "kernels.archimedean.Generator":
        if self.theta < 0:
            return kernels.archimedean.NegativeClayton(self.theta)
        return kernels.archimedean.Clayton(self.theta)

    def _coefficient_rows(self) -> Iterator[Floats]:
        # The rising factorial of 1 / theta. It ends in zero at the lowest theta.
        total = 0.0
        for first in count(0, 1024):
            with np.errstate(divide="ignore"):
                logs = np.log(np.abs(1 / self.theta + np.arange(first, first + 1024)))
            yield from (total + np.cumsum(logs))[:, None]
            total += logs.sum()

    @property
    def _is_strict(self) -> bool:
        return self.theta > 0

    @property
    def _why_singular(self) -> str | None:
        return "all its mass lies on a surface" if self.theta <= -1 / (self.dim - 1) else None

    def _opposite_tail(self) -> float:
        return float(self.theta == -1)
