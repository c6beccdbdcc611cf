"""Checking a fitted margin against its column.

No family is exactly right for real data, so these are not tests of significance. They name only
what is both beyond chance and large enough to mislead.
"""

import math
from typing import NamedTuple

import numpy as np

from fastcopula._runtime.checks import Floats
from fastcopula.margins.base import Margin

_POINTS = 200  # at which the two cdfs are compared
_UNEXPECTED_SHARE = 0.05  # of the rows, at one value
_UNSEEN_SHARE = 0.005  # of the margin, further from the data than they are wide
_UNSEEN_ROWS = 14  # that many expected rows are all absent with a chance below 1e-6


class Gap(NamedTuple):
    """Where a margin's cdf is furthest from a column's, and the two there."""

    value: float
    fitted: float
    observed: float

    @property
    def size(self) -> float:
        return abs(self.fitted - self.observed)


def tolerated_gap(n: int) -> float:
    """Return a distance between cdfs that a normal margin of t(3) data stays within."""
    return 0.12 + 1.2 / math.sqrt(n)


def largest_gap(margin: Margin, ordered: Floats) -> Gap:
    """Compare the cdfs halfway between distinct values, so that rounding in the data is no gap."""
    steps = np.flatnonzero(np.diff(ordered))
    wanted = np.searchsorted(steps, np.linspace(0, len(ordered), _POINTS))
    steps = steps[np.unique(np.r_[wanted - 1, wanted].clip(0, len(steps) - 1))]
    between, observed = ordered[steps] / 2 + ordered[steps + 1] / 2, (steps + 1) / len(ordered)
    fitted = np.nan_to_num(margin._tails(between)[0], nan=-1)
    k = np.abs(fitted - observed).argmax()
    return Gap(float(between[k]), float(fitted[k]), float(observed[k]))


def disagreement(
    margin: Margin, x: Floats, *, is_open: tuple[bool, bool] = (False, False)
) -> str | None:
    """Say how the margin plainly differs from its column, or return None if it does not.

    `is_open` says whether the least and the greatest value stand for all beyond them.
    """
    ordered, n = np.sort(x), len(x)
    values, counts = np.unique(ordered, return_counts=True)
    if len(values) < 2 or not np.isfinite(values).all():
        return None
    # Each value stands for the interval that reaches halfway to its neighbours.
    neighbours = np.r_[2 * values[0] - values[1], values, 2 * values[-1] - values[-2]]
    counts[[0, -1]] *= np.logical_not(is_open)
    k = int(counts.argmax())
    cell = neighbours[[k, k + 1]] / 2 + neighbours[[k + 1, k + 2]] / 2
    far = 2 * values[[0, -1]] - values[[-1, 0]]
    below, above = margin._tails(np.r_[far[0], cell, far[1]])

    share, expected = counts[k] / n, below[2] - below[1]
    if share - expected > max(_UNEXPECTED_SHARE, 5 * math.sqrt(share / n), expected / 2):
        return f"{share:.0%} of the values are {values[k]:g}, where it expects {expected:.1%}"
    if (gap := largest_gap(margin, ordered)).size > tolerated_gap(n):
        return (
            f"{gap.observed:.0%} of the values lie below {gap.value:g}, but {gap.fitted:.0%} of it"
        )
    beyond = np.where(is_open, 0, [below[0], above[3]])
    for unseen, side, end in zip(beyond, ("below", "above"), far, strict=True):
        if unseen > max(_UNSEEN_SHARE, _UNSEEN_ROWS / n):
            span = f"{values[0]:g} to {values[-1]:g}"
            return f"they run from {span}, but {unseen:.1%} of it lies {side} {end:g}"
    return None
