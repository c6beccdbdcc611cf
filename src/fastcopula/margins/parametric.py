"""SciPy's distributions and their look-alikes, as margins."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from fastcopula._numerics.distributions import Distribution, parameters_of
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula.margins.base import Margin
from fastcopula.margins.quantiles.base import Placed
from fastcopula.margins.quantiles.scipy_families import placed

_ADVICE = "use a SciPy distribution with its parameters set, or fc.EmpiricalMargin"
FAR_TAILS = np.array([1e-4, 1e-6, 1e-8])


def as_margin(distribution: Any, label: str) -> Margin:
    """Return a user's distribution as a margin. `label` names it in messages."""
    return (
        distribution if isinstance(distribution, Margin) else ParametricMargin(distribution, label)
    )


class ParametricMargin(Margin):
    """SciPy's distributions, frozen or new style, and their look-alikes.

    With vector parameters, the methods for values take rows with one value for each variable.
    """

    def __init__(self, distribution: Any, label: str, *, is_checked: bool = False) -> None:
        self._name, self._parameters = parameters_of(distribution) or ("", {})
        if self._name and all(map(math.isfinite, self._parameters.values())):
            # A median can take SciPy a long search, and the support shows bad parameters as well.
            is_checked |= not math.isnan(distribution.support()[0])
        self._given = Distribution(distribution, label, _ADVICE, is_checked=is_checked)
        # New-style continuous distributions have a pmf too.
        kinds = (kind.__name__ for kind in type(distribution).__mro__)
        is_continuous = any(name in ("ContinuousDistribution", "Mixture") for name in kinds)
        self.is_discrete = self._given.has("pmf") and not is_continuous

    @cached_property
    def _placed(self) -> Placed:
        return placed(self._given, self.is_discrete)

    def _tail_shape(self, is_upper: bool) -> float:
        shape = known_shape(self._name, self._parameters, self.is_discrete, is_upper)
        if shape is None:
            shape = shape_of(self._transform, FAR_TAILS * (-1 if is_upper else 1))
        return float(shape)

    def _next_above(self, x: float) -> float:
        if not (self.is_discrete and math.isfinite(x)):
            return super()._next_above(x)
        is_whole = float(self._given.ppf(0.5)).is_integer() and self._name
        return math.floor(x) + 1 if is_whole else super()._next_above(x)

    def _tails(self, x: Floats) -> tuple[Floats, Floats]:
        if self.is_discrete and self._given.has("icdf"):  # these interpolate between integers
            x = np.floor(x)
        below = self._given.cdf(x)
        return below, self._given.sf(x) if self._given.has_sf else 1 - below

    def _mass(self, x: Floats) -> Floats:
        return np.nan_to_num(self._given.call(x, "pmf")) if self.is_discrete else np.zeros(x.shape)

    def _log_mass(self, x: Floats) -> Floats:
        if self.is_discrete and self._given.has("logpmf"):
            return self._given.call(x, "logpmf")
        return super()._log_mass(x)

    def _mass_underflows(self, x: Floats) -> Any:
        if not (self.is_discrete and self._given.has("logpmf")):
            return super()._mass_underflows(x)
        return self._given.call(x, "logpmf") > -np.inf

    def _cdf_before(self, x: Floats) -> Floats:
        return self._cdf(x - 1e-13 * np.maximum(np.abs(x), 1e3) if self.is_discrete else x)

    def _logpdf(self, x: Floats) -> Floats:
        if self.is_discrete:
            return np.full(x.shape, -np.inf)
        return np.where(np.isinf(x), -np.inf, self._given.logpdf(x))

    def _neg_log_tail(self, x: Floats, is_lower: Any) -> Floats:
        if not self._given.has("logcdf"):
            return super()._neg_log_tail(x, is_lower)
        below, above = self._given.call(x, "logcdf"), self._given.call(x, "logsf", "logccdf")
        return -np.where(is_lower, below, above)


def known_shape(name: str, p: dict[str, Any], is_discrete: bool, is_upper: bool) -> Any:
    """Return the Pareto shape of a tail from the parameters, or None if only quantiles show it.

    Three of SciPy's discrete families have a power tail, whose masses it would add up one by one.
    """
    if name == "t":
        return 1 / p["df"]
    if not is_discrete:
        return None
    if name == "zipf" and is_upper:
        return 1 / (p["a"] - 1)
    if name in ("yulesimon", "betanbinom") and is_upper:
        return 1 / p["alpha" if name == "yulesimon" else "a"]
    return 0.0


@np.errstate(all="ignore")
def shape_of(transform: Callable[[Floats], None], far_tails: Floats) -> Any:
    """Return the Pareto shape from the quantiles at FAR_TAILS, along the first axis, or NaN."""
    with suppress(ArithmeticError, RuntimeError, ValueError):
        transform(far_tails)
        near, far = np.diff(far_tails, axis=0)
        return np.log(far / near) / np.log(FAR_TAILS[0] / FAR_TAILS[1])
    return math.nan
