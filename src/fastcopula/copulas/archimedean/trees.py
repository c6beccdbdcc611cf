"""The trees of nested Archimedean copulas: (theta, children), with variables as leaves."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from fastcopula._runtime.checks import as_integer, as_real

Tree: TypeAlias = tuple[float, tuple["int | Tree", ...]]

MAX_DEPTH = 150


def read_tree(node: Any, low: float, high: float) -> Tree:
    """A checked tree of tuples, whose thetas rise from at least `low` to below `high`."""
    tree = _read_node(node, "tree", low, high, 1)
    counts = Counter(leaves(tree))
    variable, most = counts.most_common(1)[0]
    if most > 1:
        raise ValueError(f"variable {variable} is in the tree {most} times")
    if missing := set(range(len(counts))) - set(counts):
        raise ValueError(f"variable {min(missing)} is not in the tree; number them from 0")
    return tree


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or np.ndim(value) == 1


def _read_node(node: Any, place: str, low: float, high: float, depth: int) -> Tree:
    if depth > MAX_DEPTH:
        raise ValueError(f"nesting is limited to {MAX_DEPTH} levels")
    if not (_is_list(node) and len(node) == 2 and _is_list(node[1])):
        raise TypeError(f"{place} must be a node (theta, [children]), not {node!r:.60}")
    theta = as_real(node[0], f"the theta of {place}")
    if theta >= high:
        raise ValueError(f"the theta of {place} is {theta}, but must be below {high:g}")
    if theta < low:
        rule = "a nested copula needs" if depth == 1 else "nesting needs its parent's theta, so"
        raise ValueError(f"the theta of {place} is {theta}, but {rule} at least {low}")
    if len(node[1]) < 2:
        raise ValueError(f"{place} has {len(node[1])} children, but a node needs at least 2")
    children: list[int | Tree] = []
    for k, child in enumerate(node[1]):
        name = f"{place}[1][{k}]"
        is_node = _is_list(child)
        children.append(
            _read_node(child, name, theta, high, depth + 1) if is_node else as_integer(child, name)
        )
    return theta, tuple(children)


def leaves(tree: Tree) -> Iterator[int]:
    waiting = [tree]
    while waiting:
        for child in waiting.pop()[1]:
            if isinstance(child, int):
                yield child
            else:
                waiting.append(child)


def nodes(tree: Tree) -> Iterator[Tree]:
    """Yield the nodes of a tree, in the order in which they are written."""
    yield tree
    for child in tree[1]:
        if not isinstance(child, int):
            yield from nodes(child)


def with_thetas(tree: Tree, thetas: Iterator[float]) -> Tree:
    """Return a tree of this shape with new thetas, which come in the order of `nodes`."""
    return next(thetas), tuple(c if isinstance(c, int) else with_thetas(c, thetas) for c in tree[1])


def merged(tree: Tree, tolerance: float) -> Tree:
    """Return the tree without the nodes whose theta is their parent's, which add nothing."""
    theta, children = tree[0], list["int | Tree"]()
    for child in tree[1]:
        node = child if isinstance(child, int) else merged(child, tolerance)
        is_same = not isinstance(node, int) and node[0] - theta < tolerance
        children.extend(node[1] if is_same and not isinstance(node, int) else [node])
    return theta, tuple(children)


def restricted(tree: Tree, variables: Iterable[int]) -> Tree:
    """The tree of two or more variables, numbered in the order given."""
    [node] = _pruned(tree, {j: k for k, j in enumerate(variables)})
    assert not isinstance(node, int)
    return node


def _pruned(node: "int | Tree", numbers: Mapping[int, int]) -> list["int | Tree"]:
    if isinstance(node, int):
        return [numbers[node]] if node in numbers else []
    children = [kept for child in node[1] for kept in _pruned(child, numbers)]
    return [(node[0], tuple(children))] if len(children) > 1 else children
