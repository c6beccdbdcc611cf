"""The promise that the pickle of a released model loads in every later version."""

import json
import pickle

import numpy as np
import pytest

import fastcopula as fc
from tests.storage.examples import MODELS
from tests.storage.pickled import FIGURES, FITS, FOLDER, PUBLIC, RESULTS, VALUES, figures
from tests.support import run_python

RECORDED = json.loads(FIGURES.read_text())


def released(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


def test_every_file_is_tested():
    assert {p.stem for p in FOLDER.glob("*.pickle")} == {*VALUES, *FITS, *RESULTS, "public_names"}


@pytest.mark.parametrize("name", VALUES)
def test_a_value_loads_equal(name):
    loaded, expected = released(name), VALUES[name]
    assert type(loaded) is type(expected)
    assert loaded == expected
    if isinstance(expected, fc.Copula | fc.Joint):
        np.testing.assert_array_equal(loaded.sample(3, rng=1), expected.sample(3, rng=1))


@pytest.mark.parametrize("name", FITS)
@pytest.mark.sweep
def test_a_fit_still_computes_from_its_data(name):
    loaded = released(name)
    again = pickle.loads(pickle.dumps(loaded))
    found = figures(loaded)
    assert found.keys() == RECORDED[name].keys()
    for key, values in RECORDED[name].items():
        # A search on another machine stops at a slightly different point.
        np.testing.assert_allclose(found[key], values, rtol=1e-3, err_msg=key)
    assert again == loaded


def test_a_t_fit_still_gives_its_profile():
    assert repr(released("fit_student").profile()) == RECORDED["df_profile"]


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_prints_as_it_did(name):
    remark = "\nerror: that of simulation only, not of the model or its fit"
    assert repr(released(name)) == RECORDED[name] + remark * (name == "risk")


def test_classes_and_functions_are_found_by_their_former_names():
    assert released("public_names").items() <= PUBLIC.items()


def test_a_pickle_loads_before_the_package_is_imported():
    code = f"import pickle; print(pickle.load(open({str(FOLDER / 'frechet.pickle')!r}, 'rb')))"
    assert run_python(code) == "Frechet(alpha=0.5, beta=0.2)\n"


def test_the_margin_of_a_users_radius_can_be_pickled():
    margin = MODELS["elliptical_margin"]
    assert pickle.loads(pickle.dumps(margin)) == margin
