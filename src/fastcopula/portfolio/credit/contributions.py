"""Each obligor's contribution to ES, with its own default integrated out.

Let g be 1 above VaR, 0 below it, and the share of a tie at it. Given the factors and the loss R of
all the others, an obligor with default probability p and amount a adds p a g(R + a) on average.
That is p a g(L), unless the loss L lies within a of VaR. So one smooth sum serves all obligors,
and the few pairs of a scenario and an obligor that are near VaR get a correction.

The results are scaled to add up to ES. Their errors come from batches of the scenarios.
"""

import math
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np

from fastcopula._numerics.quadrature import Rows
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import checkpoint, get_threads
from fastcopula.portfolio.credit.models import FactorBook
from fastcopula.portfolio.estimation import Estimates, Execute
from fastcopula.portfolio.loss_models import Allocation
from fastcopula.portfolio.measure import Measure, Quantile, tail_mass

_LEAST_WORK = 5e7  # in probabilities, of which a pair costs about _PAIR_COST and a default one
_PAIR_COST = 40
_LEAST_TAIL = 200  # scenarios, however costly
_PAIRS_AT_ONCE = 1 << 17


class _Stream(Protocol):
    model: Any
    key: int

    def normals(self, rows: slice) -> Floats | None: ...


class _Tail(NamedTuple):
    """The losses above `var`, and a share of those at it."""

    var: float
    share: float

    @classmethod
    def of(cls, losses: Floats, weights: Floats, mass: float) -> "_Tail":
        order = np.argsort(-losses)
        place = int(weights[order].cumsum().searchsorted(mass * (1 + 1e-13), "right"))
        var = float(losses[order[min(place, len(order) - 1)]])
        missing = max(mass - weights[losses > var].sum(), 0)
        return cls(var, float(missing / weights[losses == var].sum()))

    def __call__(self, losses: Floats) -> Floats:
        return np.where(losses == self.var, self.share, losses > self.var)


class _Batch(NamedTuple):
    start: int
    losses: Floats
    weights: Floats
    tails: tuple[_Tail, _Tail]


def allocate_to_obligors(
    book: FactorBook, measure: Measure, estimates: Estimates, execute: Execute
) -> Allocation:
    """Return each obligor's contribution and its error, and its default probability in the tail."""
    losses, _, _, weights = estimates.retained
    weights = np.ones(len(losses)) if weights is None else weights
    # The work is kept near that of the simulation itself, by taking only its first scenarios.
    defaults = losses.mean() / max(book.amounts.means.mean(), 1e-300) * estimates.totals.n
    work = (_LEAST_WORK + defaults) / len(measure.levels)
    found = []
    for level, quantile in zip(measure.levels.tolist(), estimates.quantiles, strict=True):
        n = _affordable(book, losses, quantile.var, work)
        mass = tail_mass(level, n)
        found.append(_at_level(book, losses[:n], weights[:n], mass, quantile, execute))
    in_order = np.empty((len(found), 3, len(book.amounts.sizes)))
    in_order[:, :, book.obligors.order] = found
    contributions, errors, means = (in_order[:, k].copy() for k in range(3))
    return Allocation(contributions, errors, book.names, means, book.names)


def _pair_counts(book: FactorBook, losses: Floats, var: float) -> Rows:
    """Return how many of the largest obligors could take each loss across VaR."""
    ranked, gaps = book.ranking[2], np.abs(losses - var)
    counts, near = np.zeros(len(losses), np.intp), np.flatnonzero(gaps <= ranked[-1])
    counts[near] = len(ranked) - ranked.searchsorted(gaps[near])
    return counts if book.amounts.is_random else counts * (losses <= var)


def _affordable(book: FactorBook, losses: Floats, var: float, work: float) -> int:
    """Return the number of first scenarios that so much work allows."""
    pairs = _pair_counts(book, losses, var)
    costs = (losses >= var) * book.obligors.classes + 2 * _PAIR_COST * pairs

    def reaching(values: Any, total: float) -> int:
        return int(values.cumsum().searchsorted(total)) + 1

    least = min(reaching(losses > var, _LEAST_TAIL), reaching(losses >= var, 100 * _LEAST_TAIL))
    return min(max(reaching(costs, work), least), len(losses))


def _at_level(
    book: FactorBook,
    losses: Floats,
    weights: Floats,
    mass: float,
    quantile: Quantile,
    execute: Execute,
) -> tuple[Floats, Floats, Floats]:
    """Return one level's three results, in the kernel's order of obligors."""
    dim, es = len(book.amounts.sizes), float(quantile.means[0])
    tail = _Tail.of(losses, weights, mass)
    # What lies between it and a tail that is two standard errors smaller shows the means at VaR.
    gap = min(2 * math.sqrt((np.square(weights) * tail(losses)).sum()), 0.3 * mass)
    inner = _Tail.of(losses, weights, mass - gap)
    count = min(32 if dim < 1 << 18 else 16, len(losses))
    edges = np.arange(count + 1) * len(losses) // count
    batches = [_Batch(int(a), losses[a:b], weights[a:b], (tail, inner)) for a, b in pairwise(edges)]
    by_batch, totals = np.empty((count, dim)), np.zeros((3, dim))
    step = max((1 << 20) // dim, get_threads())  # batches whose sums are held at once
    for first in range(0, count, step):
        for k, sums in enumerate(execute(_batch_sums, batches[first : first + step]), first):
            by_batch[k] = sums[0]
            totals += sums
    (amounts, inner_amounts, defaults), total = totals, totals[0].sum()
    if not (total > 0 and es > 0):
        return np.zeros(dim), np.full(dim, 0 * quantile.errors[0]), (defaults / mass).clip(0, 1)

    # A batch moves the sums, and also VaR and with it what the tail holds.
    shares, between = amounts / total, (amounts - inner_amounts).clip(0)
    at_var = tail.var * (between / between.sum() - shares) if between.any() else np.zeros(dim)
    masses, excesses = (
        np.add.reduceat(weights * x, edges[:-1])
        for x in (tail(losses), np.maximum(losses - tail.var, 0))
    )
    for row, own_mass, excess in zip(by_batch, masses, excesses, strict=True):
        row -= at_var * own_mass + shares * (row.sum() - excess / mass * total / es)
    by_batch -= by_batch.mean(axis=0)
    errors = np.sqrt(np.einsum("bj,bj->j", by_batch, by_batch) * count / max(count - 1, 1))
    errors *= es / total
    contributions = _capped(es * shares, book.amounts.highest[book.obligors.order])
    scales = np.divide(contributions, amounts, out=np.full(dim, es / total), where=amounts > 0)
    return contributions, errors + 0 * quantile.errors[0], (defaults * scales).clip(0, 1)


def _capped(contributions: Floats, highest: Floats) -> Floats:
    """Move what noise has put above an obligor's largest loss to the others."""
    total = contributions.sum()
    while (contributions > highest).any():
        is_full = contributions >= highest
        room, rest = total - highest[is_full].sum(), contributions[~is_full].sum()
        contributions = np.where(is_full, highest, contributions * (max(room, 0) / (rest or 1)))
    return contributions


def _batch_sums(stream: _Stream, batch: _Batch) -> Floats:
    """Return each obligor's weighted amounts in the tail and the inner one, and its defaults."""
    book: FactorBook = stream.model
    factors, (tail, inner) = _factors(stream, batch), batch.tails
    shares = np.column_stack([tail(batch.losses), inner(batch.losses)]) * batch.weights[:, None]
    sums, rows = np.zeros((3, len(book.amounts.sizes))), np.flatnonzero(shares.any(axis=1))
    step = max((1 << 25) // book.obligors.classes, 64)
    for first in range(0, len(rows), step):
        checkpoint()
        chosen = rows[first : first + step]
        sums[:2] += book.obligors.expected(factors[chosen], shares[chosen])
    if len(rows):
        sums[2] = sums[0]
        sums[:2] *= book.mean_amounts
    near = _NearVar(book, stream.key, batch, factors)
    for k, each in enumerate(batch.tails):
        near.correct(each, sums[k], None if k else sums[2])
    return np.maximum(sums, 0, out=sums)


def _factors(stream: _Stream, batch: _Batch) -> Floats:
    book: FactorBook = stream.model
    n = len(batch.losses)
    if (normals := stream.normals(slice(batch.start, batch.start + n))) is None:
        normals = book.plain_normals(stream.key, batch.start, n)
    return book.factors(stream.key, batch.start, normals)


class _NearVar:
    """The pairs of a scenario and an obligor whose default could take the loss across VaR."""

    def __init__(self, book: FactorBook, key: int, batch: _Batch, factors: Floats) -> None:
        self._book, self._key, self._batch, self._factors = book, key, batch, factors
        self._by_size, self._ranks, _ = book.ranking

    def correct(self, tail: _Tail, amounts: Floats, defaults: Floats | None) -> None:
        """Add to the smooth sums, which are in the kernel's order of obligors."""
        counts = _pair_counts(self._book, self._batch.losses, tail.var)
        if not len(near := np.flatnonzero(counts)):
            return
        parts = counts[near].cumsum() // max(_PAIRS_AT_ONCE, len(amounts))
        for chosen in np.split(near, np.flatnonzero(np.diff(parts)) + 1):
            checkpoint()
            places, of_amounts, of_defaults = self._terms(tail, chosen, counts[chosen])
            amounts += np.bincount(places, of_amounts, len(amounts))
            if defaults is not None:
                defaults += np.bincount(places, of_defaults, len(amounts))

    def _terms(self, tail: _Tail, chosen: Rows, counts: Rows) -> tuple[Rows, Floats, Floats]:
        """Replay some scenarios, and return the corrections for their largest obligors."""
        book, batch, firsts = self._book, self._batch, counts.cumsum() - counts
        rows, has_defaulted = (batch.start + chosen).astype(np.uint64), np.zeros(counts.sum(), bool)
        for scenarios, places in book.obligors.defaulted(self._key, rows, self._factors[chosen]):
            is_paired = (ranks := self._ranks[places]) < counts[scenarios]
            has_defaulted[firsts[scenarios[is_paired]] + ranks[is_paired]] = True
        places = self._by_size[np.arange(len(has_defaulted)) - np.repeat(firsts, counts)]
        scenarios, obligors = np.repeat(chosen, counts), book.obligors.order[places]
        own = book.amounts.draw(self._key, np.repeat(rows, counts), obligors)
        losses = batch.losses[scenarios]
        others = losses - has_defaulted * own
        chances = book.obligors.probabilities(self._factors.take(scenarios, axis=0), places)
        chances *= batch.weights[scenarios] * (others <= tail.var)
        with_it, as_drawn = chances * tail(others + own), chances * tail(losses)
        return places, own * with_it - book.mean_amounts[places] * as_drawn, with_it - as_drawn
