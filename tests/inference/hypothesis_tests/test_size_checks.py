"""A test warns where it does not keep its size, and keeps its size where it is silent."""

import warnings
from functools import partial

import numpy as np
import pytest

import fastcopula as fc
from tests.support import approx

pytestmark = pytest.mark.filterwarnings("ignore::fastcopula.CopulaWarning")


def multiplier(family, **options):
    return partial(fc.gof, family, method="multiplier", **options)


def bootstrap(family, **options):
    return partial(fc.gof, family, **options)


def in_ties_of(size, test):
    return lambda data, **options: test(data.argsort(axis=0).argsort(axis=0) // size, **options)


def outcomes(test, truth, n, runs, replicates=19):
    """The p-values of samples of the truth, and whether each came with a warning."""
    tests = [
        test(truth.sample(n, rng=seed), replicates=replicates, rng=1000 + seed)
        for seed in range(runs)
    ]
    return np.array([t.pvalue for t in tests]), np.array([bool(t.warnings) for t in tests])


CLOSE_PAIR = fc.NestedArchimedean(fc.Clayton, (1, [0, (38, [1, 2])]))
OPPOSED_PAIR = fc.Gaussian([[1, 0.3, -0.299], [0.3, 1, -0.997], [-0.299, -0.997, 1]])

# A test, a model that meets its hypothesis, the number of rows, and the warning.
REJECTING_TOO_OFTEN = {
    "close pair": (
        multiplier(fc.Clayton),
        fc.Clayton(18),
        200,
        r"200 rows are too few .* tau of 0\.[89].* far too small; use method='bootstrap'",
    ),
    "opposed pair": (multiplier(fc.Gaussian), fc.Gaussian(-0.99), 50, r"tau of -0\.[89]"),
    "rotated": (
        multiplier(fc.Gumbel, reflect=[0]),
        fc.Gumbel(10).reflect([0]),
        40,
        r"tau of -0\.[89]",
    ),
    "few rows": (multiplier(fc.Frank), fc.Frank(1), 20, "20 rows are too few .* about 150, so"),
    "small ties": (
        in_ties_of(4, multiplier(fc.Clayton)),
        fc.Clayton(12),
        700,
        "700 values of column 0 .* are tied.* use method='bootstrap'",
    ),
    "beyond the likelihood": (
        bootstrap(fc.Clayton, estimator="mpl"),
        fc.Clayton(-0.8),
        100,
        r"no maximum below a tau of -0\.3333.* use estimator='itau'",
    ),
    "rosenblatt": (
        bootstrap(fc.Gumbel, statistic="rosenblatt"),
        fc.Gumbel(100),
        200,
        "far too small or too large; use estimator='itau'",
    ),
    "extreme value": (fc.extreme_value_test, fc.Gumbel(1.1), 10, "needs about 40, so"),
    "equal rows": (fc.exchangeability_test, fc.Frechet(0.7, 0), 300, "are often equal"),
}
NEVER_REJECTING = {
    "many variables": (multiplier(fc.Gumbel), fc.Gumbel(10, dim=6), 60, "for 6 variables"),
    "sn": (bootstrap(fc.Clayton), fc.Clayton(198), 200, "far too large; use estimator='itau'"),
    "repairs": (bootstrap(fc.Gaussian), fc.Gaussian(0.7, dim=10), 25, r"repair in \d+ of 19"),
    "exchangeability": (
        fc.exchangeability_test,
        fc.Clayton(8, dim=8),
        100,
        "far too large; use gof",
    ),
    "radial symmetry": (fc.radial_symmetry_test, fc.Gaussian(0.99, dim=4), 100, "4 variables"),
    "one opposed pair": (fc.radial_symmetry_test, OPPOSED_PAIR, 200, r"1 .* 2 .* tau of -0\.9"),
    "max-stability": (fc.extreme_value_test, fc.Gumbel(20), 200, "far too large; use gof"),
}
FAILING = REJECTING_TOO_OFTEN | NEVER_REJECTING

JUST_INSIDE = {
    "few rows": (multiplier(fc.Gaussian), fc.Gaussian(0.5), 150),
    "close pair": (multiplier(fc.Gumbel), fc.Gumbel(5), 480),
    "opposed pair": (multiplier(fc.Frank), fc.Frank(-14), 360),
    "uniform data": (multiplier(fc.Clayton, ranks=False), fc.Clayton(18), 20),
    "exchangeability": (fc.exchangeability_test, fc.Frank(1), 20),
    "radial symmetry": (fc.radial_symmetry_test, fc.Gaussian(0.92), 160),
    "extreme value": (fc.extreme_value_test, fc.Gumbel(1.5), 40),
}
CURED = {
    "bootstrap": (bootstrap(fc.Clayton), fc.Clayton(18), 200),
    "ties": (in_ties_of(4, bootstrap(fc.Clayton)), fc.Clayton(12), 700),
    "inversion": (
        bootstrap(fc.Gumbel, statistic="rosenblatt", estimator="itau"),
        fc.Gumbel(100),
        200,
    ),
}


@pytest.mark.parametrize("case", FAILING)
def test_the_warning_names_the_cause(case):
    test, truth, n, message = FAILING[case]
    with pytest.warns(fc.CopulaWarning, match=message):
        test(truth.sample(n, rng=1), replicates=19, rng=1)


@pytest.mark.parametrize("case", REJECTING_TOO_OFTEN)
@pytest.mark.slow
def test_it_warns_where_the_size_is_too_high(case):
    pvalues, warned = outcomes(*REJECTING_TOO_OFTEN[case][:3], runs=30)
    assert (pvalues <= 0.05).sum() >= 6  # at a size of 5%, reached with probability 0.003
    assert warned.all()


@pytest.mark.parametrize("case", NEVER_REJECTING)
@pytest.mark.slow
def test_it_warns_where_the_pvalues_are_too_large(case):
    pvalues, warned = outcomes(*NEVER_REJECTING[case][:3], runs=30)
    assert pvalues.min() > 0.05
    assert pvalues.mean() > 0.64  # two standard errors above that of uniform p-values
    assert warned.all()


@pytest.mark.parametrize("case", JUST_INSIDE)
@pytest.mark.slow
def test_the_size_holds_just_inside_the_silent_range(case):
    pvalues, warned = outcomes(*JUST_INSIDE[case], runs=200)
    assert 1 <= (pvalues <= 0.05).sum() <= 20  # exceeded with probability 0.001
    assert warned.mean() < 0.1


@pytest.mark.parametrize("case", CURED)
@pytest.mark.slow
def test_the_cure_works(case):
    pvalues, warned = outcomes(*CURED[case], runs=50)
    assert (pvalues <= 0.05).sum() <= 7  # exceeded with probability 0.003
    assert 0.38 < pvalues.mean() < 0.68
    assert not warned.any()


@pytest.mark.parametrize("dim", [2, 3, 5])
@pytest.mark.parametrize("digits", [3, 15])
def test_ordinary_data_give_no_warning(dim, digits):
    data = fc.Gumbel(2, dim=dim).sample(300, rng=dim).round(digits)
    for test in (
        bootstrap(fc.Gumbel),
        bootstrap(fc.Gaussian),
        multiplier(fc.Gumbel),
        fc.independence_test,
        fc.exchangeability_test,
        fc.radial_symmetry_test,
        fc.extreme_value_test,
    ):
        assert test(data, replicates=19, rng=1).warnings == ()


def test_the_closest_pair_is_named():
    test = multiplier(fc.NestedArchimedean, structure=[0, [1, 2]], families=[fc.Clayton])
    with pytest.warns(fc.CopulaWarning, match=r"column 1 .* column 2 .* tau of 0\.9"):
        test(CLOSE_PAIR.sample(200, rng=1), replicates=19, rng=1)


def test_a_bootstrap_needs_discordant_rows():
    data = np.column_stack([np.arange(20), [1, 0, *range(2, 20)]])
    with pytest.warns(fc.CopulaWarning, match="about 11[45] .* far too large; use more rows"):
        fc.gof(fc.Gaussian, data, replicates=19, rng=1)


def test_equal_columns_are_beyond_any_number_of_rows():
    with pytest.warns(fc.CopulaWarning, match="infinitely many .* tau of 1,"):
        fc.radial_symmetry_test(fc.Comonotone().sample(50, rng=1), replicates=19, rng=1)


@pytest.mark.parametrize("method", ["bootstrap", "multiplier"])
@pytest.mark.parametrize("reflect", [[], [1]])
def test_the_default_inverts_tau_beyond_the_likelihood(method, reflect):
    data = fc.Clayton(-0.8).reflect(reflect).sample(300, rng=1)
    test = fc.gof(fc.Clayton, data, method=method, reflect=iter(reflect), replicates=39, rng=1)
    assert test.fit.method == "itau"
    assert test.fit.copula.kendall_tau() == approx(fc.kendall_tau(*data.T))
    assert test.pvalue > 0.05


def test_the_default_keeps_the_likelihood_within_its_reach():
    test = fc.gof(fc.Clayton, fc.Clayton(-0.3).sample(300, rng=1), replicates=19, rng=1)
    assert test.fit.method == "mpl"


@pytest.mark.parametrize("data", [[[1, 1], [2, 2], [3, 3]], [[0, 0], [0, 0], [0, 0], [1, 1]]])
def test_too_few_permutations_to_reject(data):
    with pytest.warns(fc.CopulaWarning, match="share the largest statistic"):
        assert fc.independence_test(data, rng=1).pvalue > 0.05


def test_too_few_replicates_to_reject():
    data = fc.Clayton(5).sample(100, rng=1)
    with pytest.warns(fc.CopulaWarning, match=r"9 cannot give a p-value below 0\.1;"):
        fc.independence_test(data, replicates=9, rng=1)
    assert fc.independence_test(data, replicates=19, rng=1).warnings == ()


@pytest.mark.parametrize(
    ("family", "data"),
    [
        (fc.Gumbel, fc.Frank(-3).sample(100, rng=1)),  # half of the refits end at a bound
        (fc.Frank, fc.Frank(3).sample(100, rng=1).round()),  # all have heavy ties
        (fc.Gaussian, fc.Gaussian(0.7, dim=12).sample(15, rng=1)),  # most need a repair
    ],
)
def test_refits_issue_no_warnings(family, data):
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always")
        test = fc.gof(family, data, replicates=39, rng=1, ties="average")
    assert test.fit.warnings
    assert [str(warning.message) for warning in issued] == list(test.warnings)
    assert len(set(test.warnings)) == len(test.warnings)
