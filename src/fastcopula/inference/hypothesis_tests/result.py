"""The outcome of a test."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fastcopula._runtime.warning import warn
from fastcopula.copulas.core.copula import Copula
from fastcopula.inference.hypothesis_tests.size_checks import coarseness
from fastcopula.inference.result import Fit


@dataclass(frozen=True, kw_only=True, repr=False)
class HypothesisTest:
    """The outcome of a test. A small p-value speaks against the hypothesis.

    Parameters
    ----------
    hypothesis : str
        What was tested.
    method : str
        How the replicates were drawn, or the distribution that takes their place.
    statistic : float
        The statistic of the data.
    pvalue : float
        With replicates, it is (1 + those that reach the statistic) / (1 + replicates).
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
        source = f"{self.replicates:,} {self.method} replicates"
        lines = [
            f"Test of {self.hypothesis}, by {source if self.replicates else f'{self.method} test'}",
            f"statistic {self.statistic:.5g}, p-value {self.pvalue:.3g}",
        ]
        return "\n".join([*lines, *(f"Warning: {message}" for message in self.warnings)])


def conclude(
    statistic: float, replicates: Any, *, warnings: tuple[str, ...] = (), **facts: Any
) -> HypothesisTest:
    """Compute the p-value, and issue each of the test's warnings once."""
    replicates = np.asarray(replicates)
    reached = int(np.count_nonzero(replicates >= statistic * (1 - 1e-12)))
    result = HypothesisTest(
        statistic=statistic,
        pvalue=(1 + reached) / (1 + len(replicates)),
        replicates=len(replicates),
        warnings=warnings + coarseness(replicates, reached),
        **facts,
    )
    for message in result.warnings:
        warn(message)
    return result
