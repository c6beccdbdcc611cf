"""The Cholesky factor of a dense correlation matrix, the same on any number of threads.

LAPACK's rounding changes with its thread count, and samples must not.
"""

from collections import deque
from functools import partial

import numpy as np

from fastcopula._runtime import kernels
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import run
from fastcopula._runtime.values import frozen


class DenseCholesky:
    """The lower triangular L with L L' = corr.

    Attributes
    ----------
    root : DenseRoot
        L in the form that kernels apply.
    log_determinant : float
        That of corr.
    """

    def __init__(self, corr: Floats) -> None:
        self._dim = dim = len(corr)
        self._packed, self._diagonal = np.zeros(kernels.elliptical.packed_size(dim)), np.empty(dim)
        starts, work = _bands(dim), dim * dim // 4
        make = partial(kernels.elliptical.CholeskyBand, np.ascontiguousarray(corr))
        bands = deque(run(make, starts, work=work))
        self._finish(bands.popleft())
        for start in starts[:-1]:
            run(partial(self._advance, start, bands[0]), bands, work=work)
            bands.popleft()
        self.root = kernels.elliptical.DenseRoot(self._packed, dim)
        self.log_determinant = 2 * float(np.log(self._diagonal).sum())

    def _advance(
        self,
        start: int,
        next_band: "kernels.elliptical.CholeskyBand",
        band: "kernels.elliptical.CholeskyBand",
    ) -> None:
        """Eliminate the rows from `start`. The next band is finished while the others do that."""
        band.eliminate(self._packed, start)
        if band is next_band:
            self._finish(band)

    def _finish(self, band: "kernels.elliptical.CholeskyBand") -> None:
        if (failed := band.finish(self._packed, self._diagonal)) >= 0:
            raise ValueError(
                f"corr is not positive definite: variable {failed} is determined by, or "
                "inconsistent with, those before it; fc.nearest_correlation repairs such a matrix"
            )

    @cached_property
    def lower(self) -> Floats:
        """L as a square matrix."""
        matrix = np.zeros((self._dim, self._dim))
        kernels.elliptical.unpack(self._packed, matrix)
        return frozen(matrix)


def is_positive_definite(matrix: Floats) -> bool:
    try:
        DenseCholesky(matrix)
    except ValueError:
        return False
    return True


def symmetrised(matrix: Floats) -> tuple[Floats, float]:
    """Return the mean of a finite matrix and its transpose, and their largest difference."""
    out = np.empty(matrix.shape)
    fill = partial(kernels.elliptical.symmetrise, np.require(matrix, float, ["C", "A"]), out)
    return out, max(run(fill, _bands(len(matrix)), work=matrix.size // 4))


def _bands(dim: int) -> range:
    return range(0, dim, kernels.elliptical.BAND_ROWS)
