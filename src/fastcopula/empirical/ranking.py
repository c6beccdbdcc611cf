"""Ranking each column once, for all the statistics that need it."""

import math
from dataclasses import dataclass
from itertools import chain
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats, check_choice
from fastcopula._runtime.memory import allocate
from fastcopula._runtime.tables import Column, Table
from fastcopula._runtime.threads import checkpoint, get_threads, run

MAX_ROWS = 2**31 - 1
_KEYS_A_GROUP = 1 << 23


@dataclass(frozen=True)
class Ranking:
    """Ranked variables, one in each row of these arrays."""

    labels: list[str]
    orders: NDArray[np.int32]  # the rows in ascending order, then any whose value is missing
    ranks: NDArray[np.int32]  # how many values are smaller; -1 for a missing value
    sizes: NDArray[np.intp]  # how many values are present
    tied: NDArray[np.bool_]

    @property
    def shape(self) -> tuple[int, int]:
        """(rows, variables), as in the data."""
        return self.ranks.shape[1], self.ranks.shape[0]

    def select(self, variables: list[int]) -> "Ranking":
        arrays: Any = self.orders, self.ranks, self.sizes, self.tied
        return Ranking([self.labels[j] for j in variables], *(a[variables] for a in arrays))

    def take(self, rows: NDArray[np.intp]) -> "Ranking":
        """Return the ranking of some of the rows among themselves."""
        named = zip(self.labels, self.ranks[:, rows], strict=True)
        return rank(Table([Column(label, r, r < 0) for label, r in named]), nan_policy="omit")

    @property
    def has_gaps(self) -> bool:
        return bool((self.sizes < self.shape[0]).any())

    def counts(self, j: int, weights: Floats | None = None) -> NDArray[Any]:
        """Return the number, or the weight, of the rows at each rank of one variable."""
        return np.bincount(self.ranks[j] + 1, weights, self.shape[0] + 1)[1:]

    def beside(self, other: "Ranking") -> "Ranking":
        names = "orders", "ranks", "sizes", "tied"
        arrays = (np.concatenate([getattr(self, name), getattr(other, name)]) for name in names)
        return Ranking(self.labels + other.labels, *arrays)

    def upper_ranks(self) -> NDArray[np.int32]:
        """How many values are smaller or equal."""
        upper = self.ranks + np.int32(1)
        for j in np.flatnonzero(self.tied):
            upper[j] = self.ranks[j] + np.bincount(self.ranks[j])[self.ranks[j]]
        return upper

    def largest_tie(self) -> tuple[str, int]:
        """The label of the variable with the most equal values, and their number."""
        tied = np.flatnonzero(self.tied).tolist()
        sizes = ((self.labels[j], int(self.counts(j).max())) for j in tied)
        return max(sizes, key=lambda item: item[1], default=("", 1))

    def with_ties_of(self, other: "Ranking") -> "Ranking":
        """Return this ranking, tied wherever the other ranking's order statistics are."""
        if not other.tied.any():
            return self
        ranks = np.empty_like(self.ranks)
        np.put_along_axis(ranks, self.orders, np.take_along_axis(other.ranks, other.orders, 1), 1)
        return Ranking(other.labels, self.orders, ranks, self.sizes, other.tied)

    def check_varies(self, weights: Floats | None = None) -> None:
        """Refuse variables that cannot show any dependence."""
        for problem in self.without_variation(weights).values():
            raise ValueError(problem)

    def without_variation(self, weights: Floats | None = None) -> dict[int, str]:
        """Return the variables that cannot show any dependence, each with the reason."""
        found = {}
        for j, label in enumerate(self.labels):
            order = self.orders[j, : self.sizes[j]]
            if weights is not None and not weights.all():
                order = order[weights[order] > 0]
            if len(order) < 2:
                found[j] = f"{label} has {len(order)} usable value(s); at least 2 are needed"
            elif self.ranks[j, order[0]] == self.ranks[j, order[-1]]:
                found[j] = f"{label} is constant, so it has no dependence; leave it out"
        return found


def check_nan_policy(nan_policy: str) -> None:
    check_choice(nan_policy, "nan_policy", ["raise", "omit"])


def check_rows(n: int) -> None:
    if n > MAX_ROWS:
        raise ValueError(f"ranks are limited to {MAX_ROWS:,} rows, but there are {n:,}")


def rank(table: Table, *, nan_policy: str | None = None, work: Floats | None = None) -> Ranking:
    """Rank a table. `nan_policy` is None where the caller offers no such choice.

    `work` is an array of the table's size to overwrite, which spares as much fresh memory.
    """
    n, d = table.shape
    check_rows(n)
    orders, ranks = (
        cast("NDArray[np.int32]", allocate((d, n), "a table of ranks", "use fewer rows", np.int32))
        for _ in range(2)
    )

    def rank_column(j: int) -> tuple[int, bool]:
        column = table.columns[j]
        if nan_policy == "omit":
            values, gaps = column.with_gaps()
        elif nan_policy == "raise":
            values, gaps = column.complete("drop those rows or pass nan_policy='omit'"), None
        else:
            values, gaps = column.complete(), None
        if gaps is None:
            return n, _rank_keys(_keys(values), orders[j], ranks[j])
        rows = np.flatnonzero(~gaps).astype(np.int32)
        return _rank_rows(_keys(values[rows]), rows, orders[j], ranks[j])

    def rank_group(group: range) -> list[tuple[int, bool]]:
        """Doubles are read together; the others are ranked by themselves."""
        plain = [j for j in group if n and _holds_doubles(table.columns[j])]
        if work is None:
            keys = np.empty((len(plain), n), np.uint64)
        else:
            keys = work.view(np.uint64).reshape(d, n)[group.start : group.start + len(plain)]
        words = np.empty(n, np.uint64)
        has_nan = kernels.ranks.float_keys([table.columns[j].values for j in plain], keys)
        found = {}
        for j, row, is_gappy in zip(plain, keys, has_nan, strict=True):
            if not is_gappy:
                found[j] = n, _rank_keys(row, orders[j], ranks[j], words)
            elif nan_policy == "omit":
                rows = np.empty(n, np.int32)
                size = kernels.ranks.drop_nan(row, rows)
                found[j] = _rank_rows(row[:size], rows[:size], orders[j], ranks[j])
        return [found[j] if j in found else rank_column(j) for j in group]

    # Short columns spend their time in Python, where threads only wait for each other.
    groups = _groups(n if work is None else 1, d)
    sizes, tied = zip(*chain(*run(rank_group, groups, work=4 * n)), strict=True)
    labels = [column.label for column in table.columns]
    return Ranking(labels, orders, ranks, np.array(sizes, np.intp), np.array(tied))


def rank_array(values: Floats) -> Ranking:
    """Rank the columns of an array that the library has made itself."""
    return rank(Table([Column(f"column {j}", column) for j, column in enumerate(values.T)]))


def _groups(n: int, d: int) -> list[range]:
    """Neighbouring columns, in as many groups for each thread."""
    size = min(max(_KEYS_A_GROUP // max(n, 1), 1), kernels.ranks.COLUMNS_AT_ONCE)
    threads = get_threads()  # once: another thread may change it, and no group may exceed `size`
    count = min(math.ceil(d / size / threads) * threads, d)
    return [range(d * k // count, d * (k + 1) // count) for k in range(count)]


def _holds_doubles(column: Column) -> bool:
    values = column.values
    return column.mask is None and values.dtype == np.float64 and values.flags.aligned


def _keys(values: NDArray[Any]) -> NDArray[np.uint64]:
    """Unsigned integers in the same order as the values."""
    if values.dtype.itemsize > 8:  # long doubles may differ beyond a double's digits
        values = np.unique(values, return_inverse=True)[1]
    if values.dtype.kind == "i":
        return values.astype(np.int64).view(np.uint64) ^ np.uint64(1 << 63)
    if values.dtype.kind != "f":
        return values.astype(np.uint64)
    keys = np.empty(len(values), np.uint64)
    if len(values):
        kernels.ranks.float_keys([np.require(values, np.float64, "A")], keys[None])
    return keys


def _rank_rows(
    keys: NDArray[np.uint64],
    rows: NDArray[np.int32],
    order: NDArray[np.int32],
    out: NDArray[np.int32],
) -> tuple[int, bool]:
    """Rank a column that has keys for these rows only. Return how many, and whether any tie."""
    tied = _rank_keys(keys, order[: len(rows)], out[: len(rows)])
    kernels.ranks.restore_rows(rows, order, out)
    return len(rows), tied


def _rank_keys(
    keys: NDArray[np.uint64],
    order: NDArray[np.int32],
    out: NDArray[np.int32],
    words: NDArray[np.uint64] | None = None,
) -> bool:
    """Fill in the order and the ranks, and say whether there are ties. `words` is work space."""
    if not len(keys):
        return False
    lowest, words = int(keys.min()), np.empty_like(keys) if words is None else words
    dropped = kernels.ranks.pack(keys, lowest, int(keys.max()), words)
    checkpoint()
    words.view(np.float64).sort()
    checkpoint()
    for start, stop in kernels.ranks.refine(words, keys, lowest, dropped, order):
        words[start:stop].sort()
    return kernels.ranks.unpack(words, order, out)
