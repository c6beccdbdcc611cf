"""One face for the distribution of one variable, whoever made it."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.laws import method_of, parameters_of, quantile_function
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.elliptical.tables import density_kernel

_ADVICE = "use a SciPy distribution with its parameters set, or fc.EmpiricalMargin"
_DEEP = 1e-9  # SciPy inverts a discrete tail through 1 - tail, which fails further out


class Margin(ABC):
    """Probabilities are signed, so that upper tails keep their digits."""

    @abstractmethod
    def _transform(self, u: Floats) -> None:
        """Replace a column of probabilities by their quantiles."""

    @abstractmethod
    def _tails(self, x: Floats) -> tuple[Floats, Floats]:
        """P(X <= x) and P(X > x)."""

    @abstractmethod
    def _mass(self, x: Floats) -> Floats:
        """P(X = x)."""

    @abstractmethod
    def _logpdf(self, x: Floats) -> Floats:
        """Where x has no mass."""

    def _cdf(self, x: Floats) -> Floats:
        return signed.from_tails(*self._tails(x))

    def _cdf_before(self, x: Floats) -> Floats:
        """P(X < x)."""
        (below, above), mass = self._tails(x), self._mass(x)
        return signed.from_tails(below - mass, above + mass)

    def _depth(self, x: Floats, is_lower: Any) -> Floats:
        """Minus the log of a tail that underflows. It is infinite outside the support."""
        return np.full(len(x), np.inf)

    def _next_above(self, x: float) -> float:
        return math.nextafter(x, math.inf)

    def _held_at(self, x: float, label: str) -> float | tuple[float, float]:
        """The probability, or the interval of them, that X = x amounts to."""
        point = np.array([x])
        if self._mass(point)[0] > 0:
            return float(self._cdf_before(point)[0]), float(self._cdf(point)[0])
        if self._logpdf(point)[0] == -np.inf or not min(self._tails(point))[0] > 0:
            raise ValueError(f"{label} is {x}, which its margin does not reach")
        return float(self._cdf(point)[0])


def as_margin(distribution: Any, label: str) -> Margin:
    return distribution if isinstance(distribution, Margin) else _Foreign(distribution, label)


class _Foreign(Margin):
    """SciPy's distributions, frozen or new style, and their look-alikes."""

    def __init__(self, distribution: Any, label: str) -> None:
        self._given, self._label = distribution, label
        self._ppf = quantile_function(distribution, label, _ADVICE)
        self._isf = method_of(distribution, "isf", "iccdf")
        self._name, self._parameters = parameters_of(distribution) or ("", {})
        self._student = _as_student(self._name, self._parameters)
        # New-style continuous distributions have a pmf too.
        kinds = (kind.__name__ for kind in type(distribution).__mro__)
        is_continuous = any(name in ("ContinuousDistribution", "Mixture") for name in kinds)
        self._is_discrete = method_of(distribution, "pmf") is not None and not is_continuous

    @cached_property
    def _table(self) -> Any:
        assert self._student is not None
        return density_kernel(self._student[0], 2)

    @np.errstate(all="ignore")
    def _call(self, x: Floats, *names: str) -> Floats:
        method = method_of(self._given, *names)
        if method is None:
            raise TypeError(f"{self._label} has no {names[0]} method; {_ADVICE}")
        return np.asarray(method(x), float)

    def _transform(self, u: Floats) -> None:
        if self._student is not None:
            self._table.quantiles(u, u, *self._student[1:])
        elif self._name == "uniform":
            u += u < 0
            u *= self._parameters["scale"]
            u += self._parameters["loc"]
        else:
            x = self._quantiles(u)
            if np.isnan(x).any():
                raise ValueError(f"{self._label} gives NaN as a quantile; check its parameters")
            u[:] = x

    def _quantiles(self, u: Floats) -> Floats:
        if self._isf is None or not (is_high := u < 0).any():
            return np.asarray(self._ppf(np.minimum(signed.lower(u), 1 - 2**-53)), float)
        x, is_deep = np.empty(len(u)), is_high & (u > -_DEEP) & self._is_discrete
        x[~is_high] = self._ppf(u[~is_high])
        x[is_high] = self._isf(np.where(is_deep, _DEEP, -u)[is_high])
        x[is_deep] = self._count_up(x[is_deep], -u[is_deep])
        return x

    def _count_up(self, start: Floats, tails: Floats) -> Floats:
        """The least point a whole number above `start` with no more than this tail beyond it."""
        low, step = start - 1, np.ones(len(start))
        while (is_short := (self._tails(low + step)[1] > tails) & (step < 2**53)).any():
            step[is_short] *= 2
        while (step > 1).any():
            half = np.where(step > 1, step / 2, 0)
            low += half * (self._tails(low + half)[1] > tails)
            step -= half
        return low + 1

    def _next_above(self, x: float) -> float:
        if not (self._is_discrete and math.isfinite(x)):
            return super()._next_above(x)
        is_whole = float(self._ppf(0.5)).is_integer() and self._name
        return math.floor(x) + 1 if is_whole else super()._next_above(x)

    def _tails(self, x: Floats) -> tuple[Floats, Floats]:
        if self._is_discrete and hasattr(self._given, "icdf"):  # these interpolate between integers
            x = np.floor(x)
        below = self._call(x, "cdf")
        has_sf = method_of(self._given, "sf", "ccdf") is not None
        return below, self._call(x, "sf", "ccdf") if has_sf else 1 - below

    def _mass(self, x: Floats) -> Floats:
        return np.nan_to_num(self._call(x, "pmf")) if self._is_discrete else np.zeros(len(x))

    def _cdf_before(self, x: Floats) -> Floats:
        return self._cdf(x - 1e-13 * np.maximum(np.abs(x), 1e3) if self._is_discrete else x)

    @np.errstate(divide="ignore")
    def _logpdf(self, x: Floats) -> Floats:
        if self._is_discrete:
            return np.full(len(x), -np.inf)
        has_log = method_of(self._given, "logpdf") is not None
        logs = self._call(x, "logpdf") if has_log else np.log(self._call(x, "pdf"))
        return np.where(np.isinf(x), -np.inf, logs)

    def _depth(self, x: Floats, is_lower: Any) -> Floats:
        if method_of(self._given, "logcdf") is None:
            return super()._depth(x, is_lower)
        return -np.where(is_lower, self._call(x, "logcdf"), self._call(x, "logsf", "logccdf"))


def _as_student(name: str, p: dict[str, float]) -> tuple[float, float, float, float] | None:
    """df, loc, scale and growth for the kernel of t quantiles, if that can serve."""
    if name == "Normal":
        return math.inf, p["mu"], p["sigma"], 0.0
    if name in ("norm", "lognorm", "t") and p.get("df", 1) > 0.05:
        return p.get("df", math.inf), p["loc"], p["scale"], p.get("s", 0.0)
    return None
