"""The elliptical models around a fit, from which its standard errors follow."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.elliptical.base import radius_of
from fastcopula.copulas.elliptical.correlation import Correlation, Dense
from fastcopula.copulas.elliptical.gaussian_t import NormalMixture, df_of
from fastcopula.inference.core.influence import LocalParametrisation
from fastcopula.inference.core.observations import Sample
from fastcopula.inference.estimators.elliptical.loglik_corr import CorrelationLikelihood


class EllipticalPerturbation:
    """The coordinates of a fit: one correlation for each group of pairs, and perhaps df."""

    def __init__(
        self,
        copula: NormalMixture,
        groups: list[list[tuple[int, int]]],
        has_df: bool,
        build: Callable[[Any, float], Copula],
        data: Sample,
    ) -> None:
        self.copula, self.groups, self.has_df, self._data = copula, groups, has_df, data
        self._pairs = tuple(np.array([p for g in groups for p in g], np.intp).reshape(-1, 2).T)
        self._owners = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        step = 1e-3 * np.linalg.eigvalsh(copula.corr)[0] / copula.dim
        self.parametrisation = LocalParametrisation(
            np.array([copula.corr[g[0]] for g in groups] + [df_of(copula)] * has_df),
            np.array([step] * len(groups) + [3e-3 * df_of(copula)] * has_df),
            lambda x: build(self._correlation(x), x[-1] if has_df else df_of(copula)),
            lambda x: {"corr": self._spread(x, 0.0)} | ({"df": float(x[-1])} if has_df else {}),
        )

    def _spread(self, x: Floats, diagonal: float) -> Floats:
        matrix = diagonal * np.eye(self.copula.dim)
        matrix[self._pairs] = matrix[self._pairs[::-1]] = x[self._owners]
        return matrix

    def _correlation(self, x: Floats) -> Correlation:
        return (
            Dense(self._spread(x, 1.0), None) if self.groups else radius_of(self.copula).correlation
        )

    @cached_property
    def _quantiles(self) -> CorrelationLikelihood:
        return CorrelationLikelihood(self._data, df_of(self.copula))

    def _gradient(self, copula: Any) -> Floats:
        is_same = df_of(copula) == df_of(self.copula)
        data = self._quantiles if is_same else CorrelationLikelihood(self._data, df_of(copula))
        slopes = 2 * data.mean_loglik_and_gradient(copula.corr)[1][self._pairs]
        return np.bincount(self._owners, slopes, len(self.groups)).astype(float)

    def information(self, k: int) -> Floats:
        """Return row k of the observed information. Only df's own row has its entry for df."""
        ahead, behind, distance = self.parametrisation.neighbours(
            np.eye(1, len(self.parametrisation.values), k)[0]
        )
        row = (self._gradient(behind) - self._gradient(ahead)) / distance
        if k < len(self.groups):
            return np.append(row, [0.0] * self.has_df)
        high, middle, low = map(self._data.loglik, (ahead, self.copula, behind))
        return np.append(row, (2 * middle - high - low) / self._data.n / (distance / 2) ** 2)
