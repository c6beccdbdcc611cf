"""What a simulation needs of a model and its loss."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastcopula._runtime.by_name import Names
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import row_chunks
from fastcopula.copulas.core.sampling import RowSource
from fastcopula.portfolio.estimation import Estimates, Outcomes


class Allocation(NamedTuple):
    """The parts' means in the tail and their errors, and the variables' means, by level."""

    contributions: Floats
    errors: Floats
    part_names: Names
    tail_means: Floats
    variable_names: Names


class LossModel(ABC):
    """A stream of scenarios with their losses, which may also be made of given normal variates.

    Attributes
    ----------
    width : int
        About the number of columns that its outcomes have.
    step : int
        The number of scenarios in a block.
    retained : int
        The number of first scenarios whose losses `allocation` or `doubts` reads.
    is_shared : bool
        Whether several threads may draw scenarios.
    sobol_dim : float
        The dimension of its Sobol points; infinite if random ones play a part too.
    """

    width: int
    step: int
    retained: int = 0
    is_shared: bool = True
    sobol_dim: float = math.inf

    @abstractmethod
    def draw(self, key: int, start: int, n: int) -> Outcomes:
        """Return rows start, start + 1, ... of the stream with this key."""

    @property
    @abstractmethod
    def normals(self) -> int:
        """The number of normal variates that a scenario is made of."""

    @abstractmethod
    def directions(self) -> Floats:
        """Return a few shifts of those normals that move many variables at once."""

    @abstractmethod
    def from_normals(self, key: int, start: int, normals: Floats) -> Outcomes:
        """Return the scenarios of these normals. Whatever else is random comes from the stream."""

    def doubts(self, levels: Floats, losses: Floats) -> Iterator[str]:
        """Yield warnings about the figures, given a plain sample of the losses."""
        return iter(())


class LossOfRows(LossModel):
    """A loss that is computed from whole rows of a copula."""

    def __init__(self, source: RowSource) -> None:
        self.source, self.width = source, source.copula.dim
        self.step = row_chunks(1 << 17, self.width, values=1 << 17)[0].stop
        self.is_shared = not source.copula._simplified._calls_python
        self.sobol_dim = self.width if source.condition is None else math.inf

    @abstractmethod
    def outcomes(self, key: int, start: int, u: Floats) -> Outcomes:
        """Return the scenarios of rows of signed probabilities, which may be overwritten."""

    @abstractmethod
    def allocation(self, estimates: Estimates) -> Allocation:
        """Sort out the means and errors of the columns of the outcomes."""

    def draw(self, key: int, start: int, n: int) -> Outcomes:
        u = np.empty((n, self.source.copula.dim))
        self.source.fill_signed(key, start, u)
        return self.outcomes(key, start, u)

    @property
    def normals(self) -> int:
        return self.source.from_normals(0, 0).width

    def directions(self) -> Floats:
        return self.source.from_normals(0, 0).directions()

    def from_normals(self, key: int, start: int, normals: Floats) -> Outcomes:
        u = self.source.from_normals(key, start).transform(normals)
        try:
            return self.outcomes(key, start, u)
        except ValueError as error:
            error.add_note(
                "Importance sampling tries scenarios far beyond those that plain sampling reaches, "
                "and the loss must be finite there too."
            )
            raise
