"""What a workload is, and the checks and the threads that many share."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

import fastcopula as fc

Call = Callable[[], Any]


def close(ours: Any, theirs: Any) -> None:
    np.testing.assert_allclose(ours, theirs, rtol=1e-7, atol=1e-9)


def within(error: float) -> Callable[[Any, Any], None]:
    return lambda ours, theirs: np.testing.assert_allclose(ours, theirs, rtol=0, atol=error)


def same_law(ours: Any, theirs: Any) -> None:
    """Samples agree in their means, their tau and their joint tails."""

    def summary(u: Any) -> list[float]:
        x, y = np.asarray(u)[:, :: u.shape[1] - 1].T
        return [x.mean(), y.mean(), fc.kendall_tau(x, y), *fc.tail_dependence(x, y, level=0.1)]

    np.testing.assert_allclose(summary(ours), summary(theirs), atol=10 / np.sqrt(len(ours)))


@dataclass(frozen=True)
class Workload:
    """One row of the table. Its targets are speed-ups over the fastest library and the script.

    A rival whose cost is the same for each part of the work may do one part: `library_scale` and
    `script_scale` multiply the times. Two calls of one library differ after a comma in their names.
    """

    name: str
    ours: Call
    libraries: dict[str, Call]
    script: Call | None = None
    target: float | None = None
    script_target: float | None = None
    agree: Callable[[Any, Any], None] = close
    library_scale: float = 1
    script_scale: float = 1


def on_two_threads(function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(function, items))


def by_blocks(function: Callable[[np.ndarray], np.ndarray], rows: np.ndarray) -> np.ndarray:
    """Apply a function of rows to blocks that fit the cache, on two threads."""
    return np.concatenate(on_two_threads(function, np.array_split(rows, rows.size // 30_000 + 1)))
