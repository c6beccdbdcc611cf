"""The distribution of a sample, with generalised Pareto tails if wanted."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fastcopula._numerics import signed
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats, as_real, check_flag
from fastcopula._runtime.tables import Column, read_column
from fastcopula._runtime.values import frozen
from fastcopula._runtime.warning import warn
from fastcopula.margins.pareto import LOWEST_SHAPE, fit_pareto
from fastcopula.margins.public import PublicMargin
from fastcopula.margins.quantiles.base import Compiled, Placed

FEWEST_IN_TAIL = 10

# From a side, -1 or 1, and a threshold to a tail's shape and scale, or None if it has none.
TailFit: TypeAlias = Callable[[int, float], tuple[float, float] | None]


class ParetoTail(NamedTuple):
    """A generalised Pareto law for the excesses of the most extreme `share` of a sample.

    Parameters
    ----------
    share : float
        The share of the sample that lies beyond the threshold.
    shape : float
        The shape xi, which is positive for a heavy tail.
    scale : float
        The scale, in the variable's own units.
    """

    share: float
    shape: float
    scale: float


class _Tail(NamedTuple):
    """A Pareto tail in the kernel's form, where a lower tail's scale is negative."""

    mass: float = 0.0
    threshold: float = 0.0
    shape: float = 0.0
    scale: float = 1.0

    def holds(self, x: Floats) -> Any:
        return (self.mass > 0) & (np.sign(self.scale) * (x - self.threshold) > 0)

    @np.errstate(all="ignore")
    def neg_log_tail(self, x: Floats) -> Floats:
        """Minus the log of the share of the tail that lies beyond x."""
        excess = (x - self.threshold) / self.scale
        return np.log1p(np.maximum(self.shape * excess, -1)) / self.shape if self.shape else excess


class EmpiricalMargin(PublicMargin):
    """The distribution that gives each observed value the same probability.

    Parameters
    ----------
    x : (n,) array, list or series
        The observations.
    interpolate : bool
        Spread the probability evenly between neighbouring values, as ``numpy.quantile`` does.
    tails : float or (lower, upper), optional
        The share of the values at each end to replace by a generalised Pareto law, which is fitted
        by likelihood and reaches beyond the data. An entry may be None, or a `ParetoTail`.

    Attributes
    ----------
    values : array
        The observations in ascending order, read-only.
    interpolate : bool
    tails : (ParetoTail or None, ParetoTail or None)

    Examples
    --------
    >>> margin = fc.EmpiricalMargin([3.0, 1.0, 2.0, 7.0])
    >>> margin.ppf([0.25, 0.26, 1.0]), margin.cdf(3.0)
    (array([1., 2., 7.]), 0.75)
    >>> x = np.random.default_rng(1).standard_t(4, 5000)
    >>> bool(fc.EmpiricalMargin(x, tails=0.05).ppf(1e-7) < x.min())
    True
    """

    values: Floats
    interpolate: bool
    tails: tuple[ParetoTail | None, ...]
    _ends: list[_Tail]

    def __init__(self, x: Any, *, interpolate: bool = False, tails: Any = None) -> None:
        column = x if isinstance(x, Column) else read_column(x, "x")
        check_flag(interpolate, "interpolate")
        values = np.sort(column.complete().astype(np.float64))
        if len(values) < 1 + interpolate:
            raise ValueError(
                f"{column.label} {'has one value only' if len(values) else 'is empty'}"
            )
        if np.isinf(values[[0, -1]]).any():
            raise ValueError(f"{column.label} holds an infinity, but a margin must be finite")
        pair = tails if isinstance(tails, tuple | list) else (tails, tails)
        if len(pair) != 2:
            raise ValueError(f"tails must be a share or (lower, upper), not {tails!r}")
        sides = zip(pair, (-values, values[::-1]), ("lower", "upper"), strict=True)
        fitted = tuple(
            _as_tail(tail, outward, f"the {side} tail of {column.label}")
            for tail, outward, side in sides
        )
        self._set(values=frozen(values), interpolate=bool(interpolate), tails=fitted)
        self._set(_ends=[self._place(*side) for side in zip(fitted, (-1, 1), strict=True)])

    def _place(self, tail: ParetoTail | None, side: int) -> _Tail:
        if tail is None:
            return _Tail()
        count = round(tail.share * len(self.values))
        threshold = float(self.values[count if side < 0 else -1 - count])
        return _Tail(count / self._steps, threshold, tail.shape, side * tail.scale)

    def _arguments(self) -> dict[str, Any]:
        options = {"interpolate": self.interpolate, "tails": any(self.tails) and self.tails}
        return {"x": self.values} | {name: value for name, value in options.items() if value}

    @property
    def _steps(self) -> int:
        """The number of equal shares of probability."""
        return len(self.values) - self.interpolate

    @property
    def _placed(self) -> Placed:
        low, high = self._ends
        return Placed(Compiled(kernels.margins.Empirical(self.values, self.interpolate, low, high)))

    def _gaps(self, x: Floats) -> tuple[Any, Floats]:
        """The number of the last value at or below x, short of the very last, and the gap after."""
        k = (np.searchsorted(self.values, x, "right") - 1).clip(0, len(self.values) - 2)
        return k, self.values[k + 1] - self.values[k]

    def _tails(self, x: Floats) -> tuple[Floats, Floats]:
        steps: Any = np.searchsorted(self.values, x, "right")
        if self.interpolate:
            k, gaps = self._gaps(x)
            inner = k + (x - self.values[k]) / np.where(gaps > 0, gaps, 1)
            steps = np.where((steps > 0) & (steps < len(self.values)), inner, (steps - 1).clip(0))
        tails = [steps / self._steps, (self._steps - steps) / self._steps]
        for side, end in enumerate(self._ends):
            rows = end.holds(x)
            tails[side][rows] = end.mass * np.exp(-end.neg_log_tail(x[rows]))
            tails[1 - side][rows] = 1 - tails[side][rows]
        return tails[0], tails[1]

    def _mass(self, x: Floats) -> Floats:
        equal = np.searchsorted(self.values, x, "right") - np.searchsorted(self.values, x)
        in_tail = self._ends[0].holds(x) | self._ends[1].holds(x)
        return np.where(in_tail, 0, (equal - self.interpolate).clip(0) / self._steps)

    @np.errstate(all="ignore")
    def _logpdf(self, x: Floats) -> Floats:
        logs = np.full(len(x), -np.inf)
        if self.interpolate:
            inside = (x >= self.values[0]) & (x <= self.values[-1])
            logs[inside] = -np.log(self._steps * self._gaps(x[inside])[1])
        for end in self._ends:
            neg_log_tail = end.neg_log_tail(x[rows := end.holds(x)])
            inner = np.log(end.mass / abs(end.scale)) - (1 + end.shape) * neg_log_tail
            logs[rows] = np.where(neg_log_tail < np.inf, inner, -np.inf)
        return logs

    def _beyond_data(self, is_upper: bool) -> float:
        """An end that many rows share is taken for a true bound, as of a rating or a cap."""
        end = self.values[[-1 if is_upper else 0]]
        is_bound = self._mass(end)[0] >= max(0.01, 3 / len(self.values))
        return 0.0 if self.tails[is_upper] or is_bound else 1 / (len(self.values) + 1)

    def _tail_shape(self, is_upper: bool) -> float:
        tail = self.tails[is_upper]
        return tail.shape if tail else -math.inf

    def _cells(self, x: Floats) -> tuple[Floats, Floats]:
        """As in `_held_at`, but a value beyond the data has the rank of their end."""
        lower, upper = super()._cells(x)
        is_atom = self._mass(x) >= max(0.01, 2 / self._steps)
        rows = ~(is_atom | self._ends[0].holds(x) | self._ends[1].holds(x))
        middles = self._tails(x[rows])[0] - self._mass(x[rows]) / 2
        lower[rows] = upper[rows] = middles.clip(0.5 / len(self.values), 1 - 0.5 / len(self.values))
        return lower, upper

    def _held_at(self, x: float, label: str) -> float | tuple[float, float]:
        """The data stand for a continuous variable, so any value within their range has a rank.

        The exception is a value that many rows share, which stands for the interval of their ranks.
        """
        point = np.array([x])
        is_atom = self._mass(point)[0] >= max(0.01, 2 / self._steps)
        if is_atom or any(end.holds(point) for end in self._ends):
            return super()._held_at(x, label)
        if not self.values[0] <= x <= self.values[-1]:
            raise ValueError(
                f"{label} is {x}, outside the data's range from {self.values[0]:g} to "
                f"{self.values[-1]:g}; an EmpiricalMargin with tails= reaches further"
            )
        middle = (
            signed.probability(self._cdf_before(point)) + signed.probability(self._cdf(point))
        )[0] / 2
        edge = 0.5 / len(self.values)
        return min(max(float(middle), edge), 1 - edge)


def restore_order(margin: EmpiricalMargin, values: Floats) -> None:
    """Give a new margin its values exactly as saved, since sorting may swap 0.0 and -0.0."""
    margin._set(values=frozen(values))


def with_pareto_tails(column: Column, fit_censored: TailFit | None = None) -> EmpiricalMargin:
    """Return a column's semiparametric margin: interpolated, with a Pareto tail where one fits.

    A tail takes a tenth of the rows. The share falls as n^(-1/3) for a long column, which lessens
    the bias of the Pareto limit, and rises to a quarter for a short one. Where the column stands
    for censored data, `fit_censored` fits the tails, and each also takes the values at its end.
    """
    plain = EmpiricalMargin(column)
    n = len(plain.values)
    count = min(max(round(n * min(0.1, 1.5 / n ** (1 / 3))), 2 * FEWEST_IN_TAIL), n // 4)

    def tail_of(side: int, outward: Floats) -> ParetoTail | None:
        if fit_censored is None:
            excesses = _excesses(outward, count)
            found = fit_pareto(excesses) if len(np.unique(excesses)) >= FEWEST_IN_TAIL else None
        else:
            last = min(count + int(np.count_nonzero(outward == outward[0])), (n - 1) // 2)
            excesses, found = _excesses(outward, last), fit_censored(side, side * outward[last])
        if found is None or found[0] < LOWEST_SHAPE or not len(excesses):
            return None
        return ParetoTail(len(excesses) / n, *found)

    tails = tail_of(-1, -plain.values), tail_of(1, plain.values[::-1])
    return EmpiricalMargin(plain.values, interpolate=True, tails=tails) if any(tails) else plain


def _excesses(outward: Floats, count: int) -> Floats:
    excesses: Floats = outward[:count] - outward[count]
    return excesses[excesses > 0]


def _as_tail(tail: Any, outward: Floats, label: str) -> ParetoTail | None:
    """Check or fit one tail, whose values `outward` are signed to fall from the most extreme."""
    if tail is None:
        return None
    is_fitted = isinstance(tail, tuple | list) and len(tail) == 3
    share = as_real(tail[0] if is_fitted else tail, "a tail's share", low=0, high=0.5)
    count = min(round(share * len(outward)), (len(outward) - 1) // 2)
    if is_fitted:
        shape = as_real(tail[1], "a tail's shape", low=-1e3, high=1e3)
        scale = as_real(tail[2], "a tail's scale", low=1e-300, high=1e300)
        return ParetoTail(count / len(outward), shape, scale)
    if not share:
        return None
    excesses = _excesses(outward, count)
    if (distinct := len(np.unique(excesses))) < FEWEST_IN_TAIL:  # weights repeat values
        raise ValueError(
            f"{label} has {distinct} values that differ beyond its threshold, but a fit "
            f"needs {FEWEST_IN_TAIL}; raise its share"
        )
    shape, scale = fit_pareto(excesses)
    if shape < LOWEST_SHAPE:
        warn(
            f"{label} has the lowest shape, -1, so it ends at the most extreme value; "
            "unless the variable is bounded, raise the tail's share or use more rows"
        )
    return ParetoTail(len(excesses) / len(outward), shape, scale)
