"""The distribution of a column with censored values, without a family.

All functions work on arrays with one entry for each rank, in rising order. A flag of 1 says that
the true value is at least the recorded one, and -1 that it is at most that. So a censored value
counts as at risk only at the ranks before its own.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import checkpoint

Flags: TypeAlias = NDArray[np.int8]

_MOST_ITERATIONS = 10_000


class Counts(NamedTuple):
    """The weight of the rows at each rank, by their flag."""

    exact: Floats
    at_least: Floats
    at_most: Floats

    def mirrored(self) -> "Counts":
        return Counts(self.exact[::-1], self.at_most[::-1], self.at_least[::-1])


def counts_by_flag(ranks: NDArray[np.int32], flags: Flags | None, weights: Floats | None) -> Counts:
    """Return the counts of a column, scaled to add up to the number of values that it has."""
    n, kinds = len(ranks), 0 if flags is None else flags.astype(np.intp) % 3
    places = 3 * (ranks.astype(np.intp) + 1) + kinds
    table = np.bincount(places, weights, 3 * (n + 1)).reshape(-1, 3)[1:].T
    return Counts(*table * (np.count_nonzero(ranks >= 0) / (table.sum() or 1)))


def masses(counts: Counts) -> Floats:
    """Return the expected number of true values at each rank.

    That is Kaplan and Meier's estimate, or Turnbull's if values are censored on both sides. What
    lies beyond the last rank is placed on it.
    """
    if counts.at_most.any():
        return (
            _self_consistent(counts) if counts.at_least.any() else masses(counts.mirrored())[::-1]
        )
    if not counts.at_least.any():
        return counts.exact
    hazards = _hazards(counts)[0]
    survival = np.append(1.0, np.cumprod(1 - hazards))
    shares: Floats = survival[:-1] * hazards
    shares[np.flatnonzero(counts.exact + counts.at_least)[-1]] += survival[-1]
    return shares * float(counts.exact.sum() + counts.at_least.sum())


def _from_top(values: Floats) -> Floats:
    return values[::-1].cumsum()[::-1]


def _hazards(counts: Counts) -> tuple[Floats, Floats]:
    """Return the hazard at each rank, and one over the weight at risk there."""
    at_risk = counts.exact + np.append(_from_top(counts.exact + counts.at_least)[1:], 0.0)
    inverse = 1 / np.where(at_risk > 0, at_risk, np.inf)
    return np.where(counts.exact == at_risk, at_risk > 0, counts.exact * inverse), inverse


def _self_consistent(counts: Counts) -> Floats:
    """Spread each censored value over the ranks that it may have, until the result stays."""
    levels = np.flatnonzero(sum(counts))
    exact, at_least, at_most = (x[levels] for x in counts)
    may_have_mass = (exact > 0) | (at_least > 0) & np.append(at_most[1:] > 0, True)
    may_have_mass |= (at_least > 0) & (at_most > 0)
    may_have_mass[0] |= at_most[0] > 0
    found = may_have_mass * (exact + at_least + at_most)
    for _ in range(_MOST_ITERATIONS):
        checkpoint()
        upward = (at_least / _from_top(found).clip(1e-300)).cumsum()
        downward = _from_top(at_most / found.cumsum().clip(1e-300))
        found, before = exact + found * (upward + downward), found
        if np.abs((found - before).cumsum()).max() < 1e-6 * np.sqrt(len(counts.exact)):
            break
    result = np.zeros(len(counts.exact))
    result[levels] = found
    return result


def cdf_influence(counts: Counts, slopes: Floats) -> Counts:
    """Return how a sum of `slopes` times the cdf through each rank moves with one more row.

    There is one figure for each rank and flag. Values must not be censored on both sides.
    """
    if counts.at_most.any():  # the cdf through a rank is 1 less the mirror's through the one above
        return cdf_influence(counts.mirrored(), -np.append(slopes[-2::-1], 0.0)).mirrored()
    hazards, inverse = _hazards(counts)
    later = _from_top(slopes * np.cumprod(1 - hazards))
    jumps = later * inverse / np.where(hazards < 1, 1 - hazards, np.inf)
    through = (jumps * hazards).cumsum()
    return Counts(jumps - through, jumps * hazards - through, np.zeros(len(slopes)))


def redrawn_limits(values: Floats, is_censored: NDArray[np.bool_], uniforms: Floats) -> Floats:
    """Return a limit for each row, above which its value would be censored.

    A censored row keeps its own. The others draw one above their value, from the Kaplan-Meier
    estimate of the limits' distribution.
    """
    limits, sizes = np.unique(values[is_censored], return_counts=True)
    at_risk = len(values) - np.searchsorted(np.sort(values), limits)
    survival = np.append(1.0, np.cumprod(1 - sizes / at_risk))
    targets = survival[np.searchsorted(limits, values, "right")] * uniforms
    drawn = np.append(limits, np.inf)[np.searchsorted(-survival[1:], -targets)]
    return np.where(is_censored, values, drawn)
