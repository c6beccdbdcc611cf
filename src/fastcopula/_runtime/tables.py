"""Reading users' data: arrays, nested lists, frames and series.

Columns keep their own dtypes, so that large integers stay distinct.
"""

import sys
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastcopula._runtime.categories import ordered_codes
from fastcopula._runtime.checks import Floats, is_real
from fastcopula._runtime.frames import (
    columns_of_frame,
    in_memory,
    is_frame,
    is_of,
    is_series,
    row_labels,
    together,
    variable_labels,
)
from fastcopula._runtime.labels import check_row_order


@dataclass(frozen=True)
class Column:
    """One variable. `label` names it in messages; `mask` marks gaps other than NaN.

    `is_coded` says that the values number ordered categories, and measure nothing.
    """

    label: str
    values: NDArray[Any]
    mask: NDArray[np.bool_] | None = None
    is_coded: bool = False

    def take(self, rows: Any, note: str = "") -> "Column":
        mask = None if self.mask is None else self.mask[rows]
        return Column(self.label + note, self.values[rows], mask, self.is_coded)

    def with_gaps(self) -> tuple[NDArray[Any], NDArray[np.bool_] | None]:
        """The values, contiguous, and where they are missing (None if nowhere)."""
        values = np.ascontiguousarray(self.values)
        gaps = self.mask
        if values.dtype.kind == "f":
            gaps = np.isnan(values) if gaps is None else gaps | np.isnan(values)
        return values, gaps if gaps is not None and gaps.any() else None

    def complete(self, cure: str = "drop or fill those rows") -> NDArray[Any]:
        """The values, contiguous, or an error if any is missing."""
        values, gaps = self.with_gaps()
        if gaps is not None:
            raise ValueError(
                f"{self.label} has {gaps.sum():,} missing (NaN) value(s), "
                f"the first in row {gaps.argmax():,}; {cure}"
            )
        return values


@dataclass(frozen=True)
class Table:
    """Columns of equal length, with their names and the index of their rows if they had any."""

    columns: list[Column]
    names: tuple[Hashable, ...] | None = None
    index: Any = None

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.columns[0].values), len(self.columns)

    def to_array(self) -> Floats:
        """All values as an (n, d) array of doubles, or an error if any is missing."""
        array = np.empty(self.shape)
        for j, column in enumerate(self.columns):
            array[:, j] = column.complete()
        return array


def as_array(data: Any, name: str) -> NDArray[Any]:
    """An array of any dtype, with its mask if it has one. Text does not infect its neighbours."""
    try:
        array = data if isinstance(data, np.ma.MaskedArray) else _stack(data)
    except ValueError as error:
        raise ValueError(f"{name} must be rectangular, but its rows differ in length") from error
    if array.dtype.kind in "US" and isinstance(data, list | tuple):
        return np.array(data, dtype=object)
    if array.dtype == object and array.ndim == 0:
        raise TypeError(f"{name} must be an array, a list or a frame, not {type(data).__name__}")
    return array


def _stack(data: Any) -> NDArray[Any]:
    """Return the data as an array. NumPy alone would drop the masks of a list's items."""
    kinds = set(map(type, data)) - {float, list} if isinstance(data, (list, tuple)) else ()
    if not kinds or not any(issubclass(kind, np.ma.MaskedArray) for kind in kinds):
        return np.asarray(data)
    masks = [np.ma.getmaskarray(item) for item in data]
    return np.ma.array([np.ma.getdata(item) for item in data], mask=masks)


def read_table(data: Any, name: str) -> Table:
    """Read (n, d) data."""
    if is_frame(data := in_memory(data)):
        names, series = variable_labels(data), columns_of_frame(data)
        columns = [
            read_column(s, f"column {key!r} of {name}")
            for key, s in zip(names or (), series, strict=True)
        ]
    else:
        names, array = None, as_array(data, name)
        if array.ndim != 2:
            raise ValueError(
                f"{name} must have shape (rows, variables), but has shape {array.shape}"
            )
        columns = [read_column(c, f"column {j} of {name}") for j, c in enumerate(array.T)]
    if not columns:
        raise ValueError(f"{name} has no columns")
    return Table(columns, names, row_labels(data))


def read_pair(x: Any, y: Any) -> Table:
    """Read two variables, matched by position."""
    x, y = together(x, y)
    first, second = (
        read_column(v, f"{name} (column {v.name!r})" if is_series(v) and v.name else name)
        for name, v in (("x", x), ("y", y))
    )
    if len(first.values) != len(second.values):
        raise ValueError(
            f"x and y must have the same length, not {len(first.values)} and {len(second.values)}"
        )
    check_row_order(row_labels(x), row_labels(y), "x and y")
    return Table([first, second], None, row_labels(y if row_labels(x) is None else x))


def read_column(data: Any, label: str) -> Column:
    """Read one numeric variable. Ordered categories are numbered 0, 1, ... in their order."""
    data, mask = in_memory(data), None
    if (codes := ordered_codes(data)) is not None:
        return Column(label, codes, codes < 0, is_coded=True)
    if is_of(data, "pandas", "Series") and not isinstance(data.dtype, np.dtype):
        if data.dtype.kind in "biuf":
            mask = data.isna().to_numpy()
            dtype = np.dtype(getattr(data.dtype, "numpy_dtype", float))
            data = data.to_numpy(dtype, na_value=dtype.type(0).item())
    elif is_of(data, "polars", "Series") and data.dtype.is_integer() and data.null_count():
        mask = data.is_null().to_numpy()
        data = data.fill_null(0)
    elif is_of(data, "pyarrow", "Array", "ChunkedArray") and _holds_integers(data):
        mask, data = np.asarray(data.is_null()), data.fill_null(0)

    values = as_array(data, label)
    if values.ndim != 1:
        raise ValueError(f"{label} must be one-dimensional, but has shape {values.shape}")
    if isinstance(values, np.ma.MaskedArray):
        values, mask = np.asarray(values.filled(0)), np.ma.getmaskarray(values)
    if values.dtype == object:
        values, gaps = _from_objects(values, label)
        mask = gaps if mask is None else mask | gaps
    if values.dtype.kind not in "biuf":
        raise TypeError(
            f"{label} is not numeric: its dtype is {values.dtype}; convert it or leave it out"
        )
    return Column(label, values, mask)


def _holds_integers(arrow_array: Any) -> bool:
    return bool(sys.modules["pyarrow"].types.is_integer(arrow_array.type))


def _from_objects(values: NDArray[Any], label: str) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    not_available = getattr(sys.modules.get("pandas"), "NA", None)
    gaps = np.array(
        [v is None or v is not_available or v is np.ma.masked for v in values], dtype=bool
    )
    numbers = np.where(gaps, 0, values).tolist()
    for row, value in enumerate(numbers):
        if not is_real(value):
            raise TypeError(
                f"{label} is not numeric: row {row} holds {value!r}; convert it or leave it out"
                + (", or make it an ordered categorical" if isinstance(value, str) else "")
            )
    converted = np.array(numbers)
    return converted.astype(float) if converted.dtype == object else converted, gaps
