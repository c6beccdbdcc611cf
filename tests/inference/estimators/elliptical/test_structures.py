"""Elliptical fits with a structure or the full likelihood, and nested fits."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse, stats

import fastcopula as fc
from tests.catalogue import MATRIX
from tests.support import approx


def chain(dim):
    return fc.SparsePrecision(sparse.diags([-0.45, 1, -0.45], [-1, 0, 1], (dim, dim)))


def loadings(dim):
    return fc.FactorCorrelation(np.random.default_rng(1).uniform([0.3, -0.5], [0.8, 0.5], (dim, 2)))


@pytest.mark.parametrize("family", [fc.Gaussian, fc.StudentT])
def test_full_likelihood_agrees_with_a_search_without_gradients(family):
    u = fc.pseudo_obs(fc.StudentT(MATRIX, 5).sample(1000, rng=1))

    def build(x):
        return family([[1, x[0], x[1]], [x[0], 1, x[2]], [x[1], x[2], 1]], *x[3:])

    start = [0.6, -0.3, 0.1, 5][: 3 + (family is fc.StudentT)]
    best = optimize.minimize(lambda x: -build(x).loglik(u), start, method="Nelder-Mead", tol=1e-7)
    fit = fc.fit(family, u, method="mpl")
    np.testing.assert_allclose(fit.copula.corr, build(best.x).corr, atol=1e-5)
    assert fit.loglik == approx(-best.fun, abs=1e-6)
    assert fit.converged


@pytest.mark.parametrize(
    ("corr", "options", "count"),
    [
        (0.4, {"structure": "exchangeable"}, 1),
        (-0.1, {"structure": "exchangeable"}, 1),
        (loadings(8), {"factors": 2}, 15),
        (chain(8), {"graph": [(j, j + 1) for j in range(7)]}, 7),
    ],
)
def test_structures_are_recovered(corr, options, count):
    truth = fc.StudentT(corr, 5, dim=8)
    data = truth.sample(5000, rng=1)
    itau, irho, mpl = (
        fc.fit(fc.StudentT, data, method=m, **options) for m in ("itau", "irho", "mpl")
    )
    for fit in itau, irho, mpl:
        np.testing.assert_allclose(fit.copula.corr, truth.corr, atol=0.04)
        assert fit.copula.df == approx(5, rel=0.1)
        assert type(fit.copula.structure) is type(truth.structure)
        assert (fit.n_params, fit.converged) == (count + 1, True)
    assert max(itau.loglik, irho.loglik) < mpl.loglik
    assert mpl.loglik > truth.loglik(fc.pseudo_obs(data))


@pytest.mark.parametrize(
    ("corr", "options"),
    [
        (0.4, {"structure": "exchangeable"}),
        (loadings(120), {"factors": 2}),
        (chain(120), {"graph": chain(120).precision}),
        (chain(120), {"penalty": 0.3}),
    ],
)
def test_more_variables_than_rows(corr, options):
    truth = fc.StudentT(corr, 5, dim=120)
    fit = fc.fit(fc.StudentT, truth.sample(80, rng=1), **options)
    assert np.abs(fit.copula.corr - truth.corr).mean() < 0.09
    assert 3 < fit.copula.df < 10
    assert not fit.repaired


def test_the_lasso_meets_its_optimality_conditions():
    data = fc.Gaussian(chain(12)).sample(4000, rng=1)
    copula = fc.fit(fc.Gaussian, data, penalty=0.1).copula
    gap = copula.corr - np.sin(np.pi / 2 * fc.kendall_tau_matrix(data))
    precision = copula.structure.precision.toarray()
    np.fill_diagonal(precision, 0)
    np.testing.assert_allclose(
        gap[precision != 0], 0.1 * np.sign(precision[precision != 0]), atol=1e-6
    )
    assert np.abs(gap).max() < 0.1 + 1e-6
    assert (precision.diagonal(1) < 0).all()
    assert np.count_nonzero(precision) < 60


def test_a_graph_by_names_matches_the_data_on_its_edges():
    frame = pd.DataFrame(fc.Gaussian(MATRIX).sample(2000, rng=1), columns=list("abc"))
    fit = fc.fit(fc.Gaussian, frame, graph=[("a", "b"), ("a", "c")])
    corr = fit.copula.corr
    np.testing.assert_allclose(corr[0], fc.fit(fc.Gaussian, frame).copula.corr[0], atol=1e-6)
    assert corr[1, 2] == approx(corr[0, 1] * corr[0, 2])
    assert "a graph of 2 edges" in str(fit)


def test_a_variable_without_noise_is_flagged():
    u = fc.Gaussian(0.5, dim=4).sample(2000, rng=1)
    with pytest.warns(fc.CopulaWarning, match="comes from the factors"):
        fit = fc.fit(fc.Gaussian, np.column_stack([u, u[:, 0]]), factors=2)
    assert fit.at_bound == ("corr",)


@pytest.mark.parametrize("method", ["itau", "mpl"])
def test_profile_of_df(method):
    u = fc.StudentT(MATRIX, 5).sample(3000, rng=1)
    fit = fc.fit(fc.StudentT, u, method=method, ranks=False)
    profile = fit.profile()
    assert profile.loglik.max() <= fit.loglik + 1e-6
    assert profile.dfs[0] < profile.interval[0] < 5 < profile.interval[1] < profile.dfs[-1]
    for df in profile.interval:
        held = fc.fit(fc.StudentT, u, method=method, ranks=False, fixed={"df": df})
        assert held.loglik == approx(profile.cutoff, abs=0.01)
    if method == "mpl":  # the plain likelihood ratio
        assert fit.loglik - profile.cutoff == approx(stats.chi2(1).ppf(0.95) / 2, rel=0.01)
    assert profile.interval == approx(fit.confidence_intervals()["df"], rel=0.03)


def test_profile_of_gaussian_data_is_open_above():
    for seed in range(4):
        with pytest.warns(fc.CopulaWarning):
            fit = fc.fit(fc.StudentT, fc.Gaussian(0.5, dim=3).sample(2000, rng=seed))
        low, high = fit.profile(level=0.99).interval
        assert 10 < low < high == np.inf
