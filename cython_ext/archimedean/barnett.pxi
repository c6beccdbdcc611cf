"""The generator of the Gumbel-Barnett family."""

from blocks cimport BLOCK, write_two_columns
from logs cimport log_expm1_of_log, log_softplus, softplus
from streams cimport ROW_SLOT, Stream, uniforms
from unit cimport neg_logs, strictly_inside
from vmath cimport cubic, exp, exp_in_range, expm1, log, log1p, log_in_range, smaller

# Uses generator.pxi: Generator.


cdef class GumbelBarnett(Generator):
    """psi(s) = exp((1 - e^s) / theta), phi(u) = log(1 - theta log u). For pairs only."""

    cdef void log_inverse(
        self, const double* u, double* log_phi, double* log_slope, Py_ssize_t n
    ) noexcept nogil:
        cdef double log_theta = self.log_theta
        cdef double log_y
        cdef Py_ssize_t i
        neg_logs(u, 1.0, log_slope, n)
        for i in range(n):
            log_y = log_theta + log(log_slope[i])
            log_phi[i] = log_softplus(log_y)
            log_slope[i] += log_theta - softplus(log_y) - log_phi[i]

    cdef void inverse_in_tail(
        self, double neg_log_u, double* log_phi, double* log_slope
    ) noexcept nogil:
        log_phi[0] = log(log1p(self.theta * neg_log_u))
        log_slope[0] = self.log_theta + neg_log_u - log1p(self.theta * neg_log_u) - log_phi[0]

    cdef void log_psi(self, const double* log_s, double* out, Py_ssize_t n) noexcept nogil:
        cdef double log_theta = self.log_theta
        cdef Py_ssize_t i
        for i in range(n):
            out[i] = -exp(log_expm1_of_log(log_s[i]) - log_theta)

    cdef void log_derivative(
        self, Py_ssize_t k, const double* log_coefficients, const double* log_s, double* out,
        Py_ssize_t n,
    ) noexcept nogil:
        # |psi'| = psi e^s / theta, and psi'' / |psi'| = (1 - theta) / theta - log psi.
        cdef double log_theta = self.log_theta, odds = (1.0 - self.theta) / self.theta
        cdef double bend
        cdef Py_ssize_t i
        self.log_psi(log_s, out, n)
        for i in range(n):
            bend = log(smaller(odds - out[i], 1e300)) if k == 2 else 0.0
            out[i] += k * log_s[i] + exp(smaller(log_s[i], 700.0)) - log_theta + bend

    cdef void log_first_drop(
        self, const double* log_s, const double* log_t, double* out, Py_ssize_t n
    ) noexcept nogil:
        # The drop is e^s (e^t - 1) / theta - t, here as a sum of non-negative terms times t.
        cdef double theta = self.theta
        cdef double t, excess  # (e^t - 1) / t - 1
        cdef Py_ssize_t i
        for i in range(n):
            t = exp(log_t[i])
            excess = t * cubic(t, 0.5, 1.0 / 6, 1.0 / 24, 1.0 / 120)
            excess = excess if t < 2e-3 else expm1(t) / t - 1.0
            out[i] = log_t[i] + log(
                (expm1(exp(log_s[i])) + (1.0 - theta)) / theta * (1.0 + excess) + excess
            )

    cdef int prepare_sampler(self) except -1:
        return 0

    cdef void sample(self, const Stream* stream, double* out, Py_ssize_t d) noexcept nogil:
        """Given x = -log U, -log V has the rate r = 1 + theta x, and is Gamma(2) with
        probability theta / r, else Gamma(1).
        """
        cdef double theta = self.theta
        cdef double u[BLOCK]
        cdef double v[BLOCK]
        cdef double choice[BLOCK]
        cdef double unused[BLOCK]
        cdef double rate
        cdef Py_ssize_t i
        uniforms(stream, 0, 0, u, v)
        uniforms(stream, ROW_SLOT, 0, choice, unused)
        for i in range(stream.n):
            rate = 1.0 - theta * log_in_range(u[i])
            v[i] = log_in_range(v[i] * smaller(1.0, choice[i] * rate / theta)) / rate
        for i in range(stream.n):
            v[i] = strictly_inside(exp_in_range(v[i]))
        write_two_columns(u, v, out, 2, stream.n)
