"""Copulas that hold an object which does their computing.

An Archimedean copula holds its generator, an elliptical one its radius, and an extreme-value one
its Pickands function. That object is compiled for a named family, and calls Python for a user's own
function. The copula's class is the same for both.
"""

from abc import ABC, abstractmethod
from typing import TypeVar

from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.conditionals import (
    conditional_by_rosenblatt,
    invert_conditionals,
    rosenblatt_by_conditionals,
)
from fastcopula.copulas.core.contract import Conditional, PairKernel
from fastcopula.copulas.core.copula import Copula


class Formulas(ABC):
    """The computing hooks of one copula, each as contract.py describes it under its name."""

    calls_python = False

    @abstractmethod
    def cdf(self, u: Floats) -> Floats: ...

    @abstractmethod
    def logpdf(self, u: Floats) -> Floats: ...

    @abstractmethod
    def sample(self, key: int, start: int, out: Floats) -> None: ...

    @abstractmethod
    def conditional(self, given: Floats) -> Conditional: ...

    @abstractmethod
    def rosenblatt(self, u: Floats) -> Floats: ...

    @abstractmethod
    def inverse_rosenblatt(self, x: Floats, known: int) -> Floats:
        """Invert the transform after the first `known` columns, which hold values; it may be 0."""

    def why_singular(self, dim: int) -> str | None:
        return None

    def pair_kernel(self, tabulate: bool) -> PairKernel | None:
        return None


class RosenblattByConditionals(Formulas):
    """Formulas in NumPy, whose `conditional` takes the values of any number of first variables."""

    def rosenblatt(self, u: Floats) -> Floats:
        return rosenblatt_by_conditionals(self.conditional, u)

    def inverse_rosenblatt(self, x: Floats, known: int) -> Floats:
        return invert_conditionals(self.conditional, x, max(known, 1))


class RosenblattByKernel(Formulas):
    """Formulas with one kernel for the Rosenblatt transform and its inverse."""

    @abstractmethod
    def transform(self, x: Floats, known: int) -> Floats:
        """Transform the first `known` columns, and invert the transform in the others."""

    def rosenblatt(self, u: Floats) -> Floats:
        return self.transform(u, u.shape[1])

    def inverse_rosenblatt(self, x: Floats, known: int) -> Floats:
        return self.transform(x, known)

    def conditional(self, given: Floats) -> Conditional:
        return conditional_by_rosenblatt(self.rosenblatt, given)


class Composed(Copula):
    """A copula that hands its computing hooks to the `Formulas` that it holds."""

    @property
    @abstractmethod
    def _formulas(self) -> Formulas:
        """The object that does the computing."""

    def _cdf(self, u: Floats) -> Floats:
        return self._formulas.cdf(u)

    def _logpdf(self, u: Floats) -> Floats:
        return self._formulas.logpdf(u)

    def _sample(self, key: int, start: int, out: Floats) -> None:
        self._formulas.sample(key, start, out)

    def _conditional(self, given: Floats) -> Conditional:
        return self._formulas.conditional(given)

    def _rosenblatt(self, u: Floats) -> Floats:
        return self._formulas.rosenblatt(u)

    def _inverse_rosenblatt(self, w: Floats) -> Floats:
        return self._formulas.inverse_rosenblatt(w, 0)

    def _inverse_rosenblatt_given(self, x: Floats, known: int) -> Floats:
        return self._formulas.inverse_rosenblatt(x, known)

    def _pair_kernel(self, tabulate: bool) -> PairKernel | None:
        return self._formulas.pair_kernel(tabulate)

    @property
    def _why_singular(self) -> str | None:
        return self._formulas.why_singular(self.dim)

    @property
    def _calls_python(self) -> bool:
        return self._formulas.calls_python


Kind = TypeVar("Kind", bound=Formulas)


def formulas_of(copula: Copula, kind: type[Kind]) -> Kind:
    """Return the object of this kind that a copula holds, such as its generator or its radius."""
    assert isinstance(copula, Composed)
    assert isinstance(copula._formulas, kind)
    return copula._formulas
