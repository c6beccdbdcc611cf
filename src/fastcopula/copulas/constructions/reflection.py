"""A copula with some of its variables replaced by 1 - U.

For a pair, these are the rotations by 90, 180 and 270 degrees; that by 180 is the survival copula.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fastcopula._numerics.rejection import Proposal
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.basic import Comonotone, Countermonotone, Independence
from fastcopula.copulas.constructions.wrapper import Wrapper
from fastcopula.copulas.core.contract import Conditional, parameter_names
from fastcopula.copulas.core.copula import Copula, reflection_of
from fastcopula.copulas.core.latent import CommonFactors, FromNormals
from fastcopula.copulas.core.parameters import ParameterValue
from fastcopula.copulas.core.sampling import strictly_inside


class Reflected(Wrapper):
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
        if name != "copula" and name in parameter_names(type(self.copula)):
            return getattr(self.copula, name)
        raise AttributeError(f"a reflected copula has no attribute {name!r}")

    def _arguments(self) -> dict[str, Any]:
        return {"copula": self.copula, "variables": self.variables}

    def _parameter_values(self) -> dict[str, ParameterValue]:
        return self.copula._parameter_values()

    def _expression(self) -> str:
        return f"{self.copula!r}{reflection_call(self.variables, self.dim)}"

    @cached_property
    def _signs(self) -> Floats:
        """-1 for each reflected variable, since negation reflects a signed probability."""
        signs = np.ones(self.dim)
        signs[list(self.variables)] = -1
        return signs

    def _limiting_case(self) -> Copula | None:
        core = self.copula._simplified
        return None if core is self.copula else core.reflect(self.variables)

    def _probability(self, lower: Floats, upper: Floats, tol: float) -> Floats:
        return self.copula._probability(*self._unreflected(lower, upper), tol)

    def _log_probability(self, lower: Floats, upper: Floats) -> Floats:
        return self.copula._log_probability(*self._unreflected(lower, upper))

    def _relative_probability(self, lower: Floats, upper: Floats, rtol: float) -> Floats:
        return self.copula._relative_probability(*self._unreflected(lower, upper), rtol)

    def _unreflected(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Reflect the sides of the last variables, of which there may be fewer than all."""
        keep = self._signs[-lower.shape[-1] :] > 0
        return np.where(keep, lower, -upper), np.where(keep, upper, -lower)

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

    def _inverse_rosenblatt_given(self, x: Floats, known: int) -> Floats:
        return self.copula._inverse_rosenblatt_given(x * self._signs, known) * self._signs

    def _conditional(self, given: Floats) -> Conditional:
        cdf, sign = self.copula._conditional(given * self._signs[:-1]), self._signs[-1]
        return lambda rows, last: sign * cdf(rows, sign * last)

    def _box_proposal(self, values: Floats, lower: Floats, upper: Floats) -> Proposal | None:
        held, boxed = np.split(self._signs, [len(values)])
        proposal = self.copula._box_proposal(values * held, *self._unreflected(lower, upper))
        return proposal and _ReflectedProposal(proposal, boxed)

    def _from_normals(self) -> FromNormals | None:
        if (plain := self.copula._from_normals()) is None:
            return None
        return replace(plain, transform=lambda normals: plain.transform(normals) * self._signs)

    def _common_factors(self) -> CommonFactors | None:
        plain = self.copula._common_factors() if len(self.variables) == self.dim else None
        return plain and plain.survival()

    def _marginal(self, variables: list[int]) -> Copula:
        flipped = np.flatnonzero(self._signs[variables] < 0)
        return self.copula._select(variables).reflect(flipped)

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
        return self.reflect([1])._simplified._tail_dependence()[0]

    @property
    def _why_singular(self) -> str | None:
        return self.copula._why_singular

    @property
    def _row_cost(self) -> float:
        return self.copula._row_cost


class _ReflectedProposal(Proposal):
    def __init__(self, proposal: Proposal, signs: Floats) -> None:
        self._proposal, self._signs, self.width = proposal, signs, proposal.width

    def attempt(self, w: Floats) -> tuple[Floats, Any]:
        u, is_accepted = self._proposal.attempt(w)
        return u * self._signs, is_accepted


@reflection_of.register
def _reflect_any(copula: Copula, variables: list[int]) -> Copula:
    return Reflected(copula, variables)


@reflection_of.register
def _reflect_again(copula: Reflected, variables: list[int]) -> Copula:
    return copula.copula.reflect(set(copula.variables) ^ set(variables))


@reflection_of.register
def _reflect_independence(copula: Independence, variables: list[int]) -> Copula:
    return copula


@reflection_of.register
def _reflect_upper_bound(copula: Comonotone, variables: list[int]) -> Copula:
    if len(variables) == copula.dim:
        return copula
    return Countermonotone() if copula.dim == 2 else Reflected(copula, variables)


@reflection_of.register
def _reflect_lower_bound(copula: Countermonotone, variables: list[int]) -> Copula:
    return copula if len(variables) == 2 else Comonotone()


def reflection_call(variables: Sequence[int], dim: int) -> str:
    if not variables:
        return ""
    return ".survival()" if len(variables) == dim else f".reflect({list(variables)})"


def unreflected(copula: Copula) -> tuple[Copula, tuple[int, ...]]:
    """The copula before any reflection, and the reflected variables."""
    return (copula.copula, copula.variables) if isinstance(copula, Reflected) else (copula, ())


def family_name(copula: Copula) -> str:
    """Return the family's name with any reflection, such as ``Gumbel.survival()``."""
    plain, flipped = unreflected(copula)
    return type(plain).__name__ + reflection_call(flipped, copula.dim)
