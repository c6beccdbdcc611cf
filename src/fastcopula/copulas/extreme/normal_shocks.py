"""Husler-Reiss and t-EV copulas of three or more variables.

Seen from the variable j that a shock sets, its sizes in the others are a normal or a t vector. With
x = -log u, the slope of l(x) in x_j is that vector's cdf, at scores that depend on the x_j / x_k.
"""

import itertools
import math
from abc import abstractmethod
from typing import NamedTuple

import numpy as np
from scipy import special

from fastcopula._numerics import signed
from fastcopula._numerics.dense_cholesky import DenseCholesky
from fastcopula._numerics.quadrature import Rows, integrate_peak
from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._numerics.student_t import log_t_density, sampler_kernel
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.warning import warn
from fastcopula.copulas.core.conditionals import conditional_by_derivatives
from fastcopula.copulas.core.contract import TOLERANCE, Conditional
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.formulas import RosenblattByConditionals
from fastcopula.copulas.core.masses import SMALLEST
from fastcopula.copulas.core.rectangles import clip_to_bounds
from fastcopula.copulas.elliptical.gaussian_t import StudentT
from fastcopula.copulas.extreme.pickands import PickandsFunction

MAX_SHOCK_DIM = 1000
MOST_EXACT = 4  # variables, whose cdf needs those of no more than three normals
MAX_DENSITY_DIM = 8  # the density has a cdf for each subset of the variables


class _Regression(NamedTuple):
    """A vector's last entries given its first: a Cholesky factor, and the copula of those."""

    factor: Floats
    deviations: Floats
    copula: Copula | None


class NormalShocks(RosenblattByConditionals, PickandsFunction):
    """A family gives its vectors' correlations and scores. `df` is theirs, and may be infinite."""

    def __init__(self, pairs: Floats, df: float, kernel: "kernels.extreme.Dependence") -> None:
        self._pairs, self._df, self._kernel = pairs, df, kernels.extreme.Weighted(kernel)
        self._regressions: dict[tuple[int, tuple[int, ...], int], _Regression] = {}

    @abstractmethod
    def _corr(self, j: int, others: list[int]) -> Floats:
        """Return the correlation matrix of the other variables' scores."""

    @abstractmethod
    def _scores(self, j: int, others: list[int], log_ratios: Floats) -> tuple[Floats, Floats]:
        """Return the scores at log(x_j / x_k), and the logs of their slopes in those."""

    def evaluate(self, z: Floats, out: Floats) -> None:
        raise NotImplementedError  # it is for pairs

    def sample(self, key: int, start: int, out: Floats) -> None:
        kernels.extreme.sample(self._kernel, key, start, out)

    def draw_given_first(self, first: Floats, luck: Floats) -> Floats:
        """Draw rows with these values of the first variable. `luck` names each row's stream."""
        logs = np.empty((len(first), len(self._pairs)))
        times = -signed.log_probability(first)
        kernels.extreme.sample_given(self._kernel, times, luck.view(np.uint64), logs)
        return np.column_stack([first, signed.from_log(-np.exp(logs[:, 1:]))])

    def _regression(self, j: int, others: list[int], known: int) -> _Regression:
        if (found := self._regressions.get(key := (j, tuple(others), known))) is None:
            factor, copula = DenseCholesky(self._corr(j, others)).lower, None
            rest = np.einsum("ik,jk->ij", factor[known:, known:], factor[known:, known:])
            deviations = np.sqrt(rest.diagonal())
            if len(rest) > 1:
                copula = StudentT(rest / np.outer(deviations, deviations), self._df + known)
            found = _Regression(factor, deviations, copula)
            if len(others) < 2 * MAX_DENSITY_DIM:
                self._regressions[key] = found
        return found

    def _slope(
        self, log_x: Floats, j: int, block: list[int], tol: float = TOLERANCE
    ) -> tuple[Floats, Floats]:
        """Return log |the derivative of l| in x_j and the block, and the error of its cdf."""
        others = block + [k for k in range(log_x.shape[1]) if k != j and k not in block]
        z, log_slopes = self._scores(j, others, log_x[:, j, None] - log_x[:, others])
        (factor, deviations, copula), known = self._regression(j, others, len(block)), len(block)
        logs = (log_slopes[:, :known] - log_x[:, block]).sum(axis=1)
        df, spread, squares = self._df, np.ones(len(z)), np.zeros(len(z))
        for k in range(known):
            white = z[:, k] / factor[k, k]
            logs += log_t_density(white / spread, df + k) - np.log(spread * factor[k, k])
            z[:, k + 1 :] -= np.outer(white, factor[k + 1 :, k])
            squares += white**2
            spread = np.sqrt((1 + squares / df) / (1 + (k + 1) / df))
        z = z[:, known:] / np.outer(spread, deviations)
        z[log_x[:, others[known:]] < -740] = 1e150  # a variable at 1
        found, errors = _log_cdf(copula, df + known, z, tol)
        return logs + found, errors

    def stdf(self, x: Floats, tol: float = TOLERANCE) -> Floats:
        """Return l(x), with each slope to within `tol` where that is an integral."""
        total, log_x = np.zeros(len(x)), np.log(np.maximum(x, ZERO))
        for j in range(x.shape[1]):
            if len(rows := np.flatnonzero(x[:, j] > ZERO)):
                logs, errors = self._slope(log_x[rows], j, [], tol)
                total[rows] += x[rows, j] * np.exp(logs)
                if errors.max() > tol:
                    warn(f"integration stopped at an error of {errors.max():.2g}, above {tol:.2g}")
        np.maximum(total, x.max(axis=1), out=total)
        return total

    def cdf(self, u: Floats, tol: float = TOLERANCE) -> Floats:
        x = -signed.log_probability(u)
        if u.shape[1] > MOST_EXACT:  # for one row, whose error is at most C times that of l
            tol = min(tol / float((np.exp(-x.max(axis=1)) * x.sum(axis=1)).max() + ZERO), 1e-3)
        return clip_to_bounds(np.exp(-self.stdf(x, tol)), u)

    def _log_partial(self, u: Floats, differentiated: int) -> Floats:
        """Return the log of the cdf's derivative in the first so many variables.

        It has a term for each way to split those into the blocks that one shock sets.
        """
        x = -signed.log_probability(u)
        log_x, slopes = np.log(x), dict[tuple[int, ...], Floats]()
        sums: dict[tuple[int, ...], Floats] = {(): np.zeros(len(u))}
        for size in range(1, differentiated + 1):
            for block in itertools.combinations(range(differentiated), size):
                slopes[block] = self._block_slope(log_x, block)
                terms = [
                    slope + sums[tuple(k for k in block if k not in part)]
                    for part, slope in slopes.items()
                    if part[0] == block[0] and set(part) <= set(block)
                ]
                sums[block] = np.logaddexp.reduce(terms)
        total = sums[tuple(range(differentiated))]
        if differentiated == u.shape[1] and (np.isinf([*slopes.values()]) & (total < -600)).any():
            warn("some terms of a density this small underflow, so its log is too low")
        logs: Floats = total + x[:, :differentiated].sum(axis=1) - self.stdf(x)
        return logs

    def _block_slope(self, log_x: Floats, block: tuple[int, ...]) -> Floats:
        """Each row is seen from its smallest x in the block, so that no score overflows."""
        logs, smallest = np.empty(len(log_x)), log_x[:, block].argmin(axis=1)
        for place in np.unique(smallest).tolist():
            rows, j = smallest == place, block[place]
            logs[rows] = self._slope(log_x[rows], j, [k for k in block if k != j])[0]
        return logs

    def logpdf(self, u: Floats) -> Floats:
        _check_size(u.shape[1], MAX_DENSITY_DIM, "density")
        if u.shape[1] > MOST_EXACT:
            warn(
                f"with more than {MOST_EXACT} variables this density is a sum of integrals, and "
                "good to about 1e-3 of its size"
            )
        return self._log_partial(u, u.shape[1])

    def rosenblatt(self, u: Floats) -> Floats:
        _check_size(u.shape[1], MOST_EXACT, "Rosenblatt transform")
        return super().rosenblatt(u)

    def inverse_rosenblatt(self, x: Floats, known: int) -> Floats:
        _check_size(x.shape[1], MOST_EXACT, "distribution given several variables")
        return super().inverse_rosenblatt(x, known)

    def conditional(self, given: Floats) -> Conditional:
        _check_size(given.shape[1] + 1, MOST_EXACT, "distribution given several variables")
        known = given.shape[1]
        log_density = self._log_partial(given, known) if known > 1 else np.zeros(len(given))
        return conditional_by_derivatives(self._log_partial, given, log_density)


class HuslerReissShocks(NormalShocks):
    """The logs of a shock's sizes are normal. The variogram has their differences' variances."""

    def __init__(self, variogram: Floats) -> None:
        self._pairs, others = variogram, list(range(1, len(variogram)))
        try:
            root = DenseCholesky(self._corr(0, others)).lower
        except ValueError:
            raise ValueError(
                "no Husler-Reiss copula has these pairs: the numbers 2 / theta must be the "
                "distances between points in general position"
            ) from None
        factor = np.pad(root * np.sqrt(variogram[1:, :1]), [(1, 0), (1, 0)])
        super().__init__(variogram, math.inf, kernels.extreme.HuslerReissShocks(factor, variogram))

    def _corr(self, j: int, others: list[int]) -> Floats:
        own = self._pairs[j, others]
        return _standardised(own[:, None] + own - self._pairs[np.ix_(others, others)])

    def _scores(self, j: int, others: list[int], log_ratios: Floats) -> tuple[Floats, Floats]:
        deviations = np.sqrt(self._pairs[j, others])
        return log_ratios / deviations + deviations / 2, 0 * log_ratios - np.log(deviations)


class TEVShocks(NormalShocks):
    """A shock's sizes are the positive parts of a normal vector, to the power df."""

    def __init__(self, corr: Floats, df: float) -> None:
        kernel = kernels.extreme.TEVShocks(DenseCholesky(corr).lower, corr, df)
        super().__init__(corr, df + 1, kernel)
        self._power = df

    def _corr(self, j: int, others: list[int]) -> Floats:
        own = self._pairs[j, others]
        return _standardised(self._pairs[np.ix_(others, others)] - np.outer(own, own))

    def _scores(self, j: int, others: list[int], log_ratios: Floats) -> tuple[Floats, Floats]:
        rho, logs = self._pairs[j, others], (log_ratios / self._power).clip(max=300)
        scales = np.sqrt(self._df / ((1 - rho) * (1 + rho)))
        return (np.exp(logs) - rho) * scales, logs + np.log(scales / self._power)


def _standardised(covariance: Floats) -> Floats:
    deviations = np.sqrt(covariance.diagonal())
    corr: Floats = covariance / np.outer(deviations, deviations)
    np.fill_diagonal(corr, 1.0)
    return corr


@np.errstate(divide="ignore")
def _log_cdf(copula: Copula | None, df: float, z: Floats, tol: float) -> tuple[Floats, Floats]:
    """Return the log of a t vector's cdf, and the cdf's error. It may have one entry, or none."""
    if copula is None and (df == math.inf or not z.shape[1]):
        return special.log_ndtr(z).sum(axis=1), np.zeros(len(z))
    u = z.copy()
    sampler_kernel(df).signed_cdf(u, np.zeros(len(u)))
    if copula is None:
        return signed.log_probability(u[:, 0]), np.zeros(len(z))
    if copula.dim == 2:
        values, errors = copula._cdf(u), np.zeros(len(z))
    else:
        values, errors = copula._probability(
            np.full_like(u, ZERO), np.where(z < 1e150, u, ONE), tol
        ).T
    logs = np.log(np.where(values > SMALLEST, values, 0))
    if df == math.inf and copula.dim == 2 and len(far := np.flatnonzero(values <= SMALLEST)):
        logs[far] = _far_normal_pair(math.sin(math.pi / 2 * copula._kendall_tau()), z[far])
    return logs, errors


def _far_normal_pair(rho: float, z: Floats) -> Floats:
    """Return the log of a normal pair's cdf, as an integral below the lower of its limits."""
    count, spread = len(z), math.sqrt(1 - rho * rho)
    low, high = np.sort(np.vstack([z, z[:1]]).clip(-1e7, 1e7), axis=1).T  # a lone row rounds apart

    def logs_at(rows: Rows, below: Floats) -> Floats:
        x = low[rows] - below
        logs: Floats = log_t_density(x, math.inf) + special.log_ndtr(
            (high[rows] - rho * x) / spread
        )
        return logs

    return integrate_peak(logs_at, 0 * low, 10 + np.abs(high).clip(max=1e3), rtol=1e-9).value[
        :count
    ]


def _check_size(dim: int, most: int, what: str) -> None:
    if dim > most:
        raise ValueError(
            f"the {what} of a Husler-Reiss or t-EV copula is limited to {most} variables, but dim "
            f"is {dim}; sample it, or take a marginal"
        )
