"""Archimedean copulas from psi and phi as the textbooks give them."""

import itertools

import mpmath as mp

from fastcopula.copulas.core.contract import parameter_names
from tests.oracle.jets import (
    derivative,
    exp,
    expm1,
    log,
    log1mexp,
    log1p,
    mixed_partial,
    value,
)


def clayton(theta):
    def psi(s):
        return (1 + theta * s) ** (-1 / theta) if 1 + theta * value(s) > 0 else mp.mpf(0)

    return psi, lambda u: expm1(-theta * log(u)) / theta


def gumbel(theta):
    return lambda s: exp(-(s ** (1 / theta))), lambda u: (-log(u)) ** theta


def frank(theta):
    return (
        lambda s: -log1p(expm1(-theta) * exp(-s)) / theta,
        lambda u: -log(expm1(-theta * u) / expm1(-theta)),
    )


def joe(theta):
    return lambda s: -expm1(log1mexp(s) / theta), lambda u: -log1mexp(-theta * log1p(-u))


def amh(theta):
    return lambda s: (1 - theta) / (exp(s) - theta), lambda u: log((1 - theta * (1 - u)) / u)


def gumbelbarnett(theta):
    return lambda s: exp(-expm1(s) / theta), lambda u: log1p(-theta * log(u))


def bb1(theta, delta):
    return lambda s: (1 + s ** (1 / delta)) ** (-1 / theta), lambda u: (u**-theta - 1) ** delta


def bb6(theta, delta):
    psi, phi = joe(theta)
    return lambda s: psi(s ** (1 / delta)), lambda u: phi(u) ** delta


def bb7(theta, delta):
    psi, phi = joe(theta)
    return lambda s: psi(log1p(s) / delta), lambda u: expm1(delta * phi(u))


def bb8(theta, delta):
    eta = 1 - (1 - delta) ** theta
    return (
        lambda s: -expm1(log1p(-eta * exp(-s)) / theta) / delta,
        lambda u: -log(-expm1(theta * log1p(-delta * u)) / eta),
    )


def generator(copula):
    """(psi, phi) for one of the library's copulas."""
    parameters = (mp.mpf(getattr(copula, name)) for name in parameter_names(type(copula)))
    return globals()[type(copula).__name__.lower()](*parameters)


def digits(copula):
    """Enough for 1 - 1e-300, for Frank's 1 - e^-theta and for BB8's eta."""
    family = getattr(copula, "family", type(copula)).__name__
    theta = _largest_theta(copula.tree) if hasattr(copula, "tree") else abs(copula.theta)
    return 750 + int(theta * {"Frank": 0.5, "BB8": 1}.get(family, 0))


def _largest_theta(node):
    return 0 if isinstance(node, int) else max(node[0], *map(_largest_theta, node[1]))


def cdf(copula, point):
    if hasattr(copula, "tree"):
        return _nested(globals()[copula.family.__name__.lower()], copula.tree, point)
    psi, phi = generator(copula)
    return psi(sum(map(phi, point)))


def _nested(family, node, point):
    if isinstance(node, int):
        return point[node]
    psi, phi = family(mp.mpf(node[0]))
    return psi(sum(phi(_nested(family, child, point)) for child in node[1]))


def logpdf(copula, point):
    """By differentiating the cdf: directly for few variables, else by the chain rule."""
    if len(point) <= 3 or hasattr(copula, "tree"):
        return mp.log(mixed_partial(lambda u: cdf(copula, u), point, range(len(point))))
    psi, phi = generator(copula)
    slopes = mp.fprod(derivative(phi, u, 1) for u in point)
    return mp.log(derivative(psi, sum(map(phi, point)), len(point)) * slopes)


def conditional(copula, point):
    """The cdf of the last variable given the others."""
    given = range(len(point) - 1)
    part, whole = (
        mixed_partial(lambda u: cdf(copula, u), [*point[:-1], last], given)
        for last in (point[-1], 1 - mp.mpf(10) ** (20 - mp.mp.dps))
    )
    return part / whole if whole else None


def probability(copula, lower, upper):
    """Over the corners. 1 is moved just inside, where every phi has a log."""
    total, top = 0, 1 - mp.mpf(10) ** (20 - mp.mp.dps)
    for picks in itertools.product([0, 1], repeat=len(lower)):
        corner = [min(mp.mpf(ends[k]), top) for k, *ends in zip(picks, upper, lower, strict=True)]
        total += (-1) ** sum(picks) * cdf(copula, corner) if all(corner) else 0
    return total


def kendall_tau(copula):
    """1 + 4 times the integral of phi / phi'."""
    _, phi = generator(copula)
    edges = [0, 1e-6, 1e-4, 1e-3, 1e-2, 0.1, 0.5, 0.9, 0.99, 0.999, 0.9999, 1 - 1e-6, 1]
    precision = mp.mp.dps

    def ratio(u):
        with mp.workdps(precision):
            return phi(u) / derivative(phi, u, 1)

    with mp.workdps(15):
        return 1 + 4 * mp.quad(ratio, edges, method="gauss-legendre", maxdegree=4)
