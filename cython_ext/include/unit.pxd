"""Points of the unit interval, with both tails at full precision.

Kernels read *signed probabilities*: x > 0 stands for u = x, and x < 0 for u = 1 + x. So plain
input needs no conversion, 1 - 1e-300 is -1e-300, and reflecting a variable is negation. The
caller has already dealt with u exactly 0 or 1.
"""

from libc.float cimport DBL_MIN
from libc.math cimport M_LN2, fabs

from blocks cimport BLOCK
from vmath cimport clamp, exp, expm1, larger, log_pair, log_pair_block, smaller


cdef inline double lower(double x) noexcept nogil:
    """u."""
    return x if x > 0.0 else 1.0 + x


cdef inline double upper(double x) noexcept nogil:
    """1 - u."""
    return lower(-x)


cdef inline double log_lower(double x) noexcept nogil:
    """log u."""
    return log_pair(lower(x), -upper(x))


cdef inline double log_upper(double x) noexcept nogil:
    """log(1 - u)."""
    return log_lower(-x)


cdef inline double distance_up(double a, double b) noexcept nogil:
    """The probability b less the probability a, with the rounding of that difference alone."""
    cdef double across = (1.0 - larger(fabs(a), fabs(b))) - smaller(fabs(a), fabs(b))
    return b - a if (a < 0.0) == (b < 0.0) else (across if b < 0.0 else -across)


cdef inline double within_bounds(double cdf, const double* u, Py_ssize_t d) noexcept nogil:
    """Keep rounding from taking a cdf past the bounds of Frechet and Hoeffding."""
    cdef double least = u[0], others = 0.0
    cdef Py_ssize_t j
    for j in range(1, d):
        others += smaller(upper(u[j]), upper(least))
        least = u[j] if lower(u[j]) < lower(least) else least
    return clamp(cdf, lower(least) - others, lower(least))


cdef inline double from_tail(double tail, bint is_lower) noexcept nogil:
    """The signed probability with this lower or upper tail, which underflow cannot make zero."""
    return larger(tail, 5e-324) if is_lower else -larger(tail, 5e-324)


cdef inline double from_depth(double depth) noexcept nogil:
    """The signed probability e^-depth."""
    return from_tail(exp(-depth) if depth > M_LN2 else -expm1(-depth), depth > M_LN2)


cdef inline void depths(const double* x, double side, double* out, Py_ssize_t n) noexcept nogil:
    """-log u for a block, or with side = -1, -log(1 - u)."""
    cdef double less_one[BLOCK]
    cdef Py_ssize_t i
    for i in range(n):
        out[i], less_one[i] = lower(side * x[i]), -upper(side * x[i])
    log_pair_block(out, less_one, -1.0, n)


cdef inline double strictly_inside(double u) noexcept nogil:
    """Round a sampled value into the open interval instead of onto its ends."""
    return clamp(u, DBL_MIN, 0.9999999999999999)
