"""A smooth function that was given in Python, as a table of polynomials."""

from blocks cimport BLOCK, block_count, block_size, release
from piecewise cimport TERMS, Table, allocate, interpolate, look_up
from vmath cimport clamp


cdef class Tabulated:
    """A function on [low, high] that is constant beyond.

    Each octave of x + offset, which must be positive, has 2^fineness segments. `replace` gets a
    buffer of arguments, and puts the function's values in their place.
    """

    cdef Table table
    cdef double low, high, offset
    cdef int fineness

    def __init__(self, replace, double low, double high, double offset, int fineness):
        cdef Py_ssize_t i, size
        self.low, self.high, self.offset, self.fineness = low, high, offset, fineness
        allocate(&self.table, low + offset, high + offset, fineness)
        size = TERMS * self.table.segments
        cdef double[::1] values = memoryview(bytearray(size * sizeof(double))).cast("d")
        for i in range(size):
            values[i] = self.table.values[i] - offset
        replace(values)
        for i in range(size):
            self.table.values[i] = values[i]
        interpolate(&self.table)

    def __dealloc__(self):
        release(self.table.values)

    cdef void at(self, const double* x, double* out, Py_ssize_t n) noexcept nogil:
        """The function at up to BLOCK values. `out` may be `x`."""
        cdef double moved[BLOCK]
        cdef double low = self.low, high = self.high, offset = self.offset
        cdef Py_ssize_t i
        for i in range(n):
            moved[i] = clamp(x[i], low, high) + offset
        look_up(&self.table, self.fineness, moved, out, n)

    def apply(self, const double[::1] x, double[::1] out):
        """Fill `out`, which may be `x`, with the function's values."""
        cdef Py_ssize_t block
        with nogil:
            for block in range(block_count(x.shape[0])):
                self.at(&x[block * BLOCK], &out[block * BLOCK], block_size(x.shape[0], block))
