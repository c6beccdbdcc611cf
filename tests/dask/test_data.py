"""Data of every kind, and rows whose order changes from one computation to the next."""

import itertools
import os

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fastcopula as fc
from fastcopula import dask as fd

NAMES, DFS = list("abcdef"), [3, np.inf]
U = fc.StudentT(0.7, 4, dim=6).sample(600, rng=1)
FRAME = pd.DataFrame(U, columns=NAMES).assign(w=U[:, 0] ** 4, key=range(len(U)))


def merged():
    left, right = FRAME[["key", *"abc", "w"]], FRAME[["key", *"def"]][::-1]
    return dd.from_pandas(left, 2).merge(dd.from_pandas(right, 2, sort=False), on="key")


def reordered():
    """A frame whose partitions take a new order each time that a process computes them."""
    runs = []

    def reorder(partition):
        runs.append(None)
        return partition.sample(frac=1, random_state=len(runs))

    return dd.from_pandas(FRAME, 2).map_partitions(reorder, meta=FRAME[:0])


def assert_same_taus(x, weights=None):
    expected = fc.kendall_tau_matrix(U, weights=None if weights is None else FRAME.w)
    found = fd.kendall_tau_matrix(x, chunks=2, weights=weights)
    np.testing.assert_allclose(found, expected, rtol=0 if weights is None else 1e-13)


@pytest.mark.parametrize("make", [merged, reordered])
def test_columns_and_weights_stay_in_their_rows(make, scheduler):
    frame = make()
    assert_same_taus(frame[NAMES])
    assert_same_taus(frame[NAMES], frame.w)
    assert_same_taus(frame[NAMES], frame.w.repartition(npartitions=1))
    array = frame[[*NAMES, "w"]].to_dask_array()
    assert_same_taus(array[:, :-1], array[:, -1])
    np.testing.assert_allclose(
        fd.t_loglik_grid(frame[NAMES], 0.7, DFS), fc.t_loglik_grid(U, 0.7, DFS), rtol=1e-13
    )


def test_weights_from_another_shuffle(scheduler):
    frame = merged()
    for x, weights in [
        (frame[NAMES], FRAME.w),
        (frame[NAMES].to_dask_array(), frame.w.to_dask_array()),
        (U, frame.w),
    ]:
        with pytest.warns(fc.CopulaWarning, match=r"weights may not belong .* persist\(\)"):
            fd.kendall_tau_matrix(x, weights=weights)
    kept = frame.persist()
    assert_same_taus(kept[NAMES], kept.w.compute())
    assert_same_taus(kept[NAMES].to_dask_array(), kept.w.to_dask_array())
    assert_same_taus(frame.set_index("key")[NAMES], FRAME.w)


def test_a_sort_settles_the_order_unless_a_merge_follows():
    frame = merged().sort_values("key")
    assert_same_taus(frame[NAMES], FRAME.w)
    again = frame.merge(dd.from_pandas(FRAME[["key"]], 2), on="key", shuffle_method="disk")
    with pytest.warns(fc.CopulaWarning, match="weights may not belong"):
        fd.kendall_tau_matrix(again[NAMES], weights=FRAME.w)


def test_rows_that_change_during_a_computation(monkeypatch):
    cut, runs = fd._kendall._cut, itertools.count()

    def cut_twice(partition, weights, blocks):
        """The last block comes from a second run, as after the loss of a worker."""
        again = partition[::-1] if next(runs) < faulty else partition
        return [*cut(partition, weights, blocks)[:-1], cut(again, weights, blocks)[-1]]

    monkeypatch.setattr(fd._kendall, "_cut", cut_twice)
    faulty = 1
    assert_same_taus(da.from_array(U, chunks=200))
    faulty = np.inf
    with pytest.raises(RuntimeError, match="write x to storage"):
        assert_same_taus(da.from_array(U, chunks=200))


@pytest.mark.slow
def test_a_worker_lost_while_it_ranks(client, tmp_path):
    mark = tmp_path / "died"

    def die_once_in_the_second_block():
        from fastcopula.dask import _kendall

        def prepare(table, *options):
            if not mark.exists() and table.names[0] == "c":
                mark.touch()
                os._exit(1)
            return fc.empirical.kendall.prepare_ranking(table, *options)

        _kendall.prepare_ranking = prepare

    client.run(die_once_in_the_second_block)
    frame = merged()
    assert_same_taus(frame[NAMES], frame.w)
    assert mark.exists()
    client.wait_for_workers(2, timeout=60)


IN_MEMORY = {
    "pandas": FRAME[NAMES],
    "nullable": FRAME[NAMES].convert_dtypes(),
    "Polars": pl.DataFrame(U, schema=NAMES),
    "Arrow": pa.table(FRAME[NAMES]),
    "list": U.tolist(),
    "masked": np.ma.masked_array(U),
}


def test_data_in_memory(scheduler):
    for kind, data in IN_MEMORY.items():
        np.testing.assert_array_equal(
            fd.t_loglik_grid(data, 0.7, DFS), fc.t_loglik_grid(data, 0.7, DFS), kind
        )
        for weights in None, pl.Series(FRAME.w):
            found = fd.kendall_tau_matrix(data, chunks=4, weights=weights)
            expected = fc.kendall_tau_matrix(data, weights=weights)
            assert type(found) is type(expected), kind
            np.testing.assert_array_equal(np.asarray(found), np.asarray(expected), kind)


def test_data_in_memory_is_cut_into_chunks(monkeypatch):
    monkeypatch.setattr(fd, "_VALUES_A_CHUNK", 1000)
    for data in IN_MEMORY.values():
        np.testing.assert_allclose(
            fd.t_loglik_grid(data, 0.7, DFS), fc.t_loglik_grid(U, 0.7, DFS), rtol=1e-13
        )


@pytest.mark.parametrize("u", [U[0], U[:0], [0.0] * 6], ids=["one point", "no rows", "a corner"])
def test_points_that_the_local_function_takes(u):
    for data in u, da.asarray(u):
        np.testing.assert_array_equal(
            fd.t_loglik_grid(data, 0.7, DFS), fc.t_loglik_grid(u, 0.7, DFS)
        )


def test_gaps_large_integers_and_empty_partitions():
    frame = FRAME[NAMES].assign(a=2**60 + FRAME.a.rank().astype("Int64"), b=FRAME.b.astype(object))
    frame.loc[5, "a"] = pd.NA
    with dask.config.set({"dataframe.convert-string": False}):
        lazy = dd.from_pandas(frame.assign(key=FRAME.key), 3)
    pd.testing.assert_frame_equal(
        fd.kendall_tau_matrix(lazy[lazy.key < 350][NAMES], chunks=4, nan_policy="omit"),
        fc.kendall_tau_matrix(frame[:350], nan_policy="omit"),
    )
    masked = np.ma.masked_greater(U, 0.95)
    np.testing.assert_array_equal(
        fd.kendall_tau_matrix(da.from_array(masked, (200, 4)), chunks=4, nan_policy="omit"),
        fc.kendall_tau_matrix(masked, nan_policy="omit"),
    )


@pytest.mark.parametrize(
    "function", [fd.kendall_tau_matrix, lambda u: fd.t_loglik_grid(u, 0.7, DFS)]
)
def test_bad_shapes(function):
    for data in np.zeros((2, 2, 2)), da.zeros((2, 2, 2)), dd.from_pandas(FRAME.a, 2):
        with pytest.raises(ValueError, match=r"must have shape \(rows, variables\)"):
            function(data)
    for data in U[:, :0], dd.from_pandas(FRAME[[]], 2):
        with pytest.raises(ValueError, match="has no columns"):
            function(data)


def test_weights_of_another_length():
    for weights in FRAME.w[1:], da.from_array(U[1:, 0], 200):
        with pytest.raises(ValueError, match="one entry for each of 600 rows"):
            fd.kendall_tau_matrix(da.from_array(U, 200), weights=weights)


def test_a_constant_column_is_named_where_gaps_are_omitted():
    frame = dd.from_pandas(FRAME[NAMES].assign(d=1.0), 2)
    with pytest.warns(fc.CopulaWarning, match="1 column.*'d' of x is constant"):
        found = np.array(fd.kendall_tau_matrix(frame, chunks=2, nan_policy="omit"))
    assert np.isnan(found).sum() == np.isnan(found[3]).sum() * 2 == 10
