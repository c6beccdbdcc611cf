"""The generator of an Archimedean copula, as users see and give it."""

from typing import Any

import numpy as np
from scipy import special

from fastcopula._numerics import signed
from fastcopula._numerics.laws import Law, as_law
from fastcopula._runtime.arrays import as_floats, as_probabilities, check_all, scalar_or_array
from fastcopula._runtime.checks import Floats, as_integer
from fastcopula._runtime.streams import uniforms
from fastcopula._runtime.values import Value
from fastcopula.copulas.archimedean.monotone import check_range
from fastcopula.copulas.archimedean.sources import Source, make_source
from fastcopula.copulas.base import Copula
from fastcopula.copulas.basic import Independence

_FAR = 1e4  # a log s that stands for 0 or infinity


class Generator(Value):
    """A function psi that falls from psi(0) = 1 to 0, with its inverse phi.

    Give any one of `psi`, `phi`, `frailty` and `kendall`. More than one gains speed and accuracy.
    Functions written with NumPy's arithmetic and elementary functions are differentiated exactly.

    Parameters
    ----------
    psi : function, optional
        Of s >= 0. If it reaches zero, it must not rise again: write ``np.maximum(1 - s, 0) ** 2``.
    phi : function, optional
        Of u in (0, 1). It may be finite at 0.
    derivative : function, optional
        ``derivative(s, k)``, the k-th derivative of `psi` in closed form.
    frailty : distribution, optional
        A positive variable whose Laplace transform is psi. Samples are drawn through it.
    kendall : function, optional
        The Kendall distribution of a pair, K(w) = w - phi(w) / phi'(w). It stands alone.

    Examples
    --------
    >>> generator = fc.Generator(lambda s: 1 / (1 + s))
    >>> round(generator.phi(0.25), 12), generator.psi_derivative(1.0, order=2)
    (3.0, 0.25)
    >>> round(fc.Gumbel(2.0).generator.psi(4.0), 6)
    0.135335
    """

    _given: dict[str, Any]
    _source: Source
    _frailty: Law | None

    def __init__(
        self,
        psi: Any = None,
        *,
        phi: Any = None,
        derivative: Any = None,
        frailty: Any = None,
        kendall: Any = None,
    ) -> None:
        law = None if frailty is None else as_law(frailty, "frailty")
        forms = {
            "psi": psi,
            "phi": phi,
            "derivative": derivative,
            "frailty": law,
            "kendall": kendall,
        }
        given = {name: form for name, form in forms.items() if form is not None}
        self._set(_given=given, _frailty=law, _source=make_source(**forms))
        check_range(self._source)

    def _arguments(self) -> dict[str, Any]:
        return self._given

    def psi(self, s: Any) -> Any:
        """The generator at s >= 0. It is zero past phi(0), which makes it phi's pseudo-inverse."""
        s, log_s = _with_log(s)
        u = signed.lower(self._psi(log_s)).reshape(s.shape)
        return scalar_or_array(np.where(s == 0, 1.0, np.where((s == np.inf) | (u == 5e-324), 0, u)))

    @np.errstate(over="ignore")
    def phi(self, u: Any) -> Any:
        """The inverse of `psi` on [0, 1]."""
        u = as_probabilities(u, "u")
        s = np.exp(self._log_inverse(signed.off_the_edges(u.ravel()))[0]).reshape(u.shape)
        return scalar_or_array(np.where(u == 1, 0, np.where((u == 0) & self.strict, np.inf, s)))

    @np.errstate(over="ignore")
    def psi_derivative(self, s: Any, *, order: int = 1) -> Any:
        """A derivative of `psi`. Generators of pairs alone, such as BB7's, go up to order 2."""
        order = as_integer(order, "order")
        if order == 0:
            return self.psi(s)
        s, log_s = _with_log(s)
        values = self._derivative(order, log_s).reshape(s.shape)
        return scalar_or_array(np.where(s == np.inf, 0, values))

    @np.errstate(over="ignore")
    def phi_derivative(self, u: Any) -> Any:
        """The first derivative of `phi`."""
        u = as_probabilities(u, "u")
        log_phi, log_slope = self._log_inverse(signed.off_the_edges(u.ravel()))
        return scalar_or_array(-np.exp(log_phi + log_slope).reshape(u.shape))

    @property
    def strict(self) -> bool:
        """Whether phi(0) is infinite. If not, the copula is zero on part of the cube."""
        return self._source.is_strict

    # The same on one-dimensional arrays, in logs and signed probabilities.

    def _family(self, dim: int) -> Copula | None:
        """The named copula that this generates, if it came from one."""
        return None

    def _psi(self, log_s: Floats) -> Floats:
        return self._source.psi(log_s)

    def _log_inverse(self, u: Floats) -> tuple[Floats, Floats]:
        """log phi and log(|phi'| / phi)."""
        return self._source.log_inverse(u)

    @np.errstate(divide="ignore")
    def _log_derivatives(self, log_s: Floats, first: int, last: int) -> Floats:
        """One row of log(s^k |psi^(k)(s)|) for each k from `first` to `last`, all at least 1."""
        terms = np.maximum(self._source.terms(log_s, last)[first:], 0)
        logs: Floats = np.log(terms) + special.gammaln(np.arange(first, last + 1) + 1)[:, None]
        return logs

    def _derivative(self, order: int, log_s: Floats) -> Floats:
        log_s = np.clip(log_s, -300 / order, 700)
        scale = np.exp(special.gammaln(order + 1) - order * self._source.resolved(log_s))
        values: Floats = (-1) ** order * self._source.terms(log_s, order)[order] * scale
        return values

    @np.errstate(divide="ignore")
    def _log_drop(self, log_s: Floats, log_t: Floats) -> Floats:
        """log log(psi'(s) / psi'(s + t))."""
        log_end = np.logaddexp(log_s, log_t)
        start, end = (self._log_derivatives(x, 1, 1)[0].clip(-1e300) - x for x in (log_s, log_end))
        drop: Floats = np.log(np.maximum(start - end, 0))
        return drop

    def _log_frailties(self, key: int, start: int, n: int) -> Floats | None:
        """For rows start, start + 1, ... of a stream; None if no frailty is known."""
        if self._frailty is None:
            return None
        w = uniforms(key, start, n, 1)[:, 0]
        v = self._frailty.quantile(signed.from_tails(w, 1 - w)).clip(1e-320, 1e308)
        logs: Floats = np.log(v)
        return logs


class Exponential(Generator):
    """psi(s) = e^-s: the generator of independence, and of every family at that limit."""

    def __init__(self) -> None:
        self._set(_frailty=None)

    def _arguments(self) -> dict[str, Any]:
        return {}

    def __repr__(self) -> str:
        return "Gumbel(theta=1.0).generator"

    @property
    def strict(self) -> bool:
        return True

    def _family(self, dim: int) -> Copula:
        return Independence(dim=dim)

    def _psi(self, log_s: Floats) -> Floats:
        return signed.from_log(-np.exp(np.minimum(log_s, 700)))

    def _log_inverse(self, u: Floats) -> tuple[Floats, Floats]:
        depth = -signed.log_lower(u)
        return np.log(depth), depth - np.log(depth)

    def _log_derivatives(self, log_s: Floats, first: int, last: int) -> Floats:
        return np.arange(first, last + 1)[:, None] * log_s - np.exp(np.minimum(log_s, 700))

    def _derivative(self, order: int, log_s: Floats) -> Floats:
        values: Floats = (-1) ** order * np.exp(-np.exp(log_s))
        return values

    def _log_drop(self, log_s: Floats, log_t: Floats) -> Floats:
        return log_t


def _with_log(s: Any) -> tuple[Floats, Floats]:
    array = as_floats(s, "s")
    check_all(array >= 0, array, "s", "it must not be negative")
    with np.errstate(divide="ignore"):
        return array, np.log(array.ravel()).clip(-_FAR, _FAR)
