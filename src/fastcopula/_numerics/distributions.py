"""One face for users' distributions: SciPy's, frozen or new style, and their look-alikes."""

import inspect
import numbers
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._runtime.checks import Floats

_ADVICE = "use a SciPy distribution with its parameters set"
NEW_STYLE: dict[str, tuple[str, ...]] = {
    "Normal": ("mu", "sigma"),
    "Uniform": ("a", "b"),
    "Binomial": ("n", "p"),
    "Logistic": (),
}
_HELD_BY_SCIPY = ("_parameters", "_histogram", "_dist", "_components", "_weights")


def method_of(distribution: Any, *names: str) -> Callable[[Any], Any] | None:
    found = (getattr(distribution, name, None) for name in names)
    return next((method for method in found if callable(method)), None)


def quantile_function(distribution: Any, label: str, advice: str = _ADVICE) -> Callable[[Any], Any]:
    quantile = method_of(distribution, "ppf", "icdf")
    if quantile is None:
        raise TypeError(f"{label} has no ppf or icdf method; {advice}")
    try:
        median = quantile(0.5)
    except TypeError as error:
        raise TypeError(f"{label} cannot give a quantile; {advice}") from error
    if np.ndim(median) != 0 or not np.isfinite(median):
        raise ValueError(f"{label} has the median {median}; check its parameters")
    return quantile


def named_parameters(distribution: Any) -> tuple[str, dict[str, Any]]:
    """Return a distribution's name in scipy.stats, or "", and its parameters as far as known."""
    stats = sys.modules.get("scipy.stats")
    family: Any = getattr(distribution, "dist", None)
    if family is None:
        name = type(distribution).__name__.replace("StandardNormal", "Normal")
        if name not in NEW_STYLE or not isinstance(distribution, getattr(stats, name, ())):
            return "", {}
        return name, {key: getattr(distribution, key) for key in NEW_STYLE[name]}
    if not (hasattr(distribution, "kwds") and hasattr(family, "shapes")):
        return "", {}
    shapes = (family.shapes or "").replace(",", " ").split()
    defaults = {"loc": 0.0, "scale": 1.0} if hasattr(family, "pdf") else {"loc": 0.0}
    given = dict(zip([*shapes, *defaults], distribution.args, strict=False)) | distribution.kwds
    values = {key: (defaults | given)[key] for key in [*shapes, *defaults]}
    is_known = type(getattr(stats, family.name, None)) is type(family)
    return family.name if is_known else "", values


def parameters_of(distribution: Any) -> tuple[str, dict[str, float]] | None:
    """The name in scipy.stats and the parameters, for a distribution that those two rebuild."""
    name, values = named_parameters(distribution)
    if not name or any(np.ndim(value) for value in values.values()):
        return None
    return name, {key: float(value) for key, value in values.items()}


def describe_distribution(distribution: Any) -> str:
    """The call that builds it, where SciPy's own repr shows only an address."""
    name, parameters = parameters_of(distribution) or ("", {})
    shown = ", ".join(f"{key}={value!r}" for key, value in parameters.items())
    return f"stats.{name}({shown})" if name else repr(distribution)


def identity_of(distribution: Any) -> object:
    """What makes two distributions equal.

    SciPy's do not compare by value, so their parameters stand in for them. Those of any other class
    are unknown, so the numbers that it holds do, with the values of its cdf. Quantiles alone would
    not tell two rare events apart.
    """
    if any("__eq__" in vars(base) for base in type(distribution).__mro__[:-1]):
        return distribution
    kind = type(getattr(distribution, "dist", distribution)).__name__
    if (known := parameters_of(distribution)) is not None:
        return kind, tuple(known[1].items()), quantiles_of(distribution).tobytes()
    quantiles, cdf = quantiles_of(distribution), method_of(distribution, "cdf")
    levels = np.asarray(cdf(quantiles) if cdf else [], float)
    return kind, _numbers_in(distribution, 5), quantiles.tobytes(), levels.tobytes()


def quantiles_of(distribution: Any) -> Floats:
    """Return the quantiles at some fixed levels."""
    levels = np.array([1e-9, 1e-4, *np.arange(1, 64) / 64, 1 - 1e-4, 1 - 1e-9])
    return np.asarray(quantile_function(distribution, "the distribution")(levels), float)


def _numbers_in(value: Any, depth: int) -> object:
    """Return the numbers in a value and in its public attributes, in a form that can be hashed."""
    if isinstance(value, np.ndarray | numbers.Real) and np.asarray(value).dtype.kind in "biuf":
        return (np.asarray(value, float) + 0.0).tobytes()
    if not depth or isinstance(value, type) or inspect.isroutine(value):
        return None
    if isinstance(value, list | tuple):
        return tuple(_numbers_in(item, depth - 1) for item in value)
    held = value if isinstance(value, dict) else getattr(value, "__dict__", {})
    wanted = (k for k in held if isinstance(k, str) and (k[:1] != "_" or k in _HELD_BY_SCIPY))
    found = ((key, _numbers_in(held[key], depth - 1)) for key in sorted(wanted))
    return tuple(item for item in found if item[1])


class Distribution:
    """A user's distribution, whose methods are called by whichever names they have.

    Unless it `is_checked` already, it must give a finite median.
    """

    def __init__(
        self, distribution: Any, label: str, advice: str = _ADVICE, *, is_checked: bool = False
    ) -> None:
        self.distribution, self.label, self._advice = distribution, label, advice
        self.ppf: Any = method_of(distribution, "ppf", "icdf")
        if not is_checked:
            quantile_function(distribution, label, advice)
        self.isf = method_of(distribution, "isf", "iccdf")
        self.has_sf = self.has("sf", "ccdf")

    def has(self, *names: str) -> bool:
        return method_of(self.distribution, *names) is not None

    @np.errstate(all="ignore")
    def call(self, x: Floats, *names: str) -> Floats:
        method = method_of(self.distribution, *names)
        if method is None:
            raise TypeError(f"{self.label} has no {names[0]} method; {self._advice}")
        return np.asarray(method(x), float)

    def cdf(self, x: Floats) -> Floats:
        return self.call(x, "cdf")

    def sf(self, x: Floats) -> Floats:
        return self.call(x, "sf", "ccdf") if self.has_sf else 1 - self.cdf(x)

    @np.errstate(all="ignore")
    def logpdf(self, x: Floats) -> Floats:
        return self.call(x, "logpdf") if self.has("logpdf") else np.log(self.call(x, "pdf"))

    def quantile(self, u: Floats) -> Floats:
        """Return the quantile at each signed probability."""
        if self.isf is None or not (is_high := u < 0).any():
            return self.call(np.minimum(signed.probability(u), 1 - 2**-53), "ppf", "icdf")
        x = np.empty(len(u))
        x[~is_high] = self.call(u[~is_high].clip(max=1 - 2**-53), "ppf", "icdf")
        x[is_high] = self.call(-u[is_high], "isf", "iccdf")
        return x
