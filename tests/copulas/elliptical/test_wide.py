"""The blocked dense kernels, at the sizes where groups and bands of the factor begin and end."""

import numpy as np
import pytest
from scipy import linalg, special, stats

import fastcopula as fc
from fastcopula._numerics.dense_cholesky import DenseCholesky

SIZES = [2, 5, 6, 7, 12, 13, 64, 65, 95, 96, 97, 103, 192, 193, 301]


def loadings_of(dim):
    return np.random.default_rng(dim).uniform(-0.5, 0.5, (dim, 3))


def matrix_of(dim):
    return fc.FactorCorrelation(loadings_of(dim)).corr


@pytest.mark.parametrize("dim", SIZES)
def test_factor_against_lapack(dim):
    factor, corr = DenseCholesky(matrix_of(dim)), matrix_of(dim)
    np.testing.assert_allclose(factor.lower, np.linalg.cholesky(corr), atol=1e-14)
    np.testing.assert_allclose(factor.log_determinant, np.linalg.slogdet(corr)[1], atol=1e-11)


@pytest.mark.parametrize("dim", SIZES)
def test_products_and_solves(dim):
    corr = matrix_of(dim)
    copula, lower = fc.Gaussian(corr), np.linalg.cholesky(corr)
    u = copula.sample(161, rng=1)
    z = special.ndtri(fc.Gaussian(np.eye(dim)).sample(161, rng=1))
    np.testing.assert_allclose(u, special.ndtr(z @ lower.T), atol=1e-11)
    w = special.ndtr(linalg.solve_triangular(lower, special.ndtri(u).T, lower=True).T)
    np.testing.assert_allclose(copula.rosenblatt(u), w, atol=1e-11)
    np.testing.assert_allclose(copula.inverse_rosenblatt(w), u, atol=1e-10)
    x = stats.t.ppf(u, 4)
    expected = stats.multivariate_t(shape=corr, df=4).logpdf(x) - stats.t.logpdf(x, 4).sum(axis=1)
    np.testing.assert_allclose(fc.StudentT(corr, 4).logpdf(u), expected, rtol=1e-8, atol=1e-7)


def test_rescaled_rows_keep_their_partial_sums():
    # At this df, quantiles overflow and the Rosenblatt transform rescales its state.
    structure = fc.FactorCorrelation(loadings_of(110))
    w = np.random.default_rng(1).uniform(0.01, 0.99, (40, 110))
    w[::2, 99] = 1e-200
    dense, factor = (fc.StudentT(corr, 0.5).rosenblatt(w) for corr in (structure.corr, structure))
    np.testing.assert_allclose(dense, factor, atol=1e-9)


def test_no_result_depends_on_threads_or_on_the_other_rows():
    results = []
    for threads in 1, 3:
        fc.set_threads(threads)
        copula = fc.StudentT(matrix_of(420), 5)
        results.append(u := copula.sample(300, rng=1))
    np.testing.assert_array_equal(*results)
    np.testing.assert_array_equal(copula.sample(1, rng=1, start=170), u[170:171])
    np.testing.assert_array_equal(copula.logpdf(u[170:171]), copula.logpdf(u)[170:171])


@pytest.mark.parametrize("variable", [3, 96, 250])
def test_the_variable_that_spoils_a_matrix_is_named(variable):
    corr = matrix_of(400).copy()
    corr[variable, :2] = corr[:2, variable] = 0.99, -0.99
    with pytest.raises(ValueError, match=f"variable {variable} is determined by"):
        fc.Gaussian(corr)
