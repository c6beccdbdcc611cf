"""Piecewise polynomials of degree 7, which give any smooth function for the price of one log.

A table has one row of TERMS coefficients for each segment, in a coordinate t in [-1, 1]. To
build one, `allocate` it, map the function over its values in place, and `interpolate`.

The segments split each octave into 2^fineness parts, so the segment and t are read off the bits
of the argument, which must be positive.
"""

from libc.stdint cimport uint64_t

from blocks cimport BLOCK, allocate_doubles
from vmath cimport bits, cospi, from_bits


cdef extern from "piecewise.h" nogil:
    void evaluate "fc_evaluate" (
        const double* table, const uint64_t* offset, const double* t, double* out, Py_ssize_t n
    )


cdef enum:
    TERMS = 8


cdef struct Table:
    double* values
    Py_ssize_t first  # see segment_of
    Py_ssize_t segments


cdef inline int allocate(Table* table, double low, double high, int fineness) except -1 nogil:
    """Make a table over [low, high] and fill it with nodes. The owner releases `values`."""
    table.first = segment_of(low, fineness)
    table.segments = segment_of(high, fineness) + 1 - table.first if low < high else 0
    table.values = allocate_doubles(TERMS * table.segments)
    _place_nodes(table, fineness)
    return 0


cdef inline double _node(Py_ssize_t k) noexcept nogil:
    """Chebyshev's nodes, which keep the error even across a segment."""
    return cospi((k + 0.5) / TERMS)


cdef inline void interpolate(const Table* table) noexcept nogil:
    """Turn values at the nodes into coefficients, through Newton's divided differences."""
    cdef double t[TERMS]
    cdef double inverse_gap[TERMS][TERMS]
    cdef double* c
    cdef Py_ssize_t segment, j, k
    for k in range(TERMS):
        t[k] = _node(k)
        for j in range(1, k + 1):
            inverse_gap[j][k] = 1.0 / (t[k] - t[k - j])
    for segment in range(table.segments):
        c = table.values + TERMS * segment
        for j in range(1, TERMS):
            for k in range(TERMS - 1, j - 1, -1):
                c[k] = (c[k] - c[k - 1]) * inverse_gap[j][k]
        for j in range(TERMS - 2, -1, -1):
            for k in range(j, TERMS - 1):
                c[k] -= t[j] * c[k + 1]


cdef inline Py_ssize_t segment_of(double x, int fineness) noexcept nogil:
    """The number of the segment that holds x, counting from zero through all doubles."""
    return bits(x) >> (52 - fineness)


cdef inline double segment_start(Py_ssize_t segment, int fineness) noexcept nogil:
    return from_bits(<uint64_t>segment << (52 - fineness))


cdef inline void _place_nodes(const Table* table, int fineness) noexcept nogil:
    cdef double left, width
    cdef Py_ssize_t segment, k
    for segment in range(table.segments):
        left = segment_start(table.first + segment, fineness)
        width = segment_start(table.first + segment + 1, fineness) - left
        for k in range(TERMS):
            table.values[TERMS * segment + k] = left + 0.5 * width * (1.0 + _node(k))


cdef inline bint covers(const Table* table, int fineness, double x) noexcept nogil:
    return 0 <= segment_of(x, fineness) - table.first < table.segments


cdef inline bint locate(
    const Table* table, int fineness, const double* x, uint64_t* offset, double* t, Py_ssize_t n
) noexcept nogil:
    """Find where a block's coefficients start, and its coordinates; say whether the table covers
    all of it. Values outside are sent to the first segment.
    """
    cdef uint64_t signs = 0, first = table.first, last = TERMS * (table.segments - 1)
    cdef uint64_t within = (1ULL << (52 - fineness)) - 1
    cdef double origin = 2 << fineness  # with this exponent, a segment is 2 wide
    cdef Py_ssize_t i
    for i in range(n):
        offset[i] = TERMS * (segment_of(x[i], fineness) - first)
        signs |= offset[i] | (last - offset[i])
        t[i] = from_bits(bits(x[i]) & within | bits(origin)) - (origin + 1.0)
    if signs >> 63 == 0:
        return True
    for i in range(n):
        offset[i] = offset[i] if offset[i] <= last else 0
    return False


cdef inline bint look_up(
    const Table* table, int fineness, const double* x, double* out, Py_ssize_t n
) noexcept nogil:
    """Evaluate a block, and say whether the table covers all of it. Other values get junk."""
    cdef uint64_t offset[BLOCK]
    cdef bint covered
    if table.segments == 0:
        return False
    covered = locate(table, fineness, x, offset, out, n)
    evaluate(table.values, offset, out, out, n)
    return covered
