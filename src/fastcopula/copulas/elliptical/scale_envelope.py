"""A proposal for the scale of a t vector within a box.

The vector is normal once its limits are multiplied by S = sqrt(chi-squared / df). Each saddle point
bounds the log-weight by a line in S. The density of y = log S times the least of those bounds is
covered by exponential pieces, which are drawn by inversion. That holds for any df.
"""

import math

import numpy as np

from fastcopula._numerics.quadrature import Rows
from fastcopula._numerics.student_t import log_scale_density
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.elliptical.tilting import OrderedBox, Saddle

_CELLS = 600
_NEGLIGIBLE = 60.0  # in logs below the peak
_LONGEST_STEP = 1.5
_FURTHER_SHARES = np.array([0.2, 0.03, 0.8, 0.97])  # the quantiles that get a saddle point too


class ScaleEnvelope:
    """The proposal for y, where the box's limits are multiplied by e^(y + log_unit).

    The search for its centre starts at the scale of the `first` saddle point.

    Attributes
    ----------
    saddles : list of Saddle
    log_total : float
        The envelope's integral, which bounds the box's probability.
    """

    def __init__(self, box: OrderedBox, first: Saddle, df: float, log_unit: float) -> None:
        self.saddles, self._df, self._log_unit = [first], df, log_unit
        self._spread = min(1 / math.sqrt(df + len(box.lower)), 0.5)
        centre = math.log(first.scale) - log_unit
        for _ in range(60):
            self._cover(centre)
            low, median, high = self.draw(np.array([0.35, 0.5, 0.65]))[0]
            if low <= centre <= high:
                break
            centre += min(max(median - centre, -_LONGEST_STEP), _LONGEST_STEP)
            self._add(box, centre)
        for y in self.draw(_FURTHER_SHARES)[0]:
            self._add(box, max(y, centre - 4))
        self._cover(centre)

    def _add(self, box: OrderedBox, y: float) -> None:
        scale = math.exp(y + self._log_unit)
        near = min(self.saddles, key=lambda saddle: abs(math.log(saddle.scale / scale)))
        self.saddles.append(box.saddle(scale, near))

    def _cover(self, centre: float) -> None:
        """Lay cells that widen away from the centre, each under the best saddle point for it."""
        reach = np.array([-80 / self._df - 40 / math.sqrt(self._df), min(40 / self._df**0.5, 12)])
        first, last = np.arcsinh(reach / self._spread)
        edges = centre + self._spread * np.sinh(np.linspace(first, last, _CELLS))
        y = np.array([edges[:-1], (edges[:-1] + edges[1:]) / 2, edges[1:]])
        places = (y + self._log_unit).clip(-700, 400)
        bounds = np.array(
            [s.log_bound + s.slope * np.expm1(places - math.log(s.scale)) for s in self.saddles]
        )
        best = bounds[:, 1].argmin(axis=0)
        logs = bounds[best, :, np.arange(len(best))].T + log_scale_density(y, self._df)
        kept = np.flatnonzero(logs.max(axis=0) > logs.max() - _NEGLIGIBLE)
        left, middle, right = logs[:, kept].clip(logs.max() - 2 * _NEGLIGIBLE)
        # A concave function lies above its chord by at most twice what it does in the middle.
        self._heights = left + np.maximum(2 * middle - left - right, 0)
        self._starts, self._widths, self._best = edges[kept], np.diff(edges)[kept], best[kept]
        self._rises = np.where(np.abs(right - left) < 1e-9, 1e-9, right - left)
        top = float(self._heights.max())
        masses = np.exp(self._heights - top) * self._widths * np.expm1(self._rises) / self._rises
        self._shares = np.r_[0, masses.cumsum()]
        self.log_total = top + math.log(self._shares[-1])
        self._shares /= self._shares[-1]

    def draw(self, w: Floats) -> tuple[Floats, Rows, Floats]:
        """Return the y at each uniform, its saddle point, and log(its density / the envelope)."""
        cells = self._shares.searchsorted(w, "right") - 1
        within = (w - self._shares[cells]) / (self._shares[cells + 1] - self._shares[cells])
        rises = np.log1p(within.clip(max=1 - 1e-16) * np.expm1(self._rises[cells]))
        y = self._starts[cells] + self._widths[cells] * rises / self._rises[cells]
        return y, self._best[cells], log_scale_density(y, self._df) - self._heights[cells] - rises
