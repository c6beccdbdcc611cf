"""The mixing variable given some of a row's values, and the next variable's cdf from that."""

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport M_PI, fabs
from libc.string cimport memcmp

from blocks cimport BLOCK, allocate_doubles, fill, not_overridden, release
from vmath cimport clamp, exp_in_range, expm1_in_range, larger, log, log1p_in_range, madd

# Uses densities.pxi: exp_excess.
# Uses include/tabulated.pxi: Tabulated.
# Uses quadrature.pxi: Integral.


cdef class Posterior(Integral):
    """Each row of `rows` holds what a subclass needs to know of one row of data.

    Given the mixing variable, the next variable's cdf is that of a normal score. `log_mills` is the
    table of log(P(Z > x) e^(x^2 / 2)).
    """

    cdef const double[:, ::1] rows
    cdef Tabulated log_mills
    cdef const double* row
    cdef const double* next_variable  # NULL for the density alone

    cdef void log_weights(self, const double* v, const double* s, double* logs) noexcept nogil:
        """The log-density of s, up to a constant."""
        not_overridden("Posterior.log_weights")

    cdef void scores(self, const double* v, double* z) noexcept nogil:
        """The next variable's scores, at the nodes that `log_weights` had last."""
        not_overridden("Posterior.scores")

    cdef void integrand(self, const double* v, double* logs) noexcept nogil:
        cdef double s[BLOCK]
        cdef double slope[BLOCK]
        cdef double z[BLOCK]
        cdef double growth
        cdef Py_ssize_t i
        for i in range(BLOCK):
            growth = exp_in_range(v[i])
            s[i], slope[i] = growth - 1.0 / growth, growth + 1.0 / growth
        self.log_weights(v, s, logs)
        if self.next_variable:
            self.scores(v, z)
            for i in range(BLOCK):
                z[i] = clamp(z[i], -1e150, 1e150)
                s[i] = fabs(z[i])
            self.log_mills.at(s, s, BLOCK)
            for i in range(BLOCK):
                s[i] -= 0.5 * z[i] * z[i]
                logs[i] += s[i] if z[i] < 0.0 else 0.0
                slope[i] *= 1.0 if z[i] < 0.0 else 1.0 - exp_in_range(larger(s[i], -50.0))
        for i in range(BLOCK):
            logs[i] += log1p_in_range(slope[i] - 1.0)

    cdef inline bint repeats(self, Py_ssize_t i) noexcept nogil:
        """Whether a row is the same as the one before, as in a stress scenario."""
        cdef size_t size = self.rows.shape[1] * sizeof(double)
        return i > 0 and memcmp(&self.rows[i, 0], &self.rows[i - 1, 0], size) == 0

    def log_totals(self, double[::1] out):
        """The log of each row's integral."""
        cdef Py_ssize_t i
        with nogil:
            self.next_variable = NULL
            for i in range(out.shape[0]):
                self.row = &self.rows[i, 0]
                out[i] = out[i - 1] if self.repeats(i) else self.log_integral()

    def log_tails(
        self, const Py_ssize_t[::1] chosen, const double[:, ::1] next_variables, double[::1] out
    ):
        """The same for some of the rows, with the normal cdf of the score as a factor."""
        cdef Py_ssize_t i
        with nogil:
            for i in range(out.shape[0]):
                self.row, self.next_variable = &self.rows[chosen[i], 0], &next_variables[i, 0]
                out[i] = self.log_integral()

    def quantiles(self, const double[::1] shares, double[::1] v):
        """The v below which each row has its share."""
        cdef Py_ssize_t i
        with nogil:
            self.next_variable = NULL
            for i in range(v.shape[0]):
                self.row = &self.rows[i, 0]
                if not self.repeats(i):
                    self.log_integral()
                v[i] = self.quantile(shares[i])


@cython.final
cdef class SkewPosterior(Posterior):
    """A row is A, B and a deviation, which turns s into t = log W less its value at the peak.

    The next variable's score is a e^(-t / 2) - b sinh(t / 2), for its two numbers a and b.
    """

    cdef double t[BLOCK]

    def __init__(self, rows, log_mills):
        self.rows, self.log_mills = rows, log_mills

    cdef void log_weights(self, const double* v, const double* s, double* logs) noexcept nogil:
        cdef double a = self.row[0], b = self.row[1], deviation = self.row[2]
        cdef double* t = self.t
        cdef Py_ssize_t i
        for i in range(BLOCK):
            t[i] = deviation * s[i]
            logs[i] = -a * exp_excess(-t[i])
        for i in range(BLOCK):
            logs[i] -= b * exp_excess(t[i])

    cdef void scores(self, const double* v, double* z) noexcept nogil:
        cdef double a = self.next_variable[0], b = self.next_variable[1], rise, fall
        cdef Py_ssize_t i
        for i in range(BLOCK):
            rise = expm1_in_range(clamp(0.5 * self.t[i], -15.0, 650.0))
            fall = 1.0 / (1.0 + rise)
            z[i] = clamp(a * fall, -1e300, 1e300) - 0.5 * b * (rise + rise * fall)


@cython.final
cdef class GroupedPosterior(Posterior):
    """The posterior of the normal score s that sets every group's scale.

    `tables` gives the log of each group's scale as a function of v, and `counts` its number of
    given variables. Those times their scales are normal. A row has for each group the log of a unit
    for its values, and then the lower triangle of the quadratic form in the scales times the units.

    The next variable's score is linear in those, plus a multiple of its own value times its scale.
    Its numbers are the groups' coefficients, that multiple, and the log of the value's size.
    """

    cdef list owned
    cdef PyObject** tables
    cdef Tabulated next_table
    cdef const double[::1] counts
    cdef double* scales

    def __init__(self, rows, log_mills, list tables, counts, Tabulated next_table):
        cdef Py_ssize_t g
        self.rows, self.log_mills, self.counts = rows, log_mills, counts
        self.owned, self.next_table = list(tables), next_table
        self.tables = <PyObject**>allocate_doubles(len(tables))
        self.scales = allocate_doubles(len(tables) * BLOCK)
        for g in range(len(tables)):
            self.tables[g] = <PyObject*><Tabulated?>tables[g]

    def __dealloc__(self):
        release(self.tables)
        release(self.scales)

    cdef void log_weights(self, const double* v, const double* s, double* logs) noexcept nogil:
        cdef double inner[BLOCK]
        cdef const double* form = self.row + self.counts.shape[0]
        cdef double* scale
        cdef double constant = -0.5 * log(2.0 * M_PI), weight, unit
        cdef Py_ssize_t g, h, i
        for i in range(BLOCK):
            logs[i] = constant - 0.5 * s[i] * s[i]
        for g in range(self.counts.shape[0]):
            scale, weight, unit = self.scales + g * BLOCK, self.counts[g], self.row[g]
            (<Tabulated>self.tables[g]).at(v, scale, BLOCK)
            for i in range(BLOCK):
                logs[i] = madd(weight, scale[i], logs[i])
                scale[i] = exp_in_range(clamp(scale[i] + unit, -300.0, 300.0))
            weight = 0.5 * form[g]
            for i in range(BLOCK):
                inner[i] = weight * scale[i]
            for h in range(g):
                weight = form[h]
                for i in range(BLOCK):
                    inner[i] = madd(weight, self.scales[h * BLOCK + i], inner[i])
            for i in range(BLOCK):
                logs[i] -= inner[i] * scale[i]
            form += g + 1

    cdef void scores(self, const double* v, double* z) noexcept nogil:
        cdef Py_ssize_t g, i, count = self.counts.shape[0]
        cdef double weight = self.next_variable[count], unit = self.next_variable[count + 1]
        self.next_table.at(v, z, BLOCK)
        for i in range(BLOCK):
            z[i] = weight * exp_in_range(clamp(z[i] + unit, -300.0, 300.0))
        for g in range(count):
            weight = self.next_variable[g]
            for i in range(BLOCK):
                z[i] = madd(weight, self.scales[g * BLOCK + i], z[i])


def inner_products(const double[:, :, ::1] vectors, Py_ssize_t length, double[:, :] out):
    """For each row i, the lower triangle of products between the starts of vectors[g, i]."""
    cdef double sums[4]
    cdef const double* a
    cdef const double* b
    cdef Py_ssize_t i, g, h, j, k, place
    with nogil:
        for i in range(out.shape[0]):
            place = 0
            for g in range(vectors.shape[0]):
                for h in range(g + 1):
                    a, b = &vectors[g, i, 0], &vectors[h, i, 0]
                    fill(sums, 0.0, 4)
                    for j in range(length // 4):
                        for k in range(4):
                            sums[k] = madd(a[4 * j + k], b[4 * j + k], sums[k])
                    for j in range(length - length % 4, length):
                        sums[0] = madd(a[j], b[j], sums[0])
                    out[i, place] = (sums[0] + sums[1]) + (sums[2] + sums[3])
                    place += 1
