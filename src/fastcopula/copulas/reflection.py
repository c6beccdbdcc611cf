"""A copula with some of its variables replaced by 1 - U."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fastcopula._runtime.checks import Floats
from fastcopula.copulas.base import Copula
from fastcopula.copulas.derived import Derived
from fastcopula.copulas.drawing import strictly_inside
from fastcopula.copulas.model import Conditional, Setting


class Reflected(Derived):
    """What `reflect` and `survival` give for a family that is not closed under them.

    Attributes
    ----------
    copula : Copula
        The copula before reflection. Its parameters can be read from this one too.
    variables : tuple of int
    """

    variables: tuple[int, ...]

    def __init__(self, copula: Copula, variables: list[int]) -> None:
        self._set(copula=copula, variables=tuple(variables), dim=copula.dim)

    def __getattr__(self, name: str) -> Any:
        if name != "copula" and name in self.copula._parameter_names:
            return getattr(self.copula, name)
        raise AttributeError(f"a reflected copula has no attribute {name!r}")

    def _arguments(self) -> dict[str, Any]:
        return {"copula": self.copula, "variables": self.variables}

    def _settings(self) -> dict[str, Setting]:
        return self.copula._settings()

    def __repr__(self) -> str:
        return f"{self.copula!r}{reflection_call(self.variables, self.dim)}"

    @cached_property
    def _signs(self) -> Floats:
        """Negation reflects a signed probability."""
        signs = np.ones(self.dim)
        signs[list(self.variables)] = -1
        return signs

    def _limit(self) -> Copula | None:
        core = self.copula._core
        return None if core is self.copula else core.reflect(self.variables)

    def _box(self, lower: Floats, upper: Floats, tol: float) -> Floats:
        keep = self._signs > 0
        return self.copula._box(np.where(keep, lower, -upper), np.where(keep, upper, -lower), tol)

    def _logpdf(self, u: Floats) -> Floats:
        return self.copula._logpdf(u * self._signs)

    def _log_evidence(self, u: Floats) -> Floats:
        return self.copula._log_evidence(u * self._signs)

    def _vanishes_at(self) -> tuple[Any, Any]:
        at_zero, at_one = self.copula._vanishes_at()
        keep = self._signs > 0
        return np.where(keep, at_zero, at_one), np.where(keep, at_one, at_zero)

    def _sample(self, key: int, start: int, out: Floats) -> None:
        self.copula._sample(key, start, out)
        out[:] = strictly_inside(out * self._signs + (self._signs < 0))

    def _rosenblatt(self, u: Floats) -> Floats:
        return self.copula._rosenblatt(u * self._signs) * self._signs

    def _inverse_rosenblatt(self, w: Floats) -> Floats:
        return self.copula._inverse_rosenblatt(w * self._signs) * self._signs

    def _complete(self, x: Floats, known: int) -> Floats:
        return self.copula._complete(x * self._signs, known) * self._signs

    def _conditional(self, given: Floats) -> Conditional:
        cdf, sign = self.copula._conditional(given * self._signs[:-1]), self._signs[-1]
        return lambda rows, last: sign * cdf(rows, sign * last)

    def _marginal(self, variables: list[int]) -> Copula:
        flipped = np.flatnonzero(self._signs[variables] < 0)
        return self.copula._select(variables).reflect(flipped)

    def _reflect(self, variables: list[int]) -> Copula:
        return self.copula.reflect(set(self.variables) ^ set(variables))

    def _attractor(self, flipped: list[int]) -> Copula:
        return self.copula._attractor(sorted(set(self.variables) ^ set(flipped)))

    def _kendall_tau(self) -> float:
        return float(self._signs.prod() * self.copula._kendall_tau())

    def _spearman_rho(self) -> float:
        return float(self._signs.prod() * self.copula._spearman_rho())

    def _tail_dependence(self) -> tuple[float, float]:
        if len(self.variables) == 2:
            return self.copula._tail_dependence()[::-1]
        low_high, high_low = self.copula._opposite_tail(), self.copula._swapped._opposite_tail()
        return (low_high, high_low) if self.variables == (1,) else (high_low, low_high)

    def _opposite_tail(self) -> float:
        return self._reflect([1])._core._tail_dependence()[0]

    @property
    def _why_singular(self) -> str | None:
        return self.copula._why_singular

    @property
    def _row_cost(self) -> float:
        return self.copula._row_cost


def reflection_call(variables: Sequence[int], dim: int) -> str:
    if not variables:
        return ""
    return ".survival()" if len(variables) == dim else f".reflect({list(variables)})"


def unreflected(copula: Copula) -> tuple[Copula, tuple[int, ...]]:
    """The copula before any reflection, and the reflected variables."""
    return (copula.copula, copula.variables) if isinstance(copula, Reflected) else (copula, ())


def family_name(copula: Copula) -> str:
    """Such as Gumbel.survival()."""
    plain, flipped = unreflected(copula)
    return type(plain).__name__ + reflection_call(flipped, copula.dim)
