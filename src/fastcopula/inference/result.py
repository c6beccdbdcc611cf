"""The result of a fit."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from fastcopula.copulas.base import Copula

Family = TypeVar("Family", bound=Copula, covariant=True)

METHOD_NAMES = {
    "itau": "inversion of Kendall's tau",
    "mpl": "maximum pseudo-likelihood",
    "distance": "minimum distance",
}
_WIDEST_MATRIX_SHOWN = 20


@dataclass(frozen=True, kw_only=True, repr=False)
class Fit(Generic[Family]):
    """A fitted copula and what is known about the fit. ``print`` gives a summary.

    Attributes
    ----------
    copula : Copula
    method : str
        The method used; never "auto".
    loglik : float
        The log-likelihood of the pseudo-observations. It is NaN, as are `aic` and `bic`, where
        there is no density or it would take too long.
    n, n_params : int
        The numbers of rows and of estimated parameters.
    names : tuple or None
        The column names, if the data had any.
    converged : bool
    at_bound : tuple of str
        The parameters that ended at a bound of their range.
    repaired : bool
        Whether the correlation matrix had to be made positive definite.
    warnings : tuple of str
        Everything that needs the reader's attention, as `CopulaWarning` gave it.
    """

    copula: Family
    method: str
    loglik: float
    n: int
    n_params: int
    names: tuple[Hashable, ...] | None
    converged: bool = True
    at_bound: tuple[str, ...] = ()
    repaired: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def params(self) -> dict[str, Any]:
        """The copula's parameters by name."""
        return {name: getattr(self.copula, name) for name in self.copula._parameter_names}

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2 n_params - 2 loglik. Lower is better."""
        return 2 * self.n_params - 2 * self.loglik

    @property
    def bic(self) -> float:
        """Schwarz's criterion, n_params log(n) - 2 loglik. Lower is better."""
        return self.n_params * math.log(self.n) - 2 * self.loglik

    def __repr__(self) -> str:
        lines = [
            f"{type(self.copula).__name__} copula of {self.copula.dim} variables, "
            f"fitted to {self.n:,} rows by {METHOD_NAMES[self.method]}",
        ]
        if not math.isnan(self.loglik):
            lines.append(
                f"log-likelihood {self.loglik:,.2f}, AIC {self.aic:,.2f}, BIC {self.bic:,.2f}"
            )
        for name, value in sorted(self.params.items(), key=lambda item: np.ndim(item[1])):
            if np.ndim(value) == 2 and len(value) <= _WIDEST_MATRIX_SHOWN:
                labels = [str(label) for label in self.names or range(len(value))]
                rows = [[labels[i], *(f"{x:.3f}" for x in row)] for i, row in enumerate(value)]
                lines.append(format_table([[name, *labels], *rows], gap=" "))
            else:
                lines.append(describe_parameter(name, value))
        return "\n".join([*lines, *(f"Warning: {message}" for message in self.warnings)])


def describe_parameter(name: str, value: Any) -> str:
    if np.ndim(value) == 0:
        return f"{name} {value:.5g}"
    if np.shape(value) == (2, 2):
        return f"{name} {value[0, 1]:.5g}"
    return f"{name} {' x '.join(map(str, np.shape(value)))}"


def format_table(rows: list[list[str]], *, left: tuple[int, ...] = (0,), gap: str = "  ") -> str:
    """Cells in aligned columns: those in `left` to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        gap.join(
            cell.ljust(widths[j]) if j in left else cell.rjust(widths[j])
            for j, cell in enumerate(row)
        ).rstrip()
        for row in rows
    )
