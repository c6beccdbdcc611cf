"""Plackett's family."""

import math
from functools import cache

import numpy as np

from fastcopula._numerics import signed
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.algebraic.base import AlgebraicPair
from fastcopula.copulas.basic import Countermonotone, Independence
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.parameters import MAX_THETA, Parameter, only_theta
from fastcopula.copulas.core.parametric import OneParameter


class Plackett(OneParameter, AlgebraicPair):
    """The pair whose odds ratio is theta, wherever the square is cut into four parts.

    C solves C (1 - u - v + C) = theta (u - C)(v - C).

    Parameters
    ----------
    theta : float
        At least 0, which is countermonotone. 1 is independence, and 1 / theta a reflection.
    dim : int
        The number of variables, which must be 2.

    Notes
    -----
    rho = (theta + 1) / (theta - 1) - 2 theta log(theta) / (theta - 1)^2. There is no tail
    dependence.

    Examples
    --------
    >>> round(fc.Plackett(9.0).cdf([0.5, 0.5]), 12)
    0.375
    """

    theta: float

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        return (only_theta(0.0, independent_at=1.0)._replace(log_from=0.0),)

    @classmethod
    def _tau(cls, theta: float) -> float:
        """Return 4 E[C(U, V)] - 1, with V from the inverse h-function."""
        log_theta = math.log(max(theta, 1 / MAX_THETA))
        if abs(log_theta) < 1e-4:
            return 2 * log_theta / 9
        if abs(log_theta) > 50:
            return math.copysign(1 - math.pi**2 / 4 * math.exp(-abs(log_theta) / 2), log_theta)
        points, weights, independent = _square_rule()
        pair = cls(math.exp(abs(log_theta)))
        gains = pair._cdf(pair._inverse_rosenblatt(points)) - independent
        return math.copysign(4 * float((weights * gains).sum()), log_theta)

    @classmethod
    def _theta_for(cls, tau: float) -> float:
        from scipy.optimize import brentq

        most = 2 * math.log(3 / max(1 - abs(tau), 1e-17))
        size = brentq(lambda x: cls._tau(math.exp(x)) - abs(tau), 0, most, xtol=1e-16, rtol=1e-14)
        return math.exp(math.copysign(size, tau))

    def _limiting_case(self) -> Copula | None:
        if self.theta < 1 / MAX_THETA:
            return Countermonotone()
        return Independence() if self.theta == 1 else None

    def _make_kernel(self) -> "kernels.pairs.AlgebraicPair":
        return kernels.pairs.Plackett(self.theta)

    def _mirror(self, variables: list[int]) -> Copula:
        return self if len(variables) == 2 else Plackett(1 / self.theta)

    def _kendall_tau(self) -> float:
        return self._tau(self.theta)

    def _spearman_rho(self) -> float:
        x = math.log(self.theta)
        if abs(x) < 0.02:  # the closed form cancels
            return x / 3 - x**3 / 90 + x**5 / 2520
        return (math.sinh(x) - x) / (2 * math.sinh(x / 2) ** 2)


@cache
def _square_rule() -> tuple[Floats, Floats, Floats]:
    """Return the points and weights of the trapezoid rule in both logits, and the points' areas.

    The logits are stretched, so that few points reach the far tails.
    """
    steps = 0.125 * np.arange(-28, 29)
    nodes = signed.from_logit(2 * np.sinh(steps))
    below = signed.probability(nodes)
    weights = 0.25 * np.cosh(steps) * below * signed.complement(nodes)
    points = np.column_stack([nodes.repeat(len(nodes)), np.tile(nodes, len(nodes))])
    return points, np.outer(weights, weights).ravel(), np.outer(below, below).ravel()
