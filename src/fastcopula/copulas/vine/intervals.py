"""The recursion of a vine on cells (Panagiotelis, Czado and Joe, 2012).

An interval carries the h-values of both its ends to the next tree. Given an interval, the
h-function is a difference of cdfs over its width. That defines the vine of discrete variables.

A censored or missing value is not one that its variable takes, so nothing is conditioned on it:
the edges that are given its variable leave the row out. Their copulas do not depend on the given
values, so that adds no bias.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._runtime.arrays import check_all
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import row_chunks, run
from fastcopula.copulas.constructions.pair_copula import PairCopula
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.intervals.cells import Cells, Mask, without_thin
from fastcopula.copulas.intervals.pair import Ends, cells_given, pair_terms
from fastcopula.copulas.vine.edge import Edge, link_of


def read_cells(u: Floats, discrete: Sequence[int]) -> Cells:
    """Return the cells of rows that end with the lower ends of their discrete variables."""
    dim = u.shape[1] - len(discrete)
    lower, upper = u[:, :dim].copy(), u[:, :dim]
    lower[:, discrete] = u[:, dim:]
    check_all(lower <= upper, upper, "u", "it must not be below the lower end of its interval")
    return Cells(*without_thin(signed.off_the_edges(lower), signed.off_the_edges(upper)))


def columns_of(cells: Cells) -> list[Ends]:
    return list(zip(cells.lower.T.copy(), cells.upper.T.copy(), strict=True))


def side_by_side(first: Ends, second: Ends) -> Cells:
    return Cells(np.column_stack([first[0], second[0]]), np.column_stack([first[1], second[1]]))


def unknown_cells(cells: Cells) -> Mask:
    """Return, with one row for each variable, which cells nothing may be conditioned on."""
    censored = False if cells.is_censored is None else cells.is_censored
    return np.ascontiguousarray((cells.is_missing | censored).T)


def conditioned(copula: Copula, given: Ends, own: Ends, is_unknown: Mask) -> Ends:
    """Return the cells of a pair's second variable given its first, for the next tree."""
    pair = PairCopula(copula)
    if pair.is_independent:
        return own
    if not is_unknown.any():
        return cells_given(pair, given, own)
    lower, upper, rows = np.full(len(is_unknown), ZERO), np.full(len(is_unknown), ONE), ~is_unknown
    known = (given[0][rows], given[1][rows]), (own[0][rows], own[1][rows])
    lower[rows], upper[rows] = cells_given(pair, *known)
    return lower, upper


def edge_cells(edges: Sequence[Edge], cells: Cells) -> Iterator[tuple[Edge, Cells]]:
    """Yield each edge, tree by tree, with the cells of its two variables given the others."""
    wanted = {(j, link_of(edge).given) for edge in edges for j in (edge.i, edge.j)}
    known = {(j, 0): ends for j, ends in enumerate(columns_of(cells))}
    is_unknown, tree = unknown_cells(cells), 0
    for edge in edges:
        i, j, given = link_of(edge)
        if given.bit_count() > tree:
            tree += 1
            known = {slot: ends for slot, ends in known.items() if slot[1].bit_count() == tree}
        yield edge, side_by_side(known[i, given], known[j, given])
        for a, b in (i, j), (j, i):
            if (b, given | 1 << a) in wanted:
                copula = edge.copula if a == i else edge.copula._simplified._swapped
                found = conditioned(copula, known[a, given], known[b, given], is_unknown[a])
                known[b, given | 1 << a] = found


def vine_terms(edges: Sequence[Edge], cells: Cells) -> Floats:
    """Return each row's log-likelihood under the vine with these edges."""

    def of_rows(rows: slice) -> Floats:
        parts = edge_cells(edges, cells.take(rows))
        terms = (pair_terms(PairCopula(edge.copula), own) for edge, own in parts)
        return sum(terms, np.zeros(rows.stop - rows.start))

    calls_python = any(edge.copula._simplified._calls_python for edge in edges)
    chunks = row_chunks(cells.n, min(cells.dim, 100), values=1 << 17)
    return np.concatenate([[], *run(of_rows, chunks, work=0 if calls_python else math.inf)])
