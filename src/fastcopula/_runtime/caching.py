"""A cached property that takes no lock."""

from typing import TYPE_CHECKING, Any

__all__ = ["cached_property"]

if TYPE_CHECKING:
    from functools import cached_property  # noqa: TID251
else:

    class cached_property:
        """Computes an attribute on first use, and keeps it in the instance's ``__dict__``.

        In Python 3.11, that of functools holds one lock for all instances while it computes, and a
        child that is forked meanwhile waits for it for ever. Here threads that meet may each
        compute the value, and all get the one that was stored first.
        """

        def __init__(self, func: Any) -> None:
            self.func, self.__doc__, self.__module__ = func, func.__doc__, func.__module__

        def __set_name__(self, owner: type, name: str) -> None:
            self.attrname = name

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            cache = instance.__dict__
            if self.attrname in cache:  # as when an override calls it through super()
                return cache[self.attrname]
            return cache.setdefault(self.attrname, self.func(instance))
