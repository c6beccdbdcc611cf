"""SciPy's distributions with vector parameters, each of which stands for many variables."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fastcopula._numerics.distributions import named_parameters
from fastcopula._runtime.by_name import Names
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.frames import in_memory, variable_labels
from fastcopula._runtime.labels import in_order, telling
from fastcopula._runtime.values import frozen


@dataclass(frozen=True, eq=False)
class VectorDistribution:
    """A family, and for each of its parameters a number or one value for each variable.

    Attributes
    ----------
    name : str
        The family's name in scipy.stats, or "" if it has none there.
    build : callable
        From the parameters, as keywords, to a distribution.
    parameters : dict
    names : tuple or None
        The labels that the parameters had.
    """

    name: str
    build: Callable[..., Any]
    parameters: dict[str, Any]
    names: Names = None

    def __len__(self) -> int:
        return max(np.size(value) for value in self.parameters.values())

    def at(self, variables: Any = slice(None)) -> Any:
        """Return the distribution of one variable, or that of several with vector parameters."""
        chosen = {key: x[variables] if np.ndim(x) else x for key, x in self.parameters.items()}
        return self.build(**{key: x if np.ndim(x) else float(x) for key, x in chosen.items()})


def read_vector(distribution: Any, names: Names = None) -> VectorDistribution | None:
    """Copy a distribution's parameters, or return None if none of them is a vector.

    Labelled ones are put in the order of the names, or else in that of the first with labels.
    """
    name, build, given = _parts(distribution)
    given = {key: in_memory(value) for key, value in given.items()}
    if name == "poisson_binom" or not any(np.ndim(value) for value in given.values()):
        return None
    own = next(filter(None, (telling(variable_labels(value)) for value in given.values())), None)
    names = names if names and (not own or set(own) & set(names)) else own  # to match them to
    parameters: dict[str, Any] = {}
    for key, value in given.items():
        argument = f"the margins' parameter {key}"
        array: Floats = (
            np.ma.array(in_order(value, names, argument)[0], float).filled(np.nan).copy()
        )
        if array.ndim > 1:
            raise ValueError(f"{argument} must be a number or a vector, not of shape {array.shape}")
        parameters[key] = frozen(array) if array.size != 1 else array.item()
    if len(sizes := {np.size(value) for value in parameters.values()} - {1}) > 1:
        raise ValueError(f"the margins' parameters differ in length: {sorted(sizes)}")
    return VectorDistribution(name, build, parameters, own and names)


def _parts(distribution: Any) -> tuple[str, Callable[..., Any], dict[str, Any]]:
    """Return a distribution's name in scipy.stats if any, its constructor, and its parameters."""
    name, parameters = named_parameters(distribution)
    if hasattr(distribution, "kwds"):
        return name, distribution.dist, parameters
    if not hasattr(distribution, "_original_parameters"):
        return "", type(distribution), {}
    parameters = parameters | distribution._original_parameters
    if (inner := getattr(distribution, "_dist", None)) is None:
        return name, type(distribution), parameters
    kind: Any = type(distribution)
    # A transformed distribution lists the parameters of the inner one beside its own.
    _, build_inner, of_inner = _parts(inner)
    own = {key: value for key, value in parameters.items() if key not in of_inner}
    if not np.ndim(inner.support()[0]):
        return "", partial(kind, inner), own
    if not of_inner or kind.__name__ not in ("ShiftedScaledDistribution", "TruncatedDistribution"):
        return "", kind, {}
    return "", partial(_transformed, kind, build_inner, tuple(own)), of_inner | own


def _transformed(kind: Any, inner: Callable[..., Any], own: tuple[str, ...], **values: Any) -> Any:
    outer = {key: values.pop(key) for key in own}
    return kind(inner(**values), **outer)
