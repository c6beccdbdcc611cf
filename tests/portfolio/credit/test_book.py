"""A loan book as a value, and its input."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fastcopula as fc

COPULA = fc.Gaussian(0.3, dim=3)
NAMED = COPULA.with_names("abc")


def series(values, labels):
    return pd.Series(values, list(labels))


def test_labels_are_matched():
    plain = fc.CreditPortfolio(NAMED, [0.1, 0.2, 0.3], [1, 2, 3], stats.beta([2, 3, 4], 5))
    lgd = stats.beta(series([3, 4, 2], "bca"), 5)
    for copula, order in (NAMED, "cab"), (COPULA, "abc"):
        chances = series([0.1, 0.2, 0.3], "abc")[list(order)]
        book = fc.CreditPortfolio(copula, chances, {"b": 2, "c": 3, "a": 1}, lgd)
        assert book == plain
        assert (book.names, book.copula.names, book.exposure["c"]) == (tuple("abc"),) * 2 + (3,)
    result = fc.risk(book, levels=0.9, n=5000, rng=1)
    assert result.names == tuple("abc")
    assert result.contributions["c"] > result.contributions["a"]
    assert list(result.to_frame(by="variable").index) == list("abc")


def test_a_sorted_frame_keeps_its_rows_together():
    table = pd.DataFrame({"p": [0.3, 0.1, 0.2], "size": [3, 1, 2]})
    book = fc.CreditPortfolio(COPULA, table["p"].sort_values(), table["size"])
    np.testing.assert_allclose(book.exposure, 10 * book.default_probability)


@pytest.mark.parametrize("lgd", [0.5, [0.1, 0.2, 1], stats.beta(2, 3), stats.beta([1, 2, 3], 3)])
def test_it_is_a_value(lgd, tmp_path):
    exposure = np.array([1.0, 2, 3])
    book = fc.CreditPortfolio(NAMED, 0.1, exposure, lgd)
    exposure[0] = 9
    assert book.exposure.tolist() == [1, 2, 3]
    fc.save(book, tmp_path / "book.json")
    shown = eval(repr(book), vars(fc) | {"stats": stats})
    expected = fc.risk(book, n=3000, rng=1, levels=0.9)
    for copy in pickle.loads(pickle.dumps(book)), fc.load(tmp_path / "book.json"), shown:
        assert (copy, hash(copy), copy.names) == (book, hash(book), book.names)
        found = fc.risk(copy, n=3000, rng=1, levels=0.9)
        np.testing.assert_array_equal(found.contributions, expected.contributions)
    assert book != fc.CreditPortfolio(NAMED, 0.1, [1, 2, 3], stats.beta(2, 4))
    with pytest.raises(AttributeError, match="immutable"):
        book.exposure = 1
    with pytest.raises(ValueError, match="read-only"):
        book.default_probability[0] = 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"default_probability": [0.1, 1.2, 0]}, r"default_probability of obligor 'b' is 1.2"),
        ({"default_probability": -0.1}, r"default_probability is -0.1; it must lie in \[0, 1\]"),
        ({"default_probability": [0, 0, np.nan], "copula": COPULA}, "of obligor 2 is nan"),
        ({"exposure": [1, 1, -5]}, "exposure of obligor 'c' is -5"),
        ({"exposure": series([np.inf, 1, 1], "cab")}, "exposure of obligor 'c' is inf"),
        ({"exposure": series([np.nan, 1, 1], "cab")}, "exposure of obligor 'c' is nan"),
        ({"lgd": 45}, "lgd is 45.0.*0.45 for 45%"),
        ({"exposure": [1, 2]}, "each of the copula's 3 obligors, but has 2"),
        ({"exposure": np.ones((3, 2))}, r"has the shape \(3, 2\)"),
        ({"exposure": series([1, 2, 3], "abx")}, "exposure has no value for obligor 'c'"),
        ({"exposure": series([1, 2, 3, 4], "abcx")}, "'x', which is no obligor"),
        ({"exposure": series([1, 2, 3, 4], "abca")}, "more than one obligor is named 'a'"),
        ({"lgd": stats.norm(0.4, 0.1)}, "lgd reaches down to -0.4"),
        ({"lgd": stats.beta([1, -1, 1], 2)}, "lgd of obligor 'b' reaches down to nan"),
        ({"lgd": stats.beta([1, 2], 2)}, "3 obligors, but have 2"),
        ({"lgd": stats.beta(series([1, 2, 3], "abx"), 2)}, "lgd has no value for obligor 'c'"),
    ],
)
def test_bad_input_names_the_obligor(change, message):
    arguments = {"copula": NAMED, "default_probability": 0.1, "exposure": 1} | change
    with pytest.raises(ValueError, match=message):
        fc.CreditPortfolio(**arguments)


def test_bad_calls():
    book = fc.CreditPortfolio(NAMED, 0.1, 1)
    for call, message in [
        (lambda: fc.CreditPortfolio(0.3, 0.1, 1), "must be a copula"),
        (lambda: fc.CreditPortfolio(NAMED, 0.1, 1, [stats.beta(1, 2)] * 3), "a vector for each"),
        (lambda: fc.risk(book, [0.99]), "has its own loss"),
        (lambda: fc.risk(fc.Joint(COPULA, [stats.norm()] * 3)), "needs a loss"),
    ]:
        with pytest.raises(TypeError, match=message):
            call()
    with pytest.raises(ValueError, match="variable 'b' has no probability"):
        fc.risk(book, given={"b": (None, 0)})
