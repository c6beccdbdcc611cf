"""A distribution with an added mass at zero, as of dry days or policies without a claim."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.distributions import describe_distribution, identity_of
from fastcopula._numerics.pickling import Picklable
from fastcopula._runtime.checks import Floats, as_real
from fastcopula.margins.base import Margin
from fastcopula.margins.parametric import as_margin
from fastcopula.margins.public import PublicMargin
from fastcopula.margins.quantiles.base import Placed, Uncompiled


@dataclass(frozen=True)
class InflatedFamily:
    """A SciPy family that is to be fitted with a mass at zero."""

    family: Any


class ZeroInflated(PublicMargin):
    """A variable that is exactly zero with some probability, and else follows a distribution.

    Parameters
    ----------
    distribution : distribution
        A SciPy distribution, continuous or discrete, with its parameters set.
    zero : float
        The probability of the added zero, from 0 to below 1.

    Attributes
    ----------
    distribution : distribution
    zero : float

    See Also
    --------
    fit_joint : It fits one to a positive family's column with many zeros.

    Examples
    --------
    >>> from scipy import stats
    >>> rain = fc.ZeroInflated(stats.expon(scale=5), 0.6)
    >>> rain.cdf(0), rain.ppf([0.5, 0.8]).round(3)
    (0.6, array([0.   , 3.466]))
    """

    distribution: Any
    zero: float
    _inner: Margin

    def __init__(self, distribution: Any, zero: float) -> None:
        zero = as_real(zero, "zero", low=0, high=1)
        if zero == 1:
            raise ValueError("zero must be below 1, or the variable is constant")
        self._set(distribution=distribution, zero=zero)
        self._set(_inner=as_margin(distribution, "the distribution of a ZeroInflated"))

    @staticmethod
    def of(family: Any) -> InflatedFamily:
        """Ask `fit_joint` to fit a family together with a mass at zero.

        Parameters
        ----------
        family : SciPy family
            Such as ``stats.poisson`` or ``stats.t``, without parameters.

        Returns
        -------
        object
            A value for the `margins` of `fit_joint`.
        """
        from scipy import stats

        if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
            raise TypeError(f"family must be one of SciPy's, such as stats.poisson, not {family!r}")
        return InflatedFamily(family)

    def _arguments(self) -> dict[str, Any]:
        return {"distribution": self.distribution, "zero": self.zero}

    def _identity(self) -> tuple[object, ...]:
        return identity_of(self.distribution), self.zero

    def _expression(self) -> str:
        return f"ZeroInflated({describe_distribution(self.distribution)}, zero={self.zero!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return ZeroInflated, (Picklable(self.distribution), self.zero)

    @property
    def _placed(self) -> Placed:
        origin, inner = np.zeros(1), self._inner
        inner._transform(np.full(1, 0.5))  # which builds its table before threads need it
        below = signed.probability(inner._cdf_before(origin))[0]
        ends = below * (below > signed.ZERO), inner._tails(origin)[1][0]
        return Placed(Uncompiled(partial(self._quantiles, *np.multiply(ends, 1 - self.zero))))

    def _quantiles(self, negative: float, positive: float, u: Floats) -> Floats:
        """Return the quantiles, given the probabilities of the values below and above zero."""
        below, above = np.where(u < 0, 1 + u, u), np.where(u < 0, -u, 1 - u)
        is_low = (below <= negative) & (negative > 0)
        rows = np.flatnonzero(is_low | (above < positive))
        below, above = (
            below[rows] - self.zero * ~is_low[rows],
            above[rows] - self.zero * is_low[rows],
        )
        x, inner = (
            np.zeros(len(u)),
            signed.from_tails(below / (1 - self.zero), above / (1 - self.zero)),
        )
        self._inner._transform(inner)
        if hasattr(self.distribution, "support") and not (below.all() and above.all()):
            inner[below == 0], inner[above == 0] = self.distribution.support()
        x[rows] = inner
        return x

    def _tails(self, x: Floats) -> tuple[Floats, Floats]:
        below, above = self._inner._tails(x)
        share = 1 - self.zero
        return share * below + self.zero * (x >= 0), share * above + self.zero * (x < 0)

    def _cdf_before(self, x: Floats) -> Floats:
        before, share = self._inner._cdf_before(x), 1 - self.zero
        below = share * signed.probability(before) * (before != signed.ZERO) + self.zero * (x > 0)
        return signed.from_tails(below, share * signed.complement(before) + self.zero * (x <= 0))

    def _mass(self, x: Floats) -> Floats:
        return (1 - self.zero) * self._inner._mass(x) + np.where(x == 0, self.zero, 0.0)

    @np.errstate(divide="ignore")
    def _log_mass(self, x: Floats) -> Floats:
        logs = math.log1p(-self.zero) + self._inner._log_mass(x)
        return np.where(x == 0, np.logaddexp(logs, np.log(self.zero)), logs)

    def _logpdf(self, x: Floats) -> Floats:
        return math.log1p(-self.zero) + self._inner._logpdf(x)

    def _mass_underflows(self, x: Floats) -> Any:
        return self._inner._mass_underflows(x)

    def _neg_log_tail(self, x: Floats, is_lower: Any) -> Floats:
        return self._inner._neg_log_tail(x, is_lower) - math.log1p(-self.zero)

    def _next_above(self, x: float) -> float:
        return min(self._inner._next_above(x), 0.0 if x < 0 else math.inf)

    def _beyond_data(self, is_upper: bool) -> float:
        return (1 - self.zero) * self._inner._beyond_data(is_upper)

    def _tail_shape(self, is_upper: bool) -> float:
        return self._inner._tail_shape(is_upper)
