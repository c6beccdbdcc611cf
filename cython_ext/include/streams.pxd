"""Random variates addressed by position.

A draw is a pure function of (key, row, slot, attempt): these form Philox's key and counter.
A sampler gives each of its inputs a slot, and a rejection method counts attempts, so no row
depends on how many numbers another row used. Each address yields two uniforms.
"""

from libc.math cimport copysign, fabs, sqrt
from libc.stdint cimport uint64_t

from blocks cimport BLOCK
from vmath cimport cospi, fraction, log_block, madd, sinpi


cdef extern from "philox.h" nogil:
    void philox "fc_philox" (
        uint64_t key, const uint64_t* low, uint64_t high,
        uint64_t* first, uint64_t* second, Py_ssize_t n,
    )


cdef enum:
    # Columns 2k and 2k + 1 share slot k. Draws that belong to the whole row start here.
    ROW_SLOT = 0x40000000


cdef struct Stream:
    uint64_t key
    Py_ssize_t n
    uint64_t rows[BLOCK]


cdef inline void seek(Stream* stream, uint64_t key, uint64_t first, Py_ssize_t n) noexcept nogil:
    """Point the stream at rows first, ..., first + n - 1."""
    cdef Py_ssize_t i
    stream.key = key
    stream.n = n
    for i in range(BLOCK):
        stream.rows[i] = first + i


cdef inline double _uniform(uint64_t word) noexcept nogil:
    """An odd multiple of 2^-53: never 0 or 1, and 1 - u is exact."""
    return fraction(word) - 0.9999999999999999


cdef inline void uniforms(
    const Stream* stream, uint64_t slot, uint64_t attempt, double* a, double* b
) noexcept nogil:
    cdef uint64_t first[BLOCK]
    cdef uint64_t second[BLOCK]
    cdef Py_ssize_t i
    philox(stream.key, stream.rows, slot | attempt << 32, first, second, stream.n)
    for i in range(stream.n):
        a[i] = _uniform(first[i])
        b[i] = _uniform(second[i])


cdef inline void exponentials(
    const Stream* stream, uint64_t slot, double* a, double* b
) noexcept nogil:
    """Two standard exponentials a row, each between 1.1e-16 and 36.8."""
    uniforms(stream, slot, 0, a, b)
    log_block(a, -1.0, stream.n)
    log_block(b, -1.0, stream.n)


cdef inline void normals(const Stream* stream, uint64_t slot, double* a, double* b) noexcept nogil:
    """Two standard normals a row, by the Box-Muller transform."""
    cdef double angle, radius
    cdef Py_ssize_t i
    uniforms(stream, slot, 0, a, b)
    log_block(a, -2.0, stream.n)
    for i in range(stream.n):
        radius = sqrt(a[i])
        angle = madd(2.0, b[i], -1.0)
        a[i] = radius * cospi(angle)
        b[i] = radius * copysign(sinpi(fabs(angle)), angle)
