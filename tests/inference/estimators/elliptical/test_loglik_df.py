import tracemalloc

import numpy as np
import pytest
from scipy import stats

import fastcopula as fc
from tests.catalogue import MATRIX
from tests.oracle import student as oracle
from tests.support import approx, hard_points


@pytest.mark.slow
def test_grid_against_mpmath():
    u, dfs = hard_points(3, 30), [0.5, 1, 4.5, 30, 1e6, np.inf]
    for df, actual in zip(dfs, fc.t_loglik_grid(u, MATRIX, dfs), strict=True):
        expected = float(sum(oracle.logpdf(MATRIX, df, row) for row in u))
        assert abs(actual - expected) <= 1e-9 * abs(expected) + 1e-11 * len(u)


@pytest.mark.parametrize("ranked", [False, True])
def test_grid_against_scipy(ranked):
    u, dfs = fc.StudentT(MATRIX, 4).sample(30_000, rng=1), [0.5, 2.2, 4, 17, 80]
    u = fc.pseudo_obs(u) if ranked else u
    for df, actual in zip(dfs, fc.t_loglik_grid(u, MATRIX, dfs), strict=True):
        x = stats.t.ppf(u, df)
        expected = (
            stats.multivariate_t(shape=MATRIX, df=df).logpdf(x).sum() - stats.t.logpdf(x, df).sum()
        )
        assert actual == approx(expected, rel=1e-11)


def test_grid_equals_each_models_loglik_on_any_number_of_threads():
    u, dfs = (
        fc.StudentT(0.5, 4, dim=3).sample(30_000, rng=1),
        [2, 3, 0.3, 5, 9, np.inf, 0.5, 7, 8, 1],
    )
    for threads in 1, 2, 3:
        fc.set_threads(threads)
        assert fc.t_loglik_grid(u, 0.5, dfs).tolist() == [
            fc.StudentT(0.5, df, dim=3).loglik(u) for df in dfs
        ]


def test_memory_does_not_grow_with_the_grid():
    u, peaks = fc.Gaussian(0.5).sample(200_000, rng=1), []
    fc.set_threads(1)
    for size in 10, 100:
        tracemalloc.start()
        fc.t_loglik_grid(u, 0.5, np.linspace(2, 30, size))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]


def test_bad_input():
    with pytest.raises(ValueError, match=r"dfs\[1\] is -1"):
        fc.t_loglik_grid([[0.5, 0.5]], 0.5, [3, -1])
    with pytest.raises(ValueError, match=r"dfs\[0\] is NaN"):
        fc.t_loglik_grid([[0.5, 0.5]], 0.5, [np.nan])
    with pytest.raises(ValueError, match=r"shape \(rows, 3\)"):
        fc.t_loglik_grid([[0.5, 0.5]], MATRIX, [3])
    with pytest.raises(ValueError, match=r"u\[0, 1\] is 1.5"):
        fc.t_loglik_grid([[0.5, 1.5]], 0.5, [3])
