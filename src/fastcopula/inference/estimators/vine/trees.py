"""One tree of a vine's selection: which edges it has, and the fit of each."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastcopula._numerics.spanning_trees import span
from fastcopula._runtime.threads import run
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.vine.edge import Edge, edge_at, link_of
from fastcopula.copulas.vine.structure import Link, VineStructure, links_of
from fastcopula.empirical.ranking import Ranking
from fastcopula.inference.core.estimator import Diagnostics, Estimate, Estimator
from fastcopula.inference.core.observations import Observations
from fastcopula.inference.estimators.vine.columns import Columns
from fastcopula.inference.estimators.vine.pair_selection import Penalty, choose_pair, refit_pair
from fastcopula.inference.estimators.vine.sparsity import log_prior_odds

# For each set of given variables, the conditional values of the variables that may be joined there.
Groups = dict[int, dict[int, Any]]

_INDEPENDENT = Independence()


class Candidate(NamedTuple):
    """An edge's place, with its two columns among the ranks of their group, and their tau."""

    link: Link
    ranking: Ranking
    columns: list[int]
    tau: float


@dataclass
class FittedEdge:
    edge: Edge
    estimate: Estimate
    loglik: float
    tau: float
    conditioned: tuple[Any, Any] | None
    has_rows: bool


def propose_tree(
    structure: VineStructure | str, level: int, groups: Groups, columns: Columns[Any], first: int
) -> list[Candidate]:
    """An edge joins members of one group, so each group has a spanning tree of its own."""
    given_links: dict[int, list[Link]] = {}
    shape = structure if isinstance(structure, str) else "regular"
    if isinstance(structure, VineStructure) and level < structure.truncation:
        for link in links_of(structure, level):
            given_links.setdefault(link.given, []).append(link)

    def propose(given: int) -> list[Candidate]:
        variables = sorted(groups[given])
        ranking = columns.ranked([groups[given][j] for j in variables])
        if given_links:
            pairs = [[variables.index(j) for j in link[:2]] for link in given_links[given]]
            taus = [columns.taus(ranking.select(pair))[0, 1] for pair in pairs]
        else:
            matrix = columns.taus(ranking)
            favoured = np.array([not (given | 1 << j) & ~first for j in variables])
            pairs = [list(pair) for pair in span(shape, np.abs(matrix), favoured)]
            taus = [matrix[a, b] for a, b in pairs]
        return [
            Candidate(Link(variables[a], variables[b], given), ranking, [a, b], float(tau))
            for (a, b), tau in zip(pairs, taus, strict=True)
        ]

    # Short columns spend their time in Python, where threads only wait for each other.
    crowded = [given for given, group in groups.items() if len(group) > 1]
    found = run(propose, crowded, work=columns.n if len(crowded) > 3 else 0)
    return [candidate for group in found for candidate in group]


class EdgeFits:
    """Fits edges with the best of some estimators, or with the family of a template."""

    def __init__(
        self,
        estimators: list[Estimator],
        criterion: str,
        method: str,
        templates: dict[Link, Copula],
    ) -> None:
        self._estimators, self._criterion, self._method = estimators, criterion, method
        self._templates = templates
        self._known: dict[tuple[Link, int], Estimate] | None = None

    def remember(self) -> None:
        """From now on, fit an edge only once for the same values."""
        self._known = {}

    def fit(
        self,
        groups: Groups,
        columns: Columns[Any],
        threshold: float,
        goes_on: bool,
        advance: Callable[[int], None],
        candidate: Candidate,
    ) -> FittedEdge:
        link, ranking, places, tau = candidate
        u, v = groups[link.given][link.i], groups[link.given][link.j]
        estimate, has_rows = Estimate(_INDEPENDENT, 0.0, 0, Diagnostics("Vine")), True
        if abs(tau) >= threshold:
            if (pair := columns.pair(link, u, v, ranking.select(places))) is None:
                estimate.copula, has_rows = self._templates.get(link, _INDEPENDENT), False
            else:
                vars(pair)["tau"] = np.array([[1, tau], [tau, 1]])
                estimate = self._estimate(link, pair)
        loglik, conditioned = columns.through(link, estimate.copula, u, v, goes_on)
        advance(1)
        return FittedEdge(
            edge_at(link, estimate.copula), estimate, loglik, tau, conditioned, has_rows
        )

    def _estimate(self, link: Link, pair: Observations) -> Estimate:
        if self._known is None:
            return self._new_estimate(link, pair)
        if (key := (link, hash(pair.values.tobytes()))) not in self._known:
            self._known[key] = self._new_estimate(link, pair)
        return self._known[key]

    def _new_estimate(self, link: Link, pair: Observations) -> Estimate:
        if link in self._templates:
            return refit_pair(self._templates[link], pair, self._method)
        penalty = penalty_of(self._criterion, pair, link.given.bit_count())
        return choose_pair(self._estimators, pair, penalty)


def penalty_of(criterion: str, data: Observations, level: int) -> Penalty:
    """Return a criterion's penalty in the tree of this level, in units of log-likelihood."""
    rows = data.effective_n
    each = 1 if criterion == "aic" else math.log(rows) / 2
    dependence = log_prior_odds(level) if criterion == "mbicv" else 0.0
    return Penalty(each * data.n / rows, dependence * data.n / rows)


def regrouped(tree: list[FittedEdge]) -> Groups:
    """Return the groups of the next tree, and let go of the edges' own conditional values."""
    groups: Groups = {}
    for fitted in tree:
        link, values = link_of(fitted.edge), fitted.conditioned
        assert values is not None
        groups.setdefault(link.given | 1 << link.j, {})[link.i] = values[0]
        groups.setdefault(link.given | 1 << link.i, {})[link.j] = values[1]
        fitted.conditioned = None
    return groups
