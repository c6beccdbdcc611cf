"""The result of a fit."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, fields
from typing import Any, Generic, TypeVar

import numpy as np
from scipy import special

from fastcopula._runtime.checks import Floats, as_level
from fastcopula._runtime.streams import Seed, stream_key
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.parameters import Meaning, ParameterValue
from fastcopula.copulas.elliptical.base import radius_of
from fastcopula.copulas.elliptical.gaussian_t import StudentT
from fastcopula.copulas.vine.copula import Vine
from fastcopula.inference import summary
from fastcopula.inference.core.estimator import METHOD_NAMES
from fastcopula.inference.core.resampling import as_block
from fastcopula.inference.core.uncertainty import BOOTSTRAP_REPLICATES, Uncertainty, as_replicates
from fastcopula.inference.estimators.elliptical.df_profile import DfProfile
from fastcopula.inference.estimators.elliptical.estimator import EllipticalEstimator
from fastcopula.inference.estimators.elliptical.loglik_df import as_dfs
from fastcopula.inference.estimators.vine.sparsity import prior_deviance

Fitted = TypeVar("Fitted", bound=Copula, covariant=True)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Fit(Generic[Fitted]):
    """A fitted copula and what is known about the fit. ``print`` gives a summary.

    `fit` and `select` make it. It holds on to the pseudo-observations, from which standard errors
    are computed on first use. Each parameter below is an attribute too.

    Parameters
    ----------
    copula : Copula
        The fitted copula.
    method : str
        The method used; never "auto".
    loglik : float
        The log-likelihood of the pseudo-observations. It is NaN, as are `aic` and `bic`, where
        there is no density or it would take too long. The chance of an interval is divided by its
        width. After ``fit_joint(stages=1)`` it includes the margins, as does `n_params`.
    n : int
        The number of rows.
    effective_n : float
        Kish's effective sample size: n, or with weights, n over their mean square.
    n_params : int
        The number of estimated parameters; for a shrunk matrix, its effective number.
    names : tuple or None
        The column names, if the data had any.
    converged : bool
        Whether every search converged.
    at_bound : tuple of str
        The parameters that ended at a bound of their range.
    repaired : bool
        Whether the correlation matrix had to be made positive definite.
    warnings : tuple of str
        Everything that needs the reader's attention, as `CopulaWarning` gave it.
    ties : {"average", "interval"}
        Whether any column's ties were taken as intervals.
    likelihood : {"full", "pairwise"}
        Whether `loglik` is that of whole rows, or a sum over pairs of columns. Only criteria of
        one kind can be compared.
    effective_params : float or None
        For a pairwise likelihood, the number of parameters that `aic` and `bic` charge.
    notes : tuple of str
        How ties, censored values and gaps were treated.
    margin_stderr : tuple of dict, or None
        After ``fit_joint(stages=1)``, the standard errors of each margin's fitted parameters.
    _source : object, optional
        For the library's own use: the data and the estimator, or saved standard errors.
    """

    copula: Fitted
    method: str
    loglik: float
    n: int
    effective_n: float
    n_params: int
    names: tuple[Hashable, ...] | None
    converged: bool = True
    at_bound: tuple[str, ...] = ()
    repaired: bool = False
    warnings: tuple[str, ...] = ()
    ties: str = "average"
    likelihood: str = "full"
    effective_params: float | None = None
    notes: tuple[str, ...] = ()
    margin_stderr: tuple[dict[str, float], ...] | None = None
    _source: Uncertainty | dict[str, Any] | None = None  # a dict: saved errors

    @property
    def params(self) -> dict[str, Any]:
        """The copula's parameters by name."""
        return {name: entry.value for name, entry in self.copula._parameter_values().items()}

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2 n_params - 2 loglik. Lower is better.

        With weights, both criteria scale the log-likelihood down to `effective_n` rows.
        """
        return 2 * charged_params(self) - 2 * self.loglik * (self.effective_n / self.n)

    @property
    def bic(self) -> float:
        """Schwarz's criterion, n_params log(n) - 2 loglik. Lower is better."""
        deviance = -2 * self.loglik * (self.effective_n / self.n)
        return charged_params(self) * math.log(self.effective_n) + deviance

    @property
    def mbicv(self) -> float:
        """A vine's modified BIC, in which an edge of tree t is dependent with probability 0.9^t."""
        if not isinstance(self.copula, Vine):
            raise AttributeError("the mBICv is a criterion for vines; use bic")
        return self.bic + prior_deviance(self.copula)

    @property
    def stderr(self) -> dict[str, Any]:
        """Standard errors by name: 0 for a fixed parameter, and NaN for one at a bound.

        They account for the ranks, by the sandwich formula or the delta method. A likelihood fit
        with ``ranks=False`` has the plain likelihood errors. Where no formula applies, they come
        from 200 bootstrap replicates with a fixed seed. Those of a shrunk fit include its bias.

        Examples
        --------
        >>> fit = fc.fit(fc.Gumbel, fc.Gumbel(2.0).sample(10_000, rng=1))
        >>> round(fit.stderr["theta"], 2)
        0.02
        """
        errors = self._source if isinstance(self._source, dict) else uncertainty_of(self).stderr
        return {name: np.copy(x) if np.ndim(x) else x for name, x in errors.items()}

    def confidence_intervals(self, *, level: float = 0.95) -> dict[str, tuple[Any, Any]]:
        """Compute Wald intervals from the standard errors, within each parameter's range.

        They are symmetric in Fisher's z for a correlation, and in 1 / df for degrees of freedom.

        Parameters
        ----------
        level : float
            The confidence level, strictly between 0 and 1.

        Returns
        -------
        dict
            ``(lower, upper)`` for each key of `params`.

        See Also
        --------
        profile : The likelihood-ratio interval of a t copula's df.
        """
        z, errors = float(special.ndtri((1 + as_level(level)) / 2)), self.stderr
        held = self.copula._parameter_values()
        return {name: _interval(held[name], z * errors[name]) for name in held}

    def bootstrap(
        self, *, replicates: int = BOOTSTRAP_REPLICATES, rng: Seed = None, block: int | None = None
    ) -> dict[str, Floats]:
        """Refit samples of the fitted model, or with `block`, samples of the data's own rows.

        Samples of the model have the data's size, weights, ties, gaps and kind of censoring.

        Parameters
        ----------
        replicates : int
            The number of samples.
        rng : seed or numpy.random.Generator, optional
            Anything that ``numpy.random.default_rng`` takes. A Generator is advanced.
        block : int, optional
            For serially dependent rows: draw runs of this many, which wrap around the end. They
            should be several times as long as the dependence lasts, and at most a quarter of all.

        Returns
        -------
        dict
            For each key of `params`, the estimates, with the replicates along the first axis.
        """
        source = uncertainty_of(self)
        flipped = source.data.flipped
        block = None if block is None else as_block(block, source.data)
        draws = source.refits(
            as_replicates(replicates),
            stream_key(rng),
            lambda c: c.reflect(flipped)._parameter_values(),
            block,
        )
        return {name: np.array([draw[name].value for draw in draws]) for name in draws[0]}

    def profile(self, *, dfs: Any = None, level: float = 0.95) -> DfProfile:
        """Compute the profile likelihood of a t copula's df, with its interval.

        With "mpl" the correlations are maximised again at each df; otherwise they are held.
        With "shrinkage" the curve is the sum over the blocks of columns that df was fitted on.

        Parameters
        ----------
        dfs : sequence of float, optional
            Where to evaluate the curve; by default at 25 points around the interval.
        level : float
            The confidence level, strictly between 0 and 1.

        Returns
        -------
        DfProfile
            The curve and the likelihood-ratio interval.

        See Also
        --------
        fastcopula.plot.profile : Draw it.

        Examples
        --------
        >>> fit = fc.fit(fc.StudentT, fc.StudentT(0.5, df=4, dim=3).sample(10_000, rng=1))
        >>> low, high = fit.profile().interval
        >>> low < 4 < high
        True
        """
        source, level = uncertainty_of(self), as_level(level)
        estimator, copula = source.estimator, source.estimate.copula
        if not isinstance(copula, StudentT) or "df" in estimator.fixed:
            raise ValueError("profile is for a StudentT fit whose df was estimated")
        assert isinstance(estimator, EllipticalEstimator)
        curve = estimator.profile(radius_of(copula).correlation, source.data)
        return curve.summary(
            copula.df, self.stderr["df"], level, None if dfs is None else as_dfs(dfs)
        )

    def _identity(self) -> tuple[object, ...]:
        errors = self.margin_stderr and [sorted(each.items()) for each in self.margin_stderr]
        as_text = {"loglik": repr(float(self.loglik)), "margin_stderr": repr(errors)}  # NaN too
        return tuple((facts_of(self) | as_text).values())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fit) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        is_joint = self.margin_stderr is not None
        method = "maximum likelihood, with its margins" if is_joint else METHOD_NAMES[self.method]
        lines = [
            f"{summary.title(self.copula)} copula of {self.copula.dim} variables, "
            f"fitted to {self.n:,} rows by {method}",
        ]
        if not math.isnan(self.loglik):
            kind = "pairwise " * (self.likelihood == "pairwise")
            lines.append(
                f"{kind}log-likelihood {self.loglik:,.2f}, AIC {self.aic:,.2f}, BIC {self.bic:,.2f}"
            )
        lines += summary.describe(self.copula, known_stderr(self), self.names)
        lines += summary.margin_errors(self.margin_stderr or (), self.names)
        lines += [f"Note: {note}" for note in self.notes]
        return "\n".join([*lines, *(f"Warning: {message}" for message in self.warnings)])


def uncertainty_of(fit: Fit[Copula]) -> Uncertainty:
    """Return the data and the estimator behind a fit, or refuse a fit that was loaded."""
    if not isinstance(fit._source, Uncertainty):
        raise ValueError(
            "this needs the data, which a saved fit does not hold; fit again, or use stderr "
            "before saving so that it is saved too"
        )
    return fit._source


def charged_params(fit: Fit[Copula]) -> float:
    """Return the number of parameters that a criterion charges a fit."""
    return fit.n_params if fit.effective_params is None else fit.effective_params


def known_stderr(fit: Fit[Copula]) -> dict[str, Any] | None:
    """Return a fit's standard errors, if they are at hand or quick to compute."""
    return fit._source.known() if isinstance(fit._source, Uncertainty) else fit._source


def facts_of(fit: Fit[Copula]) -> dict[str, Any]:
    """Return a fit's public fields by name."""
    return {f.name: getattr(fit, f.name) for f in fields(fit) if f.name != "_source"}


@np.errstate(divide="ignore", invalid="ignore")
def _interval(estimate: ParameterValue, margin: Any) -> tuple[Any, Any]:
    """Return the estimate less and plus the margin, on the scale that suits its meaning."""
    value, parameter = np.asarray(estimate.value, float), estimate.parameter
    margins = np.array([-margin, margin])
    if parameter.meaning is Meaning.CORRELATION:
        ends = np.tanh(np.arctanh(value) + margins / (1 - value**2))
    elif parameter.meaning is Meaning.DEGREES_OF_FREEDOM:
        ends = 1 / np.maximum(1 / value - margins / value**2, 0)
    else:
        ends = np.clip(value + margins, parameter.low, parameter.high)
    lower, upper = np.where(margins == 0, value, ends)
    return (lower, upper) if value.ndim else (float(lower), float(upper))
