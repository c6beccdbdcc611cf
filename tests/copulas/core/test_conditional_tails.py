"""Conditional tails, limits and tails of the Kendall distribution keep their digits, or warn."""

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import fastcopula as fc
from fastcopula._numerics import signed
from fastcopula._numerics.quadrature import integrate_between
from tests import catalogue
from tests.oracle import archimedean
from tests.support import approx, exact

NESTED = fc.NestedArchimedean(fc.Gumbel, (2, [0, (4, [1, 2])]))


def upper_tail(copula, given, room):
    cdf = copula._simplified._conditional(np.full((1, copula.dim - 1), given))
    return signed.complement(cdf(np.arange(1), np.array([-room])))[0]


def test_a_nested_stress_scenario():
    joint = fc.Joint(NESTED, [stats.norm()] * 3)
    stress = {0: 0, 1: 0, 2: (4, np.inf)}
    result = fc.risk(joint, [0, 0, 1], n=2**13, method="sobol", rng=1, given=stress)
    assert [*result.var, *result.es] == approx([4.265, 4.320], abs=1e-3)


@pytest.mark.parametrize("copula", [c for c in catalogue.SMOOTH if hasattr(c, "tree")], ids=repr)
@pytest.mark.parametrize("room", [1e-3, 1e-9, 1e-25])
def test_nested_upper_tails_against_mpmath(copula, room):
    with mp.workdps(250):
        expected = 1 - archimedean.conditional(copula, [mp.mpf(0.3), mp.mpf(0.3), exact(-room)])
    assert upper_tail(copula, 0.3, room) == approx(float(expected), rel=1e-8)


@pytest.mark.parametrize("copula", [*catalogue.SMOOTH, fc.Galambos(3, dim=4)], ids=catalogue.name)
def test_every_upper_tail_is_the_integral_of_the_density(copula):
    core, given = copula._simplified, np.full((1, copula.dim - 1), 0.3)
    head = core.marginal(range(core.dim - 1))._simplified._logpdf(given) if core.dim > 2 else 0
    for room in 1e-4, 1e-20:
        expected = integrate_between(
            lambda rows, u: np.exp(core._logpdf(np.column_stack([given[rows], u])) - head),
            np.array([-room]),
            np.array([signed.ONE]),
        ).value[0]
        assert upper_tail(copula, 0.3, room) == approx(expected, rel=1e-8, abs=1e-300)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_upper_tail_of_a_users_generator(dim):
    copula = fc.Archimedean(lambda s: np.exp(-(s**0.25)), dim=dim)
    expected = upper_tail(fc.Gumbel(4, dim=dim), 0.3, 1e-5)
    assert upper_tail(copula, 0.3, 1e-5) == approx(expected, rel=1e-8)


def test_finite_differences_warn_of_a_far_stress():
    copula = fc.FromDistribution(catalogue.logistic, [stats.logistic()] * 2)
    with pytest.warns(fc.CopulaWarning, match="do not resolve a tail"):
        copula.sample_conditional(1, {0: 0.5, 1: (0, 1e-12)}, rng=1)


def test_a_nested_survival_function_far_out():
    tail = stats.norm.sf(10)
    with mp.workdps(150):
        expected = archimedean.probability(NESTED, [1 - mp.mpf(tail)] * 3, [1] * 3)
    assert fc.Joint(NESTED, [stats.norm()] * 3).sf([10] * 3) == approx(float(expected), rel=1e-4)


def test_tail_dependence_across_strong_gaussian_edges():
    assert fc.Vine.d([0, 1, 2], [[fc.Gaussian(0.999)] * 2]).tail_dependence(0, 2) == (0, 0)
    with pytest.warns(fc.CopulaWarning, match="has not reached its limit"):
        fc.Vine.d([0, 1, 2], [[fc.Gaussian(0.999), fc.Clayton(2)]]).tail_dependence(0, 2)


@pytest.mark.slow
def test_the_upper_tail_of_a_gaussian_kendall_distribution():
    tail = 1 - fc.Gaussian(0.5, dim=3).kendall_distribution([0.995, 0.999])
    assert tail == approx([6.3e-5, 5e-6], rel=0.25)


@pytest.mark.parametrize("exact_copula", [fc.Clayton(2, dim=3), fc.Gumbel(1.5, dim=3)], ids=repr)
def test_both_tails_of_an_estimated_kendall_distribution(exact_copula):
    estimated = fc.Mixture([exact_copula] * 2, [0.5, 0.5])
    low, high = [1e-8, 1e-6, 1e-4], [0.9, 0.99, 0.999]
    assert estimated.kendall_distribution(low) == approx(
        exact_copula.kendall_distribution(low), rel=0.25
    )
    assert 1 - estimated.kendall_distribution(high) == approx(
        1 - exact_copula.kendall_distribution(high), rel=0.25
    )
    assert (np.diff(estimated.kendall_distribution(np.linspace(0, 0.99, 2001))) >= 0).all()
    with pytest.warns(fc.CopulaWarning, match="no relative accuracy"):
        estimated.kendall_distribution(1e-100)
