"""From a user's `rng` to the key of a position-addressed stream."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats

Seed: TypeAlias = (
    int
    | np.integer
    | Sequence[int]
    | np.random.SeedSequence
    | np.random.BitGenerator
    | np.random.Generator
    | None
)

ROW_LIMIT = 2**63


class Key(int):
    """A seed that has been turned into a key already."""


def as_generator(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be a non-negative integer seed, a NumPy Generator or None, not {rng!r}"
        ) from error


def stream_key(rng: Seed) -> int:
    """A 64-bit Philox key. A Generator is advanced.

    NumPy keeps the raw output of its bit generators stable, which it does not promise for
    Generator's methods. Two words are mixed since MT19937's have only 32 bits.
    """
    if isinstance(rng, Key):
        return int(rng)
    first, second = as_generator(rng).bit_generator.random_raw(2).tolist()
    return int(first ^ second << 32) % 2**64


def uniforms(key: int, start: int, rows: int, columns: int) -> Floats:
    """Independent uniforms for rows start, start + 1, ... of a stream."""
    out = np.empty((rows, columns))
    kernels.basic.sample_independent(key, start, out)
    return out


def uniforms_at(
    key: int, rows: NDArray[np.uint64], columns: int, first_attempt: int = 0, attempts: int = 1
) -> Floats:
    """Independent uniforms for any rows of a stream, of shape (attempts, rows, columns)."""
    out = np.empty((attempts, len(rows), columns))
    kernels.basic.sample_at(key, rows, first_attempt, out)
    return out
