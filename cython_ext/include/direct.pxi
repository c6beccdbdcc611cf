"""Arithmetic on blocks of plain numbers, for the rows that have no need of logs.

Each function gives NaN where a value would come near the ends of the range of a double. The caller
finds such rows by their results, and does them again in logs. Every loop holds one elementary
function, since a longer one keeps too few iterations in flight. `out` may be the input.
"""

from libc.math cimport M_LN2, NAN, fabs

from blocks cimport BLOCK
from unit cimport complement, probability
from vmath cimport clamp, exp_in_range, expm1_in_range, join_logs, larger, split_log


cdef enum:
    LOG_RANGE = 230  # of 1e100, so that a product of three such numbers is in range
    NEWTON_STEPS = 12


cdef inline bint is_moderate(double x) noexcept nogil:
    return (x > 1e-100) & (x < 1e100)


cdef void exps(const double* x, double factor, double* out, Py_ssize_t n) noexcept nogil:
    """exp(factor x)."""
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = exp_in_range(factor * x[i] if fabs(factor * x[i]) < LOG_RANGE else NAN)


cdef inline void expm1s(const double* x, double factor, double* out, Py_ssize_t n) noexcept nogil:
    """exp(factor x) - 1."""
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = expm1_in_range(larger(-50.0, factor * x[i]) if factor * x[i] < LOG_RANGE else NAN)


cdef void exps_and_expm1s(
    const double* x, double factor, double* whole, double* less_one, Py_ssize_t n
) noexcept nogil:
    """Both, for the price of one."""
    cdef double y
    cdef Py_ssize_t i
    for i in range(n):
        y = factor * x[i] if fabs(factor * x[i]) < LOG_RANGE else NAN
        whole[i], less_one[i] = exp_in_range(y), expm1_in_range(y)


cdef void natural_logs(const double* x, double* out, Py_ssize_t n) noexcept nogil:
    cdef double k[BLOCK]
    cdef Py_ssize_t i
    for i in range(n):
        split_log(x[i], x[i] - 1.0, &k[i], &out[i])
    join_logs(k, out, 1.0, n)


cdef void log1ps(const double* x, double* out, Py_ssize_t n) noexcept nogil:
    cdef double k[BLOCK]
    cdef Py_ssize_t i
    for i in range(n):
        split_log(1.0 + x[i], x[i], &k[i], &out[i])
    join_logs(k, out, 1.0, n)


cdef void neg_logs_of_pairs(
    const double* p, const double* q, double* out, Py_ssize_t n
) noexcept nogil:
    """-log p, with the digits of q = 1 - p where p is near 1."""
    cdef double k[BLOCK]
    cdef Py_ssize_t i
    for i in range(n):
        split_log(p[i], -q[i], &k[i], &out[i])
    join_logs(k, out, -1.0, n)


cdef void plain_neg_logs(const double* u, double side, double* out, Py_ssize_t n) noexcept nogil:
    """-log u at signed probabilities, or with side = -1, -log(1 - u). A far one gives NaN."""
    cdef double k[BLOCK]
    cdef double q
    cdef Py_ssize_t i
    for i in range(n):
        q = complement(side * u[i])
        split_log(probability(side * u[i]) if q > 1e-100 else 0.0, -q, &k[i], &out[i])
    join_logs(k, out, -1.0, n)


cdef void from_drops(const double* drop, double* out, Py_ssize_t n) noexcept nogil:
    """The signed probabilities e^-drop."""
    cdef double x
    cdef Py_ssize_t i
    for i in range(n):
        x = -drop[i] if (drop[i] > 1e-250) & (drop[i] < 690.0) else NAN
        out[i] = exp_in_range(x) if x < -M_LN2 else expm1_in_range(x)


cdef bint newton_step(
    const double* target, double* drop, const double* rate, double* t, double* moving, Py_ssize_t n
) noexcept nogil:
    """Move each t toward the one at which a rising function, `drop`, meets its target.

    `rate` is the function's derivative. The step is taken in the logs of both, where it is nearly
    a line. A row stops once it has converged or is NaN, so it does not depend on its neighbours.
    Return whether any is still moving.
    """
    cdef double gap[BLOCK]
    cdef Py_ssize_t i, count = 0
    for i in range(n):
        gap[i] = target[i] / drop[i]
    natural_logs(gap, gap, n)
    for i in range(n):
        drop[i] = clamp(gap[i] * drop[i] / (rate[i] * t[i]), -30.0, 30.0)
        gap[i] = larger(fabs(gap[i]), fabs(drop[i]))
    exps(drop, 1.0, drop, n)
    for i in range(n):
        t[i] *= drop[i] if moving[i] > 0.0 else 1.0
        t[i] = t[i] if is_moderate(t[i]) else NAN
        moving[i] = moving[i] if gap[i] > 2e-8 else 0.0
        count += moving[i] > 0.0
    return count > 0


cdef void keep_converged(double* t, const double* moving, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        t[i] = t[i] if moving[i] == 0.0 else NAN


cdef Py_ssize_t find_nans(const double* x, Py_ssize_t* rows, Py_ssize_t n) noexcept nogil:
    """List the rows that are NaN, and count them."""
    cdef Py_ssize_t i, count = 0
    for i in range(n):
        count += x[i] != x[i]
    if count == 0:
        return 0
    count = 0
    for i in range(n):
        rows[count] = i
        count += x[i] != x[i]
    return count


cdef void read_rows(
    const double* x, const Py_ssize_t* rows, double* out, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        out[i] = x[rows[i]]


cdef void write_rows(
    const double* x, const Py_ssize_t* rows, double* out, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        out[rows[i]] = x[i]
