"""Matching an estimator to data with intervals or gaps, and telling the reader what was done."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fastcopula.copulas.vine.copula import Vine
from fastcopula.inference.core.estimator import METHOD_NAMES, Estimate, Estimator
from fastcopula.inference.core.intervals import IntervalObservations
from fastcopula.inference.core.observations import Observations
from fastcopula.inference.core.registry import estimator_for

_INVERSIONS = ("itau", "irho", "distance")
_MOST_NAMED = 4
_FEWEST_COMPLETE = 5


class Task(NamedTuple):
    """An estimator, the data as it is to see them, and any warnings about that choice."""

    estimator: Estimator
    data: Observations
    warnings: tuple[str, ...] = ()


def task_for(
    family: Any,
    data: Observations,
    method: str,
    fixed: Any = None,
    options: Mapping[str, Any] = {},
    *,
    ties: str = "auto",
    by_pairs: bool = False,
) -> Task:
    """Return how the family is to be fitted. `by_pairs` asks for the pairwise likelihood."""
    has_cells = isinstance(data, IntervalObservations)
    estimator = estimator_for(family, data.dim, method, fixed, options, has_cells=has_cells)
    if not isinstance(data, IntervalObservations):
        return Task(estimator.for_data(data), data)
    if not estimator.has_likelihood or (method == "distance" and not data.has_intervals):
        return Task(estimator, _as_points(data, estimator.name, ties))
    warnings = []
    if data.has_intervals and method in _INVERSIONS:
        warnings.append(
            f"intervals bias the {METHOD_NAMES[method]} that method={method!r} asks for, so their "
            "likelihood is maximised instead; leave the method out"
            + ("" if data.recording.flags else ", or pass ties='average' to keep it")
        )
        estimator = estimator_for(family, data.dim, "mpl", fixed, options, has_cells=True)
    data = data.scored(data.dim > 2 and (by_pairs or estimator.needs_pairs(data)))
    return Task(estimator.for_data(data), data, tuple(warnings))


def _as_points(data: IntervalObservations, name: str, ties: str) -> Observations:
    """Return the complete rows with average ranks, for a fit that has no likelihood."""
    if data.recording.flags or (ties == "interval" and data.has_intervals):
        cure = "leave out censored=" if data.recording.flags else "pass ties='average'"
        raise ValueError(
            f"{name} has no density, so no likelihood for intervals; {cure}, or use another family"
        )
    if (count := np.count_nonzero((data.ranking.ranks >= 0).all(axis=0))) < _FEWEST_COMPLETE:
        sparsest = data.ranking.labels[int(data.ranking.sizes.argmin())]
        raise ValueError(
            f"this fit of {name} takes only the rows without a gap, and there are {count}; "
            f"{sparsest} has the fewest values"
        )
    points = data.complete_rows()[1]
    points.ranking.check_varies()
    return points


def notes_on(data: Observations, estimate: Estimate) -> tuple[str, ...]:
    """Say how ties, censored values and gaps entered a fit."""
    if not isinstance(data, IntervalObservations):
        return estimate.diagnostics.notes
    notes, recording = [], data.recording
    if recording.is_grouped.any():
        notes.append(f"ties are intervals in {_listed(np.flatnonzero(recording.is_grouped), data)}")
    if count := sum(int(np.count_nonzero(flags)) for flags in recording.flags.values()):
        notes.append(
            f"{count:,} censored values are intervals, in {_listed(recording.flags, data)}"
        )
    if count := int((data.n - data.ranking.sizes).sum()):
        gappy = np.flatnonzero(data.ranking.sizes < data.n)
        notes.append(f"{count:,} missing values are omitted, in {_listed(gappy, data)}")
    if data.is_pairwise and isinstance(estimate.copula, Vine):
        notes.append("the likelihood is pairwise: each edge has the rows that it can use")
    elif data.is_pairwise:
        notes.append("the likelihood is pairwise, as the exact one would cost too much")
    return (*notes, *estimate.diagnostics.notes)


def _listed(columns: Any, data: Observations) -> str:
    shown = [repr(data.names[j]) if data.names else str(j) for j in sorted(columns)]
    if len(shown) == data.dim:
        return "every column"
    more = f" and {len(shown) - _MOST_NAMED:,} more" if len(shown) > _MOST_NAMED else ""
    return f"column{'s' * (len(shown) > 1)} {', '.join(shown[:_MOST_NAMED])}{more}"


def table_freedom(data: Observations) -> float:
    """Return how many parameters of dependence the cells can tell apart, if they form a table."""
    if not isinstance(data, IntervalObservations) or data.cells.is_point.any():
        return np.inf
    free = data.cells.distinct_counts - 1.0
    if data.is_pairwise:
        return float(free.sum() ** 2 - np.square(free).sum()) / 2
    return float(np.exp(np.log1p(free).sum().clip(max=100)).round() - 1 - free.sum())
