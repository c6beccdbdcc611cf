"""The block bootstrap, for rows that depend on those before them."""

import math

import numpy as np

from fastcopula._runtime.checks import as_integer
from fastcopula._runtime.streams import uniforms
from fastcopula._runtime.warning import warn
from fastcopula.inference.core.observations import Observations

_FEWEST_BLOCKS = 4
_FEWEST_VALUES = 5  # of each column, in a resample
_MOST_ATTEMPTS = 100


def as_block(block: int, data: Observations) -> int:
    """Check a user's length of blocks, and warn of a column with gaps that holds too few."""
    block = as_integer(block, "block", low=1, high=max(data.n // _FEWEST_BLOCKS, 1))
    j = int(data.ranking.sizes.argmin())
    if block > max((size := data.ranking.sizes[j]) // _FEWEST_BLOCKS, 1):
        warn(
            f"the {size:,} values of {data.ranking.labels[j]} fill under {_FEWEST_BLOCKS} blocks, "
            "so its estimates vary too little between replicates; use shorter blocks"
        )
    return block


def in_blocks(data: Observations, block: int, key: int) -> Observations:
    """Return as many rows again, drawn in runs of `block` that wrap around the end.

    A row that is drawn several times gets that much weight, so that it does not pass for a tie.
    A draw that leaves a column constant or all but empty has no estimate, and is repeated.
    """
    n, runs = data.n, math.ceil(data.n / block)
    for attempt in range(_MOST_ATTEMPTS):
        starts = (n * uniforms(key, attempt * runs, runs, 1)).astype(np.intp)
        counts = np.bincount((starts + np.arange(block)).ravel()[:n] % n, minlength=n)
        rows = np.flatnonzero(counts)
        ranks = data.ranking.ranks[:, rows]
        is_present = ranks >= 0
        is_usable = (is_present & (ranks < ranks.max(axis=1, keepdims=True))).any(axis=1)
        is_usable &= is_present.sum(axis=1) >= min(_FEWEST_VALUES, len(rows))
        if is_usable.all():
            return data.resampled(rows, data.weigh(counts.astype(float))[rows])
    raise ValueError(
        f"blocks of {block:,} rows nearly always leave some column constant or empty, such as "
        f"{data.ranking.labels[int(is_usable.argmin())]}; use shorter blocks, or leave those out"
    )
