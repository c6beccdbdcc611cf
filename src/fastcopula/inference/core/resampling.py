"""The block bootstrap, for rows that depend on those before them."""

import math

import numpy as np

from fastcopula._runtime.streams import uniforms
from fastcopula.inference.core.observations import Observations


def in_blocks(data: Observations, block: int, key: int) -> Observations:
    """Return as many rows again, drawn in runs of `block` that wrap around the end.

    A row that is drawn several times gets that much weight, so that it does not pass for a tie.
    """
    n = data.n
    starts = (n * uniforms(key, 0, math.ceil(n / block), 1)).astype(np.intp)
    counts = np.bincount((starts + np.arange(block)).ravel()[:n] % n, minlength=n)
    rows = np.flatnonzero(counts)
    return data.resampled(rows, data.weigh(counts.astype(float))[rows])
