"""On a real cluster of worker processes, on the loopback interface."""

import os
import threading

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fastcopula as fc
from fastcopula import dask as fd
from tests.catalogue import MATRIX, vine

JOINT = fc.Joint(
    fc.StudentT(MATRIX, 4),
    [
        stats.t(3),
        stats.gamma(2),
        fc.EmpiricalMargin(np.sinh(np.linspace(-3, 3, 500) ** 3 / 9), tails=0.1),
    ],
    names="abc",
)


def same_figures(a, b):
    for name, value in vars(a).items():
        np.testing.assert_array_equal(value, getattr(b, name))


def test_samples(client):
    copula = vine(fc.Joe(2), fc.StudentT(0.5, 3), fc.Frank(-2))
    for model, chunks, options in [
        (JOINT, 3001, {}),
        (copula, (4000, 2), {"start": 2**40, "dtype": np.float32}),
        (fc.Gumbel(2, dim=3), "auto", {"method": "sobol"}),
    ]:
        lazy = fd.sample(model, 10_000, rng=3, chunks=chunks, **options)
        assert isinstance(lazy, da.Array)
        np.testing.assert_array_equal(
            lazy.compute(), model.sample(10_000, rng=3, **options), strict=True
        )
    unseeded = fd.sample(JOINT, 10, chunks=4)
    np.testing.assert_array_equal(unseeded.compute(), unseeded.compute())
    assert fd.sample(JOINT, 0).compute().shape == (0, 3)
    huge = fd.sample(JOINT, 10**11, rng=3, chunks=10**8)
    assert huge.shape == (10**11, 3)


@pytest.mark.slow
def test_risk(client):
    options = {"levels": [0.9, 0.999], "n": 700_001, "rng": 1}
    for loss, more in ([1, 2, -1], {}), (lambda x: x.clip(0), {"given": {"a": (2, np.inf)}}):
        same_figures(
            fd.risk(JOINT, loss, **options, **more), fc.risk(JOINT, loss, **options, **more)
        )


@pytest.mark.parametrize(
    "options",
    [
        {"method": "importance", "thresholds": [15]},
        {"method": "sobol"},
        {"given": {"a": (2, None), "b": (3, 4)}},
    ],
    ids=["importance", "sobol", "box"],
)
def test_every_method_of_risk(scheduler, options):
    options |= {"n": 50_000, "rng": 1}
    same_figures(fd.risk(JOINT, [1, 2, -1], **options), fc.risk(JOINT, [1, 2, -1], **options))


@pytest.mark.parametrize(
    "lgd", [0.45, stats.beta(np.tile([2, 4], 150), 3)], ids=["fixed", "random"]
)
def test_a_loan_book(scheduler, lgd, rng):
    factors = fc.StudentT(fc.FactorCorrelation(rng.uniform(0, 0.5, (300, 2))), 8)
    for copula, given in (factors, {0: (0, 0.01)}), (fc.Clayton(0.3, dim=300), None):
        book = fc.CreditPortfolio(copula, rng.uniform(0, 0.02, 300), rng.lognormal(size=300), lgd)
        options = {"levels": [0.999], "n": 20_000, "rng": 1, "given": given}
        same_figures(fd.risk(book, **options), fc.risk(book, **options))


def test_likelihood_grid(client):
    u, dfs = fc.StudentT(MATRIX, 4).sample(30_000, rng=1), [2, 4.5, np.inf]
    for chunked in da.from_array(u, chunks=(7000, 2)), dd.from_pandas(pd.DataFrame(u), 3):
        np.testing.assert_allclose(
            fd.t_loglik_grid(chunked, MATRIX, dfs), fc.t_loglik_grid(u, MATRIX, dfs), rtol=1e-13
        )
    u[7003, 1] = 2
    with pytest.raises(ValueError, match=r"in chunk 1, u\[3, 1\] is 2"):
        fd.t_loglik_grid(da.from_array(u, chunks=(7000, 3)), 0.5, dfs)


def test_kendall_matrix(client, rng):
    x = fc.Clayton(1, dim=7).sample(2000, rng=1).round(2)
    x[5, 4], options = np.nan, {"nan_policy": "omit", "weights": rng.random(2000)}
    expected = fc.kendall_tau_matrix(x, **options)
    for data in x, da.from_array(x, chunks=(600, 4)):
        np.testing.assert_array_equal(fd.kendall_tau_matrix(data, chunks=3, **options), expected)
    frame = pd.DataFrame(x, columns=list("abcdefg")).dropna()
    pd.testing.assert_frame_equal(
        fd.kendall_tau_matrix(dd.from_pandas(frame, 3), chunks=2), fc.kendall_tau_matrix(frame)
    )
    with pytest.raises(ValueError, match="column 4 of x has 1 missing"):
        fd.kendall_tau_matrix(x, chunks=3)


def test_workers_start_no_threads_of_their_own(client):
    client.run(fc.set_threads, 4)
    fd.sample(JOINT, 10**6, rng=1, chunks=500_000).sum().compute()
    names = client.run(lambda: [thread.name for thread in threading.enumerate()])
    assert not [name for worker in names.values() for name in worker if "fastcopula" in name]


@pytest.mark.slow
def test_a_worker_lost_in_mid_run(client, tmp_path):
    mark, options = tmp_path / "died", {"n": 10**6, "rng": 2}
    [fatal] = JOINT.sample(1, rng=2, start=600_000)[:, 0]

    def loss(x):
        if (x[:, 0] == fatal).any() and not mark.exists():
            mark.touch()
            os._exit(1)
        return x

    remote = fd.risk(JOINT, loss, **options)
    assert mark.exists()
    same_figures(remote, fc.risk(JOINT, loss, **options))
    client.wait_for_workers(2, timeout=60)
