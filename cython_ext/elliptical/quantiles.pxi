"""The quantile of Student's t distribution for any real df, in logs."""

from libc.math cimport M_LN2, copysign, fabs

from blocks cimport BLOCK
from logs cimport log1mexp
from student cimport Student
from vmath cimport clamp, exp, larger, log, log_pair

# Uses include/student_tails.pxi: log_tails.


# Below this df, the cdf and the quantile bend too sharply for the polynomials of a table.
cdef double SMALLEST_TABULATED_DF = 0.4


cdef inline double on_side_of(double u, double x) noexcept nogil:
    """x, negated if the signed probability u is below 1/2."""
    return copysign(x, (fabs(u) - 0.5) * copysign(1.0, u))


cdef void log_quantiles(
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
