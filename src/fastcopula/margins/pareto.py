"""The generalised Pareto distribution of excesses over a threshold."""

import numpy as np

from fastcopula._runtime.checks import Floats

LOWEST_SHAPE = -1 + 1e-6  # a fit at or below it has stopped at its bound

_GRID = np.sinh(np.linspace(-3.5, 5, 35))  # of log(1 + shape / scale)


def fit_pareto(excesses: Floats) -> tuple[float, float]:
    """Return the likeliest shape and scale, by a search over their ratio (Grimshaw, 1993).

    Shapes stay above -1, below which the likelihood is unbounded.
    """
    from scipy.optimize import minimize_scalar

    largest = excesses.max()
    y = excesses / largest

    def parameters(z: float) -> tuple[float, float]:
        ratio = np.expm1(z) or 1e-300
        shape = max(float(np.log1p(ratio * y).sum()) / len(y), -1.0)
        return shape, shape / ratio

    def loss(z: float) -> float:
        shape, scale = parameters(z)
        return float(np.log(scale)) + shape

    ratios = np.where(_GRID, np.expm1(_GRID), 1e-300)
    parts = np.array_split(y, 1 + len(y) // 10_000)
    shapes = np.maximum(sum(np.log1p(np.outer(ratios, p)).sum(axis=1) for p in parts) / len(y), -1)
    k = int(np.clip(np.argmin(np.log(shapes / ratios) + shapes), 1, len(_GRID) - 2))
    best = minimize_scalar(loss, bounds=(_GRID[k - 1], _GRID[k + 1]), options={"xatol": 1e-9})
    shape, scale = parameters(float(best.x))
    return shape, float(scale * largest)
