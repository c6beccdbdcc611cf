"""What is measured of a loss, and the estimator and standard error of each figure."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from fastcopula._runtime.arrays import as_finite, as_floats, check_all
from fastcopula._runtime.checks import Floats
from fastcopula.portfolio.streaming_quantile import StreamingQuantile
from fastcopula.portfolio.weighted_sums import Sums, sums_of, total


@dataclass(frozen=True)
class Totals:
    """Sums over all of n scenarios: of the loss, and of w and w^2 beyond each threshold.

    Weights that are `relative` were scaled to add up to n. Others are likelihood ratios.
    """

    n: int
    losses: Sums
    exceeding: Floats  # (2, thresholds)
    is_relative: bool

    @classmethod
    def of(cls, parts: list["Totals"]) -> "Totals":
        """Add up those of several blocks of scenarios."""
        n, losses = sum(x.n for x in parts), total([x.losses for x in parts])
        return cls(n, losses, np.sum([x.exceeding for x in parts], axis=0), parts[0].is_relative)

    @property
    def is_weighted(self) -> bool:
        """Whether the scenarios have weights other than 1."""
        return not self.losses.weight == self.losses.square == self.n

    @np.errstate(invalid="ignore", over="ignore")
    def error_of(self, moments: Any) -> Any:
        """Return the standard error of the sum of w z, from the sums of w z, w^2 z and w^2 z^2.

        z is zero in the scenarios that the sums leave out.
        """
        first, mixed, second = moments
        mean = first / self.n
        if self.is_relative:
            return np.sqrt(np.maximum(second - mean * (2 * mixed - mean * self.losses.square), 0))
        return np.sqrt(np.maximum(second - mean * first, 0))

    def mean(self, guess: float | None) -> tuple[float, float]:
        """Return the mean loss and its error.

        Likelihood ratios need not add up to n, so they are applied to the distance from a guess.
        """
        centre = self.losses.means if guess is None else np.array([guess])
        moments = self.losses.about(centre)[:, 0]
        return float(centre[0] + moments[0] / self.n), float(self.error_of(moments) / self.n)

    def exceedance(self) -> tuple[Floats, Floats, Floats]:
        """Return each threshold's probability, its error, and its effective number of scenarios."""
        weight, square = self.exceeding
        errors = np.where(weight > 0, self.error_of([weight, square, square]) / self.n, np.nan)
        return np.minimum(weight / self.n, 1), errors, weight**2 / np.where(square > 0, square, 1)


@dataclass(frozen=True)
class Quantile:
    """The figures at one level, where the tail has the weight `mass`.

    Attributes
    ----------
    neighbour : float
        A loss that lies two standard errors below VaR.
    effective : float
        The number of equally weighted scenarios that the tail is worth.
    means, errors : ndarray
        Each column's mean in the tail, and its standard error. The first column is the loss.
    """

    totals: Totals
    mass: float
    var: float
    var_stderr: float
    neighbour: float
    effective: float
    means: Floats
    errors: Floats

    @np.errstate(invalid="ignore")
    def allocated(self, at_var: tuple[Sums, Sums], at_neighbour: tuple[Sums, Sums]) -> "Quantile":
        """Fill in the means, from the sums at and above VaR, and those for its neighbour.

        A column's mean moves with VaR as far as it differs from its mean at VaR. So its error is
        that of its distance from the latter, for which the scenarios just below VaR stand.
        """
        (at, above), wider = at_var, at_neighbour[0] + at_neighbour[1]
        if not at.weight:
            raise ValueError(
                "the loss function gave other losses for the same scenarios; with this many levels "
                "it is called twice, so it must not draw random numbers. Use fewer levels"
            )
        near = wider.about(at.centre)[0] - above.about(at.centre)[0]
        boundary = at.centre + near / max(wider.weight - above.weight, at.weight)
        boundary[0] = self.var
        moments = _tail(at, above, self.mass).about(boundary)
        errors = self.totals.error_of(moments) / self.mass
        errors[:] = np.nan if math.isnan(self.var_stderr) else errors
        return replace(self, means=boundary + moments[0] / self.mass, errors=errors)


@dataclass(frozen=True)
class Measure:
    """VaR and ES at some levels, the mean, and the probabilities of exceeding some thresholds."""

    levels: Floats
    thresholds: Floats
    has_relative_weights: bool = False

    @classmethod
    def checked(cls, levels: Any, thresholds: Any) -> "Measure":
        """Read a user's levels and thresholds."""
        levels = _as_vector(as_floats(levels, "levels"), "levels")
        rule = "it must lie strictly between 0 and 1, as in 0.99"
        check_all((levels > 0) & (levels < 1), levels, "levels", rule)
        if thresholds is None:
            return cls(levels, np.empty(0))
        return cls(levels, _as_vector(as_finite(thresholds, "thresholds"), "thresholds"))

    def totals(self, losses: Floats, weights: Floats | None) -> Totals:
        """Return the sums over one block of scenarios."""
        exceeding = np.empty((2, len(self.thresholds)))
        if len(order := self.thresholds.argsort()):
            rows = np.flatnonzero(losses > self.thresholds[order[0]])
            passed = self.thresholds[order].searchsorted(losses[rows]) - 1
            w = np.ones(len(rows)) if weights is None else weights[rows]
            sums = np.array([np.bincount(passed, x, len(order)) for x in (w, w * w)])
            exceeding[:, order] = sums[:, ::-1].cumsum(axis=1)[:, ::-1]
        return Totals(len(losses), sums_of(losses, weights), exceeding, self.has_relative_weights)

    def quantile(self, stream: StreamingQuantile, level: float, totals: Totals) -> Quantile | None:
        """Return the figures at one level, or None if VaR has left the band that was kept.

        The weight above the true VaR has a known error, and the spacing of the losses around VaR
        turns that into the error of a loss.
        """
        mass, n = tail_mass(level, totals.n), totals.n
        if (var := stream.value_at(mass)) is None or (found := stream.spread_at(mass)) is None:
            return None
        square, size = found
        spread = float(totals.error_of([mass, square, square]))
        if not totals.is_weighted:  # the ranks are whole
            reach = math.ceil(2 * spread)
            ends = min(math.floor(mass) + reach, n - 1.0), max(math.floor(mass) - reach, 0.0)
        else:
            reach_in_weight = max(2 * spread, size)
            ends = min(mass + reach_in_weight, n), max(mass - reach_in_weight, 0)
        low, high = map(stream.value_at, ends)
        if low is None or high is None:
            return None
        at, above = stream.around(var)
        effective = _effective(at, above, mass) if totals.is_weighted else mass
        error = spread * (high - low) / (ends[0] - ends[1]) if effective >= 1 else math.nan
        bare = Quantile(totals, mass, var, error, low, effective, np.empty(0), np.empty(0))
        return bare.allocated((at, above), stream.around(low))


def _tail(at: Sums, above: Sums, mass: float) -> Sums:
    """Return the sums over a tail of this weight, in which the ties with VaR count alike."""
    return above + at.times(max(mass - above.weight, 0) / at.weight)


def _effective(at: Sums, above: Sums, mass: float) -> float:
    """Return how many equal scenarios a tail is worth; under 1 if a single weight covers it."""
    if not above.weight and at.square > 0.999 * at.weight**2:
        return 0.999 * mass / at.weight
    return min(x.weight**2 / x.square for x in (above, _tail(at, above, mass)) if x.square)


def tail_mass(level: float, n: int) -> float:
    """Return n (1 - level), for the decimal as it was written: in doubles, 0.07 * 100 exceeds 7."""
    return float(n - Fraction(repr(level)) * n)


def _as_vector(values: Floats, name: str) -> Floats:
    array = np.array(values, ndmin=1)
    if array.ndim != 1 or not len(array):
        raise ValueError(f"{name} must be one or more numbers, but has shape {array.shape}")
    return array
