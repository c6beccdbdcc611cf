"""Sums over weighted scenarios, from which means and their errors follow."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from fastcopula._numerics.quadrature import Rows
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats


@dataclass(frozen=True)
class Sums:
    """For weights w and columns y, the sums of w and w^2, and of w z, w^2 z and w^2 z^2.

    Here z = y - centre, for a centre near the values, so that their spread is not lost.
    """

    weight: float
    square: float
    centre: Floats
    moments: Floats  # (3, columns)

    def about(self, centre: Floats) -> Floats:
        """Return the three moments about another centre."""
        return _moved(self.weight, self.square, self.centre, self.moments[:, None], centre)

    def __add__(self, other: "Sums") -> "Sums":
        return total([self, other])

    def times(self, share: float) -> "Sums":
        """Return the sums with every weight multiplied by a share."""
        moments = self.moments * np.array([[share], [share**2], [share**2]])
        return Sums(share * self.weight, share**2 * self.square, self.centre, moments)

    @property
    def means(self) -> Floats:
        """The weighted mean of each column."""
        means: Floats = self.centre + self.moments[0] / self.weight
        return means


def sums_by_band(
    columns: Floats, weights: Floats | None, low: float, high: float
) -> tuple[list[Sums], Rows]:
    """Add up the rows whose first value is at `low`, at `high` and above it; list those between.

    If the ends are equal, nothing is at `low`. Without weights, each row has the weight 1.
    """
    sums, count = np.zeros((3, 6, columns.shape[1])), 0
    inside = np.empty(len(columns) if low < high else 0, np.intp)
    if len(columns):
        weights = None if weights is None else np.ascontiguousarray(weights)
        columns = np.ascontiguousarray(columns)
        count = kernels.rare.split_by_band(columns, weights, low, high, sums, inside)
    return [_unpacked(each) for each in sums], inside[:count]


def sums_of(values: Floats, weights: Floats | None) -> Sums:
    """Add up all of some finite values."""
    sums, weights = np.empty(6), None if weights is None else np.ascontiguousarray(weights)
    kernels.rare.sum_values(np.ascontiguousarray(values), weights, sums)
    return _unpacked(sums[:, None])


def _unpacked(rows: Floats) -> Sums:
    if not (weight := rows.item(4, 0)):
        return _nothing(rows.shape[1])
    return Sums(weight, rows.item(5, 0), rows[0].copy(), rows[1:4].copy())


@lru_cache(maxsize=4)
def _nothing(width: int) -> Sums:
    return Sums(0.0, 0.0, np.zeros(width), np.zeros((3, width)))


def total(parts: Sequence[Sums]) -> Sums:
    """Return the sums over all of some sets of scenarios, about the first one's centre."""
    filled = [(x.weight, x.square, x.centre, x.moments) for x in parts if x.weight]
    if len(filled) < 2:
        return Sums(*filled[0]) if filled else parts[0]
    weights, squares, centres, moments = map(np.array, zip(*filled, strict=True))
    moved = _moved(weights[:, None], squares[:, None], centres, moments.swapaxes(0, 1), centres[0])
    return Sums(float(weights.sum()), float(squares.sum()), centres[0].copy(), moved)


@np.errstate(invalid="ignore", over="ignore")
def _moved(weights: Any, squares: Any, centres: Floats, moments: Floats, centre: Floats) -> Floats:
    """Return the three moments of some sets together, about one centre. Each set has a row."""
    (first, mixed, second), moves = moments, centres - centre
    moved = mixed + squares * moves
    terms = np.array([first + weights * moves, moved, second + moves * (mixed + moved)])
    sums: Floats = terms.sum(axis=1)
    return sums
