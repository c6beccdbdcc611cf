"""A user's generator and its derivatives, worked out from whichever form it was given in."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from fastcopula._numerics import signed
from fastcopula._numerics.callables import Function
from fastcopula._numerics.curves import Curve, tabulate
from fastcopula._numerics.positive_distribution import PositiveDistribution
from fastcopula._numerics.roots import solve, solve_for_probability
from fastcopula._numerics.taylor import Series
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats

LOG_RANGE = 700.0  # of s
_MAX_ATOMS = 20_000


def _plain(u: Floats) -> Floats:
    """Return plain probabilities, as near to 0 and 1 as a user's function can tell apart."""
    return np.clip(signed.probability(u), 1e-300, 1 - 2**-53)


class Source(ABC):
    """One form of a user's generator, evaluated at logs of s and at signed probabilities."""

    is_exact = True  # whether derivatives are right to rounding

    @abstractmethod
    def psi(self, log_s: Floats) -> Floats: ...

    @abstractmethod
    def log_phi(self, u: Floats) -> Floats: ...

    @abstractmethod
    def terms(self, log_s: Floats, order: int) -> Floats:
        """Row k holds (-s)^k psi^(k)(s) / k!. For a frailty V, it is P(Poisson(s V) = k)."""

    @np.errstate(divide="ignore")
    def log_inverse(self, u: Floats) -> tuple[Floats, Floats]:
        log_phi = self.log_phi(u)
        return log_phi, -np.log(np.maximum(self.terms(log_phi, 1)[1], signed.ZERO))

    def resolved(self, log_s: Floats) -> Floats:
        """The log s that `terms` really works at."""
        return log_s

    @cached_property
    @np.errstate(all="ignore")
    def trusted(self) -> tuple[float, float]:
        """The logits of u between which the user's formula neither overflows nor cancels.

        There, the differences of phi agree with the derivative.
        """
        z = np.sinh(np.linspace(np.arcsinh(-680), np.arcsinh(30), 1200))
        u = signed.from_logit(z)
        log_s, log_slope = self.log_inverse(u)
        slope = np.exp(log_slope + signed.log_probability(u) + signed.log_probability(-u))
        before, after = (self.log_phi(signed.from_logit(z + step)) for step in (-1e-3, 1e-3))
        misses = np.abs((before - after) / 2e-3 / slope - 1)
        is_good = (misses < (2e-5 if self.is_exact else 1e-3)) & (np.abs(log_s) < LOG_RANGE - 2)
        runs = np.flatnonzero(np.convolve(is_good, np.ones(8), "valid") == 8)
        return (float(z[runs[0]]), float(z[runs[-1] + 7])) if len(runs) else (0.0, 0.0)

    def toward_zero(self) -> tuple[Floats, Floats]:
        """Falling log s at which the derivative can be trusted, and its relative noise there."""
        u = signed.from_logit(np.linspace(self.trusted[1] / 8, self.trusted[1], 40))
        return self.log_phi(u), 1e-16 / signed.complement(u)

    @cached_property
    def is_strict(self) -> bool:
        deep, deeper = self.log_phi(np.array([1e-150, 1e-300]))
        return bool(deeper - deep > 1e-4 or deep > 3)


class FromPsi(Source):
    def __init__(self, psi: Any, phi: Any, derivative: Any) -> None:
        self._psi, self._derivative = Function(psi, "psi"), derivative
        self._phi = None if phi is None else FromPhi(phi)
        self.is_exact = self._psi.is_exact or derivative is not None
        if derivative is not None and not callable(derivative):
            raise TypeError(f"derivative must be a function of (s, k), not {derivative!r}")
        # The limit at 0 counts, since a formula may give 0 / 0 there.
        starts = self._psi(np.array([0.0, 1e-300, 1e-15]))
        if not (np.abs(starts - 1) < 1e-3).any():
            raise ValueError(f"psi(0) must be 1, not {starts[0]}")
        if (end := self._psi(np.array([1e300]))[0]) > 0.1:
            raise ValueError(f"psi must fall to 0 and stay there, but psi(1e300) is {end:.6g}")

    def psi(self, log_s: Floats) -> Floats:
        values = self._psi(np.exp(log_s.clip(-LOG_RANGE, LOG_RANGE)))
        values = np.where(np.isnan(values), log_s < -30, values).clip(0, 1)
        return signed.from_tails(values, 1 - values)

    def log_phi(self, u: Floats) -> Floats:
        if self._phi is not None:
            return self._phi.log_phi(u)
        target = signed.logit(_plain(u))
        start = np.interp(-target, *self._guide)
        return solve(lambda rows, x: target[rows] - signed.logit(self.psi(x)), start, LOG_RANGE)

    @cached_property
    def _guide(self) -> tuple[Floats, Floats]:
        log_s = np.sinh(np.linspace(-1, 1, 2001) * np.arcsinh(LOG_RANGE))
        return np.maximum.accumulate(-signed.logit(self.psi(log_s))), log_s

    @np.errstate(all="ignore")
    def terms(self, log_s: Floats, order: int) -> Floats:
        s = np.exp(log_s.clip(-LOG_RANGE, LOG_RANGE))
        if self._derivative is None:
            terms = self._psi.expand(s, -s, order)
        else:
            terms = np.array([self._psi(s), *(self._term(s, k) for k in range(1, order + 1))])
        return np.where((terms[0] > 0) & np.isfinite(terms), terms, 0.0)

    def toward_zero(self) -> tuple[Floats, Floats]:
        if not self.is_exact:
            return super().toward_zero()
        # An exact derivative holds up where psi itself has rounded to 1.
        log_s = self.log_phi(np.array([0.5])) - np.arange(200)
        return log_s[log_s > 1 - LOG_RANGE], np.zeros(1)

    def _term(self, s: Floats, k: int) -> Floats:
        values = (-1) ** k * Function(lambda s: self._derivative(s, k), "derivative")(s)
        logs = np.log(np.abs(values)) + k * np.log(s) - special.gammaln(k + 1)
        term: Floats = np.copysign(np.exp(logs), values)
        return term


class Inverted(Source):
    """A generator known as a function of u."""

    @abstractmethod
    def _first_term(self, u: Floats, step: Floats, order: int) -> Series:
        """Return the Taylor series of -phi / phi' around u."""

    def psi(self, log_s: Floats) -> Floats:
        start = signed.from_logit(np.interp(-log_s, *self._guide))
        u = solve_for_probability(lambda rows, u: log_s[rows] - self.log_phi(u), start)
        return np.where(log_s < -self._guide[0][0], u, signed.ZERO)

    @cached_property
    def _guide(self) -> tuple[Floats, Floats]:
        z = np.sinh(np.linspace(np.arcsinh(-LOG_RANGE), np.arcsinh(37), 2001))
        return np.maximum.accumulate(-self.log_phi(signed.from_logit(z))), z

    def resolved(self, log_s: Floats) -> Floats:
        return self.log_phi(_plain(self.psi(log_s)))

    def terms(self, log_s: Floats, order: int) -> Floats:
        u = self.psi(log_s)
        return np.where(u == signed.ZERO, 0.0, self._terms_at(u, order))

    @np.errstate(all="ignore")
    def _terms_at(self, u: Floats, order: int) -> Floats:
        u = _plain(u)
        step, terms = np.minimum(u, 1 - u), [u]
        term = first = self._first_term(u, step, max(order - 1, 0))
        for k in range(1, order + 1):
            terms.append(term.terms[0])
            if k < order:  # since s d/ds = -first d/du
                first = first.truncated()
                term = (k * term.truncated() + first / step * term.derivative()) / (k + 1)
        return np.nan_to_num(np.array(terms), posinf=0, neginf=0)

    @np.errstate(divide="ignore")
    def log_inverse(self, u: Floats) -> tuple[Floats, Floats]:
        return self.log_phi(u), -np.log(np.maximum(self._terms_at(u, 1)[1], signed.ZERO))


class FromPhi(Inverted):
    def __init__(self, phi: Any) -> None:
        self._phi = Function(phi, "phi")
        self.is_exact = self._phi.is_exact
        ends = self._phi(np.array([1.0, 1 - 2**-53, 0.5]))
        if not (np.abs(ends[:2]) < 1e-9 * ends[2]).any():
            raise ValueError(
                f"phi must fall to 0 at 1, but phi(0.5) is {ends[2]} and phi(1) {ends[0]}"
            )

    @np.errstate(all="ignore")
    def log_phi(self, u: Floats) -> Floats:
        logs = np.log(np.maximum(self._phi(_plain(u)), 0))
        return np.where(np.isnan(logs), -signed.logit(u) * LOG_RANGE, logs).clip(
            -LOG_RANGE, LOG_RANGE
        )

    def _first_term(self, u: Floats, step: Floats, order: int) -> Series:
        phi = Series(self._phi.expand(u, step, order + 1))
        ratio: Series = -step * (phi.truncated() / phi.derivative())
        return ratio


class FromKendall(Inverted):
    """A generator known by its Kendall distribution K: log phi is an integral of 1 / (w - K)."""

    def __init__(self, kendall: Any) -> None:
        self._kendall = Function(kendall, "kendall")
        self.is_exact = self._kendall.is_exact
        knots = np.sinh(np.linspace(np.arcsinh(-690), np.arcsinh(12), 200))
        self._fall = Curve(tabulate(self._rate, self._usable(knots), 1e-10).spline.antiderivative())
        self._middle = self._fall(np.zeros(1))

    @np.errstate(all="ignore")
    def _rate(self, z: Floats) -> Floats:
        w = special.expit(z)
        rates: Floats = w * (1 - w) / (self._kendall(w) - w)
        return rates

    @np.errstate(all="ignore")
    def _usable(self, z: Floats) -> Floats:
        """The logits around 0 at which K(w) - w is not lost in rounding."""
        before, rates, after = (self._rate(z + step) for step in (-1e-5, 0, 1e-5))
        is_valid = (rates < np.inf) & (rates >= special.expit(z) * (1 - 1e-9))
        if not is_valid[np.abs(z) < 3].all():
            w = special.expit(z[[np.where(is_valid, np.inf, np.abs(z)).argmin()]])
            raise ValueError(
                f"a Kendall distribution must lie above w and not above 1, "
                f"but K({w[0]:.6g}) is {self._kendall(w)[0]:.6g}"
            )
        is_smooth = np.abs(before + after - 2 * rates) < 1e-8 * rates
        faults = z[~(is_valid & is_smooth) & (np.abs(z) >= 3)]
        return z[
            (z > max(faults[faults < 0], default=-np.inf))
            & (z < min(faults[faults > 0], default=np.inf))
        ]

    def log_phi(self, u: Floats) -> Floats:
        return self._middle - self._fall(signed.logit(u))

    def _first_term(self, u: Floats, step: Floats, order: int) -> Series:
        terms = self._kendall.expand(u, step, order).copy()
        terms[0] -= u
        terms[1:2] -= step
        return Series(terms)


class FromFrailty(Source):
    """The Laplace transform and its derivatives by quadrature, each tabulated on first use."""

    def __init__(self, frailty: PositiveDistribution) -> None:
        values, weights = (_atoms if frailty.is_discrete else _gauss_nodes)(frailty)
        keep = (weights > 0) & (values > 0) & (values < np.inf)
        self._log_v, self._log_weights = np.log(values[keep]), np.log(weights[keep] / weights.sum())
        self._curves: dict[int, Curve] = {}
        grid = np.sinh(np.linspace(-1, 1, 301) * np.arcsinh(LOG_RANGE)) - np.log(frailty.median)
        z = self._minus_logit(grid)
        low, high = grid[(z > -25) & (z < 40)][[0, -1]]
        self._knots = np.linspace(low, high, 100)
        self._fall = tabulate(self._minus_logit, self._knots, 1e-11)

    @np.errstate(all="ignore")
    def _log_mean(self, log_s: Floats, function: Callable[[Floats], Floats]) -> Floats:
        """The log of the mean of exp(function(log(s V)))."""
        parts = np.array_split(log_s, 1 + len(log_s) * len(self._log_v) // 10**6)
        logs = (function((x[:, None] + self._log_v).clip(-700, 600)) for x in parts)
        return np.concatenate([special.logsumexp(x + self._log_weights, axis=1) for x in logs])

    def _minus_logit(self, log_s: Floats) -> Floats:
        log_rest = self._log_mean(log_s, lambda x: np.log(-np.expm1(-np.exp(x))))
        return log_rest - self._log_mean(log_s, lambda x: -np.exp(x))

    def psi(self, log_s: Floats) -> Floats:
        return signed.from_logit(-self._fall(log_s))

    def log_phi(self, u: Floats) -> Floats:
        return self._fall.inverse(-signed.logit(u))

    def terms(self, log_s: Floats, order: int) -> Floats:
        rest = (np.exp(np.minimum(self._curve(k)(log_s), 0)) for k in range(1, order + 1))
        return np.array([signed.probability(self.psi(log_s)), *rest])

    def _curve(self, k: int) -> Curve:
        def log_poisson(x: Floats) -> Floats:
            logs: Floats = k * x - np.exp(x) - special.gammaln(k + 1)
            return logs

        if k not in self._curves:
            self._curves[k] = tabulate(lambda x: self._log_mean(x, log_poisson), self._knots, 1e-11)
        return self._curves[k]


def _atoms(frailty: PositiveDistribution) -> tuple[Floats, Floats]:
    listed = getattr(getattr(frailty.distribution, "dist", frailty.distribution), "xk", None)
    if listed is None:
        count = np.float64(_MAX_ATOMS)
        first = frailty.quantile(np.array([1e-30]))[0]
        if frailty.sf(np.array([first + count]))[0] > 1e-14:
            raise ValueError(f"this frailty has more than {_MAX_ATOMS:,} values; give psi as well")
        values = first + np.arange(count)
        values = values[: np.count_nonzero(frailty.sf(values[:-1]) > 1e-20) + 1]
    else:
        values = listed + (frailty.end - listed[-1])
    return values, frailty.distribution.pmf(values)


@np.errstate(all="ignore")
def _gauss_nodes(frailty: PositiveDistribution) -> tuple[Floats, Floats]:
    """Return nodes and weights, on panels that are short in both logit F(V) and log V."""
    deepest, highest = -69.0, 46.0 if frailty.has_sf else 30.0
    ends = frailty.quantile(signed.from_logit(np.array([deepest, highest])))
    low, high = np.log(ends.clip(1e-300, 1e300))
    v = np.exp(np.arange(low, high, 0.5))
    steps = signed.logit(signed.from_tails(frailty.cdf(v), frailty.sf(v))).clip(deepest, highest)
    edges = np.union1d(np.arange(deepest, highest + 1), steps)
    nodes, weights = special.roots_sh_legendre(8)
    z = (edges[:-1, None] + np.diff(edges)[:, None] * nodes).ravel()
    sizes = (np.diff(edges)[:, None] * weights).ravel()
    return frailty.quantile(signed.from_logit(z)), sizes * special.expit(z) * special.expit(-z)


def make_source(psi: Any, phi: Any, derivative: Any, frailty: Any, kendall: Any) -> Source:
    if kendall is not None:
        if not all(form is None for form in (psi, phi, derivative, frailty)):
            raise ValueError("kendall fixes a generator only up to its scale, so give it alone")
        return FromKendall(kendall)
    if derivative is not None and psi is None:
        raise ValueError("derivative needs psi as well")
    if psi is None and phi is None:
        if frailty is None:
            raise TypeError("a generator needs one of psi, phi, frailty and kendall")
        return FromFrailty(frailty)
    source = FromPhi(phi) if psi is None else FromPsi(psi, phi, derivative)
    _check_agreement(source, frailty)
    return source


def _check_agreement(source: Source, frailty: PositiveDistribution | None) -> None:
    u = np.array([0.2, 0.5, 0.8])
    log_s = source.log_phi(u)
    back = signed.probability(source.psi(log_s))
    if (miss := np.abs(back - u)).max() > 1e-5:
        k = miss.argmax()
        raise ValueError(
            f"psi must fall continuously, with phi as its inverse, "
            f"but psi(phi({u[k]})) is {back[k]:.9g} at s = {np.exp(log_s[k]):.6g}"
        )
    if frailty is not None:
        # The transform falls with V, so 512 mid-quantiles give it to 1 / 1024.
        v = frailty.quantile((np.arange(512) + 0.5) / 512)
        transform = np.exp(-np.exp(log_s)[:, None] * v).mean(axis=1)
        if (miss := np.abs(transform - u)).max() > 2e-3:
            k = miss.argmax()
            raise ValueError(
                f"the frailty's Laplace transform is {transform[k]:.4g} at "
                f"s = {np.exp(log_s[k]):.6g}, but psi is {u[k]}"
            )
