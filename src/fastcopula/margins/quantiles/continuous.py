"""The quantile table of a continuous distribution."""

import math
from contextlib import suppress

import numpy as np

from fastcopula._numerics.distributions import Distribution
from fastcopula._runtime import kernels
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula.margins.quantiles.base import Quantiles, by_kernel
from fastcopula.margins.quantiles.integrated import IntegratedDensity, NotIntegrable
from fastcopula.margins.quantiles.series import (
    TOLERANCE,
    Shape,
    fit_series,
    joined,
    stretches,
)

# Minus the log of the tail probability: at the median, past any plain draw, and past 1e-300.
_MEDIAN, _NEAR, _FAR = math.log(2) - 2e-16, 40.0, 700.0
_QUARTILES = np.array([0.25, 0.5, 0.75])


class ContinuousTable(Quantiles):
    """Tabulates SciPy's quantiles, or the integral of its density where those are slow or rough.

    The far tails have a second table, built on first use. What neither holds goes to SciPy. Which
    way a value takes depends on nothing but its probability.
    """

    def __init__(self, given: Distribution, *, has_quick_quantiles: bool) -> None:
        self._given, self._is_quick = given, has_quick_quantiles
        self._low, self._high = map(float, given.distribution.support())
        self.kernel, self.share_in_python = self._tabulate(_MEDIAN, _NEAR)

    @cached_property
    def _far_kernel(self) -> "kernels.margins.Quantiles | None":
        return None if self.kernel is None else self._tabulate(_NEAR, _FAR)[0]

    def in_python(self, u: Floats) -> Floats:
        x, is_far = np.full(len(u), np.nan), np.abs(u) < math.exp(-_NEAR)
        if is_far.any() and self._far_kernel is not None:
            x[is_far] = by_kernel(self._far_kernel, u[is_far])
        if (is_left := np.isnan(x)).any():
            x[is_left] = self._given.quantile(u[is_left])
        return x

    def _tabulate(
        self, near: float, far: float
    ) -> "tuple[kernels.margins.Quantiles | None, float]":
        """Return the kernel for tails from e^-near to e^-far, and the probability that it lacks."""
        series, tolerance = None, TOLERANCE
        left, right = stretches(near, far)
        if self._is_quick and near < _NEAR and (shape := self._shape_by_scipy):
            series = fit_series(self._by_scipy, shape, left, right, is_impatient=True)
            left, right = series.rows[series.is_rough, :2].T
        if len(left) and (density := self._integrated(math.exp(-far))):
            shape = self._shape_from(density.quantile(_QUARTILES))
            tolerance = max(TOLERANCE, 10 * density.noise)
            if shape:
                mended = fit_series(density.quantile, shape, left, right, tolerance)
                series = joined(mended, series.without_rough()) if series else mended
        if series is None or shape is None:
            return None, 1.0
        arguments = self._low, self._high, shape.spread, 2 * TOLERANCE
        return kernels.margins.Continuous(series.rows, *arguments), series.share_missing

    def _by_scipy(self, u: Floats) -> Floats:
        """Return SciPy's quantiles, or NaN if it fails for any."""
        with suppress(ArithmeticError, RuntimeError, ValueError, Warning):
            return self._given.quantile(u)
        return np.full(len(u), np.nan)

    @cached_property
    def _shape_by_scipy(self) -> Shape | None:
        return self._shape_from(self._by_scipy(_QUARTILES))

    def _shape_from(self, quartiles: Floats) -> Shape | None:
        first, median, third = quartiles.tolist()
        is_usable = 0 < third - first < math.inf and not math.isnan(median)
        return Shape(self._low, self._high, median, third - first) if is_usable else None

    def _integrated(self, least: float) -> IntegratedDensity | None:
        """Integrate the density outward from a guess at its centre, or else from the median."""

        def pdf(x: Floats) -> Floats:
            return self._given.call(x, "pdf")

        failures = NotIntegrable, ArithmeticError, RuntimeError, ValueError, Warning
        if not self._is_quick:
            step = min(1.0, (self._high - self._low) / 2)
            centre = min(max(0.0, self._low + step), self._high - step)
            with suppress(*failures):
                return IntegratedDensity(pdf, Shape(self._low, self._high, centre, step), least)
        with suppress(*failures):
            return self._shape_by_scipy and IntegratedDensity(pdf, self._shape_by_scipy, least)
        return None
