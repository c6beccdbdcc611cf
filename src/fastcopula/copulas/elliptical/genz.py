"""ParameterValue up the integral of a Gaussian or t copula over a box."""

import math

import numpy as np
from scipy import special

from fastcopula._numerics import signed, sobol
from fastcopula._numerics.student_t import density_kernel, sampler_kernel
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.rectangles import widths


def box_probability(
    corr: Floats, df: float, lower: Floats, upper: Floats, tol: float
) -> tuple[float, float]:
    """The probability between two corners of signed probabilities, and its error."""
    flips, ends, signs = low_sides(lower, upper)
    normal_ends = signs * np.exp(log_limits(math.inf, ends).clip(max=4))
    order, factor = _ordered_cholesky(corr * np.outer(flips, flips), normal_ends)

    start, stop = ends[order[0], :, None]
    width = float(widths(start, stop)[0])
    box = kernels.elliptical.Rectangle(
        density_kernel(df, 2),
        density_kernel(math.inf, 2),
        sampler_kernel(math.inf),
        factor,
        signs[order],
        log_limits(df, ends[order]),
        signed.probability(start)[0],
        width,
    )
    value, error = sobol.weighted_mean(box.add_sums, len(order), tol / width)
    return value * width, error * width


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


def _ordered_cholesky(corr: Floats, ends: Floats) -> tuple[list[int], Floats]:
    """Take next the variable that is most restricted, given the means of those before it.

    That order (Gibson, Glasbey and Elston, 1994) moves the integrand's variation to the front.
    """
    d = len(corr)
    order, waiting = list[int](), np.ones(d, bool)
    factor, means, variances = np.zeros((d, d)), np.zeros(d), np.ones(d)
    for k in range(d):
        deviations = np.sqrt(np.maximum(variances, 1e-17))
        low, high = (ends.T - means) / deviations
        masses = special.ndtr(high) - special.ndtr(low)
        j = int(np.where(waiting, masses, np.inf).argmin())
        column = (corr[j] - np.einsum("ik,k->i", factor[:, :k], factor[j, :k])) / deviations[j]
        factor[waiting, k], factor[j, k] = column[waiting], deviations[j]
        pull = math.exp(-(low[j] ** 2) / 2) - math.exp(-(high[j] ** 2) / 2)
        mean = pull / (math.sqrt(2 * math.pi) * max(masses[j], 1e-300))
        means += factor[:, k] * min(max(mean, low[j]), high[j])
        variances -= factor[:, k] ** 2
        order.append(j)
        waiting[j] = False
    return order, factor[order]
