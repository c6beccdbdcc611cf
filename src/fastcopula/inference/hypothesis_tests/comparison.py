"""Vuong's and Clarke's tests of which of two fits is closer to the truth."""

import math

import numpy as np
from scipy import special

from fastcopula._runtime.checks import Floats, check_choice
from fastcopula.copulas.core.copula import Copula
from fastcopula.inference.core.observations import Observations
from fastcopula.inference.hypothesis_tests.result import HypothesisTest
from fastcopula.inference.result import Fit, charged_params, uncertainty_of


def vuong_test(
    fit_a: Fit[Copula], fit_b: Fit[Copula], *, correction: str = "none"
) -> HypothesisTest:
    """Test whether two fits to the same data are equally close to the truth, by Vuong (1989).

    Neither family may be a special case of the other.

    Parameters
    ----------
    fit_a, fit_b : Fit
        Results of `fit` or `select`, with the same rows and weights.
    correction : {"none", "aic", "bic"}
        The criterion whose penalty for parameters is taken off each log-likelihood.

    Returns
    -------
    HypothesisTest
        The statistic is the mean of the rows' log-likelihood ratios over its standard error. It is
        positive where `fit_a` is the better, and the p-value is two-sided.

    See Also
    --------
    clarke_test : The same question, for the median ratio.

    Examples
    --------
    >>> data = fc.Gumbel(2.0).sample(1000, rng=1)
    >>> test = fc.vuong_test(fc.fit(fc.Gumbel, data), fc.fit(fc.Clayton, data))
    >>> test.statistic > 0, test.pvalue < 0.001
    (True, True)
    """
    ratios, data = _log_ratios(fit_a, fit_b, correction)
    mean = data.mean(ratios)
    error = math.sqrt(np.square(data.weigh(ratios - mean)).mean() / (data.n - 1))
    statistic = mean / error
    return _result("Vuong's normal", statistic, 2 * special.ndtr(-abs(statistic)))


def clarke_test(
    fit_a: Fit[Copula], fit_b: Fit[Copula], *, correction: str = "none"
) -> HypothesisTest:
    """Test whether each of two fits is the likelier for half of the rows, by Clarke (2007).

    Parameters
    ----------
    fit_a, fit_b : Fit
        Results of `fit` or `select`, with the same rows and no weights.
    correction : {"none", "aic", "bic"}
        The criterion whose penalty for parameters is taken off each log-likelihood.

    Returns
    -------
    HypothesisTest
        The statistic is the number of rows for which `fit_a` is the likelier. The p-value is the
        two-sided one of the sign test, without the rows that tie.

    See Also
    --------
    vuong_test : The same question for the mean ratio, which counts the tails in full.

    Examples
    --------
    >>> data = fc.Gumbel(2.0).sample(1000, rng=1)
    >>> test = fc.clarke_test(fc.fit(fc.Gumbel, data), fc.fit(fc.Clayton, data))
    >>> test.statistic > 500, test.pvalue < 0.001
    (True, True)
    """
    ratios, data = _log_ratios(fit_a, fit_b, correction)
    if data.weights is not None:
        raise ValueError("Clarke's test counts rows, so it takes no weights; use vuong_test")
    wins, losses = (int(np.count_nonzero(side * ratios > 0)) for side in (1, -1))
    pvalue = 2 * special.bdtr(min(wins, losses), wins + losses, 0.5)
    return _result("Clarke's binomial", wins, min(float(pvalue), 1))


def _result(method: str, statistic: float, pvalue: float) -> HypothesisTest:
    return HypothesisTest(
        hypothesis="equal closeness to the truth",
        method=method,
        statistic=float(statistic),
        pvalue=float(pvalue),
        replicates=0,
    )


def _log_ratios(
    fit_a: Fit[Copula], fit_b: Fit[Copula], correction: str
) -> tuple[Floats, Observations]:
    """Return each row's log-likelihood under the first fit less that under the second."""
    check_choice(correction, "correction", ["none", "aic", "bic"])
    for name, fit in ("fit_a", fit_a), ("fit_b", fit_b):
        if not isinstance(fit, Fit):
            raise TypeError(f"{name} must be the result of fc.fit, not {fit!r:.80}")
        if not math.isfinite(fit.loglik) or fit.margin_stderr is not None:
            reason = "includes its margins" if fit.margin_stderr else f"is {fit.loglik}"
            raise ValueError(f"the log-likelihood of {name} {reason}, so it cannot be compared")
    first, second = uncertainty_of(fit_a), uncertainty_of(fit_b)
    data = first.data
    if fault := _difference(data, second.data):
        raise ValueError(f"the two fits must be to the same data, but {fault}")
    ratios = data.terms(first.estimate.copula) - second.data.terms(second.estimate.copula)
    if np.ptp(ratios) < 1e-9:
        raise ValueError("the two fits give every row the same likelihood, so there is no test")
    rate = {"none": 0, "aic": 1, "bic": math.log(data.effective_n) / 2}[correction]
    return ratios - rate * (charged_params(fit_a) - charged_params(fit_b)) / data.effective_n, data


def _difference(first: Observations, second: Observations) -> str | None:
    if first.values.shape != second.values.shape:
        return f"their shapes are {first.values.shape} and {second.values.shape}"
    if not np.array_equal(first.ranking.ranks, second.ranking.ranks):
        return "their rows or columns differ"
    if not np.array_equal(first.weigh(np.ones(first.n)), second.weigh(np.ones(first.n))):
        return "their weights differ"
    if first.is_pairwise != second.is_pairwise:
        return "only one has a pairwise likelihood; fit both in one call of select"
    is_alike = type(first) is type(second) and first.has_intervals == second.has_intervals
    if not (is_alike and np.array_equal(first.values * first.signs, second.values * second.signs)):
        return "their margins, ranks= or ties= differ"
    return None
