"""A book's obligors in the groups and pages that the kernel of defaults walks through."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from fastcopula._numerics.quadrature import Rows
from fastcopula._numerics.tabulated import Tabulated, evaluate, over_scores
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.latent import OfArray

_MOST_WASTE = 8.0  # candidates a scenario, which cost about as much as one more group
_PAGE_BYTES = 1 << 19  # half of a small second-level cache
_LARGEST = 1e150  # a coefficient that stands for an infinite one, as of a certain default
_LISTED_AT_ONCE = 1 << 16


@cache
def _table_of(link: OfArray) -> Tabulated:
    """Tabulate a link. Its lower end is exactly 0, for the obligors that cannot default."""
    return over_scores(lambda x: np.where(x < -31.9375, 0, link(x)), 10)


class Obligors:
    """Obligors who default with probability link(coefficients . factors), independently.

    The groups are chosen for `typical` rows of factors, and for a mean number of `defaults`. The
    obligors are kept in an order of their own, in which all methods take and give their places.

    Attributes
    ----------
    order : ndarray
        The number in the book of the obligor at each place.
    sizes : ndarray
        What each adds to the loss.
    classes : int
        The number of different probabilities that `expected` computes for a scenario.
    """

    def __init__(
        self, link: OfArray, coefficients: Floats, sizes: Floats, typical: Floats, defaults: float
    ) -> None:
        rows, typical = _padded(coefficients), _padded(typical)
        rows.clip(-_LARGEST, _LARGEST, out=rows)
        order, ends = np.arange(len(rows)), np.empty(len(rows), np.intp)
        split = partial(kernels.rare.split_into_groups, _table_of(link), typical)
        # Groups of equal obligors are the quickest, unless they far outnumber the defaults.
        count = split(0.0, int(128 + defaults / 2), rows, order, ends)
        count = count or split(_MOST_WASTE, len(rows), rows, order, ends)
        starts, lengths = np.r_[0, ends[: count - 1]], np.diff(ends[:count], prepend=0)
        boxes = np.hstack([np.maximum.reduceat(rows, starts), np.minimum.reduceat(rows, starts)])
        is_alike = np.equal(*np.hsplit(boxes, 2)).all(axis=1)
        if 0 < (alike := np.count_nonzero(is_alike)) < count:  # those groups go first
            places = np.argsort(~np.repeat(is_alike, lengths), kind="stable")
            groups = np.argsort(~is_alike, kind="stable")
            rows, order = rows[places], order[places]
            lengths, boxes = lengths[groups], boxes[groups]
        self._link, self._rows, self.order, self.sizes = link, rows, order, sizes[order]
        self._starts, self._alike = np.r_[0, lengths.cumsum()], int(alike)
        self._lay_out(boxes)
        self.classes = self._alike + len(rows) - int(self._starts[alike])

    def _lay_out(self, boxes: Floats) -> None:
        """Split the groups into pages, each of like obligors only or of unlike ones only."""
        pages = [0]
        while (first := pages[-1]) < len(boxes):
            is_alike = first < self._alike
            room = _PAGE_BYTES // 8 // (1 if is_alike else 1 + self._rows.shape[1])
            fitting = int(self._starts.searchsorted(self._starts[first] + room, "right")) - 1
            last = self._alike if is_alike else len(boxes)
            pages.append(
                min(max(fitting, first + 1), first + kernels.rare.MOST_GROUPS_A_PAGE, last)
            )
        self._pages = np.array(pages, np.intp)
        self._boxes = np.zeros((len(pages) - 1, boxes.shape[1], kernels.rare.BOX_COLUMNS))
        for page, own in zip(self._boxes, np.split(boxes, pages[1:-1]), strict=True):
            page[:, : len(own)] = own.T

    def _kernel(self) -> "kernels.rare.Obligors":
        is_alike = (self._pages[:-1] < self._alike).astype(np.uint8)
        link, rows = _table_of(self._link), self._rows
        return kernels.rare.Obligors(
            link, rows, self.sizes, self._starts, self._pages, is_alike, self._boxes
        )

    def losses(self, key: int, rows: NDArray[np.uint64], factors: Floats) -> Floats:
        """Return the sum of the sizes of those who default, in each of these rows of a stream."""
        losses = np.zeros(len(rows))
        self._kernel().add_losses(kernels.basic.subkey(key, 2), rows, _padded(factors), losses)
        return losses

    def defaulted(
        self, key: int, rows: NDArray[np.uint64], factors: Floats
    ) -> Iterator[tuple[Rows, Rows]]:
        """Yield the same defaults in parts: their places among the rows, and among the obligors."""
        kernel, key, factors = self._kernel(), kernels.basic.subkey(key, 2), _padded(factors)
        room, done = _LISTED_AT_ONCE + int(np.diff(self._starts[self._pages]).max()), 0
        while done < len(self._boxes) * len(rows):
            scenarios, places = np.empty((2, room), np.intp)
            count, done = kernel.list_defaults(key, rows, factors, done, scenarios, places)
            yield scenarios[:count], places[:count]

    def probabilities(self, factors: Floats, places: Rows) -> Floats:
        """Return the default probability of one obligor for each row of factors."""
        rows = self._rows.take(places, axis=0)
        scores = np.einsum("ik,ik->i", rows[:, : factors.shape[1]], factors)
        return evaluate(_table_of(self._link), scores).clip(0, 1)

    def expected(self, factors: Floats, weights: Floats) -> Floats:
        """Return, for each column of weights, the weighted sum of each obligor's probabilities."""
        link, factors = _table_of(self._link), _padded(factors)
        starts, sums = self._starts[: self._alike + 1], []
        for rows in self._rows[starts[:-1]], self._rows[starts[-1] :]:
            sums.append(np.zeros((weights.shape[1], len(rows))))
            kernels.rare.add_probabilities(link, rows, factors, weights, sums[-1])
        alike, others = (each.clip(0) for each in sums)
        repeated = np.repeat(alike, np.diff(starts), axis=1)
        return np.hstack([repeated, others]) if others.size else repeated


def _padded(rows: Floats) -> Floats:
    """Return a copy with zeros up to a multiple of four columns."""
    out = np.zeros((len(rows), -(-rows.shape[1] // 4) * 4))
    out[:, : rows.shape[1]] = rows
    return out
