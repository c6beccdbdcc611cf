"""SciPy's distributions and their look-alikes, as margins."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from fastcopula._numerics.distributions import Distribution, parameters_of
from fastcopula._numerics.student_t import density_kernel
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula.margins.base import Margin

_ADVICE = "use a SciPy distribution with its parameters set, or fc.EmpiricalMargin"
_DEEP = 1e-9  # SciPy inverts a discrete tail through 1 - tail, which fails further out
_FAR_TAILS = np.array([1e-4, 1e-6, 1e-8])


def as_margin(distribution: Any, label: str) -> Margin:
    """Return a user's distribution as a margin. `label` names it in messages."""
    return (
        distribution if isinstance(distribution, Margin) else ParametricMargin(distribution, label)
    )


class ParametricMargin(Margin):
    """SciPy's distributions, frozen or new style, and their look-alikes."""

    def __init__(self, distribution: Any, label: str) -> None:
        self._given = Distribution(distribution, label, _ADVICE)
        self._name, self._parameters = parameters_of(distribution) or ("", {})
        self._student = _as_student(self._name, self._parameters)
        # New-style continuous distributions have a pmf too.
        kinds = (kind.__name__ for kind in type(distribution).__mro__)
        is_continuous = any(name in ("ContinuousDistribution", "Mixture") for name in kinds)
        self._is_discrete = self._given.has("pmf") and not is_continuous

    @cached_property
    def _table(self) -> Any:
        assert self._student is not None
        return density_kernel(self._student[0], 2)

    def _transform(self, u: Floats) -> None:
        if self._student is not None:
            self._table.quantiles(u, u, *self._student[1:])
        elif self._name == "uniform":
            u += u < 0
            u *= self._parameters["scale"]
            u += self._parameters["loc"]
        else:
            try:
                x = self._quantiles(u)
            except RuntimeError as error:
                error.add_note(
                    f"SciPy could not find a quantile of {self._given.label}; if its tail is very "
                    "heavy, use a continuous family"
                )
                raise
            if np.isnan(x).any():
                raise ValueError(
                    f"{self._given.label} gives NaN as a quantile; check its parameters"
                )
            u[:] = x

    def _quantiles(self, u: Floats) -> Floats:
        if not self._is_discrete or self._given.isf is None:
            return self._given.quantile(u)
        is_deep = (u < 0) & (u > -_DEEP)
        x = self._given.quantile(np.where(is_deep, -_DEEP, u))
        if is_deep.any():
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

    def _tail_shape(self, is_upper: bool) -> float:
        if self._student is not None and not self._student[3]:
            return 1 / self._student[0]
        if self._is_discrete:  # SciPy would add up the masses of a heavy tail one by one
            return _discrete_shape(self._name, self._parameters) if is_upper else 0.0
        with suppress(ArithmeticError, RuntimeError, ValueError), np.errstate(all="ignore"):
            near, far = np.diff(self._given.quantile(-_FAR_TAILS if is_upper else _FAR_TAILS))
            return float(np.log(far / near) / np.log(_FAR_TAILS[0] / _FAR_TAILS[1]))
        return math.nan

    def _next_above(self, x: float) -> float:
        if not (self._is_discrete and math.isfinite(x)):
            return super()._next_above(x)
        is_whole = float(self._given.ppf(0.5)).is_integer() and self._name
        return math.floor(x) + 1 if is_whole else super()._next_above(x)

    def _tails(self, x: Floats) -> tuple[Floats, Floats]:
        if self._is_discrete and self._given.has("icdf"):  # these interpolate between integers
            x = np.floor(x)
        below = self._given.cdf(x)
        return below, self._given.sf(x) if self._given.has_sf else 1 - below

    def _mass(self, x: Floats) -> Floats:
        return np.nan_to_num(self._given.call(x, "pmf")) if self._is_discrete else np.zeros(len(x))

    def _mass_underflows(self, x: Floats) -> Any:
        if not (self._is_discrete and self._given.has("logpmf")):
            return super()._mass_underflows(x)
        return self._given.call(x, "logpmf") > -np.inf

    def _cdf_before(self, x: Floats) -> Floats:
        return self._cdf(x - 1e-13 * np.maximum(np.abs(x), 1e3) if self._is_discrete else x)

    def _logpdf(self, x: Floats) -> Floats:
        if self._is_discrete:
            return np.full(len(x), -np.inf)
        return np.where(np.isinf(x), -np.inf, self._given.logpdf(x))

    def _neg_log_tail(self, x: Floats, is_lower: Any) -> Floats:
        if not self._given.has("logcdf"):
            return super()._neg_log_tail(x, is_lower)
        below, above = self._given.call(x, "logcdf"), self._given.call(x, "logsf", "logccdf")
        return -np.where(is_lower, below, above)


def _discrete_shape(name: str, p: dict[str, float]) -> float:
    """Return the Pareto shape of one of SciPy's discrete families. Three have a power tail."""
    if name == "zipf":
        return 1 / (p["a"] - 1)
    return (
        1 / p["alpha" if name == "yulesimon" else "a"]
        if name in ("yulesimon", "betanbinom")
        else 0.0
    )


def _as_student(name: str, p: dict[str, float]) -> tuple[float, float, float, float] | None:
    """Return df, loc, scale and growth for the kernel of t quantiles, if that can serve."""
    if name == "Normal":
        return math.inf, p["mu"], p["sigma"], 0.0
    if name in ("norm", "lognorm", "t") and p.get("df", 1) > 0.05:
        return p.get("df", math.inf), p["loc"], p["scale"], p.get("s", 0.0)
    return None
