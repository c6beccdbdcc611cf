"""`fit_joint`: margins and a copula, in two stages or in one."""

from dataclasses import replace
from typing import Any

import numpy as np

from fastcopula._runtime.checks import Floats, as_integer, check_choice, check_flag
from fastcopula._runtime.variables import as_named_variables
from fastcopula._runtime.warning import warn
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.rectangles import widths
from fastcopula.copulas.intervals.pair import Ends
from fastcopula.empirical.ranking import Ranking
from fastcopula.inference.core.observations import Observations
from fastcopula.inference.core.reading import Records, observe_records, ranked, read_records
from fastcopula.inference.core.recording import TIES
from fastcopula.inference.core.registry import check_family
from fastcopula.inference.core.treatment import task_for
from fastcopula.inference.core.uncertainty import Uncertainty
from fastcopula.inference.fitting import fit_quietly
from fastcopula.inference.result import Fit, uncertainty_of
from fastcopula.margins.base import Margin
from fastcopula.margins.empirical import EmpiricalMargin
from fastcopula.portfolio.joint import Joint, attach_fit
from fastcopula.portfolio.margin_fits import FittedMargin, doubts_on, fit_margins
from fastcopula.portfolio.one_stage import OneStage, maximise_jointly


def fit_joint(
    family: type[Copula],
    data: Any,
    *,
    margins: Any = "empirical",
    ranks: bool = False,
    weights: Any = None,
    ties: str = "auto",
    nan_policy: str = "raise",
    censored: Any = None,
    stages: int = 2,
    **options: Any,
) -> Joint:
    """Fit each column's margin and the copula: one after the other, or in one likelihood.

    Parameters
    ----------
    family : class
        Such as ``fc.StudentT`` or ``fc.Clayton``.
    data : (n, d) array, nested list or frame
        One observation in each row, in the variables' own units. Booleans count as 0 and 1, and
        ordered categories as 0, 1, ... in their order.
    margins : one of these, a list of them, or a dict for the columns that are not "empirical"
        "empirical"; "semiparametric", which adds generalised Pareto tails that reach beyond the
        data; "normal", "lognormal", "t" or a SciPy family such as ``stats.gamma`` or
        ``stats.nbinom``, to fit by likelihood; a distribution to take as it is; or a function from
        a column to a distribution. A family on the positive half-line starts at zero if the data
        are positive, unless another start fits them far better. It gets a mass at zero if many
        values are 0, and `ZeroInflated.of` gives any family one. One continuous margin for all
        columns leaves booleans and categories empirical.
    ranks : bool
        Whether to fit the copula to the ranks in every column. Otherwise a parametric
        margin gives its cdf instead. The standard errors then allow for fitted margins as they
        would for ranks, which errs a little on the large side.
    weights : (n,) array, optional
        For the copula as in `fit`. A margin is fitted to n quantiles of the weighted column.
    ties : {"auto", "interval", "average"}
        As in `fit`. A discrete margin gives the intervals of its values.
    nan_policy : {"raise", "omit"}
        As in `fit`. Each margin is fitted to the values that its column has.
    censored : dict or frame, optional
        As in `fit`. A parametric margin gets the censored likelihood, and an empirical one is the
        Kaplan-Meier estimate.
    stages : {2, 1}
        2 fits the margins first: inference functions for margins. 1 goes on to the maximum of the
        joint likelihood, and gives the margins' errors in ``fit.margin_stderr``.
    **options
        As in `fit`.

    Returns
    -------
    Joint
        The fitted distribution, whose `fit` is the copula's `Fit`.

    Warns
    -----
    CopulaWarning
        For a fitted margin that is plainly unlike its column or stops at a censored value, and as
        `fit` does.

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
    check_choice(ties, "ties", TIES)
    if as_integer(stages, "stages", low=1) > 2:
        raise ValueError(f"stages must be 1 or 2, not {stages}")
    is_joint = stages == 1
    records = read_records(data, weights, nan_policy, censored)
    table, ranking = records.table, ranked(records)
    for key in options.keys() & {"reflect", "given"}:  # as the Joint will read them
        options[key] = as_named_variables(
            options[key], table.shape[1], table.names, names_first=True
        )
    method, fixed = options.pop("method", "auto"), options.pop("fixed", None)
    reflect, fitted = options.pop("reflect", ()), fit_margins(margins, records)
    if is_joint:
        _check_one_stage(fitted, ranks, method)
    observations, moved = _observed(records, ranking, ties, fitted, ranks)
    task = task_for(family, observations, method, fixed, options, ties=ties)
    if is_joint and not task.estimator.has_likelihood:
        raise ValueError(f"{task.estimator.name} has no density, so no likelihood; use stages=2")
    result = fit_quietly(task, reflect)
    if is_joint:
        peak = maximise_jointly(uncertainty_of(result), fitted)
        result, fitted, moved = _in_one_stage(result, peak), peak.margins, []
    doubts = [*(doubt for each in fitted for doubt in doubts_on(each)), *moved]
    for message in *doubts, *result.warnings:
        warn(message)
    joint = Joint(result.copula, [each.distribution for each in fitted], names=table.names)
    attach_fit(joint, replace(result, warnings=(*result.warnings, *doubts)))
    return joint


def _check_one_stage(fitted: list[FittedMargin], ranks: bool, method: str) -> None:
    if ranks or method not in ("auto", "mpl"):
        conflict = "ranks=True" if ranks else f"method={method!r}"
        raise ValueError(f"stages=1 maximises one likelihood, so it cannot take {conflict}")
    for each in fitted:
        is_given = each.distribution is each.kind and not isinstance(each.kind, EmpiricalMargin)
        if not (each.member or is_given):
            raise ValueError(
                f"stages=1 needs a SciPy family or a given distribution as the margin of "
                f"{each.label}, such as stats.gamma or stats.bernoulli; or use stages=2"
            )


def _in_one_stage(first: Fit[Copula], peak: OneStage) -> Fit[Copula]:
    """Return the fit at the joint likelihood's peak, in place of the two-stage one."""
    source = uncertainty_of(first)
    estimate = replace(source.estimate, copula=peak.copula)
    extra = () if peak.converged else ("the joint fit of margins and copula did not converge",)
    charged = first.effective_params and first.effective_params + peak.n_margin_params
    return replace(
        first,
        copula=peak.copula.reflect(source.data.flipped).with_names(first.copula.names),
        method="mpl",
        loglik=peak.loglik,
        n_params=first.n_params + peak.n_margin_params,
        effective_params=charged,
        converged=peak.converged,
        warnings=(*first.warnings, *extra),
        notes=tuple(note for note in first.notes if note not in estimate.diagnostics.notes),
        margin_stderr=peak.margin_stderr,
        _source=Uncertainty(source.estimator, estimate, source.data).with_errors(peak.stderr),
    )


def _observed(
    records: Records, ranking: Ranking, ties: str, fitted: list[FittedMargin], ranks: bool
) -> tuple[Observations, list[str]]:
    """Return the data for the copula, and a warning for each margin that cannot place a value."""
    given, moved = dict[int, Ends](), list[str]()
    for j, each in enumerate(fitted):
        if not (ranks or isinstance(each.distribution, EmpiricalMargin)):
            cells, count = _through_margin(each)
            given |= {} if cells is None else {j: cells}
            if count:
                moved.append(
                    f"the margin of {each.label} puts {count:,} value(s) at probability 0 or 1; "
                    "they were moved inside to fit the copula, and another margin may suit better"
                )
    is_fitted = any(each.distribution is not each.kind for each in fitted)
    return observe_records(records, ranking, ties, given, is_fitted=is_fitted), moved


def _through_margin(fitted: FittedMargin) -> tuple[Ends | None, int]:
    """Return a column's cells, or None if it is to be ranked, and how many had to be moved."""
    margin, x, n = fitted.margin(), fitted.data.x, len(fitted.data.x)
    has_mass, has_cdf = margin._mass(x) > 0, hasattr(fitted.distribution, "cdf")
    if has_mass.any() and not (has_cdf and (margin._logpdf(x[~has_mass]) > -np.inf).all()):
        return None, 0
    u, count = margin._tails(x)[0], 0
    if not has_mass.all():
        at_end = _is_at_an_end(margin, x, u) & ~has_mass
        if count := int(np.count_nonzero(at_end)):
            inner = u[~at_end & ~has_mass]
            low, high = inner.min(initial=1 / n) / 2, (1 + inner.max(initial=1 - 1 / n)) / 2
            u = u.clip(max(low, 1e-300), min(high, 1 - 2**-53))
    lower = upper = np.full(len(fitted.rows), 0.5)
    upper[fitted.rows] = u
    if has_mass.any():
        lower, rows = upper.copy(), np.flatnonzero(fitted.rows)[has_mass]
        lower[rows], upper[rows] = margin._cdf_before(x[has_mass]), margin._cdf(x[has_mass])
        if not widths(lower[rows], upper[rows]).all():
            return None, 0
    return (lower, upper), count


def _is_at_an_end(margin: Margin, x: Any, u: Floats) -> Any:
    """Return which values have probability 0 or 1, or would have but for a search's last digits."""
    is_end = (u <= 0) | (u >= 1)
    for end, tails in (x.min(), u), (x.max(), 1 - u):
        rows = x == end
        if tails[rows][0] < 1e-4 / len(x) and not rows.all():
            beyond = end + (float(end) - x[~rows][np.abs(x[~rows] - float(end)).argmin()]) / 1000
            is_end |= rows & (min(margin._tails(np.array([beyond])))[0] <= 0)
    return is_end
