"""The Farlie-Gumbel-Morgenstern family."""

import numpy as np

from fastcopula._runtime import kernels
from fastcopula.copulas.algebraic.base import AlgebraicPair
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.core.copula import Copula, reflection_of
from fastcopula.copulas.core.parameters import Parameter, only_theta
from fastcopula.copulas.core.parametric import OneParameter


class FGM(OneParameter, AlgebraicPair):
    """Farlie-Gumbel-Morgenstern, for weak dependence: C(u, v) = uv (1 + theta (1 - u)(1 - v)).

    Parameters
    ----------
    theta : float
        In [-1, 1]. Zero is independence.
    dim : int
        The number of variables, which must be 2.

    Notes
    -----
    tau = 2 theta / 9 and rho = theta / 3. There is no tail dependence.

    Examples
    --------
    >>> fc.FGM(0.5).cdf([0.5, 0.5])
    0.28125
    """

    theta: float

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        return (only_theta(-1.0, 1.0, independent_at=0.0),)

    @classmethod
    def _tau(cls, theta: float) -> float:
        return 2 * theta / 9

    @classmethod
    def _theta_for(cls, tau: float) -> float:
        return 4.5 * tau

    def _limiting_case(self) -> Copula | None:
        return Independence() if self.theta == 0 else None

    def _make_kernel(self) -> "kernels.pairs.AlgebraicPair":
        """The density is bilinear, so its values at the corners give it."""
        corners = 1 + self.theta * np.array([[1.0, -1], [-1, 1]])
        return kernels.pairs.Grid(np.array([0.0, 1.0]), corners)

    def _kendall_tau(self) -> float:
        return self._tau(self.theta)

    def _spearman_rho(self) -> float:
        return self.theta / 3


@reflection_of.register
def _reflect_fgm(copula: FGM, variables: list[int]) -> Copula:
    return copula if len(variables) == 2 else FGM(-copula.theta)
