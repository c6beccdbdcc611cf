"""Finding the tree of a nested copula from Kendall's taus."""

import itertools
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fastcopula._runtime.checks import Floats
from fastcopula.copulas.archimedean import trees
from fastcopula.inference.core.influence import NoFormula, VariablePair, mean_influence
from fastcopula.inference.core.intervals import IntervalObservations
from fastcopula.inference.core.observations import Observations
from fastcopula.inference.estimators.polychoric import correlation_influence, polychoric

# A node stays if its tau passes its parent's by this many standard errors. It is more than a
# single test would ask, since clustering picks the groups that look the most dependent.
_SIGNIFICANCE = 4.0
_MOST_PAIRS = 20


def pairs_of(node: trees.Tree) -> list[VariablePair]:
    """The pairs of variables whose lowest common node this is."""
    groups = [[c] if isinstance(c, int) else list(trees.leaves(c)) for c in node[1]]
    return [pair for a, b in itertools.combinations(groups, 2) for pair in itertools.product(a, b)]


@dataclass(eq=False)
class _Cluster:
    children: list[Any]  # variables and clusters
    pairs: int
    tau: float
    influence: Floats

    def absorb(self, child: "_Cluster") -> None:
        place, share = self.children.index(child), child.pairs / (self.pairs + child.pairs)
        self.children[place : place + 1] = child.children
        self.pairs += child.pairs
        self.tau += share * (child.tau - self.tau)
        self.influence += share * (child.influence - self.influence)

    def tree(self) -> trees.Tree:
        children = [c if isinstance(c, int) else c.tree() for c in self.children]
        children.sort(key=lambda c: c if isinstance(c, int) else min(trees.leaves(c)))
        return self.tau, tuple(children)


def _taus(data: Observations) -> tuple[Floats, Callable[[list[VariablePair]], Floats]]:
    """Return the matrix of taus, and the function from pairs to the influences on their mean.

    Intervals distort each column's taus in its own way, so there they come from the polychoric
    correlations. The influence of a few pairs then stands for that of all, and overstates it.
    """
    if not (isinstance(data, IntervalObservations) and data.has_intervals):
        return data.tau, partial(mean_influence, data, "itau")
    pairs = np.argwhere(np.triu(data.is_estimable))
    found = polychoric(data, pairs, math.inf).rhos
    rhos = np.full((data.dim, data.dim), found.mean())
    rhos[*pairs.T] = rhos[*pairs.T[::-1]] = found

    def influence_on(pairs: list[VariablePair]) -> Floats:
        influences = []
        for pair in filter(data.has_estimate, pairs[:: math.ceil(len(pairs) / _MOST_PAIRS)]):
            with suppress(NoFormula):
                of_rho = correlation_influence(data.select(list(pair)), rhos[pair], math.inf)
                influences.append(2 / math.pi / math.sqrt(1 - rhos[pair] ** 2) * of_rho)
        return sum(influences, np.zeros(data.n)) / max(len(influences), 1)

    return 2 / np.pi * np.arcsin(rhos), influence_on


def find_tree(data: Observations) -> trees.Tree:
    """Cluster by average linkage, then merge the nodes that the data cannot tell from a parent."""
    from scipy.cluster.hierarchy import linkage

    taus, influence_on = _taus(data)
    joins = linkage(1 - taus[np.triu_indices(data.dim, 1)], "average")
    items: list[Any] = list(range(data.dim))
    members = [[j] for j in range(data.dim)]
    for a, b in joins[:, :2].astype(int).tolist():
        pairs = list(itertools.product(members[a], members[b]))
        tau = float(taus[np.ix_(members[a], members[b])].mean())
        items.append(_Cluster([items[a], items[b]], len(pairs), tau, influence_on(pairs)))
        members.append(members[a] + members[b])

    def strength(parent: _Cluster, child: _Cluster) -> float:
        variance = np.square(data.weigh(child.influence - parent.influence)).mean() / data.n
        return (child.tau - parent.tau) / max(float(np.sqrt(variance)), 1e-300)

    def links_below(parent: _Cluster) -> dict[_Cluster, tuple[float, _Cluster]]:
        children = (child for child in parent.children if isinstance(child, _Cluster))
        return {child: (strength(parent, child), parent) for child in children}

    links = {c: link for item in items[data.dim :] for c, link in links_below(item).items()}
    while links and links[child := min(links, key=lambda c: links[c][0])][0] < _SIGNIFICANCE:
        parent = links.pop(child)[1]
        parent.absorb(child)
        links |= links_below(parent)
        if parent in links:
            links |= links_below(links[parent][1])
    root: _Cluster = items[-1]
    return root.tree()
