"""The interface that every copula shares."""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from fastcopula._runtime.arrays import Points, as_points, off_the_edges
from fastcopula._runtime.checks import Floats, allocate, as_integer
from fastcopula._runtime.streams import ROW_LIMIT, Seed, stream_key
from fastcopula._runtime.threads import row_chunks, run
from fastcopula._runtime.values import Value
from fastcopula.empirical.tails import TailDependence

MAX_DIM = 10**8


class Copula(Value):
    """A distribution on the unit cube with uniform margins. Variables are numbered from 0.

    Methods that take points accept ``(n, dim)`` data and return n values, or a single point
    ``(dim,)`` and return a float.

    Attributes
    ----------
    dim : int
        The number of variables.
    """

    # The public methods check their input once and split it over threads. A family implements
    # the private ones, on one chunk of signed probabilities (see cython_ext/include/unit.pxd).

    dim: int
    _parameter_names: ClassVar[tuple[str, ...]] = ()

    def cdf(self, u: Any) -> Any:
        """P(U <= u).

        Examples
        --------
        >>> round(fc.Clayton(1.0).cdf([0.5, 0.5]), 12)
        0.333333333333
        """
        points = as_points(u, self.dim)
        function = self._core._cdf_on_edges if points.on_edge else self._core._cdf
        return points.shaped(self._map(function, points))

    def logpdf(self, u: Any) -> Any:
        """The log of the density. On a face of the cube it is the limit from inside.

        Examples
        --------
        >>> round(fc.StudentT(0.5, df=3).logpdf([1e-250, 0.5]), 6)
        -191.776823
        """
        points = as_points(u, self.dim)
        return points.shaped(self._map(self._log_density(points), points))

    def pdf(self, u: Any) -> Any:
        """The density. Prefer `logpdf` where it may leave the range of a double."""
        points = as_points(u, self.dim)
        with np.errstate(over="ignore", under="ignore"):
            return points.shaped(np.exp(self._map(self._log_density(points), points)))

    def loglik(self, u: Any) -> float:
        """The sum of `logpdf` over the rows of `u`."""
        return self._loglik(as_points(u, self.dim))

    def sample(self, n: int, *, rng: Seed = None, start: int = 0) -> Floats:
        """Draw an ``(n, dim)`` array of points strictly inside the unit cube.

        Parameters
        ----------
        n : int
            The number of rows.
        rng : seed or numpy.random.Generator, optional
            Anything that ``numpy.random.default_rng`` takes. A Generator is advanced.
        start : int
            The number of the first row. A row depends only on the model, the seed and its
            number, so any part of a simulation can be replayed alone.

        Examples
        --------
        >>> copula = fc.Gumbel(2.0, dim=3)
        >>> np.array_equal(copula.sample(1000, rng=1)[700:], copula.sample(300, rng=1, start=700))
        True
        """
        return draw(self._core._sample, self.dim, n, rng, start)

    def kendall_tau(self, i: int = 0, j: int = 1) -> float:
        """Kendall's tau of variables i and j."""
        i, j = self._check_pair(i, j)
        return 1.0 if i == j else float(self._core._kendall_tau(i, j))

    def tail_dependence(self, i: int = 0, j: int = 1) -> TailDependence:
        """The lower and upper tail dependence coefficients of variables i and j.

        Examples
        --------
        >>> fc.Clayton(1.0).tail_dependence()
        TailDependence(lower=0.5, upper=0.0)
        """
        i, j = self._check_pair(i, j)
        lower, upper = (1, 1) if i == j else self._core._tail_dependence(i, j)
        return TailDependence(float(lower), float(upper))

    # What a family implements.

    @abstractmethod
    def _cdf(self, u: Floats) -> Floats: ...

    @abstractmethod
    def _logpdf(self, u: Floats) -> Floats: ...

    @abstractmethod
    def _sample(self, key: int, start: int, out: Floats) -> None: ...

    @abstractmethod
    def _kendall_tau(self, i: int, j: int) -> float: ...

    @abstractmethod
    def _tail_dependence(self, i: int, j: int) -> tuple[float, float]: ...

    def _vanishes_at(self) -> tuple[Any, Any]:
        """Whether the density tends to zero as a variable goes to 0, and to 1.

        Each answer is a bool, or one for each variable.
        """
        return False, False

    def _limit(self) -> "Copula | None":
        """A simpler copula that this one equals, at parameters where its formulas break down."""
        return None

    # Shared machinery.

    @cached_property
    def _cached_limit(self) -> "Copula | None":
        return self._limit()

    @property
    def _core(self) -> "Copula":
        """The copula that does the computing."""
        return self if self._cached_limit is None else self._cached_limit._core

    def _arguments(self) -> dict[str, Any]:
        parameters = {name: getattr(self, name) for name in self._parameter_names}
        return parameters if self.dim == 2 else parameters | {"dim": self.dim}

    def _check_pair(self, i: int, j: int) -> tuple[int, int]:
        return as_integer(i, "i", high=self.dim - 1), as_integer(j, "j", high=self.dim - 1)

    def _map(self, function: Callable[[Floats], Floats], points: Points) -> Floats:
        u = points.values
        out = np.empty(len(u))

        def fill(rows: slice) -> None:
            out[rows] = function(u[rows])

        run(fill, row_chunks(*u.shape), work=u.size)
        return out

    def _loglik(self, points: Points) -> float:
        u, log_density = points.values, self._log_density(points)
        return math.fsum(
            run(lambda rows: log_density(u[rows]).sum(), row_chunks(*u.shape), work=u.size)
        )

    def _log_density(self, points: Points) -> Callable[[Floats], Floats]:
        return self._core._logpdf_on_edges if points.on_edge else self._core._logpdf

    def _logpdf_on_edges(self, u: Floats) -> Floats:
        at_zero, at_one = self._vanishes_at()
        vanishes = ((u == 0) & at_zero | (u == 1) & at_one).any(axis=1)
        return np.where(vanishes, -np.inf, self._logpdf(off_the_edges(u)))

    def _cdf_on_edges(self, u: Floats) -> Floats:
        smallest = u.min(axis=1)
        is_margin = (smallest == 0) | ((u < 1).sum(axis=1) <= 1)
        return np.where(is_margin, smallest, self._cdf(off_the_edges(u)))


def as_dim(dim: int) -> int:
    return as_integer(dim, "dim", low=2, high=MAX_DIM)


def draw(
    sampler: Callable[[int, int, Floats], None], dim: int, n: int, rng: Seed, start: int
) -> Floats:
    """Check the arguments of a `sample` method, and run `sampler(key, start, out)` on threads."""
    n = as_integer(n, "n")
    start = as_integer(start, "start", high=ROW_LIMIT - n)
    out = allocate((n, dim), "a sample", "draw it in parts with start=")
    key = stream_key(rng)
    # Chunks of a huge page each, so that two threads seldom wait on the same page fault.
    chunks = row_chunks(n, dim, values=1 << 18 if out.size > 1 << 21 else 1 << 15)
    run(lambda rows: sampler(key, start + rows.start, out[rows]), chunks, work=out.size)
    return out
