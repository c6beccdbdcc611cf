"""Every type in the file format, with its fields.

Released files must open for ever. Types may be added, but the tags, the fields and their meanings
stay as they are, whatever becomes of the classes. Any other change needs a new version, with this
one still read.
"""

from dataclasses import replace

from fastcopula._numerics.vector_distributions import VectorDistribution
from fastcopula.copulas.archimax import Archimax
from fastcopula.copulas.archimedean.base import Archimedean
from fastcopula.copulas.archimedean.nested import NestedArchimedean
from fastcopula.copulas.archimedean.parametric import ParametricArchimedean
from fastcopula.copulas.constructions.khoudraji import Khoudraji
from fastcopula.copulas.constructions.mixture import Mixture
from fastcopula.copulas.constructions.product import IndependentGroups, Product
from fastcopula.copulas.constructions.reflection import Reflected
from fastcopula.copulas.core.contract import parameter_names
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.custom.from_distribution import FromDistribution
from fastcopula.copulas.elliptical.base import Elliptical
from fastcopula.copulas.elliptical.correlation import Correlation
from fastcopula.copulas.elliptical.factor import FactorCorrelation
from fastcopula.copulas.elliptical.gaussian_t import Gaussian, StudentT
from fastcopula.copulas.elliptical.grouped_t import GroupedT
from fastcopula.copulas.elliptical.precision import SparsePrecision
from fastcopula.copulas.elliptical.projection import Projection
from fastcopula.copulas.elliptical.serial import AR1Correlation, ToeplitzCorrelation
from fastcopula.copulas.elliptical.skew_t import SkewT
from fastcopula.copulas.extreme.base import ExtremeValue
from fastcopula.copulas.extreme.blend import Blend
from fastcopula.copulas.extreme.powered import PoweredExtreme
from fastcopula.copulas.extreme.spectral import TEV, HuslerReiss
from fastcopula.copulas.extreme.spline import PickandsSpline
from fastcopula.copulas.families import FAMILIES, NESTING_FAMILIES
from fastcopula.copulas.generators.generator import (
    FamilyGenerator,
    Generator,
    IndependenceGenerator,
)
from fastcopula.copulas.maxima.finite import Maxima
from fastcopula.copulas.nonparametric.empirical import Checkerboard, Empirical, EmpiricalBeta
from fastcopula.copulas.nonparametric.kernel_pair import KernelPair
from fastcopula.copulas.vine.copula import Vine, VineMargin
from fastcopula.copulas.vine.edge import Edge
from fastcopula.copulas.vine.structure import VineStructure
from fastcopula.inference.core.estimator import METHOD_NAMES
from fastcopula.inference.result import Fit
from fastcopula.margins.empirical import EmpiricalMargin
from fastcopula.margins.zero_inflated import ZeroInflated
from fastcopula.portfolio.credit.book import CreditPortfolio
from fastcopula.portfolio.joint import Joint
from fastcopula.storage import copulas, distributions, portfolio
from fastcopula.storage.distributions import SciPy
from fastcopula.storage.fields import (
    ARRAY,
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

# Mixtures and empirical copulas

add("Mixture", Mixture, weights=VECTOR, copulas=ListOf(COPULA))
add(
    "Empirical",
    Empirical,
    lambda model: copulas.empirical_parts(model.points, model.smoothing),
    copulas.build_empirical,
    smoothing=Nullable(Choice(beta="beta", checkerboard="checkerboard")),
    ranks=MATRIX,
)
# The working forms of a smoothed Empirical, which derived copulas hold and make again.
TABLE.by_class[EmpiricalBeta] = TABLE.by_class[Checkerboard] = replace(
    TABLE.by_class[Empirical],
    parts=lambda model: copulas.empirical_parts(model._arguments()["points"], model.smoothing),
)
add("KernelPair", KernelPair, grid=MATRIX)

# Archimedean copulas

add("Archimedean", Archimedean, generator=Tagged(TABLE, "a generator", Generator), dim=WHOLE)
add("FrailtyGenerator", Generator, copulas.generator_parts, frailty=LAW)
add("IndependenceGenerator", IndependenceGenerator)
add(
    "FamilyGenerator",
    FamilyGenerator,
    lambda generator: generator._arguments(),
    lambda copula: copula.generator,
    copula=Tagged(TABLE, "a named Archimedean copula", ParametricArchimedean),
)
add(
    "NestedArchimedean",
    NestedArchimedean,
    copulas.nested_parts,
    copulas.build_nested,
    family=Choice(**{f.tag: f.cls for f in FAMILIES if f.cls in NESTING_FAMILIES}),
    nodes=ListOf(Record(theta=REAL, children=ListOf(Either(WHOLE, other=Record(node=WHOLE))))),
)

# Elliptical copulas

add("Gaussian", Gaussian, copulas.elliptical_parts, dim=WHOLE, corr=CORR)
add("StudentT", StudentT, copulas.elliptical_parts, df=REAL, dim=WHOLE, corr=CORR)
add("Elliptical", Elliptical, copulas.elliptical_parts, radial=LAW, dim=WHOLE, corr=CORR)
add("SkewT", SkewT, SkewT._arguments, df=REAL, skew=VECTOR, corr=CORR)
add("GroupedT", GroupedT, GroupedT._arguments, dfs=VECTOR, corr=CORR)
add("AR1Correlation", AR1Correlation, rho=REAL, dim=WHOLE)
add("ToeplitzCorrelation", ToeplitzCorrelation, lags=VECTOR)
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
    copulas.powered_parts,
    copulas.build_powered,
    power=REAL,
    copula=COPULA,
)

# Vines

add("Edge", Edge, i=WHOLE, j=WHOLE, given=WHOLES, copula=COPULA)
add(
    "Vine",
    Vine,
    lambda vine: {"order": vine.order, "edges": vine.edges, "discrete": vine.discrete},
    order=WHOLES,
    edges=ListOf(Tagged(TABLE, "an Edge", Edge)),
)
TABLE.add_variant("DiscreteVine", Vine, lambda vine: vine.discrete, discrete=WHOLES)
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
add("Khoudraji", Khoudraji, exponents=VECTOR, copula=COPULA)
add("Product", Product, copulas=ListOf(Either(WHOLE, other=COPULA)))
add("Maxima", Maxima, None, lambda n, copula: copula.of_maxima(n), n=WHOLE, copula=COPULA)
add(
    "IndependentGroups",
    IndependentGroups,
    copulas.product_parts,
    copulas.build_product,
    groups=ListOf(Record(variables=WHOLES, copula=COPULA)),
    alone=WHOLES,
)

# Every other named family: its parameters as numbers, and perhaps its dimension

for family in FAMILIES:
    if family.cls not in TABLE.by_class:
        fields: dict[str, Field] = dict.fromkeys(parameter_names(family.cls), REAL)
        add(family.tag, family.cls, **fields | ({"dim": WHOLE} if family.saves_dim else {}))
_BY_PAIR = Either(REAL, matrix=MATRIX)
_BEYOND_PAIRS = (lambda copula: copula.dim > 2), (lambda copula: copula._arguments())
TABLE.add_variant("ManyHuslerReiss", HuslerReiss, *_BEYOND_PAIRS, theta=_BY_PAIR, dim=WHOLE)
TABLE.add_variant("ManyTEV", TEV, *_BEYOND_PAIRS, rho=_BY_PAIR, dim=WHOLE)

# Margins, fits, joint models and loan books

_MARGIN = Tagged(TABLE, "a margin", SciPy, VectorDistribution, EmpiricalMargin, ZeroInflated)
_TAIL = Nullable(Record(share=REAL, shape=REAL, scale=REAL))
_FACTS: dict[str, Field] = {
    "method": Choice(**{method: method for method in METHOD_NAMES}),
    "loglik": REAL,
    "n": WHOLE,
    "effective_n": REAL,
    "n_params": WHOLE,
    "names": Nullable(NAMES),
    "converged": FLAG,
    "at_bound": ListOf(TEXT),
    "repaired": FLAG,
    "warnings": ListOf(TEXT),
    "stderr": Nullable(ByName(Either(REAL, matrix=ARRAY))),
}
_DETAILS: dict[str, Field] = {
    "ties": Choice(average="average", interval="interval"),
    "likelihood": Choice(full="full", pairwise="pairwise"),
    "effective_params": Nullable(REAL),
    "notes": ListOf(TEXT),
    "margin_stderr": Nullable(ListOf(ByName(REAL))),
}

add("SciPy", SciPy, distributions.parts, distributions.build, name=TEXT, parameters=ByName(REAL))
add(
    "SciPyVector",
    VectorDistribution,
    distributions.vector_parts,
    distributions.build_vector,
    name=TEXT,
    parameters=ByName(Either(REAL, matrix=VECTOR)),
)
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
add(
    "ZeroInflated",
    ZeroInflated,
    zero=REAL,
    distribution=Tagged(TABLE, "a distribution", SciPy, EmpiricalMargin),
)
add("Fit", Fit, portfolio.fit_parts, portfolio.build_fit, copula=COPULA, **_FACTS)
TABLE.add_variant("DetailedFit", Fit, portfolio.has_details, **_DETAILS)
add(
    "Joint",
    Joint,
    portfolio.joint_parts,
    portfolio.build_joint,
    names=Nullable(NAMES),
    copula=COPULA,
    margins=ListOf(_MARGIN),
    margin_of=WHOLES,
    fit=Nullable(Record(**_FACTS)),
)
TABLE.add_variant(
    "DetailedJoint",
    Joint,
    lambda joint: joint.fit and portfolio.has_details(joint.fit),
    fit=Record(**_FACTS, **_DETAILS),
)
add(
    "CreditPortfolio",
    CreditPortfolio,
    portfolio.book_parts,
    portfolio.build_book,
    names=Nullable(NAMES),
    copula=COPULA,
    default_probability=Either(REAL, matrix=VECTOR),
    exposure=Either(REAL, matrix=VECTOR),
    lgd=Either(REAL, matrix=VECTOR, other=_MARGIN),
)

# These always hold a user's function.

TABLE.refused[ExtremeValue] = lambda model: copulas.holds_function(
    model._arguments()["pickands"], "pickands"
)
TABLE.refused[FromDistribution] = lambda model: copulas.holds_function(
    model._arguments()["cdf"], "cdf"
)
