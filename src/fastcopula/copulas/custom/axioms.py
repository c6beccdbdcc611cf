"""Checking that a function is a copula."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fastcopula._numerics.callables import on_rows
from fastcopula._runtime.checks import Floats, as_integer, as_real

_DEFAULT_POINTS = 100_000
_MAX_POINTS = 10**7


@dataclass(frozen=True)
class CopulaCheck:
    """The verdict of `check_copula`. It is true if the function passed.

    Parameters
    ----------
    ok : bool
        Whether the function passed.
    failure : {None, "finite", "grounded", "margins", "volume"}
        The first property that failed.
    point : tuple or None
        The worst point, for the first three.
    box : (lower, upper) or None
        The box with the most negative volume.
    value : float or None
        The function at that point, or that box's volume.
    """

    ok: bool
    failure: str | None = None
    point: tuple[float, ...] | None = None
    box: tuple[tuple[float, ...], tuple[float, ...]] | None = None
    value: float | None = None

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        if self.box is not None:
            lower, upper = self.box
            return f"not a copula: the box from {lower} to {upper} has volume {self.value:.6g}"
        if self.point is None:
            return "grounded, with uniform margins and no negative volume on the grid"
        rule = {"finite": "be a number", "grounded": "be 0"}.get(
            self.failure or "", f"be {min(self.point)} for a uniform margin"
        )
        return f"not a copula: C{self.point} is {self.value:.12g}, but must {rule}"


def check_copula(
    function: Any, dim: int, *, grid: int | None = None, tol: float = 1e-7
) -> CopulaCheck:
    """Check that a function is grounded, has uniform margins and is d-increasing.

    It is d-increasing if it gives no box a negative volume.

    Parameters
    ----------
    function : function
        It may take an ``(n, dim)`` array, one point, or `dim` arguments. Where it gives NaN on a
        face of the cube, as 0 / 0 does, its value just inside is used.
    dim : int
        The number of variables.
    grid : int, optional
        The number of equal steps along each axis. By default there are about 100,000 points in
        all, and at most 128 steps. A fault that is smaller than a step can go unseen.
    tol : float
        The rounding error to forgive. A formula that cancels may need more.

    Returns
    -------
    CopulaCheck
        The verdict, which is true if the function passed, and otherwise names the worst fault.

    Examples
    --------
    >>> bool(fc.check_copula(lambda u, v: u * v / (u + v - u * v), 2))
    True
    >>> print(fc.check_copula(lambda u, v: max(u, v), 2))
    not a copula: C(0.0, 1.0) is 1, but must be 0
    """
    dim, tol = as_integer(dim, "dim", low=2, high=14), as_real(tol, "tol", low=0)
    default = int(np.clip(_DEFAULT_POINTS ** (1 / dim) - 1, 2, 128))
    steps = default if grid is None else as_integer(grid, "grid", low=2)
    if (steps + 1) ** dim > _MAX_POINTS:
        raise ValueError(f"the grid is limited to {_MAX_POINTS:,} points; use fewer steps")
    shape = (steps + 1,) * dim
    points = np.indices(shape).reshape(dim, -1).T / steps
    evaluate = on_rows(function, "function", np.full((dim + 1, dim), 0.5))
    values = evaluate(points.copy()).copy()
    for inset in 1e-13, 1e-6, 1e-3:
        if (gaps := np.isnan(values) & ((points == 0) | (points == 1)).any(axis=1)).any():
            inside = points[gaps].clip(inset, 1 - inset)
            near, exact = evaluate(inside.copy()), points[gaps].min(axis=1)
            values[gaps] = np.where(np.abs(near - exact) <= dim * inset, exact, near)

    smallest = points.min(axis=1)
    misses = np.abs(values - smallest)
    faults: dict[str, Floats] = {
        "finite": np.where(np.isfinite(values), 0, np.inf),
        "grounded": np.where(smallest == 0, misses, 0),
        "margins": np.where((points < 1).sum(axis=1) <= 1, misses, 0),
    }
    for failure, sizes in faults.items():
        if sizes[worst := sizes.argmax()] > tol:
            point = tuple(points[worst].tolist())
            return CopulaCheck(False, failure, point=point, value=float(values[worst]))

    volumes = values.reshape(shape)
    for axis in range(dim):
        volumes = np.diff(volumes, axis=axis)
    if volumes.min() >= -tol:
        return CopulaCheck(True)
    corner = np.array(np.unravel_index(volumes.argmin(), volumes.shape))
    box = tuple((corner / steps).tolist()), tuple(((corner + 1) / steps).tolist())
    return CopulaCheck(False, "volume", box=box, value=float(volumes.min()))
