"""Reading lists of variables, by number or by name."""

import numbers
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from fastcopula._runtime.checks import as_integer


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
    """Return the distinct numbers of variables, where anything but an integer is a name.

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


def as_variable(value: Any, argument: str, dim: int, names: Sequence[Hashable] | None) -> int:
    """Return the number of one variable, where anything but a number is a name."""
    if names and not isinstance(value, numbers.Number):
        return as_named_variables([value], dim, names)[0]
    return as_integer(value, argument, high=dim - 1)
