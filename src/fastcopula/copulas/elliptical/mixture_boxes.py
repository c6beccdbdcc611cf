"""Probabilities of a copula that is Gaussian given a normal score S, as integrals over S."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy import special

from fastcopula._numerics import signed, sobol
from fastcopula._numerics.cut_normal import log_normal_mass
from fastcopula._numerics.quadrature import Rows, integrate_peak
from fastcopula._numerics.student_t import (
    density_kernel,
    log_t_density,
    normal_scores,
    signed_normal_cdf,
)
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import run
from fastcopula.copulas.core.masses import SMALLEST
from fastcopula.copulas.core.rectangles import thinnest_layer, widths
from fastcopula.copulas.elliptical import bivariate
from fastcopula.copulas.elliptical.genz import ordered_cholesky
from fastcopula.copulas.elliptical.tilting import OrderedBox

# From the numbers of some points and a value of S for each, to those points on the normals' scale.
Limits: TypeAlias = Callable[[Rows, Floats], Floats]

_REACH = 39.0  # of S
_RARE = 0.02  # the probability of a side from which S is drawn toward it
_PROPOSAL_DF = 4.0
_FINE = 1e-4  # a tolerance, over the narrowest side's probability, from which tilting may pay
_FURTHEST = 60.0  # limit of a normal
_WORK = 2e6  # values for each shift of the points


def log_normal_pair_cdf(rho: float, z: Floats) -> Floats:
    """Return the log of a normal pair's cdf. Where that underflows, it is the leading term."""
    values = bivariate.pair_cdf(rho, math.inf, signed_normal_cdf(z))
    logs: Floats = np.log(np.maximum(values, 1e-308))
    if len(far := np.flatnonzero(values < 1e-305)):
        low, high = z[far].min(axis=1), z[far].max(axis=1)
        beyond = np.minimum(high - rho * low, 0) ** 2 / (1 - rho * rho)
        logs[far] = np.minimum(-(low * low + beyond) / 2 - 10, math.log(1e-305))
    return logs


def pair_cdf(rho: float, limits: Limits, count: int) -> Floats:
    """Return the cdf of a pair at `count` points, with relative accuracy in the tails."""

    def logs_at(rows: Rows, scores: Floats) -> Floats:
        return log_normal_pair_cdf(rho, limits(rows, scores)) + log_t_density(scores, math.inf)

    # A lone row would get other panels, and so other last digits.
    ends = np.full(max(count, 2), _REACH)
    found = integrate_peak(lambda rows, s: logs_at(rows % count, s), -ends, ends, rtol=1e-12)
    return np.exp(found.value[:count])


def box_probability(
    corr: Floats, limits: Limits, lower: Floats, upper: Floats, tol: float
) -> tuple[float, float]:
    """Return the probability between points 0 and 1 of `limits`, and its error.

    The first Sobol coordinate gives S, and Genz's separation of variables does the rest. Where that
    seldom finds the box, the normals are shifted toward it by minimax tilting.
    """
    d, width = len(corr), max(float(widths(lower, upper).min()), SMALLEST)
    order, factor, _ = ordered_cholesky(corr, normal_scores(np.column_stack([lower, upper])))
    box = _Integrand(limits, order, factor, np.zeros(d), width)
    if width < _RARE:
        box = replace(box, proposal=_spread_of(partial(_least_side, limits), 257))
    if tol < _FINE * width:
        mean, error = sobol.pilot_mean(box.add_sums, d)
        if mean < _RARE and not 0 < error < min(tol / width, mean / 4):
            box = _tilted(corr, limits)
            box = replace(box, unit=4 * box.unit * sobol.pilot_mean(box.add_sums, d)[0] or box.unit)
    layer = thinnest_layer(lower, upper, float(factor.diagonal().min()))
    value, error = sobol.weighted_mean(box.add_sums, d, tol / box.unit, _WORK / d, layer=layer)
    return value * box.unit, error * box.unit


@dataclass(frozen=True)
class _Integrand:
    """The weights of Sobol points, over `unit`. `proposal` has a centre and a scale for S."""

    limits: Limits
    order: list[int]
    factor: Floats
    shifts: Floats
    unit: float
    proposal: tuple[float, float] | None = None

    @np.errstate(divide="ignore")
    def __call__(self, points: Floats) -> Floats:
        d, n = points.shape
        scores, logs, z = np.empty(n), np.full(n, -math.log(self.unit)), np.empty((d, n))
        density_kernel(_PROPOSAL_DF if self.proposal else math.inf, 2).quantiles(points[0], scores)
        if self.proposal:
            logs -= log_t_density(scores, _PROPOSAL_DF) - math.log(self.proposal[1])
            scores = self.proposal[0] + self.proposal[1] * scores
            logs += log_t_density(scores, math.inf)
        ends = np.array(_ends(self.limits, scores))
        for k, (j, shift) in enumerate(zip(self.order, self.shifts, strict=True)):
            mean = np.einsum("i,ij->j", self.factor[k, :k], z[:k])
            low, high = signed_normal_cdf((ends[:, :, j] - mean).T / self.factor[k, k] - shift).T
            logs += np.log(widths(low, high))
            if k + 1 < d:
                z[k] = normal_scores(signed.between(low, high, points[k + 1])) + shift
                logs += shift * (shift / 2 - z[k])
        weights: Floats = np.exp(logs)
        return weights

    def add_sums(self, points: sobol.Bits, shifts: sobol.Bits, sums: Floats) -> None:
        step = max(4096 // points.shape[1], 1)
        parts = [slice(first, first + step) for first in range(0, len(shifts), step)]
        run(
            lambda part: sobol.sum_shifted(self, points, shifts[part], sums[part]),
            parts,
            work=np.inf,
        )


def _ends(limits: Limits, scores: Floats) -> tuple[Floats, Floats]:
    return limits(np.zeros(1, np.intp), scores), limits(np.ones(1, np.intp), scores)


def _least_side(limits: Limits, scores: Floats) -> Floats:
    """Return the log-probability of the side that is least likely, given each value of S."""
    low, high = _ends(limits, scores)
    logs: Floats = log_normal_mass(low, high, np.maximum(high - low, 1e-3)).min(axis=1)
    return logs


def _tilted(corr: Floats, limits: Limits) -> _Integrand:
    """Return the integrand with the shifts that suit the likeliest S."""

    def ordered(score: float) -> OrderedBox:
        [low], [high] = (
            ends.clip(-_FURTHEST, _FURTHEST) for ends in _ends(limits, np.array([score]))
        )
        return OrderedBox(corr, low, np.maximum(high, low + 1e-9), 1.0)

    def log_bounds(scores: Floats) -> Floats:
        logs = _least_side(limits, scores)
        for k in np.flatnonzero(logs > -1000):
            logs[k] = ordered(scores[k]).saddle(1.0).log_bound
        return logs

    centre, scale = _spread_of(log_bounds, 25)
    box = ordered(centre)
    order, saddle = np.argsort(box.places).tolist(), box.saddle(1.0)
    factor, shifts = box.factor * box.deviations[order, None], np.append(saddle.shifts[:-1], 0)
    unit = max(scale * math.exp(saddle.log_bound - centre**2 / 2), SMALLEST)
    return _Integrand(limits, order, factor, shifts, unit, (centre, scale))


def _spread_of(log_chance: Callable[[Floats], Floats], count: int) -> tuple[float, float]:
    """Return the mean of S given an event, and a little more than its deviation, from a grid."""
    scores = np.linspace(-_REACH, _REACH, count)
    for _ in range(12):
        logs = log_chance(grid := scores) - scores**2 / 2
        [matters] = np.nonzero(logs > logs.max() - 12)
        if matters[-1] - matters[0] > count / 4:
            break
        low, high = grid[np.clip(matters[[0, -1]] + [-1, 1], 0, count - 1)]
        scores = np.linspace(low, high, count)
    weights = special.softmax(logs)
    mean = float((weights * grid).sum())
    return mean, 1.2 * math.sqrt((weights * (grid - mean) ** 2).sum()) + 1e-15
