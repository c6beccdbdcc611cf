"""The labelled containers of other libraries: pandas, Polars, Arrow, Dask and xarray.

None of them is imported here: an object can only be theirs if the caller has imported them.
"""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastcopula._runtime.by_name import ArrayByName, Names, names_of
from fastcopula._runtime.checks import Floats

_PLAIN = frozenset([np.ndarray, list, tuple, float, int])  # settled at once, for calls on one row


def is_of(value: object, library: str, *kinds: str) -> bool:
    """Return whether the value is an instance of one of these classes of a library."""
    if type(value) in _PLAIN:
        return False
    module = sys.modules.get(library)
    return module is not None and isinstance(value, tuple(getattr(module, k, ()) for k in kinds))


def _is_arrow_table(value: object) -> bool:
    return is_of(value, "pyarrow", "Table", "RecordBatch")


def is_frame(value: object) -> bool:
    """Return whether this is a table in memory whose columns have labels."""
    if type(value) in _PLAIN:
        return False
    is_dataframe = is_of(value, "pandas", "DataFrame") or is_of(value, "polars", "DataFrame")
    return is_dataframe or _is_arrow_table(value)


def is_series(value: object) -> bool:
    return is_of(value, "pandas", "Series") or is_of(value, "polars", "Series")


def in_memory(data: Any) -> Any:
    """Return labelled data of Dask or xarray, or a list of labelled rows, as a pandas object.

    Call it once for an argument: each computation of a Dask frame may put its rows in a new order.
    """
    if type(data) is np.ndarray:
        return data
    if isinstance(data, list | tuple):
        return _stacked(data) if data and is_of(data[0], "pandas", "Series") else data
    return data.compute() if is_lazy(data) else from_xarray(data)


def is_lazy(data: object) -> bool:
    """Return whether this is a Dask frame or series."""
    return is_of(data, "dask.dataframe", "DataFrame", "Series")


def together(*arguments: Any) -> list[Any]:
    """Return arguments whose rows belong together in memory, the lazy from one computation."""
    if sum(map(is_lazy, arguments)) > 1:
        lazy = [argument for argument in arguments if is_lazy(argument)]
        computed = iter(sys.modules["dask"].compute(*lazy, optimize_graph=False))
        return [next(computed) if is_lazy(x) else in_memory(x) for x in arguments]
    return [in_memory(argument) for argument in arguments]


def from_xarray(data: Any) -> Any:
    """Return labelled data of xarray as a pandas object. Other things stay."""
    if is_of(data, "xarray", "Dataset") and len(data.sizes) <= 1:
        return data.reset_coords(drop=True).to_pandas()
    if is_of(data, "xarray", "DataArray") and data.ndim in (1, 2) and data.indexes:
        return data.to_pandas()
    return data


def _stacked(rows: Any) -> Any:
    labels = rows[0].index
    is_alike = labels.is_unique and all(
        is_of(row, "pandas", "Series")
        and len(row) == len(labels)
        and (row.index.equals(labels) or labels.isin(row.index).all())
        for row in rows
    )
    return sys.modules["pandas"].DataFrame(list(rows))[labels] if is_alike else rows


def variable_labels(data: Any) -> Names:
    """Return the labels of a frame's columns, or of the entries of a series or a dict."""
    if type(data) in _PLAIN:
        return None
    if isinstance(data, ArrayByName):
        return names_of(data)
    if _is_arrow_table(data):
        return tuple(data.schema.names)
    if is_frame(data) or is_of(data, "dask.dataframe", "DataFrame"):
        return tuple(data.columns)
    if is_of(data, "pandas", "Series"):
        return tuple(data.index)
    return tuple(data) if isinstance(data, Mapping) else None


def row_labels(data: Any) -> Any:
    """Return the index of a pandas frame or series, or else None."""
    return data.index if is_of(data, "pandas", "DataFrame", "Series") else None


def columns_of_frame(frame: Any) -> list[Any]:
    if is_of(frame, "pandas", "DataFrame"):
        return [column for _, column in frame.items()]
    return list(frame.columns if _is_arrow_table(frame) else frame)


def take_variables(data: Any, places: list[int]) -> Any:
    """Return the columns of a frame, or the entries of a series or a dict, at these places."""
    if _is_arrow_table(data):
        return data.select(places)
    if is_frame(data):
        return data.iloc[:, places] if hasattr(data, "iloc") else data[:, places]
    if isinstance(data, Mapping):
        values = list(data.values())
        return [values[place] for place in places]
    return np.asarray(data)[..., places] if isinstance(data, np.ndarray) else data.iloc[places]


def from_series(value: Any) -> Any:
    """Return a series as a dict if it has labels, and else as a list. Other things stay."""
    if not is_of(value := in_memory(value), "pandas", "Series"):
        return value
    if list(value.index) == list(range(len(value))):
        return list(value)
    if not value.index.is_unique:
        twice = value.index[value.index.duplicated()][0]
        raise ValueError(f"more than one variable is named {twice!r}; rename one")
    return dict(value.items())


def with_labels_of(source: Any, values: Floats, *, by_column: bool = False) -> Any:
    """Dress `values` as the kind of table that `source` is.

    Their rows are the source's rows, or its columns if `by_column` is set.
    """
    if is_of(source, "pandas", "DataFrame"):
        index = source.columns if by_column else source.index
        return sys.modules["pandas"].DataFrame(values, index, source.columns, copy=False)
    if is_of(source, "pandas", "Series"):
        return sys.modules["pandas"].Series(values, source.index, name=source.name, copy=False)
    if is_of(source, "polars", "DataFrame"):
        return sys.modules["polars"].DataFrame(values, schema=source.columns, orient="row")
    if is_of(source, "polars", "Series"):
        return sys.modules["polars"].Series(source.name, values)
    return values
