"""The cdf and the quantiles of a smooth density with one peak, with relative accuracy in the tails.

The log of the nearer tail is a polynomial on each of some panels. It is built from the far ends
inward, through Mills's ratio r of the tail to the density f, which varies slowly however fast those
two fall. That ratio solves r' + (log f)' r = 1, here by collocation at Chebyshev's points.
"""

from libc.math cimport fabs
from libc.stdint cimport int32_t, uint64_t

from blocks cimport BLOCK, allocate_doubles, block_count, block_size, not_overridden, release
from piecewise cimport TERMS, evaluate
from unit cimport from_tail
from vmath cimport clamp, cospi, exp, larger, log, madd, smaller

cdef enum:
    MOST_PANELS = 1024  # on each side
    GUIDES = 512
    QUANTILE_STEPS = 5

cdef double PANEL_TOLERANCE = 1e-12  # for the last coefficient, which is well above the error
cdef double NODES[TERMS]
cdef double SLOPES[TERMS][TERMS]  # from a polynomial's values at the nodes to its derivatives there


cdef void set_nodes() noexcept nogil:
    cdef double weights[TERMS]
    cdef Py_ssize_t i, j
    for i in range(TERMS):
        NODES[i] = -cospi(i / (TERMS - 1.0))
        weights[i] = (1.0 - 2.0 * (i % 2)) * (1.0 if 0 < i < TERMS - 1 else 0.5)
    for i in range(TERMS):
        SLOPES[i][i] = 0.0
        for j in range(TERMS):
            if j != i:
                SLOPES[i][j] = weights[j] / (weights[i] * (NODES[i] - NODES[j]))
                SLOPES[i][i] -= SLOPES[i][j]


set_nodes()


cdef void mills_ratios(const double* logs, double half, double first, double* out) noexcept nogil:
    """Solve for the ratios at a panel's nodes, given the log-density there and the `first` ratio.

    0 says that it is unknown. The density must then rise steeply, which leaves one smooth solution.
    """
    cdef double system[TERMS][TERMS]
    cdef double slope, factor
    cdef Py_ssize_t i, j, k, pivot
    for i in range(TERMS):
        slope = 0.0
        for j in range(TERMS):
            system[i][j] = SLOPES[i][j] if i or not first else j == 0
            slope = madd(SLOPES[i][j], logs[j] - logs[i], slope)
        system[i][i] += slope if i or not first else 0.0
        out[i] = half if i or not first else first
    for k in range(TERMS):
        pivot = k
        for i in range(k + 1, TERMS):
            pivot = i if fabs(system[i][k]) > fabs(system[pivot][k]) else pivot
        out[k], out[pivot] = out[pivot], out[k]
        for j in range(TERMS):
            system[k][j], system[pivot][j] = system[pivot][j], system[k][j]
        for i in range(k + 1, TERMS):
            factor = system[i][k] / system[k][k]
            out[i] -= factor * out[k]
            for j in range(TERMS):
                system[i][j] -= factor * system[k][j]
    for k in range(TERMS - 1, -1, -1):
        for j in range(k + 1, TERMS):
            out[k] -= system[k][j] * out[j]
        out[k] /= system[k][k]


cdef void to_powers(double* c) noexcept nogil:
    """Turn values at the nodes into coefficients, through Newton's divided differences."""
    cdef Py_ssize_t j, k
    for j in range(1, TERMS):
        for k in range(TERMS - 1, j - 1, -1):
            c[k] = (c[k] - c[k - 1]) / (NODES[k] - NODES[k - j])
    for j in range(TERMS - 2, -1, -1):
        for k in range(j, TERMS - 1):
            c[k] -= NODES[j] * c[k + 1]


cdef inline double at_end(const double* c, double t) noexcept nogil:
    cdef double total = 0.0
    cdef Py_ssize_t k
    for k in range(TERMS - 1, -1, -1):
        total = madd(total, t, c[k])
    return total


cdef class TailTable:
    """A subclass gives the log-density up to a constant, and calls `build`."""

    cdef double* coefficients  # TERMS for each panel, in a coordinate from -1 to 1
    cdef double* edges
    cdef double* levels  # at the edges: the log of the tail over that at the centre, made to rise
    cdef double log_centre[2]  # of the lower and the upper tail there
    cdef double guide_start, guide_rate
    cdef int32_t guide[GUIDES + 1]  # the panels at evenly spaced points, where nearly all mass is
    cdef Py_ssize_t count, lower_count

    def __dealloc__(self):
        release(self.coefficients)

    cdef void log_density(self, const double* y, double* out, Py_ssize_t n) noexcept nogil:
        not_overridden("TailTable.log_density")

    cdef double log_density_at(self, double y) noexcept nogil:
        cdef double value
        self.log_density(&y, &value, 1)
        return value

    cdef int build(self, double centre, double spread, double depth) except -1 nogil:
        """Reach from about the median to tails of e^-depth. `spread` is at most the peak width."""
        cdef Py_ssize_t counts[2]
        cdef Py_ssize_t size = MOST_PANELS * (TERMS + 1), side, p, k, source
        cdef double* found = allocate_doubles(2 * size)
        cdef double* c
        cdef double total = 0.0, sign
        for side in range(2):
            counts[side] = self.march(centre, 2.0 * side - 1.0, spread, depth, found + side * size)
            c = found + side * size + (counts[side] - 1) * (TERMS + 1)
            self.log_centre[side] = at_end(c, 1.0)
            total += exp(self.log_centre[side])
        self.lower_count, self.count = counts[0], counts[0] + counts[1]
        self.coefficients = allocate_doubles((TERMS + 2) * (self.count + 1))
        self.edges = self.coefficients + TERMS * self.count
        self.levels = self.edges + self.count + 1
        self.edges[counts[0]] = centre
        for p in range(self.count):
            side, sign = p >= counts[0], -1.0 if p >= counts[0] else 1.0
            source = side * size + (self.count - 1 - p if side else p) * (TERMS + 1)
            c = self.coefficients + TERMS * p
            for k in range(TERMS):
                c[k] = found[source + k] * (sign if k % 2 else 1.0)
            self.edges[p + side] = centre - sign * found[source + TERMS]
            self.levels[p + side] = sign * (at_end(c, -sign) - self.log_centre[side])
            c[0] -= log(total)
        for side in range(2):
            self.log_centre[side] -= log(total)
        release(found)
        self.place_guides()
        return 0

    cdef Py_ssize_t march(
        self, double centre, double side, double spread, double depth, double* out
    ) noexcept nogil:
        """List one side's panels from its far end: the coefficients, then the outer distance."""
        cdef double y[TERMS]
        cdef double logs[TERMS]
        cdef double ratios[TERMS]
        cdef double top = self.log_density_at(centre), near = 0.0, far = spread, ratio = 0.0
        cdef double width, unit, least, error
        cdef Py_ssize_t k, count = 0
        while self.log_density_at(centre + side * far) > top - depth:
            near, far = far, 2.0 * far
        for k in range(10):
            if self.log_density_at(centre + side * 0.5 * (near + far)) > top - depth:
                near = 0.5 * (near + far)
            else:
                far = 0.5 * (near + far)
        unit = smaller(1.0, 4.0 * spread)
        least = 0.03 * smaller(unit, far / 40.0)  # below it, only rounding is left to chase
        width = far / 8.0
        while far > 0.0:
            width = far if far <= smaller(width, unit) else smaller(width, 0.5 * far)
            width = far if count == MOST_PANELS - 1 else width
            for k in range(TERMS):
                y[k] = centre + side * (far - 0.5 * width * (1.0 + NODES[k]))
            self.log_density(y, logs, TERMS)
            mills_ratios(logs, 0.5 * width, ratio, ratios)
            for k in range(TERMS):
                out[k] = (logs[k] - top) + log(larger(ratios[k], 1e-300))
            error = PANEL_TOLERANCE * larger(1.0, 0.1 * fabs(out[TERMS - 1]))
            to_powers(out)
            error = (fabs(out[TERMS - 1]) / 64.0 + fabs(out[TERMS - 2]) / 640.0) / error
            if error <= 1.0 or width <= least or count == MOST_PANELS - 1:
                out[TERMS], ratio = far, ratios[TERMS - 1]
                far, out, count = far - width, out + TERMS + 1, count + 1
            width = larger(least, width * clamp(0.85 * exp(-log(error + 1e-9) / 7.0), 0.3, 2.0))
        return count

    cdef void place_guides(self) noexcept nogil:
        cdef Py_ssize_t k, p = last_below(self.levels, self.count, -12.0)
        cdef double stop = self.edges[last_below(self.levels, self.count, 12.0) + 1]
        self.guide_start, self.guide_rate = self.edges[p], GUIDES / (stop - self.edges[p])
        for k in range(GUIDES + 1):
            stop = self.guide_start + k / self.guide_rate
            while p < self.count - 1 and self.edges[p + 1] <= stop:
                p += 1
            self.guide[k] = p if k else 0

    cdef void cdfs(self, const double* y, double* u, Py_ssize_t n) noexcept nogil:
        """The signed probabilities of a block. `u` may be `y`."""
        cdef const double* edges = self.edges
        cdef double x[BLOCK]
        cdef double left[BLOCK]
        cdef double right[BLOCK]
        cdef uint64_t offset[BLOCK]
        cdef int32_t bucket[BLOCK]
        cdef double low = edges[0], high = edges[self.count], centre = edges[self.lower_count]
        cdef double start = self.guide_start, rate = self.guide_rate
        cdef Py_ssize_t i, p
        for i in range(n):
            x[i] = smaller(larger(y[i], low), high)
            bucket[i] = <int32_t>clamp((x[i] - start) * rate, 0.0, GUIDES)
        for i in range(n):
            p = self.guide[bucket[i]]
            p += x[i] > edges[p + 1]
            while x[i] > edges[p + 1]:
                p += 1
            offset[i], left[i], right[i] = TERMS * p, edges[p], edges[p + 1]
        for i in range(n):
            right[i] = ((x[i] - left[i]) + (x[i] - right[i])) / (right[i] - left[i])
        evaluate(self.coefficients, offset, right, right, n)
        for i in range(n):
            u[i] = from_tail(exp(right[i]), left[i] < centre)

    cdef void invert(
        self, const double* log_below, const double* log_above, double* y, Py_ssize_t n
    ) noexcept nogil:
        """The quantiles of a block, given the logs of both tails, by Newton's method."""
        cdef const double* levels = self.levels
        cdef double c[TERMS][BLOCK]
        cdef double level[BLOCK]
        cdef double target[BLOCK]
        cdef double t[BLOCK]
        cdef Py_ssize_t panel[BLOCK]
        cdef double value, slope, lower = self.log_centre[0], upper = self.log_centre[1]
        cdef Py_ssize_t i, k, p, _, half, left = self.count
        for i in range(n):
            level[i] = log_below[i] - lower if log_below[i] < lower else upper - log_above[i]
            level[i] = level[i] if log_below[i] < lower else larger(level[i], 0.0)
            target[i], panel[i] = log_below[i] if log_below[i] < lower else log_above[i], 0
        while left > 1:
            half = left // 2
            for i in range(n):
                panel[i] += half * (levels[panel[i] + half] <= level[i])
            left -= half
        for i in range(n):
            p = panel[i]
            t[i] = 2.0 * (level[i] - levels[p]) / (levels[p + 1] - levels[p]) - 1.0
            for k in range(TERMS):
                c[k][i] = self.coefficients[TERMS * p + k]
        for _ in range(QUANTILE_STEPS):
            for i in range(n):
                value, slope = c[TERMS - 1][i], 0.0
                for k in range(TERMS - 2, -1, -1):
                    slope = madd(slope, t[i], value)
                    value = madd(value, t[i], c[k][i])
                t[i] = clamp(t[i] - (value - target[i]) / slope, -1.0, 1.0)
        for i in range(n):
            p = panel[i]
            y[i] = madd(0.5 * (1.0 + t[i]), self.edges[p + 1] - self.edges[p], self.edges[p])

    def quantiles(self, const double[::1] log_below, const double[::1] log_above, double[::1] out):
        """The quantiles whose two tails have these logs."""
        cdef Py_ssize_t block, first
        with nogil:
            for block in range(block_count(out.shape[0])):
                first = block * BLOCK
                self.invert(
                    &log_below[first], &log_above[first], &out[first],
                    block_size(out.shape[0], block),
                )


cdef Py_ssize_t last_below(const double* levels, Py_ssize_t count, double level) noexcept nogil:
    cdef Py_ssize_t p = 0
    while p < count - 1 and levels[p + 1] <= level:
        p += 1
    return p
