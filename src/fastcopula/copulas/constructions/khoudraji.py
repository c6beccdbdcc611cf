"""Khoudraji's way to make any copula asymmetric."""

import itertools
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.quadrature import Rows, integrate
from fastcopula._numerics.signed import ZERO
from fastcopula._runtime import kernels
from fastcopula._runtime.arrays import as_probabilities
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.frames import in_memory
from fastcopula._runtime.labels import in_order
from fastcopula._runtime.streams import uniforms
from fastcopula._runtime.values import frozen
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.constructions.product import IndependentGroups
from fastcopula.copulas.constructions.wrapper import Wrapper
from fastcopula.copulas.core import rectangles
from fastcopula.copulas.core.conditionals import conditional_by_derivatives
from fastcopula.copulas.core.contract import TOLERANCE, Conditional
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.masses import SMALLEST
from fastcopula.copulas.core.parameters import ParameterValue, weight
from fastcopula.copulas.core.rosenblatt import ByConditionals
from fastcopula.copulas.core.sampling import strictly_inside

MAX_DENSITY_DIM = 12  # the density has a term for each subset of the variables


class Khoudraji(Wrapper, ByConditionals):
    """An asymmetric form of any copula C0: C(u) = C0(u^a) times the product of all u_j^(1 - a_j).

    Parameters
    ----------
    copula : Copula
        C0. Beyond pairs, the density and conditional distributions need an Archimedean one, of at
        most 12 variables.
    exponents : sequence of float
        One a_j in [0, 1] for each variable: the share of it that takes part in the dependence. All
        ones give C0, and a zero makes its variable independent.

    See Also
    --------
    Tawn : This construction for Gumbel's pair, with quicker formulas.

    Examples
    --------
    >>> lopsided = fc.Khoudraji(fc.Clayton(6.0), [0.4, 0.95])
    >>> round(lopsided.cdf([0.3, 0.6]), 4), round(lopsided.cdf([0.6, 0.3]), 4)
    (0.2613, 0.2207)
    """

    exponents: Floats

    def __init__(self, copula: Copula, exponents: Any) -> None:
        if not isinstance(copula, Copula):
            raise TypeError(f"copula must be a copula such as fc.Clayton(2.0), not {copula!r}")
        given = in_order(in_memory(exponents), copula.names, "exponents")[0]
        shares = as_probabilities(given, "exponents").copy()
        if shares.shape != (copula.dim,):
            raise ValueError(
                f"exponents must have one entry for each of {copula.dim} variables, not shape "
                f"{shares.shape}"
            )
        self._set(copula=copula.with_names(None), exponents=frozen(shares))
        self._set(dim=copula.dim, names=copula.names)

    def _arguments(self) -> dict[str, Any]:
        return {"copula": self.copula, "exponents": self.exponents}

    def _parameter_values(self) -> dict[str, ParameterValue]:
        own = {f"exponent_{j}": a for j, a in enumerate(self.exponents.tolist())}
        return self.copula._parameter_values() | {
            name: ParameterValue(a, weight(name)) for name, a in own.items()
        }

    def _limiting_case(self) -> Copula | None:
        core, active = self.copula._simplified, np.flatnonzero(self.exponents).tolist()
        if isinstance(core, Independence) or len(active) < 2:
            return Independence(dim=self.dim)
        if len(active) < self.dim:
            return IndependentGroups([(active, self._marginal(active))], self.dim)
        if (self.exponents == 1).all():
            return core
        return None if core is self.copula else Khoudraji(core, self.exponents)

    def _marginal(self, variables: list[int]) -> Copula:
        return Khoudraji(self.copula._select(variables), self.exponents[variables])

    def _powers(self, u: Floats) -> tuple[Floats, Floats]:
        """Return u^a, and log u."""
        logs = signed.log_probability(u)
        return np.where(u == ZERO, ZERO, signed.from_log(logs * self.exponents)), logs

    def _cdf(self, u: Floats) -> Floats:
        return self._cdf_within(u, TOLERANCE)

    def _cdf_within(self, u: Floats, tol: float) -> Floats:
        powers, logs = self._powers(u)
        if self._integrates:
            shared = self.copula._probability(np.full_like(u, ZERO), powers, tol)[:, 0]
        else:
            shared = self.copula._cdf(powers)
        own = np.exp((logs * (1 - self.exponents)).sum(axis=1))
        return rectangles.clip_to_bounds(shared * own, u)

    def _probability(self, lower: Floats, upper: Floats, tol: float) -> Floats:
        if self._integrates:
            return rectangles.by_integrated_corners(self, lower, upper, tol, self._cdf_within)
        return super()._probability(lower, upper, tol)

    def _sample(self, key: int, start: int, out: Floats) -> None:
        """Each variable is the larger of two shocks, one of them its own."""
        self.copula._sample(kernels.basic.subkey(key, 0), start, out)
        with np.errstate(divide="ignore", over="ignore"):
            own = np.log(uniforms(key, start, *out.shape)) / (1 - self.exponents)
            out[:] = strictly_inside(np.exp(np.maximum(np.log(out) / self.exponents, own)))

    @property
    def _why_singular(self) -> str | None:
        if not self.copula._has_density:
            return f"{self.copula} has none"
        if self.dim > 2 and not self._has_partials:
            return (
                f"beyond pairs its formula needs an Archimedean copula of at most "
                f"{MAX_DENSITY_DIM} variables; sample it, or take a marginal"
            )
        return None

    @property
    def _has_partials(self) -> bool:
        return self.copula._has_partials and self.dim <= MAX_DENSITY_DIM

    @np.errstate(divide="ignore")
    def _log_partial(self, u: Floats, differentiated: int) -> Floats:
        """Add a term for each subset of the variables in which C0 is the factor differentiated."""
        (powers, logs), a = self._powers(u), self.exponents
        own = (np.log1p(-a) - a * logs)[:, :differentiated]
        total = np.full(len(u), -np.inf)
        for flags in map(np.array, itertools.product([True, False], repeat=differentiated)):
            order = [*np.argsort(~flags.astype(bool), kind="stable").tolist()]
            order += range(differentiated, self.dim)
            part = self.copula._select(order)._simplified
            term = part._log_partial(powers.take(order, 1), int(flags.sum()))
            factors = np.where(flags, np.log(a[:differentiated]), own).sum(axis=1)
            total = np.logaddexp(total, term + factors)
        result: Floats = total + (logs * (1 - a))[:, differentiated:].sum(axis=1)
        return result

    @np.errstate(divide="ignore")
    def _logpdf(self, u: Floats) -> Floats:
        if self._has_partials:
            return self._log_partial(u, self.dim)
        (powers, logs), a, pair = self._powers(u), self.exponents, self.copula
        (shared_u, shared_v), (own_u, own_v) = np.log(a), (np.log1p(-a) - a * logs).T
        given_u = _h_function(pair, powers)
        given_v = _h_function(pair._swapped, powers[:, ::-1].copy())
        terms = [
            own_u + np.log1p(-a[1]) + np.log(_cdf_over(pair._swapped, powers[:, ::-1].copy())),
            shared_u + own_v + signed.log_probability(given_u),
            own_u + shared_v + signed.log_probability(given_v),
            shared_u + shared_v + pair._logpdf(powers),
        ]
        total: Floats = np.logaddexp.reduce(terms)
        return total

    def _check_conditionals(self) -> None:
        super()._check_conditionals()
        if self.dim > 2 and not self._has_partials:
            raise ValueError(f"{self} has no conditional distributions: {self._why_singular}")

    def _conditional(self, given: Floats) -> Conditional:
        self._check_conditionals()
        if self.dim == 2:
            return lambda rows, last: self._given_first(np.column_stack([given[rows], last]))
        return conditional_by_derivatives(self._log_partial, given, self._head._logpdf(given))

    @cached_property
    def _head(self) -> Copula:
        return self._marginal(list(range(self.dim - 1)))._simplified

    def _given_first(self, u: Floats) -> Floats:
        """Return the h-function of a pair, with each tail as a sum of positive terms."""
        (powers, logs), (a, b), pair = self._powers(u), self.exponents, self.copula
        h, own = _h_function(pair, powers), (1 - b) * logs[:, 1]
        below = np.exp(own) * (
            (1 - a) * (share := _cdf_over(pair, powers)) + a * signed.probability(h)
        )
        rest = np.maximum(1 - share, 0)
        if len(rows := np.flatnonzero(below > 1 - 1e-4)):
            above = rectangles.first_above(pair, powers[rows], 1, TOLERANCE)[:, 0]
            rest[rows] = above / signed.probability(powers[rows, 0])
        above = -np.expm1(own) + np.exp(own) * ((1 - a) * rest + a * signed.complement(h))
        return signed.from_tails(below, above)

    def _tail_dependence(self) -> tuple[float, float]:
        (a, b), upper = self.exponents.tolist(), self.copula._tail_dependence()[1]
        if a == b or upper == 0:
            return 0.0, a * upper
        return 0.0, rectangles.corner_limit(self.copula, True, True, shares=(a, b))

    def _opposite_tail(self) -> float:
        a, b = self.exponents.tolist()
        if a < 1 or self.copula._opposite_tail() == 0:
            return 0.0
        return rectangles.corner_limit(self.copula, False, True, shares=(a, b))

    @property
    def _row_cost(self) -> float:
        return self.copula._row_cost * 2.0 ** min(self.dim + 1, MAX_DENSITY_DIM)


def _h_function(pair: Copula, u: Floats) -> Floats:
    return pair._conditional(u[:, :1].copy())(np.arange(len(u)), u[:, 1].copy())


def _cdf_over(pair: Copula, u: Floats) -> Floats:
    """Return a pair's cdf over its first variable. Where that underflows, it is a mean of h."""
    values, first = pair._cdf(u), signed.probability(u[:, 0])
    shares: Floats = values / first
    if len(far := np.flatnonzero((values < SMALLEST) & (first < 1e-10))):

        def h(rows: Rows, p: Floats, _: Floats) -> Floats:
            points = np.column_stack([np.maximum(first[far[rows]] * p, ZERO), u[far[rows], 1]])
            return signed.probability(_h_function(pair, points))

        shares[far] = integrate(h, len(far)).value
    return shares
