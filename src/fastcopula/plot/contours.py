"""Contours of a pair's density and cdf."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from scipy import special

from fastcopula._runtime.arrays import as_floats
from fastcopula._runtime.checks import Floats, check_choice
from fastcopula.copulas.core.copula import Copula
from fastcopula.plot import _shared
from fastcopula.plot._clouds import Coordinate, Scale, draw_cloud
from fastcopula.plot._shared import Model, Variables

_SCALES = {"normal": Scale(True, -4.0, 4.0), "uniform": Scale(False, 0.0, 1.0)}
_CDF_LEVELS = np.array([0.01, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99])
_SINGULAR_ROWS = 5000


def contour(
    model: Model,
    *,
    kind: str = "pdf",
    pair: Variables = (0, 1),
    scale: str = "normal",
    levels: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the contours of a pair's density or cdf.

    Where there is no density, a sample shows the mass.

    Parameters
    ----------
    model : copula or Fit
        The model to draw.
    kind : {"pdf", "cdf"}
        The function to draw.
    pair : two variables, by number or name
        The pair to show.
    scale : {"normal", "uniform"}
        The margins. On the normal scale the density is that of the normal scores, so a Gaussian
        copula has ellipses.
    levels : list of positive numbers, optional
        The heights of the contours.
    ax : Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> fc.plot.contour(fc.Clayton(2.0), kind="cdf", scale="uniform").get_title()
    'Cdf of Clayton: theta 2'
    """
    check_choice(kind, "kind", ["pdf", "cdf"])
    check_choice(scale, "scale", list(_SCALES))
    _shared.read_model(model)
    chosen, view = _shared.read_pair(None, model, pair), _SCALES[scale]
    [copula], heights = chosen.copulas, None if levels is None else _as_levels(levels)
    ax, title = _shared.one_axes(ax, (5.4, 4.6)), _shared.model_label(copula)
    if kind == "cdf":
        title = f"Cdf of {title}"
        x, u = _grid(view, 120)
        values = copula.cdf(u).reshape(len(x), -1)
        _draw_lines(ax, x, values, _CDF_LEVELS if heights is None else heights, in_logs=False)
    elif copula._simplified._has_density:
        title = f"Density of {title}"
        x, logs = _log_density(copula, view)
        heights = _density_levels(logs, view) if heights is None else heights
        _draw_lines(ax, x, logs, heights, in_logs=True)
    else:
        title = f"Sample of {title}\n(it has no density)"
        draw_cloud(ax, *(Coordinate(u, view) for u in copula.sample(_SINGULAR_ROWS, rng=0).T))
    view.frame(ax)
    ax.set(xlabel=view.label(chosen.labels[0]), ylabel=view.label(chosen.labels[1]))
    ax.set_title(title, fontsize="medium")
    return ax


def _as_levels(levels: Any) -> Floats:
    heights = as_floats(levels, "levels")
    if heights.ndim != 1 or not heights.size or not ((heights > 0) & (heights < np.inf)).all():
        raise ValueError(f"levels must list positive heights, as in [0.01, 0.1], not {levels!r}")
    return np.unique(heights)


def _grid(view: Scale, steps: int) -> tuple[Floats, Floats]:
    """The centres of equal cells along an axis, and all the grid's points as probabilities."""
    x = view.low + (view.high - view.low) * (np.arange(steps) + 0.5) / steps
    u = special.ndtr(x) if view.is_normal else x
    return x, np.column_stack([np.tile(u, steps), np.repeat(u, steps)])


def _log_density(copula: Copula, view: Scale) -> tuple[Floats, Floats]:
    x, u = _grid(view, 150 if copula._simplified._calls_python else 400)
    logs = copula.logpdf(u).reshape(len(x), -1)
    if view.is_normal:
        logs -= np.add.outer(x**2, x**2) / 2 + math.log(2 * math.pi)
    return x, logs.clip(-700, 700)  # infinite values would leave holes in the lines


def _density_levels(logs: Floats, view: Scale) -> Floats:
    """Round heights below which lie set shares of the mass, so that any strength is legible."""
    shares = [0.002, 0.01, 0.04, 0.1, 0.25, 0.5, 0.75]
    if not view.is_normal:
        shares = [0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95]
    density = np.exp(np.sort(logs, axis=None))
    mass = density.cumsum()
    heights = density[np.searchsorted(mass, mass[-1] * np.array(shares))]
    digits = 2 if heights[-1] > 2 * heights[0] else 3
    return np.unique([float(f"{height:.{digits}g}") for height in heights])


def _draw_lines(ax: Axes, x: Floats, values: Floats, heights: Floats, *, in_logs: bool) -> None:
    """A narrow ridge is nearly quadratic in logs, so its contours come out smoother that way."""
    if np.ptp(values) < 1e-9:
        height = math.exp(values[0, 0]) if in_logs else values[0, 0]
        ax.text(0.5, 0.5, f"{height:.3g} everywhere", ha="center", transform=ax.transAxes)
        return
    lines = ax.contour(
        x,
        x,
        values,
        levels=np.log(heights) if in_logs else heights,
        colors=colormaps["viridis"](np.linspace(0.85, 0, len(heights))),
        linestyles="solid",
        linewidths=1.3,
    )
    # Labels on the lines themselves would collide under strong dependence.
    ax.legend(
        lines.legend_elements()[0][::-1],
        [f"{height:g}" for height in heights[::-1]],
        **_shared.BESIDE,
        handlelength=1.2,
        fontsize="small",
    )
