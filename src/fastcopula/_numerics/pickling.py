"""Pickling whatever holds SciPy's new-style distributions, which do not come back as they were.

``Normal(mu=1, sigma=2)`` comes back as the standard normal, because its ``__new__`` picks the class
from its arguments. And a class gets attributes such as ``mu`` only when an instance is constructed,
so in another process they may be missing.
"""

import io
import pickle
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from typing import Any


@dataclass(frozen=True, eq=False)
class Picklable:
    """Pickles as its content under any pickler, and keeps the distributions in that as they are.

    Those that need a repair come first in the pickle, so they are right before anything uses them.
    """

    content: Any

    def __reduce__(self) -> tuple[Any, ...]:
        return _last, (_Repair(_distributions_in(self.content)), self.content)


@dataclass(frozen=True, eq=False)
class _Repair:
    distributions: list[Any]

    def __reduce__(self) -> tuple[Any, ...]:
        classes, parameters = [], dict[type, tuple[str, ...]]()
        for distribution in self.distributions:
            cls: Any = type(distribution)
            if cls.__new__ is not object.__new__:
                classes.append((distribution, cls))
            if _is_importable(cls):  # any other travels with its attributes
                parameters[cls] = tuple(sorted({*parameters.get(cls, ()), *_names(distribution)}))
        return _repair, (classes, parameters)


def dumps(value: Any, pickler: Any) -> bytes:
    """Pickle anything with this kind of pickler, and keep the distributions in it as they are."""
    stream = io.BytesIO()
    _extended(pickler)(stream, pickle.HIGHEST_PROTOCOL).dump(value)
    return stream.getvalue()


def _distributions_in(value: Any) -> list[Any]:
    """Those that a pickler meets. cloudpickle meets more: it goes into functions and classes."""
    if "scipy.stats" in sys.modules:
        for module in filter(None, [sys.modules.get("cloudpickle"), pickle]):
            trial = _extended(module.Pickler)(io.BytesIO(), 5, buffer_callback=lambda _: None)
            with suppress(Exception):  # the caller's own pickler will say what is wrong
                trial.dump(value)
                return list(trial.distributions)
    return []


@cache
def _extended(base: Any) -> Any:
    class Extended(base):  # type: ignore[misc]
        def __init__(self, *arguments: Any, **options: Any) -> None:
            super().__init__(*arguments, **options)
            self.distributions: list[Any] = []

        def reducer_override(self, value: Any) -> Any:
            if isinstance(value, Picklable):
                return _last, (value.content,)
            if _is_new_style(type(value)):
                self.distributions.append(value)
                return _blank, (type(value), _names(value)), value.__getstate__()
            inherited = getattr(super(), "reducer_override", None)
            return NotImplemented if inherited is None else inherited(value)

    return Extended


def _is_new_style(cls: Any) -> bool:
    """Whether it is such a class, or a subclass that leaves pickling to Python."""
    return (
        hasattr(cls, "icdf")
        and any(base.__module__.startswith("scipy.stats") for base in cls.__mro__)
        and cls.__reduce__ is object.__reduce__
    )


def _is_importable(cls: type) -> bool:
    return getattr(sys.modules.get(cls.__module__), cls.__qualname__, None) is cls


def _names(distribution: Any) -> tuple[str, ...]:
    return tuple(vars(distribution).get("_parameters", ()))


# Pickles name the functions below, so they must stay here.


def _last(*values: Any) -> Any:
    return values[-1]


def _blank(cls: type, names: tuple[str, ...]) -> Any:
    _repair([], {cls: names})
    return object.__new__(cls)


def _repair(classes: Iterable[tuple[Any, type]], parameters: dict[type, tuple[str, ...]]) -> None:
    for distribution, cls in classes:
        distribution.__class__ = cls
        distribution.reset_cache()  # which holds methods of the class that it came back as
    for cls, names in parameters.items():
        for name in names:
            if not hasattr(cls, name):
                setattr(cls, name, property(partial(_parameter, name)))


def _parameter(name: str, distribution: Any) -> Any:
    return vars(distribution)["_parameters"][name].copy()[()]
