"""The interface that every copula shares."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._runtime.arrays import (
    Points,
    as_points,
    as_probabilities,
    check_all,
    scalar_or_array,
)
from fastcopula._runtime.checks import Floats, as_integer, as_real
from fastcopula._runtime.streams import Seed
from fastcopula._runtime.tables import like
from fastcopula._runtime.variables import as_variables
from fastcopula._runtime.warning import warn
from fastcopula.copulas.conditioning import condition_on
from fastcopula.copulas.drawing import RowSource, draw
from fastcopula.copulas.model import TOLERANCE, Model
from fastcopula.empirical.tails import TailDependence

MAX_DIM = 10**8


class Copula(Model):
    """A distribution on the unit cube with uniform margins. Variables are numbered from 0.

    Methods that take points accept ``(n, dim)`` data and return n values, or a single point
    ``(dim,)`` and return a float.

    Attributes
    ----------
    dim : int
        The number of variables.
    """

    # These methods check their input once and split it over threads. Model lists what a family
    # implements.

    def cdf(self, u: Any, *, tol: float = TOLERANCE, return_error: bool = False) -> Any:
        """P(U <= u). The keywords are those of `probability`.

        Examples
        --------
        >>> round(fc.Clayton(1.0).cdf([0.5, 0.5]), 12)
        0.333333333333
        """
        points, core, tol = as_points(u, self.dim), self._core, as_tolerance(tol)
        if points.on_edge or return_error or core._integrates:
            origin = np.broadcast_to(signed.ZERO, points.values.shape)
            return core._measure(origin, points, tol, return_error)
        return points.shaped(core._map(core._cdf, points.values))

    def probability(
        self, lower: Any, upper: Any, *, tol: float = TOLERANCE, return_error: bool = False
    ) -> Any:
        """P(lower < U <= upper).

        Parameters
        ----------
        lower, upper : (n, dim) or (dim,) arrays
            Opposite corners of each box. A single point is used for every box.
        tol : float
            The absolute error to aim for where the result needs integration, as for an elliptical
            copula of three or more variables. The same box always gives the same value.
        return_error : bool
            Return ``(probability, estimated absolute error)``.

        Examples
        --------
        >>> round(fc.Joe(2.856238, dim=3).probability([0.8] * 3, [1] * 3), 7)
        0.1293358
        """
        starts, ends = as_points(lower, self.dim, "lower"), as_points(upper, self.dim, "upper")
        low, high = check_corners(starts, ends)
        boxes = Points(high, starts.single and ends.single, on_edge=True)
        return self._core._measure(
            signed.off_the_edges(low), boxes, as_tolerance(tol), return_error
        )

    def logpdf(self, u: Any) -> Any:
        """The log of the density. On a face of the cube it is the limit from inside.

        Examples
        --------
        >>> round(fc.StudentT(0.5, df=3).logpdf([1e-250, 0.5]), 6)
        -191.776823
        """
        points = as_points(u, self.dim)
        return points.shaped(self._core._map(self._log_density(points), points.values))

    def pdf(self, u: Any) -> Any:
        """The density. Prefer `logpdf` where it may leave the range of a double."""
        with np.errstate(over="ignore", under="ignore"):
            return scalar_or_array(np.exp(self.logpdf(u)))

    def loglik(self, u: Any) -> float:
        """The sum of `logpdf` over the rows of `u`."""
        return self._loglik(as_points(u, self.dim))

    def sample(
        self,
        n: int,
        *,
        rng: Seed = None,
        start: int = 0,
        out: Any = None,
        dtype: Any = None,
        method: str = "random",
    ) -> Any:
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
        out : (n, dim) array, optional
            Filled and returned. It may have any memory order.
        dtype : float64 or float32, optional
            That of `out`, or else float64. float32 values are the rounded rows, kept inside.
        method : {"random", "sobol"}
            "sobol" takes scrambled Sobol points through `inverse_rosenblatt`. Means then converge
            faster, most of all where n is a power of two.

        Examples
        --------
        >>> copula = fc.Gumbel(2.0, dim=3)
        >>> np.array_equal(copula.sample(1000, rng=1)[700:], copula.sample(300, rng=1, start=700))
        True
        """
        return draw(RowSource(self, method), n, rng, start, out, dtype)

    def sample_conditional(
        self,
        n: int,
        given: Mapping[int, Any],
        *,
        rng: Seed = None,
        start: int = 0,
        out: Any = None,
        dtype: Any = None,
        method: str = "random",
    ) -> Any:
        """Draw all variables, with some of them held. The keywords are those of `sample`.

        Parameters
        ----------
        n : int
        given : dict
            For any variables a value, and for at most one an interval ``(low, high)``. The cost
            does not depend on how rare the interval is. A vine must have an order that starts with
            the values and goes on with the interval.

        Examples
        --------
        >>> u = fc.Gaussian(0.9, dim=3).sample_conditional(1000, {0: 0.01, 2: (0, 0.001)}, rng=1)
        >>> bool((u[:, 0] == 0.01).all() and u[:, 2].max() <= 0.001), u.shape
        (True, (1000, 3))
        """
        return draw(RowSource(self, method, condition_on(self, given)), n, rng, start, out, dtype)

    def rosenblatt(self, u: Any) -> Any:
        """Each variable's cdf given those before it. A sample becomes independent uniforms.

        Examples
        --------
        >>> fc.Clayton(1.0).rosenblatt([0.5, 0.5]).round(4)
        array([0.5   , 0.4444])
        """
        points = as_points(u, self.dim)
        return like(u, points.shaped(self._core._transform(points, inverse=False)))

    def inverse_rosenblatt(self, w: Any) -> Any:
        """Undo `rosenblatt`: independent uniforms become a sample of the copula."""
        points = as_points(w, self.dim, "w")
        return like(w, points.shaped(self._core._transform(points, inverse=True)))

    def conditional_cdf(self, u: Any, *, given: int = 0) -> Any:
        """For a pair, the cdf of one variable given the other: the h-function.

        Examples
        --------
        >>> round(fc.Clayton(1.0).conditional_cdf([0.2, 0.5], given=1), 6)  # of variable 0
        0.111111
        """
        return self._condition(u, given, inverse=False)

    def conditional_icdf(self, u: Any, *, given: int = 0) -> Any:
        """Undo `conditional_cdf`. Column `given` holds the condition, the other a probability."""
        return self._condition(u, given, inverse=True)

    def marginal(self, variables: Iterable[int]) -> "Copula":
        """The copula of two or more of the variables, in the order given.

        Examples
        --------
        >>> fc.Frank(3.0, dim=5).marginal([4, 0])
        Frank(theta=3.0)
        """
        chosen = as_variables(variables, self.dim)
        if len(chosen) < 2:
            raise ValueError("a copula needs at least 2 variables; one alone is uniform")
        return self._select(chosen)

    def reflect(self, variables: Iterable[int]) -> "Copula":
        """The copula that has 1 - U_j in place of each listed U_j.

        Examples
        --------
        >>> round(fc.Clayton(2.0).reflect([0]).cdf([0.3, 0.8]), 12)
        0.180221468013
        """
        chosen = sorted(as_variables(variables, self.dim))
        return self._reflect(chosen) if chosen else self

    def survival(self) -> "Copula":
        """The copula of 1 - U, which swaps the tails."""
        return self._reflect(list(range(self.dim)))

    def kendall_tau(self, i: int = 0, j: int = 1) -> float:
        """Kendall's tau of variables i and j."""
        pair = self._pair(i, j)
        return 1.0 if pair is None else min(max(float(pair._kendall_tau()), -1.0), 1.0)

    def spearman_rho(self, i: int = 0, j: int = 1) -> float:
        """Spearman's rho of variables i and j.

        Examples
        --------
        >>> round(fc.Frank(3.114).spearman_rho(), 5)
        0.46227
        """
        pair = self._pair(i, j)
        return 1.0 if pair is None else min(max(float(pair._spearman_rho()), -1.0), 1.0)

    def tail_dependence(self, i: int = 0, j: int = 1) -> TailDependence:
        """The lower and upper tail dependence coefficients of variables i and j.

        Examples
        --------
        >>> fc.Clayton(1.0).tail_dependence()
        TailDependence(lower=0.5, upper=0.0)
        """
        pair = self._pair(i, j)
        lower, upper = (1, 1) if pair is None else pair._tail_dependence()
        return TailDependence(float(lower), float(upper))

    def kendall_distribution(self, w: Any) -> Any:
        """P(C(U) <= w), for levels `w` of any shape.

        It is exact for pairs and for basic and Archimedean copulas. Otherwise it is estimated
        from fixed quasi-random points, to about 0.002, or 0.01 where each cdf is an integral.

        Examples
        --------
        >>> round(fc.Clayton(1.0).kendall_distribution(0.5), 12)
        0.75
        """
        levels, core = as_probabilities(w, "w"), self._core
        flat = signed.off_the_edges(levels.ravel())
        values = np.empty(len(flat))
        for rows in core._chunks(len(flat)):
            values[rows] = core._kendall_distribution(flat[rows])
        values[(flat == signed.ZERO) & (values < 1e-100)] = 0  # the stand-in's own share
        return scalar_or_array(np.clip(values.reshape(levels.shape), levels, 1.0))

    def of_maxima(self, n: int) -> "Copula":
        """The copula C(u^(1/n))^n of the componentwise maxima of n independent draws.

        For minima, use ``copula.survival().of_maxima(n).survival()``.

        Examples
        --------
        >>> fc.Countermonotone().of_maxima(4)
        Clayton(theta=-0.25)
        """
        n = as_integer(n, "n", low=1)
        return self if n == 1 else self._core._maxima(n)

    def attractor(self) -> "Copula":
        """The extreme-value copula that `of_maxima` tends to.

        For a pair without a formula for it, the limit is taken numerically, to about 1e-4.

        Examples
        --------
        >>> fc.Joe(3.0).attractor(), fc.Clayton(2.0).survival().attractor()
        (Gumbel(theta=3.0), Galambos(theta=2.0))
        """
        return self._core._attractor([])

    # Shared by the methods above.

    def _pair(self, i: int, j: int) -> "Copula | None":
        i, j = as_integer(i, "i", high=self.dim - 1), as_integer(j, "j", high=self.dim - 1)
        return None if i == j else self._core._select(sorted([i, j]))._core

    def _measure(self, lower: Floats, upper: Points, tol: float, return_error: bool) -> Any:
        def of_boxes(low: Floats, high: Floats) -> Floats:
            return self._box(np.ascontiguousarray(low), signed.off_the_edges(high), tol)

        value, error = self._map(of_boxes, lower, upper.values, width=2, cost=self._box_cost).T
        if self._integrates and (error > tol).any():
            warn(f"integration stopped at an error of {error.max():.2g}, above tol={tol:g}")
        value = upper.shaped(np.ascontiguousarray(value))
        return (value, upper.shaped(error)) if return_error else value

    def _transform(self, points: Points, *, inverse: bool) -> Floats:
        function = self._inverse_rosenblatt if inverse else self._rosenblatt

        def on_rows(x: Floats) -> Floats:
            result = signed.lower(function(signed.off_the_edges(x) if points.on_edge else x))
            if points.on_edge:
                is_fixed = (x == 0) | (x == 1)
                is_fixed[:, 1:] &= self._has_density or not inverse
                result[is_fixed] = x[is_fixed]
            return result

        return self._map(on_rows, points.values, width=self.dim, cost=self._transform_cost)

    def _condition(self, u: Any, given: int, *, inverse: bool) -> Any:
        if self.dim != 2:
            raise ValueError(
                f"this method is for pairs, but dim is {self.dim}; use marginal or rosenblatt"
            )
        points, core = as_points(u, 2), self._core
        if as_integer(given, "given", high=1):
            points = Points(points.values[:, ::-1].copy(), points.single, points.on_edge)
            core = core._swapped
        return points.shaped(core._transform(points, inverse=inverse)[:, 1].copy())

    def _loglik(self, points: Points) -> float:
        u, log_density = points.values, self._log_density(points)
        return math.fsum(self._core._run(lambda rows: log_density(u[rows]).sum(), len(u)))

    def _log_density(self, points: Points) -> Callable[[Floats], Floats]:
        if not self._core._has_density:
            raise ValueError(f"{self} has no density: {self._core._why_singular}")
        return self._core._logpdf_on_edges if points.on_edge else self._core._logpdf


def as_dim(dim: int) -> int:
    return as_integer(dim, "dim", low=2, high=MAX_DIM)


def as_tolerance(tol: float) -> float:
    return TOLERANCE if tol is TOLERANCE else as_real(tol, "tol", low=1e-15, high=1)


def check_corners(lower: Points, upper: Points) -> tuple[Floats, Floats]:
    """The corners of boxes, row by row."""
    if not (lower.single or upper.single or len(lower.values) == len(upper.values)):
        raise ValueError(f"lower has {len(lower.values)} rows, but upper has {len(upper.values)}")
    low, high = np.broadcast_arrays(lower.values, upper.values)
    check_all(low <= high, low, "lower", "it must not exceed upper")
    return low, high
