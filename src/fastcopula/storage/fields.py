"""The kinds of value that a field can hold, each with its way into JSON and back."""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Collection
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from fastcopula._runtime.checks import Floats
from fastcopula.storage.faults import Fault, Place, Unsaveable, within
from fastcopula.storage.text import Flaw


class Field(ABC):
    @abstractmethod
    def write(self, value: Any, place: Place) -> Any: ...

    @abstractmethod
    def read(self, data: Any, place: Place) -> Any: ...


def unexpected(data: Any, wanted: str, place: Place) -> Fault:
    if isinstance(data, Flaw):
        return Fault(data.description, place)
    if isinstance(data, list | dict):
        found = f"a list of {len(data):,}" if isinstance(data, list) else "an object"
    elif isinstance(data, float) and math.isinf(data):
        found = "a number beyond the range of a double"
    else:
        found = f"{json.dumps(data):.60}"
    return Fault(f"expected {wanted}, but found {found}", place)


def as_object(data: Any, place: Place) -> dict[str, Any]:
    if not isinstance(data, dict):
        raise unexpected(data, "an object", place)
    return data


def as_list(data: Any, place: Place) -> list[Any]:
    if not isinstance(data, list):
        raise unexpected(data, "a list", place)
    return data


def check_keys(data: Collection[str], keys: Collection[str], place: Place = ()) -> None:
    for key in data:
        if key not in keys:
            known = ", ".join(keys) or "none"
            raise Fault(f"the field {key!r:.60} is unknown; the fields are {known:.200}", place)
    for key in keys:
        if key not in data:
            raise Fault(f"the field {key!r} is missing", place)


class Real(Field):
    def write(self, value: Any, place: Place) -> float | str:
        with within(place):
            number = float(value)
        return number if math.isfinite(number) else repr(number)

    def read(self, data: Any, place: Place) -> float:
        if data in ("inf", "-inf", "nan"):
            return float(data)
        with suppress(OverflowError):
            if type(data) in (int, float) and math.isfinite(data):
                return float(data)
        raise unexpected(data, "a number", place)


class Whole(Field):
    def write(self, value: Any, place: Place) -> int:
        return self.read(value.item() if isinstance(value, np.generic) else value, place)

    def read(self, data: Any, place: Place) -> int:
        # A float beyond 2^53 may have been rounded on its way.
        if type(data) is int or (type(data) is float and data.is_integer() and abs(data) < 2**53):
            return int(data)
        raise unexpected(data, "a whole number", place)


class Plain(Field):
    """What JSON holds as it is."""

    def __init__(self, kind: type, wanted: str) -> None:
        self._kind, self._wanted = kind, wanted

    def write(self, value: Any, place: Place) -> Any:
        return self.read(value.item() if isinstance(value, np.generic) else value, place)

    def read(self, data: Any, place: Place) -> Any:
        if not isinstance(data, self._kind):
            raise unexpected(data, self._wanted, place)
        return data


class Choice(Field):
    """One of a few values, each under a word."""

    def __init__(self, **options: Any) -> None:
        self._options = options

    def write(self, value: Any, place: Place) -> str:
        for word, option in self._options.items():
            if option == value:
                return word
        raise Unsaveable(f"{value!r} is not one of {', '.join(self._options)}", place)

    def read(self, data: Any, place: Place) -> Any:
        if not isinstance(data, str) or data not in self._options:
            raise unexpected(data, f"one of {', '.join(self._options)}", place)
        return self._options[data]


class Array(Field):
    """Real numbers: a list of them, or a list of equally long rows. None allows either."""

    def __init__(self, ndim: int | None) -> None:
        self._ndim = ndim

    def write(self, value: Any, place: Place) -> Any:
        is_special = ~np.isfinite(value)
        if not is_special.any():
            return value.tolist()
        cells = value.astype(object)
        cells[is_special] = [REAL.write(x, place) for x in value[is_special]]
        return cells.tolist()

    def read(self, data: Any, place: Place) -> Floats:
        cells: Any = as_list(data, place)
        has_rows = self._ndim == 2 if self._ndim else bool(data) and isinstance(data[0], list)
        if has_rows:
            for k, row in enumerate(data):
                if len(as_list(row, (*place, k))) != len(data[0]):
                    raise unexpected(row, f"{len(data[0]):,} numbers, as in row 0", (*place, k))
            cells = chain.from_iterable(data)
        with suppress(OverflowError):
            if set(map(type, cells)) <= {int, float}:
                array = np.array(data, float)
                if np.isfinite(array).all():
                    return array
        return np.array(ListOf(VECTOR if has_rows else REAL).read(data, place), float)


class ListOf(Field):
    def __init__(self, item: Field) -> None:
        self._item = item

    def write(self, value: Any, place: Place) -> list[Any]:
        return [self._item.write(item, (*place, k)) for k, item in enumerate(value)]

    def read(self, data: Any, place: Place) -> tuple[Any, ...]:
        items = enumerate(as_list(data, place))
        return tuple([self._item.read(item, (*place, k)) for k, item in items])


class Row(Field):
    """A list of fixed length, with a kind for each entry."""

    def __init__(self, *items: Field) -> None:
        self._items = items

    def write(self, value: Any, place: Place) -> list[Any]:
        return [item.write(value[k], (*place, k)) for k, item in enumerate(self._items)]

    def read(self, data: Any, place: Place) -> tuple[Any, ...]:
        if len(as_list(data, place)) != len(self._items):
            raise unexpected(data, f"a list of {len(self._items)}", place)
        return tuple(item.read(data[k], (*place, k)) for k, item in enumerate(self._items))


class Record(Field):
    """An object with exactly these keys."""

    def __init__(self, **fields: Field) -> None:
        self.fields = fields

    def write(self, value: Any, place: Place) -> dict[str, Any]:
        return {key: field.write(value[key], (*place, key)) for key, field in self.fields.items()}

    def read(self, data: Any, place: Place) -> dict[str, Any]:
        check_keys(as_object(data, place), self.fields, place)
        return {key: field.read(data[key], (*place, key)) for key, field in self.fields.items()}


class ByName(Field):
    """An object with any keys."""

    def __init__(self, item: Field) -> None:
        self._item = item

    def write(self, value: Any, place: Place) -> dict[str, Any]:
        return {key: self._item.write(item, (*place, key)) for key, item in value.items()}

    def read(self, data: Any, place: Place) -> dict[str, Any]:
        items = as_object(data, place).items()
        return {key: self._item.read(item, (*place, key)) for key, item in items}


class Nullable(Field):
    def __init__(self, field: Field) -> None:
        self._field = field

    def write(self, value: Any, place: Place) -> Any:
        return None if value is None else self._field.write(value, place)

    def read(self, data: Any, place: Place) -> Any:
        return None if data is None else self._field.read(data, place)


class Either(Field):
    """A number or, where one is given for it, a matrix or an object."""

    def __init__(
        self, number: Field, *, matrix: Field | None = None, other: Field | None = None
    ) -> None:
        self._number, self._matrix, self._other = number, matrix or number, other or number

    def write(self, value: Any, place: Place) -> Any:
        if isinstance(value, np.ndarray):
            return (self._matrix if value.ndim else self._number).write(value, place)
        return (self._number if np.isscalar(value) else self._other).write(value, place)

    def read(self, data: Any, place: Place) -> Any:
        if isinstance(data, list):
            return self._matrix.read(data, place)
        return (self._other if isinstance(data, dict) else self._number).read(data, place)


REAL, WHOLE = Real(), Whole()
TEXT, FLAG = Plain(str, "text"), Plain(bool, "true or false")
VECTOR, MATRIX, ARRAY, WHOLES = Array(1), Array(2), Array(None), ListOf(WHOLE)
