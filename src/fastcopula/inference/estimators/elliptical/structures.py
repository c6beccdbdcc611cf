"""The forms that a fitted correlation matrix may take.

Each matches a matrix of pairwise estimates, and can then be refined by the likelihood.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastcopula._numerics.optimise import maximise_scalar, minimise_bounded
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.elliptical.correlation import Correlation, Dense
from fastcopula.copulas.elliptical.factor import FactorCorrelation
from fastcopula.copulas.elliptical.nearest_correlation import (
    Repair,
    nearest_correlation,
    standardised,
)
from fastcopula.inference.core.estimator import MAX_RHO, Diagnostics
from fastcopula.inference.core.observations import mean_over_pairs
from fastcopula.inference.estimators.elliptical.loglik_corr import CorrelationLikelihood

_LEAST_NOISE = 1e-3  # the share of its variance that a factor model leaves to each variable
_FACTOR_ITERATIONS = 100

# A covariance matrix, and the map from a gradient in that matrix to one in its coordinates.
Covariance = tuple[Floats, Callable[[Floats], Floats]]


class Coordinates(NamedTuple):
    """The matrices of a structure around one of them, for a search."""

    start: Floats
    bounds: Any  # a pair for each coordinate, or None
    covariance: Callable[[Floats], Covariance]
    correlation: Callable[[Floats], Correlation]


class Structure(ABC):
    """A form of correlation matrix, and how to fit one."""

    @abstractmethod
    def match(self, target: Floats, n: int, diagnostics: Diagnostics) -> Correlation:
        """Return the matrix nearest to n rows' pairwise estimates, which may be indefinite."""

    @abstractmethod
    def coordinates(self, start: Correlation) -> Coordinates:
        """Return coordinates around this matrix, in which the likelihood bends about evenly."""

    def refine(self, start: Correlation, data: CorrelationLikelihood) -> tuple[Correlation, bool]:
        """The likelihood's maximum at one df, and whether the search converged."""
        x, bounds, covariance, correlation = self.coordinates(start)
        if not len(x):
            return start, True
        x, converged = _maximise_over_covariance(covariance, x, data, bounds)
        return correlation(x), converged

    @abstractmethod
    def count(self, correlation: Correlation) -> int:
        """Return the number of free parameters of a fitted matrix."""

    def flag(self, correlation: Correlation, diagnostics: Diagnostics) -> None:
        """Note a result at a bound."""
        return


class Given(Structure):
    """A matrix that the user has fixed."""

    def __init__(self, correlation: Correlation) -> None:
        self._correlation = correlation

    def match(self, target: Floats, n: int, diagnostics: Diagnostics) -> Correlation:
        return self._correlation

    def coordinates(self, start: Correlation) -> Coordinates:
        nothing = np.empty(0)
        return Coordinates(
            nothing, None, lambda _: (start.corr, lambda _: nothing), lambda _: start
        )

    def count(self, correlation: Correlation) -> int:
        return 0


class Free(Structure):
    """Any positive definite correlation matrix."""

    def __init__(self, repair: Repair) -> None:
        self._repair = repair

    def match(self, target: Floats, n: int, diagnostics: Diagnostics) -> Correlation:
        return Dense(repaired(target, n, self._repair, diagnostics), None)

    def refine(self, start: Correlation, data: CorrelationLikelihood) -> tuple[Correlation, bool]:
        if data.data.n <= start.dim:
            raise ValueError(
                f"the likelihood of a free correlation matrix has no maximum with {data.data.n} "
                f"rows for {start.dim} columns; use method='itau' or another structure"
            )
        return super().refine(start, data)

    def coordinates(self, start: Correlation) -> Coordinates:
        """The covariance is L M (L M)', for the start's factor L and a triangle M."""
        factor, triangle = np.linalg.cholesky(start.corr), np.tril_indices(start.dim)

        def covariance(x: Floats) -> Covariance:
            change = np.eye(start.dim)
            change[triangle] += x
            root = factor @ change
            return root @ root.T, lambda gradient: 2 * (factor.T @ gradient @ root)[triangle]

        def correlation(x: Floats) -> Correlation:
            return Dense(standardised(covariance(x)[0]), None)

        return Coordinates(np.zeros(len(triangle[0])), None, covariance, correlation)

    def count(self, correlation: Correlation) -> int:
        return math.comb(correlation.dim, 2)


class Exchangeable(Structure):
    """One correlation for all pairs, searched in the log of the ratio of the two eigenvalues."""

    def __init__(self, dim: int) -> None:
        self._dim, self._ends = dim, (-MAX_RHO / (dim - 1), MAX_RHO)

    def match(self, target: Floats, n: int, diagnostics: Diagnostics) -> Correlation:
        return Dense(min(max(mean_over_pairs(target), self._ends[0]), self._ends[1]), self._dim)

    def _place(self, rho: float) -> float:
        return math.log((1 + (self._dim - 1) * rho) / (1 - rho))

    def coordinates(self, start: Correlation) -> Coordinates:
        d = self._dim

        def rho(x: Floats) -> float:
            return min(
                max(math.expm1(x[0]) / (math.exp(x[0]) + d - 1), self._ends[0]), self._ends[1]
            )

        def covariance(x: Floats) -> Covariance:
            slopes = (1 - np.eye(d)) * (1 - rho(x)) * (1 + (d - 1) * rho(x)) / d
            return rho(x) + (1 - rho(x)) * np.eye(d), lambda g: np.array([(g * slopes).sum()])

        x, bounds = np.array([self._place(start.corr[0, 1])]), [tuple(map(self._place, self._ends))]
        return Coordinates(x, bounds, covariance, lambda x: Dense(rho(x), d))

    def refine(self, start: Correlation, data: CorrelationLikelihood) -> tuple[Correlation, bool]:
        d, columns = self._dim, data.x.T
        mean = sum(columns[1:], columns[0]) / d
        along, across = d * mean**2, sum((column - mean) ** 2 for column in columns)

        def objective(z: float) -> float:
            small = d / (math.exp(z) + d - 1)
            return data.mean_loglik(
                (along * math.exp(-z) + across) / small, z + d * math.log(small)
            )

        (low, high), z = map(self._place, self._ends), self._place(start.corr[0, 1])
        starts = {max(z - 0.05, low), z, min(z + 0.05, high)}
        z, _, converged = maximise_scalar(
            objective, {z: objective(z) for z in starts}, (low, high), 1e-7
        )
        rho = self._ends[z == high] if z in (low, high) else math.expm1(z) / (math.exp(z) + d - 1)
        return Dense(rho, d), converged

    def count(self, correlation: Correlation) -> int:
        return 1

    def flag(self, correlation: Correlation, diagnostics: Diagnostics) -> None:
        if (rho := float(correlation.corr[0, 1])) in self._ends:
            diagnostics.flag_bound("corr", rho, "the columns are almost perfectly dependent")


class Factors(Structure):
    """The correlation matrix of k common factors."""

    def __init__(self, k: int) -> None:
        self._k = k

    def match(self, target: Floats, n: int, diagnostics: Diagnostics) -> Correlation:
        """The least squares fit to the entries off the diagonal, from the principal axes."""
        from scipy.linalg import eigh

        d = len(target)
        sizes, axes = eigh(target, subset_by_index=[d - self._k, d - 1])

        def objective(x: Floats) -> tuple[float, Floats]:
            corr, pull_back = self._covariance(x)
            gap = (target - corr) / d
            return -d * float(np.square(gap).sum()) / 2, pull_back(gap)

        start = self._place(_principal_factors(target, 0.9 * axes * np.sqrt(sizes.clip(1e-6))))
        x, diagnostics.converged = _quasi_newton(objective, start, self._bounds(d))
        return self._correlation(x)

    def coordinates(self, start: Correlation) -> Coordinates:
        assert isinstance(start, FactorCorrelation)
        x, bounds = self._place(start.loadings), self._bounds(start.dim)
        return Coordinates(x, bounds, self._covariance, self._correlation)

    # A variable's coordinates are the direction of its loadings, and their length.

    def _place(self, loadings: Floats) -> Floats:
        lengths = np.linalg.norm(loadings, axis=1, keepdims=True)
        directions = np.where(lengths > 0, loadings, 1) / np.where(lengths > 0, lengths, 1)
        return np.hstack([directions, lengths.clip(max=math.sqrt(1 - _LEAST_NOISE))]).ravel()

    def _bounds(self, d: int) -> list[Any]:
        longest = math.sqrt(1 - _LEAST_NOISE)
        return ([(-np.inf, np.inf)] * self._k + [(-longest, longest)]) * d

    def _parts(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        raw, lengths = np.hsplit(x.reshape(-1, self._k + 1), [self._k])
        norms = np.linalg.norm(raw, axis=1, keepdims=True)
        return raw / norms, lengths, norms

    def _covariance(self, x: Floats) -> Covariance:
        directions, lengths, norms = self._parts(x)
        loadings = directions * lengths
        matrix = loadings @ loadings.T
        np.fill_diagonal(matrix, 1.0)

        def pull_back(gradient: Floats) -> Floats:
            slope = 2 * (gradient @ loadings - gradient.diagonal()[:, None] * loadings)
            along = (slope * directions).sum(axis=1, keepdims=True)
            return np.hstack([(slope - along * directions) * lengths / norms, along]).ravel()

        return matrix, pull_back

    def _correlation(self, x: Floats) -> Correlation:
        """Rotate the loadings so that each factor explains the most that is left."""
        directions, lengths, _ = self._parts(x)
        axes, sizes, _ = np.linalg.svd(directions * lengths, full_matrices=False)
        return FactorCorrelation(axes * np.copysign(sizes, axes.sum(axis=0)))

    def count(self, correlation: Correlation) -> int:
        d = correlation.dim
        return min(d * self._k - math.comb(self._k, 2), math.comb(d, 2))

    def flag(self, correlation: Correlation, diagnostics: Diagnostics) -> None:
        assert isinstance(correlation, FactorCorrelation)
        explained = np.square(correlation.loadings).sum(axis=1)
        if explained[j := explained.argmax()] > 1 - 1.001 * _LEAST_NOISE:
            reason = f"that share of variable {j} comes from the factors; try fewer"
            diagnostics.flag_bound("corr", explained[j], reason)


def _principal_factors(target: Floats, start: Floats) -> Floats:
    """Return the least squares loadings by iterated principal factors, or else the start.

    That takes a tenth of a quasi-Newton search's time, but does not converge for a factor that is
    barely there, and knows no bounds.
    """
    apart, loadings = target - np.diag(target.diagonal()), start
    for _ in range(_FACTOR_ITERATIONS):
        explained = np.einsum("ij,ij->i", loadings, loadings)
        moved = apart @ loadings + explained[:, None] * loadings
        sizes, axes = np.linalg.eigh(loadings.T @ moved)
        if sizes[0] <= 0 or explained.max() > 1 - _LEAST_NOISE:
            break
        before, loadings = loadings, moved @ (axes / np.sqrt(sizes)) @ axes.T
        if np.abs(loadings - before).max() < 1e-9:
            return np.asarray(loadings)
    return start


def repaired(target: Floats, n: int, repair: Repair, diagnostics: Diagnostics) -> Floats:
    smallest = float(np.linalg.eigvalsh(target)[0])
    if smallest > 1e-10:
        return target
    matrix: Floats = nearest_correlation(target, method=repair.method, floor=repair.floor)
    diagnostics.repaired = True
    cure = "prefer method='shrinkage' or factors="
    if np.abs(target - np.eye(len(target))).max() > 1 - 1e-9:  # the likelihood has no maximum
        cure = "leave out a column that is a copy of another"
    elif n >= 1.25 * len(target):  # with fewer rows its search seldom converges
        cure += ", or method='mpl'"
    diagnostics.warnings.append(
        f"the matrix of pairwise correlations is not positive definite (smallest eigenvalue "
        f"{smallest:.2g}); the {repair.method} repair raised its eigenvalues to {repair.floor:g}, "
        f"which moved a correlation by at most {np.abs(matrix - target).max():.2g}. The likelihood "
        f"depends much on that floor; {cure}"
    )
    return matrix


def through_scaling(gradient: Floats, corr: Floats, covariance: Floats) -> Floats:
    """Turn a gradient in the correlation matrix into one in the covariance that it came from."""
    scale: Floats = np.sqrt(covariance.diagonal())
    slopes: Floats = (gradient - np.diag((gradient * corr).sum(axis=1))) / np.outer(scale, scale)
    return slopes


def _maximise_over_covariance(
    covariance: Callable[[Floats], Covariance],
    start: Floats,
    data: CorrelationLikelihood,
    bounds: Any,
) -> tuple[Floats, bool]:
    """Maximise the likelihood over the coordinates of a covariance, with an analytic gradient."""
    floor = math.nan

    def objective(x: Floats) -> tuple[float, Floats]:
        nonlocal floor
        try:
            matrix, pull_back = covariance(x)
            corr = standardised(matrix)
            value, gradient = data.mean_loglik_and_gradient(corr)
        except np.linalg.LinAlgError:  # a step too far, which the line search will shorten
            return floor, np.zeros(len(x))
        floor = value - 1 if math.isnan(floor) else floor
        return value, pull_back(through_scaling(gradient, corr, matrix))

    return _quasi_newton(objective, start, bounds)


def _quasi_newton(
    objective: Callable[[Floats], tuple[float, Floats]], start: Floats, bounds: Any
) -> tuple[Floats, bool]:
    def loss(x: Floats) -> tuple[float, Floats]:
        value, gradient = objective(x)
        return -value, -gradient

    x, _, converged = minimise_bounded(loss, start, bounds, has_gradient=True)
    return x, converged
