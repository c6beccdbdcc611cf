"""The promise that a saved file opens in every later version."""

import inspect
import json
import re

import pytest

import fastcopula as fc
from fastcopula._numerics.distributions import identity_of
from fastcopula._runtime.values import Value
from fastcopula.storage.table import TABLE
from tests.copulas.test_families import PINNED
from tests.storage.examples import FOLDER, MODELS

# No model is an instance of just one of these. Dense is written as a number or a matrix.
# A SteppedVine lives only inside a Joint, which makes it again.
BASES = {"Dense", "NormalMixture", "Smoothed", "SteppedVine"}


def subclasses(cls):
    return {cls}.union(*map(subclasses, cls.__subclasses__()))


def test_every_class_is_saved_or_refused():
    ours = {cls for cls in subclasses(Value) if cls.__module__.startswith("fastcopula.")}
    left = {cls for cls in ours - {*TABLE.by_class, *TABLE.refused} if not inspect.isabstract(cls)}
    assert {cls.__name__ for cls in left} <= BASES, "add it to storage/table.py"


def test_every_type_has_a_file_and_a_line_in_the_docs():
    files = "".join(path.read_text("utf-8") for path in [*FOLDER.glob("*.json"), PINNED])
    assert set(re.findall(r'"type": "(\w+)"', files)) == set(TABLE.by_tag)
    page = (FOLDER.parents[2] / "docs" / "storage.md").read_text("utf-8")
    assert [tag for tag in TABLE.by_tag if f"`{tag}`" not in page] == []


def test_every_file_has_its_model():
    assert {path.stem for path in FOLDER.iterdir()} - {"joint_new_style"} <= set(MODELS)


@pytest.mark.parametrize("name", MODELS)
def test_version_1_loads(name):
    model, expected = fc.load(FOLDER / f"{name}.json"), MODELS[name]
    assert type(model) is type(expected)
    assert identity_of(model) == identity_of(expected)


@pytest.mark.parametrize("name", MODELS)
def test_version_1_is_still_written(name, path):
    expected = (FOLDER / f"{name}.json").read_text("utf-8")
    for model in MODELS[name], fc.load(FOLDER / f"{name}.json"):
        fc.save(model, path)
        assert path.read_bytes().decode() == expected
    json.loads(expected, parse_constant=pytest.fail)


def test_rows_are_lines(path):
    fc.save(MODELS["gaussian"], path)
    assert "\n      [0.6, 1.0, 0.1],\n" in path.read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[2.0, 3.5, 2.0]", "[2.0, 3.5]", "only margin, and that of every variable"),
        ("[2.0, 3.5, 2.0]", "2.0", "one or more lists"),
        ("[2.0, 3.5, 2.0]", "[2.0, -1, 2.0]", "gamma does not allow"),
        ("[2.0, 3.5, 2.0]", '[2.0, "nan", 2.0]', "gamma does not allow"),
        ('"scale": 4.0', '"scale": [1, 2]', "all of one length"),
        ('"scale"', '"size"', "'size' is unknown"),
    ],
)
def test_damaged_vector_margins(path, old, new, message):
    path.write_text((FOLDER / "joint_vector.json").read_text("utf-8").replace(old, new))
    with pytest.raises(ValueError, match=message):
        fc.load(path)


NAMED = """{"format": "fastcopula", "version": 1, "model":
{"type": "Named", "names": ["oil", 5], "model": {"type": "Clayton", "theta": 2.0, "dim": 2}}}"""


def test_a_copula_with_names_has_a_type_of_its_own(path):
    path.write_text(NAMED)
    copula = fc.load(path)
    assert (copula.theta, copula.names) == (2, ("oil", 5))
    fc.save(copula, path)
    assert json.loads(path.read_text()) == json.loads(NAMED)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"oil", 5', '"oil"', "at model.names, the copula has 2 variables, but 1 names"),
        ('"oil", 5', "5, 5", "more than one variable is named 5"),
        (
            '"Clayton", "theta": 2.0, "dim": 2',
            '"IndependenceGenerator"',
            "at model.model, expected",
        ),
    ],
)
def test_damaged_names_are_refused(old, new, message, path):
    path.write_text(NAMED.replace(old, new))
    with pytest.raises(ValueError, match=message):
        fc.load(path)
