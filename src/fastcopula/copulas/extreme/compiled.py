"""Extreme-value copulas whose dependence function is a kernel."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.base import Copula
from fastcopula.copulas.extreme.base import ExtremeValue
from fastcopula.copulas.model import Conditional


class CompiledExtreme(ExtremeValue):
    """A family supplies its kernel. It is exchangeable unless it says how to swap its variables."""

    @abstractmethod
    def _make_kernel(self) -> "kernels.extreme.Weighted": ...

    @cached_property
    def _dependence(self) -> "kernels.extreme.Weighted":
        return self._make_kernel()

    @property
    def _calls_python(self) -> bool:
        return False

    @property
    def _why_singular(self) -> str | None:
        return None

    def _marginal(self, variables: list[int]) -> Copula:
        return self

    def _cdf(self, u: Floats) -> Floats:
        out = np.empty(len(u))
        self._dependence.cdf(u, out)
        return out

    def _logpdf(self, u: Floats) -> Floats:
        out = np.empty(len(u))
        self._dependence.logpdf(u, out)
        return out

    def _sample(self, key: int, start: int, out: Floats) -> None:
        kernels.extreme.sample(self._dependence, key, start, out)

    def _chain(self, x: Floats, inverse: bool) -> Floats:
        out = np.empty_like(x)
        self._dependence.rosenblatt(inverse, x, out)
        return out

    def _rosenblatt(self, u: Floats) -> Floats:
        return self._chain(u, False)

    def _inverse_rosenblatt(self, w: Floats) -> Floats:
        return self._chain(w, True)

    def _conditional(self, given: Floats) -> Conditional:
        return Copula._conditional(self, given)
