"""Value at risk and expected shortfall by simulation."""

import math
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from fastcopula._runtime.arrays import as_finite, as_floats, check_all
from fastcopula._runtime.checks import Floats, allocate, as_integer
from fastcopula._runtime.streams import Seed, stream_key
from fastcopula._runtime.text import format_table
from fastcopula._runtime.threads import row_chunks, run
from fastcopula.portfolio.joint import Joint

MAX_SCENARIOS = 10**11


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Risk:
    """Risk figures from `n` scenarios, with one entry for each of the `levels`.

    Attributes
    ----------
    var : array
        Value at risk: order statistic ceil(level n) of the losses.
    es : array
        Expected shortfall: the mean of the worst n (1 - level) losses, the boundary value
        weighted by its fraction.
    """

    levels: Floats
    n: int
    var: Floats
    es: Floats

    def __repr__(self) -> str:
        rows = [
            [f"{level:g}", f"{var:,.6g}", f"{es:,.6g}"]
            for level, var, es in zip(self.levels, self.var, self.es, strict=True)
        ]
        return format_table([["level", "VaR", "ES"], *rows])


def risk(
    joint: Joint, loss: Any, *, levels: Any = (0.99,), n: int = 10**7, rng: Seed = None
) -> Risk:
    """VaR and ES of a loss, from the scenarios of ``joint.sample(n, rng=rng)``.

    The scenarios are never held at once: memory is one block a thread, plus the tail.

    Parameters
    ----------
    joint : Joint
    loss : exposures or function
        Exposures e give the loss ``x @ e``. Losses are positive, so pass ``-e`` if x are returns.
        A dict or pandas Series is matched to the model's names. A function maps an ``(m, d)``
        block of scenarios to m losses, and may be called from several threads at once.
    levels : float or sequence of float
        Confidence levels, strictly between 0 and 1.
    n : int
        The number of scenarios.
    rng : seed or numpy.random.Generator, optional

    Examples
    --------
    >>> from scipy import stats
    >>> joint = fc.Joint(fc.Gaussian(0.5), [stats.norm(), stats.norm()])
    >>> fc.risk(joint, [1, 1], levels=[0.99], n=10**6, rng=1).var.round(1)
    array([4.])
    """
    if not isinstance(joint, Joint):
        raise TypeError(f"joint must be an fc.Joint, not {type(joint).__name__}")
    n = as_integer(n, "n", low=1, high=MAX_SCENARIOS)
    levels = _as_levels(levels)
    losses_of = _checked(loss) if callable(loss) else _linear(loss, joint)
    # Levels are read as the decimals they were written as: in doubles, 0.07 * 100 exceeds 7.
    positions = [Fraction(repr(level)) * n for level in levels.tolist()]
    tail = _Largest(n + 1 - math.ceil(min(positions)))
    key = stream_key(rng)

    def simulate(rows: slice) -> None:
        x = np.empty((rows.stop - rows.start, joint.dim))
        joint._sample(key, rows.start, x)
        losses = losses_of(x)
        if not np.isfinite(losses).all():
            row = int(np.isfinite(losses).argmin())
            raise ValueError(f"the loss in scenario {rows.start + row:,} is {losses[row]}")
        tail.offer(losses)

    for chunks in _batches(n, joint.dim):
        run(simulate, chunks, work=n * joint.dim)

    worst = tail.descending()
    beyond = [n - math.ceil(position) for position in positions]
    var = worst[beyond]
    excess = [(worst[:k] - worst[k]).sum() for k in beyond]
    es = var + np.array(excess) / [float(n - position) for position in positions]
    return Risk(levels=levels, n=n, var=var, es=es)


def _batches(n: int, dim: int) -> Iterator[list[slice]]:
    """The chunks of n rows, a few thousand at a time, since all of them could fill the memory."""
    step = 4096 * row_chunks(min(n, 1 << 17), dim, values=1 << 17)[0].stop
    for first in range(0, n, step):
        chunks = row_chunks(min(step, n - first), dim, values=1 << 17)
        yield [slice(first + rows.start, first + rows.stop) for rows in chunks]


class _Largest:
    """The `count` largest of all the values that threads offer."""

    def __init__(self, count: int) -> None:
        self._count, self._size, self._threshold = count, 0, -math.inf
        capacity = count + max(count // 2, 1 << 18)
        self._kept = allocate((capacity,), "the tail", "use fewer scenarios or higher levels")
        self._lock = threading.Lock()

    def offer(self, values: Floats) -> None:
        values = values[values > self._threshold]
        with self._lock:
            if self._size + len(values) > len(self._kept):
                self._prune()
            self._kept[self._size : self._size + len(values)] = values
            self._size += len(values)

    def descending(self) -> Floats:
        self._prune()
        self._kept[: self._count].sort()
        return self._kept[self._count - 1 :: -1]

    def _prune(self) -> None:
        held, surplus = self._kept[: self._size], self._size - self._count
        held.partition(surplus)
        self._threshold = held[surplus]
        moved = min(surplus, self._count)
        held[:moved] = held[self._size - moved :]
        self._size = self._count


def _as_levels(levels: Any) -> Floats:
    array = np.array(as_floats(levels, "levels"), ndmin=1)
    if array.ndim != 1 or not len(array):
        raise ValueError(f"levels must be one or more numbers, but has shape {array.shape}")
    rule = "it must lie strictly between 0 and 1, as in 0.99"
    check_all((array > 0) & (array < 1), array, "levels", rule)
    return array


def _linear(exposures: Any, joint: Joint) -> Callable[[Floats], Floats]:
    if hasattr(exposures, "keys") and (joint.names or isinstance(exposures, Mapping)):
        names = joint.names or tuple(range(joint.dim))
        if mismatch := set(exposures.keys()) ^ set(names):
            raise ValueError(
                f"the exposures and the model differ in these names: {sorted(mismatch, key=str)}"
            )
        exposures = [exposures[name] for name in names]
    weights = as_finite(exposures, "loss")
    if weights.shape != (joint.dim,):
        raise ValueError(
            f"loss must be a function or {joint.dim} exposures, but has shape {weights.shape}"
        )
    # einsum, since BLAS would start threads of its own inside ours.
    return lambda x: np.einsum("ij,j->i", x, weights)


def _checked(function: Callable[[Floats], Any]) -> Callable[[Floats], Floats]:
    def losses_of(x: Floats) -> Floats:
        losses = as_floats(function(x), "the loss function's result")
        if losses.shape != (len(x),):
            raise ValueError(
                f"the loss function must return one loss a row, shape ({len(x)},), "
                f"but returned shape {losses.shape}"
            )
        return losses

    return losses_of
