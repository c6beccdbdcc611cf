"""The models that the contract tests run over: those listed here, and every family in the table."""

import re

import numpy as np
from scipy import stats

import fastcopula as fc
from fastcopula.copulas.core.parameters import Meaning
from fastcopula.copulas.core.parametric import OneParameter
from fastcopula.copulas.families import FAMILIES

MATRIX = np.array([[1, 0.6, -0.3], [0.6, 1, 0.1], [-0.3, 0.1, 1]])

LOADINGS = np.array([[0.7, 0.2], [0.5, -0.6], [-0.3, 0.8]])
PRECISION = np.array([[2, -0.7, 0.9], [-0.7, 1, 0], [0.9, 0, 3]])
DATA = np.array([[1, 2, 9], [2, 2, 7], [3, 5, 8], [4, 3, 1], [5, 9, 1], [5, 7, 4], [8, 8, 2]])

# The knots are 0, 1/2 and 1, so a margin is (a + 2 b + c) / 4.
GRID = np.array([[2.5, 0.5, 0.5], [0.25, 1.25, 1.25], [1, 1, 1]])


def nested(family, outer, inner):
    return fc.NestedArchimedean(family, (outer, [1, (inner, [2, 0])]))


def vine(first, second, third):
    return fc.Vine([fc.Edge(1, 0, first), fc.Edge(1, 2, second), fc.Edge(2, 0, third, given=[1])])


def outer_power_amh(s):
    return 0.5 / (np.exp(s**0.8) - 0.5)


def non_strict_phi(u):
    return (1 - u**0.3) ** 1.5


def cubic_pickands(t):
    return 1 - 0.7 * t + 0.5 * t**2 + 0.2 * t**3


def logistic(x, y):
    return 1 / (1 + np.exp(-x) + np.exp(-y))


# Moderate parameters, where finite differences and quadrature can check the formulas.
SMOOTH = [
    vine(fc.Tawn(2, 0.6, 0.9), fc.StudentT(0.5, 4), fc.Clayton(0.7).reflect([0])),
    fc.Independence(dim=3),
    fc.Gaussian(MATRIX),
    fc.Gaussian(-0.7),
    fc.StudentT(MATRIX, 4.5),
    fc.StudentT(0.5, 0.7),
    fc.Clayton(2, dim=3),
    fc.Clayton(0.4),
    fc.Clayton(-0.2, dim=3),
    fc.Gumbel(2, dim=3),
    fc.Gumbel(1.5),
    fc.Frank(5, dim=3),
    fc.Frank(-2.5),
    fc.Joe(2, dim=3),
    fc.AMH(0.8, dim=3),
    fc.AMH(-1),
    fc.GumbelBarnett(0.7),
    fc.BB1(0.8, 1.5, dim=3),
    fc.BB6(1.5, 1.4),
    fc.BB7(1.6, 1.2),
    fc.BB8(3, 0.7),
    nested(fc.Clayton, 0.6, 2.5),
    nested(fc.Gumbel, 1.3, 2.5),
    nested(fc.Frank, 2, 7),
    nested(fc.Joe, 1.5, 2.5),
    nested(fc.AMH, 0.3, 0.8),
    nested(fc.Gumbel, 1, 2),
    fc.StudentT(fc.FactorCorrelation(LOADINGS), 3),
    fc.Gaussian(fc.SparsePrecision(PRECISION)),
    fc.Clayton(2).reflect([0]),
    fc.Gumbel(1.5).survival(),
    fc.Joe(2, dim=3).reflect([0, 2]),
    fc.Mixture([fc.Clayton(3), fc.Gaussian(-0.4)], [0.3, 0.7]),
    fc.Mixture([fc.Frank(4, dim=3), fc.Gumbel(2, dim=3).reflect([1])], [0.5, 0.5]),
    fc.Empirical(DATA, smoothing="beta"),
    fc.Galambos(1.5),
    fc.Galambos(1.2, dim=3),
    fc.HuslerReiss(1.3),
    fc.TEV(0.6, 3.5),
    fc.Schlather(-0.2),
    fc.Tawn(3, 0.4, 0.9),
    fc.AsymmetricGalambos(2, 1, 0.5),
    fc.Tawn(2, 1, 0.6).reflect([0]),
    fc.PickandsSpline([0, 0.3, 0.5, 1], [0.5, 4, 1]),
    fc.Archimax(fc.Clayton(1.2), fc.Tawn(2, 0.5, 0.9)),
    fc.Archimax(fc.Frank(-3), fc.Galambos(0.7)),
    fc.StudentT(0.3, 4).of_maxima(5),
    fc.Joe(2).of_maxima(1000),
    fc.SkewT(MATRIX, 5, [-0.4, 0.0, 0.7]),
    fc.SkewT(0.5, 3, [-0.6, -0.2]),
    fc.GroupedT(fc.FactorCorrelation(LOADINGS), [3, np.inf, 3]),
    fc.GroupedT(0.7, [2, 8]),
    fc.HuslerReiss([[0, 1.5, 1], [1.5, 0, 2], [1, 2, 0]]),
    fc.TEV(MATRIX, 2.5),
    fc.Plackett(6),
    fc.Plackett(0.3),
    fc.FGM(-0.8),
    fc.KernelPair(GRID),
    fc.Khoudraji(fc.Clayton(4), [0.5, 0.9]),
    fc.Khoudraji(fc.StudentT(-0.5, 3), [1, 0.6]),
    fc.Khoudraji(fc.Gumbel(3, dim=3), [0.4, 1, 0.8]),
    fc.Product([1, fc.Clayton(2).survival()]),
]

EXTREME = [
    fc.Gaussian(0.999999),
    fc.StudentT(0.5, 0.01),
    fc.StudentT(-0.9, np.inf),
    fc.Clayton(1e-10),
    fc.Clayton(1e4),
    fc.Clayton(-0.9),
    fc.Gumbel(1),
    fc.Gumbel(1 + 1e-9, dim=3),
    fc.Gumbel(1000),
    fc.Gumbel(1000, dim=3),
    fc.Frank(1e-8),
    fc.Frank(38),
    fc.Frank(98.11),
    fc.Frank(-120),
    fc.Frank(4000),
    fc.Joe(1 + 1e-9),
    fc.Joe(2000),
    fc.AMH(1e-9),
    fc.AMH(1 - 1e-12),
    fc.AMH(1),
    fc.GumbelBarnett(1),
    fc.BB1(40, 40),
    fc.BB6(30, 30),
    fc.BB7(500, 300),
    fc.BB8(2000, 0.9),
    nested(fc.Clayton, 1e-9, 2000),
    nested(fc.Clayton, 300, 301),
    nested(fc.Gumbel, 20, 1000),
    nested(fc.Frank, 12, 4000),
    nested(fc.Joe, 30, 2000),
    nested(fc.AMH, 0.999, 1 - 1e-9),
    fc.Gumbel(1000).reflect([1]),
    fc.Galambos(0.02),
    fc.Galambos(19.7),
    fc.Galambos(210),
    fc.HuslerReiss(0.1),
    fc.HuslerReiss(1000),
    fc.TEV(0.999999, 0.5),
    fc.TEV(-0.9, 300),
    fc.Tawn(1000, 0.9, 0.2),
    fc.AsymmetricGalambos(1000, 1e-6, 1),
    fc.Archimax(fc.Joe(30), fc.HuslerReiss(30)),
    fc.SkewT(0.9, 0.5, [-1, 0]),
    fc.SkewT(-0.3, 1e9, [50, 2]),
    fc.GroupedT(0.999, [0.5, 100]),
    fc.Plackett(1e8),
    fc.Plackett(1e-6),
    fc.FGM(1),
]

SINGULAR = [
    fc.Comonotone(dim=3),
    fc.Comonotone(dim=3).reflect([1]),
    fc.Countermonotone(),
    fc.Frechet(0.5, 0.2),
    fc.MarshallOlkin(0.3, 0.8),
    fc.MarshallOlkin(1, 0.5).survival(),
    fc.Archimax(fc.Gumbel(1.5), fc.MarshallOlkin(0.6, 0.4)),
    fc.Clayton(-1),
    fc.Clayton(-0.5, dim=3),
    fc.Mixture([fc.Comonotone(dim=3), fc.Clayton(1, dim=3)], [0.4, 0.6]),
    fc.Khoudraji(fc.Countermonotone(), [0.7, 0.9]),
]

# Built from Python functions: slower, and with fewer digits.
CUSTOM = [
    fc.Archimedean(outer_power_amh, dim=3),
    fc.Archimedean(fc.Generator(phi=non_strict_phi)),
    fc.Archimedean(fc.Generator(frailty=stats.lognorm(1.2))),
    fc.Elliptical(MATRIX, stats.gamma(3)),
    fc.Elliptical(-0.4, stats.beta(2, 3)),
    fc.FromDistribution(logistic, [stats.logistic(), stats.logistic()]),
    fc.ExtremeValue(cubic_pickands),
    fc.Archimax(fc.Generator(outer_power_amh), cubic_pickands),
]


def typical_member(family):
    """A pair of moderate dependence, from nothing but the family's declared parameters."""
    if issubclass(family, OneParameter):
        return family.from_tau(0.4 * strongest_tau(family))
    return family(*map(_typical_value, family._parameters(2)))


def strongest_tau(family):
    """That of a one-parameter family: the greatest, unless it has only negative dependence."""
    [parameter] = family._parameters(2)
    least, most = sorted(map(family._tau, (parameter.low, parameter.high)))
    return most if most > 0 else least


def _typical_value(parameter):
    if parameter.meaning is Meaning.WEIGHT:  # the least, so that several add up to less than 1
        return parameter.starts[0]
    if parameter.starts:
        return parameter.starts[len(parameter.starts) // 2]
    return {Meaning.CORRELATION: 0.5, Meaning.DEGREES_OF_FREEDOM: 4.5}[parameter.meaning]


# These have their streams pinned in copulas/streams.json.
LISTED = SMOOTH + EXTREME + SINGULAR + CUSTOM

for family in FAMILIES:
    if not any(type(copula) is family.cls for copula in LISTED):
        member = typical_member(family.cls)
        (SMOOTH if member._has_density else SINGULAR).append(member)

COMPILED = SMOOTH + EXTREME + SINGULAR
ALL = COMPILED + CUSTOM


def name(copula):
    """Its repr, without the addresses of functions and distributions."""
    return re.sub(r" at 0x\w+|scipy[\w.]+\.", "", repr(copula))
