"""A pair copula on cells: the likelihood of its rows, and one variable given the other's cell."""

from typing import NamedTuple

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.quadrature import Rows
from fastcopula._numerics.roots import solve_for_probability
from fastcopula._numerics.signed import ONE
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.constructions.pair_copula import PairCopula, within_range
from fastcopula.copulas.core.rectangles import widths
from fastcopula.copulas.intervals.cells import (
    Cells,
    Mask,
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
    """Rows whose likelihood is a difference of a function's values.

    `places` numbers its values at the `points`, and then its `values` on the faces of the square.
    """

    rows: Rows
    points: Floats
    values: Floats
    places: Rows
    log_widths: Floats

    def with_values(self, found: Floats) -> Floats:
        return np.concatenate([found, self.values])


class PairTerms:
    """Rows of two cells, sorted once by their kind so that many copulas can be tried on them.

    With `share_corners`, a corner that several rectangles have is evaluated once, as suits a table.
    """

    def __init__(self, cells: Cells, *, share_corners: bool = False) -> None:
        self._cells, is_point, is_missing = cells, cells.is_point, cells.is_missing
        kinds = is_point[:, 0] + 2 * is_point[:, 1]
        kinds[is_missing[:, 0] | is_missing[:, 1]] = -1
        boxes, *strips, self._points = (np.flatnonzero(kinds == kind) for kind in range(4))
        self._columns = cells.upper[self._points].T.copy()
        self._strips = {j: _strips(cells, rows, j) for j, rows in enumerate(strips) if len(rows)}
        self._boxes = _boxes(cells, boxes, share_corners) if len(boxes) else None

    def __call__(self, pair: PairCopula) -> Floats:
        """Return each row's log-likelihood. The pair must not be rotated."""
        out = np.zeros(self._cells.n)
        if pair.is_independent:
            return out
        if len(self._points):
            logs = np.zeros(len(self._points))
            pair.hfuncs(self._columns[0], self._columns[1], logs, (False, False))
            out[self._points] = logs
        for j, part in self._strips.items():
            found = pair.hfuncs(part.points[0], part.points[1], None, (j == 1, j == 0))[1 - j]
            values = part.with_values(found)
            kernels.intervals.log_differences(values, part.places, part.log_widths, part.rows, out)
        if (boxes := self._boxes) is not None:
            values = boxes.with_values(pair.core._quick_cdf(boxes.points))
            arguments = values, boxes.places, boxes.log_widths, boxes.rows
            if kernels.intervals.log_boxes(*arguments, _LEAST_MASS, out):
                rows = np.flatnonzero(np.isnan(out))
                small = self._cells.take(rows)
                out[rows] = by_quadrature(lambda cells: PairTerms(cells)(pair), small, _NODES)
        return out


def _places(is_inner: Mask) -> Rows:
    """Number the inner entries first and those on a face after them, each in their order."""
    flat = is_inner.ravel()
    inner = flat.cumsum()
    places: Rows = np.where(flat, inner - 1, inner[-1] + np.arange(len(flat)) - inner)
    return places.reshape(is_inner.shape)


def _strips(cells: Cells, rows: Rows, j: int) -> _Differences:
    """Arrange rows in which variable j is a point, and the other is an interval."""
    ends = np.column_stack([cells.lower[rows, 1 - j], cells.upper[rows, 1 - j]])
    is_inner = ~is_face(ends)
    points = np.empty((2, np.count_nonzero(is_inner)))
    points[j], points[1 - j] = cells.upper[rows, j].repeat(2)[is_inner.ravel()], ends[is_inner]
    log_widths = np.log(widths(ends[:, 0], ends[:, 1]))
    return _Differences(rows, points, ends[~is_inner], _places(is_inner), log_widths)


def _boxes(cells: Cells, rows: Rows, share_corners: bool) -> _Differences:
    """Arrange rows of two intervals."""
    lower, upper = cells.lower[rows].T, cells.upper[rows].T
    u = np.column_stack([lower[0], lower[0], upper[0], upper[0]])
    v = np.column_stack([lower[1], upper[1], lower[1], upper[1]])
    is_inner = ~(is_face(u) | is_face(v))
    points, places = np.column_stack([u[is_inner], v[is_inner]]), _places(is_inner)
    on_faces = np.minimum(signed.probability(u[~is_inner]), signed.probability(v[~is_inner]))
    if share_corners:
        distinct, found = np.unique(points.view(complex).ravel(), return_inverse=True)
        points = distinct.view(float).reshape(-1, 2)
        places = np.append(found, len(points) + np.arange(len(on_faces)))[places]
    return _Differences(rows, points, on_faces, places, np.log(widths(lower, upper)).sum(axis=0))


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
    corners = np.column_stack([np.append(lower, upper), np.tile(v, 2)])
    values = np.where(corners[:, 0] == ONE, signed.probability(corners[:, 1]), 0.0)
    inner = np.flatnonzero(~is_face(corners[:, 0]))
    values[inner] = pair.core._quick_cdf(corners[inner])
    width, below = widths(lower, upper), values[len(v) :] - values[: len(v)]
    out = signed.from_tails(below / width, (width - below) / width)
    if len(rows := np.flatnonzero(np.minimum(below, width - below) < _LEAST_MASS)):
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
    v = within_range(pair.hinv(np.where(lower == upper, lower, halfway(lower, upper)), w))
    if len(wide) and not pair.is_independent:
        lower, upper, target = lower[wide], upper[wide], signed.logit(w[wide])

        def excess(rows: Rows, v: Floats) -> Floats:
            return signed.logit(cdf_given(pair, (lower[rows], upper[rows]), v)) - target[rows]

        v[wide] = solve_for_probability(excess, v[wide])
    return v
