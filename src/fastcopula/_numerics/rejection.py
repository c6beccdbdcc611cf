"""Rejection sampling in which a row depends on nothing but the key and its number.

Each attempt at each row has uniforms of its own, and a row is its first attempt that is accepted.
So any number of attempts can be made at once, without changing the result.
"""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.streams import uniforms_at
from fastcopula._runtime.threads import checkpoint

_VALUES_AT_ONCE = 1 << 17
_PILOT_HITS = 20


class Proposal(ABC):
    """A way to propose rows, of which those that are accepted have the wanted distribution.

    Attributes
    ----------
    width : int
        The number of uniforms that one attempt takes.
    """

    width: int

    @abstractmethod
    def attempt(self, w: Floats) -> tuple[Floats, Any]:
        """Turn (n, width) uniforms into n rows, and say which of those are accepted."""


def acceptance_of(proposal: Proposal, least: float) -> float:
    """Estimate the share of attempts that are accepted. It is 0 if that is well below `least`."""
    tried, hits, size = 0, 0, 64
    while hits < _PILOT_HITS and tried * least < (3 if hits else 2) + hits / 2:
        w = uniforms_at(0, np.arange(tried, tried + size, dtype=np.uint64), proposal.width)
        tried, hits = tried + size, hits + int(np.count_nonzero(proposal.attempt(w[0])[1]))
        size = min(tried, max(_VALUES_AT_ONCE // proposal.width, 64))
    return hits / tried if hits >= least * tried else 0.0


def accepted_rows(proposal: Proposal, acceptance: float, key: int, start: int, n: int) -> Floats:
    """Return rows start, start + 1, ... of the stream with this key. `acceptance` sizes batches."""
    key, pending, attempts = kernels.basic.subkey(key, 1), np.arange(n), 0
    result = np.empty((0, 0))
    while len(pending):
        checkpoint()
        size = len(pending) * proposal.width
        wanted = max(0.4 / acceptance, min(1024 / size, 3 / acceptance))
        count = max(math.floor(min(wanted, _VALUES_AT_ONCE / size)), 1)
        rows = pending.astype(np.uint64) + np.uint64(start)
        w = uniforms_at(key, rows, proposal.width, attempts, count)
        found, is_accepted = proposal.attempt(w.reshape(-1, proposal.width))
        is_accepted = is_accepted.reshape(count, -1)
        if not attempts:
            result = np.empty((n, found.shape[1]))
        done = np.flatnonzero(is_done := is_accepted.any(axis=0))
        result[pending[done]] = found[is_accepted[:, done].argmax(axis=0) * len(pending) + done]
        pending, attempts = pending[~is_done], attempts + count
    return result
