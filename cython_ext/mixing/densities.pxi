"""The densities of the log of a gamma variable, and of the skew t in any dimension.

The skew t's is an integral over t = log W, which is a Bessel function. Around its peak the log of
the integrand falls by A (e^-t - 1 + t) + B (e^t - 1 - t), where A - B is the function's order and
A + B = H is the curvature. The density is Laplace's approximation, in which all that would cancel
is done by hand, plus a small correction from a table.
"""

cimport cython
from libc.math cimport M_LN2, M_PI, fabs, sqrt

from blocks cimport BLOCK, block_count, block_size, fill
from logs cimport log1mexp, logaddexp, nothing, softplus
from unit cimport neg_logs
from vmath cimport clamp, cubic, exp, expm1, larger, log, log1p, madd, smaller

# Uses include/tabulated.pxi: Tabulated.
# Uses tail_table.pxi: TailTable.

cdef enum:
    STRIDE = 32  # nodes of the trapezoid rule that are added at once


cdef inline double exp_excess(double t) noexcept nogil:
    """e^t - 1 - t, by its series where that would cancel."""
    cdef double series, fourth = (t * t) * (t * t)
    series = cubic(t, 1.0 / 3628800, 1.0 / 39916800, 1.0 / 479001600, 1.0 / 6227020800.0)
    series = madd(series, fourth, cubic(t, 1.0 / 720, 1.0 / 5040, 1.0 / 40320, 1.0 / 362880))
    series = madd(series, fourth, cubic(t, 1.0 / 2, 1.0 / 6, 1.0 / 24, 1.0 / 120))
    return t * t * series if fabs(t) < 0.25 else expm1(smaller(t, 600.0)) - smaller(t, 600.0)


cdef double laplace_correction(double order, double log_ratio) noexcept nogil:
    """The log of the integral over Laplace's approximation, where H^2 = order^2 (1 + ratio)."""
    cdef double terms[STRIDE]
    cdef double b = 0.5 * order * expm1(0.5 * softplus(log_ratio)), a = order + b
    cdef double step = smaller(0.2, 0.55 / sqrt(a + b)), total = 1.0, t, first
    cdef int side, i
    for side in range(-1, 2, 2):
        first, terms[STRIDE - 1] = 1.0, 1.0
        while terms[STRIDE - 1] > 1e-18:
            for i in range(STRIDE):
                t = side * step * (first + i)
                terms[i] = a * exp_excess(-t) + b * exp_excess(t)
            for i in range(STRIDE):
                terms[i] = exp(-smaller(terms[i], 100.0))
            for i in range(STRIDE):
                total += terms[i]
            first += STRIDE
    return log(total * step * sqrt((a + b) / (2.0 * M_PI)))


def laplace_corrections(double order, double[::1] log_ratios):
    """Replace each log ratio by its correction."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(log_ratios.shape[0]):
            log_ratios[i] = laplace_correction(order, log_ratios[i])


@cython.final
cdef class LogGamma(TailTable):
    """The distribution of log(G / shape), for a gamma variable G."""

    cdef double shape

    def __init__(self, double shape, double depth):
        self.shape = shape
        with nogil:
            self.build(0.0, smaller(1.0, 1.0 / sqrt(shape)), depth)

    cdef void log_density(self, const double* y, double* out, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(n):
            out[i] = -self.shape * exp_excess(y[i])


@cython.final
cdef class SkewDensity:
    """The density of skew W + sqrt(W) Z for `dim` independent normals, and a skew of this length.

    `correction` is the table of `laplace_corrections` for the order (df + dim) / 2.
    """

    cdef Tabulated correction
    cdef double df, dim, log_length, constant

    def __init__(self, double df, double dim, double length, Tabulated correction):
        self.df, self.dim, self.correction = df, dim, correction
        self.log_length = larger(log(length), -1e9)
        self.constant = -laplace_correction(0.5 * df, nothing())
        self.constant -= 0.5 * (dim * log(2.0 * M_PI) + log1p(dim / df))

    cdef void logs(
        self, const double* sign, const double* log_along, const double* log_across, double* out,
        Py_ssize_t n,
    ) noexcept nogil:
        """The log-density of points with these components along the skew and across it."""
        cdef double growth[BLOCK]  # log(1 + |x|^2 / df)
        cdef double rise[BLOCK]  # log(H / order)
        cdef double share[BLOCK]  # the product of the point and the skew, over H
        cdef double df = self.df, k = self.dim, order = 0.5 * (df + k), log_length = self.log_length
        cdef double log_df = log(df), log_order = log(order), constant = self.constant
        cdef double fixed = 0.25 * k * (2.0 * df + k) + df * exp(2.0 * log_length)
        cdef double shift = log1p(k / df), inverse, across
        cdef Py_ssize_t i
        for i in range(n):
            growth[i] = logaddexp(2.0 * log_along[i], 2.0 * log_across[i]) - log_df
        for i in range(n):
            growth[i] = softplus(growth[i])
            rise[i] = growth[i] + (log_df + 2.0 * (log_length - log_order))
        self.correction.at(rise, out, n)
        for i in range(n):
            rise[i] = 0.5 * softplus(rise[i])
        for i in range(n):
            growth[i] -= shift + rise[i] + log1p(0.5 * expm1(-rise[i]))  # now the peak's log W
            out[i] += constant - 0.5 * rise[i] - order * growth[i]
        for i in range(n):
            share[i] = exp(smaller(log_along[i] + log_length - log_order - rise[i], 0.0))
        for i in range(n):
            inverse = exp(-rise[i]) / order
            across = exp(2.0 * (log_length + log_across[i]) - log_order - rise[i])
            growth[i] = (df * share[i] - fixed * inverse - across) / (
                1.0 + share[i] + 0.5 * df * inverse
            )
        for i in range(n):
            across = expm1(clamp(rise[i], 0.0, 700.0))
            across = -0.5 * k - order * madd(share[i], 1.0 + across, across)
            out[i] += growth[i] if sign[i] > 0.0 else across

    def logpdf(
        self, const double[::1] sign, const double[::1] log_along, const double[::1] log_across,
        double[::1] out,
    ):
        cdef Py_ssize_t block, first
        with nogil:
            for block in range(block_count(out.shape[0])):
                first = block * BLOCK
                self.logs(
                    &sign[first], &log_along[first], &log_across[first], &out[first],
                    block_size(out.shape[0], block),
                )


@cython.final
cdef class SkewMargin(TailTable):
    """The distribution of asinh X, for one skew t variable X."""

    cdef SkewDensity density
    cdef double skew

    def __init__(self, double df, double skew, Tabulated correction):
        self.density, self.skew = SkewDensity(df, 1, fabs(skew), correction), skew
        with nogil:
            self.build(arsinh(skew), 1.0 / (1.0 + fabs(skew)), 780.0)

    cdef void log_density_of_x(self, const double* y, double* out, Py_ssize_t n) noexcept nogil:
        cdef double sign[BLOCK]
        cdef double log_x[BLOCK]
        cdef double zero[BLOCK]
        cdef Py_ssize_t i
        for i in range(n):
            sign[i] = self.skew * y[i]
            log_x[i] = larger(fabs(y[i]) - M_LN2 + log1mexp(2.0 * fabs(y[i])), -1e9)
        fill(zero, -1e9, n)
        self.density.logs(sign, log_x, zero, out, n)

    cdef void log_density(self, const double* y, double* out, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i
        self.log_density_of_x(y, out, n)
        for i in range(n):
            out[i] += fabs(y[i]) + softplus(-2.0 * fabs(y[i]))

    cdef void signed_quantiles(self, const double* u, double* y, Py_ssize_t n) noexcept nogil:
        cdef double logs[2][BLOCK]
        cdef Py_ssize_t i
        neg_logs(u, 1.0, logs[0], n)
        neg_logs(u, -1.0, logs[1], n)
        for i in range(n):
            logs[0][i], logs[1][i] = -logs[0][i], -logs[1][i]
        self.invert(logs[0], logs[1], y, n)


cdef inline double arsinh(double x) noexcept nogil:
    """asinh x to an absolute 1e-16, for |x| < 1e150."""
    cdef double size = log(fabs(x) + sqrt(madd(x, x, 1.0)))
    return -size if x < 0.0 else size
