"""What an elliptical copula needs of its radius."""

from abc import abstractmethod
from typing import Any

from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.formulas import Formulas
from fastcopula.copulas.elliptical.correlation import Correlation

MAX_INTEGRATED_DIM = 1000


class Radius(Formulas):
    """The radius R of the elliptical vector R L S, together with the correlation matrix L L'.

    Its `cdf` is for pairs; more variables go through `integrate`.

    Attributes
    ----------
    correlation : Correlation
    given : distribution or None
        The distribution of R, if a user gave it.
    """

    correlation: Correlation
    given: Any = None

    @property
    def rho(self) -> float:
        """The correlation of the first two variables."""
        return float(self.correlation.corr[0, 1])

    @property
    @abstractmethod
    def tail_index(self) -> float:
        """The power at which the tail of R falls; infinite if it falls faster than any."""

    @abstractmethod
    def spearman_rho(self) -> float | None:
        """Return a pair's Spearman's rho, or None to leave it to the general integral."""

    @abstractmethod
    def integrate(
        self, variables: list[int], lower: Floats, upper: Floats, tol: float
    ) -> tuple[float, float]:
        """Return the probability of one rectangle in three or more variables, and its error."""

    def integrate_triples(
        self, variables: list[int], lower: Floats, upper: Floats
    ) -> Floats | None:
        """Return the same for many rectangles in three variables, if there is a quicker way."""
        return None

    def is_by_quadrature(self, count: int, tol: float) -> bool:
        """Return whether `integrate` needs no quasi-random points for so many variables."""
        return False

    def log_integrate(self, lower: Floats, upper: Floats) -> tuple[float, float] | None:
        """Return one rectangle's log-probability and relative error, or None if there is no way."""
        return None

    def _integrable(self, variables: list[int]) -> Floats:
        """Return the correlation matrix of the variables that an integral runs over."""
        if len(variables) > MAX_INTEGRATED_DIM:
            raise ValueError(
                f"an elliptical cdf is limited to {MAX_INTEGRATED_DIM:,} variables below 1, unless "
                "it is Gaussian or t with a single factor"
            )
        return self.correlation._submatrix(variables)
