"""Samples of a copula as they would be recorded: counted, rounded, capped, censored, with gaps.

Each function takes uniforms and a seed, and returns the data with the options that a fit needs.
"""

import numpy as np
from scipy import stats


def counts(u, seed=0):
    return stats.poisson(3).ppf(u), {}


def scale(u, seed=0):
    return np.searchsorted([0.1, 0.3, 0.65, 0.9], u), {}


def flags(u, seed=0):
    return u > 0.8, {}


def capped(u, seed=0):
    return np.minimum(u, 0.8), {}


def mixed(u, seed=0):
    x = u.copy()
    x[:, ::2] = stats.poisson(2).ppf(u[:, ::2])
    return x, {}


def gaps(u, seed=0):
    is_missing = np.random.default_rng([seed, 1]).random(u.shape) < 0.2
    return np.where(is_missing, np.nan, u), {"nan_policy": "omit"}


def censored(u, seed=0):
    """The first column is censored from above at random limits, and the second from below."""
    x, limits = u.copy(), np.random.default_rng([seed, 2]).uniform(0.3, 1.5, (2, len(u)))
    x[:, 0], x[:, 1] = np.minimum(u[:, 0], limits[0]), np.maximum(u[:, 1], 1 - limits[1])
    return x, {"censored": {0: u[:, 0] > limits[0], 1: -1 * (u[:, 1] < 1 - limits[1])}}


def everything(u, seed=0):
    """A censored column, then counts, and gaps in all."""
    x, options = censored(u, seed)
    x[:, 1:] = stats.poisson(3).ppf(u[:, 1:])
    return gaps(x, seed)[0], {"censored": {0: options["censored"][0]}, "nan_policy": "omit"}
