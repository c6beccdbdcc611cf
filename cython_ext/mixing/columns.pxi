"""The margins of all variables, applied to blocks of rows."""

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport M_LN2, copysign, fabs, sqrt

from blocks cimport (
    BLOCK, allocate_doubles, block_count, block_size, read_column, release, write_column,
)
from unit cimport probability, strictly_inside
from vmath cimport exp, exp_in_range, larger, log, log_block, madd, smaller

# Uses densities.pxi: SkewMargin.

cdef enum:
    PLAIN_LOG_SCALE = 150  # up to here, the square of a value is within the range of a double
    RUN = 4 * BLOCK  # rows that share the cost of bringing a variable's table into the cache


@cython.final
cdef class Columns:
    """One SkewMargin for each variable. Each method takes the first so many variables."""

    cdef list owned
    cdef PyObject** margins

    def __init__(self, list margins):
        cdef Py_ssize_t j
        self.owned, self.margins = list(margins), <PyObject**>allocate_doubles(len(margins))
        for j in range(len(margins)):
            self.margins[j] = <PyObject*><SkewMargin?>margins[j]

    def __dealloc__(self):
        release(self.margins)

    def quantiles(self, const double[:, ::1] u, Py_ssize_t first_variable, double[:, ::1] y):
        """The y of signed probabilities, whose columns are the variables from the given one on."""
        cdef double column[BLOCK]
        cdef Py_ssize_t block, n, j, d = u.shape[1]
        with nogil:
            for block in range(block_count(u.shape[0])):
                n = block_size(u.shape[0], block)
                for j in range(d):
                    read_column(&u[block * BLOCK, j], d, column, n)
                    (<SkewMargin>self.margins[first_variable + j]).signed_quantiles(
                        column, column, n
                    )
                    write_column(column, &y[block * BLOCK, j], d, n)

    def log_densities(self, const double[:, ::1] y, double[:, ::1] out):
        """The log-density of each x."""
        cdef double column[BLOCK]
        cdef double logs[BLOCK]
        cdef Py_ssize_t block, n, j, d = y.shape[1]
        with nogil:
            for block in range(block_count(y.shape[0])):
                n = block_size(y.shape[0], block)
                for j in range(d):
                    read_column(&y[block * BLOCK, j], d, column, n)
                    (<SkewMargin>self.margins[j]).log_density_of_x(column, logs, n)
                    write_column(logs, &out[block * BLOCK, j], d, n)

    def from_normals(
        self, double[:, ::1] z, const double[:, ::1] log_scales, const Py_ssize_t[::1] groups,
        bint is_signed,
    ):
        """Replace each z by the cdf of scale (z + skew scale), with the scale of its group."""
        cdef double column[RUN]
        cdef double scale[RUN]
        cdef double y[RUN]
        cdef const double* logs = NULL
        cdef double skew
        cdef Py_ssize_t run, block, first, at, n, i, j, far = 0, d = z.shape[1]
        with nogil:
            for run in range((z.shape[0] + RUN - 1) // RUN):
                first = run * RUN
                n = min(<Py_ssize_t>RUN, z.shape[0] - first)
                for j in range(d):
                    if j == 0 or groups[j] != groups[j - 1]:
                        logs, far = &log_scales[groups[j], first], 0
                        for i in range(n):
                            scale[i] = exp_in_range(smaller(logs[i], PLAIN_LOG_SCALE))
                            far += logs[i] > PLAIN_LOG_SCALE
                    skew = (<SkewMargin>self.margins[j]).skew
                    read_column(&z[first, j], d, column, n)
                    for block in range(block_count(n)):
                        at = block * BLOCK
                        to_arsinh(column + at, scale + at, skew, y + at, block_size(n, block))
                    for i in range(n if far else 0):
                        if logs[i] > PLAIN_LOG_SCALE:
                            y[i] = far_arsinh(column[i], logs[i], skew)
                    for block in range(block_count(n)):
                        at = block * BLOCK
                        (<SkewMargin>self.margins[j]).cdfs(y + at, y + at, block_size(n, block))
                    for i in range(0 if is_signed else n):
                        y[i] = strictly_inside(probability(y[i]))
                    write_column(y, &z[first, j], d, n)


cdef inline void to_arsinh(
    const double* z, const double* scale, double skew, double* y, Py_ssize_t n
) noexcept nogil:
    cdef double x[BLOCK]
    cdef Py_ssize_t i
    for i in range(n):
        x[i] = scale[i] * madd(skew, scale[i], z[i])
        y[i] = fabs(x[i]) + sqrt(madd(x[i], x[i], 1.0))
    log_block(y, 1.0, n)
    for i in range(n):
        y[i] = copysign(y[i], x[i])


cdef double far_arsinh(double z, double log_scale, double skew) noexcept nogil:
    cdef double inner = madd(skew, exp(smaller(log_scale, 690.0)), z)
    cdef double beyond = larger(log_scale - 690.0, 0.0) if skew else 0.0
    return copysign(larger(M_LN2 + log_scale + log(fabs(inner)) + beyond, 0.0), inner)
