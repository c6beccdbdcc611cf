"""A copula in terms of independent standard normals, whose means importance sampling can shift."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

from fastcopula._runtime.checks import Floats

OfArray: TypeAlias = Callable[[Floats], Floats]


@dataclass(frozen=True)
class FromNormals:
    """A way to make a copula's rows.

    Attributes
    ----------
    width : int
        The number of normals that a row takes.
    transform : function
        From (n, width) normals to (n, dim) signed probabilities.
    directions : function
        Gives a few rows of `width` numbers: the shifts that move many variables at once.
    """

    width: int
    transform: OfArray
    directions: Callable[[], Floats]


@dataclass(frozen=True)
class CommonFactors:
    """Factors y, given which the variables are independent, with P(U_j <= u_j) = link(c_j . y).

    Attributes
    ----------
    width : int
        The number of normals that the factors take.
    factors : function
        From (n, width) normals to (n, k) factors.
    coefficients : function
        From the signed probabilities u_j of all variables to the (dim, k) rows c_j.
    link, opposite_link : function
        A function that rises from 0 to 1 within [-32, 32], and 1 - link(-x) without cancellation.
    factors_given : function or None
        Takes some variables' numbers, and returns `factors` given those. That has their
        (n, len(variables)) signed probabilities as a second argument.
    """

    width: int
    factors: OfArray
    coefficients: OfArray
    link: OfArray
    opposite_link: OfArray
    factors_given: Callable[[list[int]], Callable[[Floats, Floats], Floats]] | None = None

    def survival(self) -> "CommonFactors":
        """Return the factors of the survival copula."""
        return replace(
            self,
            coefficients=lambda u: -self.coefficients(-u),
            link=self.opposite_link,
            opposite_link=self.link,
            factors_given=None,
        )
