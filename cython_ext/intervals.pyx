"""The loops of a likelihood whose cells are points or intervals of signed probabilities."""

from libc.math cimport NAN, fabs
from libc.stdint cimport int32_t

from blocks cimport BLOCK, block_count, block_size
from far cimport is_far, nearer
from logs cimport log1mexp
from unit cimport distance_up
from vmath cimport log


cdef enum:
    MISSING = -2  # the code of a missing cell; other negative codes are of cells that never repeat


def log_differences(
    const double[::1] values, const Py_ssize_t[:, ::1] places, const double[::1] log_widths,
    const Py_ssize_t[::1] rows, double[::1] out,
):
    """For each of these rows, the log of the distance between two values, over a width.

    `places` says which two. The values are signed probabilities, and may be far (see far.pxd).
    """
    cdef double logs[BLOCK]
    cdef double a, b
    cdef Py_ssize_t block, first, n, i
    with nogil:
        for block in range(block_count(rows.shape[0])):
            first, n = block * BLOCK, block_size(rows.shape[0], block)
            for i in range(n):
                a, b = values[places[first + i, 0]], values[places[first + i, 1]]
                logs[i] = distance_up(nearer(a), nearer(b))
            for i in range(n):
                logs[i] = log(logs[i])
            for i in range(n):
                if logs[i] < -690.0:
                    a, b = values[places[first + i, 0]], values[places[first + i, 1]]
                    logs[i] = log_far_distance(a, b) if a * b >= 0.0 else logs[i]
                out[rows[first + i]] = logs[i] - log_widths[first + i]


cdef double log_far_distance(double a, double b) noexcept nogil:
    """The log of the distance from a up to b, within one tail. The smallest double counts as 0."""
    cdef double inner = b if b > 0.0 else -a, outer = a if b > 0.0 else -b
    cdef double near = inner if is_far(inner) else -log(inner)
    cdef double far = outer if is_far(outer) else -log(outer if fabs(outer) > 5e-324 else 0.0)
    return log1mexp(far - near if far > near else 0.0) - near


def log_boxes(
    const double[::1] values, const Py_ssize_t[:, ::1] places, const double[::1] log_widths,
    const Py_ssize_t[::1] rows, double least, double[::1] out,
):
    """For each of these rows, the log of a rectangle's probability over its area.

    `places` says which of the cdf's values are its corners: low-low, low-high, high-low, high-high.
    A probability below `least` gives NaN. Return how many did.
    """
    cdef double mass[BLOCK]
    cdef double logs[BLOCK]
    cdef const Py_ssize_t* corner
    cdef Py_ssize_t block, first, n, i, small = 0
    with nogil:
        for block in range(block_count(rows.shape[0])):
            first, n = block * BLOCK, block_size(rows.shape[0], block)
            for i in range(n):
                corner = &places[first + i, 0]
                mass[i] = values[corner[3]] - values[corner[2]]
                mass[i] -= values[corner[1]] - values[corner[0]]
            for i in range(n):
                logs[i] = log(mass[i])
            for i in range(n):
                out[rows[first + i]] = logs[i] - log_widths[first + i] if mass[i] >= least else NAN
                small += not mass[i] >= least
    return small


def merge_rows(
    const int32_t[:, ::1] codes, const Py_ssize_t[::1] counts, const Py_ssize_t[:, ::1] pairs,
    const double[::1] weights, Py_ssize_t[::1] table, Py_ssize_t[::1] firsts, double[::1] totals,
    Py_ssize_t[::1] ends, Py_ssize_t[::1] places,
):
    """For each pair of variables, list its distinct rows without a missing cell, and their weights.

    Variable j's codes lie below counts[j]. `table` is work space; a pair with more combinations
    than it holds keeps all rows apart. The pairs' lists follow each other in `firsts` and `totals`,
    and stop at `ends`. `places`, unless it is None, gets each row's entry for the last pair, or -1.
    """
    cdef Py_ssize_t k, i, a, b, key, entry, size, width, used = 0
    with nogil:
        for k in range(pairs.shape[0]):
            width = counts[pairs[k, 1]]
            size = counts[pairs[k, 0]] * width
            size = size if size <= table.shape[0] else 0
            for key in range(size):
                table[key] = -1
            for i in range(codes.shape[1]):
                a, b, entry = codes[pairs[k, 0], i], codes[pairs[k, 1], i], -1
                if a != MISSING and b != MISSING:
                    key = a * width + b if size and a >= 0 and b >= 0 else -1
                    entry = table[key] if key >= 0 else -1
                    if entry < 0:
                        entry, firsts[used], totals[used] = used, i, 0.0
                        used += 1
                    if key >= 0:
                        table[key] = entry
                    totals[entry] += 1.0 if weights is None else weights[i]
                if places is not None:
                    places[i] = entry
            ends[k] = used
