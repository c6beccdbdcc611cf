"""Spanning trees of greatest weight, in the three shapes that a vine's trees take."""

import itertools

import numpy as np
from numpy.typing import NDArray

from fastcopula._runtime.checks import Floats

_FEW_NODES = 30


def span(shape: str, strengths: Floats, favoured: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """Pairs (a, b) with a < b. The favoured nodes form a tree of their own within the result."""
    if len(strengths) == 2:
        return [(0, 1)]
    weights = strengths + 2.0 * len(strengths) * np.outer(favoured, favoured)
    np.fill_diagonal(weights, 0.0)
    return sorted((min(pair), max(pair)) for pair in _SHAPES[shape](weights))


def _tree(weights: Floats) -> list[tuple[int, int]]:
    """Kruskal's method. SciPy's takes longer to check a small graph than a vine takes to fit it."""
    lengths = np.triu(weights.max() + 1 - weights, 1)
    if len(weights) > _FEW_NODES:
        from scipy.sparse.csgraph import minimum_spanning_tree

        tree = minimum_spanning_tree(lengths).tocoo()
        return list(zip(tree.row.tolist(), tree.col.tolist(), strict=True))
    rows, parts, pairs = lengths.tolist(), list(range(len(weights))), []
    for a, b in sorted(itertools.combinations(parts, 2), key=lambda pair: rows[pair[0]][pair[1]]):
        if (kept := parts[a]) != (joined := parts[b]):
            parts = [kept if part == joined else part for part in parts]
            pairs.append((a, b))
    return pairs


def _star(weights: Floats) -> list[tuple[int, int]]:
    root = int(weights.sum(axis=1).argmax())
    return [(root, other) for other in range(len(weights)) if other != root]


def _path(weights: Floats) -> list[tuple[int, int]]:
    """A travelling salesman's problem: greedy walks from several starts, improved by 2-opt."""
    padded = np.pad(weights, (0, 1))  # a free extra node closes the path into a tour
    starts = np.argsort(weights.sum(axis=1), kind="stable")[:: 1 + len(weights) // 16]
    tours = (_untangled(padded, _greedy_tour(weights, start)) for start in starts.tolist())
    best = max(tours, key=lambda tour: padded[tour, np.roll(tour, 1)].sum())
    return list(itertools.pairwise(best[1:].tolist()))


def _greedy_tour(weights: Floats, start: int) -> NDArray[np.intp]:
    tour, is_free = [len(weights), start], np.arange(len(weights)) != start
    while is_free.any():
        tour.append(int(np.where(is_free, weights[tour[-1]], -1).argmax()))
        is_free[tour[-1]] = False
    return np.array(tour)


def _untangled(weights: Floats, tour: NDArray[np.intp]) -> NDArray[np.intp]:
    """Reverse the stretch that gains the most, until none gains."""
    while True:
        after = np.roll(tour, -1)
        now = weights[tour, after]
        gains = weights[np.ix_(tour, tour)] + weights[np.ix_(after, after)] - now - now[:, None]
        a, b = np.unravel_index(np.triu(gains, 1).argmax(), gains.shape)
        if a >= b or gains[a, b] < 1e-9:
            return tour
        tour[a + 1 : b + 1] = tour[b:a:-1].copy()


_SHAPES = {"regular": _tree, "c": _star, "d": _path}
SHAPES = list(_SHAPES)
