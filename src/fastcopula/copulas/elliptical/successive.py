"""The conditional distributions of a Gaussian or t copula, one variable after another.

Given k variables, the next is a t with df + k degrees of freedom. Its location and scale follow
from one row of the Cholesky factor, so no margin of the matrix is factorised.
"""

import math

import numpy as np
from scipy import special

from fastcopula._numerics import signed
from fastcopula._numerics.quadrature import Rows
from fastcopula._numerics.student_t import density_kernel, log_t_density
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.contract import Conditional


class StudentConditionals:
    """The state of n rows: their whitened values so far, and the log-density of those."""

    def __init__(self, factor: Floats, df: float, n: int) -> None:
        self._factor, self._df, self._known = factor, df, 0
        self._whitened, self._squares = np.empty((n, len(factor))), np.zeros(n)
        self._log_density = np.zeros(n)

    def _quantiles(self, u: Floats) -> Floats:
        x = np.empty(len(u))
        density_kernel(self._df, 2).quantiles(np.ascontiguousarray(u), x)
        return x.clip(-1e140, 1e140)

    def _location_and_spread(self) -> tuple[Floats, Floats]:
        """Return the next variable's mean, and the t's scale in units of its own noise."""
        k = self._known
        mean = np.einsum("ij,j->i", self._whitened[:, :k], self._factor[k, :k])
        return mean, np.sqrt((1 + self._squares / self._df) / (1 + k / self._df))

    def advance(self, u: Floats) -> Floats:
        k, x, (mean, spread) = self._known, self._quantiles(u), self._location_and_spread()
        z = self._whitened[:, k] = (x - mean) / self._factor[k, k]
        given = log_t_density(z / spread, self._df + k) - np.log(spread * self._factor[k, k])
        self._log_density = self._log_density + given - log_t_density(x, self._df)
        self._squares, self._known = self._squares + z * z, k + 1
        return np.asarray(self._log_density)

    def conditional(self) -> Conditional:
        k, (mean, spread) = self._known, self._location_and_spread()

        def cdf(rows: Rows, last: Floats) -> Floats:
            t = (self._quantiles(last) - mean[rows]) / (spread[rows] * self._factor[k, k])
            size = -np.abs(t)
            tail = special.ndtr(size) if self._df == math.inf else special.stdtr(self._df + k, size)
            return signed.from_tail(tail, t <= 0)

        return cdf
