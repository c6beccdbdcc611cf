"""Clouds of points that stay quick and legible at any number of rows."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from scipy import special

from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats, check_choice

MOST_MARKERS = 20_000

_SPARSE = 3  # the rows of a cell that holds no more are drawn one by one
_INK, _PALE = "#1f5c99", "#79a9d6"
_SHADES = LinearSegmentedColormap.from_list("rows", [_PALE, _INK, "#06172e"])


@dataclass(frozen=True)
class Scale:
    """How probabilities map to an axis, and the axis's range."""

    is_normal: bool
    low: float
    high: float

    def place(self, u: Floats) -> Floats:
        return special.ndtri(u) if self.is_normal else u

    def frame(self, ax: Axes) -> None:
        ax.set(xlim=(self.low, self.high), ylim=(self.low, self.high), aspect="equal")
        for axis in ax.xaxis, ax.yaxis:
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5], integer=self.is_normal))

    def label(self, variable: str) -> str:
        return f"{variable}, {'normal' if self.is_normal else 'uniform'} scale"


def read_scale(scale: str, n: int) -> Scale:
    """Return the named scale, with room for the ranks of n rows and for their markers."""
    check_choice(scale, "scale", ["normal", "uniform"])
    if scale == "uniform":
        return Scale(False, -0.02, 1.02)
    end = -1.22 * float(special.ndtri(1 / (max(n, 20) + 1)))
    return Scale(True, -end, end)


class Coordinate:
    """One variable's places on an axis. They are binned once, however many panels show them."""

    def __init__(self, u: Floats, scale: Scale, bins: int = 120) -> None:
        self.values, self.bins = scale.place(u), bins
        # Cells that straddled the edge of the unit square would look half empty.
        self.ends = (scale.low, scale.high) if scale.is_normal else (0.0, 1.0)

    @cached_property
    def cells(self) -> NDArray[np.int32]:
        low, high = self.ends
        cells = ((self.values - low) * (self.bins / (high - low))).astype(np.int32)
        return cells.clip(0, self.bins - 1)


def shared_shading() -> LogNorm:
    """Panels that are drawn with one of these give equal counts the same shade."""
    return LogNorm(_SPARSE, 10 * _SPARSE)


def draw_cloud(
    ax: Axes,
    x: Coordinate,
    y: Coordinate,
    *,
    shading: LogNorm | None = None,
    most_markers: int = MOST_MARKERS,
    size: float = 1.0,
) -> None:
    """A marker for each row. With many rows, crowded cells are shaded by their count instead."""
    n = len(x.values)
    rows: slice | NDArray[np.intp] = slice(None)
    area, opacity = np.clip(150 / n**0.5, 2, 14), np.clip(50 / n**0.5, 0.4, 0.85)
    colour = _INK
    if n > most_markers:
        cells = y.cells * x.bins + x.cells
        counts = np.bincount(cells, minlength=x.bins * y.bins)
        rows = np.flatnonzero((counts <= _SPARSE)[cells])
        area, opacity, colour = 2.5, 1.0, _PALE  # darker, and they would look denser than the cells
        shading = shading or shared_shading()
        shading.vmax = max(shading.vmax or 0, counts.max())
        ax.imshow(
            np.ma.masked_less_equal(counts, _SPARSE).reshape(y.bins, x.bins),
            cmap=_SHADES,
            norm=shading,
            extent=(*x.ends, *y.ends),
            origin="lower",
            interpolation="nearest",
        )
    ax.scatter(
        x.values[rows],
        y.values[rows],
        s=max(size * area, 1),
        color=colour,
        alpha=opacity,
        linewidths=0,
        rasterized=n > 2000,
    )
