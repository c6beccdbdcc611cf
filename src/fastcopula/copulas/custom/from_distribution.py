"""The copula of a user's joint distribution, by Sklar's theorem."""

import itertools
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.callables import Function, on_rows
from fastcopula._numerics.distributions import identity_of, quantile_function
from fastcopula._numerics.pickling import Picklable
from fastcopula._numerics.quadrature import Rows
from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.variables import as_variables
from fastcopula.copulas.core.contract import Conditional
from fastcopula.copulas.core.evaluation import as_dim
from fastcopula.copulas.core.rectangles import clip_to_bounds, corner_limit
from fastcopula.copulas.core.rosenblatt import ByConditionals
from fastcopula.copulas.core.sampling import strictly_inside
from fastcopula.copulas.custom.axioms import check_copula

MAX_DIFFERENCES = 5

# A central difference of fourth order.
_OFFSETS, _WEIGHTS = np.array([-2, -1, 1, 2]), np.array([1, -8, 8, -1]) / 12


class FromDistribution(ByConditionals):
    """The copula of a joint distribution: C(u) = H(F_1^-1(u_1), ..., F_d^-1(u_d)).

    Parameters
    ----------
    cdf : function
        The joint cdf H. It may take an ``(n, d)`` array, one point, or d arguments.
    margins : sequence
        For each variable, the quasi-inverse of its continuous margin: a function of the
        probability, or a SciPy distribution.
    variables : sequence of int, optional
        Keep only these variables, as `marginal` does.

    Notes
    -----
    The cdf is as accurate as the functions given. The density, conditional distributions and
    samples come from finite differences. For a pair they are good to 1e-5 between 0.01 and 0.99.
    They lose digits beyond that and with each further variable, and 5 variables is the limit.
    A cdf with simulation noise, such as SciPy's multivariate t, cannot be differentiated.

    Examples
    --------
    >>> def joint(x, y):
    ...     return (x + 1) * np.expm1(y) / (x + 2 * np.exp(y) - 1)
    >>> copula = fc.FromDistribution(joint, [lambda u: 2 * u - 1, lambda v: -np.log1p(-v)])
    >>> round(copula.cdf([0.5, 0.5]), 12)
    0.333333333333
    """

    _given: tuple[Any, tuple[Any, ...]]
    _variables: list[int]
    _quantiles: list[Function]
    _joint: Callable[[Floats], Floats]

    def __init__(
        self, cdf: Any, margins: Iterable[Any], *, variables: Iterable[int] | None = None
    ) -> None:
        if not isinstance(margins, Iterable):
            raise TypeError("margins must be a list of quantile functions or distributions")
        margins = tuple(margins)
        count = as_dim(len(margins))
        chosen = list(range(count)) if variables is None else as_variables(variables, count)
        quantiles = [_as_quantile(margin, f"margins[{j}]") for j, margin in enumerate(margins)]
        probe = np.column_stack([q(np.linspace(0.3, 0.7, count + 1)) for q in quantiles])
        self._set(dim=as_dim(len(chosen)), _given=(cdf, margins), _variables=chosen)
        self._set(_quantiles=quantiles, _joint=on_rows(cdf, "cdf", probe))
        self._check_margins()
        if self.dim <= MAX_DIFFERENCES:
            self._check_volumes()

    def _check_margins(self) -> None:
        levels = np.array([0.07, 0.31, 0.5, 0.83])
        for place, j in enumerate(self._variables):
            points = np.where(np.arange(self.dim) == place, levels[:, None], ONE)
            values = self._evaluate(points)
            worst = np.abs(values - levels).argmax()
            if abs(values[worst] - levels[worst]) > 1e-3:
                raise ValueError(
                    f"margins[{j}] does not invert a continuous margin of cdf: its quantile at "
                    f"{levels[worst]} has the probability {values[worst]:.6g}"
                )

    def _check_volumes(self) -> None:
        steps, tol = 16 if self.dim == 2 else 3, max(100 * self._noise, 1e-7)
        verdict = check_copula(
            lambda u: self._evaluate(signed.off_the_edges(u)), self.dim, grid=steps, tol=tol
        )
        if verdict.failure == "volume":
            raise ValueError(f"cdf is no distribution function. What it gives is {verdict}")

    @cached_property
    def _noise(self) -> float:
        """How much the cdf jitters, as SciPy's simulated ones do."""
        u = np.linspace(0.35, 0.8, 4)[:, None] + np.linspace(0, 0.1, self.dim)
        before, at, after = (self._evaluate(u + step) for step in (-1e-10, 0, 1e-10))
        return float(np.abs(before + after - 2 * at).max())

    def _require_smooth(self) -> None:
        if self._noise > 1e-11:
            raise ValueError(
                f"cdf is noisy, by about {self._noise:.0e}, as a simulated one is; so this copula "
                "has cdf, probability and marginal, but nothing that needs a derivative or a limit"
            )

    @cached_property
    def _step_scale(self) -> float:
        """How far the steps of a difference must shrink for a pair; zero if none will do."""
        self._require_smooth()
        if self.dim > 2:
            return min(self._marginal([0, j])._step_scale or 1 for j in range(1, self.dim))
        along = np.array([0.05, 0.5, 0.95])
        ridge = np.column_stack([np.tile(along, 2), np.r_[along, 1 - along]])
        last = self._differences(ridge, 2, 1)
        for scale in 4.0 ** -np.arange(5):
            finer = self._differences(ridge, 2, scale / 4)
            if (np.abs(finer - last) <= 3e-6 * np.maximum(finer, 1) + 2e-8 / scale**2).all():
                return float(scale)
            last = finer
        return 0.0

    @property
    def _why_singular(self) -> str | None:
        return None if self._step_scale else "its cdf has a kink on a diagonal"

    def _spearman_rho(self) -> float:
        self._require_smooth()
        return super()._spearman_rho()

    def _arguments(self) -> dict[str, Any]:
        cdf, margins = self._given
        is_whole = self._variables == list(range(len(margins)))
        return {"cdf": cdf, "margins": margins} | (
            {} if is_whole else {"variables": self._variables}
        )

    def _identity(self) -> tuple[object, ...]:
        margins = (m if _is_function(m) else identity_of(m) for m in self._given[1])
        return self._given[0], tuple(margins), tuple(self._variables)

    def __reduce__(self) -> tuple[Any, ...]:
        build = partial(FromDistribution, variables=self._variables)
        return build, (self._given[0], Picklable(self._given[1]))

    @property
    def _calls_python(self) -> bool:
        return True

    @property
    def _cdf_error(self) -> float:
        return max(2 * self._noise, 1e-14)

    @property
    def _least_tail(self) -> float:
        return _nearest_to_a_face(self.dim - 1)

    def _evaluate(self, u: Floats) -> Floats:
        if not len(u):
            return np.empty(0)
        # Just inside the cube, where the quantiles are finite.
        levels = np.full((len(u), len(self._quantiles)), 1 - 2**-53)
        levels[:, self._variables] = strictly_inside(signed.probability(u))
        x = np.column_stack([q(p) for q, p in zip(self._quantiles, levels.T, strict=True)])
        values = self._joint(x)
        # Beside a face the bounds of all copulas settle the value, where a formula may give 0 / 0.
        least, most = np.maximum(1 - (1 - levels).sum(axis=1), 0), levels.min(axis=1)
        values = np.where(np.isnan(values) & (most - least < 1e-12), most, values)
        if np.isnan(values).any():
            raise ValueError(f"cdf gives NaN at {x[np.isnan(values).argmax()].tolist()}")
        return values

    def _cdf(self, u: Floats) -> Floats:
        return clip_to_bounds(self._evaluate(u), u)

    def _partial(self, u: Floats, order: int) -> Floats:
        """The derivative in each of the first `order` variables."""
        if order > MAX_DIFFERENCES:
            raise ValueError(
                f"finite differences of a cdf are limited to {MAX_DIFFERENCES} variables; "
                "take a marginal first"
            )
        scale = self._step_scale or 1e-3
        return self._differences(u, order, max(scale, 0.25) if order > 2 else scale)

    def _differences(self, u: Floats, order: int, scale: float) -> Floats:
        edge = _nearest_to_a_face(order)
        centre = np.clip(signed.probability(u[:, :order]), edge, 1 - edge)
        steps = scale * np.minimum(np.minimum(centre, 1 - centre) / 40, 1e-3 if order < 3 else 8e-3)
        point, total = u.copy(), np.zeros(len(u))
        for picks in map(list, itertools.product(range(4), repeat=order)):
            point[:, :order] = centre + steps * _OFFSETS[picks]
            total += _WEIGHTS[picks].prod() * self._evaluate(point)
        result: Floats = np.maximum(total / steps.prod(axis=1), 0)
        return result

    def _logpdf(self, u: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self._partial(u, self.dim))

    def _conditional(self, given: Floats) -> Conditional:
        def mass(rows: Rows, last: Floats) -> Floats:
            return self._partial(np.column_stack([given[rows], last]), self.dim - 1)

        ones = np.ones(len(given))
        whole = ones if self.dim == 2 else mass(np.arange(len(given)), ONE * ones)

        def cdf(rows: Rows, last: Floats) -> Floats:
            share = np.minimum(mass(rows, last), whole[rows]) / np.maximum(whole[rows], ZERO)
            return signed.from_tails(share, 1 - share)

        return cdf

    def _marginal(self, variables: list[int]) -> "FromDistribution":
        return FromDistribution(*self._given, variables=[self._variables[j] for j in variables])

    def _tail_dependence(self) -> tuple[float, float]:
        self._require_smooth()
        return corner_limit(self, False, False), corner_limit(self, True, True)

    def _opposite_tail(self) -> float:
        self._require_smooth()
        return corner_limit(self, False, True)


def _nearest_to_a_face(order: int) -> float:
    """Return the distance from a face within which differences of this order are all rounding."""
    return float(10 ** (-9 / order**1.2))


def _is_function(margin: Any) -> bool:
    return callable(margin) and not (hasattr(margin, "ppf") or hasattr(margin, "icdf"))


def _as_quantile(margin: Any, label: str) -> Function:
    if not _is_function(margin):
        margin = quantile_function(margin, label, "use a quantile function or a SciPy distribution")
    return Function(margin, label)
