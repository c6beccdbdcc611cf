"""Extreme-value and Archimax copulas."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import fastcopula as fc
from fastcopula.copulas.core import concordance
from tests.oracle import extreme as oracle
from tests.support import (
    approx,
    assert_frequency,
    assert_log_close,
    assert_relatively_close,
    assert_uniform,
    each_family_at_each_strength,
    exact,
    family_and_strength,
    hard_points,
)

TAUS = [1e-9, 0.3, 0.9, 0.999]
PAIRS = [
    *(
        family.from_tau(tau)
        for family in (fc.Galambos, fc.HuslerReiss, fc.Schlather)
        for tau in TAUS
    ),
    *(fc.TEV(*p) for p in ((0.8, 4), (-0.5, 0.5), (0, 60), (0.999998, 2.5))),
    *(fc.Tawn(*p) for p in ((1 + 1e-9, 0.5, 1), (2, 0.3, 0.8), (1000, 1, 1), (1000, 1, 0.999))),
    *(fc.AsymmetricGalambos(*p) for p in ((1.5, 1e-9, 0.4), (0.5, 1, 0.3), (700, 0.999, 1))),
]
ARCHIMAX = [
    fc.Archimax(fc.Clayton(2), fc.Galambos(1.5)),
    fc.Archimax(fc.Joe(40), fc.Tawn(40, 1, 0.7)),
    fc.Archimax(fc.Frank(-8), fc.Schlather(0.3)),
    fc.Archimax(fc.Clayton(-0.4), fc.Gumbel(1.3)),
    fc.Archimax(fc.BB7(2, 1e-3), fc.Tawn(1 + 1e-6, 0.5, 1)),
]
# The oracle subtracts, so it sees nothing below its last digit.
DIGITS, FLOOR = 900, mp.mpf(10) ** -250


@pytest.mark.parametrize("copula", PAIRS + ARCHIMAX, ids=repr)
@pytest.mark.sweep(by=each_family_at_each_strength)
def test_against_mpmath(copula):
    points = hard_points(2, 10 if isinstance(copula, fc.TEV) else 30, seed=6)
    points[::4, 0] *= -1
    points[::3, 1] *= -1
    values = copula._cdf(points), copula._logpdf(points), copula._rosenblatt(points)[:, 1]
    with mp.workdps(DIGITS):
        for point, cdf, logpdf, h in zip(points, *values, strict=True):
            u = list(map(exact, point))
            assert_relatively_close(cdf, oracle.cdf(copula, u), point)
            slope, density = oracle.partial(copula, u, 1), oracle.partial(copula, u, 2)
            tail = slope if h > 0 else 1 - slope
            assert abs(abs(h) - tail) <= 1e-9 * tail + FLOOR, (point, h, float(tail))
            if density > FLOOR:
                assert_log_close(logpdf, mp.log(density), point)
            else:
                assert logpdf < mp.log(FLOOR)


def test_log_density_far_below_the_smallest_double():
    point = [1e-5, 0.98]
    for copula in fc.Galambos(300), fc.HuslerReiss(20), fc.Tawn(300, 1, 1):
        with mp.workdps(1500):
            assert_log_close(copula.logpdf(point), mp.log(oracle.partial(copula, point, 2)), copula)
        assert copula.logpdf(point) < -1000


@pytest.mark.parametrize("copula", [*PAIRS, fc.MarshallOlkin(0.3, 0.8)], ids=repr)
def test_cdf_of_reflections(copula):
    with mp.workdps(400):
        for u, v in (1e-100, 3e-100), (1e-9, 1e-12), (0.3, 1e-20), (0.3, 0.6), (0.02, 0.985):
            a, b = mp.mpf(u), mp.mpf(v)
            both = a + b - 1 + oracle.cdf(copula, [1 - a, 1 - b])
            for variables, expected in (
                ([0, 1], both),
                ([1], a - oracle.cdf(copula, [a, 1 - b])),
                ([0], b - oracle.cdf(copula, [1 - a, b])),
            ):
                actual = copula.reflect(variables).cdf([u, v])
                assert abs(actual - expected) <= 1e-10 * expected + 1e-300, (variables, u, v)


@pytest.mark.parametrize("copula", PAIRS, ids=repr)
def test_measures_against_the_pickands_function(copula):
    t = np.array([1e-9, 0.2, 0.5, 0.501, 0.93])
    with mp.workdps(25):
        expected = [float(oracle.pickands(copula, mp.mpf(x))) for x in t]
    np.testing.assert_allclose(copula.pickands(t), expected, rtol=1e-13)
    assert copula.pickands([0, 1]).tolist() == [1, 1]
    np.testing.assert_allclose(copula.stdf(7 * np.c_[1 - t, t]), 7 * np.array(expected), 1e-13)
    assert copula.tail_dependence() == approx((0, 2 - 2 * expected[2]), abs=1e-13)


@pytest.mark.parametrize("copula", PAIRS[1::3] + PAIRS[3:12:4] + ARCHIMAX[:4], ids=repr)
@pytest.mark.sweep(by=family_and_strength)
def test_measures_against_integrals_over_the_square(copula):
    assert copula.kendall_tau() == approx(concordance.between(copula, copula), abs=1e-9)
    assert copula.spearman_rho() == approx(concordance.spearman_rho(copula), abs=1e-9)
    w = np.array([0.01, 0.6])
    np.testing.assert_allclose(
        copula.kendall_distribution(w), concordance.kendall_distribution(copula, w), atol=1e-9
    )


def test_tau_in_closed_form():
    assert fc.Tawn(1000, 1, 1).kendall_tau() == approx(0.999, abs=1e-12)
    assert fc.Galambos(1).kendall_tau() == approx(4 * math.pi / 27**0.5 - 2, abs=1e-12)
    assert fc.Galambos(1e100).kendall_tau() == approx(1, abs=1e-12)
    for family in fc.Galambos, fc.HuslerReiss, fc.Schlather:
        for tau in 0, *TAUS:
            assert family.from_tau(tau).kendall_tau() == approx(tau, abs=1e-11)


@pytest.mark.parametrize("copula", ARCHIMAX[:3], ids=repr)
def test_archimax_tails_against_their_limits(copula):
    with mp.workdps(DIGITS):
        q = mp.mpf(10) ** -300
        lower = oracle.cdf(copula, [q, q]) / q
        upper = 2 - (1 - oracle.cdf(copula, [1 - q, 1 - q])) / q
    assert copula.tail_dependence() == approx((float(lower), float(upper)), abs=1e-12)


def test_hard_and_published_values():
    assert fc.Galambos(19.7).cdf([0.5, 0.5]) == approx(0.488160228151, abs=1e-12)
    assert fc.Galambos(210).cdf([0.5, 0.5]) == approx(0.498859253358, abs=1e-12)
    assert fc.TEV(0.8, 4).cdf([0.5, 0.75]) == approx(0.456807960674953, abs=1e-14)  # R's copula
    assert fc.HuslerReiss(2).pickands(0.5) == approx(stats.norm.cdf(0.5))


@pytest.mark.parametrize(
    ("copula", "same"),
    [
        (fc.Tawn(2.5, 1, 1), fc.Gumbel(2.5)),
        (fc.Tawn(2.5, 0, 1), fc.Independence()),
        (fc.Tawn(1, 0.3, 1), fc.Independence()),
        (fc.Tawn(1e40, 0.3, 0.7), fc.MarshallOlkin(0.3, 0.7)),
        (fc.AsymmetricGalambos(2, 1, 1), fc.Galambos(2)),
        (fc.Galambos(0), fc.Independence()),
        (fc.Galambos(1e100), fc.Comonotone()),
        (fc.HuslerReiss(1e100), fc.Comonotone()),
        (fc.TEV(0.3, np.inf), fc.Independence()),
        (fc.TEV(1 - 1e-12, 1e12), fc.HuslerReiss(math.sqrt(2 / (1e12 * (1 - (1 - 1e-12)))))),
        (fc.Schlather(1), fc.Comonotone()),
        (fc.Schlather(-1), fc.Independence()),
        (fc.MarshallOlkin(1, 1), fc.Comonotone()),
        (fc.Archimax(fc.Clayton(2), fc.Gumbel(1.5)), fc.BB1(2, 1.5)),
        (fc.Archimax(fc.Joe(2), fc.Independence()), fc.Joe(2)),
        (fc.Archimax(fc.Gumbel(1), fc.Galambos(2)), fc.Galambos(2)),
    ],
    ids=repr,
)
def test_special_cases(copula, same, rng):
    u = rng.random((50, 2))
    np.testing.assert_allclose(copula.cdf(u), same.cdf(u), rtol=1e-10)
    np.testing.assert_allclose(copula.conditional_icdf(u), same.conditional_icdf(u), rtol=1e-9)
    assert copula.kendall_tau() == approx(same.kendall_tau(), abs=1e-10)
    assert_uniform(copula.sample(20_000, rng=1)[:, 1])


def test_marshall_olkins_singular_part():
    copula = fc.MarshallOlkin(0.3, 0.8)
    u, v = copula.sample(200_000, rng=1).T
    assert_frequency(np.isclose(u**0.3, v**0.8, rtol=1e-12, atol=0), copula.kendall_tau())
    assert copula.cdf([0.4, 0.7]) == approx(min(0.4**0.7 * 0.7, 0.4 * 0.7**0.2))
    assert copula.kendall_tau() == approx(fc.ExtremeValue._kendall_tau(copula), abs=1e-12)
    assert copula.spearman_rho() == approx(fc.ExtremeValue._spearman_rho(copula), abs=1e-12)
    assert copula.tail_dependence() == approx((0, 0.3))
    assert fc.MarshallOlkin(0.4, 0.4).tail_dependence() == approx((0, 0.4))


def test_density_on_the_faces_is_the_limit():
    tawn = fc.Tawn(2, 0.4, 0.7)
    assert tawn.pdf([[0, 0.5], [1, 0.5]]) == approx([0.3 * 0.5**-0.7, 0.6])
    assert fc.Galambos(0.3).pdf([[0, 0.5], [0.5, 1]]).tolist() == [0, 0]


@pytest.mark.parametrize("theta", [0.05, 1.5, 700])
def test_galambos_sum_at_its_largest_dimension(theta):
    copula = fc.Galambos(theta, dim=12)
    points = np.array([[1e-24] * 12, [1e-280] * 12, np.linspace(0.1, 0.9, 12)])
    with mp.workdps(40):
        for point, actual in zip(points, copula.cdf(points), strict=True):
            assert_relatively_close(actual, oracle.cdf(copula, list(map(exact, point))), point)


@pytest.mark.parametrize("theta", [0.04, 1.5, 40])
@pytest.mark.parametrize("dim", [3, 4])
@pytest.mark.sweep
def test_galambos_density_in_more_dimensions(theta, dim):
    copula = fc.Galambos(theta, dim=dim)
    points = np.vstack([hard_points(dim, 12 // dim, seed=7), copula.sample(2, rng=1)])
    with mp.workdps(3000 if theta > 2 else 300):
        for point in points:
            assert_log_close(
                copula.logpdf(point), mp.log(oracle.partial(copula, point, dim)), point
            )


def test_galambos_samples_past_the_limit_of_its_sum():
    copula = fc.Galambos(0.8, dim=40)
    u, chosen = copula.sample(40_000, rng=1), [39, 0, 17, 5, 30]
    for q in 0.5, 0.95:
        assert_frequency((u[:, chosen] <= q).all(axis=1), copula.marginal(chosen).cdf([q] * 5))
    assert_uniform(u[:, -1])
    with pytest.raises(ValueError, match="accurate up to 12 variables"):
        copula.stdf([1] * 40)


def test_stdf_and_pickands_on_the_simplex(rng):
    x = rng.exponential(size=(9, 4))
    for copula in (
        fc.Gumbel(2.5, dim=4),
        fc.Galambos(2, dim=4),
        fc.Independence(dim=4),
        fc.Comonotone(dim=4),
    ):
        np.testing.assert_allclose(copula.stdf(x), -np.log(copula.cdf(np.exp(-x))), rtol=1e-12)
        total = x.sum(axis=1)
        np.testing.assert_allclose(copula.pickands(x / total[:, None]), copula.stdf(x) / total)
        assert copula.stdf([[0] * 4, [0, 3, 0, 0], [1, np.inf, 2, 0]]).tolist() == [0, 3, np.inf]
        assert copula.stdf(1e300 * x[0]) == approx(1e300 * copula.stdf(x[0]))
        assert copula.stdf([1, 0, 2, 0]) == approx(copula.marginal([0, 2]).stdf([1, 2]))
    assert isinstance(fc.Gumbel(2), fc.Archimedean)
    assert isinstance(fc.Gumbel(2), fc.ExtremeValue)


@pytest.mark.parametrize(
    ("pickands", "known", "accuracy"),
    [
        (
            lambda t: 0.6 * (1 - t) + ((0.4 * (1 - t)) ** 3 + t**3) ** (1 / 3),
            fc.Tawn(3, 0.4, 1),
            1e-9,
        ),
        (lambda t: 1 - (t**-2 + (1 - t) ** -2) ** -0.5, fc.Galambos(2), 1e-9),
        (lambda t: math.hypot(t, 1 - t), fc.Gumbel(2), 1e-5),
        (lambda t: np.maximum(1 - 0.3 * (1 - t), 1 - 0.8 * t), fc.MarshallOlkin(0.3, 0.8), 1e-9),
        (lambda t: np.interp(t, [0, 0.5, 1], [1, 0.75, 1]), fc.MarshallOlkin(0.5, 0.5), 1e-5),
    ],
)
def test_a_users_pickands_function(pickands, known, accuracy, rng):
    copula, u = fc.ExtremeValue(pickands), rng.uniform(0.02, 0.98, (50, 2))
    np.testing.assert_allclose(copula.cdf(u), known.cdf(u), rtol=1e-12)
    for given in 0, 1:
        actual, expected = (c.conditional_icdf(u, given=given) for c in (copula, known))
        np.testing.assert_allclose(actual, expected, atol=accuracy)
    assert copula.kendall_tau() == approx(known.kendall_tau(), abs=accuracy)
    assert copula.spearman_rho() == approx(known.spearman_rho(), abs=1e-9)
    if isinstance(known, fc.MarshallOlkin):
        with pytest.raises(ValueError, match=r"no density.*kink at t = 0\.(27|5|49)"):
            copula.pdf(u)
    else:
        np.testing.assert_allclose(copula.pdf(u), known.pdf(u), rtol=accuracy)


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: fc.ExtremeValue(lambda t: 1 - 3 * t * (1 - t)), ValueError, r"max\(t, 1 - t\)"),
        (lambda: fc.ExtremeValue(lambda t: 1 + t * (1 - t)), ValueError, r"A\(0.5\) is 1.25"),
        (lambda: fc.ExtremeValue(lambda t: 1 - (t * (1 - t)) ** 2), ValueError, "must be convex"),
        (lambda: fc.ExtremeValue(0.5), TypeError, "pickands must be a function"),
        (lambda: fc.Galambos(-1), ValueError, "0 <= theta"),
        (lambda: fc.Galambos(1, dim=10**5), ValueError, "limited to 10,000"),
        (lambda: fc.Schlather(0.5, dim=3), ValueError, "family of pairs"),
        (lambda: fc.Schlather(1.5), ValueError, "-1 <= rho <= 1"),
        (lambda: fc.TEV(0.5, 0), ValueError, "TEV's df"),
        (lambda: fc.Tawn(2, 1.2, 1), ValueError, "Tawn's psi1"),
        (lambda: fc.MarshallOlkin(0.5, np.nan), ValueError, "alpha2 is NaN"),
        (lambda: fc.Galambos.from_tau(-0.1), ValueError, "cannot reach"),
        (lambda: fc.Galambos(1).pickands(1.2), ValueError, "t is 1.2"),
        (lambda: fc.Galambos(1, dim=3).pickands([0.5] * 3), ValueError, "sum of t"),
        (lambda: fc.Galambos(1).stdf([1, -1]), ValueError, r"x\[1\] is -1"),
        (lambda: fc.PickandsSpline([0, 1], [3]), ValueError, "slope 1.5"),
        (lambda: fc.PickandsSpline([0, 0.5], [1]), ValueError, "from 0 to 1"),
        (lambda: fc.Archimax(fc.Gaussian(0.5), fc.Galambos(1)), TypeError, "archimedean must"),
        (lambda: fc.Archimax(fc.Joe(2), fc.Joe(2)), TypeError, "extreme must"),
        (lambda: fc.Archimax(fc.Joe(2, dim=3), fc.Galambos(1)), ValueError, "two pairs"),
    ],
)
def test_bad_input(build, error, message):
    with pytest.raises(error, match=message):
        build()
