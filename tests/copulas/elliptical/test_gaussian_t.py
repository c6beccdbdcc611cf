import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

import fastcopula as fc
from tests.oracle import student as oracle
from tests.support import (
    LEVELS,
    approx,
    assert_log_close,
    assert_uniform,
    hard_points,
    run_python,
    t_quantile,
)

DFS = [0.1, 0.5, 1, 2.5, 4.5, 30, 900, 1e6, 1e12, np.inf]
MATRIX = np.array([[1, 0.6, -0.3], [0.6, 1, 0.1], [-0.3, 0.1, 1]])


@pytest.mark.parametrize("df", DFS)
@pytest.mark.parametrize("tau", [1e-9, 0.4, -0.7, 0.999, -0.999])
@pytest.mark.sweep
def test_logpdf_of_pairs_against_mpmath(tau, df):
    copula, points = fc.StudentT.from_tau(tau, df), hard_points(2, 56)
    points[:, 1] *= np.sign(tau)
    for point, actual in zip(points, copula._logpdf(points), strict=True):
        assert_log_close(actual, oracle.logpdf(copula.corr, df, point), point)


@pytest.mark.parametrize("df", DFS)
def test_logpdf_in_more_dimensions_against_mpmath(df, rng):
    corr = np.corrcoef(rng.normal(size=(11, 30)))
    points = rng.choice(LEVELS[3:10], (6, 11))
    points[3:, 4] = [1e-300, 1e-16, 1 - 1e-16]
    for point, actual in zip(points, fc.StudentT(corr, df).logpdf(points), strict=True):
        assert_log_close(actual, oracle.logpdf(corr, df, point), point)


@pytest.mark.parametrize("df", [0.4, 0.5, 3.3, 50])
def test_logpdf_in_every_segment_against_scipy(df, rng):
    u = 2 ** rng.uniform(-26, 0, (20_000, 3))
    x = t_quantile(u, df)
    expected = stats.multivariate_t(shape=MATRIX, df=df).logpdf(x) - stats.t.logpdf(x, df).sum(1)
    np.testing.assert_allclose(fc.StudentT(MATRIX, df).logpdf(u), expected, rtol=1e-10, atol=1e-10)


def test_the_oracle_has_the_known_far_quantile():
    assert float(oracle.quantile(1e-250, 3)) == approx(-2.225769823822e83, rel=1e-12)


@pytest.mark.parametrize("df", [1e12, 1e300, np.inf])
def test_large_df_is_gaussian(df):
    assert fc.StudentT(0.5, df).pdf([0.5, 0.5]) == approx(1.154700538379, abs=2e-12)
    np.testing.assert_allclose(
        fc.StudentT(MATRIX, df).sample(1000, rng=1),
        fc.Gaussian(MATRIX).sample(1000, rng=1),
        atol=1e-5,
    )


def test_gaussian_samples_are_the_normal_cdf_of_box_muller_variates():
    a, b = fc.Independence().sample(10**6, rng=3).T
    z = np.sqrt(-2 * np.log(a)) * [np.cos(np.pi * (2 * b - 1)), np.sin(np.pi * (2 * b - 1))]
    expected = special.ndtr(np.linalg.cholesky(MATRIX[:2, :2]) @ z).T
    np.testing.assert_allclose(fc.Gaussian(0.6).sample(10**6, rng=3), expected, rtol=1e-12)


@pytest.mark.parametrize("df", [0.3, 0.5, 4.5, 100])
def test_t_samples_are_the_gaussian_ones_scaled_by_a_chi_variate(df):
    z = special.ndtri(fc.Gaussian(MATRIX).sample(200_000, rng=3))
    u = fc.StudentT(MATRIX, df).sample(200_000, rng=3)
    scale = stats.t.ppf(u[:, 0], df) / z[:, 0]
    assert_uniform(stats.chi2.cdf(df / scale**2, df))
    np.testing.assert_allclose(stats.t.cdf(scale * z[:, 2], df), u[:, 2], rtol=1e-7)


def test_tail_dependence():
    for rho, published in (0.6, 0.3143726), (0.7, 0.390684), (0.8, 0.4895897):  # R's copula
        assert fc.StudentT(rho, 4).tail_dependence() == approx([published] * 2, abs=1e-7)
    for df in 0.5, 7.7, 300:
        x = mp.sqrt((df + 1) * 1.3 / 0.7)
        expected = float(2 * oracle.tail(x, df + 1))
        assert fc.StudentT(MATRIX, df).tail_dependence(2, 0).upper == approx(expected, rel=1e-11)
    assert fc.Gaussian(0.999).tail_dependence() == (0, 0)


def test_density_on_the_faces_is_the_limit():
    assert fc.Gaussian(0.5).pdf([0, 0.3]) == fc.StudentT(0.0, 3).pdf([1, 0.3]) == 0
    block = np.array([[1, 0, 0], [0, 1, 0.5], [0, 0.5, 1]])
    assert fc.Gaussian(block).pdf([0, 0.5, 0.5]) == approx(1.154700538379)


@pytest.mark.parametrize("dim", [31, 32, 33, 65, 200])
def test_large_matrices_against_scipy(dim, rng):
    corr = np.corrcoef(rng.normal(size=(dim, 3 * dim)))
    u = fc.Gaussian(corr).sample(130, rng=1)
    x = special.ndtri(u)
    expected = stats.multivariate_normal(cov=corr).logpdf(x) - stats.norm.logpdf(x).sum(axis=1)
    np.testing.assert_allclose(fc.Gaussian(corr).logpdf(u), expected, rtol=1e-9, atol=1e-9)
    z = special.ndtri(fc.Gaussian(0.0, dim=dim).sample(130, rng=1))
    np.testing.assert_allclose(x, z @ np.linalg.cholesky(corr).T, atol=1e-9)


def test_samples_ignore_the_threads_of_blas():
    code = (
        "import fastcopula as fc, numpy as np, hashlib\n"
        "i = np.arange(600); corr = 1 / (1 + abs(i - i[:, None]))\n"
        "print(hashlib.sha256(fc.StudentT(corr, 4).sample(300, rng=1)).hexdigest())"
    )
    assert run_python(code, OPENBLAS_NUM_THREADS="1") == run_python(code, OPENBLAS_NUM_THREADS="2")


def test_the_model_owns_its_matrix():
    matrix = MATRIX.copy()
    copula = fc.Gaussian(matrix)
    matrix[0, 1] = matrix[1, 0] = 0
    assert copula == fc.Gaussian(MATRIX)
    with pytest.raises(ValueError, match="read-only"):
        copula.corr[0, 1] = 0


def test_a_number_equals_its_matrix():
    assert fc.StudentT(0.5, 3, dim=3) == fc.StudentT(0.5 + np.eye(3) / 2, 3)
    assert repr(fc.Gaussian([[1, 0.5], [0.5, 1]])) == "Gaussian(corr=0.5)"


@pytest.mark.parametrize(
    ("corr", "message"),
    [
        (1, "strictly between -1 and 1"),
        (np.nan, "corr is NaN"),
        ([[1, np.nan], [np.nan, 1]], r"corr\[0, 1\] is NaN"),
        ([[1, 0.5], [0.4, 1]], r"corr\[0, 1\] is 0.5.*symmetric"),
        ([[2, 0.5], [0.5, 1]], r"corr\[0, 0\] is 2.0.*covariance"),
        ([[1, 1.5], [1.5, 1]], r"corr\[0, 1\] is 1.5"),
        ([[1, 1], [1, 1]], "not positive definite.*nearest_correlation"),
        (1.6 * np.eye(3) - 0.6, "not positive definite: variable 2"),
        ([0.5, 0.5], "square"),
        ([[1]], "2 x 2"),
    ],
)
def test_bad_matrices(corr, message):
    with pytest.raises(ValueError, match=message):
        fc.Gaussian(corr)


def test_other_bad_parameters():
    with pytest.raises(ValueError, match="dim is 2, but corr is 3 x 3"):
        fc.Gaussian(MATRIX, dim=2)
    with pytest.raises(ValueError, match=r"between -0\.5 and 1"):
        fc.Gaussian(-0.5, dim=3)
    with pytest.raises(ValueError, match="limited to 20,000"):
        fc.Gaussian(0.5, dim=10**6)
    with pytest.raises(ValueError, match="df must be positive"):
        fc.StudentT(0.5, 0)
    with pytest.raises(ValueError, match=r"at least 0\.001"):
        fc.StudentT(0.5, 1e-16)


def test_the_smallest_df_keeps_its_digits():
    copula = fc.StudentT(0.5, 1e-3)
    assert_uniform(copula.sample(10**5, rng=1)[:, 1])
    # Given u, one minus v has the opposite correlation.
    total = copula.cdf([0.3, 0.4]) + fc.StudentT(-0.5, 1e-3).cdf([0.3, 0.6])
    assert total == approx(0.3, abs=1e-13)
    assert copula.cdf([0.3, 0.4]) == approx(0.2, abs=1e-4)  # the limit, as df goes to 0
