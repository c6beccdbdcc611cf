"""Factorising a sparse symmetric matrix, in an order that keeps the factor sparse."""

import heapq
from itertools import chain, pairwise
from typing import Any

import numpy as np

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats

MAX_FILL = 10**7
_COLUMNS_AT_ONCE = 64  # to let Ctrl-C through


def minimum_degree_order(matrix: Any) -> list[int]:
    """Always eliminate the variable with the fewest neighbours, the first of them in a tie."""
    links = [set(matrix.indices[a:b].tolist()) for a, b in pairwise(matrix.indptr)]
    waiting = sorted((len(near), j) for j, near in enumerate(links))
    order: list[int] = []
    fill = 0
    while waiting:
        size, j = heapq.heappop(waiting)
        if size != len(links[j]):
            continue
        if size == len(links) - len(order):  # all that is left is one clique
            return order + sorted(links[j])
        near, links[j] = links[j] - {j}, set()
        order.append(j)
        _check_fill(fill := fill + size)
        for other in near:
            links[other] |= near
            links[other].remove(j)
            heapq.heappush(waiting, (len(links[other]), other))
    return order


def _check_fill(entries: int) -> None:
    if entries > MAX_FILL:
        raise ValueError(
            f"the Cholesky factor of a sparse precision matrix is limited to {MAX_FILL:,} entries"
        )


class Elimination:
    """P = L D L', for a CSR matrix with a full diagonal whose variables are taken in `order`."""

    def __init__(self, matrix: Any, order: list[int]) -> None:
        self.order = np.array(order, np.intp)
        permuted = matrix[self.order][:, self.order].tocoo()
        row, column = permuted.row.astype(np.int64), permuted.col.astype(np.int64)
        below, dim = row > column, len(order)
        self.starts, self.rows = _pattern(dim, row[below], column[below])
        self.columns = np.repeat(np.arange(dim), np.diff(self.starts))
        self.values, self.pivots = np.zeros(len(self.rows)), permuted.diagonal().copy()
        places = np.searchsorted(self.columns * dim + self.rows, (column * dim + row)[below])
        self.values[places] = permuted.data[below]

        self._kernel = kernels.sparse.Factorisation(
            self.starts, self.rows, self.values, self.pivots
        )
        self._steps = list(pairwise([*range(0, dim, _COLUMNS_AT_ONCE), dim]))
        for step in self._steps:
            if (failed := self._kernel.eliminate(*step)) >= 0:
                raise ValueError(
                    f"the precision matrix is not positive definite; it fails at variable "
                    f"{order[failed]}"
                )

    def inverse_diagonal(self) -> Floats:
        inverse, diagonal = np.zeros(len(self.values)), np.empty(len(self.order))
        for first, stop in reversed(self._steps):
            self._kernel.invert(first, stop, inverse, diagonal)
        return diagonal[self.order.argsort()]

    def inverse_block(self, variables: list[int]) -> Floats:
        places = self.order.argsort()[variables]
        block = np.empty((len(places), len(places)))
        for row, place in zip(block, places, strict=True):
            x = np.zeros(len(self.order))
            x[place] = 1
            self._kernel.solve(x)
            row[:] = x[places]
        return block


def _pattern(dim: int, rows: Any, columns: Any) -> tuple[Any, Any]:
    """The factor's pattern by columns. Each column hands its rows on to the first of them."""
    pattern: list[Any] = [set() for _ in range(dim)]
    for row, column in zip(rows.tolist(), columns.tolist(), strict=True):
        pattern[column].add(row)
    starts = [0]
    for j in range(dim):
        pattern[j] = sorted(pattern[j])
        if pattern[j]:
            pattern[pattern[j][0]].update(pattern[j][1:])
        starts.append(starts[-1] + len(pattern[j]))
        _check_fill(starts[-1])
    return np.array(starts, np.intp), np.fromiter(chain.from_iterable(pattern), np.intp)
