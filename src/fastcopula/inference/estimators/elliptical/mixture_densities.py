"""The joint densities of the skew t and the grouped t, with their gradients, for a search.

By Fisher's identity, a slope of the log-density is that slope's mean given the mixing variable.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from fastcopula._numerics import mixing
from fastcopula._runtime.checks import Floats

_MOST_NODES = 600
_LOWEST_SCORE = -38.0


class Gradients(NamedTuple):
    """Each row's slopes in its values, and those of a weighted sum of the log-densities.

    `dfs` and `skews` have an entry for each variable. The first is a change, as a df is nudged.
    """

    x: Floats
    corr: Floats
    dfs: Floats
    skews: Floats


class Shapes(NamedTuple):
    """Each variable's df, that df after a small step, and its skew."""

    dfs: Floats
    nudged_dfs: Floats
    skews: Floats


# From rows of x, the correlation matrix, the shapes and the smallest tail probability of any value,
# to each row's log-density and a function that takes the rows' weights.
JointDensity = Callable[
    [Floats, Floats, Shapes, float], tuple[Floats, Callable[[Floats], Gradients]]
]


@np.errstate(divide="ignore")
def skew_density(
    x: Floats, corr: Floats, shapes: Shapes, _: float
) -> tuple[Floats, Callable[[Floats], Gradients]]:
    inverse, k, df = np.linalg.inv(np.linalg.cholesky(corr)), len(corr), float(shapes.dfs[0])
    z, skew = x @ inverse.T, inverse @ shapes.skews
    length = math.hypot(*skew)
    along = z @ (direction := skew / (length or 1))
    across = np.square(z - np.outer(along, direction)).sum(axis=1)
    point = length, np.sign(along), np.log(np.abs(along)), np.log(across) / 2
    logs = mixing.skew_log_density(df, k, *point)

    def gradients(weights: Floats) -> Gradients:
        # Two more variables at zero multiply the integrand by 1 / (2 pi W).
        reciprocal = 2 * math.pi * np.exp(mixing.skew_log_density(df, k + 2, *point) - logs)
        # The mean of W, times the skew's squared length.
        scaled_mean = weights @ ((df + along**2 + across) * reciprocal - (df + k))
        pull, total = skew * (scaled_mean / length**2 if length > 1e-6 else 0), weights @ z
        scatter = (
            z.T * (weights * reciprocal) @ z + np.outer(skew, pull - total) - np.outer(total, skew)
        )
        change = weights @ (mixing.skew_log_density(float(shapes.nudged_dfs[0]), k, *point) - logs)
        return Gradients(
            (skew - reciprocal[:, None] * z) @ inverse,
            inverse.T @ (scatter - weights.sum() * np.eye(k)) @ inverse / 2,
            np.full(k, change / k),
            (total - pull) @ inverse,
        )

    return logs + np.log(inverse.diagonal()).sum(), gradients


def grouped_density(
    x: Floats, corr: Floats, shapes: Shapes, least_tail: float
) -> tuple[Floats, Callable[[Floats], Gradients]]:
    """Integrate by the trapezoid rule. At all nodes, the scales are sums of a few vectors."""
    inverse, (n, k) = np.linalg.inv(np.linalg.cholesky(corr)), x.shape
    precision = inverse.T @ inverse
    scores = _nodes(corr * precision, shapes.dfs, least_tail)
    logs = _log_scales(shapes.dfs, scores)
    largest = np.exp(logs.max(axis=1, keepdims=True))
    left, sizes, basis = np.linalg.svd(np.exp(logs) / largest, full_matrices=False)
    rank = int(np.count_nonzero(sizes > 1e-12 * sizes[0]))
    factors, basis = largest * left[:, :rank] * sizes[:rank], basis[:rank]
    products = (factors[:, :, None] * factors[:, None]).reshape(len(scores), -1)
    parts = x[:, None] * basis
    pulls = (parts.reshape(-1, k) @ precision).reshape(parts.shape)
    forms = (pulls @ parts.swapaxes(1, 2)).reshape(n, -1)
    at_nodes = logs.sum(axis=1) - scores**2 / 2 - forms @ (products.T / 2)
    tops = at_nodes.max(axis=1)
    shares = np.exp(np.maximum(at_nodes - tops[:, None], -200))
    totals = shares.sum(axis=1)
    shares /= totals[:, None]

    def gradients(weights: Floats) -> Gradients:
        moments, weighed = (shares @ products).reshape(n, rank, rank), shares * weights[:, None]
        mean_pulls = moments @ pulls
        scatter = (pulls * weights[:, None, None]).reshape(-1, k).T @ mean_pulls.reshape(-1, k)
        leverage = (weighed.T @ (pulls * x[:, None]).reshape(n, -1)).reshape(-1, rank, k)
        slopes = weighed.sum(axis=0)[:, None] - np.exp(logs) * np.einsum(
            "sa,saj->sj", factors, leverage
        )
        return Gradients(
            -np.einsum("iaj,aj->ij", mean_pulls, basis),
            (scatter - weights.sum() * precision) / 2,
            (slopes * (_log_scales(shapes.nudged_dfs, scores) - logs)).sum(axis=0),
            np.zeros(k),
        )

    constant = math.log(scores[1] - scores[0]) - (k + 1) / 2 * math.log(2 * math.pi)
    return tops + np.log(totals) + constant + np.log(inverse.diagonal()).sum(), gradients


def _log_scales(dfs: Floats, scores: Floats) -> Floats:
    distinct, places = np.unique(dfs, return_inverse=True)
    return mixing.log_scales(distinct, mixing.stretched(scores))[places].T


def _nodes(leverages: Floats, dfs: Floats, least_tail: float) -> Floats:
    """Return values of S that are as close as its deviation given the most extreme row."""
    lowest = min(max(float(special.ndtri(least_tail)), _LOWEST_SCORE), -2.0)
    slopes = np.diff(_log_scales(dfs, lowest + np.array([0, 0.01])), axis=0)[0] / 0.01
    step = 0.9 / math.sqrt(1 + slopes @ leverages @ slopes + slopes @ slopes)
    first, last = lowest - 4, 7.0
    return np.linspace(first, last, min(math.ceil((last - first) / min(step, 0.25)), _MOST_NODES))
