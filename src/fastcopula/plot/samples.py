"""Scatter plots of data and of models' samples."""

import itertools
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from scipy import special

from fastcopula._runtime.checks import Floats
from fastcopula._runtime.streams import Seed, as_generator
from fastcopula.copulas.core.copula import Copula
from fastcopula.empirical.ranking import Ranking, rank_array
from fastcopula.empirical.scores import scores
from fastcopula.plot import _shared
from fastcopula.plot._clouds import MOST_MARKERS, Coordinate, draw_cloud, read_scale, shared_shading
from fastcopula.plot._shared import Models, Panels, Variables

_MOST_VARIABLES = 20


def compare(
    data: Any,
    models: Models,
    *,
    pair: Variables = (0, 1),
    scale: str = "normal",
    rng: Seed = 0,
    axes: Any = None,
) -> Panels:
    """Draw the data beside a sample of each model, with the same size and the same ties.

    Tied rows are spread at random over the ranks that they share. On the normal scale, each corner
    shows how many rows have both variables in those tails, and in brackets how many the model
    expects.

    Parameters
    ----------
    data : (n, d) array, nested list or frame
        One observation in each row, on any scale.
    models : copula, Fit, or several of them
        Each describes all the columns, or the pair alone. A Fit's columns are matched by name.
    pair : two variables, by number or name
        The pair to show.
    scale : {"normal", "uniform"}
        The margins to show. Normal margins spread out the tails.
    rng : seed or numpy.random.Generator
        The default gives the same picture every time.
    axes : array of Axes, optional
        One for the data, then one for each model. They are returned as a flat array.

    Returns
    -------
    ndarray of Axes
        The panels that were drawn on.

    Examples
    --------
    >>> data = fc.Clayton(2.0).sample(1000, rng=1)
    >>> axes = fc.plot.compare(data, [fc.fit(fc.Gumbel, data), fc.Clayton(2.0)])
    >>> axes[2].get_title().splitlines()
    ['Clayton', 'theta 2']
    """
    chosen, generator = _shared.read_pair(data, models, pair), as_generator(rng)
    if chosen.table is None:
        raise TypeError("data must be an array or a frame, not None")
    ranking = _shared.ranked(chosen.table)
    n = ranking.shape[0]
    view, shading = read_scale(scale, n), shared_shading()
    level = min(0.05, float(f"{n**-0.5:.1g}"))
    note = f"\n{100 * level:g}% corners: count (expected)" if view.is_normal else ""
    titles = [f"Data, {n:,} rows{note}", *(_shared.model_label(c, "\n") for c in chosen.copulas)]
    grid = _shared.panels(axes, len(titles), (3.1, 3.45))
    for ax, title, copula in zip(grid, titles, [None, *chosen.copulas], strict=True):
        ranks = ranking if copula is None else rank_array(copula.sample(n, rng=generator))
        u = scores(_shared.untied(ranks.with_ties_of(ranking), generator))
        draw_cloud(ax, Coordinate(u[:, 0], view), Coordinate(u[:, 1], view), shading=shading)
        if view.is_normal:
            expected = None if copula is None else _expected_counts(copula, ranking, level)
            _mark_corners(ax, u, level, expected)
        view.frame(ax)
        ax.set(xlabel=view.label(chosen.labels[0]), ylabel=view.label(chosen.labels[1]))
        ax.set_title(title, fontsize="medium")
    return grid


def pairs(
    data: Any,
    *,
    variables: Variables | None = None,
    scale: str = "normal",
    rng: Seed = 0,
    axes: Any = None,
) -> Panels:
    """Draw a scatter plot matrix of the ranks, as a lower triangle.

    Parameters
    ----------
    data : (n, d) array, nested list or frame
        One observation in each row, on any scale.
    variables : list of numbers or names, optional
        From 2 to 20 of them. By default all.
    scale : {"normal", "uniform"}
        The margins to show. Normal margins spread out the tails.
    rng : seed or numpy.random.Generator
        Spreads tied rows over the ranks that they share.
    axes : (k - 1, k - 1) array of Axes, optional
        For k variables. Panel [i, j] has variable j across and variable i + 1 upward. Those above
        the diagonal are hidden.

    Returns
    -------
    ndarray of Axes
        The panels that were drawn on.

    Examples
    --------
    >>> fc.plot.pairs(fc.Gumbel(2.0, dim=3).sample(500, rng=1)).shape
    (2, 2)
    """
    table = _shared.read_data(data)
    n, d = table.shape
    wanted = range(d) if variables is None else variables
    chosen = _shared.find_variables(wanted, "variables", table.names, d)
    if not 2 <= len(chosen) <= _MOST_VARIABLES:
        raise ValueError(
            f"a pairs plot shows from 2 to {_MOST_VARIABLES} variables, not {len(chosen):,}; "
            "choose them with variables="
        )
    view, side, shading = read_scale(scale, n), len(chosen) - 1, shared_shading()
    ranking = _shared.ranked(_shared.columns_of(table, chosen))
    u = scores(_shared.untied(ranking, as_generator(rng)))
    grid = _square(side) if axes is None else _shared.given_panels(axes, side**2).reshape(side, -1)
    zoom = min(1.0, 3 / side)
    coordinates = [Coordinate(column, view, max(int(120 * zoom), 40)) for column in u.T]
    labels = [_shared.variable_label(table.names, j) for j in chosen]
    for (i, j), ax in np.ndenumerate(grid):
        if j > i:
            ax.set_visible(False)
            continue
        x, y, most = coordinates[j], coordinates[i + 1], int(MOST_MARKERS * zoom**2)
        draw_cloud(ax, x, y, shading=shading, most_markers=most, size=zoom)
        view.frame(ax)
        ax.tick_params(labelsize="small" if side < 8 else "xx-small")
        for axis, label, is_outer in (
            (ax.xaxis, labels[j], i == side - 1),
            (ax.yaxis, labels[i + 1], j == 0),
        ):
            axis.set_visible(is_outer)
            axis.set_label_text(label, fontsize="medium" if side < 8 else "small")
    return grid


def _square(side: int) -> Panels:
    """Return a square of panels with fixed margins, since an automatic layout takes seconds."""
    inches = min(2.2 * side + 2, 12)
    near, far = 0.7 / inches, 1 - 0.15 / inches
    spacing = {"left": near, "bottom": near, "right": far, "top": far, "wspace": 0.1, "hspace": 0.1}
    figure = pyplot.figure(figsize=(inches, inches), layout="none")
    return figure.subplots(side, side, squeeze=False, gridspec_kw=spacing)


def _expected_counts(copula: Copula, ranking: Ranking, level: float) -> Floats:
    """Return each corner's expected count, by [right, top]. The cdf is bilinear across ties."""
    n = ranking.shape[0]
    size = int(level * (n + 1))
    if not size:
        return np.zeros((2, 2))
    cuts = np.array([size, n - size])
    ends, weights = [], []
    for ranks, order in zip(ranking.ranks, ranking.orders, strict=True):
        starts = ranks[order[cuts]]
        lengths = np.array([np.count_nonzero(ranks == start) for start in starts])
        share = (cuts - starts) / lengths
        ends.append(np.column_stack([starts, starts + lengths]).ravel() / n)
        weights.append(np.column_stack([1 - share, share]))
    cdf = copula.cdf(list(itertools.product(*ends))).reshape(2, 2, 2, 2)
    below = n * np.einsum("ia,iajb,jb->ij", weights[0], cdf, weights[1])
    counts = [
        [below[0, 0], size - below[0, 1]],
        [size - below[1, 0], below[1, 1] + 2 * size - n],
    ]
    return np.maximum(counts, 0.0)


def _mark_corners(ax: Axes, u: Floats, level: float, expected: Floats | None) -> None:
    for edge in special.ndtri([level, 1 - level]):
        ax.axvline(edge, **_shared.GUIDE)
        ax.axhline(edge, **_shared.GUIDE)
    size = int(level * (len(u) + 1))
    edge = (size + 0.5) / (len(u) + 1)  # between two ranks, so that rounding cannot matter
    tails = u < edge, u > 1 - edge
    for right, top in itertools.product([0, 1], repeat=2):
        count = np.count_nonzero(tails[right][:, 0] & tails[top][:, 1])
        ax.text(
            0.985 if right else 0.015,
            0.99 if top else 0.005,
            f"{count:,}" + ("" if expected is None else f" ({expected[right, top]:,.0f})"),
            transform=ax.transAxes,
            horizontalalignment="right" if right else "left",
            verticalalignment="top" if top else "bottom",
            color="#b3361b",
            fontsize="small",
        )
