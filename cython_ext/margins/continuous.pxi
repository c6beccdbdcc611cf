"""The quantiles of a continuous distribution, from Chebyshev series in the log of the tail.

The series reach far with few terms, but cost a log and a search. So the centre is copied into a
table of short polynomials (see piecewise.pxd). What that does not hold goes back to the series.
"""

cimport cython
from libc.math cimport NAN, copysign, fabs, ldexp
from libc.stdint cimport int64_t, uint64_t

from blocks cimport BLOCK, allocate_doubles, block_count, block_size, fill, release
from piecewise cimport TERMS, Table, allocate, evaluate, interpolate, locate, segment_start
from unit cimport tail_of
from vmath cimport clamp, exp, larger, log, smaller

# Uses chebyshev.pxi: sum_series.
# Uses columns.pxi: Quantiles.


cdef enum:
    FINENESS = 4
    OCTAVES = 13
    # The columns of a row of series: where it ends, and how its sum y gives x.
    LEFT = 0
    RIGHT = 1
    ANCHOR = 2
    DIRECTION = 3  # x is anchor + direction e^y; with direction 0, it is y
    FIRST_TERM = 4


@cython.final
cdef class Continuous(Quantiles):
    """A distribution on [low, high], by rows of `series` that ascend in z.

    z is log u below the median, and -log(1 - u) above it. Terms of NaN mark a stretch that is not
    known. The polynomials must agree with the series to `tolerance`, relative to the value or to
    `spread`, though to no more than the distance from an end.
    """

    cdef const double[:, ::1] series
    cdef double low, high, spread
    cdef Table table  # of the tail; the lower side's segments, and then the upper side's
    cdef double* coefficients

    def __init__(self, series, double low, double high, double spread, double tolerance):
        cdef Py_ssize_t size
        self.series, self.low, self.high, self.spread = series, low, high, spread
        allocate(&self.table, ldexp(1.0, -OCTAVES), tail_of(0.5), FINENESS)
        size = TERMS * self.table.segments
        self.coefficients = allocate_doubles(2 * size)
        with nogil:
            self.tabulate(1.0, self.coefficients, tolerance)
            self.tabulate(-1.0, self.coefficients + size, tolerance)

    def __dealloc__(self):
        release(self.table.values)
        release(self.coefficients)

    cdef void tabulate(self, double side, double* values, double tolerance) noexcept nogil:
        """Fill one side's polynomials. Those that fail are NaN, as is the first, for all beyond."""
        cdef Table own = Table(values, self.table.first, self.table.segments)
        cdef double u[BLOCK]
        cdef Py_ssize_t block, i, segment, size = TERMS * own.segments
        for block in range(block_count(size)):
            for i in range(block_size(size, block)):
                u[i] = side * self.table.values[block * BLOCK + i]
            self.by_series(u, values + block * BLOCK, block_size(size, block))
        interpolate(&own)
        for segment in range(own.segments):
            if segment == 0 or not self.holds(side, segment, values + TERMS * segment, tolerance):
                fill(values + TERMS * segment, NAN, TERMS)

    cdef bint holds(
        self, double side, Py_ssize_t segment, const double* polynomial, double tolerance
    ) noexcept nogil:
        """Whether a polynomial is right at both ends, where its error peaks, and spans no gap."""
        cdef double u[2]
        cdef double x[2]
        cdef Py_ssize_t rows[2]
        cdef double value, size
        cdef Py_ssize_t k, end
        for end in range(2):
            u[end] = side * segment_start(self.table.first + segment + end, FINENESS)
            rows[end] = self.row_of(place_of(u[end]))
        self.by_series(u, x, 2)
        for end in range(2):
            value = 0.0
            for k in range(TERMS - 1, -1, -1):
                value = value * (2 * end - 1) + polynomial[k]
            size = smaller(self.spread, smaller(x[end] - self.low, self.high - x[end]))
            if not fabs(value - x[end]) <= tolerance * larger(fabs(x[end]), size):
                return False
        for k in range(min(rows[0], rows[1]), max(rows[0], rows[1])):
            if self.series[k, FIRST_TERM] != self.series[k, FIRST_TERM]:
                return False
        return True

    cdef inline Py_ssize_t row_of(self, double z) noexcept nogil:
        """The first row that reaches up to z, or the last."""
        cdef Py_ssize_t half, row = 0, count = self.series.shape[0]
        while count > 1:
            half = count // 2
            row += half if self.series[row + half - 1, RIGHT] < z else 0
            count -= half
        return row

    cdef void by_series(self, const double* u, double* x, Py_ssize_t n) noexcept nogil:
        cdef int64_t rows[BLOCK]
        cdef double t[BLOCK]
        cdef double size[BLOCK]
        cdef const double* row
        cdef double z
        cdef Py_ssize_t i
        for i in range(n):
            t[i] = place_of(u[i])
        for i in range(n):
            rows[i] = self.row_of(t[i])
            row = &self.series[rows[i], 0]
            z = t[i] if row[LEFT] <= t[i] <= row[RIGHT] else NAN
            t[i] = ((z - row[LEFT]) - (row[RIGHT] - z)) / (row[RIGHT] - row[LEFT])
        sum_series(self.series, FIRST_TERM, rows, t, x, n)
        for i in range(n):
            size[i] = exp(x[i])
        for i in range(n):
            row = &self.series[rows[i], 0]
            if row[DIRECTION] and x[i] == x[i]:
                x[i] = row[ANCHOR] + row[DIRECTION] * size[i]

    cdef void apply(
        self, const double* u, double parameter, double* x, Py_ssize_t n
    ) noexcept nogil:
        cdef double tail[BLOCK]
        cdef double rest[BLOCK]
        cdef uint64_t offset[BLOCK]
        cdef Py_ssize_t place[BLOCK]
        cdef uint64_t upper = TERMS * self.table.segments
        cdef double low = self.low, high = self.high
        cdef Py_ssize_t i, count = 0
        for i in range(n):
            tail[i] = tail_of(u[i])
        locate(&self.table, FINENESS, tail, offset, x, n)
        for i in range(n):
            offset[i] += upper if side_of(u[i]) < 0.0 else 0
        evaluate(self.coefficients, offset, x, x, n)
        for i in range(n):
            count += x[i] != x[i]
        if count:
            count = 0
            for i in range(n):
                place[count], tail[count] = i, u[i]
                count += x[i] != x[i]
            self.by_series(tail, rest, count)
            for i in range(count):
                x[place[i]] = rest[i]
        for i in range(n):
            x[i] = clamp(x[i], low, high)


cdef inline double side_of(double u) noexcept nogil:
    """Positive for a signed probability below the median."""
    return -u if fabs(u) > 0.5 else u


cdef inline double place_of(double u) noexcept nogil:
    return copysign(log(tail_of(u)), -side_of(u))
