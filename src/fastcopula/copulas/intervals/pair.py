"""A pair copula on cells: the likelihood of its rows, and one variable given the other's cell."""

from typing import NamedTuple

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.quadrature import Rows
from fastcopula._numerics.roots import solve_for_probability
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.constructions.pair_copula import PairCopula, within_range
from fastcopula.copulas.intervals.cells import (
    Cells,
    by_quadrature,
    halfway,
    is_face,
    nodes_across,
    without_thin,
)

Ends = tuple[Floats, Floats]  # the lower and upper ends of one variable's cells

_LEAST_MASS = 1e-8  # below which a difference of cdfs has too few digits for a smooth likelihood
_NODES = 24


class _Differences(NamedTuple):
    """Rows whose likelihood is a difference of a function's values, and the points for those."""

    points: Floats
    kernel: "kernels.intervals.Differences"


class PairTerms:
    """Rows of two cells, sorted once by their kind so that many copulas can be tried on them.

    With `share_corners`, a corner that several rectangles have is evaluated once, as suits a table.
    """

    def __init__(self, cells: Cells, *, share_corners: bool = False) -> None:
        self._cells, table = cells, np.empty((5, cells.n), np.intp)
        counts = kernels.intervals.sort_rows(cells.lower, cells.upper, table)
        boxes, *strips, self._points, self._gaps = (
            rows[:count].copy() for rows, count in zip(table, counts, strict=True)
        )
        self._columns = cells.upper[self._points].T.copy()
        self._strips = {j: _ends(cells, rows, j + 1) for j, rows in enumerate(strips) if len(rows)}
        self._boxes = _ends(cells, boxes, 0, share_corners) if len(boxes) else None

    def __call__(self, pair: PairCopula) -> Floats:
        """Return each row's log-likelihood. The pair must not be rotated."""
        if pair.is_independent:
            return np.zeros(self._cells.n)
        out = np.empty(self._cells.n)
        if len(self._gaps):
            out[self._gaps] = 0
        if len(self._points):
            logs = np.zeros(len(self._points))
            pair.hfuncs(self._columns[0], self._columns[1], logs, (False, False))
            out[self._points] = logs
        for j, part in self._strips.items():
            found = pair.hfuncs(part.points[:, 0], part.points[:, 1], None, (j == 1, j == 0))
            part.kernel.fill(found[1 - j], 0.0, out)
        if (boxes := self._boxes) is not None:
            values = pair.core._quick_cdf(boxes.points)
            if boxes.kernel.fill(values, _LEAST_MASS, out):
                rows = np.flatnonzero(np.isnan(out))
                small = self._cells.take(rows)
                out[rows] = by_quadrature(lambda cells: PairTerms(cells)(pair), small, _NODES)
        return out


def _ends(cells: Cells, rows: Rows, kind: int, share_corners: bool = False) -> _Differences:
    """Arrange rows of two intervals for kind 0, or with a first or second point for 1 or 2."""
    places, log_widths = np.empty((len(rows), 2 if kind else 4), np.intp), np.empty(len(rows))
    points, on_faces = np.empty((places.size, 2), order="F" if kind else "C"), np.empty(places.size)
    arrays = points, places, on_faces, log_widths
    count = kernels.intervals.list_ends(cells.lower, cells.upper, rows, kind, *arrays)
    points, on_faces = points[:count], on_faces[: places.size - count]
    if share_corners and count:
        distinct, found = np.unique(points.view(complex).ravel(), return_inverse=True)
        points = distinct.view(float).reshape(-1, 2)
        places = np.where(places < 0, places, found[places.clip(0)])
    return _Differences(points, kernels.intervals.Differences(rows, places, on_faces, log_widths))


def pair_terms(pair: PairCopula, cells: Cells) -> Floats:
    """Return each row's log-likelihood under one pair, which may be rotated."""
    return PairTerms(cells.reflected(pair.flipped))(pair.unrotated())


def cdf_given(pair: PairCopula, first: Ends, v: Floats) -> Floats:
    """Return P(V <= v), given that the pair's first variable lies in its cell."""
    lower, upper = first
    if 0 in pair.flipped:
        lower, upper = -upper, -lower
    sign, pair = -1 if 1 in pair.flipped else 1, pair.unrotated()
    if pair.is_independent:
        return v
    out, is_inner = sign * v, ~is_face(v)
    if len(rows := np.flatnonzero(is_inner & (lower == upper))):
        out[rows] = within_range(pair.hfuncs(lower[rows], out[rows], None, (False, True))[1])
    if len(rows := np.flatnonzero(is_inner & (lower != upper))):
        out[rows] = _cdf_given_interval(pair, lower[rows], upper[rows], out[rows])
    return sign * out


def _cdf_given_interval(pair: PairCopula, lower: Floats, upper: Floats, v: Floats) -> Floats:
    """Take a difference of cdfs, or where a tail is too small for that, a mean of h-functions."""
    corners, out = np.empty((2 * len(v), 2)), np.empty(len(v))
    values = pair.core._quick_cdf(
        corners[: kernels.intervals.list_strips(lower, upper, v, corners)]
    )
    if kernels.intervals.strip_shares(lower, upper, v, values, _LEAST_MASS, out):
        rows = np.flatnonzero(out == 0)
        u, weights = nodes_across(lower[rows], upper[rows], _NODES)
        h = pair.hfuncs(u.ravel(), v[rows].repeat(_NODES), None, (False, True))[1]
        tails = (signed.probability(side * within_range(h)).reshape(u.shape) for side in (1, -1))
        out[rows] = signed.from_tails(*((tail * weights).sum(axis=1) for tail in tails))
    return out


def cells_given(pair: PairCopula, first: Ends, second: Ends) -> Ends:
    """Return the second variable's cells on the scale of its cdf, given the first one's cells."""
    wide = np.flatnonzero(second[0] != second[1])
    twice = np.append(first[0], first[0][wide]), np.append(first[1], first[1][wide])
    found = cdf_given(pair, twice, np.append(second[1], second[0][wide]))
    upper = found[: len(second[1])]
    if not len(wide):
        return upper, upper
    lower = upper.copy()
    lower[wide] = found[len(upper) :]
    return without_thin(lower, upper)


def quantile_given(pair: PairCopula, first: Ends, w: Floats) -> Floats:
    """Return the v at which `cdf_given` is w."""
    lower, upper = first
    wide = np.flatnonzero(lower != upper)
    v = within_range(pair.hinv(halfway(lower, upper), w))
    if len(wide) and not pair.is_independent:
        lower, upper, target = lower[wide], upper[wide], signed.logit(w[wide])

        def excess(rows: Rows, v: Floats) -> Floats:
            return signed.logit(cdf_given(pair, (lower[rows], upper[rows]), v)) - target[rows]

        v[wide] = solve_for_probability(excess, v[wide])
    return v
