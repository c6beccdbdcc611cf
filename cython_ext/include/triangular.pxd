"""Products and solves with a Cholesky factor, on a tile of d columns by BLOCK rows.

BLAS would do, but its rounding depends on its thread count and on a row's place in the matrix.
Here each row sees the same operations in the same order.
"""

from blocks cimport BLOCK
from vmath cimport madd


cdef extern from "strips.h" nogil:
    enum:
        STRIP "FC_STRIP"  # rows whose sums stay in registers

    # The weighted sum of the first `count` columns of a strip.
    void combine "fc_combine" (
        const double* weights, const double* strip, Py_ssize_t pitch, Py_ssize_t count, double* out
    )


cdef enum:
    PITCH = BLOCK + 8  # from one column to the next; a power of two would thrash the cache


cdef inline void multiply(
    const double* factor, Py_ssize_t d, double* tile, Py_ssize_t n
) noexcept nogil:
    """Replace each row z by L z."""
    cdef Py_ssize_t j, k
    cdef double* strip
    for k in range((n + STRIP - 1) // STRIP):
        strip = tile + k * STRIP
        for j in range(d - 1, -1, -1):
            combine(factor + j * d, strip, PITCH, j + 1, strip + j * PITCH)


cdef inline void eliminate(const double* row, Py_ssize_t j, double* strip) noexcept nogil:
    """One step of forward substitution, with row j of L."""
    cdef double known[STRIP]
    cdef double scale = 1.0 / row[j]
    cdef Py_ssize_t lane
    combine(row, strip, PITCH, j, known)
    for lane in range(STRIP):
        strip[j * PITCH + lane] = (strip[j * PITCH + lane] - known[lane]) * scale


cdef inline void solve(
    const double* factor, Py_ssize_t d, double* tile, Py_ssize_t n
) noexcept nogil:
    """Replace each row x by L^-1 x."""
    cdef Py_ssize_t j, k
    for k in range((n + STRIP - 1) // STRIP):
        for j in range(d):
            eliminate(factor + j * d, j, tile + k * STRIP)


cdef inline void multiply_row(
    const double* weights, Py_ssize_t count, const double* tile, double* out, Py_ssize_t n
) noexcept nogil:
    """The weighted sum of the first `count` columns. `out` needs room for a whole block."""
    cdef Py_ssize_t k
    for k in range((n + STRIP - 1) // STRIP):
        combine(weights, tile + k * STRIP, PITCH, count, out + k * STRIP)


cdef inline void add_squares(
    const double* tile, Py_ssize_t count, double* out, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t i, j
    for j in range(count):
        for i in range(n):
            out[i] = madd(tile[j * PITCH + i], tile[j * PITCH + i], out[i])
