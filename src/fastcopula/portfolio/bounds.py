"""The best and worst VaR of a sum over all copulas, by the rearrangement algorithm.

The worst VaR is the largest least value that the sum of the margins' tails can be given, and the
best is the least largest value of the sum of what lies below. Each part is cut into equal cells,
and each column is put in the opposite order to the sum of the others until none changes (Embrechts,
Puccetti and Rueschendorf, 2013). The cells are then halved, keeping their arrangement.
"""

import math
from collections.abc import Iterable, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.vector_distributions import read_vector
from fastcopula._runtime.checks import Floats, as_level, as_real
from fastcopula._runtime.streams import uniforms
from fastcopula._runtime.threads import checkpoint, run
from fastcopula._runtime.warning import warn
from fastcopula.margins.collection import Margins
from fastcopula.margins.reading import read_margins

MAX_MARGINS = 5000

_FIRST_CELLS, _MOST_CELLS, _MOST_VALUES = 256, 1 << 19, 1 << 23
_MOST_SWEEPS = 50


@dataclass(frozen=True, kw_only=True)
class VarBounds:
    """The range of the VaR of a sum, when only its margins are known.

    Parameters
    ----------
    level : float
        The confidence level.
    best, worst : float
        The lowest and the highest VaR that any copula gives.
    best_error, worst_error : float
        How far each moves between the lower and the upper ends of the cells.
    comonotone : float
        The sum of the margins' own VaRs, which is not the worst case.
    """

    level: float
    best: float
    worst: float
    best_error: float
    worst_error: float
    comonotone: float


def var_bounds(margins: Any, level: float, *, rtol: float = 1e-4) -> VarBounds:
    """Compute the best and the worst VaR of a sum of losses, over all copulas.

    The rearrangement algorithm finds an arrangement that no single column can improve. That is the
    optimum for two margins, and as a rule very near it for more.

    Parameters
    ----------
    margins : sequence, dict or one distribution with vector parameters
        The distribution of each loss, as for `Joint`.
    level : float
        The confidence level, strictly between 0 and 1.
    rtol : float
        The error to aim for, as a share of the distance between the two bounds.

    Returns
    -------
    VarBounds
        The bounds as `best` and `worst`, with their errors.

    Warns
    -----
    CopulaWarning
        If the finest cells leave an error above both `rtol` and 0.1%.

    See Also
    --------
    reorder : Add up simulated losses under one copula.

    Examples
    --------
    >>> from scipy import stats
    >>> bounds = fc.var_bounds([stats.lomax(2)] * 8, 0.99)
    >>> round(bounds.best, 1), round(bounds.comonotone, 1), round(bounds.worst, 1)
    (9.0, 72.0, 141.7)
    """
    level, rtol = as_level(level), as_real(rtol, "rtol", low=1e-15, high=1)
    if isinstance(margins, Iterable) and not isinstance(margins, Sized):
        margins = list(margins)
    dim = len(margins if isinstance(margins, Sized) else read_vector(margins) or [None] * 2)
    if not 2 <= dim <= MAX_MARGINS:
        raise ValueError(f"margins must hold from 2 to {MAX_MARGINS:,} distributions, not {dim:,}")
    working = read_margins(margins, None, dim)[0]
    searches = [_Rearrangement(working, dim, level, is_worst=flag) for flag in (False, True)]
    while True:
        best, worst = searches
        wanted = rtol * max(worst.value - best.value, 1e-9 * abs(worst.value))
        if not (unfinished := [s for s in searches if s.error > wanted and s.can_refine]):
            break
        run(lambda search: search.refine(), unfinished, work=math.inf)
    if (error := max(best.error, worst.error)) > wanted * max(1, 1e-3 / rtol):
        warn(f"the bounds have an error of {error:.2g} with the finest cells, above rtol={rtol:g}")
    comonotone = math.fsum(_quantiles(working, dim, np.array([level]))[:, 0])
    return VarBounds(
        level=level,
        best=min(best.value, comonotone),
        worst=max(worst.value, comonotone),
        best_error=best.error,
        worst_error=worst.error,
        comonotone=comonotone,
    )


def _quantiles(margins: Margins, dim: int, u: Floats) -> Floats:
    """Return a row for each margin, of its quantiles at the signed probabilities."""
    x = np.repeat(u[:, None], dim, axis=1)
    margins.quantiles.transform(x)
    return np.ascontiguousarray(x.T)


class _Rearrangement:
    """Raises the least sum of the tails. For the best case, it works on the negated lower parts.

    Attributes
    ----------
    value, error : float
        The bound with the cells at their middles, and its distance from that at their near ends.
    """

    def __init__(self, margins: Margins, dim: int, level: float, *, is_worst: bool) -> None:
        self._margins, self._level, self._sign = margins, level, 1 if is_worst else -1
        self.error = 0.0
        self._cells = uniforms(0, 0, dim, _FIRST_CELLS).argsort(axis=1)
        # The least sum cannot exceed one margin's least value plus the others' largest. Where one
        # margin dominates, it is just that.
        least = self._sign * _quantiles(margins, dim, np.array([level]))[:, 0]
        largest = self._values(1 - 1e-12)[:, -1]
        j = int((least - largest).argmin())
        self._limit = float(least[j] + np.delete(largest, j).sum())
        self._arrange()

    @property
    def can_refine(self) -> bool:
        """Whether the cells may be halved again."""
        return self._cells.shape[1] < _MOST_CELLS and 2 * self._cells.size <= _MOST_VALUES

    def refine(self) -> None:
        """Halve the cells. Each column's halves go to the two new rows at random."""
        half = uniforms(1, 0, *self._cells.shape) < 0.5
        self._cells = np.hstack([2 * self._cells + half, 2 * self._cells + ~half])
        self._arrange()

    def _values(self, offset: float, *, spare: bool = False) -> Floats:
        """Return each margin's values in rising order, at this share of the way through a cell.

        With `spare`, the first cell lies on the other side of the level.
        """
        (dim, count), level = self._cells.shape, self._level
        far = (count - np.arange(count) - offset) / (count - spare)
        far = far.clip(max=1 + level / 2)
        if self._sign > 0:
            u = signed.from_tails(1 - (1 - level) * far, (1 - level) * far)
        else:
            u = signed.from_tails(level * far, 1 - level + level * (1 - far))
        x = self._sign * _quantiles(self._margins, dim, u)
        if not np.isfinite(x).all():
            raise ValueError(
                f"margins[{np.argwhere(~np.isfinite(x))[0, 0]}] has an infinite quantile"
            )
        return x

    def _arrange(self) -> None:
        """The near ends give a VaR that a copula attains, and the far ends about the reverse."""
        middles = self._values(0.5)
        # VaR is a lower quantile, so a sum with atoms reaches it only with more than the tail.
        if spare := self._sign > 0 and bool((np.diff(middles) == 0).any()):
            middles = self._values(0.5, spare=True)
        attained, middle = self._sweep(self._values(1e-6, spare=spare)), self._sweep(middles)
        self.value = self._sign * min(max(middle, attained), self._limit)
        self.error = min(2 * abs(middle - attained), abs(self._limit - attained))

    def _sweep(self, values: Floats) -> float:
        """Reorder the columns until the least sum no longer rises, and return that."""
        x, least = np.take_along_axis(values, self._cells, axis=1), -math.inf
        falling = np.arange(values.shape[1])[::-1]
        for _ in range(_MOST_SWEEPS):
            checkpoint()
            # Sums of the columns after and before, since a total less one huge value would cancel.
            after, before = np.cumsum(x[::-1], axis=0)[::-1], np.zeros(x.shape[1])
            for j in range(len(x)):
                order = (before + after[j + 1] if j + 1 < len(x) else before).argsort()
                self._cells[j, order], x[j, order] = falling, values[j, ::-1]
                before += x[j]
            if before.min() <= least + 1e-3 * self.error:
                break
            least = float(before.min())
        return max(least, float(before.min()))
