"""Independence, and the two bounds of Frechet and Hoeffding."""

from typing import Any

import numpy as np
from scipy import special

from fastcopula._numerics import signed
from fastcopula._numerics.rejection import Proposal
from fastcopula._numerics.signed import ONE, ZERO
from fastcopula._numerics.student_t import signed_normal_cdf
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.streams import uniforms
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.evaluation import as_dim, dim_argument
from fastcopula.copulas.core.latent import CommonFactors, FromNormals
from fastcopula.copulas.core.max_stable import Dependence, MaxStable
from fastcopula.copulas.core.parametric import Parametric
from fastcopula.copulas.core.rectangles import widths, without_error


class Independence(Parametric, MaxStable):
    """Independent variables: C(u) = u_1 ... u_d.

    Parameters
    ----------
    dim : int
        The number of variables.

    Examples
    --------
    >>> fc.Independence(dim=3).cdf([0.5, 0.5, 0.5])
    0.125
    """

    _closed_under_reflection = True

    def __init__(self, *, dim: int = 2) -> None:
        self._set(dim=as_dim(dim))

    def _cdf(self, u: Floats) -> Floats:
        product: Floats = signed.probability(u).prod(axis=1)
        return product

    def _probability(self, lower: Floats, upper: Floats, tol: float) -> Floats:
        return without_error(widths(lower, upper).prod(axis=1))

    @np.errstate(divide="ignore")
    def _log_probability(self, lower: Floats, upper: Floats) -> Floats:
        return without_error(np.log(widths(lower, upper)).sum(axis=1))

    def _logpdf(self, u: Floats) -> Floats:
        return np.zeros(len(u))

    @property
    def _has_partials(self) -> bool:
        return True

    def _log_partial(self, u: Floats, differentiated: int) -> Floats:
        logs: Floats = signed.log_probability(u[:, differentiated:]).sum(axis=1)
        return logs

    def _sample(self, key: int, start: int, out: Floats) -> None:
        kernels.basic.sample_independent(key, start, out)

    def _rosenblatt(self, u: Floats) -> Floats:
        return u.copy()

    def _inverse_rosenblatt(self, w: Floats) -> Floats:
        return w.copy()

    def _box_proposal(self, values: Floats, lower: Floats, upper: Floats) -> Proposal:
        return _UniformBox(lower, upper)

    def _from_normals(self) -> FromNormals:
        return FromNormals(self.dim, signed_normal_cdf, lambda: np.ones((1, self.dim)))

    def _common_factors(self) -> CommonFactors:
        return CommonFactors(
            width=0,
            factors=lambda normals: np.ones((len(normals), 1)),
            coefficients=lambda u: signed.logit(u)[:, None],
            link=special.expit,
            opposite_link=special.expit,
        )

    def _kendall_tau(self) -> float:
        return 0.0

    def _spearman_rho(self) -> float:
        return 0.0

    def _tail_dependence(self) -> tuple[float, float]:
        return 0.0, 0.0

    def _kendall_distribution(self, w: Floats) -> Floats:
        return special.gammaincc(self.dim, -signed.log_probability(w))

    @property
    def _dependence(self) -> Dependence:
        return kernels.extreme.Weighted(kernels.extreme.Maximum(), 0, 0)

    def _stdf(self, x: Floats) -> Floats:
        total: Floats = x.sum(axis=1)
        return total


class _UniformBox(Proposal):
    def __init__(self, lower: Floats, upper: Floats) -> None:
        self._lower, self._upper, self.width = lower, upper, len(lower)

    def attempt(self, w: Floats) -> tuple[Floats, Any]:
        return signed.between(self._lower, self._upper, w), np.ones(len(w), bool)


class Comonotone(MaxStable):
    """Variables that are all equal: C(u) = min(u), the upper bound of all copulas.

    Parameters
    ----------
    dim : int
        The number of variables.

    Examples
    --------
    >>> fc.Comonotone(dim=3).cdf([0.9, 0.2, 0.5])
    0.2
    """

    def __init__(self, *, dim: int = 2) -> None:
        self._set(dim=as_dim(dim))

    def _arguments(self) -> dict[str, Any]:
        return dim_argument(self.dim)

    @property
    def _why_singular(self) -> str:
        return "all its mass lies on the diagonal"

    def _cdf(self, u: Floats) -> Floats:
        smallest: Floats = signed.probability(u).min(axis=1)
        return smallest

    def _probability(self, lower: Floats, upper: Floats, tol: float) -> Floats:
        start = lower[:, 0]
        for column in lower.T[1:]:
            start = np.where(signed.distance(start, column) > 0, column, start)
        return without_error(widths(start[:, None], upper).min(axis=1))

    def _log_evidence(self, u: Floats) -> Floats:
        # Mass on the diagonal outweighs any density. A root search lands within rounding of it.
        z = signed.logit(u)
        return np.where(np.isclose(z, z[:, :1], rtol=1e-12, atol=1e-12).all(axis=1), 1e6, -np.inf)

    def _sample(self, key: int, start: int, out: Floats) -> None:
        out[:] = uniforms(key, start, len(out), 1)

    def _rosenblatt(self, u: Floats) -> Floats:
        w = np.where(signed.distance(u[:, :1], u) >= 0, ONE, ZERO)
        w[:, 0] = u[:, 0]
        return w

    def _inverse_rosenblatt(self, w: Floats) -> Floats:
        return np.repeat(w[:, :1], self.dim, axis=1)

    def _marginal(self, variables: list[int]) -> Copula:
        return Comonotone(dim=len(variables))

    def _kendall_tau(self) -> float:
        return 1.0

    def _spearman_rho(self) -> float:
        return 1.0

    def _tail_dependence(self) -> tuple[float, float]:
        return 1.0, 1.0

    def _kendall_distribution(self, w: Floats) -> Floats:
        return signed.probability(w)

    @property
    def _dependence(self) -> Dependence:
        return kernels.extreme.Weighted(kernels.extreme.Maximum())

    def _stdf(self, x: Floats) -> Floats:
        largest: Floats = x.max(axis=1)
        return largest


class Countermonotone(Copula):
    """V = 1 - U: C(u, v) = max(u + v - 1, 0), the lower bound. It is a copula for pairs only.

    Parameters
    ----------
    dim : int
        The number of variables, which must be 2.

    Examples
    --------
    >>> fc.Countermonotone().cdf([0.75, 0.5])
    0.25
    """

    def __init__(self, *, dim: int = 2) -> None:
        if as_dim(dim) != 2:
            raise ValueError(f"the lower bound is a copula for 2 variables only, not for {dim}")
        self._set(dim=2)

    def _arguments(self) -> dict[str, Any]:
        return {}

    @property
    def _why_singular(self) -> str:
        return "all its mass lies on the line u + v = 1"

    def _cdf(self, u: Floats) -> Floats:
        return widths(-u[:, 0], u[:, 1])

    def _probability(self, lower: Floats, upper: Floats, tol: float) -> Floats:
        starts = np.column_stack([lower[:, 0], -upper[:, 1]])
        return Comonotone()._probability(starts, np.column_stack([upper[:, 0], -lower[:, 1]]), tol)

    def _log_evidence(self, u: Floats) -> Floats:
        return Comonotone()._log_evidence(u * [1, -1])

    def _sample(self, key: int, start: int, out: Floats) -> None:
        out[:] = uniforms(key, start, len(out), 1) * [1, -1] + [0, 1]

    def _rosenblatt(self, u: Floats) -> Floats:
        is_above = signed.distance(-u[:, 0], u[:, 1]) >= 0
        return np.column_stack([u[:, 0], np.where(is_above, ONE, ZERO)])

    def _inverse_rosenblatt(self, w: Floats) -> Floats:
        return np.column_stack([w[:, 0], -w[:, 0]])

    def _marginal(self, variables: list[int]) -> Copula:
        return self

    def _kendall_tau(self) -> float:
        return -1.0

    def _spearman_rho(self) -> float:
        return -1.0

    def _tail_dependence(self) -> tuple[float, float]:
        return 0.0, 0.0

    def _opposite_tail(self) -> float:
        return 1.0

    def _kendall_distribution(self, w: Floats) -> Floats:
        return np.ones(len(w))
