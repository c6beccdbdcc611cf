"""Boxes of one-factor Gaussian and t copulas, by a fixed and very fine Gauss rule."""

import numpy as np
from scipy import special, stats

from tests.support import t_quantile

NODES, WEIGHTS = np.polynomial.legendre.leggauss(10)
AROUND_A_STEP = np.array([-12, -8, -5, -3, -1.5, 0, 1.5, 3, 5, 8, 12])


def rule(edges):
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + NODES)).ravel(), (half * WEIGHTS).ravel()


def quantiles(u, df):
    inner = np.clip(u, 1e-300, 1 - 1e-16)
    x = special.ndtri(inner) if df == np.inf else t_quantile(np.where(u % 1, inner, 0.5), df)
    return np.where(u == 0, -np.inf, np.where(u == 1, np.inf, x))


def log_given_scale(loadings, low, high, counts, step):
    """The logs of the probability of the box, and of its complement."""
    noise, limits = np.sqrt(1 - loadings**2), np.c_[low, high]
    steps = (limits[:, :, None] + noise[:, None, None] * AROUND_A_STEP) / loadings[:, None, None]
    z, weights = rule(np.unique(np.r_[np.arange(-30, 30.01, step), steps[np.abs(steps) < 30]]))
    a, b = ((end - np.outer(z, loadings)) / noise for end in (low, high))
    a, b = np.where(a > 0, -b, a), np.where(a > 0, -a, b)
    inside = special.log_ndtr(b) + np.log1p(-np.exp(special.log_ndtr(a) - special.log_ndtr(b)))
    inside = np.nan_to_num(inside, nan=-np.inf, neginf=-1e300) @ counts
    log_weights = np.log(weights) + stats.norm.logpdf(z)
    return [special.logsumexp(log_weights + x) for x in (inside, np.log(-np.expm1(inside)))]


@np.errstate(all="ignore")
def log_box(loadings, df, lower, upper, counts=None, step=0.5):
    """The log-probability of a box that has each side so many times. No loading may be zero."""
    counts = np.ones(len(loadings)) if counts is None else np.asarray(counts, float)
    loadings, low, high = np.asarray(loadings), quantiles(lower, df), quantiles(upper, df)
    if df == np.inf:
        inside, outside = log_given_scale(loadings, low, high, counts, step)
    else:
        furthest = np.log(np.abs(np.r_[1, low[lower > 0], high[upper < 1]]).max())
        y, weights = rule(np.arange(-furthest - 2 - 28 / df, 3, step))
        log_weights = np.log(weights) + y + stats.chi.logpdf(np.exp(y), df, scale=df**-0.5)
        logs = [log_given_scale(loadings, r * low, r * high, counts, step) for r in np.exp(y)]
        inside, outside = special.logsumexp(log_weights[:, None] + logs, axis=0)
    return inside if inside < outside else np.log1p(-np.exp(outside))
