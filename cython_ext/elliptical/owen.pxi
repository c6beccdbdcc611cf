"""The bivariate t cdf to an absolute error of 1e-12, in a tenth of the time of pair_cdf.pxi.

Owen's formula holds for any elliptical pair. For quantiles x and y and c = sqrt(1 - rho^2),

    C = (u + v) / 2 - T(x, (y - rho x) / (c x)) - T(y, (x - rho y) / (c y)) - (1/2 if x y < 0),

where 2 pi T(h, a) is the integral from 0 to a of G(h^2 (1 + t^2)) / (1 + t^2) dt, and G is the tail
of the squared radius. The terms cancel in the tails, which have no relative accuracy.
"""

from libc.math cimport M_PI, copysign, fabs, sqrt

from blocks cimport BLOCK, block_count, block_size, fill, read_column
from unit cimport probability
from vmath cimport clamp, exp_in_range, larger, log1p_in_range, madd, smaller

# Uses density.pxi: Density, signed_quantiles.


def owen_cdf(
    Density margin, double rho, const double[::1] nodes, const double[::1] weights,
    const double[:, ::1] u, double[::1] out,
):
    """The copula at each row. The Gauss-Legendre rule is on [0, 1]."""
    cdef double column[BLOCK]
    cdef double slope[BLOCK]
    cdef double x[2][BLOCK]
    cdef double width = sqrt((1.0 - rho) * (1.0 + rho))
    cdef Py_ssize_t block, first, n, i, j
    with nogil:
        for block in range(block_count(u.shape[0])):
            first, n = block * BLOCK, block_size(u.shape[0], block)
            fill(&out[first], 0.0, n)
            for j in range(2):
                read_column(&u[first, j], 2, column, n)
                signed_quantiles(&margin.model, column, x[j], n)
                for i in range(n):
                    out[first + i] += 0.5 * probability(column[i])
                    x[j][i] = copysign(clamp(fabs(x[j][i]), 1e-15, 1e60), x[j][i])
            for i in range(n):
                out[first + i] -= 0.5 if x[0][i] * x[1][i] < 0.0 else 0.0
            for j in range(2):
                for i in range(n):
                    slope[i] = madd(-rho, x[j][i], x[1 - j][i]) / (width * x[j][i])
                subtract_owen(
                    margin.model.t.eta, &nodes[0], &weights[0], nodes.shape[0], x[j], slope,
                    &out[first], n,
                )


cdef void subtract_owen(
    double eta, const double* nodes, const double* weights, Py_ssize_t count, const double* h,
    const double* a, double* out, Py_ssize_t n,
) noexcept nogil:
    """Subtract T(h, a), over the panels from 0 to 1, 3, 9, ... that each row reaches."""
    cdef Py_ssize_t rows[BLOCK]
    cdef double square[BLOCK]
    cdef double length[BLOCK]
    cdef double stretch[BLOCK]
    cdef double logs[BLOCK]
    cdef double total[BLOCK]
    cdef double start = 0.0, end = 1.0, power = -0.5 / eta, t, node, weight
    cdef Py_ssize_t i, k, left, whole
    for i in range(n):
        rows[i] = i
    while n and start < 1e16:
        for i in range(n):
            square[i], total[i] = h[rows[i]] * h[rows[i]], 0.0
            length[i] = smaller(fabs(a[rows[i]]), end) - start
        whole = (n + 7) // 8 * 8  # rows past the last whole vector would each cost as much as one
        for i in range(n, whole):
            square[i] = total[i] = length[i] = 0.0
        for k in range(count):
            node, weight = nodes[k], weights[k]
            for i in range(whole):
                t = madd(length[i], node, start)
                stretch[i] = madd(t, t, 1.0)
                logs[i] = -0.5 * square[i] * stretch[i]
            for i in range(whole if eta > 1e-30 else 0):
                logs[i] = power * log1p_in_range(-2.0 * eta * logs[i])
            for i in range(whole):
                total[i] += weight * exp_in_range(larger(logs[i], -600.0)) / stretch[i]
        left = 0
        for i in range(n):
            out[rows[i]] -= copysign(total[i] * length[i], a[rows[i]]) * (0.5 / M_PI)
            rows[left] = rows[i]
            left += fabs(a[rows[i]]) > end
        n, start, end = left, end, 3.0 * end
