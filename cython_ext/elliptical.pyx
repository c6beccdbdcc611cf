"""Gaussian and t copulas. The Gaussian is the t with infinite df.

The t distribution's cdf and quantile are tabulated for each df. What a table does not cover is
computed directly, in logs: far tails, and everything below df = 0.4, where the functions bend
too sharply for the tables' polynomials.
"""

from libc.math cimport INFINITY, copysign, fabs, ldexp, sqrt
from libc.stdint cimport uint64_t
from libc.stdlib cimport free

from blocks cimport (
    BLOCK, allocate_doubles, block_count, block_size, fill, read_column, write_column,
    write_two_columns,
)
from piecewise cimport TERMS, Table, allocate, covers, interpolate, look_up
from streams cimport ROW_SLOT, Stream, log_gammas, normals, seek
from student cimport Student, log_half_step, log_quantiles, log_spread, log_tails, set_student
from triangular cimport PITCH, STRIP, eliminate, multiply, squared_distances
from unit cimport strictly_inside
from vmath cimport exp, larger, log, log1p, log1p_in_range, madd, smaller


cdef enum:
    QUANTILE_FINENESS = 4
    TAIL_FINENESS = 6

cdef double SMALLEST_TABULATED_DF = 0.4


def cholesky_rows(double[:, ::1] matrix, Py_ssize_t start, Py_ssize_t stop):
    """Replace rows start to stop - 1 of a matrix by those of its Cholesky factor.

    Earlier rows must be done already. Returns the first row whose pivot is not positive, or -1.
    """
    cdef Py_ssize_t d = matrix.shape[0], failed = -1
    cdef double* strip = allocate_doubles(stop * PITCH)
    with nogil:
        while start < stop and failed < 0:
            failed = factorise_strip(&matrix[0, 0], d, start, min(start + STRIP, stop), strip)
            start += STRIP
    free(strip)
    return failed


cdef Py_ssize_t factorise_strip(
    double* matrix, Py_ssize_t d, Py_ssize_t start, Py_ssize_t stop, double* strip
) noexcept nogil:
    # Row i of L solves a triangular system with the rows above it.
    cdef double* row
    cdef Py_ssize_t j, k
    for j in range(stop):
        fill(strip + j * PITCH, 0.0, STRIP)
        read_column(matrix + start * d + j, d, strip + j * PITCH, stop - start)
    for j in range(stop):
        row = matrix + j * d
        if j >= start:
            for k in range(j):
                row[k] = strip[k * PITCH + j - start]
                row[j] = madd(-row[k], row[k], row[j])
            if not row[j] > 0.0:
                return j
            row[j] = sqrt(row[j])
            fill(row + j + 1, 0.0, d - j - 1)
        eliminate(row, j, strip)
    return -1


cdef inline double tail_of(double u) noexcept nogil:
    """The smaller of u and 1 - u for a signed probability, kept just below 1/2."""
    return smaller(smaller(fabs(u), 1.0 - fabs(u)), 0.49999999999999994)


cdef inline double on_side_of(double u, double x) noexcept nogil:
    """x, negated if the signed probability u is below 1/2."""
    return copysign(x, (fabs(u) - 0.5) * copysign(1.0, u))


cdef class Density:
    """The t copula's log-density in d dimensions, less the term in the determinant."""

    cdef Student t
    cdef Table quantiles
    cdef double constant

    def __init__(self, double df, Py_ssize_t d):
        cdef double log_x[BLOCK]
        cdef double* values
        cdef Py_ssize_t block, size, i, k
        cdef double low = ldexp(1.0, -24) if df >= SMALLEST_TABULATED_DF else 1.0
        with nogil:
            set_student(&self.t, df)
            # The gamma functions of the constant, paired so that nothing large cancels.
            for k in range(1, d):
                self.constant += 0.5 * log1p(k * self.t.eta) + (
                    log_half_step(0.5 * (1.0 / self.t.eta + k)) - log_half_step(0.5 / self.t.eta)
                )
            allocate(&self.quantiles, low, tail_of(0.5), QUANTILE_FINENESS)
            size = TERMS * self.quantiles.segments
            for block in range(block_count(size)):
                values = self.quantiles.values + block * BLOCK
                log_quantiles(&self.t, values, log_x, block_size(size, block))
                for i in range(block_size(size, block)):
                    values[i] = exp(log_x[i])
            interpolate(&self.quantiles)

    def __dealloc__(self):
        free(self.quantiles.values)

    def logpdf(self, const double[:, ::1] factor, const double[:, ::1] u, double[::1] out):
        """Log-density at each row of signed probabilities."""
        cdef Py_ssize_t block, first, n, d = u.shape[1]
        cdef double* tile = allocate_doubles(d * PITCH)
        with nogil:
            for block in range(block_count(u.shape[0])):
                first, n = block * BLOCK, block_size(u.shape[0], block)
                if not self.from_table(&factor[0, 0], &u[first, 0], d, n, tile, &out[first]):
                    self.redo_in_logs(&factor[0, 0], &u[first, 0], d, n, tile, &out[first])
        free(tile)

    cdef inline double assemble(self, Py_ssize_t d, double margins, double joint) noexcept nogil:
        """From the sum of log(1 + x_j^2 / df), and log(1 + x' R^-1 x / df)."""
        return self.constant + 0.5 * ((margins - joint) / self.t.eta + (margins - d * joint))

    cdef bint from_table(
        self, const double* factor, const double* u, Py_ssize_t d, Py_ssize_t n,
        double* tile, double* out,
    ) noexcept nogil:
        """Evaluate a block, and say whether the table covered it."""
        cdef double column[BLOCK]
        cdef double tail[BLOCK]
        cdef double growth[BLOCK]  # the product of (1 + x^2 / df) over a few columns, less 1
        cdef double distance[BLOCK]
        cdef double* x
        cdef double eta = self.t.eta
        cdef bint covered = True
        cdef Py_ssize_t i, j
        fill(out, 0.0, n)
        fill(growth, 0.0, n)
        for j in range(d):
            x = tile + j * PITCH
            read_column(u + j, d, column, n)
            for i in range(n):
                tail[i] = tail_of(column[i])
            covered &= look_up(&self.quantiles, QUANTILE_FINENESS, tail, x, n)
            for i in range(n):
                x[i] = on_side_of(column[i], x[i])
                growth[i] = madd(eta * x[i] * x[i], 1.0 + growth[i], growth[i])
            if j % 8 == 7 or j == d - 1:  # eight factors below 2^120 cannot overflow
                for i in range(n):
                    out[i] += log1p_in_range(growth[i])
                    growth[i] = 0.0
        squared_distances(factor, d, tile, distance, n)
        for i in range(n):
            out[i] = self.assemble(d, out[i], log1p_in_range(eta * distance[i]))
        return covered

    cdef void redo_in_logs(
        self, const double* factor, const double* u, Py_ssize_t d, Py_ssize_t n,
        double* tile, double* out,
    ) noexcept nogil:
        """Redo the rows that left the table, each scaled by its largest quantile."""
        cdef Py_ssize_t rows[BLOCK]
        cdef double tail[BLOCK]
        cdef double log_scale[BLOCK]
        cdef double margins[BLOCK]
        cdef double distance[BLOCK]
        cdef double* x
        cdef Py_ssize_t i, j, count = 0
        for i in range(n):
            for j in range(d):
                if not covers(&self.quantiles, QUANTILE_FINENESS, tail_of(u[i * d + j])):
                    rows[count] = i
                    count += 1
                    break
        fill(log_scale, -INFINITY, count)
        fill(margins, 0.0, count)
        for j in range(d):
            x = tile + j * PITCH
            for i in range(count):
                tail[i] = tail_of(u[rows[i] * d + j])
            log_quantiles(&self.t, tail, x, count)
            for i in range(count):
                log_scale[i] = larger(log_scale[i], x[i])
                margins[i] += log_spread(&self.t, x[i])
        for j in range(d):
            x = tile + j * PITCH
            for i in range(count):
                x[i] = on_side_of(u[rows[i] * d + j], exp(x[i] - log_scale[i]))
        squared_distances(factor, d, tile, distance, count)
        for i in range(count):
            out[rows[i]] = self.assemble(
                d, margins[i], log_spread(&self.t, log_scale[i] + 0.5 * log(distance[i]))
            )


cdef class Sampler:
    """Draws the t copula as the t cdf of L z / sqrt(chi-squared / df)."""

    cdef Student t
    cdef Table tails  # P(T > x) as a function of 1 + x
    cdef bint gaussian

    def __init__(self, double df):
        cdef double log_tail[BLOCK]
        cdef double unused[BLOCK]
        cdef double* values
        cdef double rare = ldexp(1.0, -17), log_end = -INFINITY
        cdef Py_ssize_t block, size, n, i
        self.gaussian = df == INFINITY
        with nogil:
            set_student(&self.t, df)
            if df >= SMALLEST_TABULATED_DF:
                log_quantiles(&self.t, &rare, &log_end, 1)
            allocate(&self.tails, 1.0, 1.0 + exp(log_end), TAIL_FINENESS)
            size = TERMS * self.tails.segments
            for block in range(block_count(size)):
                values, n = self.tails.values + block * BLOCK, block_size(size, block)
                for i in range(n):
                    values[i] = log(values[i] - 1.0)
                log_tails(&self.t, values, log_tail, unused, n)
                for i in range(n):
                    values[i] = exp(log_tail[i])
            interpolate(&self.tails)

    def __dealloc__(self):
        free(self.tails.values)

    def sample(self, const double[:, ::1] factor, uint64_t key, uint64_t start, double[:, ::1] out):
        """Rows start, start + 1, ... of the stream with this key."""
        cdef Stream stream
        cdef Py_ssize_t block, d = out.shape[1]
        cdef double* tile = allocate_doubles((d + 1) * PITCH)
        with nogil:
            for block in range(block_count(out.shape[0])):
                seek(&stream, key, start + block * BLOCK, block_size(out.shape[0], block))
                self.sample_block(&factor[0, 0], &stream, d, tile, &out[block * BLOCK, 0])
        free(tile)

    cdef void sample_block(
        self, const double* factor, const Stream* stream, Py_ssize_t d, double* tile, double* out
    ) noexcept nogil:
        cdef double log_scale[BLOCK]
        cdef double scale[BLOCK]
        cdef double u[2][BLOCK]
        cdef double shape = 0.5 / self.t.eta, log_shape = log(shape)
        cdef Py_ssize_t i, j, n = stream.n
        if self.gaussian:
            fill(log_scale, 0.0, n)
            fill(scale, 1.0, n)
        else:
            log_gammas(stream, ROW_SLOT, shape, log_scale)
            for i in range(n):
                log_scale[i] = 0.5 * (log_shape - log_scale[i])
                scale[i] = exp(log_scale[i])
        for j in range(0, d, 2):
            normals(stream, j // 2, tile + j * PITCH, tile + (j + 1) * PITCH)
        multiply(factor, d, tile, n)
        for j in range(0, d, 2):
            self.to_uniform(tile + j * PITCH, log_scale, scale, u[0], n)
            if j + 1 < d:
                self.to_uniform(tile + (j + 1) * PITCH, log_scale, scale, u[1], n)
                write_two_columns(u[0], u[1], out + j, d, n)
            else:
                write_column(u[0], out + j, d, n)

    cdef void to_uniform(
        self, const double* z, const double* log_scale, const double* scale, double* u,
        Py_ssize_t n,
    ) noexcept nogil:
        """The t cdf of z * scale, strictly inside (0, 1)."""
        cdef double y[BLOCK]
        cdef double log_tail[BLOCK]
        cdef double unused[BLOCK]
        cdef Py_ssize_t place[BLOCK]
        cdef Py_ssize_t i, count = 0
        cdef bint covered
        for i in range(n):
            y[i] = madd(fabs(z[i]), scale[i], 1.0)
        covered = look_up(&self.tails, TAIL_FINENESS, y, u, n)
        for i in range(n):
            u[i] = u[i] if z[i] < 0.0 else 1.0 - u[i]
        if covered:
            return
        for i in range(n):
            place[count] = i
            count += not covers(&self.tails, TAIL_FINENESS, y[i])
        for i in range(count):
            y[i] = log(fabs(z[place[i]])) + log_scale[place[i]]
        log_tails(&self.t, y, log_tail, unused, count)
        for i in range(count):
            y[i] = exp(log_tail[i])
            u[place[i]] = strictly_inside(y[i] if z[place[i]] < 0.0 else 1.0 - y[i])
