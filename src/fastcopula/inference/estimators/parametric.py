"""The estimator for families that declare their parameters."""

import itertools
import math
from bisect import bisect
from collections.abc import Iterable
from typing import Any

import numpy as np

from fastcopula._numerics.optimise import (
    OptimiseResult,
    ScalarMaximum,
    maximise_newton,
    maximise_scalar,
)
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.contract import parameter_names
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.parameters import Meaning
from fastcopula.copulas.core.parametric import OneParameter, Parametric, parameters_in
from fastcopula.copulas.families import SPECIAL_CASES
from fastcopula.inference.core import influence
from fastcopula.inference.core.ascent import Ascent, CellAscent
from fastcopula.inference.core.estimator import Diagnostics, Estimate, Estimator, loglik_if_any
from fastcopula.inference.core.influence import InfluenceFunctions, LocalParametrisation, NoFormula
from fastcopula.inference.core.intervals import IntervalObservations
from fastcopula.inference.core.observations import Observations, Sample, mean_over_pairs
from fastcopula.inference.core.registry import estimates
from fastcopula.inference.estimators import minimum_distance
from fastcopula.inference.estimators.multistart import CLEAR_LOGLIK, best_starts, maximise_loglik
from fastcopula.inference.estimators.theta_ascent import ThetaAscent
from fastcopula.inference.estimators.transforms import (
    SearchScale,
    bounds_of,
    rough_starts,
    tau_tables,
    theta_scale,
)

_COSTLY = 1000  # a row cost at which the likelihood is too slow to maximise by default
_MOST_PATTERNS = 100  # numbers of points, intervals and gaps in a row, for the exact likelihood
FEWEST_ON_A_RIDGE = 30  # n tau, the rows that lie near it
_NEGLIGIBLE_GAIN = 1e-5  # in log-likelihood, which two searches of one peak may differ by


@estimates(Parametric)
class ParametricEstimator(Estimator):
    """Inverts tau or rho, maximises the likelihood, or minimises a distance between cdfs."""

    def __init__(
        self, family: Any, dim: int, method: str, fixed: dict[str, Any], full_support: bool = False
    ) -> None:
        super().__init__(family, dim, method, fixed)
        self._full_support = full_support
        self.check_fixed(parameter_names(family))
        self.has_theta = issubclass(family, OneParameter)
        if self.has_theta:
            purpose = "inversion" if method in ("itau", "irho") else "likelihood"
            scales = [theta_scale(family, dim, "support" if full_support else purpose)]
        else:
            scales = [SearchScale(parameter) for parameter in parameters_in(family, dim)]
        self.scales = [scale for scale in scales if scale.name not in fixed]
        self._typical = self.build((*a.parameter.starts, a.ends[1])[0] for a in self.scales)
        self._choose_method(self._typical)

    def _choose_method(self, typical: Copula) -> None:
        offered = ["mpl", "itau", "irho", "distance"]
        if typical._simplified._row_cost >= _COSTLY:
            offered.insert(0, offered.pop(1))
        refused: dict[str, str] = {}
        if len(self.scales) > 1:
            reason = f"one number cannot fix its {len(self.scales)} free parameters"
            refused |= {"itau": reason, "irho": reason}
        if not typical._simplified._has_density:
            refused["mpl"] = "it has no density, so no likelihood"
            offered.insert(0, offered.pop())
        if self.dim > 2:
            refused["distance"] = "that method is for 2 columns"
        self.choose_method([m for m in offered if m not in refused], refused.get(self.method, ""))

    @classmethod
    def for_vine_edge(cls, family: Any, method: str) -> Estimator:
        """Search only where the density is positive everywhere, as an edge needs it to be.

        A family with several parameters is fitted by likelihood, whatever the method.
        """
        estimator = cls(family, 2, "mpl", {})  # this refuses a family without a density
        return cls(family, 2, method, {}, True) if estimator.has_theta else estimator

    @property
    def has_likelihood(self) -> bool:
        return self._typical._simplified._has_density

    def for_data(self, data: Observations) -> Estimator:
        if data.has_intervals and self.method != "mpl":
            return type(self)(self.family, self.dim, "mpl", self.fixed, self._full_support)
        return self

    def needs_pairs(self, data: IntervalObservations) -> bool:
        typical = self._typical._simplified
        return bool(self.scales) and (
            typical._row_cost >= _COSTLY
            or not data.exact.is_affordable(
                has_partials=typical._has_partials, is_exchangeable=True, patterns=_MOST_PATTERNS
            )
        )

    def with_full_support(self) -> Estimator:
        return type(self)(self.family, self.dim, self.method, self.fixed, True)

    def options(self) -> dict[str, Any]:
        return {"full_support": True} if self._full_support else {}

    @cached_property
    def tau_range(self) -> tuple[float, float]:
        if not self.has_theta:
            return 0, 1
        taus, _ = self._tau_table
        return taus[0], taus[-1]

    def build(self, values: Iterable[float]) -> Copula:
        free = {scale.name: value for scale, value in zip(self.scales, values, strict=True)}
        copula: Copula = self.family(**free, **self.fixed, dim=self.dim)
        return copula

    def build_at(self, places: Iterable[float]) -> Copula:
        return self.build(map(SearchScale.value, self.scales, map(float, places)))

    def estimate(self, data: Observations) -> Estimate:
        diagnostics, loglik = Diagnostics(self.name), None
        if not self.scales:
            copula = self.build([])
        elif self.method in ("itau", "irho"):
            copula = self.build([self.invert(mean_over_pairs(data.concordance(self.method)))])
        elif self.method == "mpl" and self.has_theta:
            x, loglik, diagnostics.converged = self.maximise_theta(data)
            copula = self.build_at([x])
        elif self.method == "mpl":
            places, _, diagnostics.converged = maximise_loglik(self.build_at, self.scales, data)
            copula, loglik = self._or_special_case(places, data, diagnostics)
        else:
            places, diagnostics.converged = self._minimise_distance(data)
            copula = self.build_at(places)
        loglik = loglik_if_any(copula, data) if loglik is None else loglik
        self._flag(copula, loglik, data, diagnostics)
        return Estimate(copula, loglik, len(self.scales), diagnostics)

    def _flag(
        self, copula: Copula, loglik: float, data: Observations, diagnostics: Diagnostics
    ) -> None:
        for scale in self.scales:
            if not scale.ends[0] < (value := getattr(copula, scale.name)) < scale.ends[1]:
                reason = "a simpler or another family may suit these data"
                if len(self.scales) == 1:
                    tau = mean_over_pairs(data.tau)
                    reason = f"the family cannot match these data, whose mean tau is {tau:.4g}"
                if self.method == "mpl" and self.has_theta and value == self._last_bounded:
                    reason = "its likelihood is unbounded below that; method='itau' goes further"
                diagnostics.flag_bound(scale.name, value, reason)
        is_doubtful = len(self.scales) > 1 and not loglik > max(CLEAR_LOGLIK, data.n / 100)
        if loglik == -math.inf:
            diagnostics.warnings.append(f"some rows lie outside the support of {copula}")
        elif is_doubtful and not diagnostics.at_bound and copula.kendall_tau() < 1e-4:
            diagnostics.warnings.append(
                f"{self.name} finds no dependence that it can match, so its parameters mean nothing"
            )
        elif self.method == "mpl" and not diagnostics.warnings:
            self._flag_ridge(copula, data, diagnostics)

    def _flag_ridge(self, copula: Copula, data: Observations, diagnostics: Diagnostics) -> None:
        """A strong part with a small weight is a ridge, which can run through any few rows."""
        values = {scale.parameter.meaning: getattr(copula, scale.name) for scale in self.scales}
        is_ridge = Meaning.WEIGHT in values and values.get(Meaning.DEPENDENCE, 0) > 10
        if is_ridge and (rows := data.effective_n * copula.kendall_tau()) < FEWEST_ON_A_RIDGE:
            diagnostics.warnings.append(
                f"{self.name}'s likelihood is unbounded, and this peak is a ridge through about "
                f"{rows:.0f} rows, as chance can give; use a family with fewer parameters"
            )

    @property
    def _last_bounded(self) -> float | None:
        """The theta below which the likelihood has no maximum, if there is one."""
        return self.scales[0].parameter.likelihood_low

    def measure(self, value: float) -> float:
        """The tau or rho of the model with this value of the one free parameter."""
        copula = self.build([value])
        return copula.spearman_rho() if self.method == "irho" else copula.kendall_tau()

    def invert(self, target: float) -> float:
        from scipy.optimize import brentq

        [scale] = self.scales
        (least, weakest), (most, strongest) = sorted(
            # Past this, rho is within 1e-6 of its limit and slow to integrate.
            (self.measure(min(max(end, -1e4), 1e4) if self.method == "irho" else end), end)
            for end in scale.ends
        )
        if not least < target < most:
            return weakest if target <= least else strongest
        if self.has_theta and self.method == "itau":
            return float(self.family._theta_for(target))
        low, high = scale.bounds
        return scale.value(brentq(lambda x: self.measure(scale.value(x)) - target, low, high))

    def maximise_theta(self, data: Observations, min_loglik: float = -math.inf) -> ScalarMaximum:
        def loglik(x: float) -> float:
            return data.loglik(self.build_at([x]))

        (low, high), tau = self.scales[0].bounds, mean_over_pairs(data.tau)
        start = self._theta_start(tau)
        for ascent in self._theta_ascents(data, tau):
            while not ascent.is_finished and ascent.ceiling >= min_loglik:
                ascent.step()
            if ascent.converged or ascent.ceiling < min_loglik:
                [x], is_final = ascent.x, min_loglik == -math.inf  # and so must be exact
                return ScalarMaximum(x, loglik(x) if is_final else ascent.loglik, ascent.converged)
            start = min(max(ascent.x[0], low), high)
        starts = {max(start - 0.07, low), start, min(start + 0.07, high)}
        return maximise_scalar(
            loglik, {x: loglik(x) for x in starts}, (low, high), 1e-7, min_loglik
        )

    def estimate_if_above(self, data: Observations, min_loglik: float) -> Estimate | None:
        if self.method != "mpl" or not self.scales:
            return self.estimate(data)
        diagnostics = Diagnostics(self.name)
        if self.has_theta:
            x, loglik, diagnostics.converged = self.maximise_theta(data, min_loglik)
            places: Any = [x]
        else:
            places, loglik, diagnostics.converged = self._maximise_from_tau(data, min_loglik)
        return None if loglik < min_loglik else self._at_peak(places, loglik, data, diagnostics)

    def ascents(self, data: Observations, tau: float) -> list[Ascent]:
        if self.method != "mpl" or not self.scales:
            return []
        if not isinstance(data, IntervalObservations):
            return self._theta_ascents(data, tau)
        starts = rough_starts(self.family, self.scales, tau)
        bounds = [scale.bounds for scale in self.scales]
        return [CellAscent(self.build_at, x.tolist(), bounds, data.stack) for x in starts]

    def _theta_ascents(self, data: Observations, tau: float) -> list[Ascent]:
        """Begin Newton's method, if the data are points of a pair and the family has a kernel."""
        expansion = self.family._pair_expansion if self.has_theta and self.dim == 2 else None
        if expansion is None or isinstance(data, IntervalObservations):
            return []
        return [ThetaAscent(expansion, self.scales[0], self._theta_start(tau), data)]

    def _theta_start(self, tau: float) -> float:
        taus, places = self._tau_table
        k = min(max(bisect(taus, tau), 1), len(taus) - 1)
        share = (tau - taus[k - 1]) / ((taus[k] - taus[k - 1]) or 1)
        return places[k - 1] + min(max(share, 0), 1) * (places[k] - places[k - 1])

    @cached_property
    def _tau_table(self) -> tuple[list[float], list[float]]:
        """Ascending taus of a pair, and the places of the search that have them."""
        [(taus, [places])] = tau_tables(self.family, (self.scales[0].parameter,))
        return taus.tolist(), places.tolist()

    def estimate_at(self, ascent: Ascent, data: Observations) -> Estimate:
        return self._at_peak(np.array(ascent.x), ascent.loglik, data, Diagnostics(self.name))

    def _at_peak(
        self, places: Floats, loglik: float, data: Observations, diagnostics: Diagnostics
    ) -> Estimate:
        copula, loglik = self._or_special_case(places, data, diagnostics, loglik)
        self._flag(copula, loglik, data, diagnostics)
        return Estimate(copula, loglik, len(self.scales), diagnostics)

    def _or_special_case(
        self,
        places: Floats,
        data: Observations,
        diagnostics: Diagnostics,
        loglik: float | None = None,
    ) -> tuple[Copula, float]:
        """Return a search's result and its log-likelihood, or a better one from a special case.

        A search over several parameters can end at a local peak, far below the best member of a
        smaller family within this one.
        """
        best = self.build_at(places)
        loglik = loglik_if_any(best, data) if loglik is None else loglik
        for family, name, held in SPECIAL_CASES.get(self.family, ()):
            if name in self.fixed or any(self.fixed.get(k, x) != x for k, x in held.items()):
                continue
            smaller = ParametricEstimator(family, self.dim, "mpl", {}, True)
            x, found, converged = smaller.maximise_theta(data, loglik)
            if found > loglik + _NEGLIGIBLE_GAIN:
                values = {**held} | {name: smaller.scales[0].value(x)}
                best, loglik = self.build(values[scale.name] for scale in self.scales), found
                start = np.array([scale.place(values[scale.name]) for scale in self.scales])
                peak = self._maximise_from(start.clip(*bounds_of(self.scales).T), data)
                diagnostics.converged = converged
                if peak.value > loglik:
                    best, loglik = self.build_at(peak.x), peak.value
                    diagnostics.converged = peak.converged
        return best, loglik

    def _maximise_from(
        self, start: Floats, data: Sample, min_loglik: float = -math.inf
    ) -> OptimiseResult:
        def mean_loglik(x: Floats) -> float:
            return data.loglik(self.build_at(x)) / data.n

        peak = maximise_newton(
            mean_loglik, start, bounds_of(self.scales), 1e-6 / data.n, min_loglik / data.n
        )
        return peak._replace(value=peak.value * data.n)

    def _maximise_from_tau(self, data: Observations, min_loglik: float) -> OptimiseResult:
        """Run one Newton search, from the best of the starts that have the data's tau."""
        starts = rough_starts(self.family, self.scales, mean_over_pairs(data.tau))
        if len(starts) > 1:
            starts = [max(starts, key=lambda x: data.loglik(self.build_at(x)))]
        return self._maximise_from(starts[0], data, min_loglik)

    def _minimise_distance(self, data: Sample) -> tuple[Floats, bool]:
        grid, target = minimum_distance.empirical_grid(data)

        def loss(x: Floats) -> float:
            return float(np.square(self.build_at(x)._simplified._cdf(grid) - target).sum())

        return minimum_distance.minimise(
            loss, best_starts(self.scales, lambda x: -loss(x)), bounds_of(self.scales)
        )

    def influence_functions(self, estimate: Estimate, data: Observations) -> InfluenceFunctions:
        values_by_name = estimate.copula._parameter_values()
        held = {name: entry.value for name, entry in values_by_name.items()}
        names = [
            scale.name for scale in self.scales if scale.name not in estimate.diagnostics.at_bound
        ]
        moving = [values_by_name[name] for name in names]
        parametrisation = LocalParametrisation(
            np.array([value for value, _ in moving]),
            np.array([influence.step_for(x, min(x - p.low, p.high - x)) for x, p in moving]),
            lambda x: self.family(**held | dict(zip(names, x, strict=True)), dim=self.dim),
            lambda x: dict(zip(names, x.tolist(), strict=True)),
        )
        if not names:
            return InfluenceFunctions(parametrisation, [])
        if self.method == "mpl":
            return influence.sandwich(
                parametrisation, data, influence.observed_information(parametrisation, data)
            )
        if self.method == "distance":
            raise NoFormula
        [value], [step] = parametrisation.values, parametrisation.steps
        slope = (self.measure(value + step) - self.measure(value - step)) / (2 * step)
        pairs = list(itertools.combinations(range(self.dim), 2))
        return InfluenceFunctions(
            parametrisation, [influence.mean_influence(data, self.method, pairs) / slope]
        )
