"""Scales on which to search for a family's declared parameters."""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from fastcopula._runtime.checks import Floats
from fastcopula.copulas.parameters import OneParameter, Parameter
from fastcopula.inference.estimate import MAX_TAU


class Axis:
    """A parameter on a scale where equal steps matter about equally.

    asinh is linear near independence and logarithmic under strong dependence. Where the search
    stops just short of an end of the range, the scale is the log of the distance from that end.
    """

    def __init__(self, parameter: Parameter) -> None:
        self.parameter, self.name = parameter, parameter.name
        self.ends = low, high = parameter.search or (parameter.low, parameter.high)
        self._side = 0
        if parameter.starts:
            self._side = (0 < low - parameter.low < 1) - (0 < parameter.high - high < 1)
        self._origin = parameter.low if self._side > 0 else parameter.high
        self.bounds = self.place(low), self.place(high)

    def place(self, value: float) -> float:
        return self._side * math.log(abs(value - self._origin)) if self._side else math.asinh(value)

    def value(self, x: float) -> float:
        if not self.bounds[0] < x < self.bounds[1]:
            return self.ends[1 if x >= self.bounds[1] else 0]
        value = self._origin + self._side * math.exp(self._side * x) if self._side else math.sinh(x)
        return min(max(value, self.ends[0]), self.ends[1])


def bounds_of(axes: Sequence[Axis]) -> Floats:
    return np.array([axis.bounds for axis in axes])


@lru_cache(maxsize=256)
def theta_axis(family: type[OneParameter], dim: int, purpose: str) -> Axis:
    """The one parameter's range for "inversion", a bounded "likelihood" or full "support"."""
    whole, (low, high) = family._theta_range(dim), family._likelihood_range(dim)
    if family._tau(high) > MAX_TAU:
        high = family._theta_for(MAX_TAU)
    if family._tau(low) < -MAX_TAU:
        low = family._theta_for(-MAX_TAU)
    elif purpose == "inversion":  # it may go wherever there is a density, bounded or not
        low = whole[0] + (1 - MAX_TAU) * (low - whole[0])
    elif purpose == "support" and low != whole[0]:  # the likelihood is unbounded where it shrinks
        low = family._theta_for(0.0)
    return Axis(Parameter(family._parameter_names[0], *whole, (), (low, high), True))


def rough_starts(family: Any, axes: Sequence[Axis], tau: float) -> list[Floats]:
    """Places where a pair has about this tau.

    The parameters that strengthen dependence move together, and each other takes all its starts.
    """
    tables = _tau_tables(family, tuple(axis.parameter for axis in axes))
    return [np.array([np.interp(tau, taus, column) for column in path]) for taus, path in tables]


@lru_cache(maxsize=256)
def _tau_tables(family: Any, parameters: tuple[Parameter, ...]) -> list[tuple[Floats, Floats]]:
    axes, tables = [Axis(parameter) for parameter in parameters], []
    choices = (
        [a.bounds] if a.parameter.strengthens else [[a.place(x)] * 2 for x in a.parameter.starts]
        for a in axes
    )
    for ends in itertools.product(*choices):
        path = np.linspace(np.array(ends)[:, 0], np.array(ends)[:, 1], 65 if len(axes) == 1 else 41)
        taus = np.array([family(*map(Axis.value, axes, x)).kendall_tau() for x in path])
        tables.append((np.sort(taus), path[np.argsort(taus)].T))
    return tables
