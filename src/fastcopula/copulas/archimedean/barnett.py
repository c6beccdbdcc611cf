"""The Gumbel-Barnett family."""

import math
from collections.abc import Iterator
from itertools import repeat

import numpy as np
from scipy import special

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.archimedean.family import Family
from fastcopula.copulas.parameters import check_pair


class GumbelBarnett(Family):
    """Weak negative dependence in a pair: C(u, v) = u v exp(-theta log u log v).

    Parameters
    ----------
    theta : float
        In [0, 1]. Zero is independence.

    Notes
    -----
    psi(s) = exp((1 - e^s) / theta), and tau = -e^(2/theta) E1(2/theta), down to -0.3613.
    Its survival copula is that of Gumbel's bivariate exponential distribution.

    Examples
    --------
    >>> round(fc.GumbelBarnett(1.0).kendall_tau(), 4)
    -0.3613
    """

    _independent_at = 0.0

    @staticmethod
    def _theta_range(dim: int) -> tuple[float, float]:
        check_pair("GumbelBarnett", dim)
        return 0.0, 1.0

    @classmethod
    def _tau(cls, theta: float) -> float:
        if theta < 0.01:  # e^(2 / theta) would overflow; this is the asymptotic series
            return math.fsum(math.factorial(k) * (-theta / 2) ** (k + 1) for k in range(12))
        return float(-math.exp(2 / theta) * special.exp1(2 / theta))

    @classmethod
    def _bracket(cls, tau: float) -> tuple[float, float]:
        return 0.0, 1.0

    @property
    def _has_every_order(self) -> bool:
        return False

    def _vanishes_at(self) -> tuple[bool, bool]:
        return True, False

    def _make_kernel(self) -> "kernels.archimedean.Generator":
        return kernels.archimedean.GumbelBarnett(self.theta)

    def _coefficient_rows(self) -> Iterator[Floats]:
        return repeat(np.zeros(1))
