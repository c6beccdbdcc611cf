"""The probability of a box, for any copula."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from fastcopula._numerics import signed
from fastcopula._numerics.quadrature import Rows, integrate_between
from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._runtime.checks import Floats

if TYPE_CHECKING:
    from fastcopula.copulas.model import Model

MAX_SIDES = 24
_CORNERS_AT_ONCE = 1 << 14


def without_error(values: Floats) -> Floats:
    return np.column_stack([values, np.zeros(len(values))])


def widths(lower: Floats, upper: Floats) -> Floats:
    return np.maximum(signed.distance(lower, upper), 0.0)


def _bounds(sides: Floats, outside: Floats) -> tuple[Floats, Floats]:
    """Frechet and Hoeffding's bounds on a box, from its sides and their complements."""
    most = sides.min(axis=1)
    return np.maximum(most - np.sort(outside, axis=1)[:, :-1].sum(axis=1), 0), most


def clip_to_bounds(values: Floats, u: Floats) -> Floats:
    """Keep rounding from taking a cdf past the bounds of all copulas."""
    return np.clip(values, *_bounds(signed.lower(u), signed.upper(u)))


def is_restricted(lower: Floats, upper: Floats) -> NDArray[np.bool_]:
    restricted: NDArray[np.bool_] = (lower != ZERO) | (upper != ONE)
    return restricted


def within_margins(result: Floats, lower: Floats, upper: Floats) -> Floats:
    """The same for boxes with their errors. It also makes a margin exact."""
    outside = np.where(is_restricted(lower, upper), signed.lower(lower) + signed.upper(upper), 0)
    result[:, 0] = np.clip(result[:, 0], *_bounds(widths(lower, upper), outside))
    return result


def by_corners(copula: "Model", lower: Floats, upper: Floats) -> Floats:
    """Inclusion and exclusion of the cdf, handing the boxes where that cancels to `_small_box`."""
    result, is_bounded = np.zeros((len(lower), 2)), lower != ZERO
    is_joint = is_restricted(lower, upper).sum(axis=1) > 1
    todo = np.flatnonzero(is_joint & widths(lower, upper).all(axis=1))
    for rows in _alike(is_bounded, todo):
        sides = np.flatnonzero(is_bounded[rows[0]])
        result[rows] = _sum_corners(copula, lower[rows], upper[rows], sides)
        hard = rows[result[rows, 1] > 2e-11 * result[rows, 0]]
        if len(hard) and len(sides):
            better = copula._small_box(lower[hard], upper[hard])
            result[hard] = result[hard] if better is None else better
    return within_margins(result, lower, upper)


def _alike(patterns: NDArray[np.bool_], rows: Rows) -> list[Rows]:
    """The rows, grouped by their pattern."""
    if not len(rows) or (patterns[rows] == patterns[rows[0]]).all():
        return [rows] if len(rows) else []
    groups = np.unique(np.packbits(patterns[rows], axis=1), axis=0, return_inverse=True)[1].ravel()
    return np.split(rows[groups.argsort()], np.bincount(groups).cumsum()[:-1])


def _sum_corners(copula: "Model", lower: Floats, upper: Floats, sides: Rows) -> Floats:
    if len(sides) > MAX_SIDES:
        raise ValueError(
            f"this probability is a sum over 2^{len(sides)} corners; it is limited to {MAX_SIDES} "
            "variables that are reflected or bounded from below, so estimate it from a sample"
        )
    count = min(2 ** len(sides), _CORNERS_AT_ONCE)
    step = max((1 << 20) // (count * copula.dim), 1)
    result = np.zeros((len(lower), 2))
    for first in range(0, 2 ** len(sides), count):
        is_low = np.zeros((count, copula.dim), bool)
        is_low[:, sides] = np.arange(first, first + count)[:, None] >> np.arange(len(sides)) & 1
        signs = np.where(is_low.sum(axis=1) % 2, -1.0, 1.0)
        for rows in (slice(row, row + step) for row in range(0, len(lower), step)):
            corners = np.where(is_low, lower[rows, None], upper[rows, None])
            terms = copula._cdf(corners.reshape(-1, copula.dim)).reshape(-1, count)
            result[rows, 0] += (terms * signs).sum(axis=1)
            result[rows, 1] += terms.sum(axis=1)
    # A cdf is the exponential of a rounded log.
    size = np.maximum(result[:, 1], ZERO)
    result[:, 1] *= 1e-15 * (1 - np.minimum(np.log(size), 0))
    return result


def by_slices(pair: "Model", lower: Floats, upper: Floats) -> Floats:
    """Integrate the conditional mass of the wider side along the narrower one."""
    result = np.empty((len(lower), 2))
    swap = np.less(*widths(lower, upper).T[::-1])
    result[~swap] = _along_first(pair, lower[~swap], upper[~swap])
    result[swap] = _along_first(pair._swapped, lower[swap, ::-1], upper[swap, ::-1])
    return result


def _along_first(pair: "Model", lower: Floats, upper: Floats) -> Floats:
    def mass(rows: Rows, u: Floats) -> Floats:
        ends = [lower[rows, 1], upper[rows, 1]]
        for v in ends:
            inner = np.flatnonzero(np.abs(v) != ZERO)
            v[inner] = pair._conditional(u[:, None])(inner, v[inner])
        return widths(*ends)

    return np.column_stack(integrate_between(mass, lower[:, 0], upper[:, 0]))
