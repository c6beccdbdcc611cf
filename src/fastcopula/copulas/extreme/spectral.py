"""The limits of elliptical maxima: Husler-Reiss, t-EV and Schlather."""

import math

from fastcopula._runtime import kernels
from fastcopula.copulas.basic import Comonotone, Independence
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.parameters import NEGLIGIBLE, Meaning, Parameter, only_theta
from fastcopula.copulas.core.parametric import OneParameter
from fastcopula.copulas.extreme.parametric import ParametricExtremeValue
from fastcopula.copulas.extreme.pickands import CompiledPickands, PickandsFunction


class HuslerReiss(OneParameter, ParametricExtremeValue):
    """The limit of maxima of Gaussian pairs whose correlation nears 1 as their number grows.

    A(t) = (1 - t) Phi(1/theta - theta z / 2) + t Phi(1/theta + theta z / 2), with z = logit(t).

    Parameters
    ----------
    theta : float
        At least 0, which is independence.
    dim : int
        The number of variables, which must be 2.

    Notes
    -----
    The upper tail coefficient is 2 Phi(-1/theta).

    Examples
    --------
    >>> round(fc.HuslerReiss(1.0).pickands(0.5), 6)
    0.841345
    """

    theta: float

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        return (only_theta(0.0, independent_at=0.0),)

    def _limiting_case(self) -> Copula | None:
        return Independence() if self.theta < NEGLIGIBLE else None

    def _make_pickands(self) -> PickandsFunction:
        return CompiledPickands(kernels.extreme.HuslerReiss(self.theta))

    def _vanishes_at(self) -> tuple[bool, bool]:
        return True, True


class TEV(ParametricExtremeValue):
    """The limit of maxima of the t copula: A(t) = (1 - t) T(z(1 - t)) + t T(z(t)).

    T has df + 1 degrees of freedom, and
    z(t) = sqrt((df + 1) / (1 - rho^2)) ((t / (1 - t))^(1/df) - rho).

    Parameters
    ----------
    rho : float
        From -1, which is independence, to 1, which is complete dependence.
    df : float
        Positive. Infinity is independence.
    dim : int
        The number of variables, which must be 2.

    Examples
    --------
    >>> round(fc.TEV(0.8, df=4).cdf([0.5, 0.75]), 12)
    0.456807960675
    """

    rho: float
    df: float

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        rho = Parameter("rho", Meaning.CORRELATION, -1, 1, starts=(0.0, 0.7, 0.95))
        df = Parameter("df", Meaning.DEGREES_OF_FREEDOM, 1e-100, math.inf, starts=(1, 4, 15))
        return (
            rho._replace(search=(-1, 1 - 1e-8), log_from=1),
            df._replace(search=(0.1, 200), log_from=0),
        )

    def __init__(self, rho: float, df: float, *, dim: int = 2) -> None:
        self._store(rho, df, dim=dim)

    def _limiting_case(self) -> Copula | None:
        if self.rho == 1:
            return Comonotone()
        return Independence() if self.rho == -1 or self.df > 1 / NEGLIGIBLE else None

    def _make_pickands(self) -> PickandsFunction:
        return CompiledPickands(kernels.extreme.TEV(self.rho, self.df))


class Schlather(OneParameter, ParametricExtremeValue):
    """The extremal Gaussian model, ``TEV(rho, df=1)``.

    A(t) = (1 + sqrt(1 - 2 (1 + rho) t (1 - t))) / 2.

    Parameters
    ----------
    rho : float
        From -1, which is independence, to 1, which is complete dependence.
    dim : int
        The number of variables, which must be 2.

    Examples
    --------
    >>> round(fc.Schlather(0.5).pickands(0.5), 12)
    0.75
    """

    rho: float

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        return (Parameter("rho", Meaning.CORRELATION, -1.0, 1.0, independent_at=-1.0),)

    def __init__(self, rho: float, *, dim: int = 2) -> None:
        super().__init__(rho, dim=dim)

    def _limiting_case(self) -> Copula | None:
        return TEV(self.rho, 1)._limiting_case()

    def _make_pickands(self) -> PickandsFunction:
        return TEV(self.rho, 1)._make_pickands()
