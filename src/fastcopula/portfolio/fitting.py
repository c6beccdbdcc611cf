"""`fit_joint`: margins first, then the copula."""

import operator
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fastcopula._numerics.distributions import describe_distribution
from fastcopula._runtime.checks import Floats, check_choice, check_flag
from fastcopula._runtime.frames import from_series, together
from fastcopula._runtime.tables import Column, Table, read_table
from fastcopula._runtime.variables import as_named_variables
from fastcopula._runtime.warning import warn
from fastcopula.copulas.core.copula import Copula
from fastcopula.empirical.scores import pseudo_obs
from fastcopula.inference.core.observations import without_empty_rows
from fastcopula.inference.core.registry import check_family
from fastcopula.inference.fitting import fit
from fastcopula.inference.result import uncertainty_of
from fastcopula.margins.agreement import disagreement
from fastcopula.margins.base import Margin
from fastcopula.margins.empirical import EmpiricalMargin, with_pareto_tails
from fastcopula.margins.likelihood import fit_by_likelihood
from fastcopula.margins.parametric import as_margin
from fastcopula.portfolio.joint import Joint, attach_fit

_NAMED = {"normal": "norm", "lognormal": "lognorm", "t": "t"}


def fit_joint(
    family: type[Copula],
    data: Any,
    *,
    margins: Any = "empirical",
    ranks: bool = False,
    weights: Any = None,
    **options: Any,
) -> Joint:
    """Fit each column's margin and then the copula: inference functions for margins.

    Parameters
    ----------
    family : class
        Such as ``fc.StudentT`` or ``fc.Clayton``.
    data : (n, d) array, nested list or frame
        One observation in each row, in the variables' own units.
    margins : one of these, a list of them, or a dict for the columns that are not "empirical"
        "empirical"; "semiparametric", which adds generalised Pareto tails that reach beyond the
        data; "normal", "lognormal", "t" or a SciPy family such as ``stats.gamma``, to fit by
        likelihood; a distribution to take as it is; or a function from a column to a distribution.
        A family on the positive half-line starts at zero if the data are positive, unless another
        start fits them far better.
    ranks : bool
        Whether to fit the copula to the ranks in every column. Otherwise a continuous parametric
        margin gives its cdf instead. The standard errors then allow for fitted margins as they
        would for ranks, which errs a little on the large side.
    weights : (n,) array, optional
        For the copula as in `fit`. A margin is fitted to n quantiles of the weighted column.
    **options
        As in `fit`.

    Returns
    -------
    Joint
        The fitted distribution, whose `fit` is the copula's `Fit`.

    Warns
    -----
    CopulaWarning
        For a fitted margin that is plainly unlike its column, and as `fit` does.

    See Also
    --------
    fit : Fit the copula alone.
    risk : Simulate VaR and ES from the result.

    Examples
    --------
    >>> data = np.log(fc.Clayton(2.0).sample(10_000, rng=1))
    >>> round(fc.fit_joint(fc.Clayton, data).copula.theta)
    2
    """
    check_family(family)
    check_flag(ranks, "ranks")
    data, weights = together(data, weights)
    table, weights = without_empty_rows(read_table(data, "data"), weights)
    kinds = _by_column(from_series(margins), table)
    for key in options.keys() & {"reflect", "given"}:  # as the Joint will read them
        options[key] = as_named_variables(
            options[key], table.shape[1], table.names, names_first=True
        )
    columns = [_resampled(column, weights) for column in table.columns]
    fitted = [_fit_margin(kind, column) for kind, column in zip(kinds, columns, strict=True)]
    uniforms, notes = (None, []) if ranks else _through_margins(fitted, table, weights)
    notes = [*_disagreements(kinds, fitted, columns), *notes]
    for message in notes:
        warn(message)
    result = fit(family, uniforms or table, ranks=uniforms is None, weights=weights, **options)
    source, is_fitted = uncertainty_of(result), any(map(operator.is_not, kinds, fitted))
    source = replace(source, data=replace(source.data, has_fitted_margins=is_fitted))
    joint = Joint(result.copula, fitted, names=table.names)
    attach_fit(joint, replace(result, warnings=(*result.warnings, *notes), _source=source))
    return joint


def _resampled(column: Column, weights: Floats | None) -> Column:
    """Replace a weighted column by as many evenly spaced quantiles, which any margin can take."""
    if weights is None:
        return column
    values = column.complete()
    order = np.argsort(values)
    places = np.searchsorted(weights[order].cumsum(), np.arange(len(values)) + 0.5)
    return Column(column.label, values[order[places]])


def _by_column(margins: Any, table: Table) -> list[Any]:
    dim = table.shape[1]
    if isinstance(margins, Mapping):
        columns = as_named_variables(margins, dim, table.names, names_first=True)
        named = dict(zip(columns, margins.values(), strict=True))
        return [named.get(j, "empirical") for j in range(dim)]
    if not isinstance(margins, list | tuple):
        return [margins] * dim
    if len(margins) != dim:
        raise ValueError(f"the data have {dim} columns, but there are {len(margins)} margins")
    return list(margins)


def _fit_margin(kind: Any, column: Column) -> Any:
    if isinstance(kind, str):
        check_choice(kind, "a margin's name", ["empirical", "semiparametric", *_NAMED])
        if kind == "empirical":
            return EmpiricalMargin(column)
        if kind == "semiparametric":
            return with_pareto_tails(column)
    from scipy import stats

    x = column.complete().astype(float)
    if kind == "lognormal" and x.min(initial=1) <= 0:
        raise ValueError(f"{column.label} holds {x.min():g}, but a lognormal margin is positive")
    if isinstance(kind, str):
        return fit_by_likelihood(getattr(stats, _NAMED[kind]), x, column.label, may_shift=False)
    if isinstance(kind, stats.rv_continuous):
        return fit_by_likelihood(kind, x, column.label)
    if isinstance(kind, stats.rv_discrete) and kind.shapes:
        raise TypeError(f"the discrete margin of {column.label} must come with its parameters set")
    if kind is getattr(stats, "Normal", None):
        return fit_by_likelihood(stats.norm, x, column.label)
    is_maker = kind is EmpiricalMargin or (callable(kind) and not hasattr(kind, "cdf"))
    try:
        return kind(x) if is_maker else kind
    except Exception as error:
        error.add_note(f"while making the margin of {column.label}")
        raise


def _disagreements(kinds: list[Any], fitted: list[Any], columns: list[Column]) -> Iterator[str]:
    """Yield a warning for each margin that was fitted to its column, but is unlike it."""
    for kind, distribution, column in zip(kinds, fitted, columns, strict=True):
        if isinstance(distribution, EmpiricalMargin):
            if isinstance(kind, str) and kind == "semiparametric" and not any(distribution.tails):
                yield (
                    f"{column.label} has too few different values for Pareto tails, or is bounded; "
                    "its margin is empirical, and stays within the data"
                )
        elif distribution is not kind:
            margin = as_margin(distribution, f"the margin of {column.label}")
            if found := disagreement(margin, column.complete().astype(float)):
                yield (
                    f"the fitted margin of {column.label}, {describe_distribution(distribution)}, "
                    f"does not match the data: {found}; use another family or 'semiparametric'"
                )


def _through_margins(
    fitted: list[Any], table: Table, weights: Any
) -> tuple[Table | None, list[str]]:
    """The data as uniforms, or None if every column would be its ranks."""
    n, columns, notes = table.shape[0], dict[int, Floats](), []
    for j, (distribution, column) in enumerate(zip(fitted, table.columns, strict=True)):
        if isinstance(distribution, EmpiricalMargin):
            continue
        margin, x = as_margin(distribution, f"the margin of {column.label}"), column.complete()
        if margin._mass(x.astype(float)).any():
            continue
        u = margin._tails(x.astype(float))[0]
        if count := np.count_nonzero(at_end := _is_at_an_end(margin, x, u)):
            notes.append(
                f"the margin of {column.label} puts {count:,} value(s) at probability 0 or 1; "
                "they were moved inside to fit the copula, and another margin may suit better"
            )
            inner = u[~at_end]
            low, high = inner.min(initial=1 / n) / 2, (1 + inner.max(initial=1 - 1 / n)) / 2
            u = u.clip(max(low, 1e-300), min(high, 1 - 2**-53))
        columns[j] = u
    if not columns:
        return None, notes
    uniforms = [
        Column(c.label, columns[j] if j in columns else pseudo_obs(c.complete(), weights=weights))
        for j, c in enumerate(table.columns)
    ]
    return Table(uniforms, table.names), notes


def _is_at_an_end(margin: Margin, x: Any, u: Floats) -> Any:
    """Return which values have probability 0 or 1, or would have but for a search's last digits."""
    is_end = (u <= 0) | (u >= 1)
    for end, tails in (x.min(), u), (x.max(), 1 - u):
        rows = x == end
        if tails[rows][0] < 1e-4 / len(x) and not rows.all():
            beyond = end + (float(end) - x[~rows][np.abs(x[~rows] - float(end)).argmin()]) / 1000
            is_end |= rows & (min(margin._tails(np.array([beyond])))[0] <= 0)
    return is_end
