"""A t copula that resembles a copula which cannot be conditioned in every order."""

import numpy as np

from fastcopula._numerics.student_t import normal_scores
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.elliptical.gaussian_t import StudentT

_ROWS = 8192
_DF = 5.0  # its tails must be at least as wide as those that it stands in for
_GRAIN = 2.0**-20  # correlations are rounded to it, so that no draw depends on BLAS's last digits


def student_like(copula: Copula) -> Copula:
    """Return the t copula with about the correlations of this one's normal scores."""
    if not copula._has_density:
        raise ValueError(
            f"{copula} cannot be conditioned on these variables: {copula._why_singular}"
        )
    u = np.empty((max(_ROWS, 4 * copula.dim), copula.dim))
    copula._sample(0, 0, u)
    corr = np.round(0.995 * np.corrcoef(normal_scores(u).T) / _GRAIN) * _GRAIN
    np.fill_diagonal(corr, 1.0)
    return StudentT(corr, _DF)
