"""The copula of the generalised hyperbolic skew t distribution."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from fastcopula._numerics import mixing
from fastcopula._numerics.quadrature import Rows, integrate_between
from fastcopula._numerics.signed import ONE, ZERO, log_probability
from fastcopula._numerics.student_t import log_t_density, signed_normal_cdf
from fastcopula._runtime import kernels
from fastcopula._runtime.arrays import check_all
from fastcopula._runtime.by_name import by_name
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats, as_real
from fastcopula.copulas.core import concordance
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.parameters import Meaning, Parameter
from fastcopula.copulas.elliptical.base import CORRELATION
from fastcopula.copulas.elliptical.bivariate import quick_pair_cdf
from fastcopula.copulas.elliptical.correlation import Correlation
from fastcopula.copulas.elliptical.gaussian_t import StudentT
from fastcopula.copulas.elliptical.grouped_t import log_moment
from fastcopula.copulas.elliptical.latent import times
from fastcopula.copulas.elliptical.scale_mixture import SMALLEST_DF, Given, ScaleMixture

MAX_SKEW = 100.0
_FAR = 1e6  # W over the next term of its expansion, from which that expansion is the more precise


class SkewT(ScaleMixture):
    """The copula of skew W + sqrt(W) Z, with W = df / chi-squared(df) and normals Z.

    Variables with negative skews crash together more than they boom together.

    Parameters
    ----------
    corr : float, (d, d) array or frame, or a structure such as FactorCorrelation
        The correlation of Z. Its labels become the copula's `names`.
    df : float
        At least 0.5. Infinity gives the Gaussian copula, whatever the skews.
    skew : float, or one for each variable
        From -100 to 100. Zero gives the t copula.
    dim : int, optional
        The number of variables where `corr` and `skew` are numbers; 2 by default.

    See Also
    --------
    StudentT : Equal dependence in both tails.
    GroupedT : A df for each variable.

    Notes
    -----
    Two negative skews give a lower tail coefficient of 1 and an upper one of 0. Those limits come
    slowly, so use `probability` for a level that matters.

    Examples
    --------
    >>> crashes = fc.SkewT(0.5, df=5, skew=[-0.4, -0.2])
    >>> round(crashes.cdf([0.05, 0.05]), 6), round(crashes.survival().cdf([0.05, 0.05]), 6)
    (0.021059, 0.012847)
    """

    df: float

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        df = Parameter("df", Meaning.DEGREES_OF_FREEDOM, SMALLEST_DF, math.inf)
        return (
            CORRELATION,
            df,
            Parameter("skew", Meaning.SHAPE, -MAX_SKEW, MAX_SKEW, starts=(-0.4,)),
        )

    def __init__(self, corr: Any, df: float, skew: Any, *, dim: int | None = None) -> None:
        df, skews = as_real(df, "df", low=SMALLEST_DF), self._hold(corr, skew, "skew", dim)
        rule = f"it must lie between {-MAX_SKEW:g} and {MAX_SKEW:g}"
        check_all(np.abs(skews) <= MAX_SKEW, skews, "skew", rule)
        self._set(df=df, _dfs=np.full(self.dim, df), _skews=skews)

    @property
    def skew(self) -> Floats:
        """Each variable's skew, read-only and with the copula's names."""
        return by_name(self._skews, self.names)

    def _arguments(self) -> dict[str, Any]:
        return {"corr": self._correlation._argument, "df": self.df, "skew": self._skews}

    def _like(self, correlation: Correlation, dfs: Floats, skews: Floats) -> Copula:
        return SkewT(correlation, self.df, skews)

    def _limiting_case(self) -> Copula | None:
        is_symmetric = self.df >= mixing.LARGEST_DF or np.abs(self._skews).max() < 1e-150
        return StudentT(self._correlation, self.df) if is_symmetric else None

    @cached_property
    def _axis(self) -> "_Axis":
        root = self._correlation._root
        return _Axis.of(self._skews, lambda x: times(root, x, inverse=True))

    @np.errstate(divide="ignore")
    def _logpdf(self, u: Floats) -> Floats:
        y = self._margins.quantiles(u)
        units = np.zeros(len(u))
        if np.abs(y).max(initial=0) < 300:
            x = np.sinh(y)
        else:  # the log of each row's unit, which keeps its values within range
            units = np.maximum(np.abs(y).max(axis=1) - 660, 0)
            x = np.sign(y) * np.exp(mixing.log_sizes(y) - units[:, None])
            x = np.where(units[:, None] > 0, x, np.sinh(y.clip(-660, 660)))
        along, across, _ = self._axis.split(x, self._excesses(u, x, units))
        parts = np.sign(along), np.log(np.abs(along)) + units, _log_lengths(across) + units
        logs = mixing.skew_log_density(self.df, self.dim, self._axis.length, *parts)
        logs -= self._margins.log_densities(y).sum(axis=1) + self._correlation._log_determinant / 2
        return logs

    @np.errstate(all="ignore")
    def _excesses(self, u: Floats, x: Floats, units: Floats) -> Floats:
        """Return what each x has beyond the multiple of the skews that matches the pivot.

        Far in the heavy tails that difference cancels, and comes from the tails' ratio instead.
        With a = df / 2, x / skew is there k tail^(-1/a) - a / (a + 1) + a / (2 skew^2).
        """
        pivot, a, skews = self._axis.pivot, self.df / 2, self._skews
        excesses: Floats = x - x[:, pivot, None] * self._axis.ratios
        shifts = a / 2 / skews**2 - a / (a + 1)
        least = _FAR * (1 + a) * (1 + 1 / skews**2)
        if len(rows := np.flatnonzero(x[:, pivot] / skews[pivot] > least[pivot])):
            w, scales = x[rows] / skews, np.exp(-units[rows, None])
            tails = np.minimum(np.abs(u[rows]), 1 - np.abs(u[rows]))
            logs = np.log1p((tails - tails[:, [pivot]]) / tails[:, [pivot]]) / -a
            gaps = (w[:, [pivot]] - shifts[pivot] * scales) * np.expm1(logs)
            gaps += (shifts - shifts[pivot]) * scales
            excesses[rows] = np.where(
                (w > least) & (np.abs(logs) < 1), skews * gaps, excesses[rows]
            )
        return excesses

    def _given(self, y: Floats) -> Given:
        return _SkewGiven(self, y)

    def _kendall_tau(self) -> float:
        """Return 4 E[Phi_2(skew D)] - 1. D = (W - W') / sqrt(W + W') is 2 T / sqrt(chi-squared).

        T has df degrees of freedom and the chi-squared twice as many.
        """
        logs, scores = np.arange(-30, 30 / self.df + 3, 0.125), np.arange(-7.5, 7.6, 0.25)
        weights = np.outer(
            np.exp(log_t_density(scores, math.inf)) * 0.25,
            np.exp(log_t_density(np.exp(logs), self.df) + logs) * 0.125,
        ).ravel()
        [scales] = mixing.log_scales(np.array([2 * self.df]), mixing.stretched(scores))
        sizes = np.exp(logs - scales[:, None]).ravel() * math.sqrt(2 / self.df)
        u = signed_normal_cdf(np.outer(sizes, self._skews).clip(-10, 10))
        concordant = quick_pair_cdf(self._rho, math.inf, u) + quick_pair_cdf(
            self._rho, math.inf, -u
        )
        return float(4 * (weights * concordant).sum() - 1)

    def _spearman_rho(self) -> float:
        return concordance.spearman_rho_from_h(self)

    def _corner(self, first: float, second: float) -> float:
        """Return the upper tail coefficient at these skews, which are not both zero."""
        if min(first, second) != 0:
            return float(min(first, second) > 0)
        log_limit = log_moment(self.df) / self.df

        def tail(_: Rows, share: Floats) -> Floats:
            tails: Floats = special.ndtr(-np.exp(log_limit + log_probability(share) / self.df))
            return tails

        return float(integrate_between(tail, np.array([ZERO]), np.array([ONE])).value[0])

    def _tail_dependence(self) -> tuple[float, float]:
        return self._corner(*-self._skews), self._corner(*self._skews)

    def _opposite_tail(self) -> float:
        return self._corner(-self._skews[0], self._skews[1])


class _Axis(NamedTuple):
    """The direction of some variables' skews, after whitening.

    Far in a heavy tail a row is nearly a multiple of the skews. So the multiple that matches the
    most skewed variable, the pivot, is taken off before whitening.
    """

    whiten: Any
    pivot: int
    ratios: Floats  # of the skews to the pivot's
    direction: Floats
    length: float
    rate: float  # the length over the pivot's skew

    @classmethod
    def of(cls, skews: Floats, whiten: Any) -> "_Axis":
        pivot = int(np.abs(skews).argmax())
        ratios = skews / (skews[pivot] or 1)
        [white] = whiten(ratios[None])
        size = math.sqrt(np.square(white).sum())
        signed_size = math.copysign(size, skews[pivot])
        direction = white / (signed_size or 1)
        return cls(whiten, pivot, ratios, direction, size * abs(skews[pivot]), signed_size)

    def split(self, x: Floats, excesses: Floats | None = None) -> tuple[Floats, Floats, Floats]:
        """Return the whitened rows' components along the axis and across it.

        The third result is the part of the first that does not come from the pivot.
        """
        across = self.whiten(
            x - x[:, self.pivot, None] * self.ratios if excesses is None else excesses
        )
        rest = (across * self.direction).sum(axis=1)
        across -= rest[:, None] * self.direction
        return x[:, self.pivot] * self.rate + rest, across, rest


@np.errstate(all="ignore")
def _log_lengths(rows: Floats) -> Floats:
    logs: Floats = np.log(np.square(rows).sum(axis=1)) / 2
    if len(far := np.flatnonzero(~(np.abs(logs) < 300))):
        units = np.maximum(np.abs(rows[far]).max(axis=1), 1e-300)
        logs[far] = np.log(units) + np.log(np.square(rows[far] / units[:, None]).sum(axis=1)) / 2
    return logs


class _SkewGiven(Given):
    """W has a generalised inverse Gaussian distribution, whose log is measured from its peak."""

    def __init__(self, copula: SkewT, y: Floats) -> None:
        self._copula, self._known = copula, (k := y.shape[1])
        # Far out, W is as large as a skewed value or the square of another, and only ratios matter.
        self._powers = np.where(copula._skews != 0, 1, 0.5)
        sizes = mixing.log_sizes(y)
        self._units = np.maximum((sizes / self._powers[:k]).max(axis=1) - 300, 0)
        x = np.sign(y) * np.exp(sizes - np.outer(self._units, self._powers[:k]))
        axis = _Axis.of(copula._skews[:k], lambda x: copula._whitened(x)[:, :k])
        along, across, rest = axis.split(x)
        order, floor = (copula.df + k) / 2, copula.df + np.square(across).sum(axis=1)
        reach = axis.length * np.sqrt(floor + along**2)
        curvature = np.hypot(order, reach)
        peak = (floor + along**2) / (order + curvature)
        b = reach / (order + curvature) * reach / 2
        rows = np.column_stack([order + b, b, 1 / np.sqrt(curvature)])
        self.posterior = kernels.mixing.SkewPosterior(rows, mixing.log_mills_table())
        self._deviations, self._roots = rows[:, 2], np.sqrt(peak)
        # The normals at the peak, (x - skew W) / sqrt(W), in which the two terms can nearly cancel.
        sum_along = np.abs(along) + axis.length * peak + 1e-300
        gap = np.where(
            axis.length * along > 2 * order,
            (2 * order * peak - floor) / sum_along,
            along - axis.length * peak,
        )
        pivot = x[:, axis.pivot, None]
        excess = (gap - rest)[:, None] / (axis.rate or 1)
        self._normals = (x - pivot * axis.ratios + excess * axis.ratios) / self._roots[:, None]

    @cached_property
    def _regression(self) -> tuple[float, Floats, float]:
        """The next normal's weight, what the others add to its score, and its whitened skew."""
        copula, k = self._copula, self._known
        skew = copula._whitened(copula._skews[None, : k + 1])[0, k]
        return copula._next_weight(k), copula._whitened(self._normals)[:, k], float(skew)

    def next_variable(self, rows: Rows, y: Floats, sign: float) -> Floats:
        (weight, others, skew), roots, k = self._regression, self._roots[rows], self._known
        sizes = mixing.log_sizes(y) - self._units[rows] * self._powers[k] - np.log(roots)
        own = np.sign(y) * np.exp(sizes.clip(max=680)) - self._copula._skews[k] * roots
        numbers: Floats = sign * np.column_stack([weight * own + others[rows], 2 * skew * roots])
        return numbers

    def at(self, v: Floats) -> tuple[Floats, Floats]:
        half = (self._deviations * np.sinh(v)).clip(-300, 300)  # of log W, from its peak
        shifts = np.outer(2 * self._roots * np.sinh(half), self._copula._skews[: self._known])
        roots = np.log(self._roots) + half + self._units / 2
        return self._normals * np.exp(-half)[:, None] - shifts, roots[None]
