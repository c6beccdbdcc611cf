"""The generator of a named family, which is a kernel."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from fastcopula._runtime import kernels
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.contract import PairKernel
from fastcopula.copulas.core.formulas import RosenblattByKernel
from fastcopula.copulas.generators.base import LogGenerator
from fastcopula.copulas.generators.coefficients import MAX_ORDER
from fastcopula.copulas.generators.frailties import Frailty


class CompiledGenerator(LogGenerator, RosenblattByKernel):
    """A family's kernel, with the constants of its derivatives and the facts that go with it.

    Parameters
    ----------
    kernel : kernels.archimedean.Generator
        The compiled generator.
    coefficients : callable
        Gives the logs of the constants that the kernel needs for derivatives of order 1, 2, ...
    dim : int
        The number of variables of the copula.
    tail_indices : (float, float)
        The powers at which phi(w) grows and phi(1 - w) vanishes. (0, 1) is no tail dependence.
    is_completely_monotone : bool
        Whether the kernel's derivatives go on past `dim`, with alternating signs.
    has_frailty : bool, optional
        Whether the kernel draws a frailty; by default, if it is completely monotone.
    frailty : Frailty, optional
        That frailty as a function of normal variates, which rare events of many variables need.
    is_strict : bool
        Whether phi(0) is infinite.
    max_order : int
        The highest derivative of a completely monotone generator that is worth its time.
    """

    def __init__(
        self,
        kernel: "kernels.archimedean.Generator",
        coefficients: Callable[[], Iterator[Floats]],
        dim: int,
        *,
        tail_indices: tuple[float, float] = (0.0, 1.0),
        is_completely_monotone: bool = True,
        has_frailty: bool | None = None,
        frailty: Frailty | None = None,
        is_strict: bool = True,
        max_order: int = MAX_ORDER,
    ) -> None:
        self.kernel, self._coefficients, self._dim = kernel, coefficients, dim
        self.is_strict, self.is_completely_monotone = is_strict, is_completely_monotone
        self._has_frailty = is_completely_monotone if has_frailty is None else has_frailty
        self._max_order = max_order if is_completely_monotone else dim
        self._tail_indices, self.frailty = tail_indices, frailty

    def _rows(self, first: int, last: int) -> Iterator[Floats]:
        if last > self._max_order:
            raise ValueError(
                "the derivatives of this family's generator, on which its density and conditional "
                f"distributions rest, are limited to {self._max_order:,} variables, not {last:,}"
            )
        return islice(self._coefficients(), first - 1, last)

    @cached_property
    def _density_coefficients(self) -> Floats:
        return next(self._rows(self._dim, self._dim))

    @cached_property
    def _all_coefficients(self) -> tuple[Floats, Any]:
        rows = list(self._rows(1, self._dim))
        return np.concatenate(rows), np.cumsum([0, *map(len, rows)], dtype=np.intp)

    def psi(self, log_s: Floats) -> Floats:
        out = np.empty(len(log_s))
        kernels.archimedean.signed_psi(self.kernel, log_s, out)
        return out

    def log_inverse(self, u: Floats) -> tuple[Floats, Floats]:
        out = np.empty((2, len(u)))
        kernels.archimedean.log_inverse(self.kernel, u, out)
        return out[0], out[1]

    def log_derivatives(self, log_s: Floats, first: int, last: int) -> Floats:
        rows = self._rows(first, last)
        out = np.empty((last + 1 - first, len(log_s)))
        for k, row in enumerate(rows, first):
            kernels.archimedean.log_derivative(self.kernel, k, row, log_s, out[k - first])
        return out

    def derivative(self, order: int, log_s: Floats) -> Floats:
        logs = self.log_derivatives(np.minimum(log_s, 700), order, order)[0] - order * log_s
        values: Floats = (-1) ** order * np.exp(logs)
        return values

    def log_drop(self, log_s: Floats, log_t: Floats) -> Floats:
        out = np.empty(len(log_s))
        kernels.archimedean.log_first_drop(self.kernel, log_s, log_t, out)
        return out

    def tail_indices(self) -> tuple[float, float]:
        return self._tail_indices

    def log_frailties(self, key: int, start: int, n: int) -> Floats | None:
        if not self._has_frailty:
            return None
        out = np.empty(n)
        kernels.archimedean.log_frailties(self.kernel, key, start, out)
        return out

    def cdf(self, u: Floats) -> Floats:
        out = np.empty(len(u))
        kernels.archimedean.cdf(self.kernel, u, out)
        return out

    def logpdf(self, u: Floats) -> Floats:
        out = np.empty(len(u))
        if self._dim > 2:
            kernels.archimedean.logpdf(self.kernel, self._density_coefficients, u, out)
        # A fit asks once of each of many pairs, which seldom need their coefficients.
        elif not kernels.archimedean.pair_logpdf(
            self.kernel, vars(self).get("_density_coefficients"), u, out
        ):
            kernels.archimedean.pair_logpdf(self.kernel, self._density_coefficients, u, out)
        return out

    def sample(self, key: int, start: int, out: Floats) -> None:
        kernels.archimedean.sample(self.kernel, key, start, out)

    def transform(self, x: Floats, known: int) -> Floats:
        out = np.empty_like(x)
        kernels.archimedean.rosenblatt(self.kernel, *self._all_coefficients, known, x, out)
        return out

    def pair_kernel(self, tabulate: bool) -> PairKernel:
        return kernels.archimedean.PairCopula(self.kernel, self._density_coefficients)
