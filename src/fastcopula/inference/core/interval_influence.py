"""Each row's influence on the slope of a likelihood of cells.

A row acts through its own slope, and through the estimated margins on the ends of all cells.
"""

from dataclasses import replace

import numpy as np

from fastcopula._numerics import signed
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.rectangles import widths
from fastcopula.copulas.intervals.cells import is_face
from fastcopula.copulas.vine.copula import Vine
from fastcopula.empirical.censoring import cdf_influence
from fastcopula.inference.core.intervals import IntervalObservations, IntervalSample


def has_formula(data: IntervalObservations) -> bool:
    """Return whether the margins' influence is known: not if a column is censored on both sides."""
    flags = data.recording.flags.values()
    return not (data.is_estimated and any(own.min() < 0 < own.max() for own in flags))


@np.errstate(invalid="ignore")
def difference_influence(ahead: Copula, behind: Copula, data: IntervalObservations) -> Floats:
    """Return each row's influence on the difference of two models' mean log-likelihoods."""
    if data.is_pairwise and data.dim > 2 and not isinstance(ahead, Vine):
        total = np.zeros(data.n)
        for pair, scale in zip(data.pairwise.pairs.tolist(), data.pairwise.scales, strict=True):
            models = ahead._select(pair), behind._select(pair)
            total += scale * difference_influence(*models, data.select(pair))
        return total

    def difference(sample: IntervalSample) -> Floats:
        return sample.terms(ahead) - sample.terms(behind)

    plain = difference(data)
    total = plain.copy()
    for j in range(data.dim if data.is_estimated else 0):
        slopes = []
        for is_upper in False, True:
            moved, steps = _moved(data, j, is_upper)
            change = np.zeros(data.n) if moved is None else difference(moved) - plain
            slopes.append(change / np.where(steps, steps, np.inf))
        # The lower end carries no point, so half of a point's slope goes there.
        halves = slopes[1] * data.cells.is_point[:, j] / 2
        on_lower, on_upper = slopes[0] + halves, slopes[1] - halves
        if data.signs[j] < 0:
            on_lower, on_upper = -on_upper, -on_lower
        total += _through_margin(data, j, on_lower, on_upper)
    return total - data.mean(total)


def _moved(data: IntervalSample, j: int, is_upper: bool) -> tuple[IntervalSample | None, Floats]:
    """Move one end of column j's cells a little inward, and say how far. Points move as upper."""
    lower, upper = data.cells.lower[:, j], data.cells.upper[:, j]
    is_point = lower == upper
    ends = upper if is_upper else lower
    room = np.minimum(signed.probability(ends), signed.complement(ends))
    steps = np.where(
        is_point, 1e-4 * room * is_upper, 0.01 * np.minimum(widths(lower, upper), room)
    )
    steps = np.where(is_face(ends), 0.0, -steps if is_upper else steps)
    if not steps.any():
        return None, steps
    shifted = signed.from_tails(signed.probability(ends) + steps, signed.complement(ends) - steps)
    cells = replace(data.cells, lower=data.cells.lower.copy(), upper=data.cells.upper.copy())
    cells.upper[:, j] = np.where((steps != 0) & is_upper, shifted, upper)
    cells.lower[:, j] = np.where((steps != 0) & (is_point | (not is_upper)), shifted, lower)
    return data.with_cells(cells), steps


def _through_margin(data: IntervalObservations, j: int, before: Floats, through: Floats) -> Floats:
    """Return each row's influence on a mean, from its slopes in the cdf before and at values."""
    ranks, flags = data.ranking.ranks[j], data.recording.flags.get(j, 0)
    on_before, on_through = (data.ranking.counts(j, data.weigh(x)) for x in (before, through))
    slopes = on_through + np.append(on_before[1:], 0.0)
    lifts = np.array(cdf_influence(data.recording.counts(data.ranking, j, data.weights), slopes))
    mean_weight = 1.0 if data.weights is None else data.weights[ranks >= 0].mean()
    return np.where(ranks >= 0, lifts[flags, ranks] / mean_weight, 0.0)
