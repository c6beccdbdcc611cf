"""Results with one entry for each variable, which can be read by name as well as by position."""

import numbers
from collections.abc import Hashable, Iterable
from typing import Any, Self, TypeAlias

import numpy as np

from fastcopula._runtime.checks import Floats

Names: TypeAlias = tuple[Hashable, ...] | None


def _is_name(key: object, names: Names) -> bool:
    """Text is always a name, and an integer always a position."""
    if isinstance(key, str):
        return True
    is_index = isinstance(key, numbers.Integral | np.bool_ | slice) or not isinstance(key, Hashable)
    is_plain = not isinstance(key, tuple) or all(isinstance(k, str | numbers.Number) for k in key)
    return bool(names) and not is_index and is_plain and key in set(names or ())


def _place(name: Hashable, names: Names) -> int:
    if not names or name not in names:
        known = f"the names are {names!r:.200}" if names else "there are no names"
        raise KeyError(f"nothing is named {name!r}; {known}")
    return names.index(name)


def position_of(key: Any, names: Names) -> Any:
    """Return the position of a name. Any other index stays as it is."""
    return _place(key, names) if _is_name(key, names) else key


class TupleByName(tuple[Any, ...]):
    """A tuple whose items can be read by name too."""

    _names: Names

    def __new__(cls, items: Iterable[Any], names: Names = None) -> Self:
        self = super().__new__(cls, items)
        self._names = names
        return self

    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(position_of(key, self._names))


class ArrayByName(np.ndarray[Any, np.dtype[np.float64]]):
    """An array whose last axis can be indexed by name too, as in ``a["oil"]`` or ``a[0, "oil"]``.

    A row keeps the names. Any other part of it, and any result computed from it, has none.
    """

    _names: Names = None

    def __getitem__(self, key: Any) -> Any:
        plain, names = np.asarray(self), self._names
        if _is_name(key, names):
            return plain[..., _place(key, names)][()]
        if isinstance(key, tuple) and key and _is_name(key[-1], names):
            return plain[(*key[:-1], _place(key[-1], names))]
        is_row = self.ndim == 2 and isinstance(key, numbers.Integral)
        return by_name(plain[key], names) if is_row else plain[key]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else np.asarray(array)

    def __reduce__(self) -> tuple[Any, ...]:
        return by_name, (np.asarray(self), self._names)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def by_name(array: Floats, names: Names) -> Floats:
    """Return a view whose last axis has these names, or the array itself if there are none."""
    if not names:
        return array
    view = array.view(ArrayByName)
    view._names = names
    return view


def names_of(array: ArrayByName) -> Names:
    return array._names
