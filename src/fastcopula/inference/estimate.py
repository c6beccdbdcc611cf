"""What an estimator is, and what it hands back."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from fastcopula.copulas.base import Copula
from fastcopula.inference.influence import Linearisation, NoFormula
from fastcopula.inference.observations import Observations, Sample

# Perfectly dependent data have no finite estimate. Searches stop at this tau, and say so.
MAX_TAU = 0.9999

METHOD_NAMES = {
    "itau": "inversion of Kendall's tau",
    "irho": "inversion of Spearman's rho",
    "mpl": "maximum pseudo-likelihood",
    "distance": "minimum distance",
}

_TOO_COSTLY = 20_000  # a row cost at which the likelihood is not worth evaluating even once


@dataclass
class Notes:
    """What the reader must be told about a fit."""

    family: str
    converged: bool = True
    repaired: bool = False
    at_bound: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def flag_bound(self, name: str, value: float, reason: str) -> None:
        self.at_bound.append(name)
        self.warnings.append(f"{self.family}'s {name} stopped at its bound, {value:.6g}: {reason}")


@dataclass
class Estimate:
    copula: Copula
    loglik: float
    n_params: int
    notes: Notes


class Estimator(ABC):
    """How one family is fitted to `dim` columns. Its options are its constructor's keywords."""

    def __init__(self, family: Any, dim: int, method: str, fixed: dict[str, Any]) -> None:
        self.family, self.name = family, str(family.__name__)
        self.dim, self.method, self.fixed = dim, method, fixed

    @abstractmethod
    def estimate(self, data: Observations) -> Estimate: ...

    def linearise(self, estimate: Estimate, data: Observations) -> Linearisation:
        raise NoFormula

    def contend(self, data: Observations, bar: float) -> Estimate | None:
        """The estimate, or None as soon as it is plain that its log-likelihood will miss the bar.

        It is for the edges of a vine, where most candidates lose and speed matters.
        """
        return self.estimate(data)

    @property
    def size(self) -> int:
        """The number of parameters of a pair."""
        return len(self.family._parameter_names) - len(self.fixed)

    @property
    def reach(self) -> tuple[float, float]:
        """The least and the greatest tau."""
        return 0.0, 1.0

    def reflections(self, tau: float, n: float) -> list[tuple[int, ...]]:
        """Those with which a pair of the family can reach tau, or all if its sign is in doubt."""
        if self.family._closed_under_reflection:
            return [()]
        keeping: list[tuple[int, ...]] = [(), (0, 1)]
        turning: list[tuple[int, ...]] = [(0,), (1,)]
        if abs(tau) < 1.5 / math.sqrt(n):
            return keeping + turning
        same, opposite = (keeping, turning) if tau > 0 else (turning, keeping)
        least, most = self.reach
        return same * (most > 0) + opposite * (least <= -abs(tau) or most <= 0)

    def settled(self, estimate: Estimate) -> "Estimator":
        """The estimator that keeps this estimate's choices, such as a tree, and refits the rest."""
        return self

    def check_fixed(self, names: Iterable[str]) -> None:
        names = list(names)
        if unknown := [name for name in self.fixed if name not in names]:
            raise ValueError(
                f"fixed names {unknown[0]!r}, but the parameters of {self.name} are {names}"
            )

    def choose_method(self, offered: list[str], why_not: str = "") -> None:
        """The first is the default."""
        self.method = offered[0] if self.method == "auto" else self.method
        if self.method not in offered:
            raise ValueError(
                f"method={self.method!r} cannot fit {self.name}{why_not and ': '}{why_not}; "
                f"use {' or '.join(f'method={method!r}' for method in offered)}"
            )


def loglik_if_any(copula: Copula, data: Sample) -> float:
    is_usable = copula._core._has_density and copula._core._row_cost < _TOO_COSTLY
    return data.loglik(copula) if is_usable else math.nan


def check_class(family: object) -> None:
    if not isinstance(family, type) or not issubclass(family, Copula):
        raise TypeError(f"family must be a copula class such as fc.Clayton, not {family!r}")


def as_families(families: Any) -> tuple[type[Copula], ...]:
    if isinstance(families, str) or not isinstance(families, Iterable):
        raise TypeError(f"families must be a list of classes, not {families!r}")
    classes = list(families)
    if not classes:
        raise ValueError("families is empty")
    for family in classes:
        check_class(family)
    return tuple(dict.fromkeys(classes))
