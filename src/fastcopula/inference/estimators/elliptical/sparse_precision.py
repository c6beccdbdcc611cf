"""Fitting a sparse precision matrix, to a given graph or by the graphical lasso."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastcopula._runtime.checks import Floats
from fastcopula._runtime.frames import in_memory
from fastcopula._runtime.labels import names_of_square, places_of, square_in_order
from fastcopula._runtime.variables import as_named_variables
from fastcopula.copulas.elliptical.correlation import Correlation
from fastcopula.copulas.elliptical.nearest_correlation import Repair
from fastcopula.copulas.elliptical.precision import SparsePrecision, edge_count
from fastcopula.inference.core.estimator import Diagnostics
from fastcopula.inference.estimators.elliptical.structures import (
    Coordinates,
    Covariance,
    Structure,
    repaired,
)

_MAX_ITERATIONS = 3000
_TOLERANCE = 1e-8


class Sparse(Structure):
    def __init__(
        self, graph: NDArray[np.bool_] | None, penalty: float | None, repair: Repair
    ) -> None:
        self._graph, self._penalty, self._repair = graph, penalty, repair

    def match(self, target: Floats, n: int, diagnostics: Diagnostics) -> Correlation:
        d, penalty = len(target), self._penalty
        if penalty is None:  # twice the rate at which the largest sampling error shrinks
            penalty = 2 * math.sqrt(math.log(d) / n) if self._graph is None else 0.0
        penalties = np.where(
            np.ones((d, d)) if self._graph is None else self._graph, penalty, np.inf
        )
        np.fill_diagonal(penalties, 0.0)
        precision, converged = _penalised_precision(target, penalties)
        if not converged:
            target = repaired(target, n, self._repair, diagnostics)
            precision, diagnostics.converged = _penalised_precision(target, penalties)
        if not diagnostics.converged:
            precision += np.eye(d) * max(0, 1e-4 - np.linalg.eigvalsh(precision)[0])
        return SparsePrecision(precision)

    def coordinates(self, start: Correlation) -> Coordinates:
        """They are the partial correlations on the start's graph, which then have no penalty."""
        assert isinstance(start, SparsePrecision)
        partial = start.partial_correlations.toarray()
        edges = np.nonzero(np.triu(partial, 1))

        def precision(x: Floats) -> Floats:
            matrix = np.eye(start.dim)
            matrix[edges] = matrix[edges[::-1]] = -x
            return matrix

        def covariance(x: Floats) -> Covariance:
            root = np.linalg.inv(np.linalg.cholesky(precision(x)))
            matrix = root.T @ root
            return matrix, lambda gradient: 2 * (matrix @ gradient @ matrix)[edges]

        return Coordinates(
            partial[edges], None, covariance, lambda x: SparsePrecision(precision(x))
        )

    def count(self, correlation: Correlation) -> int:
        assert isinstance(correlation, SparsePrecision)
        return edge_count(correlation)


def _penalised_precision(target: Floats, penalties: Floats) -> tuple[Floats, bool]:
    """Maximise log det P - tr(target P) - sum(penalties |P|), by alternating directions.

    The method is that of Boyd and others (2011, section 6.5). It takes an indefinite target, for
    which there may be no maximum.
    """
    sparse, dual, weight = np.eye(len(target)), np.zeros_like(target), 1.0
    for iteration in range(_MAX_ITERATIONS):
        sizes, axes = np.linalg.eigh(weight * (sparse - dual) - target)
        root = axes * np.sqrt((sizes + np.sqrt(sizes**2 + 4 * weight)) / (2 * weight))
        definite, previous = root @ root.T, sparse
        dual += 1.6 * definite - 0.6 * previous  # over-relaxed, which saves a third of the steps
        sparse = np.sign(dual) * np.maximum(np.abs(dual) - penalties / weight, 0)
        dual -= sparse
        size = np.abs(definite).max()
        gap, drift = (
            np.abs(definite - sparse).max() / size,
            weight * np.abs(sparse - previous).max(),
        )
        if max(gap, drift) < _TOLERANCE or size > 1e7:
            return sparse, bool(size <= 1e7)
        if iteration % 4 == 0 and not 0.2 * drift < gap < 5 * drift:
            factor = 2 if gap > drift else 0.5
            weight, dual = weight * factor, dual / factor
    return sparse, False


def read_graph(graph: Any, dim: int, names: tuple[Hashable, ...] | None) -> NDArray[np.bool_]:
    """The adjacency matrix of a list of edges, or of a (dim, dim) array, frame or sparse one."""
    matrix = graph.toarray() if hasattr(graph, "toarray") else in_memory(graph)
    if getattr(matrix, "shape", None) == (dim, dim):
        matrix = square_in_order(matrix, "graph")
        linked: NDArray[np.bool_] = np.asarray(matrix) != 0
        if places := places_of(names, names_of_square(matrix), "graph", against="the data"):
            linked = linked[np.ix_(places, places)]
        return linked | linked.T
    if isinstance(graph, str) or not isinstance(graph, Iterable):
        raise TypeError(f"graph must be a list of edges such as [(0, 1), (1, 2)], not {graph!r}")
    linked = np.zeros((dim, dim), bool)
    for edge in graph:
        if isinstance(edge, str) or not isinstance(edge, Iterable) or len(ends := list(edge)) != 2:
            raise ValueError(f"an edge of graph must be a pair of variables, not {edge!r}")
        try:
            i, j = as_named_variables(ends, dim, names)
        except (TypeError, ValueError) as error:
            raise type(error)(f"in the edge {edge!r} of graph, {error}") from None
        linked[i, j] = linked[j, i] = True
    return linked
