"""Standard errors of a Gaussian or t fit that was made pair by pair."""

import math

import numpy as np

from fastcopula._numerics.quadrature import Rows
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import run
from fastcopula.inference.core import influence
from fastcopula.inference.core.influence import NoFormula
from fastcopula.inference.core.intervals import IntervalObservations
from fastcopula.inference.estimators.elliptical.shrinkage_errors import pair_spreads
from fastcopula.inference.estimators.polychoric import correlation_influence, pair_parametrisation


class PairErrors:
    """The delta method, from each pair's influences to those on df and back.

    `corr` holds the pairs' own estimates. `curvatures` is NaN for those that invert the `method`'s
    rank correlation instead of maximising their likelihood. The method is None if `corr` is fixed.
    """

    def __init__(
        self,
        data: IntervalObservations,
        corr: Floats,
        curvatures: Floats,
        df: float,
        method: str | None,
    ) -> None:
        self._data, self._corr, self._curvatures = data, corr, curvatures
        self._df, self._method = df, method
        self._on_eta: Floats | None = None  # each row's influence on 1 / df

    def _is_likeliest(self, pair: list[int]) -> bool:
        return self._method is not None and not math.isnan(self._curvatures[*pair])

    def _at_known_df(self, pair: list[int]) -> Floats:
        """Return each row's influence on a pair's correlation, with df held."""
        rho = float(self._corr[*pair])
        if self._method is None:
            return np.zeros(self._data.n)
        if self._is_likeliest(pair):
            return correlation_influence(self._data.select(pair), rho, self._df)
        method = "irho" if self._method == "irho" else "itau"
        [found] = influence.concordance_influences(self._data, method, [(pair[0], pair[1])])
        if method == "irho":  # the Gaussian's slope, which the t's hardly differs from
            return math.pi / 3 * math.sqrt(1 - rho**2 / 4) * found
        return math.pi / 2 * math.sqrt(1 - rho**2) * found

    def _information(self, pair: list[int], part: IntervalObservations) -> Floats:
        around = pair_parametrisation(float(self._corr[*pair]), self._df, has_df=True)
        return influence.observed_information(around, part)

    def of_df(self, pairs: Rows) -> float:
        """Return the error of the df that these pairs gave, which later calls then allow for."""
        total, bend, along_eta = np.zeros(self._data.n), 0.0, np.array([0.0, 1.0])
        for pair in pairs.tolist():
            around = pair_parametrisation(float(self._corr[*pair]), self._df, has_df=True)
            part = self._data.select(pair)
            (of_rho, mixed), (_, of_eta) = self._information(pair, part)
            total += influence.score_influence(around, part, along_eta)
            total -= mixed * self._at_known_df(pair)
            bend += of_eta - (mixed**2 / of_rho if self._is_likeliest(pair) else 0)
        if not bend > 0:
            raise NoFormula
        self._on_eta = total / bend
        return self._error(self._on_eta) * self._df**2

    def _error(self, influences: Floats) -> float:
        return math.sqrt(np.square(self._data.weigh(influences)).mean() / self._data.n)

    def _of_correlation(self, pair: list[int]) -> float:
        found = self._at_known_df(pair)
        if self._on_eta is not None and self._is_likeliest(pair):
            of_rho, mixed = self._information(pair, self._data.select(pair))[0]
            found -= mixed / of_rho * self._on_eta
        return self._error(found)

    def of_correlations(self) -> Floats:
        """Return the matrix of errors, with NaN for a pair that has no estimate of its own."""
        pairs, errors = np.argwhere(np.triu(self._data.is_estimable)), np.zeros(self._corr.shape)
        errors[*pairs.T] = run(self._of_correlation, pairs.tolist(), work=self._data.n)
        return self._where_known(errors + errors.T)

    def rough(self) -> Floats:
        """Return about the same from each pair's number of rows or its curvature, at little cost.

        The factor on the latter is what estimated margins add for a Gaussian pair of points.
        """
        data, corr = self._data, self._corr
        by_rows = pair_spreads(corr, self._df) / np.sqrt(data.shared.clip(1))
        by_curvature = (1 - corr**2) * np.sqrt((1 + corr**2) / self._curvatures.clip(1e-300))
        errors = np.where(np.isnan(self._curvatures), by_rows, by_curvature)
        return self._where_known(errors * math.sqrt(data.n / data.effective_n))

    def _where_known(self, errors: Floats) -> Floats:
        errors[~self._data.is_estimable] = np.nan
        np.fill_diagonal(errors, 0.0)
        return errors
