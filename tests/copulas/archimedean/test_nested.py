import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import fastcopula as fc
from tests.oracle import archimedean as oracle
from tests.support import (
    approx,
    assert_frequency,
    assert_log_close,
    assert_relatively_close,
    assert_uniform,
    exact,
    hard_points,
)

FAMILIES = [fc.Clayton, fc.Gumbel, fc.Frank, fc.Joe, fc.AMH]


def thetas(family, taus):
    return [family.from_tau(tau / 3 if family is fc.AMH else tau).theta for tau in taus]


def small(family, taus):
    outer, inner = thetas(family, taus)
    return fc.NestedArchimedean(family, (outer, [1, (inner, [2, 0])]))


def bushy(family):
    a, b, c, d = thetas(family, [0.2, 0.4, 0.5, 0.8])
    return fc.NestedArchimedean(family, (a, [(b, [0, 4]), (c, [1, (d, [2, 5]), 3])]))


def chain(family, depth):
    node = depth
    for j, theta in enumerate(thetas(family, np.linspace(0.9, 0.1, depth))):
        node = (theta, [depth - 1 - j, node])
    return fc.NestedArchimedean(family, node)


STRENGTHS = [(1e-9, 2e-9), (1e-9, 0.999), (0.3, 0.6), (0.5, 0.5 + 1e-9), (0.99, 0.999)]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("taus", STRENGTHS, ids=str)
@pytest.mark.sweep
def test_density_and_cdf_against_mpmath(family, taus):
    copula, points = small(family, taus), hard_points(3, 10, seed=4)
    points[::4, 0] *= -1
    with mp.workdps(oracle.digits(copula)):
        for point, cdf, logpdf in zip(
            points, copula._cdf(points), copula._logpdf(points), strict=True
        ):
            assert_relatively_close(cdf, oracle.cdf(copula, list(map(exact, point))), point)
            assert_log_close(logpdf, oracle.logpdf(copula, list(map(exact, point))), point)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.sweep
def test_a_bushy_tree_against_mpmath(family):
    copula = bushy(family)
    points = np.vstack([copula.sample(1, rng=1), [1e-6, 0.5, 0.999, 0.2, 1 - 1e-7, 0.01]])
    with mp.workdps(150):
        for point in points:
            assert_log_close(copula.logpdf(point), oracle.logpdf(copula, point), point)
        expected = oracle.conditional(copula, list(map(exact, points[0])))
    assert copula.rosenblatt(points[0])[-1] == approx(float(expected), abs=1e-11)


@pytest.mark.parametrize("family", FAMILIES)
def test_nearly_flat_tree_of_100_variables(family):
    theta = thetas(family, [0.4])[0]
    sectors = [(theta * (1 + 1e-14), range(k, k + 30)) for k in (0, 30, 60)]
    copula, flat = (
        fc.NestedArchimedean(family, (theta, [*sectors, *range(90, 100)])),
        family(theta, dim=100),
    )
    u = np.vstack([flat.sample(2, rng=1), hard_points(100, 2, seed=3)])
    np.testing.assert_allclose(copula.logpdf(u), flat.logpdf(u), rtol=1e-9)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.sweep
def test_every_pair_of_a_deep_tree_has_its_nodes_copula(family):
    copula = bushy(family)
    u = copula.sample(400_000, rng=2)
    for i, j in (0, 4), (0, 5), (1, 3), (3, 2), (2, 5):
        pair = copula.marginal([i, j])
        assert type(pair) is family
        assert_uniform(pair.conditional_cdf(u[:, [i, j]]))
    assert_frequency((u > 0.99).all(axis=1), copula.probability([0.99] * 6, [1] * 6))


@pytest.mark.parametrize("family", FAMILIES)
def test_a_hundred_levels(family):
    copula = chain(family, 100)
    u = copula.sample(1000, rng=1)
    assert stats.kstest(u[:, -1], "uniform").pvalue > 1e-4
    assert fc.kendall_tau(u[:, -1], u[:, -2]) == approx(copula.kendall_tau(99, 100), abs=0.06)
    assert np.isfinite(copula.logpdf(u[:3])).all()
    assert hash(copula) == hash(chain(family, 100))


def test_values_published_with_r_copula():
    tree = (0.5, [2, 5, 0, (2, [8, 1, 6, 4, (8, [7, 3])])])
    copula = fc.NestedArchimedean(fc.Clayton, tree)
    assert copula.cdf([0.5] * 9) == approx(0.09375995, abs=5e-9)
    assert copula.probability([0.8] * 9, [1] * 9) == approx(0.001061674, abs=5e-10)


def test_degenerate_trees(rng):
    u = rng.random((5, 5))
    flat = fc.NestedArchimedean(fc.Joe, (2, [0, 3, (2, [1, 2, 4])]))
    np.testing.assert_array_equal(flat.logpdf(u), fc.Joe(2, dim=5).logpdf(u))
    apart = fc.NestedArchimedean(fc.Frank, (0, [(3, [4, 0]), 1, (5, [2, 3])]))
    expected = fc.Frank(3).cdf(u[:, [0, 4]]) * u[:, 1] * fc.Frank(5).cdf(u[:, 2:4])
    np.testing.assert_allclose(apart.cdf(u), expected, rtol=1e-14)
    assert (apart.kendall_tau(0, 2), apart.kendall_tau(4, 0)) == (0, fc.Frank(3).kendall_tau())


@pytest.mark.parametrize(
    ("family", "tree", "error", "message"),
    [
        (fc.Gumbel, (3, [0, (2, [1, 2])]), ValueError, r"tree\[1\]\[1\] is 2.0.*at least 3"),
        (fc.Clayton, (-0.1, [0, (2, [1, 2])]), ValueError, "at least 0"),
        (fc.AMH, (0.5, [0, (1, [1, 2])]), ValueError, "below 1"),
        (fc.Gumbel, (2, [0, (3, [1, 1])]), ValueError, "variable 1 is in the tree 2 times"),
        (fc.Gumbel, (2, [1, (3, [2, 3])]), ValueError, "variable 0 is not in the tree"),
        (fc.Gumbel, (2, [0, (3, [1])]), ValueError, "at least 2"),
        (fc.Gumbel, (2, [0, [1, 2]]), TypeError, "must be a node"),
        (fc.Gumbel, (2, [0, "a"]), TypeError, "whole number"),
        (fc.Gumbel, (np.nan, [0, 1]), ValueError, "NaN"),
        (fc.BB1, (2, [0, 1]), TypeError, "family must be"),
        (fc.Gumbel(2), (2, [0, 1]), TypeError, "family must be"),
    ],
)
def test_bad_trees(family, tree, error, message):
    with pytest.raises(error, match=message):
        fc.NestedArchimedean(family, tree)


def test_limits():
    with pytest.raises(ValueError, match="limited to 150 levels"):
        chain(fc.Clayton, 5000)
    wide = fc.NestedArchimedean(fc.Clayton, (1, [0, (2, range(1, 2000))]))
    assert wide.sample(2, rng=1).shape == (2, 2000)
    with pytest.raises(ValueError, match="limited to 1,000 variables"):
        wide.pdf([0.5] * 2000)
