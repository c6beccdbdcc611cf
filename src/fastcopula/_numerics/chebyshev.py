"""Chebyshev series on many intervals at once, one in each row.

Sums go through einsum, since the rounding of BLAS can change with its thread count.
"""

import numpy as np
from numpy.typing import NDArray

from fastcopula._runtime.checks import Floats

PARTS = 3  # into which an interval is split


class Chebyshev:
    """Series of one degree, through the extrema of that degree's polynomial, both ends included."""

    def __init__(self, degree: int) -> None:
        orders = np.arange(degree + 1)
        self.nodes = np.sin(np.pi * (2 * orders - degree) / (2 * degree))  # ascending
        angles = np.pi / degree * (np.outer(orders, degree - orders) % (2 * degree))
        halves = np.where(orders % degree, 1.0, 0.5)
        self._transform = 2 / degree * np.outer(halves, halves) * np.cos(angles)

    def points(self, left: Floats, right: Floats) -> Floats:
        """Return the nodes of each interval, whose ends are exact."""
        points: Floats = left[:, None] + (right - left)[:, None] * ((1 + self.nodes) / 2)
        points[:, -1] = right
        return points

    def terms(self, values: Floats) -> Floats:
        """Return the coefficients for the values at the nodes."""
        middle = values[:, len(self.nodes) // 2]  # taken out, so that rounding follows the change
        terms: Floats = np.einsum("ij,kj->ik", values - middle[:, None], self._transform)
        terms[:, 0] += middle
        return terms


def truncation_error(terms: Floats) -> Floats:
    """Return an estimate of each series' error, from its last terms. It is infinite for NaN."""
    errors: Floats = np.fmin(np.abs(terms[:, -3:]).sum(axis=1), np.inf)
    return errors


def integral(terms: Floats) -> Floats:
    """Return the series of each row's integral from -1, which has one more term."""
    count = terms.shape[1]
    padded = np.hstack([2 * terms[:, :1], terms[:, 1:], np.zeros((len(terms), 2))])
    higher = (padded[:, :-2] - padded[:, 2:]) / (2 * np.arange(1, count + 1))
    return np.column_stack([higher[:, ::2].sum(axis=1) - higher[:, 1::2].sum(axis=1), higher])


def split(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """Return the ends of equal parts of the intervals, those of one interval side by side."""
    edges = left[:, None] + (right - left)[:, None] * (np.arange(PARTS + 1) / PARTS)
    edges[:, -1] = right
    return edges[:, :-1].ravel(), edges[:, 1:].ravel()


def is_noise(fails: NDArray[np.bool_], errors: Floats, before: Floats) -> NDArray[np.bool_]:
    """Return the parts that splitting did not help. A kink spoils one part, and noise all.

    `before` are the errors of the intervals that were split; it is empty if none was.
    """
    if not len(before):
        return np.zeros(len(errors), bool)
    is_no_better = errors.reshape(-1, PARTS).min(axis=1) >= before / 30
    return np.repeat(fails.reshape(-1, PARTS).all(axis=1) & is_no_better, PARTS)
