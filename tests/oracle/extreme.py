"""Extreme-value copulas from their Pickands functions as the textbooks give them."""

import itertools

import mpmath as mp

from fastcopula.copulas.core.contract import parameter_names
from tests.oracle import archimedean, student
from tests.oracle.jets import Jet, exp, log, log1p, mixed_partial, value


def t_cdf(x, df):
    """At the working precision, for a number or for jets of first order."""
    if not isinstance(x, Jet):
        return student.tail(-x, df)
    at, slope = x.terms
    shape = -at * at / 2 if df == mp.inf else -(df + 1) / 2 * log1p(at * at / df)
    return Jet([t_cdf(at, df), exp(shape + student.log_density(mp.mpf(0), df)) * slope])


def tawn(s, t, theta, psi1, psi2):
    shared = ((psi1 * s) ** theta + (psi2 * t) ** theta) ** (1 / theta)
    return (1 - psi1) * s + (1 - psi2) * t + shared


def gumbel(s, t, theta):
    return tawn(s, t, theta, 1, 1)


def asymmetricgalambos(s, t, theta, psi1, psi2):
    return 1 - ((psi1 * s) ** -theta + (psi2 * t) ** -theta) ** (-1 / theta)


def galambos(s, t, theta):
    return asymmetricgalambos(s, t, theta, 1, 1)


def huslerreiss(s, t, theta):
    return sum(
        w * t_cdf(1 / theta + theta / 2 * log(w / other), mp.inf) for w, other in ((s, t), (t, s))
    )


def tev(s, t, rho, df):
    scale = mp.sqrt((df + 1) / (1 - rho**2))
    return sum(
        w * t_cdf(scale * ((w / other) ** (1 / df) - rho), df + 1) for w, other in ((s, t), (t, s))
    )


def schlather(s, t, rho):
    return (1 + (1 - 2 * (1 + rho) * t * s) ** 0.5) / 2


def marshallolkin(s, t, alpha1, alpha2):
    return max(1 - alpha1 * s, 1 - alpha2 * t, key=value)


def pickands(copula, t, s=None):
    """s is 1 - t, which may be beyond the reach of a subtraction."""
    parameters = (mp.mpf(getattr(copula, name)) for name in parameter_names(type(copula)))
    return globals()[type(copula).__name__.lower()](1 - t if s is None else s, t, *parameters)


def stdf(copula, x):
    if len(x) == 2:
        return sum(x) * pickands(copula, x[1] / sum(x), x[0] / sum(x))
    theta = mp.mpf(copula.theta)
    powers = [a**-theta for a in x]
    subsets = (s for k in range(len(x)) for s in itertools.combinations(powers, k + 1))
    return -sum((-1) ** len(s) * sum(s) ** (-1 / theta) for s in subsets)


def cdf(copula, point):
    if hasattr(copula, "extreme"):
        psi, phi = archimedean.generator(copula.archimedean)
        return psi(stdf(copula.extreme, [phi(u) for u in point]))
    return exp(-stdf(copula, [-log(u) for u in point]))


def partial(copula, point, count):
    """The cdf's derivative in the first so many variables."""
    return mixed_partial(lambda u: cdf(copula, u), point, range(count))
