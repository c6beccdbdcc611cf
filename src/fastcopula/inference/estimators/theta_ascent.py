"""Newton's method for a pair's one parameter, where a kernel gives the likelihood's derivatives."""

import math

from fastcopula.copulas.core.parametric import Expansion
from fastcopula.inference.core.ascent import Ascent
from fastcopula.inference.core.observations import Sample
from fastcopula.inference.estimators.transforms import SearchScale

_NEAREST = 1e-4  # to independence, where the derivatives still have half their digits
_FIRST_DISTANCE = 0.015  # from the lower bound, at which the curvature may be out of all proportion
_LONGEST_MOVE = 0.7
_MARGIN = 3  # times the gain that the quadratic foretells
_LAST_MOVE, _LAST_GAIN = 2e-4, 1e-3  # after which about the square of that move is left
_MOST_STEPS = 40


class ThetaAscent(Ascent):
    """The search on the scale of asinh(theta), within a bracket that each step narrows.

    It gives up next to a bound or to independence, which a search by values alone finds exactly.
    """

    def __init__(
        self, expansion: Expansion, scale: SearchScale, start: float, data: Sample
    ) -> None:
        self._expansion, self._data, self._steps = expansion, data, 0
        self._independent = scale.place(scale.parameter.independent_at or 0.0)
        self._bounds = self._low, self._high = scale.bounds
        super().__init__([max(start, self._low + _FIRST_DISTANCE)])

    def step(self) -> None:
        [x], (least, most), self._steps = self.x, self._bounds, self._steps + 1
        self.is_finished, self.ceiling = True, math.inf
        distance = min(abs(x - self._independent), x - least, most - x)
        if distance < _NEAREST or self._steps > _MOST_STEPS:
            return
        theta, stretch = math.sinh(x), math.cosh(x)
        value, slope, bend = self._data.expansion(self._expansion, theta)
        slope, bend = slope * stretch, bend * stretch**2 + slope * theta
        if not math.isfinite(value + slope + bend):
            if x < self._independent:  # where the support shrinks, and may leave out a row
                self._low, self._high = x, min(self._high, self._independent)
                self.x, self.is_finished = [(x + self._high) / 2], False
            return
        self._low, self._high = (x, self._high) if slope > 0 else (self._low, x)
        move = -slope / bend if bend < 0 else math.copysign(math.inf, slope)
        if bend < 0 and -_LONGEST_MOVE < move < min((x - least) / 2, _LONGEST_MOVE):
            reach = max(move, least - x)
            self.loglik = value + reach * (slope + bend * reach / 2)
            self.ceiling = value + _MARGIN * (self.loglik - value) + 0.01
        is_close = abs(move) < _LAST_MOVE * min(1, 10 * (x - least))
        self.is_finished = self.converged = is_close and slope * move < _LAST_GAIN
        target = x + min(max(move, 0.9 * (least - x), -_LONGEST_MOVE), _LONGEST_MOVE)
        self.x = [target if self._low <= target <= self._high else (self._low + self._high) / 2]
