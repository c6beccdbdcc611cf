"""The estimator for the Gaussian and t copulas."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fastcopula._runtime.checks import Floats, as_integer, as_real, check_choice
from fastcopula.copulas.core.contract import parameter_names
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.elliptical.base import radius_of
from fastcopula.copulas.elliptical.correlation import (
    Correlation,
    as_correlation,
    check_size,
    correlation_for_data,
)
from fastcopula.copulas.elliptical.gaussian_t import NormalMixture, StudentT, as_df, df_of
from fastcopula.copulas.elliptical.nearest_correlation import as_repair
from fastcopula.inference.core import influence
from fastcopula.inference.core.estimator import Diagnostics, Estimate, Estimator
from fastcopula.inference.core.influence import InfluenceFunctions, NoFormula
from fastcopula.inference.core.observations import Observations, mean_over_pairs
from fastcopula.inference.core.registry import estimates
from fastcopula.inference.core.screening import near_copies
from fastcopula.inference.estimators.elliptical import flags
from fastcopula.inference.estimators.elliptical.df_by_blocks import BlockProfile
from fastcopula.inference.estimators.elliptical.df_profile import DfCurve, Profile
from fastcopula.inference.estimators.elliptical.loglik_df import loglik_by_df
from fastcopula.inference.estimators.elliptical.pair import EllipticalPairEstimator
from fastcopula.inference.estimators.elliptical.serial import AR1, Toeplitz
from fastcopula.inference.estimators.elliptical.shrinkage import shrunk
from fastcopula.inference.estimators.elliptical.shrinkage_errors import corr_errors, df_error
from fastcopula.inference.estimators.elliptical.sparse_precision import Sparse, read_graph
from fastcopula.inference.estimators.elliptical.standard_errors import EllipticalPerturbation
from fastcopula.inference.estimators.elliptical.structures import (
    Exchangeable,
    Factors,
    Free,
    Given,
    Structure,
)

WIDE = 20  # rows a column, below which the default is shrinkage
_LARGEST_SANDWICH = 300  # parameters, past which a bootstrap is the quicker


@estimates(NormalMixture)
class EllipticalEstimator(Estimator):
    """Fits the correlations in one of several structures, and then df by its profile likelihood."""

    def __init__(
        self,
        family: Any,
        dim: int,
        method: str,
        fixed: dict[str, Any],
        *,
        structure: str | None = None,
        factors: int | None = None,
        graph: Any = None,
        penalty: float | None = None,
        repair: str | None = None,
        floor: float | None = None,
    ) -> None:
        super().__init__(family, dim, method, fixed)
        self.check_fixed(parameter_names(family))
        self.choose_method(["itau", "irho", "mpl", "shrinkage"])
        self._has_df = "df" in parameter_names(family)
        self._df = as_df(fixed["df"]) if "df" in fixed else None if self._has_df else math.inf
        self._kind = _kind_of(structure, factors=factors, graph=graph, penalty=penalty)
        if "corr" in fixed and self._kind != "free":
            raise ValueError(f"corr is fixed, so it cannot have structure={self._kind!r}")
        if self._kind not in ("factor", "sparse") and "corr" not in fixed:
            check_size(dim)
        self._factors = as_integer(
            1 if factors is None else factors, "factors", low=1, high=dim - 1
        )
        self._penalty = None if penalty is None else as_real(penalty, "penalty", low=0, high=1e6)
        self._graph, self._repair = graph, as_repair(repair, floor)
        self._is_free = self._kind == "free" and "corr" not in fixed
        can_shrink = self._is_free and dim > 2 and repair is None and floor is None
        self._may_shrink = method == "auto" and can_shrink
        self._may_use_blocks = method == "auto" and self._kind != "free" and self._df is None
        if method == "shrinkage" and not can_shrink:
            raise ValueError(
                "method='shrinkage' fits a free correlation matrix of 3 or more columns, and takes "
                "no structure, fixed corr, repair or floor; use method='itau'"
            )

    def options(self) -> dict[str, Any]:
        if self.method == "shrinkage":
            return {}
        return {
            "structure": self._kind,
            "factors": self._factors if self._kind == "factor" else None,
            "graph": self._graph,
            "penalty": self._penalty,
            "repair": self._repair.method,
            "floor": self._repair.floor,
        }

    def for_data(self, data: Observations) -> Estimator:
        if self._may_shrink and flags.rows_a_column(data) < WIDE:
            return EllipticalEstimator(self.family, self.dim, "shrinkage", self.fixed)
        if self._may_use_blocks and flags.rows_a_column(data) < flags.BIASED_DF:
            return StructureByBlocks(self.family, self.dim, "itau", self.fixed, **self.options())
        return self

    @property
    def _is_by_blocks(self) -> bool:
        return self.method == "shrinkage"

    @classmethod
    def for_vine_edge(cls, family: Any, method: str) -> Estimator:
        if method == "mpl":
            return EllipticalPairEstimator(family, 2, method, {})
        return cls(family, 2, method, {}, structure="exchangeable")

    def _structure(self, data: Observations) -> Structure:
        if "corr" in self.fixed:
            return Given(
                correlation_for_data(
                    as_correlation(self.fixed["corr"], self.dim), data.names, "the fixed corr"
                )
            )
        if self._kind == "factor":
            return Factors(self._factors)
        if self._kind == "sparse":
            graph = None if self._graph is None else read_graph(self._graph, self.dim, data.names)
            return Sparse(graph, self._penalty, self._repair)
        if self._kind in ("ar1", "toeplitz"):
            return AR1() if self._kind == "ar1" else Toeplitz(self._repair)
        is_single = self._kind == "exchangeable" or (self.dim == 2 and self.method == "mpl")
        return Exchangeable(self.dim) if is_single else Free(self._repair)

    def _correlations_for(self, concordance: Floats, df: float) -> Floats:
        """The correlations that give these taus, or these rhos."""
        if self.method != "irho":
            return np.sin(np.pi / 2 * concordance)
        if df == math.inf:
            return 2 * np.sin(np.pi / 6 * concordance)
        from scipy.interpolate import CubicSpline

        corrs = np.sin(np.linspace(0, np.pi / 2, 41))
        rhos = np.array([*(StudentT(r, df).spearman_rho() for r in corrs[:-1]), 1.0])
        odd = CubicSpline(np.r_[-rhos[:0:-1], rhos], np.r_[-corrs[:0:-1], corrs])
        return np.asarray(odd(concordance), float)

    def _concordance(self, data: Observations) -> Floats:
        matrix = data.concordance(self.method)
        return np.full_like(matrix, mean_over_pairs(matrix)) if self._is_pooled else matrix

    @property
    def _is_pooled(self) -> bool:
        return self._kind == "exchangeable"

    def with_choices_of(self, estimate: Estimate) -> Estimator:
        if "corr" not in self.fixed:
            return self
        assert isinstance(estimate.copula, NormalMixture)
        fixed = self.fixed | {"corr": radius_of(estimate.copula).correlation}  # matched already
        return EllipticalEstimator(self.family, self.dim, self.method, fixed, **self.options())

    def profile(self, start: Correlation, data: Observations) -> DfCurve:
        """Return the curve whose peak is the estimate of df."""
        return BlockProfile(data) if self._is_by_blocks else self._full_profile(start, data)

    def _full_profile(self, start: Correlation, data: Observations) -> Profile:
        is_refined = self.method == "mpl" and "corr" not in self.fixed
        return Profile(data, start, self._structure(data) if is_refined else None)

    def estimate(self, data: Observations) -> Estimate:
        if self._is_by_blocks:
            return self._estimate_by_blocks(data)
        structure, df = self._structure(data), self._df or math.inf
        # The t's rho depends a little on df, so the two steps take turns.
        for _ in range(4 if self.method == "irho" and self._df is None else 1):
            diagnostics, target = (
                Diagnostics(self.name),
                self._correlations_for(self._concordance(data), df),
            )
            np.fill_diagonal(target, 1.0)
            profile = self._full_profile(structure.match(target, data.n, diagnostics), data)
            if self.method == "mpl":  # what befell the start does not matter
                diagnostics = Diagnostics(self.name)
            if self._df is None:
                (df, loglik, converged), gaussian_loglik = profile.peak()
                diagnostics.converged &= converged
                flags.flag_df(diagnostics, df, loglik - gaussian_loglik)
            else:
                [loglik] = profile.logliks([df])
        correlation, converged = profile.correlation(df)
        diagnostics.converged &= converged
        structure.flag(correlation, diagnostics)
        if "corr" in diagnostics.at_bound and (cause := near_copies(data)):
            diagnostics.warnings[-1] += f". However, {cause}"
        if self._df is None and data.is_ranked and not diagnostics.warnings:
            flags.flag_resolution(diagnostics, correlation, df, data.n)
        if self._is_free:
            flags.flag_overfit(diagnostics, data, self._df is None)
        n_params = structure.count(correlation) + (self._df is None)
        return Estimate(self._build(correlation, df), loglik, n_params, diagnostics)

    def _estimate_by_blocks(self, data: Observations) -> Estimate:
        """Fit the matrix, and df apart from it."""
        diagnostics, df = Diagnostics(self.name), self._df
        if df is None:
            profile = BlockProfile(data)
            (df, _, converged), _ = profile.peak()
            flags.flag_df(diagnostics, df, profile.gain_over_gaussian(df))
            if data.is_ranked and not diagnostics.warnings:
                flags.flag_resolution(diagnostics, profile.blocks[0][1], df, data.n)
        correlation, n_params = self._wide_matrix(data, diagnostics)
        diagnostics.converged &= self._df is not None or converged
        [loglik] = loglik_by_df(data, correlation, [df])
        n_params += self._df is None
        return Estimate(self._build(correlation, df), loglik, n_params, diagnostics)

    def _wide_matrix(self, data: Observations, diagnostics: Diagnostics) -> tuple[Correlation, int]:
        """Return the matrix of a fit by blocks, and its number of parameters."""
        if self.method == "shrinkage":
            flags.flag_shrinkage(diagnostics, result := shrunk(data), data)
            return result.correlation, result.n_params
        structure, target = self._structure(data), np.sin(np.pi / 2 * self._concordance(data))
        np.fill_diagonal(target, 1.0)
        structure.flag(correlation := structure.match(target, data.n, diagnostics), diagnostics)
        return correlation, structure.count(correlation)

    def _build(self, corr: Any, df: float) -> Copula:
        copula: Copula = self.family(corr, df) if self._has_df else self.family(corr)
        return copula

    def standard_errors(self, estimate: Estimate, data: Observations) -> dict[str, Any]:
        if self.method != "shrinkage":
            return super().standard_errors(estimate, data)
        assert isinstance(estimate.copula, NormalMixture)
        errors = {"corr": corr_errors(estimate.copula, data)}
        if self._df is None and "df" not in estimate.diagnostics.at_bound:
            return errors | {"df": df_error(estimate.copula, data)}
        return errors

    def influence_functions(self, estimate: Estimate, data: Observations) -> InfluenceFunctions:
        diagnostics, copula = estimate.diagnostics, estimate.copula
        assert isinstance(copula, NormalMixture)
        if (
            self._kind not in ("free", "exchangeable")
            or self._is_by_blocks
            or diagnostics.repaired
            or "corr" in diagnostics.at_bound
        ):
            raise NoFormula
        pairs = [] if "corr" in self.fixed else list(itertools.combinations(range(self.dim), 2))
        groups = [pairs] if self._is_pooled else [[pair] for pair in pairs]
        has_df = self._df is None and "df" not in diagnostics.at_bound
        perturbation = EllipticalPerturbation(copula, groups, has_df, self._build, data)
        if self.method != "mpl":
            return InfluenceFunctions(
                perturbation.parametrisation, self._two_step(perturbation, data)
            )
        if len(groups) > _LARGEST_SANDWICH:
            raise NoFormula
        rows = [perturbation.information(k) for k in range(len(groups) + has_df)]
        information = np.array(rows).reshape(len(rows), len(rows))
        if has_df:
            information[:, -1] = information[-1]
        return influence.sandwich(
            perturbation.parametrisation, data, (information + information.T) / 2
        )

    def _two_step(
        self, perturbation: EllipticalPerturbation, data: Observations
    ) -> Iterator[Floats]:
        """Apply the delta method to the correlations, whose errors then carry over into df."""
        concordance, groups, df = (
            self._concordance(data),
            perturbation.groups,
            df_of(perturbation.copula),
        )
        ahead, behind = (self._correlations_for(concordance + h, df) for h in (1e-6, -1e-6))
        slopes = (ahead - behind) / 2e-6
        if self._is_pooled:
            influences: Any = [influence.mean_influence(data, self.method, groups[0])]
        else:
            influences = influence.concordance_influences(data, self.method, [g[0] for g in groups])
        row = (
            perturbation.information(len(groups)) if perturbation.has_df else np.zeros(len(groups))
        )
        carried = np.zeros(data.n)
        for k, (group, of_measure) in enumerate(zip(groups, influences, strict=True)):
            yield (of_corr := slopes[group[0]] * of_measure)
            carried += row[k] * of_corr
        if perturbation.has_df:
            if not row[-1] > 0:
                raise NoFormula
            along_df = np.append(np.zeros(len(groups)), 1.0)
            yield (
                influence.score_influence(perturbation.parametrisation, data, along_df) - carried
            ) / row[-1]


class StructureByBlocks(EllipticalEstimator):
    """Fits a structured matrix by tau, and df on blocks of columns.

    With few rows, the full likelihood takes the noise of ranks for heavy tails: it halves a df of
    15 at 125 x 200, even with the true number of factors.
    """

    @property
    def _is_by_blocks(self) -> bool:
        return True


def _kind_of(structure: str | None, **details: Any) -> str:
    """The structure that is named, or that the other options imply."""
    needs = {"factors": "factor", "graph": "sparse", "penalty": "sparse"}
    given = [name for name, value in details.items() if value is not None]
    kind = (needs[given[0]] if given else "free") if structure is None else structure
    check_choice(kind, "structure", ["free", "exchangeable", "factor", "sparse", "ar1", "toeplitz"])
    for name in given:
        if needs[name] != kind:
            raise ValueError(f"{name} is an option of structure={needs[name]!r}, not of {kind!r}")
    return kind
