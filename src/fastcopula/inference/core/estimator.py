"""What an estimator is, and what it hands back."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from fastcopula._runtime.caching import cached_property
from fastcopula.copulas.core.contract import parameter_names
from fastcopula.copulas.core.copula import Copula
from fastcopula.inference.core.ascent import Ascent
from fastcopula.inference.core.influence import InfluenceFunctions, NoFormula, effective_params
from fastcopula.inference.core.intervals import IntervalObservations
from fastcopula.inference.core.observations import Observations, Sample

# Perfectly dependent data have no finite estimate. Searches stop at this tau, and say so.
MAX_TAU = 0.9999
MAX_RHO = math.sin(math.pi / 2 * MAX_TAU)

METHOD_NAMES = {
    "itau": "inversion of Kendall's tau",
    "irho": "inversion of Spearman's rho",
    "mpl": "maximum pseudo-likelihood",
    "distance": "minimum distance",
    "shrinkage": "inversion of Kendall's tau with shrinkage",
    "kernel": "kernel smoothing",
}

_TOO_COSTLY = 20_000  # a row cost at which the likelihood is not worth evaluating even once


# A rotation of a pair, by the variables that it reflects.
Rotation = tuple[int, ...]
_KEEPING_SIGN: list[Rotation] = [(), (0, 1)]
_CHANGING_SIGN: list[Rotation] = [(0,), (1,)]


@dataclass
class Diagnostics:
    """What the reader must be told about a fit."""

    family: str
    converged: bool = True
    repaired: bool = False
    at_bound: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: tuple[str, ...] = ()  # on the method, which need no warning

    def flag_bound(self, name: str, value: float, reason: str) -> None:
        self.at_bound.append(name)
        self.warnings.append(f"{self.family}'s {name} stopped at its bound, {value:.6g}: {reason}")


@dataclass
class Estimate:
    """A fitted copula before any reflection, with the number of parameters that were free."""

    copula: Copula
    loglik: float
    n_params: int
    diagnostics: Diagnostics


class Estimator(ABC):
    """How one family is fitted to `dim` columns.

    A subclass registers itself with `estimates`. Its options are its constructor's keywords.
    """

    def __init__(self, family: Any, dim: int, method: str, fixed: dict[str, Any]) -> None:
        self.family, self.name = family, str(family.__name__)
        self.dim, self.method, self.fixed = dim, method, fixed

    def options(self) -> dict[str, Any]:
        """Return the constructor's keywords that build this estimator again."""
        return {}

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickled fit holds its estimator, and must not depend on that one's attributes.
        return partial(type(self), **self.options()), (
            self.family,
            self.dim,
            self.method,
            self.fixed,
        )

    @abstractmethod
    def estimate(self, data: Observations) -> Estimate:
        """Fit the family to the data."""

    def influence_functions(self, estimate: Estimate, data: Observations) -> InfluenceFunctions:
        """Return the estimate's influence functions, or raise NoFormula to ask for a bootstrap."""
        raise NoFormula

    def standard_errors(self, estimate: Estimate, data: Observations) -> dict[str, Any]:
        """Return the free parameters' errors by name, or raise NoFormula to ask for a bootstrap."""
        return self.influence_functions(estimate, data).stderr(data)

    def for_data(self, data: Observations) -> "Estimator":
        """Return the estimator that method="auto" stands for, given the data's shape."""
        return self

    @property
    def has_likelihood(self) -> bool:
        """Whether the family has a density, which a fit to intervals needs."""
        return True

    def needs_pairs(self, data: IntervalObservations) -> bool:
        """Return whether the exact likelihood of three or more such columns costs too much."""
        return True

    def effective_params(self, estimate: Estimate, data: Observations) -> float:
        """Return the number of parameters that a criterion charges a pairwise likelihood."""
        try:
            functions = self.influence_functions(estimate, data)
        except NoFormula:  # as if each pair were fitted on its own
            return max(estimate.n_params, math.comb(self.dim, 2))
        at_bound = estimate.n_params - len(functions.parametrisation.values)
        return max(at_bound + effective_params(functions, data), estimate.n_params)

    def with_choices_of(self, estimate: Estimate) -> "Estimator":
        """Return an estimator that keeps this estimate's choices, such as a tree, for refits."""
        return self

    def with_full_support(self) -> "Estimator":
        """Return an estimator that searches only where the density is positive everywhere."""
        return self

    # For pairs, as `select` and the edges of a vine fit them.

    @classmethod
    def for_vine_edge(cls, family: Any, method: str) -> "Estimator":
        """Return the estimator of a pair of the family on a vine's edge, or refuse the family."""
        raise TypeError(f"there is no estimator for {family.__name__} on the edge of a vine")

    def estimate_if_above(self, data: Observations, min_loglik: float) -> Estimate | None:
        """Return the estimate, or None as soon as its log-likelihood plainly stays too low.

        On the edges of a vine most candidates lose, so stopping early saves most of the time.
        """
        return self.estimate(data)

    def ascents(self, data: Observations, tau: float) -> list[Ascent]:
        """Begin any searches that can pause, from members of the family with about this tau."""
        return []

    def estimate_at(self, ascent: Ascent, data: Observations) -> Estimate:
        """Return the estimate that one of those searches has converged to."""
        raise NotImplementedError

    @cached_property
    def n_params(self) -> int:
        """The number of free parameters of a pair."""
        return len(parameter_names(self.family)) - len(self.fixed)

    @property
    def tau_range(self) -> tuple[float, float]:
        """The least and the greatest Kendall's tau of a pair, before any rotation."""
        return 0.0, 1.0

    def rotations(self, tau: float, n: float) -> list[Rotation]:
        """Return those with which the family can reach the tau of n rows; all, if it is near 0."""
        if self.family._closed_under_reflection:
            return [()]
        if abs(tau) < 1.5 / math.sqrt(n):
            return _KEEPING_SIGN + _CHANGING_SIGN
        same_sign, opposite_sign = _KEEPING_SIGN, _CHANGING_SIGN
        if tau < 0:
            same_sign, opposite_sign = opposite_sign, same_sign
        min_tau, max_tau = self.tau_range
        rotations = []
        if max_tau > 0:
            rotations += same_sign
        if min_tau <= -abs(tau) or max_tau <= 0:
            rotations += opposite_sign
        return rotations

    # For constructors.

    def check_fixed(self, names: Iterable[str]) -> None:
        """Refuse to fix a parameter that is not among these names."""
        names = list(names)
        if unknown := [name for name in self.fixed if name not in names]:
            raise ValueError(
                f"fixed names {unknown[0]!r}, but the parameters of {self.name} are {names}"
            )

    def choose_method(self, offered: list[str], why_not: str = "") -> None:
        """Refuse a method that is not offered, and take the first offered one for "auto"."""
        self.method = offered[0] if self.method == "auto" else self.method
        if self.method not in offered:
            raise ValueError(
                f"method={self.method!r} cannot fit {self.name}{why_not and ': '}{why_not}; "
                f"use {' or '.join(f'method={method!r}' for method in offered)}"
            )


def loglik_if_any(copula: Copula, data: Sample) -> float:
    """Return the log-likelihood, or NaN if the density is missing or too slow."""
    is_quick = data.is_pairwise or copula._simplified._row_cost < _TOO_COSTLY
    is_usable = copula._simplified._has_density and is_quick
    return data.loglik(copula) if is_usable else math.nan
