"""The radius of the t copula, and of the Gaussian as its limit, computed by kernels."""

import math
from operator import itemgetter
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.student_t import density_kernel, sampler_kernel
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.contract import PairKernel
from fastcopula.copulas.core.formulas import RosenblattByKernel
from fastcopula.copulas.elliptical import genz
from fastcopula.copulas.elliptical.bivariate import pair_cdf
from fastcopula.copulas.elliptical.correlation import Correlation
from fastcopula.copulas.elliptical.factor_boxes import SMALLEST_DF, FactorBox
from fastcopula.copulas.elliptical.radius import MAX_INTEGRATED_DIM, Radius
from fastcopula.copulas.elliptical.tilted_box import TiltedBox
from fastcopula.copulas.elliptical.trivariate import box_probabilities

_MOST_FACTORS = 50
_MOST_TILTED_MASSES = 300  # variables; a likelihood needs a saddle point for every row
_WORK = 3e8  # values for each shift of the points, which take a minute or two in all
_error = itemgetter(1)


class StudentRadius(Radius, RosenblattByKernel):
    """The radius of a normal vector divided by sqrt(chi-squared / df). `df` may be infinite."""

    def __init__(self, correlation: Correlation, df: float) -> None:
        self.correlation, self.df = correlation, df

    @property
    def tail_index(self) -> float:
        return self.df

    def cdf(self, u: Floats) -> Floats:
        return pair_cdf(self.rho, self.df, u)

    def integrate_triples(self, variables: list[int], lower: Floats, upper: Floats) -> Floats:
        return box_probabilities(self._integrable(variables), self.df, lower, upper)

    def integrate(
        self, variables: list[int], lower: Floats, upper: Floats, tol: float
    ) -> tuple[float, float]:
        if not self.is_by_quadrature(len(variables), tol):
            return genz.box_probability(self._integrable(variables), self.df, lower, upper, tol)
        assert self.correlation._loadings is not None
        box = FactorBox(self.correlation._loadings[variables], self.df, lower, upper)
        # Near 1, it is the complement that must keep its digits.
        outside = (signed.probability(lower) + signed.complement(upper)).sum()
        log, error = box.over_one_factor(max(min(tol / 10, 1e-7, 1e-5 * outside), 1e-14))
        return math.exp(log), math.exp(log) * error

    def is_by_quadrature(self, count: int, tol: float) -> bool:
        # For a few t variables or a rough tolerance, Sobol points are the quicker way.
        most = 0 if self.df == math.inf or tol < 1e-6 else 5 if tol < 1e-4 else 50
        return self._factors == 1 and count > most

    @property
    def _factors(self) -> int:
        """The number of factors that a box may be integrated over; 0 if it may not."""
        loadings = self.correlation._loadings
        return 0 if loadings is None or self.df < SMALLEST_DF else loadings.shape[1]

    def log_integrate(self, lower: Floats, upper: Floats) -> tuple[float, float]:
        variables = list(range(self.correlation.dim))
        found = self._over_factors(variables, lower, upper, 1e-7)
        if found[1] >= 1e-3 and (len(variables) <= MAX_INTEGRATED_DIM or found[1] == math.inf):
            other = genz.log_box_probability(self._integrable(variables), self.df, lower, upper)
            found = min(found, other, key=_error)
        if found[1] > 0.01 and len(variables) <= _MOST_TILTED_MASSES:
            found = min(found, self._tilted(variables, lower, upper, 1e-3, _WORK / 300), key=_error)
        return found

    def log_integrate_to(
        self, variables: list[int], lower: Floats, upper: Floats, rtol: float
    ) -> tuple[float, float]:
        """Return the log-probability of one box in these variables, aiming for a relative error."""
        found = self._over_factors(variables, lower, upper, min(rtol / 10, 1e-7))
        if found[1] > rtol and (len(variables) <= MAX_INTEGRATED_DIM or found[1] == math.inf):
            found = min(
                found, self._tilted(variables, lower, upper, 0.99 * rtol, _WORK), key=_error
            )
        return found

    def _over_factors(
        self, variables: list[int], lower: Floats, upper: Floats, rtol: float
    ) -> tuple[float, float]:
        """Integrate over the common factors, if they are few. `rtol` is for a single one."""
        count, loadings = len(variables), self.correlation._loadings
        if loadings is not None and self.is_by_quadrature(count, 20 * rtol):
            return FactorBox(loadings[variables], self.df, lower, upper).over_one_factor(rtol)
        if loadings is not None and 0 < self._factors <= min(count / 10, _MOST_FACTORS):
            return FactorBox(loadings[variables], self.df, lower, upper).over_factors()
        return -math.inf, math.inf

    def _tilted(
        self, variables: list[int], lower: Floats, upper: Floats, rtol: float, work: float
    ) -> tuple[float, float]:
        box = TiltedBox(self._integrable(variables), self.df, lower[:0], lower, upper)
        return box.log_probability(rtol, work)

    def logpdf(self, u: Floats) -> Floats:
        rows = log_densities([density_kernel(self.df, self.correlation.dim)], self.correlation, u)
        return rows.reshape(len(u))

    def sample(self, key: int, start: int, out: Floats) -> None:
        sampler_kernel(self.df).sample(self.correlation._root, key, start, out)

    def transform(self, x: Floats, known: int) -> Floats:
        out = np.empty_like(x)
        count = (
            1
            if self.df == math.inf
            else min(self.correlation.dim, kernels.elliptical.CONDITIONAL_TABLES)
        )
        densities = [density_kernel(self.df + j, 2) for j in range(count)]
        samplers = [sampler_kernel(self.df + j) for j in range(count)]
        root = self.correlation._ordered_root
        kernels.elliptical.rosenblatt(self.df, densities, samplers, root, known, x, out)
        return out

    def spearman_rho(self) -> float | None:
        """Return the mean of (6 / pi) asin(rho sqrt(B_1 B_2)), where B_i = G_i / (G_0 + G_i).

        The G are three draws of the mixing gamma variable. The trapezoid rule runs over the logits.
        """
        if self.df > 1e11:
            return 6 / math.pi * math.asin(self.rho / 2)
        if self.df < 0.4:  # the logits spread too far
            return None
        shape = self.df / 2
        step, extent = min(0.4, 0.5 / math.sqrt(shape)), 28 / shape + 12 / math.sqrt(shape)
        x = step * np.arange(-math.ceil(extent / step), math.ceil(extent / step) + 1)
        rise, root = np.expm1(x), 1 / np.sqrt(1 + np.exp(-x))
        weights = np.exp(shape * (x[:, None] + x - 3 * np.log1p((rise[:, None] + rise) / 3)))
        angles = np.arcsin(self.rho * np.outer(root, root))
        return float(6 / math.pi * (weights * angles).sum() / weights.sum())

    def pair_kernel(self, tabulate: bool) -> PairKernel:
        return _StudentPair(self.rho, self.df, tabulate or self.df == math.inf)


class _StudentPair:
    """A t pair's h-functions, which build each of their four tables when it is first needed."""

    def __init__(self, rho: float, df: float, tabulate: bool) -> None:
        self._rho, self._df = rho, df
        self._tables: dict[tuple[bool, int], Any] = {}
        self._tabulate = tabulate

    def _table(self, is_quantile: bool, step: int) -> Any:
        if (is_quantile, step) not in self._tables:
            df, flag = self._df + step, () if self._tabulate else (False,)
            table = density_kernel(df, 2, *flag) if is_quantile else sampler_kernel(df, *flag)
            self._tables[is_quantile, step] = table
        return self._tables[is_quantile, step]

    def hfuncs(
        self, u: Floats, v: Floats, logs: Floats | None, a: Floats | None, b: Floats | None
    ) -> None:
        errors = None if a is None and b is None else self._table(False, 1)
        kernels.elliptical.PairCopula(self._rho, self._table(True, 0)).hfuncs(
            u, v, logs, a, b, errors
        )

    def hinv(self, u: Floats, w: Floats, v: Floats) -> None:
        pair = kernels.elliptical.PairCopula(self._rho, self._table(True, 0))
        pair.hinv(u, w, v, self._table(True, 1), self._table(False, 0))


def log_densities(
    densities: "list[kernels.elliptical.Density]", correlation: Correlation, u: Floats
) -> Floats:
    """Return one row of log-densities for each df's kernel."""
    out = np.empty((len(densities), len(u)))
    kernels.elliptical.logpdf(densities, correlation._root, u, out)
    out -= correlation._log_determinant / 2
    return out
