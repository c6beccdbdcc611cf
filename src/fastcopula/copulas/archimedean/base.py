"""What all Archimedean copulas share, in terms of the generator alone."""

import math
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import special

from fastcopula._numerics import signed
from fastcopula._numerics.limits import limit_of
from fastcopula._numerics.quadrature import Rows, integrate
from fastcopula._numerics.roots import solve
from fastcopula._runtime.checks import Floats, as_integer
from fastcopula._runtime.streams import uniforms
from fastcopula.copulas.archimedean.generator import Generator
from fastcopula.copulas.archimedean.monotone import check_monotone
from fastcopula.copulas.archimedean.sources import LOG_RANGE
from fastcopula.copulas.base import Copula
from fastcopula.copulas.basic import Comonotone
from fastcopula.copulas.boxes import clip_to_bounds
from fastcopula.copulas.drawing import strictly_inside
from fastcopula.copulas.model import Conditional
from fastcopula.copulas.parameters import MAX_THETA, OneParameter
from fastcopula.copulas.product import by_side
from fastcopula.copulas.sequential import Sequential

MAX_USER_DIM = 100

_HALVINGS: Floats = np.ldexp(1.0, -np.arange(3, 48))


class Archimedean(Sequential):
    """C(u) = psi(phi(u_1) + ... + phi(u_d)), for a generator psi with inverse phi.

    This is the base of the named families, and builds a copula from a generator of your own.

    Parameters
    ----------
    generator : Generator or function
        A function is taken as psi. It is refused unless it is `dim`-monotone.
    dim : int

    Attributes
    ----------
    generator : Generator
        psi, phi and their derivatives.

    Examples
    --------
    >>> copula = fc.Archimedean(lambda s: np.exp(-np.sqrt(s)), dim=3)  # Gumbel(2)
    >>> round(copula.kendall_tau(), 9)
    0.5
    """

    _generator: Generator
    _parameter_names: ClassVar[tuple[str, ...]] = ("generator",)

    def __init__(self, generator: Any, *, dim: int = 2) -> None:
        generator = generator if isinstance(generator, Generator) else Generator(generator)
        self._set(_generator=generator, dim=as_integer(dim, "dim", low=2))
        if self._core is self:
            as_integer(dim, "the dim of a user's generator", high=MAX_USER_DIM)
            check_monotone(generator._source, self.dim)

    @property
    def generator(self) -> Generator:
        return self._generator

    def _limit(self) -> Copula | None:
        return self.generator._family(self.dim)

    @property
    def _calls_python(self) -> bool:
        return True

    @property
    def _why_singular(self) -> str | None:
        return "it has mass on the edge of its support" if self._mass_on_edge > 1e-3 else None

    @cached_property
    def _mass_on_edge(self) -> float:
        if self.generator.strict:
            return 0.0
        end = self.generator._log_inverse(np.array([signed.ZERO]))[0]
        return limit_of(self._radial_tail(end - 2.0 ** -np.arange(8, 30)))

    def _sum(self, u: Floats) -> tuple[Floats, Floats]:
        """log s, and the log of the product of |phi'| / s."""
        log_phi, log_slope = (x.reshape(u.shape) for x in self.generator._log_inverse(u.ravel()))
        log_s = np.logaddexp.reduce(log_phi, axis=1)
        return log_s, (log_phi - log_s[:, None] + log_slope).sum(axis=1)

    def _cdf(self, u: Floats) -> Floats:
        values = self.generator._psi(self._sum(u)[0])
        return clip_to_bounds(signed.lower(values) * (values != signed.ZERO), u)

    def _logpdf(self, u: Floats) -> Floats:
        log_s, log_factors = self._sum(u)
        density: Floats = (
            self.generator._log_derivatives(log_s, self.dim, self.dim)[0] + log_factors
        )
        return density

    def _conditional(self, given: Floats) -> Conditional:
        k, log_s = self.dim - 1, self._sum(given)[0]

        def log_size(log_s: Floats) -> Floats:
            size: Floats = self.generator._log_derivatives(log_s, k, k)[0] - k * log_s
            return np.maximum(size, -1e300)

        start = log_size(log_s)

        def cdf(rows: Rows, last: Floats) -> Floats:
            log_total = np.logaddexp(log_s[rows], self.generator._log_inverse(last)[0])
            return signed.from_log(log_size(log_total) - start[rows])

        return cdf

    def _sample(self, key: int, start: int, out: Floats) -> None:
        """U = psi(E / V) given a frailty, and otherwise psi(R E / sum of E) for a radius R."""
        # Both the frailty and the radius come from the first column.
        draws = uniforms(key, start, len(out), self.dim + 1)
        e, log_v = -np.log(draws[:, 1:]), self.generator._log_frailties(key, start, len(out))
        if log_v is None:
            log_scale = self._log_radius(draws[:, 0].copy()) - np.log(e.sum(axis=1))
        else:
            log_scale = -log_v
        u = self.generator._psi((np.log(e) + log_scale[:, None]).ravel())
        out[:] = strictly_inside(signed.lower(u)).reshape(out.shape)

    def _log_radius(self, w: Floats) -> Floats:
        """The log of the radius that is exceeded with probability w."""
        target = signed.logit(w)

        def excess(rows: Rows, log_s: Floats) -> Floats:
            tail = self._radial_tail(log_s)
            return target[rows] - signed.logit(signed.from_tails(tail, 1 - tail))

        return solve(excess, self.generator._log_inverse(w)[0], LOG_RANGE)

    def _radial_tail(self, log_s: Floats) -> Floats:
        """P(phi(U_1) + ... + phi(U_d) > s), by the inverse of Williamson's transform."""
        logs = self.generator._log_derivatives(log_s, 1, self.dim - 1)
        terms = np.exp(logs - special.gammaln(np.arange(2, self.dim + 1))[:, None])
        tail: Floats = signed.lower(self.generator._psi(log_s)) + np.cumsum(terms, axis=0)[-1]
        return tail

    def _marginal(self, variables: list[int]) -> Copula:
        if len(variables) == self.dim:
            return self
        return Archimedean(self.generator, dim=len(variables))

    def _kendall_distribution(self, w: Floats) -> Floats:
        log_s = self.generator._log_inverse(w)[0]
        if self._calls_python and not self.generator.strict:
            # A user's psi is already 0 where phi rounds to phi(0).
            log_s = np.minimum(
                log_s, self.generator._log_inverse(np.array([signed.ZERO]))[0] - 1e-13
            )
        return self._radial_tail(log_s)

    def _kendall_tau(self) -> float:
        """1 + 4 times the integral of phi / phi'."""

        def ratio(_: Rows, p: Floats, q: Floats) -> Floats:
            return np.exp(-self.generator._log_inverse(signed.from_tails(p, q))[1]).clip(0, q)

        return 1 - 4 * float(integrate(ratio, 1, atol=1e-13).value[0])

    def _tail_indices(self) -> tuple[float, float]:
        """The powers at which phi(w) grows and phi(1 - w) vanishes, as w goes to 0.

        Both come from the limits of psi'(2s) / psi'(s), by l'Hopital's rule.
        """
        source = self.generator._source
        deep = source.log_phi(signed.from_logit(source.trusted[0] * np.linspace(1 / 8, 1, 40)))
        small, noise = source.toward_zero()
        lower = limit_of(2 * self._slope_ratio(deep)) if self.generator.strict else 0.0
        upper = limit_of(2 - 2 * self._slope_ratio(small), noise)
        with np.errstate(divide="ignore"):
            indices = 1 / np.abs(np.log2([lower, 2 - upper]))
        return indices[0] if lower > 1e-9 else 0.0, indices[1] if upper > 1e-9 else 1.0

    def _tail_dependence(self) -> tuple[float, float]:
        lower, upper = self._tail_indices()
        gap = -math.expm1((1 / upper - 1) * math.log(2))
        return 2 ** (-1 / lower) if lower else 0.0, 2 * gap + 0.0

    def _attractor(self, flipped: list[int]) -> Copula:
        from fastcopula.copulas.archimedean.gumbel import Gumbel
        from fastcopula.copulas.extreme.galambos import Galambos

        if self.dim == 2 and len(flipped) == 1 and self._opposite_tail() > 0:
            return Copula._attractor(self, flipped)
        lower, upper = self._tail_indices()

        def limit(family: type[OneParameter], theta: float, dim: int) -> Copula:
            return family(theta, dim=dim) if theta <= MAX_THETA else Comonotone(dim=dim)

        return by_side(
            self.dim,
            flipped,
            upper=lambda group: limit(Gumbel, upper, len(group)),
            lower=lambda group: limit(Galambos, lower, len(group)),
        )

    @np.errstate(all="ignore")
    def _slope_ratio(self, log_s: Floats) -> Floats:
        near, far = (self.generator._log_derivatives(log_s + x, 1, 1)[0] for x in (0, np.log(2)))
        ratio: Floats = np.exp(far - near) / 2
        return ratio

    def _opposite_tail(self) -> float:
        """phi'(1) / phi'(0), if both are finite."""
        if self.generator.strict:
            return 0.0
        at_one, at_zero = (np.add(*self.generator._log_inverse(u)) for u in (-_HALVINGS, _HALVINGS))
        return limit_of(np.exp(at_one - at_zero), 1e-16 / _HALVINGS)
