"""Matching labels. Every argument that can carry them comes through here.

Where two sides hold the same labels of variables, they are matched by label. Where the labels have
nothing in common, or are just 0, 1, ..., position decides. A partial overlap warns. Rows always go
by position.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from fastcopula._runtime.by_name import Names
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.frames import (
    is_of,
    row_labels,
    take_variables,
    variable_labels,
    with_labels_of,
)
from fastcopula._runtime.values import Value
from fastcopula._runtime.warning import warn

_MOST_SHOWN = 20


class Labelled(Value):
    """A model of `dim` variables, which may have names.

    Its `_arguments` are those of the model without names. Equality follows the rule of matching:
    it compares names only where both sides have them.
    """

    dim: int
    names: Names = None

    def with_names(self, names: Iterable[Hashable] | None) -> Self:
        """Return the same model with these names for its variables.

        Labelled arguments, such as frames, are then matched to the variables by name.

        Parameters
        ----------
        names : sequence or None
            One for each variable, in their order and all different. None removes the names.

        Returns
        -------
        model
            A model of the same class, with these as its `names`.

        Examples
        --------
        >>> fc.Clayton(2.0, dim=3).with_names(["oil", "gas", "coal"]).marginal(["coal", "oil"])
        Clayton(theta=2.0).with_names(['coal', 'oil'])
        """
        names = None if names is None else telling(as_names(names, self.dim))
        if names is None and self.names is None:
            return self
        named = object.__new__(type(self))
        named._set(**vars(self) | {"names": names})
        return named

    def __eq__(self, other: object) -> bool:
        is_equal = super().__eq__(other)
        if is_equal is True and isinstance(other, Labelled) and self.names and other.names:
            return self.names == other.names
        return is_equal

    __hash__ = Value.__hash__

    def __reduce_ex__(self, protocol: Any) -> Any:
        if self.names is None:
            return super().__reduce_ex__(protocol)
        return _named, (self.with_names(None), self.names)

    def __repr__(self) -> str:
        if self.names is None:
            return self._expression()
        shown = f"<{self.dim:,} names>" if self.dim > _MOST_SHOWN else repr(list(self.names))
        return f"{self._expression()}.with_names({shown})"


def _named(model: Labelled, names: Names) -> Labelled:
    """Unpickle a model with names. Pickles refer to this function, so it must not move."""
    return model.with_names(names)


def as_names(names: Iterable[Hashable], dim: int) -> tuple[Hashable, ...]:
    """Check a user's names for `dim` variables."""
    if not isinstance(names, Iterable):
        raise TypeError(f"names must be a list of {dim} names, not {names!r}")
    names = tuple(names)
    if len(names) != dim:
        raise ValueError(f"the copula has {dim} variables, but {len(names)} names")
    if len(set(names)) < dim:
        [(twice, _)] = Counter(names).most_common(1)
        raise ValueError(f"more than one variable is named {twice!r}; rename one")
    return names


def is_numbering(labels: Sequence[Hashable]) -> bool:
    """Return whether the labels are just 0, 1, ..., as a frame's are by default."""
    return all(label == place for place, label in enumerate(labels))


def telling(labels: Names) -> Names:
    """Return the labels if they can name variables: all different, and not just 0, 1, ...."""
    is_telling = labels and len(set(labels)) == len(labels) and not is_numbering(labels)
    return labels if is_telling else None


def places_of(
    names: Names, labels: Names, argument: str, *, against: str = "the model"
) -> list[int] | None:
    """Return where each of the names stands among an argument's labels; None to go by position."""
    if not names or not labels or len(names) != len(labels) or names == labels:
        return None
    places = {label: place for place, label in enumerate(labels)}
    shared = places.keys() & names
    if len(shared) == len(names):
        return [places[name] for name in names]
    if shared and not (is_numbering(names) or is_numbering(labels)):
        unmatched = [shortened([x for x in side if x not in shared]) for side in (labels, names)]
        difference = f"{argument} has {unmatched[0]} where {against} has {unmatched[1]}"
        if len(shared) == len(places) or len(shared) == len(set(names)):
            difference = "some are repeated"
        warn(
            f"the labels of {argument} match those of {against} only in part ({difference}), so "
            "the variables are taken by position; rename them to match, or pass an array"
        )
    return None


def shortened(labels: list[Hashable]) -> str:
    """Return the first few labels as text."""
    return ", ".join(map(repr, labels[:5])) + (", ..." if len(labels) > 5 else "")


def in_order(data: Any, names: Names, argument: str) -> tuple[Any, list[int] | None]:
    """Return data in memory with its variables in the order of the names, and where they were."""
    if not names:
        return data, None
    if (places := places_of(names, variable_labels(data), argument)) is not None:
        return take_variables(data, places), places
    return list(data.values()) if isinstance(data, Mapping) and names == tuple(data) else data, None


def pick_variables(data: Any, names: Names, argument: str, *, required: bool) -> Any:
    """Return the named variables of data in memory, which may hold others too.

    With `required`, labels that lack one of the names are refused instead of taken by position.
    """
    labels = variable_labels(data)
    if not names or not labels or (is_numbering(labels) and set(labels) != set(names)):
        return data
    counts = Counter(labels)
    unmatched = [name for name in names if counts[name] != 1]
    if not unmatched:
        places = {label: place for place, label in enumerate(labels)}
        return take_variables(data, [places[name] for name in names])
    if required:
        count = "more than one" if counts[unmatched[0]] else "no"
        raise ValueError(f"{argument} has {count} column {unmatched[0]!r}")
    return in_order(data, names, argument)[0]


def put_variables(source: Any, names: Names, values: Floats) -> Any:
    """Return values of the named variables in the layout of the data that they were picked from.

    A pandas or Polars frame keeps its other columns.
    """
    labels = variable_labels(source) or ()
    if not names or labels == names or any(labels.count(name) != 1 for name in names):
        return with_labels_of(source, values)
    if is_of(source, "pandas", "DataFrame", "Series"):
        result = source.copy()
        for name, column in zip(names, values.T, strict=True):
            result[name] = column
        return result
    if is_of(source, "polars", "DataFrame"):
        return source.with_columns(**dict(zip(map(str, names), values.T.copy(), strict=True)))
    return values[..., np.argsort([labels.index(name) for name in names])]


def square_in_order(matrix: Any, argument: str) -> Any:
    """Return a square matrix in memory with its rows in the order of its columns."""
    index = row_labels(matrix)
    if index is None or matrix.ndim != 2:
        return matrix
    places = places_of(
        variable_labels(matrix), tuple(index), f"the index of {argument}", against="its columns"
    )
    return matrix if places is None else matrix.iloc[places]


def names_of_square(matrix: Any) -> Names:
    """Return the variables' names from the columns of a square matrix, or else from its rows."""
    index = row_labels(matrix)
    return telling(variable_labels(matrix)) or (None if index is None else telling(tuple(index)))


def check_row_order(first: Any, second: Any, arguments: str) -> None:
    """Warn if two pandas indexes hold the same labels in different orders."""
    if first is None or second is None or len(first) != len(second) or first.equals(second):
        return
    if first.isin(second).all() and second.isin(first).all():
        warn(
            f"the indexes of {arguments} hold the same labels in another order, but rows are "
            "matched by position; align them with reindex or sort_index, or pass arrays"
        )
