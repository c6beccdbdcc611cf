"""The copula of the componentwise maxima of a finite number of draws."""

import math
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.quadrature import Rows
from fastcopula._numerics.signed import ZERO
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats, as_integer
from fastcopula.copulas.constructions.wrapper import Wrapper
from fastcopula.copulas.core import rectangles
from fastcopula.copulas.core.contract import TOLERANCE, Conditional
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.rosenblatt import ByConditionals
from fastcopula.copulas.core.sampling import strictly_inside

_MOST_DRAWS = 10_000
_MOST_PAIR_DRAWS = 64  # past this, inverting the conditional cdf is cheaper


class Maxima(Wrapper, ByConditionals):
    """What `of_maxima` gives. The density and conditional distributions are for pairs only.

    Attributes
    ----------
    copula : Copula
    n : int
    """

    n: int

    def __init__(self, copula: Copula, n: int) -> None:
        self._set(copula=copula, n=n, dim=copula.dim)

    def _arguments(self) -> dict[str, Any]:
        return {"copula": self.copula, "n": self.n}

    def _expression(self) -> str:
        return f"{self.copula!r}.of_maxima({self.n})"

    def _root(self, u: Floats) -> Floats:
        """Return u^(1/n), which keeps the stand-ins for 0 and 1."""
        return np.where(u == ZERO, ZERO, signed.from_log(signed.log_probability(u) / self.n))

    def _cdf(self, u: Floats) -> Floats:
        return self._cdf_within(u, TOLERANCE)

    def _cdf_within(self, u: Floats, tol: float) -> Floats:
        return rectangles.clip_to_bounds(
            np.exp(self.n * self.copula._log_cdf(self._root(u), tol / self.n)), u
        )

    def _probability(self, lower: Floats, upper: Floats, tol: float) -> Floats:
        if not self._integrates:
            return rectangles.by_corners(self, lower, upper)
        return rectangles.by_integrated_corners(self, lower, upper, tol, self._cdf_within)

    def _check_pair(self) -> None:
        if self.dim > 2:
            raise ValueError(
                "the density and conditional distributions of maxima are limited to pairs; "
                "take a marginal, or use the attractor"
            )

    def _log_given_first(self, pair: Copula, root: Floats) -> Floats:
        return signed.log_probability(
            pair._conditional(root[:, :1])(np.arange(len(root)), root[:, 1].copy())
        )

    def _logpdf(self, u: Floats) -> Floats:
        """Add the densities of the two cases: both maxima come from one draw, or from two."""
        self._check_pair()
        root, n = self._root(u), self.n
        log_c = np.maximum(self.copula._log_cdf(root, TOLERANCE), -1e200)
        slopes = self._log_given_first(self.copula, root)
        slopes += self._log_given_first(self.copula._swapped, root[:, ::-1].copy())
        ways = np.logaddexp(log_c + self.copula._logpdf(root), math.log(n - 1) + slopes)
        logs: Floats = (
            ways
            + (n - 2) * log_c
            - math.log(n)
            + (1 / n - 1) * signed.log_probability(u).sum(axis=1)
        )
        return np.where(log_c > -1e200, logs, -np.inf)

    def _conditional(self, given: Floats) -> Conditional:
        self._check_pair()

        @np.errstate(divide="ignore")
        def cdf(rows: Rows, last: Floats) -> Floats:
            root = self._root(np.column_stack([given[rows], last]))
            # Each other draw must have V below its root, given that U is.
            share = rectangles.first_above(self.copula, root, 1, TOLERANCE)[
                :, 0
            ] / signed.probability(root[:, 0])
            low = np.flatnonzero(share > 0.5)
            log_others = np.log1p(-np.minimum(share, 0.5))
            log_others[low] = np.log(self.copula._cdf(root[low]) / signed.probability(root[low, 0]))
            return signed.from_log(
                (self.n - 1) * log_others + self._log_given_first(self.copula, root)
            )

        return cdf

    def _sample(self, key: int, start: int, out: Floats) -> None:
        if self.dim == 2 and self.n > _MOST_PAIR_DRAWS:
            super()._sample(key, start, out)
            return
        as_integer(self.n, "for sampling more than two variables, n", high=_MOST_DRAWS)
        out[:], draw = 0, np.empty_like(out)
        for number in range(self.n):
            self.copula._sample(kernels.basic.subkey(key, number), start, draw)
            np.maximum(out, draw, out=out)
        out[:] = strictly_inside(out**self.n)

    def _marginal(self, variables: list[int]) -> Copula:
        return self.copula._select(variables).of_maxima(self.n)

    def _tail_dependence(self) -> tuple[float, float]:
        lower, upper = self.copula._tail_dependence()
        return lower**self.n, upper

    @property
    def _why_singular(self) -> str | None:
        return None if self.copula._has_density else f"{self.copula} has none"

    @property
    def _row_cost(self) -> float:
        return 20 * self.copula._row_cost
