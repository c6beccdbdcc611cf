"""Reading data as partitions, each of which holds some rows of all the columns.

A shuffle, as in a merge, may order the rows differently each time that it is computed. Dask
optimises each selection of columns into a computation of its own, so columns that must stay aligned
are taken from the same computed partitions.
"""

import re
import sys
from importlib import import_module
from typing import Any

import numpy as np

from fastcopula._runtime.frames import is_frame
from fastcopula.dask._tasks import dask

# How Dask names the tasks of a shuffle on disk or between workers, and the operations that use one.
_SHUFFLE_TASK = re.compile(r"(?:diskshuffle|shuffle-barrier)-\w+$")
_SHUFFLE_STEP = re.compile("Merge|Join|Shuffle|GroupBy|DropDuplicates")


def as_lazy(data: Any) -> Any:
    """A Dask frame, series or array; or None for data in memory."""
    if is_frame(data) or not hasattr(data, "ndim"):
        return None
    if dask.is_dask_collection(data):
        return data if hasattr(data, "to_dask_array") else dask.array.asarray(data)
    is_stored = isinstance(getattr(data, "chunks", None), tuple)  # as with Zarr and HDF5
    return dask.array.asarray(data) if is_stored else None


def partitions(data: Any, *, optimise: bool = True) -> list[Any]:
    """The delayed partitions of a Dask frame, series or array.

    Two collections that are not optimised share the tasks that they both derive from.
    """
    if isinstance(data, dask.array.Array):
        whole_rows = data.rechunk({1: -1}) if data.ndim == 2 else data
        return list(whole_rows.to_delayed(optimize_graph=optimise).ravel())
    # In older releases of Dask, `to_delayed` always optimises, and turns objects into strings.
    frame = data.optimize() if optimise and hasattr(data, "expr") else data
    keys, layer = frame.__dask_keys__(), frame.__dask_keys__()[0][0]
    graph = dask.highlevelgraph.HighLevelGraph.from_collections(layer, frame.__dask_graph__())
    return [import_module("dask.delayed").Delayed(key, graph, layer=layer) for key in keys]


def shuffles(data: Any, parts: list[Any]) -> set[str]:
    """The names of the shuffles that decide the order of the rows in the partitions of `data`."""
    if data is None or _is_sorted(data):
        return set()
    names = {str(key[0] if isinstance(key, tuple) else key) for key in parts[0].dask}
    return {found[0] for name in names if (found := _SHUFFLE_TASK.search(name))}


def _is_sorted(data: Any) -> bool:
    """Whether it is a frame or series that was sorted after its last shuffle."""
    step = getattr(data, "expr", None)
    while step is not None and not _SHUFFLE_STEP.search(type(step).__name__):
        if type(step).__name__ in ("SetIndex", "SortValues"):
            return True
        step = next(iter(step.dependencies()), None)
    return False


def concatenate(parts: list[Any]) -> Any:
    """The rows of computed partitions, in order."""
    parts = [part for part in parts if len(part)] or parts[:1]  # an empty one may have any dtype
    if hasattr(parts[0], "iloc"):
        return sys.modules["pandas"].concat(parts, ignore_index=True)
    is_masked = any(isinstance(part, np.ma.MaskedArray) for part in parts)
    library: Any = np.ma if is_masked else np
    return library.concatenate(parts)
