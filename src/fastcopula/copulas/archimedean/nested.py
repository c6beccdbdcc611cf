"""Nested Archimedean copulas."""

from functools import cache
from itertools import count, islice
from typing import Any

import numpy as np

from fastcopula._runtime import kernels
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.archimedean import trees
from fastcopula.copulas.archimedean.one_parameter import OneParameterArchimedean
from fastcopula.copulas.constructions.product import IndependentGroups
from fastcopula.copulas.core.conditionals import conditional_by_derivatives
from fastcopula.copulas.core.contract import Conditional
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.parameters import NEGLIGIBLE, ParameterValue
from fastcopula.copulas.core.parametric import independent_theta, parameters_in
from fastcopula.copulas.core.rectangles import clip_to_bounds
from fastcopula.copulas.core.rosenblatt import ByConditionals
from fastcopula.copulas.generators.coefficients import Rule, log_triangle

MAX_DENSITY_DIM = 1000


class NestedArchimedean(ByConditionals):
    """Archimedean copulas of one family as arguments of one another, for sectors within a market.

    Two variables have the family's copula with the theta of their lowest common node.

    Parameters
    ----------
    family : class
        Clayton, Gumbel, Frank, Joe or AMH.
    tree : (theta, children)
        A child is a variable's number or another such node. A node's theta must be at least its
        parent's, and the root's at least that of independence.

    Notes
    -----
    Sampling is exact, but for one case. In Frank and Joe, a child's frailty is a sum of as many
    terms as its parent's frailty. Above 1,000 terms the sum's limit law takes over, which moves a
    conditional probability by less than 0.001.

    Examples
    --------
    >>> copula = fc.NestedArchimedean(fc.Clayton, (0.5, [0, (2.0, [1, 2])]))
    >>> copula.kendall_tau(0, 1), copula.kendall_tau(1, 2)
    (0.2, 0.5)
    """

    family: type[OneParameterArchimedean]
    tree: trees.Tree

    def __init__(self, family: type[OneParameterArchimedean], tree: Any) -> None:
        check_nests(family)
        tree = trees.read_tree(tree, independent_theta(family), parameters_in(family, 3)[0].high)
        self._set(family=family, tree=tree, dim=sum(1 for _ in trees.leaves(tree)))

    def _arguments(self) -> dict[str, Any]:
        return {"family": self.family, "tree": self.tree}

    def _parameter_values(self) -> dict[str, ParameterValue]:
        [parameter] = parameters_in(self.family, 3)
        nodes = trees.nodes(self.tree)
        return {f"theta_{k}": ParameterValue(node[0], parameter) for k, node in enumerate(nodes)}

    def _limiting_case(self) -> Copula | None:
        theta, children = tree = trees.merged(self.tree, NEGLIGIBLE)
        nodes = [child for child in children if not isinstance(child, int)]
        if not nodes:
            return self.family(theta, dim=self.dim)
        if theta - independent_theta(self.family) < NEGLIGIBLE:
            groups = [(sorted(trees.leaves(node)), node) for node in nodes]
            return IndependentGroups(
                [(v, self._build(trees.restricted(n, v))) for v, n in groups], self.dim
            )
        return None if tree == self.tree else self._build(tree)

    def _build(self, tree: trees.Tree) -> Copula:
        if all(isinstance(child, int) for child in tree[1]):
            return self.family(tree[0], dim=len(tree[1]))
        return NestedArchimedean(self.family, tree)

    def _marginal(self, variables: list[int]) -> Copula:
        return self._build(trees.restricted(self.tree, variables))

    def _compile(
        self, differentiated: int, *, sampling: bool = False
    ) -> "kernels.archimedean.Node":
        """Build the kernels' tree, with the first so many variables differentiated."""
        check_density_size(differentiated)
        make_link, numbers, slots = self.family._link, count(), 0
        assert make_link is not None

        @cache
        def generator(theta: float) -> "kernels.archimedean.Generator":
            kernel = self.family(theta, dim=3)._generator.kernel
            if sampling:
                kernels.archimedean.prepare_sampler(kernel)
            return kernel

        def build(node: trees.Tree, parent: float) -> "kernels.archimedean.Node":
            nonlocal slots
            theta, link = node[0], make_link(parent, node[0])
            own = np.array(sorted(c for c in node[1] if isinstance(c, int)), np.intp)
            terms = _log_power(int((own < differentiated).sum()), link.discrete)
            number, first_slot, slots = next(numbers), slots, slots + len(own)
            children = tuple([build(c, theta) for c in node[1] if not isinstance(c, int)])
            return kernels.archimedean.Node(
                generator(theta), link, own, terms, children, number, first_slot
            )

        return build(self.tree, independent_theta(self.family))

    @cached_property
    def _for_sampling(self) -> "kernels.archimedean.Node":
        return self._compile(0, sampling=True)

    @cached_property
    def _compiled(self) -> dict[int, "kernels.archimedean.Node"]:
        return {}

    @property
    def _has_partials(self) -> bool:
        return True

    def _log_partial(self, u: Floats, differentiated: int) -> Floats:
        if differentiated not in self._compiled:
            self._compiled[differentiated] = self._compile(differentiated)
        out = np.empty(len(u))
        self._compiled[differentiated].log_partial(u, out)
        return out

    def _cdf(self, u: Floats) -> Floats:
        return clip_to_bounds(np.exp(self._log_partial(u, 0)), u)

    def _log_cdf(self, u: Floats, tol: float) -> Floats:
        return self._log_partial(u, 0)

    def _logpdf(self, u: Floats) -> Floats:
        return self._log_partial(u, self.dim)

    def _vanishes_at(self) -> tuple[Any, Any]:
        return self.family(self.tree[0], dim=3)._vanishes_at()

    def _sample(self, key: int, start: int, out: Floats) -> None:
        self._for_sampling.sample(key, start, out)

    def _check_conditionals(self) -> None:
        check_density_size(self.dim)

    def _conditional(self, given: Floats) -> Conditional:
        log_density = self._leading_margins[-2]._logpdf(given)
        return conditional_by_derivatives(self._log_partial, given, log_density)

    def _tail_dependence(self) -> tuple[float, float]:
        return self._simplified._tail_dependence()  # a pair is not nested

    @property
    def _row_cost(self) -> float:
        return max(self.dim / 10, 1)


def check_density_size(dim: int) -> None:
    if dim > MAX_DENSITY_DIM:
        raise ValueError(
            f"a nested copula's density is limited to {MAX_DENSITY_DIM:,} variables, as are its "
            f"fits and conditional distributions, but there are {dim:,}; take a marginal"
        )


def can_nest(family: object) -> bool:
    """Return whether this is a family whose members can be nested in one another."""
    return isinstance(family, type) and getattr(family, "_link", None) is not None


def check_nests(family: object) -> None:
    if not can_nest(family):
        raise TypeError(
            f"family must be the class Clayton, Gumbel, Frank, Joe or AMH, not {family!r}"
        )


def _log_power(n: int, falling: bool) -> Floats:
    """The log-coefficients of V^n. In falling factorials they are Stirling's second kind."""
    if not (falling and n):
        return np.array([-np.inf] * n + [0.0])
    rows = log_triangle(0.0, keep=Rule(1, rising=1), lift=Rule(1))
    return np.concatenate([[-np.inf], next(islice(rows, n - 1, None))])
