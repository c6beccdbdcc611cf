"""Each pair's own Gaussian or t correlation, by the likelihood of its cells.

For two columns of intervals that is the polychoric correlation, and for one the polyserial.
Pairs with about the same correlation are evaluated together, at five points of a grid of Fisher's
z. The polynomial through those gives each pair's peak to about 1e-5.
"""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import special

from fastcopula._numerics import signed
from fastcopula._numerics.quadrature import Rows
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import run
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.rectangles import widths
from fastcopula.copulas.elliptical.gaussian_t import StudentT
from fastcopula.copulas.intervals.cells import Cells, Mask
from fastcopula.copulas.intervals.pairwise import StackedPairs, row_counts
from fastcopula.inference.core import influence
from fastcopula.inference.core.estimator import MAX_RHO
from fastcopula.inference.core.influence import LocalParametrisation
from fastcopula.inference.core.intervals import IntervalObservations

MAX_Z = math.atanh(MAX_RHO)

_STEP = 0.08  # of the grid; the centre of a pair's five points moves by two steps
_OFFSETS = np.arange(-2.0, 3.0)
_TO_POLYNOMIAL = np.linalg.inv(np.vander(_OFFSETS, increasing=True))
_LAST_CENTRE = math.ceil(MAX_Z / (2 * _STEP))
_FLAT = 1e-6  # in log-likelihood, as that of an empty cell becomes toward a correlation of 1
_ROWS_AT_ONCE = 200_000
_ROUGH_ROWS = 20_000
_ETA_STEP = 2e-3


class Peaks(NamedTuple):
    """For each pair, Fisher's z and the log-likelihood there, with minus its second derivative."""

    z: Floats
    logliks: Floats
    curvatures: Floats

    @property
    def rhos(self) -> Floats:
        return np.where(np.abs(self.z) < MAX_Z, np.tanh(self.z), np.sign(self.z) * MAX_RHO)


class PairCurves:
    """The log-likelihoods of some pairs of columns, as functions of the correlation and df.

    Parameters
    ----------
    starts : array
        Each pair's rough correlation.
    is_held : array of bool
        The pairs whose correlation stays at its start.
    is_pooled : bool
        Whether all pairs share one correlation.
    keeps_rows : bool
        Whether to keep the arranged rows for another df.

    Notes
    -----
    Among three or more columns, some pair of rare flags is never raised together, and would have a
    correlation of -1. So a separate pair's search adds log(1 - rho^2) / 2, less than a row's worth.
    """

    def __init__(
        self,
        data: IntervalObservations,
        pairs: Rows,
        starts: Floats,
        is_held: Mask,
        *,
        is_pooled: bool = False,
        keeps_rows: bool = False,
    ) -> None:
        self._data, self.pairs, self.is_held, self._is_pooled = data, pairs, is_held, is_pooled
        self._starts = np.arctanh(starts.clip(-MAX_RHO, MAX_RHO))
        self._centres = np.rint(self._starts / (2 * _STEP)).astype(np.intp)
        self._stacks: dict[bytes, StackedPairs] | None = {} if keeps_rows else None

    def peaks(self, df: float) -> Peaks:
        found, waiting = np.empty((3, len(self.pairs))), np.arange(len(self.pairs))
        for attempt in range(2 * _LAST_CENTRE + 10):
            centres = self._centres[waiting]
            values = self._values(waiting, df)
            moves, peaks = self._look(values, waiting, 6 if attempt < 4 else 1)
            found[:, waiting] = peaks
            self._centres[waiting] = (centres + moves).clip(-_LAST_CENTRE, _LAST_CENTRE)
            if not len(waiting := waiting[self._centres[waiting] != centres]):
                break
        return Peaks(*found)

    def _values(self, chosen: Rows, df: float) -> Floats:
        """Return the log-likelihoods at the five points of each of these pairs."""
        values, centres = np.empty((len(chosen), len(_OFFSETS))), self._centres[chosen]
        sizes, batches = row_counts(self._data.cells, self.pairs[chosen]), []
        for centre in np.unique(centres):
            alike = np.flatnonzero(centres == centre)
            batches += np.array_split(
                alike, min(1 + sizes[alike].sum() // _ROWS_AT_ONCE, len(alike))
            )

        def fill(batch: Rows) -> None:
            stack = self._stack(chosen[batch])
            for k, z in enumerate((2 * centres[batch[0]] + _OFFSETS) * _STEP):
                values[batch, k] = stack.totals(StudentT(math.tanh(z), df))

        run(fill, batches, work=sizes.sum())
        return values.clip(-1e100)

    def _stack(self, chosen: Rows) -> StackedPairs:
        known = {} if self._stacks is None else self._stacks
        if (key := chosen.tobytes()) not in known:
            known[key] = StackedPairs(self._data.cells, self._data.weights, self.pairs[chosen])
        return known[key]

    def _look(self, values: Floats, chosen: Rows, reach: int) -> tuple[Rows, Floats]:
        """Return by how much each centre must move, and the `Peaks` within the five points."""
        centres, is_held = 2 * self._centres[chosen], self.is_held[chosen]
        targets = values.sum(axis=0) + 0 * values if self._is_pooled else values
        if self._data.dim > 2 and not self._is_pooled:
            targets = values - np.log(np.cosh((centres[:, None] + _OFFSETS) * _STEP))
        best, outer = targets.argmax(axis=1), np.where(centres > 0, 4, 0)
        gaps = targets.max(axis=1) - targets[np.arange(len(best)), outer]
        best = np.where((gaps < _FLAT) & (np.abs(centres) > 10), outer, best)
        x, search = _OFFSETS[best], targets @ _TO_POLYNOMIAL.T
        is_outside = (np.abs(x) == 2) & ~is_held
        for _ in range(4):
            slopes, bends = (_derivative(search, x, order) for order in (1, 2))
            steps = -slopes / np.minimum(bends, -1e-300 - np.abs(slopes) / 100)
            x = np.where(is_outside, x, (x + steps).clip(best - 3, best - 1))
        moves = np.sign(x) * np.rint(1 + steps * np.sign(x) / 2).clip(1, reach) * is_outside
        x = np.where(is_held, self._starts[chosen] / _STEP - centres, x)
        own, z = values @ _TO_POLYNOMIAL.T, ((centres + x) * _STEP).clip(-MAX_Z, MAX_Z)
        peaks = z, _derivative(own, x, 0), -_derivative(search, x, 2) / _STEP**2
        return moves.astype(np.intp), np.array(peaks)


def _derivative(coefficients: Floats, x: Floats, order: int) -> Floats:
    """Return a derivative of each row's polynomial at its own x."""
    factors = [math.perm(power, order) for power in range(order, coefficients.shape[1])]
    found: Floats = (coefficients[:, order:] * factors * np.vander(x, len(factors), True)).sum(
        axis=1
    )
    return found


class Scores(NamedTuple):
    """The mean normal score of each cell, times the root of its row's weight.

    `shares` has the part of each column's variance that its cells keep.
    """

    x: Floats
    shares: Floats


def normal_scores(cells: Cells, weights: Floats | None) -> Scores:
    x, is_interval = special.ndtri(signed.probability(cells.middle())), cells.is_interval
    lower, upper = cells.lower[is_interval], cells.upper[is_interval]
    low, high = (np.exp(-(special.ndtri(np.abs(ends)) ** 2) / 2) for ends in (lower, upper))
    x[is_interval] = (low - high) / math.sqrt(2 * math.pi) / widths(lower, upper)
    x, column = x.clip(-40, 40), np.ones((cells.n, 1)) if weights is None else weights[:, None]
    x *= np.sqrt(column)
    shares = np.einsum("ij,ij->j", x, x) / (column * ~cells.is_missing).sum(axis=0).clip(1e-300)
    return Scores(x, shares.clip(1e-6))


_ROUGH: WeakKeyDictionary[IntervalObservations, Floats] = WeakKeyDictionary()


def rough_correlations(data: IntervalObservations) -> Floats:
    """Return each pair's correlation from its tau, or with intervals from its normal scores."""
    if data not in _ROUGH:
        rhos = np.sin(np.pi / 2 * data.tau)
        if data.has_intervals:
            rows = slice(None, None, math.ceil(data.n / _ROUGH_ROWS))
            x, shares = normal_scores(data.cells.take(rows), None)
            found = x.T @ x / (data.shared * len(x) / data.n).clip(1) / np.outer(shares, shares)
            by_column = data.has_interval_columns
            is_replaced = (by_column[:, None] | by_column) & data.is_estimable
            rhos = np.where(is_replaced, np.tanh(found.clip(-2, 2)), rhos)
        _ROUGH[data] = rhos
    return _ROUGH[data]


def polychoric(data: IntervalObservations, pairs: Rows, df: float) -> Peaks:
    """Return the likeliest correlation of each pair."""
    is_held = np.zeros(len(pairs), bool)
    return PairCurves(data, pairs, rough_correlations(data)[*pairs.T], is_held).peaks(df)


def pair_parametrisation(rho: float, df: float, has_df: bool, dim: int = 2) -> LocalParametrisation:
    """Return the t copulas around one whose pairs are all alike, by rho and perhaps by 1 / df."""
    room, count = min(1 - rho, rho + 1 / (dim - 1)), 1 + has_df

    def build(x: Floats) -> Copula:
        return StudentT(x[0], 1 / x[1] if has_df else df, dim=dim)

    def unpack(errors: Floats) -> dict[str, Floats]:
        return {"corr": errors[0] * (1 - np.eye(dim))} | (
            {"df": errors[1] * df**2} if has_df else {}
        )

    values, steps = [rho, max(1 / df, 2 * _ETA_STEP)], [3e-3 * room, _ETA_STEP]
    return LocalParametrisation(np.array(values[:count]), np.array(steps[:count]), build, unpack)


def correlation_influence(pair: IntervalObservations, rho: float, df: float) -> Floats:
    """Return each row's influence on the likeliest correlation of two columns, at a given df."""
    around = pair_parametrisation(rho, df, has_df=False)
    [found] = influence.sandwich(
        around, pair, influence.observed_information(around, pair)
    ).influences
    return found
