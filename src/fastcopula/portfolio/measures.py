"""Value at risk and expected shortfall by simulation."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from fastcopula._runtime.arrays import as_floats, check_all
from fastcopula._runtime.checks import Floats, as_integer
from fastcopula._runtime.progress import progress
from fastcopula._runtime.streams import Seed, stream_key
from fastcopula._runtime.text import format_table
from fastcopula._runtime.threads import row_chunks, run
from fastcopula._runtime.warning import warn
from fastcopula.portfolio.joint import Joint, Scenarios, scenarios_of
from fastcopula.portfolio.losses import Loss, as_loss
from fastcopula.portfolio.streaming_quantile import Above, Band, StreamingQuantile, Within, split

MAX_SCENARIOS = 10**11

Block = list[tuple[Above, Within]]  # one entry for each level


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
        points. NaN where no scenario lies beyond the level. None in a table of your own figures.
    contributions : (levels, parts) ndarray or None
        The Euler allocation: each part's mean over the scenarios that make up ES, so a row adds up
        to ES. Scenarios that tie with VaR count alike. None for a loss function that returns
        totals.
    """

    levels: Floats
    n: int
    var: Floats
    es: Floats
    var_stderr: Floats | None = None
    es_stderr: Floats | None = None
    contributions: Floats | None = None

    def __repr__(self) -> str:
        columns = [["level", *(f"{level:.12g}" for level in self.levels)]]
        for name, values, errors in (
            ("VaR", self.var, self.var_stderr),
            ("ES", self.es, self.es_stderr),
        ):
            columns.append([name, *(_figure(x, 6) for x in values)])
            if errors is not None:
                columns.append(["error", *(_figure(x, 2) for x in errors)])
        return format_table([list(row) for row in zip(*columns, strict=True)])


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
    return Simulation.checked(joint, loss, levels, n, rng, method, given).run(_on_threads)


def _on_threads(simulation: "Simulation", bands: list[Band], blocks: list[slice]) -> list[Block]:
    is_shared = not simulation.scenarios.joint.copula._simplified._calls_python
    return run(partial(simulation.block, bands), blocks, work=math.inf if is_shared else 0)


@dataclass(frozen=True)
class Simulation:
    """The blocks and the order of sums are fixed, so the result is the same wherever they run."""

    scenarios: Scenarios
    loss: Loss
    levels: Floats
    n: int
    key: int

    @classmethod
    def checked(
        cls, joint: Joint, loss: Any, levels: Any, n: int, rng: Seed, method: str, given: Any
    ) -> "Simulation":
        if not isinstance(joint, Joint):
            raise TypeError(f"joint must be an fc.Joint, not {type(joint).__name__}")
        scenarios = scenarios_of(joint, method, {} if given is None else given)
        n, _ = scenarios.source.check_rows(as_integer(n, "n", low=1, high=MAX_SCENARIOS), 0)
        return cls(scenarios, as_loss(loss, joint), _as_levels(levels), n, stream_key(rng))

    def block(self, bands: list[Band], rows: slice) -> Block:
        x = np.empty((rows.stop - rows.start, self.scenarios.joint.dim))
        self.scenarios.fill(self.key, rows.start, x)
        losses, parts = self.loss(x)
        if not np.isfinite(losses).all():
            row = int(np.isfinite(losses).argmin())
            raise ValueError(f"the loss in scenario {rows.start + row:,} is {losses[row]}")
        return [split(band, losses, parts) for band in bands]

    def _rounds(self) -> Iterator[list[slice]]:
        """The blocks between two narrowings. Each round has about three times all before it."""
        dim, done = self.scenarios.joint.dim, 0
        step = row_chunks(1 << 17, dim, values=1 << 17)[0].stop
        while done < self.n:
            stop = min(done + step * int(np.clip(3 * done // step, 2, 4096)), self.n)
            yield [slice(first, min(first + step, stop)) for first in range(done, stop, step)]
            done = stop

    def run(self, execute: Callable[["Simulation", list[Band], list[slice]], list[Block]]) -> Risk:
        for narrows in True, False:
            quantiles = [StreamingQuantile() for _ in self.levels]
            with progress(self.n, "scenarios") as advance:
                for blocks in self._rounds():
                    results = execute(self, [quantile.band for quantile in quantiles], blocks)
                    for k, quantile in enumerate(quantiles):
                        quantile.add([block[k] for block in results])
                        if narrows:
                            quantile.narrow(self.levels[k], blocks[-1].stop)
                    advance(blocks[-1].stop - blocks[0].start)
            figures = list(map(self._figures, quantiles, self.levels.tolist()))
            if None not in figures:
                break
        var, es, var_stderr, es_stderr, parts = map(np.array, zip(*figures, strict=True))
        if np.isnan(var_stderr).any():
            level = self.levels.max()
            warn(
                f"none of the {self.n:,} scenarios lies beyond the VaR at level {level}, so it and "
                f"the ES are just the largest loss; raise n far above {1 / (1 - level):,.0f}"
            )
        if self.loss.exposures is not None:
            parts = parts * self.loss.exposures
        return Risk(
            levels=self.levels,
            n=self.n,
            var=var,
            es=es,
            var_stderr=var_stderr,
            es_stderr=es_stderr,
            contributions=parts if parts.size else None,
        )

    def _figures(self, quantile: StreamingQuantile, level: float) -> Any:
        """Return VaR, ES, their errors and the parts of ES; None if VaR has left the kept band."""
        n, (losses, counts, parts) = self.n, quantile.within
        # Levels are read as the decimals they were written as: in doubles, 0.07 * 100 exceeds 7.
        position, spread = Fraction(repr(level)) * n, math.sqrt(n * level * (1 - level))
        rank, mass, reach = math.ceil(position), float(n - position), math.ceil(2 * spread)
        ranks = max(rank - reach, 1), rank, min(rank + reach, n)
        first, place, last = (quantile.place(k, n) for k in ranks)
        if first < 0 or last >= len(losses):
            return None
        above = quantile.beyond(place)
        shares = (above.parts + (mass - above.number) * parts[place] / counts[place]) / mass
        # The rank of the true quantile is binomial, and ES is a mean of excesses over VaR.
        errors = [math.nan, math.nan]
        if rank < n:
            errors[0] = spread * (losses[last] - losses[first]) / (ranks[2] - ranks[0])
            errors[1] = math.sqrt(max(above.squares - above.excess**2 / n, 0)) / mass
        return losses[place], losses[place] + above.excess / mass, *errors, shares


def _as_levels(levels: Any) -> Floats:
    array = np.array(as_floats(levels, "levels"), ndmin=1)
    if array.ndim != 1 or not len(array):
        raise ValueError(f"levels must be one or more numbers, but has shape {array.shape}")
    rule = "it must lie strictly between 0 and 1, as in 0.99"
    check_all((array > 0) & (array < 1), array, "levels", rule)
    return array
