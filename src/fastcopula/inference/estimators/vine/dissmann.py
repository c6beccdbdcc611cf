"""The estimator for vines: Dissmann's selection, one tree after another."""

import math
from collections.abc import Hashable, Iterable
from functools import partial
from typing import Any

import numpy as np

from fastcopula._numerics.spanning_trees import SHAPES
from fastcopula._runtime.checks import as_integer, as_real, check_choice, check_flag
from fastcopula._runtime.labels import places_of
from fastcopula._runtime.progress import progress
from fastcopula._runtime.threads import run
from fastcopula._runtime.variables import as_named_variables
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.elliptical.gaussian_t import StudentT
from fastcopula.copulas.families import VINE_FAMILIES
from fastcopula.copulas.vine.copula import Vine, order_starting_with
from fastcopula.copulas.vine.edge import link_of
from fastcopula.copulas.vine.intervals import unknown_cells
from fastcopula.copulas.vine.structure import (
    MAX_VINE_DIM,
    Link,
    VineStructure,
    as_truncation,
    mask,
    structure_for_data,
)
from fastcopula.inference.core.estimator import Diagnostics, Estimate, Estimator
from fastcopula.inference.core.intervals import IntervalObservations
from fastcopula.inference.core.observations import Observations
from fastcopula.inference.core.registry import as_families, estimates, pair_estimator
from fastcopula.inference.core.screening import near_copies, unresolved
from fastcopula.inference.estimators.vine.columns import columns_for
from fastcopula.inference.estimators.vine.joint_likelihood import jointly
from fastcopula.inference.estimators.vine.sparsity import best_threshold
from fastcopula.inference.estimators.vine.trees import (
    EdgeFits,
    FittedEdge,
    Groups,
    penalty_of,
    propose_tree,
    regrouped,
)

_NEARLY_PERFECT = 0.999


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
        families: Any = VINE_FAMILIES,
        structure: Any = "regular",
        criterion: str = "aic",
        truncation: int | str | None = None,
        given: Iterable[Hashable] = (),
        threshold: float | str = 0.0,
        joint: bool = False,
    ) -> None:
        super().__init__(family, as_integer(dim, "a vine's dim", high=MAX_VINE_DIM), method, fixed)
        if fixed:
            raise ValueError("a vine's parameters cannot be fixed; give its structure or families")
        self.choose_method(["mpl", "itau"])
        check_choice(criterion, "criterion", ["aic", "bic", "mbicv"])
        check_flag(joint, "joint")
        if joint and self.method != "mpl":
            raise ValueError("joint=True maximises the likelihood, so it cannot take method='itau'")
        self._is_joint, self._threshold = joint, _as_threshold(threshold)
        self._kept = _kept_vine(families, structure)
        classes = VINE_FAMILIES if self._kept else as_families(families)
        self._estimators = [pair_estimator(family, self.method) for family in classes]
        self._criterion, self._given_variables = criterion, given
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
            "families": "keep" if self._kept else [each.family for each in self._estimators],
            "structure": self._kept or self._structure,
            "criterion": self._criterion,
            "truncation": "auto" if self._stops_early else self._depth,
            "given": self._given_variables,
            "threshold": self._threshold,
            "joint": self._is_joint,
        }

    def needs_pairs(self, data: IntervalObservations) -> bool:
        """Each edge leaves out the rows in which one of its given variables is not known."""
        return bool(unknown_cells(data.cells).any())

    def effective_params(self, estimate: Estimate, data: Observations) -> float:
        return estimate.n_params

    def with_choices_of(self, estimate: Estimate) -> Estimator:
        kept: dict[str, Any] = {
            "families": "keep",
            "structure": estimate.copula,
            "truncation": None,
            "threshold": 0,
        }
        return VineEstimator(
            self.family, self.dim, self.method, self.fixed, **self.options() | kept
        )

    def estimate(self, data: Observations) -> Estimate:
        edges = EdgeFits(self._estimators, self._criterion, self.method, self._templates(data))
        if self._threshold == "auto":
            edges.remember()
            each = penalty_of("bic", data, 0).each
            found = best_threshold(
                lambda threshold: self._sequential(data, edges, threshold),
                data.pair_n,
                lambda fit: 2 * (each * fit.n_params - fit.loglik) * data.effective_n / data.n,
            )
        else:
            found = self._sequential(data, edges, float(self._threshold))
        return jointly(found, data) if self._is_joint else found

    def _templates(self, data: Observations) -> dict[Link, Copula]:
        """Return the pairs whose families are kept, by their places among the data's columns."""
        if self._kept is None:
            return {}
        places = places_of(data.names, self._kept.names, "structure", against="the data")
        column = range(self.dim) if places is None else np.argsort(places).tolist()
        return {
            Link(column[e.i], column[e.j], mask(column[k] for k in e.given)): e.copula
            for e in self._kept.edges
        }

    def _sequential(self, data: Observations, edges: EdgeFits, threshold: float) -> Estimate:
        first = as_named_variables(self._given_variables, self.dim, data.names)
        columns = columns_for(data)
        groups: Groups = {0: dict(enumerate(columns.start()))}
        fitted: list[FittedEdge] = []
        structure = self._structure
        if isinstance(structure, VineStructure):
            structure = structure_for_data(structure, data.names)
        with progress(sum(self.dim - 1 - t for t in range(self._depth)), "edges") as advance:
            for level in range(self._depth):
                proposals = propose_tree(structure, level, groups, columns, mask(first))
                goes_on = level + 1 < self._depth
                fit = partial(edges.fit, groups, columns, threshold, goes_on, advance)
                tree = run(fit, proposals, work=columns.cost * columns.n)
                penalty = penalty_of("mbicv" if self._criterion == "mbicv" else "bic", data, level)
                gains = (
                    f.loglik - penalty.of(type(f.edge.copula), f.estimate.n_params) for f in tree
                )
                if level and self._stops_early and sum(gains) <= 0:
                    break
                fitted, groups = fitted + tree, regrouped(tree)
        chosen = [f.edge for f in fitted]
        is_given = isinstance(structure, VineStructure) and len(chosen) <= len(structure.edges)
        vine = Vine(
            chosen, order=structure.order if is_given else None, discrete=columns.discrete()
        )
        if first:
            order = order_starting_with(vine, first)
            if set(order[: len(first)]) != set(first):
                raise ValueError(f"the structure given cannot be conditioned on {first}")
            vine = Vine(chosen, order=order, discrete=vine.discrete)
        n_params = sum(f.estimate.n_params for f in fitted)
        loglik = math.fsum(f.loglik for f in fitted)
        return Estimate(vine, loglik, n_params, self._diagnostics(fitted, data))

    def _diagnostics(self, fitted: list[FittedEdge], data: Observations) -> Diagnostics:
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


def _as_threshold(threshold: Any) -> float | str:
    if not isinstance(threshold, str):
        return as_real(threshold, "threshold", low=0, high=1)
    check_choice(threshold, "threshold, unless it is a number,", ["auto"])
    return threshold


def _kept_vine(families: Any, structure: Any) -> Vine | None:
    """Return the vine whose edges keep their families, if any."""
    if not (isinstance(families, str) and families == "keep"):
        return None
    if not isinstance(structure, Vine):
        raise ValueError(
            "families='keep' needs the vine to refit as structure=, such as fit.copula"
        )
    return structure
