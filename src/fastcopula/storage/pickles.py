"""The former names by which released pickles know classes and functions.

A pickle names each by its module, so a module that has moved stays importable, with just those
names. Whatever moves or is renamed after a release needs an entry here.
"""

import sys
from types import ModuleType
from typing import Any, Self

from fastcopula._numerics.positive_distribution import PositiveDistribution
from fastcopula.copulas.archimax import Archimax
from fastcopula.copulas.constructions.mixture import Frechet, Mixture
from fastcopula.copulas.constructions.product import IndependentGroups
from fastcopula.copulas.constructions.reflection import Reflected
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.custom.axioms import CopulaCheck, check_copula
from fastcopula.copulas.custom.from_distribution import FromDistribution
from fastcopula.copulas.elliptical.gaussian_t import Gaussian, StudentT
from fastcopula.copulas.elliptical.nearest_correlation import (
    Repair,
    nearest_correlation,
)
from fastcopula.copulas.extreme.powered import PoweredExtreme
from fastcopula.copulas.generators.generator import (
    FamilyGenerator,
    Generator,
    IndependenceGenerator,
)
from fastcopula.copulas.maxima.finite import Maxima
from fastcopula.copulas.nonparametric.empirical import Empirical, EmpiricalBeta
from fastcopula.copulas.vine.copula import VineMargin
from fastcopula.inference.core.estimator import Diagnostics, Estimate, Estimator
from fastcopula.inference.core.observations import Observations
from fastcopula.inference.core.registry import estimator_for
from fastcopula.inference.core.uncertainty import Uncertainty
from fastcopula.inference.estimators.elliptical.df_profile import DfProfile
from fastcopula.inference.estimators.elliptical.loglik_df import t_loglik_grid
from fastcopula.inference.estimators.pickands import estimate_pickands
from fastcopula.inference.hypothesis_tests.goodness_of_fit import gof
from fastcopula.inference.hypothesis_tests.independence import independence_test
from fastcopula.inference.hypothesis_tests.result import HypothesisTest
from fastcopula.inference.hypothesis_tests.symmetries import (
    exchangeability_test,
    extreme_value_test,
    radial_symmetry_test,
)
from fastcopula.margins.empirical import EmpiricalMargin, ParetoTail


class _Unneeded:
    """Takes the place of a part of a former estimator that is built anew."""

    def __new__(cls, *fields: Any) -> Self:
        return super().__new__(cls)


class _FormerEstimator(Estimator):
    """Becomes today's estimator. The first release pickled its estimators' attributes."""

    def estimate(self, data: Observations) -> Estimate:
        raise NotImplementedError  # no instance keeps this class

    def __setstate__(self, state: dict[str, Any]) -> None:
        family, dim, method, fixed = (state[name] for name in ("family", "dim", "method", "fixed"))
        _become(self, estimator_for(family, dim, method, fixed, _options_in(state)))


def _options_in(state: dict[str, Any]) -> dict[str, Any]:
    if "_repair" in state:  # a Gaussian or t copula's
        return {
            "structure": state["_kind"],
            "factors": state["_factors"] if state["_kind"] == "factor" else None,
            "graph": state["_graph"],
            "penalty": state["_penalty"],
            "repair": state["_repair"].method,
            "floor": state["_repair"].floor,
        }
    if "_estimators" in state:  # a vine's
        return {
            "families": [estimator.family for estimator in state["_estimators"]],
            "structure": state["_structure"],
            "criterion": state["_criterion"],
            "truncation": "auto" if state["_stops_early"] else state["_depth"],
            "given": state["_given_variables"],
        }
    if "_families" in state:  # a nested copula's
        return {"families": state["_families"], "structure": state["_structure"]}
    return {}


class _FormerEstimate:
    """Becomes today's Estimate, whose diagnostics the first release called notes."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        _become(self, Estimate(*(state[k] for k in ("copula", "loglik", "n_params", "notes"))))


def _become(former: object, current: object) -> None:
    former.__class__ = type(current)
    vars(former).update(vars(current))


def _formerly(module: str, *unchanged: Any, **renamed: Any) -> None:
    """Let pickle find these objects in a module that no longer exists."""
    alias = ModuleType(f"fastcopula.{module}")
    vars(alias).update({value.__name__: value for value in unchanged} | renamed)
    sys.modules[alias.__name__] = alias


_formerly("_numerics.laws", Law=PositiveDistribution)
_formerly("copulas.archimedean.compiled", _Kernel=FamilyGenerator)
_formerly("copulas.archimedean.generator", Generator, Exponential=IndependenceGenerator)
_formerly("copulas.axioms", CopulaCheck, check_copula)
_formerly("copulas.base", Copula)
_formerly("copulas.elliptical.student", Gaussian, StudentT)
_formerly("copulas.empirical", Empirical, _Beta=EmpiricalBeta)
_formerly("copulas.extreme.archimax", Archimax, PoweredExtreme)
_formerly("copulas.extreme.maxima", Maxima)
_formerly("copulas.mixture", Frechet, Mixture)
_formerly("copulas.parameters", Parameter=_Unneeded)
_formerly("copulas.product", Product=IndependentGroups)
_formerly("copulas.reflection", Reflected)
_formerly("copulas.sklar", FromDistribution)
_formerly("copulas.vine.margin", VineMargin)
_formerly("inference.coordinates", Axis=_Unneeded)
_formerly("inference.declared", Declared=_FormerEstimator)
_formerly("inference.elliptical", EllipticalEstimator=_FormerEstimator)
_formerly("inference.estimate", Estimate=_FormerEstimate, Notes=Diagnostics)
_formerly("inference.frechet", FrechetWeights=_FormerEstimator)
_formerly("inference.goodness", gof)
_formerly("inference.independence", independence_test)
_formerly("inference.likelihood", t_loglik_grid)
_formerly("inference.nested", NestedEstimator=_FormerEstimator)
_formerly("inference.observations", Observations)
_formerly("inference.pickands", estimate_pickands)
_formerly("inference.profile", DfProfile)
_formerly("inference.repair", Repair, nearest_correlation)
_formerly("inference.student_edge", StudentEdge=_FormerEstimator)
_formerly("inference.symmetries", exchangeability_test, extreme_value_test, radial_symmetry_test)
_formerly("inference.uncertainty", Uncertainty)
_formerly("inference.verdict", HypothesisTest)
_formerly("inference.vine", VineEstimator=_FormerEstimator)
_formerly("portfolio.empirical", EmpiricalMargin, ParetoTail)
