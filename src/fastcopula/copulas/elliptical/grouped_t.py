"""The grouped t copula."""

import math
from typing import Any

import numpy as np

from fastcopula._numerics import mixing
from fastcopula._numerics.quadrature import Rows, integrate_peak
from fastcopula._numerics.student_t import log_t_density
from fastcopula._runtime import kernels
from fastcopula._runtime.arrays import check_all
from fastcopula._runtime.by_name import by_name
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.parameters import Meaning, Parameter
from fastcopula.copulas.elliptical.base import CORRELATION
from fastcopula.copulas.elliptical.correlation import Correlation
from fastcopula.copulas.elliptical.gaussian_t import StudentT
from fastcopula.copulas.elliptical.latent import times
from fastcopula.copulas.elliptical.mixture_boxes import log_normal_pair_cdf
from fastcopula.copulas.elliptical.scale_mixture import SMALLEST_DF, Given, ScaleMixture

MAX_GROUPS = 500  # for the density, which has a term for each pair of them


class GroupedT(ScaleMixture):
    """A t copula in which each variable has its own degrees of freedom.

    It is the copula of Z_j sqrt(df_j / q_j), where the q_j are chi-squared quantiles at one common
    uniform variable. Variables with the same df have a t copula.

    Parameters
    ----------
    corr : float, (d, d) array or frame, or a structure such as FactorCorrelation
        The correlation of the normals Z. Its labels become the copula's `names`.
    dfs : float, or one for each variable
        At least 0.5. A variable whose df is infinite is Z_j itself.
    dim : int, optional
        The number of variables where `corr` and `dfs` are numbers; 2 by default.

    See Also
    --------
    StudentT : One df for all.
    SkewT : Unequal dependence in the two tails.

    Notes
    -----
    Between groups, tau is a little below (2 / pi) asin(corr). The methods compute it, and the tail
    coefficients, exactly.

    Examples
    --------
    >>> pair = fc.GroupedT(0.7, dfs=[2, 8])
    >>> round(pair.kendall_tau(), 4), round(pair.tail_dependence().lower, 4)
    (0.4849, 0.2081)
    """

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        return CORRELATION, Parameter("dfs", Meaning.DEGREES_OF_FREEDOM, SMALLEST_DF, math.inf)

    def __init__(self, corr: Any, dfs: Any, *, dim: int | None = None) -> None:
        dfs = self._hold(corr, dfs, "dfs", dim)
        check_all(dfs >= SMALLEST_DF, dfs, "dfs", f"it must be at least {SMALLEST_DF}")
        self._set(_dfs=dfs, _skews=np.zeros(self.dim))

    @property
    def dfs(self) -> Floats:
        """Each variable's degrees of freedom, read-only and with the copula's names."""
        return by_name(self._dfs, self.names)

    def _arguments(self) -> dict[str, Any]:
        return {"corr": self._correlation._argument, "dfs": self._dfs}

    def _like(self, correlation: Correlation, dfs: Floats, skews: Floats) -> Copula:
        return GroupedT(correlation, dfs)

    def _limiting_case(self) -> Copula | None:
        dfs = self._groups[0]
        return StudentT(self._correlation, dfs[0]) if len(dfs) == 1 else None

    def _logpdf(self, u: Floats) -> Floats:
        y, logs = self._margins.quantiles(u), np.empty(len(u))
        self._given(y).posterior.log_totals(logs)
        constant = self.dim * math.log(2 * math.pi) + self._correlation._log_determinant
        logs -= self._margins.log_densities(y).sum(axis=1) + constant / 2
        return logs

    def _given(self, y: Floats) -> Given:
        return _GroupedGiven(self, y)

    def _shares(self) -> tuple[Floats, Floats, Floats]:
        """Return a rule's weights for S, and sqrt(W / (W + W')) of each variable at two nodes."""
        step = min(0.2, float(self._dfs.min()) / 8)
        scores = step * np.arange(-round(7.5 / step), round(7.5 / step) + 1, dtype=np.float64)
        logs = 2 * self._log_roots(scores)[self._groups[1]]
        first, second = np.exp(-np.logaddexp(0, logs[:, None] - logs[:, :, None]) / 2)
        return step * np.exp(log_t_density(scores, math.inf)), first, second

    def _kendall_tau(self) -> float:
        """Given the scales, the differences of two draws are normal."""
        weights, first, second = self._shares()
        angles = np.arcsin(self._rho * np.minimum(first * second + first.T * second.T, 1))
        return 2 / math.pi * float(np.einsum("i,ij,j", weights, angles, weights))

    def _spearman_rho(self) -> float:
        weights, first, second = self._shares()
        means = [
            np.einsum("i,ij,j", weights, np.arcsin(self._rho * np.outer(a, b)), weights)
            for a, b in zip(first, second, strict=True)
        ]
        return 6 / math.pi * float((weights * means).sum())

    def _corner(self, rho: float) -> float:
        """Return E[min(Z_j^df_j / m_j)] over positive Z, where m_j is the mean of each alone."""
        if self._dfs.max() > 1e4:
            return 0.0
        moments = np.array([log_moment(df) for df in self._dfs])

        def logs_at(_: Rows, levels: Floats) -> Floats:
            z = np.exp(((levels[:, None] + moments) / self._dfs).clip(max=15))
            return log_normal_pair_cdf(rho, -z) + levels

        ends = np.array([-60 - moments.max()]), np.array([60 + 4 * self._dfs.min()])
        return math.exp(integrate_peak(logs_at, *ends, rtol=1e-11).value[0])

    def _tail_dependence(self) -> tuple[float, float]:
        return self._corner(self._rho), self._corner(self._rho)

    def _opposite_tail(self) -> float:
        return self._corner(-self._rho)


def log_moment(df: float) -> float:
    """Return log E[max(Z, 0)^df] for a standard normal Z."""
    return (df / 2 - 1) * math.log(2) + math.lgamma((df + 1) / 2) - math.log(math.pi) / 2


class _GroupedGiven(Given):
    """The whitened normals are linear in the groups' scales, so the log-density is a quadratic."""

    def __init__(self, copula: GroupedT, y: Floats) -> None:
        (dfs, groups), (n, k) = copula._groups, y.shape
        present, self._members, counts = np.unique(groups[:k], False, True, True)
        if len(present) > MAX_GROUPS:
            raise ValueError(
                f"the density and the conditional distributions of GroupedT are limited to "
                f"{MAX_GROUPS} different dfs, not {len(present):,}; round them"
            )
        self._copula, self._signs, self._sizes = copula, np.sign(y), mixing.log_sizes(y)
        is_member = self._members == np.arange(len(present))[:, None]
        units = np.column_stack([self._sizes[:, own].max(axis=1, initial=0) for own in is_member])
        x = self._signs * np.exp(self._sizes - units[:, self._members])
        apart = (x * is_member[:, None]).reshape(-1, k)
        root = copula._correlation._root
        white = times(root, apart, inverse=True) if k == copula.dim else copula._whitened(apart)
        self._white = white.reshape(len(present), n, copula.dim)
        rows = np.empty((n, len(present) * (len(present) + 3) // 2))
        rows[:, : len(present)] = units
        kernels.mixing.inner_products(self._white, k, rows[:, len(present) :])
        *tables, own = map(mixing.log_scale_table, dfs[[*present, groups[k % copula.dim]]].tolist())
        self.posterior = kernels.mixing.GroupedPosterior(
            rows, mixing.log_mills_table(), tables, counts.astype(float), own
        )

    @cached_property
    def _weight(self) -> float:
        return self._copula._next_weight(len(self._members))

    def next_variable(self, rows: Rows, y: Floats, sign: float) -> Floats:
        others = self._white[:, rows, len(self._members)].T
        own = sign * self._weight * np.sign(y)
        return np.ascontiguousarray(np.column_stack([sign * others, own, mixing.log_sizes(y)]))

    def at(self, v: Floats) -> tuple[Floats, Floats]:
        dfs, groups = self._copula._groups
        roots = -mixing.log_scales(dfs, v)
        return self._signs * np.exp(self._sizes - roots[groups[: len(self._members)]].T), roots
