"""The criterion and the threshold that keep a vine of many variables sparse.

The modified BIC for vines (Nagler, Bumann and Czado, 2019) gives an edge of tree t a prior
probability of 0.9^t of being dependent.
"""

import math
from collections import Counter
from collections.abc import Callable

from fastcopula.copulas.basic import Independence
from fastcopula.copulas.vine.copula import Vine
from fastcopula.inference.core.estimator import Estimate

_PRIOR = 0.9
# The thresholds to try, in standard errors of the tau of independent columns.
_THRESHOLDS = (12, 8, 6, 4.5, 3.5, 2.8, 2.2, 1.6, 0)


def log_prior_odds(level: int) -> float:
    """Return the log of the odds that an edge is independent. The first tree has level 0."""
    return math.log1p(-(_PRIOR ** (level + 1))) - (level + 1) * math.log(_PRIOR)


def prior_deviance(vine: Vine) -> float:
    """Return what the mBICv adds to the BIC."""
    counts = Counter(len(e.given) for e in vine.edges if not isinstance(e.copula, Independence))
    return 2 * math.fsum(
        counts[level] * log_prior_odds(level)
        - (vine.dim - 1 - level) * math.log1p(-(_PRIOR ** (level + 1)))
        for level in range(vine.dim - 1)
    )


def best_threshold(
    fit: Callable[[float], Estimate], n: float, bic: Callable[[Estimate], float]
) -> Estimate:
    """Lower the threshold until that makes the mBICv worse, and return the best fit."""
    noise, best, least = math.sqrt(2 * (2 * n + 5) / (9 * n * max(n - 1, 1))), None, math.inf
    for threshold in (min(size * noise, 1) for size in _THRESHOLDS):
        found = fit(threshold)
        assert isinstance(found.copula, Vine)
        if (score := bic(found) + prior_deviance(found.copula)) > least:
            break
        if score < least:
            best, least = found, score
            found.diagnostics.notes = (f"the mBICv chose a threshold of {threshold:.3g} for tau",)
    assert best is not None
    return best
