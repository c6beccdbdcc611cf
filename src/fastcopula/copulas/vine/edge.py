"""A pair copula at its place in a vine."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from fastcopula._runtime.text import format_table
from fastcopula._runtime.values import Value
from fastcopula.copulas.constructions.reflection import family_name
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.parameters import Meaning, ParameterValue
from fastcopula.copulas.vine.structure import Link, as_link, label, members

_MOST_EDGES_SHOWN = 200


class Edge(Value):
    """A pair copula at its place in a vine.

    Parameters
    ----------
    i, j : int
        The two variables, in the order of the copula's arguments.
    copula : Copula
        Their pair copula, which must have a density.
    given : sequence of int
        The conditioning set; empty in the first tree.

    See Also
    --------
    Vine : A copula made of edges.

    Examples
    --------
    >>> fc.Edge(0, 2, fc.Clayton(2.0), given=(1,))
    Edge(0, 2, Clayton(theta=2.0), given=(1,))
    """

    i: int
    j: int
    copula: Copula
    _link: Link

    def __init__(self, i: int, j: int, copula: Copula, *, given: Iterable[int] = ()) -> None:
        link = as_link(i, j, given)
        if not isinstance(copula, Copula):
            raise TypeError(f"the edge {link} needs a copula such as fc.Frank(2.0), not {copula!r}")
        if copula.dim != 2:
            raise ValueError(f"the edge {link} needs a pair, but its copula has dim={copula.dim}")
        if not copula._simplified._has_density:
            raise ValueError(
                f"the edge {link} needs a density, but {copula} has none: "
                f"{copula._simplified._why_singular}"
            )
        self._set(i=link.i, j=link.j, copula=copula, _link=link)

    @property
    def given(self) -> tuple[int, ...]:
        """The conditioning set, in ascending order."""
        return members(self._link.given)

    def _arguments(self) -> dict[str, Any]:
        return {"i": self.i, "j": self.j, "copula": self.copula, "given": self.given}

    def __repr__(self) -> str:
        given = f", given={self.given}" if self.given else ""
        return f"Edge({self.i}, {self.j}, {self.copula!r}{given})"


def edge_at(link: Link, pair: Copula) -> Edge:
    """Return the edge at a checked place, of a pair that is known to have a density."""
    edge = object.__new__(Edge)
    edge._set(i=link.i, j=link.j, copula=pair, _link=link)
    return edge


def link_of(edge: Edge) -> Link:
    """Return the edge's place in its vine."""
    return edge._link


def edge_parameters(edge: Edge) -> dict[str, ParameterValue]:
    """Return the numbers among a pair copula's parameters; a correlation matrix has just one."""
    numbers = {}
    for name, held in edge.copula._parameter_values().items():
        if np.shape(held.value) == (2, 2) and held.parameter.meaning is Meaning.CORRELATION:
            numbers[name] = held._replace(value=float(held.value[0, 1]))
        elif isinstance(held.value, float):
            numbers[name] = held
    return numbers


def edge_table(
    edges: Sequence[Edge], names: Sequence[Hashable] | None, errors: dict[str, Any] | None = None
) -> str:
    rows = [["tree", "edge", "family", "tau", "parameters"]]
    for edge in edges[:_MOST_EDGES_SHOWN]:
        i, j, *given = (names[k] if names else k for k in (edge.i, edge.j, *edge.given))
        figures = [
            f"{name} {held.value:.4g}"
            + (f" ({errors[f'{edge._link} {name}']:.2g})" if errors else "")
            for name, held in edge_parameters(edge).items()
        ]
        place = [str(len(given) + 1), label(i, j, given), family_name(edge.copula)]
        rows.append([*place, f"{edge.copula.kendall_tau():.3f}", ", ".join(figures)])
    rest = len(edges) - _MOST_EDGES_SHOWN
    return format_table(rows, left=(1, 2, 4)) + (f"\nand {rest:,} more edges" if rest > 0 else "")
