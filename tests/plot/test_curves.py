import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import fastcopula as fc
from fastcopula import plot
from tests.support import approx


def curve(ax, label):
    [line] = [line for line in ax.lines if line.get_label().startswith(label)]
    return line.get_xydata().T


def contours(ax):
    return [path.vertices for path in ax.collections[0].get_paths()]


def test_gaussian_contours_are_ellipses():
    ax = plot.contour(fc.Gaussian(-0.6), levels=[0.1, 0.01])
    normal = stats.multivariate_normal(cov=[[1, -0.6], [-0.6, 1]])
    for line, height in zip(contours(ax), [0.01, 0.1], strict=True):
        assert_allclose(normal.pdf(line), height, rtol=1e-3)


@pytest.mark.parametrize("scale", ["normal", "uniform"])
def test_cdf_contours_match_their_legend(scale):
    ax = plot.contour(fc.Clayton(2).reflect([0]), kind="cdf", scale=scale)
    heights = [float(text.get_text()) for text in ax.get_legend().get_texts()][::-1]
    for line, height in zip(contours(ax), heights, strict=True):
        u, v = (stats.norm.cdf(line) if scale == "normal" else line).T
        assert_allclose(v - ((1 - u) ** -2 + v**-2 - 1) ** -0.5, height, atol=2e-3)


def test_density_contours_on_the_uniform_scale():
    ax = plot.contour(fc.Clayton(1).reflect([1]), scale="uniform")
    heights = [float(text.get_text()) for text in ax.get_legend().get_texts()][::-1]
    assert len(heights) > 5
    for line, height in zip(contours(ax), heights, strict=True):
        u, v = line[:, 0], 1 - line[:, 1]
        assert np.median(2 * u * v / (u + v - u * v) ** 3) == approx(height, rel=1e-3)


def test_densities_without_contours():
    ax = plot.contour(fc.Countermonotone(), scale="uniform")
    assert "no density" in ax.get_title()
    assert_allclose(ax.collections[0].get_offsets().sum(axis=1), 1)
    assert plot.contour(fc.Independence(), scale="uniform").texts[0].get_text() == "1 everywhere"


@pytest.mark.parametrize("n", [100, 5000])
def test_tail_dependence(n):
    x = fc.Clayton(2, dim=3).sample(n, rng=1)
    lower, upper = plot.tail_dependence(x, fc.Clayton(2, dim=3), pair=(0, 2))
    for ax, signed in (lower, x), (upper, -x):
        ranks = stats.rankdata(signed[:, [0, 2]], axis=0)
        levels, shares = curve(ax, "data")
        sizes = np.rint(levels * (n + 1))
        assert sizes[0] == min(n // 20, 20)
        assert_allclose(shares, [(ranks <= k).all(axis=1).sum() / k for k in sizes])
    q, values = curve(lower, "Clayton")
    assert_allclose(values, (2 - q**2) ** -0.5)
    q, values = curve(upper, "Clayton")
    assert_allclose(values, (2 * q - 1 + (2 * (1 - q) ** -2 - 1) ** -0.5) / q)


def test_tied_tails_are_drawn_at_their_size():
    x = np.floor(10 * fc.Gumbel(2).sample(50_000, rng=1))
    levels, shares = curve(plot.tail_dependence(x)[0], "data")
    assert_allclose(levels, np.round(levels, 1), atol=0.005)
    assert_allclose(shares, levels ** (2**0.5 - 1), atol=0.02)


def test_kendall_distribution():
    x = fc.Clayton(1).sample(100, rng=1)
    ax = plot.kendall_distribution(x, [fc.Clayton(1), fc.Comonotone()])
    w, values = curve(ax, "data")
    levels = (x[:, None] > x).all(axis=2).sum(axis=1) / 99
    assert_allclose(values, (levels <= w[:, None]).mean(axis=1))
    w, values = curve(ax, "Clayton")
    assert_allclose(values, w * (2 - w), atol=1e-12)
    assert_allclose(curve(ax, "Comonotone")[1], w, atol=1e-12)


def test_ties_do_not_lift_the_kendall_distribution():
    x = np.floor(10 * fc.Clayton(1).sample(20_000, rng=1))
    w, values = curve(plot.kendall_distribution(x), "data")
    assert_allclose(values, w * (2 - w), atol=0.03)


def test_a_kendall_comparison():
    frame = pd.DataFrame(fc.Joe(3).sample(500, rng=1), columns=["a", "b"])
    comparison = fc.genest_rivest(frame, families=[fc.Joe, fc.Frank])
    ax = plot.kendall_distribution(comparison, fc.Independence(), excess=True)
    w = comparison.levels
    assert_allclose(curve(ax, "data")[1], comparison.empirical - w)
    assert_allclose(np.interp(w, *curve(ax, "Joe")), comparison.models[0] - w, atol=1e-3)
    w, values = curve(ax, "Independence")
    assert_allclose(values, -special.xlogy(w, w), atol=1e-12)
    assert ax.get_title().endswith("a and b")


def test_pickands():
    model = fc.MarshallOlkin(0.3, 0.8)
    ax = plot.pickands([model, fc.Clayton(0.0)], data=model.sample(20_000, rng=1), pair=(1, 0))
    t, values = curve(ax, "MarshallOlkin")
    assert_allclose(values, 1 - np.minimum(0.8 * (1 - t), 0.3 * t))
    assert_allclose(curve(ax, "data")[1], values, atol=0.01)
    assert_allclose(curve(ax, "Clayton")[1], 1)
    assert_allclose(ax.patches[0].get_xy()[:3], [[0, 1], [0.5, 0.5], [1, 1]])


def test_generators():
    own = fc.Archimedean(lambda s: 1 / (1 + 7 * s))
    models = [fc.Gumbel(2, dim=3), fc.Clayton(-1), fc.Independence(), own, fc.Joe(5000)]
    ax = plot.generator(models)
    s, values = curve(ax, "Gumbel")
    assert_allclose(values, 0.5 ** np.sqrt(s))
    assert_allclose(curve(ax, "Clayton")[1], np.maximum(1 - s / 2, 0), atol=1e-12)
    assert_allclose(curve(ax, "Independence")[1], 0.5**s)
    assert_allclose(curve(ax, "Archimedean")[1], 1 / (1 + s))
    assert_allclose(curve(ax, "Joe")[1][1:], 0.5, atol=0.01)


@pytest.mark.parametrize("draw", [plot.pickands, plot.generator])
def test_models_without_the_function_are_left_out(draw):
    fits = fc.select(fc.Gumbel(2).sample(300, rng=1), families=[fc.Gumbel, fc.Gaussian])
    with pytest.warns(fc.CopulaWarning, match="left out.*Gaussian"):
        assert len(draw(fits).lines) == 1


def test_profile():
    x = fc.StudentT(0.5, df=4).sample(2000, rng=1)
    fit = fc.fit(fc.StudentT, x)
    ax = plot.profile(fit)
    dfs, values = curve(ax, "profile")
    logliks = np.array([fc.StudentT(fit.copula.corr, df).loglik(fc.pseudo_obs(x)) for df in dfs])
    assert_allclose(values, logliks - logliks.max(), atol=1e-5)
    assert_allclose(curve(ax, "estimate")[0], fit.copula.df)
    [span] = ax.patches
    ends = span.get_patch_transform().transform(span.get_path().vertices)[:, 0]
    assert_allclose([ends.min(), ends.max()], fit.profile().interval)


def test_a_profile_that_peaks_at_infinity():
    angles = np.arange(100)  # on a ring, no row is extreme in both variables
    with pytest.warns(fc.CopulaWarning):
        fit = fc.fit(fc.StudentT, np.column_stack([np.sin(angles), np.cos(angles)]))
    for profile in fit, fit.profile(dfs=[np.inf, 30, 3]):
        ax = plot.profile(profile)
        ax.figure.canvas.draw()
        assert ax.get_title().startswith("df inf")
        assert np.isfinite(ax.get_xlim()).all()


def test_tree():
    copula = fc.NestedArchimedean(fc.Clayton, (0.5, [(2.0, [3, 0]), 1, (6.0, [2, 4])]))
    ax = plot.tree(copula.survival(), names=list("abcde"))
    assert [label.get_text() for label in ax.get_yticklabels()] == list("dabce")
    assert {text.get_text(): text.get_position() for text in ax.texts} == {
        "θ 0.5\nτ 0.20": (0, 2),
        "θ 2\nτ 0.50": (1, 0.5),
        "θ 6\nτ 0.75": (1, 3.5),
    }
    ends = [tuple(segment[1]) for segment in ax.collections[0].get_segments()]
    assert sorted(row for depth, row in ends if depth == 2) == [0, 1, 2, 3, 4]


def test_a_large_tree_is_labelled_in_part():
    sectors = [(2.0, range(k, k + 100)) for k in range(0, 1000, 100)]
    ax = plot.tree(fc.NestedArchimedean(fc.Gumbel, (1.5, sectors)))
    assert len(ax.get_yticks()) <= 60
    assert len(ax.texts) == 11
