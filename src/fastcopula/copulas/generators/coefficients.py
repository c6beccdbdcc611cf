"""Coefficients of generators' derivatives.

The textbook formulas are alternating sums of Stirling numbers, which cancel hopelessly in high
dimensions. These recurrences add only non-negative terms, and do so in logs.
"""

import math
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

import numpy as np

from fastcopula._runtime.checks import Floats

MAX_ORDER = 10_000

Rule = Callable[[int, Any], Any]


def log_triangle(log_first: float, *, keep: Rule, lift: Rule) -> Iterator[Floats]:
    """For k = 1, 2, ..., the logs of c[k, 1], ..., c[k, k], given log c[1, 1] and the recurrence

    c[k + 1, j] = keep(k, j) c[k, j] + lift(k, j - 1) c[k, j - 1].
    """
    yield np.array([log_first])
    # A pair needs no more than the second row, and a fit builds many pairs, so it avoids NumPy.
    logs = np.array([log_first + math.log(keep(1, 1.0)), log_first + math.log(lift(1, 1.0))])
    for k in count(2):
        yield logs
        j, row = np.arange(1.0, k + 1), np.full(k + 1, -np.inf)
        row[:k] = logs + np.log(keep(k, j))
        row[1:] = np.logaddexp(row[1:], logs + np.log(lift(k, j)))
        logs = row


def log_eulerian() -> Iterator[Floats]:
    """Logs of the Eulerian numbers for n = 1, 2, ...: Li_-n(z) = z A_n(z) / (1 - z)^(n + 1)."""
    return log_triangle(0.0, keep=lambda k, j: j, lift=lambda k, j: k + 1 - j)
