"""The estimators for copulas that are built from others: mixtures, Khoudraji's and products."""

import itertools
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from fastcopula._numerics import signed
from fastcopula._runtime.checks import Floats, as_real
from fastcopula.copulas.archimedean.clayton import Clayton
from fastcopula.copulas.archimedean.frank import Frank
from fastcopula.copulas.archimedean.gumbel import Gumbel
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.constructions.khoudraji import Khoudraji
from fastcopula.copulas.constructions.mixture import Mixture
from fastcopula.copulas.constructions.product import Product
from fastcopula.copulas.constructions.reflection import family_name, unreflected
from fastcopula.copulas.core.copula import Copula
from fastcopula.empirical.ranking import rank_array
from fastcopula.inference.core.estimator import Diagnostics, Estimate, Estimator, loglik_if_any
from fastcopula.inference.core.groups import read_groups
from fastcopula.inference.core.observations import Observations
from fastcopula.inference.core.registry import check_family, estimates, estimator_for
from fastcopula.inference.core.treatment import task_for
from fastcopula.inference.core.uncertainty import Uncertainty
from fastcopula.inference.estimators.at_once import AtOnceEstimator

_PILOT_ROWS = 2000  # on which starts are found and compared
_EM_STEPS = 5
_STARTS_CLIMBED = 3
_MOST_ORDERS = 6  # of the components, for each way to split the rows
_FEWEST_ROWS = 20  # that a component must explain


class Part(NamedTuple):
    """A family, and the variables that are reflected in it."""

    family: type[Copula]
    flipped: tuple[int, ...]

    def fit(self, data: Observations) -> Copula:
        """Return a start: the member that has the data's dependence."""
        estimator = estimator_for(self.family, data.dim, "auto").with_full_support()
        if not estimator.has_likelihood:
            raise ValueError(f"{self.family.__name__} has no density, so no likelihood")
        return estimator.estimate(data.reflected(self.flipped)).copula.reflect(self.flipped)


def as_parts(families: Any, example: str) -> list[Part]:
    """Check a user's `families`: classes, or copulas that stand for their family and reflection."""
    if isinstance(families, str) or not isinstance(families, Iterable):
        raise TypeError(f"families must be a list such as {example}, not {families!r}")
    parts = []
    for given in families:
        plain, flipped = unreflected(given) if isinstance(given, Copula) else (None, ())
        parts.append(
            given if isinstance(given, Part) else Part(type(plain) if plain else given, flipped)
        )
        check_family(parts[-1].family)
    if not parts:
        raise ValueError("families is empty")
    return parts


def _pilot(data: Observations) -> Observations:
    """Return some of the rows, as points."""
    rows = np.arange(0, data.n, -(-data.n // _PILOT_ROWS))
    complete = rows[(data.ranking.ranks[:, rows] >= 0).all(axis=0)]
    weights = None if data.weights is None else data.weights[rows]
    if len(complete) < len(rows) or data.has_intervals:  # the cells' middles will do
        values = signed.probability(data.values[rows])
        return Observations(values, weights, rank_array(values), False, np.ones(data.dim))
    return data.points_of(rows, weights)


@estimates(Mixture)
class MixtureEstimator(AtOnceEstimator):
    """Takes a few steps of EM from several splits of the rows, and climbs from the best."""

    def __init__(
        self, family: Any, dim: int, method: str, fixed: dict[str, Any], *, families: Any = None
    ) -> None:
        super().__init__(family, dim, method, fixed)
        self._parts = as_parts(families, "[fc.Clayton, fc.Gumbel], with one for each component")
        if fixed:
            raise ValueError("a mixture's parameters cannot be fixed")
        self.choose_method(["mpl"])
        self._start: Copula | None = None

    def options(self) -> dict[str, Any]:
        return {"families": self._parts}

    def with_choices_of(self, estimate: Estimate) -> Estimator:
        """A refit starts from the estimate, so that like components keep their places."""
        other = MixtureEstimator(self.family, self.dim, self.method, {}, **self.options())
        other._start = estimate.copula
        return other

    def estimate(self, data: Observations) -> Estimate:
        if (start := self._start) is None:
            pilot = _pilot(data)
            starts = [self._by_em(pilot, shares) for shares in self._splits(pilot)]
            starts.sort(key=pilot.loglik)
            start = self._best(starts[-_STARTS_CLIMBED:], pilot).copula
        estimate = self._best([start], data)
        self._flag(estimate, data)
        return estimate

    def _splits(self, data: Observations) -> Iterable[Floats]:
        """Yield the components' shares of each row: by the rows' level, concordance and spread."""
        centred, count = signed.probability(data.values) - 0.5, len(self._parts)
        level, squares = centred.sum(axis=1), np.square(centred).sum(axis=1)
        orders = {tuple(self._parts[k] for k in order): order for order in _orders(count)}
        for score in level, level**2 - squares, squares - level**2 / data.dim:
            places = score.argsort().argsort() * count // data.n
            for order in orders.values():
                yield np.where(places == np.array(order)[:, None], 1, 0.25 / count)

    def _by_em(self, data: Observations, shares: Floats) -> Copula:
        for _ in range(_EM_STEPS):
            shares = data.weigh(shares / shares.sum(axis=0) + 1e-6)
            copulas = [
                part.fit(replace(data, weights=own / own.mean()))
                for part, own in zip(self._parts, shares, strict=True)
            ]
            weights = shares.sum(axis=1) / shares.sum()
            logs = np.array([data.terms(copula) for copula in copulas]).clip(min=-1e3)
            shares = special.softmax(logs + np.log(weights)[:, None], axis=0)
        return Mixture(copulas, weights)

    def _flag(self, estimate: Estimate, data: Observations) -> None:
        mixture, diagnostics = estimate.copula, estimate.diagnostics
        assert isinstance(mixture, Mixture)
        stopped = [name for name in diagnostics.at_bound if not name.startswith("weight")]
        diagnostics.at_bound = []
        for k, (weight, part) in enumerate(zip(mixture.weights, mixture.copulas, strict=True)):
            if weight * data.effective_n < min(_FEWEST_ROWS, data.effective_n / 20):
                diagnostics.at_bound += [
                    f"{name}_{k}" for name in ("weight", *part._parameter_values())
                ]
                diagnostics.warnings.append(
                    f"component {k}, {family_name(part)}, has a weight of only {weight:.2g}, so "
                    "its parameters mean little; leave it out"
                )
        _flag_bounds(estimate, [name for name in stopped if name not in diagnostics.at_bound])


def _orders(count: int) -> Iterable[tuple[int, ...]]:
    """Return orders of the components: all of few, and the rotations of many."""
    if count <= 3:
        return itertools.permutations(range(count))
    return [tuple(np.roll(range(count), k).tolist()) for k in range(min(count, _MOST_ORDERS))]


def _flag_bounds(estimate: Estimate, names: list[str]) -> None:
    values = estimate.copula._parameter_values()
    for name in names:
        value = float(np.ravel(values[name].value)[min(1, np.size(values[name].value) - 1)])
        estimate.diagnostics.flag_bound(name, value, "a simpler or another family may suit better")


@estimates(Khoudraji)
class KhoudrajiEstimator(AtOnceEstimator):
    """Climbs from each of `families` with several exponents, and takes the best by AIC."""

    def __init__(
        self,
        family: Any,
        dim: int,
        method: str,
        fixed: dict[str, Any],
        *,
        families: Any = (Clayton, Gumbel, Frank),
    ) -> None:
        super().__init__(family, dim, method, fixed)
        self._parts = as_parts(families, "[fc.Clayton], to choose from")
        self.check_fixed(f"exponent_{j}" for j in range(dim))
        self.fixed = {name: as_real(x, name, low=0, high=1) for name, x in fixed.items()}
        self.choose_method(["mpl"])

    def options(self) -> dict[str, Any]:
        return {"families": self._parts}

    def with_choices_of(self, estimate: Estimate) -> Estimator:
        assert isinstance(estimate.copula, Khoudraji)
        families = [estimate.copula.copula]
        return KhoudrajiEstimator(self.family, self.dim, self.method, self.fixed, families=families)

    def estimate(self, data: Observations) -> Estimate:
        pilot, starts = _pilot(data), []
        # Each variable of a pair takes a turn at having the smaller share.
        choices = [[0.9, 0.9], [0.5, 0.9], [0.9, 0.5]] if self.dim == 2 else [[0.8] * self.dim]
        for part in self._parts:
            copula = part.fit(pilot)
            for shares in choices:
                exponents = [self.fixed.get(f"exponent_{j}", a) for j, a in enumerate(shares)]
                starts.append(start := Khoudraji(copula, exponents))
                if not start._has_density:
                    raise ValueError(f"{start} has no likelihood: {start._why_singular}")
        estimate = self._best([self._best(starts, pilot).copula], data)
        assert isinstance(estimate.copula, Khoudraji)
        names, estimate.diagnostics.at_bound = estimate.diagnostics.at_bound, []
        values = estimate.copula._parameter_values()
        # An exponent of 1 is routine: that variable has no shock of its own.
        routine = [k for k in names if k.startswith("exponent") and values[k].value == 1]
        _flag_bounds(estimate, [name for name in names if name not in routine])
        estimate.diagnostics.at_bound += routine
        return estimate


@estimates(Product)
class ProductEstimator(Estimator):
    """Fits each group of columns on its own, with its own family."""

    def __init__(
        self,
        family: Any,
        dim: int,
        method: str,
        fixed: dict[str, Any],
        *,
        families: Any = None,
        groups: Any = None,
    ) -> None:
        super().__init__(family, dim, method, fixed)
        self._parts = as_parts(families, "[fc.Clayton, fc.Gumbel], with one for each group")
        if fixed:
            raise ValueError("a product's parameters cannot be fixed; fit its groups one by one")
        if groups is None:
            raise TypeError("a fit of Product needs groups=, with one label for each column")
        self._groups = groups
        self.choose_method(["mpl", "itau", "irho"])

    def options(self) -> dict[str, Any]:
        return {"families": self._parts, "groups": self._groups}

    def _fits(self, data: Observations) -> list[Uncertainty | None]:
        """Return each group's fit before its reflection, or None for a lone column."""
        numbers = read_groups(self._groups, data)
        if (np.diff(numbers) < 0).any():
            raise ValueError("the columns of each of a Product's groups must be side by side")
        if numbers[-1] + 1 != len(self._parts):
            raise ValueError(
                f"{numbers[-1] + 1} groups need as many families, not {len(self._parts)}"
            )
        fits: list[Uncertainty | None] = []
        for k, (family, flipped) in enumerate(self._parts):
            if len(columns := np.flatnonzero(numbers == k).tolist()) > 1:
                estimator, own, _ = task_for(family, data.select(columns), self.method)
                own = own.reflected(flipped)
                fits.append(Uncertainty(estimator, estimator.estimate(own), own))
            elif family is Independence:
                fits.append(None)
            else:
                raise ValueError(f"group {k} has one column, so its family must be fc.Independence")
        return fits

    def estimate(self, data: Observations) -> Estimate:
        diagnostics, copulas, n_params = Diagnostics(self.name), list[Copula | int](), 0
        for k, (fit, part) in enumerate(zip(self._fits(data), self._parts, strict=True)):
            copulas.append(1 if fit is None else fit.estimate.copula.reflect(part.flipped))
            if fit is not None:
                own, n_params = fit.estimate.diagnostics, n_params + fit.estimate.n_params
                diagnostics.converged &= own.converged
                diagnostics.repaired |= own.repaired
                diagnostics.at_bound += [f"{name}_{k}" for name in own.at_bound]
                diagnostics.warnings += [f"in group {k}, {text}" for text in own.warnings]
        product = Product(copulas)
        return Estimate(product, loglik_if_any(product, data), n_params, diagnostics)

    def standard_errors(self, estimate: Estimate, data: Observations) -> dict[str, Any]:
        fits = ((k, fit) for k, fit in enumerate(self._fits(data)) if fit is not None)
        return {f"{name}_{k}": error for k, fit in fits for name, error in fit.stderr.items()}
