"""What is wrong with a file or a model, and where."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeAlias

Place: TypeAlias = tuple[str | int, ...]  # the keys and indices that lead to a value


class Fault(Exception):
    """A fault at a place in a model, which `save` and `load` turn into a built-in error."""

    def __init__(self, message: str, place: Place = ()) -> None:
        super().__init__(message)
        self.message, self.place = message, place

    def __str__(self) -> str:
        steps = [f"[{step}]" if isinstance(step, int) else f".{step:.60}" for step in self.place]
        if len(steps) > 24:
            steps[12:-12] = [" ... "]
        return f"at {''.join(steps).lstrip('.')}, {self.message}" if steps else self.message


class Unsaveable(Fault):
    """The format has no way to hold this."""


@contextmanager
def within(place: Place) -> Iterator[None]:
    """Give a place to the errors of a constructor. SciPy's can be of any class."""
    try:
        yield
    except Fault as fault:
        raise type(fault)(fault.message, place + fault.place) from None
    except RecursionError:
        raise
    except Exception as error:
        raise Fault(f"{error!s:.500}" or type(error).__name__, place) from error
