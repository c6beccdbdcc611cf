"""Checks of scalar arguments and of output sizes, and the library's warning."""

import inspect
import math
import numbers
import os
import warnings
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]

_PACKAGE_FOLDER = os.path.dirname(os.path.dirname(__file__)) + os.sep


class CopulaWarning(UserWarning):
    """The library repaired something, or a result needs care. A fit or a test records it too."""


def warn(message: str) -> None:
    """Issue a CopulaWarning that points at the first line outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, CopulaWarning, stacklevel=level)


def is_real(value: object) -> bool:
    return isinstance(value, numbers.Real | Decimal | np.bool_) and not isinstance(
        value, np.timedelta64
    )


def as_real(value: Any, name: str, *, low: float = -math.inf, high: float = math.inf) -> float:
    """A float in [low, high]."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not is_real(value) or isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be a real number, not {_describe(value)}")
    if math.isnan(value):
        raise ValueError(f"{name} is NaN; it must be a number")
    if not low <= float(value) <= high:
        raise ValueError(f"{name} must be between {low:g} and {high:g}, not {value}")
    return float(value)


def as_level(value: Any, name: str = "level") -> float:
    level = as_real(value, name)
    if not 0 < level < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, as in 0.95, not {value}")
    return level


def as_integer(value: Any, name: str, *, low: int = 0, high: int = 2**63 - 1) -> int:
    """An int in [low, high]. A whole float such as 1e6 will do."""
    if isinstance(value, float | np.floating) and value.is_integer():
        value = int(value)
    if not isinstance(value, int | np.integer) or isinstance(value, bool):
        raise TypeError(f"{name} must be a whole number, not {_describe(value)}")
    if value < low:
        raise ValueError(f"{name} must be at least {low:,}, not {value:,}")
    if value > high:
        raise ValueError(f"{name} is limited to {high:,}, but is {value:,}")
    return int(value)


def as_variables(value: Any, dim: int) -> list[int]:
    """Distinct numbers of variables, in the order given."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise TypeError(f"variables must be a list of numbers such as [0, 1], not {value!r}")
    variables = [as_integer(j, "a variable's number", high=dim - 1) for j in value]
    if len(set(variables)) < len(variables):
        raise ValueError(f"variable {Counter(variables).most_common(1)[0][0]} is listed twice")
    return variables


def as_named_variables(
    value: Any, dim: int, names: Sequence[Hashable] | None, *, names_first: bool = False
) -> list[int]:
    """The same, where anything but an integer is a variable's name.

    With `names_first`, integers are names too, if any of the names is one.
    """
    if isinstance(value, str) or not isinstance(value, Iterable):
        return as_variables(value, dim)
    items = list(value)
    if not names_first and all(isinstance(item, numbers.Integral) for item in items):
        return as_variables(items, dim)  # a graph asks once for each edge, so skip the names
    places = {name: j for j, name in enumerate(names or ())}
    counts = Counter(names or ())
    numbered = not (names_first and any(isinstance(name, numbers.Integral) for name in places))

    def number_of(item: Any) -> Any:
        is_name = isinstance(item, str) or (bool(places) and isinstance(item, Hashable))
        if not is_name or (numbered and isinstance(item, numbers.Integral)):
            return item
        if counts[item] != 1:
            count = "more than one" if counts[item] else "no"
            raise ValueError(f"{count} variable is named {item!r}; the names are {names!r:.200}")
        return places[item]

    return as_variables([number_of(item) for item in items], dim)


def check_flag(value: object, name: str) -> None:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")


def check_choice(value: object, name: str, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def _describe(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 40 else f"this {type(value).__name__}"


def allocate(shape: tuple[int, ...], what: str, cure: str, dtype: Any = float) -> Floats:
    """An empty array, or an immediate error if it cannot fit in this machine's memory.

    An operating system that overcommits would grant the array and kill the process later.
    """
    size = np.dtype(dtype).itemsize * math.prod(shape)
    if size < 1 << 28:
        return np.empty(shape, dtype)
    message = f"{what} of shape {shape} needs {size / 2**30:,.1f} GiB"
    memory = _physical_memory()
    if size > memory:
        raise MemoryError(f"{message}, over the memory limit of {memory / 2**30:,.1f} GiB; {cure}")
    try:
        return np.empty(shape, dtype)
    except MemoryError:
        raise MemoryError(f"{message}, over this process's memory limit; {cure}") from None


def _physical_memory() -> int:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, OSError, ValueError):  # Windows, which does not overcommit
        return 2**62
