"""Conditioning in which every row has its own values, intervals and gaps.

Rows of one pattern are handled together. Their variables are put in the order of values, intervals
and unknowns, and each is drawn given those before it. With values alone, that is exact. A draw
within an interval has that interval's chance as its weight. A vine that lacks such an order takes
its draws from a t copula like it, with the ratio of the two densities as a further weight.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import TypeVar

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.quadrature import Rows
from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import run
from fastcopula.copulas.core.contract import AnyCopula
from fastcopula.copulas.core.ordering import head_of
from fastcopula.copulas.core.rectangles import rows_alike, widths

Result = TypeVar("Result")


@dataclass(frozen=True)
class Pattern:
    """Rows that have values for the same variables, and intervals for the same others."""

    rows: Rows
    points: list[int]
    boxed: list[int]
    unknown: list[int]

    def split(self, size: int) -> Iterator["Pattern"]:
        for first in range(0, len(self.rows), size):
            yield Pattern(self.rows[first : first + size], self.points, self.boxed, self.unknown)


def patterns_of(lower: Floats, upper: Floats) -> Iterator[Pattern]:
    """Yield the patterns of rows of cells, except that of the rows without an unknown."""
    is_point, is_unknown = lower == upper, (lower == ZERO) & (upper == ONE)
    for rows in rows_alike(
        np.hstack([is_point, is_unknown]), np.flatnonzero(is_unknown.any(axis=1))
    ):
        kinds = np.where(is_point[rows[0]], 0, 1 + is_unknown[rows[0]])
        yield Pattern(np.sort(rows), *(np.flatnonzero(kinds == k).tolist() for k in range(3)))


def over_patterns(
    copula: AnyCopula, task: Callable[[Pattern], Result], patterns: Iterator[Pattern], size: int
) -> list[Result]:
    """Apply the task to parts of at most `size` rows, on threads."""
    copula._check_conditionals()
    parts = [part for pattern in patterns for part in pattern.split(size)]
    return run(
        task, parts, work=0 if copula._calls_python else sum(len(p.rows) for p in parts) * 30
    )


def can_order(copula: AnyCopula, *groups: list[int]) -> list[int] | None:
    """Return an order of all variables that starts with these groups in turn, if there is one."""
    wanted = [j for group in groups for j in group]
    order = copula._possible_order(list(dict.fromkeys([*wanted, *range(copula.dim)])))
    fits = all(set(order[:size]) == set(wanted[:size]) for size in accumulate(map(len, groups)))
    return order if fits else None


def in_order(copula: AnyCopula, *groups: list[int]) -> tuple[AnyCopula, list[int]] | None:
    """Return the copula of those groups alone, and its variables."""
    if (order := can_order(copula, *groups)) is None:
        return None
    count = sum(map(len, groups))
    return head_of(copula._reordered(order), count), order[:count]


class Drawing:
    """Draws a pattern's intervals, and then some of its unknown variables.

    Attributes
    ----------
    copula : Copula
        That of the variables in `order`, from which they are drawn.
    width : int
        The number of uniforms that a draw takes.
    is_exact : bool
        Whether all draws of a row have the same weight.
    """

    def __init__(
        self,
        copula: AnyCopula,
        stand_in: Callable[[], AnyCopula],
        pattern: Pattern,
        wanted: list[int],
    ) -> None:
        groups, self._target = (pattern.points, pattern.boxed, wanted), None
        if (found := in_order(copula, *groups)) is None:
            self._target = copula
            found = in_order(stand_in(), pattern.points, pattern.boxed, pattern.unknown)
            assert found is not None
        self.copula, self.order = found
        self._known, self._boxed = len(pattern.points), len(pattern.boxed)
        self._latent = self.copula._latent_count
        self.width = self._latent + self.copula.dim - self._known
        self.is_exact = self._target is None and self._boxed <= 1

    @np.errstate(divide="ignore")
    def __call__(self, lower: Floats, upper: Floats, w: Floats) -> tuple[Floats, Floats]:
        """Return a draw for each row of cells and of signed uniforms, and its log-weight.

        The variables that are not drawn come back at 1.
        """
        latent, w = np.hsplit(w, [self._latent])
        known, logs = self._known, np.zeros(len(w))
        x = np.ascontiguousarray(np.hstack([upper[:, self.order[:known]], w]))
        for k, j in enumerate(self.order[known : known + self._boxed], known):
            low, high = lower[:, j].copy(), upper[:, j].copy()
            if k:
                head = head_of(self.copula, k + 1)
                cdf, rows = head._conditional(x[:, :k].copy()), np.arange(len(x))
                for ends in low, high:
                    if len(inner := rows[np.abs(ends) != ZERO]):
                        ends[inner] = cdf(inner, ends[inner])
            logs += np.log(widths(low, high))
            x[:, k] = signed.at_share(low, high, x[:, k])
            if k:
                x[:, k] = head._inverse_rosenblatt_given(x[:, : k + 1].copy(), k)[:, k]
        if (known := known + self._boxed) < x.shape[1]:
            x[:, known:] = self.copula._draw_given(x, known, latent)[:, known:]
        u = upper.copy()
        u[:, self.order] = x
        if self._target is not None:
            logs += self._target._logpdf(u) - self.copula._logpdf(x)
        return u, logs
