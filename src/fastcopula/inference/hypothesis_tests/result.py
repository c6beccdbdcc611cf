"""The outcome of a test, and the warnings that several tests share."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastcopula._runtime.warning import warn
from fastcopula.copulas.core.copula import Copula
from fastcopula.empirical.dominance import at_own_rows
from fastcopula.empirical.ranking import Ranking
from fastcopula.empirical.scores import break_ties
from fastcopula.inference.result import Fit

MOST_JOINTLY = 5  # with more variables, too few rows lie below any row


@dataclass(frozen=True, kw_only=True, repr=False)
class HypothesisTest:
    """The outcome of a test. A small p-value speaks against the hypothesis.

    Parameters
    ----------
    hypothesis : str
        What was tested.
    method : str
        How the replicates were drawn.
    statistic : float
        The statistic of the data.
    pvalue : float
        The ratio (1 + the replicates that reach the statistic) / (1 + replicates).
    replicates : int
        The number of replicates.
    fit : Fit or None
        The model that `gof` tested.
    warnings : tuple of str
        Everything that needs the reader's attention.
    """

    hypothesis: str
    method: str
    statistic: float
    pvalue: float
    replicates: int
    fit: Fit[Copula] | None = None
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        lines = [
            f"Test of {self.hypothesis}, by {self.replicates:,} {self.method} replicates",
            f"statistic {self.statistic:.5g}, p-value {self.pvalue:.3g}",
        ]
        return "\n".join([*lines, *(f"Warning: {message}" for message in self.warnings)])


def conclude(statistic: float, replicates: Any, **facts: Any) -> HypothesisTest:
    reached = np.count_nonzero(np.asarray(replicates) >= statistic * (1 - 1e-12))
    pvalue = float(1 + reached) / (1 + len(replicates))
    result = HypothesisTest(statistic=statistic, pvalue=pvalue, replicates=len(replicates), **facts)
    for message in result.warnings:
        warn(message)
    return result


def sparseness(ranking: Ranking) -> tuple[str, ...]:
    """A warning if most rows have hardly any other row below them."""
    n, d = ranking.shape
    if d <= MOST_JOINTLY or np.median(at_own_rows(ranking).shares()) * n > 2.5:
        return ()
    return (f"{n:,} rows are too few for an empirical copula of {d} variables to have much power",)


def untied(ranking: Ranking, key: int) -> tuple[Ranking, tuple[str, ...]]:
    """Multipliers assume continuous margins. A tie of under sqrt(n) / 4 rows hardly matters."""
    if not ranking.tied.any():
        return ranking, ()
    label, size = ranking.largest_tie()
    warning = (
        f"{label} has {size:,} equal values; ties were broken at "
        "random, which blurs the copula and can lower the p-value"
    )
    is_material = size > math.sqrt(ranking.shape[0]) / 4
    return break_ties(ranking, np.random.default_rng(key)), (warning,) * is_material
