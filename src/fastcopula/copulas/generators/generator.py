"""The generator of an Archimedean copula, as users see and give it."""

from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.positive_distribution import (
    as_positive_distribution,
)
from fastcopula._runtime.arrays import as_floats, as_probabilities, check_all, scalar_or_array
from fastcopula._runtime.checks import Floats, as_integer
from fastcopula._runtime.values import Value
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.formulas import formulas_of
from fastcopula.copulas.core.parametric import Parametric
from fastcopula.copulas.generators.base import Exponential, LogGenerator
from fastcopula.copulas.generators.derivatives import make_source
from fastcopula.copulas.generators.user import UserGenerator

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
    _in_logs: LogGenerator

    def __init__(
        self,
        psi: Any = None,
        *,
        phi: Any = None,
        derivative: Any = None,
        frailty: Any = None,
        kendall: Any = None,
    ) -> None:
        distribution = None if frailty is None else as_positive_distribution(frailty, "frailty")
        forms = {
            "psi": psi,
            "phi": phi,
            "derivative": derivative,
            "frailty": distribution,
            "kendall": kendall,
        }
        given = {name: form for name, form in forms.items() if form is not None}
        self._set(_given=given, _in_logs=UserGenerator(make_source(**forms), distribution))

    def _arguments(self) -> dict[str, Any]:
        return self._given

    def psi(self, s: Any) -> Any:
        """Evaluate the generator, which is the pseudo-inverse of `phi`.

        Parameters
        ----------
        s : float or array_like
            Values of at least 0, of any shape.

        Returns
        -------
        ndarray or float
            The values psi(s), which are zero past phi(0).
        """
        s, log_s = _with_log(s)
        u = signed.probability(self._in_logs.psi(log_s)).reshape(s.shape)
        return scalar_or_array(np.where(s == 0, 1.0, np.where((s == np.inf) | (u == 5e-324), 0, u)))

    @np.errstate(over="ignore")
    def phi(self, u: Any) -> Any:
        """Evaluate the inverse of the generator `psi`.

        Parameters
        ----------
        u : float or array_like
            Probabilities, of any shape.

        Returns
        -------
        ndarray or float
            The values phi(u). At 0 that is infinite if the generator is strict.
        """
        u = as_probabilities(u, "u")
        s = np.exp(self._in_logs.log_inverse(signed.off_the_edges(u.ravel()))[0]).reshape(u.shape)
        return scalar_or_array(np.where(u == 1, 0, np.where((u == 0) & self.strict, np.inf, s)))

    @np.errstate(over="ignore")
    def psi_derivative(self, s: Any, *, order: int = 1) -> Any:
        """Evaluate a derivative of `psi`.

        Parameters
        ----------
        s : float or array_like
            Values of at least 0, of any shape.
        order : int
            The order of the derivative. Generators of pairs alone, such as BB7's, go up to 2.

        Returns
        -------
        ndarray or float
            The derivative at each value.
        """
        order = as_integer(order, "order")
        if order == 0:
            return self.psi(s)
        s, log_s = _with_log(s)
        values = self._in_logs.derivative(order, log_s).reshape(s.shape)
        return scalar_or_array(np.where(s == np.inf, 0, values))

    @np.errstate(over="ignore")
    def phi_derivative(self, u: Any) -> Any:
        """Evaluate the first derivative of `phi`.

        Parameters
        ----------
        u : float or array_like
            Probabilities, of any shape.

        Returns
        -------
        ndarray or float
            The derivative at each probability.
        """
        u = as_probabilities(u, "u")
        log_phi, log_slope = self._in_logs.log_inverse(signed.off_the_edges(u.ravel()))
        return scalar_or_array(-np.exp(log_phi + log_slope).reshape(u.shape))

    @property
    def strict(self) -> bool:
        """Whether phi(0) is infinite. If not, the copula is zero on part of the cube."""
        return self._in_logs.is_strict

    def _family_member(self, dim: int) -> Copula | None:
        """Return the named copula that this generates, if it came from a named family."""
        return None


class IndependenceGenerator(Generator):
    """The generator of independence, psi(s) = e^-s, which every family has at that limit."""

    def __init__(self) -> None:
        self._set(_in_logs=Exponential())

    def _arguments(self) -> dict[str, Any]:
        return {}

    def __repr__(self) -> str:
        return "Gumbel(theta=1.0).generator"

    def _family_member(self, dim: int) -> Copula:
        return Independence(dim=dim)


class FamilyGenerator(Generator):
    """The generator of a member of a named family, which it holds."""

    _copula: Parametric

    def __init__(self, copula: Parametric) -> None:
        self._set(_copula=copula, _in_logs=formulas_of(copula, LogGenerator))

    def _arguments(self) -> dict[str, Any]:
        return {"copula": self._copula}

    def __repr__(self) -> str:
        return f"{self._copula!r}.generator"

    def _family_member(self, dim: int) -> Copula:
        return self._copula._with_dim(dim)


def in_logs(generator: Generator) -> LogGenerator:
    """Return the object that computes a generator's values."""
    return generator._in_logs


def family_member(generator: Generator, dim: int) -> Copula | None:
    """Return the copula of `dim` variables of a named family's generator; None for a user's."""
    return generator._family_member(dim)


def _with_log(s: Any) -> tuple[Floats, Floats]:
    array = as_floats(s, "s")
    check_all(array >= 0, array, "s", "it must not be negative")
    with np.errstate(divide="ignore"):
        return array, np.log(array.ravel()).clip(-_FAR, _FAR)
