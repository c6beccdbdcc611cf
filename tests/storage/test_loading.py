"""Files that were edited, damaged or never ours."""

import json
import pickle
import re
from functools import reduce
from operator import getitem

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import fastcopula as fc
from tests.storage.examples import FOLDER, MODELS

TEXTS = {name: (FOLDER / f"{name}.json").read_text("utf-8") for name in MODELS}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_encodings(encoding, mark, path):
    path.write_bytes((mark + TEXTS["joint"].replace("\n", "\r\n")).encode(encoding))
    assert fc.load(path) == MODELS["joint"]


@pytest.mark.parametrize("name", TEXTS)
def test_another_layout_and_other_numerals(name, path):
    shorter = re.sub(r"(?<=\d)\.0\b", "", TEXTS[name])
    for document in json.loads(shorter), json.loads(TEXTS[name], parse_int=float):
        path.write_text(json.dumps(document, indent="\t", sort_keys=True))
        fc.save(fc.load(path), path)
        assert path.read_text("utf-8") == TEXTS[name]


def test_minus_zero_without_its_point(path):
    path.write_text(TEXTS["frank"].replace("-2.5", "-0"))
    assert np.signbit(fc.load(path).theta)


def assert_refused(path, message):
    with pytest.raises(ValueError, match=re.escape(message)) as caught:
        fc.load(path)
    assert str(path) in str(caught.value)


FOREIGN = [
    (b"", "empty"),
    (b"\xef\xbb\xbf \n", "empty"),
    (b"a,b\n1,2\n", "it starts with 'a,b"),
    (pickle.dumps(fc.Clayton(2)), "not a model that fc.save wrote"),
    (b'{"name": "x"}', "not a model that fc.save wrote"),
    (b'{"format": "fastcopula", "version": 2, "new": 1}', "upgrade fastcopula"),
    (b'{"a":\n' + b"[" * 10**6, "line 2, lists and objects are nested more than 200"),
    (b'{"a": "' + b'\\"' * 10**5, "line 1, column 7"),
    (TEXTS["joint"].encode("cp1252"), "line 7, the text is not valid UTF-8"),
    (TEXTS["joint"].encode("utf-16")[:-1], "not valid UTF-16"),
    (TEXTS["clayton"].encode() * 2, "line 6, column 1"),
]


@pytest.mark.parametrize(("content", "message"), FOREIGN, ids=range(len(FOREIGN)))
def test_foreign_files(content, message, path):
    path.write_bytes(content)
    assert_refused(path, message)


def test_every_truncation(path):
    for end in range(1, len(TEXTS["mixture"].rstrip())):
        path.write_text(TEXTS["mixture"][:end])
        assert_refused(path, "cut short")


EDITS = [
    ("clayton", '"version": 1,', "", "the field 'version' is missing"),
    ("clayton", '"version": 1', '"version": true', "at version, expected a whole number"),
    ("clayton", '"version": 1', '"version": 1, "note": 1', "the field 'note' is unknown"),
    ("clayton", ', "dim": 3', "", "at model, the field 'dim' is missing"),
    ("clayton", '"dim": 3', '"dim": 3, "dim": 3', "at model, the key 'dim' appears more"),
    ("clayton", '"dim": 3', '"dim": 3.5', "at model.dim, expected a whole number"),
    ("clayton", "2.0", '"2.0"', 'at model.theta, expected a number, but found "2.0"'),
    ("clayton", "2.0", "NaN", "at model.theta, NaN is not JSON"),
    ("clayton", "2.0", "9" * 5000, "5,000 digits"),
    ("clayton", "2.0", "-7", "at model, Clayton with dim=3 needs"),
    ("clayton", "Clayton", "os.system", "the type 'os.system' is unknown"),
    ("student", '"inf"', "1e999", "beyond the range of a double"),
    ("student", '"dim": 4', '"dim": 1e7', "limited to 20,000"),
    ("gaussian", "[0.6, 1.0, 0.1]", "[0.6, true, 0.1]", "at model.corr[1][1], expected a number"),
    ("gaussian", "[0.6, 1.0, 0.1]", "[0.6, 1.0]", "at model.corr[1], expected 3 numbers"),
    ("mixture", '"Clayton"', '"Edge"', "at model.copulas[0], expected a copula"),
    ("sparse", "[0, 2,", "[0, 1,", "at model.corr.entries[2], row 0, column 1 has an entry"),
    ("sparse", "[0, 2,", "[2, 0,", "row <= column"),
    ("nested", '"node": 2', '"node": 0', "at model.nodes[1].children[1], a child must be"),
    ("nested", '{"node": 3}', "2", "one tree"),
    ("empirical", "[3, 5]", "[3, 4]", "at model.ranks[2][1]"),
    ("reflection", "[0, 2]", "[0, 3]", "limited to 2"),
    ("independent_groups", "[1]", "[2]", "listed twice"),
    ("pickands_mean", "0.25", "0.5", "add up to 1"),
    ("pickands_mean", '"Gumbel"', '"Joe"', "at model.parts[0].copula, expected an extreme-value"),
    ("empirical_margin", "3.5", "35", "at model.values[5], the values must be in ascending"),
    ("empirical_margin", "0.125", "0.13", "at model.upper_tail.share"),
    ("scipy_discrete", '"binom"', '"test"', "no distribution 'test'"),
    ("scipy_discrete", '"binom"', '"rv_discrete"', "no distribution 'rv_discrete'"),
    ("scipy_discrete", ', "loc": 0.0', "", "at model.parameters, the field 'loc' is missing"),
    ("scipy_discrete", "0.3", "3", "binom does not allow"),
    ("joint", "[0, 1, 0,", "[0, -1, 0,", "at model.margin_of"),
    ("joint", "numpy.int16", "numpy.object", "not a type of name"),
    ("joint_fitted", '"df": "nan"', '"dof": 1', "at model.fit.stderr, the field 'dof'"),
    ("fit", '"itau"', '"auto"', "at model.method, expected one of"),
]


@pytest.mark.parametrize(("name", "old", "new", "message"), EDITS, ids=range(len(EDITS)))
def test_edits(name, old, new, message, path):
    assert old in TEXTS[name]
    path.write_text(TEXTS[name].replace(old, new), "utf-8")
    assert_refused(path, message)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [("irwinhall", {"n": 1e9, "scale": 1}), ("betabinom", {"n": 1e12, "a": 2, "b": 2})],
)
def test_medians_that_would_exhaust_the_machine(name, parameters, path):
    if not hasattr(stats, name):
        pytest.skip(f"this SciPy has no {name}")
    document = json.loads(TEXTS["joint"])
    document["model"]["margins"][0] |= {"name": name, "parameters": parameters | {"loc": 0}}
    path.write_text(json.dumps(document))
    assert_refused(path, "is limited to")


def places(value, place=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*place, key)
            yield from places(value[key], (*place, key))


STRAYS = st.sampled_from(
    [None, True, -1, 0, 1, 2, 0.5, 1e-320, 10**9, 10**30, 1e308, "", "inf", "nan", [], [[]], {}]
)


@st.composite
def rearranged(draw):
    """A value is dropped, or replaced by a stray one or by a piece of some file."""
    document, donor = (json.loads(TEXTS[draw(st.sampled_from(list(TEXTS)))]) for _ in range(2))
    *steps, last = draw(st.sampled_from(list(places(document["model"], ("model",)))))
    pieces = [reduce(getitem, place, donor) for place in places(donor)]
    parent = reduce(getitem, steps, document)
    if draw(st.integers(0, 5)):
        parent[last] = draw(STRAYS | st.sampled_from(pieces))
    else:
        del parent[last]
    return json.dumps(document).encode()


@st.composite
def corrupted(draw):
    content = TEXTS[draw(st.sampled_from(list(TEXTS)))].encode()
    start = draw(st.integers(0, len(content)))
    return (
        content[:start] + draw(st.binary(max_size=3)) + content[start + draw(st.integers(0, 3)) :]
    )


@settings(max_examples=400)
@given(content=rearranged() | corrupted())
def test_damage_gives_a_model_or_a_value_error(content, tmp_path_factory):
    path = tmp_path_factory.getbasetemp() / "damaged.json"
    path.write_bytes(content)
    try:
        model = fc.load(path)
    except ValueError:
        return
    repr(model)
    fc.save(model, path)
