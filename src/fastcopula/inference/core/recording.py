"""How the columns were recorded, and the cells that follow from that."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.frames import columns_of_frame, is_frame, row_labels, variable_labels
from fastcopula._runtime.labels import check_row_order
from fastcopula._runtime.tables import Table, read_column
from fastcopula._runtime.variables import as_named_variables
from fastcopula.copulas.intervals.cells import ALONE, MISSING, Cells, Mask, without_thin
from fastcopula.copulas.intervals.pair import Ends
from fastcopula.empirical.censoring import Counts, Flags, counts_by_flag, masses
from fastcopula.empirical.ranking import Ranking

TIES = ["auto", "interval", "average"]

_HARMFUL_BIAS = 0.25  # standard errors
_CLOSEST = 0.1  # the least 1 - rho^2 that the bias is judged at
_FEWEST_EXACT = 3


@dataclass(frozen=True, eq=False)
class Recording:
    """Which columns' ties are intervals, and which values are censored.

    `flags` holds, by column, 1 for "at least this", -1 for "at most this" and otherwise 0.
    """

    is_grouped: Mask
    flags: Mapping[int, Flags] = field(default_factory=dict)

    def select(self, variables: list[int]) -> "Recording":
        flags = {k: self.flags[j] for k, j in enumerate(variables) if j in self.flags}
        return Recording(self.is_grouped[variables], flags)

    def take(self, rows: Any) -> "Recording":
        return Recording(self.is_grouped, {j: flags[rows] for j, flags in self.flags.items()})

    def counts(self, ranking: Ranking, j: int, weights: Floats | None) -> Counts:
        return counts_by_flag(ranking.ranks[j], self.flags.get(j), weights)


def flags_by_key(censored: Any) -> dict[Any, Any]:
    """Return a user's `censored` as a dict, with its values as they were given."""
    if is_frame(censored):
        return dict(zip(variable_labels(censored) or (), columns_of_frame(censored), strict=True))
    if not isinstance(censored, Mapping | None):
        raise TypeError(
            "censored must be a dict from columns to their flags, such as {0: flags}, "
            f"not {type(censored).__name__}"
        )
    return dict(censored or {})


def read_flags(censored: Mapping[Any, Any], table: Table) -> dict[int, Flags]:
    """Check the flags of each censored column. Those of missing values count as 0."""
    try:
        columns = as_named_variables(censored, table.shape[1], table.names, names_first=True)
    except (TypeError, ValueError) as error:
        raise type(error)(f"in the keys of censored, {error}") from None
    found = {}
    for j, given in zip(columns, censored.values(), strict=True):
        label = f"censored for {table.columns[j].label}"
        check_row_order(table.index, row_labels(given), f"the data and {label}")
        values, gaps = read_column(given, label).with_gaps()
        if len(values) != table.shape[0]:
            raise ValueError(f"{label} has {len(values):,} flags for {table.shape[0]:,} rows")
        is_valid = np.isin(values, (-1, 0, 1)) & (True if gaps is None else ~gaps)
        is_absent = table.columns[j].with_gaps()[1]
        if not (is_fine := is_valid if is_absent is None else is_valid | is_absent).all():
            row = int(is_fine.argmin())
            value = "a missing value" if gaps is not None and gaps[row] else values[row]
            raise ValueError(
                f"{label} holds {value} in row {row:,}; a flag must be 1 or True for 'at least "
                "this', -1 for 'at most this', or 0 or False"
            )
        found[j] = np.where(is_valid if is_absent is None else ~is_absent, values, 0).astype(
            np.int8
        )
    return found


def check_exact_values(ranking: Ranking, flags: Mapping[int, Flags]) -> None:
    """Refuse a column of which censoring leaves too little."""
    for j, own in flags.items():
        if (count := ranking.sizes[j] - np.count_nonzero(own)) < _FEWEST_EXACT:
            raise ValueError(
                f"{ranking.labels[j]} has {count} value(s) that are not censored, but a fit needs "
                f"{_FEWEST_EXACT}; check that 1 marks the censored values, or leave it out"
            )


def grouped_columns(
    ranking: Ranking, flags: Mapping[int, Flags], ties: str, taus: Callable[[], Floats]
) -> Mask:
    """Return the columns whose ties are to be intervals.

    Average ranks lose the variance that normal scores have within ties. A correlation rho then
    moves by about that loss times sqrt(n) / (1 - rho^2) standard errors. "auto" takes intervals
    where that is harmful, or where one tie holds a quarter of the column.
    """
    biases = np.zeros(ranking.shape[1])
    for j in np.flatnonzero(ranking.tied).tolist() if ties != "average" else ():
        sizes, n = ranking.counts(j), int(ranking.sizes[j])
        exact = ranking.counts(j, (flags[j] == 0) * 1.0) if j in flags else sizes
        if len(starts := np.flatnonzero(exact > 1)):
            is_heavy = ties == "interval" or exact.max() >= max(n / 4, 10)
            loss = _variance_within(starts / n, exact[starts] / n) @ (1 - 1 / exact[starts])
            biases[j] = math.inf if is_heavy else loss * math.sqrt(n)
    if ((biases > _CLOSEST * _HARMFUL_BIAS) & (biases <= _HARMFUL_BIAS)).any():
        closest = np.nan_to_num(np.abs(taus()) - np.eye(len(biases))).max(axis=1)
        biases /= np.maximum(np.cos(np.pi / 2 * closest) ** 2, _CLOSEST)
    return biases > _HARMFUL_BIAS


def _variance_within(starts: Floats, shares: Floats) -> Floats:
    """Return what each of these intervals of probability adds to the variance within intervals."""
    z = special.ndtri(np.clip([starts, starts + shares], 1e-300, 1 - 1e-16))
    heights = np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    variances: Floats = shares - np.diff(z * heights, axis=0)[0]
    variances -= np.diff(heights, axis=0)[0] ** 2 / shares
    return variances.clip(0)


def cells_of(
    ranking: Ranking, recording: Recording, weights: Floats | None, given: Mapping[int, Ends]
) -> Cells:
    """Return the cells of ranked data. `given` has the columns whose margins are known.

    Its cells are those of the recorded values, before censoring. A tie that it leaves a point
    becomes the interval of its ranks, if its column is grouped.
    """
    n, dim = ranking.shape
    lower, upper, codes = np.empty((n, dim)), np.empty((n, dim)), np.empty((dim, n), np.int32)
    is_censored = np.zeros((n, dim), bool) if recording.flags else None
    for j, ranks in enumerate(ranking.ranks):
        flags = recording.flags.get(j, np.zeros(n, np.int8))
        low, high = _column(ranking, recording, weights, j, given.get(j))
        low = np.where((ranks < 0) | (flags < 0), ZERO, low)
        high = np.where((ranks < 0) | (flags > 0), ONE, high)
        lower[:, j], upper[:, j] = without_thin(low, high) if (low != high).any() else (low, high)
        if ranking.tied[j]:
            keys = 3 * (ranks.astype(np.intp) + 1) + flags % 3
            is_shared = np.bincount(keys, minlength=3) > 1
            is_shared[:3] = False
            codes[j] = np.where(is_shared, is_shared.cumsum() - 1, ALONE)[keys]
        else:
            codes[j] = ALONE
        codes[j, (low == ZERO) & (high == ONE)] = MISSING
        if is_censored is not None:
            is_censored[:, j] = flags != 0
    return Cells(lower, upper, codes, is_censored)


def _column(
    ranking: Ranking, recording: Recording, weights: Floats | None, j: int, given: Ends | None
) -> Ends:
    """Return the ends of each recorded value. Rank r stands for (r - 1/2, r + 1/2) / (n + 1)."""
    if given is not None and not recording.is_grouped[j]:
        return given
    ranks, flags, size = ranking.ranks[j], recording.flags.get(j), ranking.sizes[j]
    shares = masses(recording.counts(ranking, j, weights))
    through = shares.cumsum()
    middles = (through - (shares - 1) / 2)[ranks] / (size + 1)
    is_exact = np.ones(len(ranks), bool) if flags is None else flags == 0
    is_tie = is_exact & recording.is_grouped[j] & (ranking.counts(j, is_exact * 1.0)[ranks] > 1)
    low, high = (middles, middles) if given is None else given
    is_wide = is_tie | ~is_exact if given is None else is_tie & (low == high)
    if not is_wide.any():
        return low, high
    starts = np.where(through - shares > 1e-9, (through - shares + 0.5) / (size + 1), ZERO)
    stops = np.where(through[-1] - through > 1e-9, (through + 0.5) / (size + 1), ONE)
    return np.where(is_wide, starts[ranks], low), np.where(is_wide, stops[ranks], high)
