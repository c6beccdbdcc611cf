"""Probabilities to a relative tolerance, and samples from boxes however rare."""

import pickle

import numpy as np
import pytest
from scipy import integrate, special, stats

import fastcopula as fc
from fastcopula._numerics import signed
from fastcopula._numerics.cut_normal import cut_normals
from fastcopula.copulas.core.conditioning import condition_on
from fastcopula.copulas.elliptical.factor_boxes import FactorBox
from fastcopula.copulas.elliptical.tilted_box import TiltedBox
from tests.catalogue import CUSTOM, MATRIX, SINGULAR, SMOOTH, name, vine
from tests.support import approx, assert_frequency

NORMAL = fc.Joint(fc.Gaussian(0.5, dim=3), [stats.norm()] * 3)
PATH = vine(fc.Joe(2), fc.Frank(3), fc.Clayton(1))


@pytest.mark.parametrize(
    ("dim", "expected"), [(10, 8.56248968e-15), (40, 2.18358281e-108), (50, 2.13730283e-153)]
)
def test_botevs_box(dim, expected):
    """The example of Botev (2017), by quadrature."""
    covariance = np.linalg.inv(np.eye(dim) / 2 + 0.5)
    variance = covariance[0, 0]
    joint = fc.Joint(fc.Gaussian(covariance / variance), [stats.norm(0, variance**0.5)] * dim)
    value, error = joint.probability([0.5] * dim, [1] * dim, rtol=1e-3, return_error=True)
    assert abs(value - expected) <= error <= 1e-3 * value


def random_box(rng, dim):
    """Sides that are open, two-sided or thin, at any depth in either tail."""
    depth = 10 ** rng.uniform(-1, 1.2)
    tails = 10 ** -rng.uniform(0.3, 0.3 + depth, dim)
    inner = tails * rng.choice([0, 0, 0.5, 1 - 1e-6], dim)
    is_high = (rng.random(dim) < rng.choice([0, 0.3])) & (tails > 1e-6)
    return np.where(is_high, 1 - tails, inner), np.where(is_high, 1 - inner, tails)


@pytest.mark.parametrize("df", [np.inf, 0.5, 1, 4, 60, 1e8])
@pytest.mark.parametrize("dim", [3, 12, pytest.param(100, marks=pytest.mark.slow)])
def test_stated_errors_of_tilting_cover(df, dim, rng):
    """A dense matrix that hides one factor, over which quadrature gives the truth."""
    for _ in range(4 if dim < 100 else 2):
        factors, box = fc.FactorCorrelation(rng.uniform(-0.3, 0.95, dim)), random_box(rng, dim)
        ends = [signed.off_the_edges(end) for end in box]
        exact = FactorBox(factors.loadings, df, *ends).over_one_factor(1e-7)[0]
        tilted = TiltedBox(np.array(factors.corr), df, np.empty(0), *ends)
        log, error = tilted.log_probability(1e-3, 3e7)
        assert abs(log - exact) <= error + 1e-7 <= 1.001e-3
        w = rng.random((tilted.width - 1, 20_000))
        assert tilted.is_exact
        assert tilted._draw(w, None)[0].max() < 1e-5  # no weight is above its bound


def test_a_thin_side_of_one_factor_far_from_the_others():
    """The side's width, times the probability of the others given its middle."""
    df, loadings = 0.5, np.array([0.47540069, 0.01252292, 0.19911377])
    lower, upper = [0, 0, 0.08104784], [6.879e-9, 4.089e-8, 0.0810479224]
    copula = fc.StudentT(fc.FactorCorrelation(loadings), df)
    corr, x = np.array(copula.corr), stats.t.ppf((lower[2] + upper[2]) / 2, df)
    rest = (corr[:2, :2] - np.outer(corr[2, :2], corr[2, :2])) * (df + x**2) / (df + 1)
    spreads = np.sqrt(np.diag(rest))
    limits = stats.t.cdf((stats.t.ppf(upper[:2], df) - corr[2, :2] * x) / spreads, df + 1)
    expected = (upper[2] - lower[2]) * fc.StudentT(rest[0, 1] / spreads.prod(), df + 1).cdf(limits)
    assert copula.probability(lower, upper, rtol=1e-6) == approx(expected, rel=1e-5)


@pytest.mark.parametrize(("df", "tail"), [(np.inf, 1e-49), (5, 1e-146)])
@pytest.mark.slow
def test_a_hundred_variables_at_1e_minus_150(df, tail):
    factors, margins = fc.FactorCorrelation(np.linspace(0.55, 0.8, 100)), [stats.expon()] * 100
    dense, by_factor = (fc.Joint(fc.StudentT(c, df), margins) for c in (factors.corr, factors))
    value, error = dense.sf([-np.log(tail)] * 100, rtol=1e-3, return_error=True)
    assert abs(value - by_factor.sf([-np.log(tail)] * 100, rtol=1e-6)) <= error <= 1e-3 * value
    assert 1e-170 < value < 1e-130


@pytest.mark.parametrize("rho", [-0.9, 0.3, 0.99])
def test_a_pair_far_in_its_tail(rho):
    x, spread = (-5.0 if rho < 0 else -20.0), np.sqrt(1 - rho**2)
    expected = integrate.quad(
        lambda z: stats.norm.pdf(z) * special.ndtr((x - rho * z) / spread), x - 3, x, epsabs=0
    )[0]
    assert fc.Gaussian(rho).cdf([special.ndtr(x)] * 2, rtol=1e-6) == approx(expected, rel=1e-6)


@pytest.mark.parametrize("copula", SMOOTH, ids=name)
@pytest.mark.sweep
def test_every_smooth_family_meets_rtol_in_a_corner(copula):
    lower, upper = np.full(copula.dim, 1 - 1e-7), np.ones(copula.dim)
    whole, error = copula.probability(lower, upper, rtol=3e-3, return_error=True)
    assert 0 <= error <= 3e-3 * whole
    middle = np.r_[1 - 3e-8, lower[1:]], np.r_[1 - 3e-8, upper[1:]]
    halves = copula.probability([lower, middle[0]], [middle[1], upper], rtol=3e-3)
    assert halves.sum() == approx(whole, rel=6e-3)


def test_a_missed_tolerance_warns():
    for call, message in [
        (lambda: fc.Gaussian(MATRIX).cdf([1e-3] * 3, rtol=1e-14), "above rtol=1e-14"),
        (lambda: CUSTOM[0].cdf([1e-9] * 3, rtol=1e-3), "above rtol=0.001"),
        (lambda: fc.Gaussian(MATRIX).cdf([1e-200] * 3, rtol=1e-3), "too small to be computed"),
        (lambda: fc.Frank(2).cdf([1e-200] * 2, rtol=1e-3), "too small to be computed"),
    ]:
        with pytest.warns(fc.CopulaWarning, match=message):
            call()
    with pytest.raises(ValueError, match="rtol must be between"):
        NORMAL.cdf([0, 0, 0], rtol=0)


def test_plain_boxes_with_a_relative_tolerance():
    copula, points = fc.StudentT(MATRIX, 4), [[0, 0.5, 0.5], [1, 1, 1], [1, 0.3, 1], [0.2, 1, 0.4]]
    np.testing.assert_allclose(copula.cdf(points, rtol=1e-3), copula.cdf(points), rtol=1e-12)
    assert fc.Countermonotone().cdf([0.2, 0.3], rtol=1e-3) == 0
    assert copula.cdf([0.5] * 3, rtol=0.1, tol=1e-6, return_error=True)[1] <= 1e-6


def test_cut_normals_against_scipy():
    lower, upper = np.array([-np.inf, -1, 0.5, 6, -np.inf]), np.array([np.inf, 2, np.inf, 6.5, -9])
    found = cut_normals(np.zeros(5), lower, upper)
    np.testing.assert_allclose(found.means, stats.truncnorm.mean(lower, upper), 1e-12, 1e-14)
    np.testing.assert_allclose(found.variances, stats.truncnorm.var(lower, upper), 1e-9)
    far = cut_normals(np.zeros(1), np.array([1e6]), np.array([np.inf]))
    assert [*far.log_masses, *far.variances] == approx([special.log_ndtr(-1e6), 1e-12], rel=1e-10)


def test_two_crashes_against_quadrature():
    given = {0: (None, -3), 1: (-np.inf, -3)}
    x = NORMAL.sample_conditional(200_000, given, rng=1)
    assert x[:, :2].max() <= -3
    assert x[:, 2].mean() == approx(-2.2531276, abs=4 * x[:, 2].std() / np.sqrt(len(x)))
    assert_frequency(x[:, 2] <= -4.1968658, 0.01)
    assert NORMAL.cdf([-3, -3, np.inf], rtol=1e-6) == approx(8.188966e-5)
    result = fc.risk(NORMAL, [0, 0, -1], n=len(x), rng=1, given=given)
    assert result.var == [np.quantile(-x[:, 2], 0.99, method="inverted_cdf")]


def assert_follows(copula, given, n):
    """Conditional probabilities of the sample are ratios of boxes, and rows can be replayed."""
    u, box = copula.sample_conditional(n, given, rng=1), np.outer([0, 1], np.ones(copula.dim))
    box[:, list(given)] = np.transpose(list(given.values()))
    assert ((box[0] <= u) & (u <= box[1])).all()
    whole = copula.probability(*box, rtol=2e-3)
    for j, share in zip(range(copula.dim), [0.3, 0.8, 0.2], strict=False):
        part = box.copy()
        part[1, j] = np.quantile(u[:, j], share)
        assert_frequency(u[:, j] <= part[1, j], copula.probability(*part, rtol=2e-3) / whole)
    np.testing.assert_array_equal(copula.sample_conditional(3, given, rng=1, start=777), u[777:780])


EXACT = [
    fc.Gaussian(MATRIX),
    fc.StudentT(MATRIX, 4),
    fc.StudentT(0.6, 0.5),
    fc.Independence(dim=3),
    fc.Clayton(2, dim=3),
    fc.Clayton(60),
    fc.Gumbel(2, dim=3),
    fc.Gumbel(1.001),
    fc.Frank(8, dim=3),
    fc.Frank(-8),
    fc.Joe(3, dim=3).reflect([1]),
    fc.AMH(0.6, dim=3),
    fc.BB1(1, 1.5, dim=3).survival(),
    fc.BB7(2, 1.5),
]


@pytest.mark.parametrize("copula", EXACT, ids=name)
@pytest.mark.parametrize(
    "given",
    [
        {0: (0, 1e-7), 1: (0, 1e-9)},
        {0: (1 - 1e-7, 1), 1: (1 - 1e-5, 1)},
        {0: (0.3, 0.31), 1: (1 - 1e-6, 1)},
    ],
    ids=["low", "high", "apart"],
)
def test_rare_boxes_are_sampled_exactly(copula, given):
    assert_follows(copula, given, 10_000)
    assert condition_on(copula, given)._acceptance > 0.1


@pytest.mark.parametrize("copula", SMOOTH + SINGULAR, ids=name)
@pytest.mark.sweep
def test_every_family_takes_two_intervals(copula):
    assert_follows(copula, {0: (0.3, 0.7), copula.dim - 1: (0.35, 0.9)}, 2000)


@pytest.mark.parametrize(
    "copula",
    [
        fc.StudentT(fc.FactorCorrelation([0.7, 0.5, -0.4, 0.8, 0.6]), 3),
        fc.Gaussian(0.4, dim=5),
        fc.Gumbel(1.7, dim=5).reflect([0, 3]),
        fc.Clayton(-0.1, dim=5),
        fc.Archimedean(fc.Generator(frailty=stats.gamma(2)), dim=5),
        fc.Vine.d([3, 0, 1, 2, 4], [[fc.Joe(2), fc.Frank(3), fc.Clayton(1), fc.Gaussian(0.5)]]),
    ],
    ids=name,
)
def test_intervals_beside_values_against_filtered_rows(copula):
    values, sides = {0: 0.03, 3: 0.6}, {4: (0.1, 0.6), 1: (0.2, 0.9)}
    n = 1000 if copula._calls_python else 20_000
    u = copula.sample_conditional(n, values | sides, rng=1)
    plain = copula.sample_conditional(3 * n, values, rng=2)
    for j, (low, high) in sides.items():
        plain = plain[(low < plain[:, j]) & (plain[:, j] <= high)]
    assert (u[:, [0, 3]] == [0.03, 0.6]).all()
    for weights in *np.eye(5)[[1, 2, 4]], np.ones(5):
        assert stats.ks_2samp(u @ weights, plain @ weights).pvalue > 1e-4


def test_a_t_box_given_a_value_beyond_the_range_of_a_double():
    """At df 0.5, the quantile of 1e-200 is about -1e400."""
    copula = fc.StudentT(MATRIX, 0.5)
    u = copula.sample_conditional(20_000, {0: 1e-200, 1: (0, 1e-200), 2: (0, 1)}, rng=1)
    both = copula.sample_conditional(20_000, {0: 1e-200, 1: (0, 1e-200), 2: (0, 0.5)}, rng=2)
    assert stats.ks_2samp(np.log(both[:, 1]), np.log(u[u[:, 2] <= 0.5, 1])).pvalue > 1e-4


@pytest.mark.parametrize(
    "family", [fc.Clayton, fc.Gumbel, lambda _, dim: fc.Gaussian(0.5, dim=dim)]
)
def test_sixty_intervals(family):
    copula, given = family(2, dim=61), dict.fromkeys(range(60), (0, 1e-4))
    u = copula.sample_conditional(3000, given, rng=1)
    whole = copula.cdf([1e-4] * 60 + [1], rtol=1e-3)
    for j in 0, 60:
        corner = np.r_[np.full(60, 1e-4), 1]
        corner[j] = np.median(u[:, j])
        assert_frequency(u[:, j] <= corner[j], copula.cdf(corner, rtol=1e-3) / whole)


@pytest.mark.parametrize("copula", [fc.Gaussian(MATRIX), fc.Clayton(2, dim=3), PATH], ids=name)
def test_two_counts_are_held_at_values(copula):
    joint = fc.Joint(copula, [stats.poisson(3), stats.poisson(2), stats.poisson(4)])
    x = joint.sample_conditional(20_000, {0: 2, 2: 5}, rng=1)
    assert (x[:, [0, 2]] == [2, 5]).all()
    masses = joint.pmf([[2, k, 5] for k in range(12)])
    assert_frequency(x[:, 1] == 2, masses[2] / masses.sum())


def test_sobol_points_serve_the_free_variables():
    copula, given = fc.Independence(dim=3), {0: (0, 0.1), 1: (0.5, None)}
    u = copula.sample_conditional(1024, given, rng=1, method="sobol")
    assert (np.sort(u[:, 2] * 1024).astype(int) == np.arange(1024)).all()
    assert stats.kstest(u[:, 0] * 10, "uniform").pvalue > 1e-4


def test_a_condition_pickles():
    for copula in fc.StudentT(MATRIX, 4), fc.Joe(2, dim=3).survival(), PATH:
        condition = condition_on(copula, {0: (0, 0.3), 2: (0.1, 0.4)})
        rows = np.empty((2, 5, 3))
        for each, out in zip([condition, pickle.loads(pickle.dumps(condition))], rows, strict=True):
            each.fill(1, 0, np.full((5, condition.width), 0.3), out)
        np.testing.assert_array_equal(*rows)


def test_a_long_wait_for_rejection_is_refused():
    given = {0: (0.1, 0.102), 2: (0.9, 0.902)}
    assert PATH.sample_conditional(5, given, rng=1)[:, 2].min() > 0.9
    with pytest.raises(
        ValueError, match=r"1 proposal in [\d,]+ lies in all the intervals.*at most"
    ):
        fc.risk(fc.Joint(PATH, [stats.uniform()] * 3), np.ones(3), n=10**10, given=given)
