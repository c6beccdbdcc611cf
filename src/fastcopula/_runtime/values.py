"""Immutable models that are defined by the call that builds them."""

from abc import ABC, abstractmethod
from functools import partial
from typing import Any, NoReturn, Self

import numpy as np

from fastcopula._runtime.checks import Floats

_LONGEST_ARRAY_SHOWN = 400


class Value(ABC):
    """Derives equality, hashing, pickling and repr from the constructor's arguments."""

    @abstractmethod
    def _arguments(self) -> dict[str, Any]:
        """The keyword arguments that build an equal value."""

    def _set(self, **attributes: Any) -> None:
        self.__dict__.update(attributes)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} is immutable; build a new one instead")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Value) or type(other) is not type(self):
            return NotImplemented
        return self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash((type(self), self._identity()))

    def _identity(self) -> tuple[object, ...]:
        return tuple((name, _hashable(value)) for name, value in self._arguments().items())

    def __copy__(self) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **self._arguments()), ()

    def __repr__(self) -> str:
        return self._expression()

    def _expression(self) -> str:
        """Return the text of the call that builds this value."""
        parts = (f"{name}={shown(value)}" for name, value in self._arguments().items())
        return f"{type(self).__name__}({', '.join(parts)})"


def frozen(array: Floats) -> Floats:
    """Make an array that we own read-only."""
    array.flags.writeable = False
    return array


def _hashable(value: object) -> object:
    if isinstance(value, np.ndarray):
        return value.shape, (value + 0.0).tobytes()  # adding zero merges -0.0 with 0.0
    if isinstance(value, list | tuple):
        return tuple(map(_hashable, value))
    return value


def shown(value: object) -> str:
    """Return a value as it would be typed, unless it is a large array."""
    if isinstance(value, np.ndarray):
        if value.size > _LONGEST_ARRAY_SHOWN:
            return f"<array of shape {value.shape}>"
        return repr(value.tolist()).replace("inf", "float('inf')")
    if isinstance(value, list):
        return f"[{', '.join(map(shown, value))}]"
    if isinstance(value, type):
        return value.__name__
    return "float('inf')" if isinstance(value, float) and value == np.inf else repr(value)
