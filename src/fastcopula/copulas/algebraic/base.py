"""The base of the pairs that one algebraic kernel computes."""

from abc import abstractmethod

import numpy as np

from fastcopula._runtime import kernels
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core import rectangles
from fastcopula.copulas.core.contract import PairKernel
from fastcopula.copulas.core.copula import Copula, reflection_of


class AlgebraicPair(Copula):
    """A family makes its kernel, and gives Kendall's tau and Spearman's rho."""

    _is_bivariate = True
    _closed_under_reflection = True

    @abstractmethod
    def _make_kernel(self) -> "kernels.pairs.AlgebraicPair":
        """Return the compiled formulas for these parameters."""

    @cached_property
    def _kernel(self) -> "kernels.pairs.AlgebraicPair":
        return self._make_kernel()

    def _pair_kernel(self, tabulate: bool) -> PairKernel:
        return self._kernel

    def _cdf(self, u: Floats) -> Floats:
        out = np.empty(len(u))
        self._kernel.cdf(u, out)
        return out

    def _small_rectangle(self, lower: Floats, upper: Floats) -> Floats | None:
        return rectangles.by_reflection(self, lower, upper, type(self)._mirror)

    def _mirror(self, variables: list[int]) -> Copula:
        """Return a member of the family that is this pair with some variables reflected."""
        return reflection_of(self, variables)

    def _logpdf(self, u: Floats) -> Floats:
        logs = np.zeros(len(u))
        self._kernel.hfuncs(u[:, 0].copy(), u[:, 1].copy(), logs, None, None)
        return logs

    def _sample(self, key: int, start: int, out: Floats) -> None:
        self._kernel.sample(key, start, out)

    def _rosenblatt(self, u: Floats) -> Floats:
        h, out = np.empty(len(u)), u.copy()
        self._kernel.hfuncs(u[:, 0].copy(), u[:, 1].copy(), None, None, h)
        out[:, 1] = h
        return out

    def _inverse_rosenblatt(self, w: Floats) -> Floats:
        v, out = np.empty(len(w)), w.copy()
        self._kernel.hinv(w[:, 0].copy(), w[:, 1].copy(), v)
        out[:, 1] = v
        return out

    def _tail_dependence(self) -> tuple[float, float]:
        return 0.0, 0.0
