"""The BB families: Clayton's or Joe's generator, applied to a concave function of s."""

from libc.math cimport INFINITY

from blocks cimport BLOCK, add, fill, not_overridden, read_column
from logs cimport (
    log1mexp, log1mexp_of_log, log_expm1_of_log, log_neg_log, log_softplus, logaddexp, softplus,
)
from rejection cimport draw_each, try_gamma
from streams cimport ROW_SLOT, Stream
from unit cimport complement, log_complement, log_probability, probability
from vmath cimport exp, log, log1p, log_pair

# Uses generator.pxi: Generator, Inverse.
# Uses gumbel.pxi: add_bend_of_power, raise_inverse, rise_of_power, step_power.
# Uses include/direct.pxi: expm1s, log1ps.
# Uses polynomials.pxi: add_log_polynomial.
# Uses sibuya.pxi: log_sibuya_sums.
# Uses stable.pxi: log_stable_sums.


cdef class Composite(Generator):
    """psi(s) = outer(g(s)), where g has the parameter delta.

    The outer generator's `direct_drop` must read only `held`, as Clayton's and Joe's do.
    """

    cdef Generator outer
    cdef double delta

    def __init__(self, Generator outer, double delta):
        super().__init__(outer.theta)
        self.outer, self.delta = outer, delta

    cdef void undo_inner(self, double* log_phi, double* log_slope, Py_ssize_t n) noexcept nogil:
        """Turn the outer generator's `log_inverse` into this one's."""
        not_overridden("Composite.undo_inner")

    cdef void log_inverse(
        self, const double* u, double* log_phi, double* log_slope, Py_ssize_t n
    ) noexcept nogil:
        self.outer.log_inverse(u, log_phi, log_slope, n)
        self.undo_inner(log_phi, log_slope, n)

    cdef void inverse_in_tail(
        self, double neg_log_u, double* log_phi, double* log_slope
    ) noexcept nogil:
        self.outer.inverse_in_tail(neg_log_u, log_phi, log_slope)
        self.undo_inner(log_phi, log_slope, 1)

    cdef void inner(
        self, const double* log_s, double* log_g, double* log_elasticity, double* log_curvature,
        Py_ssize_t n,
    ) noexcept nogil:
        """The logs of g, s g' / g and s |g''| / g'."""
        not_overridden("Composite.inner")

    cdef void step(
        self, const double* log_s, const double* log_t, double* log_g, double* log_rise,
        double* log_bend, Py_ssize_t n,
    ) noexcept nogil:
        """The logs of g(s), g(s + t) - g(s) and log(g'(s) / g'(s + t))."""
        not_overridden("Composite.step")

    cdef bint has_direct_formulas(self) noexcept nogil:
        return self.outer.has_direct_formulas()

    cdef void log_psi(self, const double* log_s, double* out, Py_ssize_t n) noexcept nogil:
        cdef double log_g[BLOCK]
        cdef double unused[BLOCK]
        self.inner(log_s, log_g, out, unused, n)
        self.outer.log_psi(log_g, out, n)

    cdef void log_complement(self, const double* log_s, double* out, Py_ssize_t n) noexcept nogil:
        cdef double log_g[BLOCK]
        cdef double unused[BLOCK]
        self.inner(log_s, log_g, out, unused, n)
        self.outer.log_complement(log_g, out, n)

    cdef void log_derivative(
        self, Py_ssize_t k, const double* log_coefficients, const double* log_s, double* out,
        Py_ssize_t n,
    ) noexcept nogil:
        # The chain rule for k <= 2. The coefficients are the outer generator's up to order k.
        cdef double log_g[BLOCK]
        cdef double log_elasticity[BLOCK]
        cdef double log_curvature[BLOCK]
        cdef double second[BLOCK]
        cdef Py_ssize_t i
        self.inner(log_s, log_g, log_elasticity, log_curvature, n)
        self.outer.log_derivative(1, log_coefficients, log_g, out, n)
        if k == 2:
            self.outer.log_derivative(2, log_coefficients + 1, log_g, second, n)
            for i in range(n):
                out[i] = logaddexp(out[i] + log_curvature[i], second[i] + log_elasticity[i])
        for i in range(n):
            out[i] += log_elasticity[i]

    cdef void log_first_drop(
        self, const double* log_s, const double* log_t, double* out, Py_ssize_t n
    ) noexcept nogil:
        cdef double log_g[BLOCK]
        cdef double log_rise[BLOCK]
        cdef double log_bend[BLOCK]
        cdef Py_ssize_t i
        self.step(log_s, log_t, log_g, log_rise, log_bend, n)
        self.outer.log_drop(1, NULL, log_g, log_rise, out, n)
        for i in range(n):
            out[i] = logaddexp(out[i], log_bend[i])


cdef class OuterPower(Composite):
    """g(s) = s^(1 / delta). Under Joe's generator it gives BB6."""

    cdef void undo_inner(self, double* log_phi, double* log_slope, Py_ssize_t n) noexcept nogil:
        cdef double delta = self.delta, log_delta = log(self.delta)
        cdef Py_ssize_t i
        for i in range(n):
            log_phi[i] *= delta
            log_slope[i] += log_delta

    cdef void inner(
        self, const double* log_s, double* log_g, double* log_elasticity, double* log_curvature,
        Py_ssize_t n,
    ) noexcept nogil:
        cdef double delta = self.delta
        cdef Py_ssize_t i
        for i in range(n):
            log_g[i] = log_s[i] / delta
        fill(log_elasticity, -log(delta), n)
        fill(log_curvature, log((delta - 1.0) / delta), n)

    cdef void step(
        self, const double* log_s, const double* log_t, double* log_g, double* log_rise,
        double* log_bend, Py_ssize_t n,
    ) noexcept nogil:
        step_power(self.delta, log_s, log_t, log_g, log_rise, log_bend, n)

    cdef void direct_inverse(self, const double* u, Inverse* at, Py_ssize_t n) noexcept nogil:
        self.outer.direct_inverse(u, at, n)
        raise_inverse(self.delta, at, n)

    cdef void direct_drop(
        self, const Inverse* given, const double* t, double* drop, double* rate, Py_ssize_t n
    ) noexcept nogil:
        cdef double rise[BLOCK]
        cdef double bend[BLOCK]
        rise_of_power(self.delta, given, t, rise, bend, n)
        self.outer.direct_drop(given, rise, drop, rate, n)
        add_bend_of_power(self.delta, given, t, rise, bend, drop, rate, n)

    cdef void log_frailty(self, const Stream* stream, double* out) noexcept nogil:
        cdef double log_outer[BLOCK]
        self.outer.log_frailty(stream, log_outer)
        log_stable_sums(stream, ROW_SLOT + 8, self.delta, log_outer, out)


cdef class BB1(OuterPower):
    """The outer power of Clayton's generator, with derivatives of every order."""

    cdef void log_derivative(
        self, Py_ssize_t k, const double* log_coefficients, const double* log_s, double* out,
        Py_ssize_t n,
    ) noexcept nogil:
        # s^k |psi^(k)| = psi y P(y), with y = g / (1 + g).
        cdef double delta = self.delta, power = -1.0 / self.theta
        cdef double log_y[BLOCK]
        cdef Py_ssize_t i
        for i in range(n):
            log_y[i] = -softplus(-log_s[i] / delta)
            out[i] = log_y[i] + power * softplus(log_s[i] / delta)
        add_log_polynomial(log_coefficients, k - 1, log_y, out, n)


cdef class BB7(Composite):
    """g(s) = log(1 + s) / delta, under Joe's generator."""

    cdef void undo_inner(self, double* log_phi, double* log_slope, Py_ssize_t n) noexcept nogil:
        cdef double log_delta = log(self.delta)
        cdef double log_x, log_gap
        cdef Py_ssize_t i
        for i in range(n):
            log_x = log_delta + log_phi[i]
            log_gap = log1mexp_of_log(log_x)
            log_phi[i] = exp(log_x) + log_gap
            log_slope[i] += log_x - log_gap

    cdef void inner(
        self, const double* log_s, double* log_g, double* log_elasticity, double* log_curvature,
        Py_ssize_t n,
    ) noexcept nogil:
        cdef double log_delta = log(self.delta)
        cdef Py_ssize_t i
        for i in range(n):
            log_g[i] = log_softplus(log_s[i])
            log_curvature[i] = -softplus(-log_s[i])
        for i in range(n):
            log_elasticity[i] = log_curvature[i] - log_g[i]
            log_g[i] -= log_delta

    cdef void step(
        self, const double* log_s, const double* log_t, double* log_g, double* log_rise,
        double* log_bend, Py_ssize_t n,
    ) noexcept nogil:
        cdef double log_delta = log(self.delta)
        cdef Py_ssize_t i
        for i in range(n):
            log_g[i] = log_softplus(log_s[i]) - log_delta
        for i in range(n):
            log_bend[i] = log_softplus(log_t[i] - softplus(log_s[i]))
            log_rise[i] = log_bend[i] - log_delta

    cdef void direct_inverse(self, const double* u, Inverse* at, Py_ssize_t n) noexcept nogil:
        cdef double delta = self.delta
        cdef Py_ssize_t i
        self.outer.direct_inverse(u, at, n)
        expm1s(at.phi, delta, at.phi, n)
        for i in range(n):
            at.slope[i] *= delta * (1.0 + at.phi[i])

    cdef void direct_drop(
        self, const Inverse* given, const double* t, double* drop, double* rate, Py_ssize_t n
    ) noexcept nogil:
        cdef double alpha = 1.0 / self.delta
        cdef double rise[BLOCK]
        cdef double bend[BLOCK]
        cdef Py_ssize_t i
        for i in range(n):
            bend[i] = t[i] / (1.0 + given.phi[i])
        log1ps(bend, bend, n)
        for i in range(n):
            rise[i] = alpha * bend[i]
        self.outer.direct_drop(given, rise, drop, rate, n)
        for i in range(n):
            drop[i] += bend[i]
            rate[i] = (alpha * rate[i] + 1.0) / (1.0 + given.phi[i] + t[i])

    cdef void log_frailty(self, const Stream* stream, double* out) noexcept nogil:
        """Gamma, with a Sibuya variate over delta for its shape."""
        cdef double log_shape[BLOCK]
        cdef double log_delta = log(self.delta)
        cdef Py_ssize_t i
        self.outer.log_frailty(stream, log_shape)
        for i in range(stream.n):
            log_shape[i] -= log_delta
        draw_each(stream, ROW_SLOT + 8, try_gamma, log_shape, 0.0, out)


cdef class BB8(Composite):
    """psi(s) = joe(s + shift) / delta, where joe(shift) = delta < 1."""

    cdef double log_shift
    cdef double log_rest  # log(1 - eta), where eta = e^-shift = 1 - (1 - delta)^theta
    cdef double log_eta

    def __init__(self, Generator outer, double delta):
        super().__init__(outer, delta)
        self.log_rest = self.theta * log1p(-delta)
        self.log_eta = log1mexp(-self.log_rest)
        self.log_shift = log_neg_log(self.log_eta, self.log_rest)

    cdef void log_inverse(
        self, const double* u, double* log_phi, double* log_slope, Py_ssize_t n
    ) noexcept nogil:
        # phi = -log r. With x = -theta log(1 - delta u) and y = -log(1 - eta) - x,
        # eta r = 1 - e^-x and eta (1 - r) = e^-x (1 - e^-y).
        cdef double theta = self.theta, delta = self.delta, log_eta = self.log_eta
        cdef double log_theta = self.log_theta, log_delta = log(delta), log_gap = log1p(-delta)
        cdef double exponent[BLOCK]
        cdef double below[BLOCK]
        cdef double above[BLOCK]
        cdef Py_ssize_t i
        for i in range(n):
            exponent[i] = -log_pair(
                1.0 - delta + delta * complement(u[i]), -delta * probability(u[i])
            )
            below[i] = log_neg_log(-exponent[i], log_delta + log_probability(u[i]))
        for i in range(n):
            above[i] = log_softplus(log_delta - log_gap + log_complement(u[i]))
        for i in range(n):
            below[i] = log1mexp_of_log(log_theta + below[i])
            above[i] = log1mexp_of_log(log_theta + above[i])
        for i in range(n):
            log_phi[i] = log_neg_log(below[i] - log_eta, above[i] - theta * exponent[i] - log_eta)
            log_slope[i] = log_theta + log_delta - below[i] + exponent[i]
            log_slope[i] -= theta * exponent[i] + log_phi[i]

    cdef void inverse_in_tail(
        self, double neg_log_u, double* log_phi, double* log_slope
    ) noexcept nogil:
        Generator.inverse_in_tail(self, neg_log_u, log_phi, log_slope)

    cdef void inner(
        self, const double* log_s, double* log_g, double* log_elasticity, double* log_curvature,
        Py_ssize_t n,
    ) noexcept nogil:
        cdef double log_shift = self.log_shift
        cdef Py_ssize_t i
        for i in range(n):
            log_g[i] = logaddexp(log_s[i], log_shift)
            log_elasticity[i] = -softplus(log_shift - log_s[i])
        fill(log_curvature, -INFINITY, n)

    cdef void step(
        self, const double* log_s, const double* log_t, double* log_g, double* log_rise,
        double* log_bend, Py_ssize_t n,
    ) noexcept nogil:
        self.inner(log_s, log_g, log_rise, log_bend, n)
        read_column(log_t, 1, log_rise, n)

    cdef void log_psi(self, const double* log_s, double* out, Py_ssize_t n) noexcept nogil:
        Composite.log_psi(self, log_s, out, n)
        add(out, -log(self.delta), n)

    cdef void log_complement(self, const double* log_s, double* out, Py_ssize_t n) noexcept nogil:
        # 1 - psi = ((1 + (1 - e^-s) eta / (1 - eta))^(1 / theta) - 1) (1 - delta) / delta.
        cdef double log_theta = self.log_theta, log_odds = self.log_eta - self.log_rest
        cdef Py_ssize_t i
        for i in range(n):
            out[i] = log_softplus(log_odds + log1mexp_of_log(log_s[i]))
        for i in range(n):
            out[i] = log_expm1_of_log(out[i] - log_theta)
        add(out, log1p(-self.delta) - log(self.delta), n)

    cdef void log_derivative(
        self, Py_ssize_t k, const double* log_coefficients, const double* log_s, double* out,
        Py_ssize_t n,
    ) noexcept nogil:
        Composite.log_derivative(self, k, log_coefficients, log_s, out, n)
        add(out, -log(self.delta), n)

    cdef void direct_inverse(self, const double* u, Inverse* at, Py_ssize_t n) noexcept nogil:
        # Joe's at delta u, but with e^phi - 1 = (1 - ((1 - delta) / (1 - delta u))^theta) / held.
        cdef double delta = self.delta, gap = 1.0 - self.delta, odds = delta / gap, shrunk
        cdef double x[BLOCK]
        cdef Py_ssize_t i
        for i in range(n):
            shrunk = delta * probability(u[i])
            x[i] = shrunk if shrunk < 0.5 else -(gap + delta * complement(u[i]))
        self.outer.direct_inverse(x, at, n)
        for i in range(n):
            x[i] = odds * complement(u[i])
        log1ps(x, x, n)
        expm1s(x, -self.theta, x, n)
        for i in range(n):
            x[i] /= -at.held[i]
            at.slope[i] *= delta
        log1ps(x, at.phi, n)

    cdef void direct_drop(
        self, const Inverse* given, const double* t, double* drop, double* rate, Py_ssize_t n
    ) noexcept nogil:
        self.outer.direct_drop(given, t, drop, rate, n)

    cdef void log_frailty(self, const Stream* stream, double* out) noexcept nogil:
        cdef double ones[BLOCK]
        fill(ones, 1.0, stream.n)
        log_sibuya_sums(stream, ROW_SLOT, self.theta, self.delta, ones, out)
