"""The names of variables, which keep their types."""

import re
from typing import Any

import numpy as np

from fastcopula.storage.faults import Fault, Place, Unsaveable, within
from fastcopula.storage.fields import FLAG, REAL, TEXT, WHOLE, Field, ListOf, unexpected

_NUMPY: dict[str, Field] = {
    "bool": FLAG,
    "str": TEXT,
    "u?int(8|16|32|64)": WHOLE,
    "float(16|32|64)": REAL,
    r"datetime64\[\w{1,8}\]": TEXT,
    r"timedelta64\[\w{1,8}\]": WHOLE,
}


class Name(Field):
    """A list is a tuple. A float is marked, as in {"float": 2.0}, since an editor may write 2."""

    def write(self, value: Any, place: Place) -> Any:
        if value is None or type(value) in (str, int, bool):
            return value
        if type(value) is tuple:
            return NAMES.write(value, place)
        if type(value) is float:
            return {"float": REAL.write(value, place)}
        if isinstance(value, np.generic):
            dtype, plain = _taken_apart(value)
            field = _field_for(dtype)
            if field is not None and np.dtype(dtype).type is type(value):
                return {f"numpy.{dtype}": field.write(plain, place)}
        raise Unsaveable(
            f"the name {value!r:.60} is of type {type(value).__name__}; use text, numbers, None "
            "or tuples of those",
            place,
        )

    def read(self, data: Any, place: Place) -> Any:
        if data is None or isinstance(data, str | bool):
            return data
        if isinstance(data, list):
            return NAMES.read(data, place)
        if not isinstance(data, dict):
            return WHOLE.read(data, place)
        if len(data) != 1:
            raise unexpected(data, 'a name with one key, such as {"float": 1.5}', place)
        [(mark, content)] = data.items()
        if mark == "float":
            return REAL.read(content, (*place, mark))
        dtype = mark.removeprefix("numpy.")
        if dtype == mark or (field := _field_for(dtype)) is None:
            raise Fault(f"{mark!r:.60} is not a type of name", place)
        plain = field.read(content, (*place, mark))
        with within(place), np.errstate(over="raise"):
            return np.str_(plain) if dtype == "str" else np.array(plain, dtype)[()]


def _field_for(dtype: str) -> Field | None:
    return next((field for form, field in _NUMPY.items() if re.fullmatch(form, dtype)), None)


def _taken_apart(value: Any) -> tuple[str, Any]:
    if isinstance(value, np.str_):
        return "str", str(value)
    if isinstance(value, np.datetime64):
        return value.dtype.name, str(value)
    return value.dtype.name, value.astype(np.int64) if value.dtype.kind == "m" else value


NAMES = ListOf(Name())
