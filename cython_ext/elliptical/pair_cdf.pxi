"""The bivariate t cdf for any real df, by Plackett's identity.

Integrating from a correlation of -1, in z = atanh(rho) and with t = e^z,

    C = max(u + v - 1, 0) + integral of G((a^2 / t^2 + b^2) (1 + t^2)) / (pi (t + 1 / t)) dz,

where a and b are half the sum and half the difference of the two quantiles, and G is the tail of
the squared radius. The integrand is positive, so far tails keep their relative accuracy. It is
also log-concave, so a sum of Gauss-Legendre panels can stop once its terms are negligible.

Near t = 0 it is t^(df + 1) times a smooth function of t^2, so one Gauss-Jacobi rule can take all
that is left. Rows with panels of one width have the same nodes, and are summed side by side.
"""

from libc.math cimport M_PI, fabs, ldexp, sqrt

from blocks cimport BLOCK, block_count, block_size, fill
from unit cimport distance_up, probability, tail_of
from vmath cimport (
    clamp, exp, exp_in_range, join_logs, larger, log1p, madd, smaller, split_log,
)

# Uses density.pxi: Density, look_up_quantiles.
# Uses quantiles.pxi: on_side_of.


cdef enum:
    NODES = 16
    PANEL_SIZES = 9

PAIR_NODES = NODES


cdef struct Panel:
    # t at each node, and at the panel's far end, over t at its start. The closing panel's width is
    # how far t^2 may reach, in units of the distance to the integrand's nearest singularity.
    double width
    double shrink[NODES]
    double weight[NODES]
    double end


cdef struct Sweep:
    # The rows whose integrals are not finished.
    Py_ssize_t rows[BLOCK]
    double a2[BLOCK]
    double b2[BLOCK]
    double shift[BLOCK]  # minus the log of G's greatest value
    double floor[BLOCK]  # the integral so far, in units of that value, and what it is added to
    double total[BLOCK]


def pair_cdf(
    Density margin, double rho, const double[:, ::1] rule, const double[:, ::1] closing_rule,
    const double[:, ::1] u, double[::1] out,
):
    """The copula at each row.

    A rule has a row of ascending nodes in [0, 1] and one of weights. The closing one integrates in
    z, with nodes that are shares of t. It is None where df is too large to need it.
    """
    cdef Panel panels[PANEL_SIZES + 1]
    cdef Panel* closing = &panels[PANEL_SIZES]
    cdef double tail[BLOCK]
    cdef double excess[BLOCK]
    cdef double base[BLOCK]
    cdef double x[2][BLOCK]
    cdef double eta = margin.model.t.eta, top = sqrt((1.0 + rho) / (1.0 - rho)), least
    cdef Py_ssize_t block, first, n, i, j, k
    with nogil:
        for k in range(PANEL_SIZES):
            # G is bounded within pi / 4 of the real axis for a normal, pi / 2 for a heavy tail.
            panels[k].width = ldexp(1.5 if eta > 0.1 else 1.0, -k)
            panels[k].end = exp(-panels[k].width)
            for i in range(NODES):
                panels[k].shrink[i] = exp(-panels[k].width * rule[0, i])
                panels[k].weight[i] = panels[k].width * rule[1, i]
        closing.width = 0.0 if closing_rule is None else smaller(2.5, 12.0 * eta)
        for i in range(0 if closing_rule is None else NODES):
            closing.shrink[i], closing.weight[i] = closing_rule[0, i], closing_rule[1, i]
        for block in range(block_count(u.shape[0])):
            first, n = block * BLOCK, block_size(u.shape[0], block)
            for j in range(2):
                for i in range(n):
                    tail[i] = tail_of(u[first + i, j])
                look_up_quantiles(&margin.model, tail, True, x[j], n)
            for i in range(n):
                # Past e^200, G is a pure power, so that a common factor can be taken out.
                excess[i] = larger(200.0, larger(x[0][i], x[1][i])) - 200.0
                base[i] = larger(0.0, distance_up(-u[first + i, 0], u[first + i, 1]))
            for j in range(2):
                for i in range(n):
                    x[j][i] = on_side_of(u[first + i, j], exp(x[j][i] - excess[i]))
            for i in range(n):
                excess[i] /= eta
            plackett_integrals(eta, panels, top, x[0], x[1], excess, base, &out[first], n)
            for i in range(n):
                least = smaller(probability(u[first + i, 0]), probability(u[first + i, 1]))
                out[first + i] = smaller(out[first + i] + base[i], least)


cdef void plackett_integrals(
    double eta, const Panel* panels, double top, const double* x, const double* y,
    const double* log_divisor, const double* base, double* out, Py_ssize_t n,
) noexcept nogil:
    """The integrals over e^log_divisor at quantiles x and y, to the digits of base + out."""
    cdef Sweep sweep
    cdef double a2[BLOCK]
    cdef double b2[BLOCK]
    cdef double shift[BLOCK]
    cdef double steepness[BLOCK]
    cdef double height[BLOCK]
    cdef double peak, least, above = -1.0, limit
    cdef Py_ssize_t i, k, count, left = n
    for i in range(n):
        a2[i], b2[i] = 0.25 * (x[i] + y[i]) * (x[i] + y[i]), 0.25 * (x[i] - y[i]) * (x[i] - y[i])
        peak = clamp(fabs(x[i] + y[i]) / larger(fabs(x[i] - y[i]), 1e-300), 1e-60, top * top)
        least = (a2[i] / peak + b2[i]) * (1.0 + peak)
        steepness[i], shift[i] = least / (1.0 + eta * least), eta * least
    for i in range(n):
        shift[i] = 0.5 / eta * log1p(shift[i])
    for i in range(n):
        height[i] = exp(-shift[i] - log_divisor[i]) / M_PI
        out[i] = 0.0
    for k in range(PANEL_SIZES):
        count, limit = 0, 12.0 / panels[k].width if k < PANEL_SIZES - 1 else 1e308
        for i in range(n):
            sweep.rows[count], sweep.shift[count] = i, shift[i]
            sweep.a2[count], sweep.b2[count], sweep.floor[count] = a2[i], b2[i], base[i] / height[i]
            count += (steepness[i] > above) & (steepness[i] <= limit) & (height[i] > 0.0)
        sum_panels(eta, &panels[k], &panels[PANEL_SIZES], top, &sweep, out, count)
        left, above = left - count, limit
        if left == 0:
            break
    for i in range(n):
        out[i] *= height[i]


cdef void sum_panels(
    double eta, const Panel* panel, const Panel* closing, double top, Sweep* s, double* out,
    Py_ssize_t n,
) noexcept nogil:
    """Integrate from t = top downward, and let each row go once it is finished."""
    cdef Sweep last
    cdef double values[BLOCK]
    cdef double t, sech, floor
    cdef Py_ssize_t i, kept, count
    cdef bint can_close
    fill(s.total, 0.0, n)
    while n and top > 1e-30:
        kept = count = 0
        for i in range(n if closing.width > 0.0 else 0):
            can_close = top * top * (1.0 / eta + s.a2[i] + s.b2[i]) < closing.width * s.a2[i]
            move_row(s, i, &last, count)
            move_row(s, i, s, kept)
            count, kept = count + can_close, kept + (not can_close)
        add_panel(eta, closing, top, &last, values, out, count)
        n -= count
        add_panel(eta, panel, top, s, values, out, n)
        t, top, kept = top * panel.shrink[NODES - 1], top * panel.end, 0
        sech = 1.0 / (t + 1.0 / t)
        for i in range(n):
            # The base makes a term negligible only where the integrand is falling.
            floor = s.floor[i] if (top < 1.0) & (t * t * t * t * s.b2[i] < s.a2[i]) else 0.0
            move_row(s, i, s, kept)
            kept += not sech * values[i] < 1e-15 * s.total[i] + 1e-17 * floor
        n = kept


cdef inline void move_row(
    const Sweep* source, Py_ssize_t i, Sweep* target, Py_ssize_t k
) noexcept nogil:
    target.rows[k], target.a2[k], target.b2[k] = source.rows[i], source.a2[i], source.b2[i]
    target.shift[k], target.floor[k] = source.shift[i], source.floor[i]
    target.total[k] = source.total[i]


cdef void add_panel(
    double eta, const Panel* panel, double top, Sweep* s, double* values, double* out, Py_ssize_t n
) noexcept nogil:
    """Add to the totals and write them out. `values` is left with G at the last node."""
    cdef double t, weight
    cdef Py_ssize_t i, k
    cdef Py_ssize_t whole = (n + 7) // 8 * 8  # rows past the last vector would each cost as one
    for i in range(n, whole):
        s.a2[i] = s.b2[i] = s.shift[i] = s.total[i] = 0.0
    for k in range(NODES if n else 0):
        t = top * panel.shrink[k]
        radial_tails(eta, 1.0 + 1.0 / (t * t), 1.0 + t * t, s, values, whole)
        weight = panel.weight[k] / (t + 1.0 / t)
        for i in range(whole):
            s.total[i] = madd(weight, values[i], s.total[i])
    for i in range(n):
        out[s.rows[i]] = s.total[i]


cdef void radial_tails(
    double eta, double of_sum, double of_difference, const Sweep* s, double* out, Py_ssize_t n
) noexcept nogil:
    """G(of_sum a^2 + of_difference b^2) e^shift, and at least e^-600."""
    cdef double k[BLOCK]
    cdef double x
    cdef Py_ssize_t i
    if eta < 1e-30:
        for i in range(n):
            x = madd(-0.5, madd(of_sum, s.a2[i], of_difference * s.b2[i]), s.shift[i])
            out[i] = exp_in_range(larger(x, -600.0))
        return
    for i in range(n):
        x = smaller(eta * madd(of_sum, s.a2[i], of_difference * s.b2[i]), 1e299)
        split_log(1.0 + x, x, &k[i], &out[i])
    join_logs(k, out, -0.5 / eta, n)
    for i in range(n):
        out[i] = exp_in_range(larger(out[i] + s.shift[i], -600.0))
