"""The Clayton family."""

import numpy as np

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.archimedean.family import MAX_THETA, OneParameter


class Clayton(OneParameter):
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

    @staticmethod
    def _theta_range(dim: int) -> tuple[float, float]:
        return -1 / (dim - 1), MAX_THETA

    @classmethod
    def _likelihood_range(cls, dim: int) -> tuple[float, float]:
        # Below this the density is infinite at the edge of its support.
        return -1 / dim, MAX_THETA

    @staticmethod
    def _tau(theta: float) -> float:
        return theta / (theta + 2)

    @classmethod
    def _theta_for(cls, tau: float) -> float:
        return 2 * tau / (1 - tau)

    def _tail_dependence(self, i: int, j: int) -> tuple[float, float]:
        return 2 ** (-1 / self.theta) if self.theta > 0 else 0.0, 0.0

    def _vanishes_at(self) -> tuple[bool, bool]:
        return True, False

    def _make_kernel(self) -> "kernels.archimedean.Generator":
        if self.theta < 0:
            return kernels.archimedean.NegativeClayton(self.theta)
        return kernels.archimedean.Clayton(self.theta)

    def _log_coefficients(self, order: int) -> Floats:
        if order > 1 and self.theta <= -1 / (order - 1):
            raise ValueError(f"{self} has no density: all its mass lies on a surface")
        return np.array([np.log(np.abs(1 / self.theta + np.arange(order))).sum()])
