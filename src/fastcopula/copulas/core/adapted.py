"""Conditional samples where no formula gives them, by rejection from a proposal that is learnt.

A copula's `_weighted_draws` makes weighted points of uniforms. Their normal scores are drawn from
Gaussians fitted to those weights, and a point is accepted with its weight over a bound. That would
be exact if no weight passed the bound. The probability in the excess is estimated, and reported.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from fastcopula._numerics import signed
from fastcopula._numerics.rejection import Proposal
from fastcopula._numerics.student_t import normal_scores, signed_normal_cdf
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.streams import uniforms
from fastcopula.copulas.core.batches import map_rows
from fastcopula.copulas.core.contract import AnyCopula

_POINTS = 8192  # in each round of learning
_MOST_ROUNDS, _FULL_ROUNDS = 40, 2
_LEAST_SHARE = 0.1  # of the points, as the effective size that each round keeps by tempering
_WIDE_SHARE = 0.25  # of the proposals, which come from the wider Gaussian
_AIM = 5e-4  # for the excess
_LEAST_ACCEPTANCE = 0.01
_GRAIN = 2.0**-12  # parameters are rounded to it, so that no sample depends on LAPACK's last digits


class AdaptedProposal(Proposal):
    """Proposes all of a copula's variables within one row of cells.

    Attributes
    ----------
    acceptance : float
        The share of proposals that are accepted; 0 if no point had any weight.
    excess : float
        The estimated distance in total variation from the samples' distribution to the truth.
    """

    def __init__(self, copula: AnyCopula, lower: Floats, upper: Floats) -> None:
        self._copula, self._lower, self._upper = copula, lower, upper
        size = int(np.count_nonzero(lower != upper))
        self.width, self._mean, self._factors = size + 2, np.zeros(size), [np.eye(size)] * 2
        self.acceptance, self.excess, full_rounds = 0.0, 1.0, 0
        for number in range(_MOST_ROUNDS):
            z, logs = self._trial(number, _POINTS)
            if logs.max() == -np.inf:
                return
            weights, is_full = _tempered(logs)
            self._learn(z, weights)
            if (full_rounds := full_rounds + is_full) == _FULL_ROUNDS:
                break
        count = int(np.clip(2e7 / (copula._row_cost * copula.dim), _POINTS, 16 * _POINTS))
        self._set_bound(self._trial(_MOST_ROUNDS, count)[1])

    def _trial(self, key: int, count: int) -> tuple[Floats, Floats]:
        """Return the scores and the log-weights of fixed proposals."""

        def of_rows(w: Floats) -> Floats:
            z, _, logs = self._propose(w)
            return np.column_stack([z, logs])

        w, cost = uniforms(key, 0, count, self.width), self._copula._transform_cost
        found = map_rows(self._copula, of_rows, w, width=self.width - 1, cost=cost)
        return found[:, :-1], found[:, -1]

    def _propose(self, w: Floats) -> tuple[Floats, Floats, Floats]:
        normals, is_wide = normal_scores(w[:, 2:]), w[:, 1] < _WIDE_SHARE
        moves = np.empty(normals.shape)
        for factor, rows in zip(self._factors, (~is_wide, is_wide), strict=True):
            moves[rows] = np.einsum("ij,kj->ik", normals[rows], factor)
        parts = [
            math.log(share)
            - np.log(factor.diagonal()).sum()
            - _half_squares(_solved(factor, moves))
            for factor, share in zip(self._factors, (1 - _WIDE_SHARE, _WIDE_SHARE), strict=True)
        ]
        z = self._mean + moves
        u, logs = self._copula._weighted_draws(self._lower, self._upper, signed_normal_cdf(z))
        return z, u, logs - _half_squares(z) - np.logaddexp(*parts)

    def _learn(self, z: Floats, weights: Floats) -> None:
        """Take the weighted mean and covariance, as far as they stand out from their noise."""
        noise = math.sqrt(np.square(weights).sum())
        mean = weights @ z
        sizes, axes = np.linalg.eigh((z - mean).T * weights @ (z - mean))
        is_clear = np.abs(np.sqrt(sizes.clip(0)) - 1) > 1.3 * noise * math.sqrt(len(mean))
        moved = np.abs(mean) > 3 * noise * z.std(axis=0)
        self._mean = _rounded(np.where(moved, mean, 0))
        fitted = np.where(is_clear, 1.1 * sizes.clip(1e-5), 1)
        wide = np.maximum(fitted, 1) * (1 + 2 / math.sqrt(len(mean)))
        self._factors = [_rounded(np.linalg.cholesky(axes * s @ axes.T)) for s in (fitted, wide)]

    def _set_bound(self, logs: Floats) -> None:
        """Take the lowest bound whose excess is within the aim, if enough are accepted under it."""
        log_mean = special.logsumexp(logs) - math.log(len(logs))
        weights = np.sort(np.exp(logs - log_mean))[::-1]
        excesses = (weights.cumsum() - weights * np.arange(1, len(logs) + 1)) / len(logs)
        bound = min(weights[np.searchsorted(excesses, _AIM) - 1], 1 / _LEAST_ACCEPTANCE)
        self._log_bound = math.ceil(16 * (math.log(bound) + log_mean)) / 16
        bound = math.exp(self._log_bound - log_mean)
        self.acceptance = float(np.minimum(weights / bound, 1).mean())
        # The heaviest point stands for those that the trial did not meet.
        self.excess = min(float(np.maximum(weights - bound, 0).sum() + weights[0]) / len(logs), 1)

    def attempt(self, w: Floats) -> tuple[Floats, Any]:
        _, u, logs = self._propose(w)
        return u, signed.log_probability(w[:, 0]) < logs - self._log_bound


def _tempered(logs: Floats) -> tuple[Floats, bool]:
    """Return weights from a power of these that leaves enough points, and whether that is 1."""
    power, logs = 1.0, np.maximum(logs - logs.max(), -1e9)
    while True:
        weights = special.softmax(power * logs)
        if np.square(weights).sum() * len(logs) * _LEAST_SHARE <= 1 or power < 1e-7:
            return weights, power == 1
        power *= 0.7


def _half_squares(rows: Floats) -> Floats:
    halves: Floats = np.square(rows).sum(axis=1) / 2
    return halves


def _solved(factor: Floats, rows: Floats) -> Floats:
    """Solve a triangular system for each row, in a way that does not depend on the others."""
    columns = rows.T.copy()
    for k, column in enumerate(columns):
        column /= factor[k, k]
        columns[k + 1 :] -= factor[k + 1 :, k, None] * column
    return np.ascontiguousarray(columns.T)


def _rounded(values: Floats) -> Floats:
    return np.round(values / _GRAIN) * _GRAIN
