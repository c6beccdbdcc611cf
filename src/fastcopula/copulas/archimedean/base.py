"""What all Archimedean copulas share."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.base import Copula


class Archimedean(Copula):
    """C(u) = psi(phi(u_1) + ... + phi(u_d)), for a generator psi with inverse phi."""

    @abstractmethod
    def _make_kernel(self) -> "kernels.archimedean.Generator":
        """The compiled generator."""

    @abstractmethod
    def _log_coefficients(self, order: int) -> Floats:
        """The logs of the constants in the kernel's formula for a derivative of psi."""

    @cached_property
    def _kernel(self) -> "kernels.archimedean.Generator":
        return self._make_kernel()

    @cached_property
    def _density_coefficients(self) -> Floats:
        return self._log_coefficients(self.dim)

    def _cdf(self, u: Floats) -> Floats:
        out = np.empty(len(u))
        kernels.archimedean.cdf(self._kernel, u, out)
        return out

    def _logpdf(self, u: Floats) -> Floats:
        out = np.empty(len(u))
        kernels.archimedean.logpdf(self._kernel, self._density_coefficients, u, out)
        return out

    def _sample(self, key: int, start: int, out: Floats) -> None:
        kernels.archimedean.sample(self._kernel, key, start, out)
