"""The Gaussian and Student t copulas. The first is the second with infinite df."""

import math
from functools import cache
from typing import Any, Self

import numpy as np

from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats, as_real
from fastcopula.copulas.base import Copula
from fastcopula.copulas.boxes import by_slices
from fastcopula.copulas.elliptical import genz, one_factor
from fastcopula.copulas.elliptical.base import Elliptical, correlation_for
from fastcopula.copulas.elliptical.correlation import Correlation
from fastcopula.copulas.elliptical.tables import density_kernel, sampler_kernel
from fastcopula.copulas.model import Setting
from fastcopula.copulas.parameters import MIN_DF
from fastcopula.copulas.sequential import Completing


class NormalMixture(Completing, Elliptical):
    """A normal vector divided by sqrt(chi-squared / df)."""

    _df: float
    _closed_under_reflection = True

    def _settings(self) -> dict[str, Setting]:
        settings = {"corr": Setting(self.corr, -1, 1), "df": Setting(self._df, 0, math.inf)}
        return {name: settings[name] for name in self._parameter_names}

    @property
    def _calls_python(self) -> bool:
        return False

    @property
    def _why_singular(self) -> str | None:
        return None

    @property
    def _tail_index(self) -> float:
        return self._df

    def _pair_cdf(self, u: Floats) -> Floats:
        out = np.empty(len(u))
        kernels.elliptical.pair_cdf(density_kernel(self._df, 2), self._rho, *_gauss_rule(), u, out)
        return out

    def _small_box(self, lower: Floats, upper: Floats) -> Floats | None:
        # A box that reaches a corner of the square is the cdf of a reflection.
        flipped = lower[0] != ZERO
        result, rows = np.empty((len(lower), 2)), (upper[:, flipped] == ONE).all(axis=1)
        mirror = self._reflect(np.flatnonzero(flipped).tolist())
        result[rows] = mirror._cdf(np.where(flipped, -lower[rows], upper[rows]))[:, None] * [
            1,
            1e-11,
        ]
        result[~rows] = by_slices(self, lower[~rows], upper[~rows])
        return result

    def _integrate(
        self, variables: list[int], lower: Floats, upper: Floats, tol: float
    ) -> tuple[float, float]:
        loadings = self._correlation._single_factor
        # For a few t variables, Sobol points are the quicker way to the default tolerance.
        is_worth_it = self._df == math.inf or len(variables) > 5 or tol < 1e-6
        if loadings is not None and self._df >= one_factor.SMALLEST_DF and is_worth_it:
            return one_factor.box_probability(loadings[variables], self._df, lower, upper, tol)
        return genz.box_probability(self._integrable(variables), self._df, lower, upper, tol)

    def _logpdf(self, u: Floats) -> Floats:
        rows = log_densities([density_kernel(self._df, self.dim)], self._correlation, u)
        return rows.reshape(len(u))

    def _vanishes_at(self) -> tuple[Any, Any]:
        is_linked = self._df < math.inf or self._correlation._is_linked()
        return is_linked, is_linked

    def _sample(self, key: int, start: int, out: Floats) -> None:
        sampler_kernel(self._df).sample(self._correlation._root, key, start, out)

    def _complete(self, x: Floats, known: int) -> Floats:
        out = np.empty_like(x)
        count = 1 if self._df == math.inf else min(self.dim, kernels.elliptical.CONDITIONAL_TABLES)
        densities = [density_kernel(self._df + j, 2) for j in range(count)]
        samplers = [sampler_kernel(self._df + j) for j in range(count)]
        root = self._correlation._ordered_root
        kernels.elliptical.rosenblatt(self._df, densities, samplers, root, known, x, out)
        return out

    def _spearman_rho(self) -> float:
        """The mean of (6 / pi) asin(rho sqrt(B_1 B_2)), where B_i = G_i / (G_0 + G_i).

        The G are three draws of the mixing gamma variable. The trapezoid rule runs over the logits.
        """
        if self._df > 1e11:
            return 6 / math.pi * math.asin(self._rho / 2)
        if self._df < 0.4:  # the logits spread too far
            return Copula._spearman_rho(self)
        shape = self._df / 2
        step, reach = min(0.4, 0.5 / math.sqrt(shape)), 28 / shape + 12 / math.sqrt(shape)
        x = step * np.arange(-math.ceil(reach / step), math.ceil(reach / step) + 1)
        rise, root = np.expm1(x), 1 / np.sqrt(1 + np.exp(-x))
        weights = np.exp(shape * (x[:, None] + x - 3 * np.log1p((rise[:, None] + rise) / 3)))
        angles = np.arcsin(self._rho * np.outer(root, root))
        return float(6 / math.pi * (weights * angles).sum() / weights.sum())


class Gaussian(NormalMixture):
    """The copula of the multivariate normal distribution. It has no tail dependence.

    Parameters
    ----------
    corr : float, (d, d) array, FactorCorrelation or SparsePrecision
        One correlation for all pairs, a positive definite correlation matrix, or a structured one.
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

    def _shape_arguments(self, dim: int) -> dict[str, Any]:
        return {}

    @classmethod
    def from_tau(cls, tau: float, *, dim: int = 2) -> Self:
        """The Gaussian copula whose pairs all have this Kendall's tau."""
        return cls(correlation_for(tau), dim=dim)


class StudentT(NormalMixture):
    """The copula of the multivariate t distribution, with equal dependence in both tails.

    Parameters
    ----------
    corr : float, (d, d) array, FactorCorrelation or SparsePrecision
        One correlation for all pairs, a positive definite correlation matrix, or a structured one.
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

    def _shape_arguments(self, dim: int) -> dict[str, Any]:
        return {"df": self._df}

    @classmethod
    def from_tau(cls, tau: float, df: float, *, dim: int = 2) -> Self:
        """The t copula whose pairs all have this Kendall's tau."""
        return cls(correlation_for(tau), df, dim=dim)


def log_densities(
    densities: "list[kernels.elliptical.Density]", correlation: Correlation, u: Floats
) -> Floats:
    """One row of log-densities for each df's kernel."""
    out = np.empty((len(densities), len(u)))
    kernels.elliptical.logpdf(densities, correlation._root, u, out)
    out -= correlation._log_determinant / 2
    return out


@cache
def _gauss_rule() -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(kernels.elliptical.PAIR_NODES)


def as_df(df: float) -> float:
    df = as_real(df, "df")
    if df < MIN_DF:
        raise ValueError(f"df must be positive (at least {MIN_DF:g}), not {df}")
    return df
