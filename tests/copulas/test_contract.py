"""What every copula promises."""

import copy
import itertools
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import fastcopula as fc
from tests.catalogue import ALL, SMOOTH
from tests.support import assert_frequency, assert_uniform, hard_points

every_copula = pytest.mark.parametrize("copula", ALL, ids=repr)
WITH_CDF = [c for c in ALL if not isinstance(c, fc.Gaussian | fc.StudentT)]


@every_copula
def test_samples_have_uniform_margins_and_the_models_tau(copula):
    u = copula.sample(10**6, rng=11)
    assert 0 < u.min() <= u.max() < 1
    for column in u.T:
        assert_uniform(column)
    for i, j in itertools.combinations(range(copula.dim), 2):
        signs = (u[::2, i] - u[1::2, i]) * (u[::2, j] - u[1::2, j])
        assert_frequency(signs > 0, (1 + copula.kendall_tau(i, j)) / 2)


@pytest.mark.parametrize("copula", WITH_CDF, ids=repr)
def test_samples_follow_the_cdf_into_both_tails(copula, rng):
    u = copula.sample(10**6, rng=12)
    corners = [[q] * copula.dim for q in (1e-4, 1e-3, 0.01, 0.5, 0.99, 0.999, 0.9999)]
    for corner in [*corners, *rng.random((5, copula.dim))]:
        below = np.logical_and.reduce([x <= top for x, top in zip(u.T, corner, strict=True)])
        assert_frequency(below, copula.cdf(corner))


@every_copula
def test_a_row_depends_on_the_seed_and_its_number_alone(copula):
    whole = copula.sample(70_000, rng=3)
    fc.set_threads(1)
    np.testing.assert_array_equal(copula.sample(70_000, rng=3), whole)
    fc.set_threads(5)
    for start, n in (0, 0), (0, 1), (1, 127), (5, 129), (126, 3), (999, 69_001):
        np.testing.assert_array_equal(
            copula.sample(n, rng=3, start=start), whole[start : start + n]
        )
    np.testing.assert_array_equal(
        [copula.sample(1, rng=3, start=i)[0] for i in range(200)], whole[:200]
    )
    assert not np.isin(copula.sample(10, rng=4), whole).any()
    assert not np.isin(copula.sample(10, rng=3, start=2**32), whole).any()


@pytest.mark.parametrize("copula", WITH_CDF, ids=repr)
def test_cdf_has_uniform_margins_and_keeps_the_frechet_bounds(copula):
    d = copula.dim
    for j in range(d):
        assert copula.cdf(np.where(np.arange(d) == j, 0.3, 1)) == 0.3
        assert copula.cdf(np.where(np.arange(d) == j, 0, 0.6)) == 0
        assert copula.cdf(np.where(np.arange(d) == j, 0.3, 1 - 1e-13)) == pytest.approx(
            0.3, abs=1e-12
        )
    u = hard_points(d, 56)
    assert (copula.cdf(u) <= u.min(axis=1)).all()
    assert (copula.cdf(u) >= np.maximum(u.sum(axis=1) - d + 1 - 1e-15, 0)).all()


@pytest.mark.parametrize("copula", [c for c in SMOOTH if c in WITH_CDF], ids=repr)
def test_density_is_the_derivative_of_the_cdf(copula, rng):
    h, u = 1e-3, rng.uniform(0.4, 0.9, (5, copula.dim))
    signs = np.array(list(itertools.product([-1, 1], repeat=copula.dim)))
    volume = sum(s.prod() * copula.cdf(u + h * s) for s in signs)
    np.testing.assert_allclose(volume / (2 * h) ** copula.dim, copula.pdf(u), rtol=1e-3)


@pytest.mark.parametrize("copula", SMOOTH, ids=repr)
def test_density_matches_the_sampler(copula):
    u = copula.sample(10**6, rng=13)
    for low, high in (0.05, 0.3), (0.2, 0.8), (0.6, 0.95):
        box = low + (high - low) * stats.qmc.Sobol(copula.dim, seed=1).random(2**15)
        inside = np.logical_and.reduce([(x > low) & (x < high) for x in u.T])
        assert_frequency(inside, copula.pdf(box).mean() * (high - low) ** copula.dim)


@every_copula
def test_density_is_never_nan_and_ignores_its_batch(copula):
    edges = itertools.product([0, 5e-324, 0.4, 1], repeat=copula.dim)
    u = np.vstack([hard_points(copula.dim, 56), *edges, copula.sample(200, rng=1)])
    batch = copula.logpdf(u)
    assert (batch < np.inf).all()
    # Below -0.5, Clayton's samples crowd within rounding of the edge of its support.
    assert np.isfinite(batch[-200:]).all() or getattr(copula, "theta", 0) == -0.9
    np.testing.assert_array_equal([copula.logpdf(row) for row in u], batch)


@every_copula
def test_loglik_is_the_same_sum_on_any_number_of_threads(copula):
    u = copula.sample(300 if getattr(copula, "df", 1) < 0.4 else 100_000, rng=1)
    fc.set_threads(1)
    serial = copula.loglik(u)
    fc.set_threads(3)
    assert copula.loglik(u) == serial == pytest.approx(copula.logpdf(u).sum(), rel=1e-12, abs=1e-10)


@every_copula
def test_models_are_immutable_values(copula):
    rebuilt = eval(repr(copula), dict(vars(fc)))
    for twin in pickle.loads(pickle.dumps(copula)), copy.deepcopy(copula), rebuilt:
        assert twin == copula
        assert hash(twin) == hash(copula)
        np.testing.assert_array_equal(twin.sample(5, rng=1), copula.sample(5, rng=1))
    assert sum(copula == other for other in ALL) == 1
    with pytest.raises(AttributeError, match="immutable"):
        copula.dim = 7


@pytest.mark.parametrize("copula", SMOOTH, ids=repr)
def test_any_container_gives_the_same_density(copula, tmp_path):
    u = copula.sample(9, rng=1).astype(np.float32).astype(float)
    np.save(tmp_path / "u.npy", u)
    unaligned = np.frombuffer(b"\0" + u.tobytes(), offset=1).reshape(u.shape)
    for form in (
        u.tolist(),
        u.astype(np.float32),
        u.astype(">f8"),
        np.asfortranarray(u),
        np.repeat(u, 2, axis=0)[::2],
        np.load(tmp_path / "u.npy", mmap_mode="r"),
        np.ma.array(u),
        unaligned,
        pd.DataFrame(u),
        pl.DataFrame(u),
    ):
        np.testing.assert_array_equal(copula.logpdf(form), copula.logpdf(u))
    assert type(copula.pdf(u[0])) is float
    assert copula.pdf(u[:0]).shape == (0,)


@pytest.mark.parametrize("method", ["cdf", "pdf", "logpdf", "loglik"])
@pytest.mark.parametrize(
    ("u", "error", "message"),
    [
        ([[0.5, 0.5], [0.5, np.nan]], ValueError, r"u\[1, 1\] is NaN"),
        ([0.5, 1.2], ValueError, r"u\[1\] is 1.2.*pseudo_obs"),
        ([-0.1, 0.5], ValueError, r"u\[0\] is -0.1"),
        ([0.5] * 3, ValueError, r"shape \(rows, 2\)"),
        (0.5, ValueError, r"shape \(rows, 2\)"),
        ([[0.5, 0.5], [0.5]], ValueError, "rectangular"),
        ([[0.5, "a"]], TypeError, "column 1 of u is not numeric"),
        ([0.5, 0.5j], TypeError, "not numeric"),
        (None, TypeError, "must be an array"),
        (np.ma.array([[0.5, 0.5]], mask=[[0, 1]]), ValueError, "column 1 of u has 1 missing"),
        (pd.DataFrame({"a": [0.5], "b": [7]}), ValueError, "row 0 of column 'b' of u is 7"),
    ],
)
def test_bad_points(method, u, error, message):
    with pytest.raises(error, match=message):
        getattr(fc.Clayton(2), method)(u)


def test_bad_requests():
    copula = fc.Gaussian(0.5)
    with pytest.raises(ValueError, match="n must be at least 0"):
        copula.sample(-1)
    with pytest.raises(TypeError, match="n must be a whole number"):
        copula.sample(2.5)
    with pytest.raises(ValueError, match="start is limited"):
        copula.sample(10, start=2**63 - 5)
    with pytest.raises(TypeError, match="rng must be"):
        copula.sample(10, rng="seed")
    with pytest.raises(MemoryError, match=r"memory limit.*start="):
        copula.sample(10**13)
    with pytest.raises(ValueError, match="j is limited to 1"):
        copula.kendall_tau(0, 2)


def test_a_generator_is_advanced_and_a_seed_is_not():
    copula, generator = fc.Clayton(2), np.random.default_rng(1)
    first, second = copula.sample(4, rng=generator), copula.sample(4, rng=generator)
    np.testing.assert_array_equal(first, copula.sample(4, rng=1))
    assert not np.isin(first, second).any()
