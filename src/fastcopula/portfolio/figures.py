"""The figures of a run with their errors, and the warnings about too few scenarios."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastcopula._runtime.by_name import by_name
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.warning import warn
from fastcopula.portfolio.estimation import Estimates
from fastcopula.portfolio.loss_models import Allocation
from fastcopula.portfolio.measure import Measure

_FEW_WEIGHTED = 30  # effective scenarios; below this, a few weights decide a figure and its error


@dataclass(frozen=True)
class Figures:
    """Each figure that has an error, by its name in a `Risk`, and the allocation to parts."""

    values: dict[str, Any]
    errors: dict[str, Any]
    allocation: Allocation

    @classmethod
    def of(cls, estimates: Estimates, allocation: Allocation, guess: float | None) -> "Figures":
        """Collect the figures. Likelihood ratios need a `guess` of the mean loss."""
        pairs: dict[str, Any] = {
            "var": np.array([(q.var, q.var_stderr) for q in estimates.quantiles]).T,
            "es": np.array([(q.means[0], q.errors[0]) for q in estimates.quantiles]).T,
            "mean": estimates.totals.mean(guess),
            "exceedance": estimates.totals.exceedance(),
            "contributions": (allocation.contributions, allocation.errors),
        }
        values, errors = ({name: pair[k] for name, pair in pairs.items()} for k in (0, 1))
        return cls(values, errors, allocation)

    def with_errors_from(self, runs: list["Figures"], factor: float) -> "Figures":
        """Replace the errors by the spread over independent runs, times a factor.

        Where every run gives the same value, as for too rare an event, the error stays.
        """
        errors = {}
        for name, error in self.errors.items():
            spread = factor * np.std([run.values[name] for run in runs], axis=0, ddof=1)
            errors[name] = np.where(np.isnan(error) | (spread == 0), error, spread)
        return replace(self, errors=errors)

    def fields(self, measure: Measure, n: int, messages: list[str]) -> dict[str, Any]:
        """Return the fields of a `Risk`, and issue its warnings."""
        for message in messages:
            warn(message)
        fields = {"levels": measure.levels, "n": n, "warnings": tuple(messages)}
        fields["thresholds"] = _unless_empty(measure.thresholds)
        for suffix, figures in ("", self.values), ("_stderr", self.errors):
            fields |= {name + suffix: _unless_empty(x) for name, x in figures.items()}
            fields["mean" + suffix] = float(figures["mean"])
            if figures["contributions"].size:
                named = by_name(figures["contributions"].copy(), self.allocation.part_names)
                fields["contributions" + suffix] = named
        means = by_name(self.allocation.tail_means.copy(), self.allocation.variable_names)
        return fields | {"names": self.allocation.part_names, "tail_means": _unless_empty(means)}


def _unless_empty(values: Floats) -> Floats | None:
    return values if np.size(values) else None


def few_scenarios(measure: Measure, estimates: Estimates) -> Iterator[str]:
    """Yield a warning for each kind of figure that rests on too few scenarios."""
    totals = estimates.totals
    n, is_weighted = totals.n, totals.is_weighted
    at_levels = np.array([quantile.effective for quantile in estimates.quantiles])
    at_thresholds = totals.exceedance()[2]
    if not is_weighted and at_levels.min() < 1:
        level = measure.levels.max()
        yield (
            f"none of the {n:,} scenarios lies beyond the VaR at level {level}, so it and "
            f"the ES are just the largest loss; raise n far above {1 / (1 - level):,.0f}"
        )
    if not at_thresholds.all():
        threshold = measure.thresholds[at_thresholds == 0].min()
        cure = "" if is_weighted else ", or use method='importance'"
        yield (
            f"none of the {n:,} scenarios exceeds the threshold {threshold:g}, so its probability "
            f"shows as 0, with an unknown error; unless no loss can be so large, raise n{cure}"
        )
    counts = np.r_[at_levels, np.where(at_thresholds > 0, at_thresholds, np.inf)]
    if is_weighted and counts.min() < _FEW_WEIGHTED:
        places = [f"the VaR at level {level}" for level in measure.levels]
        places += [f"the threshold {threshold:g}" for threshold in measure.thresholds]
        yield (
            f"the weights are degenerate beyond {places[counts.argmin()]}: the scenarios there are "
            f"worth {counts.min():.2g} equal ones, so the figures and their errors are rough; "
            "use more scenarios"
        )
