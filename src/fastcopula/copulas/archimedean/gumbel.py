"""The Gumbel family."""

import math
from functools import partial

from fastcopula._runtime import kernels
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.archimedean.one_parameter import OneParameterArchimedean
from fastcopula.copulas.core.parameters import Parameter, only_theta
from fastcopula.copulas.extreme.base import ExtremeValue
from fastcopula.copulas.extreme.pickands import CompiledPickands, PickandsFunction
from fastcopula.copulas.generators import frailties
from fastcopula.copulas.generators.coefficients import Rule, log_triangle
from fastcopula.copulas.generators.compiled import CompiledGenerator


class Gumbel(OneParameterArchimedean, ExtremeValue):
    """Dependence in the upper tail: psi(s) = exp(-s^(1/theta)).

    It is also the logistic extreme-value copula, with `pickands` and `stdf` in any dimension.

    Parameters
    ----------
    theta : float
        At least 1, which is independence.
    dim : int
        The number of variables.

    Notes
    -----
    tau = 1 - 1/theta, and the upper tail coefficient is 2 - 2^(1/theta).
    The frailty is positive stable with index 1/theta.

    Examples
    --------
    >>> round(fc.Gumbel(20, dim=3).pdf([0.7, 0.7, 0.7]), 6)
    469.150924
    """

    _link = kernels.archimedean.GumbelLink
    _pair_expansion = kernels.archimedean.gumbel_expansion

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        return (only_theta(1.0, independent_at=1.0),)

    @classmethod
    def _tau(cls, theta: float) -> float:
        return (theta - 1) / theta

    @classmethod
    def _theta_for(cls, tau: float) -> float:
        return 1 / (1 - tau)

    def _vanishes_at(self) -> tuple[bool, bool]:
        return True, True

    @cached_property
    def _pickands(self) -> PickandsFunction:  # type: ignore[override]
        return CompiledPickands(kernels.extreme.Logistic(self.theta))

    def _stdf(self, x: Floats) -> Floats:
        largest = x.max(axis=1)
        norm: Floats = largest * ((x / largest[:, None]) ** self.theta).sum(axis=1) ** (
            1 / self.theta
        )
        return norm

    def _make_generator(self) -> CompiledGenerator:
        # For a pair the two-step sampler is the faster; benchmarks/ compares the two.
        kind = kernels.archimedean.GumbelPair if self.dim == 2 else kernels.archimedean.Gumbel
        alpha, beta = 1 / self.theta, (self.theta - 1) / self.theta
        coefficients = partial(
            log_triangle,
            math.log(alpha),
            keep=Rule(beta, rising=beta, falling=1),
            lift=Rule(alpha),
        )
        return CompiledGenerator(
            kind(self.theta),
            coefficients,
            self.dim,
            tail_indices=(0.0, self.theta),
            frailty=frailties.stable(self.theta),
        )
