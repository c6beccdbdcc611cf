"""A pair's cdf, density and h-function, from the slopes of its stable tail dependence function.

With x = -log u and y = -log v, p_x and p_y are the slopes of l(x, y), and q = 1 - p. The drop is
minus the log of the h-function.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs

from blocks cimport BLOCK, add, block_count, block_size, read_column
from logs cimport log1mexp, log_neg_log, logaddexp, nothing
from searching cimport MAX_STEPS, Search, advance, begin
from unit cimport from_neg_log, log_probability, neg_logs, within_bounds
from vmath cimport exp, larger, log, log1p, log_pair, smaller

# Uses families.pxi: Dependence, Maximum.
# Uses include/direct.pxi: NEWTON_STEPS, exps, find_nans, read_rows, keep_converged, natural_logs,
#   neg_logs_of_pairs, newton_step, write_rows.


cdef struct Slopes:
    # Logs, unless plain_slopes fills them. Index 0 is for x and 1 for y.
    # m[0] / y = m[1] / x is the size of the mixed derivative.
    double p[2][BLOCK]
    double q[2][BLOCK]
    double m[2][BLOCK]


cdef inline double log_ratio(double y, double x) noexcept nogil:
    """log(y / x), which strong dependence magnifies, without the rounding of two logs."""
    cdef double near = log_pair(y / x, (y - x) / x), far = larger(log(y), -1e5) - log(x)
    return near if fabs(far) < 700.0 else far


@cython.final
cdef class Weighted:
    """(1 - w_0) x + (1 - w_1) y + l(w_0 x, w_1 y): Khoudraji's way to make l asymmetric."""

    cdef Dependence dependence
    cdef double weights[2]
    cdef double log_weights[2]
    cdef bint is_weighted, has_jump

    def __init__(self, Dependence dependence, double first=1.0, double second=1.0):
        self.dependence, self.weights = dependence, [first, second]
        self.log_weights = [larger(log(first), -1e5), larger(log(second), -1e5)]
        self.is_weighted = first < 1.0 or second < 1.0
        self.has_jump = isinstance(dependence, Maximum)

    cdef void slopes(self, const double* z, Slopes* out, Py_ssize_t n) noexcept nogil:
        """Fill in the slopes of l at z = log(y / x)."""
        cdef double shift = self.log_weights[1] - self.log_weights[0], log_weight, log_rest
        cdef double own[BLOCK]
        cdef Py_ssize_t i, j
        for j in range(2):
            for i in range(n):
                own[i] = (1 - 2 * j) * (z[i] + shift)
            self.dependence.slope(j, own, out.p[j], out.q[j], out.m[j], n)
            if self.weights[j] < 1.0:
                log_weight, log_rest = self.log_weights[j], log1p(-self.weights[j])
                for i in range(n):
                    out.p[j][i] = logaddexp(log_rest, log_weight + out.p[j][i])
                add(out.q[j], log_weight, n)
                add(out.m[j], log_weight, n)

    cdef void plain_slopes(
        self, const double* x, const double* y, Slopes* out, Py_ssize_t n
    ) noexcept nogil:
        """Fill in p, q and m[0] as plain numbers, which are NaN if out of range."""
        cdef double shift = self.log_weights[1] - self.log_weights[0], weight
        cdef double z[BLOCK]
        cdef double own[BLOCK]
        cdef Py_ssize_t i, j
        for i in range(n):
            z[i], own[i] = x[i] / y[i], (y[i] - x[i]) / y[i]
        neg_logs_of_pairs(z, own, z, n)
        for j in range(2):
            for i in range(n):
                own[i] = (1 - 2 * j) * (z[i] + shift) if z[i] == z[i] else 0.0
            self.dependence.plain_slope(j, own, out.p[j], out.q[j], out.m[j], n)
            weight = self.weights[j]
            for i in range(n):
                out.p[j][i] = (1.0 - weight) + weight * out.p[j][i] if z[i] == z[i] else NAN
                out.q[j][i] *= weight
                out.m[j][i] *= weight

    cdef void read(
        self, const double* u, double* x, double* y, Slopes* slopes, Py_ssize_t n
    ) noexcept nogil:
        """x = -log u and y = -log v for a block of pairs, and the slopes there."""
        cdef double z[BLOCK]
        cdef Py_ssize_t i
        read_column(u, 2, z, n)
        neg_logs(z, 1.0, x, n)
        read_column(u + 1, 2, z, n)
        neg_logs(z, 1.0, y, n)
        for i in range(n):
            z[i] = log_ratio(y[i], x[i])
        self.slopes(z, slopes, n)

    def evaluate(self, const double[::1] z, double[:, ::1] out):
        """Fill the rows of `out` with the logs of p_x, q_x, p_y, q_y and m."""
        cdef Slopes s
        cdef Py_ssize_t block, first, n, j
        with nogil:
            for block in range(block_count(z.shape[0])):
                first, n = block * BLOCK, block_size(z.shape[0], block)
                self.slopes(&z[first], &s, n)
                for j in range(2):
                    read_column(s.p[j], 1, &out[2 * j, first], n)
                    read_column(s.q[j], 1, &out[2 * j + 1, first], n)
                read_column(s.m[0], 1, &out[4, first], n)

    def cdf(self, const double[:, ::1] u, double[::1] out):
        cdef Slopes s
        cdef double x[BLOCK]
        cdef double y[BLOCK]
        cdef Py_ssize_t block, first, n, i
        with nogil:
            for block in range(block_count(u.shape[0])):
                first, n = block * BLOCK, block_size(u.shape[0], block)
                self.read(&u[first, 0], x, y, &s, n)
                for i in range(n):
                    x[i] = x[i] * exp(s.p[0][i]) + y[i] * exp(s.p[1][i])
                for i in range(n):
                    x[i] = exp(-x[i])
                for i in range(n):
                    out[first + i] = within_bounds(x[i], &u[first + i, 0], 2)

    def rosenblatt(self, bint inverse, const double[:, ::1] source, double[:, ::1] out):
        """The second variable's cdf given the first, or the inverse of that transform."""
        cdef Slopes s
        cdef double x[BLOCK]
        cdef double y[BLOCK]
        cdef double drop[BLOCK]
        cdef Py_ssize_t block, first, n, i
        with nogil:
            for block in range(block_count(source.shape[0])):
                first, n = block * BLOCK, block_size(source.shape[0], block)
                if inverse:
                    for i in range(n):
                        x[i] = log(-log_probability(source[first + i, 0]))
                        drop[i] = log(-log_probability(source[first + i, 1]))
                    self.invert_drop(x, drop, y, n)
                else:
                    self.read(&source[first, 0], x, y, &s, n)
                    for i in range(n):
                        x[i], y[i] = log(x[i]), log(y[i])
                    log_drops(&s, 0, x, y, y, n)
                for i in range(n):
                    y[i] = from_neg_log(exp(y[i]))
                for i in range(n):
                    out[first + i, 0], out[first + i, 1] = source[first + i, 0], y[i]

    cdef void invert_drop(
        self, const double* log_x, const double* log_drop, double* log_y, Py_ssize_t n
    ) noexcept nogil:
        """The log y at which the drop takes the given value. Newton's method finds most rows."""
        cdef Py_ssize_t rows[BLOCK]
        cdef double x[BLOCK]
        cdef double target[BLOCK]
        cdef double y[BLOCK]
        exps(log_x, 1.0, x, n)
        exps(log_drop, 1.0, target, n)
        self.invert_directly(x, target, y, n)
        natural_logs(y, log_y, n)
        n = find_nans(log_y, rows, n)
        if n:
            read_rows(log_x, rows, x, n)
            read_rows(log_drop, rows, target, n)
            self.invert_in_logs(x, target, y, n)
            write_rows(y, rows, log_y, n)

    cdef void invert_directly(
        self, const double* x, const double* target, double* y, Py_ssize_t n
    ) noexcept nogil:
        """Newton's method from the kink. The drop's derivative in y is p_y + m / (y p_x).

        For the maximum, the drop is a line on each side of a jump.
        """
        cdef Slopes s
        cdef double drop[BLOCK]
        cdef double rate[BLOCK]
        cdef double moving[BLOCK]
        cdef double at_kink = exp(self.log_weights[0] - self.log_weights[1])
        cdef double log_rest = log1p(-self.weights[0]), kink, beyond
        cdef Py_ssize_t i, _
        if self.has_jump:
            for i in range(n):
                kink, beyond = x[i] * at_kink, target[i] + self.weights[0] * x[i] + log_rest
                y[i] = smaller(kink, target[i] / (1.0 - self.weights[1]))
                y[i] = beyond if not beyond <= kink else y[i]  # NaN passes through
            return
        for i in range(n):
            y[i], moving[i] = x[i] * at_kink, 1.0
        for _ in range(NEWTON_STEPS):
            self.plain_slopes(x, y, &s, n)
            plain_drops(&s, 0, x, y, drop, n)
            for i in range(n):
                rate[i] = s.p[1][i] + s.m[0][i] / (y[i] * s.p[0][i])
            if not newton_step(target, drop, rate, y, moving, n):
                break
        keep_converged(y, moving, n)

    cdef void invert_in_logs(
        self, const double* log_x, const double* log_drop, double* log_y, Py_ssize_t n
    ) noexcept nogil:
        cdef Search searches[BLOCK]
        cdef Slopes s
        cdef double z[BLOCK]
        cdef double kink = self.log_weights[0] - self.log_weights[1]
        cdef Py_ssize_t i, _, unfinished
        for i in range(n):
            begin(&searches[i], kink, -1e5 - log_x[i], 11.5 - log_x[i])
            z[i], log_y[i] = searches[i].x, log_x[i] + searches[i].x
        for _ in range(MAX_STEPS):
            self.slopes(z, &s, n)
            log_drops(&s, 0, log_x, log_y, z, n)
            unfinished = 0
            for i in range(n):
                unfinished += advance(&searches[i], z[i] - log_drop[i])
                z[i], log_y[i] = searches[i].x, log_x[i] + searches[i].x
            if not unfinished:
                return


cdef void log_densities(
    const Slopes* s, const double* x, const double* y, const double* log_y, double* out,
    Py_ssize_t n,
) noexcept nogil:
    cdef double overlap[BLOCK]
    cdef Py_ssize_t i
    for i in range(n):
        overlap[i] = x[i] * exp(s.q[0][i]) + y[i] * exp(s.q[1][i])
    for i in range(n):
        overlap[i] += logaddexp(s.p[0][i] + s.p[1][i], s.m[0][i] - log_y[i])
    for i in range(n):
        out[i] = overlap[i] if overlap[i] > 0.5 * nothing() else -INFINITY


cdef void plain_drops(
    const Slopes* s, Py_ssize_t j, const double* x, const double* y, double* out, Py_ssize_t n
) noexcept nogil:
    """The drops of `log_drops`, from plain slopes."""
    cdef Py_ssize_t i
    neg_logs_of_pairs(s.p[j], s.q[j], out, n)
    for i in range(n):
        out[i] += y[i] * s.p[1 - j][i] - x[i] * s.q[j][i]


cdef void log_drops(
    const Slopes* s, Py_ssize_t j, const double* log_x, const double* log_y, double* out,
    Py_ssize_t n,
) noexcept nogil:
    """log(-log P(V <= v | U = u)), which is log(y p_y - x q_x - log p_x). U is variable j.

    The subtraction loses at most the digits of x, since the result is at least q_x.
    """
    cdef double gain[BLOCK]
    cdef Py_ssize_t i
    for i in range(n):
        gain[i] = log_neg_log(s.p[j][i], s.q[j][i])
    for i in range(n):
        gain[i] = logaddexp(gain[i], log_y[i] + s.p[1 - j][i])
    for i in range(n):
        out[i] = gain[i] + log1mexp(larger(1e-15, gain[i] - (log_x[i] + s.q[j][i])))
