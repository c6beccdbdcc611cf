"""Which pairs a vine joins, given which other variables."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Self

from fastcopula._runtime.by_name import Names
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import as_integer
from fastcopula._runtime.labels import Labelled, places_of
from fastcopula._runtime.variables import as_variables

MAX_VINE_DIM = 5000


class Link(NamedTuple):
    """An edge without its copula. A set of variables is an integer's bits."""

    i: int
    j: int
    given: int

    @property
    def variables(self) -> int:
        return self.given | 1 << self.i | 1 << self.j

    @property
    def nodes(self) -> tuple[int, int]:
        return self.given | 1 << self.i, self.given | 1 << self.j

    def __str__(self) -> str:
        return label(self.i, self.j, members(self.given))


def mask(variables: Iterable[int]) -> int:
    return sum(1 << j for j in variables)


def members(bits: int) -> tuple[int, ...]:
    found = []
    while bits:
        found.append(bits.bit_length() - 1)
        bits ^= 1 << found[-1]
    return tuple(reversed(found))


def label(i: Any, j: Any, given: Sequence[Any]) -> str:
    """Return an edge's name, such as 0,3|1,2."""
    return f"{i},{j}" + (f"|{','.join(map(str, given))}" if given else "")


def as_link(i: Any, j: Any, given: Any) -> Link:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise TypeError(f"given must be a tuple of variables such as (1,), not {given!r}")
    given = list(given)
    try:
        i, j, *given = as_variables([i, j, *given], MAX_VINE_DIM)
    except (TypeError, ValueError) as error:
        raise type(error)(f"in the edge {label(i, j, given)}, {error}") from None
    return Link(i, j, mask(given))


class VineStructure(Labelled):
    """The trees of a regular vine. Those above the last one given are left out, or truncated.

    Parameters
    ----------
    edges : list of (i, j) or (i, j, given)
        Tree k has one edge fewer than tree k - 1, and k - 1 variables given in each.
    order : list of int, optional
        The order of the Rosenblatt transform, which the structure must allow. By default it is as
        near to 0, 1, 2, ... as may be.

    Attributes
    ----------
    dim : int
        The number of variables.
    order : tuple of int
        The order of the Rosenblatt transform.
    names : tuple or None
        The variables' names, by which a fit matches the structure to its data.

    Examples
    --------
    >>> fc.VineStructure.d([2, 0, 1]).edges
    ((0, 1, ()), (2, 0, ()), (2, 1, (0,)))
    """

    order: tuple[int, ...]
    _trees: list[list[Link]]

    def __init__(self, edges: Iterable[Any], *, order: Iterable[int] | None = None) -> None:
        if not isinstance(edges, Iterable):
            raise TypeError(f"edges must be a list, not {edges!r}")
        trees = _as_trees(map(_read_edge, edges))
        dim = len(trees[0]) + 1
        self._set(_trees=trees, dim=dim)
        wanted = None if order is None else tuple(as_variables(order, dim))
        if wanted is not None and len(wanted) != dim:
            raise ValueError(f"order must list all {dim} variables, not {len(wanted)}")
        found = self._default_order if wanted is None else self._order_near(wanted)
        if wanted is not None and found != wanted:
            j = next(a for a, b in zip(wanted[::-1], found[::-1], strict=True) if a != b)
            raise ValueError(
                f"this vine cannot have the order {list(wanted)}: its edges do not give the "
                f"distribution of variable {j} given those before it; {list(found)} would do"
            )
        self._set(order=(0, 1) if dim == 2 else found)

    @classmethod
    def c(cls, order: Iterable[int], *, truncation: int | None = None) -> Self:
        """Build the structure of a C-vine, whose trees are stars.

        Parameters
        ----------
        order : sequence of int
            All variables. Tree k is centred on ``order[k]``.
        truncation : int, optional
            The most trees to keep; all by default.

        Returns
        -------
        VineStructure
            The trees, with that order.
        """
        order, depth = _read_order(order, truncation)
        return cls([edge for tree in c_trees(order, depth) for edge in tree], order=order)

    @classmethod
    def d(cls, order: Iterable[int], *, truncation: int | None = None) -> Self:
        """Build the structure of a D-vine, whose trees are paths.

        Parameters
        ----------
        order : sequence of int
            All variables, along the path of the first tree.
        truncation : int, optional
            The most trees to keep; all by default.

        Returns
        -------
        VineStructure
            The trees, with that order.
        """
        order, depth = _read_order(order, truncation)
        return cls([edge for tree in d_trees(order, depth) for edge in tree], order=order)

    @property
    def edges(self) -> tuple[tuple[int, int, tuple[int, ...]], ...]:
        """The edges as (i, j, given), tree by tree."""
        return tuple((i, j, members(given)) for tree in self._trees for i, j, given in tree)

    @property
    def truncation(self) -> int:
        """The number of trees."""
        return len(self._trees)

    def _arguments(self) -> dict[str, Any]:
        return {"edges": list(self.edges)} | self._order_argument

    @property
    def _order_argument(self) -> dict[str, Any]:
        is_default = self.dim == 2 or self.order == self._default_order
        return {} if is_default else {"order": list(self.order)}

    @cached_property
    def _default_order(self) -> tuple[int, ...]:
        return self._order_near(range(self.dim))

    def _order_near(self, preferred_order: Sequence[int]) -> tuple[int, ...]:
        """Return the nearest possible order, built from its end by the latest variable that fits.

        A variable can come last if one edge of the top tree has it, and not as a given one. So if
        any order begins with some set, then the result does when the preferred one does.
        """
        places, order = {j: place for place, j in enumerate(preferred_order)}, list[int]()
        left, depth, top = (1 << self.dim) - 1, 0, list[Link]()
        while left.bit_count() > 1:
            if depth != min(len(self._trees), left.bit_count() - 1):
                depth = min(len(self._trees), left.bit_count() - 1)
                top = [link for link in self._trees[depth - 1] if not link.variables & ~left]
                touching: dict[int, set[Link]] = {}
                for link in top:
                    for node in link.nodes:
                        touching.setdefault(node, set()).add(link)
                leaves = {j: e for e in top for j, node in _ends(e) if len(touching[node]) == 1}
            order.append(max(leaves, key=places.__getitem__))
            left ^= 1 << order[-1]
            gone = leaves.pop(order[-1])
            for node in gone.nodes:
                touching[node].remove(gone)
                if len(touching[node]) == 1:
                    [link] = touching[node]
                    leaves[(node ^ link.given).bit_length() - 1] = link
        return left.bit_length() - 1, *reversed(order)


def links_of(structure: VineStructure, tree: int) -> list[Link]:
    """Return the edges of one tree, counted from 0."""
    return structure._trees[tree]


def _ends(link: Link) -> list[tuple[int, int]]:
    return list(zip(link[:2], link.nodes, strict=True))


def c_trees(order: list[int], depth: int) -> list[list[tuple[int, int, list[int]]]]:
    return [[(order[k], j, order[:k]) for j in order[k + 1 :]] for k in range(depth)]


def d_trees(order: list[int], depth: int) -> list[list[tuple[int, int, list[int]]]]:
    return [
        [(order[a], order[a + k], order[a + 1 : a + k]) for a in range(len(order) - k)]
        for k in range(1, depth + 1)
    ]


def _read_order(order: Any, truncation: int | None) -> tuple[list[int], int]:
    variables = as_variables(order, MAX_VINE_DIM)
    most = len(variables) - 1
    return variables, most if truncation is None else min(as_truncation(truncation), most)


def as_truncation(truncation: Any) -> int:
    return as_integer(truncation, "truncation", low=1)


def _read_edge(edge: Any) -> Link:
    if isinstance(edge, Link):
        return edge
    if not isinstance(edge, tuple | list) or len(edge) not in (2, 3):
        raise TypeError(f"an edge of a structure is (i, j) or (i, j, given), not {edge!r}")
    return as_link(edge[0], edge[1], edge[2] if len(edge) == 3 else ())


def _as_trees(links: Iterable[Link]) -> list[list[Link]]:
    by_depth: dict[int, list[Link]] = {}
    for link in links:
        by_depth.setdefault(link.given.bit_count(), []).append(link)
    if not by_depth:
        raise ValueError("a vine needs at least one edge")
    dim = max(link.variables.bit_length() for tree in by_depth.values() for link in tree)
    below: dict[int, Link | None] = {1 << j: None for j in range(dim)}
    trees = [by_depth.get(depth, []) for depth in range(max(by_depth) + 1)]
    for number, tree in enumerate(trees, 1):
        _check_tree(tree, number, below)
        tree.sort(key=lambda link: (min(link[:2]), max(link[:2])))
        below = {link.variables: link for link in tree}
    return trees


def _check_tree(tree: list[Link], number: int, below: dict[int, Link | None]) -> None:
    """Refuse a tree that does not span `below`: the variables, or the edges of the tree before."""
    leaders = {node: node for node in below}

    def leader(node: int) -> int:
        while leaders[node] != node:
            leaders[node] = leaders[leaders[node]]
            node = leaders[node]
        return node

    for link in tree:
        for j, node in _ends(link):
            parent = below.get(node)
            if number > 1 and (parent is None or j not in parent[:2]):
                raise ValueError(
                    f"the edge {link} breaks the proximity condition: tree {number - 1} needs an "
                    f"edge on the variables {list(members(node))} that joins {j} to another"
                )
        first, second = map(leader, link.nodes)
        if first == second:
            raise ValueError(f"the edge {link} is repeated or closes a cycle in tree {number}")
        leaders[first] = second
    if len(tree) < len(below) - 1:
        first, *others = below
        apart = next(node for node in others if leader(node) != leader(first))
        a, b = (below[node] or f"variable {node.bit_length() - 1}" for node in (first, apart))
        raise ValueError(
            f"tree {number} must be connected, but no path joins {a} and {b}: it has {len(tree)} "
            f"of {len(below) - 1} edges (an edge may hold fc.Independence())"
        )


def structure_for_data(structure: VineStructure, names: Names) -> VineStructure:
    """Return the structure with its variables numbered as the data's columns of the same names."""
    places = places_of(names, structure.names, "structure", against="the data")
    if places is None:
        return structure
    column = {j: place for place, j in enumerate(places)}
    edges = [(column[i], column[j], [column[k] for k in given]) for i, j, given in structure.edges]
    return VineStructure(edges, order=[column[j] for j in structure.order])
