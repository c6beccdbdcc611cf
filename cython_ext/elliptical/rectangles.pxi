"""The probability of a box in three or more dimensions, by Genz's separation of variables.

The first variable, the most restricted, is drawn from its own t distribution. That keeps the
relative accuracy of a small probability. Given it, the others are normal once a chi-squared
variate with df + 1 degrees of freedom is drawn. That draw is a cubed normal (Wilson and Hilferty),
with a weight that makes it exact, so that no gamma quantile is needed.
"""

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport uint32_t, uint64_t

from blocks cimport BLOCK, allocate_doubles, block_count, block_size, fill, release
from student cimport Student, log_spread, set_student
from tiles cimport PITCH, multiply_row
from unit cimport strictly_inside, tail_of
from vmath cimport clamp, exp, exp_in_range, fraction, larger, log1p, log1p_in_range, madd

# Uses density.pxi: Density, look_up_quantiles.
# Uses quantiles.pxi: log_quantiles, on_side_of.
# Uses sampler.pxi: Sampler.


def log_abs_quantiles(double df, const double[::1] u, double[::1] out):
    """log |x| for the t quantile x of each signed probability."""
    cdef Student t
    cdef double tail[BLOCK]
    cdef Py_ssize_t block, n, i
    with nogil:
        set_student(&t, df)
        for block in range(block_count(u.shape[0])):
            n = block_size(u.shape[0], block)
            for i in range(n):
                tail[i] = tail_of(u[block * BLOCK + i])
            log_quantiles(&t, tail, &out[block * BLOCK], n)


cdef struct Scale:
    # The factor that makes a block's variables normal, and the factor 1 that their cdf takes.
    double log[BLOCK]
    double plain[BLOCK]
    double zeros[BLOCK]
    double ones[BLOCK]


cdef class Rectangle:
    """The integrand for one box, given the Cholesky factor of its variables.

    The first variable runs over the probabilities from `start` to `start + width`. Variable j lies
    between signs[j, 0] e^log_limits[j, 0] and signs[j, 1] e^log_limits[j, 1]. Its conditional
    probability is multiplied by gains[j], so that the product of many need not underflow.
    """

    cdef Density margin, normal
    cdef Sampler normal_cdf
    cdef const double[:, ::1] factor
    cdef const double[:, ::1] signs
    cdef const double[:, ::1] log_limits
    cdef const double[::1] gains
    cdef double start, width

    def __init__(self, margin, normal, normal_cdf, factor, signs, log_limits, gains, start, width):
        self.margin, self.normal, self.normal_cdf = margin, normal, normal_cdf
        self.factor, self.signs, self.log_limits = factor, signs, log_limits
        self.gains, self.start, self.width = gains, start, width

    def add_sums(
        self, const uint32_t[:, ::1] points, const uint32_t[:, ::1] shifts, double[:, ::1] sums
    ):
        """For each digital shift of the (d, n) points, add up the weighted values and the weights.

        Their ratio estimates the box's probability over `width`, times the gains.
        """
        cdef double weight[BLOCK]
        cdef double value[BLOCK]
        cdef Py_ssize_t r, block, n, i, j, d = points.shape[0]
        cdef double* tile = allocate_doubles(d * PITCH)
        cdef double* w = NULL
        try:
            w = allocate_doubles(d * PITCH)
            with nogil:
                for r in range(shifts.shape[0]):
                    for block in range(block_count(points.shape[1])):
                        n = block_size(points.shape[1], block)
                        for j in range(d):
                            shift_points(&points[j, block * BLOCK], shifts[r, j], w + j * PITCH, n)
                        self.evaluate(w, tile, weight, value, n)
                        for i in range(n):
                            sums[r, 0] += weight[i] * value[i]
                            sums[r, 1] += weight[i]
        finally:
            release(tile)
            release(w)

    cdef void evaluate(
        self, double* w, double* z, double* weight, double* value, Py_ssize_t n
    ) noexcept nogil:
        cdef Scale scale
        cdef double mean[BLOCK]
        cdef double low[BLOCK]
        cdef double high[BLOCK]
        cdef double gain, start = self.start, width = self.width
        cdef double* column
        cdef Py_ssize_t i, j, d = self.factor.shape[0]
        for i in range(n):
            w[i] = clamp(madd(w[i], width, start), 5e-324, 0.9999999999999999)
            low[i] = tail_of(w[i])
        look_up_quantiles(&self.margin.model, low, True, z, n)
        self.draw_scale(w + PITCH, z, scale.log, weight, n)
        for i in range(n):
            z[i] = on_side_of(w[i], exp(z[i] + scale.log[i]))
        for i in range(n):
            scale.plain[i] = exp_in_range(clamp(scale.log[i], -300.0, 300.0))
        fill(scale.zeros, 0.0, n)
        fill(scale.ones, 1.0, n)
        fill(value, 1.0, n)
        for j in range(1, d):
            multiply_row(&self.factor[j, 0], j, z, mean, n)
            self.mass_below(j, 0, mean, &scale, low, n)
            self.mass_below(j, 1, mean, &scale, high, n)
            gain = self.gains[j]
            for i in range(n):
                high[i] = larger(0.0, high[i] - low[i])
                value[i] *= high[i] * gain
            if j + 1 < d:
                column = w + (j + 1) * PITCH
                for i in range(n):
                    column[i] = strictly_inside(madd(column[i], high[i], low[i]))
                self.normal_quantiles(column, z + j * PITCH, n)

    cdef void normal_quantiles(self, const double* u, double* z, Py_ssize_t n) noexcept nogil:
        cdef double tail[BLOCK]
        cdef Py_ssize_t i
        for i in range(n):
            tail[i] = tail_of(u[i])
        look_up_quantiles(&self.normal.model, tail, False, z, n)
        for i in range(n):
            z[i] = on_side_of(u[i], z[i])

    cdef void draw_scale(
        self, const double* w, const double* log_x, double* log_scale, double* weight, Py_ssize_t n
    ) noexcept nogil:
        """The factor that makes the variables normal: sqrt(chi-squared / (df + x^2))."""
        cdef const Student* t = &self.margin.model.t
        cdef double d = 0.5 / t.eta + 1.0 / 6.0
        cdef double c = 1.0 / (3.0 * sqrt(d)), log_mode = log1p(t.eta / 3.0)
        cdef double x[BLOCK]
        cdef double y
        cdef Py_ssize_t i
        if t.eta < 1e-14:
            fill(log_scale, 0.0, n)
            fill(weight, 1.0, n)
            return
        self.normal_quantiles(w, x, n)
        for i in range(n):
            log_scale[i] = 3.0 * log1p_in_range(larger(c * x[i], -0.9999999999999999))
        for i in range(n):
            y = c * x[i]
            weight[i] = exp(0.5 * x[i] * x[i] + d * ((log_scale[i] - 3.0 * y) - y * y * (3.0 + y)))
            weight[i] = weight[i] if y > -1.0 else 0.0
        for i in range(n):
            log_scale[i] = 0.5 * (log_mode + log_scale[i] - log_spread(t, log_x[i]))

    cdef void mass_below(
        self, Py_ssize_t j, Py_ssize_t end, const double* mean, const Scale* scale, double* out,
        Py_ssize_t n,
    ) noexcept nogil:
        """The conditional probability that variable j is below one of its limits."""
        cdef double sign = self.signs[j, end], log_limit = self.log_limits[j, end]
        cdef double precision = 1.0 / self.factor[j, j]
        cdef double z[BLOCK]
        cdef Py_ssize_t i
        if log_limit == INFINITY:
            fill(out, sign > 0.0, n)
            return
        if log_limit < 250.0:
            sign *= exp(log_limit)
            for i in range(n):
                z[i] = clamp((sign * scale.plain[i] - mean[i]) * precision, -40.0, 8.3)
        else:
            for i in range(n):
                z[i] = sign * exp_in_range(clamp(log_limit + scale.log[i], -600.0, 600.0))
                z[i] = clamp((z[i] - mean[i]) * precision, -40.0, 8.3)
        self.normal_cdf.to_uniform(z, scale.zeros, scale.ones, out, n)


cdef inline void shift_points(
    const uint32_t* points, uint32_t shift, double* out, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = fraction(<uint64_t>(points[i] ^ shift) << 32 | 0x80000000ULL) - 1.0
