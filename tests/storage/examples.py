"""The models of the files in v1/, by file name. Add to them, but never change or rewrite one."""

import dataclasses
from pathlib import Path

import numpy as np
from scipy import stats

import fastcopula as fc

FOLDER = Path(__file__).parent / "v1"

CORR = [[1, 0.6, -0.3], [0.6, 1, 0.1], [-0.3, 0.1, 1]]
DATA = [[1, 2], [2, 2], [3, 5], [4, 3], [5, 9], [5, 1]]
FACTORS = fc.FactorCorrelation([[0.7, 0.2], [0.5, -0.6], [-0.3, 0.8]])
PRECISION = fc.SparsePrecision([[2, -0.7, 0.9], [-0.7, 1, 0], [0.9, 0, 3]])
MARGIN = fc.EmpiricalMargin(
    [3.5, -1, 2, 7, 0.1, 4, 9, -6],
    interpolate=True,
    tails=(fc.ParetoTail(0.25, 0.3, 1.5), fc.ParetoTail(0.125, -0.1, 2)),
)
EDGES = [
    fc.Edge(1, 0, fc.Tawn(2, 0.6, 0.9)),
    fc.Edge(1, 2, fc.StudentT(0.5, 4)),
    fc.Edge(2, 0, fc.Clayton(0.7).reflect([0]), given=[1]),
]
NAMES = ("Zürich €", 2, 5.0, True, None, ("a", (1, -0.5)), np.int16(3), np.datetime64("2024-02-29"))

FIT = fc.Fit(
    copula=fc.StudentT(0.5, 4.5),
    method="itau",
    loglik=71.25,
    n=500,
    effective_n=412.5,
    n_params=2,
    names=("CHF", "JPY"),
    converged=False,
    at_bound=("df",),
    repaired=True,
    warnings=("df is at a bound",),
    _source={"corr": np.array([[0, 0.03], [0.03, 0]]), "df": np.nan},
)
FITTED_JOINT = fc.Joint(FIT.copula, [MARGIN, stats.t(4, scale=0.01)], names=FIT.names)
FITTED_JOINT._set(fit=FIT)
DETAILED_FIT = dataclasses.replace(
    FIT,
    ties="interval",
    likelihood="pairwise",
    effective_params=2.75,
    notes=("ties are intervals in every column",),
    margin_stderr=({"a": 0.125, "zero": 0.02}, {}),
)
ZERO_INFLATED = fc.ZeroInflated(stats.gamma(2, scale=3), 0.25)
DETAILED_JOINT = fc.Joint(FIT.copula, [ZERO_INFLATED, stats.nbinom(2.5, 0.3)], names=FIT.names)
DETAILED_JOINT._set(fit=DETAILED_FIT)

MODELS = {
    "independence": fc.Independence(dim=3),
    "comonotone": fc.Comonotone(dim=3),
    "countermonotone": fc.Countermonotone(),
    "frechet": fc.Frechet(0.5, 0.2),
    "mixture": fc.Mixture([fc.Clayton(3), fc.Gaussian(-0.4)], [0.3, 0.7000001]),
    "empirical": fc.Empirical(DATA),
    "empirical_beta": fc.Empirical(DATA, smoothing="beta"),
    "clayton": fc.Clayton(2, dim=3),
    "gumbel": fc.Gumbel(1.5),
    "frank": fc.Frank(-2.5),
    "joe": fc.Joe(2, dim=4),
    "amh": fc.AMH(0.8),
    "gumbel_barnett": fc.GumbelBarnett(0.7),
    "bb1": fc.BB1(0.8, 1.5, dim=3),
    "bb6": fc.BB6(1.5, 1.4),
    "bb7": fc.BB7(1.6, 1.2),
    "bb8": fc.BB8(3, 0.7),
    "family_generator": fc.Archimedean(fc.Clayton(2).generator, dim=3),
    "independence_generator": fc.Archimedean(fc.Gumbel(1).generator),
    "frailty_generator": fc.Archimedean(fc.Generator(frailty=stats.gamma(2))),
    "nested": fc.NestedArchimedean(fc.Joe, (1.5, [(2, [4, (3, [0, 5])]), 1, (2.5, [3, 2])])),
    "gaussian": fc.Gaussian(CORR),
    "student": fc.StudentT(0.5, np.inf, dim=4),
    "factor": fc.StudentT(FACTORS, 3),
    "sparse": fc.Gaussian(PRECISION),
    "elliptical": fc.Elliptical(CORR, stats.gamma(3)),
    "elliptical_margin": fc.Elliptical(CORR, stats.gamma(3)).marginal([2, 0]),
    "galambos": fc.Galambos(1.2, dim=3),
    "husler_reiss": fc.HuslerReiss(1.3),
    "tev": fc.TEV(0.6, 3.5),
    "schlather": fc.Schlather(-0.2),
    "marshall_olkin": fc.MarshallOlkin(0.3, 0.8),
    "tawn": fc.Tawn(3, 0.4, 0.9),
    "asymmetric_galambos": fc.AsymmetricGalambos(2, 1, 0.5),
    "pickands_spline": fc.PickandsSpline([0, 0.3, 0.5, 1], [0.5, 4, 1]),
    "archimax": fc.Archimax(fc.Clayton(1.2), fc.Tawn(2, 0.5, 0.9)),
    "pickands_mean": fc.Mixture([fc.Gumbel(2), fc.Clayton(1)], [0.25, 0.75]).attractor(),
    "powered_extreme_value": fc.Archimax(fc.Joe(2), fc.Galambos(0.7)).attractor(),
    "vine": fc.Vine(EDGES, order=[2, 1, 0]),
    "vine_structure": fc.VineStructure.d([2, 0, 3, 1], truncation=2),
    "marginal": fc.Vine(EDGES).marginal([2, 0]),
    "reflection": fc.Joe(2, dim=3).reflect([0, 2]),
    "maxima": fc.Joe(2).of_maxima(5),
    "independent_groups": fc.Gumbel(2, dim=3).reflect([1]).attractor(),
    "empirical_margin": MARGIN,
    "scipy_continuous": stats.lognorm(0.4, scale=3),
    "scipy_discrete": stats.binom(10, 0.3),
    "fit": FIT,
    "fit_without_density": dataclasses.replace(
        FIT, copula=fc.Frechet(0.5, 0), method="distance", loglik=np.nan, names=None, _source=None
    ),
    "joint": fc.Joint(fc.Frank(3, dim=8), [stats.norm(1, 2), stats.poisson(3)] * 4, names=NAMES),
    "joint_fitted": FITTED_JOINT,
    "discrete_vine": fc.Vine(EDGES, order=[2, 1, 0], discrete=[0, 2]),
    "zero_inflated": ZERO_INFLATED,
    "fit_detailed": DETAILED_FIT,
    "joint_detailed": DETAILED_JOINT,
    "joint_vector": fc.Joint(fc.Clayton(2, dim=3), stats.gamma([2, 3.5, 2], scale=4)),
    "credit": fc.CreditPortfolio(
        fc.Clayton(2, dim=3).with_names("abc"), [0.01, 0.02, 0.5], 1e6, [0.45, 0.45, 1]
    ),
    "credit_random_lgd": fc.CreditPortfolio(
        fc.Gaussian(0.2, dim=3), 0.01, [1, 2, 3], stats.beta([2, 2, 5], 3)
    ),
    "skew_t": fc.SkewT(CORR, 5, [-0.4, 0, 0.7]),
    "grouped_t": fc.GroupedT(FACTORS, [3, np.inf, 3]),
    "ar1": fc.StudentT(fc.AR1Correlation(0.5, 4), 6),
    "toeplitz": fc.Gaussian(fc.ToeplitzCorrelation([0.5, 0.4, 0.1])),
    "husler_reiss_many": fc.HuslerReiss([[0, 1.5, 1], [1.5, 0, 2], [1, 2, 0]]),
    "tev_many": fc.TEV(0.6, 3.5, dim=4),
    "plackett": fc.Plackett(6),
    "fgm": fc.FGM(-0.8),
    "kernel_pair": fc.KernelPair([[2.5, 0.5, 0.5], [0.25, 1.25, 1.25], [1, 1, 1]]),
    "khoudraji": fc.Khoudraji(fc.Clayton(4), [0.5, 0.9]),
    "product": fc.Product([2, fc.Frank(3)]),
    "checkerboard": fc.Empirical(DATA, smoothing="checkerboard"),
}
if hasattr(stats, "Binomial") and hasattr(stats, "Logistic"):
    MODELS["joint_new_style"] = fc.Joint(
        fc.Independence(dim=5),
        [
            stats.Normal(),
            stats.Normal(mu=1, sigma=2),
            stats.Uniform(a=-1, b=3),
            stats.Binomial(n=5, p=0.25),
            stats.Logistic(),
        ],
    )
