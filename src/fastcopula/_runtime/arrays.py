"""Checks of array arguments: numbers, weights, and points of the unit cube."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastcopula._runtime.by_name import Names
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.frames import in_memory, is_frame, is_series, row_labels, with_labels_of
from fastcopula._runtime.labels import check_row_order, in_order
from fastcopula._runtime.tables import Table, as_array, read_column, read_table
from fastcopula._runtime.threads import row_chunks, run


def as_floats(data: Any, name: str) -> Floats:
    """A C-contiguous array of doubles, of any shape. It may be the caller's own."""
    if is_frame(data := in_memory(data)):
        return read_table(data, name).to_array()
    if is_series(data):
        data = read_column(data, name).complete()
    array = as_array(data, name)
    if array.dtype.kind not in "biuf" or isinstance(array, np.ma.MaskedArray):
        if array.ndim == 2:
            return read_table(array, name).to_array()
        array = read_column(array.ravel(), name).complete().reshape(array.shape)
    array = np.asarray(array, dtype=np.float64, order="C")
    return array if array.flags.aligned else array.copy()


def check_all(ok: Any, values: Floats, name: str, rule: str) -> None:
    """Raise an error that names the first entry of `values` where `ok` is false."""
    if not np.all(ok):
        index = np.unravel_index(np.argmin(ok), values.shape)
        where = f"[{', '.join(map(str, index))}]" if index else ""
        value = "NaN" if np.isnan(values[index]) else values[index]
        raise ValueError(f"{name}{where} is {value}; {rule}")


def as_finite(data: Any, name: str) -> Floats:
    array = as_floats(data, name)
    check_all(np.isfinite(array), array, name, "it must be finite")
    return array


def as_probabilities(data: Any, name: str) -> Floats:
    array = as_floats(data, name)
    check_all((array >= 0) & (array <= 1), array, name, "it must lie in [0, 1]")
    return array


def as_weights(weights: Any, table: Table) -> Floats | None:
    """Relative weights for a table's rows, scaled to mean 1."""
    if weights is None:
        return None
    weights, n = in_memory(weights), table.shape[0]
    check_row_order(table.index, row_labels(weights), "the data and weights")
    array = as_finite(weights, "weights")
    if array.shape != (n,):
        raise ValueError(f"weights must have one entry for each of {n} rows, not {array.shape}")
    check_all(array >= 0, array, "weights", "it must not be negative")
    if not array.any():
        raise ValueError("weights are all zero")
    scaled: Floats = array / array.max()  # first, so that the mean cannot overflow
    scaled /= scaled.mean()
    return scaled


def scalar_or_array(values: Floats) -> Any:
    return float(values) if values.ndim == 0 else values


@dataclass(frozen=True)
class Points:
    """Checked rows of the unit cube."""

    values: Floats
    single: bool  # the caller gave one point of shape (d,)
    on_edge: bool  # some coordinate is exactly 0 or 1
    places: list[int] | None = None  # each variable's column in the caller's data, if it moved
    index: Any = None  # the caller's labels of the rows

    def shaped(self, results: Floats) -> Any:
        """One result a row, or the only one for a single point."""
        return scalar_or_array(results[0, ...]) if self.single else results

    def laid_out_as(self, source: Any, results: Floats) -> Any:
        """One result for each value, in the order of columns and the kind of the caller's data."""
        if self.places is not None:
            results = results[:, np.argsort(self.places)]
        return with_labels_of(source, self.shaped(results))


def as_rows(x: Any, dim: int, name: str) -> Floats:
    """Rows of `dim` numbers, or one such row."""
    array = as_floats(x, name)
    if array.ndim not in (1, 2) or array.shape[-1] != dim:
        raise ValueError(
            f"{name} must have shape (rows, {dim}) or ({dim},), but has shape {array.shape}"
        )
    return array


def as_rows_with_gaps(x: Any, dim: int, name: str) -> Floats:
    """A copy of such rows, with NaN for each missing value."""
    x = list(x.values()) if isinstance(x, Mapping) else x
    is_table = is_frame(x) or not (is_series(x) or as_array(x, name).ndim == 1)
    columns = read_table(x, name).columns if is_table else [read_column(x, name)]
    array = np.empty((len(columns[0].values), len(columns)))
    for own, column in zip(array.T, columns, strict=True):
        own[:], gaps = column.with_gaps()
        own[gaps if gaps is not None else []] = np.nan
    return as_rows(array if is_table else array[:, 0], dim, name)


def as_points(u: Any, dim: int, name: str = "u", names: Names = None) -> Points:
    """Check points of the unit cube, and match any labels that they have to the names."""
    u, places = in_order(in_memory(u), names, name)
    array = as_rows(u, dim, name)
    low, high = _extent(array.reshape(-1))
    if not (low >= 0 and high <= 1):
        _refuse_outside(array, u, name)
    index = row_labels(u) if array.ndim == 2 else None
    return Points(array.reshape(-1, dim), array.ndim == 1, low == 0 or high == 1, places, index)


def _extent(values: Floats) -> tuple[float, float]:
    """The least and the greatest value; NaN if any is."""
    if len(values) <= 1 << 18:
        return (values.min(), values.max()) if len(values) else (0.5, 0.5)
    chunks = row_chunks(len(values), 1, values=1 << 17)
    ends = np.array(run(lambda part: _extent(values[part]), chunks, work=len(values)))
    return ends.min(), ends.max()


def _refuse_outside(array: Floats, source: Any, name: str) -> None:
    rule = "it must lie in [0, 1] (fc.pseudo_obs turns raw data into such values)"
    inside = (array >= 0) & (array <= 1)
    if is_frame(source):
        row, j = np.argwhere(~inside)[0]
        label = f"row {row} of {read_table(source, name).columns[j].label}"
        raise ValueError(f"{label} is {array[row, j]}; {rule}")
    check_all(inside, array, name, rule)
