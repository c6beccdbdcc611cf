"""The contract between a family and the rest of the library: every hook, in one place.

A family subclasses `Copula` and implements the hooks below. Their names start with an underscore
because they are not for users; any part of the library may call them. Where a hook "has a default",
`Copula` supplies it. An Archimedean, elliptical or extreme-value family gets nearly all hooks from
the base class of its kind.

Unless a hook says otherwise:

- It gets one chunk of checked rows, as a C-contiguous ``(n, dim)`` array of signed probabilities
  (see _numerics/signed.py), and gives probabilities back in that form where they are conditional.
- It is called only on a copula that is its own `_simplified`, and from any thread.
"""

from abc import abstractmethod
from collections.abc import Callable
from functools import lru_cache
from typing import Any, ClassVar, Generic, Protocol, TypeAlias, TypeVar, cast

import numpy as np

from fastcopula._numerics.quadrature import Rows
from fastcopula._numerics.rejection import Proposal
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.labels import Labelled
from fastcopula.copulas.core.latent import CommonFactors, FromNormals
from fastcopula.copulas.core.parameters import Parameter, ParameterValue

# The class of all copulas, which is built on this file and so cannot be named in it.
CopulaType = TypeVar("CopulaType", bound="Contract[Any]")

# The cdf of one variable given those before it. Its arguments are the numbers of some of the rows
# that those were given for, and a value of the variable for each.
Conditional: TypeAlias = Callable[[Rows, Floats], Floats]

TOLERANCE = 1e-5  # the default absolute error of a probability that needs integration


class PairKernel(Protocol):
    """A pair's density, h-functions and inverse h-function, on columns whose values may be far.

    A far value has a size above 1, and stands for a tail probability of e^-size. A kernel that
    gains by it also has hinv_and_hfunc(u, w, v, u_given_v), which fills in the last two.
    """

    def hfuncs(
        self,
        u: Floats,
        v: Floats,
        logs: Floats | None,
        u_given_v: Floats | None,
        v_given_u: Floats | None,
        /,
    ) -> None:
        """Add the log-density to `logs`, and fill in the two h-functions. Any may be None."""

    def hinv(self, u: Floats, w: Floats, v: Floats, /) -> None:
        """Fill in the v whose cdf given u is w."""


class SuccessiveConditionals(Protocol):
    """Some rows' variables from the first on, each given the values of those before it."""

    def advance(self, u: Floats) -> Floats:
        """Take the next variable's values, and return `_log_evidence` of all values so far."""

    def conditional(self) -> Conditional:
        """Return the cdf of the next variable, which is not the first."""


class Contract(Labelled, Generic[CopulaType]):
    """The hooks of a copula. `Value` adds `_arguments`, the call that builds it.

    Hooks know variables by their numbers alone. The public methods deal with names.
    """

    # 1. What a family declares.

    # Whether the family has members of two variables only.
    _is_bivariate: ClassVar[bool] = False

    # Whether every rotation of a pair is in the family again, so that a fit need try none.
    _closed_under_reflection: ClassVar[bool] = False

    @classmethod
    def _parameters(cls, dim: int) -> tuple[Parameter, ...]:
        """Declare the parameters of the members with `dim` variables, in the constructor's order.

        Their names must not depend on `dim`.
        """
        return ()

    def _parameter_values(self) -> dict[str, ParameterValue]:
        """Return the values that a fit reports, by name. It may be called on any copula.

        A copula whose number of parameters varies, as a vine's does, overrides it.
        """
        declared = self._parameters(self.dim)
        return {p.name: ParameterValue(getattr(self, p.name), p) for p in declared}

    def _limiting_case(self) -> CopulaType | None:
        """Return a simpler copula that this one equals, where its own formulas break down."""
        return None

    # 2. What every family implements.

    @abstractmethod
    def _sample(self, key: int, start: int, out: Floats) -> None:
        """Fill `out` with rows start, start + 1, ... of the random stream with this key.

        The values are plain probabilities strictly inside (0, 1). A row must depend on nothing
        but the copula, the key and its number.
        """

    @abstractmethod
    def _rosenblatt(self, u: Floats) -> Floats:
        """Return each variable's cdf given those before it. For a pair that is the h-function."""

    @abstractmethod
    def _inverse_rosenblatt(self, w: Floats) -> Floats:
        """Return the points whose Rosenblatt transform is `w`."""

    @abstractmethod
    def _marginal(self, variables: list[int]) -> CopulaType:
        """Return the copula of two or more variables in this order, on any copula.

        Callers use `_select`, so the list is never all variables in their own order.
        """

    @abstractmethod
    def _tail_dependence(self) -> tuple[float, float]:
        """Return the lower and upper coefficients. Called only when dim is 2."""

    # 3. Probabilities. A family implements `_cdf` or `_probability`: each has a default that uses
    # the other.

    @abstractmethod
    def _cdf(self, u: Floats) -> Floats:
        """Return C(u) for each row."""

    def _quick_cdf(self, u: Floats) -> Floats:
        """Return C(u) to an absolute error of 1e-12. Called only when dim is 2."""
        return np.ascontiguousarray(self._cdf(u))

    @abstractmethod
    def _probability(self, lower: Floats, upper: Floats, tol: float) -> Floats:
        """Return P(lower < U <= upper) for each row and its absolute error, as two columns.

        `tol` is the error to aim for, if the copula `_integrates`.
        """

    @abstractmethod
    def _log_probability(self, lower: Floats, upper: Floats) -> Floats:
        """Return the log of `_probability` and its relative error, which may be infinite.

        It has a default, which underflows. Callers use masses.py, which goes on where this fails.
        """

    @abstractmethod
    def _relative_probability(self, lower: Floats, upper: Floats, rtol: float) -> Floats:
        """Return what `_probability` does, aiming for this relative error. It has a default."""

    @property
    def _cdf_error(self) -> float:
        """The absolute error of a cdf that comes from a user's function, beyond its rounding."""
        return 1e-7 if self._calls_python else 0.0

    @abstractmethod
    def _small_rectangle(self, lower: Floats, upper: Floats) -> Floats | None:
        """Return `_probability` where the sum over corners cancels, or None if nothing is better.

        All rows have their lower ends at zero in the same variables. It has a default for pairs.
        """

    @abstractmethod
    def _log_cdf(self, u: Floats, tol: float) -> Floats:
        """Return log C(u) to within `tol`, with the digits of 1 - C near 1. It has a default."""

    # 4. The density. A family implements `_logpdf`, or says in `_why_singular` why it cannot.

    @property
    def _why_singular(self) -> str | None:
        """Why there is no density, as the end of a sentence; None if there is one."""
        return None

    def _logpdf(self, u: Floats) -> Floats:
        """Return the log-density for each row, strictly inside the cube."""
        raise ValueError(f"{self} has no density: {self._why_singular}")

    def _vanishes_at(self) -> tuple[Any, Any]:
        """Return whether the density tends to zero as a variable goes to 0, and as it goes to 1.

        Each answer is a bool, or one for each variable.
        """
        return False, False

    @abstractmethod
    def _logpdf_on_edges(self, u: Floats) -> Floats:
        """Return the log-density at plain probabilities that may be exactly 0 or 1.

        It has a default, from `_vanishes_at`.
        """

    @property
    def _has_full_support(self) -> bool:
        """Whether the density, if there is one, is positive everywhere inside the cube."""
        return True

    def _log_evidence(self, u: Floats) -> Floats:
        """Return the log of the weight that the points give this copula as a mixture's component.

        That is the log-density, unless the copula is singular.
        """
        return self._logpdf(u)

    @property
    def _has_partials(self) -> bool:
        """Whether `_log_partial` may be called."""
        return False

    def _log_partial(self, u: Floats, differentiated: int) -> Floats:
        """Return the log of the cdf's derivative in the first so many variables, perhaps none."""
        raise NotImplementedError

    # 5. Conditional distributions. Each has a default, most from the Rosenblatt transform.

    @abstractmethod
    def _conditional(self, given: Floats) -> Conditional:
        """Return the cdf of the last variable, given these rows of all the others."""

    @abstractmethod
    def _inverse_rosenblatt_given(self, x: Floats, known: int) -> Floats:
        """Return `_inverse_rosenblatt`, where the first `known` columns hold values already.

        `known` is at least 1. What comes back in those columns is undefined.
        """

    @property
    def _draws_given_several(self) -> bool:
        """Whether `_draw_given` takes several known variables. If not, intervals are filtered."""
        return True

    @property
    def _latent_count(self) -> int:
        """The number of hidden variables that `_draw_given` draws first, from further uniforms."""
        return 0

    @abstractmethod
    def _draw_given(self, x: Floats, known: int, latent: Floats) -> Floats:
        """Draw the variables after the first `known`, which may be 0, given the values of those.

        The other columns of `x` and those of `latent` are independent uniforms. What comes back in
        the first columns is undefined. The default is the inverse Rosenblatt transform.
        """

    @abstractmethod
    def _weighted_draws(self, lower: Floats, upper: Floats, w: Floats) -> tuple[Floats, Floats]:
        """Return points within one row of cells, and the logs of their importance weights.

        A cell with equal ends is a value. `w` has a column of uniforms for each other cell. The
        default spreads them evenly over the cells, and weighs them by the density.
        """

    @abstractmethod
    def _successive(self, n: int) -> "SuccessiveConditionals":
        """Return the conditional distributions of n rows, one variable after another."""

    def _box_proposal(self, values: Floats, lower: Floats, upper: Floats) -> Proposal | None:
        """Return proposals for the last two or more variables within their sides, or None.

        The first variables, if any, are held at the values. The share that is accepted must not
        depend on how rare the box is, and the result must pickle.
        """
        return None

    def _check_conditionals(self) -> None:
        """Refuse at once if the later variables' conditional distributions are beyond a limit."""

    @property
    def _least_tail(self) -> float:
        """The smallest tail probability in which conditional distributions keep any digits."""
        return 0.0

    def _possible_order(self, preferred_order: list[int]) -> list[int]:
        """Return this order of all variables, or the nearest in which they can be conditioned."""
        return preferred_order

    def _reordered(self, order: list[int]) -> CopulaType:
        """Return the simplified copula of all variables, renumbered to a possible order."""
        return cast("CopulaType", self._select(order)._simplified)

    def _from_normals(self) -> FromNormals | None:
        """Return a quick way to make rows of independent normals, for importance sampling.

        Without one, that goes through the inverse Rosenblatt transform.
        """
        return None

    def _common_factors(self) -> CommonFactors | None:
        """Return a few factors given which the variables are independent, if there are such."""
        return None

    def _pair_kernel(self, tabulate: bool) -> PairKernel | None:
        """Return compiled h-functions for a vine's edge, or None. Called only when dim is 2.

        `tabulate` is false where a vine has too many edges for each to hold large tables.
        """
        return None

    # 6. Measures of dependence. Each has a default, most by numerical integration.

    @abstractmethod
    def _kendall_tau(self) -> float:
        """Return Kendall's tau. Called only when dim is 2."""

    @abstractmethod
    def _spearman_rho(self) -> float:
        """Return Spearman's rho. Called only when dim is 2."""

    def _opposite_tail(self) -> float:
        """Return the limit of P(U_0 <= q, U_1 > 1 - q) / q. Called only when dim is 2."""
        return 0.0

    @abstractmethod
    def _kendall_distribution(self, w: Floats) -> Floats:
        """Return P(C(U) <= w) for a vector of levels."""

    # 7. How the work is to be done. A cost is the time for one value, over that of a simple kernel.

    @property
    def _integrates(self) -> bool:
        """Whether `_probability` is a numerical integral, which takes a tolerance."""
        return False

    @property
    def _calls_python(self) -> bool:
        """Whether a user's function is called. It has fewer digits, and gets only one thread."""
        return False

    @property
    def _row_cost(self) -> float:
        """The cost of `_logpdf` and `_cdf`."""
        return 1

    @property
    def _transform_cost(self) -> float:
        """The cost of the Rosenblatt transform and its inverse."""
        return 4 * self._row_cost

    @property
    def _probability_cost(self) -> float:
        """The cost of `_probability`."""
        return 1e5 if self._integrates else self._row_cost * 2 ** min(self.dim, 12)

    @abstractmethod
    def _chunks(self, n: int, cost: float) -> list[slice]:
        """Split n rows into the chunks that a hook of this cost gets. It has a default."""

    # 8. Operations whose result may lie in another family. They cannot be methods, since a family
    # would then import those above it. Each is a `singledispatch` function in copula.py with a rule
    # for any copula, and a family that has a closed form registers its own.
    #
    # reflection_of(copula, variables)   The copula with these variables reflected. It may be called
    #                                    on any copula. A family's rule stands beside the family.
    # maxima_of(copula, n)               The copula of the maxima of n draws. See maxima/rules.py.
    # attractor_of(copula, flipped)      The limit of those maxima. See maxima/rules.py.

    # 9. What follows from the hooks. Callers may use these on any copula; no family overrides them.

    @property
    def _simplified(self) -> CopulaType:
        """The copula that does the computing: this one, or its last limiting case."""
        simpler = self._cached_limiting_case
        return cast("CopulaType", self if simpler is None else simpler._simplified)

    @cached_property
    def _cached_limiting_case(self) -> CopulaType | None:
        """The result of `_limiting_case`."""
        return self._limiting_case()

    @property
    def _has_density(self) -> bool:
        """Whether `_logpdf` may be called."""
        return self._why_singular is None

    @cached_property
    def _swapped(self) -> CopulaType:
        """The simplified copula of a pair's variables in the other order."""
        return cast("CopulaType", self._marginal([1, 0])._simplified)

    def _select(self, variables: list[int]) -> CopulaType:
        """Return the copula of two or more of the variables, which may be this one."""
        is_whole = len(variables) == self.dim and variables == sorted(variables)
        return cast("CopulaType", self) if is_whole else self._marginal(variables)


AnyCopula: TypeAlias = Contract[Any]


@lru_cache(maxsize=256)
def parameter_names(family: type[AnyCopula]) -> tuple[str, ...]:
    """Return the names of a family's declared parameters."""
    return tuple(parameter.name for parameter in family._parameters(2))
