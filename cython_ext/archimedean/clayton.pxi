"""The generator of the Clayton family."""

from libc.math cimport INFINITY, fabs

from blocks cimport BLOCK, fill, read_column, write_column
from logs cimport (
    log1mexp, log1mexp_of_log, log1mexp_of_product, log_expm1_of_log, log_neg_log1m, log_softplus,
    softplus,
)
from streams cimport ROW_SLOT, Stream, exponentials
from unit cimport neg_logs, probability, strictly_inside
from vmath cimport exp, larger, log, log1p, madd, smaller

# Uses generator.pxi: Coefficients, Generator, Inverse.
# Uses include/direct.pxi: expm1s, log1ps, plain_neg_logs.
# Uses include/gamma.pxi: log_gammas.


cdef class Clayton(Generator):
    """psi(s) = (1 + s)^(-1 / theta) for theta > 0, phi(u) = u^-theta - 1."""

    cdef void log_inverse(
        self, const double* u, double* log_phi, double* log_slope, Py_ssize_t n
    ) noexcept nogil:
        # |u^-theta - 1| = max(u^-theta, 1) (1 - u^|theta|), for either sign of theta.
        cdef double size = fabs(self.theta), log_size = self.log_theta
        cdef double growth = larger(self.theta, 0.0), decay = smaller(self.theta, 0.0)
        cdef double neg_log_u, log_gap
        cdef Py_ssize_t i
        neg_logs(u, 1.0, log_phi, n)
        for i in range(n):
            neg_log_u = log_phi[i]
            log_gap = log1mexp_of_product(size, log_size, neg_log_u)
            log_phi[i] = madd(growth, neg_log_u, log_gap)
            log_slope[i] = log_size + (1.0 + decay) * neg_log_u - log_gap

    cdef void inverse_in_tail(
        self, double neg_log_u, double* log_phi, double* log_slope
    ) noexcept nogil:
        cdef double log_gap = log1mexp(fabs(self.theta) * neg_log_u)
        log_phi[0] = madd(larger(self.theta, 0.0), neg_log_u, log_gap)
        log_slope[0] = self.log_theta + (1.0 + smaller(self.theta, 0.0)) * neg_log_u - log_gap

    cdef void log_psi(self, const double* log_s, double* out, Py_ssize_t n) noexcept nogil:
        cdef double power = -1.0 / self.theta
        cdef Py_ssize_t i
        for i in range(n):
            out[i] = power * softplus(log_s[i])

    cdef void log_derivative(
        self, Py_ssize_t k, const double* log_coefficients, const double* log_s, double* out,
        Py_ssize_t n,
    ) noexcept nogil:
        cdef double log_c = log_coefficients[0], power = -1.0 / self.theta
        cdef Py_ssize_t i
        for i in range(n):
            out[i] = log_c + power * softplus(log_s[i]) - k * softplus(-log_s[i])

    cdef void log_drop(
        self, Py_ssize_t k, const Coefficients* c, const double* log_s, const double* log_t,
        double* out, Py_ssize_t n,
    ) noexcept nogil:
        cdef double log_power = log(k + 1.0 / self.theta)
        cdef Py_ssize_t i
        for i in range(n):
            out[i] = log_power + log_softplus(log_t[i] - softplus(log_s[i]))

    cdef void invert_drop(
        self, Py_ssize_t k, const Coefficients* c, const double* log_s, const double* log_drop,
        double* log_t, Py_ssize_t n,
    ) noexcept nogil:
        cdef double log_power = log(k + 1.0 / self.theta)
        cdef Py_ssize_t i
        for i in range(n):
            log_t[i] = softplus(log_s[i]) + log_expm1_of_log(log_drop[i] - log_power)

    cdef bint has_direct_formulas(self) noexcept nogil:
        return self.theta > 0.0

    cdef void direct_inverse(self, const double* u, Inverse* at, Py_ssize_t n) noexcept nogil:
        cdef double theta = self.theta
        cdef Py_ssize_t i
        plain_neg_logs(u, 1.0, at.phi, n)
        expm1s(at.phi, theta, at.phi, n)
        for i in range(n):
            at.held[i] = 1.0 + at.phi[i]
            at.slope[i] = theta * at.held[i] / probability(u[i])

    cdef void direct_drop(
        self, const Inverse* given, const double* t, double* drop, double* rate, Py_ssize_t n
    ) noexcept nogil:
        cdef double power = 1.0 + 1.0 / self.theta
        cdef Py_ssize_t i
        for i in range(n):
            drop[i], rate[i] = t[i] / given.held[i], power / (given.held[i] + t[i])
        log1ps(drop, drop, n)
        for i in range(n):
            drop[i] *= power

    cdef void invert_direct_drop(
        self, const Inverse* given, const double* target, double* t, Py_ssize_t n
    ) noexcept nogil:
        cdef Py_ssize_t i
        expm1s(target, self.theta / (1.0 + self.theta), t, n)
        for i in range(n):
            t[i] *= given.held[i]

    cdef void log_frailty(self, const Stream* stream, double* out) noexcept nogil:
        log_gammas(stream, ROW_SLOT, 1.0 / self.theta, out)


cdef class NegativeClayton(Clayton):
    """psi(s) = max(1 - s, 0)^(-1 / theta) for theta < 0, phi(u) = 1 - u^-theta."""

    cdef void log_psi(self, const double* log_s, double* out, Py_ssize_t n) noexcept nogil:
        cdef double power = -1.0 / self.theta
        cdef Py_ssize_t i
        for i in range(n):
            out[i] = power * log1mexp(larger(0.0, -log_s[i]))

    cdef void log_derivative(
        self, Py_ssize_t k, const double* log_coefficients, const double* log_s, double* out,
        Py_ssize_t n,
    ) noexcept nogil:
        cdef double log_c = log_coefficients[0], power = -1.0 / self.theta - k
        cdef double inside
        cdef Py_ssize_t i
        for i in range(n):
            inside = log_c + k * log_s[i] + power * log1mexp(-log_s[i])
            out[i] = inside if log_s[i] < 0.0 else -INFINITY

    cdef void log_drop(
        self, Py_ssize_t k, const Coefficients* c, const double* log_s, const double* log_t,
        double* out, Py_ssize_t n,
    ) noexcept nogil:
        cdef double log_power = log(larger(-1.0 / self.theta - k, 1e-300))
        cdef double log_share  # t / (1 - s)
        cdef Py_ssize_t i
        for i in range(n):
            log_share = log_t[i] - log1mexp(larger(0.0, -log_s[i]))
            out[i] = log_power + log_neg_log1m(smaller(0.0, log_share))

    cdef void invert_drop(
        self, Py_ssize_t k, const Coefficients* c, const double* log_s, const double* log_drop,
        double* log_t, Py_ssize_t n,
    ) noexcept nogil:
        cdef double log_power = log(larger(-1.0 / self.theta - k, 1e-300))
        cdef Py_ssize_t i
        for i in range(n):
            log_t[i] = log1mexp(larger(0.0, -log_s[i])) + log1mexp_of_log(log_drop[i] - log_power)

    cdef int prepare_sampler(self) except -1:
        return 0

    cdef void sample(self, const Stream* stream, double* out, Py_ssize_t d) noexcept nogil:
        """There is no frailty. Williamson's radial law is Beta(d, 1 - d - 1 / theta), so the
        phi(U_j) are d coordinates of a Dirichlet vector: E_j / (sum of E + a gamma variate).
        """
        cdef double power = -1.0 / self.theta
        cdef double shape = power - (d - 1)
        cdef double e[2][BLOCK]
        cdef double total[BLOCK]
        cdef double* column
        cdef Py_ssize_t i, j, n = stream.n

        fill(total, -INFINITY, n)
        if shape > 0.0:
            log_gammas(stream, ROW_SLOT, shape, total)
        for i in range(n):
            total[i] = exp(total[i])
        for j in range(d):
            if j % 2 == 0:
                exponentials(stream, j // 2, e[0], e[1])
            column = e[j % 2]
            for i in range(n):
                total[i] += column[i]
            write_column(column, out + j, d, n)
        column = e[0]
        for j in range(d):
            read_column(out + j, d, column, n)
            for i in range(n):
                column[i] = strictly_inside(exp(power * log1p(-column[i] / total[i])))
            write_column(column, out + j, d, n)
