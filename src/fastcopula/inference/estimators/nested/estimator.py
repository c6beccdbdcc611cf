"""The estimator for nested Archimedean copulas."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from fastcopula._numerics.optimise import maximise_newton
from fastcopula._runtime.checks import Floats, as_real
from fastcopula._runtime.variables import as_named_variables
from fastcopula.copulas.archimedean import trees
from fastcopula.copulas.archimedean.nested import NestedArchimedean, check_density_size, check_nests
from fastcopula.copulas.core.parametric import independent_theta
from fastcopula.copulas.families import NESTING_FAMILIES
from fastcopula.inference.core import influence
from fastcopula.inference.core.estimator import Diagnostics, Estimate, Estimator
from fastcopula.inference.core.influence import InfluenceFunctions, LocalParametrisation, NoFormula
from fastcopula.inference.core.intervals import IntervalObservations
from fastcopula.inference.core.observations import Observations
from fastcopula.inference.core.registry import as_families, estimates
from fastcopula.inference.estimators.nested.tree_selection import find_tree, pairs_of
from fastcopula.inference.estimators.parametric import ParametricEstimator
from fastcopula.inference.estimators.transforms import theta_scale

_MOST_PATTERNS = 32  # of points, intervals and gaps, each with a tree of its own to compile


@estimates(NestedArchimedean)
class NestedEstimator(Estimator):
    """Finds a tree unless one is given, fits each family to it, and keeps the likeliest."""

    def __init__(
        self,
        family: Any,
        dim: int,
        method: str,
        fixed: dict[str, Any],
        *,
        families: Iterable[Any] = NESTING_FAMILIES,
        structure: Any = None,
    ) -> None:
        super().__init__(family, dim, method, fixed)
        check_density_size(dim)
        self.choose_method(["mpl", "itau", "irho"])
        self._families = as_families(families)
        for member in self._families:
            check_nests(member)
        self._structure = structure
        if fixed and (structure is None or len(self._families) > 1):
            raise ValueError("to fix a nested copula's thetas, give its structure and one family")

    def options(self) -> dict[str, Any]:
        return {"families": self._families, "structure": self._structure}

    def needs_pairs(self, data: IntervalObservations) -> bool:
        return not data.exact.is_affordable(
            has_partials=True, is_exchangeable=False, patterns=_MOST_PATTERNS
        )

    def with_choices_of(self, estimate: Estimate) -> Estimator:
        copula: Any = estimate.copula
        options = {"families": [copula.family], "structure": copula.tree}
        return NestedEstimator(self.family, self.dim, self.method, self.fixed, **options)

    def estimate(self, data: Observations) -> Estimate:
        tree = (
            find_tree(data) if self._structure is None else _read_structure(self._structure, data)
        )
        self.check_fixed(f"theta_{k}" for k, _ in enumerate(trees.nodes(tree)))
        by_node = _with_pairs_of_each_node(data, tree)
        fits = [self._fit(_Thetas(family, tree, self.fixed), by_node) for family in self._families]
        best = max(fits, key=lambda fit: fit.loglik)
        return best if by_node is data else replace(best, loglik=data.loglik(best.copula))

    def _inverter(self, family: Any) -> ParametricEstimator:
        return ParametricEstimator(family, 3, "irho" if self.method == "irho" else "itau", {})

    def _fit(self, thetas: "_Thetas", data: Observations) -> Estimate:
        diagnostics, matrix = Diagnostics(self.name), data.concordance(self.method)
        invert = self._inverter(thetas.family).invert
        means = (np.mean([matrix[pair] for pair in pairs_of(node)]) for node in thetas.nodes)
        x = thetas.place([invert(float(mean)) for mean in means])
        if self.method == "mpl" and len(x):
            bounds = np.array([(0.0, thetas.span)] * len(x))
            x, _, diagnostics.converged = maximise_newton(
                lambda x: data.loglik(thetas.at(x)) / data.n, x, bounds
            )
        copula = thetas.at(x)
        for k, place in zip(thetas.free, x, strict=True):
            if place in (0, thetas.span):
                reason = "the family cannot match the data there"
                if place == 0 and k:
                    reason = "the node is no more dependent than its parent"
                diagnostics.flag_bound(
                    f"theta_{k}", copula._parameter_values()[f"theta_{k}"].value, reason
                )
        return Estimate(copula, data.loglik(copula), len(x), diagnostics)

    def influence_functions(self, estimate: Estimate, data: Observations) -> InfluenceFunctions:
        copula: Any = estimate.copula
        if estimate.diagnostics.at_bound:
            raise NoFormula
        data = _with_pairs_of_each_node(data, copula.tree)
        thetas = _Thetas(copula.family, copula.tree, self.fixed)
        values, free = np.array([node[0] for node in thetas.nodes]), thetas.free

        def build(x: Floats) -> NestedArchimedean:
            moved = values.copy()
            moved[free] = x
            return thetas.build(moved.tolist())

        parametrisation = LocalParametrisation(
            values[free],
            np.array([influence.step_for(values[k], thetas.room(values, k)) for k in free]),
            build,
            lambda x: {f"theta_{k}": float(figure) for k, figure in zip(free, x, strict=True)},
        )
        if self.method == "mpl":
            return influence.sandwich(
                parametrisation, data, influence.observed_information(parametrisation, data)
            )
        measure = self._inverter(copula.family).measure
        influences = (
            influence.mean_influence(data, self.method, pairs_of(thetas.nodes[k]))
            * (2 * step / (measure(values[k] + step) - measure(values[k] - step)))
            for k, step in zip(free, parametrisation.steps, strict=True)
        )
        return InfluenceFunctions(parametrisation, influences)


def _with_pairs_of_each_node(data: Observations, tree: trees.Tree) -> Observations:
    """Where a pairwise likelihood takes only some pairs, see that every node has its share."""
    if not (isinstance(data, IntervalObservations) and data.is_pairwise):
        return data
    if (count := len(data.pairwise.pairs)) == math.comb(data.dim, 2):
        return data
    groups, chosen, scales = [pairs_of(node) for node in trees.nodes(tree)], [], []
    for pairs in groups:
        size = min(math.ceil(count / len(groups)), len(pairs))
        chosen += [pairs[k] for k in np.linspace(0, len(pairs) - 1, size).round().astype(int)]
        scales += [len(pairs) / size] * size
    return data.scored(True, (np.sort(chosen, axis=1), np.array(scales)))


class _Thetas:
    """Thetas that rise toward the leaves, as points of a box.

    A free node's coordinate is its share of the way from its parent's asinh theta to the most that
    it may have, times `span`.
    """

    def __init__(self, family: Any, tree: trees.Tree, fixed: dict[str, Any]) -> None:
        self.family, self._tree, self.nodes = family, tree, list(trees.nodes(tree))
        self._fixed = {int(name[6:]): as_real(value, name) for name, value in fixed.items()}
        self.free = [k for k in range(len(self.nodes)) if k not in self._fixed]
        numbers = {id(node): k for k, node in enumerate(self.nodes)}
        self._parents = {
            numbers[id(child)]: k
            for k, node in enumerate(self.nodes)
            for child in node[1]
            if not isinstance(child, int)
        }
        # A nested theta stays short of the top of its range.
        self._low, high = (
            independent_theta(family),
            theta_scale(family, 3, "support").ends[1] * (1 - 1e-9),
        )
        self.span = math.asinh(high) - math.asinh(self._low)
        self._caps = [self._fixed.get(k, high) for k in range(len(self.nodes))]
        for k in sorted(self._parents, reverse=True):
            self._caps[self._parents[k]] = min(self._caps[self._parents[k]], self._caps[k])

    def _floor(self, values: Any, k: int) -> float:
        return float(values[self._parents[k]] if k else self._low)

    def room(self, values: Floats, k: int) -> float:
        above = [values[child] for child, parent in self._parents.items() if parent == k]
        return float(
            min(values[k] - self._floor(values, k), min([*above, self._caps[k]]) - values[k])
        )

    def place(self, wanted: list[float]) -> Floats:
        values: list[float] = []
        places = []
        for k, theta in enumerate(wanted):
            floor = self._floor(values, k)
            values.append(self._fixed.get(k, max(min(theta, self._caps[k]), floor)))
            if k not in self._fixed:
                low, value, high = np.arcsinh([floor, values[k], self._caps[k]])
                places.append(self.span * ((value - low) / (high - low)) if high > low else 0.0)
        return np.array(places)

    def at(self, x: Floats) -> NestedArchimedean:
        values: list[float] = []
        shares = iter(x / self.span)
        for k, cap in enumerate(self._caps):
            floor, share = self._floor(values, k), 0 if k in self._fixed else next(shares)
            theta = math.sinh((1 - share) * math.asinh(floor) + share * math.asinh(cap))
            values.append(self._fixed.get(k, min(max(theta, floor), cap) if share > 0 else floor))
        return self.build(values)

    def build(self, values: list[float]) -> NestedArchimedean:
        return NestedArchimedean(self.family, trees.with_thetas(self._tree, iter(values)))


def _read_structure(structure: Any, data: Observations) -> trees.Tree:
    """Read a tree from nested lists of variables, or from a copula's tree without its thetas."""

    def node(item: Any, depth: int) -> Any:
        if isinstance(item, str):
            return as_named_variables([item], data.dim, data.names)[0]
        if not isinstance(item, list | tuple | range) or depth > trees.MAX_DEPTH:
            return item
        children: Any = item[1] if len(item) == 2 and isinstance(item[0], float) else item
        return 0.0, [node(child, depth + 1) for child in children]

    if not isinstance(structure, list | tuple):
        raise TypeError(f"structure must be nested lists such as [0, [1, 2]], not {structure!r}")
    tree = trees.read_tree(node(structure, 0), 0, 1)
    if (size := sum(1 for _ in trees.leaves(tree))) != data.dim:
        raise ValueError(f"structure has {size} variables, but the data have {data.dim} columns")
    return tree
