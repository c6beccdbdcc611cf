"""The Gaussian and Student t copulas. The first is the second with infinite df."""

import math
from functools import lru_cache
from typing import Any, Self

import numpy as np
from scipy import special

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats, as_real
from fastcopula.copulas.elliptical.base import Elliptical, correlation_for
from fastcopula.copulas.elliptical.correlation import Dense

MIN_DF = 1e-100

# Each holds a table that takes about a millisecond to build, and depends on no correlation.
density_kernel = lru_cache(maxsize=64)(kernels.elliptical.Density)
sampler_kernel = lru_cache(maxsize=64)(kernels.elliptical.Sampler)


class NormalMixture(Elliptical):
    """A normal vector divided by sqrt(chi-squared / df)."""

    _df: float

    def _cdf(self, u: Floats) -> Floats:
        raise NotImplementedError("the cdf of an elliptical copula is not available")

    def _logpdf(self, u: Floats) -> Floats:
        density: Floats = log_densities([density_kernel(self._df, self.dim)], self._correlation, u)[
            0
        ]
        return density

    def _sample(self, key: int, start: int, out: Floats) -> None:
        sampler_kernel(self._df).sample(self._correlation.factor, key, start, out)

    def _tail_dependence(self, i: int, j: int) -> tuple[float, float]:
        rho, df = self.corr[i, j], self._df + 1
        both = (
            0.0 if df == math.inf else 2 * special.stdtr(df, -np.sqrt(df * (1 - rho) / (1 + rho)))
        )
        return both, both

    def _vanishes_at(self) -> tuple[Any, Any]:
        is_linked = self._df < math.inf or np.count_nonzero(self.corr, axis=0) > 1
        return is_linked, is_linked


class Gaussian(NormalMixture):
    """The copula of the multivariate normal distribution. It has no tail dependence.

    Parameters
    ----------
    corr : float or (d, d) array
        One correlation for all pairs, or a positive definite correlation matrix.
    dim : int, optional
        The number of variables where `corr` is a number; 2 by default.

    Examples
    --------
    >>> round(fc.Gaussian(0.5, dim=3).kendall_tau(0, 2), 12)
    0.333333333333
    """

    _parameter_names = ("corr",)

    def __init__(self, corr: Any, *, dim: int | None = None) -> None:
        self._set(_df=math.inf)
        self._set_correlation(corr, dim)

    @classmethod
    def from_tau(cls, tau: float, *, dim: int = 2) -> Self:
        """The Gaussian copula whose pairs all have this Kendall's tau."""
        return cls(correlation_for(tau), dim=dim)


class StudentT(NormalMixture):
    """The copula of the multivariate t distribution, with equal dependence in both tails.

    Parameters
    ----------
    corr : float or (d, d) array
        One correlation for all pairs, or a positive definite correlation matrix.
    df : float
        Any positive number of degrees of freedom. Infinity gives the Gaussian copula.
    dim : int, optional
        The number of variables where `corr` is a number; 2 by default.

    Examples
    --------
    >>> round(fc.StudentT(0.6, df=4).tail_dependence().lower, 7)
    0.3143726
    """

    _parameter_names = ("corr", "df")

    def __init__(self, corr: Any, df: float, *, dim: int | None = None) -> None:
        self._set(_df=as_df(df))
        self._set_correlation(corr, dim)

    @property
    def df(self) -> float:
        """The degrees of freedom."""
        return self._df

    @classmethod
    def from_tau(cls, tau: float, df: float, *, dim: int = 2) -> Self:
        """The t copula whose pairs all have this Kendall's tau."""
        return cls(correlation_for(tau), df, dim=dim)


def log_densities(
    densities: "list[kernels.elliptical.Density]", correlation: Dense, u: Floats
) -> Floats:
    """One row of log-densities for each df's kernel."""
    out = np.empty((len(densities), len(u)))
    kernels.elliptical.logpdf(densities, correlation.factor, u, out)
    out -= correlation.log_determinant / 2
    return out


def as_df(df: float) -> float:
    df = as_real(df, "df")
    if df < MIN_DF:
        raise ValueError(f"df must be positive (at least {MIN_DF:g}), not {df}")
    return df
