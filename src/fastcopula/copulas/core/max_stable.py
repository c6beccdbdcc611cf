"""What max-stable copulas, those with C(u^(1/n))^n = C(u), have in common."""

from abc import abstractmethod
from typing import Any, NamedTuple, Protocol

import numpy as np

from fastcopula._runtime.arrays import (
    Points,
    as_probabilities,
    as_rows,
    check_all,
    scalar_or_array,
)
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.frames import in_memory
from fastcopula._runtime.labels import in_order
from fastcopula.copulas.core.batches import map_rows
from fastcopula.copulas.core.copula import Copula


class Dependence(Protocol):
    """A pair's stable tail dependence function l(x, y), as in cython_ext/extreme/."""

    def evaluate(self, z: Floats, out: Floats) -> None:
        """Fill the rows of `out` with the Slopes at z = log(y / x)."""


class Slopes(NamedTuple):
    """Logs of l's slope p in each variable, of q = 1 - p, and of m = -y d2l / dx dy."""

    p_x: Floats
    q_x: Floats
    p_y: Floats
    q_y: Floats
    m: Floats


def slopes_of(dependence: Dependence, z: Floats) -> Slopes:
    out = np.empty((5, len(z)))
    dependence.evaluate(z, out)
    return Slopes(*out)


class MaxStable(Copula):
    """C(u) = exp(-l(-log u)), for a function l that is homogeneous."""

    def stdf(self, x: Any) -> Any:
        """Compute the stable tail dependence function l(x) = -log C(exp(-x)).

        Parameters
        ----------
        x : (n, dim) or (dim,) array_like
            Points with no negative entry.

        Returns
        -------
        (n,) ndarray or float
            The function at each point.

        See Also
        --------
        pickands : The same function on the simplex.

        Examples
        --------
        >>> fc.Gumbel(2.0, dim=3).stdf([1, 2, 2])
        3.0
        """
        array = as_rows(in_order(in_memory(x), self.names, "x")[0], self.dim, "x")
        check_all(array >= 0, array, "x", "it must not be negative")
        points = Points(array.reshape(-1, self.dim), array.ndim == 1, on_edge=False)
        return points.shaped(self._stdf_anywhere(points.values))

    def pickands(self, t: Any) -> Any:
        """Compute Pickands's dependence function A.

        For a pair, C(u, v) = (uv)^A(t) with t = log v / log(uv).

        Parameters
        ----------
        t : float or array_like
            For a pair, the second variable's share, in [0, 1] and of any shape. For more variables,
            points ``(n, dim)`` or ``(dim,)`` that add up to 1.

        Returns
        -------
        ndarray or float
            A at each share or point.

        See Also
        --------
        stdf : The stable tail dependence function, which A is on the simplex.

        Examples
        --------
        >>> fc.Galambos(1.0).pickands([0, 0.5, 1]).round(12)
        array([1.  , 0.75, 1.  ])
        """
        if self.dim == 2:
            t = as_probabilities(t, "t")
            values = self._stdf_anywhere(np.column_stack([1 - t.ravel(), t.ravel()]))
            return scalar_or_array(np.minimum(values, 1).reshape(t.shape))
        points = self._as_points(t, "t")
        sums = points.values.sum(axis=1)
        check_all(np.abs(sums - 1) <= 1e-6, sums, "the sum of t", "it must be 1")
        return points.shaped(np.minimum(self._stdf_anywhere(points.values), 1))

    def _stdf_anywhere(self, x: Floats) -> Floats:
        core = self._simplified
        assert isinstance(core, MaxStable)

        @np.errstate(over="ignore")
        def on_rows(x: Floats) -> Floats:
            values: Floats = x.max(axis=1)
            rows = (values > 0) & (values < np.inf)
            values[rows] = np.clip(core._stdf(x[rows]), values[rows], x[rows].sum(axis=1))
            return values

        return map_rows(core, on_rows, x)

    @property
    @abstractmethod
    def _dependence(self) -> Dependence:
        """The stable tail dependence function. Used only when dim is 2."""

    @np.errstate(divide="ignore")
    def _stdf(self, x: Floats) -> Floats:
        """Return l at rows whose largest entry is positive and finite. The default is for pairs."""
        z = np.clip(np.log(x[:, 1]) - np.log(x[:, 0]), -1e4, 1e4)
        slopes = slopes_of(self._dependence, z)
        values: Floats = x[:, 0] * np.exp(slopes.p_x) + x[:, 1] * np.exp(slopes.p_y)
        return values


def dependence_of(pair: Copula) -> Dependence:
    """Return the stable tail dependence function of a simplified max-stable pair."""
    assert isinstance(pair, MaxStable)
    return pair._dependence
