"""Losses that were simulated elsewhere: measuring them, reordering them, and bounding their VaR."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import optimize, special, stats

import fastcopula as fc
from tests.catalogue import MATRIX
from tests.oracle.losses import shortfall
from tests.support import approx, over


def test_given_losses_have_the_figures_of_risk():
    joint = fc.Joint(fc.Gaussian(MATRIX), [stats.t(9)] * 3, names="abc")
    options = {"levels": [0.9, 0.999], "thresholds": [2]}
    parts = pd.DataFrame(joint.sample(200_000, rng=1), columns=list("abc")).sort_values("a")
    expected = fc.risk(joint, np.ones(3), n=200_000, rng=1, **options)
    for weights in None, np.full(200_000, 0.3):
        result = fc.Risk.from_losses(parts, weights=weights, **options)
        assert (result.names, result.tail_means) == (tuple("abc"), None)
        for figure in "var", "es", "mean", "exceedance", "contributions":
            for field in figure, f"{figure}_stderr":
                np.testing.assert_allclose(getattr(result, field), getattr(expected, field), 1e-9)


@pytest.mark.parametrize("level", [0.5, 0.9, 0.97])
def test_weights_count_as_repeats(level, rng):
    parts, counts = rng.poisson(3, (5000, 2)), rng.integers(0, 5, 5000)
    weighted = fc.Risk.from_losses(parts, level, counts)
    repeated = fc.Risk.from_losses(np.repeat(parts, counts, axis=0), level)
    exact = shortfall(parts.sum(axis=1), counts / counts.sum(), level, parts)
    np.testing.assert_allclose(weighted.contributions[0], exact, rtol=1e-10)
    for field in "var", "es", "mean":
        np.testing.assert_allclose(getattr(weighted, field), getattr(repeated, field), rtol=1e-12)


@pytest.mark.parametrize(("shift", "normalize"), [(0.8, True), (3, False)])
def test_errors_of_weighted_losses(shift, normalize, rng):
    runs, level = [], 0.99
    for _ in range(150):
        x = rng.normal(shift, size=4000)
        weights = np.exp(shift**2 / 2 - shift * x) * (5 if normalize else 1)
        runs.append(fc.Risk.from_losses(x, level, weights, thresholds=2, normalize=normalize))
    z = special.ndtri(level)
    for name, truth in (
        ("var", z),
        ("es", stats.norm.pdf(z) / 0.01),
        ("exceedance", special.ndtr(-2)),
    ):
        spread = over(runs, name, np.std)
        assert abs(over(runs, name) - truth) < 4 * spread / np.sqrt(len(runs))
        np.testing.assert_allclose(over(runs, f"{name}_stderr"), spread, rtol=0.2)


@pytest.mark.parametrize(
    ("losses", "weights", "message"),
    [
        ([1, np.nan], None, r"losses\[1\] is NaN"),
        ([], None, "must have shape"),
        ([1, 2], [1], "each of 2 losses"),
        ([1, 2], [1, -1], r"weights\[1\] is -1"),
        ([1, 2], [0, 0], "all zero"),
    ],
)
def test_bad_losses(losses, weights, message):
    with pytest.raises(ValueError, match=message):
        fc.Risk.from_losses(losses, weights=weights)


def test_one_heavy_weight_is_reported():
    with pytest.warns(fc.CopulaWarning, match="degenerate"):
        result = fc.Risk.from_losses(np.arange(1000), 0.9, np.r_[np.ones(999), 1e4])
    assert result.var == [999]
    assert np.isnan(result.es_stderr).all()


def test_reordering_permutes_each_column_to_the_ranks_of_a_sample(rng):
    x, copula = rng.lognormal(size=(20_000, 3)), fc.StudentT(MATRIX, 4)
    x[:, 2] = x[:, 2].round()
    before, found = x.copy(), fc.reorder(x, copula, rng=1)
    np.testing.assert_array_equal(x, before)
    order = copula.sample(len(x), rng=1).argsort(axis=0)
    np.testing.assert_array_equal(np.take_along_axis(found, order, axis=0), np.sort(x, axis=0))
    assert fc.kendall_tau(*found.T[:2]) == approx(copula.kendall_tau(), abs=0.015)


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame])
def test_reordering_keeps_labels_and_types(kind, rng):
    columns = {"c": rng.random(500), "a": rng.integers(2**62, size=500), "b": rng.random(500, "f4")}
    copula, frame = fc.Gaussian(MATRIX).with_names("abc"), kind(columns)
    found = fc.reorder(frame, copula, rng=1)
    assert (list(found.columns), list(found.dtypes)) == (list("cab"), list(frame.dtypes))
    for name, order in zip("abc", copula.sample(500, rng=1).argsort(axis=0).T, strict=True):
        np.testing.assert_array_equal(np.asarray(found[name])[order], np.sort(columns[name]))


@pytest.mark.parametrize(
    ("x", "message"),
    [(np.ones((5, 3)), r"shape \(rows, 2\)"), ([[1, 2], [np.nan, 3]], r"x\[1, 0\] is NaN")],
)
def test_bad_columns(x, message):
    with pytest.raises(ValueError, match=message):
        fc.reorder(x, fc.Clayton(1))


def test_the_bounds_of_eight_lomax_risks():
    """Embrechts, Puccetti and Rueschendorf (2013)."""
    bounds = fc.var_bounds([stats.lomax(2)] * 8, 0.99)
    assert bounds.worst == approx(141.666, abs=0.002)
    assert (bounds.best, bounds.comonotone) == approx((9, 72), rel=1e-9)


def test_two_margins_against_makarovs_bounds():
    margins, level = {"fire": stats.lognorm(1), "flood": stats.gamma(2, scale=3)}, 0.95
    (first, second), u = margins.values(), np.linspace(0, 1, 100_001)
    worst = (first.ppf(level + (1 - level) * u) + second.isf((1 - level) * u)).min()
    best = (first.ppf(level * u) + second.ppf(level * (1 - u))).max()
    bounds = fc.var_bounds(margins, level)
    assert abs(bounds.worst - worst) <= bounds.worst_error < 0.01
    assert abs(bounds.best - best) <= bounds.best_error + 1e-12 < 0.01


def test_margins_that_can_add_up_to_a_constant():
    """Uniform parts can, so the bounds are the means of the parts."""
    bounds = fc.var_bounds(stats.uniform(scale=[1, 2, 2.5, 3]), 0.9)
    assert abs(bounds.worst - 8.5 * 0.95) <= bounds.worst_error < 1e-3
    assert abs(bounds.best - 8.5 * 0.45) <= bounds.best_error < 1e-3


@pytest.mark.parametrize("level", [0.5, 0.55, 0.7])
def test_discrete_margins_against_linear_programming(level):
    values = [[0, 1, 2, 5, 6, 9, 14, 20], [0, 0, 1, 3, 4, 8, 9, 11], [1, 2, 2, 4, 7, 7, 8, 30]]
    cells = np.indices((8, 8, 8)).reshape(3, -1)
    sums = np.take_along_axis(np.array(values), cells, axis=1).sum(axis=0)
    margins = (cells[:, None] == np.arange(8)[:, None]).reshape(24, -1)

    def most(is_counted):
        return -optimize.linprog(-1.0 * is_counted, A_eq=margins, b_eq=np.full(24, 1 / 8)).fun

    bounds = fc.var_bounds(map(fc.EmpiricalMargin, values), level)
    assert most(sums >= bounds.worst) > 1 - level + 1e-9 > most(sums > bounds.worst + 1)
    assert most(sums <= bounds.best) > level - 1e-9 > most(sums < bounds.best - 1)


def test_bad_bounds():
    with pytest.raises(ValueError, match="from 2 to"):
        fc.var_bounds([stats.norm()], 0.9)
    with pytest.raises(ValueError, match="strictly between"):
        fc.var_bounds([stats.norm()] * 2, 99)
    with pytest.raises(TypeError, match=r"margins\[1\] has no ppf"):
        fc.var_bounds([stats.norm(), 3], 0.9)
