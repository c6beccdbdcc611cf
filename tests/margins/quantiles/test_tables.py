"""The tables through which SciPy's margins are sampled."""

import time
import warnings

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats
from scipy.stats._distr_params import distcont, distdiscrete

import fastcopula as fc
from fastcopula.margins.parametric import as_margin

TAILS = [0.49, 0.2, 1e-3, 3e-5, 1e-9, 1e-16, 1e-40, 1e-150, 1e-300]
HAS_NEW_STYLE = hasattr(stats, "make_distribution")
SLOW = {"levy_stable", "studentized_range", "ksone", "kstwo"}


def quantiles(law, u):
    x = np.array(u, float)
    as_margin(law, "margin")._transform(x)
    return x


def share_in_python(law):
    return as_margin(law, "margin")._placed.quantiles.share_in_python


def nig(a, b):
    def pdf(x):
        root = mp.sqrt(1 + x * x)
        scaled = special.k1e(float(a * root))  # mpmath's takes a minute, and this one varies slowly
        return a * scaled / (mp.pi * root) * mp.exp(mp.sqrt(a * a - b * b) + b * x - a * root)

    return pdf


def by_quadrature(pdf):
    """The tail beyond x, in steps of the length over which the density falls by e there."""

    def tail(x, side):
        level = pdf(x)
        step = 1 / max(abs(mp.log(pdf(x + 0.01) / level)) / 0.01, 1)
        ends = [0, 1, 3, 9, 27, 81, 243, 729]
        return level * step * mp.quad(lambda t: pdf(x + side * step * t) / level, ends, maxdegree=5)

    return pdf, tail


def gamma(a):
    def tail(x, side):
        return mp.gammainc(a, *((0, x) if side < 0 else (x, mp.inf)), regularized=True)

    return lambda x: x ** (a - 1) * mp.exp(-x) / mp.gamma(a), tail


def beta(a, b):
    def tail(x, side):
        return mp.betainc(*((a, b, 0, x) if side < 0 else (b, a, 0, 1 - x)), regularized=True)

    return lambda x: x ** (a - 1) * (1 - x) ** (b - 1) / mp.beta(a, b), tail


def lomax(c):
    def tail(x, side):
        return -mp.expm1(-c * mp.log1p(x)) if side < 0 else (1 + x) ** -c

    return lambda x: c * (1 + x) ** (-c - 1), tail


def half_normal():
    return lambda x: 2 * mp.npdf(x), lambda x, side: (mp.erf if side < 0 else mp.erfc)(
        x / mp.sqrt(2)
    )


EXACT = {
    "gamma": (stats.gamma(2.5), gamma(mp.mpf(2.5))),
    "peaked gamma": (stats.gamma(400), gamma(mp.mpf(400))),
    "singular gamma": (stats.gamma(0.125), gamma(mp.mpf(0.125))),
    "beta": (stats.beta(2, 30), beta(mp.mpf(2), mp.mpf(30))),
    "lomax": (stats.lomax(1.5), lomax(mp.mpf(1.5))),
    "half-normal, whose lower tail SciPy loses": (stats.halfnorm(), half_normal()),
    "skew-normal": (stats.skewnorm(4), by_quadrature(lambda x: 2 * mp.npdf(x) * mp.ncdf(4 * x))),
    "NIG": (stats.norminvgauss(1.25, 0.5), by_quadrature(nig(1.25, 0.5))),
}


@pytest.mark.parametrize(("law", "exact"), EXACT.values(), ids=list(EXACT))
@pytest.mark.parametrize("side", [-1, 1])
def test_both_tails_against_mpmath(law, exact, side):
    pdf, tail = exact
    low, high = law.support()
    with mp.workdps(25):
        for p, x in zip(TAILS, quantiles(law, -side * np.array(TAILS)), strict=True):
            if x == high or 0 <= x < 1e-300:  # the true quantile must lie there too
                assert tail(mp.mpf(1e-300 if side < 0 else np.nextafter(x, 0)), side) > p
                continue
            found = tail(mp.mpf(x), side)
            shift = found * mp.log(found / p) / pdf(mp.mpf(x))
            assert abs(shift) < 1e-12 * max(abs(x), low == -np.inf), p


@pytest.mark.parametrize(("name", "shapes"), [d for d in distcont if d[0] not in SLOW])
@pytest.mark.sweep
def test_every_continuous_family_agrees_with_scipy(name, shapes, rng):
    law = getattr(stats, name)(*shapes, loc=1, scale=3)
    is_searched = type(law.dist)._ppf is stats.rv_continuous._ppf
    u = np.r_[0.25, 0.75, rng.uniform(0.005, 0.995, 3 if is_searched else 300)]
    expected = law.ppf(u)
    # The quantiles of these two are off by 1e-11 in SciPy 1.13.
    if name == "rice":
        expected = 1 + 3 * np.sqrt(stats.ncx2.ppf(u, 2, shapes[0] ** 2))
    if name == "t":
        expected -= (law.cdf(expected) - u) / law.pdf(expected)
    # Where SciPy searches, its cdf may be an integral that is good to 1e-8 at best.
    error = 1e-8 if is_searched else 1e-12
    scale = expected[1] - expected[0]
    np.testing.assert_allclose(quantiles(law, u), expected, rtol=error, atol=error * scale)
    assert share_in_python(law) < 1e-6
    tails = np.geomspace(1e-16, 0.499, 400)
    x = quantiles(law, np.r_[tails, -tails[::-1]])
    assert np.isfinite(x).all()
    assert (np.diff(x) >= -1e-12 * np.maximum(np.abs(x[1:]), scale)).all()
    assert law.support()[0] <= x[0] <= x[-1] <= law.support()[1]


class Kinked(stats.rv_continuous):
    """A user's distribution with nothing but a density, which jumps at 1."""

    def _pdf(self, x):
        return np.where(x < 1, 0.25, 0.75 * np.exp(1 - x))


def test_a_tail_so_heavy_that_its_density_overflows(rng):
    u = rng.random(500)
    np.testing.assert_allclose(quantiles(stats.lomax(0.04), u), stats.lomax(0.04).ppf(u), 1e-12)


def test_a_density_alone_with_a_jump(rng):
    u = np.r_[rng.random(2000), 0.25 - 1e-6, 0.25 + 1e-6, 1e-15]
    expected = np.where(u < 0.25, 4 * u, 1 - np.log((1 - u) / 0.75))
    np.testing.assert_allclose(quantiles(Kinked(a=0), u), expected, rtol=1e-12)
    np.testing.assert_allclose(quantiles(Kinked(a=0), [-1e-200]), 1 - np.log(1e-200 / 0.75), 1e-12)


@pytest.mark.parametrize(
    "law",
    [
        stats.triang(0.3),
        stats.dgamma(3),
        stats.rv_histogram(([1, 0, 5, 1e-7, 2], [0, 1, 2, 3, 4, 7]), density=False),
        stats.rv_histogram(np.histogram(np.random.default_rng(1).normal(size=999), 300)),
    ],
)
def test_kinks_and_gaps_in_the_support(law, rng):
    u = np.r_[rng.uniform(1e-3, 1 - 1e-3, 20_000), 0.3, 0.5, 0.125, 0.75 + 1e-9]
    np.testing.assert_allclose(quantiles(law, u), law.ppf(u), rtol=1e-12, atol=1e-12)


@pytest.mark.skipif(not HAS_NEW_STYLE, reason="needs SciPy 1.15")
def test_new_style_distributions(rng):
    u = np.r_[rng.uniform(0.001, 0.999, 200), 1e-14]
    laws = [
        stats.make_distribution(stats.gamma)(a=3) * 2 + 1,
        stats.truncate(stats.Normal(mu=1, sigma=2), lb=0),
        stats.exp(stats.Normal()),
        stats.Mixture(
            [stats.Normal(mu=-4, sigma=1), stats.Normal(mu=3, sigma=2)], weights=[0.2, 0.8]
        ),
    ]
    for law in laws:
        np.testing.assert_allclose(quantiles(law, u), law.icdf(u), rtol=1e-12, atol=1e-12)
        assert share_in_python(law) < 1e-6
    wrapped = stats.make_distribution(stats.norminvgauss)(a=2, b=1)
    np.testing.assert_allclose(quantiles(wrapped, u), quantiles(stats.norminvgauss(2, 1), u), 1e-12)


DISCRETE = [getattr(stats, name)(*shapes) for name, shapes in distdiscrete] + [
    stats.poisson(1e6, loc=-0.5),
    stats.geom(1e-6),
    stats.binom(5, 0),
    stats.bernoulli(1),
    stats.rv_discrete(values=([-2.5, 0, 7, 9], [0.2, 0.5, 0, 0.3])),
]


@pytest.mark.parametrize("law", DISCRETE, ids=lambda law: getattr(law, "dist", law).name)
@pytest.mark.sweep
def test_discrete_quantiles_are_exact(law, rng):
    u = rng.random(300)
    expected = law.ppf(u)
    np.testing.assert_array_equal(quantiles(law, u), expected)
    np.testing.assert_array_equal(quantiles(law, u - 1), expected)


@pytest.mark.parametrize(
    "law", [stats.poisson(3), stats.poisson(900), stats.nbinom(4, 0.2), stats.binom(900, 0.6)]
)
def test_discrete_steps_and_far_tails(law):
    k = law.ppf([0.1, 0.5, 0.99])
    np.testing.assert_array_equal(quantiles(law, law.cdf(k)), k)
    np.testing.assert_array_equal(quantiles(law, np.nextafter(law.cdf(k), 1)), k + 1)
    p = np.array(TAILS)
    low, high = quantiles(law, p), quantiles(law, -p)
    assert ((law.cdf(low - 1) < p) & (p <= law.cdf(low))).all()
    assert ((law.sf(high) <= p) & (p < law.sf(high - 1))).all()


def test_far_tails_where_scipy_has_no_survival_function():
    law, p = stats.skellam(3, 2), np.array([1e-12, 1e-17, 1e-100])
    k = np.arange(200.0)
    above = law.pmf(k + 1)[::-1].cumsum()[::-1]
    np.testing.assert_array_equal(quantiles(law, -p), (above > p[:, None]).sum(axis=1))


@pytest.mark.parametrize("law", [stats.betabinom(5, 2.3, 0.63), stats.nhypergeom(20, 7, 1)])
def test_the_last_draw_stays_in_the_support(law):
    assert quantiles(law, [1 - 2**-53, -1e-300]).tolist() == [law.support()[1]] * 2


def test_a_heavy_discrete_tail():
    p = np.array([1e-2, 1e-4, 1e-6])
    for k, level in zip(quantiles(stats.zipf(1.5), -p), p, strict=True):
        assert mp.zeta(1.5, k + 1) <= level * mp.zeta(1.5) < mp.zeta(1.5, k)


MIXED = [stats.gamma(2, scale=3), stats.poisson(4), stats.triang(0.3), stats.beta(2, 5, loc=1)]


def test_samples_are_scipys_quantiles_and_rows_stand_alone():
    copula = fc.Gumbel(2, dim=4)
    u, joint = copula.sample(40_000, rng=1), fc.Joint(copula, MIXED)
    x = joint.sample(40_000, rng=1)
    expected = np.column_stack([law.ppf(column) for law, column in zip(MIXED, u.T, strict=True)])
    np.testing.assert_allclose(x, expected, rtol=1e-12)
    np.testing.assert_array_equal(joint.sample(3, rng=1, start=777), x[777:780])


class Sleepy:
    """A look-alike that takes two milliseconds for each quantile."""

    def ppf(self, u):
        time.sleep(0.002 * np.size(u))
        return np.asarray(u)


def test_a_slow_margin_warns_before_the_wait():
    joint = fc.Joint(fc.Gaussian(0.5), [stats.norm(), Sleepy()])
    np.testing.assert_array_equal(
        joint.sample(20, rng=1)[:, 1], joint.copula.sample(20, rng=1)[:, 1]
    )
    for call in lambda: joint.sample(10**6), lambda: fc.risk(joint, [1, 1], n=10**6):
        with pytest.raises(
            fc.CopulaWarning, match=r"margins\[1\] cannot be tabulated.* (minutes|hours)"
        ):
            call()


def test_a_margin_is_not_timed_again_for_as_few_rows():
    sizes = []

    class Counting:
        def ppf(self, u):
            sizes.append(np.size(u))
            return np.asarray(u)

    joint = fc.Joint(fc.Gaussian(0.5), [stats.norm(), Counting()])
    joint.sample(1000, rng=1)
    sizes.clear()
    joint.sample(1000, rng=1)
    assert sizes == [1000]


def test_a_slow_search_beyond_a_discrete_table_warns():
    class SlowTail(stats.rv_discrete):
        def _pmf(self, k):
            return k**-0.5 - (k + 1) ** -0.5

        def _cdf(self, k):
            return 1 - (k + 1) ** -0.5

        def _sf(self, k):
            time.sleep(1e-5 * min(np.count_nonzero(k > 150_000), 100))
            return (k + 1) ** -0.5

    joint = fc.Joint(fc.Gaussian(0.5), [SlowTail(a=1)(), stats.norm()])
    with pytest.raises(fc.CopulaWarning, match=r"margins\[0\] cannot be tabulated in full"):
        fc.risk(joint, [1, 1], n=10**8)


@pytest.mark.slow
def test_a_stable_margin_goes_to_scipy_and_says_so():
    law = stats.levy_stable(1.7, 0.2)
    joint = fc.Joint(fc.Gaussian(0.5), [law, stats.norm()])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        expected = law.ppf(joint.copula.sample(2, rng=1)[:, 0])
        np.testing.assert_array_equal(joint.sample(2, rng=1)[:, 0], expected)
    with pytest.raises(fc.CopulaWarning, match="cannot be tabulated"):
        fc.risk(joint, [1, 1])
