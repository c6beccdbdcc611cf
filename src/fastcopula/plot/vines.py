"""The trees of a vine."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from fastcopula._runtime.checks import Floats, as_integer
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.constructions.reflection import unreflected
from fastcopula.copulas.vine.copula import Vine
from fastcopula.copulas.vine.edge import Edge, link_of
from fastcopula.copulas.vine.structure import label
from fastcopula.inference import summary
from fastcopula.plot import _shared
from fastcopula.plot._shared import Model, Panels

_MOST_EDGE_LABELS, _MOST_NODE_LABELS = 25, 60


def vine(
    model: Model, *, trees: int = 3, names: Sequence[object] | None = None, axes: Any = None
) -> Panels:
    """Draw a panel for each of a vine's first trees.

    An edge shows its family and tau, with a star if it is reflected. It is thicker for stronger
    dependence, red for negative, and dotted for independence. Large trees go without labels.

    Parameters
    ----------
    model : Vine or its Fit
        The model to draw.
    trees : int
        The most to draw.
    names : list, optional
        One for each variable. By default a fit's column names, or else numbers.
    axes : list of Axes, optional
        One for each tree; by default on a new figure.

    Returns
    -------
    ndarray of Axes
        The panels that were drawn on.

    Examples
    --------
    >>> copula = fc.Vine.d([0, 1, 2], [[fc.Clayton(2.0), fc.Frank(-3.0)], [fc.Gumbel(1.2)]])
    >>> [ax.get_title() for ax in fc.plot.vine(copula)]
    ['Tree 1', 'Tree 2']
    """
    copula, fitted_names = _shared.read_model(model)
    if not isinstance(copula, Vine):
        raise TypeError(f"model must be a Vine or its Fit, not {summary.title(copula)}")
    labels = _shared.read_names(names, fitted_names, copula.dim)
    count = min(as_integer(trees, "trees", low=1), copula.structure.truncation)
    side = min(max(1.9 * math.sqrt(copula.dim), 4), 9)
    panels = _shared.panels(axes, count, (side, side))
    nodes = {1 << j: name for j, name in enumerate(labels)}
    for depth, ax in enumerate(panels):
        edges = [edge for edge in copula.edges if len(edge.given) == depth]
        _draw(ax, nodes, edges)
        ax.set_title(f"Tree {depth + 1}", fontsize="medium")
        nodes = {
            link_of(e).variables: label(labels[e.i], labels[e.j], [labels[k] for k in e.given])
            for e in edges
        }
    return panels


def _draw(ax: Axes, nodes: dict[int, str], edges: list[Edge]) -> None:
    numbers = {node: k for k, node in enumerate(nodes)}
    ends = np.array([[numbers[node] for node in link_of(edge).nodes] for edge in edges])
    places, taus = _lay_out(ends), np.array([edge.copula.kendall_tau() for edge in edges])
    is_empty = [isinstance(edge.copula._simplified, Independence) for edge in edges]
    lines = LineCollection(
        list(places[ends]),
        colors=["C3" if tau < 0 else "C0" for tau in taus],
        linewidths=0.7 + 4 * np.abs(taus),
        linestyles=[":" if empty else "-" for empty in is_empty],
    )
    ax.add_collection(lines)
    ax.plot(*places.T, ".", color="0.3")
    centred: Any = {"ha": "center", "va": "center"}
    for edge, tau, (x, y) in zip(edges, taus, places[ends].mean(axis=1), strict=True):
        plain, flipped = unreflected(edge.copula)
        if len(edges) <= _MOST_EDGE_LABELS and not isinstance(plain, Independence):
            text = f"{type(plain).__name__}{'*' * bool(flipped)}\n{tau:.2f}"
            box = {"facecolor": "white", "edgecolor": "none", "pad": 0.5, "alpha": 0.85}
            ax.text(x, y, text, fontsize="x-small", bbox=box, **centred)
    for text, (x, y) in zip(nodes.values(), places, strict=True):
        if len(nodes) <= _MOST_NODE_LABELS:
            box = {"boxstyle": "round", "facecolor": "0.95", "edgecolor": "0.55"}
            ax.text(x, y, text.replace("|", "\n|"), fontsize="x-small", bbox=box, **centred)
    ax.margins(0.1)
    ax.set_axis_off()


def _lay_out(ends: Any) -> Floats:
    """Stress majorisation. Distances grow more slowly than paths, which curls a long path up."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import shortest_path

    n = len(ends) + 1
    graph = coo_array((np.ones(n - 1), tuple(ends.T.astype(np.int32))), shape=(n, n)).tocsr()
    wanted = shortest_path(graph, directed=False) ** 0.8
    centred = wanted**2 - (wanted**2).mean(axis=0)
    sizes, directions = np.linalg.eigh(-(centred - centred.mean(axis=1, keepdims=True)) / 2)
    places: Floats = directions[:, [-1, -2]] * np.sqrt(np.abs(sizes[[-1, -2]]))
    places += np.random.default_rng(0).normal(0, 0.01, places.shape)  # so that twins part
    weights = (wanted + np.eye(n)) ** -2.0 - np.eye(n)
    spring = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / n)
    for _ in range(min(300, 3 * 10**7 // n**2)):
        x, y = places.T
        pulls = weights * wanted / np.maximum(np.hypot(x - x[:, None], y - y[:, None]), 1e-9)
        places = spring @ (pulls.sum(axis=1)[:, None] * places - pulls @ places)
    return places
