"""Factor and sparse-precision correlations, against the dense matrices that they stand for."""

import pickle
import tracemalloc

import numpy as np
import pytest
from scipy import sparse, stats

import fastcopula as fc
from tests.support import approx, hard_points


def factor_model(rng):
    loadings = rng.uniform(-0.55, 0.55, (71, 3))
    matrix = loadings @ loadings.T
    np.fill_diagonal(matrix, 1)
    return fc.FactorCorrelation(loadings), matrix


def graphical_model(rng):
    links = np.triu(rng.normal(size=(41, 41)) * (rng.random((41, 41)) < 0.08), 1)
    precision = links + links.T + np.diag(np.abs(links + links.T).sum(axis=0) + 0.3)
    covariance = np.linalg.inv(precision)
    deviations = np.sqrt(covariance.diagonal())
    return fc.SparsePrecision(sparse.coo_matrix(precision)), covariance / np.outer(
        deviations, deviations
    )


@pytest.mark.parametrize("model", [factor_model, graphical_model])
@pytest.mark.parametrize("df", [0.3, 4.5, np.inf])
def test_equals_the_dense_copula(model, df, rng):
    structure, matrix = model(rng)
    copula, dense = fc.StudentT(structure, df), fc.StudentT(matrix, df)
    np.testing.assert_allclose(copula.corr, matrix, atol=1e-14)
    inner = dense.sample(200, rng=1)
    u = np.vstack([inner, hard_points(copula.dim, 20)])
    np.testing.assert_allclose(copula.logpdf(u), dense.logpdf(u), rtol=1e-10)
    np.testing.assert_allclose(copula.rosenblatt(inner), dense.rosenblatt(inner), atol=1e-10)
    np.testing.assert_allclose(copula.reflect([1, 5]).corr, dense.reflect([1, 5]).corr, atol=1e-14)
    np.testing.assert_allclose(
        copula.marginal([9, 2, 4]).corr, dense.marginal([9, 2, 4]).corr, atol=1e-14
    )
    np.testing.assert_allclose(
        fc.t_loglik_grid(u, structure, [3, 9]), fc.t_loglik_grid(u, matrix, [3, 9])
    )
    assert (
        stats.kstest(dense.rosenblatt(copula.sample(1000, rng=2)).ravel(), "uniform").pvalue > 1e-4
    )
    assert pickle.loads(pickle.dumps(copula)) == copula != dense
    assert (copula.structure, dense.structure) == (structure, None)


def test_factor_samples_equal_the_dense_ones(rng):
    structure, matrix = factor_model(rng)
    ours, theirs = (fc.StudentT(corr, 4).sample(300, rng=1) for corr in (structure, matrix))
    np.testing.assert_allclose(ours, theirs, atol=1e-12)


def test_a_hundred_thousand_variables_with_five_factors(rng):
    d = 100_000
    loadings = rng.uniform(0.1, 0.4, (d, 5))
    tracemalloc.start()
    copula = fc.Gaussian(fc.FactorCorrelation(loadings))
    u = copula.sample(8, rng=1)
    density = copula.logpdf(u)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6
    # By Woodbury's identity.
    x, noise = stats.norm.ppf(u), 1 - (loadings**2).sum(axis=1)
    core, scores = np.eye(5) + loadings.T @ (loadings / noise[:, None]), (x / noise) @ loadings
    distance = (x**2 / noise).sum(axis=1) - (scores * np.linalg.solve(core, scores.T).T).sum(axis=1)
    log_determinant = np.log(noise).sum() + np.linalg.slogdet(core)[1]
    np.testing.assert_allclose(density, ((x**2).sum(axis=1) - distance - log_determinant) / 2, 1e-9)
    assert copula.kendall_tau(5, d - 1) == approx(np.arcsin(loadings[5] @ loadings[-1]) * 2 / np.pi)
    with pytest.raises(ValueError, match="limited to 20,000 variables"):
        _ = copula.corr


def test_a_long_chain_is_an_autoregression():
    d, rho = 5000, 0.8
    diagonal = np.r_[1, np.full(d - 2, 1 + rho**2), 1]
    structure = fc.SparsePrecision(
        7 * sparse.diags_array([[-rho] * (d - 1), diagonal, [-rho] * (d - 1)], offsets=[-1, 0, 1])
    )
    copula = fc.Gaussian(structure)
    u = copula.sample(3, rng=1)
    pairs = [fc.Gaussian(rho).loglik(np.c_[row[:-1], row[1:]]) for row in u]
    np.testing.assert_allclose(copula.logpdf(u), pairs, rtol=1e-10)
    assert copula.marginal([100, 103]).corr[0, 1] == approx(rho**3)
    assert structure.partial_correlations[7, 8] == approx(rho / (1 + rho**2))
    assert structure.precision[0, 0] == approx(1 / (1 - rho**2))


def test_the_callers_arrays_are_copied():
    loadings, precision = np.array([0.5, 0.6]), sparse.csr_array([[2.0, 1], [1, 2]])
    models = fc.FactorCorrelation(loadings), fc.SparsePrecision(precision)
    loadings[:], precision.data[:] = 0, 5
    assert [model.corr[0, 1] for model in models] == approx([0.3, -0.5])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: fc.FactorCorrelation([[0.1, 0.2], [0.8, 0.7]]), "variable 1 add up to 1.13"),
        (lambda: fc.FactorCorrelation([0.5, np.nan]), r"loadings\[1\] is NaN"),
        (lambda: fc.FactorCorrelation(0.5), "shape"),
        (lambda: fc.Gaussian(fc.FactorCorrelation([0.5, 0.5]), dim=3), "dim is 3"),
        (lambda: fc.SparsePrecision([[1, 2], [2, 1]]), "not positive definite"),
        (lambda: fc.SparsePrecision([[1, 0.2], [0, 1]]), r"matrix\[0, 1\] is 0.2.*symmetric"),
        (lambda: fc.SparsePrecision([[1, 0], [0, 0]]), r"matrix\[1, 1\] is 0"),
        (lambda: fc.SparsePrecision(sparse.csr_array([[1, np.inf], [0, 1]])), "finite"),
        (lambda: fc.SparsePrecision(np.ones((2, 3))), "square"),
    ],
)
def test_bad_structures(build, message):
    with pytest.raises(ValueError, match=message):
        build()
