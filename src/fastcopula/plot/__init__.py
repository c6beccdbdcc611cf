"""Pictures of data and copulas, drawn with Matplotlib.

Each function draws on the axes that it is given, or else on a new figure, and returns the axes.
A model is a copula or a Fit. Data are ranked first.
"""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError(
        "fastcopula.plot needs Matplotlib; run `pip install fastcopula[plot]`", name="matplotlib"
    ) from error

from fastcopula.plot.contours import contour
from fastcopula.plot.diagnostics import kendall_distribution, tail_dependence
from fastcopula.plot.functions import generator, pickands
from fastcopula.plot.likelihood import profile
from fastcopula.plot.samples import compare, pairs
from fastcopula.plot.trees import tree
from fastcopula.plot.vines import vine

__all__ = [
    "compare",
    "contour",
    "generator",
    "kendall_distribution",
    "pairs",
    "pickands",
    "profile",
    "tail_dependence",
    "tree",
    "vine",
]
