"""From a user's data, with its ties, gaps and flags, to observations."""

from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from fastcopula._numerics import signed
from fastcopula._runtime.arrays import as_weights
from fastcopula._runtime.checks import Floats, check_choice, check_flag
from fastcopula._runtime.frames import in_memory, together
from fastcopula._runtime.tables import Column, Table, read_table
from fastcopula.copulas.intervals.pair import Ends
from fastcopula.empirical.censoring import Flags
from fastcopula.empirical.kendall import tau_matrix
from fastcopula.empirical.ranking import Ranking, check_nan_policy, check_rows, rank
from fastcopula.empirical.scores import scores
from fastcopula.inference.core.intervals import IntervalObservations
from fastcopula.inference.core.observations import Observations
from fastcopula.inference.core.recording import (
    TIES,
    Recording,
    cells_of,
    check_exact_values,
    flags_by_key,
    grouped_columns,
    read_flags,
)

_FEWEST_WITH_ANOTHER = 5  # rows that a column must share with some other


class Records(NamedTuple):
    """A user's checked data, less the rows that have no weight or no value.

    The weights have mean 1, and only the columns with a censored value have flags.
    """

    table: Table
    weights: Floats | None
    flags: dict[int, Flags]
    nan_policy: str | None  # None where the caller offers no such choice


def read_records(
    data: Any, weights: Any = None, nan_policy: str | None = None, censored: Any = None
) -> Records:
    if nan_policy is not None:
        check_nan_policy(nan_policy)
    by_key = flags_by_key(in_memory(censored))
    data, weights, *marks = together(data, weights, *by_key.values())
    table = data if isinstance(data, Table) else read_table(data, "data")
    if table.shape[1] < 2:
        raise ValueError("data has 1 column, but a copula needs at least 2")
    check_rows(table.shape[0])
    flags = read_flags(dict(zip(by_key, marks, strict=True)), table)
    weights, is_kept, note = as_weights(weights, table), np.ones(table.shape[0], bool), ""
    if weights is not None and not weights.all():
        is_kept, note = weights > 0, " (less the rows of weight zero)"
    if nan_policy == "omit":
        is_kept &= ~_is_empty(table)
    if not is_kept.all():
        table = Table([column.take(is_kept, note) for column in table.columns], table.names)
        weights = None if weights is None else weights[is_kept] / weights[is_kept].mean()
        flags = {j: own[is_kept] for j, own in flags.items()}
    return Records(table, weights, {j: own for j, own in flags.items() if own.any()}, nan_policy)


def _is_empty(table: Table) -> Any:
    """Return which rows have no value at all, unless that is all of them."""
    is_empty = np.ones(table.shape[0], bool)
    for column in table.columns:
        if (gaps := column.with_gaps()[1]) is None:
            return np.zeros(table.shape[0], bool)
        is_empty &= gaps
    return is_empty & ~is_empty.all()


def observe(
    data: Any,
    *,
    ranks: bool,
    weights: Any = None,
    ties: str = "average",
    nan_policy: str | None = None,
    censored: Any = None,
) -> Observations:
    """Check and rank a user's data. The arguments are those of `fit`."""
    check_flag(ranks, "ranks")
    records = read_records(data, weights, nan_policy, censored)
    ranking, given = ranked(records), {}
    if not ranks:
        given = {j: (u, u) for j, u in enumerate(map(_as_uniform, records.table.columns))}
    return observe_records(records, ranking, ties, given)


def ranked(records: Records) -> Ranking:
    """Rank the recorded values, and refuse a column that has too little to fit."""
    ranking = rank(records.table, nan_policy=records.nan_policy)
    check_exact_values(ranking, records.flags)
    ranking.check_varies()
    return ranking


def observe_records(
    records: Records,
    ranking: Ranking,
    ties: str,
    given: Mapping[int, Ends],
    *,
    is_fitted: bool = False,
) -> Observations:
    """Return the observations of ranked records.

    `given` has the cells of the columns whose margins are known. An interval among them counts
    only where ties do, and where it is censored; otherwise its column is ranked.
    `is_fitted` says that some of those margins were estimated from the data.
    """
    check_choice(ties, "ties", TIES)
    table, weights, flags, _ = records
    taus = cache(lambda: tau_matrix(ranking, weights=weights))
    recording = Recording(grouped_columns(ranking, flags, ties, taus), flags)
    given = {
        j: (low, high)
        for j, (low, high) in given.items()
        if low is high or recording.is_grouped[j] or j in flags
    }
    is_fitted |= bool(given) and bool(recording.is_grouped.any())
    facts: Any = weights, ranking, not given, np.ones(table.shape[1]), table.names, is_fitted
    if not (recording.is_grouped.any() or flags or ranking.has_gaps):
        is_ranked = len(given) < table.shape[1]
        values = scores(ranking, weights=weights) if is_ranked else np.empty(table.shape)
        for j, (u, _) in given.items():
            values[:, j] = u
        data = Observations(values, *facts)
        vars(data).update({"tau": taus()} if taus.cache_info().currsize else {})
        return data
    cells = cells_of(ranking, recording, weights, given)
    result = IntervalObservations(
        signed.probability(cells.middle()),
        *facts,
        cells=cells,
        recording=recording,
    )
    if ranking.has_gaps:
        _check_overlap(result)
    return result


def _check_overlap(data: IntervalObservations) -> None:
    """Refuse a column that has too few rows in common with every other."""
    best = np.where(data.is_estimable, data.shared, 0).max(axis=1)
    if best.min() < _FEWEST_WITH_ANOTHER:
        j = int(np.lexsort([data.ranking.sizes, best])[0])
        most = int(np.delete(data.shared[j], j).max())
        other = data.ranking.labels[1 - j] if data.dim == 2 else "any other column"
        raise ValueError(
            f"{data.ranking.labels[j]} shares at most {most:,} row(s) with {other}, but a fit "
            f"needs {_FEWEST_WITH_ANOTHER} on which both vary; leave it out"
        )


def _as_uniform(column: Column) -> Floats:
    values, gaps = column.with_gaps()
    u = values.astype(float, copy=False) if gaps is None else np.where(gaps, 0.5, values)
    if (outside := (u <= 0) | (u >= 1)).any():
        raise ValueError(
            f"row {outside.argmax()} of {column.label} is {u[outside.argmax()]}, but with "
            "ranks=False all values must lie strictly inside (0, 1); pass ranks=True for raw data"
        )
    return u
