"""The cdf of a Gaussian or t pair."""

from functools import cache, lru_cache

import numpy as np

from fastcopula._numerics.quadrature import unit_rule
from fastcopula._numerics.student_t import density_kernel
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats

_LARGEST_CLOSED_DF = 20  # above it, the integrand is negligible before a closing rule would hold


def pair_cdf(rho: float, df: float, u: Floats) -> Floats:
    """Return the cdf at rows of signed probabilities, with relative accuracy in the tails."""
    out = np.empty(len(u))
    rules = _gauss_rule(), _closing_rule(df)
    kernels.elliptical.pair_cdf(density_kernel(df, 2), rho, *rules, u, out)
    return out


def quick_pair_cdf(rho: float, df: float, u: Floats) -> Floats:
    """Return the cdf to an absolute error of 1e-12."""
    out = np.empty(len(u))
    kernels.elliptical.owen_cdf(density_kernel(df, 2), rho, *_owen_rules(), u, out)
    return out


@cache
def _owen_rules() -> tuple[Floats, Floats]:
    """Return the positive half of a rule of 16 nodes, and a rule of 12. Each errs by 1e-13."""
    return np.array(np.polynomial.legendre.leggauss(16))[:, 8:].copy(), np.array(unit_rule(12))


@cache
def _gauss_rule() -> Floats:
    return np.array(unit_rule(kernels.elliptical.PAIR_NODES))


@lru_cache(maxsize=64)
def _closing_rule(df: float) -> Floats | None:
    """Return a rule in log t, for t^(df + 1) times a smooth function of t^2 and t from 0 to 1."""
    if df > _LARGEST_CLOSED_DF:
        return None
    # Golub and Welsch: the Jacobi matrix of the weight s^b on [0, 1], where s = t^2.
    b, k = (df - 1) / 2, np.arange(1.0, kernels.elliptical.PAIR_NODES)
    diagonal = (1 + np.r_[b / (b + 2), b * b / ((2 * k + b) * (2 * k + b + 2))]) / 2
    beside = k * (k + b) / ((2 * k + b) * np.sqrt((2 * k + b) ** 2 - 1))
    nodes = np.linalg.eigvalsh(np.diag(diagonal) + np.diag(beside, -1))
    # Eigenvectors would give the small weights too few digits, so the polynomials are summed.
    before, value, squares = 0.0 * nodes, np.ones(len(nodes)), np.ones(len(nodes))
    for centre, lower, upper in zip(diagonal, np.r_[0, beside], beside, strict=False):
        before, value = value, ((nodes - centre) * value - lower * before) / upper
        squares += value**2
    return np.array([np.sqrt(nodes), 1 / ((df + 1) * squares * nodes ** (b + 1))])
