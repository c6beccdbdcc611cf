"""The limits of elliptical maxima: Husler-Reiss, t-EV and Schlather."""

import math

from fastcopula._runtime import kernels
from fastcopula.copulas.base import Copula
from fastcopula.copulas.basic import Comonotone, Independence
from fastcopula.copulas.extreme.compiled import CompiledExtreme
from fastcopula.copulas.parameters import (
    MAX_THETA,
    NEGLIGIBLE,
    OneParameter,
    Parameter,
    SeveralParameters,
    check_pair,
)


class HuslerReiss(OneParameter, CompiledExtreme):
    """The limit of maxima of Gaussian pairs whose correlation nears 1 as their number grows.

    A(t) = (1 - t) Phi(1/theta - theta z / 2) + t Phi(1/theta + theta z / 2), with z = logit(t).

    Parameters
    ----------
    theta : float
        At least 0, which is independence.

    Notes
    -----
    The upper tail coefficient is 2 Phi(-1/theta).

    Examples
    --------
    >>> round(fc.HuslerReiss(1.0).pickands(0.5), 6)
    0.841345
    """

    theta: float

    @staticmethod
    def _theta_range(dim: int) -> tuple[float, float]:
        check_pair("HuslerReiss", dim)
        return 0.0, MAX_THETA

    def _limit(self) -> Copula | None:
        return Independence() if self.theta < NEGLIGIBLE else None

    def _make_kernel(self) -> "kernels.extreme.Weighted":
        return kernels.extreme.Weighted(kernels.extreme.HuslerReiss(self.theta))

    def _vanishes_at(self) -> tuple[bool, bool]:
        return True, True


class TEV(SeveralParameters, CompiledExtreme):
    """The limit of maxima of the t copula: A(t) = (1 - t) T(z(1 - t)) + t T(z(t)).

    T has df + 1 degrees of freedom, and
    z(t) = sqrt((df + 1) / (1 - rho^2)) ((t / (1 - t))^(1/df) - rho).

    Parameters
    ----------
    rho : float
        From -1, which is independence, to 1, which is complete dependence.
    df : float
        Positive. Infinity is independence.

    Examples
    --------
    >>> round(fc.TEV(0.8, df=4).cdf([0.5, 0.75]), 12)
    0.456807960675
    """

    rho: float
    df: float
    _parameters = (
        Parameter("rho", -1, 1, (0.0, 0.7, 0.95), (-1, 1 - 1e-8), True),
        Parameter("df", 1e-100, math.inf, (1, 4, 15), (0.1, 200)),
    )

    def __init__(self, rho: float, df: float, *, dim: int = 2) -> None:
        self._store(rho, df, dim=dim)

    def _limit(self) -> Copula | None:
        if self.rho == 1:
            return Comonotone()
        return Independence() if self.rho == -1 or self.df > 1 / NEGLIGIBLE else None

    def _make_kernel(self) -> "kernels.extreme.Weighted":
        return kernels.extreme.Weighted(kernels.extreme.TEV(self.rho, self.df))


class Schlather(OneParameter, CompiledExtreme):
    """The extremal Gaussian model, ``TEV(rho, df=1)``.

    A(t) = (1 + sqrt(1 - 2 (1 + rho) t (1 - t))) / 2.

    Parameters
    ----------
    rho : float
        From -1, which is independence, to 1, which is complete dependence.

    Examples
    --------
    >>> round(fc.Schlather(0.5).pickands(0.5), 12)
    0.75
    """

    rho: float
    _parameter_names = ("rho",)

    def __init__(self, rho: float, *, dim: int = 2) -> None:
        super().__init__(rho, dim=dim)

    @staticmethod
    def _theta_range(dim: int) -> tuple[float, float]:
        check_pair("Schlather", dim)
        return -1.0, 1.0

    def _limit(self) -> Copula | None:
        return TEV(self.rho, 1)._limit()

    def _make_kernel(self) -> "kernels.extreme.Weighted":
        return TEV(self.rho, 1)._make_kernel()
