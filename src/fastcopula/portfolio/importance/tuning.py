"""Choosing the proposal by pilot runs, with the cross-entropy method.

Each run fits the proposal to the furthest tail that it has seen enough of, until that is the tail
that is asked for. The pilot's scenarios are not used again, so the estimates stay unbiased. A share
of every run is not shifted, which bounds the weights.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from fastcopula._numerics.subspaces import orthonormal
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import run
from fastcopula.portfolio.importance.mixture_fit import MixtureFit
from fastcopula.portfolio.importance.proposal import ShiftedNormals
from fastcopula.portfolio.loss_models import LossModel
from fastcopula.portfolio.measure import Measure

_MOST_RUNS = 16
_PLAIN_SHARES = 0.2, 0.35, 0.5, 0.7, 0.9, 1.0
_MOST_WIDENED = 32  # normals; with more, a wider vector has no weight
_MOST_FITTED = 2048  # normals; with more, only the model's own directions are shifted
_FITTED_POINTS = 2000
_MOST_EXCESS = 10.0  # mean ones; a heavy tail would otherwise draw the proposal out for ever
_FIRST_KEY = 100


class Tuned(NamedTuple):
    """A proposal, the share of it that is not shifted, and the pilot's mean loss."""

    proposal: ShiftedNormals
    plain_share: float
    mean: float


class _Pilot(NamedTuple):
    proposal: ShiftedNormals
    key: int
    losses: Floats
    weights: Floats


class Tuning:
    """The pilot runs for n scenarios of one model and one measure."""

    def __init__(self, model: LossModel, measure: Measure, n: int, key: int) -> None:
        self._model, self._key, self._runs = model, key, 0
        self._dim = dim = model.normals
        self._size = int(np.clip(n // 16, 2048, max(8192, 24 * min(dim, _MOST_FITTED))))
        self._size = max(self._size, min(8 * dim, 8192))
        self._blocks = range(0, self._size, min(model.step, max(self._size // 4, 1024)))
        self._basis, self._thresholds = orthonormal(model.directions()), measure.thresholds
        scores = np.round(4 * special.ndtri(measure.levels))  # levels this close need the same
        self._levels = measure.levels[np.unique(scores, return_index=True)[1]]
        self._plain = ShiftedNormals.centred(dim)
        self._wide = ShiftedNormals.centred(dim, 1 + min(2.5 / math.sqrt(dim), 1.5))

    def run(self) -> Tuned:
        """Return the proposal for the main run."""
        fitted, reached, stalls = self._plain, -math.inf, 0
        while self._runs < _MOST_RUNS and stalls < 3:
            pilot = self._pilot(self._guarded(fitted, 0.1, 0.1))
            if pilot.losses.min() == pilot.losses.max():  # only a much wider vector may see more
                stalls += 1
                fitted = ShiftedNormals.centred(self._dim, 1.0 + stalls if stalls < 3 else 1.0)
                continue
            cuts, reach = self._cuts(pilot), _reach(pilot, self._size / 20)
            fitted = self._fitted(pilot, np.unique(np.minimum(cuts, reach)))
            if cuts.max() <= reach:
                break
            reached, stalls = max(reach, reached), 0 if reach > reached else stalls + 1
        pilot = self._pilot(self._guarded(fitted, 0.25, 0.03))
        shifted = self._guarded(fitted, 0, 0.04)
        share = self._plain_share(pilot, shifted)
        mean = float((pilot.weights * pilot.losses).sum() / pilot.weights.sum())
        return Tuned(
            ShiftedNormals.mixed([(share, self._plain), (1 - share, shifted)]), share, mean
        )

    def _guarded(self, fitted: ShiftedNormals, plain: float, guard: float) -> ShiftedNormals:
        """Add components that find large losses on the opposite side, or on any other."""
        wide = 1.5 * guard * (self._dim <= _MOST_WIDENED)
        guards = [(plain, self._plain), (guard, fitted.mirrored()), (wide, self._wide)]
        return ShiftedNormals.mixed([(1 - plain - guard - wide, fitted), *guards])

    def _pilot(self, proposal: ShiftedNormals) -> _Pilot:
        key = kernels.basic.subkey(self._key, _FIRST_KEY + self._runs)
        self._runs += 1

        def block(start: int) -> Floats:
            normals = self._normals(proposal, key, start)
            weights = proposal.weights(normals)
            return np.array([self._model.from_normals(key, start, normals).losses, weights])

        work = math.inf if self._model.is_shared else 0
        return _Pilot(proposal, key, *np.hstack(run(block, self._blocks, work=work)))

    def _normals(self, proposal: ShiftedNormals, key: int, start: int) -> Floats:
        return proposal.draw(key, start, min(self._blocks.step, self._size - start))

    def _cuts(self, pilot: _Pilot) -> Floats:
        """Return the pilot's VaR at each level, and then the thresholds."""
        order = np.argsort(-pilot.losses, kind="stable")
        places = pilot.weights[order].cumsum().searchsorted((1 - self._levels) * self._size)
        return np.append(pilot.losses[order[places.clip(max=self._size - 1)]], self._thresholds)

    def _fitted(self, pilot: _Pilot, cuts: Floats) -> ShiftedNormals:
        """Fit the proposal that would be best for each cut, with an equal share for each."""
        wanted = np.zeros(self._size)
        for cut in cuts:
            is_beyond, excess = _tail(pilot, cut)
            masses = pilot.weights * np.hypot(is_beyond, excess.clip(max=_MOST_EXCESS))
            wanted += masses / masses.sum()
        if np.count_nonzero(wanted) > _FITTED_POINTS:  # systematic resampling
            wanted = np.diff(np.floor(wanted.cumsum() * (_FITTED_POINTS / len(cuts))), prepend=0)
        is_projected = self._dim > _MOST_FITTED

        def chosen(start: int) -> Floats:
            points = self._normals(pilot.proposal, pilot.key, start)
            points = points[wanted[start : start + len(points)] > 0]
            return np.einsum("ij,kj->ik", points, self._basis) if is_projected else points

        points = np.vstack(run(chosen, self._blocks, work=self._size * self._dim / 4))
        basis = np.eye(len(self._basis)) if is_projected else self._basis
        fit = MixtureFit(points, wanted[wanted > 0] / wanted.sum(), basis, widens=not is_projected)
        if not is_projected:
            return fit.best(48)
        found = fit.best(7)
        means = np.einsum("kj,kc->jc", self._basis, found.means)
        return ShiftedNormals(found.shares, np.ascontiguousarray(means), found.spreads)

    def _plain_share(self, pilot: _Pilot, shifted: ShiftedNormals) -> float:
        """Minimise the sum of r + log r, for each figure's variance r over plain sampling's."""
        blocks = (self._normals(pilot.proposal, pilot.key, start) for start in self._blocks)
        densities = np.concatenate([1 / shifted.weights(points) for points in blocks])
        shares = np.array(_PLAIN_SHARES)
        weights = 1 / (shares[:, None] + (1 - shares[:, None]) * densities)
        costs = np.zeros(len(shares))
        for cut in self._cuts(pilot):
            if not (pilot.losses > cut).any():
                continue
            for values in _tail(pilot, cut):
                mean = (pilot.weights * values).mean()
                squares = np.einsum("si,i->s", weights, pilot.weights * values**2) / self._size
                if mean**2 > 0.45 * squares[-1]:  # not rare, and any spread of the weights harms it
                    costs[shares < 0.9] = np.inf
                    continue
                ratios = np.maximum(squares - mean**2, 0.1 * squares) / (squares[-1] - mean**2)
                costs += np.log(np.maximum(ratios, 1e-300)) + ratios
        return float(shares[costs.argmin()])


def _tail(pilot: _Pilot, cut: float) -> tuple[Floats, Floats]:
    """Return which losses exceed a cut, and their excesses in units of the mean one.

    If none does, those that equal the largest count instead.
    """
    excess = np.maximum(pilot.losses - cut, 0)
    if not excess.any():
        return (pilot.losses == pilot.losses.max()) * 1.0, excess
    is_beyond, excess = (excess > 0).astype(float), excess / excess.max()
    return is_beyond, excess * ((pilot.weights * is_beyond).sum() / (pilot.weights * excess).sum())


def _reach(pilot: _Pilot, needed: float) -> float:
    """Return the highest loss beyond which the scenarios are worth so many equal ones.

    A tie with it is not beyond it, so that a loss that is mostly zero makes progress too.
    """
    order = np.argsort(-pilot.losses, kind="stable")
    logs = np.log(pilot.weights[order])
    worth = 2 * np.logaddexp.accumulate(logs) - np.logaddexp.accumulate(2 * logs)
    return float(pilot.losses[order[np.argmax(worth >= min(math.log(needed), worth.max()))]])
