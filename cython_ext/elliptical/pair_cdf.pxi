"""The bivariate t cdf for any real df, by Plackett's identity.

Integrating from a correlation of -1, in z = atanh(rho) and with t = e^z,

    C = max(u + v - 1, 0) + integral of G((a^2 / t^2 + b^2) (1 + t^2)) / (pi (t + 1 / t)) dz,

where a and b are half the sum and half the difference of the two quantiles, and G is the tail of
the squared radius. The integrand is positive, so far tails keep their relative accuracy. It is
also log-concave, so a sum of Gauss-Legendre panels can stop once its terms are negligible.
"""

from libc.math cimport M_PI, fabs, ldexp, sqrt

from blocks cimport BLOCK, block_count, block_size
from student cimport Student
from unit cimport distance_up, probability, tail_of
from vmath cimport clamp, exp, larger, log1p, log1p_in_range, madd, smaller

# Uses density.pxi: Density, look_up_quantiles.
# Uses quantiles.pxi: on_side_of.


cdef enum:
    NODES = 16
    PANEL_SIZES = 9

PAIR_NODES = NODES


cdef struct Panel:
    # t at each node, and at the panel's far end, over t at its start.
    double width
    double shrink[NODES]
    double grow[NODES]
    double weight[NODES]
    double end


def pair_cdf(
    Density margin, double rho, const double[::1] nodes, const double[::1] weights,
    const double[:, ::1] u, double[::1] out,
):
    """The copula at each row. The Gauss-Legendre rule is on [-1, 1], in ascending order."""
    cdef const Student* t = &margin.model.t
    cdef Panel panels[PANEL_SIZES]
    cdef double tail[BLOCK]
    cdef double log_x[2][BLOCK]
    cdef double top = sqrt((1.0 + rho) / (1.0 - rho)), excess, x, y, total
    cdef Py_ssize_t block, first, n, i, j, k
    with nogil:
        for k in range(PANEL_SIZES):
            panels[k].width = ldexp(1.0, -k)
            panels[k].end = exp(-panels[k].width)
            for i in range(NODES):
                panels[k].grow[i] = exp(0.5 * panels[k].width * (1.0 + nodes[i]))
                panels[k].shrink[i] = 1.0 / panels[k].grow[i]
                panels[k].weight[i] = 0.5 * panels[k].width * weights[i]
        for block in range(block_count(u.shape[0])):
            first, n = block * BLOCK, block_size(u.shape[0], block)
            for j in range(2):
                for i in range(n):
                    tail[i] = tail_of(u[first + i, j])
                look_up_quantiles(&margin.model, tail, True, log_x[j], n)
            for i in range(n):
                # Past e^200, G is a pure power, so that a common factor can be taken out.
                excess = larger(200.0, larger(log_x[0][i], log_x[1][i])) - 200.0
                x, y = u[first + i, 0], u[first + i, 1]
                total = sweep(
                    t.eta, panels, top, on_side_of(x, exp(log_x[0][i] - excess)),
                    on_side_of(y, exp(log_x[1][i] - excess)),
                )
                total = total * exp(-excess / t.eta) / M_PI + larger(0.0, distance_up(-x, y))
                out[first + i] = smaller(total, smaller(probability(x), probability(y)))


cdef inline double sweep(
    double eta, const Panel* panels, double top, double x, double y
) noexcept nogil:
    """Return pi times Plackett's integral for the quantiles x and y, from t = top downward."""
    cdef double a2 = 0.25 * (x + y) * (x + y), b2 = 0.25 * (x - y) * (x - y)
    cdef double peak = clamp(sqrt(fabs(x + y) / larger(fabs(x - y), 1e-300)), 1e-30, top)
    cdef double least = (a2 / (peak * peak) + b2) * (1.0 + peak * peak)
    cdef double steepness = least / (1.0 + eta * least), power = -0.5 / eta, total = 0.0
    cdef double values[NODES]
    cdef double sech[NODES]
    cdef double t, inverse, inverse_top
    cdef const Panel* panel = panels
    cdef Py_ssize_t i
    if power * log1p(eta * least) < -750.0:
        return 0.0
    while steepness * panel.width > 12.0 and panel < panels + PANEL_SIZES - 1:
        panel += 1
    while True:
        inverse_top = 1.0 / top
        for i in range(NODES):
            t, inverse = top * panel.shrink[i], inverse_top * panel.grow[i]
            values[i] = madd(a2 * inverse, inverse, b2) * madd(t, t, 1.0)
            sech[i] = 1.0 / (t + inverse)
        if eta > 1e-30:
            for i in range(NODES):
                values[i] = power * log1p_in_range(smaller(eta * values[i], 1e308))
        else:
            for i in range(NODES):
                values[i] *= -0.5
        for i in range(NODES):
            values[i] = exp(values[i]) * sech[i]
        for i in range(NODES):
            total = madd(panel.weight[i], values[i], total)
        top *= panel.end
        if values[NODES - 1] < 1e-15 * total or (values[NODES - 1] == 0.0 and top < peak):
            return total
        if top < 1e-30:
            return total
