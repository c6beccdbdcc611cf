"""The stable tail dependence function of each extreme-value family."""

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport uint64_t

from blocks cimport BLOCK, add, fill, not_overridden
from logs cimport log1mexp, nothing
from streams cimport Stream, exponentials, normals, uniforms
from student cimport Student, log_spread, set_student
from vmath cimport exp, expm1, larger, log, log1p, log1p_in_range, log_block, log_pair, smaller

# Uses include/direct.pxi: exps, exps_and_expm1s, log1ps.
# Uses include/gamma.pxi: log_gammas.
# Uses include/student_tails.pxi: log_tails.


cdef class Dependence:
    """A stable tail dependence function l, through the law of z = log(other / own).

    The slope of l in its own variable is p(z) = P(Z > z). Z is what the other variable's log
    exceeds this one's by, in the shock that sets this one. It may be infinite.
    """

    cdef void slope(
        self, int j, const double* z, double* log_p, double* log_q, double* log_m, Py_ssize_t n
    ) noexcept nogil:
        """For own variable j: log p, log(1 - p), and the log of Z's density m."""
        not_overridden("Dependence.slope")

    cdef void plain_slope(
        self, int j, const double* z, double* p, double* q, double* m, Py_ssize_t n
    ) noexcept nogil:
        """The same as plain numbers, which are NaN if out of range (see direct.pxi)."""
        self.slope(j, z, p, q, m, n)
        exps(p, 1.0, p, n)
        exps(q, 1.0, q, n)
        exps(m, 1.0, m, n)

    cdef void draw_ratios(
        self, int j, const Stream* stream, uint64_t slot, Py_ssize_t count, double* out
    ) noexcept nogil:
        """Draw `count` columns of Z, one for each other variable. It may use seven slots."""
        not_overridden("Dependence.draw_ratios")


cdef class Maximum(Dependence):
    """l = max(x, y). With weights it is Marshall and Olkin's."""

    cdef void slope(
        self, int j, const double* z, double* log_p, double* log_q, double* log_m, Py_ssize_t n
    ) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(n):
            # At the kink one variable takes the whole slope.
            log_p[i] = 0.0 if z[i] < 0.0 or (z[i] == 0.0 and j == 0) else nothing()
            log_q[i] = nothing() - log_p[i]
        fill(log_m, nothing(), n)

    cdef void draw_ratios(
        self, int j, const Stream* stream, uint64_t slot, Py_ssize_t count, double* out
    ) noexcept nogil:
        fill(out, 0.0, stream.n)


cdef class Logistic(Dependence):
    """l = (x^theta + y^theta)^(1 / theta), so that p = (1 + e^(theta z))^(1 / theta - 1)."""

    cdef double theta

    def __init__(self, double theta):
        self.theta = theta

    cdef void slope(
        self, int j, const double* z, double* log_p, double* log_q, double* log_m, Py_ssize_t n
    ) noexcept nogil:
        pareto_tails(self.theta, (self.theta - 1.0) / self.theta, z, log_p, log_q, log_m, n)

    cdef void plain_slope(
        self, int j, const double* z, double* p, double* q, double* m, Py_ssize_t n
    ) noexcept nogil:
        plain_pareto_tails(self.theta, (self.theta - 1.0) / self.theta, z, p, q, m, n)

    cdef void draw_ratios(
        self, int j, const Stream* stream, uint64_t slot, Py_ssize_t count, double* out
    ) noexcept nogil:
        cdef double theta = self.theta, power = self.theta / (self.theta - 1.0)
        cdef double unused[BLOCK]
        cdef Py_ssize_t i
        exponentials(stream, slot, out, unused)
        for i in range(stream.n):
            out[i] = (power * out[i] + log1mexp(power * out[i])) / theta


cdef class Galambos(Dependence):
    """l = x + y - (x^-theta + y^-theta)^(-1 / theta). It samples in any dimension."""

    cdef double theta

    def __init__(self, double theta):
        self.theta = theta

    cdef void slope(
        self, int j, const double* z, double* log_p, double* log_q, double* log_m, Py_ssize_t n
    ) noexcept nogil:
        pareto_tails(-self.theta, 1.0 + 1.0 / self.theta, z, log_q, log_p, log_m, n)

    cdef void plain_slope(
        self, int j, const double* z, double* p, double* q, double* m, Py_ssize_t n
    ) noexcept nogil:
        plain_pareto_tails(-self.theta, 1.0 + 1.0 / self.theta, z, q, p, m, n)

    cdef void draw_ratios(
        self, int j, const Stream* stream, uint64_t slot, Py_ssize_t count, double* out
    ) noexcept nogil:
        """The shocks are Weibull, and the one that sets a variable is biased by its size."""
        cdef double alpha = 1.0 / self.theta
        cdef double log_own[BLOCK]
        cdef double e[2][BLOCK]
        cdef double* column
        cdef Py_ssize_t i, k
        log_gammas(stream, slot, 1.0 + alpha, log_own)
        for k in range(count):
            if k % 2 == 0:
                uniforms(stream, slot + 2, k // 2, e[0], e[1])
            column = e[k % 2]
            log_block(column, -1.0, stream.n)
            log_block(column, 1.0, stream.n)
            for i in range(stream.n):
                out[k * BLOCK + i] = alpha * (log_own[i] - column[i])


cdef void pareto_tails(
    double rate, double power, const double* z, double* log_tail, double* log_rest, double* log_m,
    Py_ssize_t n,
) noexcept nogil:
    """The logs of (1 + e^(rate z))^-power, of 1 less that, and of its slope's size."""
    cdef double log_power = log(power), log_scale = log(fabs(rate) * power)
    cdef Py_ssize_t i
    for i in range(n):
        log_rest[i] = log1p_in_range(exp(-fabs(rate * z[i])))
    for i in range(n):
        log_tail[i] = -power * (larger(rate * z[i], 0.0) + log_rest[i])
        log_m[i] = log_scale + log_tail[i] + (smaller(rate * z[i], 0.0) - log_rest[i])
    for i in range(n):
        log_rest[i] = log1mexp(-log_tail[i])
        log_rest[i] = log_power + rate * z[i] if rate * z[i] < -600.0 else log_rest[i]


cdef void plain_pareto_tails(
    double rate, double power, const double* z, double* tail, double* rest, double* m, Py_ssize_t n
) noexcept nogil:
    """The same three as plain numbers."""
    cdef double scale = fabs(rate) * power
    cdef Py_ssize_t i
    exps(z, rate, m, n)
    log1ps(m, tail, n)
    exps_and_expm1s(tail, -power, tail, rest, n)
    for i in range(n):
        rest[i] = -rest[i]
        m[i] = scale * tail[i] * m[i] / (1.0 + m[i])


cdef void student_tails(
    const Student* t, const double* side, const double* log_a, double* log_below,
    double* log_above, double* log_density, Py_ssize_t n,
) noexcept nogil:
    """The logs of the cdf, its complement and the density at a, which has the sign of `side`."""
    cdef double power = 0.5 + 0.5 / t.eta
    cdef double near, far
    cdef Py_ssize_t i
    log_tails(t, log_a, log_above, log_below, n)
    for i in range(n):
        near, far = log_above[i], log1p_in_range(-exp(log_above[i]))
        log_below[i], log_above[i] = near if side[i] < 0.0 else far, far if side[i] < 0.0 else near
    for i in range(n):
        log_density[i] = t.log_peak - power * log_spread(t, log_a[i])


cdef class HuslerReiss(Dependence):
    """p = Phi(1 / theta - theta z / 2)."""

    cdef double theta
    cdef Student normal

    def __init__(self, double theta):
        self.theta = theta
        set_student(&self.normal, INFINITY)

    cdef void slope(
        self, int j, const double* z, double* log_p, double* log_q, double* log_m, Py_ssize_t n
    ) noexcept nogil:
        cdef double theta = self.theta
        cdef double a[BLOCK]
        cdef double log_a[BLOCK]
        cdef Py_ssize_t i
        for i in range(n):
            a[i] = 1.0 / theta - 0.5 * theta * z[i]
            log_a[i] = log(fabs(a[i]))
        student_tails(&self.normal, a, log_a, log_p, log_q, log_m, n)
        add(log_m, log(0.5 * theta), n)

    cdef void draw_ratios(
        self, int j, const Stream* stream, uint64_t slot, Py_ssize_t count, double* out
    ) noexcept nogil:
        cdef double theta = self.theta
        cdef double unused[BLOCK]
        cdef Py_ssize_t i
        normals(stream, slot, out, unused)
        for i in range(stream.n):
            out[i] = 2.0 / theta * (1.0 / theta - out[i])


cdef class TEV(Dependence):
    """p = T(k (e^(-z / df) - rho)), with df + 1 degrees and k^2 = (df + 1) / (1 - rho^2)."""

    cdef double rho, df, log_k
    cdef Student t

    def __init__(self, double rho, double df):
        self.rho, self.df = rho, df
        self.log_k = 0.5 * (log1p(df) - log1p(rho) - log1p(-rho))
        set_student(&self.t, df + 1.0)

    cdef void slope(
        self, int j, const double* z, double* log_p, double* log_q, double* log_m, Py_ssize_t n
    ) noexcept nogil:
        cdef double rate = -1.0 / self.df, rho = self.rho, log_k = self.log_k
        cdef double log_scale = self.log_k - log(self.df)
        cdef double gap[BLOCK]
        cdef double log_a[BLOCK]
        cdef Py_ssize_t i
        for i in range(n):
            gap[i] = smaller(rate * z[i], 40.0)
            gap[i] = exp(gap[i]) - rho if gap[i] < -0.5 else expm1(gap[i]) + (1.0 - rho)
        for i in range(n):
            log_a[i] = log_k + (rate * z[i] if rate * z[i] > 40.0 else log(fabs(gap[i])))
        student_tails(&self.t, gap, log_a, log_p, log_q, log_m, n)
        for i in range(n):
            log_m[i] += log_scale + rate * z[i]

    cdef void draw_ratios(
        self, int j, const Stream* stream, uint64_t slot, Py_ssize_t count, double* out
    ) noexcept nogil:
        cdef double rho = self.rho, df = self.df, shape = 0.5 * (self.df + 1.0)
        cdef double log_scale = 0.5 * log(shape) - self.log_k
        cdef double log_gamma[BLOCK]
        cdef double rise
        cdef Py_ssize_t i
        normals(stream, slot, out, log_gamma)
        log_gammas(stream, slot + 1, shape, log_gamma)
        for i in range(stream.n):
            rise = out[i] * exp(log_scale - 0.5 * log_gamma[i])
            out[i] = -df * log_pair(rho + rise, (rho - 1.0) + rise)


cdef class Spline(Dependence):
    """A Pickands function whose second derivative is a step function.

    For own variable j, tables[j] has four rows over the knots, in t = other / (own + other): the
    knots, the second derivative to their right, and 1 - p and p there.
    """

    cdef const double[:, :, ::1] tables

    def __init__(self, tables):
        self.tables = tables

    cdef Py_ssize_t piece(self, int j, int row, double value) noexcept nogil:
        """The last piece at whose start a rising row is at most `value`."""
        cdef Py_ssize_t low = 0, high = self.tables.shape[2] - 1, middle
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self.tables[j, row, middle] <= value else (low, middle)
        return low

    cdef void slope(
        self, int j, const double* z, double* log_p, double* log_q, double* log_m, Py_ssize_t n
    ) noexcept nogil:
        cdef double t, rest, left, right, bend
        cdef Py_ssize_t i, k
        for i in range(n):
            t, rest = 1.0 / (1.0 + exp(-z[i])), 1.0 / (1.0 + exp(z[i]))
            k = self.piece(j, 0, t)
            left, right, bend = self.tables[j, 0, k], self.tables[j, 0, k + 1], self.tables[j, 1, k]
            log_q[i] = self.tables[j, 2, k] + 0.5 * bend * (t - left) * (t + left)
            log_p[i] = self.tables[j, 3, k + 1] + 0.5 * bend * (rest - (1.0 - right)) * (right + t)
            log_m[i] = bend * t * t * rest
        for i in range(n):
            log_p[i], log_q[i] = larger(nothing(), log(log_p[i])), larger(nothing(), log(log_q[i]))
            log_m[i] = larger(nothing(), log(log_m[i]))

    cdef void draw_ratios(
        self, int j, const Stream* stream, uint64_t slot, Py_ssize_t count, double* out
    ) noexcept nogil:
        cdef double unused[BLOCK]
        cdef double t, left
        cdef Py_ssize_t i, k
        uniforms(stream, slot, 0, out, unused)
        for i in range(stream.n):
            k = self.piece(j, 2, out[i])
            left = self.tables[j, 0, k]
            t = sqrt(left * left + 2.0 * (out[i] - self.tables[j, 2, k]) / self.tables[j, 1, k])
            out[i] = log(t / (1.0 - t)) if t < 1.0 else INFINITY
