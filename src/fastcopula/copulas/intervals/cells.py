"""Rows of cells. A cell is a point or an interval of its variable's uniform.

A tied, discrete or censored value is an interval, and a missing one is all of (0, 1). A row's
likelihood is the copula differentiated in its points and differenced over its intervals, divided
by their widths. So it is 1 under independence, whatever the cells.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastcopula._numerics import signed
from fastcopula._numerics.quadrature import Rows, unit_rule
from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._runtime import kernels
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.rectangles import widths

Mask: TypeAlias = NDArray[np.bool_]

ALONE, MISSING = -1, -2  # the codes of a cell that no other row has, and of a missing one

# An interval this thin for its distance from 0 and 1 is taken at its middle. A difference across it
# would lose more digits than that does.
_THIN = 5e-4


@dataclass(frozen=True, eq=False)
class Cells:
    """The ends of each cell, as (n, dim) signed probabilities. Those of a point are equal.

    Attributes
    ----------
    codes : (dim, n) array, optional
        Equal cells of a variable share a number from 0 up; the others are ALONE or MISSING.
    is_censored : (n, dim) array, optional
        Which intervals are censored values, rather than values that the variable takes.
    """

    lower: Floats
    upper: Floats
    codes: NDArray[np.int32] | None = None
    is_censored: Mask | None = None

    @property
    def n(self) -> int:
        return len(self.lower)

    @property
    def dim(self) -> int:
        return int(self.lower.shape[1])

    @cached_property
    def is_point(self) -> Mask:
        return np.equal(self.lower, self.upper)

    @cached_property
    def is_missing(self) -> Mask:
        return np.equal(self.lower, ZERO) & np.equal(self.upper, ONE)

    @property
    def is_interval(self) -> Mask:
        """Which cells are neither points nor missing."""
        return ~(self.is_point | self.is_missing)

    @cached_property
    def code_counts(self) -> Rows:
        """For each variable, the number of its codes from 0 up."""
        assert self.codes is not None
        counts: Rows = self.codes.max(axis=1, initial=-1).astype(np.intp) + 1
        return counts

    @cached_property
    def lone_counts(self) -> Rows:
        """For each variable, the number of cells that are ALONE."""
        assert self.codes is not None
        counts: Rows = np.count_nonzero(self.codes == ALONE, axis=1)
        return counts

    @property
    def distinct_counts(self) -> Rows:
        """For each variable, the number of its different cells."""
        return self.code_counts + self.lone_counts

    def middle(self) -> Floats:
        return halfway(self.lower, self.upper)

    def reflected(self, variables: Sequence[int]) -> "Cells":
        if not len(variables):
            return self
        if len(variables) == self.dim:
            return replace(self, lower=-self.upper, upper=-self.lower)
        lower, upper, flipped = self.lower.copy(), self.upper.copy(), list(variables)
        lower[:, flipped], upper[:, flipped] = -self.upper[:, flipped], -self.lower[:, flipped]
        return replace(self, lower=lower, upper=upper)

    def select(self, variables: list[int]) -> "Cells":
        return Cells(
            self.lower.take(variables, 1),
            self.upper.take(variables, 1),
            None if self.codes is None else self.codes[variables],
            None if self.is_censored is None else self.is_censored[:, variables],
        )

    def take(self, rows: Any) -> "Cells":
        return Cells(
            np.ascontiguousarray(self.lower[rows]),
            np.ascontiguousarray(self.upper[rows]),
            None if self.codes is None else np.ascontiguousarray(self.codes[:, rows]),
            None if self.is_censored is None else self.is_censored[rows],
        )


def halfway(lower: Floats, upper: Floats) -> Floats:
    """Return the middle of each cell."""
    out = np.empty(lower.shape)
    kernels.intervals.middles(lower.ravel(), upper.ravel(), out.ravel())
    return out


def is_face(ends: Floats) -> Mask:
    """Return which signed probabilities are exactly 0 or 1."""
    return np.equal(np.abs(ends), ZERO)


def without_thin(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Return the ends of cells, with each thin interval replaced by its middle."""
    lower, upper = lower.copy(), upper.copy()
    kernels.intervals.close_thin(lower.ravel(), upper.ravel(), _THIN)
    return lower, upper


def nodes_across(lower: Floats, upper: Floats, count: int) -> tuple[Floats, Floats]:
    """Return `count` points in each interval, as a row, and the weights that give a mean over it.

    The points crowd toward the ends, where the mass of an unlikely cell lies.
    """
    nodes, weights = unit_rule(count)
    points = signed.between(lower[:, None], upper[:, None], nodes**2 * (3 - 2 * nodes))
    return points, 6 * nodes * (1 - nodes) * weights


@np.errstate(divide="ignore")
def by_quadrature(log_terms: Callable[[Cells], Floats], cells: Cells, count: int) -> Floats:
    """Return the rows' log-likelihoods as means over points of their narrowest interval.

    This adds positive terms, so it serves where a difference across that interval would cancel.
    """
    sizes = np.where(cells.is_point, np.inf, widths(cells.lower, cells.upper))
    place = np.arange(cells.n), sizes.argmin(axis=1)
    points, weights = nodes_across(cells.lower[place], cells.upper[place], count)
    lower, upper = (np.repeat(ends, count, axis=0) for ends in (cells.lower, cells.upper))
    spread = np.arange(len(lower)), np.repeat(place[1], count)
    lower[spread] = upper[spread] = points.ravel()
    logs = log_terms(Cells(lower, upper)).reshape(-1, count)
    top = logs.max(axis=1).clip(-1e300)
    means: Floats = top + np.log(np.einsum("ij,j->i", np.exp(logs - top[:, None]), weights))
    return means
