"""From what a user asks of each column to its fitted margin."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from fastcopula._numerics.distributions import describe_distribution
from fastcopula._runtime.checks import Floats, check_choice
from fastcopula._runtime.frames import from_series
from fastcopula._runtime.tables import Column, Table
from fastcopula._runtime.variables import as_named_variables
from fastcopula.inference.core.reading import Records
from fastcopula.margins.agreement import disagreement
from fastcopula.margins.base import Margin
from fastcopula.margins.censored import (
    censored_pareto,
    even_quantiles,
    fit_continuous,
    has_mass_at_zero,
)
from fastcopula.margins.counts import fit_counts
from fastcopula.margins.empirical import FEWEST_IN_TAIL, EmpiricalMargin, with_pareto_tails
from fastcopula.margins.members import Member, Observed
from fastcopula.margins.parametric import as_margin
from fastcopula.margins.zero_inflated import InflatedFamily

_NAMED = {"normal": "norm", "lognormal": "lognorm", "t": "t"}


class FittedMargin(NamedTuple):
    """A column's margin, with what it came from.

    Attributes
    ----------
    kind : object
        What the user asked for.
    distribution : object
    member : Member or None
        Its parameters, if it was fitted by likelihood.
    label : str
    rows : array of bool
        Where the column has a value.
    data : Observed
        Those values.
    """

    kind: Any
    distribution: Any
    member: Member | None
    label: str
    rows: Any
    data: Observed

    def margin(self) -> Margin:
        return as_margin(self.distribution, f"the margin of {self.label}")


def fit_margins(margins: Any, records: Records) -> list[FittedMargin]:
    fitted = []
    for j, kind in enumerate(_by_column(from_series(margins), records.table)):
        column, n = records.table.columns[j], records.table.shape[0]
        values, gaps = column.with_gaps()
        flags = records.flags.get(j, np.zeros(n, np.int8))
        weights = np.ones(n) if records.weights is None else records.weights
        rows = np.ones(n, bool) if gaps is None else ~gaps
        data = Observed(values.astype(float), flags, weights).take(rows)
        found = _fit(kind, data, column.label)
        member = found if isinstance(found, Member) else None
        distribution = found if member is None else member.distribution()
        fitted.append(FittedMargin(kind, distribution, member, column.label, rows, data))
    return fitted


def _by_column(margins: Any, table: Table) -> list[Any]:
    dim = table.shape[1]
    if isinstance(margins, Mapping):
        columns = as_named_variables(margins, dim, table.names, names_first=True)
        named = dict(zip(columns, margins.values(), strict=True))
        return [named.get(j, "empirical") for j in range(dim)]
    if not isinstance(margins, list | tuple):
        is_smooth = isinstance(margins, str) or (callable(margins) and hasattr(margins, "pdf"))
        if isinstance(margins, str):
            _check_name(margins)
        is_category = (c.is_coded or c.values.dtype == bool for c in table.columns)
        return ["empirical" if is_smooth and own else margins for own in is_category]
    if len(margins) != dim:
        raise ValueError(f"the data have {dim} columns, but there are {len(margins)} margins")
    return list(margins)


def _check_name(kind: str) -> None:
    check_choice(kind, "a margin's name", ["empirical", "semiparametric", *_NAMED])


def _unweighted(data: Observed) -> Floats:
    """Return values of equal weight that stand for the column."""
    return even_quantiles(data) if data.flags.any() or (data.weights != 1).any() else data.x


def _fit(kind: Any, data: Observed, label: str) -> Any:
    """Return a Member, or else the distribution."""
    if isinstance(kind, str):
        _check_name(kind)
        if kind == "empirical":
            return EmpiricalMargin(Column(label, _unweighted(data)))
        if kind == "semiparametric":
            return _semiparametric(data, label)
    from scipy import stats

    family = getattr(stats, _NAMED[kind]) if isinstance(kind, str) else kind
    family = stats.norm if family is getattr(stats, "Normal", stats.norm) else family
    if has_zero := isinstance(family, InflatedFamily):
        family = family.family
    if isinstance(family, stats.rv_discrete) and family.shapes:
        return fit_counts(family, data, label, has_zero=has_zero)
    if isinstance(family, stats.rv_continuous):
        has_zero = has_zero or has_mass_at_zero(family, data)
        if isinstance(kind, str) and kind == "lognormal" and not has_zero and data.x.min() <= 0:
            raise ValueError(f"{label} holds {data.x.min():g}, but a lognormal margin is positive")
        return fit_continuous(
            family, data, label, may_shift=not isinstance(kind, str), has_zero=has_zero
        )
    is_maker = kind is EmpiricalMargin or (callable(kind) and not hasattr(kind, "cdf"))
    try:
        return kind(_unweighted(data).copy()) if is_maker else kind
    except Exception as error:
        error.add_note(f"while making the margin of {label}")
        raise


def _semiparametric(data: Observed, label: str) -> EmpiricalMargin:
    column = Column(label, _unweighted(data))
    if not data.flags.any():
        return with_pareto_tails(column)

    def fit_tail(side: int, threshold: float) -> tuple[float, float] | None:
        outward = Observed(side * (data.x - threshold), side * data.flags, data.weights)
        excesses = outward.take((outward.x > 0) & (outward.flags >= 0))
        if len(np.unique(excesses.x[excesses.flags == 0])) < FEWEST_IN_TAIL:
            return None
        return censored_pareto(excesses)

    return with_pareto_tails(column, fit_tail)


def doubts_on(fitted: FittedMargin) -> Iterator[str]:
    """Yield a warning for each way in which a margin that was fitted is unlike its column."""
    kind, distribution, _, label, _, data = fitted
    if distribution is kind:
        return
    x, margin = _unweighted(data), fitted.margin()
    shares = [_unplaced(data, x, side) for side in (-1, 1)]
    if not isinstance(distribution, EmpiricalMargin):
        if found := disagreement(margin, x, is_open=(shares[0] > 0, shares[1] > 0)):
            yield (
                f"the fitted margin of {label}, {describe_distribution(distribution)}, "
                f"does not match the data: {found}; use another family or 'semiparametric'"
            )
        return
    if isinstance(kind, str) and kind == "semiparametric" and not any(distribution.tails):
        yield (
            f"{label} has too few different values for Pareto tails, or is bounded; "
            "its margin is empirical, and stays within the data"
        )
    for share, tail, end in zip(shares, distribution.tails, x[[0, -1]], strict=True):
        if share * len(x) > max(2, len(x) / 1000) and not tail:
            yield (
                f"{share:.1%} of the margin of {label} lies beyond its censored value {end:g}, and "
                "is placed there; a parametric or 'semiparametric' margin would reach further"
            )


def _unplaced(data: Observed, quantiles: Floats, side: int) -> float:
    """Return the share of the quantiles that sit on an outermost value that is censored."""
    end = (side * data.x).max()
    is_open = (data.flags[side * data.x == end] == side).all()
    return float(np.mean(side * quantiles == end)) if is_open else 0.0
