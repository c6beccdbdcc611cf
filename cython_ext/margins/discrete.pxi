"""The quantiles of a discrete distribution, by a guide table into its cdf (Chen and Asau, 1974)."""

cimport cython
from libc.stdint cimport int32_t

from blocks cimport BLOCK
from vmath cimport larger

# Uses columns.pxi: Quantiles.


@cython.final
cdef class Discrete(Quantiles):
    """Gives values[k] for the least k with cdf[k] >= u, or with sf[k] <= 1 - u if u is signed so.

    The last cdf must be 1 or more, and the last sf 0. With g cells, guide[c] is that k for
    u = c / g; it has g + 2 entries.
    """

    cdef const double[::1] values
    cdef const double[::1] cdf
    cdef const double[::1] sf
    cdef const int32_t[::1] guide

    def __init__(self, values, cdf, sf, guide):
        self.values, self.cdf, self.sf, self.guide = values, cdf, sf, guide

    cdef void apply(
        self, const double* u, double parameter, double* x, Py_ssize_t n
    ) noexcept nogil:
        cdef const double* values = &self.values[0]
        cdef const double* cdf = &self.cdf[0]
        cdef const int32_t* guide = &self.guide[0]
        cdef int32_t cell[BLOCK]
        cdef double cells = self.guide.shape[0] - 2
        cdef Py_ssize_t i, k, signs = 0
        for i in range(n):
            cell[i] = <int32_t>(larger(u[i], 0.0) * cells)
            signs += u[i] < 0.0
        for i in range(n):
            k = guide[cell[i]]
            k += cdf[k] < u[i]
            if cdf[k] < u[i]:
                k = first_reaching(cdf, 1.0, u[i], k, guide[cell[i] + 1])
            x[i] = values[k]
        for i in range(n if signs else 0):
            if u[i] < 0.0:
                x[i] = values[first_reaching(&self.sf[0], -1.0, u[i], 0, self.sf.shape[0] - 1)]


cdef inline Py_ssize_t first_reaching(
    const double* levels, double sign, double level, Py_ssize_t low, Py_ssize_t high
) noexcept nogil:
    """The least k from low to high with sign * levels[k] >= level, which holds at high."""
    cdef Py_ssize_t half, count = high - low + 1
    while count > 1:
        half = count // 2
        low += half if sign * levels[low + half - 1] < level else 0
        count -= half
    return low
