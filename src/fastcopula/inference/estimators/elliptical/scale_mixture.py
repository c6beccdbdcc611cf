"""The estimator for the skew t and the grouped t: all parameters by likelihood, at once."""

import math
from typing import Any, NamedTuple

import numpy as np

from fastcopula._numerics.optimise import minimise_bounded
from fastcopula._numerics.quadrature import Rows
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.frames import in_memory
from fastcopula._runtime.labels import in_order
from fastcopula.copulas.core.contract import parameter_names
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.elliptical.correlation import Correlation
from fastcopula.copulas.elliptical.gaussian_t import Gaussian
from fastcopula.copulas.elliptical.nearest_correlation import standardised
from fastcopula.copulas.elliptical.scale_mixture import SMALLEST_DF, ScaleMixture, correlation_of
from fastcopula.inference.core import influence
from fastcopula.inference.core.estimator import Diagnostics, Estimate, Estimator
from fastcopula.inference.core.groups import read_groups
from fastcopula.inference.core.influence import NoFormula
from fastcopula.inference.core.intervals import IntervalObservations
from fastcopula.inference.core.observations import Observations
from fastcopula.inference.core.registry import estimates
from fastcopula.inference.estimators.at_once import errors_from
from fastcopula.inference.estimators.elliptical import flags, mixture_densities
from fastcopula.inference.estimators.elliptical.estimator import EllipticalEstimator
from fastcopula.inference.estimators.elliptical.mixture_densities import Shapes
from fastcopula.inference.estimators.elliptical.mixture_likelihood import (
    Evaluation,
    MixtureLikelihood,
)
from fastcopula.inference.estimators.elliptical.structures import Coordinates, through_scaling

_START_DF = 6.0
_LARGEST_SKEWED_DF = 200.0  # beyond it, a skew does what a common factor would
_LARGEST_SKEW = 10.0
_ROOT_STEP = 1e-6  # of 1 / sqrt(df), the coordinate in which the likelihood is smooth at infinity
_LARGEST_SANDWICH = 3000  # coordinates
_LEAST_EVENNESS = 0.3
_FEWEST_ROWS = 20


class _Vector(NamedTuple):
    """The dfs or the skews: each variable's group, and the groups' coordinates if they are free."""

    groups: Rows
    start: Floats
    bounds: tuple[float, float]
    is_free: bool

    @property
    def units(self) -> Floats:
        """The size of each free coordinate's unit, in which the likelihood bends about evenly."""
        units: Floats = 1 / np.sqrt(0.25 * np.bincount(self.groups))
        return units[: len(self.start) * self.is_free]


class _Search:
    """The likelihood as a function of one vector: the structure's coordinates, dfs and skews."""

    def __init__(self, likelihood: MixtureLikelihood, corr: Coordinates, *vectors: _Vector) -> None:
        self.likelihood, self.corr, self._vectors = likelihood, corr, vectors
        self._ends = np.cumsum([len(corr.start), len(vectors[0].units)])
        self.start = np.concatenate(
            [corr.start, *(v.start / v.units for v in vectors if v.is_free)]
        )
        free = (
            np.full((len(corr.start), 2), [-np.inf, np.inf]) if corr.bounds is None else corr.bounds
        )
        self.bounds = np.vstack([free, *(np.outer(1 / v.units, v.bounds) for v in vectors)])

    @np.errstate(divide="ignore")
    def shapes(self, x: Floats) -> Shapes:
        roots, skews = (
            ((own * v.units).clip(*v.bounds) if v.is_free else v.start)[v.groups]
            for v, own in zip(self._vectors, np.split(x, self._ends)[1:], strict=True)
        )
        dfs = np.maximum(1 / roots**2, SMALLEST_DF)
        return Shapes(
            dfs, 1 / (roots + _ROOT_STEP) ** 2 if self._vectors[0].is_free else dfs, skews
        )

    def correlation(self, x: Floats) -> Correlation:
        return self.corr.correlation(x[: self._ends[0]])

    def evaluate(self, x: Floats) -> tuple[Evaluation, Floats]:
        matrix, pull_back = self.corr.covariance(x[: self._ends[0]])
        corr = standardised(matrix)
        found = self.likelihood(corr, self.shapes(x), self._vectors[1].is_free)
        slopes = [
            np.bincount(v.groups, own) * v.units
            for v, own in zip(self._vectors, (found.dfs / _ROOT_STEP, found.skews), strict=True)
            if v.is_free
        ]
        return found, np.concatenate(
            [pull_back(through_scaling(found.corr, corr, matrix)), *slopes]
        )


@estimates(ScaleMixture)
class ScaleMixtureEstimator(Estimator):
    """Variables with one label in `groups` share a skew, or a df. The other options are the t's."""

    def __init__(
        self,
        family: Any,
        dim: int,
        method: str,
        fixed: dict[str, Any],
        *,
        groups: Any = None,
        structure: str | None = None,
        factors: int | None = None,
        graph: Any = None,
        penalty: float | None = None,
    ) -> None:
        super().__init__(family, dim, method, fixed)
        self.check_fixed(names := parameter_names(family))
        self.choose_method(["mpl"], "its taus depend on all its parameters")
        self._is_skewed, self._groups = "skew" in names, groups
        self._options = {
            "structure": structure,
            "factors": factors,
            "graph": graph,
            "penalty": penalty,
        }
        held = {name: value for name, value in fixed.items() if name == "corr"}
        self._normal = EllipticalEstimator(Gaussian, dim, "mpl", held, floor=0.02, **self._options)

    def options(self) -> dict[str, Any]:
        return {"groups": self._groups} | self._options

    def needs_pairs(self, data: IntervalObservations) -> bool:
        return False

    def _build(self, correlation: Any, shapes: Shapes) -> ScaleMixture:
        others = (shapes.dfs[0], shapes.skews) if self._is_skewed else (shapes.dfs,)
        copula: ScaleMixture = self.family(correlation, *others)
        return copula

    def _given_shapes(self, data: Observations) -> dict[str, Any]:
        """Return the fixed values, checked and in the columns' order, and the others' starts."""
        values = {"df": _START_DF, "skew": 0.0} if self._is_skewed else {"dfs": _START_DF}
        for name in values.keys() & self.fixed:
            values[name] = in_order(in_memory(self.fixed[name]), data.names, f"the fixed {name}")[0]
        return self.family(0.0, **values, dim=self.dim)._arguments()  # type: ignore[no-any-return]

    def _search(self, data: Observations, start: Correlation, values: dict[str, Any]) -> _Search:
        each = np.arange(self.dim)
        groups = each if self._groups is None else read_groups(self._groups, data)

        def vector(name: str, given: Any, shared: Rows, bounds: tuple[float, float]) -> _Vector:
            is_free = name in values and name not in self.fixed
            own = shared if is_free else each
            firsts = np.unique(own, return_index=True)[1]
            return _Vector(own, np.broadcast_to(given, self.dim)[firsts], bounds, is_free)

        name, least = ("df", _LARGEST_SKEWED_DF**-0.5) if self._is_skewed else ("dfs", 0.0)
        shared = 0 * each if self._is_skewed else groups
        roots = vector(name, values[name] ** -0.5, shared, (least, SMALLEST_DF**-0.5))
        skews = vector("skew", values.get("skew", 0.0), groups, (-_LARGEST_SKEW, _LARGEST_SKEW))
        density = (
            mixture_densities.skew_density if self._is_skewed else mixture_densities.grouped_density
        )
        corr = self._normal._structure(data).coordinates(start)
        return _Search(MixtureLikelihood(data, density), corr, roots, skews)

    def estimate(self, data: Observations) -> Estimate:
        if data.pair_n < _FEWEST_ROWS:
            raise ValueError(
                f"a fit of {self.name} needs at least {_FEWEST_ROWS} rows to tell its tails, not "
                f"{data.pair_n:,.0f}; use StudentT"
            )
        if self._normal._is_free and data.pair_n < 2 * self.dim:
            raise ValueError(
                f"the likelihood of a free correlation matrix has no useful maximum with "
                f"{data.pair_n:,.0f} rows for {self.dim:,} columns; use a structure"
            )
        structure, diagnostics = self._normal._structure(data), Diagnostics(self.name)
        target = np.sin(np.pi / 2 * data.tau)
        np.fill_diagonal(target, 1.0)
        start = structure.match(target, data.n, Diagnostics(self.name))
        values = self._given_shapes(data)
        search, ceiling = self._search(data, start, values), math.inf

        def loss(x: Floats) -> tuple[float, Floats]:
            nonlocal ceiling
            try:
                found, gradient = search.evaluate(x)
            except np.linalg.LinAlgError:  # a step too far, which the line search will shorten
                return ceiling, np.zeros(len(x))
            value = -data.mean(found.terms)
            ceiling = value + 1 if ceiling == math.inf else ceiling
            return value, -gradient

        x = search.start
        if len(x):
            x, _, diagnostics.converged = minimise_bounded(
                loss, x, search.bounds, has_gradient=True, least_slope=0.004 / math.sqrt(data.n)
            )
        correlation, shapes = search.correlation(x), search.shapes(x)
        built = self._build(correlation, shapes)._arguments() | {"corr": correlation}
        copula = self.family(**built | {k: values[k] for k in self.fixed if k != "corr"})
        structure.flag(correlation, diagnostics)
        found = search.evaluate(x)[0]
        self._flag(shapes, found, data, diagnostics)
        is_exact = data.is_pairwise or not isinstance(data, IntervalObservations)
        loglik = data.loglik(copula) if is_exact else data.n * data.mean(found.terms)
        n_params = structure.count(correlation) + len(x) - len(search.corr.start)
        return Estimate(copula, loglik, n_params, diagnostics)

    def _flag(
        self, shapes: Shapes, found: Evaluation, data: Observations, diagnostics: Diagnostics
    ) -> None:
        name, dfs = "df" if self._is_skewed else "dfs", shapes.dfs
        if name not in self.fixed:
            if dfs.min() < SMALLEST_DF * (1 + 1e-9):
                diagnostics.flag_bound(
                    name, SMALLEST_DF, "look for ties or near-copies of a column"
                )
            elif dfs.min() > 0.999 * _LARGEST_SKEWED_DF:
                reason = flags.LOOK_GAUSSIAN + ", so the skews mean little" * self._is_skewed
                diagnostics.flag_bound(name, dfs.min(), reason)
            elif dfs.max() == math.inf:  # routine where each variable has its own
                diagnostics.at_bound.append(name)
        if (
            "skew" not in self.fixed
            and (most := np.abs(shapes.skews).max()) > 0.999 * _LARGEST_SKEW
        ):
            diagnostics.flag_bound("skew", most, "give groups= for fewer skews, or fix df")
        if self._normal._is_free and flags.rows_a_column(data) < flags.BIASED_DF:
            diagnostics.warnings.append(
                f"with {data.pair_n:,.0f} rows for {self.dim:,} columns, a free matrix is "
                f"overfitted and biases {name}; use factors="
            )
        if data.has_intervals:
            diagnostics.notes = ("intervals are integrated over by 16 fixed points in each row",)
            if found.evenness < _LEAST_EVENNESS:
                diagnostics.warnings.append(
                    f"the intervals are too many or too wide for a fit of {self.name}, which then "
                    "understates the dependence; use StudentT or a vine"
                )

    def standard_errors(self, estimate: Estimate, data: Observations) -> dict[str, Any]:
        """Return the sandwich formula's, from differences of the terms and of their gradients."""
        copula: Copula = estimate.copula
        assert isinstance(copula, ScaleMixture)
        search = self._search(data, correlation_of(copula), copula._arguments())
        x, (low, high) = search.start, search.bounds.T
        free = np.flatnonzero((low + 2e-3 < x) & (x < high - 2e-3))
        if isinstance(data, IntervalObservations) or len(free) > _LARGEST_SANDWICH:
            raise NoFormula

        def moved(k: int, step: float) -> tuple[Floats, Floats, Floats]:
            found, gradient = search.evaluate(there := x + step * (np.arange(len(x)) == k))
            return (
                found.terms,
                gradient[free],
                search.likelihood.slopes_in_u(found, search.shapes(there)),
            )

        here, scores = moved(0, 0.0), np.empty((len(free), data.n))
        information = np.empty((len(free), len(free)))
        for row, k in enumerate(free.tolist()):
            # The margins' tables stay as they are while the matrix moves, so there is no noise.
            is_smooth = k < len(search.corr.start)
            ends = (moved(k, 1e-6), here) if is_smooth else (moved(k, 1e-3), moved(k, -1e-3))
            terms, bends, slopes = (
                (a - b) / (1e-6 if is_smooth else 2e-3) for a, b in zip(*ends, strict=True)
            )
            information[row], scores[row] = (
                -bends,
                influence.with_ranks(data, terms, slopes * data.signs),
            )
        sizes, axes = np.linalg.eigh((information + information.T) / 2)
        if sizes.min(initial=0) < -1e-2:
            raise NoFormula
        axes = axes[:, sizes > 1e-5]  # the others only scale or rotate what the matrix is made of
        influences = axes / sizes[sizes > 1e-5] @ (axes.T @ scores)

        def build(values: Floats) -> Copula:
            there = x.copy()
            there[free] = values
            return self._build(search.correlation(there), search.shapes(there))

        errors = errors_from(build, x[free], influences, data)
        return {name: error for name, error in errors.items() if name not in self.fixed}
