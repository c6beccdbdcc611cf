"""Coefficients of generators' derivatives.

The textbook formulas are alternating sums of Stirling numbers, which cancel hopelessly in high
dimensions. These recurrences add only non-negative terms, and do so in logs.
"""

from collections.abc import Callable

import numpy as np

from fastcopula._runtime.checks import Floats

MAX_ORDER = 10_000

Rule = Callable[[int, Floats], Floats]


def log_triangle(row: int, log_first: float, *, keep: Rule, lift: Rule) -> Floats:
    """The logs of c[row, 1], ..., c[row, row], given log c[1, 1] and the recurrence

    c[k + 1, j] = keep(k, j) c[k, j] + lift(k, j - 1) c[k, j - 1].
    """
    if row > MAX_ORDER:
        raise ValueError(f"this family's density is limited to {MAX_ORDER:,} variables")
    logs = np.full(row, -np.inf)
    logs[0] = log_first
    for k in range(1, row):
        j = np.arange(1.0, k + 1)
        lifted = logs[:k] + np.log(lift(k, j))
        logs[:k] += np.log(keep(k, j))
        logs[1 : k + 1] = np.logaddexp(logs[1 : k + 1], lifted)
    return logs


def log_eulerian(n: int) -> Floats:
    """Logs of the Eulerian numbers: Li_-n(z) = z A_n(z) / (1 - z)^(n + 1)."""
    return log_triangle(max(n, 1), 0.0, keep=lambda k, j: j, lift=lambda k, j: k + 1 - j)
