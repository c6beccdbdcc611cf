import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

import fastcopula as fc

A, B = [1, 4, 2, 3], [5, None, 9, 7]
READERS = [
    fc.pseudo_obs,
    fc.kendall_tau_matrix,
    fc.spearman_rho_matrix,
    fc.select,
    lambda data: fc.fit(fc.Gaussian, data),
    lambda data: fc.fit_joint(fc.Frank, data),
]
WITH_A_GAP = [
    np.array([A, B], float).T,
    list(zip(A, B, strict=True)),
    np.ma.masked_equal(np.array([A, [5, 0, 9, 7]]).T, 0),
    pd.DataFrame({"a": A, "b": B}),
    pd.DataFrame({"a": A, "b": pd.array(B, "Int64")}),
    pd.DataFrame({"a": A, "b": pd.array(B, "Float32")}),
    pd.DataFrame({"a": A, "b": pd.Series([5, pd.NA, 9, 7], dtype=object)}),
    pl.DataFrame({"a": A, "b": B}),
    pl.DataFrame({"a": A, "b": pl.Series(B, dtype=pl.Float64)}),
]


@pytest.mark.parametrize("data", WITH_A_GAP)
def test_missing_values_are_named_or_omitted(data):
    for read in READERS:
        with pytest.raises(ValueError, match=r"column (1|'b') of \w+ has 1 missing.*row 1"):
            read(data)
    assert np.asarray(fc.kendall_tau_matrix(data, nan_policy="omit"))[0, 1] == 1 / 3


DATES = [datetime.date(2020, 1, day) for day in A]


@pytest.mark.parametrize(
    "data",
    [
        pd.DataFrame({"a": A, "b": pd.to_datetime(DATES)}),
        pd.DataFrame({"a": A, "b": pd.to_datetime(DATES, utc=True)}),
        pd.DataFrame({"a": A, "b": pd.to_timedelta(A)}),
        pd.DataFrame({"a": A, "b": list("1234")}),
        pd.DataFrame({"a": A, "b": pd.Categorical(list("wxyz"))}),
        pl.DataFrame({"a": A, "b": DATES}),
        pl.DataFrame({"a": A, "b": list("wxyz")}),
        list(zip(A, "wxyz", strict=True)),
    ],
)
def test_dates_and_text_are_named(data):
    for read in READERS:
        with pytest.raises(TypeError, match=r"column (1|'b') of \w+ is not numeric"):
            read(data)


def test_a_constant_column_is_named():
    for read in READERS[1:]:
        with pytest.raises(ValueError, match=r"column 'b' of \w+ is constant"):
            read(pd.DataFrame({"a": A, "b": 0.0}))


def test_wrong_shapes():
    with pytest.raises(ValueError, match=r"shape \(rows, variables\)"):
        fc.kendall_tau_matrix(A)
    with pytest.raises(ValueError, match="no columns"):
        fc.pseudo_obs(np.empty((3, 0)))
    with pytest.raises(TypeError, match="not dict"):
        fc.pseudo_obs({"a": A})


@pytest.mark.parametrize("library", [pd, pl])
def test_frames_keep_their_kind_and_each_columns_dtype(library):
    frame = library.DataFrame({"big": [2**60 + k for k in A], "real": [0.5, 0.1, 0.7, 0.9]})
    u = fc.pseudo_obs(frame)
    assert isinstance(u, library.DataFrame)
    assert u["big"].to_list() == [0.2, 0.8, 0.4, 0.6]
    assert isinstance(fc.pseudo_obs(frame["real"]), library.Series)
    assert fc.kendall_tau_matrix(frame)["real"].to_list() == [0, 1]


def test_pandas_keeps_its_index_and_repeated_names():
    frame = pd.DataFrame([[Decimal(2), 1], [Decimal(1), 3]], index=["p", "q"], columns=["a", "a"])
    expected = pd.DataFrame([[2 / 3, 1 / 3], [1 / 3, 2 / 3]], frame.index, frame.columns)
    pd.testing.assert_frame_equal(fc.pseudo_obs(frame), expected)


def test_views_act_as_copies_and_are_untouched(rng, tmp_path):
    x = rng.normal(size=(200, 3))
    np.save(tmp_path / "x.npy", x)
    for view in (
        np.load(tmp_path / "x.npy", mmap_mode="r"),
        x.astype(">f8"),
        np.asfortranarray(x),
        np.repeat(x, 2, axis=1)[:, ::2],
        x[::-1].copy()[::-1],
    ):
        np.testing.assert_array_equal(fc.pseudo_obs(view), fc.pseudo_obs(x))
        assert fc.fit_joint(fc.Gaussian, view) == fc.fit_joint(fc.Gaussian, x)
        np.testing.assert_array_equal(view, x)
