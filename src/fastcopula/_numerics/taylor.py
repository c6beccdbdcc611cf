"""Derivatives of a user's function, by running it on truncated Taylor series."""

from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.polynomial import chebyshev

from fastcopula._runtime.checks import Floats


class Series(NDArrayOperatorsMixin):
    """Truncated Taylor series that NumPy's functions accept. terms[k] is for degree k."""

    def __init__(self, terms: Floats) -> None:
        self.terms = terms

    def __array__(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError("a Taylor series is not an array")

    def __bool__(self) -> NoReturn:
        raise TypeError("a Taylor series has no truth value")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            return NotImplemented
        if ufunc in (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal):
            return ufunc(*(self.lift(x).terms[0] for x in inputs))
        if ufunc in _SLOPES:
            slope = self.lift(_SLOPES[ufunc](self.truncated())) if len(self.terms) > 1 else None
            return self.chain(ufunc(self.terms[0]), slope)
        if ufunc in _RULES:
            return _RULES[ufunc](*map(self.lift, inputs))
        return NotImplemented

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function is np.where and len(args) == 3:
            return Series(np.where(args[0], self.lift(args[1]).terms, self.lift(args[2]).terms))
        if function is np.clip and len(args) == 3:
            x, low, high = args
            x = x if low is None else np.maximum(x, low)
            return x if high is None else np.minimum(x, high)
        return NotImplemented

    def lift(self, x: Any) -> "Series":
        if isinstance(x, Series):
            return x
        terms = np.zeros_like(self.terms)
        terms[0] = x
        return Series(terms)

    def truncated(self) -> "Series":
        """Return the series without its last term."""
        return Series(self.terms[:-1])

    def derivative(self) -> "Series":
        return Series(self.terms[1:] * np.arange(1, len(self.terms))[:, None])

    def chain(self, value: Floats, slope: "Series | None") -> "Series":
        """f(self), from its value and the series of f'(self)."""
        result = self.lift(value)
        if slope is not None:
            rates = _multiply(self.derivative(), slope).terms
            result.terms[1:] = rates / np.arange(1, len(self.terms))[:, None]
        return result


def _convolved(a: Floats, b: Floats, k: int) -> Floats:
    """The sum of a[j] b[k - j] for j = 1, ..., k."""
    total: Floats = (a[1 : k + 1] * b[:k][::-1]).sum(axis=0)
    return total


def _multiply(x: Series, y: Series) -> Series:
    a, b = x.terms, y.terms
    return Series(np.array([a[0] * b[k] + _convolved(a, b, k) for k in range(len(a))]))


def _divide(x: Series, y: Series) -> Series:
    out = np.empty_like(x.terms)
    for k in range(len(out)):
        out[k] = (x.terms[k] - _convolved(y.terms, out, k)) / y.terms[0]
    return Series(out)


def _exp(x: Series) -> Series:
    rates, out = x.terms * np.arange(len(x.terms))[:, None], np.exp(x.terms[:1]) + 0 * x.terms
    for k in range(1, len(out)):
        out[k] = _convolved(rates, out, k) / k
    return Series(out)


def _power(x: Series, y: Series) -> Series:
    if y.terms[1:].any():
        return _exp(_multiply(y, x.chain(np.log(x.terms[0]), _divide(x.lift(1), x))))
    relative = x.terms / np.where(x.terms[0] == 0, 1, x.terms[0])
    degrees, out = np.arange(len(x.terms))[:, None], x.lift(x.terms[0] ** y.terms[0]).terms
    for k in range(1, len(out)):
        out[k] = _convolved(relative * (degrees * (y.terms[0] + 1) - k), out, k) / k
    return Series(out)


def _larger(x: Series, y: Series) -> Series:
    return Series(np.where(x.terms[0] >= y.terms[0], x.terms, y.terms))


_RULES: dict[np.ufunc, Callable[..., Any]] = {
    np.add: lambda x, y: Series(x.terms + y.terms),
    np.subtract: lambda x, y: Series(x.terms - y.terms),
    np.negative: lambda x: Series(-x.terms),
    np.positive: lambda x: x,
    np.absolute: lambda x: _larger(x, -x),
    np.multiply: _multiply,
    np.divide: _divide,
    np.reciprocal: lambda x: 1 / x,
    np.power: _power,
    np.float_power: _power,
    np.square: lambda x: x * x,
    np.sqrt: lambda x: x**0.5,
    np.exp: _exp,
    np.exp2: lambda x: 2**x,
    np.maximum: _larger,
    np.minimum: lambda x, y: -_larger(-x, -y),
    np.logaddexp: lambda x, y: _larger(x, y) + np.log1p(np.exp(-abs(x - y))),
}

_SLOPES: dict[np.ufunc, Callable[[Any], Any]] = {
    np.log: lambda x: 1 / x,
    np.log1p: lambda x: 1 / (1 + x),
    np.log2: lambda x: 1 / (x * np.log(2)),
    np.log10: lambda x: 1 / (x * np.log(10)),
    np.expm1: np.exp,
    np.sin: np.cos,
    np.cos: lambda x: -np.sin(x),
    np.tan: lambda x: np.cos(x) ** -2,
    np.sinh: np.cosh,
    np.cosh: np.sinh,
    np.tanh: lambda x: np.cosh(x) ** -2,
    np.arcsin: lambda x: (1 - x * x) ** -0.5,
    np.arccos: lambda x: -((1 - x * x) ** -0.5),
    np.arctan: lambda x: 1 / (1 + x * x),
    np.arcsinh: lambda x: (1 + x * x) ** -0.5,
}

MAX_FITTED_ORDER = 4
_NODES = chebyshev.chebpts1(13)
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))


def by_series(function: Callable[[Any], Any], x: Floats, step: Floats, order: int) -> Floats:
    """The coefficients of function(x + step e) in e, exact to rounding."""
    terms = np.zeros((max(order, 1) + 1, len(x)))
    terms[0], terms[1] = x, step
    argument = Series(terms)
    return argument.lift(function(argument)).terms[: order + 1]


def by_fitting(function: Callable[[Floats], Floats], x: Floats, step: Floats, order: int) -> Floats:
    """Return the coefficients of function(x + step e) in e, from a fit within `step` of x."""
    if order > MAX_FITTED_ORDER:
        raise ValueError(
            f"derivatives past order {MAX_FITTED_ORDER} need a function that is written with "
            "NumPy's arithmetic and elementary functions, or their closed form"
        )
    share = np.full(len(x), 0.25)
    for _ in range(3):  # narrow down to where the function changes by less than half
        values = function((x + share * step * _NODES[:, None]).ravel()).reshape(len(_NODES), -1)
        terms = np.einsum("kj,ji->ki", _TO_POWERS[: max(order, 1) + 1], values - values[6])
        terms[0] = values[6]
        terms /= share ** np.arange(len(terms))[:, None]
        share = np.fmin(share, np.maximum(np.abs(0.25 * terms[0] / terms[1]), share / 1000))
    result: Floats = terms[: order + 1]
    return result
