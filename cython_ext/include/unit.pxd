"""Points of the unit interval, with both tails at full precision.

Kernels read *signed probabilities*: x > 0 stands for u = x, and x < 0 for u = 1 + x. So plain
input needs no conversion, 1 - 1e-300 is -1e-300, and reflecting a variable is negation. The
caller has already dealt with u exactly 0 or 1.
"""

from libc.float cimport DBL_MIN
from libc.math cimport M_LN2, fabs

from blocks cimport BLOCK
from vmath cimport clamp, exp, expm1, larger, log_pair, log_pair_block, smaller


cdef inline double probability(double x) noexcept nogil:
    """Return the probability u that a signed probability stands for."""
    return x if x > 0.0 else 1.0 + x


cdef inline double complement(double x) noexcept nogil:
    """Return 1 - u for a signed probability."""
    return probability(-x)


cdef inline double tail_of(double u) noexcept nogil:
    """The smaller of u and 1 - u for a signed probability, kept just below 1/2."""
    return smaller(smaller(fabs(u), 1.0 - fabs(u)), 0.49999999999999994)


cdef inline double log_probability(double x) noexcept nogil:
    """Return log u for a signed probability."""
    return log_pair(probability(x), -complement(x))


cdef inline double log_complement(double x) noexcept nogil:
    """log(1 - u)."""
    return log_probability(-x)


cdef inline double distance_up(double a, double b) noexcept nogil:
    """The probability b less the probability a, with the rounding of that difference alone."""
    cdef double across = (1.0 - larger(fabs(a), fabs(b))) - smaller(fabs(a), fabs(b))
    return b - a if (a < 0.0) == (b < 0.0) else (across if b < 0.0 else -across)


cdef inline double within_bounds(double cdf, const double* u, Py_ssize_t d) noexcept nogil:
    """Keep rounding from taking a cdf past the bounds of Frechet and Hoeffding."""
    cdef double least = u[0], others = 0.0
    cdef Py_ssize_t j
    for j in range(1, d):
        others += smaller(complement(u[j]), complement(least))
        least = u[j] if probability(u[j]) < probability(least) else least
    return clamp(cdf, probability(least) - others, probability(least))


cdef inline double from_tail(double tail, bint is_lower) noexcept nogil:
    """The signed probability with this lower or upper tail, which underflow cannot make zero."""
    return larger(tail, 5e-324) if is_lower else -larger(tail, 5e-324)


cdef inline double from_neg_log(double neg_log_u) noexcept nogil:
    """The signed probability e^-neg_log_u."""
    cdef bint is_lower = neg_log_u > M_LN2
    return from_tail(exp(-neg_log_u) if is_lower else -expm1(-neg_log_u), is_lower)


cdef inline void neg_logs(const double* x, double side, double* out, Py_ssize_t n) noexcept nogil:
    """-log u for a block, or with side = -1, -log(1 - u)."""
    cdef double less_one[BLOCK]
    cdef Py_ssize_t i
    for i in range(n):
        out[i], less_one[i] = probability(side * x[i]), -complement(side * x[i])
    log_pair_block(out, less_one, -1.0, n)


cdef inline double strictly_inside(double u) noexcept nogil:
    """Round a sampled value into the open interval instead of onto its ends."""
    return clamp(u, DBL_MIN, 0.9999999999999999)
