"""What the public methods accept and refuse."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import fastcopula as fc
from tests.catalogue import SMOOTH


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


@pytest.mark.parametrize(
    "method", ["cdf", "pdf", "logpdf", "loglik", "rosenblatt", "conditional_icdf"]
)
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


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda c: c.marginal([1]), ValueError, "at least 2 variables"),
        (lambda c: c.marginal([1, 1]), ValueError, "variable 1 is listed twice"),
        (lambda c: c.marginal([0, 3]), ValueError, "limited to 2, but is 3"),
        (lambda c: c.reflect([-1]), ValueError, "at least 0"),
        (lambda c: c.reflect(0), TypeError, "list of numbers"),
        (lambda c: c.reflect([True, False, True]), TypeError, "whole number"),
        (lambda c: c.conditional_cdf([0.5] * 3), ValueError, "for pairs"),
        (lambda c: c.marginal([0, 1]).conditional_cdf([0.5] * 2, given=2), ValueError, "given"),
        (lambda c: c.probability([0.6] * 3, [0.7, 0.5, 1]), ValueError, r"lower\[0, 1\].*exceed"),
        (lambda c: c.probability([[0] * 3] * 2, [[1] * 3] * 3), ValueError, "2 rows.*3"),
        (lambda c: c.cdf([0.5] * 3, tol=0), ValueError, "tol must be between"),
        (lambda c: c.kendall_distribution([0.5, 2]), ValueError, r"w\[1\] is 2"),
        (lambda c: c.inverse_rosenblatt([0.5, 0.5, np.nan]), ValueError, r"w\[2\] is NaN"),
    ],
)
def test_bad_arguments(call, error, message):
    with pytest.raises(error, match=message):
        call(fc.Gumbel(2, dim=3))


def test_too_many_corners():
    with pytest.raises(ValueError, match="limited to 24 variables"):
        fc.Clayton(2, dim=30).survival().cdf([0.5] * 30)


def test_transforms_return_the_kind_of_table_they_get():
    frame = pd.DataFrame({"a": [0.2, 0.7], "b": [0.4, 0.9]}, index=["x", "y"])
    copula = fc.Frank(3)
    pd.testing.assert_frame_equal(copula.inverse_rosenblatt(copula.rosenblatt(frame)), frame)
    assert copula.rosenblatt(pl.DataFrame(frame.to_dict("list"))).columns == ["a", "b"]
    assert copula.rosenblatt([0.2, 0.4]).shape == (2,)
