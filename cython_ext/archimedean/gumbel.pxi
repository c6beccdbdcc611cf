"""The generator of the Gumbel family."""

from blocks cimport BLOCK, fill, read_column, write_two_columns
from logs cimport log_expm1_of_log, log_softplus, logaddexp
from streams cimport ROW_SLOT, Stream, uniforms
from unit cimport neg_logs, probability, strictly_inside
from vmath cimport exp, exp_in_range, log, log_block, log_pair_block, smaller

# Uses generator.pxi: Generator, Inverse.
# Uses include/direct.pxi: expm1s, exps, from_drops, log1ps, natural_logs, plain_neg_logs.
# Uses polynomials.pxi: add_log_polynomial.
# Uses stable.pxi: log_stables.


cdef class Gumbel(Generator):
    """psi(s) = exp(-s^alpha) with alpha = 1 / theta, phi(u) = (-log u)^theta."""

    cdef void log_inverse(
        self, const double* u, double* log_phi, double* log_slope, Py_ssize_t n
    ) noexcept nogil:
        cdef double theta = self.theta, log_theta = self.log_theta
        cdef double less_one[BLOCK]
        cdef Py_ssize_t i
        neg_logs(u, 1.0, log_slope, n)
        for i in range(n):
            log_phi[i], less_one[i] = log_slope[i], log_slope[i] - 1.0
        log_pair_block(log_phi, less_one, 1.0, n)
        for i in range(n):
            log_slope[i] += log_theta - log_phi[i]
            log_phi[i] *= theta

    cdef void inverse_in_tail(
        self, double neg_log_u, double* log_phi, double* log_slope
    ) noexcept nogil:
        log_phi[0] = self.theta * log(neg_log_u)
        log_slope[0] = self.log_theta + neg_log_u - log(neg_log_u)

    cdef void log_psi(self, const double* log_s, double* out, Py_ssize_t n) noexcept nogil:
        cdef double theta = self.theta
        cdef Py_ssize_t i
        for i in range(n):
            out[i] = -exp(log_s[i] / theta)

    cdef void log_derivative(
        self, Py_ssize_t k, const double* log_coefficients, const double* log_s, double* out,
        Py_ssize_t n,
    ) noexcept nogil:
        # s^k |psi^(k)| = e^-x x P(x), with x = s^alpha.
        cdef double theta = self.theta
        cdef double log_x[BLOCK]
        cdef Py_ssize_t i
        for i in range(n):
            log_x[i] = log_s[i] / theta
            out[i] = log_x[i] - exp(log_x[i])
        add_log_polynomial(log_coefficients, k - 1, log_x, out, n)

    cdef void log_first_drop(
        self, const double* log_s, const double* log_t, double* out, Py_ssize_t n
    ) noexcept nogil:
        cdef double log_x[BLOCK]
        cdef double log_bend[BLOCK]
        cdef Py_ssize_t i
        step_power(self.theta, log_s, log_t, log_x, out, log_bend, n)
        for i in range(n):
            out[i] = logaddexp(out[i], log_bend[i])

    cdef bint has_direct_formulas(self) noexcept nogil:
        return True

    cdef void direct_inverse(self, const double* u, Inverse* at, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i
        plain_neg_logs(u, 1.0, at.phi, n)
        for i in range(n):
            at.slope[i], at.held[i] = 1.0 / probability(u[i]), 1.0
        raise_inverse(self.theta, at, n)

    cdef void direct_drop(
        self, const Inverse* given, const double* t, double* drop, double* rate, Py_ssize_t n
    ) noexcept nogil:
        cdef double bend[BLOCK]
        rise_of_power(self.theta, given, t, drop, bend, n)
        fill(rate, 1.0, n)
        add_bend_of_power(self.theta, given, t, drop, bend, drop, rate, n)

    cdef void direct_psi(self, const double* log_s, double* u, Py_ssize_t n) noexcept nogil:
        exps(log_s, 1.0 / self.theta, u, n)
        from_drops(u, u, n)

    cdef void log_frailty(self, const Stream* stream, double* out) noexcept nogil:
        log_stables(stream, ROW_SLOT, self.theta, out)


cdef void step_power(
    double theta, const double* log_s, const double* log_t, double* log_x, double* log_rise,
    double* log_bend, Py_ssize_t n,
) noexcept nogil:
    """For g(s) = s^(1 / theta), the logs of g(s), g(s + t) - g(s) and log(g'(s) / g'(s + t))."""
    cdef double log_theta = log(theta), log_beta = log((theta - 1.0) / theta)
    cdef Py_ssize_t i
    for i in range(n):
        log_bend[i] = log_softplus(log_t[i] - log_s[i])
    for i in range(n):
        log_x[i] = log_s[i] / theta
        log_rise[i] = log_x[i] + log_expm1_of_log(log_bend[i] - log_theta)
        log_bend[i] += log_beta


cdef void raise_inverse(double theta, Inverse* at, Py_ssize_t n) noexcept nogil:
    """Raise phi to the power theta, and keep it as it was in `inner`."""
    cdef Py_ssize_t i
    read_column(at.phi, 1, at.inner, n)
    natural_logs(at.inner, at.phi, n)
    exps(at.phi, theta, at.phi, n)
    for i in range(n):
        at.slope[i] *= theta * at.phi[i] / at.inner[i]


cdef void rise_of_power(
    double theta, const Inverse* given, const double* t, double* rise, double* bend, Py_ssize_t n
) noexcept nogil:
    """g(s + t) - g(s) for g(s) = s^(1 / theta), and log(1 + t / s)."""
    cdef Py_ssize_t i
    for i in range(n):
        bend[i] = t[i] / given.phi[i]
    log1ps(bend, bend, n)
    expm1s(bend, 1.0 / theta, rise, n)
    for i in range(n):
        rise[i] *= given.inner[i]


cdef void add_bend_of_power(
    double theta, const Inverse* given, const double* t, const double* rise, const double* bend,
    double* drop, double* rate, Py_ssize_t n,
) noexcept nogil:
    """Turn the drop and the rate of psi over that rise into those of psi(g(s)) over t."""
    cdef double alpha = 1.0 / theta, beta = (theta - 1.0) / theta
    cdef Py_ssize_t i
    for i in range(n):
        rate[i] = (rate[i] * alpha * (given.inner[i] + rise[i]) + beta) / (given.phi[i] + t[i])
    for i in range(n):
        drop[i] += beta * bend[i]


cdef class GumbelPair(Gumbel):
    """The bivariate copula with its two-step sampler, which needs no stable variate."""

    cdef int prepare_sampler(self) except -1:
        return 0

    cdef void sample(self, const Stream* stream, double* out, Py_ssize_t d) noexcept nogil:
        """U = exp(-S (V^alpha, (1 - V)^alpha)): V is uniform, and S is Gamma(2) with
        probability alpha, else Gamma(1).
        """
        cdef double theta = self.theta, alpha = 1.0 / self.theta
        cdef double size[BLOCK]
        cdef double share[2][BLOCK]
        cdef double* column
        cdef Py_ssize_t i, j, n = stream.n
        uniforms(stream, ROW_SLOT, 0, size, share[0])
        for i in range(n):
            # With probability alpha, theta W is below 1, and is then a fresh uniform.
            size[i] *= smaller(1.0, theta * share[0][i])
        log_block(size, 1.0, n)
        uniforms(stream, 0, 0, share[0], share[1])
        for i in range(n):
            share[1][i] = 1.0 - share[0][i]
        for j in range(2):
            column = share[j]
            log_block(column, alpha, n)
            for i in range(n):
                column[i] = size[i] * exp_in_range(column[i])
            for i in range(n):
                column[i] = strictly_inside(exp_in_range(column[i]))
        write_two_columns(share[0], share[1], out, 2, n)
