"""A member of a SciPy family, with coordinates in which its free parameters have no bounds."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from fastcopula._numerics import signed
from fastcopula._runtime.checks import Floats
from fastcopula.empirical.censoring import Flags
from fastcopula.margins.base import Margin
from fastcopula.margins.parametric import ParametricMargin
from fastcopula.margins.zero_inflated import ZeroInflated

_FARTHEST = 700.0


class Observed(NamedTuple):
    """A column's values, with a flag of 1 for "at least this" and of -1 for "at most this"."""

    x: Floats
    flags: Flags
    weights: Floats

    def take(self, rows: Any) -> "Observed":
        return Observed(self.x[rows], self.flags[rows], self.weights[rows])

    def distinct(self) -> "Observed":
        """Return each combination of a value and a flag once, with its whole weight."""
        keys, places = np.unique(self.x + 1j * self.flags, return_inverse=True)
        weights = np.bincount(places, self.weights).astype(float)
        return Observed(keys.real.copy(), keys.imag.astype(np.int8), weights)


@np.errstate(all="ignore")
def log_terms(margin: Margin, x: Floats, flags: Flags) -> Floats:
    """Return each value's log-likelihood: that of its mass, its density or its censored tail."""
    logs = margin._log_mass(x)
    if (is_smooth := (logs == -np.inf) & (flags == 0)).any():
        logs[is_smooth] = margin._logpdf(x[is_smooth])
    if flags.any():
        logs[flags > 0] = signed.log_probability(-margin._cdf_before(x[flags > 0]))
        logs[flags < 0] = signed.log_probability(margin._cdf(x[flags < 0]))
    return np.where(np.isnan(logs) | (logs == np.inf), -np.inf, logs)


class Domain(NamedTuple):
    low: float = -math.inf
    high: float = math.inf
    is_whole: bool = False

    def place(self, value: float) -> float:
        room = 1e-9
        if math.isfinite(self.low) and math.isfinite(self.high):
            share = (value - self.low) / (self.high - self.low)
            return float(special.logit(min(max(share, room), 1 - room)))
        return math.log(max(value - self.low, 1e-300)) if math.isfinite(self.low) else value

    def value(self, x: float) -> float:
        if math.isfinite(self.low) and math.isfinite(self.high):
            return self.low + (self.high - self.low) * float(special.expit(x))
        return self.low + math.exp(min(x, _FARTHEST)) if math.isfinite(self.low) else float(x)


@lru_cache(maxsize=256)
def shape_domains(family: Any) -> dict[str, Domain]:
    """Return the range of each shape parameter, as far as the family declares it."""
    domains = dict.fromkeys((family.shapes or "").replace(",", " ").split(), Domain())
    for shape in getattr(family, "_shape_info", list)():
        low, high = map(float, shape.domain)
        # SciPy declares the negative binomial's n whole, but computes with any.
        domains[shape.name] = Domain(low, high, bool(shape.integrality) and family.name != "nbinom")
    return domains


@dataclass(frozen=True)
class Member:
    """A family with values for all its parameters, of which some are `free`.

    A value named "zero" is the probability of an added mass there.
    """

    family: Any
    values: Mapping[str, float]
    free: tuple[str, ...]
    unit: float = 1.0  # of the location's coordinate

    def _domain(self, name: str) -> Domain:
        others = {"loc": Domain(), "scale": Domain(0.0), "zero": Domain(0.0, 1.0)}
        return (shape_domains(self.family) | others)[name]

    def coordinates(self) -> Floats:
        places: Floats = np.array([self._domain(k).place(self.values[k]) for k in self.free])
        return places / self._units

    @property
    def _units(self) -> Floats:
        return np.array([self.unit if name == "loc" else 1.0 for name in self.free])

    def at(self, x: Floats) -> "Member":
        moved = zip(self.free, x * self._units, strict=True)
        return replace(
            self, values={**self.values} | {k: self._domain(k).value(v) for k, v in moved}
        )

    def distribution(self) -> Any:
        """Return it as a user would build it."""
        return self._with_zero(self._frozen())

    def _frozen(self) -> Any:
        shapes = (self.values[name] for name in shape_domains(self.family))
        return self.family(
            *shapes, **{k: self.values[k] for k in ("loc", "scale") if k in self.values}
        )

    def _with_zero(self, inner: Any) -> Any:
        zero = self.values.get("zero")
        return inner if zero is None else ZeroInflated(inner, min(zero, 1 - 1e-12))

    def margin(self) -> Margin:
        """Return it for a search, a hundred times sooner than SciPy freezes a distribution."""
        values = {name: value for name, value in self.values.items() if name != "zero"}
        inner = ParametricMargin(_Bound(self.family, values), "the margin", is_checked=True)
        margin: Margin = self._with_zero(inner)
        return margin

    def loglik(self, data: Observed) -> float:
        return float((log_terms(self.margin(), data.x, data.flags) * data.weights).sum())


class _Bound:
    """A family's methods, with its parameters filled in."""

    def __init__(self, family: Any, values: Mapping[str, float]) -> None:
        for name in "cdf", "sf", "ppf", "logpdf", "pmf", "logpmf":
            if hasattr(family, name):
                setattr(self, name, partial(getattr(family, name), **values))


def likeliest_near(start: Member, data: Observed) -> Member:
    """Return the member that a simplex search over the free parameters ends at."""
    from scipy.optimize import minimize

    if not start.free:
        return start
    first, total = start.coordinates(), data.weights.sum()

    def loss(x: Floats) -> float:
        return (
            min(-start.at(x).loglik(data) / total, 1e300) if np.abs(x - first).max() < 25 else 1e300
        )

    simplex = first + np.vstack([np.zeros(len(first)), 0.3 * np.eye(len(first))])
    options: Any = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-11, "maxfev": 1500}
    return start.at(minimize(loss, first, method="Nelder-Mead", options=options).x)
