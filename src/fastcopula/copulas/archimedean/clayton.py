"""The Clayton family."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import count

import numpy as np

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.archimedean.one_parameter import OneParameterArchimedean
from fastcopula.copulas.core.evaluation import MAX_DIM
from fastcopula.copulas.core.parameters import Parameter, only_theta
from fastcopula.copulas.generators import frailties
from fastcopula.copulas.generators.compiled import CompiledGenerator


class Clayton(OneParameterArchimedean):
    """Dependence in the lower tail: psi(s) = (1 + s)^(-1/theta).

    Parameters
    ----------
    theta : float
        At least -1 / (dim - 1). Zero is independence. Below zero the generator is
        max(1 - s, 0)^(-1/theta), and the support is part of the cube.
    dim : int
        The number of variables.

    Notes
    -----
    tau = theta / (theta + 2), and the lower tail coefficient is 2^(-1/theta).
    The frailty is Gamma(1/theta).

    Examples
    --------
    >>> fc.Clayton(2.0).kendall_tau()
    0.5
    """

    _link = kernels.archimedean.ClaytonLink
    _pair_expansion = kernels.archimedean.clayton_expansion

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        # Below -1 / dim, the density is infinite at the edge of its support.
        return (only_theta(-1 / (dim - 1), independent_at=0.0)._replace(likelihood_low=-1 / dim),)

    @classmethod
    def _tau(cls, theta: float) -> float:
        return theta / (theta + 2)

    @classmethod
    def _theta_for(cls, tau: float) -> float:
        return 2 * tau / (1 - tau)

    def _vanishes_at(self) -> tuple[bool, bool]:
        return True, False

    @property
    def _why_singular(self) -> str | None:
        return "all its mass lies on a surface" if self.theta <= -1 / (self.dim - 1) else None

    def _opposite_tail(self) -> float:
        return float(self.theta == -1)

    def _make_generator(self) -> CompiledGenerator:
        is_positive = self.theta > 0
        kind = kernels.archimedean.Clayton if is_positive else kernels.archimedean.NegativeClayton
        return CompiledGenerator(
            kind(self.theta),
            partial(_log_rising_factorials, self.theta),
            self.dim,
            tail_indices=(max(self.theta, 0.0), 1.0),
            is_completely_monotone=is_positive,
            frailty=frailties.gamma(1 / self.theta) if is_positive else None,
            is_strict=is_positive,
            max_order=MAX_DIM,
        )


def _log_rising_factorials(theta: float) -> Iterator[Floats]:
    """Yield the logs of the rising factorials of 1 / theta, which end in 0 at the lowest theta."""
    total = 0.0
    for k in 0, 1:  # all that a pair needs
        total += math.log(abs(1 / theta + k)) if 1 / theta + k else -math.inf
        yield np.array([total])
    for first in count(2, 1024):
        with np.errstate(divide="ignore"):
            logs = np.log(np.abs(1 / theta + np.arange(first, first + 1024)))
        yield from (total + np.cumsum(logs))[:, None]
        total += logs.sum()
