"""Correlations that depend on the distance between two variables, as in a term structure."""

from typing import Any

import numpy as np

from fastcopula._runtime.arrays import as_finite, check_all
from fastcopula._runtime.checks import Floats, as_integer, as_real
from fastcopula._runtime.values import frozen
from fastcopula.copulas.elliptical.correlation import Dense, check_size
from fastcopula.copulas.elliptical.precision import MAX_SPARSE_DIM, SparsePrecision


class AR1Correlation(SparsePrecision):
    """The correlation rho^|i - j| of an autoregression. Pass it as a copula's `corr`.

    Its inverse is tridiagonal, so a row takes O(d).

    Parameters
    ----------
    rho : float
        The correlation of neighbours, strictly between -1 and 1.
    dim : int
        The number of variables.

    See Also
    --------
    ToeplitzCorrelation : A correlation of its own for each distance.

    Examples
    --------
    >>> fc.Gaussian(fc.AR1Correlation(0.5, dim=4)).corr[0]
    array([1.   , 0.5  , 0.25 , 0.125])
    """

    rho: float

    def __init__(self, rho: float, dim: int) -> None:
        from scipy import sparse

        dim = as_integer(dim, "dim", low=2, high=MAX_SPARSE_DIM)
        if not abs(rho := as_real(rho, "rho")) < 1:
            raise ValueError(f"rho must lie strictly between -1 and 1, not {rho}")
        diagonal, beside = np.full(dim, 1 + rho * rho), np.full(dim - 1, -rho)
        diagonal[[0, -1]] = 1
        super().__init__(sparse.diags_array([beside, diagonal, beside], offsets=[-1, 0, 1]))
        self._set(rho=rho)

    def _arguments(self) -> dict[str, Any]:
        return {"rho": self.rho, "dim": self.dim}

    def _submatrix(self, variables: list[int]) -> Floats:
        matrix: Floats = self.rho ** distances(variables)
        return matrix


class ToeplitzCorrelation(Dense):
    """One correlation for each distance |i - j|. Pass it as a copula's `corr`.

    Parameters
    ----------
    lags : sequence of float
        The correlations at the distances 1 to d - 1. The matrix must be positive definite.

    See Also
    --------
    AR1Correlation : Correlations that fall geometrically.

    Examples
    --------
    >>> fc.Gaussian(fc.ToeplitzCorrelation([0.5, 0.4, 0.1])).corr[1]
    array([0.5, 1. , 0.5, 0.4])
    """

    lags: Floats

    def __init__(self, lags: Any) -> None:
        values = as_finite(lags, "lags").copy()
        if values.ndim != 1 or not len(values):
            raise ValueError(f"lags must be a list of correlations, not of shape {values.shape}")
        rule = "it must lie strictly between -1 and 1; the first is that of neighbours"
        check_all(np.abs(values) < 1, values, "lags", rule)
        check_size(len(values) + 1)
        super().__init__(np.r_[1, values][distances(range(len(values) + 1))], None)
        self._set(lags=frozen(values))

    @property
    def _argument(self) -> Any:
        return self

    def _arguments(self) -> dict[str, Any]:
        return {"lags": self.lags}


def distances(variables: Any) -> Any:
    """Return the matrix of |i - j|."""
    return np.abs(np.subtract.outer(variables, variables))
