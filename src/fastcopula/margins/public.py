"""The methods that the library's own margins offer to users."""

from typing import Any

import numpy as np

from fastcopula._runtime.arrays import as_floats, as_probabilities, check_all, scalar_or_array
from fastcopula._runtime.values import Value
from fastcopula.margins.base import Margin


class PublicMargin(Margin, Value):
    """A margin that users hold themselves, with SciPy's names for its functions."""

    def cdf(self, x: Any) -> Any:
        """Compute the distribution function P(X <= x).

        Parameters
        ----------
        x : float or array_like
            Values, of any shape.

        Returns
        -------
        ndarray or float
            The probability for each value.
        """
        return self._at(x, 0)

    def sf(self, x: Any) -> Any:
        """Compute the survival function P(X > x).

        Parameters
        ----------
        x : float or array_like
            Values, of any shape.

        Returns
        -------
        ndarray or float
            The probability for each value.
        """
        return self._at(x, 1)

    def ppf(self, q: Any) -> Any:
        """Compute the quantile function, which is the quasi-inverse of `cdf`.

        Parameters
        ----------
        q : float or array_like
            Probabilities, of any shape.

        Returns
        -------
        ndarray or float
            For each, the least value whose cdf reaches it.
        """
        result = as_probabilities(q, "q").copy()
        self._transform(result.reshape(-1))
        return scalar_or_array(result)

    def _at(self, x: Any, side: int) -> Any:
        points = as_floats(x, "x")
        check_all(~np.isnan(points), points, "x", "it must be a number")
        return scalar_or_array(self._tails(points.ravel())[side].reshape(points.shape))
