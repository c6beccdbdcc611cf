"""The tail of Student's t distribution for any real df, in logs."""

from blocks cimport BLOCK
from student cimport FRACTION_TERMS, SERIES_TERMS, Student, log_spread
from vmath cimport exp, log, madd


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


cdef void log_tails(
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
