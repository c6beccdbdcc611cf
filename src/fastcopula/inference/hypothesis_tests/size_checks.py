"""Warnings for data on which a test does not keep its nominal size.

The constants are set from the simulations of tools/measure_sizes.py, which docs/tests.md shows.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastcopula._runtime.checks import Floats
from fastcopula.empirical.dominance import at_own_rows
from fastcopula.empirical.ranking import Ranking
from fastcopula.inference.core.observations import mean_over_pairs

MOST_JOINTLY = 5  # with more variables, too few rows lie below any row
LEVEL = 0.05  # at which the sizes were measured

_TOO_SMALL, _TOO_LARGE = "too small", "too large"


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The data on which a way of testing keeps its size. A limit of zero is no limit.

    Below, n counts the rows and d the variables, and tau is Kendall's, in absolute value.

    Attributes
    ----------
    name, cure : str
        For the warning.
    rows : int
        The least n. With fewer, the limiting distribution is far off.
    lattice : float
        The least n (1 - tau) / tau of the closest pair. Ranks move in steps of 1 / n, which a
        statistic feels as the rows close in on a diagonal, and which multipliers do not reproduce.
    slopes : float
        The least n (1 - tau)^2 / d, for the mean tau. Multipliers take the copula's slopes over a
        width of 1 / sqrt(n). Where those change faster, the replicates come out too large.
    refits : float
        The least n (1 - tau)^2 of the closest pair. Ranks bias the maximum of the likelihood, so
        a bootstrap then draws from a model that is less dependent than the data.
    refits_effect : str
        What that bias does to the p-value.
    discordance : float
        The least n (1 - tau), for the mean tau. Below it, hardly any two rows are discordant.
    ties : float
        The largest typical size of a tie that may be broken, over sqrt(n) (1 - tau).
    singular : float
        The largest share of the rows that may follow each other on a rising curve. The copula has
        no slopes on such a curve.
    """

    name: str
    cure: str
    rows: int = 0
    lattice: float = 0
    slopes: float = 0
    refits: float = 0
    refits_effect: str = _TOO_SMALL
    discordance: float = 0
    ties: float = 0
    singular: float = 0


_BOOTSTRAP = "use method='bootstrap'"
_INVERSION = "use estimator='itau', if the family allows it"

GOF_BY_MULTIPLIERS = Limits(
    name="the multiplier method", cure=_BOOTSTRAP, rows=150, lattice=90, slopes=3, ties=0.3
)
GOF_OF_UNIFORMS_BY_MULTIPLIERS = Limits(name="the multiplier method", cure=_BOOTSTRAP, rows=20)
GOF_BY_OTHER_REFITS = Limits(name="the bootstrap", cure="use more rows", discordance=1.2)
GOF_BY_LIKELIHOOD_REFITS = {
    "sn": Limits(
        name="a bootstrap of likelihood fits", cure=_INVERSION, refits=0.2, refits_effect=_TOO_LARGE
    ),
    "rosenblatt": Limits(
        name="the statistic 'rosenblatt' after a likelihood fit",
        cure=_INVERSION,
        refits=1,
        refits_effect=f"{_TOO_SMALL} or {_TOO_LARGE}",
    ),
}
SYMMETRY = Limits(
    name="this test",
    cure="use gof, whose bootstrap can test a family with this symmetry",
    rows=15,
    slopes=3,
    singular=0.07,
)
MAX_STABILITY = Limits(
    name="this test",
    cure="use gof, whose bootstrap can test an extreme-value family such as Gumbel",
    rows=40,
    slopes=3,
)


class _Need(NamedTuple):
    """The rows that one limit asks for, the reason, and what fewer do to the p-value."""

    rows: float
    reason: str
    effect: str


def size_warnings(
    limits: Limits, ranking: Ranking, tau: Floats, *, tied: Ranking | None = None
) -> tuple[str, ...]:
    """Return a warning for each way in which the data lie outside the limits.

    `tau` is the matrix of `ranking`. `tied` is the ranking before its ties were broken at random.
    """
    problems = [
        None if tied is None else _blurred_by_ties(limits, tied, tau),
        _too_few_rows(limits, ranking, tau) or _singular(limits, ranking, tau),
    ]
    return tuple(f"{problem}; {limits.cure}" for problem in problems if problem)


def _too_few_rows(limits: Limits, ranking: Ranking, tau: Floats) -> str | None:
    n = ranking.shape[0]
    unmet = [need for need in _needs(limits, ranking, tau) if need.rows > n]
    if not unmet:
        return None
    rows, reason, _ = max(unmet)
    amount = "infinitely many" if rows == math.inf else f"about {math.ceil(rows):,}"
    effects = " or ".join(sorted({need.effect for need in unmet}, reverse=True))
    return (
        f"{n:,} rows are too few for {limits.name}, which needs {amount}{reason}, "
        f"so the p-value can be far {effects}"
    )


def _needs(limits: Limits, ranking: Ranking, tau: Floats) -> Iterator[_Need]:
    def reason(pair: tuple[int, int]) -> str:
        first, second = (ranking.labels[j] for j in pair)
        return f" where {first} and {second} have a tau of {tau[pair]:.4g}"

    def ratio(top: float, bottom: float) -> float:
        if top == 0:
            return 0
        return top / bottom if bottom > 0 else math.inf

    d, closest = len(tau), _largest_pair(np.abs(tau))
    gap = 1 - abs(float(tau[closest]))
    yield _Need(limits.rows, "", _TOO_SMALL)
    yield _Need(ratio(limits.lattice * (1 - gap), gap), reason(closest), _TOO_SMALL)
    yield _Need(ratio(limits.refits, gap**2), reason(closest), limits.refits_effect)
    mean = mean_over_pairs(np.abs(tau))
    overall = f" for {d} variables whose mean absolute tau is {mean:.4g}"
    if d == 2:
        overall = reason(closest)
    yield _Need(ratio(limits.discordance, 1 - mean), overall, _TOO_LARGE)
    if d == 2 and limits.lattice:  # on a pair, the lattice outweighs the slopes
        return
    yield _Need(ratio(limits.slopes * d, (1 - mean) ** 2), overall, _TOO_LARGE)
    # One opposed pair takes the whole copula close to zero, whatever the other variables do.
    opposed = _largest_pair(-tau)
    gap = 1 + float(tau[opposed])
    if gap < 1:
        yield _Need(ratio(limits.slopes * 2, gap**2), reason(opposed), _TOO_LARGE)


def _blurred_by_ties(limits: Limits, tied: Ranking, tau: Floats) -> str | None:
    """A tie of under sqrt(n) / 4 rows hardly matters, unless many such blur a close pair."""
    if not tied.tied.any():
        return None
    n, (label, largest) = tied.shape[0], tied.largest_tie()
    effect = "ties were broken at random, which blurs the copula and can lower the p-value"
    if largest > math.sqrt(n) / 4:
        return f"{label} has {largest:,} equal values; {effect}"
    for j in np.flatnonzero(tied.tied) if limits.ties else ():
        sizes = np.bincount(tied.ranks[j])[tied.ranks[j]]
        closest = float(np.delete(np.abs(tau[j]), j).max())
        # Breaking a tie of k rows moves their ranks with a variance in proportion to k^2 - 1.
        if math.sqrt(np.square(sizes).mean() - 1) > limits.ties * math.sqrt(n) * (1 - closest):
            return (
                f"{np.count_nonzero(sizes > 1):,} values of {tied.labels[j]} are tied, and it has "
                f"an absolute tau of {closest:.4g} with another variable; {effect}"
            )
    return None


def _singular(limits: Limits, ranking: Ranking, tau: Floats) -> str | None:
    """Under a density, the next row in one variable is as often one rank lower as one higher."""
    if not limits.singular:
        return None
    n, (i, j) = ranking.shape[0], _largest_pair(tau)
    steps = np.diff(ranking.ranks[j, ranking.orders[i]])
    rising, falling = (np.count_nonzero(steps == step) for step in (1, -1))
    if rising - falling <= max(limits.singular * n, 3 * math.sqrt(rising + falling)):
        return None
    return (
        f"{rising:,} of {n:,} rows directly follow the same row in both {ranking.labels[i]} and "
        f"{ranking.labels[j]}, as when the two are often equal; {limits.name} assumes a smooth "
        "copula, so the p-value can be far too small"
    )


def _largest_pair(matrix: Floats) -> tuple[int, int]:
    """Return the place of a symmetric matrix's largest entry off the diagonal."""
    entries = matrix.copy()
    np.fill_diagonal(entries, -np.inf)
    i, j = sorted(divmod(int(entries.argmax()), len(matrix)))
    return i, j


def sparseness(ranking: Ranking) -> tuple[str, ...]:
    """A warning if most rows have hardly any other row below them."""
    n, d = ranking.shape
    if d <= MOST_JOINTLY or np.median(at_own_rows(ranking).shares()) * n > 2.5:
        return ()
    return (f"{n:,} rows are too few for an empirical copula of {d} variables to have much power",)


def repairs(repaired: int, replicates: int) -> tuple[str, ...]:
    """A warning if refits often needed a repair, after which a statistic is far too large."""
    if repaired <= max(LEVEL * replicates, 1):
        return ()
    return (
        f"the correlation matrix needed a repair in {repaired:,} of {replicates:,} replicates, so "
        "the p-value can be far too large; use more rows, or fewer parameters, as with factors=1",
    )


def coarseness(replicates: Floats, reached: int) -> tuple[str, ...]:
    """A warning if no statistic could have had a p-value as low as the usual level."""
    count = len(replicates)
    if (1 + reached) / (1 + count) <= LEVEL:
        return ()
    if reached == 0:
        return (
            f"no replicate reached the statistic, but {count} cannot give a p-value below "
            f"{1 / (1 + count):.2g}; use more replicates",
        )
    at_top = np.count_nonzero(replicates >= replicates.max() * (1 - 1e-12))
    if at_top < max(LEVEL * count, 5):
        return ()
    return (
        f"{at_top:,} of {count:,} replicates share the largest statistic, so the test can hardly "
        f"reject at {LEVEL:.0%}; use more rows, or data with more distinct values",
    )
