"""From a user's `margins` argument to its working form."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from fastcopula._numerics.vector_distributions import read_vector
from fastcopula._runtime.by_name import Names
from fastcopula._runtime.frames import from_series
from fastcopula._runtime.labels import as_names
from fastcopula.margins.collection import ListedMargins, Margins
from fastcopula.margins.vector import MarginSequence, VectorMargins


def read_margins(margins: Any, names: Iterable[Hashable] | None, dim: int) -> tuple[Margins, Names]:
    """Return the margins of `dim` variables, and the names that they or `names` give those."""
    if isinstance(margins, MarginSequence):
        margins = margins.whole()
    if not isinstance(margins, Iterable):
        return _read_one(margins, None if names is None else as_names(names, dim), dim)
    if isinstance(margins := from_series(margins), Mapping):
        names = list(margins if names is None else names)
        if set(names) != set(margins):
            raise ValueError(f"margins has the keys {list(margins)}, but names are {names}")
        margins = [margins[name] for name in names]
    _check_count(len(margins := tuple(margins)), dim)
    given = None if names is None else as_names(names, dim)
    return ListedMargins(margins), given


def _read_one(distribution: Any, names: Names, dim: int) -> tuple[Margins, Names]:
    if (vector := read_vector(distribution, names)) is None:
        raise TypeError(
            f"margins must be a list of {dim} distributions, or one of SciPy's with vector "
            f"parameters; for the same margin throughout, pass [margin] * {dim}"
        )
    _check_count(len(vector), dim)
    names = names or vector.names
    return VectorMargins(vector, names), names


def _check_count(count: int, dim: int) -> None:
    if count != dim:
        raise ValueError(f"the copula has {dim} variables, but {count} margins")
