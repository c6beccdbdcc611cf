"""A pair's log-likelihood with its first two derivatives in theta, for the commonest families.

Each density is written in the larger and the smaller of its two arguments, so that no power can
overflow. The derivatives lose 1e-16 over the square of theta's distance from independence. A row
that is within 1e-100 of an edge of the square may make the sums NaN.
"""

from libc.math cimport fabs

from blocks cimport BLOCK, block_count, block_size, fill, read_column
from unit cimport complement, probability
from vmath cimport exp_in_range, expm1, expm1_in_range, larger, log1p, smaller

# Uses include/direct.pxi: expm1s, log1ps, natural_logs, plain_neg_logs.


cdef struct Expansion:
    # A function of theta in each row, and its first two derivatives.
    double value[BLOCK]
    double slope[BLOCK]
    double bend[BLOCK]


# It may overwrite the two columns of signed probabilities.
ctypedef void (*Expand)(
    double theta, double* u, double* v, Expansion* out, Py_ssize_t n
) noexcept nogil


def gumbel_expansion(double theta, const double[:, ::1] u, const double[::1] weights):
    return add_up(expand_gumbel, theta, u, weights)


def clayton_expansion(double theta, const double[:, ::1] u, const double[::1] weights):
    """A negative theta gives NaN if a row lies outside the support."""
    return add_up(expand_clayton, theta, u, weights)


def joe_expansion(double theta, const double[:, ::1] u, const double[::1] weights):
    return add_up(expand_joe, theta, u, weights)


def frank_expansion(double theta, const double[:, ::1] u, const double[::1] weights):
    return add_up(expand_frank, theta, u, weights)


cdef tuple add_up(Expand expand, double theta, const double[:, ::1] u, const double[::1] weights):
    """The three sums over the rows. The weights may be None."""
    cdef Expansion rows, sums
    cdef double pair[2][BLOCK]
    cdef double w[BLOCK]
    cdef Py_ssize_t block, first, n, i
    with nogil:
        fill(w, 1.0, BLOCK)
        for i in range(BLOCK):
            sums.value[i] = sums.slope[i] = sums.bend[i] = 0.0
        for block in range(block_count(u.shape[0])):
            first, n = block * BLOCK, block_size(u.shape[0], block)
            read_column(&u[first, 0], 2, pair[0], n)
            read_column(&u[first, 1], 2, pair[1], n)
            if weights is not None:
                read_column(&weights[first], 1, w, n)
            expand(theta, pair[0], pair[1], &rows, n)
            for i in range(n):
                sums.value[i] += w[i] * rows.value[i]
                sums.slope[i] += w[i] * rows.slope[i]
                sums.bend[i] += w[i] * rows.bend[i]
        for i in range(1, BLOCK):
            sums.value[0] += sums.value[i]
            sums.slope[0] += sums.slope[i]
            sums.bend[0] += sums.bend[i]
    return sums.value[0], sums.slope[0], sums.bend[0]


cdef void decays(
    const double* x, double rate, double* whole, double* less_one, Py_ssize_t n
) noexcept nogil:
    """e^(-rate x), which stops at e^-200, and that less 1."""
    cdef double y
    cdef Py_ssize_t i
    for i in range(n):
        y = larger(-200.0, -rate * x[i])
        whole[i], less_one[i] = exp_in_range(y), expm1_in_range(y)


cdef void order_neg_logs(double* u, double* v, double side, Py_ssize_t n) noexcept nogil:
    """Replace u and v by the smaller and the larger of their `plain_neg_logs`."""
    cdef double x, y
    cdef Py_ssize_t i
    plain_neg_logs(u, side, u, n)
    plain_neg_logs(v, side, v, n)
    for i in range(n):
        x, y = u[i], v[i]
        u[i], v[i] = x if x < y else y, y if x < y else x


cdef void expand_gumbel(
    double theta, double* low, double* high, Expansion* out, Py_ssize_t n
) noexcept nogil:
    """With g = log(low / high), m = log(1 + e^(theta g)) / theta, z = high e^m and k = theta - 1,

    log c = low + high - z + k (g - 2 m) + log(1 + k / z).
    """
    cdef double g[BLOCK]
    cdef double r[BLOCK]
    cdef double m[BLOCK]
    cdef double rise[BLOCK]
    cdef double alpha = 1.0 / theta, k = theta - 1.0, share, m1, m2, z, z1, z2, both, pull
    cdef Py_ssize_t i
    order_neg_logs(low, high, 1.0, n)
    for i in range(n):
        g[i] = low[i] / high[i]
    natural_logs(g, g, n)
    decays(g, -theta, r, m, n)
    log1ps(r, m, n)
    expm1s(m, alpha, rise, n)
    for i in range(n):
        z, m[i] = high[i] * (1.0 + rise[i]), alpha * m[i]
        both = 1.0 / (z * (z + k) * (1.0 + r[i]))
        share, pull = r[i] * both * z * (z + k), both * z * (1.0 + r[i])
        m1 = alpha * (g[i] * share - m[i])
        m2 = alpha * (g[i] * g[i] * share * (1.0 - share) - 2.0 * m1)
        z1, z2 = z * m1, z * (m2 + m1 * m1)
        out.value[i] = k * both * (z + k) * (1.0 + r[i])
        out.slope[i] = g[i] - z1 - 2.0 * m[i] - (2.0 * k + 1.0) * m1 + (z1 + 1.0) * pull
        out.bend[i] = z2 * (pull - 1.0) - 4.0 * m1 - (2.0 * k + 1.0) * m2
        out.bend[i] -= (z1 + 1.0) * (z1 + 1.0) * pull * pull
    log1ps(out.value, out.value, n)
    for i in range(n):
        out.value[i] += low[i] - high[i] * rise[i] + k * (g[i] - 2.0 * m[i])


cdef void expand_overlap(
    double theta, const double* low, const double* gap, Expansion* out, double* total, Py_ssize_t n
) noexcept nogil:
    """L = log(1 + e^(-theta gap) (1 - e^(-theta low))). `total` gets e^(L - theta low)."""
    cdef double apart[BLOCK]
    cdef double rest[BLOCK]
    cdef double x, pull, far
    cdef Py_ssize_t i
    decays(gap, theta, apart, rest, n)
    decays(low, theta, total, rest, n)
    for i in range(n):
        x, far = -apart[i] * rest[i], low[i] * apart[i] * total[i]
        pull = 1.0 / (1.0 + x)
        out.slope[i] = (far - gap[i] * x) * pull
        out.bend[i] = (gap[i] * gap[i] * x - (low[i] + 2.0 * gap[i]) * far) * pull
        out.bend[i] -= out.slope[i] * out.slope[i]
        out.value[i], total[i] = x, total[i] * (1.0 + x)
    log1ps(out.value, out.value, n)


cdef void expand_clayton(
    double theta, double* low, double* gap, Expansion* out, Py_ssize_t n
) noexcept nogil:
    """log c = log(1 + theta) + low - theta gap - (2 + 1 / theta) L, in terms of -log u."""
    cdef double unused[BLOCK]
    cdef double alpha = 1.0 / theta, first = 1.0 / (1.0 + theta), log_first = log1p(theta), m, m1
    cdef Py_ssize_t i
    order_neg_logs(low, gap, 1.0, n)
    for i in range(n):
        gap[i] -= low[i]
    expand_overlap(theta, low, gap, out, unused, n)
    for i in range(n):
        m = alpha * out.value[i]
        m1 = alpha * (out.slope[i] - m)
        out.value[i] = log_first + low[i] - theta * gap[i] - 2.0 * out.value[i] - m
        out.slope[i] = first - gap[i] - 2.0 * out.slope[i] - m1
        out.bend[i] = -first * first - 2.0 * out.bend[i] - alpha * (out.bend[i] - 2.0 * m1)


cdef void expand_joe(
    double theta, double* low, double* gap, Expansion* out, Py_ssize_t n
) noexcept nogil:
    """With k = theta - 1, and in terms of -log(1 - u),

    log c = low - k gap - (2 - 1 / theta) L + log(k + e^(L - theta low)).
    """
    cdef double total[BLOCK]
    cdef double alpha = 1.0 / theta, k = theta - 1.0, m, m1, rate, pull, last1, last2
    cdef Py_ssize_t i
    order_neg_logs(low, gap, -1.0, n)
    for i in range(n):
        gap[i] -= low[i]
    expand_overlap(theta, low, gap, out, total, n)
    for i in range(n):
        m, rate, pull = alpha * out.value[i], out.slope[i] - low[i], 1.0 / (k + total[i])
        m1, last1 = alpha * (out.slope[i] - m), (1.0 + total[i] * rate) * pull
        last2 = total[i] * (out.bend[i] + rate * rate) * pull - last1 * last1
        out.value[i] = low[i] - k * gap[i] - 2.0 * out.value[i] + m
        out.slope[i] = last1 - gap[i] - 2.0 * out.slope[i] + m1
        out.bend[i] = last2 - 2.0 * out.bend[i] + alpha * (out.bend[i] - 2.0 * m1)
        total[i] += k
    natural_logs(total, total, n)
    for i in range(n):
        out.value[i] += total[i]


cdef void expand_frank(
    double theta, double* high, double* gap, Expansion* out, Py_ssize_t n
) noexcept nogil:
    """For theta > 0, and by reflection otherwise: c = theta (1 - e^-theta) e^(-theta gap) / E^2,

    with E = 1 - e^(-theta high) + e^(-theta gap) (1 - e^(-theta (1 - high))).
    """
    cdef double top[BLOCK]
    cdef double whole[3][BLOCK]
    cdef double less_one[3][BLOCK]
    cdef double size = fabs(theta), sign = theta / size, mass = -expm1(-size)
    cdef double first = 1.0 / size + (1.0 - mass) / mass, scale = 1.0 / (size * mass)
    cdef double second = -1.0 / (size * size) - (1.0 - mass) / (mass * mass)
    cdef double u, v, e, e1, e2, reach, far
    cdef Py_ssize_t i
    for i in range(n):
        u, v = high[i], sign * gap[i]
        top[i] = smaller(complement(u), complement(v))
        high[i] = larger(probability(u), probability(v))
        gap[i] = fabs(probability(u) - probability(v))
    decays(high, size, whole[0], less_one[0], n)
    decays(gap, size, whole[1], less_one[1], n)
    decays(top, size, whole[2], less_one[2], n)
    for i in range(n):
        e = -less_one[0][i] - whole[1][i] * less_one[2][i]
        reach, far = gap[i] + top[i], whole[1][i] * whole[2][i]
        out.value[i], e = e * e * scale, 1.0 / e
        e1 = e * (high[i] * whole[0][i] - gap[i] * whole[1][i] + reach * far)
        e2 = gap[i] * gap[i] * whole[1][i] - high[i] * high[i] * whole[0][i] - reach * reach * far
        out.slope[i] = sign * (first - gap[i] - 2.0 * e1)
        out.bend[i] = second - 2.0 * (e * e2 - e1 * e1)
    natural_logs(out.value, out.value, n)
    for i in range(n):
        out.value[i] = -out.value[i] - size * gap[i]
