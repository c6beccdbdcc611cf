"""Archimax copulas."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.archimedean.base import Archimedean
from fastcopula.copulas.archimedean.generator import Generator
from fastcopula.copulas.base import Copula
from fastcopula.copulas.basic import Comonotone, Independence
from fastcopula.copulas.boxes import corner_limit
from fastcopula.copulas.drawing import strictly_inside
from fastcopula.copulas.extreme.base import ExtremeValue
from fastcopula.copulas.extreme.pair import GeneratedPair, log_excess
from fastcopula.copulas.stable import Dependence, MaxStable, slopes_of


class Archimax(GeneratedPair):
    """C(u, v) = psi(l(phi(u), phi(v))): an Archimedean pair whose sum is an extreme-value l.

    Parameters
    ----------
    archimedean : Archimedean pair or Generator
    extreme : extreme-value pair, or a Pickands function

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
    _parameter_names = ("archimedean", "extreme")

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

    def _limit(self) -> Copula | None:
        if isinstance(self.extreme._core, Independence):
            return self.archimedean
        is_plain = isinstance(self.archimedean._core, Independence)
        return self.extreme if is_plain or isinstance(self.extreme._core, Comonotone) else None

    @property
    def _parts(self) -> tuple[Archimedean, MaxStable]:
        outer, inner = self.archimedean._core, self.extreme._core
        assert isinstance(outer, Archimedean)
        assert isinstance(inner, MaxStable)
        return outer, inner

    @cached_property
    def _outer(self) -> Generator:
        return self._parts[0].generator

    @property
    def _dependence(self) -> Dependence:
        return self._parts[1]._dependence

    @property
    def _calls_python(self) -> bool:
        return any(part._calls_python for part in self._parts)

    @property
    def _why_singular(self) -> str | None:
        return next((f"its part {p} has none" for p in self._parts if not p._has_density), None)

    def _vanishes_at(self) -> tuple[Any, Any]:
        # Toward a face the density is a sum of one term from each part.
        outer, inner = (part._vanishes_at() for part in self._parts)
        return outer[0], np.logical_or(inner[1], self._parts[0]._tail_indices()[1] > 1)

    def _sample(self, key: int, start: int, out: Floats) -> None:
        """With a frailty V, U = psi(X / V) for the extreme-value pair's X = -log U."""
        log_v = self._outer._log_frailties(key, start, len(out))
        if log_v is None:
            super()._sample(key, start, out)
            return
        self._parts[1]._sample(kernels.basic.subkey(key, 0), start, out)
        u = self._outer._psi((np.log(-np.log(out)) - log_v[:, None]).ravel())
        out[:] = strictly_inside(signed.lower(u)).reshape(out.shape)

    def _marginal(self, variables: list[int]) -> Copula:
        return Archimax(self.archimedean, self.extreme._marginal(variables))

    def _kendall_tau(self) -> float:
        return 1 - math.prod(1 - part._kendall_tau() for part in self._parts)

    def _kendall_distribution(self, w: Floats) -> Floats:
        outer, inner = self._parts
        tau = inner._kendall_tau()
        return tau * signed.lower(w) + (1 - tau) * outer._kendall_distribution(w)

    def _tail_dependence(self) -> tuple[float, float]:
        lower, upper = self._parts[0]._tail_indices()
        diagonal = 2 - self._parts[1]._tail_dependence()[1]  # l(1, 1)
        return diagonal ** (-1 / lower) if lower else 0.0, 2 - diagonal ** (1 / upper)

    def _opposite_tail(self) -> float:
        return 0.0 if self._outer.strict else corner_limit(self, False, True)

    def _attractor(self, flipped: list[int]) -> Copula:
        lower, upper = self._parts[0]._tail_indices()
        if not flipped:
            if upper == math.inf:
                return Comonotone()
            return self._parts[1] if upper == 1 else PoweredExtreme(self._parts[1], upper)
        is_dependent = lower > 0 if len(flipped) == 2 else not self._outer.strict
        return super()._attractor(flipped) if is_dependent else Independence()


class PoweredExtreme(ExtremeValue):
    """The attractor of an Archimax copula: l(x^power, y^power)^(1 / power)."""

    _inner: MaxStable
    _power: float

    def __init__(self, extreme: MaxStable, power: float) -> None:
        self._set(dim=2, _inner=extreme, _power=power)

    def _arguments(self) -> dict[str, Any]:
        return {"extreme": self._inner, "power": self._power}

    @property
    def _dependence(self) -> Dependence:
        return _Powered(self._inner._dependence, self._power)

    @property
    def _calls_python(self) -> bool:
        return self._inner._calls_python

    @property
    def _why_singular(self) -> str | None:
        return self._inner._why_singular

    def _marginal(self, variables: list[int]) -> Copula:
        swapped = self._inner._swapped
        assert isinstance(swapped, MaxStable)
        return PoweredExtreme(swapped, self._power)


class _Powered:
    def __init__(self, inner: Dependence, power: float) -> None:
        self._inner, self._power = inner, power

    @np.errstate(divide="ignore")
    def evaluate(self, z: Floats, out: Floats) -> None:
        w, beta = self._power * z, 1 - 1 / self._power
        s = slopes_of(self._inner, w)
        swapped = s._replace(p_x=s.p_y, q_x=s.q_y, p_y=s.p_x, q_y=s.q_x)
        for row, side, ratio in (0, s, w), (2, swapped, -w):
            # The slope is the inner one times (own / l)^beta.
            log_own = -np.logaddexp(0, log_excess(np.zeros(len(z)), ratio, side))
            log_p = np.where(side.q_x < -1, np.log1p(-np.exp(np.minimum(side.q_x, -1))), side.p_x)
            out[row] = log_p + beta * log_own
            out[row + 1] = np.maximum(np.log(-np.expm1(out[row])), -1e300)
        log_l = np.logaddexp(s.p_x, w + s.p_y)
        bend = np.logaddexp(s.m, np.log(beta) + s.p_x + s.p_y + w - log_l)
        out[4] = np.log(self._power) + bend - beta * log_l
