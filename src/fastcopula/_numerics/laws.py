"""One face for users' distributions: SciPy's, frozen or new style, and their look-alikes."""

import io
import pickle
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._runtime.checks import Floats

_ADVICE = "use a SciPy distribution with its parameters set"
_NEW_STYLE = {
    "Normal": ("mu", "sigma"),
    "Uniform": ("a", "b"),
    "Binomial": ("n", "p"),
    "Logistic": (),
}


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


def parameters_of(distribution: Any) -> tuple[str, dict[str, float]] | None:
    """The name in scipy.stats and the parameters, for a distribution that those two rebuild."""
    stats = sys.modules.get("scipy.stats")
    family: Any = getattr(distribution, "dist", None)
    if family is not None:
        name = getattr(family, "name", "")
        known = getattr(stats, name, None)
        if type(known) is not type(family) or not hasattr(distribution, "kwds"):
            return None
        shapes = (distribution.dist.shapes or "").replace(",", " ").split()
        defaults = {"loc": 0.0, "scale": 1.0} if hasattr(family, "pdf") else {"loc": 0.0}
        given = dict(zip([*shapes, *defaults], distribution.args, strict=False)) | distribution.kwds
        values = {key: (defaults | given)[key] for key in [*shapes, *defaults]}
    else:
        name = type(distribution).__name__.replace("StandardNormal", "Normal")
        if name not in _NEW_STYLE or not isinstance(distribution, getattr(stats, name, ())):
            return None
        values = {key: getattr(distribution, key) for key in _NEW_STYLE[name]}
    if any(np.ndim(value) for value in values.values()):
        return None
    return name, {key: float(value) for key, value in values.items()}


def describe_distribution(distribution: Any) -> str:
    """The call that builds it, where SciPy's own repr shows only an address."""
    name, parameters = parameters_of(distribution) or ("", {})
    shown = ", ".join(f"{key}={value!r}" for key, value in parameters.items())
    return f"stats.{name}({shown})" if name else repr(distribution)


def identity_of(distribution: Any) -> object:
    """What makes two distributions equal.

    SciPy's do not compare by value, so their quantiles stand in for them.
    """
    if any("__eq__" in vars(base) for base in type(distribution).__mro__[:-1]):
        return distribution
    levels = np.array([1e-9, 1e-4, *np.arange(1, 64) / 64, 1 - 1e-4, 1 - 1e-9])
    quantiles = np.asarray(quantile_function(distribution, "the distribution")(levels), float)
    return type(getattr(distribution, "dist", distribution)).__name__, quantiles.tobytes()


class Law:
    """The distribution of a positive variable, such as a radius or a frailty."""

    def __init__(self, distribution: Any, label: str) -> None:
        self.distribution, self.label = distribution, label
        self._ppf = quantile_function(distribution, label)
        cdf = method_of(distribution, "cdf")
        if cdf is None:
            raise TypeError(f"{label} has no cdf method; {_ADVICE}")
        self._cdf = cdf
        self._isf = method_of(distribution, "isf", "iccdf")
        self._sf = method_of(distribution, "sf", "ccdf")
        self.has_sf = self._sf is not None
        self.median = float(self._ppf(0.5))
        # Calling the pmf of some of SciPy's continuous distributions never returns.
        jump = np.diff(self.cdf(self.median * np.array([1 - 1e-13, 1])))[0]
        self.is_discrete = bool(method_of(distribution, "pmf") and jump > 1e-7)
        self.has_density = not self.is_discrete and bool(method_of(distribution, "logpdf", "pdf"))
        if (mass := self.cdf(np.zeros(1))[0]) > 0:
            raise ValueError(
                f"{label} must be positive, but is 0 or less with probability {mass:g}"
            )
        if not 1e-100 < self.median < 1e100:
            raise ValueError(f"{label} has the median {self.median:g}; rescale it toward 1")
        with np.errstate(all="ignore"):
            self.end = float(np.nan_to_num(self._ppf(1.0), nan=np.inf, posinf=np.inf))

    @np.errstate(all="ignore")
    def cdf(self, x: Floats) -> Floats:
        return np.asarray(self._cdf(x), float)

    @np.errstate(all="ignore")
    def sf(self, x: Floats) -> Floats:
        return 1 - self.cdf(x) if self._sf is None else np.asarray(self._sf(x), float)

    @np.errstate(all="ignore")
    def logpdf(self, x: Floats) -> Floats:
        logpdf = method_of(self.distribution, "logpdf")
        return np.asarray(logpdf(x) if logpdf else np.log(self.distribution.pdf(x)), float)

    @np.errstate(all="ignore")
    def quantile(self, u: Floats) -> Floats:
        """At signed probabilities."""
        x, is_high = np.empty(len(u)), (u < 0) & (self._isf is not None)
        x[~is_high] = self._ppf(np.minimum(signed.lower(u[~is_high]), 1 - 2**-53))
        if self._isf is not None:
            x[is_high] = self._isf(-u[is_high])
        return x

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Law) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> object:
        return identity_of(self.distribution)

    def __reduce__(self) -> tuple[Any, ...]:
        return Law, (Picklable(self.distribution), self.label)

    def __repr__(self) -> str:
        return repr(self.distribution)


def as_law(distribution: Any, label: str) -> Law:
    return distribution if isinstance(distribution, Law) else Law(distribution, label)


class Picklable:
    """Pickles as the distributions that it holds, and keeps their parameters.

    SciPy's ``Normal(mu=1, sigma=2)`` would come back as the standard normal, because its
    ``__new__`` picks the class from its arguments. Protocol 1's reduction skips ``__new__``.
    """

    def __init__(self, content: Any) -> None:
        self._content = content

    def __reduce__(self) -> tuple[Any, ...]:
        stream = io.BytesIO()
        _Pickler(stream).dump(self._content)
        return pickle.loads, (stream.getvalue(),)


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        is_new_style = type(value).__module__.startswith("scipy.") and hasattr(value, "icdf")
        return value.__reduce_ex__(1) if is_new_style else NotImplemented
