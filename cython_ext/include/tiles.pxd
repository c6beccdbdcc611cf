"""Weighted sums of the columns of a tile, which holds BLOCK rows of some variables.

BLAS would do, but its rounding depends on its thread count and on a row's place in the matrix.
Here each row sees the same operations in the same order.
"""

from blocks cimport BLOCK
from vmath cimport madd


cdef extern from "strips.h" nogil:
    enum:
        STRIP "FC_STRIP"  # rows whose sums stay in registers
        GROUP "FC_GROUP"  # sums that `combine_group` forms at once
        GROUP_LANES "FC_GROUP_LANES"  # and the rows for which it forms them

    void combine "fc_combine" (
        const double* weights, Py_ssize_t step, const double* strip, Py_ssize_t pitch,
        Py_ssize_t count, const double* start, double* out,
    )
    void combine_group "fc_combine_group" (
        const double* weights, const double* strip, Py_ssize_t pitch, Py_ssize_t count,
        bint from_zero, double* sums, size_t ahead,
    )


cdef enum:
    PITCH = BLOCK + 8  # from one column to the next; a power of two would thrash the cache


cdef inline void multiply_row(
    const double* weights, Py_ssize_t count, const double* tile, double* out, Py_ssize_t n
) noexcept nogil:
    """The weighted sum of the first `count` columns. `out` needs room for a whole block."""
    cdef Py_ssize_t k
    for k in range((n + STRIP - 1) // STRIP):
        combine(weights, 1, tile + k * STRIP, PITCH, count, NULL, out + k * STRIP)


cdef inline void add_squares(
    const double* tile, Py_ssize_t count, double* out, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t i, j
    for j in range(count):
        for i in range(n):
            out[i] = madd(tile[j * PITCH + i], tile[j * PITCH + i], out[i])
