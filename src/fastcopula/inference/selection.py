"""`select`: which family fits best."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any, overload

import numpy as np

from fastcopula._runtime.checks import check_choice
from fastcopula._runtime.progress import progress
from fastcopula._runtime.text import format_table
from fastcopula._runtime.threads import get_threads, run
from fastcopula._runtime.warning import warn
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.constructions.reflection import unreflected
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.elliptical.gaussian_t import NormalMixture
from fastcopula.copulas.families import FAMILIES, Selected
from fastcopula.copulas.vine.copula import Vine
from fastcopula.copulas.vine.stepped import steps_of, with_steps
from fastcopula.empirical.tails import TailDependence, mean_tail_dependence
from fastcopula.inference import summary
from fastcopula.inference.core.intervals import IntervalObservations
from fastcopula.inference.core.observations import Observations, mean_over_pairs
from fastcopula.inference.core.reading import observe
from fastcopula.inference.core.registry import as_families, check_family, estimator_for
from fastcopula.inference.core.screening import near_copies, screen
from fastcopula.inference.core.treatment import Task, task_for
from fastcopula.inference.estimators.elliptical.flags import LOOK_GAUSSIAN, SHRUNK
from fastcopula.inference.estimators.parametric import FEWEST_ON_A_RIDGE
from fastcopula.inference.fitting import fit_quietly
from fastcopula.inference.result import Fit

_PAIRS_AVERAGED = 200
_DECISIVE = 10.0  # a lead in log-likelihood


class Selection(Sequence[Fit[Copula]]):
    """A sequence of fits, best first, as `select` gives it. It prints as a table.

    Each parameter but `fits` is an attribute too.

    Parameters
    ----------
    fits : sequence of Fit
        The fits, in any order.
    criterion : {"aic", "bic"}
        What they are ranked by.
    failures : dict
        By name, the reason why a family could not be fitted.
    tail_level : float
        The share of the rows in each tail, for `tail_dependence`.
    tail_dependence : TailDependence
        That of the data, as the mean over pairs. NaN if ties leave a tail empty, or if
        values are censored or missing.
    """

    def __init__(
        self,
        fits: Iterable[Fit[Copula]],
        criterion: str,
        failures: Mapping[str, str],
        tail_level: float,
        tail_dependence: TailDependence,
    ) -> None:
        self.criterion, self.failures = criterion, dict(failures)
        self.tail_level, self.tail_dependence = tail_level, tail_dependence
        self._fits = tuple(sorted(fits, key=lambda fit: getattr(fit, criterion)))

    @overload
    def __getitem__(self, index: int) -> Fit[Copula]: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Fit[Copula]]: ...
    def __getitem__(self, index: int | slice) -> Fit[Copula] | Sequence[Fit[Copula]]:
        return self._fits[index]

    def __len__(self) -> int:
        return len(self._fits)

    def __repr__(self) -> str:
        tails = (f"{x:.3f}" for x in self.tail_dependence)
        rows = [
            ["family", "method", "loglik", self.criterion.upper(), "lower", "upper", "parameters"],
            ["the data", "", "", "", *tails, f"tails at level {self.tail_level:g}"],
        ]
        notes: dict[str, int] = {}
        for fit in self:
            marks = [f" [{notes.setdefault(text, len(notes) + 1)}]" for text in fit.warnings]
            figures = [f"{x:,.1f}" for x in (fit.loglik, getattr(fit, self.criterion))]
            figures += [f"{x:.3f}" for x in _mean_tails(fit.copula)]
            parameters = summary.in_brief(fit.copula) + "".join(marks)
            rows.append([summary.title(fit.copula), fit.method, *figures, parameters])
        lines = [format_table(rows, left=(0, 1, 6))]
        lines += [f"{name} was not fitted: {reason}" for name, reason in self.failures.items()]
        if any(fit.method == "itau" for fit in self):
            lines.append("itau: parameters come from Kendall's tau, not from the likelihood")
        if any(fit.method == "shrinkage" for fit in self):
            lines.append("shrinkage: the criterion counts the matrix's effective parameters")
        lines += [f"Note: {note}" for note in dict.fromkeys(n for fit in self for n in fit.notes)]
        return "\n".join([*lines, *(f"[{number}] {text}" for text, number in notes.items())])


def _mean_tails(copula: Copula) -> Any:
    pairs = np.transpose(np.triu_indices(copula.dim, 1))
    chosen = pairs[:: math.ceil(len(pairs) / _PAIRS_AVERAGED)].tolist()
    try:
        return np.mean([copula.tail_dependence(i, j) for i, j in chosen], axis=0)
    except ValueError:  # the model has no formula for some pair
        return math.nan, math.nan


def select(
    data: Any,
    *,
    families: Iterable[type[Copula]] | None = None,
    criterion: str = "aic",
    ranks: bool = True,
    weights: Any = None,
    reflections: bool = True,
    ties: str = "auto",
    nan_policy: str = "raise",
    censored: Any = None,
) -> Selection:
    """Fit several families and rank them, best first.

    Every family's likelihood is maximised, except that Gaussian and t fits of more than two
    columns take their correlations from Kendall's tau. With few rows for the columns that matrix is
    shrunk, and counts by its effective number of parameters; BIC may take one factor instead. Where
    it needs a repair despite many rows, they maximise the likelihood too.

    If intervals or gaps leave one family with a pairwise likelihood, all are fitted and ranked by
    that. Beside a vine, which has none, all are ranked by the full likelihood, through integration.

    Parameters
    ----------
    data : (n, d) array, nested list or frame
        One observation in each row, on any scale.
    families : classes, optional
        By default Independence, Gaussian, StudentT, Clayton, Gumbel, Frank, Joe, AMH and BB1; for a
        pair also BB6, BB7, BB8, Galambos, HuslerReiss and, without heavy ties and with n tau of 30
        or more, Tawn. By default no fit rules out part of the cube, as Clayton does with a
        negative theta.
    criterion : {"aic", "bic"}
        The information criterion to rank by.
    ranks : bool
        False says that the data are already uniform, and must not be ranked.
    weights : (n,) array, optional
        Relative weights of the rows. Those of weight zero are left out.
    reflections : bool
        Also try the survival copulas. For a pair that may be negatively dependent, try the
        rotations by 90 and 270 degrees.
    ties : {"auto", "interval", "average"}
        As in `fit`.
    nan_policy : {"raise", "omit"}
        As in `fit`.
    censored : dict or frame, optional
        As in `fit`.

    Returns
    -------
    Selection
        The fits, best first.

    Warns
    -----
    CopulaWarning
        For the best fit only, and not of shrinkage. The table shows the warnings of all.

    See Also
    --------
    fit : Fit one family.
    gof : Test whether the best one is good enough.

    Examples
    --------
    >>> data = fc.Clayton(2.0).survival().sample(5000, rng=1)
    >>> fc.select(data, criterion="bic")[0].copula
    Clayton(theta=...).survival()
    """
    check_choice(criterion, "criterion", ["aic", "bic"])
    chosen = None if families is None else as_families(families)
    for family in chosen or ():
        check_family(family)
    observations = observe(
        data, ranks=ranks, weights=weights, ties=ties, nan_policy=nan_policy, censored=censored
    )
    if chosen is None:
        chosen = _default_families(observations)
    fits, failures, notes = [], {}, screen(observations)
    observations = _with_common_likelihood(observations, chosen)
    reflected = cache(lambda data, variables: data.reflected(variables))
    fit_one = partial(fit_quietly, screened=notes, reflected=reflected)
    with progress(len(chosen), "families") as advance:

        def attempt(family: type[Copula]) -> list[Fit[Copula]] | str:
            try:
                return _fits_of(family, observations, reflections, fit_one, families is None)
            except ValueError as error:
                return str(error)
            finally:
                advance(1)

        # The later families are the slower, so they start first.
        work = math.inf if _suits_a_family_a_thread(observations, len(chosen)) else 0
        outcomes = run(attempt, chosen[::-1], work=work)[::-1]
    for family, outcome in zip(chosen, outcomes, strict=True):
        if isinstance(outcome, str):
            failures[family.__name__] = outcome
        else:
            fits += outcome
    if not isinstance(observations, IntervalObservations):
        fits = [
            _wide_fit(fit, observations, criterion, notes) if fit.method == "shrinkage" else fit
            for fit in fits
        ]
    elif Vine in chosen and len(chosen) > 1:
        fits = [_with_full_likelihood(fit, observations) for fit in fits]
    if families is None:
        fits = [fit for fit in fits if not _may_be_a_ridge(fit)]
    if not fits:
        raise ValueError(f"no family could be fitted: {'; '.join(failures.values())}")
    selection = Selection(fits, criterion, failures, *_empirical_tails(observations))
    for message in *selection[0].warnings, *_doubts_on_support(selection):
        if SHRUNK not in message:  # that is how wide models are compared, and the table says so
            warn(message)
    return selection


def _suits_a_family_a_thread(data: Observations, families: int) -> bool:
    """With fewer rows a fit is mostly Python, and with more it uses the threads well by itself."""
    return data.dim == 2 and 1 << 15 < data.n < 1 << 18 and families > 2 * get_threads()


def _default_families(data: Observations) -> tuple[type[Copula], ...]:
    wanted = {Selected.ALWAYS}
    if data.dim == 2:
        wanted.add(Selected.FOR_PAIRS)
        if data.largest_tie[1] <= 0.02 * data.n + 1:
            wanted.add(Selected.FOR_PAIRS_WITHOUT_TIES)
    return tuple(family.cls for family in FAMILIES if family.selected in wanted)


def _with_common_likelihood(data: Observations, families: Sequence[type[Copula]]) -> Observations:
    """Return the data with the pairwise likelihood, if any of the families needs that."""
    if not isinstance(data, IntervalObservations) or data.dim == 2 or Vine in families:
        return data
    for family in families:
        with suppress(ValueError):  # its fit will report that
            if estimator_for(family, data.dim, "auto", has_cells=True).needs_pairs(data):
                return data.scored(True)
    return data


def _with_full_likelihood(fit: Fit[Copula], data: IntervalObservations) -> Fit[Copula]:
    if fit.likelihood == "full":
        return fit
    copula = with_steps(fit.copula.with_names(None), lambda j: steps_of(data.cells, j))
    notes = [note for note in fit.notes if "pairwise" not in note]
    notes.append("the estimates are pairwise, and the log-likelihood is integrated numerically")
    loglik = data.exact.integrated(copula)
    return replace(fit, loglik=loglik, likelihood="full", effective_params=None, notes=tuple(notes))


def _may_be_a_ridge(fit: Fit[Copula]) -> bool:
    """Return whether the family has a ridge, and the fit's dependence rests on too few rows."""
    kind = type(unreflected(fit.copula)[0])
    has_ridge = any(
        f.cls is kind and f.selected is Selected.FOR_PAIRS_WITHOUT_TIES for f in FAMILIES
    )
    return has_ridge and fit.effective_n * abs(fit.copula.kendall_tau()) < FEWEST_ON_A_RIDGE


def _doubts_on_support(selection: Selection) -> list[str]:
    """Warn of a winner that rules out part of the cube, unless it wins by far.

    Where a short sample leaves a corner empty by chance, its likelihood gains from doing so.
    """
    best = selection[0]
    rivals = [fit.loglik for fit in selection if fit.copula._simplified._has_full_support]
    if (
        best.copula._simplified._has_full_support
        or best.loglik > max(rivals, default=-math.inf) + _DECISIVE
    ):
        return []
    return [
        f"the best fit, {best.copula}, gives probability 0 to a corner that the data may have "
        "missed by chance; prefer the next, or leave families= at its default"
    ]


def _fits_of(
    family: type[Copula],
    data: Observations,
    reflections: bool,
    fit_one: Callable[[Task, tuple[int, ...]], Fit[Copula]],
    full_support: bool,
) -> list[Fit[Copula]]:
    method = "mpl" if data.dim == 2 else "auto"
    estimator, data, _ = task_for(family, data, method, by_pairs=data.is_pairwise)
    estimator = estimator.with_full_support() if full_support else estimator
    flips: list[tuple[int, ...]] = [()]
    if reflections and data.dim == 2:
        flips = estimator.rotations(mean_over_pairs(data.tau), data.effective_n)
    elif reflections and not issubclass(family, NormalMixture | Independence | Vine):
        flips.append(tuple(range(data.dim)))
    fits = [fit_one(Task(estimator, data), flip) for flip in flips]
    if estimator.method == "shrinkage":
        return fits
    # Its likelihood would say more about the repair than about the family. With a copy among the
    # columns there is no maximum to find instead.
    if fits[0].repaired and not (near_copies(data) or isinstance(data, IntervalObservations)):
        method, options = ("mpl", {}) if data.n > data.dim else ("auto", {"factors": 1})
        estimator = estimator_for(family, data.dim, method, None, options)
        fits = [fit_one(Task(estimator, data), ())]
    if any(math.isnan(found.loglik) for found in fits):
        raise ValueError(f"it has no usable density for {data.dim} variables, so no likelihood")
    return fits


def _wide_fit(
    shrunk: Fit[Copula], data: Observations, criterion: str, notes: list[str]
) -> Fit[Copula]:
    """Return the fit that stands for the Gaussian or the t, given the one with a shrunk matrix.

    With many columns, any finite df gains far more likelihood from the fitted matrix and from the
    ranks than one parameter is charged. So df is infinite unless the data reject the Gaussian.
    BIC charges a full matrix so much that the family could lose to a wrong one with few parameters,
    so it gets the choice of one factor.
    """
    family, fits = type(shrunk.copula), [shrunk]
    doubts = [message for message in shrunk.warnings if LOOK_GAUSSIAN in message]
    fixed = {"df": math.inf} if doubts else None
    if doubts:
        notes = [*doubts, "df is infinite for the ranking; fc.fit gives its estimate", *notes]
        fits = [fit_quietly(task_for(family, data, "shrinkage", fixed), (), notes)]
    if criterion == "bic":
        fits.append(fit_quietly(task_for(family, data, "auto", fixed, {"factors": 1}), (), notes))
    best = min(fits, key=lambda fit: getattr(fit, criterion))
    return replace(best, n_params=best.n_params + bool(doubts))


def _empirical_tails(data: Observations) -> tuple[float, TailDependence]:
    """A level that suits the number of rows, and the coefficients there."""
    level = min(0.05, float(f"{data.n**-0.5:.1g}"))
    if isinstance(data, IntervalObservations) and (data.recording.flags or data.ranking.has_gaps):
        return level, TailDependence(math.nan, math.nan)
    try:
        return level, mean_tail_dependence(data.ranking, level)
    except ValueError:
        return level, TailDependence(math.nan, math.nan)
