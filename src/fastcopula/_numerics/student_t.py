"""The t distribution's tables, and its density."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats

GAUSSIAN_DF = 1e14  # above it, the t's scale is 1 to within rounding

# Each takes a millisecond to build, and fits any correlation.
density_kernel = lru_cache(maxsize=64)(kernels.elliptical.Density)
sampler_kernel = lru_cache(maxsize=64)(kernels.elliptical.Sampler)


def signed_normal_cdf(z: Floats) -> Floats:
    """Return Phi(z) as signed probabilities, for a matrix."""
    u = z.copy()
    sampler_kernel(math.inf).signed_cdf(u, np.zeros(len(u)))
    return u


def normal_scores(u: Floats) -> Floats:
    """Return the normal quantiles of signed probabilities, in any shape."""
    z = np.empty(u.shape)
    density_kernel(math.inf, 2).quantiles(u.reshape(-1), z.reshape(-1))
    return z


def log_t_density(x: Floats, df: float) -> Floats:
    """Return the log-density of the t distribution."""
    if df == math.inf:
        return -(x * x + math.log(2 * math.pi)) / 2
    constant = math.log(special.poch(df / 2, 0.5)) - math.log(df * math.pi) / 2
    logs: Floats = constant - (df + 1) / 2 * np.log1p(x * x / df)
    return logs


def log_scale_density(y: Floats, df: float) -> Floats:
    """Return the log-density of y = log sqrt(chi-squared / df)."""
    shape = df / 2
    stirling = shape * math.log(shape) - shape - math.lgamma(shape)
    if shape > 1e3:
        stirling = math.log(shape / (2 * math.pi)) / 2 - 1 / (12 * shape)
    excess = np.where(np.abs(y) < 1e-4, 2 * y * y * (1 + y * (2 + y) / 3), np.expm1(2 * y) - 2 * y)
    logs: Floats = math.log(2) + stirling - shape * excess
    return logs
