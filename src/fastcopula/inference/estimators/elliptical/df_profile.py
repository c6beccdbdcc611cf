"""The profile likelihood of the t copula's degrees of freedom."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from fastcopula._numerics.optimise import ScalarMaximum, maximise_scalar
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.elliptical.correlation import Correlation
from fastcopula.inference.core.observations import Sample
from fastcopula.inference.estimators.elliptical.loglik_corr import CorrelationLikelihood
from fastcopula.inference.estimators.elliptical.loglik_df import loglik_by_df
from fastcopula.inference.estimators.elliptical.structures import Structure

# The search is in 1 / df, where the likelihood is nearly quadratic and the Gaussian is at zero.
_DF_GRID = [math.inf, 10.0, 5.0, 2.5]
LOWEST_DF = 0.5


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DfProfile:
    """The profile likelihood of a t copula's df, as `Fit.profile` gives it.

    Parameters
    ----------
    dfs, loglik : ndarray
        The curve.
    df : float
        The estimate.
    interval : (float, float)
        Where the curve lies above `cutoff`. The upper end may be infinite.
    level : float
        The confidence level of the interval.
    cutoff : float
        The log-likelihood at the interval's ends.
    """

    dfs: Floats
    loglik: Floats
    df: float
    interval: tuple[float, float]
    level: float
    cutoff: float

    def __repr__(self) -> str:
        low, high = self.interval
        return f"df {self.df:.4g}, {100 * self.level:g}% interval {low:.4g} to {high:.4g}"


class DfCurve(ABC):
    """A log-likelihood as a function of df."""

    @abstractmethod
    def logliks(self, dfs: list[float]) -> list[float]:
        """Return the log-likelihood at each df."""

    def dispersion(self, df: float) -> float:
        """Return the factor by which the likelihood ratio overstates the evidence near this df."""
        return 1.0

    def peak(self) -> tuple[ScalarMaximum, float]:
        """The best df, from a short grid and refinement, and the log-likelihood at infinite df."""
        known = {1 / df: value for df, value in zip(_DF_GRID, self.logliks(_DF_GRID), strict=True)}
        best = maximise_scalar(
            lambda eta: self.logliks([1 / eta])[0], known, (0.0, 1 / LOWEST_DF), 1e-5
        )
        return best._replace(x=1 / best.x if best.x else math.inf), known[0.0]

    def summary(self, df: float, stderr: float, level: float, dfs: Floats | None) -> DfProfile:
        """The likelihood ratio is scaled to the standard error, which accounts for the ranks."""
        from scipy.optimize import brentq

        def at(eta: float) -> float:
            return self.logliks([1 / eta if eta else math.inf])[0]

        peak, top = 1 / df, at(1 / df)
        if stderr > 0:  # it is NaN at a bound
            step = min(stderr / df**2, peak)
            scale = (2 * top - at(peak - step) - at(peak + step)) * (stderr / df**2 / step) ** 2
        else:
            scale = self.dispersion(df)
        cutoff = top - scale * special.chdtri(1, 1 - level) / 2
        high, low = (
            end if at(end) >= cutoff else brentq(lambda x: at(x) - cutoff, peak, end, xtol=1e-6)
            for end in (1 / LOWEST_DF, 0.0)
        )
        if dfs is None:
            ends = max(low - (high - low) / 2, high / 50), min(1.5 * high - low / 2, 1 / LOWEST_DF)
            dfs = 1 / np.linspace(ends[1], ends[0], 25)
        return DfProfile(
            dfs=dfs,
            loglik=np.array(self.logliks(dfs.tolist())),
            df=df,
            interval=(1 / high, 1 / low if low else math.inf),
            level=level,
            cutoff=float(cutoff),
        )


class Profile(DfCurve):
    """The log-likelihood as a function of df, with the correlations held or maximised anew."""

    def __init__(self, data: Sample, start: Correlation, refining: Structure | None) -> None:
        self._data, self._start, self._refining = data, start, refining
        self._found: dict[float, tuple[Correlation, bool]] = {}

    def correlation(self, df: float) -> tuple[Correlation, bool]:
        if self._refining is None:
            return self._start, True
        if df not in self._found:
            near = min(self._found, key=lambda other: abs(1 / other - 1 / df), default=None)
            start = self._start if near is None else self._found[near][0]
            self._found[df] = self._refining.refine(start, CorrelationLikelihood(self._data, df))
        return self._found[df]

    def logliks(self, dfs: list[float]) -> list[float]:
        if self._refining is None:
            return loglik_by_df(self._data, self._start, dfs)
        return [loglik_by_df(self._data, self.correlation(df)[0], [df])[0] for df in dfs]
