"""Probabilities of a copula that is Gaussian given a normal score S, as integrals over S."""

import math
from collections.abc import Callable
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

# From the numbers of some points and a value of S for each, to those points on the normals' scale.
Limits: TypeAlias = Callable[[Rows, Floats], Floats]

_REACH = 39.0  # of S
_RARE = 0.02  # the probability of a side from which S is drawn toward it
_PROPOSAL_DF = 4.0
_WORK = 2e7  # values for each shift of the points


def log_normal_pair_cdf(rho: float, z: Floats) -> Floats:
    """Return the log of a normal pair's cdf. Where that underflows, it is the leading term alone."""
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

    The first Sobol coordinate gives S, and Genz's separation of variables does the rest.
    """
    sides, d = widths(lower, upper), len(corr)
    width, ends = max(float(sides.min()), SMALLEST), normal_scores(np.column_stack([lower, upper]))
    order, factor, _ = ordered_cholesky(corr, ends)
    centre, spread = _likely_scores(limits) if width < _RARE else (0.0, 0.0)

    def weights_at(points: Floats) -> Floats:
        n = points.shape[1]
        scores, weights, z = np.empty(n), np.full(n, 1 / width), np.empty((d, n))
        density_kernel(_PROPOSAL_DF if spread else math.inf, 2).quantiles(points[0], scores)
        if spread:
            logs = log_t_density(scores, _PROPOSAL_DF) - math.log(spread)
            scores = centre + spread * scores
            weights = np.exp(log_t_density(scores, math.inf) - logs - math.log(width))
        both = np.array([limits(np.full(1, end), scores).T for end in (0, 1)])
        for k, j in enumerate(order):
            mean = np.einsum("i,ij->j", factor[k, :k], z[:k])
            low, high = signed_normal_cdf((both[:, j] - mean).T / factor[k, k]).T
            weights *= widths(low, high)
            if k + 1 < d:
                z[k] = normal_scores(signed.between(low, high, points[k + 1]))
        return weights

    def add_sums(points: sobol.Bits, shifts: sobol.Bits, sums: Floats) -> None:
        step = max(4096 // points.shape[1], 1)
        parts = [slice(first, first + step) for first in range(0, len(shifts), step)]
        run(lambda p: sobol.sum_shifted(weights_at, points, shifts[p], sums[p]), parts, work=np.inf)

    layer = thinnest_layer(lower, upper, float(factor.diagonal().min()))
    value, error = sobol.weighted_mean(add_sums, d, tol / width, _WORK / d / 12, layer=layer)
    return value * width, error * width


def _likely_scores(limits: Limits) -> tuple[float, float]:
    """Return the mean and the spread of S, given the side that is least likely at each value."""
    scores = np.linspace(-_REACH, _REACH, 257)
    for _ in range(12):
        low, high = (limits(np.full(1, end), scores) for end in (0, 1))
        logs = log_normal_mass(low, high, np.maximum(high - low, 1e-3)).min(axis=1) - scores**2 / 2
        [matters] = np.nonzero(logs > logs.max() - 20)
        if matters[-1] - matters[0] > 32:
            break
        scores = np.linspace(*scores[np.clip(matters[[0, -1]] + [-1, 1], 0, 256)], 257)
    weights = special.softmax(logs)
    mean = float((weights * scores).sum())
    return mean, 1.2 * math.sqrt((weights * (scores - mean) ** 2).sum()) + 1e-15
