"""The limits of elliptical maxima: Husler-Reiss, t-EV and Schlather."""

import math
from typing import Any

import numpy as np

from fastcopula._runtime import kernels
from fastcopula._runtime.arrays import as_floats, check_all
from fastcopula._runtime.checks import Floats, as_integer
from fastcopula._runtime.frames import in_memory
from fastcopula._runtime.labels import names_of_square, square_in_order
from fastcopula._runtime.values import frozen
from fastcopula.copulas.basic import Comonotone, Independence
from fastcopula.copulas.core import rectangles
from fastcopula.copulas.core.contract import parameter_names
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.formulas import formulas_of
from fastcopula.copulas.core.parameters import (
    MAX_THETA,
    NEGLIGIBLE,
    Meaning,
    Parameter,
    only_theta,
)
from fastcopula.copulas.core.parametric import OneParameter
from fastcopula.copulas.elliptical.correlation import Correlation, as_correlation, as_symmetric
from fastcopula.copulas.extreme.normal_shocks import (
    MAX_SHOCK_DIM,
    MOST_EXACT,
    HuslerReissShocks,
    NormalShocks,
    TEVShocks,
)
from fastcopula.copulas.extreme.parametric import ParametricExtremeValue
from fastcopula.copulas.extreme.pickands import CompiledPickands, PickandsFunction


class Spectral(ParametricExtremeValue):
    """A family of any dimension, whose first parameter is a number or has one for each pair."""

    _is_bivariate = False

    def _hold_pairs(self, matrix: Floats) -> None:
        """Keep the pairs' own values, unless they are all the same."""
        if np.count_nonzero(matrix != matrix[0, 1]) > len(matrix):
            self._set(**{parameter_names(type(self))[0]: frozen(matrix)})

    def _check(self) -> None:
        """Refuse at once a matrix that no member has."""
        if self.dim > 2 and self._simplified is self:
            _ = self._pickands

    def _marginal(self, variables: list[int]) -> Copula:
        arguments: dict[str, Any] = self._arguments() | {"dim": len(variables)}
        name = parameter_names(type(self))[0]
        if np.ndim(pairs := arguments[name]):
            arguments[name] = pairs[np.ix_(variables, variables)]
        return type(self)(**arguments)

    def _stdf(self, x: Floats) -> Floats:
        return super()._stdf(x) if self.dim == 2 else formulas_of(self, NormalShocks).stdf(x)

    def _cdf(self, u: Floats) -> Floats:
        return rectangles.cdf_as_probability(self, u) if self._integrates else super()._cdf(u)

    def _probability(self, lower: Floats, upper: Floats, tol: float) -> Floats:
        if not self._integrates:
            return super()._probability(lower, upper, tol)
        result, is_restricted = np.zeros((len(lower), 2)), rectangles.is_restricted(lower, upper)
        for row in np.flatnonzero(is_restricted.sum(axis=1) > 1):
            variables = np.flatnonzero(is_restricted[row]).tolist()
            box = lower[row, variables][None], upper[row, variables][None], tol
            if len(variables) < self.dim:
                result[row] = self._marginal(variables)._simplified._probability(*box)
            else:
                cdf = formulas_of(self, NormalShocks).cdf
                result[row] = rectangles.by_integrated_corners(self, *box, cdf)
        return rectangles.within_margins(result, lower, upper)

    @property
    def _latent_count(self) -> int:
        return int(self.dim > 2)  # a number that names the stream of the row's shocks

    @property
    def _draws_given_several(self) -> bool:
        return self.dim <= MOST_EXACT

    def _draw_given(self, x: Floats, known: int, latent: Floats) -> Floats:
        # Without a condition the uniforms are Sobol points, which only inversion keeps even.
        if self.dim == 2 or known > 1 or (known == 0 and self.dim <= MOST_EXACT):
            return super()._draw_given(x, known, latent)
        return formulas_of(self, NormalShocks).draw_given_first(x[:, 0].copy(), latent[:, 0].copy())

    @property
    def _integrates(self) -> bool:
        return self.dim > MOST_EXACT

    @property
    def _row_cost(self) -> float:
        return 1 if self.dim == 2 else 1e5 if self._integrates else 10.0 ** (self.dim - 2)

    @property
    def _transform_cost(self) -> float:
        return 4 if self.dim == 2 else 16 * self.dim


class HuslerReiss(Spectral, OneParameter):
    """The limit of maxima of Gaussian pairs whose correlation nears 1 as their number grows.

    A(t) = (1 - t) Phi(1/theta - theta z / 2) + t Phi(1/theta + theta z / 2), with z = logit(t).

    Parameters
    ----------
    theta : float, or (d, d) array or frame
        At least 0, which is independence. A matrix gives each pair a positive theta of its own, and
        its diagonal is ignored. The variogram is 4 / theta^2.
    dim : int, optional
        The number of variables where `theta` is a number; 2 by default, and at most 1,000.

    Notes
    -----
    The upper tail coefficient is 2 Phi(-1/theta). Beyond 4 variables the cdf is an integral,
    and a conditional sample can hold only one variable at a value. The density stops at 8.

    Examples
    --------
    >>> round(fc.HuslerReiss(1.0).pickands(0.5), 6)
    0.841345
    """

    theta: Any

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        as_integer(dim, "HuslerReiss's dim", high=MAX_SHOCK_DIM)
        return (only_theta(0.0, independent_at=0.0),)

    def __init__(self, theta: Any, *, dim: int | None = None) -> None:
        if isinstance(theta, float) or np.ndim(theta := in_memory(theta)) == 0:
            super().__init__(theta, dim=2 if dim is None else dim)
            return
        matrix = as_floats(given := square_in_order(theta, "theta"), "theta").copy()
        if matrix.ndim == 2:
            np.fill_diagonal(matrix, 1.0)
        check_all(np.abs(matrix) <= MAX_THETA, matrix, "theta", f"it must be at most {MAX_THETA:g}")
        matrix = as_symmetric(matrix, "theta")
        if dim not in (None, len(matrix)):
            raise ValueError(f"dim is {dim}, but theta is {len(matrix)} x {len(matrix)}")
        np.fill_diagonal(matrix, np.inf)
        super().__init__(matrix[0, 1], dim=len(matrix))
        self._hold_pairs(matrix)
        if np.ndim(self.theta):
            rule = "it must be positive (fc.Product joins groups that are independent)"
            check_all(matrix >= NEGLIGIBLE, matrix, "theta", rule)
        self._set(names=names_of_square(given))
        self._check()

    def _limiting_case(self) -> Copula | None:
        is_weak = isinstance(self.theta, float) and self.theta < NEGLIGIBLE
        return Independence(dim=self.dim) if is_weak else None

    def _make_pickands(self) -> PickandsFunction:
        if self.dim > 2:
            return HuslerReissShocks((1 - np.eye(self.dim)) * 4 / self.theta**2)
        return CompiledPickands(kernels.extreme.HuslerReiss(self.theta))

    def _vanishes_at(self) -> tuple[bool, bool]:
        return True, True


class TEV(Spectral):
    """The limit of maxima of the t copula: A(t) = (1 - t) T(z(1 - t)) + t T(z(t)).

    T has df + 1 degrees of freedom, and
    z(t) = sqrt((df + 1) / (1 - rho^2)) ((t / (1 - t))^(1/df) - rho).

    Parameters
    ----------
    rho : float, or (d, d) array or frame
        From -1, which for a pair is independence, to 1, which is complete dependence. Beyond pairs,
        the correlation matrix must be positive definite.
    df : float
        Positive. Infinity is independence.
    dim : int, optional
        The number of variables where `rho` is a number; 2 by default, and at most 1,000.

    Notes
    -----
    Beyond 4 variables the cdf is an integral, and a conditional sample can hold only one variable
    at a value. The density stops at 8.

    Examples
    --------
    >>> round(fc.TEV(0.8, df=4).cdf([0.5, 0.75]), 12)
    0.456807960675
    """

    rho: Any
    df: float

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        as_integer(dim, "TEV's dim", high=MAX_SHOCK_DIM)
        rho = Parameter("rho", Meaning.CORRELATION, -1, 1, starts=(0.0, 0.7, 0.95))
        df = Parameter("df", Meaning.DEGREES_OF_FREEDOM, 1e-100, math.inf, starts=(1, 4, 15))
        return (
            rho._replace(search=(-1, 1 - 1e-8), log_from=1),
            df._replace(search=(0.1, 200), log_from=0),
        )

    def __init__(self, rho: Any, df: float, *, dim: int | None = None) -> None:
        is_number = not isinstance(rho, Correlation) and np.ndim(rho := in_memory(rho)) == 0
        if is_number:
            self._store(rho, df, dim=2 if dim is None else dim)
        else:
            correlation = as_correlation(rho, dim)
            self._store(0.0, df, dim=correlation.dim)
            self._set(rho=float(correlation.corr[0, 1]), names=correlation.names)
            self._hold_pairs(correlation.corr)
        self._check()

    def _limiting_case(self) -> Copula | None:
        if isinstance(self.rho, float) and self.rho == 1:
            return Comonotone(dim=self.dim)
        is_weak = (self.dim == 2 and self.rho == -1) or self.df > 1 / NEGLIGIBLE
        return Independence(dim=self.dim) if is_weak else None

    def _make_pickands(self) -> PickandsFunction:
        if self.dim > 2:
            return TEVShocks(as_correlation(self.rho, self.dim).corr, self.df)
        return CompiledPickands(kernels.extreme.TEV(self.rho, self.df))


class Schlather(OneParameter, ParametricExtremeValue):
    """The extremal Gaussian model, ``TEV(rho, df=1)``.

    A(t) = (1 + sqrt(1 - 2 (1 + rho) t (1 - t))) / 2.

    Parameters
    ----------
    rho : float
        From -1, which is independence, to 1, which is complete dependence.
    dim : int
        The number of variables, which must be 2.

    Examples
    --------
    >>> round(fc.Schlather(0.5).pickands(0.5), 12)
    0.75
    """

    rho: float

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        return (Parameter("rho", Meaning.CORRELATION, -1.0, 1.0, independent_at=-1.0),)

    def __init__(self, rho: float, *, dim: int = 2) -> None:
        super().__init__(rho, dim=dim)

    def _limiting_case(self) -> Copula | None:
        return TEV(self.rho, 1)._limiting_case()

    def _make_pickands(self) -> PickandsFunction:
        return TEV(self.rho, 1)._make_pickands()
