"""The likelihood of a skew t or a grouped t copula, with its gradient."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastcopula._numerics import mixing, signed, sobol
from fastcopula._numerics.quadrature import Rows
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import checkpoint, row_chunks, run
from fastcopula.copulas.core.rectangles import rows_alike
from fastcopula.inference.core.intervals import IntervalObservations
from fastcopula.inference.core.observations import Observations
from fastcopula.inference.estimators.elliptical.mixture_densities import JointDensity, Shapes

SKEW_STEP = 1e-6
_COPIES = 16  # points within the intervals of a row
_LARGEST_Y = 60.0  # a search needs no exact tails beyond it, and squares must stay in range


class Evaluation(NamedTuple):
    """Each row's log-likelihood, and the slopes of their mean.

    Attributes
    ----------
    terms : (n,) array
    corr : (d, d) array
    dfs, skews : (d,) array
        The changes as each df is nudged, and the slopes in the skews.
    x : (n, d) array
        Each row's own slopes of its joint log-density in its quantiles.
    evenness : float
        For intervals, the mean effective share of the points that stand for a row.
    """

    terms: Floats
    corr: Floats
    dfs: Floats
    skews: Floats
    x: Floats
    evenness: float


class _Quantiles(NamedTuple):
    x: Floats
    log_densities: Floats


class MixtureLikelihood:
    """A missing value is left out of its row. Intervals are integrated over by fixed points."""

    def __init__(self, data: Observations, density: JointDensity) -> None:
        self._data, self._density, self._u, self._copies = data, density, data.values, 1
        self._is_known = np.ones(self._u.shape, bool)
        if isinstance(data, IntervalObservations):
            self._copies = _COPIES if data.has_intervals else 1
            cells = data.cells.lower, data.cells.upper, ~data.cells.is_missing
            lower, upper, self._is_known = (each.repeat(self._copies, 0) for each in cells)
            dim = min(data.dim, sobol.MAX_DIM)
            shares = sobol.scrambled_points(0, 0, len(lower), dim)[:, np.arange(data.dim) % dim]
            self._u = np.where(self._is_known, signed.between(lower, upper, shares), 0.5)
        self._least_tail = float(np.minimum(np.abs(self._u), 1 - np.abs(self._u)).min())
        self._parts = list(self._alike())
        self._known: dict[bytes, _Quantiles] = {}

    def _alike(self) -> Iterator[tuple[Rows, Rows]]:
        """Yield groups of rows that have the same two or more columns, with those columns."""
        for rows in rows_alike(self._is_known, np.flatnonzero(self._is_known.sum(axis=1) > 1)):
            columns, rows = np.flatnonzero(self._is_known[rows[0]]), np.sort(rows)
            for part in row_chunks(len(rows), len(columns), values=1 << 17):
                yield rows[part], columns

    def _quantiles(self, dfs: Floats, skews: Floats) -> _Quantiles:
        if (key := dfs.tobytes() + skews.tobytes()) not in self._known:
            margins, found = (
                mixing.SkewMargins(dfs, skews),
                _Quantiles(*np.empty((2, *self._u.shape))),
            )

            def fill(rows: slice) -> None:
                y = margins.quantiles(self._u[rows]).clip(-_LARGEST_Y, _LARGEST_Y)
                found.x[rows], found.log_densities[rows] = np.sinh(y), margins.log_densities(y)

            run(fill, row_chunks(*self._u.shape, values=1 << 14), work=4 * self._u.size)
            self._known = dict([*self._known.items()][-3:]) | {key: found}
        return self._known[key]

    def __call__(self, corr: Floats, shapes: Shapes, has_free_skews: bool) -> Evaluation:
        data, here, d = self._data, self._quantiles(shapes.dfs, shapes.skews), self._data.dim
        terms, slopes, evenness = np.zeros(len(self._u)), np.zeros(self._u.shape), 0.0
        weights = np.repeat(data.weigh(np.full(data.n, 1 / data.n)), self._copies)
        totals, counted = [np.zeros((d, d)), np.zeros(d), np.zeros(d)], np.zeros(self._u.shape)
        for rows, columns in self._parts:
            checkpoint()
            cells, pairs = np.ix_(rows, columns), np.ix_(columns, columns)
            own = Shapes(*(values[columns] for values in shapes))
            logs, gradients = self._density(here.x[cells], corr[pairs], own, self._least_tail)
            logs = (logs - here.log_densities[cells].sum(axis=1)).reshape(-1, self._copies)
            shares = np.exp(logs - (tops := logs.max(axis=1, keepdims=True)))
            terms[rows] = (tops[:, 0] + np.log(shares.mean(axis=1))).repeat(self._copies)
            shares /= shares.sum(axis=1, keepdims=True)
            evenness += (1 / np.square(shares).sum(axis=1)).sum() / len(self._u)
            found = gradients(counts := weights[rows] * shares.ravel())
            slopes[cells], counted[cells] = found.x, counts[:, None]
            totals[0][pairs] += found.corr
            totals[1][columns] += found.dfs
            totals[2][columns] += found.skews

        def through_margins(dfs: Floats, skews: Floats) -> Floats:
            """Return the change, by variable, that comes from moving the margins alone."""
            there = self._quantiles(dfs, skews)
            changes = slopes * (there.x - here.x) - (there.log_densities - here.log_densities)
            return np.einsum("ij,ij->j", counted, changes)  # type: ignore[no-any-return]

        totals[1] += through_margins(shapes.nudged_dfs, shapes.skews)
        if has_free_skews:
            totals[2] += through_margins(shapes.dfs, shapes.skews + SKEW_STEP) / SKEW_STEP
        corr, dfs, skews = totals
        return Evaluation(terms[:: self._copies], corr, dfs, skews, slopes, evenness)

    def slopes_in_u(self, evaluation: Evaluation, shapes: Shapes) -> Floats:
        """Return each row's slopes of its log-likelihood in its own probabilities, for points."""
        here = self._quantiles(shapes.dfs, shapes.skews)
        if (key := b"slopes" + shapes.dfs.tobytes() + shapes.skews.tobytes()) not in self._known:
            y, margins = np.arcsinh(here.x), mixing.SkewMargins(shapes.dfs, shapes.skews)
            rises = margins.log_densities(y + 1e-4) - margins.log_densities(y - 1e-4)
            self._known[key] = _Quantiles(rises / (2e-4 * np.cosh(y)), np.exp(-here.log_densities))
        own, reciprocals = self._known[key]
        slopes: Floats = (evaluation.x - own) * reciprocals
        return slopes
