"""Points in place of cells, for an estimator that takes points alone."""

import numpy as np

from fastcopula._numerics import signed, sobol
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.copula import Copula
from fastcopula.inference.core.intervals import IntervalObservations

_COPIES = 8


def spread_in_cells(data: IntervalObservations, model: Copula | None) -> tuple[Floats, Floats]:
    """Return several fixed points within each row's cells, and weights of mean 1.

    A row's points share its weight by the model's density, as in the E step of an EM algorithm.
    Rows with a gap are left out.
    """
    rows = np.flatnonzero(~data.cells.is_missing.any(axis=1))
    lower, upper = (ends[rows].repeat(_COPIES, 0) for ends in (data.cells.lower, data.cells.upper))
    points = signed.between(lower, upper, sobol.scrambled_points(0, 0, *lower.shape))
    shares = np.ones((len(rows), _COPIES))
    if model is not None:
        logs = model._logpdf(points).reshape(shares.shape)
        shares = np.exp(logs - logs.max(axis=1, keepdims=True))
    shares /= shares.sum(axis=1, keepdims=True)
    if data.weights is not None:
        shares *= data.weights[rows, None]
    return points, shares.ravel() / shares.mean()
