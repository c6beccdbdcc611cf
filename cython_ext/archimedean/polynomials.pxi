"""Polynomials without negative terms, in logs: the derivatives of most generators hold one."""

from libc.math cimport INFINITY, fabs

from blocks cimport BLOCK, block_count, block_size, fill
from logs cimport logaddexp
from vmath cimport exp_in_range, larger, log, log_in_range, madd


def next_coefficients(
    const double[::1] logs, double keep, double keep_rising, double keep_falling, double lift,
    double lift_rising, double lift_falling, double[::1] out,
):
    """The next row of a triangle of log-coefficients. Each weight is a Rule of coefficients.py."""
    cdef double lifted[BLOCK]
    cdef Py_ssize_t block, first, n, k = logs.shape[0]
    cdef const double* source
    cdef double* target
    cdef double j
    cdef int i
    out[k] = -INFINITY
    for block in range(block_count(k) - 1, -1, -1):
        first, n = block * BLOCK, block_size(k, block)
        source, target = &logs[first], &out[first]
        for i in range(<int>n):
            j = <double>first + i
            target[i] = source[i] + log(keep + keep_rising * j + keep_falling * (k - 1.0 - j))
            lifted[i] = source[i] + log(lift + lift_rising * j + lift_falling * (k - 1.0 - j))
        for i in range(<int>n):
            target[i + 1] = logaddexp(target[i + 1], lifted[i])


cdef void add_log_by_horner(
    const double* log_c, Py_ssize_t degree, const double* log_a, const double* log_b,
    double* out, Py_ssize_t n,
) noexcept nogil:
    """`add_log_form` with one exponential a row, for coefficients that a double holds with ease.

    The polynomial runs in a / b or in b / a, whichever is below 1.
    """
    cdef double ratio[BLOCK]
    cdef double total[BLOCK]
    cdef double rising, falling
    cdef Py_ssize_t i, j
    for i in range(n):
        ratio[i] = exp_in_range(larger(-300.0, -fabs(log_a[i] - log_b[i])))
    fill(total, 0.0, n)
    for j in range(degree + 1):
        rising, falling = exp_in_range(log_c[j]), exp_in_range(log_c[degree - j])
        for i in range(n):
            total[i] = madd(total[i], ratio[i], rising if log_a[i] > log_b[i] else falling)
    for i in range(n):
        out[i] += madd(degree, larger(log_a[i], log_b[i]), log_in_range(total[i]))


cdef void add_log_form(
    const double* log_c, Py_ssize_t degree, const double* log_a, const double* log_b,
    double* out, Py_ssize_t n,
) noexcept nogil:
    """Add the log of sum_j c_j a^j b^(degree - j) to `out`. No term is negative."""
    cdef double top[BLOCK]
    cdef double total[BLOCK]
    cdef double term[BLOCK]
    cdef double c, p, q
    cdef Py_ssize_t i, j
    for j in range(degree + 1):
        if not fabs(log_c[j]) < 100.0:
            break
    else:
        add_log_by_horner(log_c, degree, log_a, log_b, out, n)
        return
    fill(top, -INFINITY, n)
    fill(total, 0.0, n)
    for j in range(degree + 1):
        c, p, q = log_c[j], j, degree - j
        for i in range(n):
            top[i] = larger(top[i], madd(p, log_a[i], madd(q, log_b[i], c)))
    for j in range(degree + 1):
        c, p, q = log_c[j], j, degree - j
        for i in range(n):
            term[i] = larger(-708.0, madd(p, log_a[i], madd(q, log_b[i], c)) - top[i])
        for i in range(n):
            total[i] += exp_in_range(term[i])
    for i in range(n):
        out[i] += top[i] + log_in_range(total[i])


cdef void add_log_polynomial(
    const double* log_c, Py_ssize_t degree, const double* log_x, double* out, Py_ssize_t n
) noexcept nogil:
    """Add the log of sum_j c_j x^j to `out`. No term is negative."""
    cdef double log_one[BLOCK]
    fill(log_one, 0.0, n)
    add_log_form(log_c, degree, log_x, log_one, out, n)
