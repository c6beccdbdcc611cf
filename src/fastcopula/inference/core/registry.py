"""The registry of estimators: which one fits which family."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from fastcopula._runtime.checks import check_choice
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.extreme.base import ExtremeValue
from fastcopula.inference.core.estimator import METHOD_NAMES, Estimator

EstimatorClass = TypeVar("EstimatorClass", bound=type[Estimator])

_ESTIMATORS: dict[type, type[Estimator]] = {}
_BEYOND_PAIRS: dict[type, type[Estimator]] = {}
_FOR_CELLS: dict[type[Estimator], type[Estimator]] = {}


def estimates(base: type[Copula]) -> Callable[[EstimatorClass], EstimatorClass]:
    """Register the decorated class as the estimator of this class of copulas and its subclasses."""

    def register(estimator: EstimatorClass) -> EstimatorClass:
        _ESTIMATORS[base] = estimator
        return estimator

    return register


def estimates_beyond_pairs(base: type[Copula]) -> Callable[[EstimatorClass], EstimatorClass]:
    """Register the decorated class for three or more variables of this class of copulas."""

    def register(estimator: EstimatorClass) -> EstimatorClass:
        _BEYOND_PAIRS[base] = estimator
        return estimator

    return register


def estimates_from_cells(estimator: EstimatorClass) -> EstimatorClass:
    """Register the decorated class to replace its base class where data have intervals or gaps."""
    _FOR_CELLS[estimator.__mro__[1]] = estimator
    return estimator


def _registered_for(family: type[Copula]) -> type[Estimator] | None:
    if inspect.isabstract(family):
        return None
    return next((_ESTIMATORS[base] for base in family.__mro__ if base in _ESTIMATORS), None)


def check_family(family: Any) -> type[Estimator]:
    """Return the class of a family's estimator, or refuse what cannot be fitted."""
    _check_class(family)
    if (kind := _registered_for(family)) is None:
        is_extreme = issubclass(family, ExtremeValue)
        hint = "; fc.estimate_pickands fits a general one" if is_extreme else ""
        raise TypeError(f"there is no estimator for {family.__name__}{hint}")
    return kind


def estimator_for(
    family: Any,
    dim: int,
    method: str,
    fixed: Any = None,
    options: Mapping[str, Any] = {},
    *,
    has_cells: bool = False,
) -> Estimator:
    """Check a user's arguments to `fit`, and return the estimator that they ask for."""
    kind = check_family(family)
    if dim > 2:
        kind = next((_BEYOND_PAIRS[c] for c in family.__mro__ if c in _BEYOND_PAIRS), kind)
    kind = _FOR_CELLS.get(kind, kind) if has_cells else kind
    check_choice(method, "method", ["auto", *METHOD_NAMES])
    if not isinstance(fixed, Mapping | None):
        raise TypeError(f"fixed must be a dict such as {{'df': 4}}, not {fixed!r}")
    offered = kind.__init__.__kwdefaults__ or {}
    for name in options:
        if name not in offered:
            raise TypeError(
                f"a fit of {family.__name__} has no option {name!r}"
                + (f"; its own are {', '.join(offered)}" if offered else "")
            )
    return kind(family, dim, method, dict(fixed or {}), **options)


def pair_estimator(family: type[Copula], method: str) -> Estimator:
    """Return the estimator of a family on the edge of a vine."""
    return (_registered_for(family) or Estimator).for_vine_edge(family, method)


def _check_class(family: object) -> None:
    if not isinstance(family, type) or not issubclass(family, Copula):
        raise TypeError(f"family must be a copula class such as fc.Clayton, not {family!r}")


def as_families(families: Any) -> tuple[type[Copula], ...]:
    """Check a user's list of copula classes, and drop repeats."""
    if isinstance(families, str) or not isinstance(families, Iterable):
        raise TypeError(f"families must be a list of classes, not {families!r}")
    classes = list(families)
    if not classes:
        raise ValueError("families is empty")
    for family in classes:
        _check_class(family)
    return tuple(dict.fromkeys(classes))
