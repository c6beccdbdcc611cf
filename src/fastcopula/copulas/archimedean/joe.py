"""The Joe family."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import special

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.archimedean.one_parameter import OneParameterArchimedean
from fastcopula.copulas.core.parameters import Parameter, only_theta
from fastcopula.copulas.generators import frailties
from fastcopula.copulas.generators.coefficients import Rule, log_triangle
from fastcopula.copulas.generators.compiled import CompiledGenerator


class Joe(OneParameterArchimedean):
    """Strong dependence in the upper tail: psi(s) = 1 - (1 - e^-s)^(1/theta).

    Parameters
    ----------
    theta : float
        At least 1, which is independence.
    dim : int
        The number of variables.

    Notes
    -----
    tau = 1 + 2 (digamma(2) - digamma(1 + 2/theta)) / (2 - theta), and the upper tail
    coefficient is 2 - 2^(1/theta). The frailty is Sibuya with index 1/theta.

    Examples
    --------
    >>> round(fc.Joe.from_tau(0.5).theta, 5)
    2.85626
    """

    _link = kernels.archimedean.JoeLink
    _pair_expansion = kernels.archimedean.joe_expansion

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        return (only_theta(1.0, independent_at=1.0),)

    @classmethod
    def _tau(cls, theta: float) -> float:
        if theta == 1:
            return 0.0
        h = 2 / theta - 1
        if abs(h) < 0.1:  # 0 / 0 at theta = 2, so expand the digamma's difference quotient
            k = np.arange(16)
            quotient = (special.zeta(k + 2, 2) * (-h) ** k).sum()
        else:
            quotient = (special.digamma(2 + h) - special.digamma(2)) / h
        return float(1 - 2 / theta * quotient)

    def _vanishes_at(self) -> tuple[bool, bool]:
        return False, True

    def _make_generator(self) -> CompiledGenerator:
        return CompiledGenerator(
            kernels.archimedean.Joe(self.theta),
            partial(joe_coefficients, self.theta),
            self.dim,
            tail_indices=(0.0, self.theta),
            frailty=frailties.sibuya(self.theta),
        )


def joe_coefficients(theta: float) -> Iterator[Floats]:
    """Yield the logs of the constants in the derivatives of Joe's generator, order by order."""
    beta = (theta - 1) / theta
    return log_triangle(-math.log(theta), keep=Rule(1, rising=1), lift=Rule(beta, rising=1))
