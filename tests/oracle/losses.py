"""Losses whose distributions are known exactly, for the tests of rare events."""

from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, optimize, special, stats

import fastcopula as fc


class Case(NamedTuple):
    """A model and a loss, with the true figures at a level. VaR is the threshold too."""

    model: Any
    loss: Any
    level: float
    var: float
    es: float

    def run(self, n, seed, method="importance"):
        options = {"levels": self.level, "thresholds": self.var, "method": method}
        return fc.risk(self.model, self.loss, n=n, rng=seed, **options)

    def truth(self):
        return {"var": self.var, "es": self.es, "exceedance": 1 - self.level}


def _of_survival(model, loss, level, survival):
    var = optimize.brentq(lambda x: survival(x) - (1 - level), -10, 1e3, xtol=1e-12)
    excess = integrate.quad(survival, var, np.inf, epsabs=0, epsrel=1e-9)[0]
    return Case(model, loss, level, var, var + excess / (1 - level))


def linear(df, level, dim=10, *, is_two_sided=False):
    """The sum, or its size, of an elliptical vector with all correlations 0.5."""
    law, scale = stats.t(df) if df < np.inf else stats.norm(), np.sqrt(dim * (dim + 1) / 2)
    joint = fc.Joint(fc.StudentT(0.5, df, dim=dim), [law] * dim)
    loss = (lambda x: np.abs(x.sum(axis=1))) if is_two_sided else np.ones(dim)
    return _of_survival(
        joint, loss, level, lambda x: min((1 + is_two_sided) * law.sf(x / scale), 1)
    )


def smallest_drop(copula, level):
    """Minus the largest of some normal variables. It is large where they all fall together."""
    joint = fc.Joint(copula, [stats.norm()] * copula.dim)
    return _of_survival(
        joint,
        lambda x: -x.max(axis=1),
        level,
        lambda x: copula.cdf([special.ndtr(-x)] * copula.dim),
    )


def largest(copula, level):
    """The largest of some normal variables, which any one of them can make large."""
    joint = fc.Joint(copula, [stats.norm()] * copula.dim)
    return _of_survival(
        joint,
        lambda x: x.max(axis=1),
        level,
        lambda x: 1 - copula.cdf([special.ndtr(x)] * copula.dim) if x < 7 else 0,
    )


def shortfall(losses, masses, level, parts=None):
    """VaR and ES of a discrete loss, or with `parts`, their means in its tail."""
    order = np.argsort(losses)
    var = losses[order[np.searchsorted(masses[order].cumsum(), level)]]
    is_tied = np.isclose(losses, var, rtol=1e-12, atol=0)
    tail = np.where(is_tied, 0, masses * (losses > var))
    tail = (tail + is_tied * masses * (1 - level - tail.sum()) / masses[is_tied].sum()) / (
        1 - level
    )
    return (var, tail @ losses) if parts is None else tail @ parts


def default_patterns(copula, probabilities, given=None):
    """Every set of defaults of a small book, and its probability from the copula's own boxes."""
    patterns = np.array(list(product([False, True], repeat=copula.dim)))
    lower, upper = np.where(patterns, 0, probabilities), np.where(patterns, probabilities, 1)
    for j, (low, high) in (given or {}).items():
        lower[:, j], upper[:, j] = lower[:, j].clip(low, high), upper[:, j].clip(low, high)
    masses = copula.probability(lower, upper, rtol=3e-3)
    return patterns, masses / masses.sum()


def one_factor_recursion(loadings, probabilities, sizes):
    """The masses of 0, 1, 2, ... for whole sizes under a Gaussian copula with one factor."""
    z = np.linspace(-7, 7, 141)
    masses = np.zeros((len(z), sizes.sum() + 1))
    masses[:, 0] = stats.norm.pdf(z) * (z[1] - z[0])
    for loading, probability, size in zip(loadings, probabilities, sizes, strict=True):
        p = special.ndtr((special.ndtri(probability) - loading * z) / np.sqrt(1 - loading**2))
        masses = masses * (1 - p[:, None]) + np.roll(masses, size, axis=1) * p[:, None]
    return masses.sum(axis=0)


@cache
def whole_book(level, count=120):
    """A book of unlike obligors with whole exposures, as a `Case`, and its loss distribution."""
    rng = np.random.default_rng(5)
    loadings, chances = rng.uniform(0.3, 0.6, count), rng.uniform(0.001, 0.03, count)
    sizes = rng.integers(1, 40, count)
    book = fc.CreditPortfolio(fc.Gaussian(fc.FactorCorrelation(loadings)), chances, sizes)
    masses = one_factor_recursion(loadings, chances, sizes)
    return Case(book, None, level, *shortfall(np.arange(len(masses)), masses, level)), masses
