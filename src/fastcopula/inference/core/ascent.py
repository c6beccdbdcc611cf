"""Searches for the peak of a pair's likelihood, which can pause after any step."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.intervals.pairwise import StackedPairs

_STEP = 1e-4  # for slopes
_LONGEST_MOVE = 0.7
_MARGIN = 4  # times the gain that the quadratic foretells
_TOLERANCE = 1e-3  # of the last gain, after which about a hundredth of that is left
_MOST_STEPS = 8


class Ascent(ABC):
    """The search within a box, in coordinates where a step of 1 is large. It takes one at once.

    Attributes
    ----------
    x : list of float
        The best guess at the peak.
    loglik, ceiling : float
        A guess at the peak's height, and a generous one.
    converged : bool
    is_finished : bool
        Whether it has converged, or needs a more careful method to go on.
    """

    def __init__(self, start: Sequence[float]) -> None:
        self.x, self.loglik, self.ceiling = list(start), -math.inf, math.inf
        self.converged = self.is_finished = False
        self.step()

    @abstractmethod
    def step(self) -> None:
        """Evaluate the likelihood at x, and move on."""


class CellAscent(Ascent):
    """The search for a likelihood of cells. A step takes one more pass than there are parameters.

    The sum of the outer products of the rows' slopes stands for the curvature (Berndt, Hall, Hall
    and Hausman, 1974), with a secant correction. It is close to that wherever the family is good
    enough to be selected.
    """

    def __init__(
        self,
        build: Callable[[Sequence[float]], Copula],
        start: Sequence[float],
        bounds: Sequence[tuple[float, float]],
        rows: StackedPairs,
    ) -> None:
        self._build, self._bounds, self._rows = build, bounds, rows
        self._visited: list[tuple[list[float], float, list[float]]] = []  # x, value, slopes
        super().__init__(start)

    def step(self) -> None:
        x, (value, slopes, bends) = self.x, self._expansion()
        is_sound = math.isfinite(value + sum(map(sum, bends)))
        if not is_sound or (self._visited and value < self._visited[-1][1]):
            self.is_finished = True
            return
        if self._visited:
            before, _, slopes_before = self._visited[-1]
            bends = _with_secant(bends, np.subtract(x, before), np.subtract(slopes_before, slopes))
        gain, target = _peak_in_box(x, slopes, bends, self._bounds)
        if (length := math.dist(x, target)) > _LONGEST_MOVE:
            target = [a + (b - a) * _LONGEST_MOVE / length for a, b in zip(x, target, strict=True)]
        self.x, self.loglik = target, value + gain
        self.ceiling = value + _MARGIN * gain + (0.01 if self._visited else 0.1)
        self._visited.append((x, value, slopes))
        self.converged = gain < _TOLERANCE
        self.is_finished = self.converged or len(self._visited) == _MOST_STEPS

    def _expansion(self) -> tuple[float, list[float], list[list[float]]]:
        """Return the log-likelihood at x, its slopes, and about minus its curvature."""
        x, ends = self.x, zip(self.x, self._bounds, strict=True)
        steps = [_STEP if a + _STEP < high else -_STEP for a, (_, high) in ends]
        moved = ([*x[:k], x[k] + step, *x[k + 1 :]] for k, step in enumerate(steps))
        here, *beside = (self._rows.logs(self._build(at)._simplified) for at in (x, *moved))
        return kernels.intervals.expansion(here, beside, steps, self._rows.weights)


def _with_secant(bends: list[list[float]], move: Floats, fall: Floats) -> list[list[float]]:
    """Correct a curvature so that it gives this fall of the slopes over this move."""
    foretold = np.dot(bends, move)
    if not (fall @ move > 0 and foretold @ move > 0):
        return bends
    gained, lost = (a[:, None] * a / (a @ move) for a in (fall, foretold))
    corrected: list[list[float]] = (bends + gained - lost).tolist()
    return corrected


def _peak_in_box(
    x: list[float],
    slopes: list[float],
    bends: list[list[float]],
    bounds: Sequence[tuple[float, float]],
) -> tuple[float, list[float]]:
    """Return how far a quadratic rises from x, and where, by one coordinate after another."""
    x, gain = x.copy(), 0.0
    for _ in range(100):
        before = gain
        for k, (row, (low, high)) in enumerate(zip(bends, bounds, strict=True)):
            place = min(max(x[k] + slopes[k] / (row[k] if row[k] > 0 else math.inf), low), high)
            step, x[k] = place - x[k], place
            gain += step * (slopes[k] - row[k] * step / 2)
            slopes = [slope - bend * step for slope, bend in zip(slopes, row, strict=True)]
        if gain - before <= 1e-4 * gain:
            break
    return gain, x
