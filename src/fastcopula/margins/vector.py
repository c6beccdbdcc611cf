"""The margins of all variables as one distribution with vector parameters."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fastcopula._numerics.distributions import Distribution, identity_of
from fastcopula._numerics.vector_distributions import VectorDistribution
from fastcopula._runtime.by_name import Names, position_of
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.values import shown
from fastcopula.margins.base import Margin
from fastcopula.margins.collection import Margins
from fastcopula.margins.parametric import FAR_TAILS, ParametricMargin, known_shape, shape_of
from fastcopula.margins.quantiles import scipy_families
from fastcopula.margins.quantiles.columns import BlockQuantiles, ColumnQuantiles, seconds_a_value
from fastcopula.margins.quantiles.discrete import is_deep

MOST_TABLES = 5000  # each takes a few milliseconds and 30 kB
_SLOW_VALUE = 2e-7  # seconds; closed forms stay below it


class VectorMargins(Margins):
    """Nothing here loops over the variables, except to build a table for each different shape."""

    @np.errstate(invalid="ignore")
    def __init__(self, vector: VectorDistribution, names: Names) -> None:
        self.vector, self._whole = vector, vector.at()
        values = np.broadcast_arrays(*vector.parameters.values(), *self._whole.support())
        is_placed = [np.isfinite(vector.parameters.get(key, 0)) for key in ("loc", "scale")]
        if (is_bad := np.isnan(values).any(axis=0) | ~is_placed[0] | ~is_placed[1]).any():
            j = int(is_bad.argmax())
            found = ", ".join(
                f"{k}={x[j]:g}" for k, x in zip(vector.parameters, values, strict=False)
            )
            raise ValueError(
                f"the margin of variable {names[j] if names else j!r} has {found}, which its "
                "family does not allow; check its parameters"
            )
        self._margin = ParametricMargin(self._whole, "margins", is_checked=True)
        self.is_discrete = self._margin.is_discrete

    def __getitem__(self, j: int) -> Margin:
        return ParametricMargin(self.vector.at(j), f"margins[{j}]", is_checked=True)

    def as_given(self, names: Names) -> Sequence[Any]:
        return MarginSequence(self.vector, names)

    def argument(self, variables: list[int] | None = None) -> Any:
        return self._whole if variables is None else self.vector.at(variables)

    def apply(self, x: Floats, function: Callable[[Margin, Floats], Any]) -> Floats:
        return np.asarray(function(self._margin, x), float)

    @cached_property
    def quantiles(self) -> BlockQuantiles:
        vector, dim = self.vector, len(self.vector)
        is_family = scipy_families.is_family(vector.name, self._whole)
        shapes, placing = vector.parameters, [-0.0, 1.0, 0.0]
        if is_family:
            shapes, placing = scipy_families.split_parameters(vector.name, shapes)
        rows = np.column_stack([np.broadcast_to(x, dim) for x in (0.0, *shapes.values())])
        first, which = _distinct(rows)
        if len(first) > MOST_TABLES:
            return _BySciPy(self, Distribution(self._whole, "margins", is_checked=True))
        functions = [
            scipy_families.of_family(vector.name, tuple(rows[j, 1:].tolist()))
            if is_family
            else self[j]._placed.quantiles
            for j in first.tolist()
        ]
        return ColumnQuantiles(
            functions, which, np.array([np.broadcast_to(x, dim) for x in placing])
        )

    def tail_shapes(self, is_upper: bool, wanted: Any) -> Floats:
        vector = self.vector
        known = known_shape(vector.name, vector.parameters, self.is_discrete, is_upper)
        if known is not None:
            return np.broadcast_to(known, len(vector))
        x = np.outer(-FAR_TAILS if is_upper else FAR_TAILS, np.ones(len(vector)))
        return np.broadcast_to(shape_of(self.quantiles.transform, x), len(vector))

    def beyond_data(self, is_upper: bool) -> Floats:
        return np.zeros(len(self.vector))

    def identity(self) -> object:
        dim, parameters = len(self.vector), self.vector.parameters
        values = ((k, (np.broadcast_to(x, dim) + 0.0).tobytes()) for k, x in parameters.items())
        return identity_of(self.vector.at(0)), tuple(values)

    def expression(self) -> str:
        listed = ", ".join(f"{key}={shown(x)}" for key, x in self.vector.parameters.items())
        family = type(getattr(self._whole, "dist", self._whole)).__name__
        return f"{f'stats.{self.vector.name}' if self.vector.name else family}({listed})"


def _distinct(rows: Floats) -> tuple[Any, Any]:
    """Return where each different row first stands, and each row's number among those."""
    which = np.zeros(len(rows), np.intp)
    for column in rows.T:
        values, numbers = np.unique(column, return_inverse=True)
        _, first, which = np.unique(which * len(values) + numbers, True, True)
    return first, which


class _BySciPy(BlockQuantiles):
    """One call of SciPy for each block, where the shapes are too many for a table each."""

    def __init__(self, margins: VectorMargins, given: Distribution) -> None:
        self._margins, self._given = margins, given

    def transform(self, x: Floats) -> None:
        u, is_high = x.copy(), x < 0
        x[:] = self._given.call(np.where(is_high, 0.5, u), "ppf", "icdf")
        if is_high.any():
            np.copyto(
                x, self._given.call(np.where(is_high, -u, 0.5), "isf", "iccdf"), where=is_high
            )
        is_redone = ~np.isfinite(x) | (self._margins.is_discrete and is_deep(u))
        for j in np.flatnonzero(is_redone.any(axis=0)).tolist():
            values = u[is_redone[:, j], j]
            self._margins[j]._transform(values)
            x[is_redone[:, j], j] = values

    def slow_parts(self, n: int) -> list[tuple[float, str]]:
        dim, first = len(self._margins.vector), self._margins.vector.at(0)
        each = seconds_a_value(Distribution(first, "margins", is_checked=True).quantile, n * dim)
        cause = f"the margins have over {MOST_TABLES:,} different shapes, too many to tabulate"
        return [(each * n * dim, cause)] if each > _SLOW_VALUE else []


class MarginSequence(Sequence[Any]):
    """The variables' own distributions, each made when it is read, by position or by name."""

    def __init__(self, vector: VectorDistribution, names: Names) -> None:
        self._vector, self._names = vector, names

    def __len__(self) -> int:
        return len(self._vector)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, slice):
            return tuple(map(self._vector.at, range(len(self))[key]))
        return self._vector.at(range(len(self))[operator.index(position_of(key, self._names))])

    def whole(self) -> Any:
        """Return the one distribution that stands for them all."""
        return self._vector.at()

    def __repr__(self) -> str:
        return f"<{len(self):,} margins of one family>"
