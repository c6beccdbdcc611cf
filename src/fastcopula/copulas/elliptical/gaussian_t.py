"""The Gaussian and Student t copulas. The first is the second with infinite df."""

import math
from typing import Any, Self

import numpy as np

from fastcopula._numerics.rejection import Proposal
from fastcopula._runtime.checks import Floats, as_real
from fastcopula.copulas.core import masses, rectangles
from fastcopula.copulas.core.contract import TOLERANCE, SuccessiveConditionals
from fastcopula.copulas.core.copula import reflection_of
from fastcopula.copulas.core.latent import CommonFactors, FromNormals
from fastcopula.copulas.core.parameters import MIN_DF, Meaning, Parameter
from fastcopula.copulas.elliptical import latent
from fastcopula.copulas.elliptical.base import CORRELATION, Elliptical
from fastcopula.copulas.elliptical.bivariate import quick_pair_cdf
from fastcopula.copulas.elliptical.correlation import as_correlation
from fastcopula.copulas.elliptical.judgement import (
    TAU,
    Conversion,
    correlation_from,
    rho_conversion,
)
from fastcopula.copulas.elliptical.nearest_correlation import FLOOR, Repair, as_repair
from fastcopula.copulas.elliptical.radius import MAX_INTEGRATED_DIM
from fastcopula.copulas.elliptical.student_radius import StudentRadius
from fastcopula.copulas.elliptical.successive import StudentConditionals
from fastcopula.copulas.elliptical.tilted_box import TiltedBox


class NormalMixture(Elliptical):
    """What the Gaussian and t copulas share. Each declares `corr` first."""

    repaired = False  # whether `from_tau` or `from_rho` had to repair its matrix
    _radius: StudentRadius
    _closed_under_reflection = True

    def _hold(self, corr: Any, df: float, dim: int | None) -> None:
        correlation = as_correlation(corr, dim)
        radius = StudentRadius(correlation.with_names(None), df)
        self._set(_radius=radius, dim=correlation.dim, names=correlation.names)

    @classmethod
    def _matching(
        cls, measures: Any, conversion: Conversion, dim: int | None, repair: Repair, *df: Any
    ) -> Self:
        correlation, is_repaired = correlation_from(measures, conversion, dim, repair)
        copula = cls(correlation, *df)
        copula._set(repaired=is_repaired)
        return copula

    def _quick_cdf(self, u: Floats) -> Floats:
        return quick_pair_cdf(self._radius.rho, self._radius.df, u)

    @property
    def _probability_cost(self) -> float:
        return 300 if self.dim == 3 else super()._probability_cost

    def _small_rectangle(self, lower: Floats, upper: Floats) -> Floats | None:
        return rectangles.by_reflection(self, lower, upper, reflection_of)

    def _relative_probability(self, lower: Floats, upper: Floats, rtol: float) -> Floats:
        is_restricted = rectangles.is_restricted(lower, upper)
        result, is_open = np.zeros((len(lower), 2)), rectangles.widths(lower, upper).all(axis=1)
        is_small = is_restricted.sum(axis=1) <= 3
        if is_small.any():
            result[is_small] = self._probability(lower[is_small], upper[is_small], TOLERANCE)
        is_loose = (result[:, 1] > rtol * result[:, 0]) | (result[:, 0] < masses.SMALLEST)
        for row in np.flatnonzero(is_open & is_loose & (is_restricted.sum(axis=1) > 1)):
            variables = np.flatnonzero(is_restricted[row]).tolist()
            low, high = lower[row, variables], upper[row, variables]
            log, error = self._radius.log_integrate_to(variables, low, high, rtol)
            found = np.array([[log, error + rectangles.relative_rounding(low, high)]])
            if found[0, 1] <= masses.in_logs(result[row, None])[0, 1]:
                result[row] = masses.from_logs(found)
        return rectangles.within_margins(result, lower, upper)

    def _box_proposal(self, values: Floats, lower: Floats, upper: Floats) -> Proposal | None:
        if len(lower) > MAX_INTEGRATED_DIM:
            raise ValueError(
                f"a Gaussian or t copula is limited to {MAX_INTEGRATED_DIM:,} variables that are "
                f"held in intervals, not {len(lower):,}"
            )
        box = TiltedBox(self._radius.correlation.corr, self._radius.df, values, lower, upper)
        return box if box.is_exact else None

    def _from_normals(self) -> FromNormals:
        return latent.from_normals(self._radius.correlation, self._radius.df)

    def _common_factors(self) -> CommonFactors | None:
        return latent.common_factors(self._radius.correlation, self._radius.df)

    def _successive(self, n: int) -> SuccessiveConditionals:
        # Margins are quick enough for a few variables, and their kernels take any df and any tail.
        if self.dim <= 20 or self._radius.df < 1:
            return super()._successive(n)
        return StudentConditionals(self._radius.correlation._cholesky.lower, self._radius.df, n)

    def _vanishes_at(self) -> tuple[Any, Any]:
        is_linked = self._radius.df < math.inf or self._radius.correlation._is_linked()
        return is_linked, is_linked


class Gaussian(NormalMixture):
    """The copula of the multivariate normal distribution. It has no tail dependence.

    Parameters
    ----------
    corr : float, (d, d) array or frame, FactorCorrelation or SparsePrecision
        One correlation for all pairs, a positive definite correlation matrix, or a structured one.
        Its labels become the copula's `names`.
    dim : int, optional
        The number of variables where `corr` is a number; 2 by default.

    See Also
    --------
    StudentT : The same with tail dependence.
    nearest_correlation : Repair a matrix that is not positive definite.

    Examples
    --------
    >>> round(fc.Gaussian(0.5, dim=3).kendall_tau(0, 2), 12)
    0.333333333333
    """

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        return (CORRELATION,)

    def __init__(self, corr: Any, *, dim: int | None = None) -> None:
        self._hold(corr, math.inf, dim)

    def _shape_arguments(self, dim: int) -> dict[str, Any]:
        return {}

    @classmethod
    def from_tau(
        cls, tau: Any, *, dim: int | None = None, repair: str = "eigen", floor: float = FLOOR
    ) -> Self:
        """Build the Gaussian copula that has this Kendall's tau, or a matrix of them.

        Parameters
        ----------
        tau : float, or (d, d) array or frame
            One for all pairs, or one for each. A frame's labels become the copula's `names`.
        dim : int, optional
            The number of variables where `tau` is a number; 2 by default.
        repair : {"eigen", "higham"}
            How `nearest_correlation` repairs a matrix that is not positive definite.
        floor : float
            The smallest eigenvalue after a repair.

        Returns
        -------
        Gaussian
            The copula. After a repair it comes with a warning, and `repaired` is true.

        Examples
        --------
        >>> taus = [[1, 0.5, 0.2], [0.5, 1, 0], [0.2, 0, 1]]
        >>> fc.Gaussian.from_tau(taus).corr[0].round(4)
        array([1.    , 0.7071, 0.309 ])
        """
        return cls._matching(tau, TAU, dim, as_repair(repair, floor))

    @classmethod
    def from_rho(
        cls, rho: Any, *, dim: int | None = None, repair: str = "eigen", floor: float = FLOOR
    ) -> Self:
        """Build the Gaussian copula that has this Spearman's rho, or a matrix of them.

        Parameters
        ----------
        rho : float, or (d, d) array or frame
            One for all pairs, or one for each. A frame's labels become the copula's `names`.
        dim : int, optional
            The number of variables where `rho` is a number; 2 by default.
        repair : {"eigen", "higham"}
            How `nearest_correlation` repairs a matrix that is not positive definite.
        floor : float
            The smallest eigenvalue after a repair.

        Returns
        -------
        Gaussian
            The copula. After a repair it comes with a warning, and `repaired` is true.

        Examples
        --------
        >>> round(fc.Gaussian.from_rho(0.5, dim=3).spearman_rho(), 12)
        0.5
        """
        return cls._matching(rho, _rho_conversion(math.inf), dim, as_repair(repair, floor))


class StudentT(NormalMixture):
    """The copula of the multivariate t distribution, with equal dependence in both tails.

    Parameters
    ----------
    corr : float, (d, d) array or frame, FactorCorrelation or SparsePrecision
        One correlation for all pairs, a positive definite correlation matrix, or a structured one.
        Its labels become the copula's `names`.
    df : float
        Any positive number of degrees of freedom. Infinity gives the Gaussian copula.
    dim : int, optional
        The number of variables where `corr` is a number; 2 by default.

    See Also
    --------
    Gaussian : The limit of infinite df.
    t_loglik_grid : The log-likelihood for many df at once.

    Examples
    --------
    >>> round(fc.StudentT(0.6, df=4).tail_dependence().lower, 7)
    0.3143726
    """

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        return CORRELATION, Parameter("df", Meaning.DEGREES_OF_FREEDOM, MIN_DF, math.inf)

    def __init__(self, corr: Any, df: float, *, dim: int | None = None) -> None:
        self._hold(corr, as_df(df), dim)

    @property
    def df(self) -> float:
        """The degrees of freedom."""
        return self._radius.df

    def _shape_arguments(self, dim: int) -> dict[str, Any]:
        return {"df": self._radius.df}

    @classmethod
    def from_tau(
        cls,
        tau: Any,
        df: float,
        *,
        dim: int | None = None,
        repair: str = "eigen",
        floor: float = FLOOR,
    ) -> Self:
        """Build the t copula that has this Kendall's tau, or a matrix of them.

        Parameters
        ----------
        tau : float, or (d, d) array or frame
            One for all pairs, or one for each. A frame's labels become the copula's `names`.
        df : float
            The degrees of freedom.
        dim : int, optional
            The number of variables where `tau` is a number; 2 by default.
        repair : {"eigen", "higham"}
            How `nearest_correlation` repairs a matrix that is not positive definite.
        floor : float
            The smallest eigenvalue after a repair.

        Returns
        -------
        StudentT
            The copula. After a repair it comes with a warning, and `repaired` is true.

        Examples
        --------
        >>> round(fc.StudentT.from_tau([[1, 0.5], [0.5, 1]], df=4).kendall_tau(), 12)
        0.5
        """
        return cls._matching(tau, TAU, dim, as_repair(repair, floor), df)

    @classmethod
    def from_rho(
        cls,
        rho: Any,
        df: float,
        *,
        dim: int | None = None,
        repair: str = "eigen",
        floor: float = FLOOR,
    ) -> Self:
        """Build the t copula that has this Spearman's rho, or a matrix of them.

        Parameters
        ----------
        rho : float, or (d, d) array or frame
            One for all pairs, or one for each. A frame's labels become the copula's `names`.
        df : float
            The degrees of freedom.
        dim : int, optional
            The number of variables where `rho` is a number; 2 by default.
        repair : {"eigen", "higham"}
            How `nearest_correlation` repairs a matrix that is not positive definite.
        floor : float
            The smallest eigenvalue after a repair.

        Returns
        -------
        StudentT
            The copula. After a repair it comes with a warning, and `repaired` is true.

        Examples
        --------
        >>> round(fc.StudentT.from_rho(0.5, df=4).spearman_rho(), 9)
        0.5
        """
        return cls._matching(rho, _rho_conversion(as_df(df)), dim, as_repair(repair, floor), df)


def _rho_conversion(df: float) -> Conversion:
    return rho_conversion(df, lambda corr: StudentT(corr, df).spearman_rho() if corr < 1 else 1.0)


def as_df(df: float) -> float:
    df = as_real(df, "df")
    if df < MIN_DF:
        raise ValueError(f"df must be positive (at least {MIN_DF:g}), not {df}")
    return df


def df_of(copula: NormalMixture) -> float:
    """Return the degrees of freedom, which are infinite for a Gaussian copula."""
    return copula._radius.df
