"""Arithmetic on logarithms that neither overflows nor cancels.

Where a function switches to its first-order term, the term it drops is below e^-40.
"""

from libc.math cimport M_LN2, fabs

from vmath cimport (
    exp, exp_in_range, expm1, larger, log, log1p_in_range, log_pair, smaller,
)


cdef inline double softplus(double x) noexcept nogil:
    """log(1 + e^x)."""
    return larger(0.0, x) + log1p_in_range(exp(-fabs(x)))


cdef inline double log_softplus(double x) noexcept nogil:
    """log(log(1 + e^x))."""
    return x if x < -40.0 else log(softplus(x))


cdef inline double logaddexp(double a, double b) noexcept nogil:
    """log(e^a + e^b), for a and b not both infinite."""
    return larger(a, b) + log1p_in_range(exp(-fabs(a - b)))


cdef inline double log1mexp(double x) noexcept nogil:
    """log(1 - e^-x) for x >= 0."""
    x = smaller(746.0, x)
    return log_pair(-expm1(-x), -exp(-x))


cdef inline double log1mexp_of_log(double log_x) noexcept nogil:
    """log(1 - e^-x), given log x."""
    return log_x if log_x < -40.0 else log1mexp(exp(log_x))


cdef inline double log1mexp_of_product(double a, double log_a, double x) noexcept nogil:
    """log(1 - e^-(a x)), right even where a x underflows, and -e^-708 at most."""
    cdef double t = smaller(708.0, a * x)
    cdef double y = x if t < 1e-18 else -expm1(-t)
    cdef double y_minus_1 = x - 1.0 if t < 1e-18 else -exp_in_range(-t)
    return log_pair(y, y_minus_1) + (log_a if t < 1e-18 else 0.0)


cdef inline double log_neg_log1m(double log_q) noexcept nogil:
    """log(-log(1 - q)), given log q."""
    return log_q if log_q < -40.0 else log(-log1mexp(-log_q))


cdef inline double log_neg_log(double log_p, double log_q) noexcept nogil:
    """log(-log p), given log p and log q for q = 1 - p. It trusts the smaller of the two."""
    cdef double q = exp_in_range(larger(-708.0, smaller(-M_LN2, log_q)))
    cdef double minus_log_p = -log_p if log_p < -M_LN2 else -log1p_in_range(-q)
    return log_q if log_q < -40.0 else log(minus_log_p)


cdef inline double log_expm1_of_log(double log_x) noexcept nogil:
    """log(e^x - 1), given log x. It undoes log_softplus."""
    return exp(log_x) + log1mexp_of_log(log_x)


# A running sum of exponentials is e^top * total. It starts from (nothing(), 0).

cdef inline double nothing() noexcept nogil:
    """A log that stands for zero, without the NaN that -inf less -inf would give."""
    return -1e300


cdef inline void add_term(double* top, double* total, double log_term) noexcept nogil:
    cdef double gap = log_term - top[0]
    cdef double ratio = exp_in_range(larger(-708.0, -fabs(gap)))
    total[0] = total[0] * (ratio if gap > 0.0 else 1.0) + (1.0 if gap > 0.0 else ratio)
    top[0] = larger(top[0], log_term)
