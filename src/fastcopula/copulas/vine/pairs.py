"""The kernels of a vine's edges.

They work on columns of signed probabilities, where a size above 1 stands for a tail of e^-size, so
that a chain of conditional values never leaves the range of a double.
"""

import math
from typing import Any, Protocol

import numpy as np

from fastcopula._numerics.signed import ZERO
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.archimedean.compiled import Compiled
from fastcopula.copulas.base import Copula
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.elliptical.student import NormalMixture
from fastcopula.copulas.elliptical.tables import density_kernel, sampler_kernel
from fastcopula.copulas.extreme.compiled import CompiledExtreme
from fastcopula.copulas.reflection import unreflected


class Kernel(Protocol):
    def forward(
        self,
        u: Floats,
        v: Floats,
        logs: Floats | None,
        u_given_v: Floats | None,
        v_given_u: Floats | None,
        /,
    ) -> None:
        """Add the log-density to `logs`, and fill in the conditional cdfs that are asked for."""

    def invert(self, u: Floats, w: Floats, v: Floats, /) -> None:
        """Fill in the v whose cdf given u is w."""


def within_range(x: Floats) -> Floats:
    """Plain signed probabilities."""
    size = np.abs(x)
    if size.max(initial=0) <= 1:
        return x
    with np.errstate(under="ignore"):
        return np.where(size > 1, np.copysign(np.maximum(np.exp(-size), ZERO), x), x)


class Pair:
    """A copula as an edge. `tabulate` is false where there are too many t edges to hold tables."""

    def __init__(self, copula: Copula, *, tabulate: bool = True) -> None:
        core, self._flipped = unreflected(copula._core)
        self._kernel: Kernel | None
        if isinstance(core, Independence):
            self._kernel = None
        elif isinstance(core, NormalMixture):
            self._kernel = _Student(core._rho, core._df, tabulate or core._df == math.inf)
        elif isinstance(core, Compiled):
            self._kernel = kernels.archimedean.Pair(core._kernel, core._density_coefficients)
        elif isinstance(core, CompiledExtreme):
            self._kernel = kernels.extreme.Pair(core._dependence)
        else:
            self._kernel = _General(core)

    def _turned(self, x: Floats, variable: int) -> Floats:
        return -x if variable in self._flipped else x

    def forward(
        self, u: Floats, v: Floats, logs: Floats | None, wanted: tuple[bool, bool]
    ) -> tuple[Floats, Floats]:
        """u given v, and v given u. One that is not wanted comes back unconditioned."""
        if self._kernel is None or (logs is None and not any(wanted)):
            return u, v
        a, b = (np.empty(len(u)) if is_wanted else None for is_wanted in wanted)
        self._kernel.forward(self._turned(u, 0), self._turned(v, 1), logs, a, b)
        return u if a is None else self._turned(a, 0), v if b is None else self._turned(b, 1)

    def invert(self, u: Floats, w: Floats) -> Floats:
        if self._kernel is None:
            return w
        v = np.empty(len(u))
        self._kernel.invert(self._turned(u, 0), self._turned(w, 1), v)
        return self._turned(v, 1)


class _Student:
    """Builds each of its four tables when it is first needed."""

    def __init__(self, rho: float, df: float, tabulate: bool) -> None:
        self._rho, self._df = rho, df
        self._tables: dict[tuple[bool, int], Any] = {}
        self._tabulate = tabulate

    def _table(self, is_quantile: bool, step: int) -> Any:
        if (is_quantile, step) not in self._tables:
            df, flag = self._df + step, () if self._tabulate else (False,)
            table = density_kernel(df, 2, *flag) if is_quantile else sampler_kernel(df, *flag)
            self._tables[is_quantile, step] = table
        return self._tables[is_quantile, step]

    def forward(
        self, u: Floats, v: Floats, logs: Floats | None, a: Floats | None, b: Floats | None
    ) -> None:
        errors = None if a is None and b is None else self._table(False, 1)
        kernels.elliptical.Pair(self._rho, self._table(True, 0)).forward(u, v, logs, a, b, errors)

    def invert(self, u: Floats, w: Floats, v: Floats) -> None:
        pair = kernels.elliptical.Pair(self._rho, self._table(True, 0))
        pair.invert(u, w, v, self._table(True, 1), self._table(False, 0))


class _General:
    """Any pair, through its own methods. Tails stop at the smallest double."""

    def __init__(self, copula: Copula) -> None:
        self._copula = copula

    def forward(
        self, u: Floats, v: Floats, logs: Floats | None, a: Floats | None, b: Floats | None
    ) -> None:
        points = within_range(np.column_stack([u, v]))
        if logs is not None:
            logs += self._copula._logpdf(points)
        if a is not None:
            a[:] = self._copula._swapped._rosenblatt(points[:, ::-1].copy())[:, 1]
        if b is not None:
            b[:] = self._copula._rosenblatt(points)[:, 1]

    def invert(self, u: Floats, w: Floats, v: Floats) -> None:
        v[:] = self._copula._inverse_rosenblatt(within_range(np.column_stack([u, w])))[:, 1]
