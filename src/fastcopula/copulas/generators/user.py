"""A generator that a user gave as functions, or as a frailty distribution."""

import numpy as np
from scipy import special

from fastcopula._numerics import signed
from fastcopula._numerics.limits import limit_of
from fastcopula._numerics.positive_distribution import PositiveDistribution
from fastcopula._runtime.checks import Floats, as_integer
from fastcopula._runtime.streams import uniforms
from fastcopula.copulas.generators import frailties
from fastcopula.copulas.generators.base import NumPyGenerator
from fastcopula.copulas.generators.derivatives import Source
from fastcopula.copulas.generators.monotonicity import check_monotone, check_range

MAX_USER_DIM = 100


class UserGenerator(NumPyGenerator):
    """A user's generator, whose `source` evaluates it from the form that it was given in."""

    calls_python = True

    def __init__(self, source: Source, frailty: PositiveDistribution | None) -> None:
        check_range(source)
        self._source, self._frailty, self.is_strict = source, frailty, source.is_strict
        self._masses_on_edge: dict[int, float] = {}
        self.frailty = None if frailty is None else frailties.by_quantiles(frailty)

    def check_dimension(self, dim: int) -> None:
        """Refuse a dimension in which this generator gives no copula."""
        check_monotone(
            self._source, as_integer(dim, "the dim of a user's generator", high=MAX_USER_DIM)
        )

    def psi(self, log_s: Floats) -> Floats:
        return self._source.psi(log_s)

    def log_inverse(self, u: Floats) -> tuple[Floats, Floats]:
        return self._source.log_inverse(u)

    @np.errstate(divide="ignore")
    def log_derivatives(self, log_s: Floats, first: int, last: int) -> Floats:
        terms = np.maximum(self._source.terms(log_s, last)[first:], 0)
        logs: Floats = np.log(terms) + special.gammaln(np.arange(first, last + 1) + 1)[:, None]
        return logs

    def derivative(self, order: int, log_s: Floats) -> Floats:
        log_s = np.clip(log_s, -300 / order, 700)
        scale = np.exp(special.gammaln(order + 1) - order * self._source.resolved(log_s))
        values: Floats = (-1) ** order * self._source.terms(log_s, order)[order] * scale
        return values

    @np.errstate(divide="ignore")
    def log_drop(self, log_s: Floats, log_t: Floats) -> Floats:
        return np.log(self._drop(1, log_s, log_t))

    def log_frailties(self, key: int, start: int, n: int) -> Floats | None:
        if self._frailty is None:
            return None
        w = uniforms(key, start, n, 1)[:, 0]
        v = self._frailty.quantile(signed.from_tails(w, 1 - w)).clip(1e-320, 1e308)
        logs: Floats = np.log(v)
        return logs

    @property
    def _log_end(self) -> Floats:
        """The log of phi(0), where a generator that is not strict reaches zero."""
        return self.log_inverse(np.array([signed.ZERO]))[0]

    def why_singular(self, dim: int) -> str | None:
        if self.is_strict:
            return None
        if dim not in self._masses_on_edge:
            near_end = self._log_end - 2.0 ** -np.arange(8, 30)
            self._masses_on_edge[dim] = limit_of(self.radial_tail(near_end, dim))
        is_singular = self._masses_on_edge[dim] > 1e-3
        return "it has mass on the edge of its support" if is_singular else None

    def kendall_distribution(self, w: Floats, dim: int) -> Floats:
        log_s = self.log_inverse(w)[0]
        if not self.is_strict:  # a user's psi is already 0 where phi rounds to phi(0)
            log_s = np.minimum(log_s, self._log_end - 1e-13)
        return self.radial_tail(log_s, dim)

    def tail_indices(self) -> tuple[float, float]:
        """Return both indices from the limits of psi'(2s) / psi'(s), by l'Hopital's rule."""
        source = self._source
        large = source.log_phi(signed.from_logit(source.trusted[0] * np.linspace(1 / 8, 1, 40)))
        small, noise = source.toward_zero()
        lower = limit_of(2 * self._slope_ratio(large)) if self.is_strict else 0.0
        upper = limit_of(2 - 2 * self._slope_ratio(small), noise)
        with np.errstate(divide="ignore"):
            indices = 1 / np.abs(np.log2([lower, 2 - upper]))
        return indices[0] if lower > 1e-9 else 0.0, indices[1] if upper > 1e-9 else 1.0

    @np.errstate(all="ignore")
    def _slope_ratio(self, log_s: Floats) -> Floats:
        near, far = (self.log_derivatives(log_s + x, 1, 1)[0] for x in (0, np.log(2)))
        ratio: Floats = np.exp(far - near) / 2
        return ratio
