"""Coefficients of generators' derivatives.

The textbook formulas are alternating sums of Stirling numbers, which cancel hopelessly in high
dimensions. These recurrences add only non-negative terms, and do so in logs.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats

MAX_ORDER = 10_000


class Rule(NamedTuple):
    """The weight constant + rising (j - 1) + falling (k - j) of c[k, j]. No part is negative."""

    constant: float
    rising: float = 0.0
    falling: float = 0.0


def log_triangle(log_first: float, *, keep: Rule, lift: Rule) -> Iterator[Floats]:
    """For k = 1, 2, ..., the logs of c[k, 1], ..., c[k, k], given log c[1, 1] and the recurrence

    c[k + 1, j] = keep(k, j) c[k, j] + lift(k, j - 1) c[k, j - 1].
    """
    logs = np.array([log_first])
    while True:
        yield logs
        before, logs = logs, np.empty(len(logs) + 1)
        kernels.archimedean.next_coefficients(before, *keep, *lift, logs)


def log_eulerian() -> Iterator[Floats]:
    """Logs of the Eulerian numbers for n = 1, 2, ...: Li_-n(z) = z A_n(z) / (1 - z)^(n + 1)."""
    return log_triangle(0.0, keep=Rule(1, rising=1), lift=Rule(1, falling=1))
