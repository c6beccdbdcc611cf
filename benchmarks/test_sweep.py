"""Every public method of every built-in family at three sizes, as time per value.

The table that report.py makes has, for each method, the median family and the slowest ones. A
family that is a hundred times slower than the median has lost its kernel, or never had one.
"""

import contextlib
import time
import warnings
from functools import partial

import numpy as np
import pytest

import fastcopula as fc

SIZES = {"small": 10, "usual": 2000, "large": 200_000}
LONGEST = 0.02  # seconds; a call that takes longer is not tried at the next size


def vine(dim):
    pairs = [fc.Gumbel(1.8), fc.StudentT(0.5, 5), fc.Frank(3), fc.BB1(0.5, 1.3).survival()]
    links = ((i, tree) for tree in range(1, dim) for i in range(dim - tree))
    return fc.Vine(
        [fc.Edge(i, i + t, pairs[(i + t) % 4], given=range(i + 1, i + t)) for i, t in links]
    )


def chain(dim):
    return 0.6 ** np.abs(np.subtract.outer(range(dim), range(dim)))


PAIRS = [
    fc.Clayton(-0.3),
    fc.Frank(-5),
    fc.GumbelBarnett(0.5),
    fc.BB6(1.5, 1.5),
    fc.BB7(1.5, 1),
    fc.BB8(3, 0.8),
    fc.Plackett(5),
    fc.FGM(0.5),
    fc.fit(fc.KernelPair, fc.Gumbel(2).sample(1000, rng=1)).copula,
    fc.Khoudraji(fc.Clayton(4), [0.5, 0.9]),
    fc.HuslerReiss(1.5),
    fc.Tawn(2, 0.5, 0.8),
    fc.TEV(0.5, 4),
    fc.Schlather(0.5),
    fc.AsymmetricGalambos(2, 0.5, 0.8),
    fc.MarshallOlkin(0.3, 0.6),
    fc.Frechet(0.3, 0.2),
    fc.Countermonotone(),
    fc.Archimax(fc.Clayton(1), fc.Galambos(1.5)),
]
IN_ANY_DIM = {
    "Independence": lambda d: fc.Independence(dim=d),
    "Comonotone": lambda d: fc.Comonotone(dim=d),
    "Gaussian": lambda d: fc.Gaussian(chain(d)),
    "StudentT": lambda d: fc.StudentT(chain(d), 4.5),
    "StudentT, one factor": lambda d: fc.StudentT(0.5, 4.5, dim=d),
    "SkewT": lambda d: fc.SkewT(chain(d), 4.5, -0.3),
    "GroupedT": lambda d: fc.GroupedT(chain(d), [3, 9] * (d // 2)),
    "Clayton": lambda d: fc.Clayton(2, dim=d),
    "Clayton, survival": lambda d: fc.Clayton(2, dim=d).survival(),
    "Gumbel": lambda d: fc.Gumbel(2, dim=d),
    "Frank": lambda d: fc.Frank(5, dim=d),
    "Joe": lambda d: fc.Joe(2, dim=d),
    "AMH": lambda d: fc.AMH(0.5, dim=d),
    "BB1": lambda d: fc.BB1(1, 1.5, dim=d),
    "Galambos": lambda d: fc.Galambos(1.5, dim=d),
    "Mixture": lambda d: fc.Mixture([fc.Clayton(2, dim=d), fc.Gumbel(2, dim=d)], [0.4, 0.6]),
    "Empirical": lambda d: fc.Empirical(fc.Gumbel(2, dim=d).sample(1000, rng=1)),
    "Vine": vine,
}
COPULAS = {
    **{f"{type(pair).__name__}, d = 2": pair for pair in PAIRS},
    **{f"{name}, d = {d}": make(d) for name, make in IN_ANY_DIM.items() for d in (2, 6)},
    "nested Gumbel, d = 6": fc.NestedArchimedean(
        fc.Gumbel, (1.5, [(2, [0, 1, 2]), (3, [3, 4, 5])])
    ),
    "nested Frank, d = 6": fc.NestedArchimedean(fc.Frank, (2, [(4, [0, 1, 2]), (6, [3, 4, 5])])),
}
BY_ROWS = {
    "sample": lambda c, u: c.sample(len(u), rng=1),
    "sample, Sobol": lambda c, u: c.sample(len(u), rng=1, method="sobol"),
    "sample_conditional, a value": lambda c, u: c.sample_conditional(len(u), {0: 0.1}, rng=1),
    "sample_conditional, a tail": lambda c, u: c.sample_conditional(len(u), {0: (0, 0.1)}, rng=1),
    "logpdf": lambda c, u: c.logpdf(u),
    "pdf": lambda c, u: c.pdf(u),
    "loglik": lambda c, u: c.loglik(u),
    "cdf": lambda c, u: c.cdf(u),
    "probability": lambda c, u: c.probability(u / 2, (1 + u) / 2),
    "rosenblatt": lambda c, u: c.rosenblatt(u),
    "inverse_rosenblatt": lambda c, u: c.inverse_rosenblatt(u),
    "conditional_cdf": lambda c, u: c.conditional_cdf(u, given=1),
    "conditional_icdf": lambda c, u: c.conditional_icdf(u, given=1),
    "kendall_distribution": lambda c, u: c.kendall_distribution(u[:, 0]),
    "fit": lambda c, u: fc.fit(type(c), u),
    "fit, with errors": lambda c, u: fc.fit(type(c), u).stderr,
}
ONCE = {
    "kendall_tau": lambda c: c.kendall_tau(0, c.dim - 1),
    "spearman_rho": lambda c: c.spearman_rho(0, c.dim - 1),
    "tail_dependence": lambda c: c.tail_dependence(0, c.dim - 1),
    "marginal": lambda c: c.marginal([c.dim - 1, 0]),
    "reflect": lambda c: c.reflect([0]),
    "survival": lambda c: c.survival(),
    "of_maxima": lambda c: c.of_maxima(10),
    "attractor": lambda c: c.attractor(),
    "with_names": lambda c: c.with_names(list("abcdef")[: c.dim]),
}


def best_time(call):
    """Return the best of a few calls, or None if the copula has no such method."""
    times = []
    with warnings.catch_warnings(), contextlib.suppress(ValueError, TypeError):
        warnings.simplefilter("ignore")
        while len(times) < 5 and sum(times) < 0.2:
            began = time.perf_counter()
            call()
            times.append(time.perf_counter() - began)
    return min(times, default=None)


@pytest.mark.parametrize("name", COPULAS)
def test_family(results, name):
    copula, sweep = COPULAS[name], results.sweep
    points = copula.sample(max(SIZES.values()), rng=2)
    fc.Independence().sample(2, method="sobol")  # whose first use imports part of SciPy
    for method, call in BY_ROWS.items():
        for size, n in SIZES.items():
            if seconds := best_time(partial(call, copula, points[:n])):
                sweep.setdefault(method, {}).setdefault(size, {})[name] = seconds / (n * copula.dim)
            if seconds and seconds > LONGEST:
                break
    for method, call in ONCE.items():
        if seconds := best_time(partial(call, copula)):
            sweep.setdefault(method, {}).setdefault("once", {})[name] = seconds
    assert name in sweep["sample"]["usual"]
