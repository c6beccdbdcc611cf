"""The Ali-Mikhail-Haq family."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.archimedean.clayton import Clayton
from fastcopula.copulas.archimedean.coefficients import log_eulerian
from fastcopula.copulas.archimedean.family import Family
from fastcopula.copulas.base import Copula


class AMH(Family):
    """Ali-Mikhail-Haq, for weak dependence: psi(s) = (1 - theta) / (e^s - theta).

    Parameters
    ----------
    theta : float
        In [-1, 1] for a pair, else in [0, 1]. Zero is independence, and 1 is ``Clayton(1)``.
    dim : int

    Notes
    -----
    tau = 1 - 2 (theta + (1 - theta)^2 log(1 - theta)) / (3 theta^2), between -0.1817 and 1/3.
    The frailty is geometric with failure probability theta.

    Examples
    --------
    >>> round(fc.AMH(-1).kendall_tau(), 4)
    -0.1817
    """

    _independent_at = 0.0
    _link = kernels.archimedean.AMHLink

    @staticmethod
    def _theta_range(dim: int) -> tuple[float, float]:
        return -1.0 if dim == 2 else 0.0, 1.0

    @classmethod
    def _tau(cls, theta: float) -> float:
        if abs(theta) < 0.3:  # the closed form cancels
            k = np.arange(1, 26)
            return float(4 / 3 * (theta**k / (k * (k + 1) * (k + 2))).sum())
        return float(1 - 2 * (theta + special.xlog1py((1 - theta) ** 2, -theta)) / (3 * theta**2))

    def _limit(self) -> Copula | None:
        return Clayton(1.0, dim=self.dim) if self.theta == 1 else super()._limit()

    def _make_kernel(self) -> "kernels.archimedean.Generator":
        if self.theta < 0:
            return kernels.archimedean.NegativeAMH(self.theta)
        return kernels.archimedean.AMH(self.theta)

    def _coefficient_rows(self) -> Iterator[Floats]:
        return log_eulerian()
