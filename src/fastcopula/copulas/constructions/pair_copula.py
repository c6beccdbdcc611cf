"""The h-functions of a pair copula, with its rotation.

They work on columns of signed probabilities, where a size above 1 stands for a tail of e^-size, so
that a chain of conditional values never leaves the range of a double.
"""

import copy

import numpy as np

from fastcopula._numerics.signed import ZERO
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.constructions.reflection import unreflected
from fastcopula.copulas.core.contract import PairKernel
from fastcopula.copulas.core.copula import Copula


def within_range(x: Floats) -> Floats:
    """Return plain signed probabilities, with far tails raised to the smallest double."""
    size = np.abs(x)
    if size.max(initial=0) <= 1:
        return x
    with np.errstate(under="ignore"):
        return np.where(size > 1, np.copysign(np.maximum(np.exp(-size), ZERO), x), x)


class PairCopula:
    """A copula as an edge. `tabulate` is false where there are too many t edges to hold tables.

    Attributes
    ----------
    core : Copula
        The simplified copula before its rotation.
    flipped : tuple of int
        The variables that the rotation reflects.
    """

    def __init__(self, copula: Copula, *, tabulate: bool = True) -> None:
        self.core, self.flipped = unreflected(copula._simplified)
        self._kernel: PairKernel | None = None
        if not isinstance(self.core, Independence):
            self._kernel = self.core._pair_kernel(tabulate) or _General(self.core)

    @property
    def is_independent(self) -> bool:
        return self._kernel is None

    @property
    def is_quick(self) -> bool:
        """Whether a row takes a few nanoseconds, as it does without logs."""
        return self._kernel is None or isinstance(self._kernel, kernels.pairs.AlgebraicPair)

    def unrotated(self) -> "PairCopula":
        plain = copy.copy(self)
        plain.flipped = ()
        return plain

    def swapped(self) -> "PairCopula":
        """Return the pair with its variables in the other order."""
        return PairCopula(self.core._swapped.reflect([1 - j for j in self.flipped]))

    def _rotated(self, x: Floats, variable: int) -> Floats:
        return -x if variable in self.flipped else x

    def hfuncs(
        self, u: Floats, v: Floats, logs: Floats | None, wanted: tuple[bool, bool]
    ) -> tuple[Floats, Floats]:
        """Add the log-density to `logs`, and return the cdfs of u given v and of v given u.

        One that is not wanted comes back unconditioned.
        """
        if self._kernel is None or (logs is None and not any(wanted)):
            return u, v
        a, b = (np.empty(len(u)) if is_wanted else None for is_wanted in wanted)
        self._kernel.hfuncs(self._rotated(u, 0), self._rotated(v, 1), logs, a, b)
        return u if a is None else self._rotated(a, 0), v if b is None else self._rotated(b, 1)

    def hinv(self, u: Floats, w: Floats) -> Floats:
        """Return the v whose cdf given u is w."""
        if self._kernel is None:
            return w
        v = np.empty(len(u))
        self._kernel.hinv(self._rotated(u, 0), self._rotated(w, 1), v)
        return self._rotated(v, 1)

    def hinv_and_hfunc(self, u: Floats, w: Floats) -> tuple[Floats, Floats]:
        """Return the v whose cdf given u is w, and the cdf of u given that v."""
        if (both := getattr(self._kernel, "hinv_and_hfunc", None)) is None:
            v = self.hinv(u, w)
            return v, self.hfuncs(u, v, None, (True, False))[0]
        v, a = np.empty(len(u)), np.empty(len(u))
        both(self._rotated(u, 0), self._rotated(w, 1), v, a)
        return self._rotated(v, 1), self._rotated(a, 0)


class _General:
    """Any pair, through its own methods. Tails stop at the smallest double."""

    def __init__(self, copula: Copula) -> None:
        self._copula = copula

    def hfuncs(
        self, u: Floats, v: Floats, logs: Floats | None, a: Floats | None, b: Floats | None
    ) -> None:
        points = within_range(np.column_stack([u, v]))
        if logs is not None:
            logs += self._copula._logpdf(points)
        if a is not None:
            a[:] = self._copula._swapped._rosenblatt(points[:, ::-1].copy())[:, 1]
        if b is not None:
            b[:] = self._copula._rosenblatt(points)[:, 1]

    def hinv(self, u: Floats, w: Floats, v: Floats) -> None:
        v[:] = self._copula._inverse_rosenblatt(within_range(np.column_stack([u, w])))[:, 1]
