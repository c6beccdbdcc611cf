"""Frailties as functions of standard normal variates. Each rises with its first one."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from fastcopula._numerics.positive_distribution import PositiveDistribution
from fastcopula._numerics.student_t import signed_normal_cdf
from fastcopula._numerics.tabulated import evaluate, log_exponential, log_gamma_quantile
from fastcopula._runtime.checks import Floats

_LOG_WHOLE = 35.0  # above e^35, a double has no room to round to a whole number


class Frailty(NamedTuple):
    """A function from (n, width) normals to the logs of n frailties."""

    width: int
    logs: Callable[[Floats], Floats]


def gamma(shape: float) -> Frailty:
    """Return the Gamma(shape) frailty, of Clayton's generator."""
    return Frailty(1, lambda z: evaluate(log_gamma_quantile(shape), z[:, 0]) + math.log(shape))


def stable(theta: float) -> Frailty:
    """Return the frailty of exp(-s^(1 / theta)), by Kanter's representation."""

    def logs(z: Floats) -> Floats:
        turn, rest = special.ndtr(z[:, 0]), special.ndtr(-z[:, 0])
        alpha, beta = 1 / theta, (theta - 1) / theta

        def log_sine(share: float, other: float) -> Floats:
            """Return log sin(pi share turn), where share + other = 1."""
            sines: Floats = np.sin(np.pi * np.minimum(share * turn, other + share * rest))
            return np.log(np.maximum(sines, 1e-300))

        power = log_sine(beta, alpha) - log_sine(1, 0) - evaluate(log_exponential(), z[:, 1])
        return log_sine(alpha, beta) - log_sine(1, 0) + (theta - 1) * power

    return Frailty(2, logs)


def outer_power(inner: Frailty, delta: float) -> Frailty:
    """Return the frailty of psi(s^(1 / delta)), given that of psi."""
    outer, k = stable(delta), inner.width
    return Frailty(k + 2, lambda z: delta * inner.logs(z[:, :k]) + outer.logs(z[:, k:]))


def geometric(failure: float) -> Frailty:
    """Return the geometric frailty on 1, 2, ..., of Ali, Mikhail and Haq's generator."""
    return Frailty(1, lambda z: _log_geometric(z[:, 0], math.log(-math.log(failure))))


def logarithmic(theta: float) -> Frailty:
    """Return Frank's frailty: geometric with the failure probability 1 - e^(-theta W)."""

    def logs(z: Floats) -> Floats:
        x = np.maximum(theta * special.ndtr(z[:, 0]), 1e-300)
        near = x.clip(1e-300, 40)
        hazards = np.where(x < 1, -np.log(-np.expm1(-near)), -np.log1p(-np.exp(-near.clip(1))))
        return _log_geometric(z[:, 1], np.where(x < 40, np.log(hazards), -x))

    return Frailty(2, logs)


def _log_geometric(z: Floats, log_hazards: Floats | float) -> Floats:
    log_waits = evaluate(log_exponential(), -z) - log_hazards
    whole = np.ceil(np.exp(log_waits.clip(-1, _LOG_WHOLE)))
    return np.where(log_waits < _LOG_WHOLE, np.log(whole), log_waits)


def sibuya(theta: float) -> Frailty:
    """Return Joe's frailty, by inversion.

    With a = 1 / theta, its tail P(V > k) = Gamma(k + 1 - a) / (Gamma(k + 1) Gamma(1 - a)) lies
    between the values of k^-a / Gamma(1 - a) at k and at k + 1.
    """

    def logs(z: Floats) -> Floats:
        log_ratios = special.log_ndtr(-z[:, 0]) + math.lgamma((theta - 1) / theta)
        log_roots = -theta * log_ratios
        below = np.floor(np.exp(log_roots.clip(0, _LOG_WHOLE)))
        whole = below + (np.log(special.poch(below + 1, -1 / theta)) > log_ratios)
        return np.where(log_roots < _LOG_WHOLE, np.log(whole), log_roots)

    return Frailty(1, logs)


def by_quantiles(distribution: PositiveDistribution) -> Frailty:
    """Return a frailty that a user gave as a distribution."""

    def logs(z: Floats) -> Floats:
        quantiles = distribution.quantile(signed_normal_cdf(z[:, :1])[:, 0])
        return np.asarray(np.log(quantiles.clip(1e-320, 1e308)))

    return Frailty(1, logs)
