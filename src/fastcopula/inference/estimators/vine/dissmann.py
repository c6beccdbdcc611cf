"""The estimator for vines: Dissmann's selection, one tree after another."""

import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastcopula._numerics.spanning_trees import SHAPES, span
from fastcopula._runtime.checks import as_integer, check_choice
from fastcopula._runtime.progress import progress
from fastcopula._runtime.threads import run
from fastcopula._runtime.variables import as_named_variables
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.elliptical.gaussian_t import StudentT
from fastcopula.copulas.families import VINE_FAMILIES
from fastcopula.copulas.vine.copula import Vine, order_starting_with
from fastcopula.copulas.vine.edge import Edge, link_of
from fastcopula.copulas.vine.intervals import unknown_cells
from fastcopula.copulas.vine.structure import (
    MAX_VINE_DIM,
    Link,
    VineStructure,
    as_truncation,
    links_of,
    mask,
    members,
    structure_for_data,
)
from fastcopula.empirical.ranking import Ranking
from fastcopula.inference.core.estimator import Diagnostics, Estimate, Estimator
from fastcopula.inference.core.intervals import IntervalObservations
from fastcopula.inference.core.observations import Observations
from fastcopula.inference.core.registry import as_families, estimates, pair_estimator
from fastcopula.inference.core.screening import near_copies, unresolved
from fastcopula.inference.estimators.vine.columns import Columns, columns_for
from fastcopula.inference.estimators.vine.pair_selection import choose_pair, refit_pair

_NEARLY_PERFECT = 0.999

# For each set of given variables, the conditional values of the variables that may be joined there.
Groups = dict[int, dict[int, Any]]
_Proposal = tuple[Link, Ranking, float]  # with its tau


@dataclass
class _Fitted:
    edge: Edge
    estimate: Estimate
    loglik: float
    tau: float
    conditioned: tuple[Any, Any] | None
    has_rows: bool


@estimates(Vine)
class VineEstimator(Estimator):
    """Spans each tree by the strongest taus, and chooses each edge's family by a criterion."""

    def __init__(
        self,
        family: Any,
        dim: int,
        method: str,
        fixed: dict[str, Any],
        *,
        families: Iterable[Any] = VINE_FAMILIES,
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
        elif truncation is None:
            self._depth = self._structure.truncation
        self._stops_early = isinstance(truncation, str)
        if self._stops_early:
            check_choice(truncation, "truncation, unless it is a number,", ["auto"])
        elif truncation is not None:
            self._depth = min(self._depth, as_truncation(truncation))

    def options(self) -> dict[str, Any]:
        return {
            "families": [estimator.family for estimator in self._estimators],
            "structure": self._structure,
            "criterion": self._criterion,
            "truncation": "auto" if self._stops_early else self._depth,
            "given": self._given_variables,
        }

    def needs_pairs(self, data: IntervalObservations) -> bool:
        """Each edge leaves out the rows in which one of its given variables is not known."""
        return bool(unknown_cells(data.cells).any())

    def effective_params(self, estimate: Estimate, data: Observations) -> float:
        return estimate.n_params

    def with_choices_of(self, estimate: Estimate) -> Estimator:
        vine = estimate.copula
        assert isinstance(vine, Vine)
        options: dict[str, Any] = self.options() | {"structure": vine.structure, "truncation": None}
        other = VineEstimator(self.family, self.dim, self.method, self.fixed, **options)
        other._template = {link_of(edge): edge.copula for edge in vine.edges}
        return other

    def estimate(self, data: Observations) -> Estimate:
        first = as_named_variables(self._given_variables, self.dim, data.names)
        columns = columns_for(data)
        groups: Groups = {0: dict(enumerate(columns.start()))}
        fitted: list[_Fitted] = []
        structure = self._structure
        if isinstance(structure, VineStructure):
            structure = structure_for_data(structure, data.names)
        with progress(sum(self.dim - 1 - t for t in range(self._depth)), "edges") as advance:
            for level in range(self._depth):
                tree = self._fit_tree(structure, level, groups, columns, mask(first), advance)
                cost = sum(f.estimate.n_params for f in tree) * _penalty("bic", data)
                if level and self._stops_early and sum(f.loglik for f in tree) <= cost:
                    break
                fitted, groups = fitted + tree, _regrouped(tree)
        edges = [f.edge for f in fitted]
        is_given = isinstance(structure, VineStructure) and len(edges) <= len(structure.edges)
        vine = Vine(edges, order=structure.order if is_given else None, discrete=columns.discrete())
        if first:
            order = order_starting_with(vine, first)
            if set(order[: len(first)]) != set(first):
                raise ValueError(f"the structure given cannot be conditioned on {first}")
            vine = Vine(edges, order=order, discrete=vine.discrete)
        n_params = sum(f.estimate.n_params for f in fitted)
        loglik = math.fsum(f.loglik for f in fitted)
        return Estimate(vine, loglik, n_params, self._diagnostics(fitted, data))

    def _fit_tree(
        self,
        structure: VineStructure | str,
        level: int,
        groups: Groups,
        columns: Columns[Any],
        first: int,
        advance: Callable[[int], None],
    ) -> list[_Fitted]:
        """An edge joins members of one group, so each group has a spanning tree of its own."""
        given_links: dict[int, list[Link]] = {}
        shape = structure if isinstance(structure, str) else "regular"
        if isinstance(structure, VineStructure) and level < structure.truncation:
            for link in links_of(structure, level):
                given_links.setdefault(link.given, []).append(link)

        def propose(given: int) -> list[_Proposal]:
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
                (Link(variables[a], variables[b], given), ranking.select([a, b]), float(tau))
                for (a, b), tau in zip(pairs, taus, strict=True)
            ]

        def fit(proposal: _Proposal) -> _Fitted:
            link, ranking, tau = proposal
            u, v = groups[link.given][link.i], groups[link.given][link.j]
            if (pair := columns.pair(link, u, v, ranking)) is None:
                copula = self._template.get(link, Independence())
                estimate = Estimate(copula, 0.0, 0, Diagnostics(self.name))
            else:
                vars(pair)["tau"] = np.array([[1, tau], [tau, 1]])
                estimate = self._fit_pair(link, pair)
            goes_on = level + 1 < self._depth
            loglik, conditioned = columns.through(link, estimate.copula, u, v, goes_on)
            edge = Edge(link.i, link.j, estimate.copula, given=members(link.given))
            advance(1)
            return _Fitted(edge, estimate, loglik, tau, conditioned, pair is not None)

        # Short columns spend their time in Python, where threads only wait for each other.
        crowded = [given for given, group in groups.items() if len(group) > 1]
        proposals = run(propose, crowded, work=columns.n if len(crowded) > 3 else 0)
        return run(fit, [p for group in proposals for p in group], work=columns.cost * columns.n)

    def _fit_pair(self, link: Link, pair: Observations) -> Estimate:
        if self._template:
            return refit_pair(self._template[link], pair, self.method)
        return choose_pair(self._estimators, pair, _penalty(self._criterion, pair))

    def _diagnostics(self, fitted: list[_Fitted], data: Observations) -> Diagnostics:
        """An edge at a bound is routine, as where a t is Gaussian, so only a near-copy warns."""
        diagnostics = Diagnostics(
            self.name, converged=all(f.estimate.diagnostics.converged for f in fitted)
        )
        for f in fitted:
            diagnostics.at_bound += [
                f"{link_of(f.edge)} {name}" for name in f.estimate.diagnostics.at_bound
            ]
            if abs(f.tau) > _NEARLY_PERFECT and (f.edge.given or not near_copies(data)):
                a, b = (data.ranking.labels[j] for j in (f.edge.i, f.edge.j))
                given = f" given {list(f.edge.given)}" if f.edge.given else ""
                diagnostics.warnings.append(
                    f"{a} and {b} are almost perfectly dependent{given}, with tau {f.tau:.4f}; "
                    "leave one of them out"
                )
        if empty := [f.edge for f in fitted if not f.has_rows]:
            a, b = (data.ranking.labels[j] for j in (empty[0].i, empty[0].j))
            diagnostics.warnings.append(
                f"{len(empty):,} edge(s) have too few rows with all their variables, and count as "
                f"independent; the first joins {a} and {b} in tree {len(empty[0].given) + 1}"
            )
        fine = [f.edge for f in fitted[: self.dim - 1] if _is_unresolved(f.edge.copula, data)]
        if fine and not diagnostics.warnings and not near_copies(data):
            a, b = (data.ranking.labels[j] for j in (fine[0].i, fine[0].j))
            diagnostics.warnings.append(
                f"the ranks of {data.n:,} rows cannot resolve correlations as fine as that of {a} "
                f"and {b}, so its t pair may be Gaussian; fit differences of the columns, or leave "
                "StudentT out of families="
            )
        return diagnostics


def _is_unresolved(pair: Copula, data: Observations) -> bool:
    if not (isinstance(pair, StudentT) and data.is_ranked):
        return False
    precision = 1 / (1 - pair.corr[0, 1] ** 2)
    return bool(precision > 100) and unresolved(precision, pair.df, data.n)


def _penalty(criterion: str, data: Observations) -> float:
    """The log-likelihood that a parameter must earn."""
    rows = data.effective_n
    return (1 if criterion == "aic" else math.log(rows) / 2) * data.n / rows


def _regrouped(tree: list[_Fitted]) -> Groups:
    groups: Groups = {}
    for fitted in tree:
        link, values = link_of(fitted.edge), fitted.conditioned
        assert values is not None
        groups.setdefault(link.given | 1 << link.j, {})[link.i] = values[0]
        groups.setdefault(link.given | 1 << link.i, {})[link.j] = values[1]
        fitted.conditioned = None
    return groups
