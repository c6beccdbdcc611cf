"""A normal vector within a box, drawn one variable after another with shifted means (Botev, 2017).

The vector is L x for a lower triangular L with a unit diagonal. Given those before it, x_j is drawn
from N(shift_j, 1) cut to its limits. All probabilities are kept in logs.
"""

from libc.math cimport INFINITY, M_PI, fabs

from blocks cimport BLOCK, allocate_doubles, block_count, block_size, fill, release
from tiles cimport PITCH, multiply_row
from vmath cimport clamp, exp_in_range, larger, log, log_block, madd, smaller

# Uses include/tabulated.pxi: Tabulated.


cdef double FURTHEST = 1e8  # standard deviations; a limit beyond this is as good as infinite
cdef double THIN = 1e-4  # an interval over which the log-density changes less is taken as a line


cdef class TiltedBox:
    """Variable j lies between scale * lower[j] and scale * upper[j], for a scale of each point.

    `log_mills` is log(P(Z > x) e^(x^2 / 2)) for x >= 0, and `quantile` is the x at which
    -log P(Z > x) takes a value. `shifts` has one row for each range of the scale.
    """

    cdef Tabulated log_mills, quantile
    cdef const double[:, ::1] factor
    cdef const double[::1] lower
    cdef const double[::1] upper
    cdef const double[:, ::1] shifts

    def __init__(self, log_mills, quantile, factor, lower, upper, shifts):
        self.log_mills, self.quantile, self.factor = log_mills, quantile, factor
        self.lower, self.upper, self.shifts = lower, upper, shifts

    def draw(
        self, const double[:, ::1] uniforms, const double[::1] scales, const Py_ssize_t[::1] ranges,
        double[::1] log_weights, double[:, ::1] values,
    ):
        """From (d, n) uniforms, the log-weights, and the (d, n) vectors unless that is None."""
        cdef Py_ssize_t block, first, n, i, j, d = self.factor.shape[0]
        cdef bint has_values = values is not None
        cdef double centre[BLOCK]
        cdef double shift[BLOCK]
        cdef double value[BLOCK]
        cdef double* logs
        cdef double* x
        cdef double* tile = allocate_doubles(d * PITCH)
        with nogil:
            for block in range(block_count(scales.shape[0])):
                first, n = block * BLOCK, block_size(scales.shape[0], block)
                logs = &log_weights[first]
                fill(logs, 0.0, n)
                for j in range(d):
                    x = tile + j * PITCH
                    multiply_row(&self.factor[j, 0], j, tile, centre, n)
                    for i in range(n):
                        shift[i] = self.shifts[ranges[first + i], j]
                        centre[i] += shift[i]
                    self.cut_normals(
                        j, &uniforms[j, first], &scales[first], centre, x, value, logs, n
                    )
                    for i in range(n):
                        logs[i] -= shift[i] * madd(0.5, shift[i], x[i])
                        x[i] += shift[i]
                    for i in range(n if has_values else 0):
                        values[j, first + i] = value[i]
        release(tile)

    cdef void cut_normals(
        self, Py_ssize_t j, const double* u, const double* scale, const double* centre, double* z,
        double* value, double* logs, Py_ssize_t n,
    ) noexcept nogil:
        """Draw value = centre + z within variable j's limits, and add the log of their mass.

        Each interval is turned to lie mostly above zero, so that only upper tails are needed.
        """
        cdef double lower = self.lower[j], upper = self.upper[j], width = upper - lower
        cdef double log_peak = -0.5 * log(2.0 * M_PI), furthest = FURTHEST, thin = THIN
        cdef double side[BLOCK]
        cdef double near[BLOCK]
        cdef double far[BLOCK]
        cdef double log_near[BLOCK]
        cdef double beyond[BLOCK]
        cdef double mass[BLOCK]
        cdef double tail[BLOCK]
        cdef double a, b, share, middle, span
        cdef Py_ssize_t i, thin_rows = 0
        for i in range(n):
            a = clamp(scale[i] * lower - centre[i], -furthest, furthest)
            b = clamp(scale[i] * upper - centre[i], -furthest, furthest)
            side[i] = 1.0 if a + b >= 0.0 else -1.0
            near[i], far[i] = larger(a, -b), larger(b, -a)
            tail[i] = fabs(near[i])
            thin_rows += scale[i] * width * (1.0 + far[i]) < thin
        self.log_tails(tail, log_near, n)
        # Masses are in units of the tail beyond `near`, if that is positive.
        for i in range(n):
            a = exp_in_range(larger(-600.0, log_near[i]))
            tail[i] = a if near[i] < 0.0 else 0.0
            log_near[i] = 0.0 if near[i] < 0.0 else log_near[i]
        fill(beyond, 0.0, n)
        if width < INFINITY:
            self.log_tails(far, beyond, n)
            for i in range(n):
                beyond[i] = exp_in_range(clamp(beyond[i] - log_near[i], -600.0, 0.0))
        for i in range(n):
            mass[i] = larger((1.0 - tail[i]) - beyond[i], 1e-200)
            share = u[i] if side[i] > 0.0 else 1.0 - u[i]
            a = madd(share, mass[i], tail[i]) if near[i] < 0.0 else 2.0
            b = madd(1.0 - share, mass[i], beyond[i])
            side[i] = -side[i] if a < b else side[i]
            tail[i] = smaller(a, b)
        log_block(mass, 1.0, n)
        log_block(tail, -1.0, n)
        for i in range(n):
            mass[i] += log_near[i]
            tail[i] -= log_near[i]
        self.quantile.at(tail, z, n)
        for i in range(n):
            z[i] *= side[i]
            value[i] = centre[i] + z[i]
        for i in range(n if thin_rows else 0):
            span = scale[i] * width
            if span * (1.0 + far[i]) < thin:
                middle = 0.5 * scale[i] * (lower + upper) - centre[i]
                share = u[i] - 0.5 * middle * span * u[i] * (1.0 - u[i])
                value[i] = madd(share, span, scale[i] * lower)
                z[i] = value[i] - centre[i]
                mass[i] = log_peak - 0.5 * middle * middle + log(span)
                mass[i] += span * span * (middle * middle - 1.0) / 24.0
        for i in range(n):
            logs[i] += mass[i]

    cdef void log_tails(self, const double* x, double* out, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i
        self.log_mills.at(x, out, n)
        for i in range(n):
            out[i] = madd(-0.5 * x[i], x[i], out[i])
