"""`Joint.predict` and `Joint.impute`: from rows in the variables' own units to cells, and back."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._numerics.student_t import normal_scores, signed_normal_cdf
from fastcopula._runtime.arrays import as_floats, check_all
from fastcopula._runtime.by_name import Names
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import run
from fastcopula._runtime.warning import warn
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.rowwise import imputation, prediction
from fastcopula.margins.base import Margin
from fastcopula.margins.collection import Margins
from fastcopula.margins.steps import steps_of_margin

_THIN = 0.1  # the width in normal scores below which an interval is taken at its middle
_DOUBTFUL = 0.05  # the error of a prediction, over the conditional standard deviation
_EVEN_KNOTS = np.r_[-38.5, np.arange(-512, 513) / 64, 38.5]  # of normal scores


def _label(names: Names, j: int) -> str:
    return f"variable {names[j] if names else j!r}"


def cells_of_rows(margins: Margins, names: Names, x: Floats) -> tuple[Floats, Floats]:
    """Return the lower and upper ends of each value's cell. Those of a NaN are 0 and 1."""
    lower, upper = np.full(x.shape, ZERO), np.full(x.shape, ONE)

    def fill(j: int) -> None:
        if not len(rows := np.flatnonzero(~np.isnan(x[:, j]))):
            return
        low, high = margins[j]._cells(x[rows, j])
        if (is_impossible := np.isnan(low)).any():
            row = rows[is_impossible.argmax()]
            raise ValueError(
                f"in row {row}, {_label(names, j)} is {x[row, j]}, which its margin does not reach"
            )
        if len(wide := np.flatnonzero(low != high)):
            thin = wide[normal_scores(high[wide]) - normal_scores(low[wide]) < _THIN]
            low[thin] = high[thin] = signed.between(low[thin], high[thin], np.full(len(thin), 0.5))
        lower[rows, j], upper[rows, j] = low, high

    run(fill, range(x.shape[1]), work=4 * x.size)
    return lower, upper


def impute_rows(copula: Copula, margins: Margins, names: Names, x: Floats, key: int) -> Floats:
    u, draws = imputation.impute(copula._simplified, *cells_of_rows(margins, names, x), key)
    _check_possible(draws == 0)
    if len(poor := np.flatnonzero(draws < imputation.ENOUGH)):
        warn(
            f"{len(poor):,} row(s), such as row {poor[0]}, are imputed only roughly: each is one "
            f"of as few as {draws.min():.1f} effective draws, since its known values are unlikely "
            "together or leave many variables unknown"
        )
    is_missing = np.isnan(x)
    u[~is_missing] = 0.5
    margins.quantiles.transform(u)
    return np.where(is_missing, u, x)


def predict_rows(
    copula: Copula, margins: Margins, names: Names, x: Floats, target: int, quantiles: Any
) -> Floats:
    """Return a mean for each row, or its quantiles in the shape of the levels."""
    margin, cells = margins[target], cells_of_rows(margins, names, x)
    if quantiles is None:
        if any(margin._tail_shape(is_upper) >= 1 for is_upper in (False, True)):
            warn(
                f"{_label(names, target)} has no finite mean, so its conditional means may have "
                "none either; use quantiles=0.5"
            )
        found, errors = prediction.predict(copula._simplified, *cells, target, _own_units(margin))
        values = found[:, 0]
    else:
        levels = as_floats(quantiles, "quantiles")
        check_all(
            (levels > 0) & (levels < 1), levels, "quantiles", "it must lie strictly in (0, 1)"
        )
        if levels.ndim > 1 or not levels.size:
            raise ValueError(
                f"quantiles must be a level or a list of them, not of shape {levels.shape}"
            )
        found, errors = prediction.predict(copula._simplified, *cells, target, levels.ravel())
        margin._transform(found.reshape(-1))
        values = found.reshape(len(x), *levels.shape)
    _check_possible(np.isnan(errors))
    if len(poor := np.flatnonzero(errors > _DOUBTFUL)):
        warn(
            f"the predictions of {len(poor):,} row(s), such as row {poor[0]}, may be off by up to "
            f"{errors.max():.2g} of their conditional standard deviation, since their integrals "
            "did not converge"
        )
    return values


def _check_possible(is_impossible: Any) -> None:
    if is_impossible.any():
        raise ValueError(
            f"the known values of row {is_impossible.argmax()} cannot occur together in this model"
        )


def _own_units(margin: Margin) -> Callable[[Floats], Floats]:
    """Return the margin's quantiles of normal scores. A discrete one's are averaged around each."""

    def quantiles(scores: Floats) -> Floats:
        x = signed_normal_cdf(scores)
        margin._transform(x.reshape(-1))
        return x

    lower, upper = steps_of_margin(margin)
    if signed.distance(lower, upper).sum() < 0.5:
        return quantiles
    # The quantile function's integral from the score 0 is a broken line. Even knots take the place
    # of steps that are too small to be found.
    knots = np.unique(np.r_[normal_scores(lower), normal_scores(upper), _EVEN_KNOTS])
    areas = quantiles((knots[None, 1:] + knots[:-1]) / 2)[0] * np.diff(knots)
    below, above = np.split(areas, [np.searchsorted(knots, 0)])
    totals = np.r_[-below[::-1].cumsum()[::-1], 0, above.cumsum()]

    def means(scores: Floats) -> Floats:
        borders = np.column_stack(
            [scores[:, 0], (scores[:, 1:] + scores[:, :-1]) / 2, scores[:, -1]]
        )
        lengths = np.diff(borders)
        averages = np.diff(np.interp(borders, knots, totals)) / np.maximum(lengths, 1e-7)
        return (
            np.where(lengths > 1e-7, averages, quantiles(scores))
            if lengths.min() <= 1e-7
            else averages
        )

    return means
