"""Counting repeated rows once."""

from libc.stdint cimport int32_t


cdef enum:
    MISSING = -2  # the code of a missing cell; other negative codes are of cells that never repeat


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
