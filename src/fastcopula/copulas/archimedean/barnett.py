"""The Gumbel-Barnett family."""

import math
from itertools import repeat

import numpy as np
from scipy import special

from fastcopula._runtime import kernels
from fastcopula.copulas.archimedean.one_parameter import OneParameterArchimedean
from fastcopula.copulas.core.parameters import Parameter, only_theta
from fastcopula.copulas.generators.compiled import CompiledGenerator


class GumbelBarnett(OneParameterArchimedean):
    """Weak negative dependence in a pair: C(u, v) = u v exp(-theta log u log v).

    Parameters
    ----------
    theta : float
        In [0, 1]. Zero is independence.
    dim : int
        The number of variables, which must be 2.

    Notes
    -----
    psi(s) = exp((1 - e^s) / theta), and tau = -e^(2/theta) E1(2/theta), down to -0.3613.
    Its survival copula is that of Gumbel's bivariate exponential distribution.

    Examples
    --------
    >>> round(fc.GumbelBarnett(1.0).kendall_tau(), 4)
    -0.3613
    """

    _is_bivariate = True

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        return (only_theta(0.0, 1.0, independent_at=0.0),)

    @classmethod
    def _tau(cls, theta: float) -> float:
        if theta < 0.01:  # e^(2 / theta) would overflow; this is the asymptotic series
            return math.fsum(math.factorial(k) * (-theta / 2) ** (k + 1) for k in range(12))
        return float(-math.exp(2 / theta) * special.exp1(2 / theta))

    @classmethod
    def _bracket(cls, tau: float) -> tuple[float, float]:
        return 0.0, 1.0

    def _vanishes_at(self) -> tuple[bool, bool]:
        return True, False

    def _make_generator(self) -> CompiledGenerator:
        kernel = kernels.archimedean.GumbelBarnett(self.theta)
        return CompiledGenerator(
            kernel, lambda: repeat(np.zeros(1)), 2, is_completely_monotone=False
        )
