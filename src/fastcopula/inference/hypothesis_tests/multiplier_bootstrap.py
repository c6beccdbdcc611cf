"""The multiplier bootstrap of the empirical copula process (Remillard and Scaillet, 2009).

With centred normal multipliers Z, a replicate of sqrt(n) (C_n - C) at the point p is

    sum over rows of Z (1(U <= p) - sum over j of dC/dp_j 1(U_j <= p_j)) / sqrt(n).
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import special

from fastcopula._runtime.checks import Floats
from fastcopula._runtime.streams import uniforms
from fastcopula.empirical.dominance import Orthants
from fastcopula.empirical.ranking import Ranking
from fastcopula.empirical.scores import break_ties
from fastcopula.inference.core.uncertainty import replicate

_LANES = 8  # replicates in one pass; their sums fill a cache line


def untied(ranking: Ranking, key: int) -> Ranking:
    """Break any ties at random, since multipliers assume continuous margins."""
    return break_ties(ranking, np.random.default_rng(key)) if ranking.tied.any() else ranking


class Process:
    """The empirical copula process at fixed points.

    limits[j, i] is how many values of variable j lie at or below point i.
    """

    def __init__(self, ranking: Ranking, limits: NDArray[np.int32], *, ranked: bool = True) -> None:
        n, self._ranking, self._limits = ranking.shape[0], ranking, limits
        self._orthants = Orthants(ranking, limits)
        self.values = self._orthants.shares()
        self._slopes = []
        for j in range(len(limits) if ranked else 0):
            ends, reach = [limits.copy(), limits.copy()], round(math.sqrt(n))
            ends[0][j], ends[1][j] = (
                (limits[j] - reach).clip(0),
                limits[j].clip(0, n - reach) + reach,
            )
            low, high = (Orthants(ranking, end).shares() for end in ends)
            self._slopes.append(((high - low) * n / (ends[1][j] - ends[0][j]))[:, None])

    def draw(self, z: Floats) -> Floats:
        """One column for each column of multipliers, which are already divided by sqrt(n)."""
        total = self._orthants.sums(z)
        for j, slopes in enumerate(self._slopes):
            below = np.zeros((len(z) + 1, z.shape[1]))
            np.cumsum(z.take(self._ranking.orders[j], axis=0), axis=0, out=below[1:])
            total -= slopes * below.take(self._limits[j], axis=0)
        return total


def multiplier_statistics(
    process: Callable[[Floats], Floats], n: int, replicates: int, key: int
) -> Floats:
    """The mean square over its points of each replicate of a process."""

    def batch(key: int) -> Floats:
        z = special.ndtri(uniforms(key, 0, n, _LANES))
        values = process((z - z.mean(axis=0)) / math.sqrt(n))
        squares: Floats = np.einsum("ij,ij->j", values, values) / len(values)
        return squares

    batches = replicate(batch, math.ceil(replicates / _LANES), key, n * _LANES)
    return np.concatenate(batches)[:replicates]
