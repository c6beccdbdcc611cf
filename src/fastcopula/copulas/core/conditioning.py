"""Holding some of a copula's variables at values, and others within intervals.

The held variables go first in the Rosenblatt order. Those after them then follow exactly.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._runtime.by_name import Names
from fastcopula._runtime.checks import Floats, as_real
from fastcopula._runtime.frames import in_memory, is_of
from fastcopula._runtime.variables import as_named_variables
from fastcopula._runtime.warning import warn
from fastcopula.copulas.core.contract import AnyCopula
from fastcopula.copulas.core.rectangles import widths

Interval = tuple[float, float]


def read_given(
    given: Any, find: Callable[[Iterable[Hashable]], list[int]]
) -> tuple[dict[int, float], dict[int, Interval]]:
    """Check a user's `given`, and return its values and its intervals, each by variable.

    `find` turns the keys into the numbers of variables.
    """
    given = in_memory(given)
    if not (isinstance(given, Mapping) or is_of(given, "pandas", "Series")):
        raise TypeError(f"given must be a dict such as {{0: 0.01, 3: (0.0, 0.05)}}, not {given!r}")
    values, intervals = {}, {}
    for j, (key, held) in zip(find(given.keys()), given.items(), strict=True):
        if np.ndim(held) == 0:
            values[j] = as_real(held, f"given[{key!r}]")
            continue
        ends = [as_real(end, f"an end of given[{key!r}]") for end in held]
        if len(ends) != 2 or not ends[0] < ends[1]:
            raise ValueError(f"given[{key!r}] must be a number or (low, high), not {held!r}")
        intervals[j] = ends[0], ends[1]
    return values, intervals


def condition_on(copula: AnyCopula, given: Any) -> "Condition | None":
    values, intervals = read_given(
        given, partial(as_named_variables, dim=copula.dim, names=copula.names)
    )
    for j, value in values.items():
        if not 0 < value < 1:
            raise ValueError(f"given[{j}] is {value}; it must lie strictly between 0 and 1")
    for j, (low, high) in intervals.items():
        if low < 0 or high > 1:
            raise ValueError(f"given[{j}] is {(low, high)}; it must lie within [0, 1]")
        intervals[j] = low or ZERO, ONE if high == 1 else high
    return Condition(copula, values, intervals, copula.names) if values or intervals else None


def _listed(variables: Iterable[int], names: Names) -> list[Hashable]:
    return [names[j] if names else j for j in sorted(variables)]


def arrange(
    copula: AnyCopula, first: list[int], then: list[int], names: Names = None
) -> tuple[AnyCopula, list[int]]:
    """Renumber a copula to condition on one group first and another next; return the order too."""
    preferred_order = list(dict.fromkeys([*first, *then, *range(copula.dim)]))
    ordered, order = copula._simplified._reordered(preferred_order)
    for size in len(first), len(first) + len(then):
        if set(order[:size]) != set(preferred_order[:size]):
            raise ValueError(
                f"the variables {_listed(preferred_order[:size], names)} do not form a vine of "
                "their own, so the others have no exact distribution given them; fit the vine with "
                "given="
            )
    return ordered, order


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


class Condition:
    """Values for some variables and an interval for at most one, as signed probabilities."""

    def __init__(
        self,
        copula: AnyCopula,
        values: dict[int, float],
        intervals: dict[int, Interval],
        names: Names = None,
    ) -> None:
        intervals = {j: ends for j, ends in intervals.items() if ends != (ZERO, ONE)}
        if len(intervals) > 1:
            raise ValueError(
                f"variables {_listed(intervals, names)} are each held in an interval (as a "
                "discrete one is by its value), but only one can be sampled exactly; fix the "
                "others at values, or filter the rows"
            )
        copula._simplified._check_conditionals()
        self._copula, self._order = arrange(copula, sorted(values), list(intervals), names)
        self._values = np.array([values[j] for j in self._order[: len(values)]])
        self._interval = next(iter(intervals.values()), None)
        self.width = copula.dim - len(values)
        held = [*values.values(), *(end for ends in intervals.values() for end in ends)]
        tails = np.exp(-np.abs(signed.logit(np.array(held))))
        if ((tails > 1e-320) & (tails < self._copula._least_tail)).any():
            warn(
                "this copula's conditional distributions come from finite differences, which do "
                f"not resolve a tail below {self._copula._least_tail:.0e}; use a built-in family, "
                "or give its generator or Pickands function"
            )
        if len(values) > 1:
            head = head_of(self._copula, len(values))
            if not head._has_density:
                raise ValueError(
                    f"variables {_listed(values, names)} cannot all be held, since they have no "
                    f"density: {head._why_singular}"
                )
            if head._logpdf(self._values[None])[0] == -np.inf:
                raise ValueError(f"the given values lie outside the support of {copula}")
        if self._interval is not None:
            before = np.tile(self._values, (2, 1))
            self._shares = limits(self._copula, before, np.array(self._interval))
            if not widths(*self._shares[:, None])[0] > 1e-305:
                raise ValueError(
                    f"the interval of variable {_listed(intervals, names)[0]!r} has no "
                    "probability, or less than a double can hold"
                )

    def fill(self, w: Floats, out: Floats) -> None:
        """Fill `out` with conditional draws, made from `width` columns of independent uniforms."""
        known = len(self._values)
        x = np.hstack([np.tile(self._values, (len(w), 1)), w])
        if self._interval is not None:
            x[:, known] = signed.between(self._shares[:1], self._shares[1:], w[:, 0])
        if self.width:
            x = (
                self._copula._inverse_rosenblatt_given(x, known)
                if known > 1
                else self._copula._inverse_rosenblatt(x)
            )
        x[:, :known] = self._values
        if self._interval is not None:  # against rounding
            (low, high), column = self._interval, x[:, known]
            column[signed.distance(np.array([low]), column) < 0] = low
            column[signed.distance(column, np.array([high])) < 0] = high
        out[:, self._order] = x
