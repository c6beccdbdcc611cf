"""The t copula's df from the likelihoods of pairs of columns with intervals or gaps."""

import math

import numpy as np

from fastcopula._runtime.checks import Floats
from fastcopula.copulas.elliptical.gaussian_t import StudentT
from fastcopula.copulas.intervals.pairwise import StackedPairs
from fastcopula.inference.core.intervals import IntervalObservations
from fastcopula.inference.estimators.elliptical.df_profile import DfCurve
from fastcopula.inference.estimators.polychoric import PairCurves, Peaks

_STEP = 0.01  # in 1 / df


class PairProfile(DfCurve):
    """The sum of some pairs' log-likelihoods, each at its own correlation for that df."""

    def __init__(self, data: IntervalObservations, curves: PairCurves) -> None:
        self._data, self.curves = data, curves
        self._found: dict[float, Peaks] = {}

    def peaks(self, df: float) -> Peaks:
        if df not in self._found:
            self._found[df] = self.curves.peaks(df)
        return self._found[df]

    def logliks(self, dfs: list[float]) -> list[float]:
        return [math.fsum(self.peaks(df).logliks) for df in dfs]

    def dispersion(self, df: float) -> float:
        """Return the variance of a row's slope in 1 / df, over its mean curvature."""
        data = self._data
        if data.dim == 2:
            return 1.0
        dfs = [1 / (1 / df + k * _STEP) for k in (0.1, 1.1, 2.1)]
        behind, here, ahead = self.logliks(dfs)
        bend, rhos = (2 * here - ahead - behind) / _STEP**2, [self.peaks(x).rhos for x in dfs]
        slopes: Floats = np.zeros(data.n)
        for k, pair in enumerate(self.curves.pairs):
            stack = StackedPairs(data.cells, None, pair[None])
            low, high = (stack.terms(StudentT(rhos[side][k], dfs[side])) for side in (0, 2))
            slopes += (high - low) / (2 * _STEP)
        variance = np.square(data.weigh(slopes - data.mean(slopes))).sum()
        return max(float(variance) / bend, 1.0) if bend > 0 else 1.0
