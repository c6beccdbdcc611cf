"""Holding some of a copula's variables at values, and others within intervals.

The held variables go first in the Rosenblatt order, and those after them then follow exactly. One
interval is drawn by inversion. Several are drawn by rejection, from the family's own proposal if it
has one. Where no order starts with the values, as in some vines, the sample is approximate.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.rejection import Proposal, acceptance_of, accepted_rows
from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._runtime.by_name import Names
from fastcopula._runtime.checks import Floats, as_real
from fastcopula._runtime.frames import in_memory, is_of
from fastcopula._runtime.labels import shortened
from fastcopula._runtime.variables import as_named_variables
from fastcopula._runtime.warning import warn
from fastcopula.copulas.core.adapted import AdaptedProposal
from fastcopula.copulas.core.contract import AnyCopula
from fastcopula.copulas.core.ordering import arrange, head_of, limits, listed
from fastcopula.copulas.core.rectangles import widths

Interval = tuple[float, float]

_LEAST_ACCEPTANCE = 1e-4
_MOST_PROPOSED = 2e10  # values, which take from ten minutes to a few hours


def read_given(
    given: Any, find: Callable[[Iterable[Hashable]], list[int]]
) -> tuple[dict[int, float], dict[int, Interval]]:
    """Check a user's `given`, and return its values and its intervals, each by variable.

    `find` turns the keys into the numbers of variables. An end that is None becomes infinite.
    """
    given = in_memory(given)
    if not (isinstance(given, Mapping) or is_of(given, "pandas", "Series")):
        raise TypeError(f"given must be a dict such as {{0: 0.01, 3: (0.0, 0.05)}}, not {given!r}")
    values, intervals = {}, {}
    for j, (key, held) in zip(find(given.keys()), given.items(), strict=True):
        if np.ndim(held) == 0:
            values[j] = as_real(held, f"given[{key!r}]")
            continue
        ends = [
            (math.inf if k else -math.inf)
            if end is None
            else as_real(end, f"an end of given[{key!r}]")
            for k, end in enumerate(held)
        ]
        if len(ends) != 2 or not ends[0] < ends[1]:
            raise ValueError(
                f"given[{key!r}] must be a number, or (low, high) with low < high, not {held!r}"
            )
        intervals[j] = ends[0], ends[1]
    return values, intervals


def held_on_cube(copula: AnyCopula, given: Any) -> tuple[dict[int, float], dict[int, Interval]]:
    """Check a `given` for a copula's own variables, and return it as signed probabilities."""
    values, intervals = read_given(
        given, partial(as_named_variables, dim=copula.dim, names=copula.names)
    )
    labels = copula.names or range(copula.dim)
    for j, value in values.items():
        if not 0 < value < 1:
            raise ValueError(
                f"given[{labels[j]!r}] is {value}; it must lie strictly between 0 and 1"
            )
    for j, ends in intervals.items():
        if any(math.isfinite(end) and not 0 <= end <= 1 for end in ends):
            raise ValueError(f"given[{labels[j]!r}] is {ends}; it must lie within [0, 1]")
        intervals[j] = tuple(signed.off_the_edges(np.clip(ends, 0, 1)).tolist())
    return values, intervals


def condition_on(copula: AnyCopula, given: Any) -> "Condition | None":
    """Return the condition that a user's `given` sets on the unit cube, if any."""
    values, intervals = held_on_cube(copula, given)
    return Condition(copula, values, intervals, copula.names) if values or intervals else None


class Condition:
    """Values for some variables and intervals for others, as signed probabilities.

    Attributes
    ----------
    width : int
        The number of uniforms that a row takes, for the variables that are not drawn by rejection.
    """

    def __init__(
        self,
        copula: AnyCopula,
        values: dict[int, float],
        intervals: dict[int, Interval],
        names: Names = None,
    ) -> None:
        intervals = {j: ends for j, ends in sorted(intervals.items()) if ends != (ZERO, ONE)}
        copula._simplified._check_conditionals()
        ordering = _arranged(copula, values, intervals)
        self._proposal: Proposal | None = None
        if (arranged := ordering or _arranged(copula, values, [])) is None:
            self._approximate(copula._simplified, values, intervals, names)
            return
        self._copula, self._order = arranged
        self._values = np.array([values[j] for j in self._order[: len(values)]])
        self._sides = {k: intervals[j] for k, j in enumerate(self._order) if j in intervals}
        self._boxed, self._free = listed(intervals, names), copula.dim - len(values)
        self._check_values(listed(values, names))
        for label, (low, high) in zip(self._boxed, intervals.values(), strict=True):
            _check_width(np.array([low, high]), label)
        if len(values) + len(intervals) > 1 and not self._copula._draws_given_several:
            ordering = None
        if ordering and len(intervals) == 1:
            [ends] = intervals.values()
            self._shares = limits(self._copula, np.tile(self._values, (2, 1)), np.array(ends))
            _check_width(self._shares, self._boxed[0])
        elif intervals:
            self._choose_proposal(is_leading=ordering is not None)

    @property
    def width(self) -> int:
        return self._free and self._free + self._copula._latent_count

    def _approximate(
        self,
        copula: AnyCopula,
        values: dict[int, float],
        intervals: dict[int, Interval],
        names: Names,
    ) -> None:
        """Propose the shortest start of an order that holds all the conditions, and warn."""
        cells = intervals | {j: (x, x) for j, x in values.items()}
        preferred_order = list(dict.fromkeys([*sorted(values), *intervals, *range(copula.dim)]))
        self._order = copula._possible_order(preferred_order)
        self._copula = copula._reordered(self._order)
        self._sides = {k: cells[j] for k, j in enumerate(self._order) if j in cells}
        head = head_of(self._copula, max(self._sides) + 1)
        self._values, self._free = np.empty(0), copula.dim - head.dim
        self._boxed = listed(cells, names)
        for j, ends in intervals.items():
            _check_width(np.array(ends), listed([j], names)[0])
        held = f"the variables [{shortened(listed(values, names))}]"
        if not head._has_density:
            raise ValueError(f"{held} cannot be held without a density: {head._why_singular}")
        lower, upper = np.array([self._sides.get(k, (ZERO, ONE)) for k in range(head.dim)]).T.copy()
        self._proposal = proposal = AdaptedProposal(head, lower, upper)
        self._acceptance = proposal.acceptance
        if not proposal.acceptance:
            raise ValueError(f"the given values lie outside the support of {copula}")
        warn(
            f"{held} do not form a vine of their own, so this conditional sample is approximate: "
            f"about {proposal.excess:.2%} of the probability is misplaced (the estimated distance "
            "in total variation). For exact samples, fit the vine with given="
        )

    def _check_values(self, labels: list[Hashable]) -> None:
        held = np.array([*self._values, *(end for ends in self._sides.values() for end in ends)])
        tails = np.exp(-np.abs(signed.logit(held)))
        if ((tails > 1e-320) & (tails < self._copula._least_tail)).any():
            warn(
                "this copula's conditional distributions come from finite differences, which do "
                f"not resolve a tail below {self._copula._least_tail:.0e}; use a built-in family, "
                "or give its generator or Pickands function"
            )
        if len(labels) > 1:
            head = head_of(self._copula, len(labels))
            if not head._has_density:
                raise ValueError(
                    f"variables {labels} cannot all be held, since they have no density: "
                    f"{head._why_singular}"
                )
            if head._logpdf(self._values[None])[0] == -np.inf:
                raise ValueError(f"the given values lie outside the support of {self._copula}")

    def _choose_proposal(self, *, is_leading: bool) -> None:
        """Propose the variables in intervals, or all free ones if the rest cannot follow those."""
        head, exact = self._copula, None
        if (
            is_leading
            and (held := head_of(head, len(self._values) + len(self._sides)))._has_density
        ):
            head = held
            exact = head._box_proposal(self._values, *np.array([*self._sides.values()]).T.copy())
        self._proposal = exact or _Filtered(head, self._values, self._sides)
        self._acceptance = acceptance_of(self._proposal, _LEAST_ACCEPTANCE)
        self._free = self._copula.dim - head.dim
        if not self._acceptance:
            cause = (
                "there are too many of them for the exact method"
                if exact
                else "they are empty or too rare together, and only Gaussian, t and Archimedean "
                "copulas have a method for rare ones"
            )
            raise ValueError(
                f"under {_LEAST_ACCEPTANCE:.2%} of the proposals lie in all the intervals of "
                f"variables [{shortened(self._boxed)}]: {cause}; widen some, or hold them at values"
            )

    def check_cost(self, n: int) -> None:
        """Refuse n rows if nearly all of a long wait would go to rejected proposals."""
        if self._proposal is None or self._acceptance > 0.01:
            return
        most = _MOST_PROPOSED * self._acceptance / self._proposal.width
        if n > most:
            raise ValueError(
                f"only about 1 proposal in {1 / self._acceptance:,.0f} lies in all the intervals "
                f"of variables [{shortened(self._boxed)}], so {n:,} rows would take too long; draw "
                f"at most {most:.0e} at a time, widen some intervals, or hold them at values"
            )

    def fill(self, key: int, start: int, w: Floats, out: Floats) -> None:
        """Fill `out` with rows start, start + 1, ..., from `width` columns of signed uniforms.

        Variables that are drawn by rejection have their own streams, which need the key.
        """
        known = len(self._values)
        x: Floats = np.empty(out.shape)
        latent, w = np.hsplit(w, [self.width - self._free])
        x[:, :known], x[:, x.shape[1] - self._free :] = self._values, w
        if self._proposal is not None:
            rows = accepted_rows(self._proposal, self._acceptance, key, start, len(x))
            x[:, known : known + rows.shape[1]] = rows
            self._keep_inside(x)
            known += rows.shape[1]
        elif self._sides:
            shares = signed.probability(w[:, 0])
            x[:, known] = signed.between(self._shares[:1], self._shares[1:], shares)
            if latent.shape[1]:  # the hidden variables are drawn given this one's value too
                if known:
                    head, first = head_of(self._copula, known + 1), x[:, : known + 1].copy()
                    x[:, known] = head._inverse_rosenblatt_given(first, known)[:, known]
                known += 1
        if self.width:
            held = x[:, :known].copy()
            x = self._copula._draw_given(x, known, latent) if known < x.shape[1] else x
            x[:, :known] = held
        self._keep_inside(x)
        out[:, self._order] = x

    def _keep_inside(self, x: Floats) -> None:
        """Undo any rounding that took a variable out of its interval."""
        for k, (low, high) in self._sides.items():
            column = x[:, k]
            column[signed.distance(np.array([low]), column) < 0] = low
            column[signed.distance(column, np.array([high])) < 0] = high


class _Filtered(Proposal):
    """Draws within the narrowest interval that inversion can reach, and checks the others."""

    def __init__(self, copula: AnyCopula, values: Floats, sides: dict[int, Interval]) -> None:
        points, (self._lower, self._upper) = dict(enumerate(values)), np.array([*sides.values()]).T
        self._columns, self._known, self._dim = list(sides), len(values), copula.dim
        narrow_first = (
            self._columns[k] for k in widths(self._lower, self._upper).argsort(kind="stable")
        )
        choices = ({j: sides[j]} for j in narrow_first)
        chosen = next((each for each in choices if _arranged(copula, points, each)), {})
        chosen = chosen if copula._draws_given_several or not points else {}
        self._exact = Condition(copula, points, chosen, copula.names)
        self.width = self._exact.width

    def attempt(self, w: Floats) -> tuple[Floats, Any]:
        u = np.empty((len(w), self._dim))
        self._exact.fill(0, 0, w, u)
        boxed = u[:, self._columns]
        is_inside = (signed.distance(self._lower, boxed) > 0) & (
            signed.distance(boxed, self._upper) >= 0
        )
        return u[:, self._known :], is_inside.all(axis=1)


def _arranged(
    copula: AnyCopula, values: Iterable[int], intervals: Iterable[int]
) -> tuple[AnyCopula, list[int]] | None:
    """Return `arrange` for the values and then the intervals, or None if no order starts so."""
    try:
        return arrange(copula, sorted(values), list(intervals))
    except ValueError:
        return None


def _check_width(ends: Floats, label: Hashable) -> None:
    if not widths(*ends[:, None])[0] > 1e-305:
        raise ValueError(
            f"the interval of variable {label!r} has no probability, or less than a double can hold"
        )
