"""A user's loss, as a function of a block of scenarios."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastcopula._runtime.arrays import as_finite, as_floats
from fastcopula._runtime.checks import Floats
from fastcopula.portfolio.joint import Joint


@dataclass(frozen=True)
class Loss:
    """A loss that is given by exposures to the variables, or by a function of them."""

    exposures: Floats | None = None
    function: Callable[[Floats], Any] | None = None

    def __call__(self, x: Floats) -> tuple[Floats, Floats]:
        """The losses, and their parts before any exposures; there may be none."""
        if self.function is None:
            # einsum, since BLAS would start threads of its own inside ours.
            return np.einsum("ij,j->i", x, np.asarray(self.exposures)), x
        result = as_floats(self.function(x), "the loss function's result")
        if result.ndim not in (1, 2) or len(result) != len(x) or not result.size:
            raise ValueError(
                f"the loss function must return one loss a row, shape ({len(x)},), or its parts, "
                f"shape ({len(x)}, k), but returned shape {result.shape}"
            )
        return (result, x[:, :0]) if result.ndim == 1 else (np.einsum("ij->i", result), result)


def as_loss(loss: Any, joint: Joint) -> Loss:
    if callable(loss):
        return Loss(function=loss)
    names: tuple[Hashable, ...] = joint.names or tuple(range(joint.dim))
    if hasattr(loss, "keys") and (
        joint.names or isinstance(loss, Mapping) or set(loss.keys()) == set(names)
    ):
        if mismatch := set(loss.keys()) ^ set(names):
            raise ValueError(
                f"the exposures and the model differ in these names: {sorted(mismatch, key=str)}"
            )
        loss = [loss[name] for name in names]
    exposures = as_finite(loss, "loss")
    if exposures.shape != (joint.dim,):
        raise ValueError(
            f"loss must be a function or {joint.dim} exposures, but has shape {exposures.shape}"
        )
    return Loss(exposures.copy())
