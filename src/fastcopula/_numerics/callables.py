"""Calling a user's function on arrays, however it was written."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from fastcopula._numerics import taylor
from fastcopula._runtime.checks import Floats


def _one_by_one(function: Callable[..., Any], *columns: Floats) -> Floats:
    def value(*arguments: Any) -> float:
        try:
            return float(function(*arguments))
        except (ArithmeticError, ValueError):  # where NumPy would give NaN, `math` raises
            return np.nan

    return np.array([value(*arguments) for arguments in zip(*columns, strict=True)])


@np.errstate(all="ignore")
def _vectorised(function: Any, name: str, *probe: Floats) -> Callable[..., Floats]:
    """The function itself if it works element by element on arrays, else a loop over it."""
    if not callable(function):
        raise TypeError(f"{name} must be a function, not {function!r}")

    @np.errstate(all="ignore")
    def whole(*columns: Floats) -> Floats:
        return np.asarray(function(*columns), dtype=float).reshape(len(columns[0]))

    @np.errstate(all="ignore")
    def looped(*columns: Floats) -> Floats:
        return _one_by_one(function, *columns)

    try:
        whole(*probe)
    except (TypeError, ValueError, IndexError):
        try:
            looped(*probe)
        except (TypeError, IndexError) as error:
            raise TypeError(f"{name} could not be called: {error}") from error
        return looped
    return whole


def on_rows(function: Any, name: str, probe: Floats) -> Callable[[Floats], Floats]:
    """A function of (n, d) points, from one that takes such an array, a point, or d arguments.

    `probe` holds a few valid points; their number must differ from d.
    """
    count = _required_arguments(function)
    if count != probe.shape[1]:
        try:
            return _vectorised(function, name, probe)
        except TypeError:
            if count:  # otherwise its signature says nothing
                raise
    of_columns = _vectorised(function, name, *probe.T)
    return lambda points: of_columns(*points.T)


def _required_arguments(function: Any) -> int | None:
    if isinstance(function, np.ufunc):
        return function.nin
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    positional = (p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD))
    return sum(p.default is p.empty for p in positional)


class Function:
    """A function of one variable on (0, 1) or beyond, with its derivatives."""

    def __init__(self, function: Any, name: str) -> None:
        probe = np.array([0.25, 0.5, 0.75])
        self._raw, self._values = function, _vectorised(function, name, probe)
        try:
            with np.errstate(all="ignore"):
                taylor.by_series(function, probe, probe, 1)
            self.is_exact = True
        except (TypeError, ValueError, AttributeError):
            self.is_exact = False

    def __call__(self, x: Floats) -> Floats:
        return self._values(x)

    @np.errstate(all="ignore")
    def expand(self, x: Floats, step: Floats, order: int) -> Floats:
        """The coefficients of f(x + step e) in e. The function must be defined within `step`."""
        if self.is_exact:
            return taylor.by_series(self._raw, x, step, order)
        return taylor.by_fitting(self, x, step, order)
