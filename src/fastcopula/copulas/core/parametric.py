"""The bases of families whose members are given by a few numbers and a dimension."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any, ClassVar, Self

from fastcopula._runtime.checks import Floats, as_real
from fastcopula.copulas.core.contract import parameter_names
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.evaluation import as_dim, dim_argument
from fastcopula.copulas.core.parameters import MAX_THETA, Parameter

# From theta, rows of signed probabilities and any weights, to the log-likelihood with its first two
# derivatives in theta. They may be NaN.
Expansion = Callable[[float, Floats, Floats | None], tuple[float, float, float]]


def check_pair(family: str, dim: int) -> None:
    if dim != 2:
        raise ValueError(f"{family} is a family of pairs, so dim must be 2, not {dim}")


@lru_cache(maxsize=1024)
def parameters_in(family: type[Copula], dim: int) -> tuple[Parameter, ...]:
    """Return a family's declared parameters, or refuse a dimension that it does not have."""
    if family._is_bivariate:
        check_pair(family.__name__, dim)
    return family._parameters(dim)


class Parametric(Copula):
    """A family whose constructor takes its declared parameters in order, and `dim` by keyword.

    Checking, fitting, saving and the repr follow from that declaration.
    """

    def _store(self, *values: Any, dim: int) -> None:
        """Check the constructor's arguments against the declared ranges, and keep them."""
        family, dim = type(self), as_dim(dim)
        for p, value in zip(parameters_in(family, dim), values, strict=True):
            label = f"{family.__name__}'s {p.name}"
            self._set(**{p.name: as_real(value, label, low=p.low, high=p.high)})
        self._set(dim=dim)

    def _arguments(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in parameter_names(type(self))}
        return values | dim_argument(self.dim)

    def _with_dim(self, dim: int) -> Self:
        """Return the member with the same parameters and `dim` variables."""
        return self if dim == self.dim else type(self)(**self._arguments() | {"dim": dim})

    def _marginal(self, variables: list[int]) -> Copula:
        """Return the member of that dimension. A family that is not exchangeable overrides it."""
        return self._with_dim(len(variables))


class OneParameter(Parametric):
    """A family whose one parameter Kendall's tau determines."""

    # An optional kernel for a pair, which makes its fit several times quicker. It need not hold at
    # independence.
    _pair_expansion: ClassVar[Expansion | None] = None

    def __init__(self, theta: float, *, dim: int = 2) -> None:
        [name] = parameter_names(type(self))
        dim, theta = as_dim(dim), as_real(theta, name)
        [p] = parameters_in(type(self), dim)
        if not p.low <= theta <= p.high:
            raise ValueError(
                f"{type(self).__name__} with dim={dim} needs {p.low:g} <= {name} <= {p.high:g}, "
                f"not {name}={theta}"
            )
        self._set(dim=dim, **{name: theta})

    @classmethod
    def from_tau(cls, tau: float, *, dim: int = 2) -> Self:
        """Build the member of the family that has this Kendall's tau.

        Parameters
        ----------
        tau : float
            Kendall's tau of every pair.
        dim : int
            The number of variables.

        Returns
        -------
        Copula
            The member. A tau that the family cannot reach raises ValueError.

        Examples
        --------
        >>> fc.Clayton.from_tau(0.5, dim=3)
        Clayton(theta=2.0, dim=3)
        """
        dim, tau = as_dim(dim), as_real(tau, "tau")
        [parameter] = parameters_in(cls, dim)
        low, high = parameter.low, parameter.high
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

    @classmethod
    def from_rho(cls, rho: float, *, dim: int = 2) -> Self:
        """Build the member of the family that has this Spearman's rho.

        Parameters
        ----------
        rho : float
            Spearman's rho of every pair.
        dim : int
            The number of variables.

        Returns
        -------
        Copula
            The member. A rho that the family cannot reach raises ValueError.

        Examples
        --------
        >>> round(fc.Frank.from_rho(0.4622722).theta, 3)
        3.114
        """
        from scipy.optimize import brentq

        dim, rho = as_dim(dim), as_real(rho, "rho", low=-1, high=1)
        if rho == 0 or abs(rho) == 1:  # where tau is the same
            with suppress(ValueError):
                return cls.from_tau(rho, dim=dim)
        [parameter] = parameters_in(cls, dim)
        least, most = sorted(map(cls._tau, (parameter.low, parameter.high)))

        @cache
        def rho_at(tau: float) -> float:
            return tau if abs(tau) in (0, 1) else cls.from_tau(tau).spearman_rho()

        # Every copula has a tau within these bounds (Durbin and Stuart, 1951).
        bounds = 1 - math.sqrt(2 - 2 * rho), math.sqrt(2 + 2 * rho) - 1
        low, high = (min(max(tau, least), most) for tau in bounds)
        if abs(rho) == 1 or not rho_at(low) - 1e-12 <= rho <= rho_at(high) + 1e-12:
            raise ValueError(
                f"{cls.__name__} with dim={dim} has a rho between {rho_at(least):.6g} and "
                f"{rho_at(most):.6g}, and cannot reach {rho}"
            )
        target = min(max(rho, rho_at(low)), rho_at(high))
        tau = brentq(lambda tau: rho_at(tau) - target, low, high, xtol=1e-13)
        return cls.from_tau(tau, dim=dim)

    @classmethod
    def _tau(cls, theta: float) -> float:
        """Return Kendall's tau at this parameter. A family with a closed form overrides it."""
        return cls(theta).kendall_tau()

    @classmethod
    def _bracket(cls, tau: float) -> tuple[float, float]:
        """Return parameters on both sides of the one with this tau, the weaker first."""
        [parameter] = parameters_in(cls, 2)
        return parameter.low, min(parameter.high, 16 / (1 - abs(tau)))

    @classmethod
    def _theta_for(cls, tau: float) -> float:
        """Return the parameter with this Kendall's tau, which must be within the family's reach."""
        from scipy.optimize import brentq

        near, far = cls._bracket(tau)
        if tau == 0:
            return near
        if abs(cls._tau(far)) <= abs(tau):  # by rounding, at an end of the range
            return far
        left, right = sorted([near, far])
        return brentq(lambda x: cls._tau(x) - tau, left, right, xtol=5e-324, rtol=1e-15, disp=False)


@cache
def independent_theta(family: type[OneParameter]) -> float:
    """Return the parameter at which a family's members are the independence copula."""
    [parameter] = parameters_in(family, 2)
    assert parameter.independent_at is not None
    return parameter.independent_at
