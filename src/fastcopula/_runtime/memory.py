"""Allocating outputs that may be too large."""

import math
import os
from typing import Any

import numpy as np

from fastcopula._runtime.checks import Floats


def allocate(shape: tuple[int, ...], what: str, cure: str, dtype: Any = float) -> Floats:
    """An empty array, or an immediate error if it cannot fit in this machine's memory.

    An operating system that overcommits would grant the array and kill the process later.
    """
    size = np.dtype(dtype).itemsize * math.prod(shape)
    if size < 1 << 28:
        return np.empty(shape, dtype)
    message = f"{what} of shape {shape} needs {size / 2**30:,.1f} GiB"
    memory = _physical_memory()
    if size > memory:
        raise MemoryError(f"{message}, over the memory limit of {memory / 2**30:,.1f} GiB; {cure}")
    try:
        return np.empty(shape, dtype)
    except MemoryError:
        raise MemoryError(f"{message}, over this process's memory limit; {cure}") from None


def _physical_memory() -> int:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, OSError, ValueError):  # Windows, which does not overcommit
        return 2**62
