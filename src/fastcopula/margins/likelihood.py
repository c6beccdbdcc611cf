"""Fitting a SciPy family to one column by likelihood.

One search can stall, or climb a spike where the likelihood is unbounded. So several are run,
SciPy's own among them, and the likeliest that still resembles the column is kept.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fastcopula._runtime.checks import Floats
from fastcopula.margins.agreement import largest_gap, tolerated_gap
from fastcopula.margins.parametric import ParametricMargin

_LONG = 20_000  # rows, past which searches start on a part of the column
_SPIKE = 3.0  # in log-density, over the next value's
_CLOSED_FORMS = ("norm", "uniform", "laplace")

# A free location replaces the start at zero if it gains this much log-likelihood for each row.
_GAIN_OF_A_SHIFT = 0.04
_BEYOND_CHANCE = 8.0  # a gain in log-likelihood from one more parameter

Parameters = tuple[float, ...]  # the shapes, the location and the scale


class _Candidate(NamedTuple):
    parameters: Parameters
    loglik: float
    gap: float  # between its cdf and the column's; infinite if it has collapsed onto one value


def fit_by_likelihood(family: Any, x: Floats, label: str, *, may_shift: bool = True) -> Any:
    """Return the frozen distribution. A family on the positive half-line starts at zero.

    It starts elsewhere if the data are not all positive, or with `may_shift` if that fits far
    better.
    """
    if not np.isfinite(x).all() or len(x) < 2 or x.min() == x.max():
        raise ValueError(f"{label} must be finite and not constant to fit a {family.name} margin")
    if family.name in _CLOSED_FORMS:
        return _frozen(family, tuple(map(float, _search(family, x, {}))))
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # SciPy's, about the parameters that a search passes
        best = _Column(family, x).best(may_shift)
    if best is None:
        raise ValueError(f"a {family.name} margin cannot fit {label}: no search found a maximum")
    if best.gap == math.inf:
        values, counts = np.unique(x, return_counts=True)
        raise ValueError(
            f"a {family.name} margin of {label} collapses onto one value, where its likelihood is "
            f"unbounded; {counts.max():,} of the {len(x):,} rows are {values[counts.argmax()]:g}. "
            "Use margins='empirical' or 'semiparametric' for it"
            + (", or fc.ZeroInflated.of(family)" if values[counts.argmax()] == 0 else "")
        )
    return _frozen(family, best.parameters)


def _frozen(family: Any, parameters: Parameters) -> Any:
    *shapes, loc, scale = parameters
    return family(*shapes, loc=loc, scale=scale)


class _Column:
    """One column and one family, with the searches that may fit it."""

    def __init__(self, family: Any, x: Floats) -> None:
        self._family, self._x, self._sorted = family, x, np.sort(x)
        self._part = _thinned(self._sorted) if len(x) > _LONG else x
        self._is_on_half_line = (family.a, family.b) == (0, np.inf)

    def best(self, may_shift: bool) -> _Candidate | None:
        if not (self._is_on_half_line and self._sorted[0] > 0):
            return self._likeliest({})
        from_zero = self._likeliest({"floc": 0})
        if from_zero is None:
            return self._likeliest({}) if may_shift else None
        if not may_shift or (gain := self._gain_of_trial_starts(from_zero)) < _BEYOND_CHANCE / 2:
            return from_zero
        # Real data seldom follow a family exactly, so a gain beyond chance is not enough. It is
        # enough where SciPy's own fit has it, which this one must not fall short of.
        own = self._tried(partial(self._family.fit, self._part))
        is_rivalled = own is not None and own.loglik > from_zero.loglik + _BEYOND_CHANCE
        needed = max(0 if is_rivalled else _GAIN_OF_A_SHIFT * len(self._x), _BEYOND_CHANCE)
        if gain < needed / 2 or (shifted := self._likeliest({})) is None:
            return from_zero
        restarted = self._tried(partial(_search, self._family, self._x, {"floc": 0}, shifted[0]))
        if restarted and self._beats(restarted, from_zero):
            from_zero = restarted
        is_sound = shifted.gap < 1.5 * from_zero.gap
        return shifted if is_sound and shifted.loglik > from_zero.loglik + needed else from_zero

    def _gain_of_trial_starts(self, from_zero: _Candidate) -> float:
        """Try a few other starts, since a search over all of them costs many times as much."""
        least, middle = self._sorted[0], float(np.median(self._sorted))
        starts = (self._starting_at(x) for x in (0.999 * least, 0.8 * least, -middle / 10, -middle))
        logliks = (fit.loglik for fit in map(self._tried, starts) if fit)
        return max(logliks, default=-math.inf) - from_zero.loglik

    def _likeliest(self, held: dict[str, float]) -> _Candidate | None:
        best = self._tried(partial(_search, self._family, self._x, held))
        for rival in map(self._tried, self._other_searches(held)):
            if rival is not None and self._beats(rival, best):
                polished = self._tried(
                    partial(_search, self._family, self._x, held, rival.parameters)
                )
                best = polished if polished and self._beats(polished, rival) else rival
        return best

    def _other_searches(self, held: dict[str, float]) -> Iterator[Callable[[], Parameters]]:
        yield partial(self._family.fit, self._part, **held)
        if self._is_on_half_line and not held:
            low = self._sorted[0]  # start a little below it, clear of any spike there
            second, middle = self._sorted[self._sorted > low][0], float(np.median(self._sorted))
            yield self._starting_at(low - (second - low) / 2)
            yield self._starting_at(low - max(middle - low, second - low) / 100)

    def _starting_at(self, start: float) -> Callable[[], Parameters]:
        """Return a search with the location held."""

        def search() -> Parameters:
            *shapes, _, scale = _search(self._family, self._part - start, {"floc": 0})
            return *shapes, start, scale

        return search

    def _beats(self, rival: _Candidate, best: _Candidate | None) -> bool:
        """A candidate that is far from the column loses to a much nearer one, however likely."""
        if best is None:
            return True
        tolerated = tolerated_gap(len(self._x))
        if max(rival.gap, best.gap) > max(tolerated, 2 * min(rival.gap, best.gap)):
            return rival.gap < best.gap
        return rival.loglik > best.loglik + 1e-3

    def _tried(self, search: Callable[[], Parameters]) -> _Candidate | None:
        """Run one search. SciPy's families raise errors of many classes where they fail."""
        with suppress(ArithmeticError, RuntimeError, ValueError):
            parameters = tuple(map(float, search()))
            distribution = _frozen(self._family, parameters)
            loglik = loglik_without_spikes(distribution, self._sorted)
            return _Candidate(parameters, loglik, self._gap(distribution))
        return None

    def _gap(self, distribution: Any) -> float:
        spacing = np.diff(self._sorted)
        middle = distribution.ppf([0.45, 0.55])
        if middle[1] - middle[0] < 1e-6 * spacing[spacing > 0].min():
            return math.inf
        return largest_gap(ParametricMargin(distribution, "the margin"), self._sorted).size


def loglik_without_spikes(distribution: Any, ordered: Floats) -> float:
    """Return the log-likelihood, where an end value far likelier than the next counts as that one.

    A density that is infinite at an end of its support gains without bound as that end moves onto
    an observation.
    """
    logs = distribution.logpdf(ordered)
    for end in 0, -1:
        is_end = ordered == ordered[end]
        if logs[end] > (inner := logs[~is_end][end]) + _SPIKE:
            logs[is_end] = inner
    return float(np.nan_to_num(logs.sum(), nan=-np.inf, neginf=-np.inf))


def _thinned(ordered: Floats) -> Floats:
    return ordered[:: len(ordered) // 5000].copy()


def _search(
    family: Any, x: Floats, held: dict[str, float], start: Parameters | None = None
) -> Parameters:
    """Fit the family to standardised data, since SciPy's search has absolute tolerances."""
    from scipy import optimize

    centre = 0.0 if held else float(np.median(x))
    spread = float(np.median(np.abs(x - centre)) or np.abs(x - centre).mean())
    z = (x - centre) / spread

    def simplex(loss: Any, first: Any, args: Any, disp: int) -> Any:
        if len(z) > _LONG and start is None:
            first = optimize.fmin(loss, first, (_thinned(np.sort(z)),), disp=False)
        return optimize.fmin(loss, first, args, 1e-6, 1e-11 * len(z), maxfun=5000, disp=False)

    guess = {} if start is None else {"scale": start[-1] / spread}
    if start is not None and not held:
        guess["loc"] = (start[-2] - centre) / spread
    *shapes, loc, scale = family.fit(z, *(start or ())[:-2], optimizer=simplex, **guess, **held)
    return *shapes, centre + spread * loc, spread * scale
