"""Boxes of a Gaussian or t copula with one common factor: an integral over one or two variables."""

import math

import numpy as np
from scipy import special

from fastcopula._numerics.quadrature import Rows, integrate
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.elliptical.genz import log_limits, low_sides

SMALLEST_DF = 0.4  # below it the mixing variable's quantiles underflow
_VALUES_AT_ONCE = 1 << 18


def box_probability(
    loadings: Floats, df: float, lower: Floats, upper: Floats, tol: float
) -> tuple[float, float]:
    """Integrate over the factor and the mixing variable, given which all are independent."""
    flips, ends, signs = low_sides(lower, upper)
    limits = signs * np.exp(log_limits(df, ends).clip(max=600))
    distinct, counts = np.unique(np.c_[loadings * flips, limits], axis=0, return_counts=True)
    slope, low, high = distinct.T / np.sqrt(1 - distinct[:, 0] ** 2)
    rtol, step = min(tol, 1e-6), max(_VALUES_AT_ONCE // len(counts), 1)

    @np.errstate(divide="ignore")
    def given(scale: Floats, z: Floats) -> Floats:
        mass = special.ndtr(scale * high - z * slope)
        if low.max() > -1e200:
            mass = np.maximum(mass - special.ndtr(scale * low - z * slope), 0)
        values: Floats = np.exp(np.einsum("ij,j->i", np.log(mass), counts) - z[:, 0] ** 2 / 2)
        return values

    def over_factor(scales: Floats) -> Floats:
        def integrand(rows: Rows, p: Floats, q: Floats) -> Floats:
            scale, z = scales[rows, None], np.log(p / q)[:, None]
            parts = [given(scale[k : k + step], z[k : k + step]) for k in range(0, len(z), step)]
            return np.concatenate(parts) / (p * q * math.sqrt(2 * math.pi))

        return np.array(integrate(integrand, len(scales), rtol=rtol / 10))

    def over_scale(_: Rows, p: Floats, q: Floats) -> Floats:
        gamma = np.where(p < q, special.gammaincinv(df / 2, p), special.gammainccinv(df / 2, q))
        values: Floats = over_factor(np.sqrt(2 * gamma / df))[0]
        return values

    value, error = (
        over_factor(np.ones(1)) if df > 1e14 else integrate(over_scale, 1, rtol=rtol / 10)
    )
    return float(value[0]), float(error[0])
