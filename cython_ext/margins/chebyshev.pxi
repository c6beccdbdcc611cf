"""Sums of Chebyshev series, where each value has its own row of terms."""

from libc.stdint cimport int64_t

from blocks cimport BLOCK
from vmath cimport madd


cdef void sum_series(
    const double[:, ::1] series, Py_ssize_t first, const int64_t* rows, const double* t,
    double* out, Py_ssize_t n,
) noexcept nogil:
    """Clenshaw's recurrence on the terms from column `first` on, for up to BLOCK values at once."""
    cdef double later[BLOCK]
    cdef double term
    cdef Py_ssize_t i, k
    for i in range(n):
        out[i] = later[i] = 0.0
    for k in range(series.shape[1] - 1, first, -1):
        for i in range(n):
            term = madd(2.0 * t[i], out[i], series[rows[i], k] - later[i])
            later[i], out[i] = out[i], term
    for i in range(n):
        out[i] = madd(t[i], out[i], series[rows[i], first] - later[i])
