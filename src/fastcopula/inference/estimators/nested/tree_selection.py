"""Finding the tree of a nested copula from Kendall's taus."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastcopula._runtime.checks import Floats
from fastcopula.copulas.archimedean import trees
from fastcopula.inference.core.influence import VariablePair, mean_influence
from fastcopula.inference.core.observations import Observations

# A node stays if its tau passes its parent's by this many standard errors. It is more than a
# single test would ask, since clustering picks the groups that look the most dependent.
_SIGNIFICANCE = 4.0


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


def find_tree(data: Observations) -> trees.Tree:
    """Cluster by average linkage, then merge the nodes that the data cannot tell from a parent."""
    from scipy.cluster.hierarchy import linkage

    joins = linkage(1 - data.tau[np.triu_indices(data.dim, 1)], "average")
    items: list[Any] = list(range(data.dim))
    members = [[j] for j in range(data.dim)]
    for a, b in joins[:, :2].astype(int).tolist():
        pairs = list(itertools.product(members[a], members[b]))
        tau = float(data.tau[np.ix_(members[a], members[b])].mean())
        influence = mean_influence(data, "itau", pairs)
        items.append(_Cluster([items[a], items[b]], len(pairs), tau, influence))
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
