"""What an estimator hands back."""

from dataclasses import dataclass, field

from fastcopula.copulas.base import Copula

# Perfectly dependent data have no finite estimate. Searches stop at this tau, and say so.
MAX_TAU = 0.9999


@dataclass
class Estimate:
    copula: Copula
    loglik: float
    n_params: int
    converged: bool = True
    repaired: bool = False
    at_bound: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def flag_bound(self, name: str, value: float, reason: str) -> None:
        self.at_bound.append(name)
        family = type(self.copula).__name__
        self.warnings.append(f"{family}'s {name} stopped at its bound, {value:.6g}: {reason}")
