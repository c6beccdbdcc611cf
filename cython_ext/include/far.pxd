"""Signed probabilities beyond the range of a double, as a vine's conditional values can be.

A value x of size above 1 stands for a tail of e^-|x|, on the same side as for any signed
probability. Tails below e^-FAR take that form, and stop at e^-1e30.
"""

from libc.math cimport copysign, fabs

from vmath cimport exp, smaller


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
