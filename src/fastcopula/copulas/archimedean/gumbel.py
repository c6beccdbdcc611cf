"""The Gumbel family."""

import math
from collections.abc import Iterator
from functools import cached_property

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.archimedean.coefficients import log_triangle
from fastcopula.copulas.archimedean.family import Family
from fastcopula.copulas.extreme.base import ExtremeValue
from fastcopula.copulas.parameters import MAX_THETA
from fastcopula.copulas.stable import Dependence


class Gumbel(Family, ExtremeValue):
    """Dependence in the upper tail: psi(s) = exp(-s^(1/theta)).

    It is also the logistic extreme-value copula, with `pickands` and `stdf` in any dimension.

    Parameters
    ----------
    theta : float
        At least 1, which is independence.
    dim : int

    Notes
    -----
    tau = 1 - 1/theta, and the upper tail coefficient is 2 - 2^(1/theta).
    The frailty is positive stable with index 1/theta.

    Examples
    --------
    >>> round(fc.Gumbel(20, dim=3).pdf([0.7, 0.7, 0.7]), 6)
    469.150924
    """

    _independent_at = 1.0
    _link = kernels.archimedean.GumbelLink

    @staticmethod
    def _theta_range(dim: int) -> tuple[float, float]:
        return 1.0, MAX_THETA

    @classmethod
    def _tau(cls, theta: float) -> float:
        return (theta - 1) / theta

    @classmethod
    def _theta_for(cls, tau: float) -> float:
        return 1 / (1 - tau)

    def _tail_indices(self) -> tuple[float, float]:
        return 0.0, self.theta

    def _vanishes_at(self) -> tuple[bool, bool]:
        return True, True

    def _make_kernel(self) -> "kernels.archimedean.Generator":
        # For a pair the two-step sampler is the faster; benchmarks/ compares the two.
        if self.dim == 2:
            return kernels.archimedean.GumbelPair(self.theta)
        return kernels.archimedean.Gumbel(self.theta)

    def _coefficient_rows(self) -> Iterator[Floats]:
        alpha, beta = 1 / self.theta, (self.theta - 1) / self.theta
        return log_triangle(
            math.log(alpha),
            keep=lambda k, j: (k - j) + beta * j,
            lift=lambda k, j: alpha,
        )

    @cached_property
    def _dependence(self) -> Dependence:
        return kernels.extreme.Weighted(kernels.extreme.Logistic(self.theta))

    def _stdf(self, x: Floats) -> Floats:
        largest = x.max(axis=1)
        norm: Floats = largest * ((x / largest[:, None]) ** self.theta).sum(axis=1) ** (
            1 / self.theta
        )
        return norm
