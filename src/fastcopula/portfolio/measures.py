"""Value at risk and expected shortfall, as a result."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

from fastcopula._runtime.by_name import Names
from fastcopula._runtime.checks import Floats, check_choice
from fastcopula._runtime.frames import variable_labels
from fastcopula._runtime.streams import Seed
from fastcopula._runtime.text import format_table
from fastcopula.portfolio.credit.book import CreditPortfolio
from fastcopula.portfolio.estimation import on_threads
from fastcopula.portfolio.given_losses import measure_losses
from fastcopula.portfolio.joint import Joint
from fastcopula.portfolio.measure import Measure
from fastcopula.portfolio.simulation import Simulation


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Risk:
    """Risk figures from `n` scenarios, with one entry for each of the `levels`.

    Parameters
    ----------
    levels : ndarray
        The confidence levels.
    n : int
        The number of scenarios.
    var : ndarray
        Value at risk: order statistic ceil(level n) of the losses.
    es : ndarray
        Expected shortfall: the mean of the worst n (1 - level) losses, the boundary value weighted
        by its fraction. Under importance sampling, each scenario counts by its weight.
    var_stderr, es_stderr : ndarray or None
        Their Monte Carlo standard errors. Like all errors here, they leave out that of the model
        and of its fit. NaN where no scenario lies beyond the level. None in a table of your own
        figures.
    mean, mean_stderr : float or None
        The expected loss, and its error.
    thresholds, exceedance, exceedance_stderr : ndarray or None
        Any losses that were asked for, the probability that the loss exceeds each, and its error.
    contributions : (levels, parts) ndarray or None
        The Euler allocation: each part's mean over the scenarios that make up ES, so a row adds up
        to ES. Scenarios that tie with VaR count alike. None for a loss function that returns
        totals. Where the parts have `names`, ``contributions["oil"]`` gives one at every level.
    contributions_stderr : (levels, parts) ndarray or None
        Their errors.
    tail_means : (levels, dim) ndarray or None
        Each variable's mean over those same scenarios, which shows what a large loss looks like: a
        reverse stress test. For a `CreditPortfolio`, each obligor's probability of default there.
        It can be read by name too.
    names : tuple or None
        The names of the parts: the model's, or the columns of a frame that a loss function returns.
    warnings : tuple of str
        Everything that needs the reader's attention, as `CopulaWarning` gave it.
    """

    levels: Floats
    n: int
    var: Floats
    es: Floats
    var_stderr: Floats | None = None
    es_stderr: Floats | None = None
    mean: float | None = None
    mean_stderr: float | None = None
    thresholds: Floats | None = None
    exceedance: Floats | None = None
    exceedance_stderr: Floats | None = None
    contributions: Floats | None = None
    contributions_stderr: Floats | None = None
    tail_means: Floats | None = None
    names: Names = None
    warnings: tuple[str, ...] = ()

    @classmethod
    def from_losses(
        cls,
        losses: Any,
        levels: Any = (0.99,),
        weights: Any = None,
        *,
        thresholds: Any = None,
        normalize: bool = True,
    ) -> "Risk":
        """Measure losses that were simulated elsewhere. The errors take them as independent.

        Parameters
        ----------
        losses : (n,) or (n, k) array_like or frame
            One loss for each scenario, or k parts that add up to it. Losses are positive.
        levels : float or sequence of float
            Confidence levels, strictly between 0 and 1.
        weights : (n,) array_like, optional
            The scenarios' weights.
        thresholds : float or sequence of float, optional
            Losses whose probability of being exceeded is wanted.
        normalize : bool
            Whether to scale the weights to a mean of 1. Pass False for exact likelihood ratios from
            importance sampling, whose mean may be much noisier than their sum over the tail.

        Returns
        -------
        Risk
            The figures, with contributions if there are parts.

        Examples
        --------
        >>> result = fc.Risk.from_losses(np.arange(1, 101), levels=[0.95], thresholds=[90])
        >>> result.var, result.es, result.exceedance
        (array([95.]), array([98.]), array([0.1]))
        """
        measure = Measure.checked(levels, thresholds)
        return cls(**measure_losses(losses, measure, weights, normalize))

    def to_frame(self, *, by: str = "level") -> Any:
        """Return the figures as a pandas DataFrame.

        Parameters
        ----------
        by : {"level", "threshold", "part", "variable"}
            What the rows are. Levels have VaR and ES, and thresholds their exceedance. Parts have
            their contributions and variables their tail means, with a column for each level.

        Returns
        -------
        pandas.DataFrame
            The figures. Those of levels and thresholds have their errors beside them.
        """
        check_choice(by, "by", ["level", "threshold", "part", "variable"])
        try:
            pandas = import_module("pandas")
        except ImportError as error:
            raise ImportError("to_frame needs pandas: pip install pandas") from error
        levels = pandas.Index(self.levels, name="level")
        if by == "level":
            return pandas.DataFrame(self._present("var", "var_stderr", "es", "es_stderr"), levels)
        field = {"threshold": "exceedance", "part": "contributions", "variable": "tail_means"}[by]
        if (values := getattr(self, field)) is None:
            raise ValueError(f"this result has no {field}")
        if by == "threshold":
            index = pandas.Index(self.thresholds, name=by)
            return pandas.DataFrame(self._present(field, "exceedance_stderr"), index)
        labels = variable_labels(values) or range(np.shape(values)[1])
        return pandas.DataFrame(np.asarray(values).T, labels, levels).rename_axis(
            None if isinstance(labels[0], tuple) else by
        )

    def _present(self, *fields: str) -> dict[str, Floats]:
        return {field: values for field in fields if (values := getattr(self, field)) is not None}

    def __repr__(self) -> str:
        figures = ("VaR", self.var, self.var_stderr), ("ES", self.es, self.es_stderr)
        lines = [_table("level", self.levels, *figures)]
        if self.thresholds is not None and self.exceedance is not None:
            exceedance = "exceedance", self.exceedance, self.exceedance_stderr
            lines.append(_table("threshold", self.thresholds, exceedance))
        if self.var_stderr is not None or self.es_stderr is not None:
            lines.append("error: that of simulation only, not of the model or its fit")
        return "\n".join([*lines, *(f"Warning: {message}" for message in self.warnings)])


def _table(heading: str, keys: Floats, *figures: tuple[str, Floats, Floats | None]) -> str:
    columns = [[heading, *(f"{key:,.12g}" for key in keys)]]
    for name, values, errors in figures:
        columns.append([name, *(_figure(x, 6) for x in values)])
        if errors is not None:
            columns.append(["error", *(_figure(x, 2) for x in errors)])
    return format_table([list(row) for row in zip(*columns, strict=True)])


def _figure(x: float, digits: int) -> str:
    return f"{x:,.0f}" if 10**digits <= abs(x) < 1e15 else f"{x:,.{digits}g}"


def risk(
    joint: Joint | CreditPortfolio,
    loss: Any = None,
    *,
    levels: Any = (0.99,),
    thresholds: Any = None,
    n: int | None = None,
    rng: Seed = None,
    method: str | None = None,
    given: Mapping[Hashable, Any] | None = None,
) -> Risk:
    """Simulate the value at risk and the expected shortfall of a loss.

    Without importance sampling, the scenarios are those of ``joint.sample(n, rng=rng)``. They are
    never held at once: memory is one block a thread, plus those near each VaR.

    Parameters
    ----------
    joint : Joint or CreditPortfolio
        The distribution of the risk factors, or a loan book.
    loss : exposures or function, for a Joint only
        Exposures e give the loss ``x @ e``. Losses are positive, so pass ``-e`` if x are returns.
        A dict or pandas Series is matched to the model's names. A function maps an ``(m, d)``
        block of scenarios to m losses, or to ``(m, k)`` parts that add up to them. It may be
        called from several threads at once.
    levels : float or sequence of float
        Confidence levels, strictly between 0 and 1.
    thresholds : float or sequence of float, optional
        Losses whose probability of being exceeded is wanted.
    n : int, optional
        The number of scenarios. By default it is 10**7, and for a loan book 10**5 with importance
        sampling or 10**6 without.
    rng : seed or numpy.random.Generator, optional
        Anything that ``numpy.random.default_rng`` takes. A Generator is advanced.
    method : {"random", "sobol", "importance"}, optional
        The first two are as in `Copula.sample`; the errors of "sobol" come from further
        scramblings. "importance" draws mostly large losses and weights them, after pilot runs of
        its own. The default is "random", but "importance" for a loan book under a Gaussian, t or
        Archimedean copula.
    given : dict, optional
        A stress scenario, as in `Joint.sample_conditional`. For a loan book it holds the uniforms
        of some obligors, as in `Copula.sample_conditional`.

    Returns
    -------
    Risk
        VaR and ES at each level, with their errors and the contributions to ES.

    Warns
    -----
    CopulaWarning
        If a level or a threshold lies beyond the scenarios, or a level beyond the data of an
        empirical margin; if a few weights decide a figure; or if the tail is too heavy for ES or
        its error to mean anything. Also before a long wait for a margin that has no table.

    See Also
    --------
    fastcopula.dask.risk : The same on a cluster.

    Examples
    --------
    >>> from scipy import stats
    >>> joint = fc.Joint(fc.Gaussian(0.5), [stats.norm(), stats.norm()])
    >>> result = fc.risk(joint, [1, 1], levels=[0.99], n=10**6, rng=1)
    >>> result.var.round(1), result.contributions.round(1)
    (array([4.]), array([[2.3, 2.3]]))
    >>> rare = fc.risk(joint, [1, 1], thresholds=[10], n=10**5, rng=1, method="importance")
    >>> f"{rare.exceedance[0]:.0e}"
    '4e-09'
    """
    measure = Measure.checked(levels, thresholds)
    simulation = Simulation.checked(joint, loss, measure, n, rng, method, given)
    return Risk(**simulation.run(on_threads(simulation.stream)))
