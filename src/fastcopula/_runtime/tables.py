"""Reading users' data: arrays, nested lists, and pandas or Polars frames and series.

Columns keep their own dtypes, so that large integers stay distinct. Neither pandas nor Polars is
imported here: an object can only be theirs if the caller has imported them.
"""

import sys
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastcopula._runtime.checks import Floats, is_real


@dataclass(frozen=True)
class Column:
    """One variable. `label` names it in messages; `mask` marks gaps other than NaN."""

    label: str
    values: NDArray[Any]
    mask: NDArray[np.bool_] | None = None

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
    """Columns of equal length, and the object that they came from."""

    columns: list[Column]
    names: tuple[Hashable, ...] | None = None
    source: Any = None

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.columns[0].values), len(self.columns)

    def to_array(self) -> Floats:
        """All values as an (n, d) array of doubles, or an error if any is missing."""
        array = np.empty(self.shape)
        for j, column in enumerate(self.columns):
            array[:, j] = column.complete()
        return array


def _is(value: object, library: str, kind: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(library), kind, ()))


def is_frame(value: object) -> bool:
    return _is(value, "pandas", "DataFrame") or _is(value, "polars", "DataFrame")


def is_series(value: object) -> bool:
    return _is(value, "pandas", "Series") or _is(value, "polars", "Series")


def from_series(value: Any) -> Any:
    """A pandas Series as a dict if it has labels, and else as a list. Other things stay."""
    if not _is(value, "pandas", "Series"):
        return value
    return list(value) if list(value.index) == list(range(len(value))) else dict(value.items())


def as_array(data: Any, name: str) -> NDArray[Any]:
    """An array of any dtype, with its mask if it has one. Text does not infect its neighbours."""
    try:
        array = data if isinstance(data, np.ma.MaskedArray) else np.asarray(data)
    except ValueError as error:
        raise ValueError(f"{name} must be rectangular, but its rows differ in length") from error
    if array.dtype.kind in "US" and isinstance(data, list | tuple):
        return np.array(data, dtype=object)
    if array.dtype == object and array.ndim == 0:
        raise TypeError(f"{name} must be an array, a list or a frame, not {type(data).__name__}")
    return array


def read_table(data: Any, name: str) -> Table:
    """Read (n, d) data."""
    if is_frame(data):
        names = tuple(data.columns)
        series = [s for _, s in data.items()] if _is(data, "pandas", "DataFrame") else list(data)
        columns = [
            read_column(s, f"column {key!r} of {name}")
            for key, s in zip(names, series, strict=True)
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
    return Table(columns, names, data)


def read_pair(x: Any, y: Any) -> Table:
    """Read two variables, matched by position."""
    first, second = (
        read_column(v, f"{name} (column {v.name!r})" if is_series(v) and v.name else name)
        for name, v in (("x", x), ("y", y))
    )
    if len(first.values) != len(second.values):
        raise ValueError(
            f"x and y must have the same length, not {len(first.values)} and {len(second.values)}"
        )
    return Table([first, second])


def read_column(data: Any, label: str) -> Column:
    """Read one numeric variable."""
    mask = None
    if _is(data, "pandas", "Series") and not isinstance(data.dtype, np.dtype):
        if data.dtype.kind in "biuf":
            mask = data.isna().to_numpy()
            data = data.to_numpy(getattr(data.dtype, "numpy_dtype", float), na_value=0)
    elif _is(data, "polars", "Series") and data.dtype.is_integer() and data.null_count():
        mask = data.is_null().to_numpy()
        data = data.fill_null(0)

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


def _from_objects(values: NDArray[Any], label: str) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    not_available = getattr(sys.modules.get("pandas"), "NA", None)
    gaps = np.array([v is None or v is not_available for v in values], dtype=bool)
    numbers = np.where(gaps, 0, values).tolist()
    for row, value in enumerate(numbers):
        if not is_real(value):
            raise TypeError(
                f"{label} is not numeric: row {row} holds {value!r}; convert it or leave it out"
            )
    converted = np.array(numbers)
    return converted.astype(float) if converted.dtype == object else converted, gaps


def with_labels_of(source: Any, values: Floats, *, by_column: bool = False) -> Any:
    """Dress `values` as the kind of table that `source` is.

    Their rows are the source's rows, or its columns if `by_column` is set.
    """
    if _is(source, "pandas", "DataFrame"):
        index = source.columns if by_column else source.index
        return sys.modules["pandas"].DataFrame(values, index, source.columns, copy=False)
    if _is(source, "pandas", "Series"):
        return sys.modules["pandas"].Series(values, source.index, name=source.name, copy=False)
    if _is(source, "polars", "DataFrame"):
        return sys.modules["polars"].DataFrame(values, schema=source.columns, orient="row")
    if _is(source, "polars", "Series"):
        return sys.modules["polars"].Series(source.name, values)
    return values
