"""The log-likelihood of pairs of variables, with repeated rows counted once."""

import math
from functools import singledispatch

import numpy as np

from fastcopula._numerics.quadrature import Rows
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import row_chunks, run
from fastcopula.copulas.archimedean import trees
from fastcopula.copulas.archimedean.nested import NestedArchimedean
from fastcopula.copulas.constructions.pair_copula import PairCopula
from fastcopula.copulas.constructions.reflection import unreflected
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.parametric import Parametric
from fastcopula.copulas.elliptical.gaussian_t import NormalMixture
from fastcopula.copulas.intervals.cells import ALONE, MISSING, Cells
from fastcopula.copulas.intervals.pair import PairTerms

_MOST_ROWS = 2_000_000  # distinct rows of all the chosen pairs
_MOST_PAIRS = 1000


class StackedPairs:
    """The distinct rows of some pairs of variables, one pair after another, for one pair copula.

    Attributes
    ----------
    weights : array
        The whole weight of each distinct row.
    """

    def __init__(self, cells: Cells, weights: Floats | None, pairs: Rows) -> None:
        self._cells, self._pairs, stacked = cells, pairs, cells
        self._is_plain = cells.dim == 2 and (cells.codes is None or not cells.code_counts.all())
        if self._is_plain:  # no row repeats
            self.weights = np.ones(cells.n) if weights is None else np.ascontiguousarray(weights)
            self._ends = np.array([cells.n])
        else:
            firsts, self.weights, self._ends = _merge(cells, weights, pairs, None)
            columns = pairs.repeat(np.diff(self._ends, prepend=0), axis=0)
            places = firsts[:, None] * cells.dim + columns
            stacked = Cells(cells.lower.ravel()[places], cells.upper.ravel()[places])
        is_table = 4 * stacked.n < cells.n * len(pairs)
        self._parts = [
            PairTerms(stacked.take(rows), share_corners=is_table)
            for rows in row_chunks(stacked.n, 4)
        ]

    def logs(self, pair: Copula) -> Floats:
        """Return the log-likelihood of each distinct row. The pair must not be a reflection."""
        formulas = PairCopula(pair)
        if len(self._parts) == 1:
            return self._parts[0](formulas)
        work = 0 if pair._calls_python else math.inf
        return np.concatenate([[], *run(lambda part: part(formulas), self._parts, work=work)])

    def total(self, pair: Copula) -> float:
        return kernels.intervals.weighted_sum(self.logs(pair), self.weights)

    def totals(self, pair: Copula) -> Floats:
        """Return the log-likelihood of each pair of variables."""
        sums, starts = np.zeros(len(self._ends)), np.append(0, self._ends[:-1])
        has_rows = starts < self._ends
        sums[has_rows] = np.add.reduceat(self.logs(pair) * self.weights, starts[has_rows])
        return sums

    def terms(self, pair: Copula) -> Floats:
        """Return each of the data's rows' log-likelihood, summed over the pairs of variables."""
        logs, places = self.logs(pair), np.empty(self._cells.n, np.intp)
        if self._is_plain:
            return logs
        total = np.zeros(self._cells.n)
        for k, own in enumerate(np.split(logs, self._ends[:-1])):
            _merge(self._cells, None, self._pairs[k : k + 1], places)
            total += np.append(own, 0.0)[places]
        return total


def _merge(
    cells: Cells, weights: Floats | None, pairs: Rows, places: Rows | None
) -> tuple[Rows, Floats, Rows]:
    """Return a row for each distinct one of each pair, its weight, and where each pair ends."""
    if cells.codes is None:
        codes = np.where(cells.is_missing.T, MISSING, ALONE).astype(np.int32, order="C")
        counts, most = np.zeros(cells.dim, np.intp), cells.n * len(pairs)
    else:
        codes, counts, most = cells.codes, cells.code_counts, int(row_counts(cells, pairs).sum())
    table = np.empty(min(_table_size(cells), int(counts.max()) ** 2), np.intp)
    firsts, totals, ends = np.empty(most, np.intp), np.empty(most), np.empty(len(pairs), np.intp)
    kernels.intervals.merge_rows(codes, counts, pairs, weights, table, firsts, totals, ends, places)
    return firsts[: ends[-1]], totals[: ends[-1]], ends


def _table_size(cells: Cells) -> int:
    return max(4 * cells.n, 4096)


def row_counts(cells: Cells, pairs: Rows) -> Rows:
    """Return for each pair a bound on the number of its distinct rows."""
    if cells.codes is None:
        return np.full(len(pairs), cells.n)
    combinations = cells.code_counts[pairs].prod(axis=1)
    most = np.minimum(combinations + cells.lone_counts[pairs].sum(axis=1), cells.n)
    return np.where(combinations <= _table_size(cells), most, cells.n)


def all_pairs(dim: int) -> Rows:
    return np.column_stack(np.triu_indices(dim, 1))


def chosen_pairs(cells: Cells) -> Rows:
    """Return all pairs if they are affordable, and otherwise equally many for each variable."""
    dim, first = cells.dim, np.arange(cells.dim)
    rows = row_counts(cells, np.column_stack([first, np.roll(first, 1)])).mean()
    most = min(_MOST_ROWS / rows, _MOST_PAIRS)
    if dim <= 4 or math.comb(dim, 2) <= most:
        return all_pairs(dim)
    # Partners are spread over all distances, since neighbouring columns are often alike.
    count, farthest = max(int(most / dim), 1), (dim - 1) // 2
    if count == 1:
        steps = (1 + first * 7919 % farthest)[None]
    else:
        steps = np.unique(np.linspace(1, farthest, count).round().astype(np.intp))[:, None]
    partners = (first + steps) % dim
    pairs = np.column_stack([np.broadcast_to(first, partners.shape).ravel(), partners.ravel()])
    return np.sort(pairs, axis=1)


class PairwiseLikelihood:
    """The sum of the log-likelihoods of pairs of variables. For two variables it is the exact one.

    `scales` says how many pairs each of `pairs` stands for; by default, all stand for equally many.
    Pairs that have the same copula must have the same scale.
    """

    def __init__(
        self, cells: Cells, weights: Floats | None, pairs: Rows, scales: Floats | None = None
    ) -> None:
        self._cells, self._weights, self.pairs = cells, weights, pairs
        even = np.full(len(pairs), math.comb(cells.dim, 2) / len(pairs))
        self.scales = even if scales is None else scales
        self._stacks: dict[object, list[tuple[int, StackedPairs]]] = {}

    def _parts(self, copula: Copula) -> list[tuple[float, StackedPairs, Copula]]:
        """Return each group of pairs that share a copula, with its scale and that copula."""
        copula, flipped = unreflected(copula)
        labels = np.zeros(1, np.intp) if copula.dim == 2 else pair_labels(copula, self.pairs)
        if (key := (labels.tobytes(), flipped)) not in self._stacks:
            cells = self._cells.reflected(flipped)
            groups = (np.flatnonzero(labels == label) for label in np.unique(labels))
            self._stacks[key] = [
                (group[0], StackedPairs(cells, self._weights, self.pairs[group]))
                for group in groups
            ]
        return [
            (self.scales[k], stack, copula._select(self.pairs[k].tolist())._simplified)
            for k, stack in self._stacks[key]
        ]

    def total(self, copula: Copula) -> float:
        return math.fsum(scale * stack.total(pair) for scale, stack, pair in self._parts(copula))

    def terms(self, copula: Copula) -> Floats:
        parts = (scale * stack.terms(pair) for scale, stack, pair in self._parts(copula))
        return sum(parts, np.zeros(self._cells.n))


@singledispatch
def pair_labels(copula: Copula, pairs: Rows) -> Rows:
    """Return a number for each pair of variables. Pairs with the same one have the same copula."""
    return np.arange(len(pairs))


@pair_labels.register
def _all_alike(copula: Parametric, pairs: Rows) -> Rows:
    return np.zeros(len(pairs), np.intp)


@pair_labels.register
def _by_correlation(copula: NormalMixture, pairs: Rows) -> Rows:
    return np.arange(len(pairs)) * (not isinstance(copula._arguments()["corr"], float))


@pair_labels.register
def _by_lowest_node(copula: NestedArchimedean, pairs: Rows) -> Rows:
    nodes = np.zeros((copula.dim, copula.dim), np.intp)
    for k, node in enumerate(trees.nodes(copula.tree)):  # parents come first
        leaves = list(trees.leaves(node))
        nodes[np.ix_(leaves, leaves)] = k
    labels: Rows = nodes[pairs[:, 0], pairs[:, 1]]
    return labels
