"""How a child node hangs from its parent, in each family.

A child whose own sum is s adds g(s) = phi_parent(psi_child(s)) to its parent's sum. Given the
parent's frailty V, the child's frailty W has the Laplace transform exp(-V g(s)). In all five
families

    E[W^k exp(-s W) | V] = exp(-V g) x^k (sum over j of T(k, j) y^j V^j),

where T(k + 1, j) = (k - alpha j) T(k, j) + T(k, j - 1), and x and y depend on s. For discrete
frailties the powers of W and V are falling factorials. So no term is ever negative.

The root hangs from independence, whose frailty is 1.
"""

from libc.stdint cimport uint64_t

from blocks cimport BLOCK, add, not_overridden, read_column
from logs cimport (
    log1mexp, log1mexp_of_log, log_expm1_of_log, log_neg_log, log_softplus, logaddexp, softplus,
)
from rejection cimport draw_each, try_gamma, try_poisson, try_tilted_stable
from streams cimport Stream
from vmath cimport exp, expm1, larger, log, nearest_integer, smaller

# Uses sibuya.pxi: log_sibuya_sums.
# Uses stable.pxi: log_stable_sums.


cdef double MOST_SIBUYA_TERMS = 1000.0
cdef double ALMOST_ZERO = 1e-40  # Clayton's and Frank's theta at independence


cdef class Link:
    cdef double parent, child
    cdef double alpha, log_alpha
    cdef readonly bint discrete

    def __init__(self, double parent, double child):
        self.parent, self.child = larger(parent, ALMOST_ZERO), child
        self.alpha = self.parent / child
        self.log_alpha = log(self.alpha)

    cdef void lift(
        self, const double* log_s, double* log_g, double* log_x, double* log_y, Py_ssize_t n
    ) noexcept nogil:
        """The logs of g, x and y."""
        not_overridden("Link.lift")

    cdef void log_frailty(
        self, const Stream* stream, uint64_t slot, const double* log_parent, double* out
    ) noexcept nogil:
        """Draw log W given log V. It may use 16 slots."""
        not_overridden("Link.log_frailty")


cdef class GumbelLink(Link):
    """g(s) = s^alpha."""

    cdef void lift(
        self, const double* log_s, double* log_g, double* log_x, double* log_y, Py_ssize_t n
    ) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(n):
            log_g[i] = self.alpha * log_s[i]
            log_x[i] = -log_s[i]
            log_y[i] = self.log_alpha + log_g[i]

    cdef void log_frailty(
        self, const Stream* stream, uint64_t slot, const double* log_parent, double* out
    ) noexcept nogil:
        log_stable_sums(stream, slot, self.child / self.parent, log_parent, out)


cdef class ClaytonLink(Link):
    """g(s) = (1 + s)^alpha - 1."""

    cdef void lift(
        self, const double* log_s, double* log_g, double* log_x, double* log_y, Py_ssize_t n
    ) noexcept nogil:
        # Near independence the frailty is 1 / theta, not 1.
        cdef double log_scale = -log(ALMOST_ZERO) if self.parent == ALMOST_ZERO else 0.0
        cdef double alpha = self.alpha, log_alpha = self.log_alpha
        cdef Py_ssize_t i
        for i in range(n):
            log_x[i] = -softplus(log_s[i])
            log_y[i] = (log_scale + log_alpha) - alpha * log_x[i]
        for i in range(n):
            log_g[i] = log_scale + log_expm1_of_log(log_alpha + log_softplus(log_s[i]))

    cdef void log_frailty(
        self, const Stream* stream, uint64_t slot, const double* log_parent, double* out
    ) noexcept nogil:
        draw_each(stream, slot, try_tilted_stable, log_parent, self.alpha, out)


cdef class AMHLink(Link):
    """g(s) = log(1 + (e^s - 1) / p), with p = (1 - child) / (1 - parent) and q = 1 - p."""

    cdef double p, q

    def __init__(self, double parent, double child):
        self.discrete, self.alpha = True, -1.0
        self.p, self.q = (1.0 - child) / (1.0 - parent), (child - parent) / (1.0 - parent)

    cdef void lift(
        self, const double* log_s, double* log_g, double* log_x, double* log_y, Py_ssize_t n
    ) noexcept nogil:
        cdef double p = self.p, q = self.q, log_p = log(self.p), log_q = log(self.q)
        cdef double s
        cdef Py_ssize_t i
        for i in range(n):
            log_g[i] = log_softplus(log_expm1_of_log(log_s[i]) - log_p)
        for i in range(n):
            s = exp(log_s[i])
            log_y[i] = s - log_q
            log_x[i] = -log_y[i] - log(p - q * expm1(-s))

    cdef void log_frailty(
        self, const Stream* stream, uint64_t slot, const double* log_parent, double* out
    ) noexcept nogil:
        """V plus a negative binomial variate, drawn as a gamma mixture of Poissons."""
        cdef double log_mean[BLOCK]
        cdef Py_ssize_t i
        draw_each(stream, slot, try_gamma, log_parent, 0.0, log_mean)
        add(log_mean, log(self.q / self.p), stream.n)
        draw_each(stream, slot + 3, try_poisson, log_mean, 0.0, out)
        for i in range(stream.n):
            out[i] = logaddexp(out[i], log_parent[i])


cdef class JoeLink(Link):
    """g(s) = -log(1 - (1 - z)^alpha), with z = e^-s. W is a sum of V Sibuya variates."""

    cdef double reach  # as in log_sibuya_sums

    def __init__(self, double parent, double child):
        super().__init__(parent, child)
        self.discrete, self.reach = True, 1.0

    cdef void lift(
        self, const double* log_s, double* log_g, double* log_x, double* log_y, Py_ssize_t n
    ) noexcept nogil:
        cdef double log_exponent[BLOCK]
        cdef Py_ssize_t i
        for i in range(n):
            log_x[i], log_y[i] = -exp(log_s[i]), log1mexp_of_log(log_s[i])
        self.lift_z(log_x, log_y, log_exponent, n)
        for i in range(n):
            log_g[i] = log_neg_log(log1mexp_of_log(log_exponent[i]), -exp(log_exponent[i]))

    cdef void lift_z(
        self, double* log_z, double* log_rest, double* log_exponent, Py_ssize_t n
    ) noexcept nogil:
        """Replace log z and log(1 - z) by log x and log y. The exponent is -alpha log(1 - z)."""
        cdef double log_alpha = self.log_alpha
        cdef Py_ssize_t i
        for i in range(n):
            log_exponent[i] = log_alpha + log_neg_log(log_rest[i], log_z[i])
        for i in range(n):
            log_z[i] -= log_rest[i]
            log_rest[i] = log_alpha - log_expm1_of_log(log_exponent[i])

    cdef void log_frailty(
        self, const Stream* stream, uint64_t slot, const double* log_parent, double* out
    ) noexcept nogil:
        cdef double counts[BLOCK]
        cdef double limit[BLOCK]
        cdef Py_ssize_t i, too_many = 0
        for i in range(stream.n):
            counts[i] = nearest_integer(exp(smaller(log_parent[i], 30.0)))
            counts[i] = counts[i] if counts[i] <= MOST_SIBUYA_TERMS else 0.0
            too_many += counts[i] == 0.0
        log_sibuya_sums(stream, slot, self.child / self.parent, self.reach, counts, out)
        if too_many:
            self.log_limit(stream, slot + 8, log_parent, limit)
            for i in range(stream.n):
                out[i] = out[i] if counts[i] else larger(limit[i], log_parent[i])

    cdef void log_limit(
        self, const Stream* stream, uint64_t slot, const double* log_parent, double* out
    ) noexcept nogil:
        """The law that a long sum tends to. Its Laplace transform is off by less than 1 / V."""
        log_stable_sums(stream, slot, self.child / self.parent, log_parent, out)


cdef class FrankLink(JoeLink):
    """g(s) = -log((1 - (1 - z)^alpha) / (1 - e^-parent)), with z = (1 - e^-child) e^-s."""

    def __init__(self, double parent, double child):
        super().__init__(parent, child)
        self.reach = -expm1(-self.parent)

    cdef void lift(
        self, const double* log_s, double* log_g, double* log_x, double* log_y, Py_ssize_t n
    ) noexcept nogil:
        cdef double child = self.child, log_c = log1mexp(self.child), log_reach = log(self.reach)
        cdef double log_alpha = self.log_alpha
        cdef double log_exponent[BLOCK]
        cdef Py_ssize_t i
        for i in range(n):
            log_x[i], log_g[i] = log_c - exp(log_s[i]), log_c + log1mexp_of_log(log_s[i])
        for i in range(n):
            log_y[i] = logaddexp(-child, log_g[i])
        self.lift_z(log_x, log_y, log_exponent, n)
        # The exponent is parent * psi(s). Its complement, parent * (1 - psi(s)), gives 1 - e^-g.
        for i in range(n):
            log_g[i] = log1mexp_of_log(log_alpha + log_softplus(child + log_g[i]))
        for i in range(n):
            log_g[i] = log_neg_log(
                log1mexp_of_log(log_exponent[i]) - log_reach,
                log_g[i] - exp(log_exponent[i]) - log_reach,
            )

    cdef void log_limit(
        self, const Stream* stream, uint64_t slot, const double* log_parent, double* out
    ) noexcept nogil:
        cdef double log_m[BLOCK]
        read_column(log_parent, 1, log_m, stream.n)
        add(log_m, -self.parent - log(self.reach), stream.n)
        draw_each(stream, slot, try_tilted_stable, log_m, self.alpha, out)
        add(out, self.child + log1mexp(self.child), stream.n)
