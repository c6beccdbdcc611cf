"""A pair's kernel density estimate on normal scores (Geenens, Charpentier and Paindaveine)."""

import math
from typing import Any

import numpy as np

from fastcopula._numerics.student_t import normal_scores
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats, as_real
from fastcopula._runtime.threads import row_chunks, run
from fastcopula.copulas.core.parametric import check_pair
from fastcopula.copulas.nonparametric.kernel_pair import (
    KernelPair,
    knots_of,
    make_uniform,
    of_uniform_grid,
)
from fastcopula.inference.core.estimator import Diagnostics, Estimate, Estimator
from fastcopula.inference.core.intervals import IntervalObservations
from fastcopula.inference.core.observations import Observations
from fastcopula.inference.core.registry import estimates
from fastcopula.inference.estimators.spreading import spread_in_cells

_SIZE = 30
_KNOTS = knots_of(_SIZE)
_TO_DENSITY = np.exp((_KNOTS.scores[:, None] ** 2 + _KNOTS.scores**2) / 2)  # of a copula
_STRONGEST = 0.95  # correlation of the kernel; a narrower one would pass between the nodes
_NARROWEST = 0.06  # deviation of the kernel, for the same reason
_FLOOR = 1e-3  # rows that are spread evenly, so that no part of the square is impossible
_ROUNDS = 3  # of drawing within the cells from the last estimate
_COARSE_TAU = 0.85  # above which the grid is too coarse


@estimates(KernelPair)
class KernelEstimator(Estimator):
    """A Gaussian kernel whose covariance is n^(-1/3) times the scores' correlation matrix.

    The kernel is narrower where the dependence is not monotone. `bandwidth` multiplies its width.
    """

    def __init__(
        self, family: Any, dim: int, method: str, fixed: dict[str, Any], *, bandwidth: float = 1.0
    ) -> None:
        super().__init__(family, dim, method, fixed)
        check_pair(self.name, dim)
        if fixed:
            raise ValueError("a kernel estimate has no parameter to fix; bandwidth= smooths it")
        self.choose_method(["kernel"])
        self._bandwidth = as_real(bandwidth, "bandwidth", low=0.01, high=100)

    def options(self) -> dict[str, Any]:
        return {"bandwidth": self._bandwidth}

    @classmethod
    def for_vine_edge(cls, family: Any, method: str) -> Estimator:
        return cls(family, 2, "auto", {})

    def estimate(self, data: Observations) -> Estimate:
        weights: Floats | None
        if isinstance(data, IntervalObservations):
            last = None
            for _ in range(_ROUNDS):
                points, weights = spread_in_cells(data, last)
                pair, own_share = self._smooth(points, weights, data.pair_n)
                last = pair
            loglik, logs = data.loglik(pair), pair._logpdf(points)
        else:
            # Ranks keep the errors of a vine's earlier trees out of the margins.
            points, weights = data.scaled_ranks * data.signs, data.weights
            pair, own_share = self._smooth(points, weights, data.effective_n)
            loglik = data.n * data.mean(logs := data.terms(pair))
            logs = logs if data.is_ranked else pair._logpdf(points)
        # The effective number of parameters: each row's own share of the density at its place.
        shares = np.exp(np.minimum(own_share - logs, 0))
        n_params = max(round(data.pair_n * float(np.average(shares, weights=weights))), 1)
        diagnostics = Diagnostics(self.name)
        if data.n * 1.2 < loglik and abs(tau := data.tau[0, 1]) > _COARSE_TAU:
            diagnostics.warnings.append(
                f"the grid of {self.name} is too coarse for a tau of {tau:.3f}, and gives "
                f"{pair.kendall_tau():.3f}; use a parametric family"
            )
        return Estimate(pair, loglik, n_params, diagnostics)

    def _smooth(
        self, points: Floats, weights: Floats | None, n: float
    ) -> tuple[KernelPair, Floats]:
        """Return the estimate, and the log of what each point's own kernel adds to it there."""
        scores = normal_scores(points)
        scores.clip(-_KNOTS.scores[-1] - 0.25, _KNOTS.scores[-1] + 0.25, out=scores)
        rho, narrowing = _kernel_shape(scores, weights)
        deviation = max(self._bandwidth * narrowing * n ** (-1 / 6), _NARROWEST)

        def sums_of(rows: slice) -> Floats:
            sums = np.zeros((_SIZE, kernels.pairs.GRID_LANES))
            own = None if weights is None else weights[rows]
            kernels.pairs.add_kernels(scores[rows], own, _KNOTS.scores, deviation, rho, sums)
            return sums[:, :_SIZE]

        parts = run(sums_of, row_chunks(len(scores), 2, values=1 << 14), work=10 * len(scores))
        height = 1 / (deviation**2 * math.sqrt(1 - rho**2))
        grid = sum(parts[1:], parts[0]) * (height / len(scores)) * _TO_DENSITY + _FLOOR / n
        make_uniform(grid)
        squares = np.square(scores, out=scores)
        return of_uniform_grid(grid), (squares[:, 0] + squares[:, 1]) / 2 + math.log(height / n)


def _kernel_shape(scores: Floats, weights: Floats | None) -> tuple[float, float]:
    """Return the kernel's correlation, and a factor for its width.

    The factor falls below 1 as the correlation falls short of the greatest between quadratics in
    the two variables.
    """
    sums = np.empty((5, 5))
    kernels.pairs.sum_moments(scores, weights, sums)
    means = sums[0, 1:] / sums[0, 0]
    (a, b, p, q), (_, c, r, s), (_, _, d, e), (*_, f) = (
        sums[1:, 1:] / sums[0, 0] - means[:, None] * means
    ).tolist()
    if min(a, d) < 1e-12:  # a constant column
        return 0.0, 1.0
    # The correlations between each variable and what its square adds, as a 2 x 2 matrix.
    first, second = b / a, e / d
    x, y = math.sqrt(max(c - first * b, 1e-9)), math.sqrt(max(f - second * e, 1e-9))
    rho, across = p / math.sqrt(a * d), (s - first * q - second * (r - first * p)) / (x * y)
    left, right = (q - second * p) / (math.sqrt(a) * y), (r - first * p) / (math.sqrt(d) * x)
    greatest = (math.hypot(rho + across, left - right) + math.hypot(rho - across, left + right)) / 2
    share = max(abs(rho) / max(greatest, 1e-9), 0.1)
    return min(max(rho, -_STRONGEST), _STRONGEST), share ** (min(greatest, 1) / 4)
