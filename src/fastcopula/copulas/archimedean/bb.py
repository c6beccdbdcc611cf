"""Joe's two-parameter families BB1, BB6, BB7 and BB8."""

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.archimedean.clayton import Clayton
from fastcopula.copulas.archimedean.coefficients import log_triangle
from fastcopula.copulas.archimedean.compiled import Compiled
from fastcopula.copulas.archimedean.gumbel import Gumbel
from fastcopula.copulas.archimedean.joe import Joe
from fastcopula.copulas.base import Copula
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.parameters import NEGLIGIBLE, Parameter, SeveralParameters, strength


class TwoParameter(SeveralParameters, Compiled):
    theta: float
    delta: float

    def __init__(self, theta: float, delta: float, *, dim: int = 2) -> None:
        self._store(theta, delta, dim=dim, any_dim=self._has_every_order)


class BB1(TwoParameter):
    """Clayton's lower tail with Gumbel's upper: psi(s) = (1 + s^(1/delta))^(-1/theta).

    Parameters
    ----------
    theta : float
        At least 0, which is ``Gumbel(delta)``.
    delta : float
        At least 1, which is ``Clayton(theta)``.
    dim : int

    Notes
    -----
    tau = 1 - 2 / (delta (theta + 2)). The tail coefficients are 2^(-1 / (theta delta)) and
    2 - 2^(1/delta).

    Examples
    --------
    >>> fc.BB1(2.0, 2.0).kendall_tau()
    0.75
    """

    _parameters = strength("theta", 0), strength("delta", 1)

    def _limit(self) -> Copula | None:
        if self.delta == 1:
            return Clayton(self.theta, dim=self.dim)
        return Gumbel(self.delta, dim=self.dim) if self.theta < NEGLIGIBLE else None

    def _kendall_tau(self) -> float:
        return 1 - 2 / (self.delta * (self.theta + 2))

    def _tail_indices(self) -> tuple[float, float]:
        return self.theta * self.delta, self.delta

    def _vanishes_at(self) -> tuple[bool, bool]:
        return True, True

    def _make_kernel(self) -> "kernels.archimedean.Generator":
        return kernels.archimedean.BB1(kernels.archimedean.Clayton(self.theta), self.delta)

    def _coefficient_rows(self) -> Iterator[Floats]:
        alpha, beta = 1 / self.delta, (self.delta - 1) / self.delta
        return log_triangle(
            math.log(alpha / self.theta),
            keep=lambda k, j: (k - j) + beta * j,
            lift=lambda k, j: alpha * (1 / self.theta + j),
        )


class _UnderJoe(TwoParameter):
    """A pair whose generator is Joe's, applied to a function of s."""

    _composite: ClassVar["type[kernels.archimedean.Composite]"]

    @property
    def _has_every_order(self) -> bool:
        return False

    def _make_kernel(self) -> "kernels.archimedean.Generator":
        return self._composite(kernels.archimedean.Joe(self.theta), self.delta)

    def _coefficient_rows(self) -> Iterator[Floats]:
        first, second = Joe(self.theta)._rows(1, 2)
        return iter([first, np.concatenate([first, second])])


class BB6(_UnderJoe):
    """Between Joe and Gumbel: psi(s) = 1 - (1 - exp(-s^(1/delta)))^(1/theta).

    Parameters
    ----------
    theta : float
        At least 1, which is ``Gumbel(delta)``.
    delta : float
        At least 1, which is ``Joe(theta)``.

    Notes
    -----
    1 - tau is Joe's, over delta. The upper tail coefficient is 2 - 2^(1 / (theta delta)).

    Examples
    --------
    >>> round(fc.BB6(2.0, 1.5).tail_dependence().upper, 6)
    0.740079
    """

    _parameters = strength("theta", 1), strength("delta", 1)
    _composite = kernels.archimedean.OuterPower

    def _limit(self) -> Copula | None:
        if self.delta == 1:
            return Joe(self.theta)
        return Gumbel(self.delta) if self.theta == 1 else None

    def _kendall_tau(self) -> float:
        return 1 - (1 - Joe._tau(self.theta)) / self.delta

    def _tail_indices(self) -> tuple[float, float]:
        return 0.0, self.theta * self.delta

    def _vanishes_at(self) -> tuple[bool, bool]:
        return True, True


class BB7(_UnderJoe):
    """One parameter for each tail: psi(s) = 1 - (1 - (1 + s)^(-1/delta))^(1/theta).

    Parameters
    ----------
    theta : float
        At least 1, which is ``Clayton(delta)``.
    delta : float
        At least 0, which is ``Joe(theta)``.

    Notes
    -----
    The tail coefficients are 2^(-1/delta) and 2 - 2^(1/theta).

    Examples
    --------
    >>> fc.BB7(2.0, 1.0).tail_dependence().lower
    0.5
    """

    _parameters = strength("theta", 1), strength("delta", 0)
    _composite = kernels.archimedean.BB7

    def _limit(self) -> Copula | None:
        if self.theta == 1:
            return Clayton(self.delta)
        return Joe(self.theta) if self.delta < NEGLIGIBLE else None

    def _tail_indices(self) -> tuple[float, float]:
        return self.delta, self.theta

    def _vanishes_at(self) -> tuple[bool, bool]:
        return True, True


class BB8(_UnderJoe):
    """Between Joe and Frank: psi(s) = (1 - (1 - eta e^-s)^(1/theta)) / delta.

    Here eta = 1 - (1 - delta)^theta. There is no tail dependence unless delta is 1.

    Parameters
    ----------
    theta : float
        At least 1, which is independence.
    delta : float
        From 0, which is independence, to 1, which is ``Joe(theta)``.

    Examples
    --------
    >>> round(fc.BB8(3.0, 0.7).kendall_tau(), 4)
    0.2779
    """

    _parameters = strength("theta", 1), Parameter("delta", 0, 1, (0.35, 0.9), (1e-4, 1))
    _composite = kernels.archimedean.BB8

    def _limit(self) -> Copula | None:
        if self.delta == 1:
            return Joe(self.theta)
        return Independence() if (self.theta - 1) * self.delta < NEGLIGIBLE else None
