"""How a family declares a parameter: its name, its meaning and its range."""

import math
from collections.abc import Iterable, Mapping
from enum import Enum, auto
from typing import Any, NamedTuple

# The kernels multiply theta by logs and by the dimension. Long before this limit, a copula is
# comonotone to the last digit.
MAX_THETA = 1e100

# The t copula's quantiles grow as u^(-1 / df), so their logs lose about 1e-17 / df.
MIN_DF = 1e-3

# Closer than this to a limit of its family, a copula equals it to rounding anywhere in the cube.
NEGLIGIBLE = 1e-30


class Meaning(Enum):
    """What a parameter stands for. Searches, standard errors and intervals follow from it."""

    DEPENDENCE = auto()  # Kendall's tau is monotone in it
    CORRELATION = auto()  # the same, on [-1, 1]; its interval is symmetric in Fisher's z
    DEGREES_OF_FREEDOM = auto()  # it may be infinite; its interval is symmetric in 1 / df
    WEIGHT = auto()  # a probability or a share, in [0, 1]
    SHAPE = auto()  # any other number
    COMPONENT = auto()  # not a number, but a function, a distribution, an array or a copula


class Parameter(NamedTuple):
    """A parameter of a family, in one dimension.

    Attributes
    ----------
    name : str
        The constructor's keyword, and the copula's attribute.
    meaning : Meaning
    low, high : float
        The valid range, ends included.
    independent_at : float, optional
        The value at which the copula is the independence copula.
    likelihood_low : float, optional
        The value below which the likelihood is unbounded.
    starts : tuple of float
        Where a search over several parameters may start.
    search : (float, float), optional
        The part of the range that a fit searches; all of it by default.
    log_from : float, optional
        A value just outside `search`. The search runs in the log of the distance from it.
    """

    name: str
    meaning: Meaning
    low: float = -math.inf
    high: float = math.inf
    independent_at: float | None = None
    likelihood_low: float | None = None
    starts: tuple[float, ...] = ()
    search: tuple[float, float] | None = None
    log_from: float | None = None


class ParameterValue(NamedTuple):
    """The value that a copula has for a declared parameter."""

    value: Any
    parameter: Parameter


def only_theta(low: float, high: float = MAX_THETA, *, independent_at: float) -> Parameter:
    """Declare the only parameter of a one-parameter family."""
    return Parameter("theta", Meaning.DEPENDENCE, low, high, independent_at)


def strength(name: str, low: float) -> Parameter:
    """Declare one of several parameters, which adds dependence from `low` on without bound.

    Its limit lets the product of two stay within the kernels' range.
    """
    starts, high = (low + 0.15, low + 0.8, low + 3), math.sqrt(MAX_THETA)
    return Parameter(name, Meaning.DEPENDENCE, low, high, starts=starts, search=(low, 1000))


def weight(name: str) -> Parameter:
    """Declare a probability or a share."""
    return Parameter(name, Meaning.WEIGHT, 0, 1, starts=(0.35, 0.9))


def component(name: str) -> Parameter:
    """Declare an argument that is not a number."""
    return Parameter(name, Meaning.COMPONENT)


def numbered(parts: Iterable[Mapping[str, ParameterValue]]) -> dict[str, ParameterValue]:
    """Return the parameters of a copula's parts, each with its part's number after its name."""
    return {f"{name}_{k}": held for k, part in enumerate(parts) for name, held in part.items()}
