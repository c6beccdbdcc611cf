"""Risk figures of losses that were simulated elsewhere."""

from dataclasses import replace
from typing import Any

import numpy as np

from fastcopula._runtime.arrays import as_finite, check_all
from fastcopula._runtime.checks import Floats, check_flag
from fastcopula._runtime.frames import in_memory, is_frame, row_labels, together, variable_labels
from fastcopula._runtime.labels import check_row_order, telling
from fastcopula.portfolio.estimation import Estimation, Outcomes, on_threads
from fastcopula.portfolio.figures import Figures, few_scenarios
from fastcopula.portfolio.loss_models import Allocation
from fastcopula.portfolio.measure import Measure


class _InMemory:
    """Scenarios as a single block, since their order need not be random."""

    width, retained, is_shared = 1, 0, False

    def __init__(self, outcomes: Outcomes) -> None:
        self._outcomes, self.is_weighted = outcomes, outcomes.weights is not None
        self.n = self.step = len(outcomes.losses)

    def draw(self, rows: slice) -> Outcomes:
        return self._outcomes


def measure_losses(losses: Any, measure: Measure, weights: Any, normalize: bool) -> dict[str, Any]:
    """Return the fields of a `Risk` for a user's losses or their parts, and issue its warnings."""
    check_flag(normalize, "normalize")
    losses, weights = map(in_memory, together(losses, weights))
    table = as_finite(losses, "losses")
    if table.ndim not in (1, 2) or not table.size:
        raise ValueError(
            f"losses must have shape (scenarios,) or (scenarios, parts), not {table.shape}"
        )
    outcomes = Outcomes(table) if table.ndim == 1 else Outcomes(table.sum(axis=1), (table,))
    if weights is not None:
        check_row_order(row_labels(losses), row_labels(weights), "losses and weights")
        outcomes = outcomes._replace(weights=_as_weights(weights, len(table), normalize))
        measure = replace(measure, has_relative_weights=normalize)
    source = _InMemory(outcomes)
    estimates = Estimation(measure, source, on_threads(source)).run()
    names = telling(variable_labels(losses)) if is_frame(losses) else None
    means, errors = estimates.columns()
    allocation = Allocation(means, errors, names, means[:, :0], None)
    figures = Figures.of(estimates, allocation, None if normalize else 0.0)
    return figures.fields(measure, source.n, list(few_scenarios(measure, estimates)))


def _as_weights(weights: Any, n: int, normalize: bool) -> Floats:
    array = as_finite(weights, "weights")
    if array.shape != (n,):
        raise ValueError(f"weights must have one entry for each of {n} losses, not {array.shape}")
    check_all(array >= 0, array, "weights", "it must not be negative")
    if not array.any():
        raise ValueError("weights are all zero")
    if not normalize:
        return array
    scaled: Floats = array / array.max()  # first, so that the mean cannot overflow
    return scaled / np.mean(scaled)
