"""Two ways to the Rosenblatt transform and its inverse, from the one step that a family has."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.quadrature import Rows
from fastcopula._numerics.roots import solve_for_probability
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.streams import uniforms
from fastcopula.copulas.base import Copula
from fastcopula.copulas.drawing import strictly_inside
from fastcopula.copulas.model import Conditional


class Sequential(Copula):
    """Conditions the last variable in the margins of the first 2, 3, ... variables."""

    @abstractmethod
    def _conditional(self, given: Floats) -> Conditional: ...

    @cached_property
    def _heads(self) -> list[Copula]:
        return [self._select(list(range(k)))._core for k in range(2, self.dim + 1)]

    def _conditional_from(
        self, log_partial: Callable[[Floats, int], Floats], given: Floats
    ) -> Conditional:
        """From log_partial(u, k), the log of the cdf's derivative in the first k variables."""
        log_density = self._heads[-2]._logpdf(given)

        def cdf(rows: Rows, last: Floats) -> Floats:
            points = np.column_stack([given[rows], last])
            return signed.from_log(log_partial(points, self.dim - 1) - log_density[rows])

        return cdf

    def _rosenblatt(self, u: Floats) -> Floats:
        w, rows = u.copy(), np.arange(len(u))
        for k, head in enumerate(self._heads, 1):
            w[:, k] = head._conditional(u[:, :k].copy())(rows, u[:, k].copy())
        return w

    def _inverse_rosenblatt(self, w: Floats) -> Floats:
        return self._complete(w, 1)

    def _complete(self, x: Floats, known: int) -> Floats:
        u = x.copy()
        for k, head in enumerate(self._heads[known - 1 :], known):
            u[:, k] = _invert(head._conditional(u[:, :k].copy()), x[:, k])
        return u

    def _sample(self, key: int, start: int, out: Floats) -> None:
        w = uniforms(key, start, len(out), self.dim)
        out[:] = strictly_inside(signed.lower(self._inverse_rosenblatt(w)))


class Completing(Copula):
    """Has one kernel, which transforms the first `known` columns and inverts the others."""

    @abstractmethod
    def _complete(self, x: Floats, known: int) -> Floats: ...

    def _rosenblatt(self, u: Floats) -> Floats:
        return self._complete(u, self.dim)

    def _inverse_rosenblatt(self, w: Floats) -> Floats:
        return self._complete(w, 0)

    def _conditional(self, given: Floats) -> Conditional:
        return Copula._conditional(self, given)


def _invert(cdf: Conditional, w: Floats) -> Floats:
    target = signed.logit(w)
    return solve_for_probability(lambda rows, u: signed.logit(cdf(rows, u)) - target[rows], w)
