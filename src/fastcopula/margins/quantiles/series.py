"""Chebyshev series for a quantile function, against the log of the tail probability.

Against log u and log(1 - u), both tails keep their relative accuracy. A power tail, or the approach
to an end of the support, is nearly a straight line once the log of the value is taken too.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastcopula._numerics.chebyshev import PARTS, Chebyshev, is_noise, split, truncation_error
from fastcopula._runtime.checks import Floats
from fastcopula.margins.quantiles.base import OfArray

TOLERANCE = 1e-13

_RULE = Chebyshev(20)
_MOST_STRETCHES = 600
_NARROWEST = 1e-7  # in log-probability, at which a kink or a jump is left as a gap
_TINY = 1e-290  # values below it need no relative accuracy


class Shape(NamedTuple):
    """The support of a distribution, its median, and the distance between its quartiles."""

    low: float
    high: float
    median: float
    spread: float

    def size_at(self, x: Floats) -> Floats:
        """Return what an error at x is measured against."""
        room = np.minimum(self.spread, np.minimum(x - self.low, self.high - x))
        sizes: Floats = np.maximum(np.maximum(np.abs(x), room), _TINY)
        return sizes


class Series(NamedTuple):
    """Rows as the kernel reads them, and whether the gaps among them are only narrow ones."""

    rows: Floats  # left, right, anchor, direction, terms
    is_rough: NDArray[np.bool_]  # a gap where the function is noisy

    def without_rough(self) -> "Series":
        return Series(self.rows[~self.is_rough], self.is_rough[~self.is_rough])

    @property
    def share_missing(self) -> float:
        gaps = self.rows[np.isnan(self.rows[:, 4]), :2]
        return float(np.abs(np.diff(np.exp(-np.abs(gaps)))).sum())


def stretches(near: float, far: float) -> tuple[Floats, Floats]:
    """Return first stretches of z for both tails, from e^-near out to e^-far.

    They double in length, since the singularity nearest to each lies at a probability of 1.
    """
    edges = np.geomspace(near, far, math.ceil(math.log(far / near, 1.8)) + 1)
    return np.r_[-edges[:0:-1], edges[:-1]], np.r_[-edges[-2::-1], edges[1:]]


@np.errstate(all="ignore")
def fit_series(
    function: OfArray,
    shape: Shape,
    left: Floats,
    right: Floats,
    tolerance: float = TOLERANCE,
    *,
    is_impatient: bool = False,
) -> Series:
    """Split the stretches until each has a series within the tolerance, or is given up as a gap.

    An impatient search gives up all that still fail once it meets noise anywhere.
    """
    done, rough, before, count = [], [], np.empty(0), 0
    while len(left):
        rows, errors = _fit(function, shape, left, right)
        fails, count = errors > tolerance, count + len(left)
        is_spent = count + PARTS * fails.sum() > _MOST_STRETCHES
        is_noisy = is_noise(fails, errors, before)
        is_rough = fails & (is_spent | (is_noisy.any() if is_impatient else is_noisy))
        goes_on = fails & ~is_rough & (right - left > _NARROWEST * np.abs(left))
        rows[fails, 4:] = np.nan
        done.append(rows[~goes_on])
        rough.append(is_rough[~goes_on])
        (left, right), before = split(left[goes_on], right[goes_on]), errors[goes_on]
    return joined(*map(Series, done, rough))


def joined(*parts: Series) -> Series:
    rows, is_rough = (np.concatenate(each) for each in zip(*parts, strict=True))
    order = np.argsort(rows[:, 0])
    return Series(rows[order], is_rough[order])


def _fit(function: OfArray, shape: Shape, left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """Return for each stretch the better series, of x or of log |x - anchor|, and its error."""
    z, is_upper = _RULE.points(left, right), left > 0
    x = function(np.copysign(np.exp(-np.abs(z)), -z).ravel()).reshape(z.shape)
    end, outward = np.where(is_upper, shape.high, shape.low), np.where(is_upper, 1.0, -1.0)
    anchor = np.where(np.isinf(end), shape.median - outward * shape.spread, end)
    direction = np.where(np.isinf(end), outward, -outward)
    gaps, sizes = direction[:, None] * (x - anchor[:, None]), shape.size_at(x)
    plain, logs = _RULE.terms(x), _RULE.terms(np.log(gaps))
    # To the truncation is added the rounding of the sum.
    plain_error = (truncation_error(plain) + 4e-16 * np.abs(x).max(axis=1)) / sizes.min(axis=1)
    log_error = (truncation_error(logs) + 4e-16) * (gaps / sizes).max(axis=1)
    log_error /= np.fmax(np.abs(logs[:, 0]) / 200, 1)  # a log has only 16 digits
    errors = np.fmin([plain_error, log_error], np.inf)
    in_logs = errors[1] < errors[0]
    head = np.column_stack([left, right, anchor, direction * in_logs])
    return np.hstack([head, np.where(in_logs[:, None], logs, plain)]), errors.min(axis=0)
