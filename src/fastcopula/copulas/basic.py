"""Copulas without parameters."""

import numpy as np

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.base import Copula, as_dim


class Independence(Copula):
    """Independent variables: C(u) = u_1 ... u_d.

    Examples
    --------
    >>> fc.Independence(dim=3).cdf([0.5, 0.5, 0.5])
    0.125
    """

    def __init__(self, *, dim: int = 2) -> None:
        self._set(dim=as_dim(dim))

    def _cdf(self, u: Floats) -> Floats:
        product: Floats = (u + (u < 0)).prod(axis=1)
        return product

    def _logpdf(self, u: Floats) -> Floats:
        return np.zeros(len(u))

    def _sample(self, key: int, start: int, out: Floats) -> None:
        kernels.basic.sample_independent(key, start, out)

    def _kendall_tau(self, i: int, j: int) -> float:
        return 0.0

    def _tail_dependence(self, i: int, j: int) -> tuple[float, float]:
        return 0.0, 0.0
