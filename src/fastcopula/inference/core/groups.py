"""A user's `groups`: one label for each column."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from fastcopula._numerics.quadrature import Rows
from fastcopula._runtime.frames import in_memory
from fastcopula._runtime.labels import in_order
from fastcopula._runtime.variables import as_named_variables
from fastcopula.inference.core.observations import Observations


def read_groups(groups: Any, data: Observations) -> Rows:
    """Return the number of each column's group, in the order in which the groups first appear."""
    if isinstance(groups, Mapping):
        columns = as_named_variables(groups, data.dim, data.names)
        groups = [label for _, label in sorted(zip(columns, groups.values(), strict=True))]
    if isinstance(groups, str) or not isinstance(groups, Iterable):
        raise TypeError(f"groups must have one label for each column, not {groups!r}")
    labels = list(in_order(in_memory(groups), data.names, "groups")[0])
    if len(labels) != data.dim or any(isinstance(label, list | np.ndarray) for label in labels):
        raise ValueError(
            f"groups must have one label for each of {data.dim} columns, as in "
            f"['equity', 'equity', 'rates'], not {groups!r:.80}"
        )
    numbers = {label: k for k, label in enumerate(dict.fromkeys(labels))}
    return np.array([numbers[label] for label in labels], np.intp)
