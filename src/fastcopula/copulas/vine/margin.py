"""Variables of a vine that do not form a vine of their own."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.base import Copula
from fastcopula.copulas.vine.integrals import even_sample
from fastcopula.empirical.dominance import kendall_levels
from fastcopula.empirical.kendall import kendall_tau
from fastcopula.empirical.ranking import rank_array

if TYPE_CHECKING:
    from fastcopula.copulas.vine.copula import Vine

_DEEP = 1e-290  # the level that stands for the limit in a tail coefficient
_REASON = "these variables do not form a vine, so it is an integral over the others"


class VineMargin(Copula):
    """It has samples, probabilities and estimates of the measures of dependence."""

    vine: "Vine"
    variables: tuple[int, ...]

    def __init__(self, vine: "Vine", variables: list[int]) -> None:
        self._set(vine=vine, variables=tuple(variables), dim=len(variables))

    def _arguments(self) -> dict[str, Any]:
        return {"vine": self.vine, "variables": list(self.variables)}

    def __repr__(self) -> str:
        return f"{self.vine!r}.marginal({list(self.variables)})"

    def __str__(self) -> str:
        return f"the margin {list(self.variables)} of a vine"

    @cached_property
    def _needed(self) -> tuple["Vine", list[int]]:
        """A smaller vine that holds the variables, and their numbers in it."""
        part, kept = self.vine._around(list(self.variables))
        return part, [kept.index(j) for j in self.variables]

    def _sample(self, key: int, start: int, out: Floats) -> None:
        whole = np.empty((len(out), self.vine.dim))
        self.vine._sample(key, start, whole)
        out[:] = whole[:, self.variables]

    def _box(self, lower: Floats, upper: Floats, tol: float) -> Floats:
        part, places = self._needed
        low, high = np.full((len(lower), part.dim), ZERO), np.full((len(lower), part.dim), ONE)
        low[:, places], high[:, places] = lower, upper
        return part._box(low, high, tol)

    def _marginal(self, variables: list[int]) -> Copula:
        return self.vine._select([self.variables[j] for j in variables])

    def _reflect(self, variables: list[int]) -> Copula:
        flipped = [self.variables[j] for j in variables]
        return self.vine.reflect(flipped)._select(list(self.variables))

    def _rosenblatt(self, u: Floats) -> Floats:
        raise ValueError(
            f"{self} has no conditional distributions, and so no Sobol or conditional samples: "
            f"{_REASON}; sample the whole vine and take these columns"
        )

    def _inverse_rosenblatt(self, w: Floats) -> Floats:
        return self._rosenblatt(w)

    def _even_sample(self, first_scale: float = 1.0) -> Floats:
        part, places = self._needed
        scale = np.where(np.arange(part.dim) == places[0], first_scale, 1.0)
        return even_sample(part, part._passage_from(places[:1]), places, scale)

    def _kendall_tau(self) -> float:
        return kendall_tau(*signed.lower(self._even_sample()).T)

    def _spearman_rho(self) -> float:
        return 12 * float((signed.lower(self._even_sample()) - 0.5).prod(axis=1).mean())

    def _corner(self, first: float, second: float) -> float:
        """The chance that the second variable is in a far tail, given that the first is."""
        other = self._even_sample(first * _DEEP)[:, 1]
        return float(np.mean(signed.lower(second * other) <= _DEEP))

    def _tail_dependence(self) -> tuple[float, float]:
        return self._corner(1, 1), self._corner(-1, -1)

    def _opposite_tail(self) -> float:
        return self._corner(1, -1)

    def _kendall_distribution(self, w: Floats) -> Floats:
        return self._share_of_levels(w)

    @cached_property
    def _levels(self) -> Floats:
        u = signed.lower(self._even_sample()[: 1 << 15])
        return kendall_levels(rank_array(u))

    @property
    def _why_singular(self) -> str:
        return _REASON

    @property
    def _integrates(self) -> bool:
        return True

    @property
    def _calls_python(self) -> bool:
        return self.vine._calls_python

    @property
    def _row_cost(self) -> float:
        return self.vine._row_cost * self.vine.dim / self.dim
