"""The exact log-likelihood of rows of three or more cells.

Rows are grouped by which of their cells are points, intervals or missing. A group's margin, with
its points first, gives a density, a difference of conditional cdfs, or a sum over corners.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastcopula._numerics.quadrature import Rows
from fastcopula._numerics.signed import ZERO
from fastcopula._runtime import kernels
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import row_chunks, run
from fastcopula.copulas.constructions.pair_copula import PairCopula
from fastcopula.copulas.constructions.reflection import unreflected
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.masses import log_density_with_boxes, log_mass
from fastcopula.copulas.core.ordering import head_of, limits
from fastcopula.copulas.core.parametric import Parametric
from fastcopula.copulas.core.rectangles import widths
from fastcopula.copulas.intervals.cells import ALONE, MISSING, Cells, by_quadrature
from fastcopula.copulas.intervals.pair import pair_terms

_POINT, _INTERVAL, _ABSENT = range(3)
_LEAST_SHARE = 1e-8  # of its largest corner, below which a sum over corners has too few digits
_NODES = 8
_MOST_SIDES = 6
_WORK_A_ROW = 2e4  # values, for an integral that gives a row's likelihood to about 1%
_MOST_VALUES = 4e6  # at all corners of all rows, unless that is at most 8 corners a row


class _Group(NamedTuple):
    """Rows with the same pattern: the cells of these variables, of which the first are points."""

    rows: Rows
    variables: list[int]
    cells: Cells


class ExactLikelihood:
    """The log-likelihood of weighted rows of cells."""

    def __init__(self, cells: Cells, weights: Floats | None) -> None:
        self._given, self._given_weights = cells, weights
        self._layouts: dict[object, list[_Group]] = {}

    @cached_property
    def _distinct(self) -> tuple[Rows, Rows]:
        return _distinct_rows(self._given)

    @cached_property
    def _cells(self) -> Cells:
        firsts = self._distinct[0]
        return self._given if len(firsts) == self._given.n else self._given.take(firsts)

    @cached_property
    def _weights(self) -> Floats:
        return np.bincount(self._distinct[1], self._given_weights).astype(float)

    @cached_property
    def _kinds(self) -> NDArray[np.int8]:
        kinds = np.where(self._cells.is_point, _POINT, _INTERVAL).astype(np.int8)
        kinds[self._cells.is_missing] = _ABSENT
        return kinds

    def is_affordable(self, *, has_partials: bool, is_exchangeable: bool, patterns: int) -> bool:
        """Return whether such a copula's likelihood is quick, if it may have so many patterns."""
        if self._given.is_interval.sum(axis=1).max() > (_MOST_SIDES if has_partials else 1):
            return False
        sides = (self._kinds == _INTERVAL).sum(axis=1)
        if np.exp2(sides).sum() > max(_MOST_VALUES / self._cells.dim, 8 * len(sides)):
            return False
        kinds = np.sort(self._kinds, axis=1) if is_exchangeable else self._kinds
        return len(_by_pattern(kinds)) <= patterns

    def _groups(self, is_exchangeable: bool, flipped: tuple[int, ...]) -> list[_Group]:
        if (is_exchangeable, flipped) not in self._layouts:
            cells, kinds = self._cells.reflected(flipped), self._kinds
            lower, upper = cells.lower, cells.upper
            if is_exchangeable:  # so that only the number of each kind matters
                order = kinds.argsort(axis=1, kind="stable")
                places = np.arange(cells.n)[:, None], order
                kinds, lower, upper = kinds[places], lower[places], upper[places]
            groups = []
            for rows in _by_pattern(kinds):
                pattern = kinds[rows[0]]
                variables = pattern.argsort(kind="stable")[: np.count_nonzero(pattern != _ABSENT)]
                size = len(variables) << int(np.count_nonzero(pattern == _INTERVAL))
                for part in row_chunks(len(rows), size) if len(variables) > 1 else ():
                    block = np.ix_(rows[part], variables)
                    own = Cells(lower[block], upper[block])
                    groups.append(_Group(rows[part], variables.tolist(), own))
            self._layouts[is_exchangeable, flipped] = groups
        return self._layouts[is_exchangeable, flipped]

    def _logs(self, copula: Copula) -> Floats:
        copula, flipped = unreflected(copula._simplified)
        groups, logs = self._groups(isinstance(copula, Parametric), flipped), self._weights * 0

        def fill(group: _Group) -> None:
            logs[group.rows] = _log_terms(copula._select(group.variables)._simplified, group.cells)

        run(fill, groups, work=self._cells.lower.size * 8 / max(len(groups), 1))
        return logs

    def total(self, copula: Copula) -> float:
        return float((self._logs(copula) * self._weights).sum())

    def terms(self, copula: Copula) -> Floats:
        logs: Floats = self._logs(copula)[self._distinct[1]]
        return logs

    def integrated(self, copula: Copula) -> float:
        """Return the total for any copula, by an integral over each row's intervals and gaps."""
        copula, cells, logs = copula._simplified, self._cells, self._weights * 0

        def fill(rows: Rows) -> None:
            lower, upper, kinds = cells.lower[rows], cells.upper[rows], self._kinds[rows[0]]
            boxed = np.flatnonzero(kinds != _POINT).tolist()
            if not boxed:
                logs[rows] = copula._logpdf(upper)
                return
            if len(boxed) == cells.dim:
                found = log_mass(copula, lower, upper)
            else:
                found = log_density_with_boxes(copula, lower, upper, boxed, work=_WORK_A_ROW)
            logs[rows] = found[:, 0] - np.log(widths(lower, upper)[:, boxed]).sum(axis=1)

        patterns = _by_pattern(self._kinds.clip(max=_INTERVAL))
        parts = [part for rows in patterns for part in np.array_split(rows, 1 + len(rows) // 64)]
        run(fill, parts, work=math.inf)
        return float((logs * self._weights).sum())


def _distinct_rows(cells: Cells) -> tuple[Rows, Rows]:
    """Return one of each set of equal rows, and for every row the place of its set among those."""
    everything = np.arange(cells.n)
    if cells.codes is None or np.log2(cells.code_counts - MISSING).sum() > 62:
        return everything, everything
    keys = np.zeros(cells.n, np.int64)
    for codes, count in zip(cells.codes, cells.code_counts, strict=True):
        keys = keys * (count - MISSING) + (codes - MISSING)
    keys = np.where((cells.codes == ALONE).any(axis=0), -1 - everything, keys)
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    return (everything, everything) if len(firsts) == cells.n else (firsts, places)


def _by_pattern(kinds: NDArray[np.int8]) -> list[Rows]:
    """Return the rows in groups that have the same kinds."""
    if kinds.shape[1] < 40:
        keys = kinds @ 3 ** np.arange(kinds.shape[1])
    else:
        keys = np.ascontiguousarray(kinds).view(f"V{kinds.shape[1]}").ravel()
    groups = np.unique(keys, return_inverse=True)[1]
    return np.split(groups.argsort(kind="stable"), np.bincount(groups).cumsum()[:-1])


def _log_terms(copula: Copula, cells: Cells) -> Floats:
    """Return the log-likelihood of rows that have the same number of points, and those first."""
    known = int(cells.is_point[0].sum())
    if known == copula.dim:
        return copula._logpdf(cells.upper)
    if copula.dim == 2:
        return pair_terms(PairCopula(copula), cells)
    if copula._has_partials:
        return _by_corners(copula, cells, known)
    assert known + 1 == copula.dim
    given, lower, upper = cells.upper[:, :known].copy(), cells.lower[:, -1], cells.upper[:, -1]
    with np.errstate(divide="ignore"):
        chances = widths(limits(copula, given, lower), limits(copula, given, upper))
        logs: Floats = np.log(chances / widths(lower, upper))
    return logs + head_of(copula, known)._logpdf(given)


@np.errstate(divide="ignore", invalid="ignore")
def _by_corners(copula: Copula, cells: Cells, known: int) -> Floats:
    sides = known + np.flatnonzero((cells.lower[:, known:] != ZERO).any(axis=0))
    corners = np.empty((cells.n, 1 << len(sides), cells.dim))
    kernels.rectangles.corners(cells.lower, cells.upper, sides, 0, corners)
    partials = copula._log_partial(corners.reshape(-1, cells.dim), known).reshape(cells.n, -1)
    signs = (-1.0) ** np.bitwise_count(np.arange(partials.shape[1]))
    top = partials[:, 0]  # that of the upper corner
    shares = np.einsum("ij,j->i", np.exp(partials - top[:, None]), signs)
    log_widths = np.log(widths(cells.lower[:, known:], cells.upper[:, known:])).sum(axis=1)
    logs: Floats = np.where(top > -np.inf, top + np.log(shares) - log_widths, top)
    if len(rows := np.flatnonzero((shares < _LEAST_SHARE) & (top > -np.inf))):
        logs[rows] = by_quadrature(partial(_in_any_order, copula), cells.take(rows), _NODES)
    return logs


def _in_any_order(copula: Copula, cells: Cells) -> Floats:
    return ExactLikelihood(cells, None).terms(copula)
