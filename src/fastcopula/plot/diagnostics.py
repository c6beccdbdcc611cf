"""Curves from the data against the same curves from models."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from fastcopula._runtime.checks import Floats, check_flag
from fastcopula.empirical.dominance import kendall_levels
from fastcopula.empirical.scores import scores
from fastcopula.inference.genest_rivest import KendallComparison
from fastcopula.plot import _shared
from fastcopula.plot._shared import Models, Panels, Variables

_FEWEST_IN_TAIL = 20
_TAIL_LEVELS = 60
# Few, since each may cost an integral, and closer at the ends, where K bends most.
_KENDALL_LEVELS = np.sin(np.linspace(0, np.pi / 2, 49)) ** 2


def tail_dependence(
    data: Any, models: Models = (), *, pair: Variables = (0, 1), axes: Any = None
) -> Panels:
    """Draw the tail concentration: the chance of one variable's tail given the other's.

    The data's values are those of `fastcopula.tail_dependence`, down to tails of 20 rows (fewer in
    a small sample), in a band of two binomial standard errors. Where there are ties, each value is
    drawn at the share of rows that its tails hold. A model's curve is exact at each level, and
    tends to its tail coefficient on the left.

    Parameters
    ----------
    data : (n, d) array, nested list or frame, or None
        One observation in each row, or None to draw the models alone.
    models : copula, Fit, or several of them
        The models to draw.
    pair : two variables, by number or name
        The pair to show.
    axes : two Axes, optional
        For the lower and the upper tail.

    Returns
    -------
    ndarray of Axes
        The panels that were drawn on.

    Examples
    --------
    >>> data = fc.StudentT(0.5, df=3).sample(10_000, rng=1)
    >>> lower, upper = fc.plot.tail_dependence(data, [fc.Gaussian(0.5), fc.StudentT(0.5, df=3)])
    >>> upper.get_title()
    'Upper tail of variable 0 and variable 1'
    """
    chosen = _shared.read_pair(data, models, pair)
    ranks, lowest = None, 1e-4
    if chosen.table is not None:
        top = chosen.table.shape[0] + 1
        # Average ranks are halves, which rounding recovers exactly.
        ranks = np.rint(2 * top * scores(_shared.ranked(chosen.table))) / 2
        lowest = np.clip(top // 20, 1, _FEWEST_IN_TAIL) / top
    levels = np.geomspace(lowest, 0.5, _TAIL_LEVELS)
    grid = _shared.panels(axes, 2, (4.4 + _shared.room_for_legend(len(chosen.copulas)) / 2, 4.0))
    for ax, side in zip(grid, ["Lower", "Upper"], strict=True):
        if ranks is not None:
            _draw_tail(ax, ranks if side == "Lower" else len(ranks) + 1 - ranks, levels)
        facing = [c if side == "Lower" else c.survival() for c in chosen.copulas]
        curves = [copula.cdf(np.column_stack([levels, levels])) / levels for copula in facing]
        _shared.draw_curves(ax, levels, curves, chosen.copulas)
        ax.set(xscale="log", ylim=(-0.02, 1.02), xlabel="tail probability")
        ax.set_ylabel("P(both in the tail | one is)")
        ax.set_title(f"{side} tail of {chosen.title}", fontsize="medium")
        ax.xaxis.set_major_locator(LogLocator(subs=[1, 2, 5] if lowest > 1e-3 else [1]))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda level, _: f"{level:g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
    _shared.add_legend(grid[1])
    return grid


def _draw_tail(ax: Axes, ranks: Floats, levels: Floats) -> None:
    """The lower tail of average ranks. One pass serves all levels."""
    top, doubled = len(ranks) + 1, (2 * ranks).astype(np.intp)
    limits = np.unique(2 * np.floor(levels * top + 1e-9).astype(np.intp))
    first, second, both = (
        np.bincount(values, minlength=top + 1).cumsum()[limits]
        for values in (*doubled.T, np.maximum(*doubled.T))
    )
    filled = (first > 0) & (second > 0)
    sizes, kept = np.unique((first + second)[filled] / 2, return_index=True)
    shares = both[filled][kept] / sizes
    # Wilson's interval, which keeps a width at shares of 0 and 1.
    centre = (sizes * shares + 2) / (sizes + 4)
    margin = 2 * np.sqrt(sizes * shares * (1 - shares) + 1) / (sizes + 4)
    ax.fill_between(sizes / top, centre - margin, centre + margin, color="0.5", alpha=0.2, lw=0)
    ax.plot(sizes / top, shares, "o", color="black", markersize=3, zorder=3, label="data")


def kendall_distribution(
    data: Any,
    models: Models = (),
    *,
    pair: Variables = (0, 1),
    excess: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw a pair's Kendall distribution K(w) = P(C(U, V) <= w), from data and models.

    Ties in the data are broken at random, with a fixed seed, since they would lift the curve above
    that of the true copula.

    Parameters
    ----------
    data : (n, d) array, nested list or frame, KendallComparison, or None
        The result of `fastcopula.genest_rivest` brings its own curve and models.
    models : copula, Fit, or several of them
        The models to draw.
    pair : two variables, by number or name
        The pair to show.
    excess : bool
        Draw K(w) - w, which magnifies the differences between families.
    ax : Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> comparison = fc.genest_rivest(fc.Joe(3.0).sample(2000, rng=1))
    >>> fc.plot.kendall_distribution(comparison, excess=True).get_ylabel()
    'K(w) - w'
    """
    check_flag(excess, "excess")
    w, empirical = np.linspace(0, 1, 401), None
    if isinstance(data, KendallComparison):
        more = [model.copula for model in _shared.read_models(models)]
        chosen = _shared.read_pair(None, [*data.fits, *more], pair)
        w, empirical = data.levels, data.empirical
    else:
        chosen = _shared.read_pair(data, models, pair)
        if chosen.table is not None:
            ranking = _shared.untied(_shared.ranked(chosen.table), np.random.default_rng(0))
            levels = kendall_levels(ranking)
            empirical = np.searchsorted(levels, w, "right") / len(levels)
    curves = [copula.kendall_distribution(_KENDALL_LEVELS) for copula in chosen.copulas]
    base = w if excess else 0
    if excess:
        curves = [curve - _KENDALL_LEVELS for curve in curves]
    ax = _shared.one_axes(ax, (5.6 + _shared.room_for_legend(len(curves)), 4.2))
    ax.plot(w, w - base, **_shared.GUIDE)
    if empirical is not None:
        ax.plot(w, empirical - base, color="black", linewidth=1, zorder=3, label="data")
    _shared.draw_curves(ax, _KENDALL_LEVELS, curves, chosen.copulas)
    ax.set(xlim=(0, 1), xlabel="w", ylabel="K(w) - w" if excess else "K(w)")
    ax.set_title(f"Kendall distribution of {chosen.title}", fontsize="medium")
    _shared.add_legend(ax, "lower center" if excess else "lower right")
    return ax
