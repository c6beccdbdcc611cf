"""The base of Archimedean families with one parameter."""

import math
from abc import abstractmethod
from typing import ClassVar

from fastcopula._runtime import kernels
from fastcopula.copulas.archimedean.parametric import ParametricArchimedean
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.parameters import NEGLIGIBLE
from fastcopula.copulas.core.parametric import OneParameter, independent_theta, parameters_in


class OneParameterArchimedean(OneParameter, ParametricArchimedean):
    """A family declares theta, gives tau in closed form, and makes its generator."""

    theta: float

    # The kernel that joins a child node to its parent, if the family can be nested.
    _link: ClassVar["type[kernels.archimedean.Link] | None"] = None

    @classmethod
    @abstractmethod
    def _tau(cls, theta: float) -> float:
        """Return Kendall's tau at this parameter."""

    @classmethod
    def _bracket(cls, tau: float) -> tuple[float, float]:
        # Every family passes tau within this distance of independence.
        distance = math.copysign(16 * abs(tau) / (1 - abs(tau)), tau)
        [p], start = parameters_in(cls, 2), independent_theta(cls)
        return start, min(max(start + distance, p.low), p.high)

    def _limiting_case(self) -> Copula | None:
        is_independent = abs(self.theta - independent_theta(type(self))) < NEGLIGIBLE
        return Independence(dim=self.dim) if is_independent else None

    def _kendall_tau(self) -> float:
        return self._tau(self.theta)
