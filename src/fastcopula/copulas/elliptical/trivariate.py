"""Boxes of three Gaussian or t variables, by smooth integrals along a path of matrices.

The path (Genz, 2004) starts where the first variable is uncorrelated with the two most correlated
ones, and scales its two correlations up together. All rows share the path, and so its nodes.
"""

import math
from collections.abc import Iterator

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.quadrature import unit_rule
from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._numerics.student_t import density_kernel, sampler_kernel
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.elliptical.bivariate import pair_cdf

_RULES = 24, 16  # nodes in each panel; the difference of the two sums bounds the first's error
_LARGEST = 1e100  # quantile, whose square must stay in range
_LOWEST_Z = -38.0  # Fisher's z, below which less than 1e-16 of an integral is left


def box_probabilities(corr: Floats, df: float, lower: Floats, upper: Floats) -> Floats:
    """Return the probability of each box with three restricted sides, and its error.

    The error is about 1e-14, or 1e-13 of a small probability unless correlations are negative.
    """
    # A side that lies high is turned over, so that its corners are small probabilities.
    is_flipped = (lower != ZERO) & (
        (upper == ONE) | (signed.probability(lower) > signed.complement(upper))
    )
    lower, upper = np.where(is_flipped, -upper, lower), np.where(is_flipped, -lower, upper)
    kinds, result = is_flipped @ [1, 2, 4], np.zeros((len(lower), 2))
    for kind in np.unique(kinds):
        signs = np.where(kind >> np.arange(3) & 1, -1.0, 1.0)
        orthants = _Orthants(corr * np.outer(signs, signs), df)
        for rows, points, sign in _corners(np.flatnonzero(kinds == kind), lower, upper):
            result[rows] += orthants.cdf(points) * [sign, 1]
    return result


def _corners(
    rows: np.ndarray, lower: Floats, upper: Floats
) -> Iterator[tuple[np.ndarray, Floats, int]]:
    """Yield for each corner the rows in which its cdf is not 0, their points, and its sign."""
    has_side = (lower[rows] != ZERO) @ [1, 2, 4]
    for corner in range(8):
        if len(kept := rows[has_side & corner == corner]):
            points = np.where(corner >> np.arange(3) & 1, lower[kept], upper[kept])
            yield kept, points, (-1) ** corner.bit_count()


class _Orthants:
    """The cdf for one matrix. The two most correlated variables are put last."""

    def __init__(self, corr: Floats, df: float) -> None:
        first = int(np.abs([corr[1, 2], corr[0, 2], corr[0, 1]]).argmax())
        self._order = [first, (first + 1) % 3, (first + 2) % 3]
        self._r01, self._r02, self._r12 = (
            float(corr[self._order[i], self._order[j]]) for i, j in [(0, 1), (0, 2), (1, 2)]
        )
        self._df = df

    def cdf(self, u: Floats) -> Floats:
        """Return the cdf at each row of signed probabilities, and its error."""
        u = u[:, self._order]
        x = np.empty((3, len(u)))
        for j in range(3):
            density_kernel(self._df, 2).quantiles(u[:, j], x[j])
        is_lost = (np.abs(x) > _LARGEST).any(axis=0)
        x[:, is_lost] = 0
        value, size = self._start(u)
        error = np.zeros(len(u))
        for fine, coarse in zip(*(self._integrals(x, count) for count in _RULES), strict=True):
            value, size, error = value + fine, size + np.abs(fine), error + np.abs(fine - coarse)
        # Each term is the exponential of a rounded log, at a matrix that is rounded too.
        rounding = 4e-15 * (1 - np.log(np.maximum(size, ZERO))) + 4e-16 / self._least_spread
        error += rounding * size + 1e-250
        return np.column_stack([value, np.where(is_lost, np.inf, error)])

    @property
    def _least_spread(self) -> float:
        """About the least standard deviation of one variable given the others."""
        return math.sqrt((1 - self._r12**2) * (1 - self._multiple_correlation**2))

    @property
    def _multiple_correlation(self) -> float:
        """The first variable's correlation with the best linear prediction from the others."""
        together, apart = self._r01 + self._r02, self._r01 - self._r02
        square = (together**2 / (1 + self._r12) + apart**2 / (1 - self._r12)) / 2
        return min(math.sqrt(square), 1 - 2**-53)

    def _start(self, u: Floats) -> tuple[Floats, Floats]:
        """Return the cdf at the start of the integrals, and the size of its terms.

        Uncorrelated t variables are not independent, so their path starts at r12 = -1.
        """
        if self._df == math.inf:
            value = signed.probability(u[:, 0]) * pair_cdf(self._r12, math.inf, u[:, 1:].copy())
            return value, value
        is_open = signed.distance(-u[:, 2], u[:, 1]) > 0
        high, low = (
            pair_cdf(0.0, self._df, np.column_stack([u[:, 0], end])) * is_open
            for end in (u[:, 1], -u[:, 2])
        )
        return high - low, high + low

    def _integrals(self, x: Floats, count: int) -> Iterator[Floats]:
        """Yield the integral along each correlation that moves, with `count` nodes in a panel."""

        def along(nodes: Floats, i: int, j: int) -> Floats:
            out = np.empty(x.shape[1])
            tails = sampler_kernel(self._df)
            kernels.elliptical.plackett_sums(tails, nodes, x[i], x[j], x[3 - i - j], out)
            return out

        if self._df < math.inf:
            yield along(_uncorrelated_nodes(math.atanh(self._r12), count), 1, 2)
        if (multiple := self._multiple_correlation) > 0:
            # The determinant is (1 - r12^2) / cosh(z)^2, so equal panels in z suit any matrix.
            end = math.atanh(multiple)
            z, weights = _panels(np.linspace(0, end, math.ceil(end) + 1), count)
            scale, weights = np.tanh(z) / multiple, weights / (multiple * np.cosh(z) ** 2)
            determinant = (1 - self._r12) * (1 + self._r12) / np.cosh(z) ** 2
            for j, own, other in (1, self._r01, self._r02), (2, self._r02, self._r01):
                r = scale * own
                gaps = np.maximum([1 + r, 1 - r], 2**-53)
                yield along(
                    _nodes(gaps, scale * other, self._r12, determinant, own * weights), 0, j
                )


def _uncorrelated_nodes(end: float, count: int) -> Floats:
    """Return the nodes from r12 = -1 up to Fisher's z = `end`, with the first uncorrelated."""
    edges = [end]
    while edges[-1] > _LOWEST_Z + min(end, 0):  # the integrand falls at least as e^z
        edges.append(edges[-1] - 1 - (max(min(end, 0) - edges[-1], 0) / 8) ** 2)
    z, weights = _panels(np.array(edges[::-1]), count)
    gaps = 2 / (1 + np.exp([-2 * z, 2 * z]))
    return _nodes(gaps, 0.0, 0.0, gaps[0] * gaps[1], weights * gaps[0] * gaps[1])


def _panels(edges: Floats, count: int) -> tuple[Floats, Floats]:
    """Return the nodes and the weights of Gauss-Legendre rules between these edges."""
    (nodes, weights), widths = unit_rule(count), np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * nodes).ravel(), (widths * weights).ravel()


def _nodes(
    gaps: Floats, with_x: Floats | float, with_y: float, determinant: Floats, steps: Floats
) -> Floats:
    """Return the kernel's table for two variables x and y whose correlation r moves by `steps`.

    `gaps` holds 1 + r and 1 - r, and the third variable has the correlations `with_x` and `with_y`.
    """
    above, below = gaps
    precision = np.sqrt(above * below / determinant)
    of_sum, of_difference = (with_x + with_y) / above, (with_x - with_y) / below
    weights = steps / (2 * math.pi * np.sqrt(above * below))
    residual = -precision * of_sum, -precision * of_difference, precision
    return np.column_stack([2 / above, 2 / below, *residual, weights])
