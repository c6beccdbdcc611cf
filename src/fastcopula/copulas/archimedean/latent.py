"""An Archimedean copula in terms of normals, by Marshall and Olkin's U_j = psi(E_j / V)."""

import numpy as np

from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._numerics.tabulated import evaluate, log_exponential
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.latent import CommonFactors, FromNormals
from fastcopula.copulas.generators.base import LogGenerator


def from_normals(generator: LogGenerator, dim: int) -> FromNormals | None:
    """Make the frailty V of the first normals, and each exponential E_j of one more."""
    if (frailty := generator.frailty) is None:
        return None
    k = frailty.width

    def transform(normals: Floats) -> Floats:
        log_s = evaluate(log_exponential(), normals[:, k:]) - frailty.logs(normals[:, :k])[:, None]
        return generator.psi(log_s.ravel()).reshape(log_s.shape)

    def directions() -> Floats:
        return np.vstack([np.eye(k, k + dim), np.arange(k + dim) >= k])

    return FromNormals(k + dim, transform, directions)


def common_factors(generator: LogGenerator) -> CommonFactors | None:
    """Given V, P(U_j <= u) = exp(-V phi(u)). The factors are 1 and log V."""
    if (frailty := generator.frailty) is None:
        return None

    def coefficients(u: Floats) -> Floats:
        log_phi = np.where(
            u == ZERO, np.inf, np.where(u == ONE, -np.inf, generator.log_inverse(u)[0])
        )
        return np.column_stack([-log_phi, np.full(len(u), -1.0)])

    return CommonFactors(
        width=frailty.width,
        factors=lambda normals: np.column_stack([np.ones(len(normals)), frailty.logs(normals)]),
        coefficients=coefficients,
        link=_gumbel_cdf,
        opposite_link=_gompertz_cdf,
    )


def _gumbel_cdf(x: Floats) -> Floats:
    return np.exp(-np.exp(-x))


def _gompertz_cdf(x: Floats) -> Floats:
    return -np.expm1(-np.exp(x))
