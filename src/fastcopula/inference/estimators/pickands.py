"""Estimating a Pickands function without a family."""

from typing import Any

import numpy as np

from fastcopula._runtime.checks import Floats, check_choice
from fastcopula._runtime.labels import telling
from fastcopula._runtime.warning import warn
from fastcopula.copulas.extreme.spline import PickandsSpline, nearest_spline, refined
from fastcopula.inference.core.reading import observe

_PIECES = 48  # this many of equal width, and as many that hold equal shares of the data


def estimate_pickands(data: Any, *, method: str = "cfg", ranks: bool = True) -> PickandsSpline:
    """Estimate the Pickands function of paired maxima, without a parametric family.

    The raw estimate is corrected to equal 1 at both ends. It is then replaced by the nearest
    convex spline between max(t, 1 - t) and 1, so that the result is a copula with a density.

    Parameters
    ----------
    data : (n, 2) array, nested list or frame
        One observation of the pair in each row, on any scale.
    method : {"cfg", "pickands"}
        The estimator of Caperaa, Fougeres and Genest, which is usually the more precise, or that of
        Pickands.
    ranks : bool
        False says that the data are already uniform.

    Returns
    -------
    PickandsSpline
        The extreme-value copula with that function.

    Warns
    -----
    CopulaWarning
        If the data show negative dependence, which no extreme-value copula has.

    See Also
    --------
    extreme_value_test : Test whether the copula is an extreme-value one.

    Examples
    --------
    >>> copula = fc.estimate_pickands(fc.Gumbel(2.0).sample(100_000, rng=1))
    >>> round(copula.pickands(0.5), 2), round(copula.kendall_tau(), 2)
    (0.71, 0.5)
    """
    check_choice(method, "method", ["cfg", "pickands"])
    observations = observe(data, ranks=ranks)
    if observations.dim != 2:
        raise ValueError(f"data must have 2 columns, not {observations.dim}")
    x, y = -np.log(observations.values).T
    shares = y / (x + y)
    crowded = np.quantile(shares, np.arange(1, _PIECES) / _PIECES)
    steps = np.r_[np.linspace(0, 1, _PIECES + 1), crowded, crowded[[0, -1]] + [-1e-4, 1e-4]]
    knots = np.unique(steps.clip(0, 1).round(5))
    t = refined(knots)
    raw = raw_estimate(x, y, t, method)
    if np.interp(0.5, t, raw) > 1 + 2 / np.sqrt(observations.n):
        warn("the data show negative dependence, which no extreme-value copula can match")
    return nearest_spline(knots, raw).with_names(telling(observations.names))


def raw_estimate(x: Floats, y: Floats, t: Floats, method: str) -> Floats:
    """A at rising t from 0 to 1, corrected at the ends.

    min(x / (1 - t), y / t) is exponential with rate A(t), and is the first where y's share is at
    least t. So sums over the rows between two t give all the means in one pass.
    """
    cells = np.searchsorted(t[1:-1], y / (x + y), "right")

    def cell_shares(values: Floats) -> Floats:
        return np.bincount(cells, values, len(t) - 1) / len(x)

    def mean_before(values: Floats) -> Floats:
        return np.append(0.0, cell_shares(values).cumsum())

    def mean_after(values: Floats) -> Floats:
        return np.append(cell_shares(values)[::-1].cumsum()[::-1], 0.0)

    left, right = np.where(t < 1, 1 - t, 1), np.where(t > 0, t, 1)
    if method == "pickands":
        mean = mean_after(x) / left + mean_before(y) / right
        corrected = mean - (1 - t) * mean[0] - t * mean[-1] + 1
        estimate: Floats = 1 / np.maximum(corrected, 0.5)
    else:
        below = mean_before(np.ones(len(x)))
        mean = mean_after(np.log(x)) + mean_before(np.log(y))
        mean -= (1 - below) * np.log(left) + below * np.log(right)
        estimate = np.exp((1 - t) * mean[0] + t * mean[-1] - mean)
    return estimate
