"""Minimax tilting of a normal vector within a box (Botev, 2017).

With a Cholesky factor L that is scaled to a unit diagonal, the vector is L x. Each x_j is drawn
from N(mu_j, 1) cut to its limits, which gives the point the log-weight

    psi(x, mu) = sum of mu_j^2 / 2 - mu_j x_j + log(the mass of that interval).

It is concave in x. At its saddle point, the shifts mu make the largest weight as small as it can
be. Nothing here calls BLAS, whose rounding depends on its threads, since samples depend on mu.
"""

from typing import NamedTuple

import numpy as np

from fastcopula._numerics.cut_normal import CutNormals, cut_normals
from fastcopula._numerics.dense_cholesky import DenseCholesky
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.elliptical.genz import ordered_cholesky

_MOST_STEPS = 100


class Saddle(NamedTuple):
    """The saddle point for the box whose limits are multiplied by `scale`.

    With these shifts, no log-weight at a scale s exceeds log_bound + slope (s / scale - 1).
    """

    scale: float
    shifts: Floats
    log_bound: float
    slope: float
    centres: Floats  # the mean of each (L x)_j before it is cut
    is_exact: bool  # whether the search converged, without which there is no bound


class OrderedBox:
    """A box of a normal vector with unit variances, with its variables in the order of drawing.

    The order suits limits that are multiplied by about `scale`.

    Attributes
    ----------
    factor : ndarray
        L.
    lower, upper : ndarray
        The limits of L x.
    places, deviations : ndarray
        Variable j of the box is deviations[j] times entry places[j] of L x.
    """

    def __init__(self, corr: Floats, lower: Floats, upper: Floats, scale: float) -> None:
        order, factor, _ = ordered_cholesky(corr, scale * np.column_stack([lower, upper]))
        diagonal = factor.diagonal()
        self.factor = factor / diagonal[:, None]
        self.lower, self.upper = lower[order] / diagonal, upper[order] / diagonal
        self.places = np.argsort(order)
        self.deviations = diagonal[self.places]
        self._inverse = _inverse_of_triangle(self.factor)
        self._precision = np.einsum("ki,kj->ij", self._inverse, self._inverse)

    def saddle(self, scale: float, near: Saddle | None = None) -> Saddle:
        """Find the saddle point by Newton's method, perhaps from that of another scale.

        The unknowns are the centres t of the cut normals. Their means y are a point inside the
        box, for which t gives the best shifts. So psi is a concave function of y alone, whose
        gradient is y - t - (L L')^-1 y.
        """
        lower, upper = scale * self.lower, scale * self.upper
        centres = np.zeros(len(lower)) if near is None else near.centres * (scale / near.scale)
        value, x, cut = self._at(centres, lower, upper)
        for _ in range(_MOST_STEPS):
            gradient = cut.means - centres - np.einsum("ki,k->i", self._inverse, x)
            size = 1 + np.abs(cut.means - centres).max()
            if is_exact := np.abs(gradient).max() < 1e-7 * size:
                break
            step, noise = self._newton_step(gradient, cut.variances), 1e-13 * len(x) * size**2
            for length in 0.5 ** np.arange(40):
                found = self._at(centres + length * step, lower, upper)
                if found[0] >= value - noise:
                    break
            centres, (value, x, cut) = centres + length * step, found
        moves = cut.means - centres
        slope = float((1 - cut.variances - cut.means * moves).sum())
        return Saddle(scale, x - moves, value, slope, centres, bool(is_exact))

    def _at(
        self, centres: Floats, lower: Floats, upper: Floats
    ) -> tuple[float, Floats, CutNormals]:
        """Return psi, the point x, and the cut normals."""
        cut = cut_normals(centres, lower, upper)
        x = np.einsum("ij,j->i", self._inverse, cut.means)
        return float((cut.log_masses + (np.square(cut.means - centres) - x * x) / 2).sum()), x, cut

    def _newton_step(self, gradient: Floats, variances: Floats) -> Floats:
        """Solve (Q V + I - V) step = gradient, for the precision Q and the diagonal variances V."""
        variances = variances.clip(1e-30, 1)
        deviations = np.sqrt(variances)
        matrix = self._precision * np.outer(deviations, deviations)
        matrix.flat[:: len(matrix) + 1] += 1 - variances + 1e-15 * matrix.diagonal()
        scales = 1 / np.sqrt(matrix.diagonal())
        inverse = np.empty_like(matrix)  # the transpose of its Cholesky factor's inverse
        root = DenseCholesky(matrix * np.outer(scales, scales)).root
        kernels.elliptical.apply_root(root, True, np.diag(scales), inverse)
        half = np.einsum("ij,i->j", inverse, deviations * gradient)
        step: Floats = np.einsum("ij,j->i", inverse, half) / deviations
        return step


def _inverse_of_triangle(factor: Floats) -> Floats:
    """Invert a lower triangular matrix with a unit diagonal."""
    inverse = np.eye(len(factor))
    for j in range(1, len(factor)):
        inverse[j, :j] = -np.einsum("k,kj->j", factor[j, :j], inverse[:j, :j])
    return inverse
