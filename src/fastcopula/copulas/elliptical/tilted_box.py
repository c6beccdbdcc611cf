"""A box of a Gaussian or t copula by minimax tilting: its probability, and exact draws from it."""

import math

import numpy as np

from fastcopula._numerics import signed, sobol
from fastcopula._numerics.dense_cholesky import DenseCholesky
from fastcopula._numerics.rejection import Proposal
from fastcopula._numerics.student_t import GAUSSIAN_DF, sampler_kernel
from fastcopula._numerics.tabulated import normal_tails_in_logs
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import run
from fastcopula.copulas.elliptical.genz import log_limits
from fastcopula.copulas.elliptical.scale_envelope import ScaleEnvelope
from fastcopula.copulas.elliptical.tilting import OrderedBox


class TiltedBox(Proposal):
    """The last variables of `corr` within their sides, given values for those before them.

    All arguments but the matrix are signed probabilities. The proposals are too.
    """

    def __init__(
        self, corr: Floats, df: float, values: Floats, lower: Floats, upper: Floats
    ) -> None:
        self._df = df = math.inf if df > GAUSSIAN_DF else df
        x, ends, self._log_size = _quantiles(df, values, np.array([lower, upper]))
        corr, self._means, self._spreads, distance = _given(corr, x)
        low, high = (ends - self._means) / self._spreads
        high = np.maximum(high, np.nextafter(low, np.inf))
        self._envelope, scale = None, 1.0
        if df < math.inf:
            # Given the values, the box's variables are a t vector times e^-log_unit.
            with np.errstate(divide="ignore"):
                log_square = np.logaddexp(math.log(df) - 2 * self._log_size, np.log(distance))
            self._log_unit = (math.log(df + len(x)) - log_square) / 2
            furthest = float(np.abs(np.clip(0, low, high)).max())
            scale = 1 / math.hypot(math.exp(-self._log_unit), furthest / math.sqrt(df + len(x)))
        self._box = OrderedBox(corr, low, high, scale)
        first = self._box.saddle(scale)
        self._saddles, self.log_bound = [first], first.log_bound
        if df < math.inf:
            self._envelope = ScaleEnvelope(self._box, first, df + len(x), self._log_unit)
            self._saddles, self.log_bound = self._envelope.saddles, self._envelope.log_total
        self._shifts = np.array([saddle.shifts for saddle in self._saddles])
        self._dim = len(self._box.lower) + (df < math.inf)
        self.width = self._dim + 1

    @property
    def is_exact(self) -> bool:
        """Whether `log_bound` is known to bound the weights."""
        return all(saddle.is_exact for saddle in self._saddles)

    def _draw(self, w: Floats, values: Floats | None) -> tuple[Floats, Floats]:
        """From (dim, n) uniforms, return the log-weights less their bound, and the log-scales."""
        n, box = w.shape[1], self._box
        log_scales, ranges, logs = np.zeros(n), np.zeros(n, np.intp), np.full(n, -self.log_bound)
        if self._envelope is not None:
            y, ranges, logs = self._envelope.draw(w[0])
            log_scales, w = y + self._log_unit, w[1:]
        kernel = kernels.rare.TiltedBox(
            *normal_tails_in_logs(), box.factor, box.lower, box.upper, self._shifts
        )
        log_weights = np.empty(n)
        kernel.draw(w, np.exp(log_scales.clip(-600, 600)), ranges, log_weights, values)
        return logs + log_weights, log_scales

    def attempt(self, w: Floats) -> tuple[Floats, Floats]:
        columns, values = w.T.copy(), np.empty((len(self._box.lower), len(w)))
        logs, log_scales = self._draw(columns[1:], values)
        z = np.ascontiguousarray(values[self._box.places].T * self._box.deviations * self._spreads)
        if self._means.any():
            z += np.exp(log_scales[:, None]) * self._means
        sampler_kernel(self._df).signed_cdf(z, self._log_size - log_scales)
        return z, np.log(columns[0]) < logs

    def log_probability(self, rtol: float, work: float) -> tuple[float, float]:
        """Return the log of the box's probability, given any values, and its relative error.

        `work` is the most values to spend on each shift of the points.
        """

        def add_sums(points: sobol.Bits, shifts: sobol.Bits, sums: Floats) -> None:
            def add(k: int) -> None:
                w = (points ^ shifts[k, :, None]) * 2.0**-32
                w += 2.0**-33
                sums[k] += np.exp(self._draw(w, None)[0]).sum(), points.shape[1]

            run(add, range(len(shifts)), work=points.size * 4)

        most = work / self._dim / (1 + self._dim / 500)
        mean, error = sobol.weighted_mean(add_sums, self._dim, rtol, most, is_relative=True)
        if not 0 < mean < math.inf:
            return -math.inf, math.inf
        rounding = 1e-12 * self._dim + 1e-14 * float(np.square(self._shifts).sum(axis=1).max())
        return math.log(mean) + self.log_bound, error / mean + rounding


def _quantiles(df: float, values: Floats, ends: Floats) -> tuple[Floats, Floats, float]:
    """Return the quantiles of the values and the ends in a unit that fits them, and its log."""
    points = np.r_[values, ends.ravel()]
    logs, signs = log_limits(df, points), np.where(signed.probability(points) < 0.5, -1.0, 1.0)
    (log_low, log_high), (low, high) = (a[len(values) :].reshape(2, -1) for a in (logs, signs))
    nearest = np.minimum(log_low, log_high)[low == high]
    log_size = float(np.r_[0, logs[: len(values)], nearest].max()) if df < math.inf else 0.0
    sizes = np.where(logs - log_size < 300, np.exp((logs - log_size).clip(-600, 300)), np.inf)
    x = signs * sizes
    return x[: len(values)], x[len(values) :].reshape(2, -1), log_size


def _given(corr: Floats, x: Floats) -> tuple[Floats, Floats, Floats, float]:
    """Condition a normal vector on its first entries.

    Return the others' correlations, means and deviations, and the squared length of whitened x.
    """
    if not (known := len(x)):
        return corr, np.zeros(len(corr)), np.ones(len(corr)), 0.0
    cholesky, whitened = DenseCholesky(corr), np.empty((1, len(corr)))
    kernels.elliptical.apply_root(
        cholesky.root, True, np.pad(x, (0, len(corr) - known))[None], whitened
    )
    z, rest = whitened[0, :known], cholesky.lower[known:, known:]
    spreads = np.sqrt(np.square(rest).sum(axis=1))
    rest = rest / spreads[:, None]
    means = np.einsum("ij,j->i", cholesky.lower[known:, :known], z)
    return np.einsum("ik,jk->ij", rest, rest), means, spreads, float(np.square(z).sum())
