import numpy as np
import pytest
from scipy import special, stats

import fastcopula as fc
from fastcopula.copulas.core.sampling import RowSource
from fastcopula.portfolio.importance.proposal import ShiftedNormals
from tests.catalogue import LOADINGS, MATRIX, name, vine
from tests.oracle import losses
from tests.support import approx, assert_frequency, assert_uniform, over, run_python

LEVEL = 0.9997
CASES = {
    "Gaussian": lambda: losses.linear(np.inf, LEVEL),
    "t": lambda: losses.linear(5, LEVEL),
    "two-sided": lambda: losses.linear(np.inf, LEVEL, is_two_sided=True),
    "Clayton": lambda: losses.smallest_drop(fc.Clayton(1, dim=10), LEVEL),
    "Gumbel": lambda: losses.largest(fc.Gumbel(2, dim=10), LEVEL),
    "Frank": lambda: losses.smallest_drop(fc.Frank(4, dim=4), LEVEL),
    "Joe": lambda: losses.smallest_drop(fc.Joe(2, dim=4).survival(), LEVEL),
    "Galambos": lambda: losses.largest(fc.Galambos(1), LEVEL),
    "one in a billion": lambda: losses.linear(np.inf, 1 - 1e-9),
}
NORMAL = fc.Joint(fc.Gaussian(0.5, dim=3), [stats.norm()] * 3)


@pytest.mark.parametrize("case", CASES)
def test_figures_are_right_and_far_more_precise(case):
    case, n = CASES[case](), 30_000
    result = case.run(n, 1)
    for figure, truth in case.truth().items():
        assert abs(getattr(result, figure) - truth) < 4 * getattr(result, f"{figure}_stderr")
    assert result.exceedance_stderr**2 < (1 - case.level) / n / 25


@pytest.mark.slow
@pytest.mark.parametrize("case", ["t", "two-sided", "Gumbel"])
def test_estimates_are_unbiased_and_their_errors_cover(case):
    case, count = CASES[case](), 100
    runs = [case.run(10_000, seed) for seed in range(count)]
    for figure, truth in case.truth().items():
        scores = (over(runs, figure, np.stack) - truth) / over(runs, f"{figure}_stderr", np.stack)
        assert abs(scores.mean()) < 4 / np.sqrt(count)
        assert_frequency(np.abs(scores) < 1.96, 0.95)
        assert scores.std() == approx(1, abs=0.25)
    for figure in "mean", *["contributions"] * (not callable(case.loss)):
        stated = over(runs, f"{figure}_stderr")
        np.testing.assert_allclose(stated, over(runs, figure, np.std), rtol=0.3)


@pytest.mark.parametrize(
    ("loss", "level"),
    [
        (lambda x: np.sin(40 * x).sum(axis=1), 0.999),  # no shift helps
        (lambda x: np.square(x).sum(axis=1), 0.999),
        (lambda x: x[:, 0] + 100 * (x[:, 1] < -3.6), LEVEL),  # on the other side, and rare
        (np.ones(3), 0.5),
        (np.ones(3), 0.05),
    ],
)
def test_it_is_never_much_worse_than_plain_sampling(loss, level):
    plain = fc.risk(NORMAL, loss, levels=level, n=10**6, rng=1)
    tilted = fc.risk(NORMAL, loss, levels=level, n=10**5, rng=2, method="importance")
    assert tilted.es_stderr < 1.6 * plain.es_stderr * np.sqrt(10)
    assert abs(tilted.es - plain.es) < 4 * np.hypot(tilted.es_stderr, plain.es_stderr)
    assert abs(tilted.mean - plain.mean) < 4 * np.hypot(tilted.mean_stderr, plain.mean_stderr)


def test_a_loss_that_is_almost_always_zero():
    result = fc.risk(
        NORMAL, lambda x: (x[:, 0] > 5) * 1.0, thresholds=0, n=50_000, rng=1, method="importance"
    )
    assert result.var == [0]
    assert result.exceedance == approx([special.ndtr(-5)], rel=0.06)
    assert result.es == approx(result.exceedance / 0.01, rel=1e-12)


def test_a_constant_loss():
    result = fc.risk(NORMAL, lambda x: np.full(len(x), 7.0), n=5000, rng=1, method="importance")
    assert [*result.var, *result.es, result.mean] == approx([7, 7, 7], rel=1e-14)


def test_degenerate_weights_are_reported():
    with pytest.warns(fc.CopulaWarning, match="weights are degenerate.*level 0.9997"):
        result = fc.risk(NORMAL, np.ones(3), levels=LEVEL, n=50, rng=1, method="importance")
    assert "degenerate" in result.warnings[0]


def test_a_heavy_tail_is_still_noticed():
    joint = fc.Joint(fc.Gaussian(0.5), [stats.pareto(0.8)] * 2)
    with pytest.warns(fc.CopulaWarning, match="simulated losses have a tail index"):
        fc.risk(joint, lambda x: x.sum(axis=1), n=10**5, rng=1, method="importance")


def test_a_stress_scenario():
    given, options = {0: (None, -3), 1: (None, -3)}, {"n": 40_000, "rng": 1, "method": "importance"}
    result = fc.risk(NORMAL, [0, 0, -1], given=given, **options)
    assert abs(result.var - 4.1968658) < 4 * result.var_stderr < 0.02
    held = fc.risk(NORMAL, [0, 1, 0], levels=LEVEL, given={0: 3}, **options)
    assert abs(held.var - 1.5 - 0.75**0.5 * special.ndtri(LEVEL)) < 4 * held.var_stderr < 0.02


@pytest.mark.slow
def test_thousands_of_variables_are_shifted_along_their_factors():
    dim = 3000
    joint = fc.Joint(fc.Gaussian(fc.FactorCorrelation(np.full(dim, 0.5))), [stats.norm()] * dim)
    result = fc.risk(joint, np.ones(dim), levels=LEVEL, n=10_000, rng=1, method="importance")
    truth = special.ndtri(LEVEL) * np.sqrt(dim + 0.25 * dim * (dim - 1))
    assert abs(result.var - truth) < 4 * result.var_stderr < 0.01 * truth


def figures(dim=40):
    corr = np.array(fc.FactorCorrelation(np.linspace(0.1, 0.8, dim)).corr)
    joint = fc.Joint(fc.StudentT(corr, 5), [stats.t(5)] * dim)
    result = fc.risk(joint, np.ones(dim), levels=LEVEL, n=20_000, rng=1, method="importance")
    box = joint.sample_conditional(9, dict.fromkeys(range(dim - 1), (2, None)), rng=1)
    return [result.es.item(), result.contributions.tolist(), box.tolist()]


def test_no_figure_depends_on_the_threads():
    fc.set_threads(1)
    alone = figures()
    fc.set_threads(3)
    assert figures() == alone


@pytest.mark.slow
def test_nor_on_those_of_blas():
    code = f"import runpy; print(runpy.run_path({__file__!r})['figures'](300))"
    root = __file__.rpartition("tests")[0]
    first, second = (run_python(code, OPENBLAS_NUM_THREADS=k, PYTHONPATH=root) for k in "12")
    assert first == second


@pytest.mark.parametrize(
    "copula",
    [
        fc.Gaussian(MATRIX),
        fc.StudentT(fc.FactorCorrelation(LOADINGS), 0.5),
        fc.StudentT(MATRIX, 0.02),
        fc.StudentT(fc.SparsePrecision([[2, -1, 0], [-1, 2, -1], [0, -1, 2]]), 1e9),
        fc.Independence(dim=3),
        *(fc.Clayton(theta, dim=3) for theta in (1e-9, 2, 200)),
        *(family(theta, dim=3) for family in (fc.Gumbel, fc.Joe) for theta in (1.001, 2, 100)),
        *(fc.Frank(theta, dim=3) for theta in (0.01, 5, 500)),
        fc.AMH(0.9, dim=3),
        fc.BB1(0.7, 1.5, dim=3).reflect([1]),
        fc.Archimedean(fc.Generator(frailty=stats.gamma(2)), dim=3),
        vine(fc.Joe(2), fc.Frank(3), fc.Clayton(1)),
    ],
    ids=name,
)
def test_rows_that_are_made_of_normals_follow_the_copula(copula):
    way = RowSource(copula).from_normals(0, 0)
    u = way.transform(ShiftedNormals.centred(way.width).draw(1, 0, 100_000)) % 1
    assert_uniform(u[:, 1])
    for level in 0.03, 0.5, 0.97:
        assert_frequency((u[:, :2] <= level).all(axis=1), copula.marginal([0, 1]).cdf([level] * 2))


def test_the_weights_of_a_mixture_against_scipy(rng):
    proposal = ShiftedNormals(np.array([0.3, 0.7]), rng.normal(size=(5, 2)), np.array([1, 1.7]))
    points = proposal.draw(1, 0, 50_000)
    densities = [
        stats.norm(mean, spread).pdf(points).prod(axis=1)
        for mean, spread in zip(proposal.means.T, proposal.spreads, strict=True)
    ]
    expected = stats.norm.pdf(points).prod(axis=1) / (proposal.shares @ densities)
    np.testing.assert_allclose(proposal.weights(points), expected, rtol=1e-12)
    assert_uniform(stats.norm(proposal.means[2], proposal.spreads).cdf(points[:, [2]]) @ [0.3, 0.7])
    np.testing.assert_array_equal(proposal.draw(1, 777, 3), points[777:780])
