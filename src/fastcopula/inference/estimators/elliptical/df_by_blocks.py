"""The t copula's df from a composite likelihood, for data with few rows for their columns.

The full likelihood is taken at a matrix that was estimated from the same rows. That makes the rows
look alike, and pulls df up. A block of a few columns has many rows for its size, and is itself a t
copula with the same df. So the blocks' log-likelihoods are added up instead.
"""

import math

import numpy as np

from fastcopula._numerics.quadrature import Rows
from fastcopula._numerics.student_t import density_kernel
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import run
from fastcopula.copulas.elliptical.correlation import Dense
from fastcopula.copulas.elliptical.student_radius import log_densities
from fastcopula.inference.core.estimator import MAX_RHO
from fastcopula.inference.core.observations import Observations, mean_over_pairs
from fastcopula.inference.core.screening import rank_noise
from fastcopula.inference.estimators.elliptical.df_profile import DfCurve
from fastcopula.inference.estimators.elliptical.loglik_df import in_batches

_MOST_COLUMNS = 1000  # all share the rows' mixing variables, so more would add little
_ROWS_A_COLUMN = 20
_LARGEST_BLOCK = 12
_SINGULAR = 1e-9  # eigenvalue
_STEP = 1e-3  # in 1 / df


class BlockProfile(DfCurve):
    """The sum of the blocks' log-likelihoods, each at the correlations that its own taus give.

    Parameters
    ----------
    data : Observations
    columns : (blocks, size) array, optional
        The blocks, if they are not to be chosen from the data.

    Attributes
    ----------
    columns : (blocks, size) array
    blocks : list of (array, Dense)
        The values and the matrix of each block in use. One that is nearly singular, as a near-copy
        makes it, is left out.
    """

    def __init__(self, data: Observations, columns: Rows | None = None) -> None:
        self._data, self.columns = data, _choose_blocks(data) if columns is None else columns
        parts = [data.select(block) for block in self.columns.tolist()]
        corrs = _correlations(np.array([part.tau for part in parts]))
        least = np.linalg.eigvalsh(corrs)[:, 0]
        if not least.max() > _SINGULAR:
            raise np.linalg.LinAlgError("every block is singular")
        usable = np.flatnonzero(least > max(np.median(least) / 30, _SINGULAR))
        self.blocks = [(_spread_out(parts[k], corrs[k]), Dense(corrs[k], None)) for k in usable]

    def _by_row(self, dfs: list[float]) -> Floats:
        """Return the composite log-density of each row, for each of a few dfs."""
        densities = [density_kernel(df, self.blocks[0][1].dim) for df in dfs]
        total = np.zeros((len(dfs), self._data.n))
        for values, corr in self.blocks:
            total += log_densities(densities, corr, values)
        return total

    def logliks(self, dfs: list[float]) -> list[float]:
        rows = run(self._by_row, in_batches(dfs), work=self._data.values.size)
        return [float(total) for each in rows for total in self._data.weigh(each).sum(axis=1)]

    def _score_moments(self, df: float) -> tuple[float, float]:
        """Return the variance of a row's slope in 1 / df, and its mean curvature.

        Both take margins and matrices as known, which does little harm near the Gaussian.
        """
        behind, here, ahead = self._by_row([1 / (1 / df + k * _STEP) for k in range(1, 4)])
        slopes, bends = (ahead - behind) / (2 * _STEP), (2 * here - ahead - behind) / _STEP**2
        variance = np.square(self._data.weigh(slopes - self._data.mean(slopes))).mean()
        return float(variance), self._data.mean(bends)

    def dispersion(self, df: float) -> float:
        variance, bend = self._score_moments(df)
        return max(variance / bend, 1.0) if bend > 0 else 1.0

    def gain_over_gaussian(self, df: float) -> float:
        """Return the gain in a true log-likelihood that would be as strong evidence for this df."""
        (variance, bend), excess = self._score_moments(df), 1 / df
        if self._data.is_ranked:  # blocks showed about half of it
            precision = np.linalg.inv(self.blocks[0][1].corr).diagonal().mean()
            excess -= rank_noise(precision, self._data.effective_n) / 2
        if min(excess, bend, variance) <= 0:
            return 0.0
        return self._data.n * (excess * bend) ** 2 / variance / 2


def _spread_out(block: Observations, corr: Floats) -> Floats:
    """Return the values, with each rank r moved from r / (n + 1) to (r - a) / (n + 1 - 2 a).

    The former squeezes the tails, which raises 1 / df by a fifth for df 15 and 125 rows. In
    simulations a = 0.3 undid that, and about half as much where correlations are near 1.
    """
    if not block.is_ranked:
        return block.values
    shift = 0.3 * (1 - mean_over_pairs(corr**2) / 2)
    u: Floats = (np.abs(block.values) * (block.n + 1) - shift) / (block.n + 1 - 2 * shift)
    return u * block.signs


def _correlations(taus: Floats) -> Floats:
    corrs = np.sin(np.pi / 2 * taus).clip(-MAX_RHO, MAX_RHO)
    return np.where(np.eye(taus.shape[-1]), 1.0, corrs)


def _choose_blocks(data: Observations) -> Rows:
    """Return disjoint blocks of columns, as large as the rows and positive definiteness allow.

    Each takes columns from the least to the most dependent, so their given order does not matter.
    """
    order = np.argsort(np.einsum("ij,ij->i", data.tau, data.tau), kind="stable")
    order = order[:: math.ceil(len(order) / _MOST_COLUMNS)]
    size = int(np.clip(data.effective_n / _ROWS_A_COLUMN, 2, _LARGEST_BLOCK))
    while True:
        count = min(math.ceil(len(order) / size), len(order) // 2)
        size = min(size, len(order) // count)
        blocks = order[len(order) - count * size :].reshape(size, count).T
        corrs = _correlations(data.tau[blocks[:, :, None], blocks[:, None, :]])
        if size == 2 or np.median(np.linalg.eigvalsh(corrs)[:, 0]) > _SINGULAR:
            return blocks
        size = max(size // 2, 2)
