"""Archimedean copulas whose generator is a kernel."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import Any, Self

import numpy as np

from fastcopula._numerics import signed
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.archimedean.base import Archimedean
from fastcopula.copulas.archimedean.coefficients import MAX_ORDER
from fastcopula.copulas.archimedean.differences import MAX_DIFFERENCES, small_box
from fastcopula.copulas.archimedean.generator import Exponential, Generator
from fastcopula.copulas.base import Copula
from fastcopula.copulas.sequential import Completing


class Compiled(Completing, Archimedean):
    """A family supplies its kernel, and the constants in that kernel's derivatives."""

    _max_order = MAX_ORDER

    @abstractmethod
    def _make_kernel(self) -> "kernels.archimedean.Generator":
        """The compiled generator."""

    @abstractmethod
    def _coefficient_rows(self) -> Iterator[Floats]:
        """The logs of the constants for the derivatives of order 1, 2, ..."""

    @property
    def _is_strict(self) -> bool:
        return True

    @property
    def _has_every_order(self) -> bool:
        """Whether the kernel's derivatives go on past `dim`, with alternating signs."""
        return True

    @property
    def _has_frailty(self) -> bool:
        return True

    def _tail_indices(self) -> tuple[float, float]:
        return 0.0, 1.0

    @property
    def generator(self) -> Generator:
        core = self._core
        return _Kernel(core) if isinstance(core, Compiled) else Exponential()

    def _limit(self) -> Copula | None:
        return None

    @property
    def _calls_python(self) -> bool:
        return False

    @property
    def _why_singular(self) -> str | None:
        return None

    @cached_property
    def _kernel(self) -> "kernels.archimedean.Generator":
        return self._make_kernel()

    def _rows(self, first: int, last: int) -> Iterator[Floats]:
        limit = self._max_order if self._has_every_order else self.dim
        if last > limit:
            raise ValueError(
                f"the derivatives of {self}, on which its density and conditional distributions "
                f"rest, are limited to {limit:,} variables, not {last:,}"
            )
        return islice(self._coefficient_rows(), first - 1, last)

    @cached_property
    def _density_coefficients(self) -> Floats:
        return next(self._rows(self.dim, self.dim))

    @cached_property
    def _all_coefficients(self) -> tuple[Floats, Any]:
        rows = list(self._rows(1, self.dim))
        return np.concatenate(rows), np.cumsum([0, *map(len, rows)], dtype=np.intp)

    def _with_dim(self, dim: int) -> Self:
        parameters = {name: getattr(self, name) for name in self._parameter_names}
        return self if dim == self.dim else type(self)(**parameters, dim=dim)

    def _marginal(self, variables: list[int]) -> Copula:
        return self._with_dim(len(variables))

    def _cdf(self, u: Floats) -> Floats:
        out = np.empty(len(u))
        kernels.archimedean.cdf(self._kernel, u, out)
        return out

    def _small_box(self, lower: Floats, upper: Floats) -> Floats | None:
        sides = np.count_nonzero(lower[0] != signed.ZERO)
        if sides == 1 or (self.dim > 2 and self._has_every_order and sides <= MAX_DIFFERENCES):
            return small_box(self.generator, lower, upper)
        return super()._small_box(lower, upper)

    def _logpdf(self, u: Floats) -> Floats:
        out = np.empty(len(u))
        kernels.archimedean.logpdf(self._kernel, self._density_coefficients, u, out)
        return out

    def _sample(self, key: int, start: int, out: Floats) -> None:
        kernels.archimedean.sample(self._kernel, key, start, out)

    @property
    def _transform_cost(self) -> float:
        """Variable k needs the k-th derivative, which has k terms."""
        return max(4 * self._row_cost, self.dim / 128)

    def _complete(self, x: Floats, known: int) -> Floats:
        out = np.empty_like(x)
        kernels.archimedean.rosenblatt(self._kernel, *self._all_coefficients, known, x, out)
        return out


class _Kernel(Generator):
    """The generator of a named family."""

    _copula: Compiled

    def __init__(self, copula: Compiled) -> None:
        self._set(_copula=copula)

    def _arguments(self) -> dict[str, Any]:
        return {"copula": self._copula}

    def __repr__(self) -> str:
        return f"{self._copula!r}.generator"

    @property
    def strict(self) -> bool:
        return self._copula._is_strict

    def _family(self, dim: int) -> Copula:
        return self._copula._with_dim(dim)

    def _psi(self, log_s: Floats) -> Floats:
        out = np.empty(len(log_s))
        kernels.archimedean.signed_psi(self._copula._kernel, log_s, out)
        return out

    def _log_inverse(self, u: Floats) -> tuple[Floats, Floats]:
        out = np.empty((2, len(u)))
        kernels.archimedean.log_inverse(self._copula._kernel, u, out)
        return out[0], out[1]

    def _log_derivatives(self, log_s: Floats, first: int, last: int) -> Floats:
        rows = self._copula._rows(first, last)
        out = np.empty((last + 1 - first, len(log_s)))
        for k, row in enumerate(rows, first):
            kernels.archimedean.log_derivative(self._copula._kernel, k, row, log_s, out[k - first])
        return out

    def _derivative(self, order: int, log_s: Floats) -> Floats:
        logs = self._log_derivatives(np.minimum(log_s, 700), order, order)[0] - order * log_s
        values: Floats = (-1) ** order * np.exp(logs)
        return values

    def _log_drop(self, log_s: Floats, log_t: Floats) -> Floats:
        out = np.empty(len(log_s))
        kernels.archimedean.log_first_drop(self._copula._kernel, log_s, log_t, out)
        return out

    def _log_frailties(self, key: int, start: int, n: int) -> Floats | None:
        if not self._copula._has_frailty:
            return None
        out = np.empty(n)
        kernels.archimedean.log_frailties(self._copula._kernel, key, start, out)
        return out
