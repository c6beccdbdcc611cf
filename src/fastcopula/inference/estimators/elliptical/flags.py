"""What the reader must be told about a Gaussian or t fit."""

import math

import numpy as np

from fastcopula.copulas.elliptical.correlation import Correlation
from fastcopula.inference.core.estimator import Diagnostics
from fastcopula.inference.core.intervals import IntervalObservations
from fastcopula.inference.core.observations import Observations
from fastcopula.inference.core.screening import unresolved
from fastcopula.inference.estimators.elliptical.df_profile import LOWEST_DF
from fastcopula.inference.estimators.elliptical.shrinkage import Shrunk

LOOK_GAUSSIAN = "the data look Gaussian"
SHRUNK = "its eigenvalues were shrunk"
BIASED_DF = 10  # rows a column, below which the full likelihood misjudges df

# Twice the gain in log-likelihood that rejects the Gaussian at 1%, a boundary case of the t.
_SIGNIFICANT_GAIN = 5.41
_PRACTICALLY_GAUSSIAN_DF = 200
_LARGEST_INVERSE = 1000  # variables


def rows_a_column(data: Observations) -> float:
    """Return the ratio that decides how far a free matrix overfits. Four columns do little harm."""
    return data.pair_n / (data.dim - 4) if data.dim > 4 else math.inf


def flag_df(diagnostics: Diagnostics, df: float, gain: float) -> None:
    """Note a df at a bound, or one whose `gain` in log-likelihood over the Gaussian is small."""
    if df == math.inf:
        diagnostics.flag_bound("df", df, LOOK_GAUSSIAN)
    elif df == LOWEST_DF:
        diagnostics.flag_bound("df", df, "look for ties or near-copies among the columns")
    elif 2 * gain < _SIGNIFICANT_GAIN or df > _PRACTICALLY_GAUSSIAN_DF:
        diagnostics.warnings.append(
            f"{LOOK_GAUSSIAN}: df {df:.4g} gains only {gain:.2f} in log-likelihood "
            "over the Gaussian copula"
        )


def flag_resolution(diagnostics: Diagnostics, correlation: Correlation, df: float, n: int) -> None:
    if correlation.dim > _LARGEST_INVERSE:
        return
    if unresolved(np.linalg.inv(correlation.corr).diagonal().mean(), df, n):
        closest = np.abs(correlation.corr - np.eye(correlation.dim)).max()
        diagnostics.warnings.append(
            f"the ranks of {n:,} rows cannot resolve correlations as fine as {closest:.6g}, so df "
            f"{df:.3g} is too low and the data may be Gaussian; fit differences or principal "
            "components of the columns, or use fit_joint with parametric margins"
        )


def flag_overfit(diagnostics: Diagnostics, data: Observations, has_free_df: bool) -> None:
    """Warn of a free matrix, not shrunk, that was fitted to too few rows."""
    harms = []
    if has_free_df and rows_a_column(data) < BIASED_DF:
        harms.append("df is biased, as a rule upward, which understates tail risk")
    if rows_a_column(data) < 4:
        harms.append("the matrix understates the risk of an optimised portfolio")
    if not harms:
        return
    message = f"{data.pair_n:,.0f} rows for {data.dim:,} columns, {', and '.join(harms)}"
    if diagnostics.repaired:  # whose warning names the cure
        place = next(k for k, text in enumerate(diagnostics.warnings) if "repair raised" in text)
        diagnostics.warnings[place] += f". With {message}"
    else:
        diagnostics.warnings.append(f"with {message}; use method='shrinkage'")


def flag_few_shared(diagnostics: Diagnostics, data: IntervalObservations) -> None:
    """Report the pairs whose correlations had to be filled in."""
    if len(pairs := np.argwhere(np.triu(~data.is_estimable, 1))):
        a, b = (data.ranking.labels[j] for j in pairs[0])
        diagnostics.warnings.append(
            f"{len(pairs):,} pair(s) of columns share too few rows on which both vary, such as {a} "
            f"and {b} with {data.shared[*pairs[0]]:,.0f}; their correlations are filled in from a "
            "factor model of the others, or with 0 where no other columns link the two"
        )


def flag_shrinkage(diagnostics: Diagnostics, result: Shrunk, data: Observations) -> None:
    """Report the shrinkage as a repair, if the pairwise estimates needed one."""
    if result.was_definite:
        return
    diagnostics.repaired = True
    diagnostics.warnings.append(
        f"with {data.pair_n:,.0f} rows for {data.dim:,} columns, the matrix of pairwise "
        f"correlations is not positive definite; {SHRUNK} to the variances of "
        f"held-out rows, which moved a correlation by at most {result.largest_move:.2g}. For a "
        "smaller model use factors="
    )
