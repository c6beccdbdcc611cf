"""The estimator for Husler-Reiss and t-EV copulas of three or more variables, pair by pair."""

import itertools
import math
from typing import Any

import numpy as np
from scipy import special

from fastcopula._numerics.dense_cholesky import is_positive_definite
from fastcopula._numerics.optimise import ScalarMaximum, maximise_scalar, minimise_bounded
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import run
from fastcopula.copulas.core.contract import parameter_names
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.parametric import parameters_in
from fastcopula.copulas.elliptical.nearest_correlation import nearest_correlation
from fastcopula.copulas.extreme.spectral import Spectral
from fastcopula.inference.core import influence
from fastcopula.inference.core.estimator import Diagnostics, Estimate, Estimator, loglik_if_any
from fastcopula.inference.core.influence import LocalParametrisation, NoFormula, VariablePair
from fastcopula.inference.core.observations import Observations
from fastcopula.inference.core.registry import estimates_beyond_pairs

_MOST_PAIRS_FOR_DF = 60
_LOG_DFS = math.log(0.1), math.log(200)
# The places of a pair's search: log theta, from a tail coefficient of 6e-7, and atanh rho.
_LOG_THETAS, _FISHER_ZS = (math.log(0.2), math.log(1e4)), (-4.0, 9.0)


@estimates_beyond_pairs(Spectral)
class SpectralEstimator(Estimator):
    """Each pair has its likeliest parameter, and the sum of the pairs' likelihoods gives df."""

    def __init__(self, family: Any, dim: int, method: str, fixed: dict[str, Any]) -> None:
        super().__init__(family, dim, method, fixed)
        parameters_in(family, dim)  # which checks the limit
        self._name, *others = parameter_names(family)
        self._has_df = bool(others)
        if self._name in fixed:
            raise ValueError(f"beyond pairs, the {self._name} of {self.name} cannot be fixed")
        self.check_fixed(others)
        self.choose_method(["mpl"], "beyond pairs it is fitted by the pairs' likelihoods")
        self._bounds = _FISHER_ZS if self._has_df else _LOG_THETAS

    def _value(self, place: Any) -> Any:
        return np.tanh(place) if self._has_df else np.exp(place)

    def _build(self, value: Any, df: float) -> Copula:
        copula: Copula = self.family(value, df) if self._has_df else self.family(value)
        return copula

    def _pairs(self, data: Observations) -> list[VariablePair]:
        pairs = list(itertools.combinations(range(self.dim), 2))
        if lacking := [pair for pair in pairs if not data.has_estimate(pair)]:
            a, b = (data.ranking.labels[j] for j in lacking[0])
            raise ValueError(f"{a} and {b} share too few rows for a fit of {self.name}")
        return pairs

    def _peak(self, pair: Observations, df: float, near: float | None = None) -> ScalarMaximum:
        def loglik(x: float) -> float:
            return pair.loglik(self._build(float(self._value(x)), df))

        places = [-1.0, 0.0, 1.0, 2.0] if near is None else [near - 0.1, near, near + 0.1]
        starts = np.clip(places, *self._bounds).tolist()
        return maximise_scalar(loglik, {x: loglik(x) for x in starts}, self._bounds, 1e-5)

    def _peaks(self, data: Observations, df: float) -> list[ScalarMaximum]:
        return run(
            lambda p: self._peak(data.select(list(p)), df), self._pairs(data), work=20 * data.n
        )

    def _df(self, data: Observations, diagnostics: Diagnostics) -> float:
        pairs = [data.select(list(pair)) for pair in _spread_over(self._pairs(data))]
        near: list[float | None] = [None] * len(pairs)

        def profile(log_df: float) -> float:
            peaks = run(
                lambda k: self._peak(pairs[k], math.exp(log_df), near[k]),
                range(len(pairs)),
                work=20 * data.n,
            )
            near[:] = [peak.x for peak in peaks]
            return math.fsum(peak.value for peak in peaks)

        known = {x: profile(x) for x in (0.8, 1.3, 1.8)}
        log_df, _, diagnostics.converged = maximise_scalar(profile, known, _LOG_DFS, 1e-3)
        if log_df in _LOG_DFS:
            reason = "HuslerReiss is its limit" if log_df > 0 else "another family may suit better"
            diagnostics.flag_bound("df", math.exp(log_df), reason)
        return math.exp(log_df)

    def _matrix(self, entries: Any, diagonal: float) -> Floats:
        matrix, above = np.full((self.dim, self.dim), diagonal), np.triu_indices(self.dim, 1)
        matrix[above] = matrix[above[::-1]] = entries
        return matrix

    def estimate(self, data: Observations) -> Estimate:
        diagnostics, is_df_free = Diagnostics(self.name), self._has_df and not self.fixed
        df = self._df(data, diagnostics) if is_df_free else self.fixed.get("df", math.inf)
        peaks = self._peaks(data, df)
        diagnostics.converged &= all(peak.converged for peak in peaks)
        if stopped := [k for k, peak in enumerate(peaks) if peak.x in self._bounds]:
            a, b = (data.ranking.labels[j] for j in self._pairs(data)[stopped[0]])
            reason = f"{len(stopped):,} pair(s), such as {a} and {b}, show no dependence to match"
            if peaks[stopped[0]].x > 0:
                reason = f"{a} and {b} are almost perfectly dependent"
            diagnostics.flag_bound(self._name, self._value(peaks[stopped[0]].x), reason)
        own = self._matrix(self._value(np.array([peak.x for peak in peaks])), 1.0)
        matrix = _valid_corr(own) if self._has_df else _valid_thetas(own)
        if matrix is not own:
            diagnostics.repaired = True
            diagnostics.warnings.append(
                f"no {self.name} copula has all the pairs' own estimates; the nearest that was "
                f"found moves a {self._name} by at most {np.abs(matrix - own).max():.2g}"
            )
        total = math.fsum(peak.value for peak in peaks)
        diagnostics.notes = (
            f"the estimates are pairwise, with log-likelihoods of {total:,.2f} in all",
        )
        copula = self._build(matrix, df)
        return Estimate(copula, loglik_if_any(copula, data), len(peaks) + is_df_free, diagnostics)

    def standard_errors(self, estimate: Estimate, data: Observations) -> dict[str, Any]:
        """A pair's error is its own, plus what the error in df carries over and a repair moved."""
        df, pairs = getattr(estimate.copula, "df", math.inf), self._pairs(data)
        is_df_free = self._has_df and not self.fixed and "df" not in estimate.diagnostics.at_bound
        places = dict(zip(pairs, (peak.x for peak in self._peaks(data, df)), strict=True))

        def influences(pair: VariablePair) -> tuple[Floats, float, Floats, float]:
            """Those at a fixed df, the slope of the place in log df, and df's score and bend."""
            own, count = data.select(list(pair)), 1 + is_df_free
            around = LocalParametrisation(
                np.array([places[pair], 0.0][:count]),
                np.full(count, 2e-3),
                lambda x: self._build(float(self._value(x[0])), df * math.exp(x[1:].sum())),
                lambda _: {},
            )
            information = influence.observed_information(around, own)
            if places[pair] in self._bounds or not information[0, 0] > 1e-9:
                return np.full(data.n, np.nan), 0.0, np.zeros(data.n), 0.0
            scores = [influence.score_influence(around, own, axis) for axis in np.eye(count)]
            slope = -information[0, -1] / information[0, 0] if is_df_free else 0.0
            bend = information[-1, -1] + slope * information[0, -1]
            return scores[0] / information[0, 0], slope, scores[-1] + slope * scores[0], bend

        def error(values: Floats) -> float:
            return math.sqrt(np.square(data.weigh(values)).mean() / data.n)

        of_df, errors = np.zeros(data.n), {}
        if is_df_free:
            *_, scores, bends = zip(*map(influences, _spread_over(pairs)), strict=True)
            if not sum(bends) > 0:
                raise NoFormula
            errors["df"] = df * error(of_df := np.sum(scores, axis=0) / sum(bends))
        spreads = [error(own + slope * of_df) for own, slope, *_ in map(influences, pairs)]
        values = self._value(np.array(list(places.values())))
        reported = np.broadcast_to(getattr(estimate.copula, self._name), (self.dim, self.dim))
        moves = reported[np.triu_indices(self.dim, 1)] - values
        entries = np.hypot(spreads * (1 - values**2 if self._has_df else values), moves)
        is_matrix = np.ndim(getattr(estimate.copula, self._name))
        return errors | {self._name: self._matrix(entries, 0.0) if is_matrix else entries[0]}


def _spread_over(pairs: list[VariablePair]) -> list[VariablePair]:
    """Return all pairs if they are few, or else some that are spread over the list."""
    count = min(len(pairs), _MOST_PAIRS_FOR_DF)
    return [pairs[k] for k in np.linspace(0, len(pairs) - 1, count).round().astype(int)]


def _valid_corr(corr: Floats) -> Floats:
    is_valid = is_positive_definite(corr - 1e-10 * np.eye(len(corr)))
    return corr if is_valid else np.asarray(nearest_correlation(corr))


def _valid_thetas(thetas: Floats) -> Floats:
    """Return these, or the valid ones with the nearest tail coefficients.

    Valid numbers 2 / theta are the distances between points, which a search moves.
    """
    d = len(thetas)
    apart, centring = 1 - np.eye(d), np.eye(d) - 1 / d
    variogram = apart * 4 / thetas**2
    sizes, axes = np.linalg.eigh(-centring @ variogram @ centring / 2)
    if sizes[1] > 1e-9 * sizes[-1]:  # the first is the zero of the centring
        return thetas
    target, nugget = special.ndtr(-1 / thetas), 1e-3 * variogram[apart > 0].min()

    def distances(points: Floats) -> Floats:
        products = points @ points.T
        squares = products.diagonal()[:, None] + products.diagonal() - 2 * products
        distances: Floats = np.sqrt(np.maximum(squares, 0) + nugget)
        return distances

    def loss(x: Floats) -> tuple[float, Floats]:
        lengths = distances(points := x.reshape(d, d))
        gaps = apart * (special.ndtr(-lengths / 2) - target)
        pulls = -gaps * np.exp(-(lengths**2) / 8) / (math.sqrt(2 * math.pi) * lengths)
        slopes = 2 * (pulls.sum(axis=1)[:, None] * points - pulls @ points)
        return float(np.square(gaps).sum()), slopes.ravel()

    start = axes * np.sqrt(sizes.clip(nugget))
    found = minimise_bounded(loss, start.ravel(), None, has_gradient=True).x
    return np.where(apart > 0, 2 / distances(found.reshape(d, d)), 1.0)
