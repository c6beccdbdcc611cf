"""A pair copula at its place in a vine."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from fastcopula._runtime.text import format_table
from fastcopula._runtime.values import Value
from fastcopula.copulas.base import Copula
from fastcopula.copulas.model import Setting
from fastcopula.copulas.reflection import family_name
from fastcopula.copulas.vine.structure import Link, as_link, label, members

_MOST_EDGES_SHOWN = 200


class Edge(Value):
    """The copula of variables i and j, in that order, given some others.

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
        if not copula._core._has_density:
            raise ValueError(
                f"the edge {link} needs a density, but {copula} has none: "
                f"{copula._core._why_singular}"
            )
        self._set(i=link.i, j=link.j, copula=copula, _link=link)

    @property
    def given(self) -> tuple[int, ...]:
        return members(self._link.given)

    def _arguments(self) -> dict[str, Any]:
        return {"i": self.i, "j": self.j, "copula": self.copula, "given": self.given}

    def __repr__(self) -> str:
        given = f", given={self.given}" if self.given else ""
        return f"Edge({self.i}, {self.j}, {self.copula!r}{given})"

    def _settings(self) -> dict[str, Setting]:
        """The copula's numbers; a correlation matrix has just one."""
        numbers = {}
        for name, setting in self.copula._settings().items():
            if np.shape(setting.value) == (2, 2):
                numbers[name] = setting._replace(value=float(setting.value[0, 1]))
            elif isinstance(setting.value, float):
                numbers[name] = setting
        return numbers


def edge_table(
    edges: Sequence[Edge], names: Sequence[Hashable] | None, errors: dict[str, Any] | None = None
) -> str:
    rows = [["tree", "edge", "family", "tau", "parameters"]]
    for edge in edges[:_MOST_EDGES_SHOWN]:
        i, j, *given = (names[k] if names else k for k in (edge.i, edge.j, *edge.given))
        figures = [
            f"{name} {setting.value:.4g}"
            + (f" ({errors[f'{edge._link} {name}']:.2g})" if errors else "")
            for name, setting in edge._settings().items()
        ]
        place = [str(len(given) + 1), label(i, j, given), family_name(edge.copula)]
        rows.append([*place, f"{edge.copula.kendall_tau():.3f}", ", ".join(figures)])
    rest = len(edges) - _MOST_EDGES_SHOWN
    return format_table(rows, left=(1, 2, 4)) + (f"\nand {rest:,} more edges" if rest > 0 else "")
