"""Tabulating a costly function of one variable."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastcopula._numerics.roots import solve
from fastcopula._runtime.checks import Floats

_MAX_KNOTS = 700


class Curve:
    """A spline that goes on as a straight line, as a power law does between logs."""

    def __init__(self, spline: Any) -> None:
        self.spline = spline
        self.low, self.high = float(spline.x[0]), float(spline.x[-1])
        self._end_slopes = self.slope(np.array([self.low, self.high]))

    def __call__(self, x: Floats) -> Floats:
        inside = np.clip(x, self.low, self.high)
        values: Floats = self.spline(inside) + (x - inside) * np.where(
            x < inside, *self._end_slopes
        )
        return values

    def slope(self, x: Floats) -> Floats:
        slopes: Floats = self.spline(np.clip(x, self.low, self.high), 1)
        return slopes

    def inverse(self, y: Floats) -> Floats:
        """Return the x at which a rising curve takes each value."""
        start = np.interp(y, np.maximum.accumulate(self.spline.c[-1]), self.spline.x[:-1])
        return solve(lambda rows, x: self(x) - y[rows], start, 1e6)


def tabulate(function: Callable[[Floats], Floats], knots: Floats, tolerance: float) -> Curve:
    """A quintic spline through the knots, which are halved until it is close between them."""
    from scipy.interpolate import PPoly, make_interp_spline

    known: dict[float, float] = {}

    def values(x: Floats) -> Floats:
        if new := [point for point in x.tolist() if point not in known]:
            known.update(zip(new, function(np.array(new)).tolist(), strict=True))
        return np.array([known[point] for point in x.tolist()])

    for _ in range(16):
        spline = make_interp_spline(knots, values(knots), k=5)
        middles = (knots[1:] + knots[:-1]) / 2
        wanted = values(middles)
        is_off = np.abs(spline(middles) - wanted) > tolerance * np.maximum(1, np.abs(wanted))
        if not is_off.any() or len(knots) > _MAX_KNOTS:
            break
        # Neighbours are halved too, since a spline rings where its spacing jumps.
        knots = np.union1d(knots, middles[np.convolve(is_off, np.ones(5), "same") > 0])
    # A PPoly finds a point's piece by bisection, and a BSpline by walking.
    pieces = PPoly.from_spline(spline.tck)
    return Curve(PPoly(pieces.c[:, 5:-5], pieces.x[5:-5]))
