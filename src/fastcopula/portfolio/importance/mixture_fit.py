"""Fitting a mixture of shifted normals to weighted points, by the EM algorithm.

A mean with a squared error e multiplies the variance of importance sampling by exp(e). So each mean
keeps only what stands out of its noise, and a component must earn its parameters.
"""

import math
from typing import NamedTuple

import numpy as np

from fastcopula._runtime.checks import Floats
from fastcopula.portfolio.importance.proposal import ShiftedNormals

_STEPS = 4
_FEWEST_POINTS = 3.0  # that a component must be worth
_WIDEST = 9.0  # variance
_PENALTY = 2.0  # of the log-likelihood, for each parameter


class _Fit(NamedTuple):
    mixture: ShiftedNormals
    logs: Floats  # of its density over the standard normal one, at each point
    score: float


class MixtureFit:
    """Points with weights that add up to 1. `basis` has orthonormal rows: the likely shifts."""

    def __init__(self, points: Floats, weights: Floats, basis: Floats, *, widens: bool) -> None:
        self._points, self._weights, self._basis, self._widens = points, weights, basis, widens
        self._squares = np.einsum("ij,ij->i", points, points)
        self._count = 1 / float(np.square(weights).sum())

    def best(self, most: int) -> ShiftedNormals:
        """Double the components for as long as that pays, up to about `most`."""
        best, added = self._fitted(self._weights[None], 0), 2
        while len(best.mixture.shares) + added <= most:
            start = ShiftedNormals.mixed([(0.5, best.mixture), (0.5, self._seeds(best, added))])
            found = self._fitted(self._memberships(start)[0], _STEPS)
            if found.score <= best.score + 1:
                break
            best, added = found, 2 * added
        return best.mixture

    def _seeds(self, fit: _Fit, count: int) -> ShiftedNormals:
        """Return components at points that would gain the most from one of their own."""
        means = self._denoised(self._points, np.ones(len(self._points)))[0]
        gains = np.einsum("ij,ij->i", means, self._points - means / 2) - fit.logs
        chances = self._weights * np.square(gains - np.median(gains)) * (gains >= np.median(gains))
        totals = (chances + 1e-12 * self._weights).cumsum()
        rows = totals.searchsorted((np.arange(count) + 0.5) / count * totals[-1])
        return ShiftedNormals(np.full(count, 1 / count), means[rows].T.copy(), np.ones(count))

    def _memberships(self, mixture: ShiftedNormals) -> tuple[Floats, Floats]:
        """Return each point's weight in each component, and the log of the mixture's ratio."""
        logs = mixture.log_terms(self._points)
        terms = np.exp(np.maximum(logs - (top := logs.max(axis=0)), -200))
        return terms * (self._weights / (totals := terms.sum(axis=0))), top + np.log(totals)

    def _fitted(self, memberships: Floats, steps: int) -> _Fit:
        for _ in range(steps + 1):
            mixture, parameters = self._components(memberships)
            memberships, logs = self._memberships(mixture)
        score = self._count * float((self._weights * logs).sum()) - _PENALTY * parameters
        return _Fit(mixture, logs, score)

    def _components(self, memberships: Floats) -> tuple[ShiftedNormals, float]:
        """Return the components that suit these weights, and their number of parameters."""
        shares = memberships.sum(axis=1)
        counts = shares**2 / np.einsum("ci,i->c", memberships, self._weights)
        is_kept = (counts >= _FEWEST_POINTS) | (shares == shares.max())
        memberships, shares, counts = memberships[is_kept], shares[is_kept], counts[is_kept]
        centres = np.einsum("ci,ij->cj", memberships, self._points) / shares[:, None]
        means, parameters = self._denoised(centres, counts)
        dim, squares = centres.shape[1], np.einsum("ci,i->c", memberships, self._squares) / shares
        variances = (squares - np.einsum("cj,cj->c", means, 2 * centres - means)) / dim
        is_wide = self._widens & (variances > 1 + 3 * np.sqrt(2 / (dim * counts)))
        spreads = np.sqrt(np.where(is_wide, np.minimum(variances, _WIDEST), 1))
        mixture = ShiftedNormals(shares / shares.sum(), means.T.copy(), spreads)
        return mixture, parameters + 2 * len(shares)

    def _denoised(self, centres: Floats, counts: Floats) -> tuple[Floats, float]:
        """Return the means of so many points with less noise, and their number of parameters.

        Plain moves along the basis and along single axes stay. The rest is shrunk as by James and
        Stein.
        """
        dim, noise = centres.shape[1], 1 / np.sqrt(counts)[:, None]
        along = np.einsum("cj,kj->ck", centres, self._basis)
        along *= np.abs(along) > noise * math.sqrt(2 * math.log(len(self._basis) + 1) + 2)
        rest = centres - np.einsum("ck,kj->cj", along, self._basis)
        is_plain = np.abs(rest) > noise * math.sqrt(2 * math.log(dim) + 2)
        rest *= ~is_plain
        plain = np.count_nonzero(along, axis=1) + is_plain.sum(axis=1)
        expected = np.maximum(dim - plain, 1) / counts
        lost = np.minimum(expected / np.maximum(np.einsum("cj,cj->c", rest, rest), 1e-300), 1)
        parameters = plain + (1 - lost) * counts * expected
        return centres - rest * lost[:, None], float(np.minimum(parameters, dim).sum())
