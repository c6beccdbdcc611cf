"""Sobol points: scrambled ones for sampling, and fixed ones for integration."""

import time
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import special

from fastcopula._numerics.quadrature import Integral, Rows
from fastcopula._runtime import forks, kernels
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.streams import uniforms

Bits: TypeAlias = NDArray[np.uint32]

MAX_DIM, MAX_ROWS = 21_201, 2**32

_SHIFTS = 12
_FIRST, _BATCH, _MOST = 512, 4096, 1 << 22  # points for each shift
_HOPELESS = 1 << 15  # points, after which a relative tolerance may be given up
_STANDARD_ERRORS = 4.5  # covers 99.9% of a t with 11 degrees of freedom
_UNSEEN_POINTS = 5  # a part of the cube that should hold so many is met with a chance above 99%

# SciPy shares its table of direction numbers between threads before it has filled it, and an engine
# that is made meanwhile gives wrong points.
_loading = forks.lock()
_ATTEMPTS, _PAUSE = 50, 0.1  # seconds


def engine(dim: int) -> Any:
    from scipy.stats import qmc

    _directions(dim)  # once they are right, SciPy's table is full
    return qmc.Sobol(dim, bits=32, seed=0)


@lru_cache(maxsize=8)
def _directions(dim: int) -> Bits:
    """Joe and Kuo's direction numbers, one row for each bit."""
    from scipy.stats import qmc

    lowest_bits = np.uint32(1) << np.arange(32, dtype=np.uint32)[::-1, None]
    for _ in range(_ATTEMPTS):
        with _loading:
            source: Any = qmc.Sobol(dim, bits=32, scramble=False)
        if hasattr(source, "_sv"):
            directions = np.ascontiguousarray(source._sv.T, np.uint32)
        else:
            directions = read_directions(source, 32)
        if (directions & -directions == lowest_bits).all():  # each is an odd number, shifted
            return directions
        time.sleep(_PAUSE)  # for a thread that calls SciPy without our lock
    raise RuntimeError(
        "SciPy's table of Sobol direction numbers is incomplete, as it stays if its loading was "
        "interrupted; restart Python"
    )


def read_directions(source: Any, bits: int) -> Bits:
    """The slow way, through SciPy's public interface: point 2^(k + 1) - 1 is direction k."""
    points = [source.fast_forward(2**k - (k > 0)).random(1)[0] for k in range(bits)]
    return np.array(np.array(points) * 2**32, np.uint32)


def scrambled_points(key: int, start: int, rows: int, dim: int) -> Floats:
    """Rows start, start + 1, ... of Sobol's sequence, under the scramble that the key picks."""
    u = uniforms(key, start, rows, dim)
    seeds = (uniforms(kernels.basic.subkey(key, 0), 0, 2, dim) * 2**32).astype(np.uint32)
    kernels.basic.stratify(_directions(dim), seeds, start, u)
    return u


def _draw(source: Any, count: int) -> Bits:
    return np.ascontiguousarray((source.random(count) * 2**32).T, np.uint32)


@lru_cache(maxsize=8)
def _opening(dim: int) -> tuple[list[Bits], Bits]:
    """The batches that most integrals end within, and the shifts."""
    source = engine(dim)
    batches = [_draw(source, size) for size in (_FIRST, _FIRST, 2 * _FIRST, 4 * _FIRST)]
    shifts = np.random.PCG64(0).random_raw(_SHIFTS * dim).astype(np.uint32)
    return batches, shifts.reshape(_SHIFTS, dim)


def _batches(dim: int) -> Iterator[Bits]:
    yield from _opening(dim)[0]
    source = engine(dim)
    source.random(_BATCH)
    while True:
        yield _draw(source, _BATCH)


def weighted_mean(
    add_sums: Callable[[Bits, Bits, Floats], None],
    dim: int,
    tolerance: float,
    most: float = _MOST,
    *,
    layer: float = 1.0,
    is_relative: bool = False,
) -> tuple[float, float]:
    """A weighted mean over the cube, and its error. The points double until that is small enough.

    add_sums(points, shifts, sums) XORs each row of `shifts` into the (dim, n) points, and adds
    the weighted values and the weights to that row of `sums`.

    The error allows for a part of the cube that no point has met. Unless the tolerance
    `is_relative`, the values lie in [0, 1]. Then the spread of the shifts fails to show such a part
    only if the mean is almost 0 or 1, or if the values change within a `layer` that is this thin.
    """
    shifts, sums, used = _opening(dim)[1], np.zeros((_SHIFTS, 2)), 0
    spread = 0.0
    for points in _batches(dim):
        add_sums(points, shifts, sums)
        used += points.shape[1]
        if used.bit_count() == 1:
            means = sums[:, 0] / sums[:, 1]
            # An estimate that falls faster than the points can explain is luck.
            mean, spread = float(means.mean()), max(float(_error_of(means)), spread / 2.2)
            unseen, room = _UNSEEN_POINTS / (used * _SHIFTS), min(mean, 1 - mean)
            is_blind = used * layer < 2 or spread > room / 10 or unseen > 1 - mean or not mean
            unit = mean if is_relative else 1
            error = max(spread, unseen * unit) if is_blind or is_relative else spread
            if error <= tolerance * unit or used >= min(most, _MOST):
                break
            if is_relative and used >= _HOPELESS and error * used > 4 * tolerance * mean * most:
                break  # even an error that fell as fast as the points grow would not get there
    # The shifts' means are skewed, so the error is widened as far as the tolerance has room.
    return mean, max(error, min(2 * spread, 0.999 * tolerance * unit))


def pilot_mean(add_sums: Callable[[Bits, Bits, Floats], None], dim: int) -> tuple[float, float]:
    """Return a rough weighted mean and its error, from the first points of `weighted_mean`."""
    (batches, shifts), sums = _opening(dim), np.zeros((_SHIFTS, 2))
    for points in batches[:2]:
        add_sums(points, shifts, sums)
    means = sums[:, 0] / sums[:, 1]
    return float(means.mean()), float(_error_of(means))


def _error_of(means: Floats) -> Any:
    """Return the error of the mean over the last axis, which has one entry for each shift."""
    return _STANDARD_ERRORS * means.std(axis=-1, ddof=1) / np.sqrt(_SHIFTS)


@np.errstate(divide="ignore", invalid="ignore")
def log_means(
    log_function: Callable[[Rows, Floats], Floats], count: int, dim: int, rtol: float, most: float
) -> Integral:
    """Return the logs of `count` functions' means over the cube, and their relative errors.

    log_function(rows, points) takes a row's number for each of the (n, dim) points. A row's points
    double until its error is within `rtol`, or they pass `most` in all.
    """
    source, shifts = engine(dim), _opening(dim)[1]
    sums, errors = np.full((count, _SHIFTS), -np.inf), np.zeros(count)
    result, rows, used = np.empty(count), np.arange(count), 0
    while len(rows):
        size = min(used or 16, max(1 << 19 >> (_SHIFTS * dim).bit_length(), 16))
        points = ((_draw(source, size).T ^ shifts[:, None]) + 0.5).reshape(-1, dim) / 2**32
        for part in np.array_split(rows, min(1 + len(rows) * points.size // (1 << 19), len(rows))):
            logs = log_function(np.repeat(part, len(points)), np.tile(points, (len(part), 1)))
            found = special.logsumexp(logs.reshape(len(part), _SHIFTS, size), axis=2)
            sums[part] = np.logaddexp(sums[part], found)
        used += size
        if used.bit_count() == 1:
            total = special.logsumexp(sums[rows], axis=1) - np.log(_SHIFTS)
            spread = np.nan_to_num(_error_of(np.exp(sums[rows] - total[:, None])))
            result[rows], errors[rows] = total - np.log(used), np.maximum(spread, errors[rows] / 4)
            is_open = (errors[rows] > rtol) | ((total == -np.inf) & (used < 64))
            rows = rows[is_open & (used * _SHIFTS < most)]
    return Integral(result, errors)


def sum_shifted(
    function: Callable[[Floats], Floats], points: Bits, shifts: Bits, sums: Floats
) -> None:
    """Do the work of `add_sums`, with equal weights, for a function of (dim, n) points."""
    shifted = (points[:, None] ^ shifts.T[:, :, None]).reshape(len(points), -1)
    sums[:, 0] += function((shifted + 0.5) / 2**32).reshape(len(shifts), -1).sum(axis=1)
    sums[:, 1] += points.shape[1]
