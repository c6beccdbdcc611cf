"""Labels travel with variables, and every labelled argument is matched by them."""

import copy
import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from scipy import stats

import fastcopula as fc
from tests import catalogue
from tests.support import approx

NAMES = ("a", "b", "c")
R = pd.DataFrame([[1, 0.9, 0], [0.9, 1, 0], [0, 0, 1]], NAMES, NAMES)
CORR = pd.DataFrame(catalogue.MATRIX, NAMES, NAMES)
NAMED = fc.StudentT(CORR, 4)
DATA = pd.DataFrame(NAMED.sample(600, rng=1), columns=NAMES)
SHUFFLED = DATA[["c", "a", "b"]]

FRAMES = {
    "pandas": lambda frame: frame,
    "polars": pl.from_pandas,
    "arrow": pa.Table.from_pandas,
    "batch": pa.RecordBatch.from_pandas,
    "dask": lambda frame: dd.from_pandas(frame, 2),
    "xarray": xr.DataArray,
    "dataset": xr.Dataset.from_dataframe,
    "rows": lambda frame: [row for _, row in frame.iterrows()],
}
VECTORS = {
    "pandas": lambda series: series,
    "dict": dict,
    "dask": lambda series: dd.from_pandas(series, 1, sort=False),
    "xarray": xr.DataArray,
}
each_frame = pytest.mark.parametrize("make", FRAMES.values(), ids=FRAMES)
each_vector = pytest.mark.parametrize("make", VECTORS.values(), ids=VECTORS)


def test_named_margins_meet_a_labelled_matrix():
    joint = fc.Joint(fc.Gaussian(R), {k: stats.norm() for k in "acb"})
    result = fc.risk(joint, {"a": 1, "b": 1, "c": 0}, n=2**18, method="sobol", rng=1)
    assert result.var[0] == approx(stats.norm.ppf(0.99) * np.sqrt(3.8), rel=2e-3)
    assert joint.names == joint.copula.names == ("a", "c", "b")


@pytest.mark.parametrize(
    "corr",
    [
        CORR,
        CORR.iloc[[2, 0, 1]],
        CORR.set_axis(range(3), axis=1),
        pl.from_pandas(CORR),
        pa.Table.from_pandas(CORR, preserve_index=False),
        dd.from_pandas(CORR, 1),
        xr.DataArray(CORR.iloc[::-1]),
    ],
)
def test_a_labelled_matrix_names_the_copula(corr):
    for copula in fc.Gaussian(corr), fc.StudentT(corr, 4), fc.Elliptical(corr, stats.chi(3)):
        assert copula.names == NAMES
        assert np.array_equal(copula.corr, CORR)


def test_structured_matrices_have_names():
    loadings = pd.DataFrame(catalogue.LOADINGS, NAMES, ["market", "sector"])
    precision = pd.DataFrame(catalogue.PRECISION, NAMES, NAMES)
    for structure in (
        fc.FactorCorrelation(loadings),
        fc.FactorCorrelation(loadings["market"]),
        fc.SparsePrecision(precision.iloc[::-1]),
    ):
        copula = fc.Gaussian(structure)
        turned = copula.marginal(["c", "a", "b"])
        assert copula.names == copula.structure.names == NAMES
        assert type(turned.structure) is type(structure)
        assert turned.corr == approx(copula.corr[np.ix_([2, 0, 1], [2, 0, 1])], abs=1e-14)
        assert pickle.loads(pickle.dumps(copula.with_names(None))).names is None


def test_default_and_repeated_labels_are_no_names():
    assert fc.Gaussian(pd.DataFrame(catalogue.MATRIX)).names is None
    assert fc.fit(fc.Gaussian, DATA.set_axis(list("aab"), axis=1)).copula.names is None


@pytest.mark.parametrize("plain", catalogue.SMOOTH + catalogue.SINGULAR, ids=catalogue.name)
def test_names_travel_with_every_copula(plain, tmp_path):
    names = NAMES[: plain.dim]
    copula = plain.with_names(names)
    fc.save(copula, tmp_path / "model.json")
    copies = fc.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(copula)), copy.copy(copula)
    assert plain.names is None
    assert all(each == copula and each.names == names for each in copies)
    assert repr(copula) == f"{plain!r}.with_names({list(names)})"
    assert copula.survival().names == copula.of_maxima(3).names == names
    assert copula.reflect(["b"]) == plain.reflect([1]).with_names(names)
    assert repr(copula.marginal(["b", "a"])) == f"{plain.marginal([1, 0])!r}.with_names(['b', 'a'])"
    assert np.array_equal(copula.sample(5, rng=1), plain.sample(5, rng=1))


def test_equality_compares_names_where_both_sides_have_them():
    assert NAMED.with_names(None) == NAMED
    assert hash(NAMED) == hash(NAMED.with_names(None))
    assert NAMED.with_names("acb") != NAMED


def test_variables_are_picked_by_name():
    assert NAMED.kendall_tau("c", "a") == NAMED.kendall_tau(0, 2)
    assert np.array_equal(
        NAMED.sample_conditional(3, {"c": 0.1}, rng=1), NAMED.sample_conditional(3, {2: 0.1}, rng=1)
    )
    pair = NAMED.marginal(["c", "a"])
    assert pair.conditional_cdf({"a": 0.2, "c": 0.7}, given="a") == pair.conditional_cdf(
        [0.7, 0.2], given=1
    )
    with pytest.raises(ValueError, match="no variable is named 'd'"):
        NAMED.spearman_rho("a", "d")


@each_frame
def test_points_are_matched(make):
    u, given = DATA.to_numpy()[:4], make(SHUFFLED[:4])
    joint = fc.Joint(NAMED, [stats.uniform()] * 3, names=NAMES)
    for model in NAMED, joint, fc.Joint(NAMED, [stats.uniform()] * 3):
        assert model.logpdf(given) == approx(NAMED.logpdf(u), rel=1e-13)
        assert model.cdf(given, tol=1e-3) == approx(NAMED.cdf(u, tol=1e-3), rel=1e-13)
    assert np.array_equal(np.asarray(NAMED.rosenblatt(given)), NAMED.rosenblatt(u)[:, [2, 0, 1]])
    assert fc.t_loglik_grid(given, CORR, [4]) == approx([NAMED.loglik(u)], rel=1e-12)
    gumbel = fc.Tawn(3, 0.2, 0.9).with_names("ab")
    assert np.array_equal(gumbel.stdf(make(DATA[["b", "a"]][:4])), gumbel.stdf(u[:, :2]))


@each_vector
def test_vectors_are_matched(make):
    point = pd.Series({"c": 0.9, "a": 0.2, "b": 0.4})
    assert NAMED.logpdf(make(point)) == NAMED.logpdf([0.2, 0.4, 0.9])
    for names in NAMES, None:
        joint = fc.Joint(NAMED, [stats.norm()] * 3, names=names)
        assert joint.logpdf(make(point)) == joint.logpdf([0.2, 0.4, 0.9])
        by_label, in_order = (
            fc.risk(joint, e, n=5000, rng=1) for e in (make(point), [0.2, 0.4, 0.9])
        )
        assert by_label.var == in_order.var
        assert joint.sample_conditional(1, make(point[:2]), rng=1)[0, [0, 2]].tolist() == [0.2, 0.9]


@each_frame
def test_a_fit_keeps_the_names_and_matches_a_fixed_matrix(make):
    fit = fc.fit(fc.StudentT, make(SHUFFLED), fixed={"corr": CORR})
    assert fit.names == fit.copula.names == ("c", "a", "b")
    assert fit.copula.df == approx(fc.fit(fc.StudentT, DATA, fixed={"corr": CORR}).copula.df)
    assert fit.copula.kendall_tau("a", "b") == NAMED.kendall_tau(0, 1)


def test_whatever_is_fitted_has_the_names():
    pair = DATA[["b", "a"]]
    models = [fit.copula for fit in fc.select(pair)]
    models += [fc.Empirical(pair), fc.estimate_pickands(pair), fc.fit_joint(fc.Frank, pair).copula]
    assert {model.names for model in models} == {("b", "a")}


def test_a_graph_and_a_vine_structure_are_matched():
    fit = fc.fit(fc.Gaussian, SHUFFLED, graph=R != 0)
    assert fit.copula.corr[0].tolist() == [1, 0, 0]
    vine = fc.fit(fc.Vine, DATA, structure=fc.VineStructure.d([0, 2, 1]), families=[fc.Gaussian])
    for structure in vine.copula, vine.copula.structure:
        again = fc.fit(fc.Vine, SHUFFLED, structure=structure, families=[fc.Gaussian]).copula
        assert again.logpdf(DATA) == approx(vine.copula.logpdf(DATA), abs=1e-5)
        assert {frozenset([e.i, e.j]) for e in again.edges[:2]} == {
            frozenset([0, 1]),
            frozenset([0, 2]),
        }


def test_a_mixture_matches_its_components():
    mixture = fc.Mixture([NAMED, NAMED.marginal(["c", "a", "b"])], [0.5, 0.5])
    assert mixture.logpdf(SHUFFLED) == approx(NAMED.logpdf(DATA), abs=1e-12)


def test_unrelated_labels_go_by_position_and_a_partial_overlap_warns():
    expected = NAMED.logpdf(DATA.to_numpy())
    for labels in list("xyz"), range(3):
        assert np.array_equal(NAMED.logpdf(DATA.set_axis(labels, axis=1)), expected)
    assert fc.Joint(NAMED, [stats.norm()] * 3, names="xyz").copula.names == ("x", "y", "z")
    with pytest.warns(fc.CopulaWarning, match="u has 'z' where the model has 'c'"):
        assert np.array_equal(NAMED.logpdf(DATA.set_axis(list("baz"), axis=1)), expected)
    with pytest.warns(fc.CopulaWarning, match="only in part"):
        fc.Joint(NAMED, [stats.norm()] * 3, names="baz")
    with pytest.warns(fc.CopulaWarning, match="only in part"):
        fc.fit(fc.Gaussian, DATA.set_axis(list("baz"), axis=1), fixed={"corr": CORR})


def test_the_names_of_a_copula_leave_positions_valid_in_its_joint():
    tenors = fc.Joint(NAMED.with_names([1, 2, 5]), [stats.norm()] * 3)
    by_number, in_order = (
        fc.risk(tenors, e, n=5000, rng=1).var for e in ({2: 3, 0: 1, 1: 2}, [1, 2, 3])
    )
    assert by_number == in_order
    with pytest.warns(fc.CopulaWarning, match=r"pick the variables named \[2\]"):
        assert tenors.sample_conditional(1, {1: 0.5}, rng=1)[0, 1] == 0.5


@pytest.mark.parametrize(
    "call",
    [
        lambda data, w: fc.fit(fc.Gaussian, data, weights=w),
        lambda data, w: fc.fit_joint(fc.Gaussian, data, weights=w),
        lambda data, w: fc.select(data, families=[fc.Gaussian], weights=w),
        lambda data, w: fc.kendall_tau_matrix(data, weights=w),
        lambda data, w: fc.spearman_rho_matrix(xr.DataArray(data), weights=xr.DataArray(w)),
        lambda data, w: fc.spearman_rho(data.a, data.b, weights=w),
        lambda data, w: fc.pseudo_obs(data.a, weights=w),
        lambda data, w: fc.kendall_tau(data.a, w),
        lambda data, w: fc.tail_dependence(data.a, w),
        lambda data, w: fc.Clayton(1, dim=3).probability(data * 0, data.loc[w.index]),
    ],
)
def test_rows_in_another_order_warn(call):
    data = DATA.set_axis(pd.date_range("2020", periods=len(DATA)))
    weights = pd.Series(0.999 ** np.arange(len(data)), data.index)
    call(data, weights)
    with pytest.warns(fc.CopulaWarning, match="same labels in another order"):
        call(data, weights[::-1])


def test_margins_can_be_read_by_name():
    margins = {"c": stats.expon(), "a": stats.norm(), "b": stats.t(4)}
    joint = fc.Joint(NAMED, margins)
    assert joint.margins["a"] is joint.margins[1] is margins["a"]
    assert joint.margins == tuple(margins.values())
    assert pickle.loads(pickle.dumps(joint.margins))["b"].args == (4,)
    with pytest.raises(KeyError, match="nothing is named 'd'"):
        joint.margins["d"]


def test_joint_models_and_fits_keep_names_in_files(tmp_path):
    path = tmp_path / "model.json"
    for model in fc.Joint(NAMED, [stats.norm()] * 3), fc.fit_joint(fc.Gaussian, DATA):
        fc.save(model, path)
        for loaded in fc.load(path), pickle.loads(pickle.dumps(model)):
            assert loaded == model
            assert loaded.names == loaded.copula.names == NAMES
    fc.save(model.fit, path)
    assert fc.load(path).copula.names == NAMES
    assert "Named" not in path.read_text()


def test_a_copula_whose_names_no_file_can_hold_is_saved_without_them(tmp_path):
    dated = NAMED.with_names(pd.date_range("2030", periods=3))
    with pytest.warns(fc.CopulaWarning, match="saved without its names"):
        fc.save(dated, tmp_path / "model.json")
    assert fc.load(tmp_path / "model.json") == dated


@pytest.mark.parametrize(
    "data",
    [
        list(np.ma.masked_equal([[1, 2], [3, 9], [2, 1]], 9)),
        [[1, 2], np.ma.masked_equal([3, 9], 9), [2, 1]],
        pd.DataFrame({0: [1, 3, 2], 1: pd.array([True, None, False], "bool[pyarrow]")}),
        pa.table({"x": [1, 3, 2], "y": [2**60 + 1, None, 2**60]}),
        pa.table({"x": [1, 3, 2], "y": [True, None, False]}),
    ],
)
def test_a_masked_value_is_missing(data):
    with pytest.raises(ValueError, match="1 missing"):
        fc.kendall_tau_matrix(data)
    assert np.asarray(fc.kendall_tau_matrix(data, nan_policy="omit"))[0, 1] == -1


@pytest.mark.parametrize(
    "call",
    [
        lambda: fc.Frank(np.ma.masked),
        lambda: fc.Gaussian(np.ma.masked),
        lambda: fc.Frank(2).cdf([0.5, np.ma.masked]),
        lambda: fc.Frank(2).sample_conditional(1, {0: np.ma.masked}),
    ],
)
def test_a_masked_number_is_refused(call):
    with pytest.raises(ValueError, match="NaN"):
        call()


def test_columns_of_a_shuffled_dask_frame_stay_in_their_rows(rng):
    whole = DATA.assign(key=range(len(DATA)), w=(DATA.a > 0.5) + 0.01)
    left = dd.from_pandas(whole[["key", "a"]], 5)
    merged = left.merge(
        dd.from_pandas(whole[["key", "b", "w"]].sample(frac=1, random_state=rng), 4, sort=False)
    )
    assert fc.kendall_tau(merged.a, merged.b) == fc.kendall_tau(whole.a, whole.b)
    expected = fc.fit(fc.Gaussian, whole[["a", "b"]], weights=whole.w).copula.corr
    assert fc.fit(fc.Gaussian, merged[["a", "b"]], weights=merged.w).copula.corr == approx(expected)


@each_frame
def test_the_likelihood_on_dask_matches_labels(make):
    expected = fc.t_loglik_grid(DATA[:20], CORR, [4])
    assert fc.dask.t_loglik_grid(make(SHUFFLED[:20]), CORR, [4]) == approx(expected, rel=1e-12)


def test_contributions_can_be_read_by_name():
    joint = fc.Joint(NAMED, [stats.norm()] * 3)
    result = fc.risk(joint, {"c": 3, "a": 1, "b": 0}, levels=[0.9, 0.99], n=10**4, rng=1)
    plain = np.asarray(result.contributions)
    assert result.names == NAMES
    for parts in result.contributions, pickle.loads(pickle.dumps(result)).contributions:
        assert np.array_equal(parts["c"], plain[:, 2])
        assert parts[1, "a"] == parts[1]["a"] == parts[1, 0] == plain[1, 0]
        assert type(parts.sum(axis=1)) is type(parts[:, ::-1]) is np.ndarray
        assert repr(parts) == repr(plain)
    by_desk = fc.risk(joint, lambda x: pd.DataFrame(x[:, :2], columns=["fx", "rates"]), n=10**4)
    assert by_desk.contributions["fx"] + by_desk.contributions["rates"] == approx(by_desk.es)


def test_a_copulas_matrix_carries_its_names():
    assert fc.Gaussian(NAMED.corr).names == NAMES
    assert fc.Gaussian(NAMED.corr[::-1, ::-1]).names is None
    fit = fc.fit(fc.StudentT, SHUFFLED, fixed={"corr": NAMED.corr})
    assert fit.copula.kendall_tau("a", "b") == NAMED.kendall_tau(0, 1)


def test_a_series_that_holds_a_variable_twice_is_refused():
    copula = fc.Gaussian(0.5, dim=3).with_names(["a", "b", "c"])
    for model in copula, fc.Joint(copula, [stats.norm()] * 3):
        with pytest.raises(ValueError, match="listed twice"):
            model.sample_conditional(1, pd.Series([0.1, 0.9], ["a", "a"]), rng=0)
        by_series = model.sample_conditional(2, pd.Series([0.1, 0.9], ["c", "a"]), rng=0)
        assert np.array_equal(by_series, model.sample_conditional(2, {"c": 0.1, "a": 0.9}, rng=0))
