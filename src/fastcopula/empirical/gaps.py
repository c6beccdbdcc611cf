"""Statistics of pairs of columns, where each pair has the rows that both columns have."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fastcopula._runtime.arrays import as_weights
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.tables import Table
from fastcopula._runtime.warning import warn
from fastcopula.empirical.ranking import Ranking, check_nan_policy, rank

_WHY = "they share fewer than 2 usable rows, or one is constant on those rows"
_MOST_NAMED = 5


def rank_for_pairs(table: Table, weights: Any, nan_policy: str) -> tuple[Ranking, Floats | None]:
    """Check and rank a user's data. With "omit", a column without variation is let through."""
    check_nan_policy(nan_policy)
    weights = as_weights(weights, table)
    ranking = rank(table, nan_policy=nan_policy)
    if nan_policy == "raise" or table.shape[0] < 2:
        ranking.check_varies(weights)
    return ranking, weights


def checked_pair(value: float, ranking: Ranking, measure: str) -> float:
    """Return the rank correlation of two variables, or refuse them if it is NaN."""
    if np.isnan(value):
        raise ValueError(f"{' and '.join(ranking.labels)} have no {measure}: {_WHY}")
    return float(value)


def report_undefined(matrix: Floats, labels: Sequence[str], constant: Mapping[int, str]) -> None:
    """Warn of a matrix's NaN entries. `constant` says why some columns have nothing else."""
    if constant:
        reasons = [reason.split("; ")[0] for reason in constant.values()]
        more = len(reasons) - _MOST_NAMED
        warn(
            f"the matrix is NaN for {len(reasons):,} column(s): {'; '.join(reasons[:_MOST_NAMED])}"
            + (f"; and {more:,} more" if more > 0 else "")
        )
    is_undefined = np.isnan(matrix)
    is_undefined[list(constant)] = is_undefined[:, list(constant)] = False
    if is_undefined.any():
        i, j = divmod(int(is_undefined.argmax()), len(matrix))
        warn(
            f"the matrix is NaN for {np.count_nonzero(is_undefined) // 2:,} pair(s), such as "
            f"{labels[i]} and {labels[j]}: {_WHY}"
        )


def shared_rows(ranking: Ranking) -> Floats:
    """Return for each pair of variables the number of rows that have both."""
    n, dim = ranking.shape
    counts = np.zeros((dim, dim))
    for first in range(0, n, 1 << 14):
        is_present = (ranking.ranks[:, first : first + (1 << 14)] >= 0).astype(np.float32)
        counts += is_present @ is_present.T
    return counts
