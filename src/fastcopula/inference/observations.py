"""Data made ready for fitting. They are ranked once, however many families are tried."""

from functools import cached_property
from typing import Any

import numpy as np

from fastcopula._runtime.arrays import Points
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.tables import Table, read_table
from fastcopula.empirical.kendall import tau_matrix
from fastcopula.empirical.ranking import rank
from fastcopula.empirical.scores import scores


class Observations:
    """Pseudo-observations, with the statistics that fits share."""

    def __init__(self, data: Any, *, ranks: bool) -> None:
        table = data if isinstance(data, Table) else read_table(data, "data")
        self.n, self.dim = table.shape
        self.names = table.names
        if self.dim < 2:
            raise ValueError("data has 1 column, but a copula needs at least 2")
        self._ranking = rank(table)
        self._ranking.check_varies()
        u = scores(self._ranking) if ranks else _as_uniform(table)
        self.points = Points(u, single=False, on_edge=False)

    @cached_property
    def tau(self) -> Floats:
        """The matrix of tau-b."""
        return tau_matrix(self._ranking)

    @property
    def mean_tau(self) -> float:
        return float(self.tau[np.triu_indices(self.dim, 1)].mean())


def _as_uniform(table: Table) -> Floats:
    u = table.to_array()
    outside = (u <= 0) | (u >= 1)
    if outside.any():
        row, j = np.argwhere(outside)[0]
        raise ValueError(
            f"row {row} of {table.columns[j].label} is {u[row, j]}, but with ranks=False all "
            "values must lie strictly inside (0, 1); pass ranks=True for raw data"
        )
    return u
