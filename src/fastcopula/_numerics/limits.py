"""The limit of a ratio that is known only to rounding."""

import numpy as np

from fastcopula._runtime.checks import Floats


def limit_of(sequence: Floats, noise: Floats | float = 0.0) -> float:
    """The limit in [0, 1] of a sequence that converges geometrically until noise takes over.

    Aitken's extrapolation is taken where three of its terms in a row agree best. They can agree by
    chance, so the `noise` that each term is known to have counts against it.
    """
    with np.errstate(all="ignore"):
        steps = np.diff(sequence)
        ratio = steps[1:] / steps[:-1]
        ahead = np.where((ratio > 0) & (ratio < 1), steps[1:] * ratio / (1 - ratio), 0.0)
        change = np.abs(np.diff(sequence[2:] + ahead))
        doubt = np.nan_to_num(
            change[1:] + change[:-1] + np.broadcast_to(noise, len(sequence))[4:], nan=np.inf
        )
    if not np.isfinite(doubt).any():
        raise ValueError("this limit cannot be found: the functions given fail too far from it")
    best = len(doubt) - 1 - doubt[::-1].argmin()
    return float(np.clip(sequence[best + 3] + ahead[best + 1], 0, 1))
