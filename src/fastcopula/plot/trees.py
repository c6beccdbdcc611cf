"""The tree of a nested Archimedean copula."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from fastcopula.copulas.archimedean.nested import NestedArchimedean
from fastcopula.copulas.archimedean.trees import Tree
from fastcopula.copulas.constructions.reflection import unreflected
from fastcopula.inference import summary
from fastcopula.plot import _shared
from fastcopula.plot._shared import Model

_MOST_LABELS = 60


class _Fork(NamedTuple):
    theta: float
    depth: int
    row: float
    size: int  # the number of variables under it
    branches: list[tuple[float, bool]]  # each child's row, and whether it is a variable


def tree(model: Model, *, names: Sequence[object] | None = None, ax: Axes | None = None) -> Axes:
    """Draw the tree of a NestedArchimedean, with each node's theta and Kendall's tau.

    Above 60 variables, only some of them and the larger nodes are labelled.

    Parameters
    ----------
    model : NestedArchimedean or its Fit
        The model to draw.
    names : list, optional
        One for each variable. By default a fit's column names, or else numbers.
    ax : Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> copula = fc.NestedArchimedean(fc.Clayton, (0.5, [1, (2.0, [0, 2])]))
    >>> ax = fc.plot.tree(copula, names=["AUD", "JPY", "NZD"])
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['JPY', 'AUD', 'NZD']
    """
    copula, fitted_names = _shared.read_model(model)
    nested = unreflected(copula)[0]
    if not isinstance(nested, NestedArchimedean):
        raise TypeError(
            f"model must be a NestedArchimedean or its Fit, not {summary.title(copula)}"
        )
    ax = _draw_nested(nested, _shared.read_names(names, fitted_names, copula.dim), ax)
    ax.set_title(summary.title(copula), fontsize="medium")
    return ax


def _draw_nested(copula: NestedArchimedean, labels: list[str], ax: Axes | None) -> Axes:
    """The root is on the left, so that long names lie flat on the right."""
    order: list[int] = []
    forks: list[_Fork] = []
    _lay_out(copula.tree, 0, order, forks)
    end, step = max(fork.depth for fork in forks) + 1, math.ceil(copula.dim / _MOST_LABELS)
    size = min(2.8 + 0.9 * end, 16), 1.2 + 0.24 * min(copula.dim, _MOST_LABELS)
    ax, segments = _shared.one_axes(ax, size), []
    box = {"boxstyle": "round", "facecolor": "white", "edgecolor": "0.55"}
    for theta, depth, row, count, branches in forks:
        segments.append([(depth, branches[0][0]), (depth, branches[-1][0])])
        segments += [[(depth, y), (end if is_leaf else depth + 1, y)] for y, is_leaf in branches]
        if count >= 2 * step and depth % math.ceil(end / 20) == 0:
            text = f"θ {_shared.rounded(theta)}\nτ {copula.family(theta).kendall_tau():.2f}"
            ax.text(depth, row, text, ha="center", va="center", fontsize="small", bbox=box)
    ax.add_collection(LineCollection(segments, colors="C0", linewidths=1.3 if step == 1 else 0.5))
    ax.set(xlim=(-0.3 - 0.03 * end, end), ylim=(copula.dim - 1 + 0.6 * step, -0.6 * step))
    ax.set_xticks([])
    ax.set_yticks(range(0, copula.dim, step), [labels[j] for j in order[::step]])
    ax.tick_params(axis="y", length=0, labelleft=False, labelright=True)
    ax.set_frame_on(False)
    return ax


def _lay_out(node: Tree, depth: int, order: list[int], forks: list[_Fork]) -> float:
    """Give each variable the next row, and each node the middle of its children's."""
    first, branches = len(order), list[tuple[float, bool]]()
    for child in node[1]:
        if isinstance(child, int):
            branches.append((len(order), True))
            order.append(child)
        else:
            branches.append((_lay_out(child, depth + 1, order, forks), False))
    row = (branches[0][0] + branches[-1][0]) / 2
    forks.append(_Fork(node[0], depth, row, len(order) - first, branches))
    return row
