"""The figures of a loan book, against exact ones."""

from itertools import product

import numpy as np
import pytest
from scipy import special, stats

import fastcopula as fc
from fastcopula._numerics.tabulated import evaluate, over_scores
from fastcopula.portfolio.credit.models import DenseBook, FactorBook, loss_of_book
from fastcopula.portfolio.credit.obligors import Obligors
from tests.catalogue import name
from tests.oracle.losses import default_patterns, one_factor_recursion, shortfall, whole_book
from tests.support import approx, assert_frequency, over, run_python

CHANCES, SIZES = np.array([0.01, 0.04, 0.002, 0.1, 0.02]), np.array([3, 1.5, 7, 0.1, 4.5])
FACTORS = fc.FactorCorrelation([[0.5, 0.3], [0.6, -0.2], [0.3, 0.7], [0.8, 0], [-0.2, 0.5]])
QUICK = [
    fc.Gaussian(FACTORS),
    fc.StudentT(FACTORS, 3),
    fc.Gaussian(0.3, dim=5),
    fc.Independence(dim=5),
    fc.Clayton(0.7, dim=5),
    fc.Clayton(0.7, dim=5).survival(),
    fc.Gumbel(1.5, dim=5),
    fc.Gumbel(1.5, dim=5).survival(),
    fc.Frank(4, dim=5),
    fc.Joe(1.5, dim=5).survival(),
    fc.AMH(0.8, dim=5),
    fc.BB1(0.5, 1.2, dim=5),
]
OTHERS = [
    fc.StudentT(np.array(FACTORS.corr), 3),
    fc.Clayton(1, dim=5).reflect([1]),
    fc.NestedArchimedean(fc.Clayton, (0.5, [0, 1, (2, [2, 3, 4])])),
]


def assert_exact(result, parts, masses, defaults):
    """Within the stated errors, and those of the boxes."""
    losses, level = parts.sum(axis=1), result.levels[0]
    es = shortfall(losses, masses, level)[1]
    assert abs(result.es - es) < 4 * result.es_stderr + 0.002 * es
    assert abs(result.mean - masses @ losses) < 4 * result.mean_stderr
    gaps = np.abs(result.contributions - shortfall(losses, masses, level, parts))
    assert (gaps < 4.5 * result.contributions_stderr + 0.001 * es).all()
    assert result.contributions.sum() == approx(result.es[0], rel=1e-12)
    in_tail = shortfall(losses, masses, level, defaults)
    errors = result.contributions_stderr[0] / SIZES
    assert (np.abs(result.tail_means[0] - in_tail) < 4.5 * errors + 0.02).all()


@pytest.mark.parametrize("copula", QUICK + OTHERS, ids=name)
@pytest.mark.parametrize("method", [None, "random"])
def test_a_small_book_against_its_boxes(copula, method):
    book = fc.CreditPortfolio(copula, CHANCES, SIZES)
    kind = FactorBook if any(copula is each for each in QUICK) else DenseBook
    assert isinstance(loss_of_book(book, 1, "random", {}), kind)
    patterns, masses = default_patterns(copula, CHANCES)
    result = fc.risk(book, levels=0.985, n=150_000, rng=1, method=method)
    assert_exact(result, patterns * SIZES, masses, patterns)


@pytest.mark.parametrize("copula", [QUICK[1], QUICK[4], OTHERS[2]], ids=name)
@pytest.mark.parametrize("is_vector", [False, True])
def test_a_random_loss_given_default(copula, is_vector):
    full = np.array([0.2, 0.6, 0.6, 0.9, 0.2]) if is_vector else 0.6  # else nothing is lost
    book = fc.CreditPortfolio(copula, CHANCES, SIZES, stats.bernoulli(full))
    patterns, masses = default_patterns(copula, CHANCES)
    shares = np.array(list(product([0, 1], repeat=5)))
    masses = np.outer(masses, np.where(shares, full, 1 - full).prod(axis=1)).ravel()
    parts = (patterns[:, None] * shares * SIZES).reshape(-1, 5)
    result = fc.risk(book, levels=0.99, n=200_000, rng=1)
    assert_exact(result, parts, masses, np.repeat(patterns, 32, axis=0))


def test_a_continuous_loss_given_default_with_many_parameters():
    a = np.linspace(1, 4, 120)
    book = fc.CreditPortfolio(fc.Independence(dim=120), 1, 1, stats.beta(a, 2))
    result = fc.risk(book, levels=0.9, n=1000, rng=1)
    assert abs(result.mean - (a / (a + 2)).sum()) < 4 * result.mean_stderr
    assert result.mean_stderr**2 * 1000 == approx(stats.beta(a, 2).var().sum(), rel=0.15)


@pytest.mark.parametrize("copula", [QUICK[0], QUICK[1], QUICK[4]], ids=name)
@pytest.mark.parametrize("given", [{3: (0, 0.15)}, {0: (0.001, 0.05), 4: (0.5, 1)}], ids=str)
def test_a_stress_scenario(copula, given):
    patterns, masses = default_patterns(copula, CHANCES, given)
    book = fc.CreditPortfolio(copula, CHANCES, SIZES)
    result = fc.risk(book, levels=0.93, n=50_000, rng=1, given=given)
    assert_exact(result, patterns * SIZES, masses, patterns)


def test_a_stress_at_a_value_agrees_with_whole_rows():
    quick, whole = (
        fc.risk(fc.CreditPortfolio(c, CHANCES, SIZES), levels=0.9, rng=1, given={0: 0.008})
        for c in (QUICK[1], OTHERS[0])
    )
    assert abs(quick.mean - whole.mean) < 4 * np.hypot(quick.mean_stderr, whole.mean_stderr)
    assert abs(quick.es - whole.es) < 4 * np.hypot(quick.es_stderr, whole.es_stderr)


@pytest.mark.parametrize("method", ["importance", "sobol"])
def test_the_one_factor_recursion(method):
    case, masses = whole_book(0.9997 if method == "importance" else 0.99)
    result = case.run(2**17 if method == "importance" else 2**14, 1, method)
    assert abs(result.var - case.var) <= 4 * result.var_stderr + 1
    assert abs(result.es - case.es) < 4 * result.es_stderr
    assert abs(result.exceedance - masses[case.var + 1 :].sum()) < 4 * result.exceedance_stderr


@pytest.mark.slow
def test_contributions_have_little_noise_and_true_errors():
    case, masses = whole_book(0.9997)
    book, values = case.model, np.arange(len(masses))
    tail = np.where(values > case.var, 1, 0.0)
    tail[case.var] = (1 - case.level - tail @ masses) / masses[case.var]
    runs = [case.run(20_000, seed) for seed in range(60)]
    for j in 0, 1, 2:
        chances, sizes = np.array(book.default_probability), book.exposure.astype(int)
        sizes[j] += len(masses)  # so that its default shows
        with_it = one_factor_recursion(book.copula.structure.loadings[:, 0], chances, sizes)
        exact = book.exposure[j] * with_it[len(masses) :] @ tail / (1 - case.level)
        found = over(runs, "contributions", np.stack)[:, 0, j]
        assert abs(found.mean() - exact) < 4 * found.std() / np.sqrt(len(runs)) < 0.005 * exact
    ratios = over(runs, "contributions_stderr") / over(runs, "contributions", np.std)
    assert 0.7 < ratios.min() < ratios.max() < 1.5


def test_vasiceks_formula():
    count, p, rho, level = 20_000, 0.002, 0.15, 0.999
    book = fc.CreditPortfolio(fc.Gaussian(fc.FactorCorrelation(np.full(count, rho**0.5))), p, 1)
    result = fc.risk(book, levels=level, n=30_000, rng=1)
    limit = special.ndtr((special.ndtri(p) + rho**0.5 * special.ndtri(level)) / (1 - rho) ** 0.5)
    assert result.var / count == approx([limit], rel=0.015)
    np.testing.assert_allclose(result.contributions, result.es[0] / count, rtol=0.005)


@pytest.mark.parametrize(("df", "expected"), [(4, 8.124915e-3), (12, 1.070119e-5)])
def test_a_t_book_against_quadrature(df, expected):
    chance = stats.t.sf(0.5 * np.sqrt(250 / 8.5), df)
    book = fc.CreditPortfolio(fc.StudentT(1 / 136, df, dim=250), chance, 1)
    result = fc.risk(book, thresholds=62, rng=1)
    assert abs(result.exceedance - expected) < 4 * result.exceedance_stderr < 0.1 * expected


def test_glasserman_and_lis_book():
    """Table 1 of their paper in Management Science 51 (2005)."""
    k, loadings = np.arange(1000), np.zeros((1000, 21))
    loadings[:, 0], loadings[k, 1 + k // 100], loadings[k, 11 + k % 100 // 10] = 0.8, 0.4, 0.4
    chances = 0.01 * (1 + np.sin(16 * np.pi * (k + 1) / 1000))
    copula = fc.Gaussian(fc.FactorCorrelation(loadings))
    book = fc.CreditPortfolio(copula, chances, np.linspace(1, 100, 1000))
    result = fc.risk(book, levels=0.995, thresholds=[10_000, 18_000], n=50_000, rng=1)
    np.testing.assert_allclose(result.exceedance, [0.0114, 0.0037], rtol=0.05)
    assert (result.exceedance / result.n / result.exceedance_stderr**2 > [15, 40]).all()


@pytest.mark.parametrize("kinds", [3, 3000])
def test_the_kernel_gives_each_obligor_its_own_probability(kinds, rng):
    rows = np.column_stack([rng.uniform(-4, 1.5, kinds), rng.normal(0, 0.3, (kinds, 6))])
    rows, n = rows[rng.integers(kinds, size=9000)], 3000
    rows[:2, 0] = -np.inf, np.inf
    sizes, factors = rng.integers(1, 99, 9000) * 1.0, np.r_[1, rng.normal(size=6)]
    obligors = Obligors(special.ndtr, rows, sizes, np.c_[np.ones(64), rng.normal(size=(64, 6))], 99)
    numbers, tiled = np.arange(n, dtype=np.uint64), np.tile(factors, (n, 1))
    defaults = np.zeros((n, 9000), np.uint8)
    for scenarios, places in obligors.defaulted(1, numbers, tiled):
        np.add.at(defaults, (scenarios, obligors.order[places]), np.uint8(1))
    assert defaults.max() == 1
    p, counts = special.ndtr(rows @ factors), defaults.sum(axis=0)
    assert counts[:2].tolist() == [0, n]
    assert (np.abs(counts - n * p) <= 5 * np.sqrt(n * p * (1 - p)) + 3).all()
    assert_frequency(defaults[:, p < 0.05].ravel(), p[p < 0.05].mean())
    assert defaults.sum(axis=1).var() == approx((p * (1 - p)).sum(), rel=0.1)  # independence
    losses = obligors.losses(1, numbers, tiled)
    np.testing.assert_array_equal(losses, [row @ sizes for row in defaults])
    np.testing.assert_array_equal(obligors.losses(1, numbers[77:80], tiled[:3]), losses[77:80])


def test_the_table_of_a_link_keeps_small_probabilities():
    x = np.linspace(-8, 8, 4001)
    np.testing.assert_allclose(evaluate(over_scores(special.ndtr, 10), x), special.ndtr(x), 1e-11)


@pytest.mark.parametrize("copula", [QUICK[1], QUICK[6], QUICK[3], OTHERS[2]], ids=name)
def test_certain_and_impossible_defaults(copula):
    book = fc.CreditPortfolio(copula, [0, 1, 0, 1, 0.5], [1, 2, 4, 8, 0], lgd=0.1)
    result = fc.risk(book, levels=0.9, n=2000, rng=1)
    assert [*result.var, *result.es] == approx([1, 1], rel=1e-14)
    np.testing.assert_allclose(result.contributions, [[0, 0.2, 0, 0.8, 0]], rtol=1e-9)
    np.testing.assert_allclose(result.tail_means, [[0, 1, 0, 1, 0.5]], atol=0.06)
    nothing = fc.risk(fc.CreditPortfolio(copula, 0, 1), levels=0.9, n=2000, rng=1)
    assert not nothing.es.any()
    assert not nothing.contributions.any()


def test_no_figure_depends_on_the_threads(rng):
    copula = fc.StudentT(fc.FactorCorrelation(rng.uniform(0, 0.4, (3000, 3))), 6)
    book = fc.CreditPortfolio(copula, 0.01, rng.lognormal(size=3000), stats.beta(2, 3))
    results = []
    for threads in 1, 3:
        fc.set_threads(threads)
        results.append(fc.risk(book, n=3000, rng=1))
    for field, value in vars(results[0]).items():
        np.testing.assert_array_equal(value, getattr(results[1], field))
    assert (results[0].contributions > 0).all()


@pytest.mark.slow
@pytest.mark.resources
def test_a_million_obligors_run_in_bounded_memory():
    code = """
import numpy as np, fastcopula as fc
rng, d = np.random.default_rng(1), 10**6
copula = fc.Gaussian(fc.FactorCorrelation(rng.uniform(0.1, 0.3, (d, 3))))
book = fc.CreditPortfolio(copula, rng.uniform(0, 0.001, d), rng.lognormal(size=d))
result = fc.risk(book, levels=0.9997, n=5000, rng=1)
peak = open("/proc/self/status").read().split("VmHWM:")[1].split()[0]
print(peak, result.contributions.min() > 0, (result.es_stderr / result.es).item())
"""
    peak, is_positive, error = run_python(code).split()
    assert int(peak) < 900_000  # kB; a byte for each obligor in each scenario would take 5 GB
    assert is_positive == "True"
    assert float(error) < 0.01
