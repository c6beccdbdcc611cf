"""The Pickands function that an extreme-value copula holds: compiled, or evaluated in NumPy."""

from abc import abstractmethod

import numpy as np

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.conditionals import conditional_by_rosenblatt
from fastcopula.copulas.core.contract import Conditional, PairKernel
from fastcopula.copulas.core.formulas import Formulas
from fastcopula.copulas.extreme.archimax_formulas import ArchimaxFormulas
from fastcopula.copulas.generators.base import Exponential


class PickandsFunction(Formulas):
    """A Pickands function A, through its stable tail dependence function l.

    They are related by l(x, y) = (x + y) A(y / (x + y)).
    """

    @abstractmethod
    def evaluate(self, z: Floats, out: Floats) -> None:
        """Fill the rows of `out` with the Slopes of l at z = log(y / x)."""


class NumPyPickands(ArchimaxFormulas, PickandsFunction):
    """A Pickands function whose copula is put together from its slopes in NumPy."""

    generator = Exponential()


class CompiledPickands(PickandsFunction):
    """A family's kernel l0, as l(x, y) = (1 - a) x + (1 - b) y + l0(a x, b y) for two weights."""

    def __init__(self, kernel: "kernels.extreme.Dependence", *weights: float) -> None:
        self._kernel = kernels.extreme.Weighted(kernel, *weights)

    def evaluate(self, z: Floats, out: Floats) -> None:
        self._kernel.evaluate(z, out)

    def cdf(self, u: Floats) -> Floats:
        out = np.empty(len(u))
        self._kernel.cdf(u, out)
        return out

    def logpdf(self, u: Floats) -> Floats:
        out = np.empty(len(u))
        kernels.extreme.logpdf(self._kernel, u, out)
        return out

    def sample(self, key: int, start: int, out: Floats) -> None:
        kernels.extreme.sample(self._kernel, key, start, out)

    def rosenblatt(self, u: Floats) -> Floats:
        out = np.empty_like(u)
        self._kernel.rosenblatt(False, u, out)
        return out

    def inverse_rosenblatt(self, x: Floats, known: int) -> Floats:
        out = x.copy()
        if known < 2:
            self._kernel.rosenblatt(True, x, out)
        return out

    def conditional(self, given: Floats) -> Conditional:
        return conditional_by_rosenblatt(self.rosenblatt, given)

    def pair_kernel(self, tabulate: bool) -> PairKernel:
        return kernels.extreme.PairCopula(self._kernel)
