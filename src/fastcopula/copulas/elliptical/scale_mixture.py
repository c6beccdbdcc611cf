"""What the skew t and the grouped t share: they are Gaussian, given one mixing variable.

That variable is a normal score S. It sets each W_j = df_j / chi-squared(df_j) at the same quantile,
and X_j = skew_j W_j + sqrt(W_j) Z_j for correlated normals Z.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import special

from fastcopula._numerics import mixing, signed
from fastcopula._numerics.quadrature import Rows
from fastcopula._numerics.signed import ZERO
from fastcopula._numerics.student_t import normal_scores
from fastcopula._runtime import kernels
from fastcopula._runtime.arrays import as_floats, check_all
from fastcopula._runtime.by_name import by_name
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.frames import in_memory, variable_labels
from fastcopula._runtime.labels import in_order, telling
from fastcopula._runtime.threads import row_chunks
from fastcopula._runtime.values import frozen
from fastcopula.copulas.core import rectangles
from fastcopula.copulas.core.conditionals import NextConditional
from fastcopula.copulas.core.contract import Conditional
from fastcopula.copulas.core.copula import Copula, reflection_of
from fastcopula.copulas.core.latent import CommonFactors, FromNormals
from fastcopula.copulas.core.rosenblatt import ByConditionals
from fastcopula.copulas.elliptical import latent, mixture_boxes
from fastcopula.copulas.elliptical.correlation import Correlation, as_correlation
from fastcopula.copulas.elliptical.latent import times
from fastcopula.copulas.elliptical.radius import MAX_INTEGRATED_DIM

SMALLEST_DF = 0.5
MAX_DISTINCT = 20_000  # skews or dfs, each of which has its tables
_PAIR_ERROR = 1e-12  # relative, of a pair's cdf
_MOST_GROUPS = 50  # that a loan book takes as factors


class Given(ABC):
    """Rows of the first few variables, and what they tell of the mixing variable."""

    posterior: "kernels.mixing.Posterior"

    @abstractmethod
    def next_variable(self, rows: Rows, y: Floats, sign: float) -> Floats:
        """Return the numbers from which the kernel gets the next variable's score, times a sign."""

    @abstractmethod
    def at(self, v: Floats) -> tuple[Floats, Floats]:
        """Return the variables' normals Z and every group's log sqrt(W), at the kernel's v."""


class ScaleMixture(ByConditionals):
    """A family gives its density, and the mixing variable's distribution given some values."""

    _correlation: Correlation
    _dfs: Floats
    _skews: Floats
    _closed_under_reflection = True

    def _hold(self, corr: Any, given: Any, name: str, dim: int | None) -> Floats:
        """Keep the correlation, and return a number or a vector as one value for each variable."""
        given = in_memory(given)
        if dim is None and isinstance(corr, float | int | np.number) and np.ndim(given) == 1:
            dim = len(given)
        correlation = as_correlation(corr, dim)
        values = as_floats(in_order(given, correlation.names, name)[0], name)
        if values.shape not in ((), (correlation.dim,)):
            raise ValueError(
                f"{name} must be a number, or have one for each of {correlation.dim} variables, "
                f"but has shape {values.shape}"
            )
        check_all(~np.isnan(values), values, name, "it must be a number")
        if len(np.unique(values)) > MAX_DISTINCT:
            raise ValueError(f"{name} is limited to {MAX_DISTINCT:,} different values; round them")
        names = correlation.names or telling(variable_labels(given))
        self._set(_correlation=correlation.with_names(None), dim=correlation.dim, names=names)
        return frozen(np.broadcast_to(values, self.dim) + 0.0)

    @property
    def corr(self) -> Floats:
        """The correlation matrix of the normal vector, read-only and with the copula's names."""
        return by_name(self._correlation.corr, self.names)

    @property
    def structure(self) -> Correlation | None:
        """The structured form that `corr` was given as, if any."""
        return self._correlation._as_structure(self.names)

    @abstractmethod
    def _like(self, correlation: Correlation, dfs: Floats, skews: Floats) -> Copula:
        """Return the member of the family with these parts."""

    @abstractmethod
    def _given(self, y: Floats) -> Given:
        """Return the state after the first few variables."""

    def _marginal(self, variables: list[int]) -> Copula:
        part = self._correlation._select(variables)
        return self._like(part, self._dfs[variables], self._skews[variables])

    @cached_property
    def _margins(self) -> mixing.SkewMargins:
        return mixing.SkewMargins(self._dfs, self._skews)

    @cached_property
    def _groups(self) -> tuple[Floats, Rows]:
        """The different dfs, and each variable's number among those."""
        return np.unique(self._dfs, return_inverse=True)

    def _log_roots(self, scores: Floats) -> Floats:
        """Return each group's log sqrt(W) in a row, for these values of S."""
        return -mixing.log_scales(self._groups[0], mixing.stretched(scores))

    def _vanishes_at(self) -> tuple[bool, bool]:
        return True, True

    # Sampling

    def _sample(self, key: int, start: int, out: Floats) -> None:
        for rows in row_chunks(
            len(out), self.dim, values=max(1 << 16, self._least_rows * self.dim)
        ):
            z, scores = out[rows], np.empty(rows.stop - rows.start)
            root = self._correlation._root
            kernels.elliptical.draw_normals(root, key, start + rows.start, z, scores)
            self._margins.kernel.from_normals(z, self._log_roots(scores), self._groups[1], False)

    def _chunks(self, n: int, cost: float) -> list[slice]:
        _ = self._margins  # built once, before threads need them
        chunks = super()._chunks(n, cost)
        if cost <= 2 and chunks and chunks[0].stop < self._least_rows:
            return row_chunks(n, 1, values=self._least_rows)
        return chunks

    @cached_property
    def _least_rows(self) -> int:
        """Rows to sample at once. Many tables do not stay in the cache, so each gets a long run."""
        return 512 if len(np.unique(self._skews + 1j * self._dfs.clip(max=1e300))) > 200 else 0

    def _from_normals(self) -> FromNormals:
        def transform(normals: Floats) -> Floats:
            z = times(self._correlation._root, normals[:, 1:], inverse=False)
            roots = self._log_roots(normals[:, 0])
            self._margins.kernel.from_normals(z, roots, self._groups[1], True)
            return z

        return FromNormals(1 + self.dim, transform, lambda: latent.directions(self._correlation, 1))

    def _common_factors(self) -> CommonFactors | None:
        """The factors are each group's 1 / sqrt(W), the first's sqrt(W), and the normal ones."""
        loadings, (dfs, groups) = self._correlation._loadings, self._groups
        if loadings is None or len(dfs) > _MOST_GROUPS:
            return None

        def coefficients(u: Floats) -> Floats:
            rows = np.column_stack([np.zeros((self.dim, len(dfs))), -self._skews, -loadings])
            x = np.sinh(self._margins.quantiles(u[None])[0].clip(-330, 330))
            rows[np.arange(self.dim), groups] = np.where(np.abs(u) == ZERO, -np.sign(u) * np.inf, x)
            rows /= np.sqrt(1 - np.einsum("ij,ij->i", loadings, loadings))[:, None]
            return rows

        def factors(normals: Floats) -> Floats:
            roots = self._log_roots(normals[:, 0]).clip(max=300)
            return np.column_stack([np.exp(-roots.T), np.exp(roots[0]), normals[:, 1:]])

        width = 1 + loadings.shape[1]
        return CommonFactors(width, factors, coefficients, special.ndtr, special.ndtr)

    # Conditional distributions

    def _whitened(self, first: Floats) -> Floats:
        """Whiten rows of the first few variables, followed by zeros."""
        padded = np.zeros((len(first), self.dim))
        padded[:, : first.shape[1]] = first
        return times(self._correlation._ordered_root, padded, inverse=True)

    def _next_weight(self, known: int) -> float:
        """Return 1 over the next normal's standard deviation, given those before it."""
        return float(self._whitened(np.eye(1, known + 1, known))[0, known])

    def _conditionals_in_turn(self, n: int) -> NextConditional:
        return self._conditional

    def _conditional(self, given: Floats) -> Conditional:
        state, totals = self._given(self._margins.quantiles(given)), np.empty(len(given))
        state.posterior.log_totals(totals)

        def tails(rows: Rows, y: Floats, sign: float) -> Floats:
            logs, numbers = np.empty(len(rows)), state.next_variable(rows, y, sign)
            state.posterior.log_tails(np.ascontiguousarray(rows), numbers, logs)
            return sign * signed.from_log(logs - totals[rows])

        def cdf(rows: Rows, last: Floats) -> Floats:
            y = self._margins.quantiles(last[:, None], given.shape[1])[:, 0]
            values = tails(rows, y, 1.0)
            if len(high := np.flatnonzero(signed.complement(values) < 0.01)):
                values[high] = tails(rows[high], y[high], -1.0)
            return values

        return cdf

    @property
    def _latent_count(self) -> int:
        return 1

    def _draw_given(self, x: Floats, known: int, latent: Floats) -> Floats:
        z = normal_scores(x)
        if known:
            state, v = self._given(self._margins.quantiles(x[:, :known])), np.empty(len(x))
            state.posterior.quantiles(signed.probability(latent[:, 0]), v)
            held, roots = state.at(v)
            z[:, :known] = self._whitened(held)[:, :known]
        else:
            roots = self._log_roots(normal_scores(latent)[:, 0])
        z = times(self._correlation._ordered_root, z, inverse=False)
        self._margins.kernel.from_normals(z, roots, self._groups[1], True)
        return z

    # Probabilities

    def _limits(self, u: Floats) -> mixture_boxes.Limits:
        """Return the function from rows of u and values of S to the limits of the normals Z."""
        y = self._margins.quantiles(u)
        y = np.where(np.abs(u) == ZERO, -np.sign(u) * np.inf, y)
        signs, sizes = np.sign(y), mixing.log_sizes(y)

        def limits(rows: Rows, scores: Floats) -> Floats:
            roots = self._log_roots(scores)[self._groups[1]].T
            outer = np.where(self._skews != 0, roots, 0)  # a factor that both terms share
            ratios = signs[rows] * np.exp(np.minimum(sizes[rows] - roots - outer, 300))
            z: Floats = ((ratios - self._skews) * np.exp(outer.clip(max=300))).clip(-1e8, 1e8)
            return z

        return limits

    @property
    def _rho(self) -> float:
        return float(self._correlation.corr[0, 1])

    def _cdf(self, u: Floats) -> Floats:
        if self.dim > 2:
            return rectangles.cdf_as_probability(self, u)
        values = mixture_boxes.pair_cdf(self._rho, self._limits(u), len(u))
        return rectangles.clip_to_bounds(values, u)

    def _small_rectangle(self, lower: Floats, upper: Floats) -> Floats | None:
        return rectangles.by_reflection(self, lower, upper, reflection_of)

    def _probability(self, lower: Floats, upper: Floats, tol: float) -> Floats:
        if self.dim == 2:
            result = super()._probability(lower, upper, tol)
            corner = signed.probability(upper).min(axis=1)
            result[:, 1] += _PAIR_ERROR * np.minimum(corner, 2e4 * result[:, 0])
            return result
        result, is_restricted = np.zeros((len(lower), 2)), rectangles.is_restricted(lower, upper)
        is_open = rectangles.widths(lower, upper).all(axis=1) & (is_restricted.sum(axis=1) > 1)
        for row in np.flatnonzero(is_open):
            variables = np.flatnonzero(is_restricted[row]).tolist()
            low, high = lower[row, variables], upper[row, variables]
            if len(variables) < self.dim:
                part = self._marginal(variables)._simplified
                result[row] = part._probability(low[None], high[None], tol)
            else:
                split = rectangles.by_rare_sides(self, low, high, tol)
                result[row] = split or self._integrate(low, high, tol)
        result = rectangles.within_margins(result, lower, upper)
        return rectangles.with_rounding(result, lower, upper)

    def _integrate(self, lower: Floats, upper: Floats, tol: float) -> tuple[float, float]:
        if self.dim > MAX_INTEGRATED_DIM:
            raise ValueError(
                f"the cdf of {type(self).__name__} is limited to {MAX_INTEGRATED_DIM:,} variables "
                "below 1; estimate it from a sample"
            )
        limits = self._limits(np.array([lower, upper]))
        return mixture_boxes.box_probability(self._correlation.corr, limits, lower, upper, tol)

    @property
    def _integrates(self) -> bool:
        return self.dim > 2

    @property
    def _row_cost(self) -> float:
        return 100 if self.dim == 2 else 4 * len(self._groups[0])

    @property
    def _transform_cost(self) -> float:
        return 16 * len(self._groups[0])


@reflection_of.register
def _reflect_scale_mixture(copula: ScaleMixture, variables: list[int]) -> Copula:
    signs, correlation = np.ones(copula.dim), copula._correlation
    signs[variables] = -1
    flipped = correlation if len(variables) == copula.dim else correlation._flip(signs)
    return copula._like(flipped, copula._dfs, copula._skews * signs)


def correlation_of(copula: ScaleMixture) -> Correlation:
    """Return the correlation of the normal vector, in the form that it was given."""
    return copula._correlation
