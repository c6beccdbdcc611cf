"""`gof`: does a family fit the data?"""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats, check_choice
from fastcopula._runtime.streams import Seed, stream_key
from fastcopula.copulas.core.batches import map_rows
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.parametric import OneParameter
from fastcopula.empirical.dominance import at_own_rows, probe_rows
from fastcopula.empirical.ranking import Ranking, rank_array
from fastcopula.empirical.scores import scores
from fastcopula.inference import summary
from fastcopula.inference.core.influence import NoFormula
from fastcopula.inference.core.intervals import IntervalObservations
from fastcopula.inference.core.observations import Observations, mean_over_pairs
from fastcopula.inference.core.reading import observe
from fastcopula.inference.core.registry import check_family, estimator_for
from fastcopula.inference.core.treatment import Task, table_freedom, task_for
from fastcopula.inference.core.uncertainty import Uncertainty, as_replicates, replicate
from fastcopula.inference.fitting import fit_quietly
from fastcopula.inference.hypothesis_tests import size_checks
from fastcopula.inference.hypothesis_tests.independence import distance_from_independence
from fastcopula.inference.hypothesis_tests.multiplier_bootstrap import (
    Process,
    multiplier_statistics,
    untied,
)
from fastcopula.inference.hypothesis_tests.pairs_of_cells import pairs_of_points
from fastcopula.inference.hypothesis_tests.result import HypothesisTest, conclude
from fastcopula.inference.result import Fit, uncertainty_of

_DRAWS = 1 << 40  # the number of the stream of draws within intervals, past any replicate's
_SLOW_CDF = 1e5  # a box cost
_ROUGH = 1e-4  # the tolerance of an integrated cdf, far below the empirical copula's own noise


def gof(
    family: type[Copula],
    data: Any,
    *,
    method: str = "bootstrap",
    replicates: int = 1000,
    rng: Seed = None,
    statistic: str = "auto",
    estimator: str = "auto",
    ranks: bool = True,
    fixed: Mapping[str, Any] | None = None,
    reflect: Iterable[Hashable] = (),
    ties: str = "auto",
    nan_policy: str = "raise",
    censored: Any = None,
    **options: Any,
) -> HypothesisTest:
    """Test the goodness of fit of a family, by a Cramer-von Mises statistic.

    Parameters
    ----------
    family : class
        Such as ``fc.StudentT`` or ``fc.Clayton``.
    data : (n, d) array, nested list or frame
        One observation in each row, on any scale.
    method : {"bootstrap", "multiplier"}
        "bootstrap" refits samples of the fitted model, which are given the ties, gaps and
        censoring of the data. "multiplier" fits once. It needs the statistic "sn" and a formula
        for the standard errors, and gives way to "bootstrap" where there are intervals or gaps.
    replicates : int
        The number of replicates of the statistic under the hypothesis.
    rng : seed or numpy.random.Generator, optional
        Anything that ``numpy.random.default_rng`` takes. A Generator is advanced.
    statistic : {"auto", "sn", "rosenblatt"}
        "sn" sums the squared gap between the empirical and the fitted copula over the rows, as R's
        ``gofCopula`` does. "rosenblatt", R's "SnC", is that of the data's Rosenblatt transform from
        independence; past five columns, summed over pairs. "auto" takes it where the cdf needs
        integration or the rows are too few. With three or more columns, the sum runs over at most
        5,000 rows and is scaled up. With intervals or gaps, either is summed over pairs of columns.
    estimator : str
        The `method` of `fit`. Here "auto" never shrinks, and takes "itau" also where the data's
        tau lies beyond the reach of the likelihood, as for a Clayton pair below -1/3.
    ranks : bool
        False says that the data are already uniform, and must not be ranked.
    fixed : dict, optional
        Parameters to hold at given values.
    reflect : list of variables, by number or name
        Test the family with these variables reflected.
    ties : {"auto", "interval", "average"}
        As in `fit`.
    nan_policy : {"raise", "omit"}
        As in `fit`.
    censored : dict or frame, optional
        As in `fit`.
    **options
        Those of the family's estimator, as in `fit`.

    Returns
    -------
    HypothesisTest
        The statistic, its p-value and the fit that was tested.

    Warns
    -----
    CopulaWarning
        Where the test does not keep its size, as with too few rows for the strength of the
        dependence, and for the warnings of the fit, but not those of the refits. The result keeps
        the same messages in its `warnings`.

    See Also
    --------
    select : Rank families by an information criterion.

    Examples
    --------
    >>> data = fc.Clayton(2.0).sample(300, rng=1)
    >>> [fc.gof(f, data, replicates=200, rng=1).pvalue < 0.01 for f in (fc.Clayton, fc.Gumbel)]
    [False, True]
    """
    check_family(family)
    if "weights" in options:
        raise TypeError("gof takes no weights, since its replicates are samples of equal rows")
    check_choice(method, "method", ["bootstrap", "multiplier"])
    check_choice(statistic, "statistic", ["auto", "sn", "rosenblatt"])
    if (method, statistic) == ("multiplier", "rosenblatt"):
        raise ValueError("statistic='rosenblatt' needs method='bootstrap'")
    replicates, key = as_replicates(replicates), stream_key(rng)
    observations = observe(data, ranks=ranks, ties=ties, nan_policy=nan_policy, censored=censored)
    if isinstance(observations, IntervalObservations):
        task = task_for(family, observations, estimator, fixed, options, ties=ties)
        if isinstance(observations := task.data, IntervalObservations):
            return _test_of_cells(fit_quietly(task, reflect), method, statistic, replicates, key)
    tied = None
    if method == "multiplier" and ranks:
        tied, ranking = observations.ranking, untied(observations.ranking, key)
        observations = replace(observations, values=scores(ranking), ranking=ranking)
    chosen = estimator_for(family, observations.dim, estimator, fixed, options)
    fit = fit_quietly(Task(chosen, observations), reflect)
    if estimator == "auto" and _beyond_likelihood(uncertainty_of(fit)):
        chosen = estimator_for(family, observations.dim, "itau", fixed, options)
        fit = fit_quietly(Task(chosen, observations), uncertainty_of(fit).data.flipped)
    source, core = uncertainty_of(fit), fit.copula._simplified
    flipped = source.data.flipped
    if method == "multiplier" and core._integrates:
        raise ValueError(
            f"the multipliers need the slopes of the cdf, which {chosen.name} has only by "
            f"integration for {core.dim} variables; use method='bootstrap'"
        )
    sparse = size_checks.sparseness(observations.ranking)
    if statistic == "auto":
        is_poor = bool(sparse) or core._probability_cost >= _SLOW_CDF
        statistic = "rosenblatt" if method == "bootstrap" and is_poor else "sn"
    measure = _sn if statistic == "sn" else _rosenblatt_distance
    refitter = chosen.with_choices_of(source.estimate)

    def one(key: int) -> tuple[float, bool]:
        sample = source.data.redrawn(source.estimate.copula, key)
        refit = refitter.estimate(sample)
        return measure(refit.copula.reflect(flipped), sample), refit.diagnostics.repaired

    value = measure(fit.copula, source.data)
    warnings = _size_warnings(source, method, statistic, tied)
    if method == "multiplier":
        draws: Any = _by_multipliers(source, flipped, replicates, key)
    else:
        outcomes = replicate(one, replicates, key, observations.values.size)
        draws, repaired = zip(*outcomes, strict=True)
        warnings += size_checks.repairs(sum(repaired), replicates)
    hypothesis = _hypothesis(fit.copula, statistic)
    warnings += fit.warnings + sparse * (statistic == "sn")
    return conclude(value, draws, hypothesis=hypothesis, method=method, fit=fit, warnings=warnings)


def _hypothesis(copula: Copula, statistic: str) -> str:
    return f"the {summary.title(copula)} family with the statistic {statistic!r}"


def _test_of_cells(
    fit: Fit[Copula], method: str, statistic: str, replicates: int, key: int
) -> HypothesisTest:
    """Run the bootstrap for data with intervals or gaps."""
    source, is_sn = uncertainty_of(fit), statistic != "rosenblatt"
    refitter = source.estimator.with_choices_of(source.estimate)
    assert isinstance(source.data, IntervalObservations)

    def measure(copula: Copula, data: Observations, key: int) -> float:
        assert isinstance(data, IntervalObservations)
        own_key = kernels.basic.subkey(key, _DRAWS)
        pairs = pairs_of_points(copula.reflect(data.flipped), data, own_key, draws_ties=not is_sn)
        return math.fsum((_sn if is_sn else _rosenblatt_distance)(*pair) for pair in pairs)

    def one(key: int) -> float:
        sample = source.data.redrawn(source.estimate.copula, key)
        return measure(refitter.estimate(sample).copula, sample, key)

    warnings = list(filter(None, [_beyond_likelihood(source)]))
    if method == "multiplier":
        warnings.append(
            "multipliers need complete data without intervals, so the test is a bootstrap; "
            "pass method='bootstrap'"
        )
    if fit.n_params >= table_freedom(source.data.scored(source.data.dim > 2)):
        warnings.append(
            "the model has a parameter for every degree of freedom that the pairs of these "
            "columns have, so the test cannot tell a wrong family from the right one"
        )
    return conclude(
        measure(source.estimate.copula, source.data, key),
        replicate(one, replicates, key, source.data.values.size),
        hypothesis=_hypothesis(fit.copula, "sn" if is_sn else statistic),
        method="bootstrap",
        fit=fit,
        warnings=(*warnings, *fit.warnings),
    )


def _beyond_likelihood(source: Uncertainty) -> str | None:
    """Say so if a likelihood fit cannot reach the data's tau, and is rejected for that alone."""
    copula = source.estimate.copula
    if source.estimator.method != "mpl" or not source.estimate.n_params:
        return None
    if not isinstance(copula, OneParameter):
        return None
    [parameter] = copula._parameters(copula.dim)
    if parameter.likelihood_low is None:
        return None
    tau, lowest = mean_over_pairs(source.data.tau), copula._tau(parameter.likelihood_low)
    if tau >= lowest:
        return None
    return (
        f"the likelihood of {source.estimator.name} has no maximum below a tau of {lowest:.4g}, "
        f"and the data's is {tau:.4g}, so the p-value can be far too small; use estimator='itau'"
    )


def _size_warnings(
    source: Uncertainty, method: str, statistic: str, tied: Ranking | None
) -> tuple[str, ...]:
    data = source.data
    if problem := _beyond_likelihood(source):
        return (problem,)
    if method == "multiplier" and data.is_ranked:
        limits = size_checks.GOF_BY_MULTIPLIERS
    elif method == "multiplier":
        limits = size_checks.GOF_OF_UNIFORMS_BY_MULTIPLIERS
    elif not data.is_ranked or not source.estimate.n_params:
        return ()
    elif source.estimator.method == "mpl":
        limits = size_checks.GOF_BY_LIKELIHOOD_REFITS[statistic]
    else:
        limits = size_checks.GOF_BY_OTHER_REFITS
    unreflected = data.tau * np.outer(data.signs, data.signs)
    return size_checks.size_warnings(limits, data.ranking, unreflected, tied=tied)


def _points(data: Observations) -> Floats:
    """Return the unreflected data. Tied rows take their highest rank, as in C_n."""
    if data.is_ranked and data.ranking.tied.any():
        return scores(data.ranking, ties="max")
    return np.abs(data.values)


def _cdf(copula: Copula, points: Floats) -> Floats:
    values: Floats = copula.cdf(points, tol=_ROUGH)
    return values


def _sn(copula: Copula, data: Observations) -> float:
    model = _cdf(copula, _points(data)[probe_rows(data.ranking)])
    return data.n * float(np.square(at_own_rows(data.ranking).shares() - model).mean())


def _rosenblatt_distance(copula: Copula, data: Observations) -> float:
    core = copula._simplified
    w = signed.probability(map_rows(core, core._rosenblatt, np.abs(data.values), width=data.dim))
    return distance_from_independence(rank_array(w), w)


def _by_multipliers(source: Uncertainty, flipped: list[int], replicates: int, key: int) -> Floats:
    """The process of C_n, less what the error in the parameters does to the fitted cdf."""
    data, rows = source.data, probe_rows(source.data.ranking)
    try:
        linear = source.estimator.influence_functions(source.estimate, data)
        influences = np.array(list(linear.influences)).reshape(-1, data.n)
    except NoFormula:
        raise ValueError(
            "this fit has no formula for its standard errors, which the multipliers need; "
            "use method='bootstrap'"
        ) from None
    points = _points(data)[rows]
    slopes = np.empty((len(influences), len(points)))
    for k, direction in enumerate(np.eye(len(influences))):
        ahead, behind, distance = linear.parametrisation.neighbours(direction)
        high, low = (_cdf(copula.reflect(flipped), points) for copula in (ahead, behind))
        slopes[k] = (high - low) / distance
    empirical = Process(data.ranking, data.ranking.upper_ranks()[:, rows], ranked=data.is_ranked)

    def process(z: Floats) -> Floats:
        # einsum, since BLAS would start threads of its own inside ours.
        errors = np.einsum("ki,ij->kj", influences, z)
        values: Floats = empirical.draw(z) - np.einsum("ki,kj->ij", slopes, errors)
        return values

    return multiplier_statistics(process, data.n, replicates, key)
