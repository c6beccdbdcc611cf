"""The Frank family."""

import math
from itertools import chain

import numpy as np
from scipy import special

from fastcopula._runtime import kernels
from fastcopula.copulas.archimedean.one_parameter import OneParameterArchimedean
from fastcopula.copulas.core.parameters import MAX_THETA, Parameter, only_theta
from fastcopula.copulas.generators import frailties
from fastcopula.copulas.generators.coefficients import log_eulerian
from fastcopula.copulas.generators.compiled import CompiledGenerator


class Frank(OneParameterArchimedean):
    """No tail dependence: psi(s) = -log(1 - (1 - e^-theta) e^-s) / theta.

    Parameters
    ----------
    theta : float
        Zero is independence. It may be negative for a pair.
    dim : int
        The number of variables.

    Notes
    -----
    tau = 1 - 4 (1 - D(theta)) / theta, with Debye's function D.
    The frailty is logarithmic with parameter 1 - e^-theta.

    Examples
    --------
    >>> round(fc.Frank(98.11).kendall_tau(), 6)
    0.959913
    """

    _closed_under_reflection = True
    _link = kernels.archimedean.FrankLink
    _pair_expansion = kernels.archimedean.frank_expansion

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        return (only_theta(-MAX_THETA if dim == 2 else 0.0, independent_at=0.0),)

    @classmethod
    def _tau(cls, theta: float) -> float:
        x = abs(theta)
        if x < 2:  # the closed form cancels; this is its series in Bernoulli numbers
            k = np.arange(1, 19)
            terms = special.zeta(2 * k) / (2 * k + 1) * (-((x / (2 * np.pi)) ** 2)) ** (k - 1)
            return float(2 * theta / np.pi**2 * terms.sum())
        p = -math.expm1(-x)
        integral = np.pi**2 / 6 + x * math.log(p) - special.spence(p)
        return math.copysign(1 - 4 / x + 4 * integral / x**2, theta)

    def _make_generator(self) -> CompiledGenerator:
        kind = kernels.archimedean.NegativeFrank if self.theta < 0 else kernels.archimedean.Frank
        return CompiledGenerator(
            kind(self.theta),
            lambda: chain([np.zeros(1)], log_eulerian()),
            self.dim,
            is_completely_monotone=self.theta > 0,
            frailty=frailties.logarithmic(self.theta) if self.theta > 0 else None,
        )
