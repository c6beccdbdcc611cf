"""Signed probabilities beyond the range of a double, as a vine's conditional values can be.

A value x of size above 1 stands for a tail of e^-|x|, on the same side as for any signed
probability. Tails below e^-FAR take that form, and stop at e^-1e30.
"""

from libc.math cimport copysign, fabs

from unit cimport depths, from_depth
from vmath cimport exp, larger, log, smaller


cdef enum:
    FAR = 700


cdef inline bint is_far(double x) noexcept nogil:
    return fabs(x) > 1.0


cdef inline double nearer(double x) noexcept nogil:
    """x, or the tail e^-FAR on its side."""
    return copysign(9.85967654375977e-305, x) if is_far(x) else x


cdef inline double from_log_tail(double log_tail, bint is_lower) noexcept nogil:
    cdef double size = exp(log_tail) if log_tail > -<double>FAR else smaller(-log_tail, 1e30)
    return size if is_lower else -size


cdef inline void from_log_depths(const double* log_depth, double* x, Py_ssize_t n) noexcept nogil:
    """From log(-log u). `x` must not be the input."""
    cdef double depth
    cdef Py_ssize_t i
    for i in range(n):
        x[i] = exp(smaller(log_depth[i], 69.0))
    for i in range(n):
        depth = x[i]
        x[i] = depth if depth > FAR else from_depth(depth)
    for i in range(n):
        x[i] = larger(log_depth[i], -1e30) if log_depth[i] < -<double>FAR else x[i]


cdef inline void log_depths(
    const double* x, double* depth, double* log_depth, Py_ssize_t n
) noexcept nogil:
    """-log u and its log."""
    cdef Py_ssize_t i
    for i in range(n):
        log_depth[i] = nearer(x[i])
    depths(log_depth, 1.0, depth, n)
    for i in range(n):
        depth[i] = x[i] if x[i] > 1.0 else (0.0 if x[i] < -1.0 else depth[i])
    for i in range(n):
        log_depth[i] = x[i] if x[i] < -1.0 else log(depth[i])
