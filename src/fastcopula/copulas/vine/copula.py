"""The vine copula, and those of its margins that are not vines."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self

import numpy as np
from scipy import special

from fastcopula._numerics import signed
from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._runtime.arrays import as_points
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.streams import uniforms
from fastcopula._runtime.variables import as_variables
from fastcopula._runtime.warning import warn
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.constructions.pair_copula import within_range
from fastcopula.copulas.core import rectangles
from fastcopula.copulas.core.concordance import share_of_levels
from fastcopula.copulas.core.contract import Conditional
from fastcopula.copulas.core.copula import Copula, reflection_of
from fastcopula.copulas.core.kendall_levels import check_resolved
from fastcopula.copulas.core.parameters import ParameterValue
from fastcopula.copulas.core.rectangles import with_rounding
from fastcopula.copulas.core.sampling import strictly_inside
from fastcopula.copulas.elliptical.gaussian_t import NormalMixture
from fastcopula.copulas.vine import vinecopulib
from fastcopula.copulas.vine.edge import Edge, edge_parameters, edge_table
from fastcopula.copulas.vine.integrals import box_probability, even_sample
from fastcopula.copulas.vine.intervals import read_cells, vine_terms
from fastcopula.copulas.vine.recursion import HFunctionRecursion
from fastcopula.copulas.vine.structure import MAX_VINE_DIM, VineStructure, c_trees, d_trees, mask
from fastcopula.empirical.dominance import kendall_levels
from fastcopula.empirical.kendall import kendall_tau
from fastcopula.empirical.ranking import rank_array

# Minus the logs of two tail probabilities that stand for the limit in a tail coefficient. The first
# pair is for Gaussian and t edges, whose inverse h-functions stay exact beyond a double.
_DEPTHS, _DEPTHS_OF_A_DOUBLE = (1e7, 1e9), (200.0, 660.0)
_REASON = "these variables do not form a vine, so it is an integral over the others"


class Vine(Copula):
    """A regular vine: the density is a product of pair densities at conditional cdfs.

    Parameters
    ----------
    edges : list of Edge
        Whole trees, from the first on. Missing higher trees mean independence.
    order : list of int, optional
        As in `VineStructure`.
    discrete : list of int
        The variables that are conditioned on by the intervals of their values, as in pyvinecopulib.
        It matters in a `Joint`, and to `logpdf` of intervals; on uniforms the vine is unchanged.

    Attributes
    ----------
    edges : tuple of Edge
        Tree by tree. ``print(vine)`` shows them as a table.
    structure : VineStructure
    order : tuple of int
        The order in which the Rosenblatt transform conditions. Its columns stay in place.
    discrete : tuple of int

    See Also
    --------
    VineStructure : The trees alone.
    fit : Select and estimate a vine from data.

    Examples
    --------
    >>> vine = fc.Vine([
    ...     fc.Edge(0, 1, fc.Clayton(2.0)),
    ...     fc.Edge(1, 2, fc.Gumbel(1.5)),
    ...     fc.Edge(0, 2, fc.Frank(-1.0), given=(1,)),
    ... ])
    >>> vine.sample(1000, rng=1).shape, vine.kendall_tau(0, 1)
    ((1000, 3), 0.5)
    """

    edges: tuple[Edge, ...]
    discrete: tuple[int, ...]
    _structure: VineStructure

    def __init__(
        self,
        edges: Iterable[Edge],
        *,
        order: Iterable[int] | None = None,
        discrete: Iterable[int] = (),
    ) -> None:
        if not isinstance(edges, Iterable):
            raise TypeError(f"edges must be a list of fc.Edge, not {edges!r}")
        edges = list(edges)
        for k, edge in enumerate(edges):
            if not isinstance(edge, Edge):
                raise TypeError(f"edges[{k}] must be an fc.Edge, not {edge!r}")
        structure = VineStructure([edge._link for edge in edges], order=order)
        by_link = {edge._link: edge for edge in edges}
        edges = tuple(by_link[link] for tree in structure._trees for link in tree)
        self._set(edges=edges, _structure=structure, dim=structure.dim)
        self._set(discrete=tuple(sorted(as_variables(discrete, self.dim))))

    @classmethod
    def c(cls, order: Iterable[int], trees: Iterable[Iterable[Copula]]) -> Self:
        """Build a C-vine, or canonical vine, whose trees are stars.

        Parameters
        ----------
        order : sequence of int
            All variables. Tree k is centred on ``order[k]``.
        trees : list of lists of Copula
            The pair copulas of the first trees. ``trees[k]`` joins ``order[k]`` to each later
            variable, given the earlier ones.

        Returns
        -------
        Vine
            The vine, truncated after the last tree given.

        Examples
        --------
        >>> fc.Vine.c([2, 0, 1], [[fc.Joe(2.0), fc.Frank(3.0)]]).edges
        (Edge(2, 0, Joe(theta=2.0)), Edge(2, 1, Frank(theta=3.0)))
        """
        return cls._from_trees(c_trees, order, trees)

    @classmethod
    def d(cls, order: Iterable[int], trees: Iterable[Iterable[Copula]]) -> Self:
        """Build a D-vine, or drawable vine, whose trees are paths.

        Parameters
        ----------
        order : sequence of int
            All variables, along the path of the first tree.
        trees : list of lists of Copula
            The pair copulas of the first trees. ``trees[k][a]`` joins ``order[a]`` to ``order[a + k
            + 1]``, given those between them.

        Returns
        -------
        Vine
            The vine, truncated after the last tree given.
        """
        return cls._from_trees(d_trees, order, trees)

    @classmethod
    def _from_trees(cls, shape: Callable[[list[int], int], Any], order: Any, trees: Any) -> Self:
        order, trees, edges = as_variables(order, MAX_VINE_DIM), list(trees), []
        if len(trees) >= len(order):
            raise ValueError(f"{len(order)} variables have no room for {len(trees)} trees")
        for k, places in enumerate(shape(order, len(trees))):
            if not isinstance(trees[k], Sequence) or len(trees[k]) != len(places):
                raise ValueError(f"trees[{k}] must be a list of {len(places)} copulas")
            edges += [Edge(i, j, c, given=g) for (i, j, g), c in zip(places, trees[k], strict=True)]
        return cls(edges, order=order)

    @classmethod
    def from_pyvinecopulib(cls, json_text: str) -> Self:
        """Import a vine from pyvinecopulib.

        Parameters
        ----------
        json_text : str
            What its ``Vinecop.to_json()`` gives.

        Returns
        -------
        Vine
            The vine with the same density, order and discrete variables.

        See Also
        --------
        to_pyvinecopulib : Export a vine.
        """
        edges, order, discrete = vinecopulib.read(json_text)
        return cls(edges, order=order, discrete=discrete)

    def to_pyvinecopulib(self) -> str:
        """Export this vine to pyvinecopulib. What that cannot hold is refused.

        Returns
        -------
        str
            JSON for its ``Vinecop.from_json``.

        See Also
        --------
        from_pyvinecopulib : Import a vine.
        """
        return vinecopulib.write(self.edges, self.order, self.discrete)

    def logpdf(self, u: Any) -> Any:
        """Compute the log-density, or with discrete variables the log-likelihood of intervals.

        Parameters
        ----------
        u : (n, dim) or (n, dim + k) array_like or frame, or one row
            Points of the unit cube. With k discrete variables, k more columns may give the lower
            ends F(x-) of their intervals, as for pyvinecopulib.

        Returns
        -------
        (n,) ndarray or float
            The log-density at each row. The chance of an interval is divided by its width.
        """
        if not self._has_lower_ends(u):
            return super().logpdf(u)
        points = as_points(u, self.dim + len(self.discrete))
        return points.shaped(vine_terms(self.edges, read_cells(points.values, self.discrete)))

    def loglik(self, u: Any) -> float:
        """Compute the log-likelihood.

        Parameters
        ----------
        u : (n, dim) or (n, dim + k) array_like or frame, or one row
            As in `logpdf`.

        Returns
        -------
        float
            The sum of `logpdf` over the rows.
        """
        if not self._has_lower_ends(u):
            return super().loglik(u)
        return math.fsum(np.atleast_1d(self.logpdf(u)))

    def _has_lower_ends(self, u: Any) -> bool:
        return bool(self.discrete) and np.shape(u)[-1:] == (self.dim + len(self.discrete),)

    @property
    def structure(self) -> VineStructure:
        """The trees, with the vine's names."""
        return self._structure.with_names(self.names)

    @property
    def order(self) -> tuple[int, ...]:
        """The order in which the Rosenblatt transform conditions the variables."""
        return self._structure.order

    def _arguments(self) -> dict[str, Any]:
        discrete = {"discrete": self.discrete} if self.discrete else {}
        return {"edges": list(self.edges)} | self._structure._order_argument | discrete

    def __str__(self) -> str:
        return edge_table(self.edges, self.names)

    def _parameter_values(self) -> dict[str, ParameterValue]:
        return {
            f"{e._link} {name}": s for e in self.edges for name, s in edge_parameters(e).items()
        }

    def _limiting_case(self) -> Copula | None:
        if self.dim == 2:
            return self._only_pair
        is_empty = all(isinstance(edge.copula._simplified, Independence) for edge in self.edges)
        return Independence(dim=self.dim) if is_empty else None

    @cached_property
    def _recursion(self) -> HFunctionRecursion:
        return self._recursion_in(self.order)

    def _recursion_in(self, order: Sequence[int]) -> HFunctionRecursion:
        if "_recursion" in vars(self) and order == self.order:
            return self._recursion
        return self._new_recursion(order)

    def _new_recursion(self, order: Sequence[int]) -> HFunctionRecursion:
        return HFunctionRecursion([(edge._link, edge.copula) for edge in self.edges], order)

    def _recursion_from(self, first: list[int]) -> HFunctionRecursion:
        """Return the recursion in an order that puts these variables as early as may be."""
        return self._recursion_in(self._order_near(first))

    def _order_near(self, first: list[int]) -> tuple[int, ...]:
        return self._structure._order_near(list(dict.fromkeys([*first, *self.order])))

    def _logpdf(self, u: Floats) -> Floats:
        return self._recursion.logpdf(u)

    def _vanishes_at(self) -> tuple[Any, Any]:
        ends = np.zeros((2, self.dim), bool)
        for edge in self.edges[: self.dim - 1]:
            for side, vanishes in zip(ends, edge.copula._simplified._vanishes_at(), strict=True):
                side[[edge.i, edge.j]] |= vanishes
        return ends[0], ends[1]

    def _sample(self, key: int, start: int, out: Floats) -> None:
        for rows in self._chunks(len(out), self._row_cost):
            w = uniforms(key, start + rows.start, rows.stop - rows.start, self.dim)
            out[rows] = strictly_inside(signed.probability(self._recursion.inverse_rosenblatt(w)))

    def _rosenblatt(self, u: Floats) -> Floats:
        return self._recursion.rosenblatt(u)

    def _inverse_rosenblatt(self, w: Floats) -> Floats:
        return self._recursion.inverse_rosenblatt(w)

    def _inverse_rosenblatt_given(self, x: Floats, known: int) -> Floats:
        return self._recursion.inverse_rosenblatt(x, known)

    def _weighted_draws(self, lower: Floats, upper: Floats, w: Floats) -> tuple[Floats, Floats]:
        return self._recursion.weighted_draws(lower, upper, w)

    def _possible_order(self, preferred_order: list[int]) -> list[int]:
        return list(self._order_near(preferred_order))

    def _reordered(self, order: list[int]) -> Copula:
        return self._restricted(order, order)

    def _conditional(self, given: Floats) -> Conditional:
        order = self._structure._order_near(range(self.dim))
        if order[-1] != self.dim - 1:
            raise ValueError(f"this vine has no formula for variable {self.dim - 1} given the rest")
        transform = self._recursion_in(order).rosenblatt
        return lambda rows, last: transform(np.column_stack([given[rows], last]))[:, -1]

    def _probability(self, lower: Floats, upper: Floats, tol: float) -> Floats:
        result, widths = np.zeros((len(lower), 2)), rectangles.widths(lower, upper)
        is_restricted = rectangles.is_restricted(lower, upper)
        for row in np.flatnonzero(widths.all(axis=1) & (is_restricted.sum(axis=1) > 1)):
            narrow_first = np.argsort(widths[row], kind="stable").tolist()
            part, kept = self._around([j for j in narrow_first if is_restricted[row, j]])
            low, high = lower[row, kept], upper[row, kept]
            if part._simplified is not part:
                result[row] = part._simplified._probability(low[None], high[None], tol)
            elif split := rectangles.by_rare_sides(self, lower[row], upper[row], tol):
                result[row] = split
            else:
                recursion = part._recursion_from([kept.index(j) for j in narrow_first if j in kept])
                result[row] = box_probability(part, recursion, low, high, tol, self._least_spread)
        return with_rounding(rectangles.within_margins(result, lower, upper), lower, upper)

    @cached_property
    def _least_spread(self) -> float:
        """The conditional standard deviation on the normal scale of the strongest edge."""
        middle = np.array([[0.5, 0.31], [0.5, 0.69]])
        quantiles = (
            edge.copula._simplified._inverse_rosenblatt(middle)[:, 1] for edge in self.edges
        )
        return min(float(np.ptp(special.ndtri(signed.probability(v)))) for v in quantiles)

    def _around(self, variables: list[int]) -> tuple["Vine", list[int]]:
        """The shortest start of an order that holds these variables, as a vine and as a list."""
        order = self._order_near(variables)
        kept = sorted(order[: max(map(order.index, variables)) + 1])
        return self if len(kept) == self.dim else self._restricted(kept, order), kept

    def _restricted(self, variables: list[int], order: Sequence[int]) -> "Vine":
        numbers, outside = {j: k for k, j in enumerate(variables)}, ~mask(variables)
        edges = (
            Edge(numbers[e.i], numbers[e.j], e.copula, given=[numbers[j] for j in e.given])
            for e in self.edges
            if not e._link.variables & outside
        )
        return self._renumbered(edges, [numbers[j] for j in order[: len(variables)]], variables)

    def _renumbered(self, edges: Iterable[Edge], order: list[int], kept: list[int]) -> "Vine":
        """Return the vine with these edges, whose variable k is variable kept[k] of this one."""
        discrete = [k for k, j in enumerate(kept) if j in self.discrete]
        return Vine(edges, order=order, discrete=discrete)

    def _marginal(self, variables: list[int]) -> Copula:
        order = self._order_near(variables)
        if set(order[: len(variables)]) != set(variables):
            return VineMargin(self, variables)
        part = self._restricted(variables, order)
        return part._only_pair if part.dim == 2 else part

    @property
    def _only_pair(self) -> Copula:
        [edge] = self.edges
        return edge.copula._select([edge.i, edge.j])

    def _tail_dependence(self) -> tuple[float, float]:
        return self._simplified._tail_dependence()  # a pair is its one edge

    @property
    def _integrates(self) -> bool:
        return True

    @property
    def _calls_python(self) -> bool:
        return any(edge.copula._simplified._calls_python for edge in self.edges)

    @property
    def _row_cost(self) -> float:
        return 2 * len(self.edges) / self.dim

    def _chunks(self, n: int, cost: float) -> list[slice]:
        step = 1 if cost == self._probability_cost else self._recursion.rows
        if n > step > 1:  # an even number of equal chunks, so that no thread ends much later
            step = 128 * math.ceil(n / (2 * math.ceil(n / step / 2)) / 128)
        return [slice(first, min(first + step, n)) for first in range(0, n, step)]


class VineMargin(Copula):
    """Variables of a vine that do not form a vine of their own.

    The margin has samples, probabilities and estimates of the measures of dependence.
    """

    vine: Vine
    variables: tuple[int, ...]

    def __init__(self, vine: Vine, variables: list[int]) -> None:
        self._set(vine=vine, variables=tuple(variables), dim=len(variables))

    def _arguments(self) -> dict[str, Any]:
        return {"vine": self.vine, "variables": list(self.variables)}

    def _expression(self) -> str:
        return f"{self.vine!r}.marginal({list(self.variables)})"

    def __str__(self) -> str:
        return f"the margin {list(self.variables)} of a vine"

    @cached_property
    def _needed(self) -> tuple[Vine, list[int]]:
        """A smaller vine that holds the variables, and their numbers in it."""
        part, kept = self.vine._around(list(self.variables))
        return part, [kept.index(j) for j in self.variables]

    def _sample(self, key: int, start: int, out: Floats) -> None:
        whole = np.empty((len(out), self.vine.dim))
        self.vine._sample(key, start, whole)
        out[:] = whole[:, self.variables]

    def _probability(self, lower: Floats, upper: Floats, tol: float) -> Floats:
        part, places = self._needed
        low, high = np.full((len(lower), part.dim), ZERO), np.full((len(lower), part.dim), ONE)
        low[:, places], high[:, places] = lower, upper
        return part._probability(low, high, tol)

    def _marginal(self, variables: list[int]) -> Copula:
        return self.vine._select([self.variables[j] for j in variables])

    def _rosenblatt(self, u: Floats) -> Floats:
        raise ValueError(
            f"{self} has no conditional distributions, and so no Sobol or conditional samples: "
            f"{_REASON}; sample the whole vine and take these columns"
        )

    def _inverse_rosenblatt(self, w: Floats) -> Floats:
        return self._rosenblatt(w)

    def _even_sample(self, log_tail: float = 0.0) -> Floats:
        part, places = self._needed
        return even_sample(part, part._recursion_from(places[:1]), places, log_tail)

    def _plain_sample(self) -> Floats:
        return signed.probability(within_range(self._even_sample()))

    def _kendall_tau(self) -> float:
        return kendall_tau(*self._plain_sample().T)

    def _spearman_rho(self) -> float:
        return 12 * float((self._plain_sample() - 0.5).prod(axis=1).mean())

    def _corner(self, first: float, second: float) -> float:
        """The chance that the second variable is in a far tail, given that the first is."""

        def share(depth: float) -> float:
            other = second * self._even_sample(first * depth)[:, 1]
            is_far = other > 1
            near = signed.probability(other[~is_far & (other >= -1)]) <= math.exp(-depth)
            return float(np.count_nonzero(other[is_far] >= depth) + near.sum()) / len(other)

        pairs = (edge.copula._simplified for edge in self._needed[0].edges)
        goes_far = all(isinstance(pair, NormalMixture | Independence) for pair in pairs)
        before, limit = map(share, _DEPTHS if goes_far else _DEPTHS_OF_A_DOUBLE)
        if abs(before - limit) > 0.005:
            warn(
                f"a tail coefficient of {self} has not reached its limit: it moves from "
                f"{before:.3f} to {limit:.3f} in the furthest tail that can be computed; use "
                "probability for a level that matters instead"
            )
        return limit

    def _tail_dependence(self) -> tuple[float, float]:
        return self._corner(1, 1), self._corner(-1, -1)

    def _opposite_tail(self) -> float:
        return self._corner(1, -1)

    def _kendall_distribution(self, w: Floats) -> Floats:
        shares, count = share_of_levels(self._kendall_levels, w), len(self._kendall_levels)
        check_resolved(signed.probability(w), signed.probability(w) * count, False)
        check_resolved(signed.complement(w), (1 - shares) * count, True)
        return shares

    @cached_property
    def _kendall_levels(self) -> Floats:
        u = self._plain_sample()[: 1 << 15]
        return kendall_levels(rank_array(u))

    @property
    def _why_singular(self) -> str:
        return _REASON

    @property
    def _integrates(self) -> bool:
        return True

    @property
    def _calls_python(self) -> bool:
        return self.vine._calls_python

    @property
    def _row_cost(self) -> float:
        return self.vine._row_cost * self.vine.dim / self.dim


@reflection_of.register
def _reflect_vine(vine: Vine, variables: list[int]) -> Copula:
    def reflected(edge: Edge) -> Edge:
        flipped = [k for k, j in enumerate((edge.i, edge.j)) if j in variables]
        return Edge(edge.i, edge.j, edge.copula.reflect(flipped), given=edge.given)

    return Vine(map(reflected, vine.edges), order=vine.order, discrete=vine.discrete)


@reflection_of.register
def _reflect_vine_margin(margin: VineMargin, variables: list[int]) -> Copula:
    flipped = [margin.variables[j] for j in variables]
    return margin.vine.reflect(flipped)._select(list(margin.variables))


def order_starting_with(vine: Vine, first: list[int]) -> tuple[int, ...]:
    """Return an order of the vine that puts these variables as early as its structure allows."""
    return vine._order_near(first)
