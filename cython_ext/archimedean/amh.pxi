"""The generator of the Ali-Mikhail-Haq family."""

from libc.math cimport sqrt

from blocks cimport BLOCK, fill, write_two_columns
from logs cimport log1mexp, log_expm1_of_log, log_softplus, softplus
from streams cimport ROW_SLOT, Stream, uniforms
from unit cimport complement, log_complement, log_probability, probability, strictly_inside
from vmath cimport exp, expm1, larger, log, log1p, log1p_in_range, log_in_range

# Uses generator.pxi: Generator, Inverse, log_geometric.
# Uses include/direct.pxi: expm1s, log1ps.
# Uses polynomials.pxi: add_log_polynomial.


cdef class AMH(Generator):
    """psi(s) = (1 - theta) e^-s / (1 - z), with z = theta e^-s, for 0 < theta < 1."""

    cdef void log_inverse(
        self, const double* u, double* log_phi, double* log_slope, Py_ssize_t n
    ) noexcept nogil:
        # phi = log(1 + y), with y = (1 - theta) (1 - u) / u.
        cdef double log_gap = log1p(-self.theta)
        cdef double log_y[BLOCK]
        cdef double log_u, phi
        cdef Py_ssize_t i
        for i in range(n):
            log_u = log_probability(u[i])
            log_y[i] = log_gap + log_complement(u[i]) - log_u
            log_slope[i] = log_gap - 2.0 * log_u
        for i in range(n):
            phi = softplus(log_y[i])
            log_phi[i] = log_softplus(log_y[i])
            log_slope[i] -= phi + log_phi[i]

    cdef void log_psi(self, const double* log_s, double* out, Py_ssize_t n) noexcept nogil:
        cdef double odds = self.theta / (1.0 - self.theta)
        cdef double s
        cdef Py_ssize_t i
        for i in range(n):
            s = exp(log_s[i])
            out[i] = -s - log1p_in_range(-odds * expm1(-s))

    cdef void log_derivative(
        self, Py_ssize_t k, const double* log_coefficients, const double* log_s, double* out,
        Py_ssize_t n,
    ) noexcept nogil:
        # |psi^(k)| = (1 - theta) e^-s A(z) / (1 - z)^(k + 1), A being Eulerian.
        cdef double theta = self.theta, log_theta = self.log_theta, log_gap = log1p(-self.theta)
        cdef double log_z[BLOCK]
        cdef double rise[BLOCK]  # z at s = 0, less z
        cdef double s
        cdef Py_ssize_t i
        for i in range(n):
            s = exp(log_s[i])
            log_z[i] = log_theta - s
            rise[i] = -theta * expm1(-s)
            out[i] = k * log_s[i] + log_gap - s - (k + 1) * log_in_range(1.0 - theta + rise[i])
        if k == 2:
            # A(z) = 1 + z, in a form that also serves a negative theta.
            for i in range(n):
                out[i] += log(1.0 + theta - rise[i])
        else:
            add_log_polynomial(log_coefficients, k - 1, log_z, out, n)

    cdef void log_first_drop(
        self, const double* log_s, const double* log_t, double* out, Py_ssize_t n
    ) noexcept nogil:
        # e^drop - 1 = (e^t - 1) (1 - z^2 e^-t) / (1 - z)^2.
        cdef double theta = self.theta, log_theta = self.log_theta
        cdef double s
        cdef Py_ssize_t i
        for i in range(n):
            s = exp(log_s[i])
            out[i] = log1mexp(2.0 * (s - log_theta) + exp(log_t[i]))
            out[i] -= 2.0 * log_in_range(1.0 - theta - theta * expm1(-s))
        for i in range(n):
            out[i] = log_softplus(log_expm1_of_log(log_t[i]) + out[i])

    cdef bint has_direct_formulas(self) noexcept nogil:
        return True

    cdef void direct_inverse(self, const double* u, Inverse* at, Py_ssize_t n) noexcept nogil:
        # `held` is 1 - z, and `inner` is 1 + z.
        cdef double theta = self.theta, gap = 1.0 - self.theta, p, q, whole
        cdef Py_ssize_t i
        for i in range(n):
            p, q = probability(u[i]), complement(u[i])
            whole = p + gap * q
            at.phi[i], at.slope[i], at.held[i] = gap * q / p, gap / (p * whole), gap / whole
            at.inner[i] = ((1.0 + theta) * p + gap * q) / whole
        log1ps(at.phi, at.phi, n)

    cdef void direct_drop(
        self, const Inverse* given, const double* t, double* drop, double* rate, Py_ssize_t n
    ) noexcept nogil:
        cdef double below, above, z, fall
        cdef Py_ssize_t i
        expm1s(t, 1.0, drop, n)
        for i in range(n):
            below, above = given.held[i], given.inner[i]
            z = 0.5 * (above - below)
            fall = z * drop[i] / (1.0 + drop[i])  # z (1 - e^-t)
            rate[i] = (above - fall) / (below + fall)
            drop[i] *= (below * above + z * fall) / (below * below)
        log1ps(drop, drop, n)

    cdef void log_frailty(self, const Stream* stream, double* out) noexcept nogil:
        """Geometric with failure probability theta."""
        cdef double wait[BLOCK]
        cdef double log_hazard[BLOCK]
        uniforms(stream, ROW_SLOT, 0, wait, log_hazard)
        fill(log_hazard, log(-self.log_theta), stream.n)
        log_geometric(wait, log_hazard, out, stream.n)


cdef class NegativeAMH(AMH):
    """AMH's generator for -1 <= theta < 0, where it gives a copula for d = 2 only."""

    cdef int prepare_sampler(self) except -1:
        return 0

    cdef void sample(self, const Stream* stream, double* out, Py_ssize_t d) noexcept nogil:
        """Invert the conditional cdf, a quadratic, by the root formula that does not cancel."""
        cdef double theta = self.theta, gap = 1.0 - self.theta
        cdef double u[BLOCK]
        cdef double v[BLOCK]
        cdef double b, weight, root
        cdef Py_ssize_t i
        uniforms(stream, 0, 0, u, v)
        for i in range(stream.n):
            b = theta * (1.0 - u[i])
            weight = 2.0 * v[i] * (1.0 - b)
            root = sqrt(larger(0.0, gap * gap + 2.0 * weight * theta * u[i]))
            v[i] = strictly_inside(weight * (1.0 - b) / (gap - weight * b + root))
        write_two_columns(u, v, out, 2, stream.n)
