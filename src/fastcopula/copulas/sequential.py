"""The Rosenblatt transform of a copula that knows only how to condition its last variable."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.roots import solve_for_probability
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.base import Copula
from fastcopula.copulas.model import Conditional


class Sequential(Copula):
    """Goes through the margins of the first 2, 3, ... variables."""

    @abstractmethod
    def _conditional(self, given: Floats) -> Conditional: ...

    @cached_property
    def _heads(self) -> list[Copula]:
        return [self._select(list(range(k)))._core for k in range(2, self.dim + 1)]

    def _rosenblatt(self, u: Floats) -> Floats:
        w, rows = u.copy(), np.arange(len(u))
        for k, head in enumerate(self._heads, 1):
            w[:, k] = head._conditional(u[:, :k].copy())(rows, u[:, k].copy())
        return w

    def _inverse_rosenblatt(self, w: Floats) -> Floats:
        u = w.copy()
        for k, head in enumerate(self._heads, 1):
            u[:, k] = _invert(head._conditional(u[:, :k].copy()), w[:, k])
        return u


def _invert(cdf: Conditional, w: Floats) -> Floats:
    target = signed.logit(w)
    return solve_for_probability(lambda rows, u: signed.logit(cdf(rows, u)) - target[rows], w)


def strictly_inside(u: Floats) -> Floats:
    """Round sampled values into the open interval instead of onto its ends."""
    return np.clip(u, 2.2250738585072014e-308, 1 - 2**-53)
