"""The Galambos family."""

import numpy as np

from fastcopula._numerics import signed
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats, as_integer
from fastcopula.copulas.base import Copula
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.boxes import clip_to_bounds
from fastcopula.copulas.extreme.compiled import CompiledExtreme
from fastcopula.copulas.model import Conditional
from fastcopula.copulas.parameters import MAX_THETA, NEGLIGIBLE, OneParameter
from fastcopula.copulas.sequential import Sequential

MAX_SAMPLED_DIM = 10_000
MAX_SUMMED_DIM = 12  # the rounding of an alternating sum doubles with each variable


class Galambos(OneParameter, CompiledExtreme):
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

    @staticmethod
    def _theta_range(dim: int) -> tuple[float, float]:
        as_integer(dim, "Galambos's dim", high=MAX_SAMPLED_DIM)
        return 0.0, MAX_THETA

    def _limit(self) -> Copula | None:
        return Independence(dim=self.dim) if self.theta < NEGLIGIBLE else None

    def _make_kernel(self) -> "kernels.extreme.Weighted":
        return kernels.extreme.Weighted(kernels.extreme.Galambos(self.theta))

    def _marginal(self, variables: list[int]) -> Copula:
        return Galambos(self.theta, dim=len(variables))

    def _vanishes_at(self) -> tuple[bool, bool]:
        return True, True

    # For more than two variables.

    @property
    def _row_cost(self) -> float:
        return 1 if self.dim == 2 else 50 << min(self.dim, MAX_SUMMED_DIM)

    @property
    def _box_cost(self) -> float:
        return 1 << 2 * min(self.dim, MAX_SUMMED_DIM)

    def _over_subsets(self, x: Floats, differentiated: int) -> Floats:
        if self.dim > MAX_SUMMED_DIM:
            raise ValueError(
                f"Galambos's sum over subsets is accurate up to {MAX_SUMMED_DIM} variables and "
                f"limited to that, but dim is {self.dim}; sample it, or take a marginal"
            )
        out = np.empty((2, len(x)))
        kernels.extreme.galambos(self.theta, differentiated, x, out)
        return out

    def _log_partial(self, u: Floats, differentiated: int) -> Floats:
        x = -signed.log_lower(u)
        stdf, log_sum = self._over_subsets(x, differentiated)
        logs: Floats = x[:, :differentiated].sum(axis=1) - stdf + log_sum
        return logs

    def _stdf(self, x: Floats) -> Floats:
        return super()._stdf(x) if self.dim == 2 else self._over_subsets(x, 0)[0]

    def _cdf(self, u: Floats) -> Floats:
        if self.dim == 2:
            return super()._cdf(u)
        return clip_to_bounds(np.exp(self._log_partial(u, 0)), u)

    def _logpdf(self, u: Floats) -> Floats:
        return super()._logpdf(u) if self.dim == 2 else self._log_partial(u, self.dim)

    def _chain(self, x: Floats, inverse: bool) -> Floats:
        if self.dim == 2:
            return super()._chain(x, inverse)
        return (Sequential._inverse_rosenblatt if inverse else Sequential._rosenblatt)(self, x)

    def _conditional(self, given: Floats) -> Conditional:
        if self.dim == 2:
            return super()._conditional(given)
        return self._conditional_from(self._log_partial, given)
