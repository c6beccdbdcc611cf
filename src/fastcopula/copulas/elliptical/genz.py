"""Setting up the integral of a Gaussian or t copula over a box."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from fastcopula._numerics import signed, sobol
from fastcopula._numerics.cut_normal import log_normal_mass
from fastcopula._numerics.sobol import Bits
from fastcopula._numerics.student_t import density_kernel, sampler_kernel
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import run
from fastcopula.copulas.core.rectangles import thinnest_layer, widths

_WORK = 3e5  # values for each shift of the points, that a log-probability may take
_VALUES_AT_ONCE = 1 << 18
_FEWEST_FOR_FACTOR = 6
_WIDE, _LIKELY = 0.3, 0.05  # the probabilities of the narrowest side, and of the box
_CDF_OCTAVES = 56  # of the normal cdf's table, whose upper end is then 1 to within rounding


def box_probability(
    corr: Floats, df: float, lower: Floats, upper: Floats, tol: float
) -> tuple[float, float]:
    """The probability between two corners of signed probabilities, and its error.

    A likely box of many variables is tried in two ways, and the one with less scatter is finished.
    """
    box, width, _, spread = _integrand(corr, df, lower, upper, is_scaled=False)
    if len(corr) >= _FEWEST_FOR_FACTOR and width > _WIDE:
        pilot, error = sobol.pilot_mean(_on_threads(box), len(corr))
        if error * width > 2 * tol and pilot * width > _LIKELY:
            other, least = _over_common_factor(corr, df, lower, upper)
            if sobol.pilot_mean(_on_threads(other), len(corr) + 1)[1] < 0.8 * error * width:
                layer = thinnest_layer(lower, upper, least)
                return sobol.weighted_mean(_on_threads(other), len(corr) + 1, tol, layer=layer)
    layer = thinnest_layer(lower, upper, spread)
    value, error = sobol.weighted_mean(_on_threads(box), len(corr), tol / width, layer=layer)
    return value * width, error * width


def log_box_probability(
    corr: Floats, df: float, lower: Floats, upper: Floats
) -> tuple[float, float]:
    """Return the log of that probability, however small it is, and its relative error."""
    box, width, log_gain, _ = _integrand(corr, df, lower, upper, is_scaled=True)
    most = _WORK / len(corr) / (1 + len(corr) / 200)
    value, error = sobol.weighted_mean(box.add_sums, len(corr), 1e-3, most, is_relative=True)
    if not 0 < value < 1e150:
        return -math.inf, math.inf
    return math.log(value) + math.log(width) - log_gain, error / value


def _on_threads(box: "kernels.elliptical.Rectangle") -> Callable[[Bits, Bits, Floats], None]:
    """Return the kernel's `add_sums`, with the shifts of a large batch shared among threads."""

    def add_sums(points: Bits, shifts: Bits, sums: Floats) -> None:
        step = max(_VALUES_AT_ONCE // points.size, 1)
        parts = [slice(first, first + step) for first in range(0, len(shifts), step)]
        run(lambda part: box.add_sums(points, shifts[part], sums[part]), parts, work=math.inf)

    return add_sums


def _integrand(
    corr: Floats, df: float, lower: Floats, upper: Floats, *, is_scaled: bool
) -> tuple["kernels.elliptical.Rectangle", float, float, float]:
    """Return the kernel, the first variable's probability, the log of the kernel's gain, and the
    least conditional standard deviation.
    """
    flips, ends, signs = low_sides(lower, upper)
    normal_ends = signs * np.exp(log_limits(math.inf, ends).clip(max=4))
    order, factor, masses = ordered_cholesky(corr * np.outer(flips, flips), normal_ends)
    start, stop = ends[order[0], :, None]
    width, gains = float(widths(start, stop)[0]), 1 / masses if is_scaled else np.ones(len(corr))
    limits = signs[order], log_limits(df, ends[order])
    box = _kernel(df, factor, *limits, gains, signed.probability(start)[0], width)
    return box, width, float(np.log(gains[1:]).sum()), float(factor.diagonal().min())


def _over_common_factor(
    corr: Floats, df: float, lower: Floats, upper: Floats
) -> tuple["kernels.elliptical.Rectangle", float]:
    """Return a kernel that draws a common factor first, and the least conditional deviation.

    The factor is one more variable, without limits. Where it explains much, it moves most of the
    integrand's variation into one coordinate. Any loadings give the same integral.
    """
    flips, ends, signs = low_sides(lower, upper)
    corr, d = corr * np.outer(flips, flips), len(corr)
    loadings = np.ones(d)
    for _ in range(30):  # toward the first principal component, without BLAS's rounding
        direction = loadings / math.sqrt(np.square(loadings).sum())
        loadings = np.einsum("ij,j->i", corr, direction)
    # Over sqrt(largest) they would leave a singular residual. The mean of the other eigenvalues
    # is left in their direction instead.
    largest = float(np.einsum("i,i", loadings, direction))
    loadings *= math.sqrt(max(1 - (d - largest) / (d - 1) / largest, 0) * 0.98 / largest)
    deviations = np.sqrt(1 - loadings**2)
    residual = (corr - np.outer(loadings, loadings)) / np.outer(deviations, deviations)
    normal_ends = signs * np.exp(log_limits(math.inf, ends).clip(max=4))
    order, inner, _ = ordered_cholesky(residual, normal_ends / deviations[:, None])
    factor = np.eye(d + 1)
    factor[1:] = np.column_stack([loadings[order], inner * deviations[order, None]])
    limits = np.r_[[[-1, 1]], signs[order]], np.r_[[[np.inf] * 2], log_limits(df, ends[order])]
    return _kernel(df, factor, *limits, np.ones(d + 1), 0.0, 1.0), float(factor.diagonal().min())


def _kernel(df: float, *box: Any) -> "kernels.elliptical.Rectangle":
    tables = density_kernel(df, 2), density_kernel(math.inf, 2)
    return kernels.elliptical.Rectangle(*tables, sampler_kernel(math.inf, True, _CDF_OCTAVES), *box)


def low_sides(lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
    """Turn each side to lie low, where probabilities keep their digits.

    Returns each variable's sign, its two ends, and the signs of their quantiles.
    """
    flips = np.where(signed.probability(lower) > signed.complement(upper), -1.0, 1.0)
    ends = np.where(flips > 0, [lower, upper], [-upper, -lower]).T.copy()
    return flips, ends, np.where(signed.probability(ends) < 0.5, -1.0, 1.0)


def log_limits(df: float, ends: Floats) -> Floats:
    logs = np.empty(ends.size)
    kernels.elliptical.log_abs_quantiles(df, ends.ravel(), logs)
    return np.where(np.abs(ends) == signed.ZERO, np.inf, logs.reshape(ends.shape))


def ordered_cholesky(corr: Floats, ends: Floats) -> tuple[list[int], Floats, Floats]:
    """Take next the variable that is most restricted, given the means of those before it.

    That order (Gibson, Glasbey and Elston, 1994) moves the integrand's variation to the front.
    Return it, the Cholesky factor, and each variable's probability at those means.
    """
    d = len(corr)
    order, waiting, chances = list[int](), np.ones(d, bool), np.empty(d)
    factor, means, variances = np.zeros((d, d)), np.zeros(d), np.ones(d)
    for k in range(d):
        deviations = np.sqrt(np.maximum(variances, 1e-17))
        low, high = np.minimum(np.maximum((ends.T - means) / deviations, -1e9), 1e9)
        masses = np.where(waiting, special.ndtr(high) - special.ndtr(low), np.inf)
        if masses.min() > 1e-6:
            logs = np.log(masses)
        else:  # the difference has lost too many digits
            logs = log_normal_mass(low, high, (ends[:, 1] - ends[:, 0]) / deviations)
            logs[~waiting] = np.inf
        j = int(logs.argmin())
        column = (corr[j] - np.einsum("ik,k->i", factor[:, :k], factor[j, :k])) / deviations[j]
        factor[waiting, k], factor[j, k] = column[waiting], deviations[j]
        at_low, at_high = (math.exp(min(-(z[j] ** 2) / 2 - logs[j], 50)) for z in (low, high))
        mean = (at_low - at_high) / math.sqrt(2 * math.pi)
        means += factor[:, k] * min(max(mean, low[j]), high[j])
        variances -= factor[:, k] ** 2
        order.append(j)
        waiting[j], chances[k] = False, max(math.exp(logs[j]), 1e-100)
    return order, factor[order], chances
