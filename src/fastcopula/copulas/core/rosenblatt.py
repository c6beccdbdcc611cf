"""The base of copulas that know their conditional cdfs, but not the inverses of those."""

from abc import abstractmethod

from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.conditionals import (
    NextConditional,
    invert_conditionals,
    rosenblatt_by_conditionals,
)
from fastcopula.copulas.core.contract import Conditional
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.sampling import sample_by_inversion


class ByConditionals(Copula):
    """Conditions the last variable in the margins of the first 2, 3, ... variables.

    The inverse transform and the default sampler find each variable by a root search.
    """

    @abstractmethod
    def _conditional(self, given: Floats) -> Conditional:
        """Return the cdf of the last variable, given these rows of all the others."""

    @cached_property
    def _leading_margins(self) -> list[Copula]:
        return [self._select(list(range(k)))._simplified for k in range(2, self.dim + 1)]

    def _conditionals_in_turn(self, n: int) -> NextConditional:
        """Return a function to call for n rows with more and more of their first variables."""
        return lambda given: self._leading_margins[given.shape[1] - 1]._conditional(given)

    def _rosenblatt(self, u: Floats) -> Floats:
        return rosenblatt_by_conditionals(self._conditionals_in_turn(len(u)), u)

    def _inverse_rosenblatt(self, w: Floats) -> Floats:
        return self._inverse_rosenblatt_given(w, 1)

    def _inverse_rosenblatt_given(self, x: Floats, known: int) -> Floats:
        return invert_conditionals(self._conditionals_in_turn(len(x)), x, known)

    def _sample(self, key: int, start: int, out: Floats) -> None:
        sample_by_inversion(self._inverse_rosenblatt, key, start, out)
