import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import fastcopula as fc
from fastcopula import plot
from fastcopula.plot._shared import model_label
from tests.support import run_python

MODEL = fc.Gumbel(2.0, dim=3)
DATA = fc.StudentT(0.5, df=3, dim=3).sample(300, rng=1)
NESTED = fc.NestedArchimedean(fc.Joe, (1.5, [0, (2.0, [1, 2])]))
CALLS = {
    "compare": ((DATA, MODEL), 2),
    "contour": ((MODEL,), 1),
    "generator": ((MODEL,), 1),
    "kendall_distribution": ((DATA, MODEL), 1),
    "pairs": ((DATA,), 4),
    "pickands": ((MODEL,), 1),
    "profile": ((fc.fit(fc.StudentT, DATA),), 1),
    "tail_dependence": ((None, MODEL), 2),
    "vine": ((fc.Vine.d(range(3), [[fc.Joe(2)] * 2, [fc.Frank(1)]]),), 2),
    "tree": ((NESTED,), 1),
}


@pytest.mark.parametrize("name", plot.__all__)
def test_given_axes_are_used_and_nothing_else_changes(name):
    arguments, count = CALLS[name]
    figure, axes = plt.subplots(1, count)
    settings = dict(plt.rcParams)
    drawn = getattr(plot, name)(*arguments, **{"ax" if count == 1 else "axes": axes})
    figure.canvas.draw()
    assert list(np.ravel(drawn)) == figure.axes
    assert figure.axes[0].has_data()
    assert plt.get_fignums() == [figure.number]
    assert dict(plt.rcParams) == settings


@pytest.mark.parametrize(
    ("copula", "label"),
    [
        (fc.StudentT([[1, 0.25], [0.25, 1]], df=4), "StudentT: corr 0.25, df 4"),
        (fc.Elliptical(0.5, stats.gamma(2)), "Elliptical: corr 0.5"),
        (fc.Clayton(5000, dim=3).survival(), "Clayton.survival(): theta 5000"),
        (fc.Mixture([fc.Joe(2), fc.Frank(1)], [0.5, 0.5]), "Mixture"),
    ],
)
def test_model_labels(copula, label):
    assert model_label(copula) == label


def test_the_import_is_lazy_and_names_the_extra():
    code = """
import sys, fastcopula as fc
assert "matplotlib" not in sys.modules and not hasattr(fc, "plots")
sys.modules["matplotlib"] = None
try:
    fc.plot
except ImportError as error:
    print(error)
del sys.modules["matplotlib"]
print(fc.plot.compare.__name__)
"""
    message, name = run_python(code).splitlines()
    assert "pip install fastcopula[plot]" in message
    assert name == "compare"


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: plot.compare(DATA, fc.Gumbel), TypeError, "class Gumbel"),
        (lambda: plot.compare(DATA, [MODEL, "t"]), TypeError, r"models\[1\] must be a copula"),
        (lambda: plot.compare(None, MODEL), TypeError, "data must be"),
        (lambda: plot.compare(DATA, fc.Joe(2, dim=4)), ValueError, "has 4 variables"),
        (lambda: plot.compare(DATA, MODEL, pair=(1, 1)), ValueError, "different variables"),
        (lambda: plot.compare(DATA, MODEL, pair=(0, 3)), ValueError, "pair is limited to 2"),
        (lambda: plot.compare(DATA, MODEL, pair=(0, 1, 2)), ValueError, "2 variables"),
        (lambda: plot.compare(DATA, MODEL, pair=("a", 1)), ValueError, "names no column"),
        (lambda: plot.compare(DATA, MODEL, scale="log"), ValueError, "scale must be"),
        (lambda: plot.compare(DATA, MODEL, axes=[]), ValueError, "must hold 2 Axes"),
        (lambda: plot.compare([[1, 2], [np.nan, 3]], []), ValueError, "missing"),
        (lambda: plot.pairs(np.eye(21)), ValueError, "variables="),
        (lambda: plot.pairs(np.ones((5, 2))), ValueError, "constant"),
        (lambda: plot.contour([MODEL]), TypeError, "model must be a copula"),
        (lambda: plot.contour(MODEL, levels=5), ValueError, "levels must list"),
        (lambda: plot.contour(MODEL, ax=[]), TypeError, "ax must be"),
        (lambda: plot.tail_dependence(MODEL), TypeError, "not a model"),
        (lambda: plot.kendall_distribution(None), ValueError, "nothing to draw"),
        (lambda: plot.pickands(fc.Frank(2)), TypeError, "attractor"),
        (lambda: plot.generator(fc.Gaussian(0.5)), TypeError, "no Archimedean generator"),
        (lambda: plot.profile(fc.StudentT(0.5, 4)), TypeError, "needs the data"),
        (lambda: plot.tree(MODEL), TypeError, "NestedArchimedean"),
        (lambda: plot.tree(NESTED, names=["a"]), ValueError, "all 3 variables"),
    ],
)
def test_bad_input_is_refused_before_a_figure_is_made(call, error, message):
    with pytest.raises(error, match=message):
        call()
    assert not plt.get_fignums()
