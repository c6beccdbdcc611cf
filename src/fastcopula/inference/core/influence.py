"""Influence functions: an estimate's error is about the mean over rows of each row's influence.

They give the standard errors and the multiplier bootstrap. Where the data were ranked, a row also
acts through the ranks of the rows above it (Genest, Ghoudi and Rivest, 1995).
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastcopula._numerics.optimise import derivatives
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import get_threads, run
from fastcopula.copulas.core.batches import map_rows
from fastcopula.copulas.core.copula import Copula
from fastcopula.empirical.dominance import middle_shares
from fastcopula.inference.core.interval_influence import difference_influence, has_formula
from fastcopula.inference.core.intervals import IntervalObservations
from fastcopula.inference.core.observations import Observations

VariablePair = tuple[int, int]


class NoFormula(Exception):
    """The estimate is not smooth enough in the data, or has too many parameters."""


@dataclass(frozen=True)
class LocalParametrisation:
    """The models around an estimate, by the values of its free parameters."""

    values: Floats
    steps: Floats  # for finite differences
    build: Callable[[Floats], Copula]
    unpack: Callable[[Floats], dict[str, Any]]  # from one figure a coordinate to figures by name

    def neighbours(self, direction: Floats) -> tuple[Copula, Copula, float]:
        """The models a small step ahead and behind, and their distance in units of `direction`."""
        size = 1 / float(np.abs(direction / self.steps).max())
        ahead, behind = (self.build(self.values + s * direction) for s in (size, -size))
        return ahead, behind, 2 * size


@dataclass(frozen=True)
class InfluenceFunctions:
    """Each row's influence on each free parameter of an estimate."""

    parametrisation: LocalParametrisation
    influences: Iterable[Floats]  # one for each coordinate, made on demand to spare memory
    information: Floats | None = None  # of one row, if the estimate maximises the likelihood

    def stderr(self, data: Observations) -> dict[str, Any]:
        is_plain = not (data.is_estimated or data.is_pairwise) and data.weights is None
        if self.information is not None and is_plain:
            variances = np.linalg.inv(self.information).diagonal()
        else:
            with np.errstate(over="ignore"):
                variances = np.array([np.square(data.weigh(x)).mean() for x in self.influences])
            if np.isinf(variances).any():  # a value next to 0 or 1 has a slope without bound
                raise NoFormula
        return self.parametrisation.unpack(np.sqrt(variances / data.n))


def step_for(value: float, room: float) -> float:
    """A step for a parameter that may move by `room` either way."""
    if room < 1e-4:
        raise NoFormula
    return 1e-3 * min(max(abs(value), 1.0), 30 * room)


def observed_information(parametrisation: LocalParametrisation, data: Observations) -> Floats:
    def mean_loglik(x: Floats) -> float:
        return data.loglik(parametrisation.build(x)) / data.n

    return -derivatives(
        mean_loglik,
        parametrisation.values,
        parametrisation.steps,
        mean_loglik(parametrisation.values),
    )[1]


def sandwich(
    parametrisation: LocalParametrisation, data: Observations, information: Floats
) -> InfluenceFunctions:
    """Return the influence functions of an estimate that maximises the likelihood."""
    scaled = information * np.outer(parametrisation.steps, parametrisation.steps)
    if not (np.isfinite(scaled).all() and (np.linalg.eigvalsh(scaled) > 1e-13).all()):
        raise NoFormula
    directions = np.linalg.inv(information)
    return InfluenceFunctions(
        parametrisation,
        (score_influence(parametrisation, data, d) for d in directions),
        information,
    )


def score_influence(
    parametrisation: LocalParametrisation, data: Observations, direction: Floats
) -> Floats:
    """Return each row's influence on the log-likelihood's slope in one direction."""
    ahead, behind, distance = parametrisation.neighbours(direction)
    if isinstance(data, IntervalObservations):
        found = difference_influence(ahead, behind, data) if has_formula(data) else np.array(np.nan)
        if not np.isfinite(found).all():
            raise NoFormula
        return found / distance
    models = ahead._simplified, behind._simplified

    def score(u: Floats) -> Floats:
        high, low = (map_rows(copula, copula._logpdf, u) for copula in models)
        if not np.isfinite(high + low).all():
            raise NoFormula
        return (high - low) / distance

    plain = score(data.values)
    total, moved = plain.copy(), data.values.copy()
    for j in range(data.dim if data.is_estimated else 0):
        u = np.abs(data.values[:, j])
        nudged = np.minimum(u - 1e-5 * u * (1 - u), np.nextafter(u, 0))
        moved[:, j] = nudged * data.signs[j]
        total += _through_ranks(data, j, (score(moved) - plain) / (nudged - u))
        moved[:, j] = data.values[:, j]
    return total - data.mean(total)


def with_ranks(data: Observations, scores: Floats, slopes: Floats) -> Floats:
    """Return each row's influence on a mean of scores, given their slopes in its probabilities."""
    total = scores.copy()
    for j in range(data.dim if data.is_estimated else 0):
        total += _through_ranks(data, j, slopes[:, j])
    return total - data.mean(total)


def _through_ranks(data: Observations, j: int, slopes: Floats) -> Floats:
    """For each row, the mean of `slopes` times the lift that it gives to each rank in column j."""
    ranks = data.ranking.ranks[j]
    at_rank = np.bincount(ranks, data.weigh(slopes), data.n) / data.n
    lifted: Floats = (at_rank[::-1].cumsum()[::-1] - at_rank / 2)[ranks]
    return lifted


def concordance_influences(
    data: Observations, method: str, pairs: Sequence[VariablePair]
) -> Iterator[Floats]:
    """Yield each row's influence on each pair's tau-b, or on its rho for the method "irho"."""
    of_pair = _rho_influence if method == "irho" else _tau_influence
    matrix, step = data.concordance(method), 4 * get_threads()

    def centred(pair: VariablePair) -> Floats:
        if isinstance(data, IntervalObservations):
            return _on_shared_rows(data, method, pair)
        sign = data.signs[pair[0]] * data.signs[pair[1]]
        total: Floats = sign * of_pair(data, pair, sign * matrix[pair])
        return total - data.mean(total)

    for first in range(0, len(pairs), step):
        yield from run(centred, pairs[first : first + step], work=4 * data.n)


def _on_shared_rows(data: IntervalObservations, method: str, pair: VariablePair) -> Floats:
    rows, shared = data.select(list(pair)).complete_rows()
    total = np.zeros(data.n)
    [total[rows]] = concordance_influences(shared, method, [(0, 1)])
    return total * (data.n / float(data.weigh(np.ones(data.n))[rows].sum()))


def mean_influence(data: Observations, method: str, pairs: Sequence[VariablePair]) -> Floats:
    """Return each row's influence on the mean over those of the pairs that have an estimate."""
    pairs = list(filter(data.has_estimate, pairs))
    return sum(concordance_influences(data, method, pairs), np.zeros(data.n)) / max(len(pairs), 1)


def effective_params(functions: InfluenceFunctions, data: Observations) -> float:
    """Return how many parameters a pairwise likelihood's gain by chance amounts to.

    It is the trace of the slopes' covariance over the information (Varin and Vidoni, 2005).
    """
    parametrisation, slopes = functions.parametrisation, []
    if functions.information is None:
        return len(parametrisation.values)
    for direction in np.eye(len(parametrisation.values)):
        ahead, behind, distance = parametrisation.neighbours(direction)
        slopes.append(data.weigh(data.terms(ahead) - data.terms(behind)) / distance)
    covariance = np.atleast_2d(np.cov(slopes, bias=True)) * data.effective_n / data.n
    return float(np.linalg.solve(functions.information, covariance).trace())


def _tau_influence(data: Observations, pair: VariablePair, tau: float) -> Floats:
    """Return each row's influence on tau-b, up to a constant, from its concordance and ties."""
    ranking = data.ranking.select(list(pair))
    if data.weights is None and not ranking.tied.any():
        plain = middle_shares(ranking)  # the same, in few passes over the rows
        plain -= ranking.ranks.sum(axis=0, dtype=float) / (2 * data.n)
        plain *= 8 / (1 - 1 / data.n)
        return plain
    x, y = ((data.scaled_ranks[:, j] - 0.5) * (1 + 1 / data.n) for j in pair)
    concordance = 4 * middle_shares(ranking, data.weights) - 2 * (x + y) - 1
    a, b = (1 - np.bincount(ranks, data.weights)[ranks] / data.n for ranks in ranking.ranks)
    mean_a, mean_b = data.mean(a), data.mean(b)
    total: Floats = 2 * concordance / np.sqrt(mean_a * mean_b) - tau * (a / mean_a + b / mean_b)
    return total


def _rho_influence(data: Observations, pair: VariablePair, rho: float) -> Floats:
    """Return each row's influence on rho: that on a correlation, and that through the ranks."""
    x, y = (data.scaled_ranks[:, j] - 0.5 for j in pair)
    x_spread, y_spread = np.sqrt([data.mean(x * x), data.mean(y * y)])
    x, y = x / x_spread, y / y_spread
    total: Floats = x * y - rho * (x * x + y * y) / 2
    total += _through_ranks(data, pair[0], (y - rho * x) / x_spread)
    return total + _through_ranks(data, pair[1], (x - rho * y) / y_spread)
