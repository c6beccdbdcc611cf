import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fastcopula as fc
from fastcopula import plot
from tests.support import approx


def points(ax):
    return np.asarray(ax.collections[0].get_offsets())


def uniform(x):
    return stats.rankdata(x, axis=0) / (len(x) + 1)


def corners(ax):
    """Lower left, upper left, lower right and upper right, each as [count] or [count, expected]."""
    return np.array([[int(w.strip("()")) for w in t.get_text().split()] for t in ax.texts])


@pytest.mark.parametrize("scale", ["normal", "uniform"])
def test_the_first_panel_holds_the_ranks(rng, scale):
    x = rng.exponential(size=(100, 3))
    [ax] = plot.compare(x, [], pair=(2, 0), scale=scale)
    u = uniform(x)[:, [2, 0]]
    assert_allclose(points(ax), stats.norm.ppf(u) if scale == "normal" else u, atol=1e-12)
    assert ax.get_xlim()[0] < points(ax).min() < points(ax).max() < ax.get_xlim()[1]


def test_samples_come_from_the_chosen_pair(rng):
    nested = fc.NestedArchimedean(fc.Clayton, (0.5, [0, (8.0, [1, 2])]))
    axes = plot.compare(rng.random((2000, 3)), [nested, fc.Countermonotone()], pair=(1, 2))
    taus = [stats.kendalltau(*points(ax).T).statistic for ax in axes]
    assert_allclose(taus, [0, 0.8, -1], atol=0.04)


def test_the_seed_fixes_the_picture(rng):
    x = rng.random((50, 2))
    a, b, c = (points(plot.compare(x, fc.Joe(2), **k)[1]) for k in ({}, {}, {"rng": 5}))
    assert (a == b).all()
    assert (a != c).any()


def test_corner_counts():
    model = fc.Tawn(3, 0.3, 0.9).reflect([0])
    x = model.sample(9999, rng=1)
    data, sample, independent = plot.compare(x, [model, fc.Independence()])
    ranks = stats.rankdata(x, axis=0)
    tails = ranks <= 100, ranks >= 9900
    counts = [(a[:, 0] & b[:, 1]).sum() for a in tails for b in tails]
    assert corners(data)[:, 0].tolist() == counts
    lows = np.array([[0, 0], [0, 0.99], [0.99, 0], [0.99, 0.99]])
    assert_allclose(corners(sample)[:, 1], 9999 * model.probability(lows, lows + 0.01), atol=0.6)
    assert corners(independent)[:, 1].tolist() == [1] * 4


def test_samples_get_the_ties_of_the_data():
    halves = np.repeat([[0, 0], [1, 1]], 5000, axis=0)
    axes = plot.compare(halves, fc.Comonotone())
    for ax in axes:
        assert len(np.unique(points(ax)[:, 0])) == 10_000
        assert stats.kendalltau(*points(ax).T).statistic == approx(0.5, abs=0.02)
    assert corners(axes[1])[:, 1].tolist() == [2, 0, 0, 2]  # 5,000 rows times 0.02 squared


def test_many_rows_are_binned_but_none_is_lost():
    x = fc.Clayton(2).sample(200_000, rng=1)
    x[0] = 2, -1
    data, sample = plot.compare(x, fc.Comonotone())
    z, image = stats.norm.ppf(uniform(x)), data.images[0]
    shaded = image.get_array()
    counts = np.histogram2d(z[:, 1], z[:, 0], shaded.shape, [image.get_extent()[:2]] * 2)[0]
    assert_allclose(shaded.compressed(), counts[counts > 3])
    assert shaded.sum() + len(points(data)) == len(x)
    assert len(points(data)) < 5000
    assert np.isclose(points(data), z[0]).all(axis=1).any()
    assert image.norm.vmax == sample.images[0].get_array().max()


@pytest.mark.parametrize("library", [pd, pl])
def test_pairs(rng, library):
    x = rng.random((100, 4))
    frame = library.DataFrame(dict(zip("abcd", x.T, strict=True)))
    axes = plot.pairs(frame, variables=["d", 0, "b"], scale="uniform")
    for place, pair in {(0, 0): [3, 0], (1, 0): [3, 1], (1, 1): [0, 1]}.items():
        assert_allclose(points(axes[place]), uniform(x)[:, pair])
    assert [ax.get_xlabel() for ax in axes[1]] == ["d", "a"]
    assert [ax.get_ylabel() for ax in axes[:, 0]] == ["a", "b"]
    assert not axes[0, 1].get_visible()


def test_a_fit_is_matched_by_name():
    corr = [[1, 0.9, -0.5], [0.9, 1, -0.3], [-0.5, -0.3, 1]]
    frame = pd.DataFrame(fc.Gaussian(corr).sample(1000, rng=1), columns=["a", "b", "c"])
    fit = fc.fit(fc.Gaussian, frame)
    for data in frame[["c", "a"]], frame[["c", "a", "b"]]:
        ax = plot.compare(data, fit)[1]
        assert np.corrcoef(points(ax).T)[0, 1] == approx(-0.5, abs=0.1)
    with pytest.raises(ValueError, match="fitted to the columns"):
        plot.compare(frame, fc.fit(fc.Gaussian, frame[["a", "b"]]), pair=("a", "c"))


def test_names_are_not_read_as_formulas(rng):
    frame = pd.DataFrame(rng.random((5, 2)), columns=["US$_^ in A$", "b"])
    plot.compare(frame, fc.Joe(2))[0].figure.canvas.draw()
    assert len(plt.get_fignums()) == 1
