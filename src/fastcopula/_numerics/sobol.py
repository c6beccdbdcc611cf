"""Integration over the unit cube by shifted Sobol points. Every call uses the same points."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastcopula._runtime.checks import Floats

Bits: TypeAlias = NDArray[np.uint32]

_SHIFTS = 12
_FIRST, _BATCH, _MOST = 512, 4096, 1 << 22  # points for each shift
_STANDARD_ERRORS = 4.5  # covers 99.9% of a t with 11 degrees of freedom


def engine(dim: int) -> Any:
    from scipy.stats import qmc

    return qmc.Sobol(dim, bits=32, seed=0)


def _draw(source: Any, count: int) -> Bits:
    return np.ascontiguousarray((source.random(count) * 2**32).T, np.uint32)


@lru_cache(maxsize=8)
def _opening(dim: int) -> tuple[list[Bits], Bits]:
    """The batches that most integrals end within, and the shifts."""
    source = engine(dim)
    batches = [_draw(source, size) for size in (_FIRST, _FIRST, 2 * _FIRST, 4 * _FIRST)]
    shifts = np.random.PCG64(0).random_raw(_SHIFTS * dim).astype(np.uint32)
    return batches, shifts.reshape(_SHIFTS, dim)


def _batches(dim: int) -> Iterator[Bits]:
    yield from _opening(dim)[0]
    source = engine(dim)
    source.random(_BATCH)
    while True:
        yield _draw(source, _BATCH)


def weighted_mean(
    add_sums: Callable[[Bits, Bits, Floats], None], dim: int, tolerance: float, most: float = _MOST
) -> tuple[float, float]:
    """A weighted mean over the cube, and its error. The points double until that is small enough.

    add_sums(points, shifts, sums) XORs each row of `shifts` into the (dim, n) points, and adds
    the weighted values and the weights to that row of `sums`.
    """
    shifts, sums, used = _opening(dim)[1], np.zeros((_SHIFTS, 2)), 0
    error = 0.0
    for points in _batches(dim):
        add_sums(points, shifts, sums)
        used += points.shape[1]
        if used.bit_count() == 1:
            means = sums[:, 0] / sums[:, 1]
            # An estimate that falls faster than the points can explain is luck.
            error = max(_STANDARD_ERRORS * means.std(ddof=1) / np.sqrt(_SHIFTS), error / 2.2)
            if error <= tolerance or used >= min(most, _MOST):
                break
    return float(means.mean()), float(error)
