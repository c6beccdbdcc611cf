"""What a family implements, and what it gets by default."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeAlias, TypeVar, cast

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.quadrature import Rows
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import row_chunks, run
from fastcopula._runtime.values import Value
from fastcopula.copulas import boxes, concordance

if TYPE_CHECKING:
    from fastcopula.copulas.base import Copula

Result = TypeVar("Result")

# The cdf of the last variable, for some of the rows that the others were given for.
Conditional: TypeAlias = Callable[[Rows, Floats], Floats]

TOLERANCE = 1e-5


class Setting(NamedTuple):
    """A parameter's value, and the range in which it may lie."""

    value: Any
    low: float = -np.inf
    high: float = np.inf


class Model(Value):
    """The private side of a copula.

    Its methods get one chunk of checked, C-contiguous signed probabilities (see signed.py), and
    give conditional probabilities back in that form.
    """

    dim: int
    _parameter_names: ClassVar[tuple[str, ...]] = ()
    _closed_under_reflection: ClassVar[bool] = False  # for pairs, so that none need be tried

    # Every family implements these.

    @abstractmethod
    def _sample(self, key: int, start: int, out: Floats) -> None: ...

    @abstractmethod
    def _rosenblatt(self, u: Floats) -> Floats: ...

    @abstractmethod
    def _inverse_rosenblatt(self, w: Floats) -> Floats: ...

    @abstractmethod
    def _marginal(self, variables: list[int]) -> "Copula": ...

    @abstractmethod
    def _tail_dependence(self) -> tuple[float, float]:
        """Of a pair."""

    # Every family implements one of these two, or both.

    def _cdf(self, u: Floats) -> Floats:
        return self._box(np.full_like(u, signed.ZERO), u, TOLERANCE)[:, 0]

    def _box(self, lower: Floats, upper: Floats, tol: float) -> Floats:
        """Each box's probability and its error, as two columns."""
        return boxes.by_corners(self, lower, upper)

    # The density, which a family either implements or says why it has none.

    @property
    def _why_singular(self) -> str | None:
        return None

    @property
    def _has_density(self) -> bool:
        return self._why_singular is None

    def _logpdf(self, u: Floats) -> Floats:
        raise ValueError(f"{self} has no density: {self._why_singular}")

    def _vanishes_at(self) -> tuple[Any, Any]:
        """Whether the density tends to zero as a variable goes to 0, and to 1.

        Each answer is a bool, or one for each variable.
        """
        return False, False

    def _logpdf_on_edges(self, u: Floats) -> Floats:
        at_zero, at_one = self._vanishes_at()
        vanishes = ((u == 0) & at_zero | (u == 1) & at_one).any(axis=1)
        return np.where(vanishes, -np.inf, self._logpdf(signed.off_the_edges(u)))

    def _log_evidence(self, u: Floats) -> Floats:
        """How much a mixture should credit this component for the points: the log-density."""
        return self._logpdf(u)

    # These have general defaults, which a family may improve on.

    def _limit(self) -> "Copula | None":
        """A simpler copula that this one equals, at parameters where its formulas break down."""
        return None

    def _small_box(self, lower: Floats, upper: Floats) -> Floats | None:
        """Like `_box`, where the corners cancel, if there is a better way.

        All rows have their lower ends at zero in the same variables.
        """
        is_exact_pair = self.dim == 2 and not self._calls_python
        return boxes.by_slices(self, lower, upper) if is_exact_pair else None

    def _log_cdf(self, u: Floats, tol: float) -> Floats:
        """With the digits of 1 - C where C is near 1."""
        return boxes.log_cdf(self, u, tol)

    def _conditional(self, given: Floats) -> Conditional:
        return lambda rows, last: self._rosenblatt(np.column_stack([given[rows], last]))[:, -1]

    def _complete(self, x: Floats, known: int) -> Floats:
        """`_inverse_rosenblatt` where the first `known` columns hold values already.

        What comes back in those columns is undefined.
        """
        return self._inverse_rosenblatt(
            np.hstack([self._rosenblatt(x)[:, :known], x[:, known:]]) if known > 1 else x
        )

    def _in_order(self, wishes: list[int]) -> tuple["Copula", list[int]]:
        """All variables, renumbered so that they condition in about this order, and that order."""
        return self._select(wishes)._core, wishes

    def _reflect(self, variables: list[int]) -> "Copula":
        from fastcopula.copulas.reflection import Reflected

        return Reflected(cast("Copula", self), variables)

    def _maxima(self, n: int) -> "Copula":
        from fastcopula.copulas.extreme.maxima import Maxima

        return Maxima(cast("Copula", self), n)

    def _attractor(self, flipped: list[int]) -> "Copula":
        """That of the copula with these variables reflected."""
        from fastcopula.copulas.extreme.maxima import numerical_attractor

        return numerical_attractor(cast("Copula", self), flipped)

    def _kendall_tau(self) -> float:
        """Of a pair."""
        return concordance.between(self, self)

    def _spearman_rho(self) -> float:
        """Of a pair."""
        return concordance.spearman_rho(self)

    def _opposite_tail(self) -> float:
        """The limit of P(U_0 <= q, U_1 > 1 - q) / q, for a pair."""
        return 0.0

    def _kendall_distribution(self, w: Floats) -> Floats:
        if self.dim == 2:
            return concordance.kendall_distribution(self, w)
        return self._share_of_levels(w)

    def _share_of_levels(self, w: Floats) -> Floats:
        return np.searchsorted(self._levels, signed.lower(w), "right") / len(self._levels)

    @cached_property
    def _levels(self) -> Floats:
        return concordance.sorted_levels(self)

    # How the work is to be done.

    @property
    def _integrates(self) -> bool:
        """Whether the cdf takes a tolerance."""
        return False

    @property
    def _calls_python(self) -> bool:
        """Whether a user's function is called. It has fewer digits, and gets only one thread."""
        return False

    @property
    def _row_cost(self) -> float:
        """The time for a value, over that of a simple kernel."""
        return 1

    @property
    def _transform_cost(self) -> float:
        return 4 * self._row_cost

    @property
    def _box_cost(self) -> float:
        return 1e5 if self._integrates else self._row_cost * 2 ** min(self.dim, 12)

    # Shared machinery.

    @cached_property
    def _cached_limit(self) -> "Copula | None":
        return self._limit()

    @property
    def _core(self) -> "Copula":
        """The copula that does the computing."""
        return cast("Copula", self) if self._cached_limit is None else self._cached_limit._core

    @cached_property
    def _swapped(self) -> "Copula":
        return self._marginal([1, 0])._core

    def _select(self, variables: list[int]) -> "Copula":
        is_whole = len(variables) == self.dim and variables == sorted(variables)
        return cast("Copula", self) if is_whole else self._marginal(variables)

    def _arguments(self) -> dict[str, Any]:
        parameters = {name: getattr(self, name) for name in self._parameter_names}
        return parameters if self.dim == 2 else parameters | {"dim": self.dim}

    def _settings(self) -> dict[str, Setting]:
        """What a fit reports."""
        return {name: Setting(getattr(self, name)) for name in self._parameter_names}

    def _chunks(self, n: int, cost: float | None = None) -> list[slice]:
        cost = self._row_cost if cost is None else cost
        if cost > 4:
            step = int(np.clip((1 << 20) / (cost * self.dim), 1, 1 << 13))
        elif self.dim > 1 << 17:  # a whole block would hold up Ctrl-C
            step = 16
        else:
            return row_chunks(n, self.dim, values=int((1 << 16) / cost))
        return [slice(first, min(first + step, n)) for first in range(0, n, step)]

    def _run(
        self, task: Callable[[slice], Result], n: int, cost: float | None = None
    ) -> list[Result]:
        """Apply `task` to chunks of n rows."""
        chunks = self._chunks(n, cost)
        return run(task, chunks, work=np.inf if len(chunks) > 1 and not self._calls_python else 0)

    def _map(
        self,
        function: Callable[..., Floats],
        *arrays: Floats,
        width: int | None = None,
        cost: float | None = None,
    ) -> Floats:
        """One value, or `width` values, for each row of the arrays."""
        n = len(arrays[0])
        out = np.empty(n if width is None else (n, width))

        def fill(rows: slice) -> None:
            out[rows] = function(*(array[rows] for array in arrays))

        self._run(fill, n, cost)
        return out
