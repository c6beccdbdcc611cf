"""The scenarios of a loan book: from its common factors, or else from whole rows of its copula."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from fastcopula._numerics import signed, sobol
from fastcopula._numerics.quadrature import Rows
from fastcopula._runtime import kernels
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats, as_integer
from fastcopula.copulas.core.conditioning import Condition, Interval, held_on_cube
from fastcopula.copulas.core.contract import AnyCopula
from fastcopula.copulas.core.latent import CommonFactors
from fastcopula.copulas.core.sampling import RowSource
from fastcopula.portfolio.credit.book import CreditPortfolio, severity_of
from fastcopula.portfolio.credit.obligors import Obligors
from fastcopula.portfolio.estimation import Estimates, Outcomes
from fastcopula.portfolio.importance.proposal import ShiftedNormals
from fastcopula.portfolio.loss_models import Allocation, LossModel, LossOfRows

_MOST_HELD = 50  # obligors in a stress scenario; each adds a factor
_CERTAIN = 64.0  # a score beyond the range of every link


def default_method(book: CreditPortfolio) -> str:
    """Return "importance" if that is as quick for this book as plain sampling, else "random"."""
    return "random" if book.copula._simplified._from_normals() is None else "importance"


def loss_of_book(book: CreditPortfolio, n: int, points: str, given: Any) -> LossModel:
    """Return the quickest model of a book's losses, for "random" or "sobol" points."""
    values, intervals = held_on_cube(book.copula, given)
    held = sorted([*values, *intervals])
    if (factors := book.copula._simplified._common_factors()) is not None:
        as_integer(n, "n", high=sobol.MAX_ROWS if points == "sobol" else 2**64 // book.dim)
        if not held:
            return FactorBook(book, points, None)
        if factors.factors_given is not None and len(held) <= _MOST_HELD:
            return FactorBook(book, points, _Stress(book, values, intervals, n))
    condition = Condition(book.copula, values, intervals, book.names) if held else None
    source = RowSource(book.copula, points, condition)
    source.check_rows(n, 0)
    return DenseBook(book, source)


class Amounts:
    """What each obligor loses by a default: its size times its share, in whole units.

    The unit is so small that only rounding is lost, and so large that every sum is exact. So equal
    losses tie, in whatever order they are added.

    Attributes
    ----------
    sizes : (dim,) ndarray
        The exposures, times the loss given default if that is fixed.
    means, highest : (dim,) ndarray
        The mean and the largest loss by a default.
    is_random : bool
    """

    def __init__(self, book: CreditPortfolio) -> None:
        self._severity = severity = severity_of(book)
        sizes = np.asarray(book.exposure) * (np.asarray(book.lgd) if severity is None else 1)
        with np.errstate(over="ignore"):
            total = float(
                (sizes if severity is None else sizes * severity.highest.clip(1, 1e3)).sum()
            )
        if not total < 1e150:
            raise ValueError(f"the exposures add up to {total:g}; state them in a larger unit")
        self._unit = math.ldexp(1, max(math.frexp(total)[1] - 52, -1000))
        self.sizes = self.means = self.highest = self._rounded(sizes)
        self.is_random = severity is not None
        if severity is not None:
            self.means, self.highest = sizes * severity.means, sizes * severity.highest + self._unit

    def _rounded(self, amounts: Floats) -> Floats:
        return np.rint(amounts / self._unit) * self._unit

    def draw(self, key: int, rows: NDArray[np.uint64], obligors: Rows) -> Floats:
        """Return what each obligor would lose by a default, in a row of a stream."""
        if self._severity is None:
            return self.sizes[obligors]
        return self._rounded(self.sizes[obligors] * self._severity.draw(key, rows, obligors))


class _Stress:
    """Draws the obligors that a stress scenario holds, which then tell about the factors."""

    def __init__(
        self,
        book: CreditPortfolio,
        values: dict[int, float],
        intervals: dict[int, Interval],
        n: int,
    ) -> None:
        self.held = held = sorted([*values, *intervals])
        variables = held + [int(held == [0])] * (len(held) == 1)  # a copula needs two
        points = {held.index(j): value for j, value in values.items()}
        sides = {held.index(j): ends for j, ends in intervals.items()}
        copula = book.copula.marginal(variables)
        names = tuple(book.names[j] if book.names else j for j in variables)
        self._source = RowSource(copula, condition=Condition(copula, points, sides, names))
        self._source.check_rows(n, 0)
        self.width = self._source.from_normals(0, 0).width
        self._limits = signed.off_the_edges(np.asarray(book.default_probability)[held])

    def factors(self, common: CommonFactors, key: int, start: int, normals: Floats) -> Floats:
        """Return the common factors, and for each held obligor 1 if it defaults, or else -1."""
        assert common.factors_given is not None
        uniforms = self._source.from_normals(kernels.basic.subkey(key, 4), start)
        u = uniforms.transform(normals[:, common.width :].copy())[:, : len(self.held)]
        factors = common.factors_given(self.held)(normals[:, : common.width], u)
        return np.hstack([factors, np.where(signed.distance(u, self._limits) >= 0, 1.0, -1.0)])


class FactorBook(LossModel):
    """A book whose defaults are independent given a few factors.

    Attributes
    ----------
    obligors : Obligors
    amounts : Amounts
    names : tuple or None
    """

    width, retained = 1, 1 << 21

    def __init__(self, book: CreditPortfolio, points: str, stress: _Stress | None) -> None:
        self._copula: AnyCopula = book.copula.with_names(None)._simplified
        self._points, self._stress = points, stress
        self.amounts, self.names = Amounts(book), book.names
        chances = signed.off_the_edges(np.asarray(book.default_probability))
        coefficients = self._common.coefficients(chances)
        if stress is not None:
            coefficients = np.pad(coefficients, [(0, 0), (0, len(stress.held))])
            coefficients[stress.held] = 0
            coefficients[stress.held, -len(stress.held) :] = _CERTAIN * np.eye(len(stress.held))
        # Wider than the factors themselves, so that the groups suit importance sampling too.
        typical = self.factors(0, 0, ShiftedNormals.centred(self.normals, 1.2).draw(0, 0, 64))
        defaults = float(book.default_probability.sum())
        self.obligors = Obligors(
            self._common.link, coefficients, self.amounts.sizes, typical, defaults
        )
        self.step = int(np.clip((1 << 20) / (defaults + 16) // 128, 1, 128)) * 128

    @property
    def _common(self) -> CommonFactors:
        common = self._copula._common_factors()
        assert common is not None
        return common

    @property
    def normals(self) -> int:
        return self._common.width + (0 if self._stress is None else self._stress.width)

    def directions(self) -> Floats:
        return np.eye(min(self.normals, 64), self.normals)

    @cached_property
    def ranking(self) -> tuple[Rows, Rows, Floats]:
        """The obligors' places from the largest down, each one's rank, and the rising amounts."""
        highest = self.amounts.highest[self.obligors.order]
        by_size = np.argsort(-highest)
        return by_size, by_size.argsort(), highest[by_size[::-1]]

    @cached_property
    def mean_amounts(self) -> Floats:
        """The mean loss by a default, for the obligor at each place."""
        return self.amounts.means[self.obligors.order]

    def plain_normals(self, key: int, start: int, n: int) -> Floats:
        """Return the normal variates of some rows without importance sampling."""
        if self._points == "sobol" and self.normals:
            return np.asarray(special.ndtri(sobol.scrambled_points(key, start, n, self.normals)))
        return ShiftedNormals.centred(self.normals).draw(key, start, n)

    def factors(self, key: int, start: int, normals: Floats) -> Floats:
        """Return the factors that these normal variates give, in rows start, start + 1, ...."""
        if self._stress is None:
            return self._common.factors(normals)
        return self._stress.factors(self._common, key, start, normals)

    def draw(self, key: int, start: int, n: int) -> Outcomes:
        return self.from_normals(key, start, self.plain_normals(key, start, n))

    def from_normals(self, key: int, start: int, normals: Floats) -> Outcomes:
        factors = self.factors(key, start, normals)
        rows = np.arange(start, start + len(normals), dtype=np.uint64)
        if not self.amounts.is_random:
            return Outcomes(self.obligors.losses(key, rows, factors))
        losses = np.zeros(len(rows))
        for scenarios, places in self.obligors.defaulted(key, rows, factors):
            amounts = self.amounts.draw(key, rows[scenarios], self.obligors.order[places])
            losses += np.bincount(scenarios, amounts, len(rows))
        return Outcomes(losses)


class DenseBook(LossOfRows):
    """A book under any copula. Its columns are the defaults, and any random amounts before them."""

    def __init__(self, book: CreditPortfolio, source: RowSource) -> None:
        super().__init__(source)
        self._amounts, self._names = Amounts(book), book.names
        self._limits = np.array(book.default_probability)

    def outcomes(self, key: int, start: int, u: Floats) -> Outcomes:
        has_defaulted = signed.probability(u) <= self._limits
        if not self._amounts.is_random:
            return Outcomes(
                np.einsum("ij,j->i", has_defaulted, self._amounts.sizes), (has_defaulted,)
            )
        rows, obligors = np.nonzero(has_defaulted)
        amounts = np.zeros(u.shape)
        amounts[rows, obligors] = self._amounts.draw(
            key, (rows + start).astype(np.uint64), obligors
        )
        return Outcomes(np.einsum("ij->i", amounts), (amounts, has_defaulted))

    def allocation(self, estimates: Estimates) -> Allocation:
        (means, errors), dim = estimates.columns(), len(self._limits)
        sizes = 1 if self._amounts.is_random else self._amounts.sizes
        parts, errors = (x[:, :dim] * sizes for x in (means, errors))
        return Allocation(parts, errors, self._names, means[:, -dim:].clip(0, 1), self._names)
