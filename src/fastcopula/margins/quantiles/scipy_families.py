"""Choosing the quantile function for one of SciPy's distributions, or a look-alike."""

import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy import special

from fastcopula._numerics.distributions import Distribution, parameters_of
from fastcopula._numerics.student_t import density_kernel
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.margins.quantiles import discrete
from fastcopula.margins.quantiles.base import Compiled, Placed, Quantiles, Uncompiled
from fastcopula.margins.quantiles.continuous import ContinuousTable

# The shape that a kernel reads for each column, so that it needs no table.
_READ_BY_KERNEL = {"lognorm": "s", "bernoulli": "p"}
# These define their own quantiles, which are slow or inexact in some release of SciPy.
_BY_DENSITY = {"skewnorm", "norminvgauss", "invgauss", "wald", "rice"}
# Their densities are integrals, which are too slow and too rough for a table.
_UNTABULATED = {"levy_stable", "studentized_range"}
# The density of the first is periodic, but its quantiles are those of the second.
_STAND_INS = {"vonmises": "vonmises_line"}
_SMALLEST_DF = 0.05


def split_parameters(name: str, parameters: Mapping[str, Any]) -> tuple[dict[str, Any], list[Any]]:
    """Return the parameters that need a table, and the loc, scale and parameter of a `Placed`."""
    shapes = dict(parameters)
    keys = ("mu", "sigma") if name == "Normal" else ("loc", "scale")
    placing = [shapes.pop(keys[0], -0.0), shapes.pop(keys[1], 1.0)]
    return shapes, [*placing, shapes.pop(_READ_BY_KERNEL.get(name, ""), 0.0)]


def placed(given: Distribution, is_discrete: bool) -> Placed:
    """Return a distribution's quantile function. A table serves any loc and scale."""
    name, parameters = parameters_of(given.distribution) or ("", {})
    if not is_family(name, given.distribution):
        return Placed(_of_object(given, is_discrete))
    shapes, placing = split_parameters(name, parameters)
    return Placed(of_family(name, tuple(shapes.values())), *placing)


def is_family(name: str, distribution: Any) -> bool:
    """Return whether `of_family` serves a distribution, whose name in scipy.stats this is."""
    if not hasattr(distribution, "dist"):
        return name == "Normal"
    if not name or name in _UNTABULATED:
        return False
    own, usual = distribution.dist, getattr(sys.modules["scipy.stats"], name)
    return all(getattr(own, key, None) == getattr(usual, key, None) for key in ("a", "b", "inc"))


@lru_cache(maxsize=256)
def of_family(name: str, shapes: tuple[float, ...]) -> Quantiles:
    """Return the quantile function of a family in scipy.stats, with loc 0 and scale 1."""
    if name in ("Normal", "norm", "lognorm") or (name == "t" and shapes[0] > _SMALLEST_DF):
        return Compiled(kernels.margins.Student(density_kernel(*shapes or [math.inf], 2)))
    if name in ("uniform", "bernoulli"):
        return Compiled(getattr(kernels.margins, name.title())())
    family = getattr(sys.modules["scipy.stats"], _STAND_INS.get(name, name))
    is_discrete = hasattr(family, "pmf")
    standard = _Discrete(family, shapes) if is_discrete else _Continuous(family, shapes)
    return _of_classic(Distribution(standard, name, is_checked=True), family, is_discrete)


def _untabulated(given: Distribution, is_discrete: bool) -> Quantiles:
    if is_discrete:
        return Uncompiled(partial(discrete.by_search, given, in_both_tails=False))
    return Uncompiled(given.quantile)


def _of_object(given: Distribution, is_discrete: bool) -> Quantiles:
    """Return the quantile function of a distribution that no name and parameters rebuild."""
    distribution, stats = given.distribution, sys.modules.get("scipy.stats")
    family = getattr(distribution, "dist", distribution)
    if stats and isinstance(family, stats.rv_continuous | stats.rv_discrete):
        return _of_classic(given, family, is_discrete)
    is_new_style = any(kind.__module__.startswith("scipy.stats") for kind in type(family).__mro__)
    if not (is_new_style and given.has("support")):
        return _untabulated(given, is_discrete)
    if is_discrete:
        return discrete.table_by_cdf(given, has_sf=True, has_ppf=True)
    return ContinuousTable(given, has_quick_quantiles=_has_quick_icdf(distribution))


def _has_quick_icdf(distribution: Any) -> bool:
    """Return whether a new-style distribution's quantiles are a better source than its density."""
    while hasattr(distribution, "_dist"):  # a transformation of another
        distribution = distribution._dist
    overrides = getattr(distribution, "_overrides", None)
    if overrides is None or not overrides("_pdf_formula"):
        return True
    return overrides("_icdf_formula") and not repr(distribution).startswith("SkewNormal")


def _of_classic(given: Distribution, family: Any, is_discrete: bool) -> Quantiles:
    stats = sys.modules["scipy.stats"]
    base = stats.rv_discrete if is_discrete else stats.rv_continuous

    def defines(method: str) -> bool:
        return getattr(type(family), method) is not getattr(base, method)

    if family.name in _UNTABULATED:
        return _untabulated(given, is_discrete)
    if not is_discrete:
        is_quick = (defines("_ppf") and family.name not in _BY_DENSITY) or not defines("_pdf")
        return ContinuousTable(given, has_quick_quantiles=is_quick)
    first = float(given.distribution.support()[0])
    if hasattr(family, "xk"):
        values = family.xk + (first - family.xk[0])
        return discrete.table_of_listed(
            given, np.asarray(values, float), np.asarray(family.pk, float)
        )
    if family.inc != 1 or not (defines("_cdf") or first > -math.inf):
        return _untabulated(given, True)
    if defines("_cdf"):
        return discrete.table_by_cdf(given, has_sf=defines("_sf"), has_ppf=defines("_ppf"))
    return discrete.table_by_masses(given, first)


@dataclass(frozen=True)
class _Discrete:
    """A family with its shapes. Freezing it would take half a millisecond."""

    family: Any
    shapes: tuple[float, ...]

    def __getattr__(self, name: str) -> Callable[..., Any]:
        method = getattr(self.family, name)
        return lambda *x: method(*x, *self.shapes)

    def sf(self, k: Floats) -> Any:
        if self.family.name == "zipf":  # SciPy adds up its masses, and runs out of memory
            return special.zeta(self.shapes[0], k + 1) / special.zeta(self.shapes[0])
        return self.family.sf(k, *self.shapes)


@dataclass(frozen=True)
class _Continuous:
    """A family with its shapes, through the methods that its class defines.

    The public ones check their arguments, which takes longer than the rest of a table.
    """

    family: Any
    shapes: tuple[float, ...]

    def _call(self, name: str, x: Floats) -> Any:
        return getattr(self.family, name)(x, *(np.full(len(x), shape) for shape in self.shapes))

    def support(self) -> Any:
        return self.family.support(*self.shapes)

    def pdf(self, x: Floats) -> Any:
        return self._call("_pdf", x)

    def ppf(self, u: Floats) -> Any:
        return self._call("_ppf", u) if len(u) else u

    def isf(self, u: Floats) -> Any:
        return self._call("_isf", u)
