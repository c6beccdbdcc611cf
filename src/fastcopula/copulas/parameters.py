"""Families that declare their parameters, from which checking and fitting follow."""

import math
from abc import abstractmethod
from typing import Any, ClassVar, NamedTuple, Self

from fastcopula._runtime.checks import as_real
from fastcopula.copulas.base import Copula, as_dim
from fastcopula.copulas.model import Setting

# The kernels multiply theta by logs and by the dimension. Long before this limit, a copula is
# comonotone to the last digit.
MAX_THETA = 1e100

# The t copula's quantiles grow as u^(-1 / df), so their logs lose about 1e-17 / df.
MIN_DF = 1e-3

# Closer than this to a limit of its family, a copula equals it to rounding anywhere in the cube.
NEGLIGIBLE = 1e-30


def check_pair(family: str, dim: int) -> None:
    if dim != 2:
        raise ValueError(f"{family} is a family of pairs, so dim must be 2, not {dim}")


class Parameter(NamedTuple):
    """A parameter's range, ends included, and how a fit should search it."""

    name: str
    low: float
    high: float
    starts: tuple[float, ...]
    search: tuple[float, float] | None = None  # the whole range by default
    strengthens: bool = False  # dependence rises with it, from none at all


def share(name: str) -> Parameter:
    return Parameter(name, 0, 1, (0.35, 0.9))


def strength(name: str, independent: float) -> Parameter:
    """A parameter that runs from independence to complete dependence.

    Its limit lets the product of two stay within the kernels' range.
    """
    starts = tuple(independent + step for step in (0.15, 0.8, 3))
    return Parameter(name, independent, math.sqrt(MAX_THETA), starts, (independent, 1000), True)


class SeveralParameters(Copula):
    """The constructor takes the declared parameters in order, and `dim` by keyword."""

    _parameters: ClassVar[tuple[Parameter, ...]]

    def __init_subclass__(cls) -> None:
        if "_parameters" in vars(cls):
            cls._parameter_names = tuple(parameter.name for parameter in cls._parameters)

    def _store(self, *values: Any, dim: int, any_dim: bool = False) -> None:
        family, dim = type(self).__name__, as_dim(dim)
        if not any_dim:
            check_pair(family, dim)
        for (name, low, high, *_), value in zip(self._parameters, values, strict=True):
            self._set(**{name: as_real(value, f"{family}'s {name}", low=low, high=high)})
        self._set(dim=dim)

    def _settings(self) -> dict[str, Setting]:
        return {p.name: Setting(getattr(self, p.name), p.low, p.high) for p in self._parameters}


class OneParameter(Copula):
    """A family whose one parameter Kendall's tau determines."""

    _parameter_names: ClassVar[tuple[str, ...]] = ("theta",)

    def __init__(self, theta: float, *, dim: int = 2) -> None:
        [name] = self._parameter_names
        dim, theta = as_dim(dim), as_real(theta, name)
        low, high = self._theta_range(dim)
        if not low <= theta <= high:
            raise ValueError(
                f"{type(self).__name__} with dim={dim} needs {low:g} <= {name} <= {high:g}, "
                f"not {name}={theta}"
            )
        self._set(dim=dim, **{name: theta})

    def _settings(self) -> dict[str, Setting]:
        [name] = self._parameter_names
        return {name: Setting(getattr(self, name), *self._theta_range(self.dim))}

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
        ends = {cls._tau(end): end for end in (low, high)}
        least, most = sorted(ends)
        # The largest theta only comes close to complete dependence.
        if not least <= tau <= most or (
            abs(tau) == 1 and abs(ends.get(tau, MAX_THETA)) == MAX_THETA
        ):
            raise ValueError(
                f"{cls.__name__} with dim={dim} has a tau between {least:.6g} and {most:.6g}, "
                f"and cannot reach {tau}"
            )
        return cls(ends[tau] if tau in ends else min(max(cls._theta_for(tau), low), high), dim=dim)

    @staticmethod
    @abstractmethod
    def _theta_range(dim: int) -> tuple[float, float]:
        """The valid parameters, ends included."""

    @classmethod
    def _likelihood_range(cls, dim: int) -> tuple[float, float]:
        """The part of the range where the likelihood is bounded."""
        return cls._theta_range(dim)

    @classmethod
    def _tau(cls, theta: float) -> float:
        """Kendall's tau, which is monotone in theta."""
        return cls(theta).kendall_tau()

    @classmethod
    def _bracket(cls, tau: float) -> tuple[float, float]:
        """Parameters on both sides of the one with this tau, the weaker first."""
        low, high = cls._theta_range(2)
        return low, min(high, 16 / (1 - abs(tau)))

    @classmethod
    def _theta_for(cls, tau: float) -> float:
        from scipy.optimize import brentq

        near, far = cls._bracket(tau)
        if tau == 0:
            return near
        if abs(cls._tau(far)) <= abs(tau):  # by rounding, at an end of the range
            return far
        left, right = sorted([near, far])
        return brentq(lambda x: cls._tau(x) - tau, left, right, xtol=5e-324, rtol=1e-15, disp=False)
