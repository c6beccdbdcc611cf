"""Joe's two-parameter families BB1, BB6, BB7 and BB8."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import numpy as np

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.archimedean.clayton import Clayton
from fastcopula.copulas.archimedean.gumbel import Gumbel
from fastcopula.copulas.archimedean.joe import Joe, joe_coefficients
from fastcopula.copulas.archimedean.parametric import ParametricArchimedean
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.parameters import NEGLIGIBLE, Meaning, Parameter, strength
from fastcopula.copulas.generators import frailties
from fastcopula.copulas.generators.coefficients import Rule, log_triangle
from fastcopula.copulas.generators.compiled import CompiledGenerator


class TwoParameterArchimedean(ParametricArchimedean):
    """The constructor that the four families share."""

    theta: float
    delta: float

    def __init__(self, theta: float, delta: float, *, dim: int = 2) -> None:
        self._store(theta, delta, dim=dim)


class BB1(TwoParameterArchimedean):
    """Clayton's lower tail with Gumbel's upper: psi(s) = (1 + s^(1/delta))^(-1/theta).

    Parameters
    ----------
    theta : float
        At least 0, which is ``Gumbel(delta)``.
    delta : float
        At least 1, which is ``Clayton(theta)``.
    dim : int
        The number of variables.

    Notes
    -----
    tau = 1 - 2 / (delta (theta + 2)). The tail coefficients are 2^(-1 / (theta delta)) and
    2 - 2^(1/delta).

    Examples
    --------
    >>> fc.BB1(2.0, 2.0).kendall_tau()
    0.75
    """

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        return strength("theta", 0), strength("delta", 1)

    def _limiting_case(self) -> Copula | None:
        if self.delta == 1:
            return Clayton(self.theta, dim=self.dim)
        return Gumbel(self.delta, dim=self.dim) if self.theta < NEGLIGIBLE else None

    def _kendall_tau(self) -> float:
        return 1 - 2 / (self.delta * (self.theta + 2))

    def _vanishes_at(self) -> tuple[bool, bool]:
        return True, True

    def _make_generator(self) -> CompiledGenerator:
        kernel = kernels.archimedean.BB1(kernels.archimedean.Clayton(self.theta), self.delta)
        coefficients = partial(_bb1_coefficients, self.theta, self.delta)
        tail_indices = self.theta * self.delta, self.delta
        frailty = frailties.outer_power(frailties.gamma(1 / self.theta), self.delta)
        return CompiledGenerator(
            kernel, coefficients, self.dim, tail_indices=tail_indices, frailty=frailty
        )


class BB6(TwoParameterArchimedean):
    """Between Joe and Gumbel: psi(s) = 1 - (1 - exp(-s^(1/delta)))^(1/theta).

    Parameters
    ----------
    theta : float
        At least 1, which is ``Gumbel(delta)``.
    delta : float
        At least 1, which is ``Joe(theta)``.
    dim : int
        The number of variables, which must be 2.

    Notes
    -----
    1 - tau is Joe's, over delta. The upper tail coefficient is 2 - 2^(1 / (theta delta)).

    Examples
    --------
    >>> round(fc.BB6(2.0, 1.5).tail_dependence().upper, 6)
    0.740079
    """

    _is_bivariate = True

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        return strength("theta", 1), strength("delta", 1)

    def _limiting_case(self) -> Copula | None:
        if self.delta == 1:
            return Joe(self.theta)
        return Gumbel(self.delta) if self.theta == 1 else None

    def _kendall_tau(self) -> float:
        return 1 - (1 - Joe._tau(self.theta)) / self.delta

    def _vanishes_at(self) -> tuple[bool, bool]:
        return True, True

    def _make_generator(self) -> CompiledGenerator:
        return _under_joe(kernels.archimedean.OuterPower, self, (0.0, self.theta * self.delta))


class BB7(TwoParameterArchimedean):
    """One parameter for each tail: psi(s) = 1 - (1 - (1 + s)^(-1/delta))^(1/theta).

    Parameters
    ----------
    theta : float
        At least 1, which is ``Clayton(delta)``.
    delta : float
        At least 0, which is ``Joe(theta)``.
    dim : int
        The number of variables, which must be 2.

    Notes
    -----
    The tail coefficients are 2^(-1/delta) and 2 - 2^(1/theta).

    Examples
    --------
    >>> fc.BB7(2.0, 1.0).tail_dependence().lower
    0.5
    """

    _is_bivariate = True

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        return strength("theta", 1), strength("delta", 0)

    def _limiting_case(self) -> Copula | None:
        if self.theta == 1:
            return Clayton(self.delta)
        return Joe(self.theta) if self.delta < NEGLIGIBLE else None

    def _vanishes_at(self) -> tuple[bool, bool]:
        return True, True

    def _make_generator(self) -> CompiledGenerator:
        return _under_joe(kernels.archimedean.BB7, self, (self.delta, self.theta))


class BB8(TwoParameterArchimedean):
    """Between Joe and Frank: psi(s) = (1 - (1 - eta e^-s)^(1/theta)) / delta.

    Here eta = 1 - (1 - delta)^theta. There is no tail dependence unless delta is 1.

    Parameters
    ----------
    theta : float
        At least 1, which is independence.
    delta : float
        From 0, which is independence, to 1, which is ``Joe(theta)``.
    dim : int
        The number of variables, which must be 2.

    Examples
    --------
    >>> round(fc.BB8(3.0, 0.7).kendall_tau(), 4)
    0.2779
    """

    _is_bivariate = True

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        return strength("theta", 1), Parameter(
            "delta", Meaning.SHAPE, 0, 1, starts=(0.35, 0.9), search=(1e-4, 1), log_from=0
        )

    def _limiting_case(self) -> Copula | None:
        if self.delta == 1:
            return Joe(self.theta)
        return Independence() if (self.theta - 1) * self.delta < NEGLIGIBLE else None

    def _make_generator(self) -> CompiledGenerator:
        return _under_joe(kernels.archimedean.BB8, self, (0.0, 1.0))


def _bb1_coefficients(theta: float, delta: float) -> Iterator[Floats]:
    alpha, beta = 1 / delta, (delta - 1) / delta
    return log_triangle(
        math.log(alpha / theta),
        keep=Rule(beta, rising=beta, falling=1),
        lift=Rule(alpha * (1 / theta + 1), rising=alpha),
    )


def _under_joe(
    composite: Callable[..., "kernels.archimedean.Generator"],
    pair: TwoParameterArchimedean,
    tail_indices: tuple[float, float],
) -> CompiledGenerator:
    """Return the generator of a pair that is Joe's, applied to a function of s."""
    theta = pair.theta

    def coefficients() -> Iterator[Floats]:
        first, second = islice(joe_coefficients(theta), 2)
        return iter([first, np.concatenate([first, second])])

    return CompiledGenerator(
        composite(kernels.archimedean.Joe(theta), pair.delta),
        coefficients,
        2,
        tail_indices=tail_indices,
        is_completely_monotone=False,
        has_frailty=True,
    )
