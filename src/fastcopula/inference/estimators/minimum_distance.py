"""Fitting a pair by its distance from the empirical copula, which needs no density."""

from collections.abc import Callable

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.optimise import minimise_bounded
from fastcopula._runtime.checks import Floats
from fastcopula.inference.core.observations import Sample

_GRID = 100  # steps along each axis


def empirical_grid(data: Sample) -> tuple[Floats, Floats]:
    """The points of a grid, and the empirical cdf there."""
    cells = np.ceil(signed.probability(data.values) * _GRID).astype(np.intp) - 1
    counts = np.bincount(cells[:, 0] * _GRID + cells[:, 1], data.weights, _GRID**2)
    empirical = counts.reshape(_GRID, _GRID).cumsum(axis=0).cumsum(axis=1) / data.n
    # At the levels that the margins really reach, so that ties and short samples add no bias.
    levels = np.meshgrid(empirical[:, -1], empirical[-1], indexing="ij")
    grid = np.column_stack([level.ravel() for level in levels])
    inner = ((grid > 0) & (grid < 1 - 1e-12)).all(axis=1)
    return grid[inner], empirical.ravel()[inner]


def minimise(
    loss: Callable[[Floats], float], starts: list[Floats], bounds: Floats
) -> tuple[Floats, bool]:
    """Return the best minimum from the starts, and whether its search converged.

    The search is not Newton's, since a cdf with a kink has no use for second derivatives.
    """
    peaks = (minimise_bounded(loss, x, bounds.tolist(), has_gradient=False) for x in starts)
    best = max(peaks, key=lambda peak: peak.value)
    return best.x, best.converged
