"""A user's distribution of a radius or a frailty."""

from typing import Any

import numpy as np

from fastcopula._numerics.distributions import Distribution, identity_of
from fastcopula._numerics.pickling import Picklable


class PositiveDistribution(Distribution):
    """The distribution of a positive variable, as a value."""

    def __init__(self, distribution: Any, label: str) -> None:
        super().__init__(distribution, label)
        self.median = float(self.ppf(0.5))
        # Calling the pmf of some of SciPy's continuous distributions never returns.
        jump = np.diff(self.cdf(self.median * np.array([1 - 1e-13, 1])))[0]
        self.is_discrete = bool(self.has("pmf") and jump > 1e-7)
        self.has_density = not self.is_discrete and self.has("logpdf", "pdf")
        if (mass := self.cdf(np.zeros(1))[0]) > 0:
            raise ValueError(
                f"{label} must be positive, but is 0 or less with probability {mass:g}"
            )
        if not 1e-100 < self.median < 1e100:
            raise ValueError(f"{label} has the median {self.median:g}; rescale it toward 1")
        with np.errstate(all="ignore"):
            self.end = float(np.nan_to_num(self.ppf(1.0), nan=np.inf, posinf=np.inf))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PositiveDistribution) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> object:
        return identity_of(self.distribution)

    def __reduce__(self) -> tuple[Any, ...]:
        return PositiveDistribution, (Picklable(self.distribution), self.label)

    def __repr__(self) -> str:
        return repr(self.distribution)


def as_positive_distribution(distribution: Any, label: str) -> PositiveDistribution:
    return (
        distribution
        if isinstance(distribution, PositiveDistribution)
        else PositiveDistribution(distribution, label)
    )
