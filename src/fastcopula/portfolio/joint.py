"""A copula with margins: a distribution in the variables' own units."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from fastcopula._numerics.pickling import Picklable
from fastcopula._runtime.arrays import (
    Points,
    as_rows,
    as_rows_with_gaps,
    check_all,
    scalar_or_array,
)
from fastcopula._runtime.by_name import Names
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.frames import in_memory, row_labels, together, variable_labels
from fastcopula._runtime.labels import pick_variables, put_variables, telling
from fastcopula._runtime.streams import Seed, stream_key
from fastcopula._runtime.values import Value
from fastcopula._runtime.variables import as_named_variables
from fastcopula._runtime.warning import warn
from fastcopula.copulas.core.conditioning import Condition, Interval, read_given
from fastcopula.copulas.core.contract import TOLERANCE
from fastcopula.copulas.core.copula import Copula, matched_to
from fastcopula.copulas.core.evaluation import as_tolerance, check_corners, probabilities
from fastcopula.copulas.core.sampling import RowSource, draw
from fastcopula.copulas.vine.copula import VineMargin
from fastcopula.copulas.vine.stepped import with_steps
from fastcopula.inference.result import Fit
from fastcopula.margins.collection import Margins
from fastcopula.margins.reading import read_margins
from fastcopula.margins.steps import steps_of_margin
from fastcopula.portfolio import rowwise
from fastcopula.portfolio.densities import check_impossible, log_density


class Joint(Value):
    """The distribution of (F_1^-1(U_1), ..., F_d^-1(U_d)), where U follows the copula.

    Methods that take points match the columns of a frame to `names`. A variable is picked by its
    name or its number; by name alone where some of the names given here are integers.

    Parameters
    ----------
    copula : Copula
        The dependence between the variables. If it has the same names in another order, its
        variables are put in the order of these.
    margins : sequence, dict or pandas Series by name, or one distribution
        One for each variable: SciPy distributions, frozen or new style, `EmpiricalMargin` or
        `ZeroInflated`. One SciPy distribution with vector parameters stands for all; their labels
        name the variables.
    names : sequence, optional
        The variables' names, all different. By default they are the keys of `margins`, or else the
        copula's names.

    Attributes
    ----------
    copula : Copula
        The copula.
    margins : sequence
        The margins, in the variables' order. They can be read by name too, as ``margins["oil"]``.
    names : tuple or None
        The variables' names.
    dim : int
        The number of variables.
    fit : Fit or None
        The copula's fit, if `fit_joint` made this model.

    See Also
    --------
    fit_joint : Estimate one from data.
    risk : Simulate VaR and ES from one.

    Examples
    --------
    >>> from scipy import stats
    >>> joint = fc.Joint(fc.Clayton(2.0), [stats.norm(0, 1), stats.expon(scale=5)])
    >>> joint.sample(100_000, rng=1).mean(axis=0).round(1) + 0
    array([0., 5.])
    """

    copula: Copula
    margins: Sequence[Any]
    names: Names
    dim: int
    fit: Fit[Copula] | None = None
    _given_names: Names  # None where the names are just the copula's
    _margins: Margins

    def __init__(
        self, copula: Copula, margins: Any, *, names: Iterable[Hashable] | None = None
    ) -> None:
        if not isinstance(copula, Copula):
            raise TypeError(f"copula must be a copula such as fc.Clayton(2.0), not {copula!r}")
        working, given = read_margins(margins, names, copula.dim)
        copula = matched_to(copula, given, "the copula", "the margins")
        names = given or copula.names
        self._set(copula=copula, margins=working.as_given(names), dim=copula.dim)
        self._set(names=names, _given_names=given, _margins=working)

    def cdf(
        self,
        x: Any,
        *,
        tol: float = TOLERANCE,
        rtol: float | None = None,
        return_error: bool = False,
    ) -> Any:
        """Compute the joint distribution function P(X <= x).

        Parameters
        ----------
        x : (n, dim) or (dim,) array_like or frame
            Points in the variables' own units.
        tol : float
            The absolute error to aim for where the result needs integration.
        rtol : float, optional
            A relative error to aim for, however small the probability. It takes the place of the
            default `tol`. A result that misses it comes with a warning.
        return_error : bool
            Whether to return the estimated absolute error too.

        Returns
        -------
        probability : (n,) ndarray or float
            The cdf at each point; a float for a single one.
        error : (n,) ndarray or float
            The estimated absolute error. It is returned only with `return_error`.
        """
        return self._measure(self._corner(-np.inf), self._points(x, "x"), tol, rtol, return_error)

    def sf(
        self,
        x: Any,
        *,
        tol: float = TOLERANCE,
        rtol: float | None = None,
        return_error: bool = False,
    ) -> Any:
        """Compute the joint survival function P(X > x), in all variables at once.

        Parameters
        ----------
        x : (n, dim) or (dim,) array_like or frame
            Points in the variables' own units.
        tol : float
            The absolute error to aim for where the result needs integration.
        rtol : float, optional
            A relative error to aim for, however small the probability. It takes the place of the
            default `tol`. A result that misses it comes with a warning.
        return_error : bool
            Whether to return the estimated absolute error too.

        Returns
        -------
        probability : (n,) ndarray or float
            The survival function at each point; a float for a single one.
        error : (n,) ndarray or float
            The estimated absolute error. It is returned only with `return_error`.

        Examples
        --------
        >>> from scipy import stats
        >>> f"{fc.Joint(fc.Gumbel(2.0), [stats.norm()] * 2).sf([10, 10]):.4g}"
        '4.464e-24'
        """
        return self._measure(self._points(x, "x"), self._corner(np.inf), tol, rtol, return_error)

    def probability(
        self,
        lower: Any,
        upper: Any,
        *,
        tol: float = TOLERANCE,
        rtol: float | None = None,
        return_error: bool = False,
    ) -> Any:
        """Compute P(lower < X <= upper), the probability of a rectangle.

        Parameters
        ----------
        lower, upper : (n, dim) or (dim,) array_like or frames
            Opposite corners, which may be infinite. A single point is used for every rectangle.
        tol : float
            The absolute error to aim for where the result needs integration.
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
        """
        lower, upper = together(lower, upper)
        starts, ends = self._points(lower, "lower"), self._points(upper, "upper")
        return self._measure(starts, ends, tol, rtol, return_error)

    def logpdf(self, x: Any) -> Any:
        """Compute the log of `pdf`.

        Parameters
        ----------
        x : (n, dim) or (dim,) array_like or frame
            Points in the variables' own units.

        Returns
        -------
        (n,) ndarray or float
            The log-density at each point.

        Warns
        -----
        CopulaWarning
            If it is -inf because an empirical margin has not seen a value, or a mass underflows.
        """
        points = self._points(x, "x")
        logs = log_density(self.copula._simplified, self._margins, points.values)
        check_impossible(self._margins, self.names, points.values[logs == -np.inf])
        return points.shaped(logs)

    def pdf(self, x: Any) -> Any:
        """Compute the density in the continuous variables and the mass in the discrete ones.

        Parameters
        ----------
        x : (n, dim) or (dim,) array_like or frame
            Points in the variables' own units.

        Returns
        -------
        (n,) ndarray or float
            The density at each point.

        See Also
        --------
        logpdf : Its log.
        pmf : The probability of a point.

        Examples
        --------
        >>> from scipy import stats
        >>> round(fc.Joint(fc.Gaussian(0.5), [stats.bernoulli(0.5)] * 2).pdf([0, 0]), 12)
        0.333333333333
        """
        points = self._points(x, "x")
        logs = log_density(self.copula._simplified, self._margins, points.values)
        with np.errstate(over="ignore", under="ignore"):
            return points.shaped(np.exp(logs))

    def pmf(self, x: Any) -> Any:
        """Compute the probability mass function P(X = x).

        Parameters
        ----------
        x : (n, dim) or (dim,) array_like or frame
            Points in the variables' own units.

        Returns
        -------
        (n,) ndarray or float
            The mass at each point, which is zero unless every variable has mass there.
        """
        points = self._points(x, "x")
        masses = self._margins.apply(points.values, lambda margin, values: margin._mass(values))
        result, rows = np.zeros(len(points.values)), masses.all(axis=1)
        result[rows] = self.pdf(points.values[rows])
        return points.shaped(result)

    def loglik(self, x: Any) -> float:
        """Compute the log-likelihood of observations.

        Parameters
        ----------
        x : (n, dim) or (dim,) array_like or frame
            Points in the variables' own units.

        Returns
        -------
        float
            The sum of `logpdf` over the rows.
        """
        return math.fsum(np.atleast_1d(self.logpdf(x)))

    def marginal(self, variables: Iterable[Hashable]) -> "Joint":
        """Return the joint distribution of some of the variables.

        Parameters
        ----------
        variables : sequence of numbers or names
            Two or more, in the order that they are to have. One alone is in `margins`.

        Returns
        -------
        Joint
            Their distribution.
        """
        chosen = self._find(variables)
        if len(chosen) < 2:
            raise ValueError("a Joint needs at least 2 variables; one alone is in its margins")
        names = self._given_names and [self._given_names[j] for j in chosen]
        copula = self.copula.marginal(chosen)
        if isinstance(copula, VineMargin) and copula.vine.discrete:
            warn(
                "these variables do not form a vine of their own, so their margin is that of the "
                "vine without its discrete variables' steps, and only close to the true one; "
                "sample the whole model and take these columns"
            )
        return Joint(copula, self._margins.argument(chosen), names=names)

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
        """Draw random scenarios.

        Parameters
        ----------
        n : int
            The number of rows.
        rng : seed or numpy.random.Generator, optional
            The source of the random stream.
        start : int
            The number of the first row in that stream.
        out : (n, dim) ndarray, optional
            An array to fill and return.
        dtype : float64 or float32, optional
            The type of the result.
        method : {"random", "sobol"}
            The kind of points. `Copula.sample` describes these five arguments in full.

        Returns
        -------
        (n, dim) ndarray
            The scenarios, in the variables' own units.

        See Also
        --------
        sample_conditional : Draw stress scenarios.
        """
        return Scenarios(self, RowSource(self._working, method)).draw(n, rng, start, out, dtype)

    def sample_conditional(
        self,
        n: int,
        given: Mapping[Hashable, Any],
        *,
        rng: Seed = None,
        start: int = 0,
        out: Any = None,
        dtype: Any = None,
        method: str = "random",
    ) -> Any:
        """Draw stress scenarios, with some variables held.

        Parameters
        ----------
        n : int
            The number of rows.
        given : dict
            By name or number, and in the variables' own units, a value or an interval
            ``(low, high)`` for any of them. That is low < X <= high, and None is an open end. A
            discrete margin that is held at a value counts as an interval.
        rng : seed or numpy.random.Generator, optional
            The source of the random stream.
        start : int
            The number of the first row in that stream.
        out : (n, dim) ndarray, optional
            An array to fill and return.
        dtype : float64 or float32, optional
            The type of the result.
        method : {"random", "sobol"}
            The kind of points. `Copula.sample` describes these five arguments in full.

        Returns
        -------
        (n, dim) ndarray
            All variables, the held ones included.

        See Also
        --------
        Copula.sample_conditional : The same on the unit cube.

        Examples
        --------
        >>> from scipy import stats
        >>> joint = fc.Joint(fc.Gaussian(0.8), [stats.norm()] * 2, names=["index", "stock"])
        >>> joint.sample_conditional(100_000, {"index": -5.0}, rng=1).mean(axis=0).round(1)
        array([-5., -4.])
        """
        return self._scenarios(method, given).draw(n, rng, start, out, dtype)

    def predict(self, x: Any, target: Hashable, quantiles: Any = None) -> Any:
        """Predict one variable from the others, row by row: mean or quantile regression.

        Parameters
        ----------
        x : (n, dim) or (dim,) array_like or frame
            Each row's own conditions. NaN is a value that is not known. The target's column is
            ignored, and may be left out.
        target : name or number
            The variable to predict.
        quantiles : float or sequence of float, optional
            Levels strictly between 0 and 1. By default the mean is predicted.

        Returns
        -------
        (n,) or (n, len(quantiles)) ndarray, or float
            The conditional mean, or the conditional quantiles. A single row has no first axis.

        Warns
        -----
        CopulaWarning
            If the integrals of some rows did not converge.

        See Also
        --------
        impute : Draw the unknown values instead.

        Examples
        --------
        >>> from scipy import stats
        >>> joint = fc.Joint(fc.Gaussian(0.8), [stats.norm()] * 2, names=["index", "stock"])
        >>> joint.predict([[-2.0], [1.0]], "stock").round(6)
        array([-1.6,  0.8])
        >>> joint.predict([-2.0, np.nan], "stock", quantiles=[0.05, 0.5]).round(3)
        array([-2.587, -1.6  ])
        """
        [j], x = self._find([target]), in_memory(x)
        others, labels = [k for k in range(self.dim) if k != j], telling(variable_labels(x)) or ()
        has_names = bool(self.names) and not set(labels).isdisjoint(self.names or ())
        if has_names or np.shape(x)[-1:] == (self.dim - 1,):
            names = self.names and tuple(self.names[k] for k in others)
            given = as_rows_with_gaps(
                pick_variables(x, names, "x", required=has_names), self.dim - 1, "x"
            )
            rows = np.insert(given, j, np.nan, axis=-1)
        else:
            rows = as_rows_with_gaps(self._picked(x, "x"), self.dim, "x")
            rows[..., j] = np.nan
        model = self._working, self._margins, self.names
        found = rowwise.predict_rows(*model, rows.reshape(-1, self.dim), j, quantiles)
        return found if rows.ndim == 2 else scalar_or_array(found[0, ...])

    def impute(self, x: Any, rng: Seed = None) -> Any:
        """Fill in each missing value with a random draw, given the rest of its row.

        Parameters
        ----------
        x : (n, dim) or (dim,) array_like or frame
            Rows in the variables' own units, with NaN or null where a value is missing.
        rng : seed or numpy.random.Generator, optional
            The source of the random stream. A row's draws depend on the seed, its number and its
            own values alone. Other seeds give the further sets of a multiple imputation.

        Returns
        -------
        ndarray, frame or series
            The rows as floats, in the shape and kind of `x`. Known values are unchanged.

        Warns
        -----
        CopulaWarning
            If some rows are drawn only roughly, as can happen with a vine or discrete margins.

        See Also
        --------
        predict : The conditional mean or quantiles, without the noise of a draw.

        Examples
        --------
        >>> from scipy import stats
        >>> joint = fc.Joint(fc.Gaussian(0.8), [stats.norm()] * 2)
        >>> joint.impute([[-2.0, np.nan]] * 10_000, rng=1).mean(axis=0).round(1)
        array([-2. , -1.6])
        """
        rows = as_rows_with_gaps(self._picked(x := in_memory(x), "x"), self.dim, "x")
        model = self._working, self._margins, self.names
        filled = rowwise.impute_rows(*model, rows.reshape(-1, self.dim), stream_key(rng))
        return put_variables(x, self.names, filled.reshape(rows.shape))

    @cached_property
    def _working(self) -> Copula:
        """The copula of the uniforms, which for a vine of discrete variables has their steps."""
        return with_steps(self.copula, lambda j: steps_of_margin(self._margins[j]))

    def _scenarios(self, method: str, given: Any) -> "Scenarios":
        values, intervals = read_given(given, self._find)
        points: dict[int, float] = {}
        ranges: dict[int, Interval] = {}
        for j, ends in intervals.items():
            low, high = self._margins[j]._cdf(np.array(ends)).tolist()
            ranges[j] = low, high
        for j, x in values.items():
            held = self._margins[j]._held_at(x, f"variable {self.names[j] if self.names else j!r}")
            if isinstance(held, tuple):
                ranges[j] = held
            else:
                points[j] = held
        copula = self._working
        condition = Condition(copula, points, ranges, self.names) if points or ranges else None
        limits = {
            j: (self._margins[j]._next_above(low), high) for j, (low, high) in intervals.items()
        }
        limits |= {j: (x, x) for j, x in values.items()}
        return Scenarios(self, RowSource(copula, method, condition), limits)

    def _find(self, variables: Iterable[Hashable]) -> list[int]:
        """Return the numbers of these variables.

        Integers are positions under names that are just the copula's, as they are for the copula.
        """
        if self._given_names or not self.names or isinstance(variables, str):
            return as_named_variables(variables, self.dim, self.names, names_first=True)
        keys = list(variables) if isinstance(variables, Iterable) else variables
        found = as_named_variables(keys, self.dim, self.names)
        labels = [self.names[j] for j in found]
        if labels != keys and set(keys) <= set(self.names):
            warn(
                f"the integers {keys} are taken as positions, so they pick the variables named "
                f"{labels}; pass names=copula.names to Joint to pick by name"
            )
        return found

    def _picked(self, x: Any, name: str) -> Any:
        return pick_variables(in_memory(x), self.names, name, required=bool(self._given_names))

    def _points(self, x: Any, name: str) -> Points:
        x = self._picked(x, name)
        array = as_rows(x, self.dim, name)
        check_all(~np.isnan(array), array, name, "it must be a number")
        index = row_labels(x) if array.ndim == 2 else None
        return Points(array.reshape(-1, self.dim), array.ndim == 1, on_edge=False, index=index)

    def _corner(self, value: float) -> Points:
        return Points(np.full((1, self.dim), value), single=True, on_edge=False)

    def _measure(
        self, starts: Points, ends: Points, tol: float, rtol: float | None, return_error: bool
    ) -> Any:
        low, high = (self._cdfs(corner) for corner in check_corners(starts, ends, self.names))
        boxes = Points(high, starts.single and ends.single, on_edge=False)
        return probabilities(self._working, low, boxes, as_tolerance(tol, rtol), return_error)

    def _cdfs(self, x: Floats) -> Floats:
        return self._margins.apply(x, lambda margin, values: margin._cdf(values))

    def _arguments(self) -> dict[str, Any]:
        arguments = {"copula": self.copula, "margins": self._margins.argument()}
        return arguments | ({"names": self.names} if self._given_names else {})

    def __repr__(self) -> str:
        names = f", names={self.names!r}" if self._given_names else ""
        copula = self.copula.with_names(None) if names else self.copula
        return f"Joint(copula={copula!r}, margins={self._margins.expression()}{names})"

    def _identity(self) -> tuple[object, ...]:
        return self.copula, self._margins.identity(), self._given_names

    def __reduce__(self) -> tuple[Any, ...]:
        build = partial(Joint, names=self._given_names)
        return build, (self.copula, Picklable(self._margins.argument())), {"fit": self.fit}


def attach_fit(joint: Joint, fit: Fit[Copula]) -> None:
    """Give a newly built joint distribution the fit of its copula."""
    joint._set(fit=fit)


def margins_of(joint: Joint) -> Margins:
    """Return the margins in their working form."""
    return joint._margins


def given_names(joint: Joint) -> Names:
    """Return the names that a joint distribution was given itself, rather than by its copula."""
    return joint._given_names


def scenarios_of(joint: Joint, method: str, given: Any) -> "Scenarios":
    """Return the stream of a joint distribution's rows, fit to be sent to other processes."""
    bare = object.__new__(Joint)
    bare._set(**vars(joint) | {"fit": None})  # a fit holds its data
    return bare._scenarios(method, given)


@dataclass(frozen=True)
class Scenarios:
    """A stream of a joint distribution's rows. `limits` keep held variables free of rounding."""

    joint: Joint
    source: RowSource
    limits: dict[int, Interval] = field(default_factory=dict)

    def prepare(self, n: int) -> None:
        """Build the margins' tables before threads need them, and warn if n rows will be slow."""
        self.joint._margins.quantiles.warn_if_slow(n)

    def draw(self, n: int, rng: Seed, start: int, out: Any, dtype: Any) -> Any:
        self.prepare(self.source.check_rows(n, start)[0])
        return draw(self.source, n, rng, start, out, dtype, fill=self.fill)

    def fill(self, key: int, start: int, out: Floats) -> None:
        self.source.fill_signed(key, start, out)
        self.to_own_units(out)

    def to_own_units(self, out: Floats) -> None:
        """Replace rows of signed probabilities by the variables' values."""
        self.joint._margins.quantiles.transform(out)
        for j, (low, high) in self.limits.items():
            out[:, j] = out[:, j].clip(low, high)
