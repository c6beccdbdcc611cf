"""The Galambos family."""

import numpy as np

from fastcopula._numerics import signed
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats, as_integer
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.core.conditionals import conditional_by_derivatives
from fastcopula.copulas.core.contract import Conditional
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.formulas import RosenblattByConditionals
from fastcopula.copulas.core.parameters import NEGLIGIBLE, Parameter, only_theta
from fastcopula.copulas.core.parametric import OneParameter
from fastcopula.copulas.core.rectangles import clip_to_bounds
from fastcopula.copulas.extreme.parametric import ParametricExtremeValue
from fastcopula.copulas.extreme.pickands import CompiledPickands, PickandsFunction

MAX_SAMPLED_DIM = 10_000
MAX_SUMMED_DIM = 12  # the rounding of an alternating sum doubles with each variable


class Galambos(OneParameter, ParametricExtremeValue):
    """The negative logistic model: l(x, y) = x + y - (x^-theta + y^-theta)^(-1/theta).

    Parameters
    ----------
    theta : float
        At least 0, which is independence.
    dim : int
        For more variables, l is an alternating sum over all subsets of them. It is accurate up to
        12 variables; past that, only sampling and margins are available.

    Notes
    -----
    The upper tail coefficient is 2^(-1/theta). It is the limit of maxima of survival Clayton.

    Examples
    --------
    >>> round(fc.Galambos(19.7).cdf([0.5, 0.5]), 12)
    0.488160228151
    """

    theta: float
    _is_bivariate = False

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        as_integer(dim, "Galambos's dim", high=MAX_SAMPLED_DIM)
        return (only_theta(0.0, independent_at=0.0),)

    def _limiting_case(self) -> Copula | None:
        return Independence(dim=self.dim) if self.theta < NEGLIGIBLE else None

    def _vanishes_at(self) -> tuple[bool, bool]:
        return True, True

    def _make_pickands(self) -> PickandsFunction:
        pair = CompiledPickands(kernels.extreme.Galambos(self.theta))
        return pair if self.dim == 2 else _SumOverSubsets(self.theta, pair)

    def _check_conditionals(self) -> None:
        _check_size(self.dim)

    def _stdf(self, x: Floats) -> Floats:
        return super()._stdf(x) if self.dim == 2 else _over_subsets(self.theta, x, 0)[0]

    @property
    def _row_cost(self) -> float:
        return 1 if self.dim == 2 else 50 << min(self.dim, MAX_SUMMED_DIM)

    @property
    def _probability_cost(self) -> float:
        return 1 << 2 * min(self.dim, MAX_SUMMED_DIM)


class _SumOverSubsets(RosenblattByConditionals, PickandsFunction):
    """Galambos's function of three or more variables. `pair` is that of any two of them."""

    def __init__(self, theta: float, pair: CompiledPickands) -> None:
        self._theta, self._pair = theta, pair

    def evaluate(self, z: Floats, out: Floats) -> None:
        self._pair.evaluate(z, out)

    def _log_partial(self, u: Floats, differentiated: int) -> Floats:
        """Return the log of the cdf's derivative in the first so many variables."""
        x = -signed.log_probability(u)
        stdf, log_sum = _over_subsets(self._theta, x, differentiated)
        logs: Floats = x[:, :differentiated].sum(axis=1) - stdf + log_sum
        return logs

    def cdf(self, u: Floats) -> Floats:
        return clip_to_bounds(np.exp(self._log_partial(u, 0)), u)

    def logpdf(self, u: Floats) -> Floats:
        return self._pair.logpdf(u) if u.shape[1] == 2 else self._log_partial(u, u.shape[1])

    def conditional(self, given: Floats) -> Conditional:
        if given.shape[1] == 1:
            return self._pair.conditional(given)
        return conditional_by_derivatives(self._log_partial, given, self.logpdf(given))

    def sample(self, key: int, start: int, out: Floats) -> None:
        self._pair.sample(key, start, out)  # its kernel samples in any dimension


def _over_subsets(theta: float, x: Floats, differentiated: int) -> Floats:
    """Return l(x), and the log of the factor that turns C / u into a derivative of the cdf."""
    _check_size(x.shape[1])
    out = np.empty((2, len(x)))
    kernels.extreme.galambos(theta, differentiated, x, out)
    return out


def _check_size(dim: int) -> None:
    if dim > MAX_SUMMED_DIM:
        raise ValueError(
            f"Galambos's sum over subsets is accurate up to {MAX_SUMMED_DIM} variables and "
            f"limited to that, but dim is {dim}; sample it, or take a marginal"
        )
