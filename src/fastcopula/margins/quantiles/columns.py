"""The quantile functions of all of a model's variables, applied to a block of rows at once."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.warning import warn
from fastcopula.margins.quantiles.base import Quantiles

_FEW_VALUES = 30  # which are not worth timing
_SLOW_VALUE, _LONG_WAIT = 1e-5, 1.0  # seconds


class BlockQuantiles(ABC):
    """The quantile functions of all variables."""

    _quick_rows = 0  # the most that were found not to take long

    @abstractmethod
    def transform(self, x: Floats) -> None:
        """Replace a contiguous block of signed probabilities by the variables' values."""

    @abstractmethod
    def slow_parts(self, n: int) -> list[tuple[float, str]]:
        """Time what n rows leave to slow Python code. Return each part's seconds and its cause."""

    def warn_if_slow(self, n: int) -> None:
        """Warn if n rows will take long, for want of a table."""
        parts = self.slow_parts(n) if n > self._quick_rows else []
        if (total := sum(seconds for seconds, _ in parts)) <= _LONG_WAIT:
            self._quick_rows = max(self._quick_rows, n)
        else:
            warn(
                f"{max(parts)[1]}, and the quantiles of {n:,} rows will take about "
                f"{_duration(total)}; draw fewer rows, or use another family or an "
                "fc.EmpiricalMargin of one long sample, with tails="
            )


def _duration(seconds: float) -> str:
    for unit, length in ("days", 86_400), ("hours", 3600), ("minutes", 60):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 2):.0f} seconds"


class ColumnQuantiles(BlockQuantiles):
    """Column j is loc[j] + scale[j] times functions[which[j]].

    Parameters
    ----------
    functions : list of Quantiles
    which : (d,) array of int
    placing : (3, d) array
        Each column's loc, scale and parameter.
    """

    def __init__(
        self,
        functions: Sequence[Quantiles],
        which: NDArray[np.intp],
        placing: Floats,
    ) -> None:
        # Columns that are all alike are one long column, which a kernel reads in order.
        if len(functions) == 1 and (placing == placing[:, :1]).all():
            self._repeats, which, placing = len(which), which[:1], placing[:, :1]
        else:
            self._repeats = 1
        self._functions, self._which, self._placing = functions, which, placing
        self._kernel = kernels.margins.Columns([f.kernel for f in functions], which, *placing)
        uncompiled = [k for k, function in enumerate(functions) if function.kernel is None]
        self._uncompiled = [np.flatnonzero(which == k) for k in uncompiled]

    def transform(self, x: Floats) -> None:
        x = x.reshape(-1, len(self._which))
        if missed := self._kernel.transform(x):
            rows, columns = np.divmod(missed, x.shape[1])
            for k in np.unique(self._which[columns]):
                is_own = self._which[columns] == k
                self._in_python(x, rows[is_own], columns[is_own])
        for columns in self._uncompiled:
            self._in_python(x, slice(None), columns)

    def _in_python(self, x: Floats, rows: Any, columns: NDArray[np.intp]) -> None:
        u, j = x[rows, columns], int(columns[0])
        values = _checked(self._functions[self._which[j]], j, u.ravel())
        loc, scale, _ = self._placing[:, columns]
        x[rows, columns] = values.reshape(u.shape) * scale + loc

    def slow_parts(self, n: int) -> list[tuple[float, str]]:
        counts, found = np.bincount(self._which) * (float(n) * self._repeats), []
        for k, function in enumerate(self._functions):
            if (values := counts[k] * function.share_in_python) > _FEW_VALUES:
                j = int((self._which == k).argmax())
                each = seconds_a_value(partial(_at_typical, function, j), values)
                where = "" if function.kernel is None else " in full"
                if each > _SLOW_VALUE:
                    found.append((each * values, f"margins[{j}] cannot be tabulated{where}"))
        return found


def seconds_a_value(function: Callable[[Floats], Any], values: float) -> float:
    """Time a quantile function on enough of so many values to hide the cost of a call."""
    count = 2
    while True:
        call = partial(function, np.linspace(0.1, 0.9, count))
        seconds = _seconds_for(call)
        if seconds > _SLOW_VALUE * count:  # unless a pause of the machine made it look slow
            seconds = min(seconds, _seconds_for(call))
        if seconds > 0.02 or count >= min(values / 16, 500):
            return seconds / count
        count *= 16


def _seconds_for(call: Callable[[], Any]) -> float:
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def _at_typical(function: Quantiles, j: int, u: Floats) -> Floats:
    return _checked(function, j, function.typical_in_python(u))


def _checked(function: Quantiles, j: int, u: Floats) -> Floats:
    """Return the quantiles of column j from Python, or an error that names its margin."""
    label = f"margins[{j}]"
    try:
        x = function.in_python(u)
    except RuntimeError as error:
        error.add_note(
            f"SciPy could not find a quantile of {label}; if its tail is very heavy, use a "
            "continuous family"
        )
        raise
    if np.isnan(x).any():
        raise ValueError(f"{label} gives NaN as a quantile; check its parameters")
    return x
