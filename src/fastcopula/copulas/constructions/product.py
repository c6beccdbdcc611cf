"""Groups of variables that are independent of each other."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.masses import log_mass
from fastcopula.copulas.core.rectangles import widths, without_error


class Product(Copula):
    """Independent groups, each with its variables in ascending order and their copula."""

    _groups: list[tuple[list[int], Copula]]
    _alone: list[int]

    def __init__(self, groups: list[tuple[list[int], Copula]], dim: int) -> None:
        groups = [(v, c) for v, c in groups if not isinstance(c._simplified, Independence)]
        alone = sorted(set(range(dim)).difference(*(variables for variables, _ in groups)))
        self._set(_groups=[(v, c._simplified) for v, c in groups], _alone=alone, dim=dim)

    def _arguments(self) -> dict[str, Any]:
        return {"groups": self._groups, "dim": self.dim}

    def _limiting_case(self) -> Copula | None:
        if not self._groups:
            return Independence(dim=self.dim)
        return self._groups[0][1] if self._groups[0][1].dim == self.dim else None

    def _probability(self, lower: Floats, upper: Floats, tol: float) -> Floats:
        result = without_error(widths(lower, upper).take(self._alone, 1).prod(axis=1))
        for variables, copula in self._groups:
            value, error = copula._probability(
                lower.take(variables, 1), upper.take(variables, 1), tol
            ).T
            result[:, 1] = result[:, 1] * value + result[:, 0] * error
            result[:, 0] *= value
        return result

    @np.errstate(divide="ignore")
    def _log_probability(self, lower: Floats, upper: Floats) -> Floats:
        alone = without_error(np.log(widths(lower, upper).take(self._alone, 1)).sum(axis=1))
        parts = (log_mass(c, lower.take(v, 1), upper.take(v, 1)) for v, c in self._groups)
        return sum(parts, alone)

    def _log_cdf(self, u: Floats, tol: float) -> Floats:
        alone = signed.log_probability(u.take(self._alone, 1)).sum(axis=1)
        logs: Floats = sum((c._log_cdf(u.take(v, 1), tol) for v, c in self._groups), alone)
        return logs

    def _logpdf(self, u: Floats) -> Floats:
        return sum((c._logpdf(u.take(v, 1)) for v, c in self._groups), np.zeros(len(u)))

    @property
    def _has_partials(self) -> bool:
        return all(copula._has_partials for _, copula in self._groups)

    def _log_partial(self, u: Floats, differentiated: int) -> Floats:
        alone = u.take([j for j in self._alone if j >= differentiated], 1)
        logs: Floats = signed.log_probability(alone).sum(axis=1)
        for variables, copula in self._groups:
            count = sum(j < differentiated for j in variables)
            logs += copula._log_partial(u.take(variables, 1), count)
        return logs

    def _vanishes_at(self) -> tuple[Any, Any]:
        at_zero, at_one = np.zeros((2, self.dim), bool)
        for variables, copula in self._groups:
            at_zero[variables], at_one[variables] = copula._vanishes_at()
        return at_zero, at_one

    def _sample(self, key: int, start: int, out: Floats) -> None:
        kernels.basic.sample_independent(key, start, out)
        for number, (variables, copula) in enumerate(self._groups):
            part = np.empty((len(out), copula.dim))
            copula._sample(kernels.basic.subkey(key, number), start, part)
            out[:, variables] = part

    def _by_group(self, u: Floats, transform: Callable[[Copula, Floats], Floats]) -> Floats:
        out = u.copy()
        for variables, copula in self._groups:
            out[:, variables] = transform(copula, u.take(variables, 1))
        return out

    def _check_conditionals(self) -> None:
        for _, copula in self._groups:
            copula._check_conditionals()

    def _rosenblatt(self, u: Floats) -> Floats:
        return self._by_group(u, lambda copula, part: copula._rosenblatt(part))

    def _inverse_rosenblatt(self, w: Floats) -> Floats:
        return self._by_group(w, lambda copula, part: copula._inverse_rosenblatt(part))

    def _inverse_rosenblatt_given(self, x: Floats, known: int) -> Floats:
        out = x.copy()
        for variables, copula in self._groups:
            held = sum(j < known for j in variables)
            out[:, variables] = copula._inverse_rosenblatt_given(x.take(variables, 1), max(held, 1))
        return out

    def _marginal(self, variables: list[int]) -> Copula:
        groups = []
        for members, copula in self._groups:
            inner = {j: k for k, j in enumerate(members)}
            places = [place for place, j in enumerate(variables) if j in inner]
            if len(places) > 1:
                groups.append((places, copula._select([inner[variables[p]] for p in places])))
        return Product(groups, len(variables))._simplified

    def _tail_dependence(self) -> tuple[float, float]:
        return self._simplified._tail_dependence()  # a pair is one group, or independent


def groups_of(product: Product) -> list[tuple[list[int], Copula]]:
    """Return each group of dependent variables with its simplified copula."""
    return product._groups


def lone_variables(product: Product) -> list[int]:
    """Return the variables that are independent of all others."""
    return product._alone
