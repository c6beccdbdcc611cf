"""Archimedean families with one parameter."""

import math
from typing import ClassVar

from fastcopula._runtime import kernels
from fastcopula.copulas.archimedean.compiled import Compiled
from fastcopula.copulas.base import Copula
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.parameters import NEGLIGIBLE, OneParameter


class Family(OneParameter, Compiled):
    """A family declares its range, its tau and its tails; the rest follows."""

    theta: float
    _independent_at: ClassVar[float]
    _link: ClassVar["type[kernels.archimedean.Link] | None"] = None  # if the family nests

    @classmethod
    def _bracket(cls, tau: float) -> tuple[float, float]:
        # Every family passes tau within this distance of independence.
        reach = math.copysign(16 * abs(tau) / (1 - abs(tau)), tau)
        low, high = cls._theta_range(2)
        return cls._independent_at, min(max(cls._independent_at + reach, low), high)

    def _limit(self) -> Copula | None:
        is_independent = abs(self.theta - self._independent_at) < NEGLIGIBLE
        return Independence(dim=self.dim) if is_independent else None

    @property
    def _has_every_order(self) -> bool:
        return self.theta > 0

    @property
    def _has_frailty(self) -> bool:
        return self._has_every_order

    def _kendall_tau(self) -> float:
        return self._tau(self.theta)
