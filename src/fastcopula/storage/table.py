"""Every type in the file format, with its fields.

Released files must open for ever. Types may be added, but the tags, the fields and their meanings
stay as they are, whatever becomes of the classes. Any other change needs a new version, with this
one still read.
"""

from dataclasses import replace

from fastcopula.copulas.archimedean.amh import AMH
from fastcopula.copulas.archimedean.barnett import GumbelBarnett
from fastcopula.copulas.archimedean.base import Archimedean
from fastcopula.copulas.archimedean.bb import BB1, BB6, BB7, BB8
from fastcopula.copulas.archimedean.clayton import Clayton
from fastcopula.copulas.archimedean.compiled import Compiled, _Kernel
from fastcopula.copulas.archimedean.frank import Frank
from fastcopula.copulas.archimedean.generator import Exponential, Generator
from fastcopula.copulas.archimedean.gumbel import Gumbel
from fastcopula.copulas.archimedean.joe import Joe
from fastcopula.copulas.archimedean.nested import NestedArchimedean
from fastcopula.copulas.base import Copula
from fastcopula.copulas.basic import Comonotone, Countermonotone, Independence
from fastcopula.copulas.elliptical.base import Elliptical
from fastcopula.copulas.elliptical.correlation import Correlation
from fastcopula.copulas.elliptical.factor import FactorCorrelation
from fastcopula.copulas.elliptical.precision import SparsePrecision
from fastcopula.copulas.elliptical.radius import Projection
from fastcopula.copulas.elliptical.student import Gaussian, StudentT
from fastcopula.copulas.empirical import Empirical, _Beta
from fastcopula.copulas.extreme.archimax import Archimax, PoweredExtreme
from fastcopula.copulas.extreme.asymmetric import AsymmetricGalambos, MarshallOlkin, Tawn
from fastcopula.copulas.extreme.base import ExtremeValue
from fastcopula.copulas.extreme.blend import Blend
from fastcopula.copulas.extreme.galambos import Galambos
from fastcopula.copulas.extreme.maxima import Maxima
from fastcopula.copulas.extreme.spectral import TEV, HuslerReiss, Schlather
from fastcopula.copulas.extreme.spline import PickandsSpline
from fastcopula.copulas.mixture import Frechet, Mixture
from fastcopula.copulas.product import Product
from fastcopula.copulas.reflection import Reflected
from fastcopula.copulas.sklar import FromDistribution
from fastcopula.copulas.vine.copula import Vine
from fastcopula.copulas.vine.edge import Edge
from fastcopula.copulas.vine.margin import VineMargin
from fastcopula.copulas.vine.structure import VineStructure
from fastcopula.inference.result import Fit
from fastcopula.portfolio.empirical import EmpiricalMargin
from fastcopula.portfolio.joint import Joint
from fastcopula.storage import copulas, distributions, portfolio
from fastcopula.storage.distributions import SciPy
from fastcopula.storage.fields import (
    FLAG,
    MATRIX,
    REAL,
    TEXT,
    VECTOR,
    WHOLE,
    WHOLES,
    ByName,
    Choice,
    Either,
    Field,
    ListOf,
    Nullable,
    Record,
    Row,
)
from fastcopula.storage.kinds import Registry, Tagged
from fastcopula.storage.names import NAMES

TABLE = Registry()
add = TABLE.add

ANY_MODEL = Tagged(TABLE, "a model", object)
COPULA = Tagged(TABLE, "a copula", Copula)
LAW = Tagged(TABLE, "a distribution", SciPy, Projection)
CORR = Either(REAL, matrix=MATRIX, other=Tagged(TABLE, "a correlation", Correlation))

# Basic copulas

add("Independence", Independence, dim=WHOLE)
add("Comonotone", Comonotone, dim=WHOLE)
add("Countermonotone", Countermonotone)
add("Frechet", Frechet, alpha=REAL, beta=REAL)
add("Mixture", Mixture, weights=VECTOR, copulas=ListOf(COPULA))
add(
    "Empirical",
    Empirical,
    lambda model: copulas.empirical_parts(model.points, model.smoothing),
    copulas.build_empirical,
    smoothing=Nullable(Choice(beta="beta")),
    ranks=MATRIX,
)
# The working form of a smoothed Empirical, which derived copulas hold and make again.
TABLE.by_class[_Beta] = replace(
    TABLE.by_class[Empirical], parts=lambda model: copulas.empirical_parts(model._points, "beta")
)

# Archimedean copulas

add("Clayton", Clayton, theta=REAL, dim=WHOLE)
add("Gumbel", Gumbel, theta=REAL, dim=WHOLE)
add("Frank", Frank, theta=REAL, dim=WHOLE)
add("Joe", Joe, theta=REAL, dim=WHOLE)
add("AMH", AMH, theta=REAL, dim=WHOLE)
add("GumbelBarnett", GumbelBarnett, theta=REAL, dim=WHOLE)
add("BB1", BB1, theta=REAL, delta=REAL, dim=WHOLE)
add("BB6", BB6, theta=REAL, delta=REAL, dim=WHOLE)
add("BB7", BB7, theta=REAL, delta=REAL, dim=WHOLE)
add("BB8", BB8, theta=REAL, delta=REAL, dim=WHOLE)
add("Archimedean", Archimedean, generator=Tagged(TABLE, "a generator", Generator), dim=WHOLE)
add("FrailtyGenerator", Generator, copulas.generator_parts, frailty=LAW)
add("IndependenceGenerator", Exponential)
add(
    "FamilyGenerator",
    _Kernel,
    lambda generator: {"copula": generator._copula},
    lambda copula: copula.generator,
    copula=Tagged(TABLE, "a named Archimedean copula", Compiled),
)
add(
    "NestedArchimedean",
    NestedArchimedean,
    copulas.nested_parts,
    copulas.build_nested,
    family=Choice(Clayton=Clayton, Gumbel=Gumbel, Frank=Frank, Joe=Joe, AMH=AMH),
    nodes=ListOf(Record(theta=REAL, children=ListOf(Either(WHOLE, other=Record(node=WHOLE))))),
)

# Elliptical copulas

add("Gaussian", Gaussian, copulas.elliptical_parts, dim=WHOLE, corr=CORR)
add("StudentT", StudentT, copulas.elliptical_parts, df=REAL, dim=WHOLE, corr=CORR)
add("Elliptical", Elliptical, copulas.elliptical_parts, radial=LAW, dim=WHOLE, corr=CORR)
add("FactorCorrelation", FactorCorrelation, loadings=MATRIX)
add(
    "SparsePrecision",
    SparsePrecision,
    copulas.precision_parts,
    copulas.build_precision,
    dim=WHOLE,
    entries=ListOf(Row(WHOLE, WHOLE, REAL)),
)
add(
    "MarginalRadius",
    Projection,
    lambda law: {"radial": law.whole, "dim": law.d, "kept": law.k},
    copulas.build_radius,
    radial=Tagged(TABLE, "a SciPy distribution", SciPy),
    dim=WHOLE,
    kept=WHOLE,
)

# Extreme-value copulas

add("Galambos", Galambos, theta=REAL, dim=WHOLE)
add("HuslerReiss", HuslerReiss, theta=REAL)
add("TEV", TEV, rho=REAL, df=REAL)
add("Schlather", Schlather, rho=REAL)
add("MarshallOlkin", MarshallOlkin, alpha1=REAL, alpha2=REAL)
add("Tawn", Tawn, theta=REAL, psi1=REAL, psi2=REAL)
add("AsymmetricGalambos", AsymmetricGalambos, theta=REAL, psi1=REAL, psi2=REAL)
add("PickandsSpline", PickandsSpline, knots=VECTOR, curvatures=VECTOR)
add("Archimax", Archimax, archimedean=COPULA, extreme=COPULA)
add(
    "PickandsMean",
    Blend,
    copulas.blend_parts,
    copulas.build_blend,
    parts=ListOf(Record(weight=REAL, copula=COPULA)),
)
add(
    "PoweredExtremeValue",
    PoweredExtreme,
    lambda model: {"power": model._power, "copula": model._inner},
    copulas.build_powered,
    power=REAL,
    copula=COPULA,
)

# Vines

add("Edge", Edge, i=WHOLE, j=WHOLE, given=WHOLES, copula=COPULA)
add("Vine", Vine, order=WHOLES, edges=ListOf(Tagged(TABLE, "an Edge", Edge)))
add(
    "VineStructure",
    VineStructure,
    copulas.structure_parts,
    copulas.build_structure,
    order=WHOLES,
    edges=ListOf(Record(i=WHOLE, j=WHOLE, given=WHOLES)),
)

# Copulas derived from others

add(
    "Reflection",
    Reflected,
    None,
    lambda variables, copula: copula.reflect(variables),
    variables=WHOLES,
    copula=COPULA,
)
add(
    "Marginal",
    VineMargin,
    lambda model: {"variables": model.variables, "copula": model.vine},
    lambda variables, copula: copula.marginal(variables),
    variables=WHOLES,
    copula=Tagged(TABLE, "a Vine", Vine),
)
add("Maxima", Maxima, None, lambda n, copula: copula.of_maxima(n), n=WHOLE, copula=COPULA)
add(
    "IndependentGroups",
    Product,
    copulas.product_parts,
    copulas.build_product,
    groups=ListOf(Record(variables=WHOLES, copula=COPULA)),
    alone=WHOLES,
)

# Margins, fits and joint models

_TAIL = Nullable(Record(share=REAL, shape=REAL, scale=REAL))
_FACTS: dict[str, Field] = {
    "method": Choice(itau="itau", irho="irho", mpl="mpl", distance="distance"),
    "loglik": REAL,
    "n": WHOLE,
    "effective_n": REAL,
    "n_params": WHOLE,
    "names": Nullable(NAMES),
    "converged": FLAG,
    "at_bound": ListOf(TEXT),
    "repaired": FLAG,
    "warnings": ListOf(TEXT),
    "stderr": Nullable(ByName(Either(REAL, matrix=MATRIX))),
}

add("SciPy", SciPy, distributions.parts, distributions.build, name=TEXT, parameters=ByName(REAL))
add(
    "EmpiricalMargin",
    EmpiricalMargin,
    portfolio.margin_parts,
    portfolio.build_margin,
    interpolate=FLAG,
    lower_tail=_TAIL,
    upper_tail=_TAIL,
    values=VECTOR,
)
add("Fit", Fit, portfolio.fit_parts, portfolio.build_fit, copula=COPULA, **_FACTS)
add(
    "Joint",
    Joint,
    portfolio.joint_parts,
    portfolio.build_joint,
    names=Nullable(NAMES),
    copula=COPULA,
    margins=ListOf(Tagged(TABLE, "a margin", SciPy, EmpiricalMargin)),
    margin_of=WHOLES,
    fit=Nullable(Record(**_FACTS)),
)

# These always hold a user's function.

TABLE.refused[ExtremeValue] = lambda model: copulas.holds_function(model._user.given, "pickands")
TABLE.refused[FromDistribution] = lambda model: copulas.holds_function(model._given[0], "cdf")
