"""Student's t distribution for any real df, in logs from end to end.

All is written in eta = 1 / df, so that the normal distribution is no special case. Arguments are
log |x|, since a quantile at df = 0.5 and p = 1e-300 is 1e600.
"""

from libc.math cimport M_PI

from vmath cimport cubic, exp, larger, log, log1p


cdef enum:
    FRACTION_TERMS = 64
    SERIES_TERMS = 40


cdef struct Student:
    double eta
    double log_eta
    double log_peak  # the log-density at zero
    double fraction[FRACTION_TERMS]
    double series[SERIES_TERMS]


cdef inline double log_half_step(double a) noexcept nogil:
    """log(Gamma(a + 1/2) / (Gamma(a) sqrt(a))), which two lgammas would lose for large a."""
    cdef double total = 0.0
    while a < 32.0:
        total += 0.5 * log1p(1.0 / a) - log1p(0.5 / a)
        a += 1.0
    return total + cubic(1.0 / (a * a), -1.0 / 8, 1.0 / 192, -1.0 / 640, 17.0 / 14336) / a


cdef inline void set_student(Student* t, double df) noexcept nogil:
    # Beyond df = 1e40 no double can tell t from normal, and eta > 0 spares every 0 / 0.
    cdef double eta = larger(1.0 / df, 1e-40)
    cdef Py_ssize_t m
    t.eta, t.log_eta = eta, log(eta)
    t.log_peak = log_half_step(0.5 / eta) - 0.5 * log(2.0 * M_PI)
    for m in range(1, FRACTION_TERMS + 1):
        t.fraction[m - 1] = (
            m * (1.0 + (m - 1) * eta) / ((1.0 + 2 * (m - 1) * eta) * (1.0 + 2 * m * eta))
        )
    for m in range(SERIES_TERMS):
        t.series[m] = (1.0 + (2 * m + 1) * eta) / (2 * m + 3)


cdef inline double log_spread(const Student* t, double log_x) noexcept nogil:
    """log(1 + x^2 / df)."""
    return log1p(t.eta * exp(2.0 * log_x)) if log_x < 100.0 else t.log_eta + 2.0 * log_x
