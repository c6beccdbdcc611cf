"""The density, the h-functions and the inverse h-function of an extreme-value pair.

Rows are done in plain numbers first (see direct.pxi), and those that leave their range are done
again in logs. Values may be far (see far.pxd).
"""

cimport cython

from blocks cimport BLOCK, block_count, block_size, read_column
from vmath cimport smaller

# Uses weighted.pxi: Slopes, Weighted, log_densities, log_drops, log_ratio, plain_drops.
# Uses include/direct.pxi: find_nans, from_drops, neg_logs_of_pairs, plain_neg_logs, read_rows,
#   write_rows.
# Uses include/neg_logs.pxi: from_log_neg_logs, log_neg_logs.


cdef enum Term:
    V_GIVEN_U = 0
    U_GIVEN_V = 1
    LOG_DENSITY = 2


cdef void pair_terms(
    Weighted model, const double* u, const double* v, double* log_density, double* u_given_v,
    double* v_given_u, Py_ssize_t n,
) noexcept nogil:
    """Fill in each of the three outputs that is not NULL."""
    cdef Slopes s
    cdef double x[BLOCK]
    cdef double y[BLOCK]
    cdef double part[BLOCK]
    cdef double mixed
    cdef Py_ssize_t i
    plain_neg_logs(u, 1.0, x, n)
    plain_neg_logs(v, 1.0, y, n)
    model.plain_slopes(x, y, &s, n)
    if log_density != NULL:
        for i in range(n):
            mixed = s.m[0][i] / y[i]
            part[i] = s.p[0][i] * s.p[1][i] + mixed
            log_density[i] = s.q[0][i] + s.p[0][i] * s.q[1][i] - mixed  # 1 less that
        neg_logs_of_pairs(part, log_density, part, n)
        for i in range(n):
            log_density[i] = x[i] * s.q[0][i] + y[i] * s.q[1][i] - part[i]
        redo(model, LOG_DENSITY, u, v, log_density, n)
    if v_given_u != NULL:
        plain_drops(&s, 0, x, y, part, n)
        from_drops(part, v_given_u, n)
        redo(model, V_GIVEN_U, u, v, v_given_u, n)
    if u_given_v != NULL:
        plain_drops(&s, 1, y, x, part, n)
        from_drops(part, u_given_v, n)
        redo(model, U_GIVEN_V, u, v, u_given_v, n)


cdef void redo(
    Weighted model, Term term, const double* u, const double* v, double* out, Py_ssize_t n
) noexcept nogil:
    """Work out in logs the rows of `out` that are NaN."""
    cdef Slopes s
    cdef Py_ssize_t rows[BLOCK]
    cdef double x[2][BLOCK]
    cdef double log_x[2][BLOCK]
    cdef double z[BLOCK]
    cdef double gap
    cdef Py_ssize_t i, j
    n = find_nans(out, rows, n)
    if n == 0:
        return
    for j in range(2):
        read_rows(v if j else u, rows, z, n)
        log_neg_logs(z, x[j], log_x[j], n)
    for i in range(n):
        gap = log_x[1][i] - log_x[0][i]
        z[i] = log_ratio(x[1][i], x[0][i]) if smaller(x[0][i], x[1][i]) > 0.0 else gap
    model.slopes(z, &s, n)
    if term == LOG_DENSITY:
        log_densities(&s, x[0], x[1], log_x[1], z, n)
    else:
        log_drops(&s, term, log_x[<int>term], log_x[1 - term], x[0], n)
        from_log_neg_logs(x[0], z, n)
    write_rows(z, rows, out, n)


def logpdf(Weighted model, const double[:, ::1] u, double[::1] out):
    cdef double pair[2][BLOCK]
    cdef Py_ssize_t block, first, n
    with nogil:
        for block in range(block_count(u.shape[0])):
            first, n = block * BLOCK, block_size(u.shape[0], block)
            read_column(&u[first, 0], 2, pair[0], n)
            read_column(&u[first, 1], 2, pair[1], n)
            pair_terms(model, pair[0], pair[1], &out[first], NULL, NULL, n)


@cython.final
cdef class PairCopula:
    """An extreme-value pair on the edge of a vine."""

    cdef Weighted model

    def __init__(self, Weighted model):
        self.model = model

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
                    self.model, &u[first], &v[first], NULL if logs is None else &part[0],
                    NULL if u_given_v is None else &u_given_v[first],
                    NULL if v_given_u is None else &v_given_u[first], n,
                )
                for i in range(0 if logs is None else n):
                    logs[first + i] += part[i]

    def hinv(self, const double[::1] u, const double[::1] w, double[::1] v):
        """The inverse h-function: the v whose cdf given u is w."""
        cdef double log_x[BLOCK]
        cdef double log_y[BLOCK]
        cdef double log_drop[BLOCK]
        cdef Py_ssize_t block, first, n
        with nogil:
            for block in range(block_count(u.shape[0])):
                first, n = block * BLOCK, block_size(u.shape[0], block)
                log_neg_logs(&u[first], log_y, log_x, n)
                log_neg_logs(&w[first], log_y, log_drop, n)
                self.model.invert_drop(log_x, log_drop, log_y, n)
                from_log_neg_logs(log_y, &v[first], n)
