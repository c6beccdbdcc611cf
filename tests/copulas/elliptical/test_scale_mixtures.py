"""The skew t and the grouped t, against integrals over their mixing variable."""

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import fastcopula as fc
from tests.catalogue import LOADINGS, MATRIX
from tests.support import approx, assert_frequency, assert_log_close, t_quantile


def skew_t_logpdf(x, corr, df, skew):
    """The generalised hyperbolic density, with its Bessel function."""
    x, skew, inverse = mp.matrix(x), mp.matrix(skew), mp.matrix(corr) ** -1
    q, a, d = df + (x.T * inverse * x)[0], (skew.T * inverse * skew)[0], len(x)
    order = mp.mpf(df + d) / 2
    if a:
        mixed = 2 * (a / q) ** (order / 2) * mp.besselk(order, mp.sqrt(a * q))
    else:
        mixed = mp.gamma(order) * (q / 2) ** -order
    constant = mp.mpf(df / 2) ** (df / 2) / mp.gamma(df / 2)
    constant /= mp.sqrt((2 * mp.pi) ** d * mp.det(mp.matrix(corr)))
    return mp.log(constant * mixed) + (x.T * inverse * skew)[0]


def skew_t_cdf(x, df, skew):
    """By the trapezoid rule in the log of the mixing variable, on a grid that resolves the step."""
    logs = np.arange(-8, 30 + 80 / df, 5e-4)
    w = np.exp(logs)
    weights = stats.invgamma.logpdf(w, df / 2, scale=df / 2) + logs
    return np.exp(special.log_ndtr((x - skew * w) / np.sqrt(w)) + weights).sum() * 5e-4


@pytest.mark.parametrize(
    ("df", "skew", "x"),
    [
        (5, [-0.4, 0.0, 0.7], [0.3, -1.0, 2.0]),
        (5, [-0.4, -0.2, -0.1], [-3000.0, -1600.0, -700.0]),
        (5, [0.4, 0.2, 1.0], [-200.0, -150.0, -90.0]),
        (1.5, [-3.0, 0.0, 2.0], [-40.0, -9.0, 1.0]),
        (60, [0.01, -2.0, 0.3], [-7.0, -12.0, 3.0]),
    ],
)
def test_skew_t_density(df, skew, x):
    u = [skew_t_cdf(value, df, own) for value, own in zip(x, skew, strict=True)]
    with mp.workdps(40):
        margins = sum(skew_t_logpdf([v], [[1]], df, [own]) for v, own in zip(x, skew, strict=True))
        expected = skew_t_logpdf(x, MATRIX.tolist(), df, skew) - margins
    assert_log_close(fc.SkewT(MATRIX, df, skew).logpdf(u), expected, u)


@pytest.mark.parametrize("u", [1e-40, 1e-100, 1e-300])
@pytest.mark.parametrize("skews", [[-0.6, -0.2], [-0.05, -3.0]])
def test_skew_t_density_on_the_far_diagonal(u, skews):
    """Given W, the two x / skew differ by a normal, and each has W's distribution in the limit."""
    a, (first, second) = 1.5, 1 / np.array(skews)
    log_w = np.log(a) - (np.log(u) + special.gammaln(a + 1)) / a
    variance = first**2 + second**2 - first * second  # at a correlation of 1/2
    expected = -np.log(2 * np.pi * variance) / 2 + log_w / 2 - np.log(a * u)
    assert_log_close(fc.SkewT(0.5, 2 * a, skews).logpdf([u, u]), expected, u)


def grouped_t_logpdf(u, corr, dfs):
    x, scores = t_quantile(np.array(u), np.array(dfs)), np.arange(-37, 12, 0.01)[:, None]
    low, high = (
        stats.chi2.ppf(special.ndtr(scores), dfs),
        stats.chi2.isf(special.ndtr(-scores), dfs),
    )
    scales = np.sqrt(np.where(scores < 0, low, high).clip(1e-300) / dfs)
    logs = stats.multivariate_normal(cov=corr).logpdf(x * scales) + np.log(scales).sum(axis=1)
    total = special.logsumexp(logs + stats.norm.logpdf(scores[:, 0])) + np.log(0.01)
    return total - stats.t.logpdf(x, dfs).sum()


@pytest.mark.parametrize("dfs", [[2, 8, 8], [1, 4, 50], [30, 3, 3.01]])
@pytest.mark.parametrize(
    "u", [[0.3, 0.7, 0.5], [1e-6, 1e-5, 1e-7], [1e-12, 0.5, 1 - 1e-6], [1e-40, 1e-40, 1e-30]]
)
def test_grouped_t_density(dfs, u):
    assert_log_close(fc.GroupedT(MATRIX, dfs).logpdf(u), grouped_t_logpdf(u, MATRIX, dfs), u)


def test_values_by_quadrature():
    skewed = fc.SkewT(0.5, 5, [-0.4, -0.2])
    assert skewed.logpdf([0.3, 0.7]) == approx(-0.232590807, abs=1e-9)
    assert skewed.cdf([0.05, 0.05]) == approx(0.0210594, abs=1e-7)
    assert fc.GroupedT(0.7, [2, 8]).logpdf([0.3, 0.7]) == approx(-0.469200216, abs=1e-9)


@pytest.mark.parametrize("u", [[0.3, 0.8], [1e-4, 1e-3], [1e-6, 1e-6]])
def test_uncorrelated_skew_t_cdf(u):
    df, skews = 5, np.array([-0.4, 0.3])
    x = np.sinh(
        [
            optimize.brentq(
                lambda y, p=p, s=s: skew_t_cdf(np.sinh(y), df, s) - p, -9, 5, xtol=1e-14
            )
            for p, s in zip(u, skews, strict=True)
        ]
    )

    def integrand(log):
        w = np.exp(log)
        density = stats.invgamma.pdf(w, df / 2, scale=df / 2)
        return w * density * special.ndtr((x - skews * w) / np.sqrt(w)).prod()

    expected = integrate.quad(integrand, -6, 20, epsabs=0, epsrel=1e-12, points=range(9), limit=200)
    assert fc.SkewT(0.0, df, skews).cdf(u) == approx(expected[0], rel=1e-9)


def test_nearly_symmetric_and_nearly_equal_are_nearly_the_t():
    u, t = fc.Independence(dim=3).sample(50, rng=1), fc.StudentT(MATRIX, 4)
    for near in fc.SkewT(MATRIX, 4, 1e-10), fc.GroupedT(MATRIX, [4, 4 + 1e-9, 4]):
        assert near.logpdf(u) == approx(t.logpdf(u), abs=1e-7)
        assert near.rosenblatt(u) == approx(t.rosenblatt(u), abs=1e-7)
        assert near.kendall_tau(0, 1) == approx(t.kendall_tau(0, 1), abs=1e-8)


@pytest.mark.parametrize(
    "build", [lambda c: fc.SkewT(c, 4, [-1, 0, 0.5]), lambda c: fc.GroupedT(c, [2, 9, 30])]
)
def test_factors_give_the_copula_of_their_matrix(build):
    factor = build(fc.FactorCorrelation(LOADINGS))
    dense, u = build(np.array(factor.corr)), factor.sample(100_000, rng=1)
    assert factor.logpdf(u[:99]) == approx(dense.logpdf(u[:99]), abs=1e-10)
    assert_frequency((u < [0.1, 0.4, 0.3]).all(axis=1), dense.cdf([0.1, 0.4, 0.3]))


def test_grouped_tau_is_a_little_below_that_of_a_t():
    pair = fc.GroupedT(0.7, [2, 8])
    assert fc.kendall_tau(*pair.sample(10**6, rng=1).T) == approx(pair.kendall_tau(), abs=2e-3)
    assert 0.005 < fc.Gaussian(0.7).kendall_tau() - pair.kendall_tau() < 0.01


@pytest.mark.parametrize(
    "pair",
    [fc.GroupedT(0.7, [2, 8]), fc.GroupedT(-0.3, [1, 3]), fc.SkewT(0.5, 3, [-1, 0])],
    ids=str,
)
def test_tail_dependence_is_the_limit_of_the_cdf(pair):
    assert pair.tail_dependence().lower == approx(pair.cdf([1e-60, 1e-60]) / 1e-60, rel=1e-6)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: fc.SkewT(0.5, 0.1, 0.0), "df"),
        (lambda: fc.SkewT(0.5, 4, [0.0, np.nan]), "skew"),
        (lambda: fc.SkewT(MATRIX, 4, [0.1, 0.2]), "skew"),
        (lambda: fc.GroupedT(0.5, [4, -1]), "dfs"),
    ],
)
def test_bad_parameters(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@pytest.mark.parametrize("df", [0.5, 3, 100, 1e3, 1e4, 1e6, 1e9, 1e15])
def test_the_margins_stay_uniform_at_any_df(df):
    """The mixing variable and the margins have separate tables, which must agree."""
    for pair in fc.SkewT(-0.3, df, [5, 2]), fc.GroupedT(0.4, [df, 2 * df]):
        parts = pair.cdf([0.4, 0.7]) + pair.reflect([0]).cdf([0.6, 0.7])
        assert parts == approx(0.7, abs=1e-10)
