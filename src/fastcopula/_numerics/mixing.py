"""The tables of W = df / chi-squared(df), and of the skew t variable skew W + sqrt(W) Z."""

import math
from functools import cache, lru_cache, partial

import numpy as np
from scipy import special

from fastcopula._numerics.tabulated import Tabulated, evaluate, log_mills, tabulate
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import run

LARGEST_DF = 1e20  # it stands for any larger one, from which no double can tell it
_REACH = 16.0  # of v, for a normal score 2 sinh v
_tabulate = partial(tabulate, kind=kernels.mixing.Tabulated)


def stretched(scores: Floats) -> Floats:
    """Return the coordinate v in which the tables hold normal scores, however far out."""
    return np.arcsinh(scores / 2)


@lru_cache(maxsize=512)
def log_scale_table(df: float) -> Tabulated:
    """Return log sqrt(chi-squared / df), at the quantile that has the normal score 2 sinh v."""
    distribution = kernels.mixing.LogGamma(min(df, LARGEST_DF) / 2, 2.1 * math.sinh(_REACH) ** 2)

    def log_scales(v: Floats) -> Floats:
        scores, out = 2 * np.sinh(v), np.empty(len(v))
        distribution.quantiles(special.log_ndtr(scores), special.log_ndtr(-scores), out)
        return out / 2

    return _tabulate(log_scales, -_REACH, _REACH - 1e-13, 3 * _REACH, 8 if df > 2 else 9)


def log_scales(dfs: Floats, v: Floats) -> Floats:
    """Return those logs, with one row for each df."""
    return np.array([evaluate(log_scale_table(df), v) for df in dfs.tolist()])


@cache
def log_mills_table() -> Tabulated:
    return _tabulate(log_mills, 0.0, 1e8, 1.0, 5)


@lru_cache(maxsize=256)
def _correction(order: float) -> Tabulated:
    def corrections(log_ratios: Floats) -> Floats:
        kernels.mixing.laplace_corrections(order, log_ratios)
        return log_ratios

    return _tabulate(corrections, -50.0, 78.0 - 1e-12, 178.0, 9 if order < 1e12 else 0)


@lru_cache(maxsize=1024)
def _margin(df: float, skew: float) -> "kernels.mixing.SkewMargin":
    # Without skew, the table of corrections is read only at its first entry.
    return kernels.mixing.SkewMargin(df, skew, _correction((df + 1) / 2) if skew else _flat(df))


def _flat(df: float) -> Tabulated:
    value = np.array([-1e4])
    kernels.mixing.laplace_corrections((df + 1) / 2, value)
    return _tabulate(lambda x: np.full(len(x), value[0]), 0.0, 0.5, 1.0, 0)


class SkewMargins:
    """Skew t variables with these dfs and skews. A value x is carried as y = asinh x."""

    def __init__(self, dfs: Floats, skews: Floats) -> None:
        pairs = list(zip(np.minimum(dfs, LARGEST_DF).tolist(), skews.tolist(), strict=True))
        first, *others = distinct = list(dict.fromkeys(pairs))
        built = [_margin(*first), *run(lambda p: _margin(*p), others, work=5000 * len(others))]
        tables = dict(zip(distinct, built, strict=True))
        self.kernel = kernels.mixing.Columns([tables[pair] for pair in pairs])

    def quantiles(self, u: Floats, first_variable: int = 0) -> Floats:
        """Return y for signed probabilities, whose columns are consecutive variables."""
        y = np.empty(u.shape)
        self.kernel.quantiles(np.ascontiguousarray(u), first_variable, y)
        return y

    def log_densities(self, y: Floats) -> Floats:
        """Return the log-density of each x."""
        logs = np.empty(y.shape)
        self.kernel.log_densities(y, logs)
        return logs


@np.errstate(divide="ignore")
def log_sizes(y: Floats) -> Floats:
    """Return log |sinh y|, or a large negative number for zero."""
    size = np.abs(y)
    logs: Floats = np.maximum(size + np.log(-np.expm1(-2 * size) / 2), -1e9)
    return logs


def skew_log_density(
    df: float, dim: int, length: float, sign: Floats, log_along: Floats, log_across: Floats
) -> Floats:
    """Return the log-density of the uncorrelated skew t whose skew has this length.

    A point is given by the logs of its components along the skew and across it, and the sign of the
    first.
    """
    df, out = min(df, LARGEST_DF), np.empty(len(sign))
    density = kernels.mixing.SkewDensity(df, dim, length, _correction((df + dim) / 2))
    density.logpdf(sign, np.maximum(log_along, -1e9), np.maximum(log_across, -1e9), out)
    return out
