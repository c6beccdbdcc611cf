"""The estimator for the Gaussian and t copulas, where data have intervals or gaps.

It works pair by pair. A pair with intervals has its likeliest correlation, and one of points that
of its tau or rho, unless the method is "mpl". The pairs' likelihoods together give df.
"""

import math
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from fastcopula._numerics.dense_cholesky import is_positive_definite
from fastcopula._numerics.quadrature import Rows
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.elliptical.correlation import Correlation, Dense
from fastcopula.copulas.elliptical.gaussian_t import NormalMixture, df_of
from fastcopula.copulas.intervals.cells import Mask
from fastcopula.copulas.intervals.pairwise import all_pairs
from fastcopula.inference.core import influence
from fastcopula.inference.core.estimator import Diagnostics, Estimate, Estimator
from fastcopula.inference.core.influence import InfluenceFunctions, NoFormula
from fastcopula.inference.core.intervals import IntervalObservations
from fastcopula.inference.core.observations import Observations
from fastcopula.inference.core.registry import estimates_from_cells
from fastcopula.inference.estimators.elliptical import flags
from fastcopula.inference.estimators.elliptical.completion import completed
from fastcopula.inference.estimators.elliptical.df_by_pairs import PairProfile
from fastcopula.inference.estimators.elliptical.errors_by_pairs import PairErrors
from fastcopula.inference.estimators.elliptical.estimator import WIDE, EllipticalEstimator
from fastcopula.inference.estimators.elliptical.shrinkage_of_cells import shrunk_pairs
from fastcopula.inference.estimators.polychoric import (
    PairCurves,
    pair_parametrisation,
    polychoric,
    rough_correlations,
)

_MOST_PATTERNS = 300  # of gaps, each of which needs its own margin for the exact likelihood
_CLEARLY_DEFINITE = 0.2  # a smallest eigenvalue


class _Pairwise(NamedTuple):
    """All pairs' estimates, and the curvature in Fisher's z of those that are likeliest."""

    corr: Floats
    curvatures: Floats


# What fits of the same data share: matrices by method and df, and the dispersion of df's slope.
_KNOWN: WeakKeyDictionary[Observations, dict[object, Any]] = WeakKeyDictionary()


@estimates_from_cells
class EstimatorByPairs(EllipticalEstimator):
    """Fits each pair's correlation and a common df, and then gives the matrix its structure."""

    _is_refit = False  # which needs no likelihood and no warnings

    def _with_method(self, method: str) -> "EstimatorByPairs":
        options = {} if method == "shrinkage" else self.options()
        return EstimatorByPairs(self.family, self.dim, method, self.fixed, **options)

    def needs_pairs(self, data: IntervalObservations) -> bool:
        return flags.rows_a_column(data) < WIDE or not data.exact.is_affordable(
            has_partials=False, is_exchangeable=False, patterns=_MOST_PATTERNS
        )

    def for_data(self, data: Observations) -> Estimator:
        assert isinstance(data, IntervalObservations)
        chosen = self._with_method("mpl") if data.has_intervals else self
        if self.method == "shrinkage" or (self._may_shrink and flags.rows_a_column(data) < WIDE):
            return self._with_method("shrinkage")
        is_indefinite = self._may_shrink and chosen._is_indefinite(data)
        return self._with_method("shrinkage") if is_indefinite else chosen

    def _is_indefinite(self, data: IntervalObservations) -> bool:
        """Judge by the Gaussian's matrix, unless a rough one is far from singular."""
        if self._df != math.inf and data.cells.distinct_counts.min() > 2:
            lowered = rough_correlations(data) - _CLEARLY_DEFINITE * np.eye(self.dim)
            if is_positive_definite(lowered):
                return False
        return not is_positive_definite(self._pairwise(data, math.inf).corr)

    def with_choices_of(self, estimate: Estimate) -> Estimator:
        fixed = super().with_choices_of(estimate).fixed
        other = EstimatorByPairs(self.family, self.dim, self.method, fixed, **self.options())
        other._is_refit = True
        return other

    def _is_likeliest(self, data: IntervalObservations, pairs: Rows) -> Mask:
        """Return which pairs take their correlation from their likelihood."""
        if "corr" in self.fixed:
            return np.zeros(len(pairs), bool)
        return np.logical_or(data.has_interval_columns[pairs].any(axis=1), self.method == "mpl")

    def _inverted(self, data: Observations, df: float) -> Floats:
        return self._correlations_for(self._concordance(data), df)

    def _pairwise(self, data: IntervalObservations, df: float) -> _Pairwise:
        """Return the matrix of the pairs' own estimates, completed where they have none."""
        known, key = _KNOWN.setdefault(data, {}), (self.method, df)
        if key not in known:
            corr, curvatures = self._inverted(data, df), np.full((self.dim, self.dim), np.nan)
            pairs = all_pairs(self.dim)
            pairs = pairs[data.is_estimable[*pairs.T] & self._is_likeliest(data, pairs)]
            if len(pairs):
                peaks = polychoric(data, pairs, df)
                for places in tuple(pairs.T), tuple(pairs.T[::-1]):
                    corr[places], curvatures[places] = peaks.rhos, peaks.curvatures
            np.fill_diagonal(corr, 1.0)
            if np.count_nonzero(~data.is_estimable) > self.dim:
                corr = completed(corr, data.is_estimable, data.pair_n)
            known[key] = _Pairwise(corr, curvatures)
        found: _Pairwise = known[key]
        return found

    def _profile(self, data: IntervalObservations, df: float = math.inf) -> PairProfile:
        """Return df's curve. Pairs that invert rho take their correlations at this df."""
        pairs = data.pairwise.pairs[data.is_estimable[*data.pairwise.pairs.T]]
        if not len(pairs):
            pairs = np.argwhere(np.triu(data.is_estimable))[: self.dim]
        is_free = self._is_likeliest(data, pairs)
        if "corr" in self.fixed:
            corr = self._structure(data).match(np.eye(0), data.n, Diagnostics(self.name)).corr
        else:
            corr = self._inverted(data, df)
        starts = np.where(is_free, rough_correlations(data)[*pairs.T], corr[*pairs.T])
        if self._is_pooled:
            starts[:] = starts.mean()
        curves = PairCurves(
            data, pairs, starts, ~is_free, is_pooled=self._is_pooled, keeps_rows=True
        )
        return PairProfile(data, curves)

    def profile(self, start: Correlation, data: Observations) -> PairProfile:
        assert isinstance(data, IntervalObservations)
        return self._profile(data)

    def estimate(self, data: Observations) -> Estimate:
        assert isinstance(data, IntervalObservations)
        diagnostics = Diagnostics(self.name)
        df = self._estimate_df(data, diagnostics) if self._df is None else self._df
        correlation, n_params = self._matrix(data, df, diagnostics)
        copula = self._build(correlation, df)
        if self.dim > 2 and not data.is_pairwise:
            diagnostics.notes = ("the estimates are pairwise, and the log-likelihood is exact",)
        loglik = math.nan if self._is_refit else data.loglik(copula)
        return Estimate(copula, loglik, n_params + (self._df is None), diagnostics)

    def _estimate_df(self, data: IntervalObservations, diagnostics: Diagnostics) -> float:
        if data.cells.distinct_counts.max() <= 2 and "corr" not in self.fixed:
            reason = "pairs of columns with two values say nothing about it; pass fixed={'df': ...}"
            diagnostics.flag_bound("df", math.inf, reason)
            return math.inf
        df = math.inf
        for _ in range(3 if self.method == "irho" else 1):  # the t's rho depends a little on df
            profile = self._profile(data, df)
            (df, loglik, diagnostics.converged), gaussian_loglik = profile.peak()
        needs_test = df < math.inf and not self._is_refit
        dispersion = self._dispersion(data, df, profile) if needs_test else 1.0
        flags.flag_df(diagnostics, df, (loglik - gaussian_loglik) / dispersion)
        if data.is_ranked and not (data.has_intervals or diagnostics.warnings):
            typical = Dense(float(np.median(np.abs(profile.peaks(df).rhos))), None)
            flags.flag_resolution(diagnostics, typical, df, round(data.pair_n))
        return df

    def _dispersion(self, data: IntervalObservations, df: float, profile: PairProfile) -> float:
        known = _KNOWN.setdefault(data, {})
        if (key := ("dispersion", self.method, self._kind, df)) not in known:
            known[key] = profile.dispersion(df)
        return float(known[key])

    def _matrix(
        self, data: IntervalObservations, df: float, diagnostics: Diagnostics
    ) -> tuple[Correlation, int]:
        """Return the matrix at this df, and its number of parameters."""
        structure = self._structure(data)
        if "corr" in self.fixed:
            target = np.eye(self.dim)
        elif self._is_pooled:
            target = np.full((2, 2), self._profile(data, df).peaks(df).rhos[0])
        else:
            target = self._pairwise(data, df).corr
            flags.flag_few_shared(diagnostics, data)
        if self.method == "shrinkage":
            flags.flag_shrinkage(diagnostics, result := shrunk_pairs(data, target), data)
            return result.correlation, result.n_params
        correlation = structure.match(target, round(data.pair_n), diagnostics)
        structure.flag(correlation, diagnostics)
        if self._is_free:
            flags.flag_overfit(diagnostics, data, has_free_df=False)
        return correlation, structure.count(correlation)

    def influence_functions(self, estimate: Estimate, data: Observations) -> InfluenceFunctions:
        """Return those of one correlation for all pairs. Any other fit has no such functions."""
        assert isinstance(data, IntervalObservations)
        copula, at_bound = estimate.copula, estimate.diagnostics.at_bound
        assert isinstance(copula, NormalMixture)
        if not self._is_pooled or self.method != "mpl" or "corr" in at_bound:
            raise NoFormula
        has_df, data = self._df is None and "df" not in at_bound, data.scored(self.dim > 2)
        around = pair_parametrisation(copula.corr[0, 1], df_of(copula), has_df, self.dim)
        return influence.sandwich(around, data, influence.observed_information(around, data))

    def standard_errors(self, estimate: Estimate, data: Observations) -> dict[str, Any]:
        assert isinstance(data, IntervalObservations)
        copula, diagnostics = estimate.copula, estimate.diagnostics
        assert isinstance(copula, NormalMixture)
        if self._is_pooled:
            return self.influence_functions(estimate, data).stderr(data.scored(self.dim > 2))
        was_moved = diagnostics.repaired and self.method != "shrinkage"
        if self._kind != "free" or was_moved or "corr" in diagnostics.at_bound:
            raise NoFormula
        df, is_fixed = df_of(copula), "corr" in self.fixed
        own = _Pairwise(copula.corr, np.empty(0)) if is_fixed else self._pairwise(data, df)
        errors = PairErrors(data, own.corr, own.curvatures, df, None if is_fixed else self.method)
        found = {}
        if self._df is None and "df" not in diagnostics.at_bound:
            found["df"] = errors.of_df(self._profile(data).curves.pairs)
        if self.method == "shrinkage":
            return found | {"corr": np.hypot(errors.rough(), copula.corr - own.corr)}
        return found if is_fixed else found | {"corr": errors.of_correlations()}

    def effective_params(self, estimate: Estimate, data: Observations) -> float:
        """A pair's own correlation counts once, and any other structure as much as those would."""
        assert isinstance(data, IntervalObservations)
        assert isinstance(estimate.copula, NormalMixture)
        if self._is_pooled:
            return super().effective_params(estimate, data)
        count = 0 if "corr" in self.fixed else np.count_nonzero(data.is_estimable) / 2
        if self._df is not None:
            return float(count)
        if (df := df_of(estimate.copula)) == math.inf:
            return float(count + 1)
        profile = self._profile(data)
        scale = np.count_nonzero(data.is_estimable) / 2 / len(profile.curves.pairs)
        return float(count + scale * self._dispersion(data, df, profile))
