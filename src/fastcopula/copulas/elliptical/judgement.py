"""The correlation of a Gaussian or t copula from rank correlations, as experts give them."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastcopula._numerics.dense_cholesky import is_positive_definite
from fastcopula._runtime.arrays import as_finite, check_all
from fastcopula._runtime.checks import Floats, as_real
from fastcopula._runtime.frames import in_memory
from fastcopula._runtime.labels import names_of_square, square_in_order
from fastcopula._runtime.warning import warn
from fastcopula.copulas.elliptical.correlation import Correlation, Dense, as_symmetric
from fastcopula.copulas.elliptical.nearest_correlation import Repair, nearest_correlation

_NODES = 48  # of the interpolation in arcsine of the t's Spearman's rho


class Conversion(NamedTuple):
    """A measure's name, and the functions from it to correlations and back."""

    name: str
    to_corr: Callable[[Any], Any]
    from_corr: Callable[[Floats], Floats]


def _sine(tau: Any) -> Any:
    """Samples depend on the last digit, and NumPy's sine of a number can differ from Python's."""
    return (math.sin if isinstance(tau, float) else np.sin)(math.pi / 2 * tau)


TAU = Conversion("tau", _sine, lambda r: 2 / np.pi * np.arcsin(r))


def rho_conversion(df: float, spearman_rho: Callable[[float], float]) -> Conversion:
    """Return the conversion of Spearman's rho, given that of a pair with any correlation."""
    if df == math.inf:
        return Conversion(
            "rho", lambda rho: 2 * np.sin(np.pi / 6 * rho), lambda r: 6 / np.pi * np.arcsin(r / 2)
        )
    return _interpolated(spearman_rho)


def _interpolated(spearman_rho: Callable[[float], float]) -> Conversion:
    """A matrix is read off a curve, to rounding from df 2 on, and within 2e-6 at df 0.5."""
    from scipy.interpolate import BarycentricInterpolator, CubicSpline
    from scipy.optimize import brentq

    # Rho bends sharply beside 1, so the nodes crowd there.
    nodes = (1 - np.cos(np.linspace(0, np.pi, _NODES))) / 2
    rhos = [spearman_rho(r) for r in np.sin(np.pi / 2 * nodes).tolist()]
    weights = (-1.0) ** np.arange(len(nodes)) * np.r_[0.5, np.ones(len(nodes) - 2), 0.5]
    curve = BarycentricInterpolator(nodes, rhos, wi=weights)
    taus = np.linspace(0, 1, 4097)
    table = curve(taus)

    def to_corr(rho: Any) -> Any:
        if isinstance(rho, float):
            size = brentq(lambda r: spearman_rho(r) - abs(rho), 0, 1, xtol=1e-15) if rho else 0
            return math.copysign(size, rho)
        # In sqrt(1 - rho) the inverse is smooth up to 1.
        inverse = CubicSpline(np.sqrt(np.maximum(1 - table[::-1], 0)), taus[::-1])
        return np.asarray(np.sign(rho) * TAU.to_corr(inverse(np.sqrt(1 - np.abs(rho)))))

    def from_corr(corr: Floats) -> Floats:
        return np.asarray(np.sign(corr) * np.interp(TAU.from_corr(np.abs(corr)), taus, table))

    return Conversion("rho", to_corr, from_corr)


def correlation_from(
    measures: Any, conversion: Conversion, dim: int | None, repair: Repair
) -> tuple[Correlation, bool]:
    """Return the correlation with these rank correlations, and whether it needed a repair."""
    name, given = conversion.name, square_in_order(in_memory(measures), conversion.name)
    if np.ndim(given) == 0:
        measure = as_real(given, name, low=-1, high=1)
        return Dense(
            measure if abs(measure) == 1 else float(conversion.to_corr(measure)), dim
        ), False
    matrix, names = as_symmetric(as_finite(given, name), name), names_of_square(given)
    check_all(np.abs(matrix) <= 1 + 1e-12, matrix, name, "a rank correlation must lie in [-1, 1]")
    is_right = (np.abs(matrix - 1) <= 1e-6) | ~np.eye(len(matrix), dtype=bool)
    check_all(is_right, matrix, name, "the diagonal must be 1")
    corr = conversion.to_corr(matrix.clip(-1, 1)).clip(-1, 1)
    np.fill_diagonal(corr, 1.0)
    is_repaired = not is_positive_definite(corr - 1e-12 * np.eye(len(corr)))
    if is_repaired:
        smallest = np.linalg.eigvalsh(corr)[0]
        corr = nearest_correlation(corr, method=repair.method, floor=repair.floor)
        reached = conversion.from_corr(corr.clip(-1, 1))
        i, j = np.unravel_index(np.abs(reached - matrix).argmax(), matrix.shape)
        first, second = (repr(names[k]) if names else k for k in (i, j))
        warn(
            f"no copula of this family has these {name}s: their correlation matrix is not positive "
            f"definite (smallest eigenvalue {smallest:.2g}). The {repair.method} repair moved the "
            f"{name} of variables {first} and {second} the most, from {matrix[i, j]:.3g} to "
            f"{reached[i, j]:.3g}; revise the matrix, or check the others with the copula's methods"
        )
    return Dense(corr, dim).with_names(names), is_repaired
