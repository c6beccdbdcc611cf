"""A random loss given default."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastcopula._numerics.distributions import (
    Distribution,
    describe_distribution,
    identity_of,
    method_of,
)
from fastcopula._numerics.pickling import Picklable
from fastcopula._numerics.quadrature import Rows
from fastcopula._numerics.vector_distributions import VectorDistribution, read_vector
from fastcopula._runtime import kernels
from fastcopula._runtime.by_name import Names
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.streams import uniforms_at
from fastcopula.margins.base import Margin
from fastcopula.margins.parametric import as_margin
from fastcopula.margins.vector import VectorMargins

_MOST_TABLES = 100  # with more different parameters, SciPy computes each quantile
_LAST = 1 - 2.0**-53  # the largest uniform of a stream


class RandomSeverity:
    """One distribution for all obligors, or one of SciPy's with vector parameters.

    Attributes
    ----------
    distribution : distribution
        As it was given, with any labelled parameters in the obligors' order.
    means, highest : (dim,) ndarray
        Each obligor's mean share, and the largest that can be drawn.
    """

    def __init__(self, distribution: Any, dim: int, names: Names = None) -> None:
        self.vector, self._dim = read_vector(distribution, names), dim
        if self.vector is not None and len(self.vector) != dim:
            raise ValueError(
                f"the parameters of lgd must be numbers or have one value for each of the copula's "
                f"{dim:,} obligors, but have {len(self.vector):,}"
            )
        self.distribution = distribution if self.vector is None else self.vector.at()
        given = Distribution(self.distribution, "lgd", is_checked=self.vector is not None)
        lowest, medians, self.highest = (self._at(given, q) for q in (1 - _LAST, 0.5, _LAST))
        mean: Any = method_of(self.distribution, "mean")
        evenly = (np.arange(1 << 16) + 0.5) / (1 << 16)
        self.means = np.broadcast_to(mean() if mean else given.quantile(evenly).mean(), dim)
        is_fine = (lowest >= 0) & (medians <= 1) & (self.means < np.inf) & (self.highest < np.inf)
        if not is_fine.all():
            j = int(is_fine.argmin())
            whose = "" if self.vector is None else f" of obligor {names[j] if names else j!r}"
            raise ValueError(
                f"the lgd{whose} reaches down to {lowest[j]:g}, with the median {medians[j]:g} and "
                f"the mean {self.means[j]:g}; it must be a share that cannot be negative, such as "
                "stats.beta(2, 3)"
            )

    def _at(self, given: Distribution, level: float) -> Floats:
        return np.broadcast_to(given.call(np.array([level]), "ppf", "icdf"), self._dim)

    def __reduce__(self) -> tuple[Any, ...]:
        return RandomSeverity, (Picklable(self.distribution), self._dim)

    @cached_property
    def _classes(self) -> tuple[list[Margin], Rows] | None:
        """The different distributions and each obligor's number among them, if they are few."""
        if self.vector is None:
            return [as_margin(self.distribution, "lgd")], np.zeros(self._dim, np.intp)
        table = np.column_stack(np.broadcast_arrays(*self.vector.parameters.values()))
        _, firsts, which = np.unique(table, axis=0, return_index=True, return_inverse=True)
        if len(firsts) > _MOST_TABLES:
            return None
        return [as_margin(self.vector.at(j), "lgd") for j in firsts], which.ravel()

    def draw(self, key: int, rows: NDArray[np.uint64], obligors: Rows) -> Floats:
        """Return each obligor's share in a row of a stream, whether or not it defaults there."""
        places = rows * np.uint64(self._dim) + obligors.astype(np.uint64)
        u = uniforms_at(kernels.basic.subkey(key, 3), places, 1).reshape(-1)
        if self._classes is None:
            assert self.vector is not None
            return Distribution(self.vector.at(obligors), "lgd", is_checked=True).quantile(u)
        margins, which = self._classes
        if len(margins) == 1:
            margins[0]._transform(u)
            return u
        classes = which[obligors].astype(np.uint8)
        order, ends = classes.argsort(kind="stable"), np.bincount(classes).cumsum()
        for margin, own in zip(margins, np.split(order, ends[:-1]), strict=False):
            margin._transform(shares := u[own])
            u[own] = shares
        return u

    def identity(self) -> object:
        """Return what makes two of these equal."""
        return self._as_margins().identity() if self.vector else identity_of(self.distribution)

    def expression(self) -> str:
        """Return the text of the `lgd` argument."""
        if self.vector is None:
            return describe_distribution(self.distribution)
        return self._as_margins().expression()

    def _as_margins(self) -> VectorMargins:
        assert self.vector is not None
        return VectorMargins(self.vector, None)


def _is_distribution(lgd: Any) -> bool:
    return method_of(lgd, "ppf", "icdf") is not None and not isinstance(lgd, Iterable)


def labels_of(lgd: Any) -> Names:
    """Return the labels of a distribution's vector parameters, if it has such."""
    vector: VectorDistribution | None = read_vector(lgd) if _is_distribution(lgd) else None
    return None if vector is None else vector.names


def read_severity(lgd: Any, dim: int, names: Names) -> RandomSeverity | None:
    """Return a user's `lgd` in its working form if it is a distribution, and else None."""
    if isinstance(lgd, list | tuple) and any(map(_is_distribution, lgd)):
        raise TypeError(
            "lgd cannot be a list of distributions; pass one with a vector for each parameter, as "
            "in stats.beta(a, b)"
        )
    return RandomSeverity(lgd, dim, names) if _is_distribution(lgd) else None
