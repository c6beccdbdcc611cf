"""The density of a joint distribution, whose margins may have mass at some values."""

from typing import Any

import numpy as np

from fastcopula._runtime.by_name import Names
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.warning import warn
from fastcopula.copulas.constructions.pair_copula import PairCopula
from fastcopula.copulas.core.batches import map_rows
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.masses import log_density_with_boxes, log_mass
from fastcopula.copulas.intervals.cells import Cells, without_thin
from fastcopula.copulas.vine.copula import Vine
from fastcopula.copulas.vine.intervals import vine_terms
from fastcopula.margins.collection import Margins
from fastcopula.margins.empirical import EmpiricalMargin

_SMALLEST = 1e-305  # a tail below this has lost digits to underflow
_TAKEN_NEARER = "a margin's tail probability is below 1e-305; the copula's density is taken there"
_DOUBTFUL = 0.02  # a stated error, which is 4.5 standard errors


def log_density(copula: Copula, margins: Margins, x: Floats) -> Floats:
    has_mass = margins.apply(x, lambda margin, values: margin._mass(values)) > 0
    own = np.where(has_mass, 0, margins.apply(x, lambda margin, values: margin._logpdf(values)))
    u = margins.apply(x, lambda margin, values: margin._cdf(values))
    errors = np.zeros(len(x))
    logs, inside = np.full(len(x), -np.inf), (own > -np.inf).all(axis=1)
    patterns = np.unique(has_mass[inside], axis=0) if has_mass.any() else has_mass[:1]
    if isinstance(copula, Vine) and copula.discrete and has_mass.any():
        logs[inside] = _of_discrete_vine(copula, margins, x[inside], u[inside], has_mass[inside])
        patterns = patterns[:0]
    for pattern in patterns:
        rows = np.flatnonzero(inside & (has_mass == pattern).all(axis=1))
        if not pattern.any():
            logs[rows] = _continuous(copula, margins, x[rows], u[rows])
            continue
        lower = margins.apply(x[rows], lambda margin, values: margin._cdf_before(values))
        if pattern.all():
            logs[rows], errors[rows] = _log_masses(copula, lower, u[rows]).T
        else:
            boxed = np.flatnonzero(pattern).tolist()
            if _is_far(margins, x[rows], u[rows], ~pattern):
                warn(_TAKEN_NEARER)
            logs[rows], errors[rows] = log_density_with_boxes(copula, lower, u[rows], boxed).T
    if count := np.count_nonzero(errors > _DOUBTFUL):
        size = f"{errors.max():.2g}" if errors.max() < 1 else "any amount"
        warn(
            f"the log-probability of {count:,} row(s) with discrete values may be off by {size}, "
            "since its integral did not converge; use a marginal of fewer variables, or an "
            "Archimedean or factor copula"
        )
    inside &= logs > -np.inf
    logs[inside] += own[inside].sum(axis=1)
    return logs


def _of_discrete_vine(vine: Vine, margins: Margins, x: Floats, u: Floats, has_mass: Any) -> Floats:
    """Return the vine's likelihood of the cells, times the masses of the values that have any."""
    before = margins.apply(x, lambda margin, values: margin._cdf_before(values))
    masses = margins.apply(x, lambda margin, values: margin._log_mass(values))
    logs = vine_terms(vine.edges, Cells(*without_thin(np.where(has_mass, before, u), u)))
    logs += np.where(has_mass, masses, 0).sum(axis=1)
    return logs


def _neg_log_tails(margins: Margins, x: Floats, u: Floats) -> Floats:
    """Return minus the log of each value's nearer tail, for those that underflow."""
    lower = margins.apply(x, lambda margin, values: margin._neg_log_tail(values, True))
    upper = margins.apply(x, lambda margin, values: margin._neg_log_tail(values, False))
    return np.where(u > 0, lower, upper)


def _is_far(margins: Margins, x: Floats, u: Floats, is_continuous: Any) -> bool:
    """Return whether the tail probability of one of these variables has underflowed."""
    is_tiny = (np.abs(u) < _SMALLEST) & is_continuous
    if not (rows := is_tiny.any(axis=1)).any():
        return False
    return bool((_neg_log_tails(margins, x[rows], u[rows]) < np.inf)[is_tiny[rows]].any())


def _log_masses(copula: Copula, lower: Floats, upper: Floats) -> Floats:
    """Return each box's log-probability and relative error. Repeated boxes count once."""
    boxes, places = np.unique(np.hstack([lower, upper]), axis=0, return_inverse=True)

    def of_boxes(both: Floats) -> Floats:
        return log_mass(copula, *map(np.ascontiguousarray, np.hsplit(both, 2)))

    cost = min(copula._probability_cost, 1e5 if copula._integrates else 500 * copula._row_cost)
    return map_rows(copula, of_boxes, boxes, width=2, cost=cost)[places.ravel()]


def _continuous(copula: Copula, margins: Margins, x: Floats, u: Floats) -> Floats:
    if not copula._has_density:
        raise ValueError(f"{copula} has no density: {copula._why_singular}")
    logs, rows = (
        map_rows(copula, copula._logpdf, u),
        np.flatnonzero((np.abs(u) < _SMALLEST).any(axis=1)),
    )
    if not len(rows):
        return logs
    u = u[rows]
    neg_log_tail = _neg_log_tails(margins, x[rows], u)
    is_tiny = np.abs(u) < _SMALLEST
    is_far, on_edge = is_tiny & (neg_log_tail < np.inf), is_tiny & (neg_log_tail == np.inf)
    far = np.where(is_far, np.copysign(np.minimum(neg_log_tail, 1e30), u), u)
    if isinstance(copula, Vine):
        logs[rows] = copula._logpdf(far)
    elif copula.dim == 2:
        exact = np.zeros(len(rows))
        PairCopula(copula).hfuncs(far[:, 0].copy(), far[:, 1].copy(), exact, (False, False))
        logs[rows] = exact
    elif is_far.any():
        warn(_TAKEN_NEARER)
    at_zero, at_one = copula._vanishes_at()
    logs[rows[(on_edge & np.where(u > 0, at_zero, at_one)).any(axis=1)]] = -np.inf
    return logs


def check_impossible(margins: Margins, names: Names, impossible: Floats) -> None:
    """Warn if rows of density zero owe that to a margin that is empirical, or that underflows."""
    if not len(impossible):
        return
    has_mass = margins.apply(impossible, lambda margin, values: margin._mass(values)) > 0
    own = margins.apply(impossible, lambda margin, values: margin._logpdf(values))
    is_cause = np.isfinite(impossible) & ~has_mass & (own == -np.inf)
    for j in np.flatnonzero(is_cause.any(axis=0)).tolist():
        margin, x = margins[j], impossible[is_cause[:, j], j]
        variable = f"variable {names[j] if names else j!r}"
        if isinstance(margin, EmpiricalMargin):
            warn(
                f"{len(x):,} value(s) of {variable} are not among those that its empirical margin "
                "can take, so their log-density is -inf. To score held-out rows, use "
                "joint.copula.loglik(fc.pseudo_obs(rows)), or fit parametric margins"
            )
            return
        if len(x := x[margin._mass_underflows(x)]):
            warn(
                f"the value {x[0]:g} of {variable} has less probability than a double can hold, "
                "so its log-density is given as -inf; use a margin with a heavier tail"
            )
            return
