"""Archimedean families with one parameter, which Kendall's tau determines."""

import math
from abc import abstractmethod
from typing import ClassVar, Self

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import as_real
from fastcopula.copulas.archimedean.compiled import NEGLIGIBLE, Compiled
from fastcopula.copulas.base import Copula, as_dim
from fastcopula.copulas.basic import Independence


class OneParameter(Compiled):
    """A family declares its range, its tau and its tails; the rest follows."""

    theta: float
    _parameter_names = ("theta",)
    _independent_at: ClassVar[float]
    _link: ClassVar["type[kernels.archimedean.Link] | None"] = None  # if the family nests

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
        least, most = sorted([cls._tau(low), cls._tau(high)])
        if not least <= tau <= most or abs(tau) == most == 1:
            raise ValueError(
                f"{cls.__name__} with dim={dim} has a tau between {least:.6g} and {most:.6g}, "
                f"and cannot reach {tau}"
            )
        return cls(min(max(cls._theta_for(tau), low), high), dim=dim)

    @staticmethod
    @abstractmethod
    def _theta_range(dim: int) -> tuple[float, float]:
        """The valid parameters, ends included."""

    @staticmethod
    @abstractmethod
    def _tau(theta: float) -> float:
        """Kendall's tau, which is monotone in theta."""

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
        is_independent = abs(self.theta - self._independent_at) < NEGLIGIBLE
        return Independence(dim=self.dim) if is_independent else None

    @property
    def _has_every_order(self) -> bool:
        return self.theta > 0

    def _kendall_tau(self) -> float:
        return self._tau(self.theta)
