"""The table of the t distribution's tails, and the sampler of the t copula that uses it."""

from libc.math cimport INFINITY, fabs, ldexp
from libc.stdint cimport uint64_t

from blocks cimport (
    BLOCK, allocate_doubles, block_count, block_size, fill, prefetch_next_block, read_column,
    release, write_column, write_two_columns,
)
from piecewise cimport TERMS, Table, allocate, covers, interpolate, look_up
from streams cimport ROW_SLOT, Stream, normals, seek
from student cimport Student, set_student
from tiles cimport PITCH
from unit cimport from_tail, strictly_inside
from vmath cimport exp, log, madd, smaller

# Uses quantiles.pxi: SMALLEST_TABULATED_DF, log_quantiles.
# Uses square_roots.pxi: MatrixSquareRoot.
# Uses include/gamma.pxi: log_gammas.
# Uses include/student_tails.pxi: log_tails.


cdef enum:
    TAIL_FINENESS = 6


cdef void look_up_tails(
    const Student* t, const Table* tails, const double* log_x, double* out, Py_ssize_t n
) noexcept nogil:
    """P(T > x): from a Sampler's table where it reaches."""
    cdef double y[BLOCK]
    cdef double log_tail[BLOCK]
    cdef double unused[BLOCK]
    cdef Py_ssize_t place[BLOCK]
    cdef Py_ssize_t i, count = 0
    for i in range(n):
        y[i] = 1.0 + exp(log_x[i])
    if look_up(tails, TAIL_FINENESS, y, out, n):
        return
    for i in range(n):
        place[count] = i
        count += not covers(tails, TAIL_FINENESS, y[i])
    for i in range(count):
        y[i] = log_x[place[i]]
    log_tails(t, y, log_tail, unused, count)
    for i in range(count):
        out[place[i]] = exp(log_tail[i])


cdef class Sampler:
    """Draws the t copula as the t cdf of L z / sqrt(chi-squared / df)."""

    cdef Student t
    cdef Table tails  # P(T > x) as a function of 1 + x
    cdef bint gaussian

    def __init__(self, double df, bint tabulate=True, int octaves=17):
        """The table reaches a tail of 2^-octaves. A longer one has fewer digits at its end."""
        cdef double log_tail[BLOCK]
        cdef double unused[BLOCK]
        cdef double* values
        cdef double rare = ldexp(1.0, -octaves), log_end = -INFINITY
        cdef Py_ssize_t block, size, n, i
        self.gaussian = df == INFINITY
        with nogil:
            set_student(&self.t, df)
            if tabulate and df >= SMALLEST_TABULATED_DF:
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
        release(self.tails.values)

    def sample(self, MatrixSquareRoot root, uint64_t key, uint64_t start, double[:, ::1] out):
        """Rows start, start + 1, ... of the stream with this key."""
        cdef Stream stream
        cdef Py_ssize_t block, d = out.shape[1]
        cdef double* tile = allocate_doubles(
            (root.panel + root.spare + 1 + root.bulk_state) * PITCH
        )
        with nogil:
            for block in range(block_count(out.shape[0])):
                seek(&stream, key, start + block * BLOCK, block_size(out.shape[0], block))
                self.sample_block(root, &stream, d, tile, &out[block * BLOCK, 0])
        release(tile)

    def signed_cdf(self, double[:, ::1] z, const double[::1] log_scales):
        """Replace each z by the t cdf of z e^log_scale, as a signed probability."""
        cdef double column[BLOCK]
        cdef double scale[BLOCK]
        cdef double below[BLOCK]
        cdef double tail[BLOCK]
        cdef Py_ssize_t block, first, n, i, j, d = z.shape[1]
        with nogil:
            for block in range(block_count(z.shape[0])):
                first, n = block * BLOCK, block_size(z.shape[0], block)
                for i in range(n):
                    scale[i] = exp(smaller(log_scales[first + i], 709.0))
                for j in range(d):
                    read_column(&z[first, j], d, column, n)
                    for i in range(n):
                        below[i] = -fabs(column[i]) - 1e-300
                    self.to_uniform(below, &log_scales[first], scale, tail, n)
                    for i in range(n):
                        column[i] = from_tail(tail[i], column[i] < 0.0)
                    write_column(column, &z[first, j], d, n)

    cdef void sample_block(
        self, MatrixSquareRoot root, const Stream* stream, Py_ssize_t d, double* tile, double* out
    ) noexcept nogil:
        cdef double log_scale[BLOCK]
        cdef double scale[BLOCK]
        cdef double u[2][BLOCK]
        cdef double shape = 0.5 / self.t.eta, log_shape = log(shape)
        cdef double* state = tile + (root.panel + root.spare + 1) * PITCH
        cdef Py_ssize_t i, j, panel, left, width, n = stream.n
        if self.gaussian:
            fill(log_scale, 0.0, n)
            fill(scale, 1.0, n)
        else:
            log_gammas(stream, ROW_SLOT, shape, log_scale)
            for i in range(n):
                log_scale[i] = 0.5 * (log_shape - log_scale[i])
                scale[i] = exp(log_scale[i])
        fill(state, 0.0, root.bulk_state * PITCH)
        for panel in range((d + root.panel - 1) // root.panel):
            left, width = panel * root.panel, min(root.panel, d - panel * root.panel)
            for j in range(0, width, 2):
                prefetch_next_block(out, d, left + j)
                prefetch_next_block(out, d, left + j + 1)
                normals(stream, (left + j) // 2, tile + j * PITCH, tile + (j + 1) * PITCH)
            root.colour(left, width, tile, state, n)
            for j in range(0, width, 2):
                self.to_uniform(tile + j * PITCH, log_scale, scale, u[0], n)
                if j + 1 < width:
                    self.to_uniform(tile + (j + 1) * PITCH, log_scale, scale, u[1], n)
                    write_two_columns(u[0], u[1], out + left + j, d, n)
                else:
                    write_column(u[0], out + left + j, d, n)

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
