"""Applying a copula's hooks to many rows, in chunks and on threads."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import row_chunks, run
from fastcopula.copulas.core.contract import AnyCopula

Result = TypeVar("Result")


def chunks_by_cost(n: int, dim: int, cost: float) -> list[slice]:
    """Split n rows of `dim` values into chunks that each take about the same short time."""
    if cost > 4:
        step = int(np.clip((1 << 20) / (cost * dim), 1, 1 << 13))
    elif dim > 1 << 17:  # a whole block would hold up Ctrl-C
        step = 16
    else:
        return row_chunks(n, dim, values=int((1 << 16) / cost))
    return [slice(first, min(first + step, n)) for first in range(0, n, step)]


def run_in_chunks(
    copula: AnyCopula, task: Callable[[slice], Result], n: int, cost: float | None = None
) -> list[Result]:
    """Apply `task` to each chunk of n rows. The cost is by default that of the density."""
    chunks = copula._chunks(n, copula._row_cost if cost is None else cost)
    return run(task, chunks, work=np.inf if len(chunks) > 1 and not copula._calls_python else 0)


def map_rows(
    copula: AnyCopula,
    function: Callable[..., Floats],
    *arrays: Floats,
    width: int | None = None,
    cost: float | None = None,
) -> Floats:
    """Collect the function's one value, or `width` values, for each row of the arrays."""
    n = len(arrays[0])
    out = np.empty(n if width is None else (n, width))

    def fill(rows: slice) -> None:
        out[rows] = function(*(array[rows] for array in arrays))

    run_in_chunks(copula, fill, n, cost)
    return out
