"""Boxes of a Gaussian or t copula with common factors, as integrals over those alone.

Given the factors and the t's scale, the variables are independent. The integrand is log-concave in
them, so it has a single peak.
"""

import math

import numpy as np
from scipy import special

from fastcopula._numerics import sobol
from fastcopula._numerics.cut_normal import log_normal_mass
from fastcopula._numerics.optimise import derivatives, minimise_bounded
from fastcopula._numerics.quadrature import Integral, Rows, integrate_peak
from fastcopula._numerics.student_t import GAUSSIAN_DF, log_scale_density, log_t_density
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.elliptical.genz import log_limits, low_sides

SMALLEST_DF = 0.4  # below it the scale spreads over too many orders of magnitude
_VALUES_AT_ONCE = 1 << 18
_PROPOSAL_DF = 10.0


class FactorBox:
    """One box, with variables that have the same loadings and limits counted together."""

    def __init__(self, loadings: Floats, df: float, lower: Floats, upper: Floats) -> None:
        flips, ends, signs = low_sides(lower, upper)
        logs = log_limits(df, ends)
        table = np.c_[loadings * flips[:, None], signs * np.exp(logs.clip(max=600))]
        distinct, self._counts = np.unique(table, axis=0, return_counts=True)
        distinct /= np.sqrt(1 - np.square(distinct[:, :-2]).sum(axis=1, keepdims=True))
        self._slopes, (self._low, self._high) = distinct[:, :-2], distinct[:, -2:].T
        self._df, self._is_gaussian = df, df > GAUSSIAN_DF
        self._log_furthest = float(logs[logs < np.inf].clip(0, 600).max(initial=0))

    @np.errstate(all="ignore")
    def _log_integrand(self, log_scales: Floats, z: Floats) -> Floats:
        """Return the log of the box's probability given (n, k) factors, times their density."""
        logs, step = np.empty(len(z)), max(_VALUES_AT_ONCE // len(self._counts), 1)
        for rows in (slice(first, first + step) for first in range(0, len(z), step)):
            scale, mean = (
                np.exp(log_scales[rows, None]),
                np.einsum("ik,jk->ij", z[rows], self._slopes),
            )
            high = (scale * self._high - mean).clip(-1e8, 1e8)
            if self._low.max() < -1e250:
                masses = special.log_ndtr(high)
            else:
                low = (scale * self._low - mean).clip(-2e8, 1e8 - 1)
                masses = log_normal_mass(low, high, scale * (self._high - self._low))
            logs[rows] = np.einsum("ij,j->i", masses, self._counts)
        logs -= (np.square(z).sum(axis=1) + z.shape[1] * math.log(2 * math.pi)) / 2
        return logs

    def over_one_factor(self, rtol: float) -> tuple[float, float]:
        """Return the log-probability and its relative error, by quadrature."""
        reach, inner_errors = 40 + 40 * math.sqrt(self._counts.sum()), [0.0]

        def over_factor(log_scales: Floats) -> Integral:
            ends = np.full(len(log_scales), reach)
            return integrate_peak(
                lambda rows, z: self._log_integrand(log_scales[rows], z[:, None]),
                -ends,
                ends,
                rtol=rtol,
            )

        def at_scale(_: Rows, y: Floats) -> Floats:
            logs, errors = over_factor(y)
            logs = logs + log_scale_density(y, self._df)
            inner_errors.append(float(errors[logs.argmax()]))
            return logs

        if self._is_gaussian:
            log, error = over_factor(np.zeros(1))
        else:
            spread = 1 / math.sqrt(self._df)
            least = -self._log_furthest - 3 - 40 * (spread + spread**2)
            most = math.log1p(40 * spread + self._counts.sum() * spread**2) + 2
            log, error = integrate_peak(at_scale, np.array([least]), np.array([most]), rtol=rtol)
        return float(log[0]), float(error[0]) + inner_errors[-1]

    def over_factors(self) -> tuple[float, float]:
        """Return the same by importance sampling, from a t distribution around the peak."""
        k = self._slopes.shape[1]
        dim, spread = k + (not self._is_gaussian), 1 / math.sqrt(1 + self._df)

        def log_at(x: Floats, log_scales: Floats) -> Floats:
            logs = self._log_integrand(log_scales, x[:, :k])
            return logs if self._is_gaussian else logs + log_scale_density(log_scales, self._df)

        def loss(x: Floats) -> float:
            return -float(log_at(x[None], (spread * x[k:]).sum(keepdims=True).clip(-700, 300))[0])

        found = minimise_bounded(loss, np.zeros(dim), None, has_gradient=False).x
        peak, log_scale = np.r_[found[:k], np.zeros(dim - k)], spread * found[k:].sum()

        @np.errstate(divide="ignore", invalid="ignore")
        def logs_at(x: Floats) -> Floats:
            """The last coordinate is linear in the scale, in which the ridge is straight."""
            if self._is_gaussian:
                return log_at(x, np.zeros(len(x)))
            rise = np.log(np.maximum(1 + spread * x[:, k], 1e-100))
            logs = log_at(x, log_scale + rise) - rise + math.log(spread)
            return np.where(rise > -200, logs, -np.inf)

        def at_point(x: Floats) -> float:
            return float(logs_at(x[None])[0])

        hessian = derivatives(at_point, peak, np.full(dim, 1e-3), at_point(peak))[1]
        if not np.isfinite(hessian).all():
            return -math.inf, math.inf
        bends, axes = np.linalg.eigh(-hessian)
        root = axes / np.sqrt(bends.clip(0.1))

        def log_weights(_: Rows, points: Floats) -> Floats:
            t = np.asarray(special.stdtrit(_PROPOSAL_DF, points), float)
            log_proposal = log_t_density(t, _PROPOSAL_DF).sum(axis=1)
            logs: Floats = logs_at(peak + np.einsum("ij,kj->ik", t, root)) - log_proposal
            return logs

        log, error = sobol.log_means(log_weights, 1, dim, 1e-4, min(3e7 / len(self._counts), 5e4))
        return float(log[0] - np.log(bends.clip(0.1)).sum() / 2), float(error[0])
