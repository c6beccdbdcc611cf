"""The data and the matrices that several benchmarks share."""

import functools

import numpy as np
from scipy import special

import fastcopula as fc

MILLION = 10**6
CORR = 0.5 + 0.5 * np.eye(10)
SIX_FAMILIES = [fc.Independence, fc.Gaussian, fc.Clayton, fc.Gumbel, fc.Frank, fc.Joe]


@functools.cache
def returns(n: int, d: int) -> np.ndarray:
    """Raw data: a t copula with df 4.5 and correlation 0.5, under normal margins."""
    return special.ndtri(fc.StudentT(0.5, 4.5, dim=d).sample(n, rng=1))


@functools.cache
def uniforms(ranked: bool) -> np.ndarray:
    x = returns(10**5, 10)
    return fc.pseudo_obs(x) if ranked else special.ndtr(x)


@functools.cache
def points(n: int, d: int, low: float = 0.0) -> np.ndarray:
    """Independent uniforms above `low`."""
    return np.random.default_rng(1).uniform(low, 1, (n, d))


def loadings(d: int) -> np.ndarray:
    rng = np.random.default_rng(1)
    return np.column_stack([rng.uniform(0.3, 0.7, d), rng.uniform(-0.3, 0.3, (d, 5))])


@functools.cache
def corr(d: int) -> np.ndarray:
    """The dense matrix of a market factor and five weaker ones."""
    return np.array(fc.FactorCorrelation(loadings(d)).corr)


@functools.cache
def book(n: int, d: int, change: str = "") -> np.ndarray:
    """Returns with that matrix and df 5, perhaps rounded, or with zeros or gaps."""
    x = special.ndtri(fc.StudentT(fc.FactorCorrelation(loadings(d)), 5).sample(n, rng=1))
    chance = np.random.default_rng(2).random(x.shape)
    if "0.01" in change or "0.1" in change:
        x = x.round(2 if "0.01" in change else 1)
    if "zeros" in change:
        x[chance < 0.2] = 0
    if "gaps" in change:
        x[chance < 0.05] = np.nan
    return x


@functools.cache
def book_ranks(n: int, d: int) -> np.ndarray:
    return fc.pseudo_obs(book(n, d))
