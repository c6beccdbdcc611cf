"""Convex combinations of copulas."""

import math
from collections.abc import Callable, Iterable
from itertools import combinations
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.quadrature import Rows
from fastcopula._runtime import kernels
from fastcopula._runtime.arrays import as_finite, check_all
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats, as_real
from fastcopula._runtime.streams import uniforms
from fastcopula._runtime.values import frozen
from fastcopula.copulas.basic import Comonotone, Countermonotone, Independence
from fastcopula.copulas.core import concordance
from fastcopula.copulas.core.conditionals import NextConditional
from fastcopula.copulas.core.contract import Conditional
from fastcopula.copulas.core.copula import Copula, matched_to, reflection_of
from fastcopula.copulas.core.masses import log_mass
from fastcopula.copulas.core.parameters import Parameter, ParameterValue, numbered, weight
from fastcopula.copulas.core.parametric import check_pair
from fastcopula.copulas.core.rectangles import within_margins
from fastcopula.copulas.core.rosenblatt import ByConditionals


class Mixture(ByConditionals):
    """A convex combination: each draw comes from one of several copulas, chosen at random.

    Parameters
    ----------
    copulas : sequence of Copula
        All of the same dimension. Those with names are matched to the first that has any.
    weights : sequence of float
        Their probabilities, which add up to 1.

    Examples
    --------
    >>> both_tails = fc.Mixture([fc.Clayton(1.0), fc.Clayton(1.0).survival()], [0.8, 0.2])
    >>> both_tails.tail_dependence()
    TailDependence(lower=0.4, upper=0.1)
    """

    copulas: tuple[Copula, ...]
    weights: Floats

    def __init__(self, copulas: Iterable[Copula], weights: Any) -> None:
        if not isinstance(copulas, Iterable):
            raise TypeError(f"copulas must be a list of copulas, not {copulas!r}")
        copulas, weights = tuple(copulas), as_finite(weights, "weights").copy()
        for k, copula in enumerate(copulas):
            if not isinstance(copula, Copula):
                raise TypeError(f"copulas[{k}] must be a copula, not {copula!r}")
            if copula.dim != copulas[0].dim:
                raise ValueError(
                    f"copulas[{k}] has {copula.dim} variables, but copulas[0] has {copulas[0].dim}"
                )
        if weights.shape != (len(copulas),):
            raise ValueError(f"{len(copulas)} copulas need as many weights, not {weights.shape}")
        check_all(weights >= 0, weights, "weights", "it must not be negative")
        if abs(weights.sum() - 1) > 1e-6:
            raise ValueError(f"weights must add up to 1, not to {weights.sum():.9g}")
        names = next((copula.names for copula in copulas if copula.names), None)
        copulas = tuple(
            matched_to(copula, names, f"copulas[{k}]", "an earlier copula").with_names(None)
            for k, copula in enumerate(copulas)
        )
        self._set(copulas=copulas, weights=frozen(weights), dim=copulas[0].dim, names=names)

    def _arguments(self) -> dict[str, Any]:
        return {"copulas": list(self.copulas), "weights": self.weights}

    def _parameter_values(self) -> dict[str, ParameterValue]:
        if declared := super()._parameter_values():
            return declared
        shares = ({"weight": ParameterValue(w, weight("weight"))} for w in self.weights.tolist())
        return numbered(
            w | c._parameter_values() for w, c in zip(shares, self.copulas, strict=True)
        )

    @cached_property
    def _parts(self) -> list[tuple[float, Copula]]:
        shares = (self.weights / math.fsum(self.weights)).tolist()
        return [(w, c._simplified) for w, c in zip(shares, self.copulas, strict=True) if w > 0]

    def _mean(self, function: Callable[[Copula], Any]) -> Any:
        return sum(share * function(part) for share, part in self._parts)

    def _log_mean(self, function: Callable[[Copula], Floats]) -> Floats:
        logs = [math.log(share) + function(part) for share, part in self._parts]
        total: Floats = np.logaddexp.reduce(logs)
        return total

    def _limiting_case(self) -> Copula | None:
        return self._parts[0][1] if len(self._parts) == 1 else None

    def _probability(self, lower: Floats, upper: Floats, tol: float) -> Floats:
        return within_margins(
            self._mean(lambda part: part._probability(lower, upper, tol)), lower, upper
        )

    def _relative_probability(self, lower: Floats, upper: Floats, rtol: float) -> Floats:
        result = self._mean(lambda part: part._relative_probability(lower, upper, rtol))
        return within_margins(result, lower, upper)

    @np.errstate(invalid="ignore")
    def _log_probability(self, lower: Floats, upper: Floats) -> Floats:
        parts = [
            log_mass(part, lower, upper) + np.array([math.log(w), 0]) for w, part in self._parts
        ]
        logs, errors = np.transpose(parts, (2, 0, 1))
        total = np.logaddexp.reduce(logs)
        shares = np.where(logs > -np.inf, np.exp(logs - total), 1)
        return np.column_stack([total, (shares * errors).sum(axis=0)])

    def _logpdf(self, u: Floats) -> Floats:
        return self._log_mean(lambda part: part._logpdf(u))

    def _logpdf_on_edges(self, u: Floats) -> Floats:
        return self._log_mean(lambda part: part._logpdf_on_edges(u))

    def _log_evidence(self, u: Floats) -> Floats:
        return self._log_mean(lambda part: part._log_evidence(u))

    def _sample(self, key: int, start: int, out: Floats) -> None:
        # Every component draws every row, so that a row's place in its stream is its own number.
        luck, spare, passed = uniforms(key, start, len(out), 1), np.empty_like(out), 0.0
        for number, (share, part) in enumerate(self._parts):
            part._sample(kernels.basic.subkey(key, number), start, spare)
            np.copyto(out, spare, where=luck >= passed)
            passed += share

    def _conditional(self, given: Floats) -> Conditional:
        logs = np.zeros((len(self._parts), len(given)))
        if self.dim > 2:
            head = list(range(self.dim - 1))
            logs[:] = [p._select(head)._simplified._log_evidence(given) for _, p in self._parts]
        return self._blended([part._conditional(given) for _, part in self._parts], logs)

    def _blended(self, cdfs: list[Conditional], log_evidence: Floats) -> Conditional:
        """Return the mean of the components' cdfs, weighted by how well each explains the rows."""
        logs = np.maximum(log_evidence, -1e300)
        shares = np.array([[share] for share, _ in self._parts]) * np.exp(logs - logs.max(axis=0))
        shares /= shares.sum(axis=0)

        def cdf(rows: Rows, last: Floats) -> Floats:
            values, weights = np.array([each(rows, last) for each in cdfs]), shares[:, rows]
            tails = signed.probability(values), signed.complement(values)
            return signed.from_tails(*((weights * tail).sum(axis=0) for tail in tails))

        return cdf

    def _conditionals_in_turn(self, n: int) -> NextConditional:
        """Each component goes on from where it was, so no margin of the mixture is built."""
        parts, taken = [part._successive(n) for _, part in self._parts], 0

        def next_conditional(given: Floats) -> Conditional:
            nonlocal taken
            for column in given.T[taken:]:
                logs = np.array([part.advance(column.copy()) for part in parts])
            taken = given.shape[1]
            return self._blended([part.conditional() for part in parts], logs)

        return next_conditional

    def _check_conditionals(self) -> None:
        for _, part in self._parts:
            part._check_conditionals()

    def _marginal(self, variables: list[int]) -> Copula:
        return Mixture([part._select(variables) for part in self.copulas], self.weights)

    def _kendall_tau(self) -> float:
        alike = sum(share**2 * part._kendall_tau() for share, part in self._parts)
        mixed = (
            a * b * concordance.between(c, d) for (a, c), (b, d) in combinations(self._parts, 2)
        )
        return alike + 2 * sum(mixed)

    def _spearman_rho(self) -> float:
        return float(self._mean(lambda part: part._spearman_rho()))

    def _tail_dependence(self) -> tuple[float, float]:
        lower, upper = self._mean(lambda part: np.array(part._tail_dependence()))
        return lower, upper

    def _opposite_tail(self) -> float:
        return float(self._mean(lambda part: part._opposite_tail()))

    @property
    def _why_singular(self) -> str | None:
        singular = (part for _, part in self._parts if not part._has_density)
        return next((f"its component {part} has none" for part in singular), None)

    @property
    def _integrates(self) -> bool:
        return any(part._integrates for _, part in self._parts)

    @property
    def _calls_python(self) -> bool:
        return any(part._calls_python for _, part in self._parts)

    @property
    def _cdf_error(self) -> float:
        return float(self._mean(lambda part: part._cdf_error))

    @property
    def _least_tail(self) -> float:
        return max(part._least_tail for _, part in self._parts)

    @property
    def _row_cost(self) -> float:
        return sum(part._row_cost for _, part in self._parts)


class Frechet(Mixture):
    """Frechet and Mardia's family: alpha M + (1 - alpha - beta) Pi + beta W.

    Parameters
    ----------
    alpha, beta : float
        The weights of the comonotone and the countermonotone copula. Their sum is at most 1.
    dim : int
        The number of variables, which must be 2.

    Examples
    --------
    >>> fc.Frechet(0.5, 0.25).spearman_rho()
    0.25
    """

    alpha: float
    beta: float
    _is_bivariate = True

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        return weight("alpha"), weight("beta")

    def __init__(self, alpha: float, beta: float, *, dim: int = 2) -> None:
        check_pair("Frechet", dim)
        alpha, beta = as_real(alpha, "alpha", low=0, high=1), as_real(beta, "beta", low=0, high=1)
        if alpha + beta > 1:
            raise ValueError(f"alpha + beta must be at most 1, not {alpha + beta}")
        parts = [Comonotone(), Independence(), Countermonotone()]
        super().__init__(parts, [alpha, 1 - (alpha + beta), beta])
        self._set(alpha=alpha, beta=beta)

    def _arguments(self) -> dict[str, Any]:
        return {"alpha": self.alpha, "beta": self.beta}

    def _marginal(self, variables: list[int]) -> Copula:
        return self

    @np.errstate(divide="ignore", invalid="ignore")
    def _inverse_rosenblatt(self, w: Floats) -> Floats:
        """Given u, the cdf of v is a line with steps of alpha at u and of beta at 1 - u."""
        u, level, slope = w[:, 0], w[:, 1], 1 - (self.alpha + self.beta)
        is_low = signed.probability(u) <= signed.complement(u)
        first, second = np.where(is_low, u, -u), np.where(is_low, -u, u)
        step, last = np.where(is_low, [[self.alpha], [self.beta]], [[self.beta], [self.alpha]])

        def on_line(below: Any, above: Any) -> Floats:
            tails = signed.probability(level) - below, signed.complement(level) - above
            return signed.from_tails(*(np.fmax(tail / slope, 0).clip(max=1) for tail in tails))

        v = on_line(0, step + last)
        for place, after in (first, on_line(step, last)), (second, on_line(step + last, 0)):
            is_before, is_after = signed.distance(v, place) > 0, signed.distance(place, after) > 0
            v = np.where(is_before, v, np.where(is_after, after, place))
        return np.column_stack([u, v])

    def _kendall_tau(self) -> float:
        return (self.alpha - self.beta) * (self.alpha + self.beta + 2) / 3


@reflection_of.register
def _reflect_mixture(copula: Mixture, variables: list[int]) -> Copula:
    return Mixture([reflection_of(part, variables) for part in copula.copulas], copula.weights)


@reflection_of.register
def _reflect_frechet(copula: Frechet, variables: list[int]) -> Copula:
    return copula if len(variables) == 2 else Frechet(copula.beta, copula.alpha)


def components_of(mixture: Mixture) -> list[tuple[float, Copula]]:
    """Return the simplified components that have any weight, with weights that add up to 1."""
    return mixture._parts
