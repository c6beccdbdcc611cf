"""The estimator for vines: Dissmann's selection, one tree after another."""

import copy
import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastcopula._runtime.checks import Floats, as_integer, check_choice
from fastcopula._runtime.progress import progress
from fastcopula._runtime.threads import run
from fastcopula._runtime.variables import as_named_variables
from fastcopula.copulas.archimedean.bb import BB1
from fastcopula.copulas.archimedean.clayton import Clayton
from fastcopula.copulas.archimedean.frank import Frank
from fastcopula.copulas.archimedean.gumbel import Gumbel
from fastcopula.copulas.archimedean.joe import Joe
from fastcopula.copulas.base import Copula
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.elliptical.student import Gaussian, StudentT
from fastcopula.copulas.vine.copula import Vine
from fastcopula.copulas.vine.edge import Edge
from fastcopula.copulas.vine.pairs import Pair, within_range
from fastcopula.copulas.vine.structure import (
    MAX_VINE_DIM,
    Link,
    VineStructure,
    as_truncation,
    mask,
    members,
)
from fastcopula.empirical.kendall import tau_matrix
from fastcopula.empirical.ranking import Ranking, rank_array
from fastcopula.inference.edges import choose_pair, pair_estimator, refit_pair
from fastcopula.inference.estimate import Estimate, Estimator, Notes, as_families
from fastcopula.inference.observations import Observations
from fastcopula.inference.spanning import SHAPES, span

_FAMILIES = (Independence, Gaussian, StudentT, Clayton, Gumbel, Frank, Joe, BB1)
_NEARLY_PERFECT = 0.999

# For each set of given variables, the conditional values of the variables that may be joined there.
Groups = dict[int, dict[int, Floats]]
_Proposal = tuple[Link, Ranking, float]  # with its tau


@dataclass
class _Fitted:
    edge: Edge
    estimate: Estimate
    loglik: float
    tau: float
    conditioned: tuple[Floats, Floats] | None


class VineEstimator(Estimator):
    def __init__(
        self,
        family: Any,
        dim: int,
        method: str,
        fixed: dict[str, Any],
        *,
        families: Iterable[Any] = _FAMILIES,
        structure: Any = "regular",
        criterion: str = "aic",
        truncation: int | str | None = None,
        given: Iterable[Hashable] = (),
    ) -> None:
        super().__init__(family, as_integer(dim, "a vine's dim", high=MAX_VINE_DIM), method, fixed)
        if fixed:
            raise ValueError("a vine's parameters cannot be fixed; give its structure or families")
        self.choose_method(["mpl", "itau"])
        check_choice(criterion, "criterion", ["aic", "bic"])
        self._estimators = [pair_estimator(f, self.method) for f in as_families(families)]
        self._criterion, self._given_variables = criterion, given
        self._template: dict[Link, Copula] = {}
        self._structure: Any = structure.structure if isinstance(structure, Vine) else structure
        self._depth = dim - 1
        if not isinstance(self._structure, VineStructure):
            check_choice(structure, "structure, unless it is a VineStructure,", SHAPES)
        elif self._structure.dim != dim:
            raise ValueError(f"structure has {structure.dim} variables, but the data have {dim}")
        else:
            self._depth = self._structure.truncation
        self._stops_early = isinstance(truncation, str)
        if self._stops_early:
            check_choice(truncation, "truncation, unless it is a number,", ["auto"])
        elif truncation is not None:
            self._depth = min(self._depth, as_truncation(truncation))

    def settled(self, estimate: Estimate) -> Estimator:
        vine, other = estimate.copula, copy.copy(self)
        assert isinstance(vine, Vine)
        other._structure, other._depth = vine.structure, vine.structure.truncation
        other._stops_early, other._template = False, {e._link: e.copula for e in vine.edges}
        return other

    def estimate(self, data: Observations) -> Estimate:
        first = as_named_variables(self._given_variables, self.dim, data.names)
        groups: Groups = {0: dict(enumerate(data.values.T.copy()))}
        fitted: list[_Fitted] = []
        with progress(sum(self.dim - 1 - t for t in range(self._depth)), "edges") as advance:
            for level in range(self._depth):
                tree = self._fit_tree(level, groups, data, mask(first), advance)
                cost = sum(f.estimate.n_params for f in tree) * _penalty("bic", data)
                if level and self._stops_early and sum(f.loglik for f in tree) <= cost:
                    break
                fitted, groups = fitted + tree, _regrouped(tree)
        edges = [f.edge for f in fitted]
        vine = Vine(edges, order=getattr(self._structure, "order", None))
        if first:
            order = vine._order_near(first)
            if set(order[: len(first)]) != set(first):
                raise ValueError(f"the structure given cannot be conditioned on {first}")
            vine = Vine(edges, order=order)
        n_params = sum(f.estimate.n_params for f in fitted)
        loglik = math.fsum(f.loglik for f in fitted)
        return Estimate(vine, loglik, n_params, self._notes(fitted, data))

    def _fit_tree(
        self,
        level: int,
        groups: Groups,
        data: Observations,
        first: int,
        advance: Callable[[int], None],
    ) -> list[_Fitted]:
        """An edge joins members of one group, so each group has a spanning tree of its own."""
        given_links: dict[int, list[Link]] = {}
        for link in self._structure._trees[level] if hasattr(self._structure, "dim") else ():
            given_links.setdefault(link.given, []).append(link)

        def propose(given: int) -> list[_Proposal]:
            variables = sorted(groups[given])
            ranking = _ranked([groups[given][j] for j in variables])
            if given_links:
                pairs = [[variables.index(j) for j in link[:2]] for link in given_links[given]]
                taus = [_taus(ranking.select(pair), data.weights)[0, 1] for pair in pairs]
            else:
                matrix = _taus(ranking, data.weights)
                favoured = np.array([not (given | 1 << j) & ~first for j in variables])
                pairs = [list(pair) for pair in span(self._structure, np.abs(matrix), favoured)]
                taus = [matrix[a, b] for a, b in pairs]
            return [
                (Link(variables[a], variables[b], given), ranking.select([a, b]), float(tau))
                for (a, b), tau in zip(pairs, taus, strict=True)
            ]

        def fit(proposal: _Proposal) -> _Fitted:
            link, ranking, tau = proposal
            u, v = groups[link.given][link.i], groups[link.given][link.j]
            values = within_range(np.column_stack([u, v]))
            pair = Observations(values, data.weights, ranking, False, np.ones(2))
            vars(pair)["tau"] = np.array([[1, tau], [tau, 1]])
            if self._template:
                estimate = refit_pair(self._template[link], pair, self.method)
            else:
                estimate = choose_pair(self._estimators, pair, _penalty(self._criterion, data))
            logs, goes_on = np.zeros(data.n), level + 1 < self._depth
            conditioned = Pair(estimate.copula).forward(u, v, logs, (goes_on, goes_on))
            edge = Edge(link.i, link.j, estimate.copula, given=members(link.given))
            advance(1)
            return _Fitted(edge, estimate, data.n * data.mean(logs), tau, conditioned)

        # Short columns spend their time in Python, where threads only wait for each other.
        crowded = [given for given, group in groups.items() if len(group) > 1]
        proposals = run(propose, crowded, work=data.n if len(crowded) > 3 else 0)
        return run(fit, [p for group in proposals for p in group], work=4 * data.n)

    def _notes(self, fitted: list[_Fitted], data: Observations) -> Notes:
        """An edge at a bound is routine, as where a t is Gaussian, so only a near-copy warns."""
        notes = Notes(self.name, converged=all(f.estimate.notes.converged for f in fitted))
        for f in fitted:
            notes.at_bound += [f"{f.edge._link} {name}" for name in f.estimate.notes.at_bound]
            if abs(f.tau) > _NEARLY_PERFECT:
                a, b = (data.ranking.labels[j] for j in (f.edge.i, f.edge.j))
                given = f" given {list(f.edge.given)}" if f.edge.given else ""
                notes.warnings.append(
                    f"{a} and {b} are almost perfectly dependent{given}, with tau {f.tau:.4f}; "
                    "leave one of them out"
                )
        return notes


def _penalty(criterion: str, data: Observations) -> float:
    """The log-likelihood that a parameter must earn."""
    rows = data.effective_n
    return (1 if criterion == "aic" else math.log(rows) / 2) * data.n / rows


def _regrouped(tree: list[_Fitted]) -> Groups:
    groups: Groups = {}
    for fitted in tree:
        link, values = fitted.edge._link, fitted.conditioned
        assert values is not None
        groups.setdefault(link.given | 1 << link.j, {})[link.i] = values[0]
        groups.setdefault(link.given | 1 << link.i, {})[link.j] = values[1]
        fitted.conditioned = None
    return groups


def _ranked(columns: list[Floats]) -> Ranking:
    """By a key that rises with the probability and keeps the digits of both tails."""
    x = np.array(columns)
    size = np.abs(x)
    tail = np.maximum(np.minimum(size, 1 - size), 5e-324)
    depth = np.where(size > 1, 1e170 * size, 1 / np.sqrt(tail))
    is_lower = (x > 0) == ((size <= 0.5) | (size > 1))
    return rank_array(np.where(is_lower, -depth, depth).T)


def _taus(ranking: Ranking, weights: Floats | None) -> Floats:
    """Conditioning on a copy can leave a column constant, which counts as independent."""
    varying = np.flatnonzero(ranking.ranks.any(axis=1)).tolist()
    matrix = np.eye(ranking.shape[1])
    if len(varying) == len(matrix):
        return tau_matrix(ranking, weights=weights)
    if varying:
        matrix[np.ix_(varying, varying)] = tau_matrix(ranking.select(varying), weights=weights)
    return matrix
