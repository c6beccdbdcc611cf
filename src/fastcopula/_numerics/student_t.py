"""The t distribution's tables, and its density."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats

# Each takes a millisecond to build, and fits any correlation.
density_kernel = lru_cache(maxsize=64)(kernels.elliptical.Density)
sampler_kernel = lru_cache(maxsize=64)(kernels.elliptical.Sampler)


def log_t_density(x: Floats, df: float) -> Floats:
    """Return the log-density of the t distribution."""
    if df == math.inf:
        return -(x * x + math.log(2 * math.pi)) / 2
    constant = math.log(special.poch(df / 2, 0.5)) - math.log(df * math.pi) / 2
    logs: Floats = constant - (df + 1) / 2 * np.log1p(x * x / df)
    return logs
