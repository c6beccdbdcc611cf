"""Sums over weighted scenarios, from which means and their errors follow."""

from dataclasses import dataclass

import numpy as np

from fastcopula._runtime.checks import Floats


@dataclass(frozen=True)
class Sums:
    """For weights w and columns y, the sums of w and w^2, and of w z, w^2 z and w^2 z^2.

    Here z = y - centre, for a centre near the values, so that their spread is not lost.
    """

    weight: float
    square: float
    centre: Floats
    moments: Floats  # (3, columns)

    @classmethod
    @np.errstate(invalid="ignore", over="ignore")
    def of(cls, columns: Floats, weights: Floats | None) -> "Sums":
        """Add up the rows. Without weights, each has the weight 1."""
        if not len(columns):
            return cls(0.0, 0.0, np.zeros(columns.shape[1]), np.zeros((3, columns.shape[1])))
        centre = columns[columns[:, 0].argmin()].copy()
        z = columns - centre
        if weights is None:
            first = np.einsum("ij->j", z)
            moments = [first, first, np.einsum("ij,ij->j", z, z)]
            return cls(float(len(z)), float(len(z)), centre, np.array(moments))
        z *= weights[:, None]
        moments = [
            np.einsum("ij->j", z),
            np.einsum("ij,i->j", z, weights),
            np.einsum("ij,ij->j", z, z),
        ]
        return cls(float(weights.sum()), float(np.square(weights).sum()), centre, np.array(moments))

    @np.errstate(invalid="ignore", over="ignore")
    def about(self, centre: Floats) -> Floats:
        """Return the three moments about another centre."""
        (first, mixed, second), move = self.moments, self.centre - centre
        moved = mixed + self.square * move
        return np.array([first + self.weight * move, moved, second + move * (mixed + moved)])

    def __add__(self, other: "Sums") -> "Sums":
        if not (self.weight and other.weight):
            return self if self.weight else other
        weight, square = self.weight + other.weight, self.square + other.square
        return Sums(weight, square, self.centre, self.moments + other.about(self.centre))

    def times(self, share: float) -> "Sums":
        """Return the sums with every weight multiplied by a share."""
        moments = self.moments * np.array([[share], [share**2], [share**2]])
        return Sums(share * self.weight, share**2 * self.square, self.centre, moments)

    @property
    def means(self) -> Floats:
        """The weighted mean of each column."""
        means: Floats = self.centre + self.moments[0] / self.weight
        return means
