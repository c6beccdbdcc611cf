"""The distribution of one variable."""

import io
import pickle
from collections.abc import Callable
from typing import Any

import numpy as np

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
    quantile = getattr(margin, "ppf", None) or getattr(margin, "icdf", None)
    advice = "use a SciPy distribution with its parameters set, or fc.EmpiricalMargin"
    if not callable(quantile):
        raise TypeError(f"{label} has no ppf or icdf method; {advice}")
    try:
        median = quantile(0.5)
    except TypeError as error:
        raise TypeError(f"{label} cannot give a quantile; {advice}") from error
    if np.ndim(median) != 0 or not np.isfinite(median):
        raise ValueError(f"{label} has the median {median}; check its parameters")

    def transform(u: Floats) -> None:
        u[:] = quantile(u)

    return transform


def identity_of(margin: Any) -> object:
    """What makes two margins equal.

    SciPy's distributions do not compare by value, so their quantiles stand in for them.
    """
    if any("__eq__" in vars(base) for base in type(margin).__mro__[:-1]):
        return margin
    quantiles = np.array([1e-9, 1e-4, *np.arange(1, 64) / 64, 1 - 1e-4, 1 - 1e-9])
    quantile_transform(margin, "the margin")(quantiles)
    return type(getattr(margin, "dist", margin)).__name__, quantiles.tobytes()


class Picklable:
    """Pickles as the margins that it holds, and keeps their parameters.

    SciPy's ``Normal(mu=1, sigma=2)`` would come back as the standard normal, because its
    ``__new__`` picks the class from its arguments. Protocol 1's reduction skips ``__new__``.
    """

    def __init__(self, margins: tuple[Any, ...]) -> None:
        self._margins = margins

    def __reduce__(self) -> tuple[Any, ...]:
        stream = io.BytesIO()
        _MarginPickler(stream).dump(self._margins)
        return pickle.loads, (stream.getvalue(),)


class _MarginPickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        is_new_style = type(value).__module__.startswith("scipy.") and hasattr(value, "icdf")
        return value.__reduce_ex__(1) if is_new_style else NotImplemented
