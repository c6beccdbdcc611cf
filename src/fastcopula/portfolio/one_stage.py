"""Margins and copula in one likelihood, maximised from the two-stage fit."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.many_parameters import (
    covariance_at_peak,
    delta_method,
    maximise_by_scores,
)
from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.rectangles import widths
from fastcopula.copulas.intervals.cells import Cells, without_thin
from fastcopula.copulas.vine.copula import Vine
from fastcopula.inference.core.intervals import IntervalObservations, IntervalSample
from fastcopula.inference.core.observations import Observations, Sample
from fastcopula.inference.core.uncertainty import Uncertainty
from fastcopula.inference.estimators.free_parameters import free_parameters
from fastcopula.margins.base import Margin
from fastcopula.margins.members import log_terms
from fastcopula.portfolio.margin_fits import FittedMargin

MAX_PARAMETERS = 300


class OneStage(NamedTuple):
    """The peak of the likelihood. The copula is that before any reflection."""

    copula: Copula
    margins: list[FittedMargin]
    loglik: float
    n_margin_params: int
    converged: bool
    stderr: dict[str, Floats | float]
    margin_stderr: tuple[dict[str, float], ...]


class _Column(NamedTuple):
    """A column under one margin: each row's log-likelihood, and its cell."""

    logs: Floats
    lower: Floats
    upper: Floats


def maximise_jointly(source: Uncertainty, margins: list[FittedMargin]) -> OneStage:
    """Return the likeliest margins and copula, whose families and structure stay as they are."""
    data = source.data
    held = {*source.estimator.fixed, *source.estimate.diagnostics.at_bound}
    free = free_parameters(source.estimate.copula, held)
    start, build = free.values, free.build
    parts = [np.empty(0) if m.member is None else m.member.coordinates() for m in margins]
    ends = np.cumsum([len(part) for part in parts])
    if (count := ends[-1] + len(start)) > MAX_PARAMETERS:
        raise ValueError(
            f"stages=1 is limited to {MAX_PARAMETERS} parameters, but this model has {count:,}; "
            "use stages=2, or a structure with fewer"
        )
    terms = _row_likelihood(data, margins, ends, build)
    first = np.concatenate([*parts, start])
    if not np.isfinite(terms(first)).all():
        raise ValueError(_why_impossible(margins))
    weights = np.ones(data.n) if data.weights is None else data.weights
    peak = maximise_by_scores(terms, first, weights)
    root = covariance_at_peak(terms, peak.x, weights, is_composite=data.is_pairwise)

    def members(x: Floats) -> list[FittedMargin]:
        own = np.split(x, ends)[:-1]
        return [
            m._replace(member=m.member and m.member.at(p))
            for m, p in zip(margins, own, strict=True)
        ]

    def reported(x: Floats) -> dict[object, Floats]:
        values = {k: entry.value for k, entry in build(x[ends[-1] :])._parameter_values().items()}
        for j, fitted in enumerate(members(x)):
            if member := fitted.member:
                values |= {(j, name): member.values[name] for name in member.free}
        return {key: np.asarray(value, float) for key, value in values.items()}

    errors = delta_method(reported, peak.x, root)
    found = [
        m._replace(distribution=m.member.distribution()) if m.member else m for m in members(peak.x)
    ]
    return OneStage(
        build(peak.x[ends[-1] :]),
        found,
        peak.value,
        int(ends[-1]),
        peak.converged,
        {key: error for key, error in errors.items() if isinstance(key, str) and key not in held},
        tuple(
            {name: float(errors[j, name]) for name in sorted(m.member.free if m.member else ())}
            for j, m in enumerate(found)
        ),
    )


def _row_likelihood(
    data: Observations, margins: list[FittedMargin], ends: Any, build: Callable[[Floats], Copula]
) -> Callable[[Floats], Floats]:
    """Return the function from all coordinates to each row's log-likelihood."""
    is_grouped = np.zeros(data.dim, bool)
    if isinstance(data, IntervalObservations):
        is_grouped = data.recording.is_grouped

    @lru_cache(maxsize=data.dim + 8)  # a step in one coordinate leaves the other columns alone
    def column(j: int, x: tuple[float, ...]) -> _Column:
        member = margins[j].member
        margin = margins[j].margin() if member is None else member.at(np.array(x)).margin()
        return _column(margin, margins[j], is_grouped[j])

    @lru_cache(maxsize=3)
    def sample(x: tuple[float, ...]) -> tuple[Floats, Sample]:
        columns = [column(j, tuple(p)) for j, p in enumerate(np.split(np.array(x), ends)[:-1])]
        logs, lower, upper = (np.column_stack(each) for each in zip(*columns, strict=True))
        if (lower == upper).all():
            return logs.sum(axis=1), Sample(upper * data.signs, None)
        cells = Cells(lower, upper)
        if isinstance(data, IntervalObservations):
            cells = replace(data.cells, lower=lower, upper=upper)
            return logs.sum(axis=1), data.with_cells(cells.reflected(data.flipped))
        cells = cells.reflected(data.flipped)
        return logs.sum(axis=1), IntervalSample(upper, None, cells=cells, by_pairs=data.dim > 2)

    def terms(x: Floats) -> Floats:
        logs, own = sample(tuple(x[: ends[-1]]))
        try:
            copula = build(x[ends[-1] :])
        except ValueError:  # outside its range
            return np.full(data.n, -np.inf)
        if not np.isfinite(logs).all():
            return logs
        # Each variable is in dim - 1 pairs, and its margin must count as much as they do.
        is_summed = own.is_pairwise and not isinstance(copula, Vine)
        return logs + own.terms(copula) / (data.dim - 1 if is_summed else 1)

    return terms


@np.errstate(all="ignore")
def _column(margin: Margin, fitted: FittedMargin, is_grouped: bool) -> _Column:
    """A tie of a continuous margin's grouped column reaches halfway to the values beside it."""
    (x, flags, _), n = fitted.data, len(fitted.rows)
    own, high = log_terms(margin, x, flags), margin._cdf(x)
    has_mass = margin._mass(x) > 0
    low = np.where(has_mass, margin._cdf_before(x), high) if has_mass.any() else high.copy()
    if is_grouped and not has_mass.any():
        values, places, counts = np.unique(x, return_inverse=True, return_counts=True)
        borders = np.r_[ZERO, margin._cdf(values[1:] / 2 + values[:-1] / 2), ONE]
        is_tie = (counts[places] > 1) & (flags == 0)
        low[is_tie], high[is_tie] = borders[places[is_tie]], borders[places[is_tie] + 1]
        own[is_tie] = np.log(widths(low[is_tie], high[is_tie]))
    low, high = np.where(flags < 0, ZERO, low), np.where(flags > 0, ONE, high)
    own[np.isnan(low + high) | (signed.distance(low, high) < 0)] = -np.inf
    logs, lower, upper = np.zeros(n), np.full(n, ZERO), np.full(n, ONE)
    logs[fitted.rows], (lower[fitted.rows], upper[fitted.rows]) = own, without_thin(low, high)
    return _Column(logs, lower, upper)


def _why_impossible(margins: list[FittedMargin]) -> str:
    for fitted in margins:
        logs = log_terms(fitted.margin(), fitted.data.x, fitted.data.flags)
        if not np.isfinite(logs).all():
            return (
                f"the margin of {fitted.label} gives the value {fitted.data.x[logs.argmin()]:g} no "
                "likelihood, so stages=1 cannot start; use another margin, or stages=2"
            )
    return "the two-stage fit gives some rows no likelihood, so stages=1 cannot start"
