"""Student's t distribution for any real df, in logs from end to end.

All is written in eta = 1 / df, so that the normal distribution is no special case. Arguments are
log |x|, since a quantile at df = 0.5 and p = 1e-300 is 1e600.
"""

from libc.math cimport M_LN2, M_PI, fabs

from blocks cimport BLOCK
from logs cimport log1mexp
from vmath cimport clamp, cubic, exp, larger, log, log1p, log_pair, madd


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


cdef inline void _outer_factor(
    const Student* t, const double* square, double* out, Py_ssize_t n
) noexcept nogil:
    """2F1(1/2, 1; df/2 + 1; -df / x^2) by Gauss's continued fraction, whose terms are positive."""
    cdef double w[BLOCK]
    cdef double whole[BLOCK]
    cdef double a, b, c, d, p, q
    cdef Py_ssize_t i, m
    for i in range(n):
        w[i] = 1.0 / square[i]
        out[i] = whole[i] = 1.0
    for m in range(FRACTION_TERMS - 4, -1, -4):
        a, b, c, d = t.fraction[m + 3], t.fraction[m + 2], t.fraction[m + 1], t.fraction[m]
        for i in range(n):
            q = madd(a * w[i], out[i], whole[i])
            p = madd(b * w[i], whole[i], q)
            out[i] = madd(c * w[i], q, p)
            whole[i] = madd(d * w[i], p, out[i])
    for i in range(n):
        out[i] /= whole[i]


cdef inline void _inner_factor(
    const Student* t, const double* square, double* out, Py_ssize_t n
) noexcept nogil:
    """2F1((df + 1) / 2, 1; 3/2; x^2 / (df + x^2)) by its series, whose terms are positive."""
    cdef double y[BLOCK]
    cdef double a, b
    cdef Py_ssize_t i, m
    for i in range(n):
        y[i] = square[i] / madd(t.eta, square[i], 1.0)
        out[i] = 1.0
    for m in range(SERIES_TERMS - 2, -1, -2):
        a, b = t.series[m + 1], t.series[m]
        for i in range(n):
            out[i] = madd(b * y[i], madd(a * y[i], out[i], 1.0), 1.0)


cdef inline void log_tails(
    const Student* t, const double* log_x, double* log_tail, double* log_mass, Py_ssize_t n
) noexcept nogil:
    """log P(T > x) and log(x f(x)) for a block of log x."""
    cdef double square[BLOCK]
    cdef double spread[BLOCK]
    cdef double factor[BLOCK]
    cdef double border = 1.0 / (0.16 + 2.0 * t.eta)  # of x^2; both expansions converge there
    cdef double power = 0.5 + 0.5 / t.eta
    cdef double value
    cdef Py_ssize_t i, inner = 0
    for i in range(n):
        square[i] = exp(2.0 * log_x[i])
        spread[i] = log_spread(t, log_x[i])
        log_mass[i] = t.log_peak + (log_x[i] - power * spread[i])
        log_tail[i] = 0.0
        inner += square[i] < border
    if inner < n:
        _outer_factor(t, square, factor, n)
        for i in range(n):
            log_tail[i] = t.log_peak + ((1.0 - power) * spread[i] - log_x[i]) + log(factor[i])
    if inner > 0:
        _inner_factor(t, square, factor, n)
        for i in range(n):
            value = log(0.5 - exp(log_mass[i]) * factor[i])
            log_tail[i] = value if square[i] < border else log_tail[i]


cdef inline void log_quantiles(
    const Student* t, const double* p, double* log_x, Py_ssize_t n
) noexcept nogil:
    """log x with P(T > x) = p, for 0 < p < 1/2, by Halley's method on the two logs.

    A value stops moving once it has converged, so it does not depend on its neighbours. A p above 1
    stands for e^-p; past 1e13 the start is as good as rounding allows.
    """
    cdef double log_p[BLOCK]
    cdef double log_tail[BLOCK]
    cdef double log_mass[BLOCK]
    cdef double moving[BLOCK]
    cdef double y, gap, slope, bend, step
    cdef Py_ssize_t i, _, unfinished
    for i in range(n):
        log_p[i] = -p[i] if p[i] > 1.0 else log(p[i])
        gap = 1.0 - 2.0 * p[i]
        # The start, x^2 = df ((4 p (1 - p))^(-2 / df) - 1), has the right order at both ends.
        y = log_pair(4.0 * p[i] * (1.0 - p[i]), -gap * gap)
        y = -2.0 * t.eta * (2.0 * M_LN2 - p[i] if p[i] > 1.0 else y)
        log_x[i] = 0.5 * (y + log1mexp(y) - t.log_eta)
        moving[i] = 1.0 if p[i] < 1e13 else 0.0
    for _ in range(100):
        log_tails(t, log_x, log_tail, log_mass, n)
        unfinished = 0
        for i in range(n):
            gap = log_tail[i] - log_p[i]
            slope = exp(log_mass[i] - log_tail[i])
            bend = 1.0 + slope - (1.0 + t.eta) / (t.eta + exp(-2.0 * log_x[i]))
            step = gap / slope
            step = step / clamp(1.0 + 0.5 * step * bend, 0.5, 2.0) if fabs(gap) > 2e-16 else 0.0
            log_x[i] += step if moving[i] > 0.0 else 0.0
            moving[i] = moving[i] if fabs(step) > larger(2e-6, 1e-12 * log_x[i]) else 0.0
            unfinished += moving[i] > 0.0
        if not unfinished:
            return
