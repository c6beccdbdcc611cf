"""Choosing an Archimedean pair by its Kendall distribution."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastcopula._runtime.checks import Floats
from fastcopula._runtime.text import format_table
from fastcopula.copulas.archimedean.amh import AMH
from fastcopula.copulas.archimedean.clayton import Clayton
from fastcopula.copulas.archimedean.frank import Frank
from fastcopula.copulas.archimedean.gumbel import Gumbel
from fastcopula.copulas.archimedean.joe import Joe
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.parametric import OneParameter
from fastcopula.empirical.dominance import kendall_levels
from fastcopula.empirical.scores import break_ties
from fastcopula.inference import summary
from fastcopula.inference.core.reading import observe
from fastcopula.inference.core.registry import as_families
from fastcopula.inference.core.treatment import task_for
from fastcopula.inference.fitting import fit_quietly
from fastcopula.inference.result import Fit

_LEVELS = 1000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class KendallComparison:
    """Empirical and model Kendall distributions, the nearest model first. It prints as a table.

    Parameters
    ----------
    fits : tuple of Fit
        The fitted families.
    distances : ndarray
        For each fit, n times the integral of the squared difference from the empirical curve.
    levels, empirical : ndarray
        A grid on (0, 1), and the empirical curve on it.
    models : ndarray
        One row for each fit's curve.
    """

    fits: tuple[Fit[Copula], ...]
    distances: Floats
    levels: Floats
    empirical: Floats
    models: Floats

    def __repr__(self) -> str:
        rows = [
            [
                summary.title(fit.copula),
                f"{distance:.4g}",
                summary.in_brief(fit.copula) + " (at a bound)" * bool(fit.at_bound),
            ]
            for fit, distance in zip(self.fits, self.distances, strict=True)
        ]
        return format_table([["family", "distance", "parameters"], *rows], left=(0, 2))


def genest_rivest(
    data: Any, *, families: Iterable[type[Copula]] = (Clayton, Gumbel, Frank, Joe, AMH)
) -> KendallComparison:
    """Compare a pair's empirical Kendall distribution with those of families of the same tau.

    The Kendall distribution determines an Archimedean copula (Genest and Rivest, 1993). A family
    with several parameters is fitted by likelihood. For the empirical curve, ties are broken at
    random, the same way on every call.

    Parameters
    ----------
    data : (n, 2) array, nested list or frame
        One observation of the pair in each row, on any scale.
    families : sequence of classes
        The families to compare.

    Returns
    -------
    KendallComparison
        The fits and their curves, the nearest first.

    See Also
    --------
    fastcopula.plot.kendall_distribution : Draw the curves.

    Examples
    --------
    >>> fc.genest_rivest(fc.Joe(3.0).sample(5000, rng=1)).fits[0].copula
    Joe(theta=...)
    """
    families, observations = as_families(families), observe(data, ranks=True)
    if observations.dim != 2:
        raise ValueError(f"data must have 2 columns, not {observations.dim}")
    methods = {f: "itau" if issubclass(f, OneParameter) else "auto" for f in families}
    fits = [fit_quietly(task_for(f, observations, method)) for f, method in methods.items()]
    levels = (np.arange(_LEVELS) + 0.5) / _LEVELS
    ranking = observations.ranking
    if ranking.tied.any():
        ranking = break_ties(ranking, np.random.default_rng(0))
    empirical = np.searchsorted(kendall_levels(ranking), levels, "right")
    models = np.array([fit.copula.kendall_distribution(levels) for fit in fits])
    distances = observations.n * np.square(models - empirical / observations.n).mean(axis=1)
    order = np.argsort(distances, kind="stable")
    return KendallComparison(
        fits=tuple(fits[k] for k in order),
        distances=distances[order],
        levels=levels,
        empirical=empirical / observations.n,
        models=models[order],
    )
