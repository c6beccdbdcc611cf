"""The bivariate t cdf to an absolute error of 1e-12, in about half the time of pair_cdf.pxi.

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


cdef struct Panels:
    # Parts of the integrals of a block's rows.
    Py_ssize_t rows[BLOCK]
    double start[BLOCK]
    double length[BLOCK]


def owen_cdf(
    Density margin, double rho, const double[:, ::1] first_rule, const double[:, ::1] rule,
    const double[:, ::1] u, double[::1] out,
):
    """The copula at each row.

    A rule has a row of nodes in [0, 1] and one of weights. The first needs to suit only even
    functions, as the integrand is on the panel that starts at 0.
    """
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
                subtract_owen(margin.model.t.eta, first_rule, rule, x[j], slope, &out[first], n)


cdef void subtract_owen(
    double eta, const double[:, ::1] first_rule, const double[:, ::1] rule, const double* h,
    const double* a, double* out, Py_ssize_t n,
) noexcept nogil:
    """Subtract T(h, a), over the panels from 0 to 1, 3, 9, ... that each row reaches."""
    cdef Panels panels
    cdef double start = 1.0
    cdef Py_ssize_t rows[BLOCK]
    cdef Py_ssize_t i, k, left = 0
    for i in range(n):
        panels.rows[i], panels.start[i], panels.length[i] = i, 0.0, smaller(fabs(a[i]), 1.0)
    subtract_panels(eta, first_rule, &panels, h, a, out, n)
    for i in range(n):
        rows[left] = i
        left += fabs(a[i]) > 1.0
    k = 0  # the later panels have few rows each, so they share their blocks
    while left and start < 1e16:
        n, left = left, 0
        for i in range(n):
            panels.rows[k], panels.start[k] = rows[i], start
            panels.length[k] = smaller(fabs(a[rows[i]]), 3.0 * start) - start
            rows[left] = rows[i]
            left += fabs(a[rows[i]]) > 3.0 * start
            k += 1
            if k == BLOCK:
                subtract_panels(eta, rule, &panels, h, a, out, k)
                k = 0
        start *= 3.0
    subtract_panels(eta, rule, &panels, h, a, out, k)


cdef void subtract_panels(
    double eta, const double[:, ::1] rule, Panels* panels, const double* h, const double* a,
    double* out, Py_ssize_t n,
) noexcept nogil:
    cdef double square[BLOCK]
    cdef double stretch[BLOCK]
    cdef double logs[BLOCK]
    cdef double total[BLOCK]
    cdef double power = -0.5 / eta, t, node, weight
    cdef Py_ssize_t i, k, row
    cdef Py_ssize_t whole = (n + 7) // 8 * 8  # rows past the last vector would each cost as one
    for i in range(n):
        square[i], total[i] = h[panels.rows[i]] * h[panels.rows[i]], 0.0
    for i in range(n, whole):
        square[i] = total[i] = panels.start[i] = panels.length[i] = 0.0
    for k in range(rule.shape[1]):
        node, weight = rule[0, k], rule[1, k]
        for i in range(whole):
            t = madd(panels.length[i], node, panels.start[i])
            stretch[i] = madd(t, t, 1.0)
            logs[i] = -0.5 * square[i] * stretch[i]
        for i in range(whole if eta > 1e-30 else 0):
            logs[i] = power * log1p_in_range(-2.0 * eta * logs[i])
        for i in range(whole):
            total[i] += weight * exp_in_range(larger(logs[i], -600.0)) / stretch[i]
    for i in range(n):
        row = panels.rows[i]
        out[row] -= copysign(total[i] * panels.length[i], a[row]) * (0.5 / M_PI)
