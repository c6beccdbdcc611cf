"""Allocating outputs that may be too large."""

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fastcopula._runtime import cgroups
from fastcopula._runtime.checks import Floats

_SMALL = 1 << 25  # bytes; Python with NumPy needs more, so every limit is above this


def allocate(shape: tuple[int, ...], what: str, cure: str, dtype: Any = float) -> Floats:
    """An empty array, or an immediate error if it cannot fit in this machine or container.

    An operating system that overcommits would grant the array and kill the process later.
    """
    size = np.dtype(dtype).itemsize * math.prod(shape)
    if size < _SMALL:
        return np.empty(shape, dtype)
    message = f"{what} of shape {shape} needs {_amount(size)}"
    if size > (limit := memory_limit()):
        raise MemoryError(f"{message}, over the memory limit of {_amount(limit)}; {cure}")
    try:
        return np.empty(shape, dtype)
    except MemoryError:
        raise MemoryError(f"{message}, over this process's memory limit; {cure}") from None


def _amount(size: int) -> str:
    return f"{size / 2**30:,.1f} GiB" if size >= 2**30 else f"{size / 2**20:,.0f} MiB"


def memory_limit(root: Path = Path("/")) -> int:
    """The bytes of physical memory, or fewer in a container. Its limit may change at any time."""
    return min([_physical_memory(), *_container_limits(root)])


def _container_limits(root: Path) -> Iterator[int]:
    for folder in cgroups.folders("memory", root):
        texts = [cgroups.read(folder / name) for name in ("memory.max", "memory.limit_in_bytes")]
        if texts[1]:  # version 1 also tells the limit of the ancestors that a container hides
            statistics = cgroups.read(folder / "memory.stat")
            texts += re.findall(r"hierarchical_memory_limit (\d+)", statistics)
        yield from (int(text) for text in texts if text.strip().isdecimal())


def _physical_memory() -> int:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, OSError, ValueError):  # Windows, which does not overcommit
        return 2**62
