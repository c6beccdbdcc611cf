"""What all Archimedean copulas share, in terms of the generator alone."""

import math
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.limits import limit_of
from fastcopula._numerics.quadrature import Rows, integrate
from fastcopula._numerics.rejection import Proposal
from fastcopula._runtime.checks import Floats, as_integer
from fastcopula.copulas.archimedean.box_proposal import StratifiedBox
from fastcopula.copulas.archimedean.latent import common_factors, from_normals
from fastcopula.copulas.archimedean.many_sides import log_box
from fastcopula.copulas.archimedean.small_rectangles import (
    MAX_DIFFERENCES,
    MAX_SERIES_SIDES,
    log_series,
    small_rectangle,
    start_and_steps,
)
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.evaluation import dim_argument
from fastcopula.copulas.core.formulas import Composed, Formulas, formulas_of
from fastcopula.copulas.core.latent import CommonFactors, FromNormals
from fastcopula.copulas.core.masses import keep_better
from fastcopula.copulas.core.parameters import Parameter, component
from fastcopula.copulas.core.rectangles import rows_alike
from fastcopula.copulas.generators.base import LogGenerator
from fastcopula.copulas.generators.generator import Generator, family_member, in_logs
from fastcopula.copulas.generators.user import UserGenerator

_HALVINGS: Floats = np.ldexp(1.0, -np.arange(3, 48))


class Archimedean(Composed):
    """C(u) = psi(phi(u_1) + ... + phi(u_d)), for a generator psi with inverse phi.

    This is the base of the named families, and builds a copula from a generator of your own.

    Parameters
    ----------
    generator : Generator or function
        A function is taken as psi. It is refused unless it is `dim`-monotone.
    dim : int
        The number of variables.

    Attributes
    ----------
    generator : Generator
        psi, phi and their derivatives.

    See Also
    --------
    Generator : A generator from psi, phi, a frailty or a Kendall distribution.
    NestedArchimedean : Several generators in a tree.

    Examples
    --------
    >>> copula = fc.Archimedean(lambda s: np.exp(-np.sqrt(s)), dim=3)  # Gumbel(2)
    >>> round(copula.kendall_tau(), 9)
    0.5
    """

    _given: Generator
    _generator: LogGenerator

    def __init__(self, generator: Any, *, dim: int = 2) -> None:
        given = generator if isinstance(generator, Generator) else Generator(generator)
        self._set(_given=given, _generator=in_logs(given), dim=as_integer(dim, "dim", low=2))
        # Building a named family's member checks its dimension.
        if self._simplified is self:
            formulas_of(self, UserGenerator).check_dimension(self.dim)

    @property
    def generator(self) -> Generator:
        """The generator psi, with its inverse phi and their derivatives."""
        return self._given

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        return (component("generator"),)

    def _arguments(self) -> dict[str, Any]:
        return {"generator": self._given} | dim_argument(self.dim)

    def _limiting_case(self) -> Copula | None:
        return family_member(self._given, self.dim)

    def _marginal(self, variables: list[int]) -> Copula:
        if len(variables) == self.dim:
            return self
        return Archimedean(self._given, dim=len(variables))

    @property
    def _formulas(self) -> Formulas:
        return self._generator

    @property
    def _has_full_support(self) -> bool:
        return self._generator.is_strict

    @property
    def _has_partials(self) -> bool:
        return True

    @np.errstate(divide="ignore")
    def _log_partial(self, u: Floats, differentiated: int) -> Floats:
        if not differentiated:
            return np.log(self._cdf(u))
        columns = self._generator.log_inverse(u.T.ravel())
        log_phi, log_slope = (x.reshape(self.dim, -1) for x in columns)
        top = log_phi.max(axis=0)
        log_s = top + np.log(np.exp(log_phi - top).sum(axis=0))
        factors = (log_phi - log_s + log_slope)[:differentiated].sum(axis=0)
        logs: Floats = self._generator.log_derivatives(log_s, differentiated, differentiated)[0]
        logs += factors
        return logs

    @property
    def _transform_cost(self) -> float:
        """Variable k needs the k-th derivative, which has k terms."""
        return max(4 * self._row_cost, self.dim / 128)

    def _small_rectangle(self, lower: Floats, upper: Floats) -> Floats | None:
        sides, generator = np.count_nonzero(lower[0] != signed.ZERO), self._generator
        has_series = self.dim > 2 and generator.is_completely_monotone and sides <= MAX_DIFFERENCES
        if has_series or (sides == 1 and not generator.calls_python):
            return small_rectangle(generator, lower, upper)
        return super()._small_rectangle(lower, upper)

    @np.errstate(all="ignore")
    def _log_probability(self, lower: Floats, upper: Floats) -> Floats:
        result, generator = super()._log_probability(lower, upper), self._generator
        if not generator.is_completely_monotone:
            return result
        for rows in rows_alike(lower == signed.ZERO, np.flatnonzero(result[:, 1] > 1e-6)):
            sides = lower[rows[0]] != signed.ZERO
            sides[0] |= not sides.any()  # a cdf that underflows is a difference too
            log_s, log_steps = start_and_steps(generator, lower[rows], upper[rows], sides)
            found = np.column_stack([np.full(len(rows), np.nan), np.full(len(rows), 1e-9)])
            if sides.sum() <= MAX_SERIES_SIDES:
                found[:, 0] = log_series(generator, log_s, log_steps)
            for k in np.flatnonzero(np.isnan(found[:, 0])):
                found[k] = log_box(generator, log_s[k], log_steps[k])
            keep_better(result, rows, found)
        return result

    def _box_proposal(self, values: Floats, lower: Floats, upper: Floats) -> Proposal | None:
        box = StratifiedBox(self, values, lower, upper)
        return box if box.is_exact else None

    def _from_normals(self) -> FromNormals | None:
        return from_normals(self._generator, self.dim)

    def _common_factors(self) -> CommonFactors | None:
        return common_factors(self._generator)

    def _kendall_distribution(self, w: Floats) -> Floats:
        return self._generator.kendall_distribution(w, self.dim)

    def _kendall_tau(self) -> float:
        """Return 1 + 4 times the integral of phi / phi'."""

        def ratio(_: Rows, p: Floats, q: Floats) -> Floats:
            return np.exp(-self._generator.log_inverse(signed.from_tails(p, q))[1]).clip(0, q)

        return 1 - 4 * float(integrate(ratio, 1, atol=1e-13).value[0])

    def _tail_dependence(self) -> tuple[float, float]:
        lower, upper = self._generator.tail_indices()
        gap = -math.expm1((1 / upper - 1) * math.log(2))
        return 2 ** (-1 / lower) if lower else 0.0, 2 * gap + 0.0

    def _opposite_tail(self) -> float:
        """Return phi'(1) / phi'(0), if both are finite."""
        if self._generator.is_strict:
            return 0.0
        at_one, at_zero = (np.add(*self._generator.log_inverse(u)) for u in (-_HALVINGS, _HALVINGS))
        return limit_of(np.exp(at_one - at_zero), 1e-16 / _HALVINGS)
