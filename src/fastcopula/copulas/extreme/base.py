"""What all extreme-value pairs share, in terms of the dependence function alone."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.quadrature import integrate_between
from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.formulas import Composed, Formulas, formulas_of
from fastcopula.copulas.core.max_stable import Dependence, MaxStable, Slopes, slopes_of
from fastcopula.copulas.core.rectangles import by_slices
from fastcopula.copulas.extreme.archimax_formulas import log_excess
from fastcopula.copulas.extreme.pickands import PickandsFunction
from fastcopula.copulas.extreme.user import Mirrored, UserPickands

_FAR = 1e5  # a log ratio that stands for infinity


class ExtremeValue(Composed, MaxStable):
    """A copula of maxima: C(u, v) = (uv)^A(t), with t = log v / log(uv).

    This is the base of the named families, and builds a pair from a function of your own.

    Parameters
    ----------
    pickands : function
        A, which must be convex and lie between max(t, 1 - t) and 1 on [0, 1]. A kink puts mass on
        a curve, so that there is no density.

    Examples
    --------
    >>> mixed = fc.ExtremeValue(lambda t: 1 - 0.8 * t * (1 - t))
    >>> round(mixed.tail_dependence().upper, 12)
    0.4
    """

    _pickands: PickandsFunction

    def __init__(self, pickands: Any) -> None:
        self._set(dim=2, _pickands=UserPickands(pickands))

    def _arguments(self) -> dict[str, Any]:
        return {"pickands": formulas_of(self, UserPickands).given}

    def _marginal(self, variables: list[int]) -> Copula:
        given = formulas_of(self, UserPickands).given
        return ExtremeValue(given.function if isinstance(given, Mirrored) else Mirrored(given))

    @property
    def _formulas(self) -> Formulas:
        return self._pickands

    @property
    def _dependence(self) -> Dependence:
        return self._pickands

    @property
    def _sharpest(self) -> float:
        """The log ratio at which A bends most under strong dependence."""
        return 0.0

    def _integral(self, integrand: Callable[[Floats, Slopes], Floats]) -> float:
        """Integrate a function of A(t) and the slopes over t from 0 to 1."""

        def at(_: Any, t: Floats) -> Floats:
            slopes = slopes_of(self._dependence, signed.logit(t))
            a = signed.complement(t) * np.exp(slopes.p_x) + signed.probability(t) * np.exp(
                slopes.p_y
            )
            return integrand(a, slopes)

        [middle] = signed.from_logit(np.array([self._sharpest]))
        halves = np.array([ZERO, middle]), np.array([middle, ONE])
        noise = 1e-10 if self._calls_python else 1e-14
        return float(integrate_between(at, *halves, atol=noise).value.sum())

    @cached_property
    def _tau_of_pair(self) -> float:
        # By parts from the usual integral against dA', so that it holds at a kink too.
        return min(max(self._integral(lambda a, s: 1 - np.exp(s.p_x + s.p_y) / a**2), 0), 1)

    def _kendall_tau(self) -> float:
        return self._tau_of_pair

    def _spearman_rho(self) -> float:
        return min(max(self._integral(lambda a, _: 12 / (1 + a) ** 2 - 3), 0), 1)

    def _tail_dependence(self) -> tuple[float, float]:
        slopes = slopes_of(self._dependence, np.zeros(1))
        upper = min(float(np.exp(slopes.q_x[0]) + np.exp(slopes.q_y[0])), 1.0)
        return float(upper == 1 and not self._has_density), upper

    def _kendall_distribution(self, w: Floats) -> Floats:
        if self.dim > 2:
            return super()._kendall_distribution(w)
        values: Floats = signed.probability(w) * (
            1 - (1 - self._kendall_tau()) * signed.log_probability(w)
        )
        return values

    def _logpdf_on_edges(self, u: Floats) -> Floats:
        values = super()._logpdf_on_edges(u)
        if self.dim == 2:
            # Toward a lower face the density settles only as fast as log u grows.
            ends = slopes_of(self._dependence, np.array([_FAR, -_FAR]))
            for j, log_p, log_q in (0, ends.p_x[0], ends.q_x[0]), (1, ends.p_y[1], ends.q_y[1]):
                rows = (u[:, 1 - j] == 0) & (u[:, j] > 0)
                values[rows] = (
                    log_p - np.exp(log_q) * np.log(u[rows, j]) if log_p > -700 else -np.inf
                )
        return values

    def _small_rectangle(self, lower: Floats, upper: Floats) -> Floats | None:
        if self.dim > 2 or self._calls_python:
            return None
        is_high = lower[0] != ZERO
        if is_high[0] and not is_high[1]:
            return self._swapped._small_rectangle(lower[:, ::-1].copy(), upper[:, ::-1].copy())
        result = self._corner_mass(np.where(is_high, lower, upper), bool(is_high[0]))
        rows = (upper[:, is_high] != ONE).any(axis=1) | (result[:, 1] > 2e-11 * result[:, 0])
        result[rows] = by_slices(self, lower[rows], upper[rows])
        return result

    def _corner_mass(self, point: Floats, both_high: bool) -> Floats:
        """Return P(V > v) with U > u or with U <= u, and its error."""
        x, y = -signed.log_probability(point).T
        log_x, log_y = np.log(x), np.log(y)
        slopes = slopes_of(self._dependence, log_y - log_x)
        if both_high:
            overlap = x * np.exp(slopes.q_x) + y * np.exp(slopes.q_y)
            gain = np.exp(overlap - x - y) * -np.expm1(-overlap)
            return np.outer(signed.complement(point).prod(axis=1) + gain, [1, 1e-12])
        value = -np.expm1(-np.exp(log_excess(log_x, log_y, slopes)))
        error = 1e-15 * (1 - np.maximum(slopes.p_y, -800)) * np.exp(log_y + slopes.p_y)
        return np.column_stack([value * np.exp(-x), error * np.exp(-x)])
