"""Scales on which to search for a family's declared parameters."""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.parameters import Meaning, Parameter
from fastcopula.copulas.core.parametric import OneParameter, parameters_in
from fastcopula.inference.core.estimator import MAX_TAU

_MOVES_TAU = Meaning.DEPENDENCE, Meaning.CORRELATION


class SearchScale:
    """A parameter on a scale where equal steps matter about equally.

    asinh is linear near independence and logarithmic under strong dependence. For a parameter that
    declares `log_from`, the scale is the log of the distance from that value instead.
    """

    def __init__(self, parameter: Parameter) -> None:
        self.parameter, self.name = parameter, parameter.name
        self.ends = low, high = parameter.search or (parameter.low, parameter.high)
        self._origin, self._side = 0.0, 0
        if parameter.log_from is not None:
            self._origin, self._side = parameter.log_from, 1 if parameter.log_from < low else -1
        self.bounds = self.place(low), self.place(high)

    def place(self, value: float) -> float:
        return self._side * math.log(abs(value - self._origin)) if self._side else math.asinh(value)

    def value(self, x: float) -> float:
        if not self.bounds[0] < x < self.bounds[1]:
            return self.ends[1 if x >= self.bounds[1] else 0]
        value = self._origin + self._side * math.exp(self._side * x) if self._side else math.sinh(x)
        return min(max(value, self.ends[0]), self.ends[1])


def bounds_of(scales: Sequence[SearchScale]) -> Floats:
    return np.array([scale.bounds for scale in scales])


@lru_cache(maxsize=256)
def theta_scale(family: type[OneParameter], dim: int, purpose: str) -> SearchScale:
    """Return the scale of a family's one parameter, over the range that suits the purpose.

    That is "inversion" of tau or rho, a "likelihood" that is bounded, or a "support" that is the
    whole cube.
    """
    [parameter] = parameters_in(family, dim)
    high = parameter.high
    low = parameter.low if parameter.likelihood_low is None else parameter.likelihood_low
    if family._tau(high) > MAX_TAU:
        high = family._theta_for(MAX_TAU)
    if family._tau(low) < -MAX_TAU:
        low = family._theta_for(-MAX_TAU)
    elif purpose == "inversion":  # it may go wherever there is a density, bounded or not
        low = parameter.low + (1 - MAX_TAU) * (low - parameter.low)
    elif purpose == "support" and low != parameter.low:  # a shrinking support makes it unbounded
        low = family._theta_for(0.0)
    return SearchScale(parameter._replace(search=(low, high)))


def rough_starts(family: Any, scales: Sequence[SearchScale], tau: float) -> list[Floats]:
    """Return points of the search at which a pair has about this tau.

    The parameters that strengthen dependence move together, and each other takes all its starts.
    """
    tables = tau_tables(family, tuple(scale.parameter for scale in scales))
    return [np.array([np.interp(tau, taus, column) for column in path]) for taus, path in tables]


@lru_cache(maxsize=256)
def tau_tables(family: Any, parameters: tuple[Parameter, ...]) -> list[tuple[Floats, Floats]]:
    """Return those paths through the search, each as its ascending taus and its coordinates."""
    scales, tables = [SearchScale(parameter) for parameter in parameters], []
    choices = (
        [a.bounds]
        if a.parameter.meaning in _MOVES_TAU
        else [[a.place(x)] * 2 for x in a.parameter.starts]
        for a in scales
    )
    for ends in itertools.product(*choices):
        path = np.linspace(
            np.array(ends)[:, 0], np.array(ends)[:, 1], 65 if len(scales) == 1 else 41
        )
        taus = np.array([family(*map(SearchScale.value, scales, x)).kendall_tau() for x in path])
        tables.append((np.sort(taus), path[np.argsort(taus)].T))
    return tables
