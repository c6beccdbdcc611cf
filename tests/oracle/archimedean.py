"""Archimedean copulas from psi and phi as the textbooks give them."""

import mpmath as mp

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


def generator(copula):
    """(psi, phi) for one of the library's copulas."""
    parameters = (mp.mpf(getattr(copula, name)) for name in copula._parameter_names)
    return globals()[type(copula).__name__.lower()](*parameters)


def digits(copula):
    """Enough for 1 - 1e-300, and for Frank's 1 - e^-theta."""
    return 750 + (int(abs(copula.theta) / 2) if type(copula).__name__ == "Frank" else 0)


def cdf(copula, point):
    psi, phi = generator(copula)
    return psi(sum(map(phi, point)))


def logpdf(copula, point):
    """By differentiating the cdf: directly for few variables, else by the chain rule."""
    if len(point) <= 3:
        return mp.log(mixed_partial(lambda u: cdf(copula, u), point, range(len(point))))
    psi, phi = generator(copula)
    slopes = mp.fprod(derivative(phi, u, 1) for u in point)
    return mp.log(derivative(psi, sum(map(phi, point)), len(point)) * slopes)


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
