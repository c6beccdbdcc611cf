"""The Ali-Mikhail-Haq family."""

import numpy as np
from scipy import special

from fastcopula._runtime import kernels
from fastcopula.copulas.archimedean.clayton import Clayton
from fastcopula.copulas.archimedean.one_parameter import OneParameterArchimedean
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.parameters import Meaning, Parameter, only_theta
from fastcopula.copulas.generators import frailties
from fastcopula.copulas.generators.coefficients import log_eulerian
from fastcopula.copulas.generators.compiled import CompiledGenerator


class AMH(OneParameterArchimedean):
    """Ali-Mikhail-Haq, for weak dependence: psi(s) = (1 - theta) / (e^s - theta).

    Parameters
    ----------
    theta : float
        In [-1, 1] for a pair, else in [0, 1]. Zero is independence, and 1 is ``Clayton(1)``.
    dim : int
        The number of variables.

    Notes
    -----
    tau = 1 - 2 (theta + (1 - theta)^2 log(1 - theta)) / (3 theta^2), between -0.1817 and 1/3.
    The frailty is geometric with failure probability theta.

    Examples
    --------
    >>> round(fc.AMH(-1).kendall_tau(), 4)
    -0.1817
    """

    _link = kernels.archimedean.AMHLink

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        if dim > 2:
            return (only_theta(0.0, 1.0, independent_at=0.0),)
        return (Parameter("theta", Meaning.CORRELATION, -1.0, 1.0, independent_at=0.0),)

    @classmethod
    def _tau(cls, theta: float) -> float:
        if abs(theta) < 0.3:  # the closed form cancels
            k = np.arange(1, 26)
            return float(4 / 3 * (theta**k / (k * (k + 1) * (k + 2))).sum())
        return float(1 - 2 * (theta + special.xlog1py((1 - theta) ** 2, -theta)) / (3 * theta**2))

    def _limiting_case(self) -> Copula | None:
        return Clayton(1.0, dim=self.dim) if self.theta == 1 else super()._limiting_case()

    def _make_generator(self) -> CompiledGenerator:
        kind = kernels.archimedean.NegativeAMH if self.theta < 0 else kernels.archimedean.AMH
        return CompiledGenerator(
            kind(self.theta),
            log_eulerian,
            self.dim,
            is_completely_monotone=self.theta > 0,
            frailty=frailties.geometric(self.theta) if self.theta > 0 else None,
        )
