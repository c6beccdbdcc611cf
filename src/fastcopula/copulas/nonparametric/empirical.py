"""The copula of a sample."""

import math
from typing import Any, ClassVar

import numpy as np
from scipy import special

from fastcopula._numerics import signed
from fastcopula._numerics.quadrature import Rows
from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._runtime import kernels
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats, check_choice
from fastcopula._runtime.labels import telling
from fastcopula._runtime.streams import uniforms
from fastcopula._runtime.tables import read_table
from fastcopula._runtime.values import frozen
from fastcopula.copulas.core.batches import map_rows
from fastcopula.copulas.core.concordance import share_of_levels
from fastcopula.copulas.core.contract import Conditional
from fastcopula.copulas.core.copula import Copula, reflection_of
from fastcopula.copulas.core.evaluation import as_dim
from fastcopula.copulas.core.rectangles import (
    relative_rounding,
    with_rounding,
    within_margins,
    without_error,
)
from fastcopula.copulas.core.rosenblatt import ByConditionals
from fastcopula.empirical.kendall import tau_matrix
from fastcopula.empirical.ranking import Ranking, rank
from fastcopula.empirical.scores import scores
from fastcopula.empirical.spearman import rho_matrix


class Empirical(ByConditionals):
    """The empirical copula of a sample. Each point costs time in proportion to the sample.

    Parameters
    ----------
    x : (n, d) array, nested list or frame
        One observation in each row.
    smoothing : {None, "beta", "checkerboard"}
        Without smoothing, each row has mass 1 / n at its pseudo-observation. That is a copula
        only approximately, and has no density or conditional distributions. "beta" spreads rank r
        as Beta(r, n + 1 - r), which gives a true copula with a density, even with ties.
        "checkerboard" spreads it evenly from (r - 1) / n to r / n. That is a true copula too, whose
        density is zero outside the rows' cells.

    Attributes
    ----------
    points : (n, d) array
        The pseudo-observations. Ties take their highest rank, as in the empirical cdf.

    Notes
    -----
    The tail coefficients, being limits, are zero. `fc.tail_dependence` estimates them at a level.

    Examples
    --------
    >>> fc.Empirical([[1, 10], [2, 30], [3, 20], [4, 40]]).cdf([0.5, 0.7])
    0.5
    """

    points: Floats
    smoothing: str | None
    _ranking: Ranking

    def __init__(self, x: Any, *, smoothing: str | None = None) -> None:
        if smoothing is not None:
            check_choice(smoothing, "smoothing", list(_SMOOTHED))
        table = read_table(x, "x")
        dim, ranking = as_dim(table.shape[1]), rank(table)
        ranking.check_varies()
        points = frozen(scores(ranking, ties="max"))
        self._set(dim=dim, points=points, smoothing=smoothing, _ranking=ranking)
        self._set(names=telling(table.names))

    def _arguments(self) -> dict[str, Any]:
        return {"x": self.points} | ({"smoothing": self.smoothing} if self.smoothing else {})

    def _limiting_case(self) -> Copula | None:
        return _SMOOTHED[self.smoothing](self._ranking, self.points) if self.smoothing else None

    @property
    def _why_singular(self) -> str | None:
        return None if self.smoothing else "its mass lies on points; pass smoothing='beta'"

    @property
    def _row_cost(self) -> float:
        return len(self.points) / 20

    @property
    def _probability_cost(self) -> float:
        return self._row_cost

    @cached_property
    def _columns(self) -> Floats:
        return self.points.T.copy()

    def _probability(self, lower: Floats, upper: Floats, tol: float) -> Floats:
        counts = np.empty(len(lower))
        corners = signed.probability(lower), signed.probability(upper)
        kernels.empirical.count_in_boxes(self._columns, *corners, counts)
        return without_error(counts / len(self.points))

    def _sample(self, key: int, start: int, out: Floats) -> None:
        rows = uniforms(key, start, len(out), 1)[:, 0] * len(self.points)
        self.points.take(rows.astype(np.intp), 0, out, "clip")

    def _conditional(self, given: Floats) -> Conditional:
        raise ValueError(
            "an empirical copula has no conditional distributions; pass smoothing='beta'"
        )

    def _marginal(self, variables: list[int]) -> Copula:
        return Empirical(self.points[:, variables], smoothing=self.smoothing)

    def _kendall_tau(self) -> float:
        return float(tau_matrix(self._ranking)[0, 1])

    def _spearman_rho(self) -> float:
        return float(rho_matrix(scores(self._ranking))[0, 1])

    def _tail_dependence(self) -> tuple[float, float]:
        return 0.0, 0.0

    @cached_property
    def _kendall_levels(self) -> Floats:
        return np.sort(map_rows(self, self._cdf, self.points))

    def _kendall_distribution(self, w: Floats) -> Floats:
        return share_of_levels(self._kendall_levels, w)


@reflection_of.register
def _reflect_empirical(copula: Empirical, variables: list[int]) -> Copula:
    x = copula.points.copy()
    x[:, variables] *= -1
    return Empirical(x, smoothing=copula.smoothing)


class Smoothed(ByConditionals):
    """The working form of an empirical copula that spreads each rank by a kernel."""

    smoothing: ClassVar[str]
    _kind: ClassVar["type[kernels.empirical.RankKernels]"]
    _ranking: Ranking
    _points: Floats
    _kernels: "kernels.empirical.RankKernels"

    def __init__(self, ranking: Ranking, points: Floats) -> None:
        sizes = np.array([np.bincount(r, minlength=len(points)) for r in ranking.ranks], np.int32)
        spread = self._kind(ranking.ranks, sizes)
        self._set(dim=len(sizes), _ranking=ranking, _points=points, _kernels=spread)

    def _arguments(self) -> dict[str, Any]:
        return {"ranking": self._ranking, "points": self._points}

    def _identity(self) -> tuple[object, ...]:
        return self.dim, self._points.tobytes()

    def _expression(self) -> str:
        return repr(Empirical(self._points, smoothing=self.smoothing))

    @property
    def _row_cost(self) -> float:
        return 2 * len(self._points)

    @property
    def _probability_cost(self) -> float:
        return self._row_cost

    def _log_mean(self, densities: int, lower: Floats, upper: Floats) -> Floats:
        out = np.empty(len(upper))
        self._kernels.log_mean(densities, lower, upper, out)
        return out

    def _probability(self, lower: Floats, upper: Floats, tol: float) -> Floats:
        values = np.exp(self._log_mean(0, lower, upper))
        return with_rounding(within_margins(without_error(values), lower, upper), lower, upper)

    def _log_probability(self, lower: Floats, upper: Floats) -> Floats:
        return np.column_stack([self._log_mean(0, lower, upper), relative_rounding(lower, upper)])

    def _logpdf(self, u: Floats) -> Floats:
        return self._log_mean(self.dim, u, u)

    def _sample(self, key: int, start: int, out: Floats) -> None:
        self._kernels.sample(key, start, out)

    def _conditional(self, given: Floats) -> Conditional:
        def cdf(rows: Rows, last: Floats) -> Floats:
            start, point, end = (
                np.column_stack([given[rows], np.broadcast_to(x, len(rows))])
                for x in (ZERO, last, ONE)
            )
            below = self._log_mean(self.dim - 1, start, point)
            return signed.from_logit(below - self._log_mean(self.dim - 1, point, end))

        return cdf

    def _marginal(self, variables: list[int]) -> Copula:
        return Empirical(self._points[:, variables], smoothing=self.smoothing)

    def _tail_dependence(self) -> tuple[float, float]:
        return 0.0, 0.0


class EmpiricalBeta(Smoothed):
    """The empirical beta copula of Segers, Sibuya and Tsukahara (2017)."""

    smoothing, _kind = "beta", kernels.empirical.BetaKernels

    def _kendall_tau(self) -> float:
        """Return 1 - 4 times the integral of dC/du dC/dv, by a Gauss rule for every kernel."""
        n = len(self._points)
        nodes, weights = special.roots_sh_legendre(min(n, 8 * math.isqrt(n) + 16))
        step = max((1 << 21) // n, 1)
        strips = [slice(first, first + step) for first in range(0, len(nodes), step)]

        def table(j: int, density: bool, strip: slice) -> Floats:
            logs = np.empty((len(nodes[strip]), n))
            self._kernels.log_kernels(j, density, nodes[strip], logs)
            return np.exp(np.maximum(logs, -300))  # subnormal products are slow

        total = 0.0
        for a in strips:
            density, cdf = table(0, True, a), table(0, False, a)
            for b in strips:
                product = (density @ table(1, False, b).T) * (cdf @ table(1, True, b).T)
                total += float(weights[a] @ product @ weights[b])
        return 1 - 4 * total / n**2

    def _spearman_rho(self) -> float:
        means = scores(self._ranking) - 0.5
        return float(12 * means.prod(axis=1).mean())


class Checkerboard(Smoothed):
    """The multilinear extension of the empirical copula."""

    smoothing, _kind = "checkerboard", kernels.empirical.UniformKernels

    @property
    def _has_full_support(self) -> bool:
        return False

    def _logpdf(self, u: Floats) -> Floats:
        return _with_zeros(super()._logpdf(u))

    def _log_probability(self, lower: Floats, upper: Floats) -> Floats:
        return _with_zeros(super()._log_probability(lower, upper))

    def _kendall_tau(self) -> float:
        """Two draws from rows that tie, or from one row, are as often concordant as not."""
        n = len(self._points)
        untied = [1 - np.square(np.bincount(r) / n).sum() for r in self._ranking.ranks]
        return float(tau_matrix(self._ranking)[0, 1]) * math.sqrt(untied[0] * untied[1])

    def _spearman_rho(self) -> float:
        means = (scores(self._ranking) - 0.5) * (1 + 1 / len(self._points))
        return float(12 * means.prod(axis=1).mean())


def _with_zeros(logs: Floats) -> Floats:
    """The kernels give a large negative number for the log of zero."""
    return np.where(logs < -1e299, -np.inf, logs)


_SMOOTHED = {kind.smoothing: kind for kind in (EmpiricalBeta, Checkerboard)}
