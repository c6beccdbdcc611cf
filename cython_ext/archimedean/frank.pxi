"""The generator of the Frank family."""

from libc.math cimport fabs

from blocks cimport BLOCK
from logs cimport (
    log1mexp, log1mexp_of_log, log1mexp_of_product, log_expm1_of_log, log_neg_log, log_softplus,
    logaddexp, softplus,
)
from streams cimport ROW_SLOT, Stream, uniforms
from unit cimport complement, probability, strictly_inside
from vmath cimport (
    exp, exp_in_range, expm1_in_range, larger, log, log_block, log_pair_in_range, smaller,
)

# Uses generator.pxi: Coefficients, Generator, Inverse, log_geometric.
# Uses include/direct.pxi: expm1s, exps_and_expm1s, log1ps.
# Uses polynomials.pxi: add_log_polynomial.


cdef class Frank(Generator):
    """psi(s) = -log(1 - z) / theta, with z = p e^-s and p = 1 - e^-theta, for theta > 0."""

    cdef void log_inverse(
        self, const double* u, double* log_phi, double* log_slope, Py_ssize_t n
    ) noexcept nogil:
        # phi = -log r. With g(x) = (1 - e^(-|theta| x)) / (1 - e^-|theta|),
        # r = g(u) e^(min(theta, 0) (1 - u)) and 1 - r = g(1 - u) e^(-max(theta, 0) u).
        cdef double size = fabs(self.theta), log_size = self.log_theta
        cdef double positive = larger(self.theta, 0.0), negative = smaller(self.theta, 0.0)
        cdef double log_whole = log1mexp(size)
        cdef double below[BLOCK]
        cdef double above[BLOCK]
        cdef Py_ssize_t i
        for i in range(n):
            below[i] = log1mexp_of_product(size, log_size, probability(u[i]))
        for i in range(n):
            above[i] = log1mexp_of_product(size, log_size, complement(u[i]))
        for i in range(n):
            log_phi[i] = log_neg_log(
                below[i] - log_whole + negative * complement(u[i]),
                above[i] - log_whole - positive * probability(u[i]),
            )
            log_slope[i] = log_size - below[i] - (positive * probability(u[i]) + log_phi[i])

    cdef void log_z_and_complement(
        self, const double* log_s, double* log_z, double* log_rest, Py_ssize_t n
    ) noexcept nogil:
        """log |z| and log(1 - z)."""
        cdef double theta = self.theta, log_p = log1mexp(self.theta)
        cdef Py_ssize_t i
        for i in range(n):
            log_z[i] = log_p - exp(log_s[i])
            log_rest[i] = log_p + log1mexp_of_log(log_s[i])
        for i in range(n):
            # 1 - z = e^-theta + p (1 - e^-s), a sum that cannot cancel.
            log_rest[i] = logaddexp(-theta, log_rest[i])

    cdef void log_psi(self, const double* log_s, double* out, Py_ssize_t n) noexcept nogil:
        cdef double log_theta = self.log_theta
        cdef double log_z[BLOCK]
        cdef Py_ssize_t i
        self.log_z_and_complement(log_s, log_z, out, n)
        for i in range(n):
            out[i] = log_neg_log(out[i], log_z[i]) - log_theta

    cdef void log_complement(self, const double* log_s, double* out, Py_ssize_t n) noexcept nogil:
        # theta (1 - psi) = log(1 + (e^theta - 1) (1 - e^-s)).
        cdef double log_theta = self.log_theta, log_scale = self.theta + log1mexp(self.theta)
        cdef Py_ssize_t i
        for i in range(n):
            out[i] = log_softplus(log_scale + log1mexp_of_log(log_s[i])) - log_theta

    cdef void log_derivative(
        self, Py_ssize_t k, const double* log_coefficients, const double* log_s, double* out,
        Py_ssize_t n,
    ) noexcept nogil:
        # |psi^(k)| = Li_(1-k)(z) / theta = z A(z) / (theta (1 - z)^k), A being Eulerian.
        cdef double log_theta = self.log_theta
        cdef double log_z[BLOCK]
        cdef Py_ssize_t i
        self.log_z_and_complement(log_s, log_z, out, n)
        for i in range(n):
            out[i] = k * (log_s[i] - out[i]) + log_z[i] - log_theta
        if k > 2:
            add_log_polynomial(log_coefficients, k - 2, log_z, out, n)

    cdef void log_first_drop(
        self, const double* log_s, const double* log_t, double* out, Py_ssize_t n
    ) noexcept nogil:
        # e^drop - 1 = (e^t - 1) / (1 - z).
        cdef double log_z[BLOCK]
        cdef Py_ssize_t i
        self.log_z_and_complement(log_s, log_z, out, n)
        for i in range(n):
            out[i] = log_softplus(log_expm1_of_log(log_t[i]) - out[i])

    cdef void invert_drop(
        self, Py_ssize_t k, const Coefficients* c, const double* log_s, const double* log_drop,
        double* log_t, Py_ssize_t n,
    ) noexcept nogil:
        cdef double log_z[BLOCK]
        cdef Py_ssize_t i
        if k > 1:
            Generator.invert_drop(self, k, c, log_s, log_drop, log_t, n)
            return
        self.log_z_and_complement(log_s, log_z, log_t, n)
        for i in range(n):
            log_t[i] = log_softplus(log_expm1_of_log(log_drop[i]) + log_t[i])

    cdef bint has_direct_formulas(self) noexcept nogil:
        return True

    cdef void direct_inverse(self, const double* u, Inverse* at, Py_ssize_t n) noexcept nogil:
        # `held` is 1 - z = e^(-theta u). e^phi - 1 = held (e^(-theta (1 - u)) - 1) / (held - 1).
        cdef double theta = self.theta
        cdef Py_ssize_t i
        for i in range(n):
            at.held[i], at.phi[i] = probability(u[i]), complement(u[i])
        exps_and_expm1s(at.held, -theta, at.held, at.slope, n)
        expm1s(at.phi, -theta, at.phi, n)
        for i in range(n):
            at.slope[i] = at.held[i] / at.slope[i]
            at.phi[i] *= at.slope[i]
            at.slope[i] *= -theta
        log1ps(at.phi, at.phi, n)

    cdef void direct_drop(
        self, const Inverse* given, const double* t, double* drop, double* rate, Py_ssize_t n
    ) noexcept nogil:
        cdef Py_ssize_t i
        expm1s(t, 1.0, drop, n)
        for i in range(n):
            rate[i] = (1.0 + drop[i]) / (given.held[i] + drop[i])
            drop[i] /= given.held[i]
        log1ps(drop, drop, n)

    cdef void invert_direct_drop(
        self, const Inverse* given, const double* target, double* t, Py_ssize_t n
    ) noexcept nogil:
        cdef Py_ssize_t i
        expm1s(target, 1.0, t, n)
        for i in range(n):
            t[i] *= given.held[i]
        log1ps(t, t, n)

    cdef void log_frailty(self, const Stream* stream, double* out) noexcept nogil:
        """Logarithmic: geometric with failure probability 1 - e^(-theta W), after Kemp."""
        cdef double theta = self.theta
        cdef double exponent[BLOCK]
        cdef double wait[BLOCK]
        cdef double log_hazard[BLOCK]
        cdef Py_ssize_t i, n = stream.n
        uniforms(stream, ROW_SLOT, 0, exponent, wait)
        for i in range(n):
            exponent[i] *= theta
            log_hazard[i] = -smaller(40.0, exponent[i])
        for i in range(n):
            out[i] = -expm1_in_range(log_hazard[i])
            log_hazard[i] = -exp_in_range(log_hazard[i])
        for i in range(n):
            log_hazard[i] = -log_pair_in_range(out[i], log_hazard[i])
        log_block(log_hazard, 1.0, n)
        for i in range(n):
            log_hazard[i] = log_hazard[i] if exponent[i] < 40.0 else -exponent[i]
        log_geometric(wait, log_hazard, out, n)


cdef class NegativeFrank(Frank):
    """Frank's generator for theta < 0, where z is negative. It gives a copula for d = 2 only."""

    cdef Frank mirror

    def __init__(self, double theta):
        super().__init__(theta)
        self.mirror = Frank(-theta)

    cdef void log_z_and_complement(
        self, const double* log_s, double* log_z, double* log_rest, Py_ssize_t n
    ) noexcept nogil:
        cdef double log_p = log1mexp(-self.theta) - self.theta
        cdef Py_ssize_t i
        for i in range(n):
            log_z[i] = log_p - exp(log_s[i])
        for i in range(n):
            log_rest[i] = softplus(log_z[i])

    cdef void log_psi(self, const double* log_s, double* out, Py_ssize_t n) noexcept nogil:
        cdef double log_theta = self.log_theta
        cdef double log_z[BLOCK]
        cdef Py_ssize_t i
        self.log_z_and_complement(log_s, log_z, out, n)
        for i in range(n):
            out[i] = (log_z[i] if log_z[i] < -40.0 else log(out[i])) - log_theta

    cdef void log_complement(self, const double* log_s, double* out, Py_ssize_t n) noexcept nogil:
        cdef double theta = self.theta, log_theta = self.log_theta, log_p = log1mexp(-self.theta)
        cdef Py_ssize_t i
        for i in range(n):
            out[i] = logaddexp(theta, log_p - exp(log_s[i]))
        for i in range(n):
            out[i] = log_neg_log(out[i], log_p + log1mexp_of_log(log_s[i])) - log_theta

    cdef int prepare_sampler(self) except -1:
        return self.mirror.prepare_sampler()

    cdef void sample(self, const Stream* stream, double* out, Py_ssize_t d) noexcept nogil:
        """Reflecting one variable of a Frank pair negates theta."""
        cdef Py_ssize_t i
        self.mirror.sample(stream, out, 2)
        for i in range(stream.n):
            out[2 * i + 1] = strictly_inside(1.0 - out[2 * i + 1])
