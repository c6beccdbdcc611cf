"""A user's loss, as a function of a block of scenarios."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastcopula._runtime.arrays import as_finite, as_floats
from fastcopula._runtime.by_name import Names
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.frames import in_memory, variable_labels
from fastcopula._runtime.labels import in_order, telling
from fastcopula.portfolio.joint import Joint, given_names


@dataclass(frozen=True)
class Loss:
    """A loss that is given by exposures to the variables, or by a function of them."""

    exposures: Floats | None = None
    function: Callable[[Floats], Any] | None = None

    def __call__(self, x: Floats) -> tuple[Floats, Floats, Names]:
        """Return the losses, any parts that a function gave, and their names."""
        if self.function is None:
            # einsum, since BLAS would start threads of its own inside ours.
            return np.einsum("ij,j->i", x, np.asarray(self.exposures)), x[:, :0], None
        returned = in_memory(self.function(x.copy()))  # it may overwrite its argument
        result = as_floats(returned, "the loss function's result")
        if result.ndim not in (1, 2) or len(result) != len(x) or not result.size:
            raise ValueError(
                f"the loss function must return one loss a row, shape ({len(x)},), or its parts, "
                f"shape ({len(x)}, k), but returned shape {result.shape}"
            )
        if result.ndim == 1:
            return result, x[:, :0], None
        return np.einsum("ij->i", result), result, telling(variable_labels(returned))


def as_loss(loss: Any, joint: Joint) -> Loss:
    if callable(loss):
        return Loss(function=loss)
    exposures = as_finite(_in_order_of(joint, in_memory(loss)), "loss")
    if exposures.shape != (joint.dim,):
        raise ValueError(
            f"loss must be a function or {joint.dim} exposures, but has shape {exposures.shape}"
        )
    return Loss(exposures.copy())


def _in_order_of(joint: Joint, exposures: Any) -> Any:
    """Match labelled exposures to the variables' names, or to their numbers if they are those."""
    labels, numbers = variable_labels(exposures), tuple(range(joint.dim))
    if labels is None:
        return exposures
    names = joint.names or numbers
    if not given_names(joint) and set(labels) == set(numbers) != set(names):
        names = numbers
    is_required = given_names(joint) or isinstance(exposures, Mapping)
    if is_required and (mismatch := set(labels) ^ set(names)):
        raise ValueError(
            f"the exposures and the model differ in these names: {sorted(mismatch, key=str)}"
        )
    return in_order(exposures, names, "the exposures")[0]
