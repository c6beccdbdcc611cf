import numpy as np
import pandas as pd
import pytest

import fastcopula as fc
from tests.support import approx

INDEFINITE = np.where(np.eye(3), 1, 2 * np.sin(np.pi / 6 * -0.49))  # Spearman's rho of -0.49


@pytest.mark.parametrize("method", ["eigen", "higham"])
def test_repair_gives_a_usable_matrix(method):
    assert np.linalg.eigvalsh(INDEFINITE)[0] < 0
    repaired = fc.nearest_correlation(INDEFINITE, method=method)
    assert fc.Gaussian(repaired).corr[0, 1] == approx(-0.5, abs=1e-4)
    assert fc.Gaussian(fc.nearest_correlation(np.ones((40, 40)), method=method, floor=0)).dim == 40


@pytest.mark.parametrize("method", ["eigen", "higham"])
def test_a_valid_matrix_is_unchanged(method):
    frame = pd.DataFrame([[1, 0.3], [0.3, 1]], index=["a", "b"], columns=["a", "b"])
    pd.testing.assert_frame_equal(
        fc.nearest_correlation(frame, method=method), frame, check_exact=True
    )


def test_highams_published_example():
    matrix = 2 * np.eye(4) - np.eye(4, k=1) - np.eye(4, k=-1)
    with pytest.warns(fc.CopulaWarning, match="diagonal of matrix is far from 1"):
        repaired = fc.nearest_correlation(matrix, method="higham", floor=0)
    assert repaired[0] == approx([1, -0.8084, 0.1916, 0.1068], abs=1e-4)
    assert repaired[1, 2] == approx(-0.6562, abs=1e-4)


def test_higham_is_nearer_and_keeps_the_floor(rng):
    noise = np.triu(rng.uniform(-1, 1, (20, 20)), 1)
    matrix = noise + noise.T + np.eye(20)
    eigen, higham = (
        fc.nearest_correlation(matrix, method=m, floor=0.01) for m in ("eigen", "higham")
    )
    assert np.linalg.norm(higham - matrix) < np.linalg.norm(eigen - matrix)
    assert np.linalg.eigvalsh(higham)[0] == approx(0.01)


@pytest.mark.parametrize("scale", [1e-8, 0.01, 1e4])
def test_a_covariance_gives_its_correlations(scale):
    sizes = scale * np.array([1, 0.7])
    covariance = np.outer(sizes, sizes) * [[1, 0.9], [0.9, 1]]
    assert fc.nearest_correlation(covariance)[0, 1] == approx(0.9, abs=1e-15)


def test_bad_input():
    with pytest.raises(ValueError, match="symmetric"):
        fc.nearest_correlation([[1, 0.2], [0.9, 1]])
    with pytest.raises(ValueError, match="method must be"):
        fc.nearest_correlation(INDEFINITE, method="svd")
    with pytest.raises(ValueError, match="floor must be"):
        fc.nearest_correlation(INDEFINITE, floor=-1)
