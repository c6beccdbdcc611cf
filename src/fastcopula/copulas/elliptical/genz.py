"""Setting up the integral of a Gaussian or t copula over a box."""

import math

import numpy as np
from scipy import special

from fastcopula._numerics import signed, sobol
from fastcopula._numerics.cut_normal import log_normal_mass
from fastcopula._numerics.student_t import density_kernel, sampler_kernel
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.rectangles import thinnest_layer, widths

_WORK = 3e5  # values for each shift of the points, that a log-probability may take


def box_probability(
    corr: Floats, df: float, lower: Floats, upper: Floats, tol: float
) -> tuple[float, float]:
    """The probability between two corners of signed probabilities, and its error."""
    box, width, _, spread = _integrand(corr, df, lower, upper, is_scaled=False)
    layer = thinnest_layer(lower, upper, spread)
    value, error = sobol.weighted_mean(box.add_sums, len(corr), tol / width, layer=layer)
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
    box = kernels.elliptical.Rectangle(
        density_kernel(df, 2),
        density_kernel(math.inf, 2),
        sampler_kernel(math.inf),
        factor,
        signs[order],
        log_limits(df, ends[order]),
        gains,
        signed.probability(start)[0],
        width,
    )
    return box, width, float(np.log(gains[1:]).sum()), float(factor.diagonal().min())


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
