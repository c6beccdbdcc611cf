"""What an Archimedean copula needs of its generator, and the formulas that follow in NumPy."""

from abc import abstractmethod

import numpy as np
from scipy import special

from fastcopula._numerics import signed
from fastcopula._numerics.quadrature import Rows
from fastcopula._numerics.roots import solve
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.streams import uniforms
from fastcopula.copulas.core.contract import Conditional
from fastcopula.copulas.core.formulas import Formulas, RosenblattByConditionals
from fastcopula.copulas.core.rectangles import clip_to_bounds
from fastcopula.copulas.core.sampling import strictly_inside
from fastcopula.copulas.generators.derivatives import LOG_RANGE
from fastcopula.copulas.generators.frailties import Frailty

_GAUSS_NODES = 0.5 + np.array([-1, 1]) / np.sqrt(12)


class LogGenerator(Formulas):
    """A generator psi with inverse phi, on vectors of log s and of signed probabilities.

    It works in logs because s ranges over e^(+-1e6) under strong dependence.

    Attributes
    ----------
    is_strict : bool
        Whether phi(0) is infinite.
    is_completely_monotone : bool
        Whether derivatives of every order are known to exist, with alternating signs.
    frailty : Frailty or None
        The frailty as a function of normal variates, if that is known.
    """

    is_strict: bool = True
    is_completely_monotone: bool = False
    frailty: Frailty | None = None

    @abstractmethod
    def psi(self, log_s: Floats) -> Floats:
        """Return psi(s) as signed probabilities."""

    @abstractmethod
    def log_inverse(self, u: Floats) -> tuple[Floats, Floats]:
        """Return log phi(u) and log(|phi'(u)| / phi(u))."""

    @abstractmethod
    def log_derivatives(self, log_s: Floats, first: int, last: int) -> Floats:
        """Return a row of log(s^k |psi^(k)(s)|) for each k from `first` >= 1 to `last`."""

    @abstractmethod
    def derivative(self, order: int, log_s: Floats) -> Floats:
        """Return the derivative of psi of this order, itself and not its log."""

    @abstractmethod
    def log_drop(self, log_s: Floats, log_t: Floats) -> Floats:
        """Return log(-log h), for the h-function h = psi'(s + t) / psi'(s)."""

    @abstractmethod
    def tail_indices(self) -> tuple[float, float]:
        """Return the powers at which phi(w) grows and phi(1 - w) vanishes, as w goes to 0."""

    def log_frailties(self, key: int, start: int, n: int) -> Floats | None:
        """Draw the log of the frailty for n rows of a stream; None if no frailty is known."""
        return None

    def radial_tail(self, log_s: Floats, dim: int) -> Floats:
        """Return P(phi(U_1) + ... + phi(U_dim) > s), by the inverse of Williamson's transform."""
        logs = self.log_derivatives(log_s, 1, dim - 1)
        terms = np.exp(logs - special.gammaln(np.arange(2, dim + 1))[:, None])
        tail: Floats = signed.probability(self.psi(log_s)) + np.cumsum(terms, axis=0)[-1]
        return tail

    def kendall_distribution(self, w: Floats, dim: int) -> Floats:
        """Return P(C(U) <= w) for the copula of `dim` variables."""
        return self.radial_tail(self.log_inverse(w)[0], dim)


class NumPyGenerator(LogGenerator, RosenblattByConditionals):
    """A generator whose copula is put together from its functions in NumPy, in any dimension."""

    def _sum(self, u: Floats) -> tuple[Floats, Floats]:
        """Return log s for s = sum of phi(u_j), and the log of the product of |phi'(u_j)| / s."""
        log_phi, log_slope = (x.reshape(u.shape) for x in self.log_inverse(u.ravel()))
        log_s = np.logaddexp.reduce(log_phi, axis=1)
        return log_s, (log_phi - log_s[:, None] + log_slope).sum(axis=1)

    def cdf(self, u: Floats) -> Floats:
        values = self.psi(self._sum(u)[0])
        return clip_to_bounds(signed.probability(values) * (values != signed.ZERO), u)

    def logpdf(self, u: Floats) -> Floats:
        dim, (log_s, log_factors) = u.shape[1], self._sum(u)
        density: Floats = self.log_derivatives(log_s, dim, dim)[0] + log_factors
        return density

    def conditional(self, given: Floats) -> Conditional:
        order, log_s = given.shape[1], self._sum(given)[0]

        def cdf(rows: Rows, last: Floats) -> Floats:
            return signed.from_log(-self._drop(order, log_s[rows], self.log_inverse(last)[0]))

        return cdf

    @np.errstate(invalid="ignore")
    def _drop(self, order: int, log_s: Floats, log_t: Floats) -> Floats:
        """Return the fall in the log of the size of psi's derivative, from s to s + t.

        A small one would cancel, so it is the integral of its slope.
        """
        start, end = (
            np.maximum(self.log_derivatives(x, order, order)[0] - order * x, -1e300)
            for x in (log_s, np.logaddexp(log_s, log_t))
        )
        drop: Floats = np.maximum(start - end, 0)
        rows = np.flatnonzero((drop < 1e-5) & (log_t < log_s - 3) & (end > -1e300))
        if len(rows):
            log_x = np.logaddexp(log_s[rows], log_t[rows] + np.log(_GAUSS_NODES)[:, None]).ravel()
            size, slope = self.log_derivatives(log_x, order, order + 1)
            rates = np.exp(slope - size - log_x + np.tile(log_t[rows], 2))
            drop[rows] = np.nan_to_num(rates).reshape(2, -1).mean(axis=0)
        return drop

    def sample(self, key: int, start: int, out: Floats) -> None:
        """Draw U = psi(E / V) given a frailty V, and otherwise psi(R E / sum of E) for a radius."""
        n, dim = out.shape
        # Both the frailty and the radius come from the first column.
        draws = uniforms(key, start, n, dim + 1)
        e, log_v = -np.log(draws[:, 1:]), self.log_frailties(key, start, n)
        if log_v is None:
            log_scale = self._log_radius(draws[:, 0].copy(), dim) - np.log(e.sum(axis=1))
        else:
            log_scale = -log_v
        u = self.psi((np.log(e) + log_scale[:, None]).ravel())
        out[:] = strictly_inside(signed.probability(u)).reshape(out.shape)

    def _log_radius(self, w: Floats, dim: int) -> Floats:
        """Return the log of the radius that is exceeded with probability w."""
        target = signed.logit(w)

        def excess(rows: Rows, log_s: Floats) -> Floats:
            tail = self.radial_tail(log_s, dim)
            return target[rows] - signed.logit(signed.from_tails(tail, 1 - tail))

        return solve(excess, self.log_inverse(w)[0], LOG_RANGE)


class Exponential(NumPyGenerator):
    """psi(s) = e^-s: the generator of independence, and of every family at that limit."""

    def psi(self, log_s: Floats) -> Floats:
        return signed.from_log(-np.exp(np.minimum(log_s, 700)))

    def log_inverse(self, u: Floats) -> tuple[Floats, Floats]:
        neg_log_u = -signed.log_probability(u)
        return np.log(neg_log_u), neg_log_u - np.log(neg_log_u)

    def log_derivatives(self, log_s: Floats, first: int, last: int) -> Floats:
        return np.arange(first, last + 1)[:, None] * log_s - np.exp(np.minimum(log_s, 700))

    def derivative(self, order: int, log_s: Floats) -> Floats:
        values: Floats = (-1) ** order * np.exp(-np.exp(log_s))
        return values

    def log_drop(self, log_s: Floats, log_t: Floats) -> Floats:
        return log_t

    def tail_indices(self) -> tuple[float, float]:
        return 0.0, 1.0
