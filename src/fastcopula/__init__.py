"""Fast, tail-accurate copulas for risk engines.

The names exported here are the public API. The modules behind them may change.
"""

from fastcopula._runtime.checks import CopulaWarning
from fastcopula._runtime.config import show_config
from fastcopula._runtime.threads import get_threads, set_threads
from fastcopula._version import __version__
from fastcopula.copulas.archimedean.amh import AMH
from fastcopula.copulas.archimedean.base import Archimedean
from fastcopula.copulas.archimedean.clayton import Clayton
from fastcopula.copulas.archimedean.frank import Frank
from fastcopula.copulas.archimedean.gumbel import Gumbel
from fastcopula.copulas.archimedean.joe import Joe
from fastcopula.copulas.base import Copula
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.elliptical.student import Gaussian, StudentT
from fastcopula.empirical.kendall import kendall_tau, kendall_tau_matrix
from fastcopula.empirical.scores import pseudo_obs
from fastcopula.empirical.spearman import spearman_rho, spearman_rho_matrix
from fastcopula.empirical.tails import tail_dependence
from fastcopula.inference.fitting import fit
from fastcopula.inference.likelihood import t_loglik_grid
from fastcopula.inference.repair import nearest_correlation
from fastcopula.inference.result import Fit
from fastcopula.inference.selection import Selection, select
from fastcopula.portfolio.joint import Joint, fit_joint
from fastcopula.portfolio.margins import EmpiricalMargin
from fastcopula.portfolio.measures import Risk, risk

__all__ = [
    "AMH",
    "Archimedean",
    "Clayton",
    "Copula",
    "CopulaWarning",
    "EmpiricalMargin",
    "Fit",
    "Frank",
    "Gaussian",
    "Gumbel",
    "Independence",
    "Joe",
    "Joint",
    "Risk",
    "Selection",
    "StudentT",
    "__version__",
    "fit",
    "fit_joint",
    "get_threads",
    "kendall_tau",
    "kendall_tau_matrix",
    "nearest_correlation",
    "pseudo_obs",
    "risk",
    "select",
    "set_threads",
    "show_config",
    "spearman_rho",
    "spearman_rho_matrix",
    "t_loglik_grid",
    "tail_dependence",
]
