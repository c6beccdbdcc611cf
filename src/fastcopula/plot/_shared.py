"""What all plots share: making axes, reading models and data, and labels."""

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from numpy.typing import NDArray

from fastcopula._runtime.by_name import Names
from fastcopula._runtime.checks import as_integer
from fastcopula._runtime.tables import Table, read_table
from fastcopula.copulas.constructions.reflection import unreflected
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.elliptical.base import Elliptical
from fastcopula.empirical.ranking import Ranking, rank
from fastcopula.empirical.scores import break_ties
from fastcopula.inference import summary
from fastcopula.inference.result import Fit

Model: TypeAlias = Copula | Fit[Copula]
Models: TypeAlias = Model | Iterable[Model]
Variables: TypeAlias = Sequence[int | str]
Panels: TypeAlias = NDArray[Any]  # of Axes

GUIDE: dict[str, Any] = {"color": "0.55", "linewidth": 0.8, "linestyle": ":"}
BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.02, 1), "borderaxespad": 0}

_LONGEST_LEGEND_INSIDE = 6
_LEGEND_ROWS = 20


class Named(NamedTuple):
    """A copula, with the names of its variables if a fit recorded them."""

    copula: Copula
    names: Names


class PlottedPair(NamedTuple):
    """Two variables: their labels, their data if there are any, and each model's copula of them."""

    labels: list[str]
    table: Table | None
    copulas: list[Copula]

    @property
    def title(self) -> str:
        return " and ".join(self.labels)


def one_axes(ax: Axes | None, size: tuple[float, float] = (5.6, 4.2)) -> Axes:
    """The caller's axes, or those of a new figure of this size in inches."""
    if ax is None:
        return pyplot.figure(figsize=size, layout="constrained").add_subplot()
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one Matplotlib Axes or None, not {type(ax).__name__}")
    return ax


def panels(axes: Any, count: int, size: tuple[float, float]) -> Panels:
    """A flat array of the caller's axes, or of new ones in rows, each of this size in inches."""
    if axes is not None:
        return given_panels(axes, count)
    rows = math.ceil(count / max(4, math.isqrt(count) + 1))
    columns = math.ceil(count / rows)
    figure = pyplot.figure(figsize=(columns * size[0], rows * size[1]), layout="constrained")
    return np.array([figure.add_subplot(rows, columns, k + 1) for k in range(count)])


def given_panels(axes: Any, count: int) -> Panels:
    flat = np.asarray(axes, dtype=object).ravel()
    if not all(isinstance(ax, Axes) for ax in flat):
        raise TypeError("axes must be a list or array of Matplotlib Axes, as plt.subplots gives")
    if len(flat) != count:
        raise ValueError(f"axes must hold {count} Axes, one for each panel, not {len(flat)}")
    return flat


def read_model(model: object, name: str = "model") -> Named:
    if isinstance(model, Fit):
        return Named(model.copula, model.names)
    if isinstance(model, Copula):
        return Named(model, model.names)
    if isinstance(model, type):
        raise TypeError(f"{name} is the class {model.__name__}; give it parameters, or fit it")
    raise TypeError(f"{name} must be a copula or a Fit, not {type(model).__name__}")


def read_models(models: object) -> list[Named]:
    """One model, or any number of them."""
    if not isinstance(models, Iterable) or isinstance(models, str):
        return [read_model(models, "models")]
    return [read_model(model, f"models[{k}]") for k, model in enumerate(models)]


def read_data(data: object) -> Table:
    first = data[0] if isinstance(data, Sequence) and len(data) else data
    if isinstance(first, Copula | Fit):
        raise TypeError("data must be an array or a frame, not a model; model.sample(n) gives one")
    table = read_table(data, "data")
    if table.shape[1] < 2:
        raise ValueError("data has 1 column, but a copula needs at least 2")
    return table


def columns_of(table: Table, variables: list[int]) -> Table:
    return Table([table.columns[j] for j in variables])


def ranked(table: Table) -> Ranking:
    ranking = rank(table)
    ranking.check_varies()
    return ranking


def untied(ranking: Ranking, generator: np.random.Generator) -> Ranking:
    """Return the ranking with tied rows spread at random over the ranks that they share."""
    return break_ties(ranking, generator) if ranking.tied.any() else ranking


def find_variables(wanted: object, argument: str, names: Names, dim: int) -> list[int]:
    """The numbers of distinct variables, each given by its number or its column's name."""
    if isinstance(wanted, str) or not isinstance(wanted, Iterable):
        raise TypeError(f"{argument} must list variables, as in (0, 1), not {wanted!r}")

    def find(variable: object) -> int:
        if not isinstance(variable, str):
            return as_integer(variable, f"a variable's number in {argument}", high=dim - 1)
        if names is None or variable not in names:
            known = f"the columns are {names!r:.200}" if names else "use numbers from 0"
            raise ValueError(f"{argument} holds {variable!r}, which names no column; {known}")
        return names.index(variable)

    found = [find(variable) for variable in wanted]
    if len(set(found)) < len(found):
        raise ValueError(f"{argument} must list different variables, not {wanted!r}")
    return found


def read_pair(data: object, models: object, pair: object) -> PlottedPair:
    """Choose two variables of the data, or of the first model if `data` is None."""
    table, named = None if data is None else read_data(data), read_models(models)
    if table is not None:
        names, dim = table.names, table.shape[1]
    elif named:
        names, dim = named[0].names, named[0].copula.dim
    else:
        raise ValueError("there is nothing to draw; give data or at least one model")
    names = names or next((m.names for m in named if m.names and m.copula.dim == dim), None)
    chosen = find_variables(pair, "pair", names, dim)
    if len(chosen) != 2:
        raise ValueError(f"pair must list 2 variables, not {len(chosen)}")
    return PlottedPair(
        [variable_label(names, j) for j in chosen],
        None if table is None else columns_of(table, chosen),
        [_copula_of_pair(model, chosen, names, dim) for model in named],
    )


def _copula_of_pair(model: Named, chosen: list[int], names: Names, dim: int) -> Copula:
    """Match variables by name where possible, or else by position."""
    copula, own = model
    wanted: list[Hashable] = [names[j] for j in chosen] if names else []
    if own and wanted and all(own.count(name) == 1 for name in wanted):
        return copula.marginal([own.index(name) for name in wanted])
    if copula.dim == dim:
        return copula.marginal(chosen)
    if own and wanted:
        raise ValueError(
            f"a model was fitted to the columns {own!r:.200}, but pair is {tuple(wanted)!r}; "
            "choose two of its columns"
        )
    if copula.dim == 2:
        return copula
    raise ValueError(
        f"a model has {copula.dim} variables, but must have 2 or all {dim}; use its marginal method"
    )


def literal(text: object) -> str:
    """Escaped, since Matplotlib reads what lies between two dollar signs as a formula."""
    return str(text).replace("$", r"\$")


def rounded(value: float) -> str:
    """Three digits, written as 5000 rather than 5e+03."""
    return f"{float(f'{value:.3g}'):g}"


def variable_label(names: Names, j: int) -> str:
    return literal(names[j]) if names else f"variable {j}"


def model_label(copula: Copula, separator: str = ": ") -> str:
    """The family, then its parameters if they are a few numbers."""
    plain = unreflected(copula)[0]
    values = dict(plain._arguments())
    if isinstance(plain, Elliptical) and plain.dim == 2:
        values["corr"] = plain.corr[0, 1]
    figures = [f"{name} {rounded(x)}" for name, x in values.items() if isinstance(x, float)]
    title = summary.title(copula)
    return title + separator + ", ".join(figures) if 0 < len(figures) <= 3 else title


def draw_curves(ax: Axes, x: Any, curves: Iterable[Any], copulas: Iterable[Copula]) -> None:
    """One labelled line for each model. The dashes change whenever the ten colours run out."""
    for k, (y, copula) in enumerate(zip(curves, copulas, strict=True)):
        ax.plot(x, y, linestyle=["-", "--", "-.", ":"][k // 10 % 4], label=model_label(copula))


def add_legend(ax: Axes, place: Any = "best") -> None:
    """Add a legend at this place in the axes, or beside them if it is long or `place` is None."""
    count = len(ax.get_legend_handles_labels()[1])
    if place and count <= _LONGEST_LEGEND_INSIDE:
        ax.legend(loc=place, fontsize="small")
    else:
        size = "small" if count <= 16 else "x-small"
        ax.legend(**BESIDE, fontsize=size, ncols=math.ceil(count / _LEGEND_ROWS))


def room_for_legend(models: int) -> float:
    """The inches to add to a new figure's width."""
    return 2.8 * (models // _LEGEND_ROWS + 1) if models >= _LONGEST_LEGEND_INSIDE else 0.0


def read_names(names: Sequence[object] | None, fitted: Names, dim: int) -> list[str]:
    """A label for each variable: the caller's, a fit's, or its number."""
    if names is None:
        names = fitted or range(dim)
    elif isinstance(names, str) or not hasattr(names, "__len__"):
        raise TypeError(f"names must be a list with a name for each variable, not {names!r}")
    if len(names) != dim:
        raise ValueError(f"names must list all {dim} variables, not {len(names)}")
    return [literal(name) for name in names]
