"""Smooth functions as compiled tables, for those that kernels need and SciPy evaluates slowly."""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats

Tabulated: TypeAlias = "kernels.rare.Tabulated"

_REACH = 32.0  # of a normal score; beyond it lies a probability of 1e-224


def tabulate(
    function: Callable[[Floats], Floats],
    low: float,
    high: float,
    offset: float,
    fineness: int,
    kind: type[Tabulated] = kernels.rare.Tabulated,
) -> Tabulated:
    """Tabulate a function as tabulated.pxi describes. Each kernel module has its own `kind`."""

    def replace(buffer: Any) -> None:
        values = np.asarray(buffer)
        values[:] = function(values)

    return kind(replace, low, high, offset, fineness)


def over_scores(function: Callable[[Floats], Floats], fineness: int = 9) -> Tabulated:
    """Tabulate a function on [-32, 32], in 2^fineness equal segments."""
    return tabulate(function, -_REACH, _REACH - 1e-13, 3 * _REACH, fineness)


def evaluate(table: Tabulated, x: Floats) -> Floats:
    """Return a table's values, in the shape of x."""
    out = np.empty(x.shape)
    table.apply(np.ascontiguousarray(x).reshape(-1), out.reshape(-1))
    return out


@cache
def normal_cdf() -> Tabulated:
    """Return Phi, with a relative error below 1e-11 down to 1e-15."""
    return over_scores(special.ndtr, 10)


@cache
def log_exponential() -> Tabulated:
    """Return log(-log Phi(z)): the log of an exponential variate that falls as its score rises."""
    return over_scores(lambda z: np.log(-special.log_ndtr(z)))


@lru_cache(maxsize=16)
def log_gamma_quantile(shape: float) -> Tabulated:
    """Return log(G / shape) for the Gamma(shape) quantile G of each normal score."""

    def exact(z: Floats) -> Floats:
        if (
            shape > 1e7
        ):  # Wilson and Hilferty's cube, whose error in the score is of order 1 / shape
            return 3 * np.log1p(z / math.sqrt(9 * shape) - 1 / (9 * shape))
        tails, quantiles = special.ndtr(-np.abs(z)), np.empty(len(z))
        quantiles[z < 0] = special.gammaincinv(shape, tails[z < 0])
        quantiles[z >= 0] = special.gammainccinv(shape, tails[z >= 0])
        near_zero = (special.log_ndtr(z) + math.lgamma(shape + 1)) / shape - math.log(shape)
        return np.where(quantiles > 1e-30, np.log(np.maximum(quantiles, 1e-30) / shape), near_zero)

    return over_scores(exact, 8 if shape > 0.1 else 10)


def log_mills(x: Floats) -> Floats:
    """Return log(P(Z > x) e^(x^2 / 2)) for a standard normal Z."""
    logs: Floats = np.log(special.erfcx(x / math.sqrt(2)) / 2)
    return logs


@cache
def normal_tails_in_logs() -> tuple[Tabulated, Tabulated]:
    """Return `log_mills` for x in [0, 1e8], and x as a function of -log P(Z > x)."""

    def quantile(neg_log_tail: Floats) -> Floats:
        x: Floats = -special.ndtri_exp(-neg_log_tail)
        excess = log_mills(x) - x * x / 2 + neg_log_tail  # for one step of Newton's method
        return x + excess * np.exp(log_mills(x)) * math.sqrt(2 * math.pi)

    return tabulate(log_mills, 0.0, 1e8, 1.0, 5), tabulate(quantile, 0.69, 1e16, 0.0, 4)
