"""Asymmetric families: l = (1 - a) x + (1 - b) y + l0(a x, b y), for a symmetric l0."""

import math
from abc import abstractmethod
from collections.abc import Callable

from fastcopula._runtime import kernels
from fastcopula.copulas.basic import Comonotone, Independence
from fastcopula.copulas.core.contract import parameter_names
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.parameters import NEGLIGIBLE, Parameter, strength, weight
from fastcopula.copulas.core.parametric import parameters_in
from fastcopula.copulas.extreme.parametric import ParametricExtremeValue
from fastcopula.copulas.extreme.pickands import CompiledPickands, PickandsFunction


class AsymmetricExtremeValue(ParametricExtremeValue):
    """Khoudraji's device, whose weights a and b are the last two parameters. 0 is independence."""

    @abstractmethod
    def _symmetric(self) -> "kernels.extreme.Dependence":
        """Return the kernel of the symmetric function l0."""

    @property
    def _values(self) -> list[float]:
        return [getattr(self, name) for name in parameter_names(type(self))]

    def _limiting_case(self) -> Copula | None:
        # The first parameter is a weight, or a strength that starts from independence.
        is_weak = self._values[0] - parameters_in(type(self), 2)[0].low < NEGLIGIBLE
        return Independence() if is_weak or 0 in self._values[-2:] else None

    def _make_pickands(self) -> PickandsFunction:
        return CompiledPickands(self._symmetric(), *self._values[-2:])

    def _marginal(self, variables: list[int]) -> Copula:
        *others, a, b = self._values
        family: Callable[..., Copula] = type(self)
        return family(*others, b, a)

    @property
    def _sharpest(self) -> float:
        a, b = self._values[-2:]
        return math.log(a) - math.log(b)

    def _vanishes_at(self) -> tuple[list[bool], list[bool]]:
        a, b = self._values[-2:]
        return [b == 1, a == 1], [a == 1, b == 1]


class _ThreeParameters(AsymmetricExtremeValue):
    """The constructor of the families with a strength and two weights."""

    theta: float
    psi1: float
    psi2: float

    def __init__(self, theta: float, psi1: float, psi2: float, *, dim: int = 2) -> None:
        self._store(theta, psi1, psi2, dim=dim)


class Tawn(_ThreeParameters):
    """The asymmetric logistic model, which is ``Gumbel(theta)`` where both weights are 1.

    A(t) = (1 - psi1)(1 - t) + (1 - psi2) t + ((psi1 (1 - t))^theta + (psi2 t)^theta)^(1/theta).

    Parameters
    ----------
    theta : float
        At least 1, which is independence.
    psi1, psi2 : float
        In [0, 1]: the share of each variable that takes part in the dependence.
    dim : int
        The number of variables, which must be 2.

    Examples
    --------
    >>> round(fc.Tawn(2.0, 0.6, 0.8).pickands(0.5), 12)
    0.8
    """

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        return strength("theta", 1), weight("psi1"), weight("psi2")

    def _symmetric(self) -> "kernels.extreme.Dependence":
        return kernels.extreme.Logistic(self.theta)


class AsymmetricGalambos(_ThreeParameters):
    """The asymmetric negative logistic model: ``Galambos(theta)`` where both weights are 1.

    A(t) = 1 - ((psi1 (1 - t))^-theta + (psi2 t)^-theta)^(-1/theta).

    Parameters
    ----------
    theta : float
        At least 0, which is independence.
    psi1, psi2 : float
        In [0, 1]: the share of each variable that takes part in the dependence.
    dim : int
        The number of variables, which must be 2.

    Examples
    --------
    >>> round(fc.AsymmetricGalambos(1.0, 1.0, 0.25).tail_dependence().upper, 12)
    0.2
    """

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        return strength("theta", 0), weight("psi1"), weight("psi2")

    def _symmetric(self) -> "kernels.extreme.Dependence":
        return kernels.extreme.Galambos(self.theta)


class MarshallOlkin(AsymmetricExtremeValue):
    """A common shock: C(u, v) = min(u^(1 - alpha1) v, u v^(1 - alpha2)).

    A share tau of its mass lies on the curve u^alpha1 = v^alpha2, so it has no density.

    Parameters
    ----------
    alpha1, alpha2 : float
        In [0, 1]: the probability that each variable is set by the common shock.
    dim : int
        The number of variables, which must be 2.

    Notes
    -----
    tau = alpha1 alpha2 / (alpha1 + alpha2 - alpha1 alpha2), and the upper tail coefficient is
    min(alpha1, alpha2).

    Examples
    --------
    >>> round(fc.MarshallOlkin(0.5, 1.0).kendall_tau(), 12)
    0.5
    """

    alpha1: float
    alpha2: float

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        return weight("alpha1"), weight("alpha2")

    def __init__(self, alpha1: float, alpha2: float, *, dim: int = 2) -> None:
        self._store(alpha1, alpha2, dim=dim)

    def _limiting_case(self) -> Copula | None:
        return Comonotone() if self.alpha1 == self.alpha2 == 1 else super()._limiting_case()

    def _symmetric(self) -> "kernels.extreme.Dependence":
        return kernels.extreme.Maximum()

    @property
    def _why_singular(self) -> str:
        return "part of its mass lies on the curve u^alpha1 = v^alpha2"

    def _kendall_tau(self) -> float:
        return 1 / (1 / self.alpha1 + 1 / self.alpha2 - 1)

    def _spearman_rho(self) -> float:
        return 3 / (2 / self.alpha1 + 2 / self.alpha2 - 1)
