"""What the generator of an Archimedean family supplies, and the defaults that follow from it.

The drop is minus the log of a conditional cdf. Given one variable, that cdf is the h-function.

A family must work in logs. It may add direct formulas for a pair, in plain numbers that are NaN
when out of range (see direct.pxi). Those are several times quicker, but no terms may cancel.
"""

from libc.math cimport M_LN2, NAN, fabs

from blocks cimport (
    BLOCK, block_count, block_size, fill, not_overridden, prefetch_next_block, read_column, release,
    write_column, write_two_columns,
)
from far cimport FAR, is_far, nearer
from logs cimport log1mexp, log_neg_log1m, logaddexp
from piecewise cimport TERMS, Table, allocate, covers, interpolate, look_up
from searching cimport MAX_STEPS, Search, advance, begin
from streams cimport Stream, exponentials
from unit cimport from_tail, strictly_inside
from vmath cimport (
    clamp, exp, exp_in_range, larger, log, log_block, log_in_range, nearest_integer, smaller,
)

# Uses include/direct.pxi: NEWTON_STEPS, keep_converged, newton_step.


cdef enum:
    FINENESS = 4


cdef struct Coefficients:
    # Those of every derivative up to some order. Order k's start at values[starts[k - 1]].
    const double* values
    const Py_ssize_t* starts


cdef struct Inverse:
    # phi(u) and |phi'(u)| as plain numbers, with what the family's `direct_drop` needs of u.
    double phi[BLOCK]
    double slope[BLOCK]
    double held[BLOCK]
    double inner[BLOCK]


cdef class Generator:
    """A generator psi with inverse phi. Each method works on n <= BLOCK values."""

    cdef double theta
    cdef double log_theta  # of its absolute value
    cdef Table psi_table

    def __init__(self, double theta):
        self.theta = theta
        self.log_theta = log(fabs(theta))

    def __dealloc__(self):
        release(self.psi_table.values)

    cdef void log_inverse(
        self, const double* u, double* log_phi, double* log_slope, Py_ssize_t n
    ) noexcept nogil:
        """log phi(u) and log(|phi'(u)| / phi(u)), at signed probabilities u."""
        not_overridden("Generator.log_inverse")

    cdef void inverse_in_tail(
        self, double neg_log_u, double* log_phi, double* log_slope
    ) noexcept nogil:
        """`log_inverse` at u = e^-neg_log_u, below e^-FAR. By default phi grows as -log u does."""
        cdef double edge = nearer(neg_log_u)
        self.log_inverse(&edge, log_phi, log_slope, 1)
        log_phi[0] = log(exp(log_phi[0]) + (neg_log_u - FAR))
        log_slope[0] = neg_log_u - log_phi[0]

    cdef void far_inverse(
        self, const double* u, double* log_phi, double* log_slope, Py_ssize_t n
    ) noexcept nogil:
        """`log_inverse` for values that may be far (see far.pxd)."""
        cdef double near[BLOCK]
        cdef Py_ssize_t i, far = 0
        for i in range(n):
            near[i] = nearer(u[i])
            far += is_far(u[i])
        self.log_inverse(near, log_phi, log_slope, n)
        for i in range(n if far else 0):
            if u[i] > 1.0:
                self.inverse_in_tail(u[i], &log_phi[i], &log_slope[i])
            elif u[i] < -1.0:  # phi is a power of 1 - u there, which its slope tells
                log_phi[i] += exp(log_slope[i] - FAR) * (u[i] + FAR)
                log_slope[i] -= u[i] + FAR

    cdef void log_psi(self, const double* log_s, double* out, Py_ssize_t n) noexcept nogil:
        """log psi(s)."""
        not_overridden("Generator.log_psi")

    cdef void log_derivative(
        self, Py_ssize_t k, const double* log_coefficients, const double* log_s, double* out,
        Py_ssize_t n,
    ) noexcept nogil:
        """log(s^k |psi^(k)(s)|) for k >= 1. The Python class works out the coefficients."""
        not_overridden("Generator.log_derivative")

    cdef void log_frailty(self, const Stream* stream, double* out) noexcept nogil:
        """Draw log V, where V has the Laplace transform psi."""
        not_overridden("Generator.log_frailty")

    cdef void log_first_drop(
        self, const double* log_s, const double* log_t, double* out, Py_ssize_t n
    ) noexcept nogil:
        """`log_drop` for k = 1, in a closed form that does not cancel."""
        not_overridden("Generator.log_first_drop")

    cdef void log_complement(self, const double* log_s, double* out, Py_ssize_t n) noexcept nogil:
        """log(1 - psi(s)). A family overrides it if its log_psi cancels near s = 0."""
        cdef Py_ssize_t i
        self.log_psi(log_s, out, n)
        for i in range(n):
            out[i] = log1mexp(-out[i])

    cdef void signed_psi(self, const double* log_s, double* u, Py_ssize_t n) noexcept nogil:
        cdef double log_rest[BLOCK]
        cdef Py_ssize_t i
        self.log_psi(log_s, u, n)
        self.log_complement(log_s, log_rest, n)
        for i in range(n):
            u[i] = from_tail(exp(smaller(u[i], log_rest[i])), u[i] < log_rest[i])

    cdef void log_drop(
        self, Py_ssize_t k, const Coefficients* c, const double* log_s, const double* log_t,
        double* out, Py_ssize_t n,
    ) noexcept nogil:
        """log log(psi^(k)(s) / psi^(k)(s + t)).

        The ratio is 1 / P(U <= psi(t)), given k variables whose phi add up to s. Where it is
        close to 1, the midpoint rule on the next derivative has the digits that the ratio lacks.
        """
        cdef double start[BLOCK]
        cdef double point[BLOCK]
        cdef double middle[BLOCK]
        cdef double drop, noise, small_drop
        cdef Py_ssize_t i
        if k == 1:
            self.log_first_drop(log_s, log_t, out, n)
            return
        self.log_derivative(k, c.values + c.starts[k - 1], log_s, start, n)
        for i in range(n):
            point[i] = logaddexp(log_s[i], log_t[i])
        self.log_derivative(k, c.values + c.starts[k - 1], point, out, n)
        for i in range(n):
            out[i] = (start[i] - out[i]) + k * (point[i] - log_s[i])
            point[i] = logaddexp(log_s[i], log_t[i] - M_LN2)
        self.log_derivative(k + 1, c.values + c.starts[k], point, middle, n)
        for i in range(n):
            middle[i] += (log_t[i] - point[i]) - start[i] - k * (point[i] - log_s[i])
            middle[i] = log_neg_log1m(smaller(middle[i], -1.0))
        for i in range(n):
            drop, small_drop = out[i], exp(middle[i])
            noise = 2e-15 * (fabs(start[i]) + k * (4.0 + fabs(log_s[i])))
            out[i] = middle[i] if fabs(drop - small_drop) < noise or drop < noise else log(drop)

    cdef void invert_drop(
        self, Py_ssize_t k, const Coefficients* c, const double* log_s, const double* log_drop,
        double* log_t, Py_ssize_t n,
    ) noexcept nogil:
        """The log t at which `log_drop` takes the given value."""
        cdef Search searches[BLOCK]
        cdef double values[BLOCK]
        cdef double[2] ends = [-1e5, 1e5]
        cdef double domain[2]
        cdef Py_ssize_t i, _, unfinished
        self.far_inverse(ends, domain, values, 2)
        for i in range(n):
            begin(&searches[i], log_s[i] + log_drop[i], domain[0], domain[1])
            log_t[i] = searches[i].x
        for _ in range(MAX_STEPS):
            self.log_drop(k, c, log_s, log_t, values, n)
            unfinished = 0
            for i in range(n):
                unfinished += advance(&searches[i], values[i] - log_drop[i])
                log_t[i] = searches[i].x
            if not unfinished:
                return

    cdef bint has_direct_formulas(self) noexcept nogil:
        """Whether the family overrides the next two methods."""
        return False

    cdef void direct_inverse(self, const double* u, Inverse* at, Py_ssize_t n) noexcept nogil:
        """Fill in `phi`, `slope`, `held` and, if the family needs it, `inner`."""
        not_overridden("Generator.direct_inverse")

    cdef void direct_drop(
        self, const Inverse* given, const double* t, double* drop, double* rate, Py_ssize_t n
    ) noexcept nogil:
        """log(psi'(s) / psi'(s + t)) for s = phi(u), and its derivative in t."""
        not_overridden("Generator.direct_drop")

    cdef void invert_direct_drop(
        self, const Inverse* given, const double* target, double* t, Py_ssize_t n
    ) noexcept nogil:
        """The t at which `direct_drop` meets the target, by Newton's method from v = u."""
        cdef double drop[BLOCK]
        cdef double rate[BLOCK]
        cdef double moving[BLOCK]
        cdef Py_ssize_t _
        read_column(given.phi, 1, t, n)
        fill(moving, 1.0, n)
        for _ in range(NEWTON_STEPS):
            self.direct_drop(given, t, drop, rate, n)
            if not newton_step(target, drop, rate, t, moving, n):
                break
        keep_converged(t, moving, n)

    cdef void direct_psi(self, const double* log_s, double* u, Py_ssize_t n) noexcept nogil:
        """`signed_psi` in plain numbers. It is NaN in the rows that it leaves, by default all."""
        fill(u, NAN, n)

    cdef void psi(self, double* log_s, Py_ssize_t n) noexcept nogil:
        """Replace log s by psi(s)."""
        cdef double log_psi[BLOCK]
        cdef Py_ssize_t i
        self.log_psi(log_s, log_psi, n)
        for i in range(n):
            log_s[i] = exp(log_psi[i])

    cdef int prepare_sampler(self) except -1:
        """Tabulate psi for `mix`, once. The GIL is held, so that threads cannot race.

        The table stops short of the lower tail, where its relative error would pass 2e-12.
        """
        cdef double[2] ends = [-1.0 / 65536.0, 1.0 / 2048.0]
        cdef double log_s[2]
        cdef double unused[2]
        cdef Py_ssize_t block, size
        if self.psi_table.values != NULL:
            return 0
        self.log_inverse(ends, log_s, unused, 2)
        allocate(
            &self.psi_table, exp(larger(log_s[0], -200.0)), exp(smaller(log_s[1], 200.0)), FINENESS
        )
        size = TERMS * self.psi_table.segments
        for block in range(block_count(size)):
            log_block(self.psi_table.values + block * BLOCK, 1.0, block_size(size, block))
            self.psi(self.psi_table.values + block * BLOCK, block_size(size, block))
        interpolate(&self.psi_table)
        return 0

    cdef void mix(
        self, const double* e, const double* log_v, const double* rate, double* u, Py_ssize_t n
    ) noexcept nogil:
        """U = psi(E / V), strictly inside (0, 1). `rate` is 1 / V, unless that is out of range."""
        cdef double s[BLOCK]
        cdef double missed[BLOCK]
        cdef Py_ssize_t place[BLOCK]
        cdef Py_ssize_t i, count = 0
        for i in range(n):
            s[i] = e[i] * rate[i]
        if look_up(&self.psi_table, FINENESS, s, u, n):
            return
        for i in range(n):
            place[count] = i
            count += not covers(&self.psi_table, FINENESS, s[i])
        for i in range(count):
            missed[i] = log_in_range(e[place[i]]) - log_v[place[i]]
        self.psi(missed, count)
        for i in range(count):
            u[place[i]] = strictly_inside(missed[i])

    cdef void sample(self, const Stream* stream, double* out, Py_ssize_t d) noexcept nogil:
        """Fill a block of rows by Marshall and Olkin's method: U_j = psi(E_j / V)."""
        cdef double log_v[BLOCK]
        cdef double rate[BLOCK]
        cdef double e[2][BLOCK]
        cdef double u[2][BLOCK]
        cdef Py_ssize_t j, n = stream.n
        self.log_frailty(stream, log_v)
        rates(log_v, rate, n)
        for j in range(0, d, 2):
            prefetch_next_block(out, d, j)
            exponentials(stream, j // 2, e[0], e[1])
            prefetch_next_block(out, d, j + 1)
            self.mix(e[0], log_v, rate, u[0], n)
            if j + 1 < d:
                self.mix(e[1], log_v, rate, u[1], n)
                write_two_columns(u[0], u[1], out + j, d, n)
            else:
                write_column(u[0], out + j, d, n)


cdef inline void rates(const double* log_v, double* rate, Py_ssize_t n) noexcept nogil:
    """1 / V, as `mix` wants it."""
    cdef Py_ssize_t i
    for i in range(n):
        rate[i] = clamp(-log_v[i], -600.0, 600.0)
    for i in range(n):
        rate[i] = exp_in_range(rate[i])


cdef void log_geometric(
    double* uniform, const double* log_hazard, double* out, Py_ssize_t n
) noexcept nogil:
    """log ceil(E / hazard): geometric on 1, 2, ... with failure probability e^-hazard."""
    cdef double* log_wait = uniform
    cdef Py_ssize_t i
    log_block(log_wait, -1.0, n)
    log_block(log_wait, 1.0, n)
    for i in range(n):
        log_wait[i] -= log_hazard[i]
        out[i] = clamp(log_wait[i], -1.0, 35.0)
    for i in range(n):
        out[i] = nearest_integer(exp_in_range(out[i]) + 0.5)
    log_block(out, 1.0, n)
    for i in range(n):
        # Past e^35 a double has no room for the rounding.
        out[i] = out[i] if log_wait[i] < 35.0 else log_wait[i]
