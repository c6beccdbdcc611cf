"""All the margins of a joint distribution, in their working form."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from fastcopula._numerics.distributions import describe_distribution, identity_of
from fastcopula._runtime.by_name import Names, TupleByName
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula.margins.base import Margin
from fastcopula.margins.parametric import as_margin
from fastcopula.margins.quantiles.columns import BlockQuantiles, ColumnQuantiles


class Margins(ABC):
    """One margin for each variable. Its methods work on all of them at once."""

    @abstractmethod
    def __getitem__(self, j: int) -> Margin: ...

    @abstractmethod
    def as_given(self, names: Names) -> Sequence[Any]:
        """Return the user's distributions, to be read by position or by name."""

    @abstractmethod
    def argument(self, variables: list[int] | None = None) -> Any:
        """Return the `margins` argument that gives these, or those of some of the variables."""

    @abstractmethod
    def apply(self, x: Floats, function: Callable[[Margin, Floats], Any]) -> Floats:
        """Apply a function of a margin and its values to every cell of the rows."""

    @property
    @abstractmethod
    def quantiles(self) -> BlockQuantiles:
        """The quantile functions, whose tables are built on first use."""

    @abstractmethod
    def tail_shapes(self, is_upper: bool, wanted: Any) -> Floats:
        """Return the Pareto shape of one tail of each variable, at least of those `wanted`."""

    @abstractmethod
    def beyond_data(self, is_upper: bool) -> Floats:
        """Return the probability at which one tail of each variable stops for want of data."""

    @abstractmethod
    def identity(self) -> object:
        """Return what makes two sets of margins equal."""

    @abstractmethod
    def expression(self) -> str:
        """Return the text of the `margins` argument."""


def by_identity(margins: Sequence[Any]) -> tuple[list[int], list[int]]:
    """Return where each distinct object first stands, and each margin's number among those."""
    firsts: dict[int, int] = {}
    for j, margin in enumerate(margins):
        firsts.setdefault(id(margin), j)
    numbers = {key: k for k, key in enumerate(firsts)}
    return list(firsts.values()), [numbers[id(margin)] for margin in margins]


class ListedMargins(Margins):
    """Margins that were given one by one. Variables may share one."""

    def __init__(self, given: Iterable[Any]) -> None:
        self._given = tuple(given)
        firsts, which = by_identity(self._given)
        self._distinct = [as_margin(self._given[j], f"margins[{j}]") for j in firsts]
        self._which = np.array(which, np.intp)

    def __getitem__(self, j: int) -> Margin:
        return self._distinct[int(self._which[j])]

    def as_given(self, names: Names) -> Sequence[Any]:
        return TupleByName(self._given, names)

    def argument(self, variables: list[int] | None = None) -> Any:
        return self._given if variables is None else [self._given[j] for j in variables]

    @cached_property
    def _columns(self) -> list[list[int]]:
        """The variables of each distinct margin."""
        columns: list[list[int]] = [[] for _ in self._distinct]
        for j, k in enumerate(self._which.tolist()):
            columns[k].append(j)
        return columns

    def apply(self, x: Floats, function: Callable[[Margin, Floats], Any]) -> Floats:
        out = np.empty(x.shape)
        for margin, columns in zip(self._distinct, self._columns, strict=True):
            for part in columns if len(x) > 1000 else [columns]:  # few calls where rows are few
                values = x[:, part]
                out[:, part] = function(margin, values.ravel()).reshape(values.shape)
        return out

    @cached_property
    def quantiles(self) -> BlockQuantiles:
        placed = [margin._placed for margin in self._distinct]
        functions = list(dict.fromkeys(each.quantiles for each in placed))
        numbers = {function: k for k, function in enumerate(functions)}
        which = np.array([numbers[each.quantiles] for each in placed], np.intp)[self._which]
        placing = np.array([each[1:] for each in placed])[self._which].T
        return ColumnQuantiles(functions, which, placing)

    def tail_shapes(self, is_upper: bool, wanted: Any) -> Floats:
        shapes = np.zeros(len(self._distinct))
        for k in np.unique(self._which[wanted]):
            shapes[k] = self._distinct[k]._tail_shape(is_upper)
        return shapes[self._which]

    def beyond_data(self, is_upper: bool) -> Floats:
        shares: Floats = np.array([margin._beyond_data(is_upper) for margin in self._distinct])
        return shares[self._which]

    def identity(self) -> object:
        known = [identity_of(self._given[columns[0]]) for columns in self._columns]
        return tuple(known[k] for k in self._which)

    def expression(self) -> str:
        return f"[{', '.join(map(describe_distribution, self._given))}]"
