"""Exact draws from a box of an Archimedean copula, however rare it is.

With x_j = phi(U_j) - phi(upper_j), the box is 0 < x_j < t_j. Its density is g(s + sum of x_j),
where g is the size of one derivative of psi, and s the sum of phi at the values and upper ends.
Given a frailty, the x_j would be independent exponentials cut to their steps. So the range of their
sum is split into strata, each with the rate that sends the sum there and with a bound on g. A
proposal is accepted in proportion to g, if its sum lies in its stratum. That needs no law of the
frailty, so it serves generators that have none.
"""

import math
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.rejection import Proposal
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.archimedean.small_rectangles import log_steps_of
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.formulas import formulas_of
from fastcopula.copulas.generators.base import LogGenerator

_NEGLIGIBLE = 45.0  # in logs below the peak
_STRATUM = 1.3  # its width, in standard deviations of the sum under its rate
_MOST_POINTS = 3e7  # at which g is evaluated
_SEARCH_POINTS = 400


class StratifiedBox(Proposal):
    """The last variables of a copula within their sides, given values for those before them.

    Attributes
    ----------
    is_exact : bool
        Whether the density has a bound on every stratum. If not, this must not be used.
    """

    @np.errstate(all="ignore")
    def __init__(self, copula: Copula, values: Floats, lower: Floats, upper: Floats) -> None:
        self._copula, self.width = copula, len(lower) + 2
        self._log_starts = self._generator.log_inverse(upper)[0]
        self._log_steps = log_steps_of(self._generator, lower, upper)
        ends = np.r_[self._generator.log_inverse(values)[0], self._log_starts]
        self._log_s = float(np.logaddexp.reduce(ends))
        self._distinct, self._counts = np.unique(self._log_steps, return_counts=True)
        self.is_exact = bool(np.isfinite(self._log_steps).all()) and self._stratify()

    @property
    def _generator(self) -> LogGenerator:
        return formulas_of(self._copula, LogGenerator)

    def _log_g(self, log_sums: Floats) -> Floats:
        log_x, order = np.logaddexp(self._log_s, log_sums), self._copula.dim
        logs: Floats = self._generator.log_derivatives(log_x, order, order)[0] - order * log_x
        return np.where(np.isnan(logs), -np.inf, logs)

    def _under(self, log_rates: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the log-integral of e^(-rate sum), and the mean and deviation of rate sum."""
        parts = np.array_split(log_rates, 1 + len(log_rates) * len(self._counts) // (1 << 20))
        sums = [_moments(part[:, None] + self._distinct, self._counts) for part in parts]
        log_totals, means, variances = map(np.concatenate, zip(*sums, strict=True))
        return log_totals - len(self._log_steps) * log_rates, means, np.sqrt(variances)

    def _rates_that_matter(self) -> tuple[float, float] | None:
        """Return a range of log-rates, by the size of the density under each."""
        low, high = -float(np.logaddexp.reduce(self._log_steps)) - 6, 60 - self._log_s
        high = max(high, 60 - float(self._log_steps.max()))
        for _ in range(8):
            log_rates = np.linspace(low, high, _SEARCH_POINTS)
            log_totals, means, _ = self._under(log_rates)
            logs = self._log_g(np.log(means) - log_rates) + means + log_totals
            if not np.isfinite(logs.max()):
                return None
            kept = np.flatnonzero(logs > logs.max() - _NEGLIGIBLE)
            low, high = log_rates[[max(kept[0] - 1, 0), min(kept[-1] + 1, _SEARCH_POINTS - 1)]]
            if kept[-1] - kept[0] > _SEARCH_POINTS // 4:
                break
        return low, high

    def _stratify(self) -> bool:
        if (ends := self._rates_that_matter()) is None:
            return False
        sides, (low, high) = len(self._log_steps), ends
        parts = math.ceil(4 * math.sqrt(sides))  # of a stratum, on each of which g is monotone
        if (high - low) * math.sqrt(sides) * parts > _MOST_POINTS:
            return False
        grid = np.linspace(high, low, int(4 * (high - low)) + _SEARCH_POINTS)
        lengths = np.cumsum(self._under(grid)[2]) * (grid[0] - grid[1])  # in deviations of the sum
        count = math.ceil((lengths[-1] - lengths[0]) / _STRATUM)
        log_rates = np.interp(np.linspace(lengths[0], lengths[-1], 2 * count + 1), lengths, grid)
        log_totals, means, _ = self._under(log_rates)
        # The last stratum runs on to the far corner of the box, with almost no rate.
        corner = np.logaddexp.reduce(self._log_steps)
        self._edges = np.r_[np.log(means[::2]) - log_rates[::2], corner + 1e-9]
        self._log_rates = np.r_[log_rates[1::2], -corner - 6]
        log_totals = np.r_[log_totals[1::2], self._under(self._log_rates[-1:])[0]]
        if low > -corner - 5:
            self._edges, self._log_rates = self._edges[:-1], self._log_rates[:-1]

        points = self._edges[:-1, None] + np.diff(self._edges)[:, None] * np.linspace(
            0, 1, parts + 1
        )
        logs = self._log_g(points.ravel()).reshape(points.shape)
        before, after = logs.ravel()[:-1], logs.ravel()[1:]
        if (after == -np.inf).any() and (after > before + 1e-9).any():
            return False  # g may be infinite at the edge of the support
        rises = np.exp(points[:, 1:] + self._log_rates[:, None])
        self._bounds = (np.maximum(logs[:, :-1], logs[:, 1:]) + rises).max(axis=1) + 0.01
        log_masses = self._bounds + log_totals[: len(self._bounds)]
        self._shares = np.exp(log_masses - log_masses.max()).cumsum()
        self._shares /= self._shares[-1]
        return bool(np.isfinite(self._shares).all())

    @np.errstate(all="ignore")
    def attempt(self, w: Floats) -> tuple[Floats, Any]:
        strata = self._shares.searchsorted(w[:, 0])
        log_rates = self._log_rates[strata]
        # Each x_j times the rate is a standard exponential that is cut at e^log_cuts.
        log_cuts = log_rates[:, None] + self._log_steps
        scaled = -np.log1p(w[:, 2:] * np.expm1(-np.exp(log_cuts.clip(-200, 5))))
        log_x = np.log(scaled) + np.minimum(log_cuts + 200, 0) - log_rates[:, None]
        sums = np.einsum("ij->i", scaled)
        log_sums = np.log(sums) - log_rates
        rows = np.flatnonzero(
            (self._edges[strata] <= log_sums) & (log_sums < self._edges[strata + 1])
        )
        logs = self._log_g(log_sums[rows]) + sums[rows] - self._bounds[strata[rows]]
        rows = rows[np.log(w[rows, 1]) < logs]
        u, is_accepted = np.full(log_x.shape, signed.ZERO), np.zeros(len(w), bool)
        log_phi = np.logaddexp(self._log_starts, log_x[rows])
        u[rows], is_accepted[rows] = (
            self._generator.psi(log_phi.ravel()).reshape(log_phi.shape),
            True,
        )
        return u, is_accepted


def _moments(log_cuts: Floats, counts: Any) -> tuple[Floats, Floats, Floats]:
    """Return each row's summed log-masses, means and variances of cut standard exponentials."""
    a = np.exp(log_cuts.clip(-300, 5))
    log_masses = np.where(log_cuts < -40, log_cuts, np.log(-np.expm1(-a)))
    means = np.where(a < 1e-3, a / 2 - a * a / 12, 1 - a / np.expm1(a))
    variances = np.where(a < 1e-3, a * a / 12, 1 - np.square(a / 2 / np.sinh(a / 2)))
    return tuple(np.einsum("ij,j->i", x, counts) for x in (log_masses, means, variances))
