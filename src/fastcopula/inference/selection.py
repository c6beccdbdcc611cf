"""`select`: which family fits best."""

from collections.abc import Iterable, Sequence
from typing import Any, overload

import numpy as np

from fastcopula._runtime.checks import check_choice, warn
from fastcopula.copulas.archimedean.amh import AMH
from fastcopula.copulas.archimedean.clayton import Clayton
from fastcopula.copulas.archimedean.frank import Frank
from fastcopula.copulas.archimedean.gumbel import Gumbel
from fastcopula.copulas.archimedean.joe import Joe
from fastcopula.copulas.base import Copula
from fastcopula.copulas.elliptical.student import Gaussian, StudentT
from fastcopula.inference.fitting import check_family, default_method, fit_quietly
from fastcopula.inference.observations import Observations
from fastcopula.inference.result import Fit, describe_parameter, format_table

DEFAULT_FAMILIES = (Gaussian, StudentT, Clayton, Gumbel, Frank, Joe, AMH)


class Selection(Sequence[Fit[Copula]]):
    """Fits, best first. It prints as a table."""

    def __init__(self, fits: Iterable[Fit[Copula]], criterion: str) -> None:
        self.criterion = criterion
        self._fits = tuple(
            sorted(fits, key=lambda fit: np.nan_to_num(getattr(fit, criterion), nan=np.inf))
        )

    @overload
    def __getitem__(self, index: int) -> Fit[Copula]: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Fit[Copula]]: ...
    def __getitem__(self, index: int | slice) -> Fit[Copula] | Sequence[Fit[Copula]]:
        return self._fits[index]

    def __len__(self) -> int:
        return len(self._fits)

    def __repr__(self) -> str:
        rows = [["family", "method", "loglik", self.criterion.upper(), "parameters"]]
        notes: dict[str, int] = {}
        for fit in self:
            marks = [f" [{notes.setdefault(text, len(notes) + 1)}]" for text in fit.warnings]
            parameters = ", ".join(describe_parameter(*item) for item in fit.params.items())
            figures = (f"{x:,.1f}" for x in (fit.loglik, getattr(fit, self.criterion)))
            name = type(fit.copula).__name__
            rows.append([name, fit.method, *figures, parameters + "".join(marks)])
        lines = [format_table(rows, left=(0, 1, 4))]
        if any(fit.method == "itau" for fit in self):
            lines.append("itau: correlations come from Kendall's tau, not from the likelihood")
        return "\n".join([*lines, *(f"[{number}] {text}" for text, number in notes.items())])


def select(
    data: Any,
    *,
    families: Iterable[type[Copula]] | None = None,
    criterion: str = "aic",
    ranks: bool = True,
) -> Selection:
    """Fit several families and rank them, best first.

    Every family's likelihood is maximised, except that Gaussian and t fits of more than two
    columns take their correlations from Kendall's tau.

    Parameters
    ----------
    data : (n, d) array, nested list or frame
    families : classes, optional
        By default Gaussian, StudentT, Clayton, Gumbel, Frank, Joe and AMH.
    criterion : {"aic", "bic"}
    ranks : bool
        False says that the data are already uniform.

    Warns
    -----
    CopulaWarning
        For the best fit only. The table shows the warnings of all.

    Examples
    --------
    >>> data = fc.Gumbel(2.0).sample(5000, rng=1)
    >>> type(fc.select(data)[0].copula).__name__
    'Gumbel'
    """
    check_choice(criterion, "criterion", ["aic", "bic"])
    if isinstance(families, type | str):
        raise TypeError(f"families must be a list of classes, not {families!r}")
    candidates = DEFAULT_FAMILIES if families is None else tuple(families)
    if not candidates:
        raise ValueError("families is empty")
    for family in candidates:
        check_family(family)
    observations = Observations(data, ranks=ranks)
    method = "mpl" if observations.dim == 2 else "auto"
    for family in candidates:
        if default_method(family, observations.dim) == "distance":
            raise ValueError(f"{family.__name__} has no density, so no likelihood to be ranked by")
    fits = (fit_quietly(family, observations, method, "eigen") for family in candidates)
    selection = Selection(fits, criterion)
    for message in selection[0].warnings:
        warn(message)
    return selection
