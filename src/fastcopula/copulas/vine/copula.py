"""The vine copula."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from fastcopula._numerics import signed
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.streams import uniforms
from fastcopula._runtime.variables import as_variables
from fastcopula.copulas import boxes
from fastcopula.copulas.base import Copula
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.drawing import strictly_inside
from fastcopula.copulas.model import Conditional, Setting
from fastcopula.copulas.vine import exchange
from fastcopula.copulas.vine.edge import Edge, edge_table
from fastcopula.copulas.vine.integrals import box_probability
from fastcopula.copulas.vine.margin import VineMargin
from fastcopula.copulas.vine.passage import Passage
from fastcopula.copulas.vine.structure import MAX_VINE_DIM, VineStructure, c_trees, d_trees, mask


class Vine(Copula):
    """A regular vine: the density is a product of pair densities at conditional cdfs.

    Parameters
    ----------
    edges : list of Edge
        Whole trees, from the first on. Missing higher trees mean independence.
    order : list of int, optional
        As in `VineStructure`.

    Attributes
    ----------
    edges : tuple of Edge
        Tree by tree. ``print(vine)`` shows them as a table.
    structure : VineStructure
    order : tuple of int
        The order in which the Rosenblatt transform conditions. Its columns stay in place.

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
    structure: VineStructure

    def __init__(self, edges: Iterable[Edge], *, order: Iterable[int] | None = None) -> None:
        if not isinstance(edges, Iterable):
            raise TypeError(f"edges must be a list of fc.Edge, not {edges!r}")
        edges = list(edges)
        for k, edge in enumerate(edges):
            if not isinstance(edge, Edge):
                raise TypeError(f"edges[{k}] must be an fc.Edge, not {edge!r}")
        structure = VineStructure([edge._link for edge in edges], order=order)
        by_link = {edge._link: edge for edge in edges}
        edges = tuple(by_link[link] for tree in structure._trees for link in tree)
        self._set(edges=edges, structure=structure, dim=structure.dim)

    @classmethod
    def c(cls, order: Iterable[int], trees: Iterable[Iterable[Copula]]) -> Self:
        """The C-vine in which trees[k] joins order[k] to each later variable, given the earlier.

        Examples
        --------
        >>> fc.Vine.c([2, 0, 1], [[fc.Joe(2.0), fc.Frank(3.0)]]).edges
        (Edge(2, 0, Joe(theta=2.0)), Edge(2, 1, Frank(theta=3.0)))
        """
        return cls._from_trees(c_trees, order, trees)

    @classmethod
    def d(cls, order: Iterable[int], trees: Iterable[Iterable[Copula]]) -> Self:
        """The D-vine in which trees[k][a] joins order[a] to order[a + k + 1], given the middle."""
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
        """The vine that pyvinecopulib's ``Vinecop.to_json()`` describes, with the same order."""
        edges, order = exchange.read(json_text)
        return cls(edges, order=order)

    def to_pyvinecopulib(self) -> str:
        """JSON for pyvinecopulib's ``Vinecop.from_json``. What it cannot hold is refused."""
        return exchange.write(self.edges, self.order)

    @property
    def order(self) -> tuple[int, ...]:
        return self.structure.order

    def _arguments(self) -> dict[str, Any]:
        return {"edges": list(self.edges)} | self.structure._order_argument

    def __str__(self) -> str:
        return edge_table(self.edges, None)

    def _settings(self) -> dict[str, Setting]:
        return {f"{e._link} {name}": s for e in self.edges for name, s in e._settings().items()}

    def _limit(self) -> Copula | None:
        if self.dim == 2:
            return self._only_pair
        is_empty = all(isinstance(edge.copula._core, Independence) for edge in self.edges)
        return Independence(dim=self.dim) if is_empty else None

    @cached_property
    def _passage(self) -> Passage:
        return self._passage_in(self.order)

    def _passage_in(self, order: Sequence[int]) -> Passage:
        if "_passage" in vars(self) and order == self.order:
            return self._passage
        return Passage([(edge._link, edge.copula) for edge in self.edges], order)

    def _passage_from(self, first: list[int]) -> Passage:
        """In an order that puts these variables as early as may be."""
        return self._passage_in(self._order_near(first))

    def _order_near(self, first: list[int]) -> tuple[int, ...]:
        return self.structure._order_near(list(dict.fromkeys([*first, *self.order])))

    def _logpdf(self, u: Floats) -> Floats:
        return self._passage.logpdf(u)

    def _vanishes_at(self) -> tuple[Any, Any]:
        ends = np.zeros((2, self.dim), bool)
        for edge in self.edges[: self.dim - 1]:
            for side, vanishes in zip(ends, edge.copula._core._vanishes_at(), strict=True):
                side[[edge.i, edge.j]] |= vanishes
        return ends[0], ends[1]

    def _sample(self, key: int, start: int, out: Floats) -> None:
        for rows in self._chunks(len(out)):
            w = uniforms(key, start + rows.start, rows.stop - rows.start, self.dim)
            out[rows] = strictly_inside(signed.lower(self._passage.inverse_rosenblatt(w)))

    def _rosenblatt(self, u: Floats) -> Floats:
        return self._passage.rosenblatt(u)

    def _inverse_rosenblatt(self, w: Floats) -> Floats:
        return self._passage.inverse_rosenblatt(w)

    def _complete(self, x: Floats, known: int) -> Floats:
        return self._passage.inverse_rosenblatt(x, known)

    def _in_order(self, wishes: list[int]) -> tuple[Copula, list[int]]:
        order = list(self._order_near(wishes))
        return self._restricted(order, order), order

    def _conditional(self, given: Floats) -> Conditional:
        order = self.structure._order_near(range(self.dim))
        if order[-1] != self.dim - 1:
            raise ValueError(f"this vine has no formula for variable {self.dim - 1} given the rest")
        transform = self._passage_in(order).rosenblatt
        return lambda rows, last: transform(np.column_stack([given[rows], last]))[:, -1]

    def _box(self, lower: Floats, upper: Floats, tol: float) -> Floats:
        result, widths = np.zeros((len(lower), 2)), boxes.widths(lower, upper)
        is_restricted = boxes.is_restricted(lower, upper)
        for row in np.flatnonzero(widths.all(axis=1) & (is_restricted.sum(axis=1) > 1)):
            narrow_first = np.argsort(widths[row], kind="stable").tolist()
            part, kept = self._around([j for j in narrow_first if is_restricted[row, j]])
            low, high = lower[row, kept], upper[row, kept]
            if part._core is not part:
                result[row] = part._core._box(low[None], high[None], tol)
            else:
                passage = part._passage_from([kept.index(j) for j in narrow_first if j in kept])
                result[row] = box_probability(part, passage, low, high, tol)
        return boxes.within_margins(result, lower, upper)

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
        return Vine(edges, order=[numbers[j] for j in order[: len(variables)]])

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

    def _reflect(self, variables: list[int]) -> Copula:
        def reflected(edge: Edge) -> Edge:
            flipped = [k for k, j in enumerate((edge.i, edge.j)) if j in variables]
            return Edge(edge.i, edge.j, edge.copula.reflect(flipped), given=edge.given)

        return Vine(map(reflected, self.edges), order=self.order)

    def _tail_dependence(self) -> tuple[float, float]:
        return self._core._tail_dependence()  # a pair is its one edge

    @property
    def _integrates(self) -> bool:
        return True

    @property
    def _calls_python(self) -> bool:
        return any(edge.copula._core._calls_python for edge in self.edges)

    @property
    def _row_cost(self) -> float:
        return 2 * len(self.edges) / self.dim

    def _chunks(self, n: int, cost: float | None = None) -> list[slice]:
        step = 1 if cost == self._box_cost else self._passage.rows
        return [slice(first, min(first + step, n)) for first in range(0, n, step)]
