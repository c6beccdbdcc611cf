"""`fit`: from data to a copula of a given family."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, TypeVar

import fastcopula.inference.estimators.constructions
import fastcopula.inference.estimators.elliptical.by_pairs
import fastcopula.inference.estimators.elliptical.scale_mixture
import fastcopula.inference.estimators.frechet
import fastcopula.inference.estimators.kernel_pair
import fastcopula.inference.estimators.nested.estimator
import fastcopula.inference.estimators.parametric
import fastcopula.inference.estimators.spectral
import fastcopula.inference.estimators.vine.dissmann  # noqa: F401  (each registers its estimator)
from fastcopula._runtime.labels import telling
from fastcopula._runtime.variables import as_named_variables
from fastcopula._runtime.warning import warn
from fastcopula.copulas.core.copula import Copula
from fastcopula.inference.core.intervals import IntervalObservations
from fastcopula.inference.core.observations import Observations
from fastcopula.inference.core.reading import observe
from fastcopula.inference.core.registry import check_family
from fastcopula.inference.core.screening import screen
from fastcopula.inference.core.treatment import Task, notes_on, table_freedom, task_for
from fastcopula.inference.core.uncertainty import Uncertainty
from fastcopula.inference.result import Fit

Fitted = TypeVar("Fitted", bound=Copula)


def fit(
    family: type[Fitted],
    data: Any,
    *,
    method: str = "auto",
    ranks: bool = True,
    weights: Any = None,
    fixed: Mapping[str, Any] | None = None,
    reflect: Iterable[Hashable] = (),
    ties: str = "auto",
    nan_policy: str = "raise",
    censored: Any = None,
    **options: Any,
) -> Fit[Fitted]:
    """Estimate a copula's parameters.

    Parameters
    ----------
    family : class
        Such as ``fc.StudentT`` or ``fc.Clayton``.
    data : (n, d) array, nested list or frame
        One observation in each row, on any scale.
    method : {"auto", "itau", "irho", "mpl", "distance", "shrinkage", "kernel"}
        "itau" and "irho" invert Kendall's tau or Spearman's rho: pair by pair for Gaussian and t,
        whose df then maximises the likelihood, and otherwise the mean over the pairs that a
        parameter governs. "mpl" maximises the pseudo-likelihood. "distance" matches a pair's
        empirical copula on a grid. "shrinkage" is "itau" for a Gaussian or t with few rows for its
        columns: it shrinks the matrix, and fits df on blocks of columns. "auto" takes that below
        20 (d - 4) rows, "itau" for other Gaussian and t fits and where the density is very slow,
        "distance" where there is no density, "kernel" for a KernelPair, and otherwise "mpl".
        Intervals need a likelihood, so with those a method that inverts or matches gives way
        to "mpl".
    ranks : bool
        False says that the data are already uniform, and must not be ranked.
    weights : (n,) array, optional
        Relative weights of the rows. Those of weight zero are left out.
    fixed : dict, optional
        Parameters to hold at given values, such as ``{"df": 4}``.
    reflect : list of variables, by number or name
        Fit ``family(...).reflect(reflect)``.
    ties : {"auto", "interval", "average"}
        "interval" treats a tied value as the interval of its ranks, and "average" as their mean.
        "auto" takes intervals in the columns where average ranks would bias the fit.
    nan_policy : {"raise", "omit"}
        "omit" leaves out missing values, and keeps the rest of their rows. Whether a value is
        missing must not depend on the values.
    censored : dict or frame, optional
        Flags for the rows of some columns: 1 or True for "at least this", -1 for "at most this",
        and 0 or False for an exact value. Those columns get Kaplan-Meier ranks.
    **options
        Those of the family's estimator, which the Notes list.

    Returns
    -------
    Fit
        The fitted copula, with its likelihood, standard errors and warnings.

    Warns
    -----
    CopulaWarning
        For a repaired or overfitted matrix, a parameter at a bound, a search that did not converge,
        or a t fit to data that look Gaussian or that ranks cannot resolve. Also for data that
        mislead a fit: heavy ties with average ranks, serial dependence, near-copies, holiday rows,
        pairs with few shared rows, or a shape that looks transposed. The result keeps the same
        messages in its `warnings`.

    See Also
    --------
    select : Fit several families and rank them.
    gof : Test the fit.
    fit_joint : Fit margins too.

    Notes
    -----
    The options of Gaussian and t:

    structure : {"free", "exchangeable", "factor", "sparse", "ar1", "toeplitz"}
        The form of the correlation matrix.
    factors : int
        How many, for "factor"; 1 by default.
    graph : list of pairs, or adjacency matrix
        For "sparse": the pairs that may have a partial correlation.
    penalty : float
        For "sparse": that of the graphical lasso. Without a graph it is 2 sqrt(log(d) / n).
    repair : {"eigen", "higham"}, and floor : float
        How `nearest_correlation` repairs pairwise estimates that are not positive definite.
        Either one turns off the default's shrinkage.

    SkewT and GroupedT have the first four of those, and:

    groups : one label for each column, or a dict by column
        Columns with one label share a skew, or a df. By default each has its own.

    The options of Mixture, Khoudraji and Product:

    families : list of classes, or of copulas that stand for their family and reflection
        One for each component of a mixture, or for each group of a product. Khoudraji takes the
        best by AIC; by default of Clayton, Gumbel and Frank.
    groups : one label for each column, or a dict by column
        For Product. The columns of a group must be side by side.

    The option of KernelPair:

    bandwidth : float
        A factor for the kernel's width; 1 by default.

    The options of a nested Archimedean copula:

    structure : nested lists, such as ``[0, [1, 2]]``
        The tree. By default it is found from the taus.
    families : list of classes
        Those to choose from by likelihood; by default all five.

    The options of a vine, which is selected by Dissmann's algorithm:

    structure : {"regular", "c", "d"}, VineStructure or Vine
        The shape of the trees, or the trees themselves; "regular" by default.
    families : list of classes, or "keep"
        Those that an edge may have, with their rotations; by default Independence, Gaussian,
        StudentT, Clayton, Gumbel, Frank, Joe and BB1. "keep" takes each edge's from the vine that
        is given as `structure`.
    criterion : {"aic", "bic", "mbicv"}
        How each edge's family is chosen. "mbicv" expects fewer dependent edges in higher trees.
    threshold : float or "auto"
        An edge whose absolute tau is below it is independent. "auto" chooses it by the mBICv.
    joint : bool
        Whether to go on from the sequential fit to the likelihood's maximum over all edges.
    truncation : int or "auto"
        The most trees that it may have. "auto" stops before the first that worsens the BIC, or the
        mBICv if that is the criterion. Trees beyond those of a given structure are selected; by
        default there are none.
    given : list of variables, by number or name
        Those that the vine must be able to hold fixed in `sample_conditional`.

    Examples
    --------
    >>> data = fc.StudentT(0.6, df=4, dim=3).sample(50_000, rng=1)
    >>> round(fc.fit(fc.StudentT, data).copula.df)
    4
    """
    check_family(family)
    observations = observe(
        data, ranks=ranks, weights=weights, ties=ties, nan_policy=nan_policy, censored=censored
    )
    result = fit_quietly(task_for(family, observations, method, fixed, options, ties=ties), reflect)
    for message in result.warnings:
        warn(message)
    return result


def fit_quietly(
    task: Task,
    reflect: Iterable[Hashable] = (),
    screened: list[str] | None = None,
    reflected: Callable[[Observations, tuple[int, ...]], Observations] | None = None,
) -> Fit[Any]:
    """Fit ranked data, and keep any warnings on the result without issuing them.

    `screened` holds the warnings about the data, where several fits share them. They may also
    share the results of `reflected`.
    """
    estimator, data, _ = task
    flipped = as_named_variables(reflect, data.dim, data.names)
    data = reflected(data, tuple(flipped)) if reflected else data.reflected(flipped)
    estimate = estimator.estimate(data)
    diagnostics = estimate.diagnostics
    if not diagnostics.converged:
        diagnostics.warnings.append(f"the fit of {estimator.name} did not converge")
    if estimate.n_params - ("df" in diagnostics.at_bound) > (freedom := table_freedom(data)):
        diagnostics.warnings.append(
            f"a table with so few values has room for {freedom:.0f} parameter(s) of dependence, "
            f"but {estimator.name} has {estimate.n_params}, so others fit as well; fix some"
        )
    diagnostics.warnings += task.warnings
    told = " ".join(diagnostics.warnings)
    screened = screen(data) if screened is None else screened
    diagnostics.warnings += [note for note in screened if note not in told]
    is_grouped = isinstance(data, IntervalObservations) and data.recording.is_grouped.any()
    return Fit(
        copula=estimate.copula.reflect(flipped).with_names(telling(data.names)),
        method=estimator.method,
        loglik=float(estimate.loglik),
        n=data.n,
        effective_n=data.effective_n,
        n_params=estimate.n_params,
        names=data.names,
        converged=bool(diagnostics.converged),
        at_bound=tuple(diagnostics.at_bound),
        repaired=diagnostics.repaired,
        warnings=tuple(diagnostics.warnings),
        ties="interval" if is_grouped else "average",
        likelihood="pairwise" if data.is_pairwise else "full",
        effective_params=estimator.effective_params(estimate, data) if data.is_pairwise else None,
        notes=notes_on(data, estimate),
        _source=Uncertainty(estimator, estimate, data),
    )
