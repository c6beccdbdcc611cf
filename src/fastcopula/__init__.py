"""Fast, tail-accurate copulas for risk engines.

The names exported here are the public API. The modules behind them may change.
"""

from fastcopula._runtime.config import show_config
from fastcopula._runtime.threads import get_threads, set_threads
from fastcopula._runtime.warning import CopulaWarning
from fastcopula._version import __version__
from fastcopula.copulas.algebraic.fgm import FGM
from fastcopula.copulas.algebraic.plackett import Plackett
from fastcopula.copulas.archimax import Archimax
from fastcopula.copulas.archimedean.amh import AMH
from fastcopula.copulas.archimedean.barnett import GumbelBarnett
from fastcopula.copulas.archimedean.base import Archimedean
from fastcopula.copulas.archimedean.bb import BB1, BB6, BB7, BB8
from fastcopula.copulas.archimedean.clayton import Clayton
from fastcopula.copulas.archimedean.frank import Frank
from fastcopula.copulas.archimedean.gumbel import Gumbel
from fastcopula.copulas.archimedean.joe import Joe
from fastcopula.copulas.archimedean.nested import NestedArchimedean
from fastcopula.copulas.basic import Comonotone, Countermonotone, Independence
from fastcopula.copulas.constructions.khoudraji import Khoudraji
from fastcopula.copulas.constructions.mixture import Frechet, Mixture
from fastcopula.copulas.constructions.product import Product
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.custom.axioms import CopulaCheck, check_copula
from fastcopula.copulas.custom.from_distribution import FromDistribution
from fastcopula.copulas.elliptical.base import Elliptical
from fastcopula.copulas.elliptical.factor import FactorCorrelation
from fastcopula.copulas.elliptical.gaussian_t import Gaussian, StudentT
from fastcopula.copulas.elliptical.grouped_t import GroupedT
from fastcopula.copulas.elliptical.nearest_correlation import nearest_correlation
from fastcopula.copulas.elliptical.precision import SparsePrecision
from fastcopula.copulas.elliptical.serial import AR1Correlation, ToeplitzCorrelation
from fastcopula.copulas.elliptical.skew_t import SkewT
from fastcopula.copulas.extreme.asymmetric import AsymmetricGalambos, MarshallOlkin, Tawn
from fastcopula.copulas.extreme.base import ExtremeValue
from fastcopula.copulas.extreme.galambos import Galambos
from fastcopula.copulas.extreme.spectral import TEV, HuslerReiss, Schlather
from fastcopula.copulas.extreme.spline import PickandsSpline
from fastcopula.copulas.generators.generator import Generator
from fastcopula.copulas.maxima import rules as _rules  # noqa: F401  (it registers them)
from fastcopula.copulas.nonparametric.empirical import Empirical
from fastcopula.copulas.nonparametric.kernel_pair import KernelPair
from fastcopula.copulas.vine.copula import Vine
from fastcopula.copulas.vine.edge import Edge
from fastcopula.copulas.vine.structure import VineStructure
from fastcopula.empirical.dominance import kendall_distribution
from fastcopula.empirical.kendall import kendall_tau, kendall_tau_matrix
from fastcopula.empirical.scores import pseudo_obs
from fastcopula.empirical.spearman import spearman_rho, spearman_rho_matrix
from fastcopula.empirical.tails import TailDependence, tail_dependence
from fastcopula.inference.estimators.elliptical.df_profile import DfProfile
from fastcopula.inference.estimators.elliptical.loglik_df import t_loglik_grid
from fastcopula.inference.estimators.pickands import estimate_pickands
from fastcopula.inference.fitting import fit
from fastcopula.inference.genest_rivest import KendallComparison, genest_rivest
from fastcopula.inference.hypothesis_tests.comparison import clarke_test, vuong_test
from fastcopula.inference.hypothesis_tests.goodness_of_fit import gof
from fastcopula.inference.hypothesis_tests.independence import independence_test
from fastcopula.inference.hypothesis_tests.result import HypothesisTest
from fastcopula.inference.hypothesis_tests.symmetries import (
    exchangeability_test,
    extreme_value_test,
    radial_symmetry_test,
)
from fastcopula.inference.result import Fit
from fastcopula.inference.selection import Selection, select
from fastcopula.margins.empirical import EmpiricalMargin, ParetoTail
from fastcopula.margins.zero_inflated import ZeroInflated
from fastcopula.portfolio.bounds import VarBounds, var_bounds
from fastcopula.portfolio.credit.book import CreditPortfolio
from fastcopula.portfolio.fitting import fit_joint
from fastcopula.portfolio.joint import Joint
from fastcopula.portfolio.measures import Risk, risk
from fastcopula.portfolio.reordering import reorder
from fastcopula.storage import pickles as _pickles  # noqa: F401  (it registers former names)
from fastcopula.storage.files import load, save

__all__ = [
    "AMH",
    "BB1",
    "BB6",
    "BB7",
    "BB8",
    "FGM",
    "TEV",
    "AR1Correlation",
    "Archimax",
    "Archimedean",
    "AsymmetricGalambos",
    "Clayton",
    "Comonotone",
    "Copula",
    "CopulaCheck",
    "CopulaWarning",
    "Countermonotone",
    "CreditPortfolio",
    "DfProfile",
    "Edge",
    "Elliptical",
    "Empirical",
    "EmpiricalMargin",
    "ExtremeValue",
    "FactorCorrelation",
    "Fit",
    "Frank",
    "Frechet",
    "FromDistribution",
    "Galambos",
    "Gaussian",
    "Generator",
    "GroupedT",
    "Gumbel",
    "GumbelBarnett",
    "HuslerReiss",
    "HypothesisTest",
    "Independence",
    "Joe",
    "Joint",
    "KendallComparison",
    "KernelPair",
    "Khoudraji",
    "MarshallOlkin",
    "Mixture",
    "NestedArchimedean",
    "ParetoTail",
    "PickandsSpline",
    "Plackett",
    "Product",
    "Risk",
    "Schlather",
    "Selection",
    "SkewT",
    "SparsePrecision",
    "StudentT",
    "TailDependence",
    "Tawn",
    "ToeplitzCorrelation",
    "VarBounds",
    "Vine",
    "VineStructure",
    "ZeroInflated",
    "__version__",
    "check_copula",
    "clarke_test",
    "estimate_pickands",
    "exchangeability_test",
    "extreme_value_test",
    "fit",
    "fit_joint",
    "genest_rivest",
    "get_threads",
    "gof",
    "independence_test",
    "kendall_distribution",
    "kendall_tau",
    "kendall_tau_matrix",
    "load",
    "nearest_correlation",
    "pseudo_obs",
    "radial_symmetry_test",
    "reorder",
    "risk",
    "save",
    "select",
    "set_threads",
    "show_config",
    "spearman_rho",
    "spearman_rho_matrix",
    "t_loglik_grid",
    "tail_dependence",
    "var_bounds",
    "vuong_test",
]

# `plot` and `dask` are imported on first use, since they need extras. Type checkers must not see
# the hook, or they would accept any misspelt name.
import typing as _typing

if _typing.TYPE_CHECKING:
    from fastcopula import dask as dask
    from fastcopula import plot as plot
else:

    def __getattr__(name: str) -> object:
        if name in ("dask", "plot"):
            from importlib import import_module

            return import_module(f"fastcopula.{name}")
        raise AttributeError(f"module 'fastcopula' has no attribute {name!r}")
