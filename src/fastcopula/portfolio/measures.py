"""Value at risk and expected shortfall, as a result."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

from fastcopula._runtime.by_name import Names
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.streams import Seed
from fastcopula._runtime.text import format_table
from fastcopula.portfolio.joint import Joint
from fastcopula.portfolio.simulation import Simulation, on_threads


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
        by its fraction.
    var_stderr, es_stderr : ndarray or None
        Their Monte Carlo standard errors under random sampling, which overstate those of Sobol
        points. They leave out the error of the model and of its fit. NaN where no scenario lies
        beyond the level. None in a table of your own figures.
    contributions : (levels, parts) ndarray or None
        The Euler allocation: each part's mean over the scenarios that make up ES, so a row adds up
        to ES. Scenarios that tie with VaR count alike. None for a loss function that returns
        totals. Where the parts have `names`, ``contributions["oil"]`` gives one at every level.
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
    contributions: Floats | None = None
    names: Names = None
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        columns = [["level", *(f"{level:.12g}" for level in self.levels)]]
        for name, values, errors in (
            ("VaR", self.var, self.var_stderr),
            ("ES", self.es, self.es_stderr),
        ):
            columns.append([name, *(_figure(x, 6) for x in values)])
            if errors is not None:
                columns.append(["error", *(_figure(x, 2) for x in errors)])
        lines = [format_table([list(row) for row in zip(*columns, strict=True)])]
        if self.var_stderr is not None or self.es_stderr is not None:
            lines.append("error: that of simulation only, not of the model or its fit")
        return "\n".join([*lines, *(f"Warning: {message}" for message in self.warnings)])


def _figure(x: float, digits: int) -> str:
    return f"{x:,.0f}" if 10**digits <= abs(x) < 1e15 else f"{x:,.{digits}g}"


def risk(
    joint: Joint,
    loss: Any,
    *,
    levels: Any = (0.99,),
    n: int = 10**7,
    rng: Seed = None,
    method: str = "random",
    given: Mapping[Hashable, Any] | None = None,
) -> Risk:
    """Simulate the value at risk and the expected shortfall of a loss.

    The scenarios are those of ``joint.sample(n, rng=rng)``. They are never held at once: memory is
    one block a thread, plus those near each VaR.

    Parameters
    ----------
    joint : Joint
        The distribution of the risk factors.
    loss : exposures or function
        Exposures e give the loss ``x @ e``. Losses are positive, so pass ``-e`` if x are returns.
        A dict or pandas Series is matched to the model's names. A function maps an ``(m, d)``
        block of scenarios to m losses, or to ``(m, k)`` parts that add up to them. It may be
        called from several threads at once.
    levels : float or sequence of float
        Confidence levels, strictly between 0 and 1.
    n : int
        The number of scenarios.
    rng : seed or numpy.random.Generator, optional
        Anything that ``numpy.random.default_rng`` takes. A Generator is advanced.
    method : {"random", "sobol"}
        As in `Copula.sample`.
    given : dict, optional
        A stress scenario, as in `Joint.sample_conditional`.

    Returns
    -------
    Risk
        VaR and ES at each level, with their errors and the contributions to ES.

    Warns
    -----
    CopulaWarning
        If a level lies beyond the scenarios, or beyond the data of an empirical margin; or if the
        tail is too heavy for ES or its error to mean anything. Also before a long wait for a
        margin that has no table.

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
    """
    return Risk(**Simulation.checked(joint, loss, levels, n, rng, method, given).run(on_threads))
