"""Nested Archimedean copulas."""

from functools import cache, cached_property
from itertools import count, islice
from typing import Any

import numpy as np

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.archimedean import trees
from fastcopula.copulas.archimedean.coefficients import log_triangle
from fastcopula.copulas.archimedean.family import Family
from fastcopula.copulas.archimedean.gumbel import Gumbel
from fastcopula.copulas.base import Copula
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.boxes import clip_to_bounds
from fastcopula.copulas.model import Conditional, Setting
from fastcopula.copulas.parameters import NEGLIGIBLE
from fastcopula.copulas.product import Product, by_side
from fastcopula.copulas.sequential import Sequential

MAX_DENSITY_DIM = 1000


class NestedArchimedean(Sequential):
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

    family: type[Family]
    tree: trees.Tree

    def __init__(self, family: type[Family], tree: Any) -> None:
        check_nests(family)
        tree = trees.read_tree(tree, family._independent_at, family._theta_range(3)[1])
        self._set(family=family, tree=tree, dim=sum(1 for _ in trees.leaves(tree)))

    def _arguments(self) -> dict[str, Any]:
        return {"family": self.family, "tree": self.tree}

    def _settings(self) -> dict[str, Setting]:
        ends = self.family._theta_range(3)
        nodes = trees.nodes(self.tree)
        return {f"theta_{k}": Setting(node[0], *ends) for k, node in enumerate(nodes)}

    def _limit(self) -> Copula | None:
        theta, children = tree = trees.merged(self.tree, NEGLIGIBLE)
        nodes = [child for child in children if not isinstance(child, int)]
        if not nodes:
            return self.family(theta, dim=self.dim)
        if theta - self.family._independent_at < NEGLIGIBLE:
            groups = [(sorted(trees.leaves(node)), node) for node in nodes]
            return Product([(v, self._build(trees.restricted(n, v))) for v, n in groups], self.dim)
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
        """The kernels' tree, with the first so many variables differentiated."""
        if differentiated > MAX_DENSITY_DIM:
            raise ValueError(
                f"a nested copula's density is limited to {MAX_DENSITY_DIM:,} variables"
            )
        make_link, numbers, slots = self.family._link, count(), 0
        assert make_link is not None

        @cache
        def generator(theta: float) -> "kernels.archimedean.Generator":
            kernel = self.family(theta, dim=3)._kernel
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

        return build(self.tree, self.family._independent_at)

    @cached_property
    def _for_sampling(self) -> "kernels.archimedean.Node":
        return self._compile(0, sampling=True)

    @cached_property
    def _compiled(self) -> dict[int, "kernels.archimedean.Node"]:
        return {}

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

    def _conditional(self, given: Floats) -> Conditional:
        return self._conditional_from(self._log_partial, given)

    def _tail_dependence(self) -> tuple[float, float]:
        return self._core._tail_dependence()  # a pair is not nested

    def _attractor(self, flipped: list[int]) -> Copula:
        lower, upper = self.family(self.tree[0], dim=3)._tail_indices()

        def upper_limit(group: list[int]) -> Copula:
            if upper == 1:
                return Independence(dim=len(group))
            # Gumbel's and Joe's theta is their tail index.
            return NestedArchimedean(Gumbel, trees.restricted(self.tree, group))._core

        def lower_limit(group: list[int]) -> Copula:
            part = self._select(group)._core
            if isinstance(part, NestedArchimedean):
                return Copula._attractor(part, []) if lower else Independence(dim=len(group))
            return part._attractor(list(range(len(group))))

        return by_side(self.dim, flipped, upper=upper_limit, lower=lower_limit)

    @property
    def _row_cost(self) -> float:
        return max(self.dim / 10, 1)


def check_nests(family: object) -> None:
    if not (isinstance(family, type) and getattr(family, "_link", None)):
        raise TypeError(
            f"family must be the class Clayton, Gumbel, Frank, Joe or AMH, not {family!r}"
        )


def _log_power(n: int, falling: bool) -> Floats:
    """The log-coefficients of V^n. In falling factorials they are Stirling's second kind."""
    if not (falling and n):
        return np.array([-np.inf] * n + [0.0])
    rows = log_triangle(0.0, keep=lambda k, j: j, lift=lambda k, j: 1.0)
    return np.concatenate([[-np.inf], next(islice(rows, n - 1, None))])
