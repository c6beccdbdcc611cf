"""The density, the h-functions and the inverse h-function of an Archimedean pair.

Rows go through the generator's direct formulas first, and those that leave their range are done
again in logs. Values may be far (see far.pxd).
"""

cimport cython
from libc.math cimport NAN, fabs

from blocks cimport BLOCK, block_count, block_size, fill, read_column
from far cimport FAR, from_log_tail, nearer
from logs cimport softplus
from unit cimport complement, probability
from vmath cimport exp, larger, smaller

# Uses generator.pxi: Generator, Inverse.
# Uses include/direct.pxi: find_nans, from_drops, is_moderate, natural_logs, plain_neg_logs,
#   read_rows, write_rows.
# Uses include/neg_logs.pxi: from_log_neg_logs, log_neg_logs.


cdef void read_inverse(
    Generator generator, const double* u, Inverse* at, Py_ssize_t n
) noexcept nogil:
    """`direct_inverse`, with NaN for `phi` and `held` in every row that is out of range."""
    cdef bint is_inside
    cdef Py_ssize_t i
    generator.direct_inverse(u, at, n)
    for i in range(n):
        is_inside = smaller(probability(u[i]), complement(u[i])) > 1e-100
        is_inside &= is_moderate(at.phi[i]) & is_moderate(at.held[i])
        at.phi[i], at.held[i] = at.phi[i] if is_inside else NAN, at.held[i] if is_inside else NAN


cdef void pair_terms(
    Generator generator, const double* log_coefficients, const double* u, const double* v,
    double* log_density, double* u_given_v, double* v_given_u, Py_ssize_t n,
) noexcept nogil:
    """Fill in each of the three outputs that is not NULL.

    With s = phi(u) and t = phi(v), the h-function is e^-drop, and the density is its derivative.
    Without coefficients, the rows of the density that would need logs are left NaN.
    """
    cdef Inverse first, second
    cdef double drop[BLOCK]
    cdef double rate[BLOCK]
    cdef Py_ssize_t i
    if generator.has_direct_formulas():
        read_inverse(generator, u, &first, n)
        read_inverse(generator, v, &second, n)
        if log_density != NULL or v_given_u != NULL:
            generator.direct_drop(&first, second.phi, drop, rate, n)
        if log_density != NULL:
            for i in range(n):
                rate[i] *= second.slope[i]
            natural_logs(rate, rate, n)
            for i in range(n):
                log_density[i] = rate[i] - drop[i]
        if v_given_u != NULL:
            from_drops(drop, v_given_u, n)
        if u_given_v != NULL:
            generator.direct_drop(&second, first.phi, drop, rate, n)
            from_drops(drop, u_given_v, n)
    if log_density != NULL and log_coefficients != NULL:
        redo(generator, log_coefficients, u, v, log_density, n)
    if v_given_u != NULL:
        redo(generator, NULL, u, v, v_given_u, n)
    if u_given_v != NULL:
        redo(generator, NULL, v, u, u_given_v, n)


cdef Py_ssize_t rows_for_logs(
    Generator generator, double* out, Py_ssize_t* rows, Py_ssize_t n
) noexcept nogil:
    """List the rows of `out` that the direct formulas left, and count them."""
    if not generator.has_direct_formulas():
        fill(out, NAN, n)
    return find_nans(out, rows, n)


cdef void redo(
    Generator generator, const double* log_coefficients, const double* u, const double* v,
    double* out, Py_ssize_t n,
) noexcept nogil:
    """Work in logs: the log-density, or without coefficients the cdf of v given u."""
    cdef Py_ssize_t rows[BLOCK]
    cdef double log_phi[2][BLOCK]
    cdef double log_slope[2][BLOCK]
    cdef double found[BLOCK]
    cdef double part[BLOCK]
    cdef Py_ssize_t i, j
    n = rows_for_logs(generator, out, rows, n)
    if n == 0:
        return
    for j in range(2):
        read_rows(v if j else u, rows, part, n)
        generator.far_inverse(part, log_phi[j], log_slope[j], n)
    if log_coefficients == NULL:
        generator.log_drop(1, NULL, log_phi[0], log_phi[1], part, n)
        from_log_neg_logs(part, found, n)
    else:
        for i in range(n):
            part[i] = softplus(-fabs(log_phi[0][i] - log_phi[1][i]))
        for i in range(n):
            log_slope[0][i] -= fabs(log_phi[0][i] - log_phi[1][i]) + 2.0 * part[i]
            part[i] += larger(log_phi[0][i], log_phi[1][i])
        generator.log_derivative(2, log_coefficients, part, found, n)
        for i in range(n):
            found[i] = found[i] + log_slope[0][i] + log_slope[1][i]
    write_rows(found, rows, out, n)


cdef void invert_first_drop(
    Generator generator, const double* u, const double* w, double* log_t, Py_ssize_t n
) noexcept nogil:
    """log phi(v), for the v whose cdf given u is w."""
    cdef Inverse given
    cdef Py_ssize_t rows[BLOCK]
    cdef double log_s[BLOCK]
    cdef double drop[BLOCK]
    cdef double part[BLOCK]
    cdef double unused[BLOCK]
    if generator.has_direct_formulas():
        read_inverse(generator, u, &given, n)
        plain_neg_logs(w, 1.0, drop, n)
        generator.invert_direct_drop(&given, drop, log_t, n)
        natural_logs(log_t, log_t, n)
    n = rows_for_logs(generator, log_t, rows, n)
    if n == 0:
        return
    read_rows(u, rows, part, n)
    generator.far_inverse(part, log_s, unused, n)
    read_rows(w, rows, part, n)
    log_neg_logs(part, unused, drop, n)
    generator.invert_drop(1, NULL, log_s, drop, part, n)
    write_rows(part, rows, log_t, n)


cdef void quick_psi(
    Generator generator, const double* log_s, bint goes_far, double* u, Py_ssize_t n
) noexcept nogil:
    """psi(s) as signed probabilities, in plain numbers wherever the generator can."""
    cdef Py_ssize_t rows[BLOCK]
    cdef double left[BLOCK]
    cdef double found[BLOCK]
    generator.direct_psi(log_s, u, n)
    n = find_nans(u, rows, n)
    if n == 0:
        return
    read_rows(log_s, rows, left, n)
    if goes_far:
        far_psi(generator, left, found, n)
    else:
        generator.signed_psi(left, found, n)
    write_rows(found, rows, u, n)


cdef void far_psi(Generator generator, const double* log_s, double* u, Py_ssize_t n) noexcept nogil:
    """`signed_psi`, with results that may be far."""
    cdef double above[BLOCK]
    cdef double edge = nearer(-<double>FAR), log_edge, power, far
    cdef Py_ssize_t i
    generator.log_inverse(&edge, &log_edge, &power, 1)  # beyond it, phi is a power of 1 - u
    power = exp(power - FAR)
    generator.log_psi(log_s, u, n)
    generator.log_complement(log_s, above, n)
    for i in range(n):
        far = (log_s[i] - log_edge) / power - FAR
        above[i] = far if log_s[i] < log_edge else above[i]
    for i in range(n):
        u[i] = from_log_tail(smaller(u[i], above[i]), u[i] < above[i])


def pair_logpdf(
    Generator generator, const double[::1] log_coefficients, const double[:, ::1] u,
    double[::1] out,
):
    """Log-density at each row. Given None for the coefficients, return False if it needs them."""
    cdef const double* coefficients = NULL
    cdef double pair[2][BLOCK]
    cdef Py_ssize_t rows[BLOCK]
    cdef Py_ssize_t block, first, n, left = 0
    if log_coefficients is not None:
        coefficients = &log_coefficients[0]
    with nogil:
        for block in range(block_count(u.shape[0])):
            first, n = block * BLOCK, block_size(u.shape[0], block)
            read_column(&u[first, 0], 2, pair[0], n)
            read_column(&u[first, 1], 2, pair[1], n)
            pair_terms(generator, coefficients, pair[0], pair[1], &out[first], NULL, NULL, n)
            if coefficients == NULL and rows_for_logs(generator, &out[first], rows, n):
                left = n
                break
    return left == 0


@cython.final
cdef class PairCopula:
    """An Archimedean pair on the edge of a vine."""

    cdef Generator generator
    cdef const double[::1] log_coefficients  # of the second derivative

    def __init__(self, Generator generator, log_coefficients):
        self.generator, self.log_coefficients = generator, log_coefficients

    def hfuncs(
        self, const double[::1] u, const double[::1] v, double[::1] logs, double[::1] u_given_v,
        double[::1] v_given_u,
    ):
        """Add the log-density to `logs`, and fill in the two h-functions. Any may be None."""
        cdef double part[BLOCK]
        cdef Py_ssize_t block, first, n, i
        with nogil:
            for block in range(block_count(u.shape[0])):
                first, n = block * BLOCK, block_size(u.shape[0], block)
                pair_terms(
                    self.generator, &self.log_coefficients[0], &u[first], &v[first],
                    NULL if logs is None else &part[0],
                    NULL if u_given_v is None else &u_given_v[first],
                    NULL if v_given_u is None else &v_given_u[first], n,
                )
                for i in range(0 if logs is None else n):
                    logs[first + i] += part[i]

    def hinv(self, const double[::1] u, const double[::1] w, double[::1] v):
        """The inverse h-function: the v whose cdf given u is w."""
        cdef double log_t[BLOCK]
        cdef Py_ssize_t block, first, n
        with nogil:
            for block in range(block_count(u.shape[0])):
                first, n = block * BLOCK, block_size(u.shape[0], block)
                invert_first_drop(self.generator, &u[first], &w[first], log_t, n)
                quick_psi(self.generator, log_t, True, &v[first], n)
