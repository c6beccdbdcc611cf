"""Archimax copulas."""

import math
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._runtime import kernels
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.archimedean.base import Archimedean
from fastcopula.copulas.basic import Comonotone, Independence
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.formulas import Composed, formulas_of
from fastcopula.copulas.core.max_stable import MaxStable, dependence_of
from fastcopula.copulas.core.parameters import Parameter, component
from fastcopula.copulas.core.rectangles import corner_limit
from fastcopula.copulas.core.sampling import strictly_inside
from fastcopula.copulas.extreme.archimax_formulas import ArchimaxFormulas
from fastcopula.copulas.extreme.base import ExtremeValue
from fastcopula.copulas.generators.base import Exponential, LogGenerator
from fastcopula.copulas.generators.generator import Generator


class Archimax(Composed):
    """C(u, v) = psi(l(phi(u), phi(v))): an Archimedean pair whose sum is an extreme-value l.

    Parameters
    ----------
    archimedean : Archimedean pair or Generator
        The source of psi and phi.
    extreme : extreme-value pair, or a Pickands function
        The source of the stable tail dependence function l.

    Notes
    -----
    1 - tau is the product of the two parts' 1 - tau (Caperaa, Fougeres and Genest, 2000).

    Examples
    --------
    >>> round(fc.Archimax(fc.Clayton(2.0), fc.Gumbel(2.0)).kendall_tau(), 12)  # BB1(2, 2)
    0.75
    """

    archimedean: Copula
    extreme: Copula

    def __init__(self, archimedean: Any, extreme: Any) -> None:
        if isinstance(archimedean, Generator):
            archimedean = Archimedean(archimedean)
        if callable(extreme) and not isinstance(extreme, type):
            extreme = ExtremeValue(extreme)
        if not isinstance(archimedean, Archimedean | Independence):
            raise TypeError(f"archimedean must be an Archimedean copula, not {archimedean!r}")
        if not isinstance(extreme, MaxStable):
            raise TypeError(f"extreme must be an extreme-value copula, not {extreme!r}")
        if archimedean.dim != 2 or extreme.dim != 2:
            raise ValueError(
                f"an Archimax copula is made of two pairs, but their dims are {archimedean.dim} "
                f"and {extreme.dim}"
            )
        self._set(dim=2, archimedean=archimedean, extreme=extreme)

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        return component("archimedean"), component("extreme")

    def _arguments(self) -> dict[str, Any]:
        return {"archimedean": self.archimedean, "extreme": self.extreme}

    @property
    def _parts(self) -> tuple[Copula, Copula]:
        return self.archimedean._simplified, self.extreme._simplified

    @cached_property
    def _formulas(self) -> "_FromTwoPairs":
        return _FromTwoPairs(*self._parts)

    def _limiting_case(self) -> Copula | None:
        if isinstance(self.extreme._simplified, Independence):
            return self.archimedean
        is_plain = isinstance(self.archimedean._simplified, Independence)
        return (
            self.extreme if is_plain or isinstance(self.extreme._simplified, Comonotone) else None
        )

    def _vanishes_at(self) -> tuple[Any, Any]:
        # Toward a face the density is a sum of one term from each part.
        outer, inner = (part._vanishes_at() for part in self._parts)
        return outer[0], np.logical_or(inner[1], self._formulas.generator.tail_indices()[1] > 1)

    def _marginal(self, variables: list[int]) -> Copula:
        return Archimax(self.archimedean, self.extreme._marginal(variables))

    def _kendall_tau(self) -> float:
        return 1 - math.prod(1 - part._kendall_tau() for part in self._parts)

    def _kendall_distribution(self, w: Floats) -> Floats:
        outer, inner = self._parts
        tau = inner._kendall_tau()
        return tau * signed.probability(w) + (1 - tau) * outer._kendall_distribution(w)

    def _tail_dependence(self) -> tuple[float, float]:
        lower, upper = self._formulas.generator.tail_indices()
        diagonal = 2 - self._parts[1]._tail_dependence()[1]  # l(1, 1)
        return diagonal ** (-1 / lower) if lower else 0.0, 2 - diagonal ** (1 / upper)

    def _opposite_tail(self) -> float:
        return 0.0 if self._formulas.generator.is_strict else corner_limit(self, False, True)


class _FromTwoPairs(ArchimaxFormulas):
    """The generator of a simplified Archimedean pair, with the l of a max-stable pair."""

    def __init__(self, archimedean: Copula, extreme: Copula) -> None:
        is_plain = isinstance(archimedean, Independence)
        self.generator = Exponential() if is_plain else formulas_of(archimedean, LogGenerator)
        self.calls_python = archimedean._calls_python or extreme._calls_python
        self._archimedean, self._extreme = archimedean, extreme

    def evaluate(self, z: Floats, out: Floats) -> None:
        dependence_of(self._extreme).evaluate(z, out)

    def why_singular(self, dim: int) -> str | None:
        singular = (part for part in (self._archimedean, self._extreme) if not part._has_density)
        return next((f"its part {part} has none" for part in singular), None)

    def sample(self, key: int, start: int, out: Floats) -> None:
        """Draw U = psi(X / V) given a frailty V, for the extreme-value pair's X = -log U."""
        log_v = self.generator.log_frailties(key, start, len(out))
        if log_v is None:
            super().sample(key, start, out)
            return
        self._extreme._sample(kernels.basic.subkey(key, 0), start, out)
        u = self.generator.psi((np.log(-np.log(out)) - log_v[:, None]).ravel())
        out[:] = strictly_inside(signed.probability(u)).reshape(out.shape)
