"""The probability of a rectangle, or box, for any copula."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastcopula._numerics import signed
from fastcopula._numerics.limits import limit_of
from fastcopula._numerics.quadrature import Rows, integrate_between
from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.warning import warn
from fastcopula.copulas.core.contract import TOLERANCE, AnyCopula

MAX_SIDES = 24
_CORNERS_AT_ONCE = 1 << 14
_RARE = 1e-3  # of the narrowest side's probability; the first batch of points has six in it
_MOST_RARE_SIDES = 100  # past this, one integral with very many points is quicker


def without_error(values: Floats) -> Floats:
    return np.column_stack([values, np.zeros(len(values))])


def widths(lower: Floats, upper: Floats) -> Floats:
    return np.maximum(signed.distance(lower, upper), 0.0)


def clip_to_bounds(values: Floats, u: Floats) -> Floats:
    """Keep rounding from taking a cdf past the bounds of all copulas."""
    kernels.rectangles.clip(np.broadcast_to(ZERO, u.shape), u, values)
    return values


def is_restricted(lower: Floats, upper: Floats) -> NDArray[np.bool_]:
    restricted: NDArray[np.bool_] = (lower != ZERO) | (upper != ONE)
    return restricted


def within_margins(result: Floats, lower: Floats, upper: Floats) -> Floats:
    """Keep rounding from taking probabilities past the bounds that their sides set.

    `result` has the errors in its second column. With one restricted variable, it becomes exact.
    """
    kernels.rectangles.clip(lower, upper, result[:, 0])
    return result


def relative_rounding(lower: Floats, upper: Floats) -> Floats:
    """Return the share of a box's probability that is lost in differences across its thin sides."""
    tails = np.minimum(signed.probability(lower), signed.complement(upper))
    tails[tails == ZERO] = 0
    growth = 1 - np.log(np.maximum(tails, ZERO))
    shares: Floats = tails / np.maximum(widths(lower, upper), 1e-17 * tails + ZERO) * growth
    return np.asarray(2e-15 * shares.sum(axis=-1))


def with_rounding(result: Floats, lower: Floats, upper: Floats) -> Floats:
    """Add the rounding across thin sides to the errors in the second column."""
    result[:, 1] += result[:, 0] * relative_rounding(lower, upper)
    return result


def by_rare_sides(
    copula: AnyCopula, lower: Floats, upper: Floats, tol: float
) -> tuple[float, float] | None:
    """Return one box's probability and error, if it has sides that are seldom crossed.

    Quasi-random points would miss the crossings, and show no error. So the box is taken without
    those sides, less the probability that each is the first to be crossed, which is a small box.
    """
    crossings = np.array([signed.probability(lower), signed.complement(upper)])
    is_rare = (crossings > ZERO) & (crossings < _RARE * widths(lower, upper).min())
    if not 0 < is_rare.sum() <= _MOST_RARE_SIDES:
        return None
    given, faces = np.array([lower, upper]), np.array([[ZERO], [ONE]])
    box = np.where(is_rare, faces, given)
    value, error = copula._probability(box[:1], box[1:], tol / 2)[0]
    total = passed = crossings[is_rare].sum()
    for end, j in np.argwhere(is_rare)[np.argsort(-crossings[is_rare], kind="stable")]:
        crossed, chance = box.copy(), crossings[end, j]
        crossed[:, j] = (given[1, j], ONE) if end else (ZERO, given[0, j])
        part = copula._probability(crossed[:1], crossed[1:], tol / 3 * chance / total)[0]
        # Within the small box, the sides before it are seldom crossed in their turn.
        value, error = value - part[0], error + part[1] + part[0] * min(total - passed, _RARE / 10)
        box[end, j], passed = given[end, j], passed - chance
    return float(value), float(error + 1e-16 * is_rare.sum() * value)


def thinnest_layer(lower: Floats, upper: Floats, spread: float) -> float:
    """Return the share of a box within which a variable may pass from inside to outside.

    `spread` is the least conditional standard deviation of a variable, on the normal scale.
    """
    ends = np.r_[lower, upper]
    tails = np.minimum(signed.probability(ends), signed.complement(ends))
    return float(spread * min(2 * tails[tails > ZERO].min() / widths(lower, upper).min(), 1))


def cdf_as_probability(copula: AnyCopula, u: Floats) -> Floats:
    """Return the cdf as the probability of the rectangle from the origin to each point."""
    return copula._probability(np.full_like(u, ZERO), u, TOLERANCE)[:, 0]


def by_corners(
    copula: AnyCopula, lower: Floats, upper: Floats, cdf: Callable[[Floats], Floats] | None = None
) -> Floats:
    """Sum the cdf over each rectangle's corners, or ask `_small_rectangle` where that cancels."""
    result = np.zeros((len(lower), 2))
    for rows in _alike(lower, upper):
        low, high = lower.take(rows, 0), upper.take(rows, 0)
        sides = np.flatnonzero(low[0] != ZERO)
        sums = _sum_corners(cdf or copula._cdf, low, high, sides)
        hard = np.flatnonzero(sums[:, 1] > 2e-11 * sums[:, 0])
        if len(hard) and len(sides):
            better = copula._small_rectangle(low[hard], high[hard])
            sums[hard] = sums[hard] if better is None else better
        result[rows, 0], result[rows, 1] = sums.T
    return within_margins(result, lower, upper)


def _alike(lower: Floats, upper: Floats) -> Iterator[Rows]:
    """The boxes that the margins do not settle, grouped by which variables start at zero."""
    kinds = np.empty(len(lower), np.int8)
    kernels.rectangles.classify(lower, upper, kinds)
    if kinds.any():
        yield np.flatnonzero(kinds == 1)
    if len(rows := np.flatnonzero(kinds == 2)):
        yield from rows_alike(lower == ZERO, rows)


def rows_alike(flags: NDArray[np.bool_], rows: Rows) -> Iterator[Rows]:
    """Yield these rows in groups that have the same flags."""
    if len(rows) and (flags[rows] == flags[rows[0]]).all():
        yield rows
    elif len(rows):
        groups = np.unique(np.packbits(flags[rows], axis=1), axis=0, return_inverse=True)[1].ravel()
        yield from np.split(rows[groups.argsort()], np.bincount(groups).cumsum()[:-1])


def _sum_corners(
    cdf: Callable[[Floats], Floats], lower: Floats, upper: Floats, sides: Rows
) -> Floats:
    if len(sides) > MAX_SIDES:
        raise ValueError(
            f"this probability is a sum over 2^{len(sides)} corners; it is limited to {MAX_SIDES} "
            "variables that are reflected or bounded from below, so estimate it from a sample"
        )
    count, dim = min(2 ** len(sides), _CORNERS_AT_ONCE), lower.shape[1]
    step = max((1 << 20) // (count * dim), 1)
    result = np.zeros((len(lower), 2))
    for first in range(0, 2 ** len(sides), count):
        signs = (-1.0) ** np.bitwise_count(np.arange(first, first + count))
        for rows in (slice(row, row + step) for row in range(0, len(lower), step)):
            corners = np.empty((len(lower[rows]), count, dim))
            kernels.rectangles.corners(lower[rows], upper[rows], sides, first, corners)
            terms = cdf(corners.reshape(-1, dim)).reshape(-1, count)
            result[rows, 0] += np.einsum("ij,j->i", terms, signs)
            result[rows, 1] += np.einsum("ij->i", terms)
    # A cdf is the exponential of a rounded log, which each further variable rounds again.
    size = np.maximum(result[:, 1], ZERO)
    result[:, 1] *= 1e-15 * (2 * dim - 3) * (1 - np.minimum(np.log(size), 0))
    return result


def by_integrated_corners(
    copula: AnyCopula,
    lower: Floats,
    upper: Floats,
    tol: float,
    cdf_within: Callable[[Floats, float], Floats],
) -> Floats:
    """Sum over each rectangle's corners a cdf that takes a tolerance."""
    result = np.full((len(lower), 2), tol)
    for row, corners in enumerate(2.0 ** (lower != ZERO).sum(axis=1)):

        def cdf(u: Floats, each: float = tol / corners) -> Floats:
            return cdf_within(u, each)

        result[row, 0] = by_corners(copula, lower[row, None], upper[row, None], cdf)[0, 0]
    return result


def by_reflection(
    pair: AnyCopula, lower: Floats, upper: Floats, reflect: Callable[[Any, list[int]], AnyCopula]
) -> Floats:
    """Return `_small_rectangle` of a pair whose reflections have an accurate cdf.

    A box that reaches a corner of the square is such a cdf. Any other is taken in slices.
    """
    flipped = lower[0] != ZERO
    result, rows = np.empty((len(lower), 2)), (upper[:, flipped] == ONE).all(axis=1)
    if rows.any():
        mirror = reflect(pair, np.flatnonzero(flipped).tolist())
        values = mirror._cdf(np.where(flipped, -lower[rows], upper[rows]))
        result[rows] = np.outer(values, [1, 1e-11])
    result[~rows] = by_slices(pair, lower[~rows], upper[~rows])
    return result


def by_slices(pair: AnyCopula, lower: Floats, upper: Floats) -> Floats:
    """Integrate the conditional mass of the wider side along the narrower one.

    A wide side can be thin given the other variable, as under a t copula far in its tail. Its mass
    then cancels, so the other order is tried, and the result with the smaller error is kept.
    """
    swap = np.less(*widths(lower, upper).T[::-1])
    result = _in_order(pair, lower, upper, swap)
    is_lost = result[:, 1] > result[:, 0] * (1e-10 + 30 * relative_rounding(lower, upper))
    if len(rows := np.flatnonzero(is_lost)):
        other = _in_order(pair, lower[rows], upper[rows], ~swap[rows])
        result[rows] = np.where(other[:, 1:] < result[rows, 1:], other, result[rows])
    return result


def _in_order(pair: AnyCopula, lower: Floats, upper: Floats, swap: NDArray[np.bool_]) -> Floats:
    result = np.empty((len(lower), 2))
    result[~swap] = _along_first(pair, lower[~swap], upper[~swap])
    result[swap] = _along_first(pair._swapped, lower[swap, ::-1], upper[swap, ::-1])
    return result


def _along_first(pair: AnyCopula, lower: Floats, upper: Floats) -> Floats:
    def ends(rows: Rows, u: Floats) -> tuple[Floats, Floats]:
        both = lower[rows, 1], upper[rows, 1]
        for v in both:
            inner = np.flatnonzero(np.abs(v) != ZERO)
            v[inner] = pair._conditional(u[:, None])(inner, v[inner])
        return both

    def cancelled(rows: Rows, u: Floats) -> Floats:
        low, high = ends(two_sided[rows], u)
        tails: Floats = np.minimum(signed.probability(low), signed.complement(high))
        return tails

    value, error = integrate_between(
        lambda rows, u: widths(*ends(rows, u)), lower[:, 0], upper[:, 0]
    )
    two_sided = np.flatnonzero((lower[:, 1] != ZERO) & (upper[:, 1] != ONE))
    along = lower[two_sided, 0], upper[two_sided, 0]
    error[two_sided] += 1e-15 * integrate_between(cancelled, *along, atol=1.0).value
    return with_rounding(np.column_stack([value, error]), lower[:, 1:], upper[:, 1:])


def corner_limit(pair: AnyCopula, *is_high: bool, shares: tuple[float, float] = (1, 1)) -> float:
    """The limit of P(each variable is within its share of q from its low or high end) / q."""
    q = np.ldexp(1.0, -np.arange(4, 28) * (1 if pair._calls_python else 20))
    sides = q[:, None] * shares
    lower, upper = np.where(is_high, -sides, ZERO), np.where(is_high, ONE, sides)
    mass, error = pair._probability(lower, upper, 0.0).T
    return limit_of(mass / q, np.maximum(error, 1e-16 * pair._calls_python) / q)


def first_above(copula: AnyCopula, u: Floats, j: int, tol: float) -> Floats:
    """The probability that variable j is the first to exceed its u, and its error."""
    place = np.arange(copula.dim)
    return copula._probability(np.where(place == j, u, ZERO), np.where(place < j, u, ONE), tol)


@np.errstate(divide="ignore")
def log_cdf(copula: AnyCopula, u: Floats, tol: float) -> Floats:
    """Return log C to within `tol`. Near 1 it comes from 1 - C, as a sum of rectangles."""
    is_high = signed.complement(u).sum(axis=1) < 0.5
    logs, low, high = np.empty(len(u)), u[~is_high], u[is_high]
    logs[~is_high] = np.log(copula._probability(np.full_like(low, ZERO), low, tol)[:, 0])
    parts = [first_above(copula, high, j, tol / copula.dim) for j in range(copula.dim)]
    rest, error = np.sum(parts, axis=0).T
    if (error > tol).any():
        warn(f"so close to 1, the cdf of {copula} has too few digits; use fewer maxima")
    logs[is_high] = np.log1p(-rest)
    return logs
