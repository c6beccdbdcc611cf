"""What a margin offers to the sampler."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats

OfArray: TypeAlias = Callable[[Floats], Floats]


class Quantiles(ABC):
    """A quantile function of signed probabilities, before any location and scale.

    Attributes
    ----------
    kernel : kernels.margins.Quantiles or None
        The compiled part, if there is one.
    share_in_python : float
        The probability that it does not reach.
    """

    kernel: "kernels.margins.Quantiles | None"
    share_in_python: float

    @abstractmethod
    def in_python(self, u: Floats) -> Floats:
        """Return the quantiles that the kernel does not reach."""

    def typical_in_python(self, u: Floats) -> Floats:
        """Map evenly spread probabilities to ones that cost as much as those left to Python."""
        return u


class Compiled(Quantiles):
    """A kernel that reaches everywhere."""

    def __init__(self, kernel: "kernels.margins.Quantiles") -> None:
        self.kernel, self.share_in_python = kernel, 0.0

    def in_python(self, u: Floats) -> Floats:
        return np.full(len(u), np.nan)


class Uncompiled(Quantiles):
    """A function in Python."""

    def __init__(self, function: OfArray) -> None:
        self.kernel, self.share_in_python, self._function = None, 1.0, function

    def in_python(self, u: Floats) -> Floats:
        return self._function(u)


class Placed(NamedTuple):
    """loc + scale times a quantile function. Only some kernels read the `parameter`."""

    quantiles: Quantiles
    loc: float = -0.0  # adding it changes nothing, not even a zero's sign
    scale: float = 1.0
    parameter: float = 0.0


def by_kernel(kernel: "kernels.margins.Quantiles", u: Floats) -> Floats:
    """Return a kernel's quantiles, with NaN where it does not reach."""
    x, zero, one = np.array(u, float).reshape(-1, 1), np.array([-0.0]), np.ones(1)
    missed = kernels.margins.Columns([kernel], np.zeros(1, np.intp), zero, one, zero).transform(x)
    x[missed] = np.nan
    return x.reshape(np.shape(u))
