"""Putting some of a copula's variables first in the Rosenblatt order, to condition on them."""

from collections.abc import Hashable, Iterable

import numpy as np

from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._runtime.by_name import Names
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.contract import AnyCopula


def listed(variables: Iterable[int], names: Names) -> list[Hashable]:
    """Return the variables in rising order, by name if they have any."""
    return [names[j] if names else j for j in sorted(variables)]


def arrange(
    copula: AnyCopula, first: list[int], then: list[int], names: Names = None
) -> tuple[AnyCopula, list[int]]:
    """Renumber a copula to condition on one group first and another next; return the order too."""
    preferred_order = list(dict.fromkeys([*first, *then, *range(copula.dim)]))
    order = copula._simplified._possible_order(preferred_order)
    for size in len(first), len(first) + len(then):
        if set(order[:size]) != set(preferred_order[:size]):
            raise ValueError(
                f"the variables {listed(preferred_order[:size], names)} do not form a vine of "
                "their own, so the others have no exact distribution given them; fit the vine with "
                "given="
            )
    return copula._simplified._reordered(order), order


def head_of(ordered: AnyCopula, size: int) -> AnyCopula:
    """Return the copula of the first `size` variables."""
    head: AnyCopula = ordered._select(list(range(size)))._simplified
    return head


def limits(ordered: AnyCopula, before: Floats, ends: Floats) -> Floats:
    """The next variable's conditional cdf at one end of its interval, for each row."""
    if not before.shape[1]:
        return ends
    if not (is_inner := (ends != ZERO) & (ends != ONE)).any():
        return ends
    head = head_of(ordered, before.shape[1] + 1)
    return np.where(is_inner, head._rosenblatt(np.column_stack([before, ends]))[:, -1], ends)
