"""The generator of the Joe family."""

from blocks cimport BLOCK
from logs cimport (
    log1mexp_of_log, log1mexp_of_product, log_expm1_of_log, log_neg_log, log_softplus, logaddexp,
)
from streams cimport ROW_SLOT, Stream, uniforms
from unit cimport complement, neg_logs
from vmath cimport exp, log, log_in_range

# Uses generator.pxi: Generator, Inverse, log_geometric.
# Uses include/direct.pxi: expm1s, exps, exps_and_expm1s, from_drops, log1ps, neg_logs_of_pairs,
#   plain_neg_logs.
# Uses polynomials.pxi: add_log_form.
# Uses include/gamma.pxi: log_gammas.


cdef class Joe(Generator):
    """psi(s) = 1 - w^alpha, with w = 1 - e^-s and alpha = 1 / theta."""

    cdef void log_inverse(
        self, const double* u, double* log_phi, double* log_slope, Py_ssize_t n
    ) noexcept nogil:
        # phi = -log(1 - e^-t), with t = -theta log(1 - u).
        cdef double theta = self.theta, log_theta = self.log_theta
        cdef double neg_log_rest[BLOCK]
        cdef double phi[BLOCK]
        cdef double t
        cdef Py_ssize_t i
        neg_logs(u, -1.0, neg_log_rest, n)
        for i in range(n):
            phi[i] = -log1mexp_of_product(theta, log_theta, neg_log_rest[i])
        for i in range(n):
            t = theta * neg_log_rest[i]
            log_phi[i] = -t if t > 40.0 else log_in_range(phi[i])
            log_slope[i] = log_theta + neg_log_rest[i] + phi[i] - (t + log_phi[i])

    cdef void log_psi(self, const double* log_s, double* out, Py_ssize_t n) noexcept nogil:
        cdef double log_theta = self.log_theta
        cdef Py_ssize_t i
        for i in range(n):
            out[i] = log_neg_log(log1mexp_of_log(log_s[i]), -exp(log_s[i]))
        for i in range(n):
            out[i] = log1mexp_of_log(out[i] - log_theta)

    cdef void log_complement(self, const double* log_s, double* out, Py_ssize_t n) noexcept nogil:
        cdef double theta = self.theta
        cdef Py_ssize_t i
        for i in range(n):
            out[i] = log1mexp_of_log(log_s[i]) / theta

    cdef void log_derivative(
        self, Py_ssize_t k, const double* log_coefficients, const double* log_s, double* out,
        Py_ssize_t n,
    ) noexcept nogil:
        # |psi^(k)| = w^(alpha - k) e^-s times a form of degree k - 1 in e^-s and w.
        cdef double alpha = 1.0 / self.theta
        cdef double minus_s[BLOCK]
        cdef double log_w[BLOCK]
        cdef Py_ssize_t i
        for i in range(n):
            minus_s[i] = -exp(log_s[i])
            log_w[i] = log1mexp_of_log(log_s[i])
            out[i] = k * (log_s[i] - log_w[i]) + alpha * log_w[i] + minus_s[i]
        add_log_form(log_coefficients, k - 1, minus_s, log_w, out, n)

    cdef void log_first_drop(
        self, const double* log_s, const double* log_t, double* out, Py_ssize_t n
    ) noexcept nogil:
        # The drop is t + (1 - alpha) log(w(s + t) / w(s)).
        cdef double log_beta = log((self.theta - 1.0) / self.theta)
        cdef Py_ssize_t i
        for i in range(n):
            out[i] = log1mexp_of_log(log_t[i]) - log_expm1_of_log(log_s[i])
        for i in range(n):
            out[i] = logaddexp(log_t[i], log_beta + log_softplus(out[i]))

    cdef bint has_direct_formulas(self) noexcept nogil:
        return True

    cdef void direct_inverse(self, const double* u, Inverse* at, Py_ssize_t n) noexcept nogil:
        # With q = (1 - u)^theta, phi = -log(1 - q). `held` is 1 / (e^phi - 1) = (1 - q) / q.
        cdef double theta = self.theta
        cdef double q[BLOCK]
        cdef Py_ssize_t i
        plain_neg_logs(u, -1.0, q, n)
        exps_and_expm1s(q, -theta, q, at.phi, n)
        for i in range(n):
            at.phi[i] = -at.phi[i]
            at.held[i] = at.phi[i] / q[i]
            at.slope[i] = theta / (complement(u[i]) * at.held[i])
        neg_logs_of_pairs(at.phi, q, at.phi, n)

    cdef void direct_drop(
        self, const Inverse* given, const double* t, double* drop, double* rate, Py_ssize_t n
    ) noexcept nogil:
        cdef double beta = (self.theta - 1.0) / self.theta, held
        cdef Py_ssize_t i
        expm1s(t, -1.0, rate, n)
        for i in range(n):
            held = given.held[i]
            drop[i] = -rate[i] * held
            rate[i] = 1.0 + beta * held * (1.0 + rate[i]) / (1.0 + drop[i])
        log1ps(drop, drop, n)
        for i in range(n):
            drop[i] = t[i] + beta * drop[i]

    cdef void direct_psi(self, const double* log_s, double* u, Py_ssize_t n) noexcept nogil:
        cdef double alpha = 1.0 / self.theta
        cdef double w[BLOCK]
        cdef Py_ssize_t i
        exps(log_s, 1.0, u, n)
        exps_and_expm1s(u, -1.0, u, w, n)
        for i in range(n):
            w[i] = -w[i]
        neg_logs_of_pairs(w, u, u, n)
        for i in range(n):
            u[i] *= alpha
        from_drops(u, u, n)
        for i in range(n):
            u[i] = -u[i]

    cdef void log_frailty(self, const Stream* stream, double* out) noexcept nogil:
        """Sibuya: geometric with success probability G / (G + H) ~ Beta(alpha, 1 - alpha)."""
        cdef double log_hazard[BLOCK]
        cdef double other[BLOCK]
        cdef double wait[BLOCK]
        cdef Py_ssize_t i, n = stream.n
        log_gammas(stream, ROW_SLOT + 1, 1.0 / self.theta, log_hazard)
        log_gammas(stream, ROW_SLOT + 3, (self.theta - 1.0) / self.theta, other)
        for i in range(n):
            log_hazard[i] = log_softplus(log_hazard[i] - other[i])
        uniforms(stream, ROW_SLOT, 0, wait, other)
        log_geometric(wait, log_hazard, out, n)
