import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import fastcopula as fc
from fastcopula._runtime import kernels
from fastcopula.copulas.core.contract import parameter_names
from tests.copulas.archimedean.members import FAMILIES, NEGATIVE, OTHER_PAIRS, TAUS, members
from tests.oracle import archimedean as oracle
from tests.oracle.jets import derivative
from tests.support import (
    approx,
    assert_log_close,
    assert_relatively_close,
    each_family_at_each_strength,
    exact,
    family_and_strength,
    hard_points,
)


def compare_logpdf(copula, points):
    with mp.workdps(oracle.digits(copula)):
        for point, actual in zip(points, copula._logpdf(points), strict=True):
            assert_log_close(actual, oracle.logpdf(copula, list(map(exact, point))), point)


@pytest.mark.parametrize("copula", members(2) + members(3) + NEGATIVE, ids=repr)
@pytest.mark.sweep(by=each_family_at_each_strength)
def test_logpdf_against_mpmath(copula):
    compare_logpdf(copula, hard_points(copula.dim, 56 if copula.dim == 2 else 12))


@pytest.mark.parametrize("copula", members(2) + NEGATIVE, ids=repr)
@pytest.mark.sweep(by=family_and_strength)
def test_logpdf_keeps_the_upper_tail_of_signed_probabilities(copula):
    points = hard_points(copula.dim, 20, seed=1)
    points[:, 0] *= -1
    points[::2, 1:] *= -1
    compare_logpdf(copula, points)


@pytest.mark.parametrize("copula", members(100), ids=repr)
@pytest.mark.sweep(by=family_and_strength)
def test_logpdf_in_100_dimensions(copula):
    compare_logpdf(copula, np.vstack([hard_points(100, 3, seed=3), copula.sample(1, rng=1)]))


@pytest.mark.parametrize("copula", members(1000), ids=repr)
def test_logpdf_is_finite_in_1000_dimensions(copula):
    assert np.isfinite(
        copula.logpdf(np.vstack([hard_points(1000, 56), copula.sample(9, rng=1)]))
    ).all()


@pytest.mark.parametrize("copula", members(2) + members(7) + NEGATIVE, ids=repr)
@pytest.mark.sweep(by=each_family_at_each_strength)
def test_cdf_against_mpmath(copula):
    points = hard_points(copula.dim, 56 if copula.dim == 2 else 16)
    with mp.workdps(oracle.digits(copula)):
        for point, actual in zip(points, copula.cdf(points), strict=True):
            assert_relatively_close(actual, oracle.cdf(copula, list(map(exact, point))), point)


@pytest.mark.parametrize(
    "copula",
    [*members(2), *NEGATIVE[:11], fc.Joe(2), fc.Joe(2.2), fc.Joe(2.3), fc.Frank(1.99), fc.Frank(2)],
    ids=repr,
)
@pytest.mark.sweep(by=family_and_strength)
def test_tau_against_its_integral(copula):
    with mp.workdps(oracle.digits(copula) - 700):
        assert copula.kendall_tau() == approx(float(oracle.kendall_tau(copula)), abs=1e-10)


@pytest.mark.parametrize("copula", [c for c in members(2) if abs(c.kendall_tau()) > 0.01], ids=repr)
def test_tail_coefficients_against_their_limits(copula):
    with mp.workdps(oracle.digits(copula)):
        q = mp.mpf(10) ** -300
        lower = oracle.cdf(copula, [q, q]) / q
        upper = 2 - (1 - oracle.cdf(copula, [1 - q, 1 - q])) / q
    if isinstance(copula, fc.Gumbel | fc.BB6) or copula == fc.BB1(1e-6, 30):
        lower = 0  # the ratio is about q^(2^(1/theta) - 1), which falls too slowly
    assert copula.tail_dependence() == approx((float(lower), float(upper)), abs=1e-12)


@pytest.mark.parametrize("family", FAMILIES)
def test_from_tau_inverts_tau(family):
    for tau in [0, *TAUS[family]]:
        assert family.from_tau(tau).kendall_tau() == approx(tau, rel=1e-12, abs=2e-15)


def test_extreme_parameters():
    assert fc.Clayton(1e4).cdf([0.5, 0.5]) == approx(0.499965343842, abs=1e-12)
    assert fc.Clayton(1e-10).cdf([0.5, 0.5]) == approx(0.250000000012011, abs=1e-15)
    assert fc.Frank(1e-5).kendall_tau() == approx(1.11111111111e-6, rel=1e-11)
    assert fc.Frank.from_tau(1.11111111111e-6).theta == approx(1e-5, rel=1e-11)
    assert fc.Frank(98.11).kendall_tau() == approx(0.959913, abs=1e-6)
    assert fc.Gumbel(20, dim=3).pdf([0.7] * 3) == approx(469.150923992, abs=1e-8)


def test_values_published_with_r_copula():
    assert fc.Joe.from_tau(0.5, dim=3).theta == approx(2.856238, abs=3e-5)
    assert fc.Joe(2.856238, dim=3).cdf([0.5] * 3) == approx(0.3009056, abs=1e-7)


@pytest.mark.parametrize("family", FAMILIES)
def test_independence_limit(family):
    copula = family.from_tau(0)
    assert copula.pdf([0.3, 0.2]) == 1
    assert copula.cdf([0.3, 0.2]) == approx(0.06, rel=1e-15)
    assert copula.tail_dependence() == (0, 0)


def test_ends_of_the_range():
    assert fc.Clayton.from_tau(-1) == fc.Clayton(-1)
    assert fc.Clayton(1e100).spearman_rho() == approx(1, abs=1e-12)
    assert fc.Gumbel(1e15).spearman_rho() <= 1


def test_amh_ends_in_clayton():
    assert fc.AMH(1).cdf([0.3, 0.2]) == approx(0.06 / (0.5 - 0.06), rel=1e-14)
    assert fc.AMH(1).tail_dependence() == (0.5, 0)
    assert fc.AMH.from_tau(1 / 3) == fc.AMH(1)


def test_negative_clayton():
    copula = fc.Clayton(-0.5)
    assert copula.kendall_tau() == approx(-1 / 3)
    assert copula.cdf([0.5, 0.5]) == approx(0.171572875254, abs=1e-12)
    assert np.sqrt(copula.sample(10**5, rng=1)).sum(axis=1).min() >= 1
    assert copula.pdf([0.1, 0.1]) == copula.cdf([0.1, 0.1]) == 0


def test_clayton_at_its_lowest_theta_is_singular():
    np.testing.assert_allclose(fc.Clayton(-1).sample(1000, rng=1).sum(axis=1), 1)
    for copula in fc.Clayton(-1), fc.Clayton(-1 / 3, dim=4):
        with pytest.raises(ValueError, match="no density"):
            copula.pdf([0.9] * copula.dim)


def test_density_on_the_faces_is_the_limit():
    assert fc.Clayton(2).pdf([[1, 0.5], [0, 0.5]]) == approx([0.75, 0])
    assert fc.Joe(2).pdf([[0, 0.5], [1, 0.5]]) == approx([1, 0])
    assert fc.Frank(3).pdf([0, 0]) == approx(3 / -np.expm1(-3))
    assert fc.AMH(0.5).pdf([1, 1]) == approx(1.5)
    assert fc.Gumbel(1.01).pdf([[0, 0.5], [1, 0.5]]).tolist() == [0, 0]


@pytest.mark.parametrize("theta", [1.05, 4, 300])
@pytest.mark.sweep
def test_the_two_gumbel_samplers_agree(theta):
    two_step, frailty = fc.Gumbel(theta).sample(10**6, rng=1), np.empty((10**6, 2))
    kernels.archimedean.sample(kernels.archimedean.Gumbel(theta), 2, 0, frailty)
    for weights in [1, 0], [0, 1], [1, 1], [1, -1]:
        assert stats.ks_2samp(two_step @ weights, frailty @ weights).pvalue > 1e-4


@pytest.mark.parametrize("copula", members(4) + OTHER_PAIRS[4:], ids=repr)
def test_tabulated_generator_is_exact_to_rounding(copula):
    # In a row, phi(U_j) / E_j is the one frailty; the E_j come from the same uniforms that the
    # independence copula returns. So each U_j follows from the row's smallest.
    u = copula.sample(20, rng=5)
    e = -np.log(fc.Independence(dim=copula.dim).sample(20, rng=5))
    with mp.workdps(oracle.digits(copula) - 700):
        psi, phi = oracle.generator(copula)
        for row, waits in zip(u, e, strict=True):
            rate = phi(mp.mpf(row.min())) / waits[row.argmin()]
            assert row == approx([float(psi(rate * w)) for w in waits], rel=1e-11, abs=0)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_million_variables(family):
    u = family.from_tau(0.2, dim=10**6).sample(2, rng=1)
    assert u.shape == (2, 10**6)
    assert 0 < u.min() < u.max() < 1


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: fc.Gumbel(0.9), ValueError, "Gumbel.*1 <= theta.*0.9"),
        (lambda: fc.Clayton(-0.6, dim=3), ValueError, "dim=3 needs -0.5 <= theta"),
        (lambda: fc.Frank(-1, dim=3), ValueError, "dim=3 needs 0 <= theta"),
        (lambda: fc.AMH(1.1), ValueError, "theta <= 1"),
        (lambda: fc.Joe(np.inf), ValueError, "theta=inf"),
        (lambda: fc.Joe(np.nan), ValueError, "theta is NaN"),
        (lambda: fc.Joe("2"), TypeError, "theta must be a real number"),
        (lambda: fc.Joe(2, dim=1), ValueError, "dim must be at least 2"),
        (lambda: fc.Joe(2, dim=2.5), TypeError, "dim must be a whole number"),
        (lambda: fc.AMH.from_tau(0.4), ValueError, "cannot reach 0.4"),
        (lambda: fc.Gumbel.from_tau(-0.1), ValueError, "cannot reach -0.1"),
        (lambda: fc.Clayton.from_tau(1), ValueError, "cannot reach 1"),
        (lambda: fc.GumbelBarnett(1.5), ValueError, "0 <= theta <= 1"),
        (lambda: fc.GumbelBarnett(0.5, dim=3), ValueError, "family of pairs"),
        (lambda: fc.GumbelBarnett.from_tau(0.1), ValueError, "between -0.361329 and 0"),
        (lambda: fc.BB1(1, 0.5), ValueError, "BB1's delta must be between 1 and"),
        (lambda: fc.BB8(2, 1.5), ValueError, "BB8's delta must be between 0 and 1"),
        (lambda: fc.BB7(2, 2, dim=3), ValueError, "family of pairs"),
        (lambda: fc.BB7(2, 2).generator.psi_derivative(1, order=3), ValueError, "limited to 2"),
        (lambda: fc.Joe(2).generator.psi([1, -1]), ValueError, r"s\[1\] is -1"),
        (lambda: fc.Joe(2, dim=10**5).pdf([0.5] * 10**5), ValueError, "limited to 10,000"),
    ],
)
def test_bad_parameters(build, error, message):
    with pytest.raises(error, match=message):
        build()


@pytest.mark.parametrize(
    ("copula", "limit"),
    [
        (fc.BB1(0, 2, dim=3), fc.Gumbel(2, dim=3)),
        (fc.BB1(2, 1), fc.Clayton(2)),
        (fc.BB6(1, 2), fc.Gumbel(2)),
        (fc.BB6(2, 1), fc.Joe(2)),
        (fc.BB7(1, 2), fc.Clayton(2)),
        (fc.BB7(2, 0), fc.Joe(2)),
        (fc.BB8(2, 1), fc.Joe(2)),
        (fc.BB8(1, 0.5), fc.Independence()),
        (fc.GumbelBarnett(0), fc.Independence()),
    ],
    ids=repr,
)
def test_limits_of_the_families(copula, limit):
    u = limit.sample(20, rng=1)
    np.testing.assert_array_equal(copula.logpdf(u), limit.logpdf(u))
    # The family itself tends to the same copula.
    nearby = {name: getattr(copula, name) for name in parameter_names(type(copula))}
    shift = {name: -1e-9 if (type(copula), name) == (fc.BB8, "delta") else 1e-9 for name in nearby}
    near = type(copula)(**{k: v + shift[k] for k, v in nearby.items()}, dim=copula.dim)
    np.testing.assert_allclose(near.logpdf(u), limit.logpdf(u), atol=1e-5)


@pytest.mark.parametrize(
    "copula", [c for c in members(2) + NEGATIVE[:11] if 0.04 < abs(c.kendall_tau()) < 0.8], ids=repr
)
def test_generator_and_its_derivatives(copula):
    generator, (psi, phi) = copula.generator, oracle.generator(copula)
    # The oracle scales Clayton's generator by theta, to serve both signs.
    scale = abs(copula.theta) if isinstance(copula, fc.Clayton) else 1
    orders = [0, 1, 2] + ([7] if copula._generator.is_completely_monotone else [])
    with mp.workdps(60):
        for u in 1e-4, 0.4, 0.999:
            s = generator.phi(u)
            assert s == approx(float(scale * phi(mp.mpf(u))), rel=1e-11)
            slope = scale * derivative(phi, u, 1)
            assert generator.phi_derivative(u) == approx(float(slope), rel=1e-11)
            for k in orders:
                expected = (
                    derivative(lambda x: psi(x / scale), s, k) if k else psi(mp.mpf(s) / scale)
                )
                assert generator.psi_derivative(s, order=k) == approx(float(expected), rel=1e-9)
    assert generator.psi([0, np.inf]).tolist() == [1, 0]
    assert generator.phi([1, 0]) == approx([0, np.inf if generator.strict else 1])
    assert fc.Archimedean(generator).cdf([0.6, 0.7]) == copula.cdf([0.6, 0.7])


def test_kendall_distribution_in_closed_form():
    w = np.array([1e-200, 0.01, 0.5, 0.99])
    np.testing.assert_allclose(fc.Gumbel(3).kendall_distribution(w), w - w * np.log(w) / 3, 1e-12)
    np.testing.assert_allclose(fc.Clayton(2).kendall_distribution(w), w + w * (1 - w**2) / 2, 1e-12)
    nearly_independent = fc.Frank(1e-12, dim=30).kendall_distribution(w)
    np.testing.assert_allclose(nearly_independent, stats.gamma(30).sf(-np.log(w)), 1e-9)
    assert fc.Clayton(2).kendall_distribution(0) == 0
    assert fc.Clayton(-0.5, dim=3).kendall_distribution(0) == approx(1)


@pytest.mark.parametrize("theta", [1e-8, 3.114, -40, 4000])
def test_franks_rho_against_debyes_functions(theta):
    x = mp.mpf(abs(theta))
    with mp.workdps(40):
        edges = [0, min(x, 60) / 4, min(x, 60), min(x, 200)]
        d1, d2 = (k / x**k * mp.quad(lambda t, k=k: t**k / mp.expm1(t), edges) for k in (1, 2))
        expected = np.sign(theta) * float(1 - 12 / x * (d1 - d2))
    assert fc.Frank(theta).spearman_rho() == approx(expected, abs=1e-10)


def test_rho_against_other_formulas():
    # Loss Data Analytics prints 0.4622722 for a theta that it rounds to 3.114.
    assert fc.Frank(3.1135).spearman_rho() < 0.4622722 < fc.Frank(3.1145).spearman_rho()
    assert fc.AMH(1).spearman_rho() == approx(4 * np.pi**2 - 39, abs=1e-10)
    assert fc.AMH(-1).spearman_rho() == approx(33 - 48 * np.log(2), abs=1e-10)
    assert fc.Clayton(-0.5).spearman_rho() == approx(-7 / 15, abs=1e-10)
    assert fc.Clayton(-1).spearman_rho() == approx(-1, abs=1e-10)
    for theta in 1.5, 1000:  # through Pickands's function
        edges = [0, 0.4, 0.49, 0.499, 0.5]
        area = mp.quad(
            lambda t, p=theta: (1 + (t**p + (1 - t) ** p) ** (1 / mp.mpf(p))) ** -2, edges
        )
        assert fc.Gumbel(theta).spearman_rho() == approx(float(24 * area - 3), abs=1e-10)


def test_gumbel_barnett_is_fitted_though_its_tau_falls():
    data = fc.GumbelBarnett(0.6).sample(20_000, rng=1)
    for method in "itau", "mpl":
        assert fc.fit(fc.GumbelBarnett, data, method=method).copula.theta == approx(0.6, abs=0.04)
