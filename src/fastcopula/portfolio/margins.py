"""The distribution of one variable."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastcopula._numerics.laws import quantile_function
from fastcopula._runtime import kernels
from fastcopula._runtime.arrays import as_floats, as_probabilities, check_all, scalar_or_array
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.tables import Column, read_column
from fastcopula._runtime.values import Value, frozen


class EmpiricalMargin(Value):
    """The distribution that gives each observed value the same probability.

    Attributes
    ----------
    values : array
        The observations in ascending order, read-only.

    Examples
    --------
    >>> margin = fc.EmpiricalMargin([3.0, 1.0, 2.0, 7.0])
    >>> margin.ppf([0.25, 0.26, 1.0]), margin.cdf(3.0)
    (array([1., 2., 7.]), 0.75)
    """

    values: Floats

    def __init__(self, x: Any) -> None:
        column = x if isinstance(x, Column) else read_column(x, "x")
        values = np.sort(column.complete().astype(np.float64))
        if not len(values):
            raise ValueError(f"{column.label} is empty")
        if np.isinf(values[[0, -1]]).any():
            raise ValueError(f"{column.label} holds an infinity, but a margin must be finite")
        self._set(values=frozen(values))

    def cdf(self, x: Any) -> Any:
        """The share of observations at or below x."""
        points = as_floats(x, "x")
        check_all(~np.isnan(points), points, "x", "it must be a number")
        return scalar_or_array(np.searchsorted(self.values, points, "right") / len(self.values))

    def ppf(self, q: Any) -> Any:
        """The quasi-inverse of `cdf`: the least observation whose cdf reaches q."""
        result = as_probabilities(q, "q").copy()
        self._transform(result.reshape(-1))
        return scalar_or_array(result)

    def _transform(self, u: Floats) -> None:
        kernels.margins.empirical_quantile(self.values, u)

    def _arguments(self) -> dict[str, Any]:
        return {"x": self.values}


def quantile_transform(margin: Any, label: str) -> Callable[[Floats], None]:
    """A function that replaces a column of uniforms by the margin's quantiles."""
    if isinstance(margin, EmpiricalMargin):
        return margin._transform
    advice = "use a SciPy distribution with its parameters set, or fc.EmpiricalMargin"
    quantile = quantile_function(margin, label, advice)

    def transform(u: Floats) -> None:
        u[:] = quantile(u)

    return transform
