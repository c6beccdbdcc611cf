"""Archimedean families with one parameter, which Kendall's tau determines."""

import math
from abc import abstractmethod
from typing import ClassVar, Self

from fastcopula._runtime.checks import as_real
from fastcopula.copulas.archimedean.base import Archimedean
from fastcopula.copulas.base import Copula, as_dim
from fastcopula.copulas.basic import Independence

# The kernels multiply theta by logs and by the dimension. Long before this limit, a copula is
# comonotone to the last digit.
MAX_THETA = 1e100


class OneParameter(Archimedean):
    """A family declares its range, its tau and its tails; the rest follows."""

    theta: float
    _parameter_names = ("theta",)
    _independent_at: ClassVar[float]

    def __init__(self, theta: float, *, dim: int = 2) -> None:
        dim, theta = as_dim(dim), as_real(theta, "theta")
        low, high = self._theta_range(dim)
        if not low <= theta <= high:
            raise ValueError(
                f"{type(self).__name__} with dim={dim} needs {low:g} <= theta <= {high:g}, "
                f"not theta={theta}"
            )
        self._set(dim=dim, theta=theta)

    @classmethod
    def from_tau(cls, tau: float, *, dim: int = 2) -> Self:
        """The member of the family whose pairs have this Kendall's tau.

        Examples
        --------
        >>> fc.Clayton.from_tau(0.5, dim=3)
        Clayton(theta=2.0, dim=3)
        """
        dim, tau = as_dim(dim), as_real(tau, "tau")
        low, high = cls._theta_range(dim)
        if not cls._tau(low) <= tau <= cls._tau(high) or abs(tau) == cls._tau(high) == 1:
            raise ValueError(
                f"{cls.__name__} with dim={dim} has a tau between {cls._tau(low):.6g} and "
                f"{cls._tau(high):.6g}, and cannot reach {tau}"
            )
        return cls(min(max(cls._theta_for(tau), low), high), dim=dim)

    @staticmethod
    @abstractmethod
    def _theta_range(dim: int) -> tuple[float, float]:
        """The valid parameters, ends included."""

    @staticmethod
    @abstractmethod
    def _tau(theta: float) -> float:
        """Kendall's tau, which rises with theta."""

    @classmethod
    def _likelihood_range(cls, dim: int) -> tuple[float, float]:
        """The part of the range where the likelihood is bounded."""
        return cls._theta_range(dim)

    @classmethod
    def _theta_for(cls, tau: float) -> float:
        from scipy.optimize import brentq

        if tau == 0:
            return cls._independent_at
        # Every family passes tau within this distance of independence.
        reach = math.copysign(16 * abs(tau) / (1 - abs(tau)), tau)
        low, high = cls._theta_range(2)
        far = min(max(cls._independent_at + reach, low), high)
        if abs(cls._tau(far)) <= abs(tau):  # by rounding, at an end of the range
            return far
        left, right = sorted([cls._independent_at, far])
        return brentq(lambda theta: cls._tau(theta) - tau, left, right, xtol=5e-324, rtol=1e-15)

    def _limit(self) -> Copula | None:
        # Closer than this, the two differ by less than rounding anywhere in the cube.
        is_independent = abs(self.theta - self._independent_at) < 1e-30
        return Independence(dim=self.dim) if is_independent else None

    def _kendall_tau(self, i: int, j: int) -> float:
        return self._tau(self.theta)
