import itertools

import mpmath as mp
import numpy as np
import pytest

import fastcopula as fc
from fastcopula.copulas.constructions.pair_copula import PairCopula
from tests.catalogue import cubic_pickands, vine
from tests.oracle import archimedean, extreme
from tests.oracle.jets import mixed_partial
from tests.support import (
    approx,
    assert_frequency,
    assert_log_close,
    hard_points,
)


def random_structure(dim, seed, truncation=None):
    data = np.random.default_rng(seed).random((30, dim))
    return fc.fit(fc.Vine, data, families=[fc.Independence], truncation=truncation).copula.structure


def elliptical_vine(structure, corr, df):
    """The pairs of a t copula: partial correlations, and one more df for each given variable."""
    edges = []
    for i, j, given in structure.edges:
        precision = np.linalg.inv(corr[np.ix_(*[[i, j, *given]] * 2)])
        partial = -precision[0, 1] / np.sqrt(precision[0, 0] * precision[1, 1])
        edges.append(fc.Edge(i, j, fc.StudentT(partial, df + len(given)), given=given))
    return fc.Vine(edges, order=structure.order)


def random_corr(dim, noise):
    loadings = np.random.default_rng(dim).normal(size=(dim, 2))
    return fc.nearest_correlation(loadings @ loadings.T + noise * np.eye(dim))


@pytest.mark.parametrize("df", [0.5, 4.5, np.inf])
@pytest.mark.parametrize("noise", [1, 1e-3])
@pytest.mark.parametrize(
    "structure",
    [
        fc.VineStructure.c([3, 1, 4, 0, 2]),
        fc.VineStructure.d([3, 1, 4, 0, 2]),
        random_structure(7, 1),
    ],
    ids=["c", "d", "regular"],
)
def test_a_vine_of_elliptical_pairs_is_the_elliptical_copula(structure, noise, df):
    """At these points, strong Gaussian pairs give conditional values like e^-1e6."""
    corr = random_corr(structure.dim, noise)
    copula, whole = elliptical_vine(structure, corr, df), fc.StudentT(corr, df)
    u, order = np.vstack([hard_points(len(corr), 56), whole.sample(200, rng=1)]), list(copula.order)
    np.testing.assert_allclose(copula.logpdf(u), whole.logpdf(u), rtol=1e-9, atol=1e-8)
    for transform in "rosenblatt", "inverse_rosenblatt":
        expected = getattr(whole.marginal(order), transform)(u[:, order])
        actual = getattr(copula, transform)(u)[:, order]
        np.testing.assert_allclose(actual, expected, rtol=1e-6, atol=1e-300)


def test_probabilities_and_margins_of_a_gaussian_vine():
    corr = random_corr(5, 1)
    copula, whole = elliptical_vine(fc.VineStructure.d(range(5)), corr, np.inf), fc.Gaussian(corr)
    for lower, upper in ([0] * 5, [0.6] * 5), ([0.2, 0, 0, 0.5, 0], [0.7, 1, 1, 1, 0.4]):
        value, error = copula.probability(lower, upper, return_error=True)
        assert abs(value - whole.probability(lower, upper, tol=1e-7)) < error + 1e-7 < 1.1e-5
    ends = copula.marginal([4, 0])
    assert ends.cdf([0.3, 0.6]) == approx(whole.marginal([4, 0]).cdf([0.3, 0.6]), abs=1e-5)
    assert copula.kendall_tau(0, 4) == approx(whole.kendall_tau(0, 4), abs=1e-3)
    assert copula.spearman_rho(0, 4) == approx(whole.spearman_rho(0, 4), abs=1e-3)
    np.testing.assert_array_equal(ends.sample(5, rng=1), copula.sample(5, rng=1)[:, [4, 0]])
    with pytest.raises(ValueError, match="do not form a vine"):
        ends.pdf([0.5, 0.5])
    u = hard_points(3, 20)
    middle = copula.marginal([3, 1, 2])
    assert isinstance(middle, fc.Vine)
    np.testing.assert_allclose(middle.logpdf(u), whole.marginal([3, 1, 2]).logpdf(u), 1e-9, 1e-9)


def test_tails_of_pairs_that_share_no_edge():
    corr = np.full((3, 3), 0.6) + 0.4 * np.eye(3)
    copula = elliptical_vine(fc.VineStructure.d(range(3)), corr, 4)
    assert copula.tail_dependence(0, 2) == approx([0.3143726] * 2, abs=2e-3)
    tiny = copula.cdf([1e-12] * 3) / fc.StudentT(corr, 4).cdf([1e-12] * 3, tol=1e-15)
    assert tiny == approx(1, rel=0.01)


FAR = [900.0, 1500.0, -800.0, -1300.0, 1e-200, 0.3, -1e-9]
PAIRS = [
    fc.Clayton(1e-3),
    fc.Clayton(3),
    fc.Gumbel(1.7),
    fc.Frank(-4),
    fc.Joe(2.5),
    fc.AMH(0.6),
    fc.GumbelBarnett(0.7),
    fc.BB1(0.4, 1.3),
    fc.BB6(1.3, 1.2),
    fc.BB7(1.5, 0.4),
    fc.BB8(3, 0.7),
    fc.Tawn(2, 0.6, 1),
    fc.Galambos(0.8),
]


def decoded(x):
    tail = mp.exp(-abs(mp.mpf(x))) if abs(x) > 1 else abs(mp.mpf(x))
    return tail if x > 0 else 1 - tail


def logit(p):
    return mp.log(p) - mp.log(1 - p)


@pytest.mark.parametrize("copula", PAIRS, ids=repr)
@pytest.mark.sweep
def test_pairs_beyond_the_range_of_a_double(copula):
    oracle = archimedean if isinstance(copula, fc.Archimedean) else extreme
    u, v = np.array(list(itertools.product(FAR, repeat=2))[::3]).T.copy()
    logs = np.zeros(len(u))
    conditioned = PairCopula(copula).hfuncs(u, v, logs, (True, True))
    with mp.workdps(3200):
        for k, point in enumerate(zip(map(decoded, u), map(decoded, v), strict=True)):

            def slope(variables, point=point):
                return mixed_partial(lambda x: oracle.cdf(copula, x), point, variables)

            assert_log_close(logs[k], mp.log(slope([0, 1])), (u[k], v[k]))
            for j in 0, 1:
                actual = float(logit(decoded(conditioned[j][k])))
                assert_log_close(actual, logit(slope([1 - j])), (u[k], v[k], j))
        back = PairCopula(copula).hinv(u, conditioned[1])
        again = PairCopula(copula).hfuncs(u, back, None, (False, True))[1]
        for actual, expected in zip(map(decoded, again), map(decoded, conditioned[1]), strict=True):
            assert_log_close(float(logit(actual)), logit(expected), "the inverse", 1e-8)


def test_a_chain_of_strong_pairs_gives_no_nan():
    pairs = itertools.cycle(
        [
            fc.Clayton(200),
            fc.Gumbel(100).reflect([0]),
            fc.Gaussian(0.9999),
            fc.Frank(300),
            fc.Joe(80).survival(),
            fc.StudentT(-0.999, 2),
            fc.HuslerReiss(30),
            fc.BB7(20, 20),
            fc.TEV(0.99, 3),
        ]
    )
    copula = fc.Vine.d(range(8), [[next(pairs) for _ in range(7 - k)] for k in range(7)])
    u = hard_points(8, 56)
    assert np.isfinite(copula.logpdf(u)).all()
    for w in copula.rosenblatt(u), copula.inverse_rosenblatt(u), copula.sample(2000, rng=1):
        assert ((w >= 0) & (w <= 1)).all()


def test_any_pair_with_a_density_sits_on_an_edge():
    first = fc.ExtremeValue(cubic_pickands).reflect([1])
    second = fc.Mixture([fc.Clayton(2), fc.Tawn(3, 0.4, 0.9)], [0.5, 0.5])
    third = fc.Archimax(fc.Frank(2), fc.Tawn(2, 1, 0.5))
    copula = vine(first, second, third)
    u = copula.sample(3000, rng=1)
    left, right = first.conditional_cdf(u[:, [1, 0]]), second.conditional_cdf(u[:, 1:])
    expected = (
        first.logpdf(u[:, [1, 0]]) + second.logpdf(u[:, 1:]) + third.logpdf(np.c_[right, left])
    )
    np.testing.assert_allclose(copula.logpdf(u), expected, atol=1e-8)
    assert_frequency((right < 0.3) & (left < 0.7), third.cdf([0.3, 0.7]))


def test_missing_trees_are_independent():
    first = [fc.Joe(2), fc.Frank(-3), fc.Clayton(1)]
    rest = [[fc.Independence()] * 2, [fc.Independence()]]
    short, full = fc.Vine.c([1, 0, 3, 2], [first]), fc.Vine.c([1, 0, 3, 2], [first, *rest])
    u = short.sample(100, rng=1)
    np.testing.assert_array_equal(u, full.sample(100, rng=1))
    np.testing.assert_array_equal(short.logpdf(u), full.logpdf(u))
    assert (short.structure.truncation, short.order) == (1, (1, 0, 3, 2))
    assert eval(repr(short), vars(fc)) == short != full


@pytest.mark.parametrize("truncation", [1, 2, None])
def test_every_edge_can_start_an_order(truncation):
    structure = random_structure(9, 2, truncation)
    copula = fc.Vine([fc.Edge(i, j, fc.Frank(2), given=g) for i, j, g in structure.edges])
    u = copula.sample(50, rng=1)
    for i, j, given in structure.edges:
        assert not given or isinstance(copula.marginal([i, j, *given]), fc.Vine)
        other = fc.Vine(copula.edges, order=copula._order_near([i, j, *given]))
        np.testing.assert_allclose(other.logpdf(u), copula.logpdf(u), atol=1e-12)
        np.testing.assert_allclose(other.inverse_rosenblatt(other.rosenblatt(u)), u, atol=1e-10)


def test_a_thousand_variables():
    trees = [[fc.StudentT(0.5, 4 + j / 1000) for j in range(999 - k)] for k in range(3)]
    copula = fc.Vine.d(range(1000), trees)
    u = copula.sample(100, rng=1)
    np.testing.assert_allclose(copula.inverse_rosenblatt(copula.rosenblatt(u)), u, atol=1e-8)


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ([], "at least one edge"),
        ([(0, 0)], "edge 0,0, variable 0 is listed twice"),
        ([(0, 1), (1, 2), (2, 0)], "edge 2,0 is repeated or closes a cycle in tree 1"),
        ([(0, 1), (1, 0)], "edge 1,0 is repeated"),
        ([(0, 1), (2, 3)], "no path joins variable 0 and variable 2"),
        ([(0, 1), (1, 2), (0, 1, [2])], r"edge 0,1\|2 breaks the proximity condition"),
        ([(0, 1), (1, 2), (2, 3), (0, 2, [1])], "tree 2 must be connected.*0,1 and 2,3"),
        ([(0, 1), (1, 2), (2, 3), (0, 3, [1, 2])], "tree 2 must be connected"),
    ],
)
def test_what_is_not_a_regular_vine(edges, message):
    with pytest.raises(ValueError, match=message):
        fc.VineStructure(edges)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: fc.Edge(0, 1, fc.Comonotone()), ValueError, "edge 0,1 needs a density"),
        (lambda: fc.Edge(0, 1, fc.Joe(2, dim=3)), ValueError, "needs a pair"),
        (lambda: fc.Edge(0, 1, fc.Joe), TypeError, "needs a copula"),
        (lambda: fc.Edge(0, 2, fc.Joe(2), given=1), TypeError, "tuple of variables"),
        (lambda: fc.Edge(0, 5000, fc.Joe(2)), ValueError, "limited to 4,999"),
        (lambda: fc.Vine([(0, 1)]), TypeError, "must be an fc.Edge"),
        (lambda: fc.Vine.d([0, 1, 2], [[fc.Joe(2)]]), ValueError, "list of 2 copulas"),
        (lambda: fc.VineStructure([(0, 1), (1, 2)], order=[0, 2, 1]), ValueError, "variable 1"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()
