"""Copulas of maxima, and their limits."""

import numpy as np
import pytest

import fastcopula as fc
from fastcopula.copulas.maxima.finite import Maxima
from tests.catalogue import ALL, CUSTOM, logistic, name
from tests.support import approx, assert_frequency

NESTED_JOE = fc.NestedArchimedean(fc.Joe, (1.5, [1, (3, [0, 2])]))


@pytest.mark.parametrize(
    ("copula", "limit"),
    [
        (fc.Joe(3, dim=4), fc.Gumbel(3, dim=4)),
        (fc.Gumbel(2), fc.Gumbel(2)),
        (fc.BB1(2, 1.5), fc.Gumbel(1.5)),
        (fc.BB6(2, 1.5), fc.Gumbel(3)),
        (fc.Frank(9), fc.Gumbel(1)),
        (fc.Clayton(2, dim=3).survival(), fc.Galambos(2, dim=3)),
        (fc.BB1(2, 1.5).survival(), fc.Galambos(3)),
        (fc.BB7(2, 1.5).survival(), fc.Galambos(1.5)),
        (fc.AMH(1).survival(), fc.Galambos(1)),
        (fc.Clayton(2).reflect([0]), fc.Independence()),
        (fc.Clayton(-1).reflect([0]), fc.Comonotone()),
        (fc.StudentT(0.5, 2.5), fc.TEV(0.5, 2.5)),
        (fc.Gaussian(-0.2), fc.Independence()),
        (fc.Tawn(2, 0.3, 0.9), fc.Tawn(2, 0.3, 0.9)),
        (fc.Frechet(0.3, 0.2), fc.MarshallOlkin(0.3, 0.3)),
        (fc.Archimax(fc.Clayton(2), fc.Galambos(1)), fc.Galambos(1)),
        (NESTED_JOE, fc.NestedArchimedean(fc.Gumbel, NESTED_JOE.tree)),
        (fc.Joe(2).of_maxima(7), fc.Gumbel(2)),
    ],
    ids=repr,
)
def test_maxima_converge_to_the_attractor(copula, limit, rng):
    assert copula.attractor()._simplified == limit._simplified
    u = rng.uniform(0.05, 0.95, (10, copula.dim))
    far, near = (np.abs(copula.of_maxima(n).cdf(u) - limit.cdf(u)).max() for n in (100, 10**15))
    assert near <= max(min(far / 100, 1e-5), 1e-11)


@pytest.mark.parametrize(
    ("copula", "accuracy"),
    [
        (fc.Mixture([fc.Joe(3), fc.StudentT(-0.3, 1), fc.Frank(2)], [0.5, 0.3, 0.2]), 1e-9),
        (fc.Archimax(fc.Joe(2), fc.Tawn(3, 0.3, 0.9)), 1e-9),
        (fc.BB1(1, 2, dim=4).reflect([0, 2]), 1e-6),
        (fc.Archimax(fc.Clayton(2), fc.Tawn(3, 0.3, 0.9)).survival(), 1e-4),
    ],
    ids=name,
)
def test_attractors_without_a_name(copula, accuracy, rng):
    limit, u = copula.attractor(), rng.uniform(0.05, 0.95, (10, copula.dim))
    many = copula.of_maxima(10**14)
    np.testing.assert_allclose(many.cdf(u), limit.cdf(u), atol=accuracy)
    if accuracy == 1e-9:
        np.testing.assert_allclose(many.pdf(u), limit.pdf(u), rtol=1e-7)
        np.testing.assert_allclose(
            many.conditional_cdf(u, given=1), limit.conditional_cdf(u, given=1), atol=1e-8
        )


def test_attractors_of_users_models():
    t = np.linspace(0, 1, 11)
    joe = fc.Archimedean(lambda s: 1 - (-np.expm1(-s)) ** 0.4)
    assert joe.attractor().theta == approx(2.5, rel=1e-6)
    assert fc.Archimedean(lambda s: (1 + s) ** -0.5).survival().attractor().theta == approx(2)
    clayton = fc.FromDistribution(logistic, [lambda u: np.log(u / (1 - u))] * 2)
    np.testing.assert_allclose(
        clayton.survival().attractor().pickands(t), fc.Galambos(1).pickands(t), atol=1e-4
    )


@pytest.mark.parametrize("copula", [c for c in ALL if isinstance(c, fc.ExtremeValue)], ids=name)
def test_extreme_value_copulas_are_max_stable(copula, rng):
    u = rng.random((50, copula.dim))
    np.testing.assert_allclose(copula.cdf(u ** (1 / 7)) ** 7, copula.cdf(u), rtol=1e-11)
    assert copula.of_maxima(7) == copula._simplified


@pytest.mark.parametrize("copula", [c for c in ALL[::3] if c not in CUSTOM], ids=name)
def test_maxima_against_their_definition(copula, rng):
    u, maxima = rng.uniform(0.2, 1, (3, copula.dim)), copula.of_maxima(3)
    atol = 4e-5 if copula._integrates else 1e-12
    np.testing.assert_allclose(maxima.cdf(u), copula.cdf(u ** (1 / 3)) ** 3, rtol=0, atol=atol)
    draws = copula.sample(30_000, rng=1).reshape(-1, 3, copula.dim).max(axis=1) ** 3
    for sample in draws, maxima.sample(10_000, rng=1):
        assert_frequency(
            (sample > 0.6).all(axis=1),
            maxima.probability([0.6] * copula.dim, [1] * copula.dim, tol=1e-3),
        )


@pytest.mark.parametrize("n", [2, 5, 10**9])
def test_countermonotone_maxima_are_clayton(n, rng):
    u, clayton = rng.random((50, 2)), fc.Clayton(-1 / n)
    assert fc.Countermonotone().of_maxima(n) == clayton
    general = Maxima(fc.Countermonotone(), n)
    np.testing.assert_allclose(general.cdf(u), clayton.cdf(u), atol=1e-13)
    np.testing.assert_allclose(general.conditional_cdf(u), clayton.conditional_cdf(u), atol=1e-12)


def test_minima_through_the_survival_copula():
    copula = fc.Frank(4)
    minima = 1 - (1 - copula.sample(200_000, rng=1).reshape(-1, 4, 2).min(axis=1)) ** 4
    assert_frequency(
        (minima < 0.2).all(axis=1), copula.survival().of_maxima(4).survival().cdf([0.2, 0.2])
    )


def test_limits_of_maxima():
    with pytest.raises(ValueError, match="n must be at least 1"):
        fc.Joe(2).of_maxima(0)
    with pytest.raises(ValueError, match="limited to pairs"):
        fc.Joe(2, dim=3).of_maxima(2).pdf([0.5] * 3)
    with pytest.raises(ValueError, match="limited to 10,000"):
        fc.Joe(2, dim=3).of_maxima(10**6).sample(1)


def test_too_many_maxima_for_the_digits_are_reported():
    with pytest.warns(fc.CopulaWarning, match="too few digits"):
        fc.Mixture([NESTED_JOE, fc.Joe(2, dim=3)], [0.5, 0.5]).of_maxima(10**15).cdf([0.5] * 3)
