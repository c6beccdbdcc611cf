"""Reasons why simulated risk figures may not mean what they seem to."""

import math
from collections.abc import Iterator

import numpy as np

from fastcopula._numerics import signed
from fastcopula._runtime.checks import Floats
from fastcopula.margins.base import Margin
from fastcopula.margins.pareto import fit_pareto
from fastcopula.portfolio.joint import Scenarios, margins_of
from fastcopula.portfolio.losses import Loss

LARGEST_KEPT = 4000  # losses, from which a tail is judged where the margins do not settle it

_PILOT_VALUES = 1 << 18
_ROUNDING = 1e-3  # of a shape that comes from quantiles

End = tuple[int, bool]  # a variable, and whether its upper tail is meant


def doubts(scenarios: Scenarios, loss: Loss, levels: Floats, largest: Floats) -> Iterator[str]:
    """Yield the warnings for a simulation. `largest` are its greatest losses, sorted."""
    joint, ends = scenarios.joint, _ends_that_lose(scenarios, loss)
    margins, names = margins_of(joint), joint.names or range(joint.dim)
    level = float(levels.max())

    shares = _shares_beyond_data(scenarios, margins, ends)
    if beyond := {j: share for (j, _), share in shares.items() if share > (1 - level) * (1 + 1e-9)}:
        j = max(beyond, key=beyond.__getitem__)
        others = f" and {len(beyond) - 1:,} more" if len(beyond) > 1 else ""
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


def _ends_that_lose(scenarios: Scenarios, loss: Loss) -> list[End]:
    """Return the tails in which the loss may grow. A variable held at a value has none."""
    held = {j for j, (low, high) in scenarios.limits.items() if low == high}
    free = [j for j in range(scenarios.joint.dim) if j not in held]
    if loss.exposures is None:
        return [(j, is_upper) for j in free for is_upper in (False, True)]
    return [(j, bool(loss.exposures[j] > 0)) for j in free if loss.exposures[j]]


def _shares_beyond_data(
    scenarios: Scenarios, margins: list[Margin], ends: list[End]
) -> dict[End, float]:
    """Return the share of the scenarios in which each tail stops at its last observation.

    A stress scenario changes those shares, so a pilot sample measures them.
    """
    of_margin = {(id(margins[j]), is_upper): margins[j] for j, is_upper in ends}
    plain = {key: margin._beyond_data(key[1]) for key, margin in of_margin.items()}
    shares = {(j, up): share for j, up in ends if (share := plain[id(margins[j]), up])}
    if shares and scenarios.source.condition is not None:
        u = np.empty((min(max(_PILOT_VALUES // len(margins), 64), 4096), len(margins)))
        scenarios.source.fill_signed(0, 0, u)
        for (j, is_upper), share in shares.items():
            tails = signed.complement(u[:, j]) if is_upper else signed.probability(u[:, j])
            hits = np.count_nonzero(tails < share)
            cautious = (hits - 2 * math.sqrt(hits)) / len(u)
            shares[j, is_upper] = cautious if hits >= 10 else min(share, 10 / len(u))
    return shares


def _heaviest(scenarios: Scenarios, margins: list[Margin], ends: list[End]) -> tuple[float, int]:
    """Return the greatest Pareto shape among the tails that are open, and its variable."""
    limits = scenarios.limits
    is_open = (end for end in ends if end[0] not in limits or abs(limits[end[0]][end[1]]) > 1e300)
    distinct = {(id(margins[j]), is_upper): j for j, is_upper in is_open}
    shapes = ((margins[j]._tail_shape(is_upper), j) for (_, is_upper), j in distinct.items())
    return max((found for found in shapes if math.isfinite(found[0])), default=(0.0, 0))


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
