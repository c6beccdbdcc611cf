"""The nonparametric pair: a density on a grid, as a kernel estimate gives it."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from fastcopula._numerics.quadrature import unit_rule
from fastcopula._runtime import kernels
from fastcopula._runtime.arrays import as_finite, check_all
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.values import frozen
from fastcopula._runtime.warning import warn
from fastcopula.copulas.algebraic.base import AlgebraicPair
from fastcopula.copulas.core.copula import Copula, reflection_of
from fastcopula.copulas.core.parameters import Parameter, component

MAX_GRID_SIZE = 1000
NOTABLE_RESCALING = 1e-6  # the error of a margin's density from which its repair is reported
_EXTENT = 3.25  # of the knots' normal scores
_ROUNDING = 1e-12


class Knots(NamedTuple):
    """A grid's normal scores, its places in [0, 1], and their weights in an integral."""

    scores: Floats
    places: Floats
    weights: Floats


@cache
def knots_of(size: int) -> Knots:
    scores = np.linspace(-_EXTENT, _EXTENT, size)
    places = special.ndtr(scores)
    places[[0, -1]] = 0, 1
    widths = np.diff(places)[: size // 2]  # the upper ones mirror these, with fewer digits
    widths = np.r_[0, widths, widths[: (size - 1) // 2][::-1], 0]
    return Knots(scores, places, (widths[1:] + widths[:-1]) / 2)


class KernelPair(AlgebraicPair):
    """A pair of any shape, whose density is bilinear between the nodes of a grid.

    ``fit(KernelPair, data)`` gives a kernel estimate. It is the "tll" family of pyvinecopulib.

    Parameters
    ----------
    grid : (m, m) array_like
        ``grid[i, j]`` is the density at knots i and j. The knots are Phi(z) for m evenly spaced z
        from -3.25 to 3.25, with the ends moved to 0 and 1. If the margins are not uniform, the rows
        and columns are scaled until they are, with a warning.

    Notes
    -----
    The density is bounded, so there is no tail dependence. That understates joint extremes beyond
    the data.

    Examples
    --------
    >>> pair = fc.fit(fc.KernelPair, fc.Clayton(2.0).sample(5000, rng=1)).copula
    >>> pair.grid.shape, round(pair.kendall_tau(), 1)
    ((30, 30), 0.5)
    """

    grid: Floats

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        return (component("grid")._replace(low=0.0),)

    def __init__(self, grid: Any) -> None:
        values, error = as_grid(grid)
        if error > NOTABLE_RESCALING:
            warn(
                f"the margins of grid are not uniform: their density is off by up to {error:.2g}. "
                "Its rows and columns were scaled to make them so; the pair's grid has the result"
            )
        self._set(grid=frozen(values), dim=2)

    def _arguments(self) -> dict[str, Any]:
        return {"grid": self.grid}

    def _make_kernel(self) -> "kernels.pairs.AlgebraicPair":
        return kernels.pairs.Grid(knots_of(len(self.grid)).places, self.grid)

    def _marginal(self, variables: list[int]) -> Copula:
        return of_uniform_grid(self.grid.T.copy())

    @cached_property
    def _has_full_support(self) -> bool:
        return bool(self.grid.all())

    def _gauss_rule(self) -> tuple[Floats, Floats]:
        """Return points and their masses, which integrate a quadratic in each variable exactly."""
        places, (nodes, weights) = knots_of(len(self.grid)).places, unit_rule(2)
        x = (places[:-1, None] + np.diff(places)[:, None] * nodes).ravel()
        lengths = np.outer(np.diff(places), weights).ravel()
        points = np.column_stack([x.repeat(len(x)), np.tile(x, len(x))])
        return points, np.outer(lengths, lengths).ravel() * np.exp(self._logpdf(points))

    def _kendall_tau(self) -> float:
        points, masses = self._gauss_rule()
        return 4 * float((masses * self._cdf(points)).sum()) - 1

    def _spearman_rho(self) -> float:
        points, masses = self._gauss_rule()
        return 12 * float((masses * (points - 0.5).prod(axis=1)).sum())


@reflection_of.register
def _reflect_kernel_pair(pair: KernelPair, variables: list[int]) -> Copula:
    return of_uniform_grid(np.flip(pair.grid, tuple(variables)).copy())


def as_grid(grid: Any) -> tuple[Floats, float]:
    """Return a checked copy of a grid with uniform margins, and how far they were from that."""
    values = as_finite(grid, "grid").copy()
    if values.ndim != 2 or not 2 <= values.shape[0] == values.shape[1] <= MAX_GRID_SIZE:
        raise ValueError(
            f"grid must be square, with 2 to {MAX_GRID_SIZE:,} rows, not of shape {values.shape}; "
            "to estimate one from data, use fc.fit(fc.KernelPair, data)"
        )
    check_all(values >= 0, values, "grid", "a density must not be negative")
    weights = knots_of(len(values)).weights
    margins = np.array([np.einsum("ij,j->i", each, weights) for each in (values, values.T)])
    error = float(np.abs(margins - 1).max())
    if error > _ROUNDING and not (margins.all() and make_uniform(values)):
        raise ValueError(
            "no scaling of its rows and columns gives grid uniform margins, since it has too many "
            "zeros; add a small number to every entry"
        )
    return values, error


def make_uniform(grid: Floats) -> bool:
    """Scale the rows and columns in place so that the margins are uniform; say if that worked."""
    error = kernels.pairs.make_margins_uniform(grid, knots_of(len(grid)).weights, 3e-14)
    return bool(error < _ROUNDING / 2 and np.isfinite(grid).all())


def of_uniform_grid(grid: Floats) -> KernelPair:
    """Return the pair of a grid that needs no checks and no copy."""
    pair = object.__new__(KernelPair)
    pair._set(grid=frozen(grid), dim=2)
    return pair
