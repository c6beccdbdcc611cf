"""The normal distribution cut to an interval, however thin that is or far out."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from fastcopula._numerics.quadrature import unit_rule
from fastcopula._runtime.checks import Floats

_DEPTH = 80.0  # twice the fall in the log-density over which it is integrated


class CutNormals(NamedTuple):
    """The log-probability of each interval, and the mean and variance within it."""

    log_masses: Floats
    means: Floats
    variances: Floats


def cut_normals(centres: Floats, lower: Floats, upper: Floats) -> CutNormals:
    """Integrate N(centre, 1) over each interval, in the distance from its likeliest point.

    The closed forms would cancel in a thin interval, and their variance in a far one.
    """
    modes = np.clip(centres, lower, upper)
    gaps = modes - centres
    reach = _DEPTH / (np.sqrt(gaps * gaps + _DEPTH) + np.abs(gaps))
    start, stop = np.maximum(lower - modes, -reach), np.minimum(upper - modes, reach)
    nodes, weights = unit_rule(48)
    steps = start[:, None] + (stop - start)[:, None] * nodes
    masses = weights * np.exp(-steps * (gaps[:, None] + steps / 2))
    totals = masses.sum(axis=1)
    means = (masses * steps).sum(axis=1) / totals
    variances = (masses * np.square(steps - means[:, None])).sum(axis=1) / totals
    logs = np.log(totals * (stop - start) / math.sqrt(2 * math.pi)) - gaps * gaps / 2
    return CutNormals(logs, modes + means, variances)


@np.errstate(all="ignore")
def log_normal_mass(low: Floats, high: Floats, widths: Floats) -> Floats:
    """Return log(Phi(high) - Phi(low)), from whichever tail is the nearer.

    A thin interval takes its mass from its width, which the difference of its ends may have lost.
    """
    middles = (low + high) / 2
    near, far = (
        special.log_ndtr(np.where(middles > 0, -a, b)) for a, b in ((low, high), (high, low))
    )
    # The floor keeps the slope toward the peak where the two ends round to the same value.
    masses: Floats = near + np.log(np.maximum(-np.expm1(far - near), 1e-300))
    if (is_thin := widths * (1 + np.abs(middles)) < 1e-3).any():
        w, x = widths[is_thin].clip(1e-300), middles[is_thin]
        masses[is_thin] = np.log(w / math.sqrt(2 * math.pi)) - x * x / 2 + w * w * (x * x - 1) / 24
    return masses
