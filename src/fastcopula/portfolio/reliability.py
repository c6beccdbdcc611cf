"""Reasons why simulated risk figures may not mean what they seem to."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fastcopula._numerics import signed
from fastcopula._runtime.checks import Floats
from fastcopula.margins.collection import Margins
from fastcopula.margins.pareto import fit_pareto
from fastcopula.portfolio.joint import Scenarios, margins_of
from fastcopula.portfolio.losses import Loss

_LARGEST_KEPT = 4000  # losses, from which a tail is judged where the margins do not settle it

_PILOT_VALUES = 1 << 18
_ROUNDING = 1e-3  # of a shape that comes from quantiles

Ends = NDArray[np.bool_]  # a row for the variables' lower tails, and one for their upper tails


def doubts(scenarios: Scenarios, loss: Loss, levels: Floats, losses: Floats) -> Iterator[str]:
    """Yield the warnings for a simulation. `losses` are a plain sample, where one is needed."""
    cut = len(losses) - min(len(losses) // 20, _LARGEST_KEPT)
    largest = np.sort(np.partition(losses, cut - 1)[cut:]) if cut else losses
    joint, ends = scenarios.joint, _ends_that_lose(scenarios, loss)
    margins, names = margins_of(joint), joint.names or range(joint.dim)
    level = float(levels.max())

    beyond = _shares_beyond_data(scenarios, margins, ends).max(axis=0)
    if count := np.count_nonzero(beyond > (1 - level) * (1 + 1e-9)):
        j = int(beyond.argmax())
        others = f" and {count - 1:,} more" if count > 1 else ""
        yield (
            f"the level {level:g} lies beyond the data of the empirical margin of variable "
            f"{names[j]!r}{others}: {beyond[j]:.2%} of the scenarios stop at its most extreme "
            "observation, so VaR and ES are too low as far as the loss depends on it; fit with "
            "margins='semiparametric' or a parametric family"
        )

    if loss.exposures is None:
        shape, subject = _shape_of_sample(largest), "the simulated losses have"
    else:
        shape, j = _heaviest(scenarios, margins, ends)
        subject = f"the margin of variable {names[j]!r} has"
        if scenarios.source.condition is not None and shape > 0.5 - _ROUNDING:
            shape, subject = _shape_of_sample(largest), "the simulated losses have"
    if shape > 0.5 - _ROUNDING:
        outcome = (
            "such a tail has no variance, so ES converges slowly and its stated error is too small"
        )
        if shape > 1 - _ROUNDING:
            outcome = "the mean is infinite for such a tail, and so is ES, whatever the table shows"
        yield (
            f"{subject} a tail index of about {1 / shape:.2g}: {outcome}; VaR and its error still "
            "hold. Use those, or cap the loss"
        )


def _ends_that_lose(scenarios: Scenarios, loss: Loss) -> Ends:
    """Return the tails in which the loss may grow. A variable held at a value has none."""
    ends = np.ones((2, scenarios.joint.dim), bool)
    if loss.exposures is not None:
        ends[:] = loss.exposures < 0, loss.exposures > 0
    ends[:, [j for j, (low, high) in scenarios.limits.items() if low == high]] = False
    return ends


def _shares_beyond_data(scenarios: Scenarios, margins: Margins, ends: Ends) -> Floats:
    """Return the share of the scenarios in which each tail stops at its last observation.

    A stress scenario changes those shares, so a pilot sample measures them.
    """
    shares: Floats = ends * np.array([margins.beyond_data(False), margins.beyond_data(True)])
    if shares.any() and scenarios.source.condition is not None:
        dim = scenarios.joint.dim
        u = np.empty((min(max(_PILOT_VALUES // dim, 64), 4096), dim))
        scenarios.source.fill_signed(0, 0, u)
        hits = (np.array([signed.probability(u), signed.complement(u)]) < shares[:, None]).sum(1)
        cautious = (hits - 2 * np.sqrt(hits)) / len(u)
        return np.where(hits >= 10, cautious, np.minimum(shares, 10 / len(u)))
    return shares


def _heaviest(scenarios: Scenarios, margins: Margins, ends: Ends) -> tuple[float, int]:
    """Return the greatest Pareto shape among the tails that are open, and its variable."""
    is_open, shapes = ends.copy(), np.full(ends.shape, -np.inf)
    for j, limits in scenarios.limits.items():
        is_open[:, j] &= np.abs(limits) > 1e300
    for side in np.flatnonzero(is_open.any(axis=1)):
        found = margins.tail_shapes(bool(side), is_open[side])
        np.copyto(shapes[side], found, where=is_open[side] & np.isfinite(found))
    heaviest = shapes.max(axis=0)
    j = len(heaviest) - 1 - int(heaviest[::-1].argmax())
    return float(heaviest[j]), j


def _shape_of_sample(largest: Floats) -> float:
    """Return the Pareto shape of the greatest losses if it is plainly above a half, and else 0.

    The tail must look heavy above each of three thresholds, since a bounded loss with a rare jump
    looks heavy above one.
    """
    shapes = []
    for count, errors in (len(largest), 1.0), (len(largest) // 4, -2.0), (len(largest) // 16, -2.5):
        excesses = largest[len(largest) - count :] - largest[len(largest) - max(count, 1)]
        if len(np.unique(excesses)) < max(count / 2, 6):
            return 0.0
        shapes.append(fit_pareto(excesses[excesses > 0])[0])
        if shapes[-1] < 0.5 + errors * 1.5 / math.sqrt(count):
            return 0.0
    return shapes[0]
