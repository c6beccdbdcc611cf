"""The estimator for families that declare their parameters."""

import inspect
import itertools
import math
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import Any

import numpy as np

from fastcopula._runtime.checks import Floats
from fastcopula.copulas.base import Copula
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.parameters import OneParameter, SeveralParameters
from fastcopula.inference import distance, influence
from fastcopula.inference.coordinates import Axis, bounds_of, rough_starts, theta_axis
from fastcopula.inference.estimate import Estimate, Estimator, Notes, loglik_if_any
from fastcopula.inference.influence import Chart, Linearisation, NoFormula
from fastcopula.inference.observations import Observations, Sample, mean_over_pairs
from fastcopula.inference.optimise import Maximum, Summit, climb, maximise

_COSTLY = 1000  # a row cost at which the likelihood is too slow to maximise by default
_PILOT_ROWS = 4000  # the starts are compared on no more than these
_STARTS_TRIED = 3


def is_declared(family: type) -> bool:
    is_kind = issubclass(family, OneParameter | SeveralParameters | Independence)
    return is_kind and not inspect.isabstract(family)


class Declared(Estimator):
    def __init__(self, family: Any, dim: int, method: str, fixed: dict[str, Any]) -> None:
        super().__init__(family, dim, method, fixed)
        self.check_fixed(family._parameter_names)
        self.has_theta = issubclass(family, OneParameter)
        if self.has_theta:
            purpose = "inversion" if method in ("itau", "irho") else "likelihood"
            axes = [theta_axis(family, dim, purpose)]
        else:
            axes = [Axis(parameter) for parameter in getattr(family, "_parameters", ())]
        self.axes = [axis for axis in axes if axis.name not in fixed]
        self._choose_method(self.build((*a.parameter.starts, a.ends[1])[0] for a in self.axes))

    def _choose_method(self, typical: Copula) -> None:
        offered = ["mpl", "itau", "irho", "distance"]
        if typical._core._row_cost >= _COSTLY:
            offered.insert(0, offered.pop(1))
        refused: dict[str, str] = {}
        if len(self.axes) > 1:
            reason = f"one number cannot fix its {len(self.axes)} free parameters"
            refused |= {"itau": reason, "irho": reason}
        if not typical._core._has_density:
            refused["mpl"] = "it has no density, so no likelihood"
            offered.insert(0, offered.pop())
        if self.dim > 2:
            refused["distance"] = "that method is for 2 columns"
        self.choose_method([m for m in offered if m not in refused], refused.get(self.method, ""))

    def keep_full_support(self) -> None:
        """Search only where the density is positive everywhere, as an edge of a vine should be."""
        if self.has_theta:
            self.axes = [theta_axis(self.family, self.dim, "support")]

    @cached_property
    def reach(self) -> tuple[float, float]:
        taus = [self.family._tau(end) for end in self.axes[0].ends] if self.has_theta else [0, 1]
        return min(taus), max(taus)

    def build(self, values: Iterable[float]) -> Copula:
        free = {axis.name: value for axis, value in zip(self.axes, values, strict=True)}
        copula: Copula = self.family(**free, **self.fixed, dim=self.dim)
        return copula

    def build_at(self, places: Iterable[float]) -> Copula:
        return self.build(axis.value(x) for axis, x in zip(self.axes, places, strict=True))

    def estimate(self, data: Observations) -> Estimate:
        notes, loglik = Notes(self.name), None
        if not self.axes:
            copula = self.build([])
        elif self.method in ("itau", "irho"):
            copula = self.build([self.invert(mean_over_pairs(data.concordance(self.method)))])
        elif self.method == "mpl" and self.has_theta:
            x, loglik, notes.converged = self.maximise_theta(data)
            copula = self.build_at([x])
        elif self.method == "mpl":
            places, _, notes.converged = self.maximise_all(data)
            copula = self.build_at(places)
        else:
            places, notes.converged = self._minimise_distance(data)
            copula = self.build_at(places)
        loglik = loglik_if_any(copula, data) if loglik is None else loglik
        self._flag(copula, loglik, data, notes)
        return Estimate(copula, loglik, len(self.axes), notes)

    def _flag(self, copula: Copula, loglik: float, data: Observations, notes: Notes) -> None:
        for axis in self.axes:
            if (value := getattr(copula, axis.name)) in axis.ends:
                reason = "a simpler or another family may suit these data"
                if len(self.axes) == 1:
                    tau = mean_over_pairs(data.tau)
                    reason = f"the family cannot match these data, whose mean tau is {tau:.4g}"
                if self.method == "mpl" and self.has_theta and value == self._last_bounded:
                    reason = "its likelihood is unbounded below that; method='itau' goes further"
                notes.flag_bound(axis.name, value, reason)
        if loglik == -math.inf:
            notes.warnings.append(f"some rows lie outside the support of {copula}")
        elif len(self.axes) > 1 and not notes.at_bound and copula.kendall_tau() < 1e-4:
            notes.warnings.append(
                f"{self.name} finds no dependence that it can match, so its parameters mean nothing"
            )

    @property
    def _last_bounded(self) -> float | None:
        """The theta below which the likelihood has no maximum, if there is one."""
        low: float = self.family._likelihood_range(self.dim)[0]
        return None if low == self.family._theta_range(self.dim)[0] else low

    def measure(self, value: float) -> float:
        """The tau or rho of the model with this value of the one free parameter."""
        copula = self.build([value])
        return copula.spearman_rho() if self.method == "irho" else copula.kendall_tau()

    def invert(self, target: float) -> float:
        from scipy.optimize import brentq

        [axis] = self.axes
        (least, weakest), (most, strongest) = sorted(
            # Past this, rho is within 1e-6 of its limit and slow to integrate.
            (self.measure(min(max(end, -1e4), 1e4) if self.method == "irho" else end), end)
            for end in axis.ends
        )
        if not least < target < most:
            return weakest if target <= least else strongest
        if self.has_theta and self.method == "itau":
            return float(self.family._theta_for(target))
        low, high = axis.bounds
        return axis.value(brentq(lambda x: self.measure(axis.value(x)) - target, low, high))

    def maximise_theta(self, data: Observations, bar: float = -math.inf) -> Maximum:
        def loglik(x: float) -> float:
            return data.loglik(self.build_at([x]))

        (low, high), tau = self.axes[0].bounds, mean_over_pairs(data.tau)
        start = float(rough_starts(self.family, self.axes, tau)[0][0])
        starts = {max(start - 0.07, low), start, min(start + 0.07, high)}
        return maximise(loglik, {x: loglik(x) for x in starts}, (low, high), 1e-7, bar)

    def contend(self, data: Observations, bar: float) -> Estimate | None:
        if self.method != "mpl" or not self.axes:
            return self.estimate(data)
        notes = Notes(self.name)
        if self.has_theta:
            x, loglik, notes.converged = self.maximise_theta(data, bar)
            places: Any = [x]
        else:
            places, loglik, notes.converged = self._climb_from_tau(data, bar)
        if loglik < bar:
            return None
        copula = self.build_at(places)
        self._flag(copula, loglik, data, notes)
        return Estimate(copula, loglik, len(self.axes), notes)

    def _climb_from_tau(self, data: Observations, bar: float) -> Summit:
        """One climb, from the best of the starts that have the data's tau."""

        def mean_loglik(x: Floats) -> float:
            return data.loglik(self.build_at(x)) / data.n

        starts = rough_starts(self.family, self.axes, mean_over_pairs(data.tau))
        start = max(starts, key=mean_loglik) if len(starts) > 1 else starts[0]
        summit = climb(mean_loglik, start, bounds_of(self.axes), 1e-6 / data.n, bar / data.n)
        return summit._replace(value=summit.value * data.n)

    def maximise_all(self, data: Sample) -> Summit:
        def mean_loglik(sample: Sample, x: Floats) -> float:
            return sample.loglik(self.build_at(x)) / sample.n

        pilot, bounds = partial(mean_loglik, data.thinned(_PILOT_ROWS)), bounds_of(self.axes)
        summits = [climb(pilot, start, bounds, 1e-8) for start in self._best_starts(pilot)]
        best = max(summits, key=lambda summit: summit.value)
        if data.n > 40 * _PILOT_ROWS:  # the long way along a ridge is cheaper on fewer rows
            best = climb(partial(mean_loglik, data.thinned(15 * _PILOT_ROWS)), best.x, bounds, 1e-8)
        return climb(partial(mean_loglik, data), best.x, bounds, max(1e-7 / data.n, 1e-12))

    def _best_starts(self, merit: Callable[[Floats], float]) -> list[Floats]:
        grids = [
            [axis.place(value) for value in axis.parameter.starts] or np.linspace(*axis.bounds, 9)
            for axis in self.axes
        ]
        return sorted(map(np.array, itertools.product(*grids)), key=merit)[-_STARTS_TRIED:]

    def _minimise_distance(self, data: Sample) -> tuple[Floats, bool]:
        grid, target = distance.empirical_grid(data)

        def loss(x: Floats) -> float:
            return float(np.square(self.build_at(x)._core._cdf(grid) - target).sum())

        return distance.minimise(loss, self._best_starts(lambda x: -loss(x)), bounds_of(self.axes))

    def linearise(self, estimate: Estimate, data: Observations) -> Linearisation:
        settings = estimate.copula._settings()
        held = {name: setting.value for name, setting in settings.items()}
        names = [axis.name for axis in self.axes if axis.name not in estimate.notes.at_bound]
        moving = [settings[name] for name in names]
        chart = Chart(
            np.array([setting.value for setting in moving]),
            np.array([influence.step_for(x, min(x - low, high - x)) for x, low, high in moving]),
            lambda x: self.family(**held | dict(zip(names, x, strict=True)), dim=self.dim),
            lambda x: dict(zip(names, x.tolist(), strict=True)),
        )
        if not names:
            return Linearisation(chart, [])
        if self.method == "mpl":
            return influence.sandwich(chart, data, influence.observed_information(chart, data))
        if self.method == "distance":
            raise NoFormula
        [value], [step] = chart.values, chart.steps
        slope = (self.measure(value + step) - self.measure(value - step)) / (2 * step)
        pairs = list(itertools.combinations(range(self.dim), 2))
        return Linearisation(chart, [influence.mean_influence(data, self.method, pairs) / slope])
