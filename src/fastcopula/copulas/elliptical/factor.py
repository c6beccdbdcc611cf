"""Correlation through a few common factors."""

from typing import Any

import numpy as np

from fastcopula._runtime import kernels
from fastcopula._runtime.arrays import as_finite
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.frames import in_memory, row_labels
from fastcopula._runtime.labels import telling
from fastcopula._runtime.threads import row_chunks
from fastcopula._runtime.values import frozen
from fastcopula.copulas.elliptical.correlation import Correlation

MAX_FACTORS = 2000


class FactorCorrelation(Correlation):
    """X_j = loadings[j] . F + noise, for k independent factors F. Pass it as a copula's `corr`.

    Sampling, the density and the Rosenblatt transform take O(d k) a row, and no d x d matrix is
    formed. Samples equal those of the dense matrix to rounding.

    Parameters
    ----------
    loadings : (d, k) or (d,) array, frame or series
        The squares in each row add up to less than 1. The rest is that variable's own noise. An
        index names the variables.

    Examples
    --------
    >>> copula = fc.StudentT(fc.FactorCorrelation(np.full((100_000, 5), 0.3)), df=4)
    >>> copula.sample(10, rng=1).shape
    (10, 100000)
    >>> copula.marginal([0, 99_999]).corr.round(2)
    array([[1.  , 0.45],
           [0.45, 1.  ]])
    """

    loadings: Floats

    def __init__(self, loadings: Any) -> None:
        loadings = in_memory(loadings)
        array, index = as_finite(loadings, "loadings"), row_labels(loadings)
        array = (array[:, None] if array.ndim == 1 else array).copy()
        if array.ndim != 2 or len(array) < 2 or array.shape[1] < 1:
            raise ValueError(
                f"loadings must have shape (variables, factors), with at least 2 variables, "
                f"not {np.shape(loadings)}"
            )
        dim, k = array.shape
        if k > MAX_FACTORS:
            raise ValueError(f"loadings are limited to {MAX_FACTORS:,} factors, not {k:,}")
        diagonal = 1 - np.square(array.clip(-2, 2)).sum(axis=1)
        if diagonal[worst := diagonal.argmin()] <= 0:
            raise ValueError(
                f"the squared loadings of variable {worst} add up to {1 - diagonal[worst]:.9g} or "
                "more; they must stay below 1, to leave it some noise"
            )
        gains, covariance = np.empty_like(array), np.eye(k)
        for rows in row_chunks(dim, k * k, values=1 << 24):
            kernels.elliptical.filter_gains(array[rows], covariance, gains[rows], diagonal[rows])
        root = kernels.elliptical.FactorRoot(array, gains, diagonal)
        self._set(loadings=frozen(array), dim=dim, _root=root)
        self._set(_log_determinant=2 * float(np.log(diagonal).sum()))
        self._set(names=None if index is None else telling(tuple(index)))

    def _arguments(self) -> dict[str, Any]:
        return {"loadings": self.loadings}

    @property
    def _loadings(self) -> Floats | None:
        return self.loadings

    def _submatrix(self, variables: list[int]) -> Floats:
        rows = self.loadings[variables]
        matrix: Floats = np.einsum("ik,jk->ij", rows, rows)
        np.fill_diagonal(matrix, 1.0)
        return matrix

    def _select(self, variables: list[int]) -> Correlation:
        return FactorCorrelation(self.loadings[variables])

    def _flip(self, signs: Floats) -> Correlation:
        return FactorCorrelation(self.loadings * signs[:, None] + 0.0)

    def _is_linked(self) -> Any:
        is_loaded = self.loadings != 0
        return (is_loaded & (is_loaded.sum(axis=0) > 1)).any(axis=1)
