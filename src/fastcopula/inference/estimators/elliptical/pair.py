"""A quick likelihood fit of a Gaussian or t pair, for the many edges of a vine.

Each df needs a table of quantiles that costs more than the rest of the fit. So the profile
likelihood is taken on a grid of 1 / df, whose tables all edges share, and interpolated.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from fastcopula._numerics.optimise import maximise_scalar
from fastcopula._numerics.student_t import density_kernel
from fastcopula._runtime import kernels
from fastcopula.copulas.core.contract import parameter_names
from fastcopula.copulas.elliptical.gaussian_t import Gaussian, StudentT
from fastcopula.copulas.elliptical.judgement import TAU
from fastcopula.inference.core.ascent import Ascent, CellAscent
from fastcopula.inference.core.estimator import MAX_RHO, Diagnostics, Estimate, Estimator
from fastcopula.inference.core.intervals import IntervalObservations
from fastcopula.inference.core.observations import Observations
from fastcopula.inference.estimators.elliptical.df_profile import LOWEST_DF

_GRID = 24  # points for each unit of 1 / df
_LAST = round(_GRID / LOWEST_DF)
_MAX_Z = math.atanh(MAX_RHO)
_SPAN, _REACH = 0.004, 0.012  # in Fisher's z: of a parabola's points, and of the trust in its top


class _Profile(ABC):
    """The log-likelihood at the best rho, by place on the grid."""

    def __init__(self, data: Observations) -> None:
        self._data = data
        self._z = _z_for(data.tau[0, 1])
        self.converged = True
        self.known: dict[float, tuple[float, float]] = {}

    def at(self, place: float) -> float:
        if place not in self.known:
            self.known[place] = self._maximise(_GRID / place if place else math.inf)
        return self.known[place][0]

    @abstractmethod
    def _maximise(self, df: float) -> tuple[float, float]:
        """Return the greatest log-likelihood at this df, and its rho."""

    def peak(self, min_loglik: float = -math.inf) -> float | None:
        """Walk the grid by parabolas, then take the top of a cubic through four points.

        Return None once the top plainly stays below `min_loglik`.
        """
        place = _GRID // 6
        for _ in range(_LAST):
            centre = min(max(place, 1), _LAST - 1)
            left, middle, right = map(self.at, (centre - 1, centre, centre + 1))
            bend = left + right - 2 * middle
            shift = (left - right) / (2 * bend) if bend < 0 else math.copysign(8, right - left)
            if bend < 0:  # the parabola's gain, up to the Gaussian at most
                move = max(shift, -centre)
                if middle + 2 * move * (right - left + move * bend) + 0.2 < min_loglik:
                    return None
            target = min(max(centre + round(min(max(shift, -8), 8)), 1), _LAST - 1)
            if target == centre or {target - 1, target + 1} <= self.known.keys():
                break
            place = target
        first = min(max(centre - 2 + (right > left), 0), _LAST - 3)
        a, b, c, d = map(self.at, range(first, first + 4))
        x = np.linspace(0, 3, 3001)
        cubic = x * (b - a + (x - 1) * ((c - 2 * b + a) / 2 + (x - 2) * (d - 3 * (c - b) - a) / 6))
        return first + float(x[cubic.argmax()])


class _OfPoints(_Profile):
    """Newton's method in Fisher's z, with a kernel's derivatives."""

    def __init__(self, data: Observations) -> None:
        super().__init__(data)
        self._u, self._x = data.values.T.ravel(), np.empty((2, data.n))
        self._weights = np.ones(data.n) if data.weights is None else data.weights

    def _maximise(self, df: float) -> tuple[float, float]:
        table, flat = density_kernel(df, 2), self._x.reshape(-1)
        table.quantiles(self._u, flat)
        if df < 10:
            flat.clip(-1e60, 1e60, out=flat)
        best, step = (-math.inf, self._z), 0.0
        for _ in range(100):
            z = min(max(best[1] + step, -_MAX_Z), _MAX_Z)
            rho = math.tanh(z)
            value, slope, bend = kernels.elliptical.rho_expansion(
                table, rho, self._x, self._weights
            )
            if value < best[0] - 1e-9 * (1 + abs(value)):
                step /= 3
                continue
            scale = 1 - rho**2
            slope, bend = slope * scale, (bend * scale - 2 * rho * slope) * scale
            step = math.copysign(min(abs(slope / (bend or 1)), 1), slope)
            best, self._z = (value, z), z
            if abs(z) == _MAX_Z and z * slope > 0:
                return value, math.copysign(MAX_RHO, z)
            if abs(step) < 1e-4:  # what is left is its square
                return value + slope * step / 2, min(max(math.tanh(z + step), -MAX_RHO), MAX_RHO)
        self.converged = False
        return best[0], math.tanh(best[1])


class _OfCells(_Profile):
    """Parabolas in Fisher's z, since the likelihood of intervals comes without derivatives."""

    _bend = math.nan  # half the second derivative, which hardly depends on df

    def _maximise(self, df: float) -> tuple[float, float]:
        def loglik(z: float) -> float:
            return self._data.loglik(StudentT(math.tanh(z), df))

        if abs(z := self._z) < _MAX_Z - _REACH:
            left, right = loglik(z - _SPAN), loglik(z + _SPAN)
            known = {z - _SPAN: left, z + _SPAN: right}
            if not self._bend < 0:
                known[z] = loglik(z)
                self._bend = (left + right - 2 * known[z]) / (2 * _SPAN**2)
            slope = (right - left) / (2 * _SPAN)
            if abs(slope) < -2 * self._bend * _REACH:
                self._z = z - slope / (2 * self._bend)
                top = (left + right) / 2 - self._bend * _SPAN**2 - slope**2 / (4 * self._bend)
                return top, math.tanh(self._z)
        else:
            known = {x: loglik(x) for x in (z, z - math.copysign(_SPAN, z))}
        self._z, value, converged = maximise_scalar(loglik, known, (-_MAX_Z, _MAX_Z), 1e-4)
        self.converged &= converged
        return value, _rho_at(self._z)


class EllipticalPairEstimator(Estimator):
    """Maximises the likelihood of a Gaussian or t pair, without standard errors."""

    @property
    def _has_df(self) -> bool:
        return "df" in parameter_names(self.family)

    def estimate(self, data: Observations) -> Estimate:
        found = self.estimate_if_above(data, -math.inf)
        assert found is not None
        return found

    def estimate_if_above(self, data: Observations, min_loglik: float) -> Estimate | None:
        profile = _OfCells(data) if data.has_intervals else _OfPoints(data)
        if (place := profile.peak(min_loglik) if self._has_df else 0) is None:
            return None
        loglik, rho = profile.at(place), profile.known[place][1]
        return self._at_peak(rho, place, loglik, profile.converged)

    def ascents(self, data: Observations, tau: float) -> list[Ascent]:
        """Return one search for cells, in Fisher's z and for the t in 1 / df."""
        if not isinstance(data, IntervalObservations):
            return []
        count = self.n_params
        start, bounds = [_z_for(tau), 1 / 6], [(-_MAX_Z, _MAX_Z), (0.0, _LAST / _GRID)]
        return [CellAscent(_copula_at, start[:count], bounds[:count], data.stack)]

    def estimate_at(self, ascent: Ascent, data: Observations) -> Estimate:
        z, eta = (*ascent.x, 0.0)[:2]
        return self._at_peak(_rho_at(z), eta * _GRID, ascent.loglik, converged=True)

    def _at_peak(self, rho: float, place: float, loglik: float, converged: bool) -> Estimate:
        diagnostics = Diagnostics(self.name, converged=converged)
        diagnostics.at_bound += ["corr"] * (abs(rho) == MAX_RHO)
        if not self._has_df:
            return Estimate(Gaussian(rho), loglik, 1, diagnostics)
        diagnostics.at_bound += ["df"] * (place in (0, _LAST))
        return Estimate(StudentT(rho, _GRID / place if place else math.inf), loglik, 2, diagnostics)


def _z_for(tau: float) -> float:
    return math.atanh(min(max(TAU.to_corr(tau), -MAX_RHO), MAX_RHO))


def _rho_at(z: float) -> float:
    return math.copysign(MAX_RHO, z) if abs(z) == _MAX_Z else math.tanh(z)


def _copula_at(x: Sequence[float]) -> StudentT:
    return StudentT(math.tanh(x[0]), 1 / x[1] if len(x) > 1 and x[1] else math.inf)
