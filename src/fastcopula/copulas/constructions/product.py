"""Groups of variables that are independent of each other."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.rejection import Proposal
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats, as_integer
from fastcopula._runtime.labels import as_names
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.core.contract import Conditional
from fastcopula.copulas.core.copula import Copula, reflection_of
from fastcopula.copulas.core.evaluation import MAX_DIM, as_dim
from fastcopula.copulas.core.masses import log_mass
from fastcopula.copulas.core.ordering import limits
from fastcopula.copulas.core.parameters import ParameterValue, numbered
from fastcopula.copulas.core.rectangles import widths, within_margins, without_error


class IndependentGroups(Copula):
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

    def _multiplied(
        self, lower: Floats, upper: Floats, measure: Callable[[Copula, Floats, Floats], Floats]
    ) -> Floats:
        result = without_error(widths(lower, upper).take(self._alone, 1).prod(axis=1))
        for variables, copula in self._groups:
            value, error = measure(copula, lower.take(variables, 1), upper.take(variables, 1)).T
            result[:, 1] = result[:, 1] * value + result[:, 0] * error
            result[:, 0] *= value
        return within_margins(result, lower, upper)

    def _probability(self, lower: Floats, upper: Floats, tol: float) -> Floats:
        each = tol / max(sum(copula._integrates for _, copula in self._groups), 1)
        return self._multiplied(lower, upper, lambda c, low, high: c._probability(low, high, each))

    def _relative_probability(self, lower: Floats, upper: Floats, rtol: float) -> Floats:
        each = rtol / len(self._groups)
        return self._multiplied(
            lower, upper, lambda c, low, high: c._relative_probability(low, high, each)
        )

    @np.errstate(divide="ignore")
    def _log_probability(self, lower: Floats, upper: Floats) -> Floats:
        alone = without_error(np.log(widths(lower, upper).take(self._alone, 1)).sum(axis=1))
        parts = (log_mass(c, lower.take(v, 1), upper.take(v, 1)) for v, c in self._groups)
        return sum(parts, alone)

    def _summed(self, u: Floats, logs: Callable[[Copula, Floats], Floats]) -> Floats:
        return sum((logs(c, u.take(v, 1)) for v, c in self._groups), np.zeros(len(u)))

    def _log_cdf(self, u: Floats, tol: float) -> Floats:
        alone: Floats = signed.log_probability(u.take(self._alone, 1)).sum(axis=1)
        return alone + self._summed(u, lambda copula, part: copula._log_cdf(part, tol))

    def _logpdf(self, u: Floats) -> Floats:
        return self._summed(u, lambda copula, part: copula._logpdf(part))

    def _logpdf_on_edges(self, u: Floats) -> Floats:
        return self._summed(u, lambda copula, part: copula._logpdf_on_edges(part))

    def _log_evidence(self, u: Floats) -> Floats:
        return self._summed(u, lambda copula, part: copula._log_evidence(part))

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
        if self._alone:
            kernels.basic.sample_independent(key, start, out)
        for number, (variables, copula) in enumerate(self._groups):
            part = np.empty((len(out), copula.dim))
            copula._sample(kernels.basic.subkey(key, number), start, part)
            is_run = variables[-1] - variables[0] == copula.dim - 1  # which is quicker to copy
            out[:, slice(variables[0], variables[-1] + 1) if is_run else variables] = part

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
            if (held := sum(j < known for j in variables)) < copula.dim:
                part = x.take(variables, 1)
                out[:, variables] = (
                    copula._inverse_rosenblatt_given(part, held)
                    if held
                    else copula._inverse_rosenblatt(part)
                )
        return out

    @property
    def _latent_count(self) -> int:
        return sum(copula._latent_count for _, copula in self._groups)

    def _draw_given(self, x: Floats, known: int, latent: Floats) -> Floats:
        out = x.copy()
        for variables, copula in self._groups:
            own, latent = np.hsplit(latent, [copula._latent_count])
            if (held := sum(j < known for j in variables)) < copula.dim:
                out[:, variables] = copula._draw_given(x.take(variables, 1), held, own)
        return out

    def _conditional(self, given: Floats) -> Conditional:
        for variables, copula in self._groups:
            if variables[-1] == self.dim - 1:
                return copula._conditional(given.take(variables[:-1], 1))
        return lambda _, last: last

    def _box_proposal(self, values: Floats, lower: Floats, upper: Floats) -> Proposal | None:
        known, parts = len(values), list[tuple[list[int], Proposal]]()
        for variables, copula in [*self._groups, *(([j], None) for j in self._alone)]:
            held = values[[j for j in variables if j < known]]
            if not (boxed := [j - known for j in variables if j >= known]):
                continue
            if copula is None or len(boxed) == 1:
                parts.append((boxed, _OneSide(copula, held, lower[boxed[0]], upper[boxed[0]])))
            elif proposal := copula._box_proposal(held, lower[boxed], upper[boxed]):
                parts.append((boxed, proposal))
            else:
                return None
        return _SideBySide(parts)

    def _placed(self, variables: list[int]) -> Iterator[tuple[list[int], list[int], Copula]]:
        """Yield each group's places in this list, its own numbers for those, and its copula."""
        for members, copula in self._groups:
            inner = {j: k for k, j in enumerate(members)}
            places = [place for place, j in enumerate(variables) if j in inner]
            yield places, [inner[variables[place]] for place in places], copula

    def _possible_order(self, preferred_order: list[int]) -> list[int]:
        order = list(preferred_order)
        for places, own, copula in self._placed(preferred_order):
            members = sorted(preferred_order[place] for place in places)
            for place, k in zip(places, copula._possible_order(own), strict=True):
                order[place] = members[k]
        return order

    def _reordered(self, order: list[int]) -> Copula:
        groups = [(places, copula._reordered(own)) for places, own, copula in self._placed(order)]
        return IndependentGroups(groups, self.dim)._simplified

    def _marginal(self, variables: list[int]) -> Copula:
        groups = [(p, c._select(own)) for p, own, c in self._placed(variables) if len(own) > 1]
        return IndependentGroups(groups, len(variables))._simplified

    def _tail_dependence(self) -> tuple[float, float]:
        return self._simplified._tail_dependence()  # a pair is one group, or independent

    @property
    def _why_singular(self) -> str | None:
        singular = (copula for _, copula in self._groups if not copula._has_density)
        return next((f"its part {copula} has none" for copula in singular), None)

    @property
    def _has_full_support(self) -> bool:
        return all(copula._has_full_support for _, copula in self._groups)

    @property
    def _integrates(self) -> bool:
        return any(copula._integrates for _, copula in self._groups)

    @property
    def _calls_python(self) -> bool:
        return any(copula._calls_python for _, copula in self._groups)

    @property
    def _cdf_error(self) -> float:
        return sum(copula._cdf_error for _, copula in self._groups)

    @property
    def _least_tail(self) -> float:
        return max((copula._least_tail for _, copula in self._groups), default=0.0)

    @property
    def _row_cost(self) -> float:
        return max(sum(c._row_cost * c.dim for _, c in self._groups) / self.dim, 1)

    @property
    def _probability_cost(self) -> float:
        return max(sum(c._probability_cost * c.dim for _, c in self._groups) / self.dim, 1)


class Product(IndependentGroups):
    """Independent groups of variables, side by side: C(u, v) = C_1(u) C_2(v).

    Parameters
    ----------
    copulas : sequence of Copula or int
        The groups, in the order of their variables. A number stands for so many variables that are
        independent of all others. If some groups have names, the other variables are named by
        their numbers.

    Examples
    --------
    >>> book = fc.Product([fc.Clayton(2.0, dim=3), 1, fc.Gumbel(2.0)])
    >>> book.dim, book.kendall_tau(0, 2), book.kendall_tau(2, 4), book.kendall_tau(4, 5)
    (6, 0.5, 0.0, 0.5)
    """

    copulas: tuple[Copula | int, ...]

    def __init__(self, copulas: Iterable[Copula | int]) -> None:
        if not isinstance(copulas, Iterable):
            raise TypeError(f"copulas must be a list of copulas, not {copulas!r}")
        parts, groups, names = list[Copula | int](), [], list[Hashable]()
        for k, part in enumerate(copulas):
            if isinstance(part, Copula):
                variables = list(range(len(names), len(names) + part.dim))
                names += part.names or variables
                parts.append(plain := part.with_names(None))
                groups.append((variables, plain))
            elif isinstance(part, int | np.integer):
                parts.append(count := as_integer(part, f"copulas[{k}]", low=1, high=MAX_DIM))
                names += range(len(names), len(names) + count)
            else:
                raise TypeError(
                    f"copulas[{k}] must be a copula or a number of variables, not {part!r}"
                )
        super().__init__(groups, as_dim(len(names)))
        is_named = names != list(range(self.dim))
        self._set(copulas=tuple(parts), names=as_names(names, self.dim) if is_named else None)

    def _arguments(self) -> dict[str, Any]:
        return {"copulas": list(self.copulas)}

    def _parameter_values(self) -> dict[str, ParameterValue]:
        return numbered(
            c._parameter_values() if isinstance(c, Copula) else {} for c in self.copulas
        )


class _OneSide(Proposal):
    """The last variable of a copula within its side, by inversion. None is a lone variable."""

    width = 1

    def __init__(self, copula: Copula | None, values: Floats, lower: float, upper: float) -> None:
        self._copula, self._values, self._ends = copula, values, np.array([lower, upper])
        if copula is not None:
            self._ends = limits(copula, np.tile(values, (2, 1)), self._ends)

    def attempt(self, w: Floats) -> tuple[Floats, Any]:
        u = signed.between(self._ends[:1], self._ends[1:], w)
        if self._copula is not None:
            x = np.hstack([np.tile(self._values, (len(w), 1)), u])
            u = self._copula._inverse_rosenblatt_given(x, len(self._values))[:, -1:]
        return u, np.full(len(w), widths(*self._ends[:, None])[0] > 0)


class _SideBySide(Proposal):
    """The proposals of independent groups, each with the columns that it gives."""

    def __init__(self, parts: list[tuple[list[int], Proposal]]) -> None:
        self._parts, self.width = parts, sum(proposal.width for _, proposal in parts)

    def attempt(self, w: Floats) -> tuple[Floats, Any]:
        u = np.empty((len(w), sum(len(columns) for columns, _ in self._parts)))
        is_accepted = np.ones(len(w), bool)
        for columns, proposal in self._parts:
            own, w = np.hsplit(w, [proposal.width])
            u[:, columns], is_good = proposal.attempt(np.ascontiguousarray(own))
            is_accepted &= is_good
        return u, is_accepted


@reflection_of.register
def _reflect_product(copula: Product, variables: list[int]) -> Copula:
    parts, first = list[Copula | int](), 0
    for part in copula.copulas:
        size = part if isinstance(part, int) else part.dim
        own = [j - first for j in variables if first <= j < first + size]
        parts.append(part if isinstance(part, int) else part.reflect(own))
        first += size
    return Product(parts)


def groups_of(product: IndependentGroups) -> list[tuple[list[int], Copula]]:
    """Return each group of dependent variables with its simplified copula."""
    return product._groups


def lone_variables(product: IndependentGroups) -> list[int]:
    """Return the variables that are independent of all others."""
    return product._alone
