"""The public methods of every copula."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import singledispatch
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._runtime.arrays import (
    Points,
    as_points,
    as_probabilities,
    scalar_or_array,
)
from fastcopula._runtime.by_name import Names
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats, as_integer
from fastcopula._runtime.frames import together
from fastcopula._runtime.labels import places_of, telling
from fastcopula._runtime.streams import Seed
from fastcopula._runtime.variables import as_named_variables, as_variable
from fastcopula.copulas.core import concordance, masses, rectangles
from fastcopula.copulas.core.batches import chunks_by_cost, map_rows
from fastcopula.copulas.core.conditionals import ByMargins, conditional_by_rosenblatt
from fastcopula.copulas.core.conditioning import condition_on
from fastcopula.copulas.core.contract import (
    TOLERANCE,
    Conditional,
    Contract,
    SuccessiveConditionals,
)
from fastcopula.copulas.core.evaluation import (
    as_tolerance,
    check_corners,
    h_function,
    logpdf_hook,
    probabilities,
    rosenblatt_transform,
    total_loglik,
)
from fastcopula.copulas.core.kendall_levels import KendallLevels
from fastcopula.copulas.core.sampling import RowSource, draw
from fastcopula.empirical.tails import TailDependence


class Copula(Contract["Copula"]):
    """A distribution on the unit cube with uniform margins. Variables are numbered from 0.

    Methods that take points accept ``(n, dim)`` data and return n values, or a single point
    ``(dim,)`` and return a float. If the copula has `names`, labelled points are matched to them,
    and a variable may be picked by its name. An integer is always a variable's number.

    Attributes
    ----------
    dim : int
        The number of variables.
    names : tuple or None
        The variables' names, from a labelled matrix, the data of a fit, or `with_names`.

    See Also
    --------
    Joint : A copula with margins, in the variables' own units.
    fit : Estimate a copula from data.
    """

    # These methods check their input once, and call the hooks of contract.py on threads.

    def cdf(
        self,
        u: Any,
        *,
        tol: float = TOLERANCE,
        rtol: float | None = None,
        return_error: bool = False,
    ) -> Any:
        """Compute the distribution function C(u) = P(U <= u).

        Parameters
        ----------
        u : (n, dim) or (dim,) array_like
            Points of the unit cube, one in each row.
        tol : float
            The absolute error to aim for where the result needs integration, as for an elliptical
            copula of three or more variables. The same input always gives the same value.
        rtol : float, optional
            A relative error to aim for, however small the probability. It takes the place of the
            default `tol`. A result that misses it comes with a warning.
        return_error : bool
            Whether to return the estimated absolute error too.

        Returns
        -------
        probability : (n,) ndarray or float
            C at each point; a float for a single one.
        error : (n,) ndarray or float
            The estimated absolute error. It is returned only with `return_error`.

        See Also
        --------
        probability : The probability of a rectangle.

        Examples
        --------
        >>> round(fc.Clayton(1.0).cdf([0.5, 0.5]), 12)
        0.333333333333
        """
        points, core, tolerance = self._as_points(u), self._simplified, as_tolerance(tol, rtol)
        if points.on_edge or return_error or core._integrates or rtol is not None:
            origin = np.broadcast_to(signed.ZERO, points.values.shape)
            return probabilities(self, origin, points, tolerance, return_error)
        cost = 2 * core._row_cost  # a cdf is the slower, so threads need finer chunks to share it
        return points.shaped(map_rows(core, core._cdf, points.values, cost=cost))

    def probability(
        self,
        lower: Any,
        upper: Any,
        *,
        tol: float = TOLERANCE,
        rtol: float | None = None,
        return_error: bool = False,
    ) -> Any:
        """Compute P(lower < U <= upper), the C-volume of a rectangle.

        Parameters
        ----------
        lower, upper : (n, dim) or (dim,) array_like
            Opposite corners of each rectangle. A single point is used for every rectangle.
        tol : float
            The absolute error to aim for where the result needs integration, as for an elliptical
            copula of three or more variables. The same input always gives the same value.
        rtol : float, optional
            A relative error to aim for, however small the probability. It takes the place of the
            default `tol`. A result that misses it comes with a warning.
        return_error : bool
            Whether to return the estimated absolute error too.

        Returns
        -------
        probability : (n,) ndarray or float
            The probability of each rectangle; a float for a single one.
        error : (n,) ndarray or float
            The estimated absolute error. It is returned only with `return_error`.

        See Also
        --------
        cdf : The probability below a point.

        Examples
        --------
        >>> round(fc.Joe(2.856238, dim=3).probability([0.8] * 3, [1] * 3), 7)
        0.1293358
        """
        lower, upper = together(lower, upper)
        starts, ends = self._as_points(lower, "lower"), self._as_points(upper, "upper")
        low, high = check_corners(starts, ends, self.names)
        boxes = Points(high, starts.single and ends.single, on_edge=True)
        return probabilities(
            self, signed.off_the_edges(low), boxes, as_tolerance(tol, rtol), return_error
        )

    def logpdf(self, u: Any) -> Any:
        """Compute the log of the copula density.

        On a face of the cube it is the limit from inside. A copula without a density raises
        ValueError.

        Parameters
        ----------
        u : (n, dim) or (dim,) array_like
            Points of the unit cube, one in each row.

        Returns
        -------
        (n,) ndarray or float
            The log-density at each point.

        See Also
        --------
        loglik : The sum over the points.

        Examples
        --------
        >>> round(fc.StudentT(0.5, df=3).logpdf([1e-250, 0.5]), 6)
        -191.776823
        """
        points = self._as_points(u)
        return points.shaped(map_rows(self._simplified, logpdf_hook(self, points), points.values))

    def pdf(self, u: Any) -> Any:
        """Compute the copula density.

        Parameters
        ----------
        u : (n, dim) or (dim,) array_like
            Points of the unit cube, one in each row.

        Returns
        -------
        (n,) ndarray or float
            The density at each point.

        See Also
        --------
        logpdf : Its log, which stays finite where the density leaves the range of a double.
        """
        with np.errstate(over="ignore", under="ignore"):
            return scalar_or_array(np.exp(self.logpdf(u)))

    def loglik(self, u: Any) -> float:
        """Compute the log-likelihood of points of the unit cube.

        Parameters
        ----------
        u : (n, dim) or (dim,) array_like
            Points of the unit cube, such as pseudo-observations.

        Returns
        -------
        float
            The sum of `logpdf` over the rows.

        See Also
        --------
        fastcopula.pseudo_obs : Turn raw data into such points.
        """
        return total_loglik(self, self._as_points(u))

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
        """Draw random points of the copula.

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
            "sobol" takes scrambled Sobol points through `inverse_rosenblatt`, or for SkewT and
            GroupedT through their definition. Means then converge faster, most of all where n is a
            power of two.

        Returns
        -------
        (n, dim) ndarray
            Points strictly inside the unit cube.

        See Also
        --------
        sample_conditional : Draw with some variables held.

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
        given: Mapping[Any, Any],
        *,
        rng: Seed = None,
        start: int = 0,
        out: Any = None,
        dtype: Any = None,
        method: str = "random",
    ) -> Any:
        """Draw from the conditional distribution, with some variables held.

        Parameters
        ----------
        n : int
            The number of rows.
        given : dict
            By number or name, a value or an interval ``(low, high)`` for any of the variables.
            None is an open end. Gaussian, t and Archimedean copulas take intervals that are
            however rare together. Others take one such interval, and reject the rows that miss
            any more. A vine without an order that starts with the values is sampled
            approximately, and a warning says how closely.
        rng : seed or numpy.random.Generator, optional
            The source of the random stream.
        start : int
            The number of the first row in that stream.
        out : (n, dim) ndarray, optional
            An array to fill and return.
        dtype : float64 or float32, optional
            The type of the result.
        method : {"random", "sobol"}
            The kind of points. `sample` describes these five arguments in full.

        Returns
        -------
        (n, dim) ndarray
            All variables, the held ones included.

        Examples
        --------
        >>> u = fc.Gaussian(0.9, dim=3).sample_conditional(1000, {0: 0.01, 2: (None, 0.001)}, rng=1)
        >>> bool((u[:, 0] == 0.01).all() and u[:, 2].max() <= 0.001), u.shape
        (True, (1000, 3))
        """
        return draw(RowSource(self, method, condition_on(self, given)), n, rng, start, out, dtype)

    def rosenblatt(self, u: Any) -> Any:
        """Apply the Rosenblatt transform: each variable's cdf given those before it.

        A sample of the copula becomes independent uniforms.

        Parameters
        ----------
        u : (n, dim) or (dim,) array_like
            Points of the unit cube, one in each row.

        Returns
        -------
        ndarray, frame or series
            The conditional probabilities, in the shape and kind of `u`.

        See Also
        --------
        inverse_rosenblatt : The inverse.
        conditional_cdf : The h-function of a pair.

        Examples
        --------
        >>> fc.Clayton(1.0).rosenblatt([0.5, 0.5]).round(4)
        array([0.5   , 0.4444])
        """
        points = self._as_points(u)
        return points.laid_out_as(u, rosenblatt_transform(self, points, inverse=False))

    def inverse_rosenblatt(self, w: Any) -> Any:
        """Apply the inverse Rosenblatt transform, as in the conditional distribution method.

        Independent uniforms become a sample of the copula.

        Parameters
        ----------
        w : (n, dim) or (dim,) array_like
            Conditional probabilities, one point in each row.

        Returns
        -------
        ndarray, frame or series
            Points of the unit cube, in the shape and kind of `w`.

        See Also
        --------
        rosenblatt : The forward transform.
        """
        points = self._as_points(w, "w")
        return points.laid_out_as(w, rosenblatt_transform(self, points, inverse=True))

    def conditional_cdf(self, u: Any, *, given: Hashable = 0) -> Any:
        """Compute the h-function of a pair: the cdf of one variable given the other.

        Parameters
        ----------
        u : (n, 2) or (2,) array_like
            Points of the unit square.
        given : 0, 1 or a name
            The variable that is conditioned on.

        Returns
        -------
        (n,) ndarray or float
            P(U_1 <= u_1 | U_0 = u_0), or with ``given=1`` the same for U_0 given U_1.

        See Also
        --------
        conditional_icdf : The inverse h-function.
        rosenblatt : The same for any number of variables.

        Examples
        --------
        >>> round(fc.Clayton(1.0).conditional_cdf([0.2, 0.5], given=1), 6)  # of variable 0
        0.111111
        """
        return h_function(self, u, given, inverse=False)

    def conditional_icdf(self, u: Any, *, given: Hashable = 0) -> Any:
        """Compute the inverse h-function of a pair: a conditional quantile.

        Parameters
        ----------
        u : (n, 2) or (2,) array_like
            Column `given` holds the condition, and the other column a probability.
        given : 0, 1 or a name
            The variable that is conditioned on.

        Returns
        -------
        (n,) ndarray or float
            The value of the other variable at which its conditional cdf is that probability.

        See Also
        --------
        conditional_cdf : The h-function.
        """
        return h_function(self, u, given, inverse=True)

    def marginal(self, variables: Iterable[Hashable]) -> "Copula":
        """Return the marginal copula of some of the variables.

        Parameters
        ----------
        variables : sequence of numbers or names
            Two or more different variables, in the order that they are to have.

        Returns
        -------
        Copula
            Their copula, in the same family where that is possible.

        Examples
        --------
        >>> fc.Frank(3.0, dim=5).marginal([4, 0])
        Frank(theta=3.0)
        """
        chosen = as_named_variables(variables, self.dim, self.names)
        if len(chosen) < 2:
            raise ValueError("a copula needs at least 2 variables; one alone is uniform")
        names = self.names and [self.names[j] for j in chosen]
        return self.with_names(None)._select(chosen).with_names(names)

    def reflect(self, variables: Iterable[Hashable]) -> "Copula":
        """Return the copula that has 1 - U_j in place of each listed U_j.

        For a pair, these reflections are the rotations of vine software: ``[0]`` is that by 90
        degrees, ``[0, 1]`` by 180 and ``[1]`` by 270. Software that also swaps the variables
        differs for a pair that is not exchangeable.

        Parameters
        ----------
        variables : sequence of numbers or names
            The variables to reflect.

        Returns
        -------
        Copula
            The reflected copula.

        See Also
        --------
        survival : Reflect all variables.

        Examples
        --------
        >>> round(fc.Clayton(2.0).reflect([0]).cdf([0.3, 0.8]), 12)
        0.180221468013
        """
        chosen = sorted(as_named_variables(variables, self.dim, self.names))
        return self._derived(reflection_of, chosen) if chosen else self

    def survival(self) -> "Copula":
        """Return the survival copula: that of 1 - U, which swaps the tails.

        Returns
        -------
        Copula
            The copula with every variable reflected; for a pair, the rotation by 180 degrees.

        See Also
        --------
        reflect : Reflect some of the variables.
        """
        return self._derived(reflection_of, list(range(self.dim)))

    def kendall_tau(self, i: Hashable = 0, j: Hashable = 1) -> float:
        """Compute Kendall's tau of two of the variables.

        Parameters
        ----------
        i, j : numbers or names
            The two variables.

        Returns
        -------
        float
            The model's rank correlation, in [-1, 1].

        See Also
        --------
        fastcopula.kendall_tau : The estimate from data.
        """
        pair = self._pair(i, j)
        return 1.0 if pair is None else min(max(float(pair._kendall_tau()), -1.0), 1.0)

    def spearman_rho(self, i: Hashable = 0, j: Hashable = 1) -> float:
        """Compute Spearman's rho of two of the variables.

        Parameters
        ----------
        i, j : numbers or names
            The two variables.

        Returns
        -------
        float
            The model's rank correlation, in [-1, 1].

        See Also
        --------
        fastcopula.spearman_rho : The estimate from data.

        Examples
        --------
        >>> round(fc.Frank(3.114).spearman_rho(), 5)
        0.46227
        """
        pair = self._pair(i, j)
        return 1.0 if pair is None else min(max(float(pair._spearman_rho()), -1.0), 1.0)

    def tail_dependence(self, i: Hashable = 0, j: Hashable = 1) -> TailDependence:
        """Compute the tail dependence coefficients of two of the variables.

        Parameters
        ----------
        i, j : numbers or names
            The two variables.

        Returns
        -------
        TailDependence
            The lower and the upper coefficient.

        See Also
        --------
        fastcopula.tail_dependence : The estimate from data, at a finite level.

        Examples
        --------
        >>> fc.Clayton(1.0).tail_dependence()
        TailDependence(lower=0.5, upper=0.0)
        """
        pair = self._pair(i, j)
        lower, upper = (1, 1) if pair is None else pair._tail_dependence()
        return TailDependence(float(lower), float(upper))

    def kendall_distribution(self, w: Any) -> Any:
        """Compute the Kendall distribution function K(w) = P(C(U) <= w).

        It is exact for pairs and for basic and Archimedean copulas. Otherwise it is estimated
        from fixed quasi-random points, to about 0.002, or 0.01 where each cdf is an integral. Near
        0 and 1, K and 1 - K are good to about a quarter of their size, or come with a warning.

        Parameters
        ----------
        w : float or array_like
            Levels in [0, 1], of any shape.

        Returns
        -------
        ndarray or float
            K at each level.

        See Also
        --------
        fastcopula.kendall_distribution : The estimate from data.

        Examples
        --------
        >>> round(fc.Clayton(1.0).kendall_distribution(0.5), 12)
        0.75
        """
        levels, core = as_probabilities(w, "w"), self._simplified
        flat = signed.off_the_edges(levels.ravel())
        values = np.empty(len(flat))
        for rows in core._chunks(len(flat), core._row_cost):
            values[rows] = core._kendall_distribution(flat[rows])
        values[(flat == signed.ZERO) & (values < 1e-100)] = 0  # the stand-in's own share
        return scalar_or_array(np.clip(values.reshape(levels.shape), levels, 1.0))

    def of_maxima(self, n: int) -> "Copula":
        """Return the copula C(u^(1/n))^n of the componentwise maxima of n independent draws.

        For minima, use ``copula.survival().of_maxima(n).survival()``.

        Parameters
        ----------
        n : int
            The number of draws, at least 1.

        Returns
        -------
        Copula
            The copula of the maxima.

        See Also
        --------
        attractor : The limit as n grows.

        Examples
        --------
        >>> fc.Countermonotone().of_maxima(4)
        Clayton(theta=-0.25)
        """
        n = as_integer(n, "n", low=1)
        return self if n == 1 else self._derived(maxima_of, n, simplify=True)

    def attractor(self) -> "Copula":
        """Return the extreme-value copula in whose domain of attraction this one lies.

        For a pair without a formula for it, the limit is taken numerically, to about 1e-4.

        Returns
        -------
        Copula
            The limit of `of_maxima` as n grows.

        See Also
        --------
        of_maxima : The copula of the maxima of finitely many draws.

        Examples
        --------
        >>> fc.Joe(3.0).attractor(), fc.Clayton(2.0).survival().attractor()
        (Gumbel(theta=3.0), Galambos(theta=2.0))
        """
        return self._derived(attractor_of, [], simplify=True)

    def _as_points(self, u: Any, name: str = "u") -> Points:
        return as_points(u, self.dim, name, self.names)

    def _derived(
        self, operation: Callable[..., "Copula"], argument: Any, *, simplify: bool = False
    ) -> "Copula":
        """Apply an operation that keeps every variable in its place, and so keeps the names."""
        source = self._simplified if simplify else self
        return operation(source.with_names(None), argument).with_names(self.names)

    def _pair(self, i: Hashable, j: Hashable) -> "Copula | None":
        """Return the simplified copula of two variables, or None if they are the same one."""
        a, b = as_variable(i, "i", self.dim, self.names), as_variable(j, "j", self.dim, self.names)
        return None if a == b else self._simplified._select(sorted([a, b]))._simplified

    # The defaults of the hooks, which contract.py documents.

    def _cdf(self, u: Floats) -> Floats:
        return rectangles.cdf_as_probability(self, u)

    def _probability(self, lower: Floats, upper: Floats, tol: float) -> Floats:
        return masses.recovered(self, lower, upper, rectangles.by_corners(self, lower, upper))

    def _log_probability(self, lower: Floats, upper: Floats) -> Floats:
        return masses.from_probability(self, lower, upper)

    def _relative_probability(self, lower: Floats, upper: Floats, rtol: float) -> Floats:
        return masses.to_relative_error(self, lower, upper, rtol)

    def _small_rectangle(self, lower: Floats, upper: Floats) -> Floats | None:
        is_exact_pair = self.dim == 2 and not self._calls_python
        return rectangles.by_slices(self, lower, upper) if is_exact_pair else None

    def _log_cdf(self, u: Floats, tol: float) -> Floats:
        return rectangles.log_cdf(self, u, tol)

    def _logpdf_on_edges(self, u: Floats) -> Floats:
        at_zero, at_one = self._vanishes_at()
        vanishes = ((u == 0) & at_zero | (u == 1) & at_one).any(axis=1)
        return np.where(vanishes, -np.inf, self._logpdf(signed.off_the_edges(u)))

    def _conditional(self, given: Floats) -> Conditional:
        return conditional_by_rosenblatt(self._rosenblatt, given)

    def _inverse_rosenblatt_given(self, x: Floats, known: int) -> Floats:
        return self._inverse_rosenblatt(
            np.hstack([self._rosenblatt(x)[:, :known], x[:, known:]]) if known > 1 else x
        )

    def _draw_given(self, x: Floats, known: int, latent: Floats) -> Floats:
        return (
            self._inverse_rosenblatt_given(x, known) if known > 1 else self._inverse_rosenblatt(x)
        )

    def _weighted_draws(self, lower: Floats, upper: Floats, w: Floats) -> tuple[Floats, Floats]:
        u, is_free = np.tile(upper, (len(w), 1)), lower != upper
        u[:, is_free] = signed.at_share(lower[is_free], upper[is_free], w)
        return u, self._logpdf(u)

    def _successive(self, n: int) -> SuccessiveConditionals:
        return ByMargins(self, n)

    def _kendall_tau(self) -> float:
        return concordance.between(self, self)

    def _spearman_rho(self) -> float:
        return concordance.spearman_rho(self)

    def _kendall_distribution(self, w: Floats) -> Floats:
        if self.dim == 2:
            return concordance.kendall_distribution(self, w)
        return self._kendall_estimate(w)

    @cached_property
    def _kendall_estimate(self) -> KendallLevels:
        return KendallLevels(self)

    def _chunks(self, n: int, cost: float) -> list[slice]:
        return chunks_by_cost(n, self.dim, cost)


@singledispatch
def reflection_of(copula: Copula, variables: list[int]) -> Copula:
    """Return the copula with 1 - U_j in place of each U_j of a sorted, non-empty list.

    The rule for any copula is in constructions/reflection.py.
    """
    raise NotImplementedError


@singledispatch
def maxima_of(copula: Copula, n: int) -> Copula:
    """Return the copula of the componentwise maxima of n > 1 draws of a simplified copula."""
    raise NotImplementedError


@singledispatch
def attractor_of(copula: Copula, flipped: list[int]) -> Copula:
    """Return the limit of maxima of a simplified copula, after these variables are reflected."""
    raise NotImplementedError


def matched_to(copula: Copula, names: Names, argument: str, against: str) -> Copula:
    """Return the copula with these names, its variables put in their order if they are its own."""
    places = places_of(names, copula.names, argument, against=against)
    ordered = copula if places is None else copula.marginal(places)
    return ordered.with_names(names) if telling(names) else ordered
