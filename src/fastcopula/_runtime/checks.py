"""Checks of scalar arguments."""

import math
import numbers
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]


def is_real(value: object) -> bool:
    return isinstance(value, numbers.Real | Decimal | np.bool_) and not isinstance(
        value, np.timedelta64
    )


def as_real(value: Any, name: str, *, low: float = -math.inf, high: float = math.inf) -> float:
    """Return a float in [low, high], or refuse the value."""
    if type(value) is float and low <= value <= high:  # a fit builds thousands of copulas
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = math.nan if np.ma.is_masked(value) else value.item()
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
    """Return an int in [low, high], or refuse the value. A whole float such as 1e6 will do."""
    if type(value) is int and low <= value <= high:
        return value
    if isinstance(value, float | np.floating) and value.is_integer():
        value = int(value)
    if not isinstance(value, int | np.integer) or isinstance(value, bool):
        raise TypeError(f"{name} must be a whole number, not {_describe(value)}")
    if value < low:
        raise ValueError(f"{name} must be at least {low:,}, not {value:,}")
    if value > high:
        raise ValueError(f"{name} is limited to {high:,}, but is {value:,}")
    return int(value)


def check_flag(value: object, name: str) -> None:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")


def check_choice(value: object, name: str, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def _describe(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 40 else f"this {type(value).__name__}"
