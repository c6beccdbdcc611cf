"""The Kendall distribution of three or more variables, from C(U) at fixed quasi-random points."""

import numpy as np

from fastcopula._numerics import signed, sobol
from fastcopula._numerics.signed import ZERO
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.warning import warn
from fastcopula.copulas.core.batches import map_rows
from fastcopula.copulas.core.concordance import share_of_levels
from fastcopula.copulas.core.contract import AnyCopula

_FEW = 24  # points beyond a level, below which a sample that crowds into that tail takes over
_FEWEST = 8  # in effect, below which a tail is not resolved
_MOST_IN_A_TAIL = 1 << 13
_TAIL_LEVEL = 0.05  # nearer than this to 0 or 1, it is the tail's own digits that are wanted


class KendallLevels:
    """Estimates P(C(U) <= w). Each tail has a weighted sample of its own, drawn on first use."""

    def __init__(self, copula: AnyCopula) -> None:
        self._copula = copula
        self._count = 1 << 12 if copula._integrates or copula._row_cost > 100 else 1 << 16
        self._levels = np.sort(self._at(self._points(self._count)))
        self._tails: dict[bool, tuple[Floats, Floats]] = {}

    def _points(self, count: int) -> Floats:
        points: Floats = sobol.engine(self._copula.dim).random(count) + 2.0**-33
        return points

    def _at(self, w: Floats) -> Floats:
        """Return C at the points that have this Rosenblatt transform."""
        copula = self._copula

        def level(rows: Floats) -> Floats:
            u = copula._inverse_rosenblatt(rows)
            return copula._probability(np.full_like(u, ZERO), u, 1e-3)[:, 0]

        return map_rows(copula, level, w, cost=copula._probability_cost)

    def _tail(self, is_upper: bool) -> tuple[Floats, Floats]:
        """Return the distances of C(U) from one end in ascending order, and their weights."""
        if is_upper not in self._tails:
            points = self._points(min(self._count, _MOST_IN_A_TAIL))
            power = 1 + (9 if is_upper else 6) / self._copula.dim
            levels = self._at(signed.from_tail(points**power, not is_upper))
            distances = 1 - levels if is_upper else levels
            weights = (power * points ** (power - 1)).prod(axis=1) / len(points)
            order = np.argsort(distances)
            self._tails[is_upper] = distances[order], weights[order]
        return self._tails[is_upper]

    def __call__(self, w: Floats) -> Floats:
        shares = share_of_levels(self._levels, w)
        is_inner, most = np.abs(w) != ZERO, _FEW / self._count
        for is_upper, distances in (False, signed.probability(w)), (True, signed.complement(w)):
            rows = np.flatnonzero(((1 - shares if is_upper else shares) < most) & is_inner)
            if not len(rows):
                continue
            found, weights = self._tail(is_upper)
            places = np.searchsorted(found, distances[rows], "left" if is_upper else "right")
            mass, squares = (np.r_[0, x.cumsum()][places] for x in (weights, weights**2))
            check_resolved(distances[rows], mass**2 / np.maximum(squares, ZERO), is_upper)
            shares[rows] = 1 - np.minimum(mass, most) if is_upper else np.minimum(mass, most)
        return shares


def check_resolved(distances: Floats, points: Floats, is_upper: bool) -> None:
    """Warn of levels near 0 or 1 that have too few points beyond them."""
    if len(short := distances[(points < _FEWEST) & (distances < _TAIL_LEVEL) & (distances > ZERO)]):
        level = 1 - short.max() if is_upper else short.max()
        warn(
            f"the Kendall distribution is estimated from fixed points, too few of which lie beyond "
            f"{level:.12g}; {'1 - K' if is_upper else 'K'} has no relative accuracy there. "
            "Estimate it by fc.kendall_distribution of a large sample"
        )
